"""A whole design's response, and the ways to look at one that is not fully known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np

from gnss_fe.arrays import Floats, Integers, Numbers, PerUnit
from gnss_fe.filter_response.combinations import Cascade
from gnss_fe.filter_response.response import GAIN_FLOOR_DB, Response

_STANDARD_K = 290.0  # that of a noise figure


class Gap(Enum):
    """What is not known of a design."""

    DATASHEET = auto()  # it bounds the levels and the delay's ripple, and gives no curve
    NO_MAGNITUDE = auto()  # a file holds a group delay alone
    NO_DRIFT = auto()  # no stage says how it changes with temperature
    NO_TEMPERATURES = auto()  # another design has files for several, and the scenario lists none
    NO_TOLERANCE = auto()  # no stage says how its units differ
    NO_TRIALS = auto()  # another design is a lot, and the scenario asks for no Monte Carlo
    NO_AMPLIFIER = auto()  # nothing in the chain says what the receiver behind it withstands
    NO_P1DB = auto()  # an amplifier does not state its compression point
    NO_NOISE_FIGURE = auto()
    COMPRESSED = auto()  # an amplifier is driven past that point, where the model ends


class View(Enum):
    """Most stages look the same in every view."""

    NOMINAL = auto()  # the scale of a FIR's taps, which means nothing, is divided out
    AS_GIVEN = auto()  # it is left in
    TRACKED = auto()  # steps of level that are only bounds are flat, as they are no shape to track a loop through
    WEAKEST = auto()  # the least gain that the bounds allow
    STRONGEST = auto()


class Budget(NamedTuple):
    """A chain's gain, loss and noise, as an RF engineer's line-up has them: power ratios, at some frequencies."""

    gain: Floats
    passive_gain: Floats  # with the amplifiers left out
    noise_factor: Floats  # at 25 °C; NaN behind an amplifier whose own is unknown
    thermal: Floats  # the part of that which passive loss adds, and which grows with its temperature

    @classmethod
    def of_passive(cls, response: Response, frequency_hz: Floats) -> "Budget":
        gain = np.maximum(np.abs(response.gain(frequency_hz)) ** 2, 10 ** (GAIN_FLOOR_DB / 10))
        loss = 1 / np.minimum(gain, 1)
        return cls(gain, gain, loss, loss - 1)

    @classmethod
    def of_active(cls, gain: Floats, noise_factor: Floats, amplifies: bool = False) -> "Budget":
        """A stage whose noise is stated, and is the same at every temperature."""
        return cls(gain, np.ones_like(gain) if amplifies else gain, noise_factor, np.zeros_like(gain))

    def noise_factor_at(self, warming_k: float) -> Floats:
        return self.noise_factor + self.thermal * max(warming_k / _STANDARD_K, -1.0)

    def excess_k(self, warming_k: float) -> Floats:
        """Its own noise, as a temperature at its input."""
        return _STANDARD_K * (self.noise_factor_at(warming_k) - 1)

    def then(self, following: "Budget") -> "Budget":
        """Friis's formula."""
        gain = np.maximum(self.gain, 1e-100)
        return Budget(
            self.gain * following.gain,
            self.passive_gain * following.passive_gain,
            self.noise_factor + (following.noise_factor - 1) / gain,
            self.thermal + following.thermal / gain,
        )


def strongest(branches: Sequence[Budget], gains_db: Sequence[Floats]) -> Budget:
    """Between ideal multiplexers, that of the branch which carries each frequency."""
    best, best_db = branches[0], gains_db[0]
    for branch, gain_db in zip(branches[1:], gains_db[1:], strict=True):
        best = Budget(*(np.where(gain_db > best_db, new, old) for new, old in zip(branch, best, strict=True)))
        best_db = np.maximum(best_db, gain_db)
    return Budget(*(np.where(np.isnan(best_db), np.nan, part) for part in best))


class Mixers(NamedTuple):
    """The local oscillators that a stage sits behind, in their order."""

    lo_hz: tuple[float, ...] = ()

    def own_hz(self, radio_hz: Floats) -> Floats:
        return reduce(lambda at_hz, lo_hz: np.abs(at_hz - lo_hz), self.lo_hz, radio_hz)

    def side(self, radio_hz: Floats) -> Floats:
        """1 where its own frequency rises with the radio frequency, and −1 where it falls."""
        side = np.ones(np.shape(radio_hz))
        for lo_hz in self.lo_hz:
            side, radio_hz = np.where(radio_hz < lo_hz, -side, side), np.abs(radio_hz - lo_hz)
        return side

    def radio_hz(self, own_hz: Floats) -> Floats:
        """All the frequencies that the mixers bring to these."""
        return reduce(lambda at_hz, lo_hz: np.append(lo_hz - at_hz, lo_hz + at_hz), self.lo_hz[::-1], own_hz)


class Amplifier(NamedTuple):
    """A stage that a strong signal overloads, in its place in the chain."""

    number: int  # among the design's stages
    ahead: Response  # from the antenna to its input
    onwards: Response  # from its input to the chain's end
    mixers: Mixers
    input_p1db_dbm: PerUnit | None
    intercepts_dbm: Mapping[int, PerUnit]  # those that are given, at its input, by their order


class LineUp(Protocol):
    """A chain, stage by stage."""

    def budget(self, frequency_hz: Floats) -> Budget: ...

    def noise_k(self, frequency_hz: Floats, antenna_k: float, warming_k: float) -> Floats:
        """The noise temperature at its end; NaN behind an amplifier whose own is unknown."""

    @property
    def amplifiers(self) -> Sequence[Amplifier]: ...


@dataclass(frozen=True)
class FrontEnd(Cascade):
    """It also knows where it amplifies, and what it reflects."""

    line_up: LineUp
    reflection: Callable[[Floats], Numbers] | None = None  # S11 at its input, unless that only counts as matched

    @property
    def amplifiers(self) -> Sequence[Amplifier]:
        return self.line_up.amplifiers


FrontEnds = Callable[[Integers, View], FrontEnd]  # the numbers of some units in
