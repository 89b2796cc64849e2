"""Stages that a few numbers describe."""

from typing import Annotated

import numpy as np
from pydantic import Field

from gnss_fe import bounds
from gnss_fe.arrays import Floats
from gnss_fe.filter_response.formulas import AllPass, DelayLine, FlatGain
from gnss_fe.filter_response.response import Response
from gnss_fe.scenario.base import Frequency, Model, OneOrMany
from gnss_fe.scenario.quantities import Quantity
from gnss_fe.scenario.stages.base import Conditions, NoiseFigure, Q, Stage


class GainStage(Stage):
    """A flat gain or loss."""

    gain_db: Annotated[float, Quantity("level", -100, 100)] = Field(alias="gain")
    noise_figure_db: NoiseFigure | None = Field(None, alias="noise_figure")

    @property
    def amplifies(self) -> bool:
        return self.gain_db > 0

    @property
    def is_passive(self) -> bool:
        return not self.amplifies and self.noise_figure_db is None

    def noise_factor(self, conditions: Conditions, frequency_hz: Floats) -> Floats:
        return np.full(
            frequency_hz.shape, np.nan if self.noise_figure_db is None else 10 ** (self.noise_figure_db / 10)
        )

    def own_response(self, conditions: Conditions) -> Response:
        return FlatGain(self.gain_db)


class DelayStage(Stage):
    """A cable, or a SAW filter's transit; with the echo of one round trip."""

    delay_s: Annotated[float, Quantity("delay", 0, 1e-3)] = Field(alias="delay")
    echo_db: Annotated[float, Quantity("level", -200, -1)] | None = Field(None, alias="echo")

    def own_response(self, conditions: Conditions) -> Response:
        return DelayLine(self.delay_s, 0.0 if self.echo_db is None else 10 ** (self.echo_db / 20))


class Section(Model):
    """One second-order all-pass section."""

    center_hz: Frequency = Field(alias="center")
    q: Q


class AllPassStage(Stage):
    """An analogue delay equalizer."""

    sections: Annotated[list[Section], Field(min_length=1, max_length=bounds.ALLPASS_SECTIONS), OneOrMany()]

    def own_response(self, conditions: Conditions) -> Response:
        return AllPass([(section.center_hz, section.q) for section in self.sections])
