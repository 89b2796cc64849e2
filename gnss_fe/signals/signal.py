"""One signal: its carriers and its spectrum."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gnss_fe.arrays import Complexes, Floats
from gnss_fe.signals.modulation import BPSK, Modulation

SPEED_OF_LIGHT_M_S = 299_792_458.0
NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S

# Signals further apart than this are in different bands.
BAND_GAP_HZ = 100e6


@dataclass(frozen=True)
class Signal:
    name: str
    carrier_hz: float  # of channel 0, for an FDMA signal
    chip_rate_hz: float
    modulation: Modulation = field(default=BPSK, hash=False)  # slow to hash, and the name nearly always tells
    channel_spacing_hz: float = 0.0
    channels: tuple[int, ...] = ()  # ascending; empty unless FDMA
    system: str = ""
    band: str = ""
    rinex_code: str = ""  # the code observable, as RINEX 3 and Bias-SINEX name it

    @property
    def is_fdma(self) -> bool:
        return bool(self.channels)

    @cached_property
    def carriers_hz(self) -> Floats:
        carriers_hz = self.carrier_hz + self.channel_spacing_hz * np.array(self.channels or (0,), dtype=float)
        carriers_hz.flags.writeable = False  # every caller gets this one array
        return carriers_hz

    @property
    def main_lobe_hz(self) -> float:
        """From the carrier to the outer null of the main lobe."""
        return self.chip_rate_hz * self.modulation.main_lobe_chip_rates

    @property
    def sideband_hz(self) -> float:
        """From the carrier to the centres of AltBOC's lobes, which must pass as the carrier must; else 0."""
        return self.chip_rate_hz * self.modulation.sideband_chip_rates

    def cross_spectrum_per_hz(self, offset_hz: Floats) -> Complexes:
        """With its replica, at an offset from the carrier. If they match, it is the power's, and integrates to 1."""
        return self.modulation.cross_spectrum(offset_hz / self.chip_rate_hz) / self.chip_rate_hz

    def spectrum_per_hz(self, offset_hz: Floats) -> Floats:
        """How much each frequency counts in the correlation: the power spectral density, if the replica matches."""
        return np.abs(self.cross_spectrum_per_hz(offset_hz))
