"""The board around a part: series and shunt elements, and lines."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from gnss_fe.arrays import Parameter
from gnss_fe.errors import quote
from gnss_fe.filter_response.network.elements import Element, Line
from gnss_fe.filter_response.network.two_port import REFERENCE_OHM
from gnss_fe.filter_response.response import DB_PER_NEPER, Response
from gnss_fe.scenario.base import problem
from gnss_fe.scenario.quantities import ELEMENT_VALUES, RESISTANCE, Quantity, split_quantity
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, Conditions, Q, Stage
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

MOST_TOLERANCE = 0.19  # so that a value stays positive at 5σ
SHARE = Quantity("fraction", 0, MOST_TOLERANCE)
TEMPERATURE_COEFFICIENT = Quantity("drift", -2e-3, 2e-3)

_DELAY = Quantity("delay", 0, 1e-3)
_LENGTH = Quantity("length", 0, 1e4)
_LOSS = Quantity("level", 0, 100)


@dataclass(frozen=True)
class ValueTolerance:
    """1σ of an element's value: a share of it, or an amount in its own unit."""

    size: float
    kind: str | None = None  # of the amount: "capacitance" and so on

    @classmethod
    def read(cls, typed: object) -> "ValueTolerance":
        number, unit = split_quantity(typed.lstrip("±") if isinstance(typed, str) else typed)
        if not number or unit.lower() in ("%", "ppm"):
            return cls(SHARE.read(f"{number} {unit}"))
        for kind, quantity in ELEMENT_VALUES.items() if unit else ():
            try:
                return cls(Quantity(kind, 0, quantity.most).read(f"{number} {unit}"), kind)
            except ValueError:
                continue
        raise ValueError(f"{quote(typed)} is no tolerance. Write it as '2 %', or in the element's unit as '0.05 pF'.")

    def share(self, kind: str, value: float) -> float:
        """Of an element of this kind and value. Raises ValueError if it cannot apply to that."""
        if self.kind not in (None, kind):
            raise ValueError(f"is a {self.kind}, for an element that has a {kind}. Give it in that unit, or in %.")
        share = self.size / abs(value) if self.kind and value else self.size
        if share > MOST_TOLERANCE:
            raise ValueError(
                f"is {100 * share:.3g} % of the value. It is 1σ, and may be {100 * MOST_TOLERANCE:g} % at most."
            )
        return share


Tolerance = Annotated[
    ValueTolerance, PlainValidator(ValueTolerance.read), WithJsonSchema({"type": ["string", "number"]})
]
TemperatureCoefficient = Annotated[float, TEMPERATURE_COEFFICIENT]


def value_factor(stage: Stage, conditions: Conditions, key: str, share: float, per_k: float) -> Parameter:
    """What a nominal value is multiplied by, at a temperature and in each unit. `key` is that of `tolerances()`."""
    heat = 1 + per_k * (conditions.temperature_c - ROOM_TEMPERATURE_C)
    sigmas = conditions.sigmas_of(stage, key)
    return heat if sigmas is None else heat * (1 + share * sigmas)


class _BoardStage(Stage):
    temperature_coefficient: TemperatureCoefficient = 0.0

    @property
    def varies_with_temperature(self) -> bool:
        return bool(self.temperature_coefficient) or super().varies_with_temperature

    def is_two_port(self, conditions: Conditions) -> bool:
        return True


class ElementStage(_BoardStage):
    """One inductor, capacitor or resistor, in series or to ground."""

    inductance_h: Annotated[float, ELEMENT_VALUES["inductance"]] | None = Field(None, alias="inductance")
    capacitance_f: Annotated[float, ELEMENT_VALUES["capacitance"]] | None = Field(None, alias="capacitance")
    resistance_ohm: Annotated[float, RESISTANCE] | None = Field(None, alias="resistance")
    q: Q | None = None
    tolerance: Tolerance = ValueTolerance(0.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(value is not None for value in self._values.values()) != 1:
            raise problem(
                "is one element. Give one of 'inductance', 'capacitance' and 'resistance'; for a resonator, list "
                "several stages, or use a 'circuit'."
            )
        if self.q and self.resistance_ohm:
            raise problem("is for an inductance or a capacitance. Remove it.", "q")
        try:
            self.tolerance.share(*self._element)
        except ValueError as error:
            raise problem(str(error), "tolerance") from None
        return self

    @property
    def _values(self) -> dict[str, float | None]:
        return {"inductance": self.inductance_h, "capacitance": self.capacitance_f, "resistance": self.resistance_ohm}

    @property
    def _element(self) -> tuple[str, float]:
        return next((kind, value) for kind, value in self._values.items() if value is not None)

    @property
    def label(self) -> str:
        kind, value = self._element
        return self.name or f"{self.type} {ELEMENT_VALUES[kind].show(value)}"

    def tolerances(self) -> dict[str, int]:
        return super().tolerances() | ({"tolerance": 1} if self.tolerance.size else {})

    def tunables(self) -> dict[str, Quantity]:
        kind, _ = self._element
        return {kind: ELEMENT_VALUES[kind], "tolerance": SHARE} | (
            {} if self.resistance_ohm else {"q": Quantity("number", 0.1, 1e7)}
        )

    def own_response(self, conditions: Conditions) -> Response:
        kind, value = self._element
        factor = value_factor(
            self, conditions, "tolerance", self.tolerance.share(kind, value), self.temperature_coefficient
        )
        return Element(kind, value * factor, self.q, self.type == "series")

    def own_passbands(self) -> None:
        return None


class LineStage(_BoardStage):
    """A cable or a track, along which its neighbours' reflections run to and fro."""

    delay_s: Annotated[float, _DELAY] | None = Field(None, alias="delay")
    length_m: Annotated[float, _LENGTH] | None = Field(None, alias="length")
    velocity_factor: Annotated[float, Quantity("number", 0.05, 1)] | None = None
    impedance_ohm: Annotated[float, RESISTANCE] = Field(REFERENCE_OHM, alias="impedance")
    loss_db: Annotated[float, _LOSS] = Field(0.0, alias="loss")
    tolerance: Annotated[float, SHARE] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.delay_s is None) == (self.length_m is None):
            raise problem("needs its electrical length. Give either 'delay', or 'length' with 'velocity_factor'.")
        if self.length_m is not None and not self.velocity_factor:
            raise problem("needs a 'velocity_factor' too, such as 0.66 for solid polyethylene. Add it.", "length")
        return self

    def tolerances(self) -> dict[str, int]:
        return super().tolerances() | ({"tolerance": 1} if self.tolerance else {})

    def tunables(self) -> dict[str, Quantity]:
        length = {"length": _LENGTH} if self.velocity_factor else {}
        return {"delay": _DELAY, **length, "impedance": RESISTANCE, "loss": _LOSS, "tolerance": SHARE}

    def tuned(self, typed: dict[str, Any], name: str, value: str) -> dict[str, Any]:
        other = {"delay": "length", "length": "delay"}.get(name)
        return {key: each for key, each in typed.items() if key != other} | {name: value}

    def own_response(self, conditions: Conditions) -> Response:
        delay_s = self.delay_s or (self.length_m or 0.0) / (SPEED_OF_LIGHT_M_S * (self.velocity_factor or 1))
        factor = value_factor(self, conditions, "tolerance", self.tolerance, self.temperature_coefficient)
        return Line(delay_s * factor, self.impedance_ohm, self.loss_db / DB_PER_NEPER)
