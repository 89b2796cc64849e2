"""The least calibration that brings the spread within its limit, at all temperatures, in 95 % of units."""

import math
from collections.abc import Mapping

import numpy as np

from gnss_fe.analysis.rows import RemedyResult
from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.metrics.checks import SLACK
from gnss_fe.metrics.estimate import Estimate, largest
from gnss_fe.ranging_error.biases import slope_per_channel
from gnss_fe.signals import Signal

# From the least to the most. All are taken at 25 °C.
REMEDIES = ("none", "slope", "table", "unit-table", "redesign")


def quantile(spread_m: Estimate, share: float) -> float | None:
    """The least spread that this share of units stays within. A unit with no figure is worse than any other."""
    return spread_m.rising(lambda end: np.sort(end)[max(math.ceil(share * len(end) - 1e-9) - 1, 0)]).figure()


def residual_spreads_m(
    table_m: Mapping[Signal, Floats], room_m: Mapping[Signal, Floats], bias_m: Mapping[Signal, Estimate]
) -> dict[str, Estimate]:
    """By remedy, each unit's worst spread once it is applied.

    By signal, `room_m` is (units, channels) at 25 °C, and `bias_m` (units, temperatures, channels).
    """
    left_m: dict[str, list[Estimate]] = {}
    for signal, units_m in bias_m.items():
        slope_m = slope_per_channel(signal, table_m[signal]) * np.array(signal.channels)
        corrections_m: tuple[PerUnit, ...] = (0.0, slope_m, table_m[signal], room_m[signal][:, None])
        for remedy, correction_m in zip(REMEDIES, corrections_m, strict=False):
            left_m.setdefault(remedy, []).append((units_m - correction_m).spread())
    return {remedy: largest(spreads_m) for remedy, spreads_m in left_m.items()}


def remedy_rows(residual_m: Mapping[str, Estimate]) -> list[RemedyResult]:
    return [RemedyResult(remedy, quantile(spread_m, 0.95)) for remedy, spread_m in residual_m.items()]


def least_remedy(rows: list[RemedyResult], limit_m: float) -> str:
    left_m = {row.remedy: row.residual_spread_95_m for row in rows if row.residual_spread_95_m is not None}
    return next((remedy for remedy in left_m if left_m[remedy] <= limit_m + SLACK), REMEDIES[-1])
