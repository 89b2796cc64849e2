"""The least calibration that brings the spread within its limit, at all temperatures, in 95 % of units."""

from collections.abc import Mapping

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.ranging_error.biases import slope_per_channel
from gnss_fe.signals import Signal

# From the least to the most. All are taken at 25 °C.
REMEDIES = {
    "none": "No calibration is needed",
    "slope": "One slope per signal is enough",
    "table": "One table of channel biases, shared by all units, is enough",
    "unit-table": "Each unit needs its own table, measured once at 25 °C",
    "redesign": "No calibration is enough: redesign",
}


def quantile(values: Floats, share: float) -> float:
    """The least value that this share of units stays within. It copes with the infinity of a blocked unit."""
    return float(np.quantile(values, share, method="inverted_cdf"))


def residual_spreads_m(
    signals: list[Signal],
    nominal_m: Mapping[str, Floats],
    room_m: Mapping[str, Floats],
    bias_m: Mapping[str, Floats],
    ripples_m: Mapping[str, float],
) -> dict[str, Floats]:
    """By remedy, each unit's worst spread once it is applied.

    By signal, `room_m` is (units, channels) at 25 °C, and `bias_m` (units, temperatures, channels).
    """
    worst_m: dict[str, Floats] = {}
    for signal in signals:
        units_m, table_m = bias_m[signal.name], nominal_m[signal.name]
        corrections_m = {
            "none": np.zeros(1),
            "slope": slope_per_channel(signal, table_m) * np.array(signal.channels),
            "table": table_m,
            "unit-table": room_m[signal.name][:, None],
        }
        for remedy, correction_m in corrections_m.items():
            spread_m = np.nan_to_num(
                np.ptp(units_m - correction_m, axis=2).max(axis=1) + ripples_m.get(signal.name, 0), nan=np.inf
            )
            worst_m[remedy] = np.maximum(worst_m.get(remedy, 0.0), spread_m)
    return worst_m


def least_remedy(residual_95_m: Mapping[str, float], limit_m: float) -> str:
    return next((remedy for remedy, spread_m in residual_95_m.items() if spread_m <= limit_m + 1e-9), "redesign")
