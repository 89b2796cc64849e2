"""The phase that a magnitude implies in a minimum-phase network: Bode's integral, Kershis's eq. (1).

φ(u₀) = (1/π) ∫ d(ln|H|)/du · ln coth(|u − u₀|/2) du,    u = ln f
"""

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.filter_response.synthesis.prototypes import bode_integral

_TAIL = 10.0  # in ln f, beyond which the kernel is below 1e-4
_MOST_POINTS = 2**19


def minimum_phase_rad(frequency_hz: Floats, level_np: Floats) -> Floats:
    """The phase at each of the (positive, ascending) frequencies."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    u = np.log(frequency_hz)
    count = int(np.clip(4 * np.ptp(u) / np.percentile(np.diff(u), 10), 1024, _MOST_POINTS))
    grid, step = np.linspace(u[0], u[-1], count, retstep=True)
    level = PchipInterpolator(u, level_np)(grid)
    # The slope is constant within each step, so the kernel integrates exactly across it.
    kernel = np.diff(_kernel_integral(step * np.arange(1 - count, count)))
    size = 2 ** (2 * count).bit_length()  # the convolution wraps around only where it is not read
    spectrum = np.fft.rfft(np.diff(level) / step, size) * np.fft.rfft(kernel, size)
    phase = np.fft.irfft(spectrum)[count - 2 : 2 * count - 2]

    center = float(np.average(grid, weights=np.exp(2 * (level - level.max()))))
    tails = _tail(u, grid, level, center) - _tail(-u, -grid[::-1], level[::-1], -center)
    return (CubicSpline(grid, phase)(u) + tails) / np.pi


def _kernel_integral(u: Floats) -> Floats:
    """∫₀ᵘ ln coth(|v|/2) dv."""
    return np.sign(u) * (np.pi**2 / 4 - bode_integral(np.exp(-np.abs(u))))


def _tail(u: Floats, grid: Floats, level: Floats, center: float) -> Floats:
    """What the skirt beyond the trace's upper end adds, if it goes on as a band-pass skirt does.

    The integral needs all frequencies. Cutting it off would bias the delay by several per cent.
    """
    from scipy.interpolate import CubicSpline

    last = grid > grid[-1] - 0.15 * (grid[-1] - center)
    if last.sum() < 2:
        return np.zeros_like(u)
    order = max(-np.polyfit(np.log(np.sinh(grid[last] - center)), level[last], 1)[0], 0.0)
    beyond = grid[-1] + np.append(0, np.geomspace(1e-3 * (grid[-1] - center), _TAIL, 400))
    slopes = -order * np.diff(np.log(np.sinh(beyond - center))) / np.diff(beyond)
    at = grid[-1] - np.ptp(grid) * np.linspace(1, 0, 200) ** 2
    return CubicSpline(at, np.diff(_kernel_integral(beyond - at[:, None])) @ slopes)(u)
