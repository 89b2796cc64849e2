"""Complex FIR taps that make a band's phase linear.

With linear phase, the correlation is symmetric whatever the magnitude does, so every discriminator
locks at the same delay on every channel. The magnitude is left alone: lifting a skirt lifts its noise.
"""

from collections.abc import Sequence

import numpy as np

from gnss_fe.filter_response.combinations import Cascade
from gnss_fe.filter_response.formulas import Fir
from gnss_fe.filter_response.response import Response, Span
from gnss_fe.ranging_error.coverage import trackable
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

_LENGTHS = (7, 11, 15, 23, 31, 47, 63, 95, 127, 191, 255, 383, 511)

# Taps are cheap, and temperature and tolerances need the rest of the limit.
_SHARE_OF_LIMIT = 1 / 20
_IDLE_WEIGHT = 1e-3  # holds the gain near 1 where there is no signal


def fit_fir(response: Response, loops: Sequence[Loop], band: Span, limit_m: float, taps: int | None) -> Fir:
    """The shortest equalizer over `band` that leaves a small share of the limit; or the best; or one of `taps`."""
    fdma = [trackable(loop, np.ones(len(loop.signal.channels), bool), [band]) for loop in loops if loop.signal.is_fdma]
    tried = []
    for length in [taps] if taps else _LENGTHS:
        fir = _least_squares(response, loops, band, length)
        spread_m = SPEED_OF_LIGHT_M_S * max(np.ptp(track(Cascade([response, fir]), loop).delay_s) for loop in fdma)
        if spread_m <= _SHARE_OF_LIMIT * limit_m:
            return fir
        tried.append((spread_m, fir))
    least_m = min(spread_m for spread_m, _ in tried)
    return next(fir for spread_m, fir in tried if spread_m <= 1.1 * least_m)


def _least_squares(response: Response, loops: Sequence[Loop], band: Span, length: int) -> Fir:
    frequency_hz = np.linspace(*band, max(2048, 8 * length), endpoint=False)
    offset_hz = frequency_hz - band.center_hz
    gain = np.nan_to_num(response.gain(frequency_hz))
    carriers_hz = np.concatenate([loop.signal.carriers_hz for loop in loops])
    bulk_s = np.nanmedian(response.group_delay_s(carriers_hz))
    excess_rad = np.where(gain == 0, 0, np.angle(gain * np.exp(2j * np.pi * offset_hz * bulk_s)))

    # The root of the spectrum falls as 1/x, as does a narrow correlator's sensitivity to phase.
    spectra = [
        loop.spectrum_per_hz(frequency_hz - loop.signal.carriers_hz[:, None]).max(axis=0) * loop.signal.chip_rate_hz
        for loop in loops
    ]
    weight = np.sqrt(np.max(spectra, axis=0)) * np.abs(gain) / np.abs(gain).max() + _IDLE_WEIGHT
    lags = np.arange(length) - (length - 1) / 2
    basis = np.exp(-2j * np.pi * np.outer(offset_hz / band.width_hz, lags))
    taps, *_ = np.linalg.lstsq(weight[:, None] * basis, weight * np.exp(-1j * excess_rad))
    return Fir(taps, band.width_hz, band.center_hz)
