"""What arrives at the antenna: the scenario's `link`, `multipath` and `interference`."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from gnss_fe import bounds
from gnss_fe.errors import quote
from gnss_fe.ranging_error.interference import Source
from gnss_fe.ranging_error.multipath import Echo
from gnss_fe.scenario.bands import NamedBand
from gnss_fe.scenario.base import Model, Name, OneOrMany, Power, problem
from gnss_fe.scenario.quantities import Quantity
from gnss_fe.signals import SPEED_OF_LIGHT_M_S


class Link(Model):
    """Each signal's power at the antenna, and the antenna's noise."""

    signal_power_dbm: Annotated[float, Quantity("power", -200, -30)] = Field(-130.0, alias="signal_power")
    antenna_k: Annotated[float, Quantity("noise temperature", 1, 1e6)] = Field(130.0, alias="antenna_temperature")


class Multipath(Model):
    """One echo: its level against the direct signal, and its longest extra path."""

    level_db: Annotated[float, Quantity("level", -60, -1)] = Field(-6.0, alias="level")
    up_to_m: Annotated[float, Quantity("bias", 0.1, 3000)] = Field(450.0, alias="up_to")

    @property
    def echo(self) -> Echo:
        return Echo(10 ** (self.level_db / 20), self.up_to_m / SPEED_OF_LIGHT_M_S)


class Interferer(NamedBand):
    """A transmitter, with its power at the antenna: a tone at its `center`, or flat over a range."""

    name: Name | None = None
    power_dbm: Power = Field(alias="power")

    @property
    def _is_tone(self) -> bool:
        return bool(self.center_hz) and not (self.width_hz or self.from_hz or self.to_hz or self.band)

    @model_validator(mode="after")
    def _find_span(self) -> Self:
        if not (self.center_hz or self.from_hz or self.to_hz or self.band):
            raise problem("has no frequency. Give its 'center', with a 'width' unless it is a tone.")
        return self if self._is_tone else super()._find_span()  # type: ignore[operator]

    @property
    def source(self) -> Source:
        if self.center_hz and self._is_tone:
            return Source(
                self.name or f"the tone at {self.center_hz / 1e6:.7g} MHz", self.center_hz, 0.0, self.power_dbm
            )
        return Source(self.name or self.label, self.span.center_hz, self.span.width_hz, self.power_dbm)


def _each_named_once(listed: list[Interferer]) -> list[Interferer]:
    names = [each.source.name for each in listed]
    for index, name in enumerate(names):
        if name in names[:index]:
            raise problem(f"{quote(name)} is listed twice. Give each source a 'name' of its own.", index)
    return listed


Interference = Annotated[
    list[Interferer], Field(max_length=bounds.INTERFERENCE_SOURCES), OneOrMany(), AfterValidator(_each_named_once)
]
