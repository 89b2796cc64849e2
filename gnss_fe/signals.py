"""The signal catalogue, and each signal's power spectrum."""

from dataclasses import dataclass

import numpy as np

from gnss_fe.arrays import Floats

SPEED_OF_LIGHT_M_S = 299_792_458.0

# Signals further apart than this are in different bands.
BAND_GAP_HZ = 100e6

GLONASS_CHANNELS = tuple(range(-7, 7))
GLONASS_CHANNELS_EVER = range(-7, 25)  # +13 and +24 were the upper ends of earlier frequency plans


@dataclass(frozen=True)
class Modulation:
    """A sum of sine-phased square subcarriers: (share of the power, half-periods per chip). BPSK has one."""

    name: str
    components: tuple[tuple[float, int], ...]


BPSK = Modulation("BPSK", ((1.0, 1),))
MBOC = Modulation("MBOC", ((10 / 11, 2), (1 / 11, 12)))


@dataclass(frozen=True)
class Signal:
    name: str
    carrier_hz: float  # of channel 0, for an FDMA signal
    chip_rate_hz: float
    modulation: Modulation = BPSK
    channel_spacing_hz: float = 0.0
    channels: tuple[int, ...] = ()  # ascending; empty unless FDMA
    system: str = ""
    band: str = ""
    rinex_code: str = ""  # the code observable, as RINEX 3 and Bias-SINEX name it

    @property
    def is_fdma(self) -> bool:
        return bool(self.channels)

    @property
    def carriers_hz(self) -> Floats:
        return self.carrier_hz + self.channel_spacing_hz * np.array(self.channels or (0,), dtype=float)

    @property
    def main_lobe_hz(self) -> float:
        """From the carrier to the outer null of the strongest component's main lobe."""
        _, half_periods = max(self.modulation.components)
        return self.chip_rate_hz * (1 if half_periods == 1 else half_periods / 2 + 1)

    def spectrum_per_hz(self, offset_hz: Floats) -> Floats:
        """Power spectral density at an offset from the carrier; it integrates to 1."""
        cycles = offset_hz / self.chip_rate_hz
        density = np.zeros_like(cycles)
        for share, count in self.modulation.components:
            # A chip is `count` pulses of alternating sign. Summing them avoids the closed form's 0/0.
            pulses = sum((-1) ** i * np.exp(2j * np.pi * cycles * i / count) for i in range(count))
            density += share * (np.sinc(cycles / count) * np.abs(pulses) / count) ** 2
        return density / self.chip_rate_hz


# name, carrier (MHz), chip rate (Mchip/s), modulation, channel spacing (MHz), band, RINEX code
_TABLE = (
    ("glonass-l1of", 1602.0, 0.511, BPSK, 0.5625, "L1", "C1C"),
    ("glonass-l1sf", 1602.0, 5.11, BPSK, 0.5625, "L1", "C1P"),
    ("glonass-l2of", 1246.0, 0.511, BPSK, 0.4375, "L2", "C2C"),
    ("glonass-l2sf", 1246.0, 5.11, BPSK, 0.4375, "L2", "C2P"),
    ("glonass-l3oc", 1202.025, 10.23, BPSK, 0, "L3", "C3Q"),
    ("gps-l1ca", 1575.42, 1.023, BPSK, 0, "L1", "C1C"),
    ("gps-l1p", 1575.42, 10.23, BPSK, 0, "L1", "C1W"),
    ("gps-l1c", 1575.42, 1.023, MBOC, 0, "L1", "C1L"),
    ("gps-l2c", 1227.6, 1.023, BPSK, 0, "L2", "C2L"),
    ("gps-l2p", 1227.6, 10.23, BPSK, 0, "L2", "C2W"),
    ("gps-l5", 1176.45, 10.23, BPSK, 0, "L5", "C5Q"),
    ("galileo-e1", 1575.42, 1.023, MBOC, 0, "L1", "C1C"),
    ("galileo-e5a", 1176.45, 10.23, BPSK, 0, "L5", "C5Q"),
    ("galileo-e5b", 1207.14, 10.23, BPSK, 0, "E5b", "C7Q"),
    ("galileo-e6", 1278.75, 5.115, BPSK, 0, "E6", "C6C"),
    ("beidou-b1i", 1561.098, 2.046, BPSK, 0, "L1", "C2I"),
    ("beidou-b1c", 1575.42, 1.023, MBOC, 0, "L1", "C1P"),
    ("beidou-b2a", 1176.45, 10.23, BPSK, 0, "L5", "C5P"),
    ("beidou-b3i", 1268.52, 10.23, BPSK, 0, "B3", "C6I"),
)

CATALOGUE = {
    name: Signal(
        name=name,
        carrier_hz=round(carrier_mhz * 1e6, 0),
        chip_rate_hz=round(chip_rate_mhz * 1e6, 0),
        modulation=modulation,
        channel_spacing_hz=spacing_mhz * 1e6,
        channels=GLONASS_CHANNELS if spacing_mhz else (),
        system=name.partition("-")[0],
        band=band,
        rinex_code=rinex_code,
    )
    for name, carrier_mhz, chip_rate_mhz, modulation, spacing_mhz, band, rinex_code in _TABLE
}

DEFAULT_SIGNALS = ("glonass-l1of", "glonass-l2of", "gps-l1ca", "gps-l2c")
