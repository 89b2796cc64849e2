"""MDIF files: blocks of named columns, each under the VARs of its run. Generic ones, and ACDATA."""

import re
from itertools import cycle

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.errors import quote
from gnss_fe.formats.parsing import NumberedLines, read_number, wrapped_rows
from gnss_fe.formats.rf.datasets.runs import Dataset, Variable, is_frequency, numbered_lines, parameter_text
from gnss_fe.formats.rf.touchstone.lines import EXAMPLE, OptionLine, complex_of

_REMARK = r"REM\b"
_TYPES = {"0": "int", "1": "real", "2": "string", "3": "complex"}
_TYPED = re.compile(r"(.+)\((int|integer|real|string|complex|[0-3])\)", re.IGNORECASE)
_HALF = re.compile(r"[ns](?:(\d)(\d)|(\d{1,2})_(\d{1,2}))([xy])", re.IGNORECASE)  # n21x and n21y make S21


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
            name, is_pending = begin[1].strip(), False
            is_noise = name.upper() == "NDATA"
            rows = file.block(number, lines, r"(?i)END\b", may_be_empty=is_noise)
            if not is_noise:
                _add_run(file, number, name, rows, dict(parameters))
        elif (file.runs or parameters) and not line.startswith("#"):  # anything earlier is a title
            raise file.error(number, f"{quote(line)} is outside any block. Correct it, or start it with '!'.")
        file.check_sweep(number, 0, len(parameters))
    if is_pending:
        raise file.cut_off(number, "no block follows the last VAR")


def _options(file: Dataset, start: int, block: NumberedLines, names: list[str]) -> OptionLine:
    number, line = next((each for each in block if each[1].startswith("#")), (start, ""))
    if not line:
        if any(map(_HALF.fullmatch, names)):
            message = f"the block has no option line, so its units are not stated. Add one such as {EXAMPLE}."
            raise file.error(start, message)
        return OptionLine(unit_hz=1.0, notation="ri")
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


def _table(file: Dataset, rows: NumberedLines, kinds: list[str]) -> tuple[Floats, Integers]:
    is_text = [kind == "string" for kind in kinds for _ in range(2 if kind == "complex" else 1)]
    in_turn = cycle(is_text)

    def values(number: int, line: str) -> list[float]:
        words = re.findall(r'"[^"]*"|[^\s;]+', line)
        return [0.0 if next(in_turn) else read_number(file.path, number, word.rstrip(",")) for word in words]

    rule = f"the '%' line calls for {len(is_text)} values"
    return wrapped_rows(file.path, ((number, values(number, line)) for number, line in rows), len(is_text), rule)


def _add_run(file: Dataset, start: int, part: str, block: NumberedLines, parameters: dict[str, str]) -> None:
    names: list[str] = []
    rows: NumberedLines = []
    for number, line in block:
        if not rows and (line.startswith("%") or (names and re.match(r"(?i)(?!nan|inf)[a-z]", line))):
            names += line.removeprefix("%").replace(", ", ",").split()  # AWR wraps it without a second '%'
        elif not line.startswith("#"):
            rows.append((number, line))
    if not names:
        raise file.error(start, "the block has no '%' line to name its columns. Export the file again.")
    columns = _columns(names)
    if len(columns) < 2 or not is_frequency(columns[0][0]) or columns[0][1] in ("string", "complex"):
        return
    options = _options(file, start, block, names)
    if not rows:
        raise file.cut_off(start, "the block is empty")
    table, lines = _table(file, rows, [kind for _, kind in columns])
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
            raise file.error(start, f"{name} needs one x column and one y column. Correct the '%' line.")
        variables.append(Variable(name, complex_of(dict(parts)["x"], dict(parts)["y"], options.notation), lines))
    if variables:
        file.add_run(part, parameters, frequency, variables, options.reference_ohm)
