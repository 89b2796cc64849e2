"""The shapes of chips, and the spectra that follow from them."""

from dataclasses import dataclass, replace

import numpy as np

from gnss_fe.arrays import Complexes, Floats

Chip = tuple[complex, ...]  # its levels, in slots of equal length; their mean square is 1


def _chip_spectrum(chip: Chip, cycles: Floats) -> Complexes:
    """At frequencies in chip rates. Summing the slots avoids the 0/0 of the closed forms."""
    count = len(chip)
    slots = np.polyval(chip[::-1], np.exp(-2j * np.pi * cycles / count))
    return slots * np.exp(-1j * np.pi * cycles / count) * np.sinc(cycles / count) / count


@dataclass(frozen=True)
class Modulation:
    """Chips under codes that do not correlate, so that their spectra add."""

    name: str
    chips: tuple[tuple[float, Chip], ...]  # each with its share of the power
    main_lobe_chip_rates: float  # from the carrier to the outer null of the main lobe
    sideband_chip_rates: float = 0.0  # to the lobes' centres, if they lie too far out for the carrier to stand for them
    replica: Chip | None = None  # the receiver's, unless it matches each chip

    def cross_spectrum(self, cycles: Floats) -> Complexes:
        """The signal's spectrum times its replica's conjugate: the power spectrum, if they match."""
        density = np.zeros(cycles.shape, complex)
        for share, chip in self.chips:
            sent = _chip_spectrum(chip, cycles)
            density += share * sent * (_chip_spectrum(self.replica, cycles) if self.replica else sent).conj()
        return density

    def replica_spectrum(self, cycles: Floats) -> Floats:
        """The replica's power spectrum, through which noise and interference reach the correlators."""
        return np.abs(_chip_spectrum(self.replica, cycles)) ** 2 if self.replica else self.cross_spectrum(cycles).real

    def with_boc11_replica(self) -> "Modulation":
        return replace(self, name=f"{self.name} with a BOC(1,1) replica", replica=_BOC_1_1)


def _square(half_periods: int) -> Chip:
    return tuple((-1) ** slot for slot in range(half_periods))


def sine_boc(name: str, half_periods: int) -> Modulation:
    """A sine-phased square subcarrier, with this many half-periods in a chip."""
    return Modulation(name, ((1.0, _square(half_periods)),), half_periods / 2 + 1)


_BOC_1_1, _BOC_6_1 = _square(2), _square(12)


def _composite(name: str, narrow: complex, wide: complex) -> Modulation:
    """BOC(1,1) and BOC(6,1) in every chip, with these amplitudes."""
    chip = tuple(narrow * _BOC_1_1[slot // 6] + wide * level for slot, level in enumerate(_BOC_6_1))
    return Modulation(name, ((1.0, chip),), 2)


def _altboc() -> Modulation:
    """AltBOC(15,10): a chip is 1½ turns of a phasor that steps by 45°, one way round for each sideband.

    The product terms that keep the envelope constant carry other codes, which no replica correlates with.
    """
    upper = np.exp(2j * np.pi * (np.arange(12) + 0.5) / 8)
    return Modulation("AltBOC", ((0.5, tuple(upper.tolist())), (0.5, tuple(upper.conj().tolist()))), 2.5, 1.5)


BPSK = Modulation("BPSK", ((1.0, (1,)),), 1)
BOC = sine_boc("BOC(1,1)", 2)
BPSK_AND_BOC = Modulation("BPSK+BOC(1,1)", ((0.5, (1,)), (0.5, _BOC_1_1)), 2)
ALTBOC = _altboc()
MBOC = Modulation("MBOC", ((10 / 11, _BOC_1_1), (1 / 11, _BOC_6_1)), 2)

# The pilots that, each with its data component, make up MBOC.
TMBOC = Modulation("TMBOC", ((29 / 33, _BOC_1_1), (4 / 33, _BOC_6_1)), 2)
CBOC = _composite("CBOC", (10 / 11) ** 0.5, -((1 / 11) ** 0.5))
CBOC_DATA = _composite("CBOC", (10 / 11) ** 0.5, (1 / 11) ** 0.5)  # Galileo's data: the other sign
QMBOC = _composite("QMBOC", (29 / 33) ** 0.5, -1j * (4 / 33) ** 0.5)
