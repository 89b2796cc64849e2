"""The frequency response: the one interface that joins stages, tracking and plots."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gnss_fe.arrays import Complexes, Floats, Numbers

GAIN_FLOOR_DB = -300.0  # what a perfect null reads as
DB_PER_NEPER = 20 / math.log(10)


class Span(NamedTuple):
    from_hz: float
    to_hz: float

    @property
    def center_hz(self) -> float:
        return (self.from_hz + self.to_hz) / 2

    @property
    def width_hz(self) -> float:
        return self.to_hz - self.from_hz

    def holds(self, other: "Span") -> bool:
        return self.from_hz <= other.from_hz and other.to_hz <= self.to_hz

    def __str__(self) -> str:
        return f"{self.from_hz / 1e6:.7g}–{self.to_hz / 1e6:.7g} MHz"


EVERYWHERE = Span(0.0, math.inf)


class Response(ABC):
    """H(f) of one filter, or of a batch of them.

    A batch has parameters of shape (units, 1), which broadcast against the frequencies.
    Where a measured response has no data, it gives NaN.
    """

    @abstractmethod
    def gain(self, frequency_hz: Floats) -> Complexes:
        """The complex voltage gain."""

    @abstractmethod
    def log_slope(self, frequency_hz: Floats) -> Complexes:
        """d(ln H)/df, per hertz. Summing branches needs its real part as well as the phase's slope."""

    def landmarks_hz(self) -> Floats:
        """Frequencies that resolve the shape of a single response, so that no search steps over a peak."""
        return np.empty(0)

    def spans_hz(self) -> list[Span]:
        """The stretches over each of which the response is known, and is one signal path."""
        return [EVERYWHERE]

    def gain_db(self, frequency_hz: Floats) -> Floats:
        return 20 * np.log10(np.maximum(np.abs(self.gain(frequency_hz)), 10 ** (GAIN_FLOOR_DB / 20)))

    def group_delay_s(self, frequency_hz: Floats) -> Floats:
        return -self.log_slope(frequency_hz).imag / (2 * np.pi)


def nonzero(values: Numbers, tiny: complex | Numbers = 1e-150) -> Numbers:
    """Step a divisor off an exact zero, on which a grid of round frequencies does land."""
    return values if np.asarray(values).all() else np.where(values == 0, tiny, values)


def intersect(span_lists: Iterable[list[Span]]) -> list[Span]:
    common = [EVERYWHERE]
    for spans in span_lists:
        overlaps = (Span(max(a.from_hz, b.from_hz), min(a.to_hz, b.to_hz)) for a in common for b in spans)
        common = sorted(span for span in overlaps if span.width_hz > 0)
    return common


def unite(spans: Iterable[Span], gap_hz: float = 0.0) -> list[Span]:
    """Merge the spans that overlap, touch, or lie within a gap of one another."""
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.from_hz <= merged[-1].to_hz + gap_hz:
            merged[-1] = Span(merged[-1].from_hz, max(merged[-1].to_hz, span.to_hz))
        else:
            merged.append(span)
    return merged


def hull(spans: Iterable[Span]) -> Span:
    """The narrowest span that holds them all."""
    (whole,) = unite(spans, np.inf)
    return whole
