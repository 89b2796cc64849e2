"""Smooth curves through a trace, which average its noise without losing its ripple."""

from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gnss_fe.arrays import Flags, Floats, Numbers

Spline: TypeAlias = Any  # SciPy's: spline(x), and spline(x, 1) for the slope

# A trace with coarser steps has no points to spare, and is interpolated.
_FINE_STEP_HZ = 130e3
_LEAST_POINTS = 32
_BIN_HZ = 10e3  # the closest knots are three bins apart, which keeps ripple down to a period of about 100 kHz
_WIDEST_KNOTS_HZ = 1.1e6


def is_fine(frequency_hz: Floats) -> bool:
    return len(frequency_hz) >= _LEAST_POINTS and bool(np.percentile(np.diff(frequency_hz), 25) < _FINE_STEP_HZ)


def is_uneven(frequency_hz: Floats) -> bool:
    """Whether most steps differ from the next, as where points were clicked on a plot."""
    return len(frequency_hz) > 2 and bool(np.median(np.abs(np.diff(np.log(np.diff(frequency_hz))))) > 0.05)


def neighbouring_steps_hz(frequency_hz: Floats) -> Floats:
    """For each step, the longest of the three below it and of the three above; at an end, the other side's."""
    longest_hz = sliding_window_view(np.pad(np.diff(frequency_hz), 3), 3).max(axis=1)
    below_hz, above_hz = longest_hz[:-4], longest_hz[4:]
    return np.array([np.where(below_hz > 0, below_hz, above_hz), np.where(above_hz > 0, above_hz, below_hz)])


def fit_spline(frequency_hz: Floats, values: Numbers, weights: Floats) -> Spline:
    """A cubic spline: through the points of a coarse trace, by least squares through a fine one.

    The knots are as far apart as the data allow, by the Bayesian information criterion, so a clean
    trace keeps all its detail. `weights` say which points that choice should heed.
    """
    from scipy.interpolate import CubicSpline, make_lsq_spline

    if not is_fine(frequency_hz):
        return CubicSpline(frequency_hz, values)

    # Averaging the densest points first bounds the work by the span, however many there are.
    _, starts, counts = np.unique((frequency_hz - frequency_hz[0]) // _BIN_HZ, return_index=True, return_counts=True)
    if len(counts) >= _LEAST_POINTS:
        frequency_hz, values, weights = (
            np.add.reduceat(each, starts) / counts for each in (frequency_hz, values, weights)
        )

    share = weights**2 / np.max(weights**2)
    best_score, best = np.inf, None
    spacing_hz = 3 * max(float(np.percentile(np.diff(frequency_hz), 25)), 1e3)
    while best is None or spacing_hz < _WIDEST_KNOTS_HZ:
        _, first_in_bin = np.unique((frequency_hz - frequency_hz[0]) // spacing_hz, return_index=True)
        # Knots lie on points, and not next to the ends, so that the fit is always determined.
        inner = first_in_bin[(first_in_bin > 1) & (first_in_bin < len(frequency_hz) - 2)]
        knots_hz = np.concatenate([frequency_hz[[0] * 4], frequency_hz[inner], frequency_hz[[-1] * 4]])
        spline = make_lsq_spline(frequency_hz, values, knots_hz, method="norm-eq")  # "qr" takes quadratic time
        misfit = np.average(np.abs(spline(frequency_hz) - values) ** 2, weights=share)
        score = share.sum() * np.log(misfit + 1e-30) + share[inner].sum() * np.log(share.sum() + 1)
        if score < best_score:
            best_score, best = score, spline
        spacing_hz *= 1.5
    return best


def scatter(frequency_hz: Floats, values: Floats, heeded: Flags | None = None) -> float:
    """The standard deviation of white noise on a smooth curve; 0 where it is lost in the bends."""
    heeded = np.ones(len(values), bool) if heeded is None else heeded
    if heeded[2:-2].sum() <= 8:
        return 0.0
    off_line, off_cubic = (np.median(np.abs(departures(frequency_hz, values, n)[heeded[n:-n]])) for n in (1, 2))
    # White noise of σ departs from the cubic through four neighbours by a median of 0.94σ, and from the
    # line through two by 0.83σ. A smooth curve departs far less from the cubic than from the line.
    return float(off_cubic / 0.94) if off_cubic > 0.7 * off_line else 0.0


def departures(frequency_hz: Floats, values: Numbers, reach: int) -> Numbers:
    """How far each point lies off the polynomial through its `reach` neighbours on either side."""
    if len(values) <= 2 * reach:
        return values[:0]
    near_hz, near = (sliding_window_view(each, 2 * reach + 1).T for each in (frequency_hz, values))
    offsets_hz = {n: near_hz[n] - near_hz[reach] for n in range(len(near)) if n != reach}
    departure: Numbers = near[reach]
    for n, own_hz in offsets_hz.items():
        factors = [other_hz / (other_hz - own_hz) for m, other_hz in offsets_hz.items() if m != n]
        departure = departure - near[n] * np.prod(factors, axis=0)
    return departure
