"""Network-analyser and simulator exports: which column is what, and in which unit."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.tables import Table, parse_tables
from gnss_fe.formats.touchstone import FREQUENCY_UNITS_HZ

# A bare frequency this large can only be in hertz.
LEAST_BARE_HZ = 100_000

# quantity: {unit: its size in Hz, rad or s}. A magnitude is converted by `_in_si`.
UNITS = {
    "frequency": FREQUENCY_UNITS_HZ,
    "group_delay": {"ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0},
    "phase": {"deg": math.pi / 180, "rad": 1.0},
    "magnitude": {"db": 1.0, "linear": 1.0},
    "loss": {"db": 1.0},
}
_UNIT_SPELLINGS = {
    "гц": "hz", "кгц": "khz", "мгц": "mhz", "ггц": "ghz", "пс": "ps", "нс": "ns", "мкс": "us", "µs": "us",
    "μs": "us", "nsec": "ns", "sec": "s", "seconds": "s", "с": "s", "°": "deg", "degree": "deg", "degrees": "deg",
    "град": "deg", "radian": "rad", "radians": "rad", "рад": "rad", "дб": "db", "log": "db", "logmag": "db",
    "logm": "db", "mlog": "db", "lin": "linear", "linmag": "linear", "mlin": "linear",
}  # fmt: skip

# In the order of testing: the words, and the units, that mark each quantity.
_MARKS = {
    "frequency": r"freq\w*|stimulus|частота|[kmg]?hz",
    "group_delay": r"(group)?delay|gd|gdel|tau|гвз|задержка|[pnu]s",
    "phase": r"phase|phas|c?ang(le)?|arg|фаза|фчх|deg|rad",
    "real": r"re|real",
    "imaginary": r"im|imag|imaginary",
    "loss": r"loss|il|attenuation|atten|затухание|потери",
    "magnitude": r"mag|magnitude|gain|amplitude|ampl?|abs|ачх|амплитуда|модуль|db|linear",
}
_S_PARAMETER = re.compile(r"s[ _(\[]*([0-9])[ ,_]*([0-9])(?![0-9])")
_NOT_TRANSMISSION = re.compile(r"return|reflection|v?swr|ксв")


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity in SI units, or in dB for the magnitude, in the file's order."""

    frequency_hz: Floats
    values: Floats


@dataclass(frozen=True)
class _Column:
    index: int
    name: str
    quantity: str | None
    words: list[str]
    s_parameter: str | None

    @classmethod
    def of(cls, index: int, name: str, context: str = "") -> "_Column":
        label = f"{name} {context}".lower()
        match = _S_PARAMETER.search(label)
        words = [unit_name(word) for word in re.findall(r"[^\W\d_]+|°", _S_PARAMETER.sub(" ", label))]
        # Keysight's S21(MAG) and HFSS's mag(S(2,1)) are linear; both write dB where they mean it.
        if re.search(r"\(mag\)|^mag[(:]", label) and "db" not in words:
            words.append("linear")
        quantity = next((q for q, mark in _MARKS.items() if any(re.fullmatch(mark, word) for word in words)), None)
        s_parameter = f"S{match[1]}{match[2]}" if match else "S11" if _NOT_TRANSMISSION.search(label) else None
        return cls(index, name, quantity, words, s_parameter)


def unit_name(spelling: str) -> str:
    return _UNIT_SPELLINGS.get(spelling.lower(), spelling.lower())


def _columns(table: Table) -> list[_Column]:
    header = [row for row in table.preamble[-2:] if len(row) >= 2]
    # Units may have a row of their own, under the names.
    known = {unit for units in UNITS.values() for unit in units} | {"", "-"}
    if not (len(header) == 2 and all(unit_name(cell.strip("()[]")) in known for cell in header[1])):
        header = header[-1:]
    names = [" ".join(row[index] for row in header if index < len(row)) for index in range(table.width)]
    # Siglent names the trace above the table, and calls every column "Formatted Data".
    settings = {row[0].lower(): row[1].lower() for row in table.preamble if len(row) == 2}
    context = f"{settings.get('meas type', '')} {settings.get('format', '').replace('phase', 'phase deg')}"
    return [_Column.of(index, name, context if index == 1 else "") for index, name in enumerate(names)]


def _named(path: Path, columns: list[_Column], wanted: str) -> _Column:
    for column in columns:
        if wanted.casefold() in (column.name.casefold(), str(column.index + 1)):
            return column
    raise error_at(
        path, None, f"has no column {quote(wanted)}. Use a number up to {len(columns)}, or one of: {_names(columns)}."
    )


def _names(columns: list[_Column]) -> str:
    return ", ".join(quote(column.name) for column in columns[:12] if column.name) or "(no header)"


def _recognize(path: Path, columns: list[_Column], s_parameter: str) -> dict[str, _Column]:
    data = [column for column in columns if column.quantity not in (None, "frequency")]
    chosen: dict[str, _Column] = {}
    for wanted in (s_parameter, None):
        found: dict[str, _Column] = {}
        for column in data:
            # An unlabelled "Phase" belongs with the labelled column before it.
            owner = next((c.s_parameter for c in columns[column.index :: -1] if c.s_parameter), None)
            fits = column.s_parameter == wanted and (column.quantity != "phase" or owner in (None, s_parameter))
            if fits and column.quantity and column.quantity not in chosen:
                if column.quantity in found:
                    both = f"{quote(found[column.quantity].name)} and {quote(column.name)}"
                    raise error_at(path, None, f"{both} could each be the {column.quantity}. Choose with 'columns'.")
                found[column.quantity] = column
        chosen |= found
    return chosen


def _in_si(path: Path, table: Table, column: _Column, quantity: str, units: Mapping[str, str]) -> Floats:
    values = table.column(path, column.index)
    if quantity not in UNITS:
        return values
    unit = units.get(quantity) or next((unit for unit in UNITS[quantity] if unit in column.words), None)
    if unit is None and (quantity == "loss" or (quantity == "frequency" and values.max() >= LEAST_BARE_HZ)):
        return values
    if unit is None:
        choices = " or ".join(UNITS[quantity])
        message = f"the unit of the {quantity} (column {column.index + 1}) is not stated. In a scenario, give it as"
        raise error_at(path, table.lines[0], f"{message} 'units: {{{quantity}: ...}}', with {choices}.")
    if unit == "linear":
        if values.min() < 0:
            line = table.lines[int(np.argmax(values < 0))]
            raise error_at(
                path, line, "a linear magnitude cannot be negative. If it is in dB, give 'units: {magnitude: dB}'."
            )
        return 20 * np.log10(np.maximum(values, 1e-15))
    return values * UNITS[quantity][unit]


def parse_analyzer_csv(
    path: Path, text: str, s_parameter: str, named: Mapping[str, str], units: Mapping[str, str]
) -> dict[str, Series]:
    """The quantities that the file holds for one S-parameter. `named` and `units` overrule its header."""
    pieces: dict[str, list[Series]] = {}
    seen: list[_Column] = []
    for table in parse_tables(path, text):
        columns = _columns(table)
        frequencies = [column for column in columns if column.quantity == "frequency"]
        if seen and not frequencies:
            raise error_at(path, table.lines[0] - 1, "text interrupts the table. Mend or remove the line.")
        seen += columns
        chosen = {quantity: _named(path, columns, name) for quantity, name in named.items()}
        given_frequency = chosen.pop("frequency", None)
        for quantity, column in (chosen or _recognize(path, columns, s_parameter)).items():
            before = [frequency for frequency in frequencies if frequency.index < column.index]
            frequency = given_frequency or (before[::-1] or frequencies or columns)[0]
            series = Series(
                _in_si(path, table, frequency, "frequency", units), _in_si(path, table, column, quantity, units)
            )
            pieces.setdefault(quantity, []).append(series)
    if not pieces:
        others = sorted({column.s_parameter for column in seen if column.s_parameter})
        if others and s_parameter not in others:
            raise error_at(path, None, f"holds {', '.join(others)} but no {s_parameter}. Export the transmission.")
        example = (
            "'columns: {frequency: 1, magnitude: 2, phase: 3}' and 'units: {frequency: MHz, magnitude: dB, phase: deg}'"
        )
        message = (
            f"the quantities and units of its columns are not stated ({_names(seen)}). In a scenario, give {example}."
        )
        raise error_at(path, None, message)
    return {
        quantity: Series(np.concatenate([s.frequency_hz for s in parts]), np.concatenate([s.values for s in parts]))
        for quantity, parts in pieces.items()
    }
