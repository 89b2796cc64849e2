"""What every stage has in common."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from gnss_fe.arrays import Floats, Parameter
from gnss_fe.filter_response.budget import Budget
from gnss_fe.filter_response.combinations import BehindMixer, Scaled, sidebands
from gnss_fe.filter_response.response import EVERYWHERE, Response, Span
from gnss_fe.scenario.base import Frequency, Model, Name
from gnss_fe.scenario.quantities import Quantity

ROOM_TEMPERATURE_C = 25.0
MOST_SIGMAS = 5.0  # units further out than this are taken to be screened out

DRIFT = Quantity("drift", -1e-3, 1e-3)
CENTER_TOLERANCE = Quantity("fraction", 0, 0.05)
WIDTH_TOLERANCE = Quantity("fraction", 0, 0.15)

Q = Annotated[float, Quantity("number", 0.1, 1e7)]
NoiseFigure = Annotated[float, Quantity("level", 0, 60)]


@dataclass(frozen=True)
class Conditions:
    """A temperature, and how far each unit of a batch lies from nominal."""

    temperature_c: float = ROOM_TEMPERATURE_C
    # (id of the stage, key of the tolerance): deviations in σ, (units, draws); under "lot", the units' numbers.
    sigmas: Mapping[tuple[int, str], Floats] = field(default_factory=dict)
    # "as-given"; "normalized", as the scale of its taps means nothing; or "left-out", for the analogue part alone
    firs: str = "normalized"
    datasheets_flat: bool = False  # as the rest of the chain is tracked; their ripple is added afterwards

    def sigmas_of(self, stage: "Stage", key: str) -> Floats | None:
        return self.sigmas.get((id(stage), key))


class Stage(Model):
    """One stage of a front end. A new kind gives `own_response`, and joins `STAGE_TYPES`."""

    buildable: ClassVar[bool] = True

    type: str
    name: Name | None = None
    lo_hz: Frequency | None = Field(None, alias="lo")
    drift_per_k: Annotated[float, DRIFT] = Field(0.0, alias="drift")
    center_tolerance: Annotated[float, CENTER_TOLERANCE] = 0.0

    @abstractmethod
    def own_response(self, conditions: Conditions) -> Response:
        """The response at the stage's own frequencies: before drift, centre tolerance and the mixer."""

    @classmethod
    def file_text(cls, data: Any) -> tuple[str, str]:
        """The suffix and the text of a file that holds `data`, for a stage that is given it in memory."""
        raise ValueError("is for a measured stage, a circuit or a FIR. Remove it, or change the 'type'.")

    def own_passbands(self) -> list[Span] | None:
        """Where the stage passes by design, or None if only its response can tell."""
        return [EVERYWHERE]

    @property
    def label(self) -> str:
        return self.name or self.type

    def tolerances(self) -> dict[str, int]:
        """For each tolerance that is given, how many independent draws a unit takes."""
        return {"center_tolerance": 1} if self.center_tolerance else {}

    def is_two_port(self, conditions: Conditions) -> bool:
        """If so, `own_response` is a `TwoPort`, and joins its neighbours of that kind in one network."""
        return False

    def tunables(self) -> dict[str, Quantity]:
        """What a sweep can vary, beyond the keys that it knows itself; by name, in lower case."""
        return {}

    def tuned(self, typed: dict[str, Any], name: str, value: str) -> dict[str, Any]:
        """The stage's keys, with one of its tunables at a value."""
        return typed | {name: value}

    def readings(self) -> list[str]:
        """A line on each file that took some interpreting, for the summary."""
        return []

    def remarks(self) -> list[str]:
        """What the user should know of how the stage was read."""
        return []

    @property
    def varies_with_temperature(self) -> bool:
        return bool(self.drift_per_k)

    @property
    def amplifies(self) -> bool:
        return False

    @property
    def is_passive(self) -> bool:
        """Whether its loss counts as insertion loss, and is all of its noise."""
        return True

    def noise_factor(self, conditions: Conditions, frequency_hz: Floats) -> Floats:
        """Of a stage that is not passive, at its own frequencies; NaN where it is unknown."""
        return np.full(np.shape(frequency_hz), np.nan)

    def budget(self, conditions: Conditions, outer_scale: Parameter, frequency_hz: Floats) -> Budget:
        """Of a stage that is not passive."""
        gain = 10 ** (self.response(conditions, outer_scale).gain_db(frequency_hz) / 10)
        noise_factor = self.noise_factor(conditions, self.own_hz(frequency_hz))
        return Budget(gain, np.ones_like(gain) if self.amplifies else gain, noise_factor)

    def own_hz(self, frequency_hz: Floats) -> Floats:
        return np.abs(frequency_hz - (self.lo_hz or 0))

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
