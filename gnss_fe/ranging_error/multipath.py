"""How far one echo pulls a locked loop, for every extra path up to the longest.

The correlation is tabulated once, in even steps of delay about the lock point. An echo that is a whole number of steps
late is the same table, shifted. So no further integral is needed, for any path.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gnss_fe.arrays import Complexes, Floats, Integers
from gnss_fe.filter_response.response import Response
from gnss_fe.ranging_error.quadrature import Grid, base_grid
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import Batch, in_small_groups, on_panels, phasors

_STEPS_A_CYCLE = 12  # of the fastest frequency that is received
_STEPS_A_SPACING = 100  # enough for the corners of a correlation that no band limit has rounded
_LEAST_PATHS = 16
_BLOCK = 32  # steps of the table that are worked out at a time
_FURTHEST_CHIPS = 2  # a loop that is pulled further has lost the signal


class Echo(NamedTuple):
    amplitude: float  # against the direct signal's
    longest_s: float


@lru_cache(maxsize=16)
def _weights(loop: Loop, echo_s: float) -> tuple[Grid, Complexes]:
    """Of U and V: (2, channels, nodes)."""
    grid = base_grid(loop, 0, echo_s)
    offset_hz, power = grid.for_channels(loop)
    return grid, (loop.correlators(offset_hz)[1:] * power).astype(np.complex64)


def _table(loop: Loop, grid: Grid, terms: Complexes, step_s: float, first: int, last: int) -> Complexes:
    """U and V at these steps from the lock point, and those between: (2, channels, steps)."""
    turn_rad = 2 * np.pi * step_s * (grid.frequency_hz - loop.received.center_hz)
    # Summed in double precision, so that no digit of a result depends on how BLAS shares out the work.
    block, flat = phasors(np.outer(turn_rad, np.arange(_BLOCK))).astype(complex), terms.reshape(-1, len(turn_rad))
    sums = np.hstack([(flat * phasors(start * turn_rad)) @ block for start in range(first, last + 1, _BLOCK)])
    # The echo's phase is that of its carrier, and not of the middle of the band.
    own_rad = 2 * np.pi * step_s * np.outer(loop.received.center_hz - loop.signal.carriers_hz, range(first, last + 1))
    return sums[:, : last + 1 - first].reshape(2, *own_rad.shape).astype(np.complex64) * phasors(own_rad)


def _errors(table: Complexes, amplitude: float, reach: int) -> Floats:
    """The discriminator at each step within reach, with the echo in each phase: (steps, channels, 2, paths)."""
    u, v = np.moveaxis(sliding_window_view(table, table.shape[-1] - 2 * reach, axis=-1)[..., ::-1], 2, 1)
    alone = sliding_window_view((table[0] * table[1].conj()).real, u.shape[-1], axis=-1)[..., ::-1].swapaxes(0, 1)
    across = amplitude * (u * v[..., :1].conj() + v * u[..., :1].conj()).real
    apart = alone[..., :1] + amplitude**2 * alone
    # An unstable lock, which is reported as a doubt, is followed as if it were stable.
    return (
        np.stack([apart + across, apart - across], axis=2) * np.sign(alone[reach + 1] - alone[reach - 1])[:, :1, None]
    )


def _rest_steps(errors: Floats) -> Floats | None:
    """Where a loop that starts in the middle comes to rest; None if that lies out of reach on any path."""
    reach = len(errors) // 2
    is_late = errors[reach] < 0
    is_past = np.where(is_late, errors[reach + 1 : -1] >= 0, errors[reach - 1 : 0 : -1] < 0)
    if not is_past.any(axis=0).all():
        return None
    passed = is_past.argmax(axis=0)
    left = np.where(is_late, passed, -passed - 1)
    before, start, stop, after = np.take_along_axis(errors, reach + left + np.arange(-1, 3)[:, None, None, None], 0)
    bend, twist = (before + stop) / 2 - start, (after - before) / 6 + (start - stop) / 2
    share = start / (start - stop)
    for _ in range(3):  # on the cubic through those four, with the chord's slope
        share = ((start + share * (share - 1) * (bend + twist * (share + 1))) / (start - stop)).clip(0, 1)
    return np.asarray(left + share)


def _halved(shifts: Floats) -> Floats:
    """With a point between each two. The harmonic mean of the bends follows a curve, and overshoots no jump."""
    bends = np.diff(shifts, 2)
    bends = np.concatenate([bends[..., :1], bends, bends[..., -1:]], axis=-1)
    product, total = bends[..., 1:] * bends[..., :-1], bends[..., 1:] + bends[..., :-1]
    bend = np.divide(2 * product, total, out=np.zeros_like(total), where=product > 0)
    finer = shifts.repeat(2, axis=-1)[..., :-1]
    finer[..., 1::2] = (shifts[..., 1:] + shifts[..., :-1]) / 2 - bend / 8
    return finer


def _shifts_s(loop: Loop, grid: Grid, terms: Complexes, echo: Echo) -> Floats:
    """Of one unit: (channels, 2, paths)."""
    spacing_s = loop.spacing_chips * loop.chip_s
    longest_step_s = max(1 / (_STEPS_A_CYCLE * loop.reach_hz), spacing_s / _STEPS_A_SPACING)
    paths = max(math.ceil(echo.longest_s / longest_step_s), _LEAST_PATHS)
    step_s = echo.longest_s / paths
    # With no band limit, the pull is half the spacing times the echo's amplitude.
    reach = 4 + int(min(echo.amplitude * spacing_s / 2, echo.longest_s) / step_s)
    while True:
        table = _table(loop, grid, terms, step_s, -paths - reach, reach)
        if (steps := _rest_steps(_errors(table, echo.amplitude, reach))) is not None:
            return step_s * _halved(_halved(steps - steps[..., :1]))
        if (reach - 4) * step_s > _FURTHEST_CHIPS * loop.chip_s:
            return np.full((terms.shape[1], 2, 4 * paths + 1), np.nan)
        reach *= 2


def envelopes_s(response: Response, loop: Loop, lock_s: Floats, echo: Echo) -> Floats:
    """The lock point's shift, for an echo in phase and in opposite phase: (units, channels, 2, paths).

    The paths run evenly from none to the longest.
    """
    grid, weights = _weights(loop, echo.longest_s)
    baseband, panels = on_panels(response, loop, len(lock_s), grid)
    at_lock = baseband.advances(lock_s, grid.frequency_hz) * panels.folded(np.copy).astype(np.complex64)
    return np.array([_shifts_s(loop, grid, weights * each, echo) for each in at_lock.swapaxes(0, 1)])


def multipath_batch(batch: Batch, units: Integers, loop: Loop, lock_s: Floats, echo: Echo) -> Floats:
    """The largest shift, and the mean over the paths of the larger of the two: (2, units, channels)."""
    found_s = np.full((2, *lock_s.shape), np.nan)

    def work(rows: Integers) -> None:
        larger_s = np.abs(envelopes_s(batch(units[rows]), loop, lock_s[rows], echo)).max(axis=2)
        found_s[:, rows] = larger_s.max(axis=-1), np.trapezoid(larger_s, dx=1 / (larger_s.shape[-1] - 1))

    in_small_groups(np.flatnonzero(np.isfinite(lock_s).all(axis=1)), work)
    return found_s
