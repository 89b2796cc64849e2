"""Figures against limits. One nominal design and a batch of units are judged by the same code."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from gnss_fe.arrays import Flags, Floats
from gnss_fe.filter_response.front_end import Gap
from gnss_fe.metrics.catalogue import Metric
from gnss_fe.metrics.estimate import NO_GAPS, Estimate
from gnss_fe.metrics.units import Units

# A figure that misses its limit by no more than this, a rounding error, meets it.
SLACK = 1e-9
MET, MISSED, UNKNOWN = "met", "missed", "unknown"

# The limits: for each, one value for all its subjects, or one for each.
Allowed = Mapping[Metric, float | list[float]]


@dataclass(frozen=True)
class Reading:
    """One subject's figure in each unit, against its limit."""

    metric: Metric
    subject: str
    value: Estimate  # (units,)
    allowed: float

    @cached_property
    def _margins(self) -> Estimate:
        return self.value - self.allowed if self.metric.at_least else -self.value + self.allowed

    @property
    def margin(self) -> Floats:
        """At worst: positive where the limit is sure to be met, and −inf where the worst is not known."""
        return np.fmax(self._margins.low + SLACK, -np.inf)

    @property
    def is_missed(self) -> Flags:
        """Even at best."""
        return self._margins.high + SLACK < 0

    @property
    def room(self) -> Floats:
        return room(self.metric, self.margin, self.allowed)

    def check(self, temperature_c: float | None) -> "Check":
        """Of a single unit."""
        outcome = MET if self.margin[0] >= 0 else MISSED if self.is_missed[0] else UNKNOWN
        figure, margin = self.metric.figure(self.value), self._margins.figure(at_least=True)
        if margin is None and outcome == MISSED:
            figure, margin = self.value.figure(not self.metric.at_least), self._margins.figure()
        return Check(self.metric, self.subject, figure, self.allowed, margin, outcome, temperature_c, self.value.gaps)


def room(metric: Metric, margin: Floats, allowed: float) -> Floats:
    """The share of a limit that a margin leaves unused; of a rejection, as a share of the amplitude."""
    if metric.is_level and metric.at_least:
        return 1 - 10 ** (-np.clip(margin, -100, 100) / 20)
    return np.minimum(margin / (abs(allowed) or 1.0), 1.0)


def shared_room(rooms: Iterable[tuple[Metric, Floats]]) -> Floats:
    """The geometric mean of the limits' room: high only where no limit is tight. It is 1 if there is none."""
    least: dict[Metric, Floats] = {}
    for metric, own in rooms:
        least[metric] = np.minimum(least.get(metric, 1.0), own)
    return np.prod(np.maximum([*least.values()] or [np.ones(1)], 0), axis=0) ** (1 / max(len(least), 1))


def readings(allowed: Allowed, units: Units) -> Iterator[Reading]:
    for metric, given in allowed.items():
        each = given if isinstance(given, list) else repeat(given)
        for (subject, value), limit in zip(metric.read(units), each, strict=False):
            yield Reading(metric, subject, value, limit)


@dataclass(frozen=True)
class Check:
    """One figure against one limit. `value` and `margin` may be bounds, and are None where nothing is known."""

    metric: Metric
    subject: str
    value: float | None
    allowed: float
    margin: float | None  # positive when met
    outcome: str
    temperature_c: float | None = None  # where the figure is worst, if temperatures are listed
    gaps: frozenset[Gap] = NO_GAPS
    in_forms: tuple[tuple[str, "Check"], ...] = ()  # the same in each form of its filters, where those decide it

    @property
    def least_margin(self) -> float | None:
        """In whichever form."""
        margins = [self.margin, *(check.margin for _, check in self.in_forms)]
        return None if None in margins else min(margin or 0.0 for margin in margins)

    @property
    def is_within(self) -> bool:
        """Whether `value` itself keeps to the limit."""
        return self.margin is not None and self.margin >= -SLACK if self.in_forms else self.met

    @property
    def met(self) -> bool:
        return self.outcome == MET

    @property
    def worst_case(self) -> bool:
        return Gap.DATASHEET in self.gaps


def decided_by_form(checks: Iterable[Check], metric: Metric) -> list[Check]:
    """Those against this limit that hang on the form of a filter which does not give it."""
    return [check for check in checks if check.metric is metric and check.in_forms]


def worst(checks: Iterable[Check], metric: Metric) -> Check | None:
    """The check against this limit with the least margin, of those that have a figure."""
    known = [check for check in checks if check.metric is metric and check.margin is not None]
    return min(known, key=lambda check: check.margin or 0.0, default=None)
