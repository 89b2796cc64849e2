"""Complex FIR taps that make a band's phase linear, or like another design's.

With linear phase, the correlation is symmetric whatever the magnitude does, so every discriminator
locks at the same delay on every channel. The magnitude is left alone: lifting a skirt lifts its noise.
To match a reference, the phase is made the reference's; and where that is not enough, the magnitude too.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.filter_response.combinations import Cascade
from gnss_fe.filter_response.formulas import Fir
from gnss_fe.filter_response.response import Response, Span
from gnss_fe.ranging_error.coverage import trackable
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.signals import SPEED_OF_LIGHT_M_S
from gnss_fe.studies.correction.aims import Match

_LENGTHS = (7, 11, 15, 23, 31, 47, 63, 95, 127, 191, 255, 383, 511)

# Taps are cheap, and temperature and tolerances need the rest of the limit.
_SHARE_OF_LIMIT = 1 / 20
_MOST_LIFT = 2.0  # of the amplitude, in matching a reference
_IDLE_WEIGHT = 1e-3  # holds the gain near 1 where there is no signal


def fit_fir(
    response: Response, loops: Sequence[Loop], band: Span, limit_m: float, taps: int | None, match: Match | None = None
) -> Fir:
    """The shortest equalizer over `band` that leaves a small share of the limit; or the best; or one of `taps`."""
    fdma = [trackable(loop, np.ones(len(loop.signal.channels), bool), [band]) for loop in loops if loop.signal.is_fdma]
    targets_m = [match.share * match.bias_m(loop.signal, ROOM_TEMPERATURE_C) if match else 0.0 for loop in fdma]
    limit_m, tried = min(limit_m, match.limit_m) if match else limit_m, []
    for lifts, length in product([False, True] if match else [False], [taps] if taps else _LENGTHS):
        fir = _least_squares(response, loops, band, length, match, lifts)
        biases_m = [SPEED_OF_LIGHT_M_S * track(Cascade([response, fir]), loop).delay_s for loop in fdma]
        spread_m = max(np.ptp(own_m - target_m) for own_m, target_m in zip(biases_m, targets_m, strict=True))
        if spread_m <= _SHARE_OF_LIMIT * limit_m:
            return fir
        tried.append((spread_m, fir))
    least_m = min(spread_m for spread_m, _ in tried)
    return next(fir for spread_m, fir in tried if spread_m <= 1.1 * least_m)


def _excess_rad(response: Response, frequency_hz: Floats, carriers_hz: Floats, band: Span) -> Floats:
    """The phase that is left once the delay at the carriers is taken out."""
    gain, bulk_s = np.nan_to_num(response.gain(frequency_hz)), np.nanmedian(response.group_delay_s(carriers_hz))
    return np.where(gain == 0, 0, np.angle(gain * np.exp(2j * np.pi * (frequency_hz - band.center_hz) * bulk_s)))


def _least_squares(
    response: Response, loops: Sequence[Loop], band: Span, length: int, match: Match | None, lifts: bool
) -> Fir:
    frequency_hz = np.linspace(*band, max(2048, 8 * length), endpoint=False)
    offset_hz = frequency_hz - band.center_hz
    gain = np.nan_to_num(response.gain(frequency_hz))
    carriers_hz = np.concatenate([loop.signal.carriers_hz for loop in loops])
    wanted = np.exp(-1j * _excess_rad(response, frequency_hz, carriers_hz, band))
    if match:
        other = match.evaluations[ROOM_TEMPERATURE_C].response
        excess_rad = np.unwrap(_excess_rad(other, frequency_hz, carriers_hz, band))
        wanted *= np.exp(1j * match.share * excess_rad)
        if lifts:
            ratio_db = other.gain_db(frequency_hz) - response.gain_db(frequency_hz)
            ratio_db -= np.nanmedian(np.interp(carriers_hz, frequency_hz, ratio_db))
            wanted *= np.minimum(10 ** (np.nan_to_num(ratio_db) / 20), _MOST_LIFT)

    # The root of the spectrum falls as 1/x, as does a narrow correlator's sensitivity to phase.
    spectra = [
        loop.spectrum_per_hz(frequency_hz - loop.signal.carriers_hz[:, None]).max(axis=0) * loop.signal.chip_rate_hz
        for loop in loops
    ]
    weight = np.sqrt(np.max(spectra, axis=0)) * np.abs(gain) / np.abs(gain).max() + _IDLE_WEIGHT
    lags = np.arange(length) - (length - 1) / 2
    basis = np.exp(-2j * np.pi * np.outer(offset_hz / band.width_hz, lags))
    taps, *_ = np.linalg.lstsq(weight[:, None] * basis, weight * wanted)
    return Fir(taps, band.width_hz, band.center_hz)
