"""What makes a measurement believable, and what it would gain."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from gnss_fe.arrays import Floats
from gnss_fe.position.geometry import Projection
from gnss_fe.tools.measure.estimate import Differences, Fit, fit_biases, fit_offset
from gnss_fe.tools.measure.results import Agreement, Control, PositionGain, SatelliteBias

RARE = 1e-3  # a chance below this is not put down to noise
LONG_BASELINE_M = 10e3
# A check fails only on a disagreement that is both beyond its errors and large enough to matter.
_EXCESS = 2.0
_HARMLESS_M = 0.25
_HARMLESS_APART_M = 0.35  # between two estimates, each with such an error
_HARMLESS_OFFSET_M = 0.5


def rms(values: ArrayLike, weights: Floats | None = None) -> float:
    return float(np.sqrt(np.average(np.square(values), weights=weights)))


def _agreement(apart_m: ArrayLike, error_m: ArrayLike, harmless_m: float = _HARMLESS_APART_M) -> Agreement:
    # A satellite that was barely seen must neither fail the check nor excuse the others.
    weights = np.maximum(error_m, np.median(np.asarray(error_m))) ** -2.0
    found_m, expected_m = rms(apart_m, weights), rms(error_m, weights)
    return Agreement(np.size(apart_m), found_m, expected_m, found_m <= max(_EXCESS * expected_m, harmless_m))


def satellite_biases(data: Differences, channels: dict[str, int]) -> list[SatelliteBias]:
    fit = fit_biases(data, range(len(data.satellites)))
    return [
        SatelliteBias(data.satellites[n], channels.get(data.satellites[n]), float(bias_m), float(error_m))
        for n, bias_m, error_m in (zip(fit.labels, fit.value_m, fit.error_m, strict=True) if fit else ())
    ]


def _scatter(satellites: list[SatelliteBias]) -> Agreement:
    return _agreement([each.bias_m for each in satellites], [each.standard_error_m for each in satellites], _HARMLESS_M)


def gps_control(data: Differences, code: str, baseline_m: float) -> Control | None:
    satellites = satellite_biases(data, {})
    if len(satellites) < 4:
        return None
    scatter, offset = _scatter(satellites), fit_offset(data)
    # Over a day a wrong position nearly averages out of each satellite's bias, so it is also solved for.
    surely_m = np.linalg.norm(offset.value_m) - _EXCESS * np.linalg.norm(offset.error_m)
    is_displaced = offset.chance < RARE and surely_m > _HARMLESS_OFFSET_M
    moved = replace(data, value_m=data.value_m + data.sight @ offset.value_m)
    suspect = None
    if is_displaced and (scatter.passed or _scatter(satellite_biases(moved, {})).rms_m < scatter.rms_m / 2):
        suspect = "coordinates"
    elif not scatter.passed:
        suspect = "baseline" if baseline_m > LONG_BASELINE_M else "coordinates" if is_displaced else "site"
    offset_m = offset.value_m.tolist()
    return Control(code, scatter.rms_m, scatter.expected_rms_m, offset_m, suspect, not suspect, satellites)


def halves_agreement(first: Fit | None, second: Fit | None) -> Agreement | None:
    if not (first and second):
        return None
    common, early, late = np.intersect1d(first.labels, second.labels, return_indices=True)
    if len(common) < 2:
        return None
    apart_m = first.value_m[early] - second.value_m[late]
    return _agreement(apart_m - apart_m.mean(), np.hypot(first.error_m[early], second.error_m[late]))


def shared_channel_agreement(satellites: list[SatelliteBias]) -> Agreement | None:
    """Two satellites on one channel are on opposite sides of the Earth: they share nothing but the frequency."""
    pairs = [(one, other) for one, other in combinations(satellites, 2) if one.channel == other.channel]
    if not pairs:
        return None
    return _agreement(
        [one.bias_m - other.bias_m for one, other in pairs],
        [np.hypot(one.standard_error_m, other.standard_error_m) for one, other in pairs],
    )


def line_m(fit: Fit) -> Floats:
    """The slope and the intercept of the straight line through the channels' biases."""
    return np.polyfit(fit.labels, fit.value_m, 1)


def position_gain(
    halves: tuple[Differences, Differences], fits: list[Fit | None], channels: list[int]
) -> PositionGain | None:
    errors_m = []
    for data, fit in zip(halves, reversed(fits), strict=True):
        if fit is None:
            return None
        table_m = dict(zip(fit.labels, fit.value_m, strict=True))
        # A channel that the other half never saw stays as it is, as `calibrate` would leave it.
        corrections_m = [
            np.zeros(len(channels)),
            np.polyval(line_m(fit), channels),
            [table_m.get(k, 0) for k in channels],
        ]
        projection = Projection.of(data.sight, data.used, np.zeros(len(channels), dtype=int))
        left_m = data.value_m[projection.solved] - np.array(corrections_m)[:, None]
        errors_m.append(np.linalg.norm(np.einsum("eas,ces->cea", projection.shift_per_bias, left_m), axis=-1))
    both_m = np.hstack(errors_m)
    return PositionGain(both_m.shape[1], *map(rms, both_m)) if both_m.size else None
