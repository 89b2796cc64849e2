"""What a sweep varies: each parameter with its values."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from gnss_fe import bounds
from gnss_fe.errors import ArgumentError, in_argument, quote
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import RECEIVER, Target, find, plain_path, targets
from gnss_fe.scenario.quantities import Quantity, Whole, with_last_unit

_RANGE = re.compile(r"(.+?)\.\.(.+?)(?:(?::|step)(.+))?")
_POINTS_IN_A_RANGE = 11


@dataclass(frozen=True)
class Axis:
    label: str  # as the tables name it
    targets: list[Target]  # one; or a group that moves together
    values: list[float]  # ascending, in SI units

    @property
    def key(self) -> str:
        return self.targets[0].parameter.key

    @property
    def quantity(self) -> Quantity:
        return self.targets[0].parameter.quantity

    @property
    def is_whole(self) -> bool:
        return isinstance(self.quantity, Whole)

    @property
    def is_of_production(self) -> bool:
        """Whether it is about temperature or tolerances, and so calls for the yield."""
        return self.quantity.kind in ("temperature", "drift") or self.key.endswith("tolerance")

    def in_unit(self, value: float) -> float:
        return value if self.is_whole else self.quantity.in_unit(value)


def parse_axes(scenario: Scenario, design: Design, vary: Mapping[str, Any]) -> list[Axis]:
    if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
        raise ArgumentError("vary", "a sweep has one or two parameters. Give each with its values, as order and 2..6.")
    axes, among = [], targets(design, scenario.settings)
    for name, given in vary.items():
        with in_argument("vary", f"{quote(name)}: "):
            found = find(design, among, str(name))
            axes.append(Axis(_label(design, str(name), found[0]), found, sorted(set(_values(found[0], given)))))
    if axes[1:] and axes[0].targets == axes[1].targets:
        raise ArgumentError("vary", f"{axes[0].label} is given twice. Put all its values in one list.")
    if np.prod([len(axis.values) for axis in axes]) > bounds.SWEEP_POINTS:
        message = f"the sweep has more than the limit of {bounds.SWEEP_POINTS:,} points. Take longer steps."
        raise ArgumentError("vary", message)
    return axes


def _label(design: Design, name: str, target: Target) -> str:
    """The path as it was given; but a short form says what it stood for, where that could be in doubt."""
    label, key = plain_path(name).removeprefix(f"{RECEIVER}."), target.parameter.key
    is_one_of_several = key.endswith(".k") and "band2.k" in design.stages[target.stage or 0].parameters
    return re.sub(r"(band\d+\.)?[^.]+$", key, label) if key == "unloaded_q" or is_one_of_several else label


def _values(target: Target, given: Any) -> Iterator[float]:
    """From one string, or from a sequence."""
    if isinstance(given, str):
        return _typed_values(target.parameter.quantity, given.split(";" if ";" in given else ","))
    listed = list(islice(given, bounds.SWEEP_POINTS + 1)) if np.iterable(given) else [given]
    if listed and all(isinstance(each, Real) for each in listed):
        return map(target.read, listed)
    return _typed_values(target.parameter.quantity, [str(each) for each in listed])


def _typed_values(quantity: Quantity, typed: list[str]) -> Iterator[float]:
    items = [_RANGE.fullmatch(item.strip()) or item for item in typed]
    texts = [text for item in items for text in ([item] if isinstance(item, str) else item.groups()) if text]
    if not texts:
        raise ValueError("has no values. Give a list such as '30,40,50 MHz', or a range such as 2..6.")
    in_full = dict(zip(texts, with_last_unit(texts), strict=True))

    def read(text: str, kind: Quantity = quantity) -> float:
        return kind.read(in_full[text])

    for item in items:
        if isinstance(item, str):
            yield read(item)
            continue
        low, high = sorted([read(item[1]), read(item[2])])
        step = 1 if isinstance(quantity, Whole) else (high - low) / (_POINTS_IN_A_RANGE - 1) or 1
        if item[3]:
            step = read(item[3], dataclasses.replace(quantity, least=0, most=quantity.most - min(quantity.least, 0)))
        if not step or (high - low) / step > bounds.SWEEP_POINTS:
            raise ValueError(f"has more than the limit of {bounds.SWEEP_POINTS:,} points. Take longer steps.")
        values = (low + step * n for n in range(int((high - low) / step + 1e-9) + 1))
        yield from (type(low)(float(f"{value:.14g}")) for value in values)


def place(axes: Sequence[Axis], values: Sequence[float], digits: int = 4) -> str:
    return ", ".join(
        f"{axis.label} = {value:.{digits + 2 * (value > 1000)}g} {axis.quantity.unit}".strip()
        for axis, value in zip(axes, values, strict=True)
    )
