"""The datasets of Qucs and Qucs-S: each variable between tags that name what it depends on."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gnss_fe.errors import error_at, quote
from gnss_fe.formats.rf.datasets.runs import (
    Run,
    Variable,
    check_counts,
    cut_off,
    is_frequency,
    labelled,
    numbered_lines,
    read_number,
    s_name,
    split_runs,
)

_IMAGINARY = re.compile(r"([-+])[ij](?!nf)")  # but not the i of -inf


def is_qucs(head: str) -> bool:
    return bool(re.search(r'(?im)^[ \t"]*<Qucs Dataset\b', head))


def parse_qucs(path: Path, text: str) -> list[Run]:
    axes: dict[str, Variable] = {}
    groups: dict[tuple[str, ...], list[Variable]] = {}
    lines = numbered_lines(text)
    for number, line in lines:
        if tag := re.fullmatch(r"<(indep|dep)\s([^>]*)>", line):
            name, *rest = tag[2].split() or [""]
            variable = _variable(path, number, name, lines)
            if tag[1] == "dep":
                groups.setdefault(tuple(rest), []).append(variable)
            elif rest != [str(len(variable.values))]:
                raise cut_off(path, number, f"{quote(name)} has {len(variable.values)} values, unlike its tag")
            else:
                axes[name] = Variable(name, variable.values.real, variable.lines)
        elif axes or groups:  # anything earlier is the title
            raise cut_off(path, number, f"{quote(line)} is outside any variable")

    runs: list[tuple[str, Run]] = []
    for names, variables in groups.items():
        if not (frequency := next(filter(is_frequency, names), None)):
            continue
        start = variables[0].lines[0]
        check_counts(path, start, parameters=len(names) - 1)
        if missing := [name for name in names if name not in axes]:
            raise cut_off(path, start, f"the values of {quote(missing[0])} are missing")
        size = math.prod(len(axes[name].values) for name in names)
        for each in variables:
            if len(each.values) != size:
                raise cut_off(path, each.lines[-1], f"{quote(each.name)} has {len(each.values)} values, not {size}")
        # The first that a tag names changes fastest.
        runs += [(frequency, run) for run in split_runs(path, [axes[name] for name in reversed(names)], variables)]
        check_counts(path, start, runs=len(runs))
    return labelled("axis", runs)


def _variable(path: Path, start: int, name: str, lines: Iterator[tuple[int, str]]) -> Variable:
    values: list[complex] = []
    numbers: list[int] = []
    for number, line in lines:
        if line in ("</dep>", "</indep>"):
            if not values:
                raise error_at(path, start, f"{quote(name)} has no values. Run the simulation again.")
            # Qucs leaves out an imaginary part of zero.
            is_s_parameter = "[" in name and s_name(name)
            return Variable(name, np.array(values, dtype=complex if is_s_parameter else None), np.array(numbers))
        real, *rest = _IMAGINARY.split(line, maxsplit=1)
        value = read_number(path, number, real or "0")
        values.append(complex(value, read_number(path, number, "".join(rest))) if rest else value)
        numbers.append(number)
    raise cut_off(path, start, f"{quote(name)} has no closing tag")
