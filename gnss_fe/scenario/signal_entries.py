"""The scenario's `signals` and `receiver`."""

import dataclasses
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from gnss_fe import bounds
from gnss_fe.errors import quote
from gnss_fe.ranging_error.receiver import DISCRIMINATORS, Loop
from gnss_fe.scenario.bands import Band
from gnss_fe.scenario.base import Choice, Frequency, Model, Name, OneOrMany, Place, plain_word, problem
from gnss_fe.scenario.quantities import Quantity, ReadBy, whole, wholes
from gnss_fe.signals import CATALOGUE, Signal
from gnss_fe.signals.catalogue import GLONASS_CHANNELS_EVER, RESERVED_NAMES, TRACKINGS
from gnss_fe.signals.modulation import BPSK, MBOC, Modulation, sine_boc

CORRELATOR_SPACING = Quantity("spacing", 0.001, 1.5)
RECEIVER_BANDWIDTH = Quantity("frequency", 1e5, 2e8)
LOOP_BANDWIDTH = Quantity("loop bandwidth", 1e-3, 100)

_SIGNAL_NAME = Choice(CATALOGUE)

# Beyond this many chip rates of spectrum, tracking one signal takes minutes.
_MOST_CHIP_RATES = 2_000


class Receiver(Model):
    """This block describes the code loop that tracks every signal. A signal can override any of these keys in a
    `receiver` of its own.
    """

    discriminator: Annotated[str, Choice(DISCRIMINATORS)] = "early-late-power"
    """The way in which the loop turns its correlators' outputs into a code error."""
    spacing_chips: Annotated[float, CORRELATOR_SPACING] = Field(0.1, alias="spacing")
    """The distance from the early correlator to the late one."""
    bandwidth_hz: Annotated[float, RECEIVER_BANDWIDTH] = Field(24e6, alias="bandwidth")
    """The two-sided bandwidth, centred on each carrier. `galileo-e5` has a wider default, which holds both of its
    lobes.
    """
    bands: Annotated[list[Band], Field(min_length=1, max_length=bounds.BANDS), OneOrMany()] = []
    """The fixed ranges that a software receiver samples, in place of `bandwidth`. Each channel is tracked through the
    band that holds its carrier. A channel in no band is blocked, and a channel in two bands is an error.
    """
    loop_bandwidth_hz: Annotated[float, LOOP_BANDWIDTH] = Field(1.0, alias="loop_bandwidth")
    """The one-sided noise bandwidth of the code loop. It sets the code noise."""

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        if self.bands and self.has_bandwidth:
            fix = "Keep 'bands' for what all channels share, or 'bandwidth' for a width about each carrier."
            raise problem(f"cannot stand beside 'bandwidth'. {fix}", "bands")
        least_hz, most_hz = RECEIVER_BANDWIDTH.least, RECEIVER_BANDWIDTH.most
        for index, band in enumerate(self.bands):
            if not least_hz <= band.span.width_hz <= most_hz:
                fix = f"Make it {RECEIVER_BANDWIDTH.show(least_hz)} to {RECEIVER_BANDWIDTH.show(most_hz)} wide."
                raise problem(f"the width of {band.span} is out of range. {fix}", "bands", index)
        return self

    @property
    def has_bandwidth(self) -> bool:
        """Whether one was given."""
        return "bandwidth_hz" in self.model_fields_set


def _read_modulation(typed: object) -> Modulation:
    text = str(typed).lower().replace(" ", "")
    if named := {"bpsk": BPSK, "mboc": MBOC}.get(text):
        return named
    if (boc := re.fullmatch(r"boc\((\d{1,2}(?:\.\d+)?),(\d{1,2}(?:\.\d+)?)\)", text)) and float(boc[2]):
        half_periods = 2 * float(boc[1]) / float(boc[2])
        if half_periods.is_integer() and 2 <= half_periods <= 32:
            return sine_boc(text.upper(), int(half_periods))
    raise ValueError(f"{quote(typed)} is unknown. Use BPSK, MBOC, or 'BOC(m,n)' in quotes, with 2m/n from 2 to 32.")


class SignalEntry(Model):
    """Each item is the name of a signal in the catalogue, or a mapping with these keys. To define a signal of your own,
    give `name`, `carrier` and `chip_rate` in place of `signal`. Such a signal belongs to no system, so it takes no part
    in combinations or in the position.
    """

    signal: Name | None = None
    """The name of a signal in the catalogue."""
    name: Name | None = None
    """The name of your own signal. The names of the catalogue's main signals are reserved."""
    channels: Annotated[tuple[int, ...], wholes(whole(-100, 100))] | None = None
    """The channel numbers of an FDMA signal. GLONASS has `-7..6` by default, and accepts channels up to 24 for older
    data.
    """
    tracking: Annotated[str, Choice(TRACKINGS)] = "whole"
    """The part of the signal that the loop correlates. `whole` tracks data and pilot with their own replicas, `pilot`
    tracks the pilot alone, and `boc11` tracks the pilot with a plain BOC(1,1) replica. If a signal does not allow your
    choice, the error lists the signals that do.
    """
    receiver: Receiver | None = None
    """The receiver's keys that differ for this signal. A `bandwidth` or `bands` here replaces whichever of the two the
    scenario has.
    """
    carrier_hz: Frequency | None = Field(None, alias="carrier")
    """The carrier frequency of your own signal. For an FDMA signal, this is the carrier of channel 0."""
    chip_rate_hz: Annotated[float, Quantity("frequency", 1e5, 1e8)] | None = Field(None, alias="chip_rate")
    """The chip rate of your own signal."""
    modulation: Annotated[Modulation, ReadBy(_read_modulation, "string")] | None = None
    """The modulation of your own signal: `BPSK` (the default), `MBOC`, or a sine-phased `"BOC(m,n)"` in quotes. Only
    the ratio m/n counts.
    """
    channel_spacing_hz: Annotated[float, Quantity("frequency", 1e3, 1e8)] | None = Field(None, alias="channel_spacing")
    """The step from one channel to the next. Together with `channels`, it makes your own signal an FDMA signal."""

    _resolved: Signal = PrivateAttr()

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        name = self.signal or self.name
        if not name or (self.signal and self.name):
            raise problem("needs one name. Give 'signal' from the catalogue, or 'name' for your own.")
        is_custom = self.carrier_hz or self.chip_rate_hz or self.modulation or self.channel_spacing_hz
        self._resolved = self._custom(name) if is_custom else self._from_catalogue(name)
        return self

    def _from_catalogue(self, name: str) -> Signal:
        name = _SIGNAL_NAME.read(name.upper().replace("ГЛОНАСС", "glonass").lower())
        able = TRACKINGS[self.tracking]
        if name not in able:
            fix = f"Remove the key, which is for {', '.join(able)}."
            raise problem(f"'{self.tracking}' is not modelled for {name}. {fix}", "tracking")
        signal = able[name]
        if self.channels is None:
            return signal
        if not signal.is_fdma:
            raise problem(f"{signal.name} has one carrier and no channels. Remove the key.", "channels")
        if not set(self.channels) <= set(GLONASS_CHANNELS_EVER):
            raise problem("are out of range. GLONASS has used -7 to 24, and uses -7..6 now.", "channels")
        return dataclasses.replace(signal, channels=self.channels)

    def _custom(self, name: str) -> Signal:
        if plain_word(name) in map(plain_word, RESERVED_NAMES):
            raise problem(f"{quote(name)} is in the catalogue. Give your own signal another name.")
        if self.tracking != "whole":
            raise problem("is for the catalogue's signals. Give your own the 'modulation' that is tracked.", "tracking")
        if not (self.carrier_hz and self.chip_rate_hz):
            raise problem("a signal of your own is incomplete. Give both 'carrier' and 'chip_rate'.")
        if bool(self.channels) != bool(self.channel_spacing_hz):
            raise problem("an FDMA signal is incomplete. Give both 'channels' and 'channel_spacing', or neither.")
        if len(self.channels or ()) > bounds.CHANNELS:
            raise problem(f"are more than the limit of {bounds.CHANNELS}. List fewer.", "channels")
        modulation, spacing_hz = self.modulation or BPSK, self.channel_spacing_hz or 0.0
        return Signal(name, self.carrier_hz, self.chip_rate_hz, modulation, spacing_hz, self.channels or ())

    def as_typed(self) -> Any:
        typed = super().as_typed()
        return typed["signal"] if list(typed) == ["signal"] else typed

    @property
    def resolved(self) -> Signal:
        return self._resolved


SignalItem = Annotated[SignalEntry, BeforeValidator(lambda it: {"signal": it} if isinstance(it, str) else it)]


def signal_problems(loops: list[Loop]) -> Iterator[tuple[Place, str]]:
    for index, loop in enumerate(loops):
        signal, place = loop.signal, ("signals", index)
        if signal.name in [earlier.signal.name for earlier in loops[:index]]:
            yield place, f"{signal.name} is listed twice. Keep one."
        if not loop.bands and signal.carriers_hz[0] <= loop.bandwidth_hz / 2:
            yield place, f"the receiver's bandwidth about {signal.name} reaches below 0 Hz. Narrow it."
        if loop.received.width_hz > _MOST_CHIP_RATES * signal.chip_rate_hz:
            yield (place, f"{signal.name} spans over {_MOST_CHIP_RATES:,} chip rates, the limit. Narrow it.")
        if not loop.bands and not loop.in_band.all():
            own = f"{{signal: {signal.name}, receiver: {{bandwidth: {2 * signal.main_lobe_hz / 1e6:g} MHz}}}}"
            lobes = f"the lobes of {signal.name} lie {signal.sideband_hz / 1e6:g} MHz either side of its carrier"
            yield place, f"{lobes}, beyond the receiver's {loop.description}. Write {own}."
        if np.any(sum(loop.held_by(band) for band in loop.bands) > 1):
            fix = "Separate them, or give the signal a 'receiver' of its own, with the band that it is tracked in."
            yield place, f"{signal.name} lies in two of the receiver's bands. {fix}"


def _loop(entry: SignalEntry, shared: Receiver) -> Loop:
    signal, own = entry.resolved, entry.receiver or Receiver()
    discriminator, spacing_chips, loop_bandwidth_hz = (
        getattr(own if name in own.model_fields_set else shared, name)
        for name in ("discriminator", "spacing_chips", "loop_bandwidth_hz")
    )
    loop = Loop(signal, discriminator, spacing_chips, shared.bandwidth_hz, loop_bandwidth_hz=loop_bandwidth_hz)
    # `bandwidth` and `bands` are one setting: a signal's own replaces either.
    intake = own if own.has_bandwidth or own.bands else shared
    if intake.has_bandwidth:
        return dataclasses.replace(loop, bandwidth_hz=intake.bandwidth_hz)
    if intake.bands:
        return loop.through(band.span for band in intake.bands)
    # The default would fall between AltBOC's lobes.
    return dataclasses.replace(loop, bandwidth_hz=2 * signal.main_lobe_hz) if signal.sideband_hz else loop


@lru_cache(maxsize=256)
def _first_of_its_like(loop: Loop) -> Loop:
    """Equal loops are one object, which keeps what it has worked out."""
    return loop


def loops_of(signals: list[SignalEntry], receiver: Receiver) -> list[Loop]:
    """Each signal with the scenario's receiver, changed by what the signal itself sets."""
    return [_first_of_its_like(_loop(entry, receiver)) for entry in signals]
