"""Numbers with units, as people type them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pydantic_core import CoreSchema, core_schema

from gnss_fe.errors import in_argument, quote
from gnss_fe.filter_response.response import DB_PER_NEPER
from gnss_fe.formats.rf.tables.likely_reading import LEAST_BARE_HZ
from gnss_fe.formats.text import plain_signs
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

_NUMBER = re.compile(r"([-+]?(?:[0-9]|[.,][0-9])(?:[0-9.,_']| (?=[0-9]{3}))*)(e[-+]?[0-9]{1,3})? *(.*)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")

_SPELLINGS = {
    "гц": "hz", "кгц": "khz", "мгц": "mhz", "ггц": "ghz", "дб": "db", "нп": "np", "neper": "np", "nepers": "np",
    "пс": "ps", "нс": "ns", "мкс": "us", "μs": "us", "мс": "ms", "с": "s", "sec": "s", "мин": "min", "ч": "h",
    "мм": "mm", "см": "cm", "м": "m", "км": "km", "°c": "c", "°с": "c", "ºc": "c", "℃": "c", "degc": "c",
    "°": "deg", "º": "deg", "degrees": "deg", "град": "deg", "chip": "chips", "ppm/°c": "ppm/k", "ppm/c": "ppm/k",
    "ppm/к": "ppm/k", "mchip/s": "mhz", "mcps": "mhz", "msps": "mhz", "ms/s": "mhz",
    "ω": "ohm", "ohms": "ohm", "ом": "ohm", "kω": "kohm", "ком": "kohm", "μh": "uh", "μf": "uf",
    "нгн": "nh", "пф": "pf", "дбм": "dbm", "дбвт": "dbw", "вт": "w", "мвт": "mw", "μw": "uw", "к": "k",
    "db/°c": "db/k", "db/c": "db/k",
}  # fmt: skip

_SPICE = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "meg": 1e6, "g": 1e9}
_IN_DBM = {"dbw": 30, "w": 30, "mw": 0, "uw": -30, "nw": -60, "pw": -90}  # what 0 dBW, or one of each, comes to
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}

# kind: {unit: its size in the model's own unit}. The first unit is the usual one; "" allows a bare number.
UNITS: Mapping[str, Mapping[str, float]] = {
    "frequency": {"MHz": 1e6, "GHz": 1e9, "kHz": 1e3, "Hz": 1.0},
    "level": {"dB": 1.0, "Np": DB_PER_NEPER},
    "power": {"dBm": 1.0},
    "noise temperature": {"K": 1.0},
    "loop bandwidth": {"Hz": 1.0},
    "delay": {"ns": 1e-9, "ps": 1e-12, "us": 1e-6, "ms": 1e-3, "s": 1.0},
    "duration": {"s": 1.0, "min": 60.0, "h": 3600.0},
    "length": {**_LENGTHS, "km": 1e3},
    "bias": {**_LENGTHS, "ns": SPEED_OF_LIGHT_M_S * 1e-9, "ps": SPEED_OF_LIGHT_M_S * 1e-12},
    "resistance": {"ohm": 1.0, "kohm": 1e3, "": 1.0},
    "inductance": {"nH": 1e-9, "pH": 1e-12, "uH": 1e-6, "mH": 1e-3, "H": 1.0},
    "capacitance": {"pF": 1e-12, "fF": 1e-15, "nF": 1e-9, "uF": 1e-6, "F": 1.0},
    # A netlist's .param, which has no unit of its own
    "parameter": {"": 1.0, **_SPICE, **{prefix + unit: size for prefix, size in _SPICE.items() for unit in "FH"}},
    "temperature": {"C": 1.0},
    "drift": {"ppm/K": 1e-6, "%/K": 1e-2, "1/K": 1.0},
    "drift of a power": {"dB/K": 1.0},
    "fraction": {"%": 1e-2, "ppm": 1e-6},
    "angle": {"deg": 1.0, "": 1.0},
    "spacing": {"chips": 1.0, "": 1.0},
    "number": {"": 1.0},
}


def split_quantity(typed: object) -> tuple[Decimal, str]:
    """The number and the unit as typed."""
    if not isinstance(typed, str):
        raise ValueError("is a list or a mapping. Give one value.")
    text = plain_signs(typed).strip()
    if not text:
        raise ValueError("has no value. Give one, or remove the key.")
    match = _NUMBER.fullmatch(text) if len(text) < 100 else None
    digits = re.sub("[ _']", "", match[1]) if match else ""
    if match and _GROUPED.fullmatch(digits):
        if digits.count(",") == 1 and "." not in digits:
            readings = (f"{digits.replace(',', mark)}{match[2] or ''} {match[3]}".strip() for mark in ("", "."))
            raise ValueError(
                f"{quote(typed)} is ambiguous: its comma may mark thousands or decimals. Write {' or '.join(readings)}."
            )
        digits = digits.replace(",", "")
    digits = digits.replace(",", ".")
    if not match or digits.count(".") > 1:
        raise ValueError(f"{quote(typed)} is not a number. Write it in digits, with at most one decimal mark.")
    return Decimal(digits + (match[2] or "")), match[3]


class Reader:
    """Annotates a field of the model, and reads it from what was typed."""

    read: Callable[..., Any]

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)


class ReadBy(Reader):
    """A function; with the JSON types that an editor should allow, and any description."""

    def __init__(self, read: Callable[[Any], Any], *types: str, **more: str) -> None:
        self.read, self._schema = read, {"type": list(types) if types[1:] else types[0], **more}

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return dict(self._schema)


@dataclass(frozen=True)
class Quantity(Reader):
    """Reads a quantity of one kind into the model's own unit."""

    kind: str
    least: float
    most: float

    @property
    def unit(self) -> str:
        return next(iter(UNITS[self.kind]))

    @property
    def is_in_decibels(self) -> bool:
        return self.kind in ("level", "power")

    def in_unit(self, value: float) -> float:
        """A value in the unit that people use for it."""
        return float(f"{value / UNITS[self.kind][self.unit]:.12g}")

    def show(self, value: float, digits: int = 6) -> str:
        return f"{value / UNITS[self.kind][self.unit]:.{digits}g} {self.unit}".strip()

    @property
    def si_unit(self) -> str:
        """That of the model's own values; degrees Celsius and decibels count."""
        return "°C" if self.unit == "C" else next((unit for unit, size in UNITS[self.kind].items() if size == 1), "")

    def typed(self, value: float) -> str:
        """The text that reads back as this very value."""
        number = (Decimal(repr(float(value))) / Decimal(repr(UNITS[self.kind][self.unit]))).normalize()
        return f"{number:{'f' if abs(number.adjusted()) < 12 else 'e'}} {self.unit}".strip()

    def read(self, typed: object) -> float:
        number, unit = split_quantity(typed)
        sizes = {name.lower(): size for name, size in UNITS[self.kind].items()}
        key = unit.casefold().replace(" ", "")
        key = "c" if (self.kind, key) == ("temperature", "с") else _SPELLINGS.get(key, key)
        if self.kind == "power" and key in _IN_DBM:
            if key != "dbw" and number <= 0:
                raise ValueError(f"{quote(typed)} is no power. Give more than 0 {unit}, or write it in dBm.")
            number, key = _IN_DBM[key] + (number if key == "dbw" else 10 * number.log10()), "dbm"
        if not key and (number == 0 or (self.kind == "frequency" and number >= LEAST_BARE_HZ)):
            sizes[""] = 1.0
        if not key and key not in sizes:
            usual = "GHz" if self.kind == "frequency" and 1.1 < number < 1.7 else self.unit
            raise ValueError(f"{quote(typed)} needs a unit. Write, for example, '{str(typed).strip()} {usual}'.")
        if key not in sizes:
            fix = f"Use {', '.join(filter(None, UNITS[self.kind]))}." if self.unit else "Give a plain number."
            raise ValueError(f"{quote(typed)} has the wrong unit. {fix}")
        # Decimal, so that 1.602 GHz and 1602 MHz are the same float.
        value = float(number * Decimal(repr(sizes[key])))
        if not self.least <= value <= self.most:
            sign = ", with no minus sign" if self.kind == "level" and 0 <= self.least <= -value <= self.most else ""
            fix = f"Use {self.show(self.least)} to {self.show(self.most)}{sign}."
            raise ValueError(f"{quote(typed)} is out of range. {fix}")
        return value

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        units = ", ".join(filter(None, UNITS[self.kind]))
        return {"type": ["string", "number"], "description": f"A {self.kind}" + (f", in {units}" if units else "")}


@dataclass(frozen=True)
class Whole(Quantity):
    def read(self, typed: object) -> int:
        number, unit = split_quantity(typed)
        if unit or number != number.to_integral_value() or not self.least <= number <= self.most:
            raise ValueError(f"{quote(typed)} will not do. Use a whole number from {self.least:,} to {self.most:,}.")
        return int(number)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return {"type": "integer", "minimum": self.least, "maximum": self.most}


def whole(least: int, most: int) -> Whole:
    return Whole("number", least, most)


def wholes(each: Whole) -> ReadBy:
    """Reads `3`, `-7..6`, or a list of those, into ascending whole numbers."""

    def read(typed: object) -> tuple[int, ...]:
        numbers: list[int] = []
        for item in typed if isinstance(typed, list) else str(typed).split(","):
            texts = re.split(r"\.{2,3}|…", item, maxsplit=1) if isinstance(item, str) else [item]
            ends = [each.read(text) for text in texts]
            numbers += range(min(ends), max(ends) + 1)
            if len(set(numbers)) < len(numbers):
                raise ValueError(f"{quote(item)} repeats a number. List each once.")
        if not numbers:
            raise ValueError("is empty. List at least one, or give a range such as 2..5.")
        return tuple(sorted(numbers))

    return ReadBy(read, "string", "integer", "array", description="A list, or a range such as 2..5")


def with_last_unit(texts: Sequence[str]) -> list[str]:
    """One unit, written last, serves a whole list or range."""
    units = [unit for _, unit in map(split_quantity, texts)]
    last = next(filter(None, reversed(units)), "")
    return [text if unit else f"{text} {last}".strip() for text, unit in zip(texts, units, strict=True)]


def read_argument(name: str, quantity: Quantity, value: object) -> float:
    """A call's argument, which is written as a scenario's value is."""
    with in_argument(name):
        return quantity.read(str(value))


FREQUENCY = Quantity("frequency", 1e3, 1e12)
TEMPERATURE = Quantity("temperature", -273.15, 500)
POWER = Quantity("power", -200, 100)
DELAY = Quantity("delay", 0, 1e-3)
RESISTANCE = Quantity("resistance", 1e-3, 1e8)
# The values of elements, by what they are
ELEMENT_VALUES = {
    "inductance": Quantity("inductance", 1e-15, 10),
    "capacitance": Quantity("capacitance", 1e-18, 1),
    "resistance": RESISTANCE,
}
