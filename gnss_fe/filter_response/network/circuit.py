"""A linear circuit as a two-port."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gnss_fe.arrays import Complexes, Floats
from gnss_fe.filter_response.memory import remembered
from gnss_fe.filter_response.network.elimination import Elimination, SingularError, TooDenseError
from gnss_fe.filter_response.network.nodal import USUAL_HZ, Equations
from gnss_fe.filter_response.network.two_port import REFERENCE_OHM, Scattering, TwoPort
from gnss_fe.filter_response.response import nonzero

_LEAST_HZ = 1.0  # stands in for DC, where a node between capacitors has no voltage of its own
_BLOCK_POINTS = 8_192  # so that the arrays stay in the cache
_BLOCK_VALUES = 4_000_000  # 64 MB

_SURVEY_HZ = np.geomspace(1e4, 2e10, 1500)
_AROUND_A_POLE = np.array([-8, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 8])  # in its half-widths
_MOST_STEP = 0.2  # of ln S21, between landmarks
_MOST_LANDMARKS = 20_000


@dataclass(frozen=True, eq=False)
class Circuit(TwoPort):
    equations: Equations
    values: Sequence[Any]  # for each component, a number or a column of units; complex for a lossy L or C

    def __post_init__(self) -> None:
        object.__setattr__(self, "reference_ohm", self.equations.reference_ohm)

    def _elimination(self, frequency_hz: Floats) -> Elimination:
        try:
            return self.equations.elimination(float(np.abs(frequency_hz).mean()))
        except (SingularError, TooDenseError):  # at that frequency alone, or the circuit would have been refused
            return self.equations.elimination()

    def scattering(self, frequency_hz: Floats) -> Scattering:
        solved = remembered(self.equations, (frequency_hz, *self.values), lambda: self._solve(frequency_hz))
        return Scattering(*solved.copy())

    def _solve(self, frequency_hz: Floats) -> Complexes:
        shape = np.broadcast_shapes(np.shape(frequency_hz), *{np.shape(value) for value in self.values})
        is_known = np.isfinite(frequency_hz)
        frequency_hz = np.where(is_known, np.where(np.abs(frequency_hz) < _LEAST_HZ, _LEAST_HZ, frequency_hz), USUAL_HZ)
        grid_hz, units = np.atleast_1d(frequency_hz), shape[:-1]
        solved = np.empty((2, 2, *units, grid_hz.shape[-1]), complex)
        points = min(_BLOCK_POINTS, _BLOCK_VALUES // self.equations.elimination().entries)
        width = max(1, points // max(1, math.prod(units)))
        for left in range(0, grid_hz.shape[-1], width):
            block_hz, block = grid_hz[..., left : left + width], solved[..., left : left + width]
            block[:] = self._elimination(block_hz).solve(self.equations.matrix(block_hz, self.values), block.shape[2:])
        solved = solved.reshape(2, 2, *shape)
        if not is_known.all():
            solved = np.where(is_known, solved, np.nan)
        first, second = (2 * REFERENCE_OHM / ohm for ohm in self.reference_ohm)
        s21, s12 = (np.sqrt(first * second) * each for each in (solved[1, 0], solved[0, 1]))
        return np.array([first * solved[0, 0] - 1, s21, s21 * s12, second * solved[1, 1] - 1])

    def landmarks_hz(self) -> Floats:
        return self._landmarks_hz

    @cached_property
    def peak_db(self) -> float:
        return float(np.nanmax(self.gain_db(self.landmarks_hz())))

    def _poles_hz(self) -> Complexes:
        """As complex frequencies: the centre, and the half-width as the imaginary part."""
        from scipy.sparse import csc_array, linalg

        own = self.equations
        linear = Equations(own.components, own.ports, own.reference_ohm, linear_in_frequency=True)

        def matrix(frequency_hz: complex) -> Any:
            entries = linear.matrix(frequency_hz, self.values)
            rows, columns = np.array(list(entries), np.intc).T
            return csc_array((np.array(list(entries.values()), complex), (rows, columns)))[: linear.size, : linear.size]

        # Shifted and inverted, the poles near the bands come out best. No passive circuit has one at the shift.
        shift_hz = USUAL_HZ * (1 - 0.1j)
        shifted = matrix(shift_hz)
        slope = shifted - matrix(0.0)
        reactive = np.unique(slope.nonzero()[1])
        try:
            inverses = np.linalg.eigvals(linalg.splu(shifted).solve(slope[:, reactive].toarray())[reactive])
        except (RuntimeError, ValueError):
            return np.empty(0, complex)
        poles_hz: Complexes = shift_hz * (1 - 1 / inverses[np.abs(inverses) > 1e-4])
        return poles_hz

    @cached_property
    def _landmarks_hz(self) -> Floats:
        if any(np.ndim(value) for value in self.values):
            return Circuit(self.equations, [np.ravel(value)[0] for value in self.values]).landmarks_hz()
        poles_hz = self._poles_hz()
        # A mode that no port damps shows at no port, and the equations are singular on it.
        poles_hz = poles_hz[np.abs(poles_hz.imag) > 1e-10 * np.abs(poles_hz), None]
        near_hz = (poles_hz.real + poles_hz.imag * _AROUND_A_POLE).ravel()
        grid_hz = np.union1d(_SURVEY_HZ, near_hz[(near_hz > _SURVEY_HZ[0]) & (near_hz < _SURVEY_HZ[-1])])
        gain = nonzero(self.gain(grid_hz))
        # Lines resonate too, and their poles are no eigenvalues: halve the steps over which much changes.
        for _ in range(12):
            with np.errstate(all="ignore"):
                steep = np.abs(np.log(gain[1:] / gain[:-1])) > _MOST_STEP
                at = np.flatnonzero(steep & (np.abs(gain[1:]) > 1e-7 * np.nanmax(np.abs(gain), initial=0)))
            if not 0 < len(at) < _MOST_LANDMARKS - len(grid_hz):
                break
            middles_hz = (grid_hz[at] + grid_hz[at + 1]) / 2
            grid_hz = np.insert(grid_hz, at + 1, middles_hz)
            gain = np.insert(gain, at + 1, nonzero(self.gain(middles_hz)))
        return grid_hz
