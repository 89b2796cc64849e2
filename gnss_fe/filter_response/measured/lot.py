"""Measured units as one batch, and how far they resemble one another."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gnss_fe.arrays import Complexes, Flags, Floats
from gnss_fe.filter_response.measured.trace import Measured, MeasuredTwoPort, Trace
from gnss_fe.filter_response.network.two_port import Scattering, TwoPort
from gnss_fe.filter_response.response import DB_PER_NEPER, Span, intersect

# Units of one part agree with their median so well.
_ALIKE_CENTER, _ALIKE_WIDTH = 0.1, 0.05  # of the passband's width
_ALIKE_LEVEL_DB = 1.0
_ALIKE_DELAY, _ALIKE_DELAY_S = 0.1, 0.3e-9


class Lot(TwoPort):
    """A row for each unit. It has reflections if all its units do."""

    def __init__(self, units: Sequence[Measured]) -> None:
        self._units = units
        self.reference_ohm = getattr(units[0], "reference_ohm", self.reference_ohm)
        self.aperture_hz = max(unit.aperture_hz for unit in units)

    def _rows(self, of_unit: Callable[[Any, Floats], Any], frequency_hz: Floats) -> Complexes:
        rows_hz = np.broadcast_to(frequency_hz, (len(self._units), frequency_hz.shape[-1]))
        return np.stack([of_unit(unit, row_hz) for unit, row_hz in zip(self._units, rows_hz, strict=True)], axis=-2)

    def gain(self, frequency_hz: Floats) -> Complexes:
        return self._rows(Measured.gain, frequency_hz)

    def log_slope(self, frequency_hz: Floats) -> Complexes:
        return self._rows(Measured.log_slope, frequency_hz)

    def scattering(self, frequency_hz: Floats) -> Scattering:
        return Scattering(*self._rows(MeasuredTwoPort.scattering, frequency_hz))

    def spans_hz(self) -> list[Span]:
        return intersect(unit.spans_hz() for unit in self._units)


def _passband(trace: Trace) -> Span:
    """From the first point within 3 dB of the highest to the last."""
    return Span(*trace.frequency_hz[trace.within_db(3)][[0, -1]])


def _shapes(traces: Sequence[Trace]) -> Complexes:
    """Each trace's level and phase, less its mean delay, across the passbands of a middling one."""
    middling = sorted(traces, key=lambda trace: _passband(trace).center_hz)[len(traces) // 2]
    passing = middling.within_db(3)
    points = np.flatnonzero(passing)[:: 1 + passing.sum() // 64]
    grid_hz = middling.frequency_hz[points]
    levels_np, phases_rad = (
        np.array([np.interp(grid_hz, trace.frequency_hz, getattr(trace, name)) for trace in traces])
        for name in ("level_np", "phase_rad")
    )
    # Each passband has its own constant: across a stopband, noise decides how the phase unwraps.
    bands = np.cumsum(~passing)[points]
    line = np.column_stack([bands[:, None] == np.unique(bands), (grid_hz - grid_hz.mean()) / 1e7])
    return levels_np + 1j * (phases_rad - phases_rad @ np.linalg.pinv(line).T @ line.T)


def departures_from_median(traces: Sequence[Trace]) -> Floats:
    """For each trace, the rms by which its passband differs from the median one, in nepers and radians."""
    own = _shapes(traces)
    return np.sqrt(np.mean(np.abs(own - np.median(own.real, axis=0) - 1j * np.median(own.imag, axis=0)) ** 2, axis=1))


def like_the_median(traces: Sequence[Trace]) -> Flags:
    """Which have about the median's passband, loss and delay, as units of one part do."""
    figures = np.array(
        [
            (band.center_hz, band.width_hz, DB_PER_NEPER * trace.level_np.max(), trace.delay_s)
            for trace, band in zip(traces, map(_passband, traces), strict=True)
        ]
    )
    _, width_hz, _, delay_s = median = np.median(figures, axis=0)
    step_hz = np.median([trace.step_hz for trace in traces])
    allowed = [
        _ALIKE_CENTER * width_hz,
        _ALIKE_WIDTH * width_hz + step_hz,
        _ALIKE_LEVEL_DB,
        _ALIKE_DELAY * abs(delay_s) + _ALIKE_DELAY_S,
    ]
    return np.all(np.abs(figures - median) <= allowed, axis=1)
