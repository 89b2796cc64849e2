"""MDIF files: blocks of named columns, each under the VARs of its run. Generic ones, and ACDATA."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.rf.datasets.runs import (
    Run,
    Variable,
    check_counts,
    cut_off,
    is_frequency,
    labelled,
    make_run,
    numbered_lines,
    parameter_text,
    read_number,
)
from gnss_fe.formats.rf.touchstone.option_line import EXAMPLE, OptionLine, complex_of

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


def _lines(text: str) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in numbered_lines(text) if not re.match(r"(?i)REM\b", line))


def is_mdif(head: str) -> bool:
    """Analysers' CSV files have a BEGIN too, but no VAR above it and no '%' below."""
    if "BEGIN" not in head.upper():
        return False
    has_variable = has_begun = False
    for _, line in _lines(head):
        if re.match(r"(?i)BEGIN\b", line):
            if has_variable or re.match(r"(?i)BEGIN\s+ACDATA", line):
                return True
            has_begun = True
        elif has_begun and not line.startswith("#"):
            return line.startswith("%")
        has_variable |= bool(re.match(r"(?i)VAR\s[^=]+=", line))
    return False


def parse_mdif(path: Path, text: str) -> list[Run]:
    runs: list[tuple[str, Run]] = []
    parameters: dict[str, str] = {}
    lines = _lines(text)
    is_pending, number = False, 0
    for number, line in lines:
        if variable := re.fullmatch(r"(?i)VAR\s([^=]+)=(.*)", line):
            name = variable[1].strip()
            typed = _TYPED.fullmatch(name)
            parameters[typed[1].strip() if typed else name] = parameter_text(variable[2].strip(' \t"'))
            is_pending = True
        elif begin := re.fullmatch(r"(?i)BEGIN\b(.*)", line):
            block, is_pending = _block(path, _Block(number, begin[1].strip()), lines), False
            if block.name.upper() != "NDATA" and (run := _run(path, block, dict(parameters))):
                runs.append((block.name, run))
        elif (runs or parameters) and not line.startswith("#"):  # anything earlier is a title
            raise error_at(path, number, f"{quote(line)} is outside any block. Correct it, or start it with '!'.")
        check_counts(path, number, runs=len(runs), parameters=len(parameters))
    if is_pending:
        raise cut_off(path, number, "no block follows the last VAR")
    return labelled("block", runs)


def _block(path: Path, block: _Block, lines: Iterator[tuple[int, str]]) -> _Block:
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
    raise cut_off(path, block.line, "the block has no END")


def _options(path: Path, block: _Block) -> OptionLine:
    if block.options is None:
        if any(_HALF.fullmatch(column) for column in block.columns):
            message = f"the block has no option line, so its units are not stated. Add one such as {EXAMPLE}."
            raise error_at(path, block.line, message)
        return OptionLine(unit_hz=1.0, notation="ri")
    number, line = block.options
    # ADS also writes '# AC( GHZ S MA R 50 FC 1 0 )', where FC 1 0 says that the part converts no frequency.
    options = OptionLine.of(re.sub(r"(?i)\bAC\b|\bFC\s+1(?:\.0*)?\s+0(?:\.0*)?(?![\w.])|[()]", " ", line))
    options.check(path, number, "MDIF")
    if options.parameter != "s":
        raise error_at(path, number, f"the block holds {options.parameter.upper()}-parameters. Export S-parameters.")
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


def _table(path: Path, block: _Block, is_text: list[bool]) -> tuple[Floats, Integers]:
    """A row for each frequency, which may be wrapped over several lines; and the line on which each starts."""
    size = len(is_text)
    values: list[float] = []
    starts: list[int] = []
    for number, line in block.rows:
        if len(values) == len(starts) * size:
            starts.append(number)
        for word in re.findall(r'"[^"]*"|[^\s;]+', line):
            values.append(0.0 if is_text[len(values) % size] else read_number(path, number, word.rstrip(",")))
        if len(values) > len(starts) * size:
            break
    if not starts or len(values) != len(starts) * size:
        raise cut_off(path, (starts or [block.line])[-1], f"the '%' line calls for {size} values to a row")
    return np.reshape(values, (-1, size)), np.array(starts)


def _run(path: Path, block: _Block, parameters: dict[str, str]) -> Run | None:
    if not block.columns:
        raise error_at(path, block.line, "the block has no '%' line to name its columns. Export the file again.")
    columns = _columns(block.columns)
    if len(columns) < 2 or not is_frequency(columns[0][0]) or columns[0][1] in ("string", "complex"):
        return None
    options = _options(path, block)
    table, lines = _table(
        path, block, [kind == "string" for _, kind in columns for _ in range(1 + (kind == "complex"))]
    )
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
            raise error_at(path, block.line, f"{name} needs one x column and one y column. Correct the '%' line.")
        variables.append(Variable(name, complex_of(dict(parts)["x"], dict(parts)["y"], options.notation), lines))
    return make_run(path, parameters, frequency, variables, options.reference_ohm) if variables else None
