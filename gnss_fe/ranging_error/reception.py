"""What a locked loop receives of the signal and of the noise, which the front end has coloured."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gnss_fe.arrays import Complexes, Flags, Floats, Integers, Numbers
from gnss_fe.filter_response.response import nonzero
from gnss_fe.ranging_error.quadrature import Panels, SampleGrid, base_grid
from gnss_fe.ranging_error.receiver import POWER_FORM, Loop
from gnss_fe.ranging_error.tracking import Baseband, Batch, in_small_groups, on_panels, on_sample_grids

BOLTZMANN_J_K = 1.380649e-23

# Unit numbers and frequencies in; the noise temperature at the chain's end out.
Noise = Callable[[Integers, Floats], Floats]

_LOOSER = 1e-2  # the noise needs fewer digits than the lock point, for which the panels are made


class Reception(NamedTuple):
    """(units, channels). G has unit power over all frequencies, and T is the noise temperature at the chain's end."""

    signal_share: Floats  # |P|²
    noise_k: Floats  # ∫ G T dx
    jitter_k_s2: Floats  # the same through the discriminator, over the square of its slope


@lru_cache(maxsize=64)
def _weights(loop: Loop, grid: SampleGrid | None) -> tuple[Complexes, Complexes]:
    """From samples to P, U, V, U′ and V′, (channels, points, 5); and to the noise in P, U, V and U·conj V."""
    base = grid.base if grid else base_grid(loop)
    offset_hz, power = base.for_channels(loop)
    prompt, u, v = loop.correlators(offset_hz)
    taps = power * np.array([prompt, u, v, 2j * np.pi * offset_hz * u, 2j * np.pi * offset_hz * v])
    noise = (
        loop.replica_per_hz(base.frequency_hz)
        * base.weight_hz
        * np.array([prompt, u * u.conj(), v * v.conj(), u * v.conj()])
    )

    def on_samples(weights: Complexes) -> Complexes:
        flat = weights.reshape(-1, weights.shape[-1])
        return np.reshape(flat @ grid.onto_base if grid else flat, (*weights.shape[:2], -1))

    return on_samples(taps).transpose(1, 2, 0).astype(np.complex64, order="C"), on_samples(noise)


def _received(loop: Loop, grid: SampleGrid | None, at_lock: Complexes, noise_k: Numbers, level: Floats) -> Reception:
    """`at_lock` is the response with each channel's lock at zero, over its `level`: (channels, units, points)."""
    to_taps, to_noise = _weights(loop, grid)
    prompt, u, v, u_slope, v_slope = (at_lock @ to_taps).T * level
    in_prompt, in_u, in_v, in_both = np.swapaxes(to_noise @ noise_k.T, 1, 2)
    # In the coherent forms V is the prompt, which only lends its phase.
    u = u * (loop.discriminator == POWER_FORM)
    variance = np.abs(v) ** 2 * in_u + np.abs(u) ** 2 * in_v + 2 * v.conj() * u * in_both
    slope = (v.conj() * u_slope + u.conj() * v_slope).real
    return Reception(np.abs(prompt) ** 2, in_prompt.real, variance.real / nonzero(slope**2))


def receive_batch(batch: Batch, noise: Noise, units: Integers, loop: Loop, lock_s: Floats) -> Reception:
    """At the given lock points. The noise is sampled where the response is, as it has the same features."""
    found, is_rough = np.full((3, *lock_s.shape), np.nan), np.ones(len(units), bool)

    def noise_k(rows: Integers, frequency_hz: Floats) -> Floats:
        return np.broadcast_to(noise(units[rows], frequency_hz), (len(rows), len(frequency_hz)))

    def keep(
        rows: Integers,
        grid: SampleGrid | None,
        baseband: Baseband,
        samples: Complexes,
        own_k: Numbers,
        kept: Flags | slice,
    ) -> None:
        at_lock = baseband.advances(lock_s[rows], (grid or base_grid(loop)).frequency_hz, kept)
        at_lock *= samples[kept].astype(np.complex64)
        found[:, rows], is_rough[rows] = _received(loop, grid, at_lock, own_k, baseband.level[kept]), False

    def finely(rows: Integers) -> None:
        (baseband, panels), base = on_panels(batch(units[rows]), loop, len(rows)), base_grid(loop)
        on_base_k = noise_k(rows, base.frequency_hz)
        scale = _LOOSER / nonzero(on_base_k.max(axis=1, keepdims=True))
        own_k = (
            Panels(lambda at_hz: scale * noise_k(rows, at_hz), loop, base, scale * on_base_k).folded(np.copy) / scale
        )
        keep(rows, None, baseband, panels.folded(np.copy), own_k, slice(None))

    for grid, rows, baseband, kept in on_sample_grids(batch, units, loop):
        if kept.any():
            keep(rows[kept], grid, baseband, baseband.samples, noise_k(rows[kept], grid.frequency_hz), kept)
    in_small_groups(np.flatnonzero(is_rough), finely)
    return Reception(*found)
