"""From lock points to the quantities that a GNSS engineer quotes. Channels run along the last axis."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from gnss_fe.arrays import Complexes, Floats
from gnss_fe.ranging_error.lock_scan import Lock
from gnss_fe.signals import BAND_GAP_HZ, CATALOGUE, SPEED_OF_LIGHT_M_S, Signal


def less_mean(values: Floats) -> Floats:
    """What is left once the receiver clock has absorbed the common part."""
    return values - values.mean(axis=-1, keepdims=True)


def slope_per_channel(signal: Signal, bias_m: Floats) -> float:
    """The least-squares slope against the channel number; 0 for a single channel."""
    channels = less_mean(np.array(signal.channels, dtype=float))
    return float(channels @ bias_m / (channels @ channels)) if len(channels) > 1 else 0.0


def carrier_bias_mm(carriers_hz: Floats, lock: Lock) -> Floats:
    """The carrier phase that the mean code delay does not explain. Zero for a pure delay."""
    cycles = -np.angle(lock.prompt) / (2 * np.pi) - less_mean(carriers_hz) * lock.delay_s.mean(axis=-1, keepdims=True)
    return 1e3 * SPEED_OF_LIGHT_M_S / carriers_hz * less_mean(np.unwrap(cycles, period=1))


def correlation_loss_db(carrier_gain: Complexes, lock: Lock) -> Floats:
    return 20 * np.log10(np.abs(carrier_gain) / np.abs(lock.prompt))


@dataclass(frozen=True)
class IonoFree:
    """The ionosphere-free combination of two signals of one system, on the channels that both list."""

    upper: Signal
    lower: Signal

    @property
    def names(self) -> list[str]:
        return [self.upper.name, self.lower.name]

    @property
    def channels(self) -> tuple[int, ...]:
        return tuple(k for k in self.upper.channels if k in self.lower.channels)

    @property
    def weights(self) -> tuple[float, float]:
        ratio = (self.upper.carrier_hz / self.lower.carrier_hz) ** 2
        return ratio / (ratio - 1), -1 / (ratio - 1)

    def places(self, signal: Signal) -> list[int]:
        """Those of the shared channels, among one signal's own."""
        return [signal.channels.index(k) for k in self.channels] or [0]

    def combine_m(self, bias_m: Mapping[str, Floats]) -> Floats:
        """(f₁²b₁ − f₂²b₂)/(f₁² − f₂²). GLONASS keeps the same ratio of carriers on every channel."""
        upper_m, lower_m = (bias_m[each.name][..., self.places(each)] for each in (self.upper, self.lower))
        return self.weights[0] * upper_m + self.weights[1] * lower_m


def in_catalogue_order(signals: Iterable[Signal]) -> list[Signal]:
    """The catalogue's signals among these, open services first. A custom signal belongs to no system."""
    order = list(CATALOGUE)
    return sorted((signal for signal in signals if signal.system), key=lambda signal: order.index(signal.name))


def _across_bands(known: list[Signal]) -> list[tuple[Signal, Signal]]:
    """Each L1 or S signal with each signal of its system in a lower band."""
    return [
        (upper, lower)
        for upper in known
        for lower in known
        if upper.system == lower.system
        and upper.band in ("L1", "S")
        and upper.carrier_hz - lower.carrier_hz > BAND_GAP_HZ
    ]


def iono_free_pairs(signals: Iterable[Signal]) -> list[IonoFree]:
    """The pairs across bands. An FDMA signal has no fixed ratio of carriers to a CDMA one, and never joins it."""
    across = _across_bands(in_catalogue_order(signals))
    pairs = [IonoFree(upper, lower) for upper, lower in across if upper.is_fdma == lower.is_fdma]
    return [pair for pair in pairs if pair.channels or not pair.upper.is_fdma]


def difference_pairs(signals: Iterable[Signal]) -> list[tuple[str, str, str]]:
    """(kind, a, b) for each a − b to report: another system less GPS in a band, and L1 or S less a lower band."""
    known = in_catalogue_order(signals)
    systems = [(a, b) for a in known for b in known if b.system == "gps" != a.system and a.band == b.band]
    bands = _across_bands(known)
    return [(kind, a.name, b.name) for kind, pairs in (("system", systems), ("band", bands)) for a, b in pairs]
