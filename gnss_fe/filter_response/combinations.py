"""Responses made of other responses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from gnss_fe.arrays import Complexes, Floats, PerUnit
from gnss_fe.filter_response.response import EVERYWHERE, Response, Span, intersect, nonzero


@dataclass(frozen=True)
class _Group(Response):
    members: Sequence[Response]

    def landmarks_hz(self) -> Floats:
        return np.concatenate([member.landmarks_hz() for member in self.members])

    def spans_hz(self) -> list[Span]:
        return intersect(member.spans_hz() for member in self.members)


class Cascade(_Group):
    def gain(self, frequency_hz: Floats) -> Complexes:
        return reduce(np.multiply, (stage.gain(frequency_hz) for stage in self.members))

    def log_slope(self, frequency_hz: Floats) -> Complexes:
        return reduce(np.add, (stage.log_slope(frequency_hz) for stage in self.members))


class WithoutPhase(Cascade):
    def gain(self, frequency_hz: Floats) -> Complexes:
        return np.abs(super().gain(frequency_hz)).astype(complex)

    def log_slope(self, frequency_hz: Floats) -> Complexes:
        return super().log_slope(frequency_hz).real.astype(complex)


class Parallel(_Group):
    """Branches between ideal multiplexers."""

    def gain(self, frequency_hz: Floats) -> Complexes:
        return reduce(np.add, (branch.gain(frequency_hz) for branch in self.members))

    def log_slope(self, frequency_hz: Floats) -> Complexes:
        slopes = (branch.gain(frequency_hz) * branch.log_slope(frequency_hz) for branch in self.members)
        with np.errstate(invalid="ignore"):  # NaN where a branch has no data
            return reduce(np.add, slopes) / nonzero(self.gain(frequency_hz))


@dataclass(frozen=True)
class Scaled(Response):
    """A stage whose frequencies have all moved by a factor: temperature drift, or one unit's error."""

    inner: Response
    factor: PerUnit

    def gain(self, frequency_hz: Floats) -> Complexes:
        return self.inner.gain(frequency_hz / self.factor)

    def log_slope(self, frequency_hz: Floats) -> Complexes:
        return self.inner.log_slope(frequency_hz / self.factor) / self.factor

    def landmarks_hz(self) -> Floats:
        return self.inner.landmarks_hz() * self.factor

    def spans_hz(self) -> list[Span]:
        least, most = float(np.min(self.factor)), float(np.max(self.factor))
        return [Span(span.from_hz * most, span.to_hz * least) for span in self.inner.spans_hz()]


@dataclass(frozen=True)
class BehindMixer(Response):
    """H(f − lo) above the oscillator and conj H(lo − f) below it. An I/Q mixer takes one of the two throughout."""

    inner: Response
    lo_hz: float
    iq_side: int = 0  # +1; or −1, where I and Q are swapped for the lower sideband

    def _side(self, frequency_hz: Floats) -> Any:
        return self.iq_side or np.where(frequency_hz < self.lo_hz, -1, 1)

    def gain(self, frequency_hz: Floats) -> Complexes:
        side = self._side(frequency_hz)
        gain = self.inner.gain(side * (frequency_hz - self.lo_hz))
        return np.where(side < 0, gain.conj(), gain)

    def log_slope(self, frequency_hz: Floats) -> Complexes:
        side = self._side(frequency_hz)
        slope = self.inner.log_slope(side * (frequency_hz - self.lo_hz))
        return np.where(side < 0, -slope.conj(), slope)

    def landmarks_hz(self) -> Floats:
        return self.lo_hz + np.outer(self.iq_side or (-1, 1), self.inner.landmarks_hz()).ravel()

    def spans_hz(self) -> list[Span]:
        return [EVERYWHERE] if self.iq_side else sidebands(self.inner.spans_hz(), self.lo_hz)


def sidebands(spans: list[Span], lo_hz: float) -> list[Span]:
    """The radio frequencies that a mixer brings into the given spans."""
    images = []
    for low_hz, high_hz in spans:
        if low_hz <= 0:
            images.append(Span(lo_hz - high_hz, lo_hz + high_hz))
        else:
            images += [Span(lo_hz - high_hz, lo_hz - low_hz), Span(lo_hz + low_hz, lo_hz + high_hz)]
    return intersect([images])
