"""A stage known only from a trace."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from numpy.polynomial import legendre

from gnss_fe.arrays import Complexes, Flags, Floats
from gnss_fe.filter_response.measured.fitting import Spline, fit_spline, is_fine, neighbouring_steps_hz, scatter
from gnss_fe.filter_response.measured.tabulation import Tabulator
from gnss_fe.filter_response.network.two_port import Scattering, TwoPort
from gnss_fe.filter_response.response import DB_PER_NEPER, GAIN_FLOOR_DB, Response, Span
from gnss_fe.formatting import first_few

# The automatic aperture is the narrowest that brings the group delay's noise down to this, up to a cap.
_DELAY_NOISE_S = 0.07e-9
_WIDEST_APERTURE_HZ = 1.5e6

_GAP_STEPS = 10
_LEAST_GAP_HZ = 2e6

_NODES, _WEIGHTS = legendre.leggauss(24)


@dataclass(frozen=True, eq=False)
class Trace:
    """One transmission, at strictly ascending frequencies."""

    frequency_hz: Floats
    level_np: Floats  # ln|H|
    phase_rad: Floats  # unwrapped

    @classmethod
    def of_gain(cls, frequency_hz: Floats, gain: Complexes) -> "Trace":
        level_np = np.log(np.maximum(np.abs(gain), 10 ** (GAIN_FLOOR_DB / 20)))
        # A point that hits a null exactly says nothing of its neighbours, and would make a spline ring.
        level_np[1:-1] = np.maximum(level_np[1:-1], np.minimum(level_np[:-2], level_np[2:]) - 60 / DB_PER_NEPER)
        return cls(frequency_hz, level_np, np.unwrap(np.angle(gain)))

    @property
    def span(self) -> Span:
        return Span(float(self.frequency_hz[0]), float(self.frequency_hz[-1]))

    @cached_property
    def pieces(self) -> list[Span]:
        """The stretches that were measured. A step far longer than those on both sides of it is a gap."""
        steps_hz = np.diff(self.frequency_hz)
        is_gap = steps_hz > np.maximum(_GAP_STEPS * neighbouring_steps_hz(self.frequency_hz).max(axis=0), _LEAST_GAP_HZ)
        gaps = np.flatnonzero(is_gap & (len(steps_hz) >= 8))
        starts_hz, stops_hz = self.frequency_hz[np.append(0, gaps + 1)], self.frequency_hz[np.append(gaps, -1)]
        return [Span(*pair) for pair in np.c_[starts_hz, stops_hz][stops_hz > starts_hz].tolist()]

    @property
    def coverage(self) -> str:
        return first_few([str(piece) for piece in self.pieces], 6)

    def within_db(self, depth_db: float) -> Flags:
        """The points at most this far below the highest."""
        return self.level_np >= self.level_np.max() - depth_db / DB_PER_NEPER

    @cached_property
    def step_hz(self) -> float:
        """The usual step in the passband."""
        return float(np.median(np.gradient(self.frequency_hz)[self.within_db(6)]))

    @cached_property
    def phase_noise_rad(self) -> float:
        """The standard deviation of the passband's phase about a smooth curve; 0 where it is lost in the bends."""
        return scatter(self.frequency_hz, self.phase_rad, self.within_db(6))

    @property
    def delay_s(self) -> float:
        """The usual delay in the passband."""
        passband = self.within_db(6)
        return float(np.median(np.gradient(self.phase_rad, self.frequency_hz)[passband]) / (-2 * np.pi))

    def automatic_aperture_hz(self) -> float:
        # A line through n points across A has a slope error of σ·√(12/n)/A.
        needed_hz = (12 * self.step_hz * (self.phase_noise_rad / (2 * np.pi * _DELAY_NOISE_S)) ** 2) ** (1 / 3)
        return min(needed_hz, _WIDEST_APERTURE_HZ)


class Measured(Response):
    """Splines of the log-magnitude and the unwrapped phase. It never extrapolates.

    The aperture smooths only the slope. The gain, and so the code bias, does not depend on it.
    """

    def __init__(self, trace: Trace, aperture_hz: float | None = None, blocks_outside: bool = False) -> None:
        from scipy.interpolate import PchipInterpolator

        self.trace = trace
        wanted_hz = trace.automatic_aperture_hz() if aperture_hz is None else aperture_hz
        # An aperture of under two steps holds nothing to average: the slope is then the spline's own.
        self.aperture_hz = wanted_hz if wanted_hz >= 2 * trace.step_hz else 0.0
        self._blocks_outside = blocks_outside
        self._tables = Tabulator(trace.pieces, trace.delay_s)

        magnitude = np.exp(trace.level_np - trace.level_np.max())
        self._phase = fit_spline(trace.frequency_hz, trace.phase_rad, magnitude)
        if is_fine(trace.frequency_hz):
            self._level = fit_spline(trace.frequency_hz, trace.level_np, magnitude)
        else:  # a cubic spline would overshoot at a steep skirt, and invent gain
            self._level = PchipInterpolator(trace.frequency_hz, trace.level_np)

    def _only_inside(self, values: Complexes, frequency_hz: Floats) -> Complexes:
        edges_hz = (np.array(self.trace.pieces) + np.array([-1e-3, 1e-3])).ravel()
        inside = np.searchsorted(edges_hz, frequency_hz) % 2 == 1
        return np.where(inside, values, 0 if self._blocks_outside else complex(np.nan, np.nan))

    def gain(self, frequency_hz: Floats) -> Complexes:
        return self._tables.at(self._gain, frequency_hz)

    def _gain(self, frequency_hz: Floats) -> Complexes:
        at_hz = np.clip(frequency_hz, *self.trace.span)
        return self._only_inside(np.exp(self._level(at_hz) + 1j * self._phase(at_hz)), frequency_hz)

    def log_slope(self, frequency_hz: Floats) -> Complexes:
        return self._tables.at(self._log_slope, frequency_hz)

    def _log_slope(self, frequency_hz: Floats) -> Complexes:
        at_hz = np.clip(frequency_hz, *self.trace.span)
        if not self.aperture_hz:
            return self._only_inside(self._level(at_hz, 1) + 1j * self._phase(at_hz, 1), frequency_hz)
        # The least-squares slope across the aperture, which the ends of the trace cut short.
        low_hz, high_hz = (np.clip(at_hz + side * self.aperture_hz / 2, *self.trace.span) for side in (-1, 1))
        half_hz = (high_hz - low_hz) / 2
        nodes_hz = low_hz[..., None] + half_hz[..., None] * (1 + _NODES)
        moment = (self._level(nodes_hz) + 1j * self._phase(nodes_hz)) @ (_NODES * _WEIGHTS)
        return self._only_inside(1.5 * moment / half_hz, frequency_hz)

    def landmarks_hz(self) -> Floats:
        return self.trace.frequency_hz

    def spans_hz(self) -> list[Span]:
        if self._blocks_outside:
            return [Span(*pair) for pair in pairwise([0.0, *chain(*self.trace.pieces), np.inf])]
        return self.trace.pieces


class MeasuredTwoPort(Measured, TwoPort):
    """With its reflections, whose splines are fitted only if it is connected to something."""

    def __init__(
        self,
        trace: Trace,
        s: Complexes,
        reference_ohm: tuple[float, float],
        aperture_hz: float | None,
        blocks_outside: bool,
    ) -> None:
        super().__init__(trace, aperture_hz, blocks_outside)
        self.reference_ohm, self._s = reference_ohm, s

    @cached_property
    def _entries(self) -> list[tuple[float, Spline, Spline]]:
        """These pass through zero, where a phase jumps. So each is fitted in two parts, less its steady rotation."""
        s, frequency_hz = self._s, self.trace.frequency_hz
        weights, entries = np.abs(s[:, 1, 0]) + 1e-15, []
        for values in (s[:, 0, 0], s[:, 0, 1] * s[:, 1, 0], s[:, 1, 1]):
            turns = values[1:] * values[:-1].conj()
            rate = np.average(np.angle(turns) / np.diff(frequency_hz), weights=np.abs(turns) * weights[1:] + 1e-99)
            steady = values * np.exp(-1j * rate * frequency_hz)
            real, imaginary = (fit_spline(frequency_hz, part, weights) for part in (steady.real, steady.imag))
            entries.append((float(rate), real, imaginary))
        return entries

    def _entry(self, index: int, frequency_hz: Floats) -> Complexes:
        (rate, real, imaginary), at_hz = self._entries[index], np.clip(frequency_hz, *self.trace.span)
        return (real(at_hz) + 1j * imaginary(at_hz)) * np.exp(1j * rate * at_hz)

    def _all(self, frequency_hz: Floats) -> Complexes:
        s11, round_trip, s22 = (self._entry(index, frequency_hz) for index in range(3))
        return np.array([s11, self._gain(frequency_hz), round_trip, s22])

    def scattering(self, frequency_hz: Floats) -> Scattering:
        return Scattering(*self._tables.at(self._all, frequency_hz))
