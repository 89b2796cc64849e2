"""Where to sample a response so that its correlation integral comes out right.

All channels of a signal share one set of Gauss-Legendre panels. The panels end on each channel's
band limits, start narrow enough for the signal's spectrum, and are halved wherever the response
needs it. A batch needs far fewer samples than the spectrum does: it is sampled at Chebyshev points
if it is smooth, or else in even steps, and interpolated onto the panels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from gnss_fe.arrays import Complexes, Flags, Floats, Numbers
from gnss_fe.ranging_error.receiver import Loop

# Frequencies in; gains of shape (units, frequencies) out, near 1 at the carriers.
Sampler = Callable[[Floats], Numbers]

# On the last coefficients of a polynomial fit. It keeps the lock point within about 0.1 mm.
_TOLERANCE = 1e-6

# Steps twice as long may move a lock by this much. The steps themselves then err by a third of that, or less.
_COARSE_ERROR_S = 6e-12
_PROBE_ERROR = 2e-3
_PROBES = 6
_STENCIL = 6
_MOST_NODES = 200_000

_NODES, _WEIGHTS = legendre.leggauss(16)
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_NODES, 15))
# From samples on a panel's two halves to values on its own nodes that integrate every polynomial alike.
_TO_HALVES = legendre.legvander(np.append(_NODES - 1, _NODES + 1) / 2, 15) @ _TO_COEFFICIENTS
_FROM_HALVES = np.tile(_WEIGHTS / 2, 2)[:, None] * _TO_HALVES / _WEIGHTS


class TooDetailedError(Exception):
    """The response has more detail than the allowed number of samples resolves."""


class Grid:
    """The nodes and weights of panels, which are given as rows of (from, to)."""

    def __init__(self, panels_hz: Floats) -> None:
        half_hz = (panels_hz[:, 1:] - panels_hz[:, :1]) / 2
        self.panels_hz, self.weight_hz = panels_hz, (half_hz * _WEIGHTS).ravel()
        self.frequency_hz: Floats = (panels_hz[:, :1] + half_hz * (1 + _NODES)).ravel()

    def for_channels(self, loop: Loop) -> tuple[Floats, Complexes]:
        """Each node's offset from each carrier, and the share of the correlation it stands for: (channels, nodes)."""
        offset_hz = self.frequency_hz - loop.signal.carriers_hz[:, None]
        return offset_hz, loop.cross_spectrum_per_hz(self.frequency_hz) * self.weight_hz


@lru_cache(maxsize=256)
def base_grid(loop: Loop, degree: int = 0, echo_s: float = 0.0) -> Grid:
    """Panels that resolve the spectrum, the correlators, a polynomial across them all, and an echo that late."""
    lows_hz, highs_hz = loop.signal.carriers_hz + loop.windows_hz
    widest_hz = min(1.4 * loop.signal.chip_rate_hz / (1 + 2 * loop.spacing_chips), loop.received.width_hz / 16)
    widest_hz = min(widest_hz, 3 / (echo_s + loop.chip_s))
    panels_hz: list[tuple[float, float]] = []
    # A polynomial's wiggles crowd towards the ends, as Chebyshev points do.
    wiggles_hz = loop.received.center_hz + loop.received.width_hz / 2 * chebyshev.chebpts2(2 + degree // 6)[1:-1]
    for low, high in pairwise(np.unique([*lows_hz, *highs_hz, *wiggles_hz])):
        if np.any((lows_hz < (low + high) / 2) & ((low + high) / 2 < highs_hz)):
            panels_hz += pairwise(np.linspace(low, high, int(np.ceil((high - low) / widest_hz)) + 1))
    return Grid(np.array(panels_hz))


class Panels:
    """The base panels, halved until a polynomial follows every unit on each, or it is too narrow to matter."""

    def __init__(self, sampler: Sampler, loop: Loop, base: Grid, on_base: Numbers) -> None:
        panels_hz, samples = base.panels_hz, on_base.reshape(len(on_base), -1, len(_NODES))
        spare_panels = max(_MOST_NODES // len(_NODES) - len(panels_hz), 0)
        self._rounds: list[tuple[Floats, Complexes, Flags]] = []  # the panels, their samples, and which were halved
        while True:
            misfit = np.abs(samples @ _TO_COEFFICIENTS[-2:].T).max(axis=(0, 2))
            rough = misfit * (panels_hz[:, 1] - panels_hz[:, 0]) > _TOLERANCE * loop.signal.chip_rate_hz
            self._rounds.append((panels_hz, samples, rough))
            if not rough.any():
                break
            if (spare_panels := spare_panels - int(rough.sum())) < 0:
                raise TooDetailedError
            low, high = panels_hz[rough].T
            panels_hz = np.array([low, (low + high) / 2, (low + high) / 2, high]).T.reshape(-1, 2)
            samples = sampler(Grid(panels_hz).frequency_hz).reshape(len(on_base), -1, len(_NODES))

    def finest(self) -> tuple[Grid, Complexes]:
        """The nodes of the panels that were not halved, ascending, and the samples there."""
        panels_hz = np.concatenate([panels_hz[~rough] for panels_hz, _, rough in self._rounds])
        samples = np.concatenate([samples[:, ~rough] for _, samples, rough in self._rounds], axis=1)
        order = np.argsort(panels_hz[:, 0])
        return Grid(panels_hz[order]), samples[:, order].reshape(len(samples), -1)

    def folded(self, function: Callable[[Complexes], Numbers]) -> Numbers:
        """A function of the samples, as values on the base grid that give the same integrals against the spectrum."""
        values = function(self._rounds[-1][1])
        for _, samples, rough in self._rounds[-2::-1]:
            halves, values = values, function(samples)
            values[:, rough] = halves.reshape(len(values), -1, len(_FROM_HALVES)) @ _FROM_HALVES
        return values.reshape(len(values), -1)


@dataclass(frozen=True, eq=False)
class SampleGrid:
    """A few points across all of a signal's channels, from which a response is interpolated onto the panels."""

    frequency_hz: Floats
    base: Grid
    onto_base: Any  # a matrix of (base nodes, points), dense or sparse
    to_errors: Numbers  # (points, tests): each error as a share of what is allowed

    def follows(self, samples: Complexes) -> Flags:
        """For each unit, whether the interpolation is good enough."""
        return np.abs(samples @ self.to_errors).max(axis=1) < 1


@lru_cache(maxsize=64)
def smooth_grid(loop: Loop, points: int) -> SampleGrid:
    """Chebyshev points, judged by the last coefficients of the polynomial through them."""
    center_hz, half_hz = loop.received.center_hz, loop.received.width_hz / 2
    nodes, base = chebyshev.chebpts1(points), base_grid(loop, points)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, points - 1))
    onto_base = chebyshev.chebvander((base.frequency_hz - center_hz) / half_hz, points - 1) @ to_coefficients
    return SampleGrid(center_hz + half_hz * nodes, base, onto_base, to_coefficients[-4:].T / _TOLERANCE)


def _interpolation(at: Floats, steps: int, stride: int, points: int) -> Any:
    """From every `stride`-th of the points 0 to `steps`, by the polynomial through the nearest few."""
    from scipy.sparse import csr_array

    first = np.clip(np.floor(at / stride).astype(int) - _STENCIL // 2 + 1, 0, steps // stride + 1 - _STENCIL)
    offset, nodes = at / stride - first, np.arange(_STENCIL)
    weights = [np.prod([(offset - m) / (n - m) for m in nodes if m != n], axis=0) for n in nodes]
    columns = stride * (first[:, None] + nodes)
    return csr_array((np.ravel(weights, "F"), columns.ravel(), _STENCIL * np.arange(len(at) + 1)), (len(at), points))


@lru_cache(maxsize=64)
def even_grid(loop: Loop, steps: int) -> SampleGrid:
    """Even steps, for a response that no one polynomial follows. They are judged by what their error does to a lock."""
    start_hz, step_hz = loop.received.from_hz, loop.received.width_hz / steps
    probes_hz = loop.main_lobes.from_hz + loop.main_lobes.width_hz * (np.arange(1, _PROBES + 1) * 0.618034 % 1)
    frequency_hz = np.append(np.linspace(*loop.received, steps + 1), probes_hz)
    panels_hz = base_grid(loop).panels_hz
    pieces = (np.linspace(low, high, 2 + int((high - low) / (6 * step_hz))) for low, high in panels_hz)
    base = Grid(np.array([pair for edges_hz in pieces for pair in pairwise(edges_hz)]))
    fine, coarse = (
        _interpolation((base.frequency_hz - start_hz) / step_hz, steps, n, len(frequency_hz)) for n in (1, 2)
    )
    # An echo can alias onto both sets of steps alike, but not onto the probes between them as well.
    at_probes = _interpolation((probes_hz - start_hz) / step_hz, steps, 1, len(frequency_hz)).toarray()
    at_probes[:, -_PROBES:] -= np.eye(_PROBES)

    offset_hz, power = base.for_channels(loop)
    early_less_late = loop.correlators(offset_hz)[1] * power
    slope_per_s = np.abs((early_less_late * 2 * np.pi * offset_hz).sum(axis=1)).min()
    to_lock_error_s = (fine - coarse).T @ early_less_late.T / slope_per_s
    to_errors = np.hstack([to_lock_error_s / _COARSE_ERROR_S, at_probes.T / _PROBE_ERROR])
    return SampleGrid(frequency_hz, base, fine, to_errors)
