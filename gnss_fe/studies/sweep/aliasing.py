"""A look between a sweep's points, where an echo can turn a figure round and back within one step."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import Metric
from gnss_fe.metrics.checks import Check, worst
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.basic import DelayStage
from gnss_fe.scenario.stages.elements import LineStage
from gnss_fe.signals import SPEED_OF_LIGHT_M_S
from gnss_fe.studies.sweep.axes import Axis, place

Values = tuple[float, ...]

_PROBES = 16
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall in step with no ripple
_STRAYS = 3  # runs of probes beyond both their neighbours; a smooth curve has fewer
_SHARE_OF_LIMIT = 0.02  # by which a probe must stray to count


class _Probe(NamedTuple):
    start: Values  # the point before it
    values: Values
    checks: list[Check]
    neighbours: tuple[list[Check], list[Check]]


def aliasing(
    scenario: Scenario,
    design: Design,
    axes: list[Axis],
    points: Mapping[Values, list[Check]],
    checks_at: Callable[[Sequence[float]], list[Check]],
) -> Iterator[Finding]:
    """For each axis and limit on which what lies between two points is not like either."""
    for along, axis in enumerate(axes):
        if axis.is_whole or len(axis.values) < 2 or axis.key.endswith("tolerance"):
            continue
        starts = [values for values in points if values[along] != axis.values[-1]]
        probes = []
        for n, index in enumerate(np.linspace(0, len(starts), _PROBES, endpoint=False).astype(int), start=1):
            low = starts[index]
            start, stop = low[along], axis.values[axis.values.index(low[along]) + 1]
            at = start + (stop - start) * (n * _GOLDEN % 1)
            high, between = ((*low[:along], each, *low[along + 1 :]) for each in (stop, at))
            probes.append(_Probe(low, between, checks_at(between), (points[low], points[high])))
        for metric in scenario.limits.allowed:
            if facts := _unlike(metric, axes, probes):
                period = _period(scenario, design, axis)
                yield Finding("sweep-aliased", metric=metric, axis=axis.label, period=period, **facts)


def _unlike(metric: Metric, axes: list[Axis], probes: list[_Probe]) -> dict[str, Any]:
    sides, turned = [], []
    for probe in sorted(probes, key=lambda each: (each.start, each.values)):
        own, low, high = (worst(each, metric) for each in (probe.checks, *probe.neighbours))
        if own and low and high:
            margin, *ends = (each.margin or 0.0 for each in (own, low, high))
            slack = _SHARE_OF_LIMIT * abs(own.allowed)
            sides.append((probe.start, (margin > max(ends) + slack) - (margin < min(ends) - slack)))
            turned += [(abs(margin), own.met, probe.values)] if low.met == high.met != own.met else []
    strays = sum(bool(side) for (_, side), _ in groupby(sides))
    facts = {"tried": len(probes), "unlike": len(turned), "ripples": strays >= _STRAYS}
    if not turned:
        return facts | {"at": None, "is_met": False} if strays >= _STRAYS else {}
    _, is_met, values = max(turned)
    shown = [axis.in_unit(value) for axis, value in zip(axes, values, strict=True)]
    unlike = sum(each[1] == is_met for each in turned)
    return facts | {"at": place(axes, shown, digits=6), "is_met": is_met, "unlike": unlike}


def _period(scenario: Scenario, design: Design, axis: Axis) -> str:
    """Of a line's length or delay: half a wave of the highest carrier."""
    stage = design.stages[axis.targets[0].stage or 0]
    if not (isinstance(stage, LineStage | DelayStage) and axis.key in ("length", "delay") and scenario.loops):
        return ""
    period_s = 0.5 / max(loop.signal.carriers_hz.max() for loop in scenario.loops)
    speed = SPEED_OF_LIGHT_M_S * getattr(stage, "velocity_factor", 1.0) if axis.key == "length" else 1.0
    return axis.quantity.show(period_s * speed, digits=3)
