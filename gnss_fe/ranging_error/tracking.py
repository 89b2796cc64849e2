"""The tracking kernel: where the code loop locks, on every channel of one response or of thousands.

    R(t) = ∫ G(x) H(carrier + x) exp(j2πxt) dx    over the receiver's bandwidth, or its band

The response's bulk delay is taken out first, so a long cable costs no resolution.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np

from gnss_fe.arrays import Complexes, Floats, Integers
from gnss_fe.filter_response.response import Response, nonzero
from gnss_fe.ranging_error.lock_scan import Lock, scan_for_lock
from gnss_fe.ranging_error.lock_series import Series, lock_on_base
from gnss_fe.ranging_error.quadrature import (
    EvenGrid,
    Panels,
    SmoothGrid,
    TooDetailedError,
    base_grid,
    even_grid,
    smooth_grid,
)
from gnss_fe.ranging_error.receiver import Loop

# Unit numbers in, the response of those units out.
Batch = Callable[[Integers], Response]

# From the cheapest to the dearest
_GRIDS: tuple[tuple[Callable[[Loop, int], SmoothGrid | EvenGrid], int], ...] = (
    (smooth_grid, 32),
    (smooth_grid, 96),
    *((even_grid, steps) for steps in (96, 160, 256, 416, 640, 1024, 1600)),
)
_PILOTS = 4
_WORTH_EVEN_STEPS = 32  # units; fewer do not repay the grid's preparation
_CACHED_SAMPLES = 40_000  # so many at a time stay in the processor's cache
_UNITS_ON_PANELS = 10  # every unit has its sharp edges somewhere else, so few share a grid cheaply
_SLOPE_STEP_HZ = 10.0  # tells delays of up to 50 ms
_WIDEST_PLAIN_LOBE = 2.5  # chip rates; a faster subcarrier has side peaks that pass for the main one


@lru_cache(maxsize=256)
def _probes_hz(loop: Loop) -> Floats:
    """Five across the main lobes, and a neighbour of each for the slope."""
    lows_hz, highs_hz = loop.signal.carriers_hz + loop.lobes_hz / 2
    return np.add.outer([0, _SLOPE_STEP_HZ], np.linspace(lows_hz[0], highs_hz[-1], 5)).ravel()


class _Baseband:
    """A response with each unit's bulk delay and level divided out. One call of it gives those and the `samples`."""

    def __init__(self, response: Response, loop: Loop, units: int, frequency_hz: Floats) -> None:
        self._response, self.reference_hz = response, loop.received.center_hz
        gain = np.atleast_2d(response.gain(np.concatenate([_probes_hz(loop), frequency_hz])))
        probed = np.where(np.isfinite(gain[:, :10]), gain[:, :10], np.zeros((units, 1)))
        # The median ignores a probe that falls on a notch or an ideal edge.
        turns_rad = np.sort(np.angle(probed[:, :5] * probed[:, 5:].conj()))
        # Rounded to a small part of the series' reach, so that many units share one row of phasors.
        grain_s = 0.02 / (2 * np.pi * loop.reach_hz)
        self.delay_s = grain_s * np.rint(turns_rad[:, 2:3] / (2 * np.pi * _SLOPE_STEP_HZ * grain_s))
        self.level = nonzero(np.abs(probed).max(axis=1, keepdims=True))
        self.samples = self._divided(gain[:, 10:], frequency_hz)

    def __call__(self, frequency_hz: Floats) -> Complexes:
        return self._divided(self._response.gain(frequency_hz), frequency_hz)

    def _divided(self, gain: Complexes, frequency_hz: Floats) -> Complexes:
        delays_s, which = np.unique(self.delay_s[:, 0], return_inverse=True)
        advance = np.exp(2j * np.pi * delays_s[:, None] * (frequency_hz - self.reference_hz))[which]
        return gain * advance * (1 / self.level)


def _on_panels(response: Response, loop: Loop, units: int) -> tuple[_Baseband, Panels]:
    baseband = _Baseband(response, loop, units, base_grid(loop).frequency_hz)
    return baseband, Panels(baseband, loop, baseband.samples)


def _by_series(loop: Loop, panels: Panels) -> Lock:
    return lock_on_base(loop, panels.folded(np.copy), panels.folded(np.abs))


def track(response: Response, loop: Loop, always_scan: bool = False) -> Lock:
    """One response's lock on each channel. Raises TooDetailedError rather than under-resolve it."""
    baseband, panels = _on_panels(response, loop, 1)
    always_scan |= loop.signal.modulation.main_lobe_chip_rates > _WIDEST_PLAIN_LOBE
    if not always_scan and (quick := _by_series(loop, panels)).stable.all():
        lock = Lock(quick.delay_s[0], quick.prompt[0], quick.stable[0])
    else:
        grid, samples = panels.finest()
        lock = scan_for_lock(loop, grid, samples[0])
    bulk_s = baseband.delay_s.item()
    turn = np.exp(-2j * np.pi * bulk_s * (loop.signal.carriers_hz - baseband.reference_hz))
    return Lock(lock.delay_s + bulk_s, lock.prompt * turn * baseband.level.item(), lock.stable)


def track_batch(batch: Batch, units: Integers, loop: Loop) -> Floats:
    """Lock points in seconds, (units, channels). Each unit takes the quickest path that is right for it."""
    delay_s = np.full((len(units), len(loop.signal.carriers_hz)), np.nan)
    rough = np.arange(len(units))
    for make_grid, size in _GRIDS:
        if not len(rough) or (make_grid is even_grid and len(units) < _WORTH_EVEN_STEPS):
            break
        grid = make_grid(loop, size)
        if len(rough) >= 8 * _PILOTS:  # a few units show whether this grid is worth trying on the many
            pilots = _Baseband(batch(units[rough[:_PILOTS]]), loop, _PILOTS, grid.frequency_hz)
            if grid.follows(pilots.samples).mean() < 0.5:
                continue
        followed, series = [], Series(loop, grid)
        for rows in np.array_split(rough, 1 + len(rough) * size // _CACHED_SAMPLES):
            baseband = _Baseband(batch(units[rows]), loop, len(rows), grid.frequency_hz)
            followed.append(kept := grid.follows(baseband.samples))
            delay_s[rows[kept]] = series.lock_s(baseband.samples[kept]) + baseband.delay_s[kept]
        rough = rough[~np.concatenate(followed)]
    for start in range(0, len(rough), _UNITS_ON_PANELS):
        rows = rough[start : start + _UNITS_ON_PANELS]
        with suppress(TooDetailedError):  # each alone may need fewer panels
            baseband, panels = _on_panels(batch(units[rows]), loop, len(rows))
            delay_s[rows] = _by_series(loop, panels).delay_s + baseband.delay_s
    for row in np.flatnonzero(np.isnan(delay_s).any(axis=1)):
        delay_s[row] = track(batch(units[[row]]), loop).delay_s
    return delay_s
