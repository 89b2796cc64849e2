"""The tracking kernel: where the code loop locks, on every channel of one response or of thousands.

    R(t) = ∫ G(x) H(carrier + x) exp(j2πxt) dx    over the receiver's bandwidth, or its band

The response's bulk delay is taken out first, so a long cable costs no resolution.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from gnss_fe.arrays import Complexes, Flags, Floats, Integers
from gnss_fe.filter_response.response import Response, nonzero
from gnss_fe.ranging_error.lock_scan import Lock, scan_for_lock
from gnss_fe.ranging_error.lock_series import Series, lock_on_panels
from gnss_fe.ranging_error.quadrature import (
    Grid,
    Panels,
    SampleGrid,
    TooDetailedError,
    base_grid,
    even_grid,
    smooth_grid,
)
from gnss_fe.ranging_error.receiver import Loop

# Unit numbers in, the response of those units out.
Batch = Callable[[Integers], Response]

# From the cheapest to the dearest
_GRIDS = [(smooth_grid, points) for points in (32, 96)]
_GRIDS += [(even_grid, steps) for steps in (96, 160, 256, 416, 640, 1024, 1600)]
_PILOTS = 4  # units that show whether a grid is worth trying on the many
_WORTH_PILOTS = 4_000  # samples; fewer cost no more than the pilots would
_WORTH_EVEN_STEPS = 32  # units; fewer do not repay the grid's preparation
_CACHED_SAMPLES = 40_000  # so many at a time stay in the processor's cache
_UNITS_ON_PANELS = 10  # every unit has its sharp edges somewhere else, so few share a grid cheaply
_PROBES = np.linspace(0, 1, 5)  # across the main lobes
_SLOPE_STEP_HZ = 10.0  # to a neighbour of each probe; tells delays of up to 50 ms
_WIDEST_PLAIN_LOBE = 2.5  # chip rates; a faster subcarrier has side peaks that pass for the main one


def phasors(angle_rad: Floats) -> Complexes:
    """In single precision, which is ten times as quick as `exp`, and ample for noise and multipath."""
    found = np.empty(angle_rad.shape, np.complex64)
    angle_rad = angle_rad.astype(np.float32, copy=False)
    found.real, found.imag = np.cos(angle_rad), np.sin(angle_rad)
    return found


class Baseband:
    """A response with each unit's bulk delay and level divided out. One call of it gives those and the `samples`."""

    def __init__(self, response: Response, loop: Loop, units: int, frequency_hz: Floats) -> None:
        self.response, self.reference_hz = response, loop.received.center_hz
        lows_hz, highs_hz = loop.signal.carriers_hz + loop.lobes_hz / 2
        probes_hz = lows_hz[0] + _PROBES * (highs_hz[-1] - lows_hz[0])
        gain = response.gain(np.concatenate([probes_hz, probes_hz + _SLOPE_STEP_HZ, frequency_hz]))
        probed = np.where(np.isfinite(gain[..., :10]), gain[..., :10], np.zeros((units, 1)))
        # The median ignores a probe that falls on a notch or an ideal edge.
        turns_rad = np.sort(np.angle(probed[:, :5] * probed[:, 5:].conj()))
        # Rounded to a small part of the series' reach, so that many units share one row of phasors.
        grain_s = 0.02 / (2 * np.pi * loop.reach_hz)
        self.delay_s = grain_s * np.rint(turns_rad[:, 2:3] / (2 * np.pi * _SLOPE_STEP_HZ * grain_s))
        self.level = nonzero(np.abs(probed).max(axis=1, keepdims=True))
        self.samples = self._divided(gain[..., 10:], frequency_hz)

    def __call__(self, frequency_hz: Floats) -> Complexes:
        return self._divided(self.response.gain(frequency_hz), frequency_hz)

    def restored(self, lock: Lock, loop: Loop) -> Lock:
        """A lock on it, as one on the response itself: (units, channels)."""
        turn = np.exp(-2j * np.pi * self.delay_s * (loop.signal.carriers_hz - self.reference_hz))
        return Lock(lock.delay_s + self.delay_s, lock.prompt * turn * self.level, np.atleast_2d(lock.stable))

    def advances(self, lock_s: Floats, frequency_hz: Floats, rows: Flags | slice = slice(None)) -> Complexes:
        """What brings each channel's lock to a delay of zero, but for a constant phase: (channels, units, points)."""
        late_s = (lock_s - self.delay_s[rows]).T.astype(np.float32)
        return phasors(late_s[:, :, None] * (2 * np.pi * (frequency_hz - self.reference_hz)).astype(np.float32))

    def _divided(self, gain: Complexes, frequency_hz: Floats) -> Complexes:
        delays_s, which = np.unique(self.delay_s[:, 0], return_inverse=True)
        advance = np.exp(2j * np.pi * delays_s[:, None] * (frequency_hz - self.reference_hz))[which]
        return gain * advance * (1 / self.level)


def on_panels(response: Response, loop: Loop, units: int, base: Grid | None = None) -> tuple[Baseband, Panels]:
    base = base or base_grid(loop)
    baseband = Baseband(response, loop, units, base.frequency_hz)
    return baseband, Panels(baseband, loop, base, baseband.samples)


def on_sample_grids(
    batch: Batch, units: Integers, loop: Loop
) -> Iterator[tuple[SampleGrid, Integers, Baseband, Flags]]:
    """Some rows of `units` at a time, sampled on a grid, and which of them it follows. The others try the next."""
    rough = np.arange(len(units))
    for make_grid, size in _GRIDS:
        if not len(rough) or (make_grid is even_grid and len(units) < _WORTH_EVEN_STEPS):
            break
        grid = make_grid(loop, size)
        if len(rough) >= 8 * _PILOTS and len(rough) * size > _WORTH_PILOTS:
            pilots = Baseband(batch(units[rough[:_PILOTS]]), loop, _PILOTS, grid.frequency_hz)
            if grid.follows(pilots.samples).mean() < 0.5:
                continue
        followed = []
        for rows in np.array_split(rough, 1 + len(rough) * size // _CACHED_SAMPLES):
            baseband = Baseband(batch(units[rows]), loop, len(rows), grid.frequency_hz)
            followed.append(grid.follows(baseband.samples))
            yield grid, rows, baseband, followed[-1]
        rough = rough[~np.concatenate(followed)]


def in_small_groups(rows: Integers, work: Callable[[Integers], None]) -> None:
    """Work on panels, a few rows at a time. A row that is too detailed even alone is passed over."""
    for start in range(0, len(rows), _UNITS_ON_PANELS):
        group = rows[start : start + _UNITS_ON_PANELS]
        try:
            work(group)
        except TooDetailedError:  # each alone may need fewer panels
            for row in group[:, None] if len(group) > 1 else ():
                in_small_groups(row, work)


def track(response: Response, loop: Loop, always_scan: bool = False) -> Lock:
    """One response's lock on each channel. Raises TooDetailedError rather than under-resolve it."""
    baseband, panels = on_panels(response, loop, 1)
    always_scan |= loop.signal.modulation.main_lobe_chip_rates > _WIDEST_PLAIN_LOBE
    if always_scan or not (lock := lock_on_panels(loop, panels)).stable.all():
        grid, samples = panels.finest()
        lock = scan_for_lock(loop, grid, samples[0])
    lock = baseband.restored(lock, loop)
    return Lock(lock.delay_s[0], lock.prompt[0], lock.stable[0])


def track_batch(batch: Batch, units: Integers, loop: Loop) -> Floats:
    """Lock points in seconds, (units, channels). Each unit takes the quickest path that is right for it."""
    delay_s = np.full((len(units), len(loop.signal.carriers_hz)), np.nan)
    is_rough, series = np.ones(len(units), bool), cache(partial(Series, loop))
    for grid, rows, baseband, kept in on_sample_grids(batch, units, loop):
        delay_s[rows[kept]] = series(grid).lock_s(baseband.samples[kept]) + baseband.delay_s[kept]
        is_rough[rows[kept]] = False
    unsolved = np.isnan(delay_s).any(axis=1) & ~is_rough
    delay_s[is_rough] = lock_batch(batch, units[is_rough], loop).delay_s
    for row in np.flatnonzero(unsolved):
        delay_s[row] = track(batch(units[[row]]), loop).delay_s
    return delay_s


def lock_batch(batch: Batch, units: Integers, loop: Loop) -> Lock:
    """With the prompts too, (units, channels). It takes the path that is right for any unit, and is slower."""
    shape = len(units), len(loop.signal.carriers_hz)
    found = Lock(np.full(shape, np.nan), np.zeros(shape, complex), np.zeros(shape, bool))

    def keep(rows: Integers | int, lock: Lock) -> None:
        found.delay_s[rows], found.prompt[rows], found.stable[rows] = lock.delay_s, lock.prompt, lock.stable

    def solve(rows: Integers) -> None:
        baseband, panels = on_panels(batch(units[rows]), loop, len(rows))
        keep(rows, baseband.restored(lock_on_panels(loop, panels), loop))

    in_small_groups(np.arange(len(units)), solve)
    for row in np.flatnonzero(np.isnan(found.delay_s).any(axis=1)):
        keep(int(row), track(batch(units[[row]]), loop))
    return found
