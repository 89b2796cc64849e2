"""A file's splines, tabulated once for all the units that shift it in frequency."""

from collections.abc import Callable

import numpy as np

from gnss_fe.arrays import Complexes, Floats
from gnss_fe.filter_response.memory import remembered
from gnss_fe.filter_response.response import Span

_WIDEST_STEP_HZ = 4e3
_TURN_RAD = 2e-3  # of the phase in one step; a chord then falls short of the arc by 5e-7
_BLOCK = 2048  # steps; a table starts and ends on a multiple of these, so that batches share it
_MOST_STEPS = 65_536
_LEAST_UNITS = 4


class Tabulator:
    def __init__(self, pieces: list[Span], delay_s: float) -> None:
        self._pieces = pieces
        self._step_hz = min(_WIDEST_STEP_HZ, _TURN_RAD / (2 * np.pi * abs(delay_s) + 1e-12))

    def at(self, function: Callable[[Floats], Complexes], frequency_hz: Floats) -> Complexes:
        """`function` of the frequencies: from a table, if they are those of many units and lie within the data."""
        if np.ndim(frequency_hz) < 2:
            return remembered(self, (function.__name__, frequency_hz), lambda: function(frequency_hz)).copy()
        if len(frequency_hz) < _LEAST_UNITS or not frequency_hz.size:
            return function(frequency_hz)
        low_hz, high_hz = frequency_hz.min(), frequency_hz.max()
        first, last = (_BLOCK * int(edge_hz / self._step_hz // _BLOCK) for edge_hz in (low_hz, high_hz))
        inner = Span(low_hz - self._step_hz, high_hz + self._step_hz)
        if last - first > _MOST_STEPS or not any(piece.holds(inner) for piece in self._pieces):
            return function(frequency_hz)

        def tabulate() -> Complexes:
            values = function(self._step_hz * np.arange(first, last + _BLOCK + 3))
            return np.array([values[..., :-1], np.diff(values)])

        table = remembered(self, (function.__name__, first, last), tabulate)
        place = frequency_hz * (1 / self._step_hz) - first
        index = place.astype(np.intp)
        found = table[1].take(index, axis=-1)
        found *= place - index
        found += table[0].take(index, axis=-1)
        return found
