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
    """This block sets what the antenna delivers. If you give it, the summary shows the loss of C/N₀ and the code noise
    even when they have no limit.
    """

    signal_power_dbm: Annotated[float, Quantity("power", -200, -30)] = Field(-130.0, alias="signal_power")
    """The power of each signal at the antenna. If a signal has a `tracking`, this is the power of the component that is
    tracked. It affects only the code noise.
    """
    antenna_k: Annotated[float, Quantity("noise temperature", 1, 1e6)] = Field(130.0, alias="antenna_temperature")
    """The noise temperature that the antenna delivers. The colder the antenna is, the more C/N₀ a given noise figure
    costs.
    """


class Multipath(Model):
    """This block describes one echo, which passes through the same front end as the direct signal. If you give it, the
    summary shows the multipath error even when that has no limit.
    """

    level_db: Annotated[float, Quantity("level", -60, -1)] = Field(-6.0, alias="level")
    """The power of the echo relative to the direct signal. At −6 dB the echo has half the amplitude."""
    up_to_m: Annotated[float, Quantity("bias", 0.1, 3000)] = Field(450.0, alias="up_to")
    """The longest extra path of the echo. The error is computed for every extra path up to this one."""

    @property
    def echo(self) -> Echo:
        return Echo(10 ** (self.level_db / 20), self.up_to_m / SPEED_OF_LIGHT_M_S)


class Interferer(NamedBand):
    """Each item is one transmitter, and all of them are on at once. A source that has only a `center` is a tone. A
    source that has a range of frequencies spreads its power evenly over that range.
    """

    name: Name | None = None
    """The name of the source in the reports. The default is its frequency or its range."""
    power_dbm: Power = Field(alias="power")
    """The total power at the output of the GNSS antenna. To find it, subtract the isolation between the antennas from
    the transmitter's power.
    """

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
