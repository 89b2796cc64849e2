"""Stages that a few numbers describe."""

from typing import Annotated

from pydantic import Field

from gnss_fe import bounds
from gnss_fe.filter_response.formulas import AllPass, DelayLine, FlatGain
from gnss_fe.filter_response.response import Response
from gnss_fe.scenario.base import Frequency, OneOrMany
from gnss_fe.scenario.parameters import Parametric
from gnss_fe.scenario.quantities import DELAY, Quantity
from gnss_fe.scenario.stages.base import NoisyStage, Q, Stage


class GainStage(NoisyStage):
    """This stage has the same gain at every frequency, and stands for an amplifier, a mixer or an attenuator. End the
    chain with one that stands for your receiver, which is otherwise taken to add no noise and never to compress.
    """

    gain_db: Annotated[float, Quantity("level", -100, 100)] = Field(alias="gain")
    """The gain, which is negative for an attenuator. A stage with more than 0 dB counts as an amplifier."""

    @property
    def amplifies(self) -> bool:
        return (self.parameters["gain"].value or 0.0) > 0

    def own_response(self) -> Response:
        return FlatGain(self.gain_db)


class DelayStage(Stage):
    """This stage is a pure delay, such as a matched cable or the transit time of a SAW filter. Unlike a `line`, it
    isolates its neighbours from each other.
    """

    delay_s: Annotated[float, DELAY] = Field(alias="delay")
    """The time that the signal takes to pass once."""
    echo_db: Annotated[float, Quantity("level", -200, -1)] | None = Field(None, alias="echo")
    """The level of the echo that has made one more round trip, as in a mismatched cable or a SAW filter's triple
    transit. Without it there is no echo.
    """

    @property
    def is_plain_delay(self) -> bool:
        return self.echo_db is None

    def own_response(self) -> Response:
        return DelayLine(self.delay_s, 0.0 if self.echo_db is None else 10 ** (self.echo_db / 20))


class Section(Parametric):
    """Each item of `sections` is one second-order all-pass section."""

    center_hz: Frequency = Field(alias="center")
    """The resonant frequency, near which the section's delay peaks."""
    q: Q
    """The quality factor. A higher value makes the peak of the delay taller and narrower."""


class AllPassStage(Stage):
    """This stage is an analogue delay equalizer. It changes the phase and leaves the magnitude alone."""

    sections: Annotated[list[Section], Field(min_length=1, max_length=bounds.ALLPASS_SECTIONS), OneOrMany()]
    """The sections, which are connected in cascade."""

    def own_response(self) -> Response:
        return AllPass([(section.center_hz, section.q) for section in self.sections])
