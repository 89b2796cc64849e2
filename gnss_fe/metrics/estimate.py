"""Numbers that know how certain they are: exact, bounded, or unknown."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.filter_response.front_end import Gap
from gnss_fe.formatting import AtLeast, AtMost

NO_GAPS: frozenset[Gap] = frozenset()


class Ripple(NamedTuple):
    """A curve along the last axis, of which only the peak-to-peak is known: not its shape, nor its mean."""

    stated: float  # NaN if not even that is
    utmost: float  # what it can come to in the worst of shapes, and so the most of a spread that it can offset


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values that lie between `low` and `high`, plus any `ripple`. An end that is not known is NaN.

    It is no array on purpose. Its own operations carry both ends along, and NumPy's would drop one.
    """

    low: Floats
    high: Floats
    gaps: frozenset[Gap] = NO_GAPS  # of the designs that it rests on
    ripple: Ripple | None = None

    __array_ufunc__ = None

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("An Estimate may be a bound. Use its own methods, or its `values` where it is exact.")

    @classmethod
    def exact(cls, values: Floats, gaps: frozenset[Gap] = NO_GAPS, ripple: Ripple | None = None) -> "Estimate":
        return cls(values, values, gaps, ripple)

    @classmethod
    def joined(cls, parts: Sequence["Estimate"], join: Callable[[list[Floats]], Floats]) -> "Estimate":
        """Those of one design, stacked or laid end to end."""
        low, gaps = join([each.low for each in parts]), NO_GAPS.union(*(each.gaps for each in parts))
        high = low if all(each.high is each.low for each in parts) else join([each.high for each in parts])
        return cls(low, high, gaps, next((each.ripple for each in parts if each.ripple), None))

    def _each_end(self, function: Callable[[Floats], Floats], ripple: Ripple | None) -> "Estimate":
        low = function(self.low)
        return Estimate(low, low if self.high is self.low else function(self.high), self.gaps, ripple)

    def __getitem__(self, index: Any) -> "Estimate":
        return self._each_end(lambda end: end[index], self.ripple)

    def __mul__(self, factor: float) -> "Estimate":
        scaled = self._each_end(
            lambda end: factor * end, self.ripple and Ripple(*(abs(factor) * x for x in self.ripple))
        )
        return scaled if factor >= 0 else Estimate(scaled.high, scaled.low, self.gaps, scaled.ripple)

    __rmul__ = __mul__

    def __neg__(self) -> "Estimate":
        return self * -1

    def __add__(self, other: "Estimate | PerUnit") -> "Estimate":
        if not isinstance(other, Estimate):
            return self._each_end(lambda end: end + other, self.ripple)
        ripples = [each.ripple for each in (self, other) if each.ripple]
        total = Estimate.joined([self, other], lambda ends: ends[0] + ends[1])
        return replace(total, ripple=Ripple(*map(sum, zip(*ripples, strict=True)))) if ripples else total

    def __sub__(self, other: "Estimate | PerUnit") -> "Estimate":
        return self + -other

    def rising(self, function: Callable[[Floats], Floats]) -> "Estimate":
        """A function of it that never falls where a value rises. A ripple, whose mean is unknown, leaves nothing."""
        return self._each_end((lambda end: function(end) * np.nan) if self.ripple else function, None)

    def max(self) -> "Estimate":
        return self.rising(lambda end: end.max(axis=-1))

    def min(self) -> "Estimate":
        return self.rising(lambda end: end.min(axis=-1))

    def mean(self) -> "Estimate":
        return self.rising(lambda end: end.mean(axis=-1))

    def spread(self) -> "Estimate":
        """The peak-to-peak. Like `max`, `min` and `mean`, it runs along the last axis."""
        if self.low.shape[-1] == 1:
            return Estimate.exact(np.where(np.isnan(np.fmax(self.low, self.high)[..., 0]), np.nan, 0.0), self.gaps)
        most = self.high.max(axis=-1) - self.low.min(axis=-1)
        if self.high is self.low and not self.ripple:
            return Estimate.exact(most, self.gaps)
        least, (stated, utmost) = self.low.max(axis=-1) - self.high.min(axis=-1), self.ripple or (0.0, 0.0)
        return Estimate(np.maximum(least - utmost, 0.0), most + stated, self.gaps)

    @property
    def values(self) -> Floats:
        """Those that are exact, and NaN for the rest."""
        if self.high is self.low and not self.ripple:
            return self.low
        return np.where((self.low == self.high) & (self.ripple is None), self.low, np.nan)

    def figure(self, at_least: bool = False) -> float | None:
        """A single value as a result: itself, the most that it can be, or the least; None if that is not known."""
        low, high = self.low.item(), self.high.item()
        if self.ripple or not math.isfinite(end := low if at_least else high):
            return None
        return end + 0.0 if low == high else AtLeast(end) if at_least else AtMost(end)


def largest(figures: Iterable[Estimate]) -> Estimate:
    """In each unit, of several figures."""
    return Estimate.joined(list(figures), np.column_stack).max()
