"""Lock points the quick way: a Taylor series of the correlation, and Newton's method.

The series is linear in the response's samples, so one matrix product gives it for a whole batch.
An answer counts only where it is plainly the one that a scan would find; the rest are NaN.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from gnss_fe.arrays import Complexes, Floats, Numbers
from gnss_fe.ranging_error.lock_scan import Lock
from gnss_fe.ranging_error.quadrature import Panels, SampleGrid, base_grid
from gnss_fe.ranging_error.receiver import Loop, discriminate

_ORDERS = (4, 7, 12, 20, 36, 60)  # the longest reaches 120 times as far as the shortest
_LONGEST_IN_SINGLE = 12
_LEAST_SCANNED = 20
_TRUNCATION = 1e-6
_NEWTON_STEPS = 12
_INVERSE_FACTORIALS = np.array([1 / math.factorial(n) for n in range(_ORDERS[-1] + 1)])[:, None, None]

# |R| cannot exceed ∫|GH|. A peak this near that bound is the main one, not an echo or a BOC side peak.
_MAIN_PEAK = 0.9


@lru_cache(maxsize=32)
def _sampled_basis(loop: Loop, grid: SampleGrid, order: int) -> tuple[Complexes, Floats]:
    """From samples to the derivatives of P, U and V by θ = 2π·reach·t, (terms, channels, points); and to the bound."""
    offset_hz, power = grid.base.for_channels(loop)
    terms, basis = (loop.correlators(offset_hz) * power).reshape(-1, power.shape[1]), []
    for _ in range(order + 1):
        basis.append(terms.real @ grid.onto_base + 1j * (terms.imag @ grid.onto_base))
        terms = terms * np.tile(1j * offset_hz / loop.reach_hz, (3, 1))
    # Single precision halves the time, and costs about 0.01 mm while the series' terms stay small.
    kind: type = np.complex64 if order <= _LONGEST_IN_SINGLE else np.complex128
    return np.array(basis, kind).reshape(3 * (order + 1), len(power), -1), np.abs(power) @ grid.onto_base


class Series:
    """Lock points from samples on one grid. It learns which series is the shortest that serves each channel."""

    def __init__(self, loop: Loop, grid: SampleGrid) -> None:
        self._loop, self._grid = loop, grid
        self._least_order = np.zeros(len(loop.signal.carriers_hz), int)

    def lock_s(self, samples: Complexes) -> Floats:
        """(units, channels)."""
        theta = np.full((len(self._least_order), len(samples)), np.nan)
        for order in _ORDERS:
            pending = np.isnan(theta) & (self._least_order[:, None] <= order)
            if not pending.any():
                continue
            channels, units = np.flatnonzero(pending.any(axis=1)), np.flatnonzero(pending.any(axis=0))
            (basis, power), own = _sampled_basis(self._loop, self._grid, order), samples[units]
            basis = basis if len(channels) == len(power) else basis.take(channels, axis=1)
            flat = basis.reshape(-1, own.shape[1]) @ own.astype(basis.dtype).T
            found, _ = _solve(flat.reshape(order + 1, 3, len(channels), -1), power[channels] @ np.abs(own).T)
            block = channels[:, None], units
            theta[block] = np.where(np.isnan(theta[block]), found, theta[block])
            too_short = (np.isnan(theta).mean(axis=1) > 0.5) & (self._least_order <= order)
            self._least_order[too_short] = min(order + 1, _ORDERS[-1])
        return theta.T / (2 * np.pi * self._loop.reach_hz)


@lru_cache(maxsize=64)
def _base_weights(loop: Loop) -> tuple[Complexes, Complexes, Floats]:
    """On the base grid: the weights of P, U and V, over R(0) with no filter; of each derivative; and of the bound."""
    grid = base_grid(loop)
    offset_hz, power = grid.for_channels(loop)
    power = power / power.sum(axis=1, keepdims=True)
    shares = (grid.frequency_hz - loop.received.center_hz) / (loop.received.width_hz / 2)
    derivatives = np.vander(1j * shares, _ORDERS[-1] + 1, increasing=True).T.copy()
    return (loop.correlators(offset_hz) * power).reshape(-1, len(shares)), derivatives, np.abs(power)


def lock_on_panels(loop: Loop, panels: Panels) -> Lock:
    """In double precision: (units, channels).

    All channels share one series, about the middle of the band. That turns P, U and V alike, and moves no lock.
    """
    weights, derivatives, power = _base_weights(loop)
    values, bound = panels.folded(np.copy), power @ panels.folded(np.abs).T
    theta, prompt = np.full(bound.shape, np.nan), np.zeros(bound.shape, complex)
    for order in _ORDERS[2:]:
        units = np.isnan(theta).any(axis=0)
        if not units.any():
            break
        flat = (derivatives[: order + 1, None] * values[units]).reshape(-1, weights.shape[1]) @ weights.T
        terms = flat.reshape(order + 1, -1, 3, len(power)).transpose(0, 2, 3, 1).copy()
        theta[:, units], prompt[:, units] = _solve(terms, bound[:, units])
    delay_s = theta.T / (np.pi * loop.received.width_hz)
    turn = np.exp(2j * np.pi * (loop.received.center_hz - loop.signal.carriers_hz) * delay_s)
    return Lock(delay_s, prompt.T * turn, np.isfinite(delay_s))


def _at(terms: Complexes, theta: Floats, derivatives: int) -> list[Complexes]:
    """The series at θ, then its derivatives. Real and imaginary parts are summed side by side, which is quicker."""
    parts = terms.view(terms.real.dtype)
    powers = np.ones((len(terms), *parts.shape[-2:]), parts.dtype)
    powers[1:] = theta.repeat(2, axis=-1)
    for lower, power in pairwise(powers[1:]):
        power *= lower
    powers *= _INVERSE_FACTORIALS[: len(terms)].astype(parts.dtype)
    sums = (np.einsum("n...,n...->...", parts[n:], powers[: len(terms) - n]) for n in range(derivatives + 1))
    return [each.view(terms.dtype) for each in sums]


def _newton_step(value: Complexes, slope: Complexes) -> tuple[Floats, Floats]:
    """The discriminator's slope and the step to its zero, from U and V and their slopes."""
    error_slope = (slope[0] * value[1].conj() + value[0] * slope[1].conj()).real
    return error_slope, -(value[0] * value[1].conj()).real / error_slope


def _to_near_peak(prompt: Complexes, slope: Complexes, bend: Complexes) -> tuple[Floats, Floats]:
    """The step from θ to the peak of |R|, by its parabola, and a height that the peak has at least."""
    curvature = np.abs(slope) ** 2 + (bend * prompt.conj()).real
    return -(slope * prompt.conj()).real / curvature, np.abs(prompt) * (curvature < 0)


def _to_far_peak(prompts: Complexes, theta: Floats, radius: float) -> tuple[Floats, Floats]:
    """The same by a scan, erring on the far side. Beside a filter's edge, |R| is no parabola."""
    steps, step = np.linspace(-radius, radius, 2 * len(prompts), retstep=True)
    powers = np.vander(steps, len(prompts), increasing=True) * _INVERSE_FACTORIALS[: len(prompts), 0, 0]
    heights = np.abs(np.tensordot(powers, prompts, 1))
    to_peak = steps[heights.argmax(axis=0)] - theta
    return to_peak + np.copysign(step, to_peak), heights.max(axis=0)


@np.errstate(all="ignore")  # a unit that diverges is simply not accepted
def _solve(terms: Complexes, bound: Floats) -> tuple[Floats, Numbers]:
    """The lock's θ and P there, from the derivatives at 0, (order + 1, 3, channels, units), and the bound on |R|."""
    order = len(terms) - 1
    radius = (_TRUNCATION * math.factorial(order + 1)) ** (1 / (order + 1))  # how far in θ the series holds

    error_slope, theta = _newton_step(terms[0, 1:], terms[1, 1:])
    for _ in range(_NEWTON_STEPS):
        error_slope, step = _newton_step(*_at(terms[:, 1:], theta, derivatives=1))
        theta = theta + step
        converged = np.abs(step) < 1e-4  # the error left is this step squared
        if (converged | ~(np.abs(theta) < radius)).all():
            break

    prompts = _at(terms[:, 0], theta, derivatives=2)
    to_peak, height = _to_near_peak(*prompts) if order < _LEAST_SCANNED else _to_far_peak(terms[:, 0], theta, radius)
    reach = 2 * to_peak + np.copysign(0.01, to_peak)
    in_range = np.maximum(np.abs(theta), np.abs(theta + reach)) < radius
    is_plain = converged & in_range & (height > _MAIN_PEAK * bound) & (error_slope > 0)

    # A zero nearer to the peak would bend the discriminator on the way to our zero's mirror image.
    for n in range(1, 2 + order // 16):
        step = reach * (n / (1 + order // 16))
        is_plain &= discriminate(*_at(terms, theta + step, derivatives=0)) / (error_slope * step) > 0.3
    return np.where(is_plain, theta, np.nan), prompts[0]
