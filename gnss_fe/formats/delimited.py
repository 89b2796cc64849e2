"""Tables of numbers in delimited text, as instruments and spreadsheets write them; and our own CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from gnss_fe import bounds
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.parsing import FREQUENCY_UNITS_HZ, check_count
from gnss_fe.formats.text import plain_signs

_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT = re.compile(r'[" ]*[!#%](?!N/A|[A-ZА-Я/0]+[!?])')  # but not a spreadsheet's #DIV/0!
_SAMPLE_LINES = 400
_MOST_COLUMNS = 1_000


def _number_pattern(decimal: str, grouping: str) -> str:
    whole = rf"(?:[0-9]{{1,3}}(?:[{grouping} '][0-9]{{3}})+|[0-9]+)"
    return rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]{{1,3}})?"


_NUMBER = {".": re.compile(_number_pattern(".", ",")), ",": re.compile(_number_pattern(",", "."))}

# A unit within a cell: the one that its column is brought to, and the size of this one in that
_CELL_UNITS = {
    **{unit: ("hz", size) for unit, size in FREQUENCY_UNITS_HZ.items()},
    **{
        prefix + ending: ("s", size)
        for prefix, size in (("", 1), ("m", 1e-3), ("u", 1e-6), ("µ", 1e-6), ("n", 1e-9), ("p", 1e-12), ("f", 1e-15))
        for ending in ("s", "sec")
    },
    "db": ("db", 1), "deg": ("deg", 1), "°": ("deg", 1), "rad": ("rad", 1),
}  # fmt: skip
_UNIT = f"(?:{'|'.join(_CELL_UNITS)})"
_N = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?"
_FINE = r"[-+]?[0-9]\.[0-9]+e[-+][0-9]{1,3}"
# Cells that hold two numbers, and the words that each adds to its column's name
_PAIRS = {
    re.compile(rf"\(({_N})db, ?({_N})[^0-9)]{{0,3}}\)"): ("magnitude db", "phase deg"),  # LTspice, polar
    re.compile(rf"({_FINE}),\s*({_FINE})"): ("real", "imaginary"),  # LTspice and ngspice, Cartesian
    re.compile(rf"\(?({_N}) ?([-+] ?[ij][0-9.][0-9.e+-]*|[-+] ?[0-9.][0-9.e+-]*[ij])\)?"): ("real", "imaginary"),
    re.compile(rf"({_N}) ?[/∠] ?({_N})°?"): ("abs", "phase deg"),  # ADS
}


@dataclass
class TextTable:
    preamble: list[str]  # the text lines above the numbers; the last ones are the header
    delimiter: str = ","
    # For each column, the cell of the line that it comes from, and what the cell itself says of it.
    origins: list[tuple[int, str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    @property
    def width(self) -> int:
        return max(len(row) for row in self.rows[:_SAMPLE_LINES])

    def origin(self, index: int) -> tuple[int, str]:
        extra = index - len(self.origins) + 1
        return self.origins[index] if extra <= 0 else (self.origins[-1][0] + extra, "")

    def add_row(self, path: Path, line: int, parts: list[tuple[float, tuple[int, str]]]) -> None:
        """`parts` are the row's values, each with its origin."""
        check_count(path, line, len(self.rows) + 1, bounds.MEASURED_POINTS, "points")
        self.origins = self.origins or [origin for _, origin in parts]
        # A zero needs no unit, and a cell with no number has none.
        if any(abs(value) > 0 and own != usual for (value, own), usual in zip(parts, self.origins, strict=False)):
            raise error_at(path, line, "a cell's unit or form differs from those above it. Correct the row.")
        self.lines.append(line)
        self.rows.append([value for value, _ in parts])

    def cells(self, line: str) -> list[str]:
        """A line of the preamble, which some tools separate otherwise than their rows."""
        line = line.lstrip("!#% ") if is_comment(line) else line
        count = self.origin(self.width - 1)[0] + 1
        splits = [_cells(line, delimiter) for delimiter in (self.delimiter, *_DELIMITERS[:-1])]
        splits += [re.split(r"\s{2,}", line.strip())]
        return splits[0] if len(splits[0]) > 1 else next((cells for cells in splits if len(cells) == count), splits[0])


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def _cells(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"([0-9]),\s*\t(?=[-+0-9])", r"\1,", line) if ",\t" in line and delimiter in " \t" else line
    if delimiter == " ":
        # A unit belongs to the name or the number before it, and so does the second half of a complex number.
        joined = rf"(?i)(?<![/+\s-])\s+(?![\s\[/]|\((?![-+]?[0-9])|[-+]\s|{_UNIT}(?:\s|$))"
        cells = re.findall(r'"([^"]*)"', line) if line.lstrip().startswith('"') else re.split(joined, line.strip())
    elif '"' in line:
        cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
    elif delimiter == "," and ("(" in line or "[" in line):  # the comma of S(2,1) separates no cells
        cells = re.split(r",(?![^,()\[\]]*[)\]])", line)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells[:_MOST_COLUMNS]]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _dialect(lines: list[str]) -> tuple[str, str]:
    """The delimiter and the decimal mark that read the most rows, and then the most cells, as numbers."""
    sample = lines[:: 1 + len(lines) // _SAMPLE_LINES]

    def score(dialect: tuple[str, str]) -> tuple[int, int, int]:
        delimiter, decimal = dialect
        split = [_cells(line, delimiter) for line in sample]
        counts = [sum(not math.isnan(value) for cell in cells for value, _ in _read(cell, decimal)) for cells in split]
        counts = [count for count in counts if count >= 2]
        # "1,602;0,125" reads either way; a mark that occurs at all is more likely a decimal than a grouping.
        marked = any(decimal in cell and _NUMBER[decimal].fullmatch(cell) for cells in split for cell in cells)
        return len(counts), sum(counts), marked

    return max(((delimiter, decimal) for delimiter in _DELIMITERS for decimal in ".,"), key=score)


def _float(cell: str, decimal: str) -> float:
    digits = cell.replace(" ", "").replace("'", "")
    return float(digits.replace(",", "") if decimal == "." else digits.replace(".", "").replace(",", "."))


def _read(cell: str, decimal: str) -> list[tuple[float, str]]:
    """A cell's number, or its two, each with what the cell says of it."""
    if _NUMBER[decimal].fullmatch(cell):
        return [(_float(cell, decimal), "")]
    if len(cell) >= 100:
        return [(math.nan, "")]
    if (number := _NUMBER[decimal].match(cell)) and (unit := _CELL_UNITS.get(cell[number.end() :].strip().lower())):
        return [(_float(number[0], decimal) * unit[1], unit[0])]
    for pattern, words in _PAIRS.items():
        if pair := pattern.fullmatch(cell.lower()):
            with suppress(ValueError):
                return [
                    (float(re.sub("[ ij]", "", part)), word) for part, word in zip(pair.groups(), words, strict=True)
                ]
    return [(math.nan, "")]


def parse_tables(path: Path, text: str) -> list[TextTable]:
    """Each block of numeric rows, with the text above it."""
    lines = plain_signs(text).split("\n")
    delimiter, decimal = _dialect(lines)
    tables = [TextTable([], delimiter)]
    for number, line in enumerate(lines, start=1):
        table, comment = tables[-1], is_comment(line)
        cells = [] if comment else _cells(line, delimiter)
        parts = [(value, (n, words)) for n, cell in enumerate(cells) for value, words in _read(cell, decimal)]
        numeric = [not math.isnan(value) for value, _ in parts]
        if sum(numeric) >= 2 or (table.rows and numeric[:1] == [True]):
            table.add_row(path, number, parts)
        elif cells or (comment and line.strip('!#%" ')):
            if table.rows:
                tables.append(TextTable([], delimiter))
            check_count(path, number, len(tables) - 1, bounds.RUNS, "tables")
            tables[-1].preamble.append(line)
    if not tables[-1].rows:  # text below the last table
        tables.pop()
    if not tables:
        first = next(filter(str.strip, lines))
        raise error_at(
            path, None, f"holds no table of numbers (it starts {quote(first)}). Give a Touchstone or CSV export."
        )
    # One row of numbers above the data is an instrument's setting, such as its span.
    while len(tables) > 1 and len(tables[0].rows) == 1 and not all(map(is_comment, tables[1].preamble)):
        first_lines = tables.pop(0).preamble
        tables[0].preamble[:0] = first_lines
    return tables


def format_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """CSV in which a user's text cannot become a spreadsheet formula."""

    def cell(value: object) -> object:
        is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    # Where the list separator is a semicolon, an unquoted one would start a new cell.
    quoting_writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow([cell(column) for column in columns])
    for row in rows:
        cells = [cell(row[column]) for column in columns]
        (quoting_writer if any(";" in str(value) for value in cells) else writer).writerow(cells)
    return buffer.getvalue()
