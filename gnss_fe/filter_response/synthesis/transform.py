"""Reactance transforms: the prototype frequency Ω(f) of a filter with any number of bands.

Each is a ratio of products of root factors. Expanding those into polynomials loses
everything: 21 dB of error at order 8, for a 24 MHz band at 1.6 GHz.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gnss_fe.arrays import Numbers, Parameter
from gnss_fe.filter_response.response import Span, nonzero

Edges = tuple[Parameter, Parameter]
Dual = tuple[Numbers, Numbers]  # a value, and its derivative by frequency


class Transform(ABC):
    @abstractmethod
    def ratio(self, frequency_hz: Numbers) -> tuple[Dual, Dual]:
        """The numerator and the denominator of Ω."""

    @abstractmethod
    def edges_hz(self) -> list[float]:
        """Where |Ω| = 1, ascending."""

    def omega(self, frequency_hz: Numbers) -> Dual:
        """Ω and dΩ/df, both finite even on a transmission zero."""
        (top, top_slope), (bottom, bottom_slope) = self.ratio(frequency_hz)
        bottom = nonzero(bottom, 1e-15 * top)
        omega = top / bottom
        return omega, (top_slope - omega * bottom_slope) / bottom


def _product(frequency_hz: Numbers, roots_hz: Iterable[Parameter], scale_hz: Parameter) -> Dual:
    """Π (f − root)/scale, by the product rule, so that it holds on a root too."""
    value, slope = np.ones_like(frequency_hz), np.zeros_like(frequency_hz)
    per_hz = 1 / scale_hz
    for root_hz in roots_hz:
        factor = (frequency_hz - root_hz) * per_hz
        value, slope = value * factor, slope * factor + value * per_hz
    return value, slope


@dataclass(frozen=True)
class LowPass(Transform):
    cutoff_hz: Parameter

    def ratio(self, frequency_hz: Numbers) -> tuple[Dual, Dual]:
        return _product(frequency_hz, [0.0], self.cutoff_hz), _product(frequency_hz, [], self.cutoff_hz)

    def edges_hz(self) -> list[float]:
        return [float(self.cutoff_hz)]


@dataclass(frozen=True)
class Shifted(Transform):
    """Ω = (f − centre)/(width/2): a complex band-pass, which has no image at −centre to tilt its delay."""

    center_hz: Parameter
    width_hz: Parameter

    def ratio(self, frequency_hz: Numbers) -> tuple[Dual, Dual]:
        half_hz = self.width_hz / 2
        return _product(frequency_hz, [self.center_hz], half_hz), _product(frequency_hz, [], half_hz)

    def edges_hz(self) -> list[float]:
        return [float(self.center_hz + side * self.width_hz / 2) for side in (-1, 1)]


@dataclass(frozen=True)
class ExactEdges(Transform):
    """Ω = (P(−f) + P(f)) / (P(−f) − P(f)) with P(f) = Π (f − hi)(f + lo): −1 at each lo, +1 at each hi."""

    bands: Sequence[Edges]

    def ratio(self, frequency_hz: Numbers) -> tuple[Dual, Dual]:
        roots_hz = [root for low, high in self.bands for root in (high, -low)]
        scale_hz = self.bands[-1][1]
        direct, direct_slope = _product(frequency_hz, roots_hz, scale_hz)
        mirror, mirror_slope = _product(frequency_hz, [-root for root in roots_hz], scale_hz)
        return (mirror + direct, mirror_slope + direct_slope), (mirror - direct, mirror_slope - direct_slope)

    def edges_hz(self) -> list[float]:
        return [float(edge) for band in self.bands for edge in band]


@dataclass(frozen=True)
class GivenZeros(Transform):
    """Kershis's eqs. (3), (4): Ω = Π(f² − f0²) / (B·f·Π(f² − fp²)). Only the sum B of the widths holds."""

    centers_hz: Sequence[Parameter]
    zeros_hz: Sequence[Parameter]
    total_width_hz: Parameter

    def ratio(self, frequency_hz: Numbers) -> tuple[Dual, Dual]:
        scale_hz = self.centers_hz[-1]
        top = _product(frequency_hz, [sign * f for f in self.centers_hz for sign in (1, -1)], scale_hz)
        poles_hz = [0.0, *(sign * f for f in self.zeros_hz for sign in (1, -1))]
        bottom, bottom_slope = _product(frequency_hz, poles_hz, scale_hz)
        width = self.total_width_hz / scale_hz
        return top, (width * bottom, width * bottom_slope)

    def edges_hz(self) -> list[float]:
        from scipy.optimize import brentq

        def beyond_edge(frequency_hz: float) -> float:
            (top, _), (bottom, _) = self.ratio(np.array(frequency_hz))
            return float(abs(top) - abs(bottom))

        # |Ω| runs from 0 to infinity, once, between each centre and each neighbouring zero.
        far_hz = 2 * (self.centers_hz[-1] + self.total_width_hz)
        fences_hz = sorted(map(float, [0.0, *self.centers_hz, *self.zeros_hz, far_hz]))
        return [brentq(beyond_edge, low, high, xtol=1e-4) for low, high in pairwise(fences_hz)]


@dataclass(frozen=True)
class Inverted(Transform):
    """Ω → −1/Ω: turns band-pass into band-stop, and low-pass into high-pass."""

    inner: Transform

    def ratio(self, frequency_hz: Numbers) -> tuple[Dual, Dual]:
        top, (bottom, bottom_slope) = self.inner.ratio(frequency_hz)
        return (-bottom, -bottom_slope), top

    def edges_hz(self) -> list[float]:
        return self.inner.edges_hz()


def passbands_hz(transform: Transform) -> list[Span]:
    """The stretches where |Ω| < 1; the first may start at 0 and the last may have no end."""
    stretches = [Span(*pair) for pair in pairwise([0.0, *transform.edges_hz(), np.inf])]
    omega_at_dc, _ = transform.omega(np.zeros(1))
    return stretches[0::2] if abs(omega_at_dc[0]) < 1 else stretches[1::2]
