"""MDIF files: blocks of named columns, each under the VARs of its run. Generic ones, and ACDATA."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.errors import quote
from gnss_fe.formats.rf.datasets.runs import Dataset, Variable, is_frequency, numbered_lines, parameter_text
from gnss_fe.formats.rf.touchstone.option_line import EXAMPLE, OptionLine, complex_of

_REMARK = r"REM\b"
_TYPES = {"0": "int", "1": "real", "2": "string", "3": "complex"}
_TYPED = re.compile(r"(.+)\((int|integer|real|string|complex|[0-3])\)", re.IGNORECASE)
_HALF = re.compile(r"[ns](?:(\d)(\d)|(\d{1,2})_(\d{1,2}))([xy])", re.IGNORECASE)  # n21x and n21y make S21


@dataclass
class _Block:
    line: int
    name: str
    options: tuple[int, str] | None = None
    columns: list[str] = field(default_factory=list)
    rows: list[tuple[int, str]] = field(default_factory=list)


def is_mdif(head: str) -> bool:
    """Analysers' CSV files have a BEGIN too, but no VAR above it and no '%' below."""
    if "BEGIN" not in head.upper():
        return False
    has_variable = has_begun = False
    for _, line in numbered_lines(head, _REMARK):
        if re.match(r"(?i)BEGIN\b", line):
            if has_variable or re.match(r"(?i)BEGIN\s+ACDATA", line):
                return True
            has_begun = True
        elif has_begun and not line.startswith("#"):
            return line.startswith("%")
        has_variable |= bool(re.match(r"(?i)VAR\s[^=]+=", line))
    return False


def parse_mdif(file: Dataset, text: str) -> None:
    parameters: dict[str, str] = {}
    lines = numbered_lines(text, _REMARK)
    is_pending, number = False, 0
    for number, line in lines:
        if variable := re.fullmatch(r"(?i)VAR\s([^=]+)=(.*)", line):
            name = variable[1].strip()
            typed = _TYPED.fullmatch(name)
            parameters[typed[1].strip() if typed else name] = parameter_text(variable[2].strip(' \t"'))
            is_pending = True
        elif begin := re.fullmatch(r"(?i)BEGIN\b(.*)", line):
            block, is_pending = _block(file, _Block(number, begin[1].strip()), lines), False
            if block.name.upper() != "NDATA":
                _add_run(file, block, dict(parameters))
        elif (file.runs or parameters) and not line.startswith("#"):  # anything earlier is a title
            raise file.error(number, f"{quote(line)} is outside any block. Correct it, or start it with '!'.")
        file.check_counts(number, runs=len(file.runs), parameters=len(parameters))
    if is_pending:
        raise file.cut_off(number, "no block follows the last VAR")


def _block(file: Dataset, block: _Block, lines: Iterator[tuple[int, str]]) -> _Block:
    for number, line in lines:
        if re.match(r"(?i)END\b", line):
            return block
        if re.match(r"(?i)BEGIN\b", line):
            break
        if line.startswith("#"):
            block.options = block.options or (number, line)
        elif not block.rows and (line.startswith("%") or (block.columns and re.match(r"(?i)(?!nan|inf)[a-z]", line))):
            block.columns += line.removeprefix("%").replace(", ", ",").split()  # AWR wraps it without a second '%'
        else:
            block.rows.append((number, line))
    raise file.cut_off(block.line, "the block has no END")


def _options(file: Dataset, block: _Block) -> OptionLine:
    if block.options is None:
        if any(_HALF.fullmatch(column) for column in block.columns):
            message = f"the block has no option line, so its units are not stated. Add one such as {EXAMPLE}."
            raise file.error(block.line, message)
        return OptionLine(unit_hz=1.0, notation="ri")
    number, line = block.options
    # ADS also writes '# AC( GHZ S MA R 50 FC 1 0 )', where FC 1 0 says that the part converts no frequency.
    options = OptionLine.of(re.sub(r"(?i)\bAC\b|\bFC\s+1(?:\.0*)?\s+0(?:\.0*)?(?![\w.])|[()]", " ", line))
    options.check(file.path, number, "MDIF")
    if options.parameter != "s":
        raise file.error(number, f"the block holds {options.parameter.upper()}-parameters. Export S-parameters.")
    return options


def _columns(names: list[str]) -> list[tuple[str, str]]:
    """The name and the type of each."""
    matches = [_TYPED.fullmatch(name) for name in names]
    # The 1 of PortZ(1) is a type only where every column has one.
    return [
        (match[1], _TYPES.get(match[2], match[2].lower()))
        if match and (all(matches) or match[2] not in _TYPES)
        else (name, "real")
        for name, match in zip(names, matches, strict=True)
    ]


def _table(file: Dataset, block: _Block, columns: list[tuple[str, str]]) -> tuple[Floats, Integers]:
    """A row for each frequency, which may be wrapped over several lines; and the line on which each starts."""
    is_text = [kind == "string" for _, kind in columns for _ in range(2 if kind == "complex" else 1)]
    size = len(is_text)
    values: list[float] = []
    starts: list[int] = []
    for number, line in block.rows:
        if len(values) == len(starts) * size:
            starts.append(number)
        for word in re.findall(r'"[^"]*"|[^\s;]+', line):
            values.append(0.0 if is_text[len(values) % size] else file.number(number, word.rstrip(",")))
        if len(values) > len(starts) * size:
            break
    if not starts or len(values) != len(starts) * size:
        raise file.cut_off((starts or [block.line])[-1], f"the '%' line calls for {size} values to a row")
    return np.reshape(values, (-1, size)), np.array(starts)


def _add_run(file: Dataset, block: _Block, parameters: dict[str, str]) -> None:
    if not block.columns:
        raise file.error(block.line, "the block has no '%' line to name its columns. Export the file again.")
    columns = _columns(block.columns)
    if len(columns) < 2 or not is_frequency(columns[0][0]) or columns[0][1] in ("string", "complex"):
        return
    options = _options(file, block)
    table, lines = _table(file, block, columns)
    values = iter(table.T)
    with np.errstate(over="ignore"):
        frequency = Variable("frequency", next(values) * options.unit_hz, lines)
    variables = []
    halves: dict[str, list[tuple[str, Floats]]] = {}
    for name, kind in columns[1:]:
        first = next(values)
        if kind == "complex":
            variables.append(Variable(name, complex_of(first, next(values), options.notation), lines))
        elif half := _HALF.fullmatch(name):
            ports = ",".join(port for port in half.groups()[:4] if port)
            halves.setdefault(f"S[{ports}]", []).append((half[5].lower(), first))
        elif kind != "string":
            variables.append(Variable(name, first, lines))
    for name, parts in halves.items():
        if sorted(letter for letter, _ in parts) != ["x", "y"]:
            raise file.error(block.line, f"{name} needs one x column and one y column. Correct the '%' line.")
        variables.append(Variable(name, complex_of(dict(parts)["x"], dict(parts)["y"], options.notation), lines))
    if variables:
        file.add_run(block.name, parameters, frequency, variables, options.reference_ohm)
