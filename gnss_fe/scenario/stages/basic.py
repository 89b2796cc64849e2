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
    """A flat gain or loss."""

    gain_db: Annotated[float, Quantity("level", -100, 100)] = Field(alias="gain")

    @property
    def amplifies(self) -> bool:
        return (self.parameters["gain"].value or 0.0) > 0

    def own_response(self) -> Response:
        return FlatGain(self.gain_db)


class DelayStage(Stage):
    """A cable, or a SAW filter's transit; with the echo of one round trip."""

    delay_s: Annotated[float, DELAY] = Field(alias="delay")
    echo_db: Annotated[float, Quantity("level", -200, -1)] | None = Field(None, alias="echo")

    @property
    def is_plain_delay(self) -> bool:
        return self.echo_db is None

    def own_response(self) -> Response:
        return DelayLine(self.delay_s, 0.0 if self.echo_db is None else 10 ** (self.echo_db / 20))


class Section(Parametric):
    """One second-order all-pass section."""

    center_hz: Frequency = Field(alias="center")
    q: Q


class AllPassStage(Stage):
    """An analogue delay equalizer."""

    sections: Annotated[list[Section], Field(min_length=1, max_length=bounds.ALLPASS_SECTIONS), OneOrMany()]

    def own_response(self) -> Response:
        return AllPass([(section.center_hz, section.q) for section in self.sections])
