"""Figures against limits. One nominal design and a batch of units are judged by the same code."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.formatting import digits
from gnss_fe.metrics.catalogue import LIMITS
from gnss_fe.metrics.figures import Figures

# A figure that misses its limit by no more than this, a rounding error, meets it.
SLACK = 1e-9

# By limit: one value for all its subjects, or one for each.
Allowed = Mapping[str, float | list[float]]


@dataclass(frozen=True)
class Reading:
    limit: str
    subject: str
    value: Floats  # (units,)
    allowed: float

    @property
    def margin(self) -> Floats:
        """Positive when the limit is met; −inf where there is no figure."""
        margin = self.value - self.allowed if LIMITS[self.limit].at_least else self.allowed - self.value
        return np.where(np.isnan(margin), -np.inf, margin + SLACK)

    @property
    def room(self) -> Floats:
        """The share of the limit that is left unused; of a rejection, as a share of the amplitude."""
        if self.limit == "rejection":
            return 1 - 10 ** (-np.clip(self.margin, -100, 100) / 20)
        return np.minimum(self.margin / (abs(self.allowed) or 1.0), 1.0)


def shared_room(found: Iterable[Reading]) -> Floats:
    """The geometric mean of the limits' room: high only where no limit is tight. It is 1 if there is none."""
    by_limit: dict[str, Floats] = {}
    for reading in found:
        by_limit[reading.limit] = np.minimum(by_limit.get(reading.limit, 1.0), reading.room)
    return np.prod(np.maximum([*by_limit.values()] or [np.ones(1)], 0), axis=0) ** (1 / max(len(by_limit), 1))


def readings(allowed: Allowed, figures: Figures) -> Iterator[Reading]:
    for key, given in allowed.items():
        each = given if isinstance(given, list) else repeat(given)
        for (subject, value), bound in zip(LIMITS[key].figure(figures), each, strict=False):
            yield Reading(key, subject, value, bound)


@dataclass(frozen=True)
class Check:
    """One figure against one limit. `value` and `margin` are None where the figure cannot be had."""

    limit: str
    subject: str
    unit: str
    value: float | None
    allowed: float
    margin: float | None  # positive when met
    met: bool
    temperature_c: float | None  # where the figure is worst, if temperatures are listed
    worst_case: bool = False  # a bound, from a datasheet

    @classmethod
    def of(cls, limit: str, subject: str, value: float, allowed: float, temperature_c: float | None) -> "Check":
        unit, at_least = LIMITS[limit].unit, LIMITS[limit].at_least
        if math.isnan(value):
            return cls(limit, subject, unit, None, allowed, None, False, temperature_c)
        margin = value - allowed if at_least else allowed - value
        return cls(limit, subject, unit, value, allowed, margin, margin >= -SLACK, temperature_c)

    @property
    def title(self) -> str:
        return LIMITS[self.limit].title

    @property
    def stated_limit(self) -> str:
        is_close = self.margin is not None and abs(self.margin) < 1e-3 * abs(self.allowed)
        return f"{self.allowed:.{9 if is_close else 4}g} {self.unit}".strip()

    @property
    def digits(self) -> str:
        """The value, with as many digits as it takes to show which side of the limit it lies on."""
        assert self.value is not None
        allowed, side = float(self.stated_limit.split()[0]), 1 if LIMITS[self.limit].at_least else -1
        shown = (digits(self.value, self.unit, more=more) for more in range(8))
        return next((text for text in shown if (side * (float(text) - allowed) >= 0) == self.met), f"{allowed:g}")

    @property
    def amount(self) -> str:
        return f"{self.digits} {self.unit}".strip()

    @property
    def at_temperature(self) -> str:
        return "" if self.temperature_c is None else f" at {self.temperature_c:g} °C"

    @property
    def figure_title(self) -> str:
        return f"{'worst-case ' * self.worst_case}{self.title}"

    def sentence(self, why_unknown: str | None = None) -> str:
        if self.value is None:
            why = f", {why_unknown}" if why_unknown else f"{self.at_temperature}, {LIMITS[self.limit].unknown}"
            return f"The {self.title} ({self.subject}) cannot be judged{why}."
        what = f"The {self.figure_title} ({self.subject})"
        side = "within" if self.met else "short of" if LIMITS[self.limit].at_least else "over"
        return f"{what} is {self.amount}{self.at_temperature}, {side} the limit of {self.stated_limit}."


def worst(checks: list[Check], limit: str) -> Check | None:
    """The check against this limit with the least margin, of those that have a figure."""
    known = [check for check in checks if check.limit == limit and check.margin is not None]
    return min(known, key=lambda check: check.margin or 0.0, default=None)
