"""The board around a part: series and shunt elements, and lines."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from gnss_fe.filter_response.network.two_port import REFERENCE_OHM, Element, Line, Through
from gnss_fe.filter_response.response import DB_PER_NEPER, Response
from gnss_fe.scenario.base import Name, Resistance, at_key, problem
from gnss_fe.scenario.parameters import SHARE, Parameter
from gnss_fe.scenario.quantities import DELAY, ELEMENT_VALUES, Quantity
from gnss_fe.scenario.stages.base import Q, Stage
from gnss_fe.signals import SPEED_OF_LIGHT_M_S


class _BoardStage(Stage):
    temperature_coefficient: Annotated[float, Quantity("drift", -2e-3, 2e-3)] | None = Field(None, frozen=True)
    """The relative change per kelvin of an element's value or a line's length, counted from 25 °C."""

    @property
    def is_two_port(self) -> bool:
        return True


class ElementStage(_BoardStage):
    """This two-port is one inductor, capacitor or resistor, either in series with the signal or shunted to ground. Give
    exactly one of `inductance`, `capacitance` and `resistance`, unless the part comes from a file.
    """

    resonates: ClassVar[bool] = True
    is_lumped: ClassVar[bool] = True

    inductance_h: Annotated[float, ELEMENT_VALUES["inductance"]] | None = Field(None, alias="inductance")
    """The value of an inductor."""
    capacitance_f: Annotated[float, ELEMENT_VALUES["capacitance"]] | None = Field(None, alias="capacitance")
    """The value of a capacitor."""
    resistance_ohm: Resistance | None = Field(None, alias="resistance")
    """The value of a resistor."""
    q: Q | None = None
    """The quality factor of an inductor or a capacitor, which is the same at every frequency. Without it the element is
    lossless.
    """
    tolerance: Name | None = None
    """The scatter (1σ) of the value, as in `2 %` or `0.05 pF`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self._values) != 1:
            raise problem(
                "is one element. Give one of 'inductance', 'capacitance' and 'resistance'; for a resonator, list "
                "several stages, or use a 'circuit'."
            )
        if self.q and self.resistance_ohm:
            raise problem("is for an inductance or a capacitance. Remove it.", "q")
        return self

    @property
    def _values(self) -> list[tuple[str, float]]:
        given = {"inductance": self.inductance_h, "capacitance": self.capacitance_f, "resistance": self.resistance_ohm}
        return [(kind, value) for kind, value in given.items() if value is not None]

    @property
    def label(self) -> str:
        ((kind, value),) = self._values
        return self.name or f"{self.type} {ELEMENT_VALUES[kind].show(value)}"

    def own_parameters(self) -> Iterator[Parameter]:
        ((kind, value),) = self._values
        own = Parameter(kind, ELEMENT_VALUES[kind], value)
        with at_key("tolerance"):
            share = None if self.tolerance is None else own.read_sigma(self.tolerance) / value
        yield own.scattered(share, "tolerance", self.temperature_coefficient)
        yield Parameter("tolerance", SHARE, share and round(share, 12), is_fixed=True, is_minor=share is None)
        unused = {*ELEMENT_VALUES, "q"} if self.resistance_ohm else {*ELEMENT_VALUES}
        yield from (each for each in super().own_parameters() if each.key not in unused)

    def typed_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        tolerance = {"tolerance": SHARE.typed(values["tolerance"])} if "tolerance" in values else {}
        return super().typed_with(values) | tolerance

    def own_response(self) -> Response:
        return Element(*self._values[0], self.q, self.type == "series")


class EndStage(Stage):
    """A `source` is the resistance that drives a network of two-ports, and a `load` is the resistance that ends it.
    Either may come from a file instead.
    """

    is_lumped: ClassVar[bool] = True

    impedance_ohm: Resistance = Field(alias="impedance", frozen=True)
    """The resistance. To add a reactance, put a `series` or `shunt` element beside this stage."""

    @property
    def is_two_port(self) -> bool:
        return True

    @property
    def reflects(self) -> bool:
        return self.impedance_ohm != REFERENCE_OHM

    @property
    def is_end(self) -> bool:
        return True

    @property
    def stated_ohm(self) -> tuple[float | None, float | None]:
        return (self.impedance_ohm, None) if self.type == "source" else (None, self.impedance_ohm)

    def own_response(self) -> Response:
        return Through((self.impedance_ohm, self.impedance_ohm))


class LineStage(_BoardStage):
    """This two-port is a cable or a track, along which the reflections of its neighbours run to and fro. Give either
    `delay`, or `length` and `velocity_factor`.
    """

    delay_s: Annotated[float, DELAY] | None = Field(None, alias="delay")
    """The time that the signal takes to pass once."""
    length_m: Annotated[float, Quantity("length", 0, 1e4)] | None = Field(None, alias="length")
    """The physical length."""
    velocity_factor: Annotated[float, Quantity("number", 0.05, 1)] | None = None
    """The speed of the signal as a fraction of the speed of light, such as 0.66 for solid polyethylene."""
    impedance_ohm: Resistance = Field(REFERENCE_OHM, alias="impedance")
    """The characteristic impedance."""
    loss_db: Annotated[float, Quantity("level", 0, 100)] = Field(0.0, alias="loss")
    """The loss of the whole line when it is matched, which is the same at every frequency."""
    tolerance: Annotated[float, SHARE] | None = Field(None, frozen=True)
    """The scatter (1σ) of the length or the delay."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.delay_s is None) == (self.length_m is None):
            raise problem("needs its electrical length. Give either 'delay', or 'length' with 'velocity_factor'.")
        if self.length_m is not None and not self.velocity_factor:
            raise problem("needs a 'velocity_factor' too, such as 0.66 for solid polyethylene. Add it.", "length")
        return self

    @property
    def reflects(self) -> bool:
        return bool(np.any(self.impedance_ohm != REFERENCE_OHM))

    def own_parameters(self) -> Iterator[Parameter]:
        for each in super().own_parameters():
            if each.key in ("delay", "length"):
                each = each.scattered(self.tolerance, "tolerance", each.value and self.temperature_coefficient)
            yield replace(each, is_minor=True) if each.key == "length" and not self.velocity_factor else each

    def typed_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        """A delay replaces a length, and the reverse."""
        stale = {"delay", "length"} - values.keys() if {"delay", "length"} & values.keys() else set()
        return {key: typed for key, typed in super().typed_with(values).items() if key not in stale}

    def own_response(self) -> Response:
        delay_s = self.delay_s
        if delay_s is None:
            assert self.length_m is not None and self.velocity_factor is not None
            delay_s = self.length_m / (SPEED_OF_LIGHT_M_S * self.velocity_factor)
        return Line(delay_s, self.impedance_ohm, self.loss_db / DB_PER_NEPER)
