"""The datasets of Qucs and Qucs-S: each variable between tags that name what it depends on."""

import math
import re
from collections.abc import Iterator

import numpy as np

from gnss_fe.errors import quote
from gnss_fe.formats.rf.datasets.runs import Dataset, Variable, is_frequency, numbered_lines, s_name

_IMAGINARY = re.compile(r"([-+])[ij](?!nf)")  # but not the i of -inf


def is_qucs(head: str) -> bool:
    return bool(re.search(r'(?im)^[ \t"]*<Qucs Dataset\b', head))


def parse_qucs(file: Dataset, text: str) -> None:
    axes: dict[str, Variable] = {}
    groups: dict[tuple[str, ...], list[Variable]] = {}
    lines = numbered_lines(text)
    for number, line in lines:
        if tag := re.fullmatch(r"<(indep|dep)\s([^>]*)>", line):
            name, *rest = tag[2].split() or [""]
            variable = _variable(file, number, name, lines)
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
        file.check_counts(start, parameters=len(names) - 1)
        if missing := [name for name in names if name not in axes]:
            raise file.cut_off(start, f"the values of {quote(missing[0])} are missing")
        size = math.prod(len(axes[name].values) for name in names)
        for each in variables:
            if len(each.values) != size:
                raise file.cut_off(each.lines[-1], f"{quote(each.name)} has {len(each.values)} values, not {size}")
        # The first that a tag names changes fastest.
        file.add_grid(frequency, [axes[name] for name in reversed(names)], variables)
        file.check_counts(start, runs=len(file.runs))


def _variable(file: Dataset, start: int, name: str, lines: Iterator[tuple[int, str]]) -> Variable:
    values: list[complex] = []
    numbers: list[int] = []
    for number, line in lines:
        if line in ("</dep>", "</indep>"):
            if not values:
                raise file.error(start, f"{quote(name)} has no values. Run the simulation again.")
            # Qucs leaves out an imaginary part of zero.
            is_s_parameter = "[" in name and s_name(name)
            return Variable(name, np.array(values, dtype=complex if is_s_parameter else None), np.array(numbers))
        real, *rest = _IMAGINARY.split(line, maxsplit=1)
        value = file.number(number, real or "0")
        values.append(complex(value, file.number(number, "".join(rest))) if rest else value)
        numbers.append(number)
    raise file.cut_off(start, f"{quote(name)} has no closing tag")
