"""What every stage has in common, and the stages that need little more."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from gnss_fe import bounds
from gnss_fe.arrays import Floats, Parameter
from gnss_fe.filter_response.networks import BehindMixer, Scaled, sidebands
from gnss_fe.filter_response.response import EVERYWHERE, Response, Span
from gnss_fe.filter_response.stages import AllPass, DelayLine, Fir, FlatGain
from gnss_fe.formats.fir_taps import read_taps
from gnss_fe.scenario.base import DataFile, Frequency, Model, Name, OneOrMany, problem
from gnss_fe.scenario.quantities import Quantity

ROOM_TEMPERATURE_C = 25.0
MOST_SIGMAS = 5.0  # units further out than this are taken to be screened out

Q = Annotated[float, Quantity("number", 0.1, 1e7)]


@dataclass(frozen=True)
class Conditions:
    """A temperature, and how far each unit of a batch lies from nominal."""

    temperature_c: float = ROOM_TEMPERATURE_C
    # (id of the stage, key of the tolerance): deviations in σ, of shape (units, draws)
    sigmas: Mapping[tuple[int, str], Floats] = field(default_factory=dict)

    def sigmas_of(self, stage: "Stage", key: str) -> Floats | None:
        return self.sigmas.get((id(stage), key))


class Stage(Model):
    """One stage of a front end. A new kind gives `own_response`, and joins `STAGE_TYPES`."""

    buildable: ClassVar[bool] = True

    type: str
    name: Name | None = None
    lo_hz: Frequency | None = Field(None, alias="lo")
    drift_per_k: Annotated[float, Quantity("drift", -1e-3, 1e-3)] = Field(0.0, alias="drift")
    center_tolerance: Annotated[float, Quantity("fraction", 0, 0.05)] = 0.0

    @abstractmethod
    def own_response(self, conditions: Conditions) -> Response:
        """The response at the stage's own frequencies: before drift, centre tolerance and the mixer."""

    def own_passbands(self) -> list[Span] | None:
        """Where the stage passes by design, or None if only its response can tell."""
        return [EVERYWHERE]

    @property
    def label(self) -> str:
        return self.name or self.type

    def tolerances(self) -> dict[str, int]:
        """For each tolerance that is given, how many independent draws a unit takes."""
        return {"center_tolerance": 1} if self.center_tolerance else {}

    def remarks(self) -> list[str]:
        """What the user should know of how the stage was read."""
        return []

    def walk(self) -> Iterator["Stage"]:
        yield self

    def scale(self, conditions: Conditions) -> Parameter:
        drift = 1 + self.drift_per_k * (conditions.temperature_c - ROOM_TEMPERATURE_C)
        sigmas = conditions.sigmas_of(self, "center_tolerance")
        return drift if sigmas is None else drift * (1 + self.center_tolerance * sigmas)

    def response(self, conditions: Conditions, outer_scale: Parameter = 1.0) -> Response:
        scale, response = outer_scale * self.scale(conditions), self.own_response(conditions)
        return self.mixed(response if np.ndim(scale) == 0 and scale == 1 else Scaled(response, scale))

    def mixed(self, response: Response) -> Response:
        return response if self.lo_hz is None else BehindMixer(response, self.lo_hz)

    def passbands(self) -> list[Span] | None:
        own = self.own_passbands()
        return own if own is None or self.lo_hz is None else sidebands(own, self.lo_hz)


class GainStage(Stage):
    """A flat gain or loss."""

    gain_db: Annotated[float, Quantity("level", -100, 100)] = Field(alias="gain")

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


class FirStage(Stage):
    """A digital equalizer on the complex samples of one band."""

    file: DataFile
    sample_rate_hz: Frequency | None = Field(None, alias="sample_rate")
    center_hz: Frequency | None = Field(None, alias="center")

    _fir: Fir = PrivateAttr()

    @model_validator(mode="after")
    def _load(self) -> Self:
        try:
            taps, stated = read_taps(self.file)
        except ValueError as error:
            raise problem(str(error), "file") from None
        sample_rate_hz = self.sample_rate_hz or stated.get("sample_rate_hz")
        center_hz = self.center_hz or stated.get("center_hz")
        if not (sample_rate_hz and center_hz):
            raise problem(
                "does not state its sample rate and centre. Give the stage 'sample_rate' and 'center'.", "file"
            )
        self._fir = Fir(taps, sample_rate_hz, center_hz)
        return self

    def own_response(self, conditions: Conditions) -> Response:
        return self._fir

    def remarks(self) -> list[str]:
        return [f"{self.file.name} acts on {self._fir.band}; signals outside that band bypass it."]
