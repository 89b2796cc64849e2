"""Synthetic parts that keep to one datasheet's ripple, tracked through the real kernel."""

import numpy as np
from scipy.interpolate import CubicSpline

from gnss_fe.filter_response.response import DB_PER_NEPER, Response
from gnss_fe.ranging_error.tracking import track

FROM_HZ, TO_HZ, RIPPLE_S = 1597.55e6, 1605.89e6, 2e-9

_HZ = np.arange(1580e6, 1625e6, 20e3)
_X = (2 * _HZ - FROM_HZ - TO_HZ) / (TO_HZ - FROM_HZ)  # ±1 at the band's edges


def _sinusoid(random):
    period_hz = np.exp(random.uniform(np.log(0.3e6), np.log(17e6)))
    return np.sin(2 * np.pi * _HZ / period_hz + random.uniform(0, 2 * np.pi))


SHAPES = {
    "sinusoid": _sinusoid,
    "four sinusoids": lambda random: sum(random.random() * _sinusoid(random) for _ in range(4)),
    "step": lambda random: np.tanh((_X - random.uniform(-0.8, 0.8)) / random.uniform(0.02, 0.5)),
    "square wave": lambda random: np.tanh(5 * _sinusoid(random)),
    "slope": lambda random: random.choice([-1, 1]) * _X,
    "bowl": lambda random: (_X - random.uniform(-1, 1)) ** 2,
}


class _Part(Response):
    def __init__(self, level_db, delay_s):
        self._level = CubicSpline(_HZ, level_db / DB_PER_NEPER)
        self._phase = CubicSpline(_HZ, -2 * np.pi * delay_s).antiderivative()

    def gain(self, frequency_hz):
        return np.exp(self._level(frequency_hz) + 1j * self._phase(frequency_hz))

    def log_slope(self, frequency_hz):
        return self._level(frequency_hz, 1) + 1j * self._phase(frequency_hz, 1)


def tracked_share(loop, shape, random, amplitude_db=0.0, edge=0.0):
    """The tracked spread, over c × ripple.

    Within 3 MHz beyond one side of the band, the delay rises by `edge` ripples and the gain falls by 3 dB.
    """
    delay = SHAPES[shape](random)
    inside = delay[np.abs(_X) <= 1]
    # A periodic shape whose swing lies outside the band is the business of `edge`.
    delay = delay / np.ptp(inside if shape in ("slope", "bowl") else delay)
    beyond = np.maximum(random.choice([-1, 1]) * _X - 1, 0) * (TO_HZ - FROM_HZ) / 6e6
    level_db = amplitude_db / 2 * _sinusoid(random) - np.minimum(3 * beyond**2, 40) * bool(edge)
    delay_s = 20e-9 + RIPPLE_S * (delay + edge * np.minimum(beyond, 1) ** 2)
    return float(np.ptp(track(_Part(level_db, delay_s), loop).delay_s) / RIPPLE_S)


# The largest tracked spread over c × ripple, among 150 shapes for each entry: the delay alone; with 1 dB of amplitude
# ripple; beside an edge that rises by 4 ripples; and by 20. docs/how-to/datasheets.md quotes these.
MOST_EXCESS = [
    ({}, (1.12, 1.17, 1.21, 1.70)),
    ({"spacing": 1}, (1.23, 1.23, 1.16, 1.20)),
    ({"discriminator": "double-delta"}, (1.27, 1.41, 1.47, 2.96)),
]
