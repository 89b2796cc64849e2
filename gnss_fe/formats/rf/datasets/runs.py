"""What the readers of datasets share: one run of a parameter sweep, and the checks on its numbers."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gnss_fe import bounds
from gnss_fe.arrays import Floats, Integers, Numbers
from gnss_fe.errors import InputError, error_at, quote
from gnss_fe.formats.text import plain_signs

_NULL_DB = -300.0
_S_NAME = re.compile(r"(?:\w+\.)*(?:v\()?s(?:[\[(_]?(\d{1,2})[,_](\d{1,2})[\])]?|(\d)(\d))\)?", re.IGNORECASE)
_PORT_IMPEDANCE = re.compile(r"portz[\[(](\d{1,2})[\])]", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Run:
    """The variables at one value of each swept parameter, all finite. Only a complex S-parameter is keyed 'S21'."""

    parameters: dict[str, str]
    frequency_hz: Floats
    variables: dict[str, Numbers]
    reference_ohm: float = 50.0
    port_ohm: tuple[float, ...] = ()  # each port's own, where the file lists them


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    values: Numbers
    lines: Integers  # of each value

    def part(self, where: slice) -> "Variable":
        return Variable(self.name, self.values[where], self.lines[where])


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that hold anything, without '!' comments or the empty cells that a spreadsheet adds."""
    for number, whole in enumerate(plain_signs(text).split("\n"), start=1):
        if line := whole.partition("!")[0].rstrip(" \t\f;,").strip():
            yield number, line[1:-1] if re.fullmatch(r'"[^"]+"', line) else line


def read_number(path: Path, line: int, word: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise error_at(path, line, f"{quote(word)} is not a number. Correct it, or export the file again.") from None


def cut_off(path: Path, line: int, what: str) -> InputError:
    return error_at(path, line, f"{what}: the file is cut off or damaged. Export it again.")


def is_frequency(name: str) -> bool:
    return bool(re.fullmatch(r"f|(?:\w+\.)*(?:ac|sp|ss)?freq(?:uency)?", name, re.IGNORECASE))


def s_name(name: str) -> str | None:
    """'S21' for any spelling of it. Past nine ports, 'S1_12'."""
    if not (match := _S_NAME.fullmatch(name)):
        return None
    sink, source = (int(port) for port in match.groups() if port)
    return f"S{sink}{'_' * (max(sink, source) > 9)}{source}"


def parameter_text(value: str | float) -> str:
    """One spelling for a number, however many digits the file spends on it."""
    try:
        return f"{float(value):.12g}"
    except ValueError:
        return str(value)


def check_counts(path: Path, line: int, *, runs: int = 0, points: int = 0, parameters: int = 0) -> None:
    for count, most, what in (
        (runs, bounds.RUNS, "runs"),
        (points, bounds.MEASURED_POINTS, "points"),
        (parameters, bounds.SWEPT_PARAMETERS, "swept parameters"),
    ):
        if count > most:
            raise error_at(path, line, f"has over {most:,} {what}, the limit. Export fewer.")


def make_run(
    path: Path,
    parameters: dict[str, str],
    frequency: Variable,
    variables: Sequence[Variable],
    reference_ohm: Sequence[float] = (50.0,),
) -> Run:
    check_counts(path, frequency.lines[0], points=len(frequency.values))
    if not (sound := (frequency.values >= 0) & (frequency.values < 1e100)).all():
        raise error_at(path, frequency.lines[np.argmin(sound)], "the frequency is negative or undefined. Correct it.")
    found: dict[str, Numbers] = {}
    port_ohm = dict(enumerate(reference_ohm, start=1)) if len(reference_ohm) > 1 else {}
    # The simulator's own S[2,1] goes before a user's equation that is called S21.
    for place, variable in enumerate(sorted(variables, key=lambda each: "[" not in each.name), start=1):
        name, values = variable.name, variable.values
        s_parameter = s_name(name)
        if np.iscomplexobj(values):
            name = s_parameter or name
        else:
            name += " (scalar)" * bool(s_parameter)
            values = np.where(values == -np.inf, _NULL_DB, values)  # the decibels of a perfect null
        if not (sound := (np.abs(values.real) < 1e100) & (np.abs(values.imag) < 1e100)).all():
            if s_parameter or (not found and place == len(variables)):
                message = f"{quote(variable.name)} is undefined or out of range. Export it without that point."
                raise error_at(path, variable.lines[np.argmin(sound)], message)
            continue  # such as the Z-parameters of a through line, on which the transmission does not depend
        if port := _PORT_IMPEDANCE.fullmatch(name):
            port_ohm[int(port[1])] = float(np.median(values.real))
        found[f"{name} ({place})" if name in found else name] = values
    ohms = tuple(port_ohm[port] for port in sorted(port_ohm))
    if not all(0 < ohm < 1e9 for ohm in (*ohms, *reference_ohm)):
        raise error_at(path, frequency.lines[0], "has no usable reference impedance. Export it for ports of 50 Ω.")
    return Run(parameters, frequency.values, found, (ohms or reference_ohm)[0], ohms)


def split_runs(path: Path, axes: Sequence[Variable], variables: Sequence[Variable]) -> list[Run]:
    """The runs of variables on a grid, in which the last axis changes fastest. One axis is the frequency."""
    at = max(index for index, axis in enumerate(axes) if is_frequency(axis.name))
    frequency, swept = axes[at], [*axes[:at], *axes[at + 1 :]]
    runs = math.prod(len(axis.values) for axis in swept)
    check_counts(path, frequency.lines[0], runs=runs, parameters=len(swept))
    points, step = len(frequency.values), math.prod(len(axis.values) for axis in axes[at + 1 :])
    found = []
    for index, values in enumerate(itertools.product(*(axis.values for axis in swept))):
        start = index // step * step * points + index % step
        parameters = {axis.name: parameter_text(value) for axis, value in zip(swept, values, strict=True)}
        parts = [variable.part(slice(start, start + step * points, step)) for variable in variables]
        found.append(make_run(path, parameters, frequency, parts))
    return found


def labelled(key: str, runs: Sequence[tuple[str, Run]]) -> list[Run]:
    """The runs, with their labels as one more parameter if those differ."""
    if len({label for label, _ in runs}) < 2:
        return [run for _, run in runs]
    return [replace(run, parameters={key: label} | run.parameters) for label, run in runs]
