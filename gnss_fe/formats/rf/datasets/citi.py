"""CITI files. A package declares its VARs and its DATA, and then lists their values in the same order."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from gnss_fe.errors import quote
from gnss_fe.formats.parsing import NumberedLines, read_number, wrapped_rows
from gnss_fe.formats.rf.datasets.runs import Dataset, Variable, is_frequency, numbered_lines
from gnss_fe.formats.rf.touchstone.lines import complex_of

_END = r"(?i)(VAR_LIST_|SEG_LIST_)?END$"
_PAIRS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db"}
_SINGLES = {"MAG": "", "DB": " (dB)"}  # what each adds to the name


@dataclass
class _Package:
    line: int
    name: str = ""
    axes: list[tuple[int, str, int]] = field(default_factory=list)  # line, name, count
    data: list[tuple[int, str, str]] = field(default_factory=list)  # line, name, format
    lists: list[NumberedLines] = field(default_factory=list)
    blocks: list[NumberedLines] = field(default_factory=list)


def parse_citi(file: Dataset, text: str) -> None:
    package = None
    lines = numbered_lines(text, r"#|COMMENT\b")
    for number, line in lines:
        keyword, *words = line.split() or [""]
        keyword = keyword.upper()
        if re.match(r"CITIFILE\b", keyword):
            if package:
                _add_runs(file, package)
            package = _Package(number)
        elif package is None or keyword == "CONSTANT":
            continue
        elif keyword == "NAME":
            if package.blocks:  # some writers start the next package without CITIFILE
                _add_runs(file, package)
                package = _Package(number)
            package.name = " ".join(words)
        elif keyword == "VAR" and len(words) >= 3 and re.fullmatch(r"0*[1-9][0-9]{0,8}", words[-1][:20]):
            package.axes.append((number, " ".join(words[:-2]), int(words[-1][:20])))
            file.check_sweep(number, 0, len(package.axes) - 1)
        elif keyword == "DATA" and len(words) >= 2:
            package.data.append((number, " ".join(words[:-1]), words[-1].upper()))
        elif keyword in ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN", "BEGIN"):
            (package.blocks if keyword == "BEGIN" else package.lists).append(file.block(number, lines, _END))
        else:
            raise file.error(number, f"{quote(line)} is no CITI statement. Correct it, or export the file again.")
    if package:
        _add_runs(file, package)


def _add_runs(file: Dataset, package: _Package) -> None:
    if len(package.blocks) != len(package.data) or not package.data:
        what = f"the package declares {len(package.data)} DATA and holds {len(package.blocks)}"
        raise file.cut_off(package.line, what)
    # An analyser's memory is saved without its frequencies.
    if not package.lists or not any(is_frequency(name) for _, name, _ in package.axes):
        return
    if len(package.lists) != len(package.axes):
        raise file.cut_off(package.line, f"the package has {len(package.axes)} VAR and lists {len(package.lists)}")
    size = math.prod(count for *_, count in package.axes)
    variables = [_data(file, *data, rows, size) for data, rows in zip(package.data, package.blocks, strict=True)]
    axes = [_axis(file, *axis, rows) for axis, rows in zip(package.axes, package.lists, strict=True)]
    file.add_grid(package.name, axes, variables)


def _axis(file: Dataset, line: int, name: str, count: int, rows: NumberedLines) -> Variable:
    values: list[float] = []
    lines: list[int] = []
    for number, row in rows:
        keyword, *words = row.split() or [""]
        if keyword.upper() == "SEG" and len(words) == 3:
            start, stop, points = (read_number(file.path, number, word) for word in words)
            if not (points.is_integer() and 1 <= points <= count - len(values) and abs(start) + abs(stop) < 1e100):
                raise file.cut_off(number, f"the segment does not fit the {count} values of {quote(name)}")
            values += np.linspace(start, stop, int(points)).tolist()
        else:
            values.append(read_number(file.path, number, row))
        lines += [number] * (len(values) - len(lines))
    if len(values) != count:
        raise file.cut_off(line, f"{quote(name)} has {len(values)} values, not {count}")
    return Variable(name, np.array(values), np.array(lines))


def _data(file: Dataset, line: int, name: str, form: str, rows: NumberedLines, size: int) -> Variable:
    if form not in _PAIRS | _SINGLES:
        raise file.error(line, f"the format {quote(form)} is unknown. Export as RI, MAGANGLE or DBANGLE.")
    width = 2 if form in _PAIRS else 1
    cells = ((number, row.replace(";" if ";" in row else ",", " ").split()) for number, row in rows)
    values = ((number, [read_number(file.path, number, word) for word in words]) for number, words in cells)
    table, lines = wrapped_rows(file.path, values, width, f"{form} data have {width} to a line")
    if not len(rows) == len(table) == size:
        raise file.cut_off(rows[-1][0], f"{quote(name)} has {len(table)} values on {len(rows)} lines, not {size}")
    if form in _PAIRS:
        return Variable(name, complex_of(table[:, 0], table[:, 1], _PAIRS[form]), lines)
    return Variable(name + _SINGLES[form], table[:, 0], lines)
