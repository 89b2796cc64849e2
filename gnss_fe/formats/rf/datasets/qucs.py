"""The datasets of Qucs and Qucs-S: each variable between tags that name what it depends on."""

import math
import re

import numpy as np

from gnss_fe.errors import quote
from gnss_fe.formats.parsing import NumberedLines, read_number
from gnss_fe.formats.rf.datasets.runs import Dataset, Variable, is_frequency, numbered_lines, s_name

_IMAGINARY = re.compile(r"([-+])[ij](?!nf)")  # but not the i of -inf


def parse_qucs(file: Dataset, text: str) -> None:
    axes: dict[str, Variable] = {}
    groups: dict[tuple[str, ...], list[Variable]] = {}
    lines = numbered_lines(text)
    for number, line in lines:
        if tag := re.fullmatch(r"<(indep|dep)\s([^>]*)>", line):
            name, *rest = tag[2].split() or [""]
            variable = _variable(file, name, file.block(number, lines, r"</(in)?dep>$"))
            if tag[1] == "dep":
                groups.setdefault(tuple(rest), []).append(variable)
            elif rest != [str(len(variable.values))]:
                raise file.cut_off(number, f"{quote(name)} has {len(variable.values)} values, unlike its tag")
            else:
                axes[name] = Variable(name, variable.values.real, variable.lines)
        elif axes or groups:  # anything earlier is the title
            raise file.cut_off(number, f"{quote(line)} is outside any variable")

    for names, variables in groups.items():
        if not (frequency := next(filter(is_frequency, names), None)):
            continue
        start = variables[0].lines[0]
        file.check_sweep(start, 0, len(names) - 1)
        if missing := [name for name in names if name not in axes]:
            raise file.cut_off(start, f"the values of {quote(missing[0])} are missing")
        size = math.prod(len(axes[name].values) for name in names)
        for each in variables:
            if len(each.values) != size:
                raise file.cut_off(each.lines[-1], f"{quote(each.name)} has {len(each.values)} values, not {size}")
        # The first that a tag names changes fastest.
        file.add_grid(frequency, [axes[name] for name in reversed(names)], variables)


def _variable(file: Dataset, name: str, rows: NumberedLines) -> Variable:
    values: list[complex] = []
    for number, line in rows:
        real, *rest = _IMAGINARY.split(line, maxsplit=1)
        value = read_number(file.path, number, real or "0")
        values.append(complex(value, read_number(file.path, number, "".join(rest))) if rest else value)
    kind = complex if "[" in name and s_name(name) else None  # Qucs leaves out an imaginary part of zero
    return Variable(name, np.array(values, dtype=kind), np.array([number for number, _ in rows]))
