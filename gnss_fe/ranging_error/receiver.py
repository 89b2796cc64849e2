"""The receiver's code loop, as weights on the signal's spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gnss_fe.arrays import Complexes, Flags, Floats
from gnss_fe.filter_response.response import Span, unite
from gnss_fe.signals import SPEED_OF_LIGHT_M_S, Signal

# Every discriminator is Re[U·conj V], where U and V are sums of correlators.
# Each is given as {offset in early-to-late spacings: weight}.
_PROMPT = {0.0: 1.0}
_EARLY_MINUS_LATE = {-0.5: 1.0, 0.5: -1.0}
POWER_FORM = "early-late-power"
DISCRIMINATORS = {
    POWER_FORM: (_EARLY_MINUS_LATE, {-0.5: 1.0, 0.5: 1.0}),  # |E|² − |L|²
    "early-late-coherent": (_EARLY_MINUS_LATE, _PROMPT),
    "double-delta": ({**_EARLY_MINUS_LATE, -1.0: -0.5, 1.0: 0.5}, _PROMPT),
}


@dataclass(frozen=True)
class Loop:
    """One signal, as one receiver tracks it on each of its channels."""

    signal: Signal
    discriminator: str
    spacing_chips: float
    bandwidth_hz: float  # two-sided, centred on each carrier; with `bands`, the width of those that hold a channel
    bands: tuple[Span, ...] = ()  # if any, a channel is received through the one that holds it; set by `through`
    loop_bandwidth_hz: float = 1.0  # one-sided, of its noise

    def through(self, bands: Iterable[Span]) -> "Loop":
        """The same loop behind fixed bands, as an SDR samples them."""
        loop = replace(self, bands=tuple(bands))
        return replace(loop, bandwidth_hz=sum(band.width_hz for band in loop._bands_in_use))

    def widened(self, by_hz: float) -> "Loop":
        """The same loop, had the receiver taken in so much more on either side."""
        if not self.bands:
            return replace(self, bandwidth_hz=self.bandwidth_hz + 2 * by_hz)
        return self.through(unite(Span(low_hz - by_hz, high_hz + by_hz) for low_hz, high_hz in self.bands))

    @property
    def chip_s(self) -> float:
        return 1 / self.signal.chip_rate_hz

    def held_by(self, band: Span) -> Flags:
        """For each channel, whether the band holds its carrier, and its sidebands if it has any."""
        return np.abs(self.signal.carriers_hz - band.center_hz) + self.signal.sideband_hz < band.width_hz / 2

    @property
    def _bands_in_use(self) -> list[Span]:
        return [band for band in self.bands if self.held_by(band).any()]

    @cached_property
    def in_band(self) -> Flags:
        """For each channel, whether the receiver takes it in. If not, it is blocked, whatever the design."""
        if self.bands:
            return np.any([self.held_by(band) for band in self.bands], axis=0)
        return np.full(len(self.signal.carriers_hz), self.signal.sideband_hz < self.bandwidth_hz / 2)

    @property
    def description(self) -> str:
        """What the receiver takes in, for a sentence."""
        if not self.bands:
            return f"{self.bandwidth_hz / 1e6:g} MHz of bandwidth about each carrier"
        bands = self._bands_in_use or self.bands
        return f"the band{'s' if bands[1:] else ''} {' and '.join(map(str, bands))}"

    @cached_property
    def windows_hz(self) -> Floats:
        """The offsets from its carrier between which each channel is received: (2, channels).

        A channel in no band is never tracked. Its main lobe stands in, for plots and messages.
        """
        carriers_hz = self.signal.carriers_hz
        half_hz = self.signal.main_lobe_hz if self.bands else self.bandwidth_hz / 2
        windows_hz = np.full((2, len(carriers_hz)), [[-half_hz], [half_hz]], float)
        for band in self.bands:
            windows_hz = np.where(self.held_by(band), np.subtract.outer(band, carriers_hz), windows_hz)
        return windows_hz

    @cached_property
    def reach_hz(self) -> float:
        """The largest offset from a carrier that is received. R holds nothing faster."""
        return float(np.abs(self.windows_hz).max())

    @cached_property
    def lobes_hz(self) -> Floats:
        """The offsets between which a response must be known: the main lobe, as far as it is received."""
        return self.windows_hz.clip(-self.signal.main_lobe_hz, self.signal.main_lobe_hz)

    @cached_property
    def main_lobes(self) -> Span:
        return self._about_carriers(self.lobes_hz)

    @cached_property
    def received(self) -> Span:
        return self._about_carriers(self.windows_hz)

    def _about_carriers(self, offsets_hz: Floats) -> Span:
        edges_hz = self.signal.carriers_hz + offsets_hz
        return Span(float(edges_hz.min()), float(edges_hz.max()))

    def bias_noise_m(self, phase_noise_rad: float, step_hz: float) -> float:
        """The 1σ of a code bias that is tracked through a trace with white phase noise; for a narrow correlator."""
        tracked_s = self.spacing_chips * np.sqrt(step_hz * self.chip_s**3 / 2)
        # Steps much wider than the main lobe are not averaged: the loop follows the slope between two points.
        return SPEED_OF_LIGHT_M_S * phase_noise_rad * min(tracked_s, 1 / (np.pi * np.sqrt(2) * step_hz))

    def cross_spectrum_per_hz(self, frequency_hz: Floats) -> Complexes:
        """Each channel's cross-spectrum with its replica, as far as it is received: (channels, frequencies)."""
        offset_hz = frequency_hz - self.signal.carriers_hz[:, None]
        low_hz, high_hz = self.windows_hz[:, :, None]
        return self.signal.cross_spectrum_per_hz(offset_hz) * ((low_hz <= offset_hz) & (offset_hz <= high_hz))

    def replica_per_hz(self, frequency_hz: Floats) -> Floats:
        """How much of the power at each frequency reaches each channel's correlators. Channels run first."""
        by_channel = (slice(None), *[None] * np.ndim(frequency_hz))
        offset_hz, signal = frequency_hz - self.signal.carriers_hz[by_channel], self.signal
        is_received = (self.windows_hz[0][by_channel] <= offset_hz) & (offset_hz <= self.windows_hz[1][by_channel])
        return signal.modulation.replica_spectrum(offset_hz * self.chip_s) * self.chip_s * is_received

    def spectrum_per_hz(self, offset_hz: Floats) -> Floats:
        """A weight for fits: the signal's spectrum, as far from the carrier as any channel is received."""
        return self.signal.spectrum_per_hz(offset_hz) * (np.abs(offset_hz) <= self.reach_hz)

    def correlators(self, offset_hz: Floats) -> Complexes:
        """The spectral weights of P, U and V, along a new first axis."""
        turn = 2j * np.pi * offset_hz * self.spacing_chips * self.chip_s
        sums = (_PROMPT, *DISCRIMINATORS[self.discriminator])
        return np.array([sum(weight * np.exp(turn * at) for at, weight in taps.items()) for taps in sums])


def discriminate(correlations: Complexes) -> Floats:
    """The loop's error from P, U and V. It rises through zero at a stable lock point."""
    return (correlations[1] * correlations[2].conj()).real
