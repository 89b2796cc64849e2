"""A stage that is read from a SPICE netlist."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr, ValidationInfo, WithJsonSchema, model_validator

from gnss_fe.arrays import Floats
from gnss_fe.errors import InputError, quote, suggest
from gnss_fe.filter_response.network.circuit import Circuit
from gnss_fe.filter_response.network.nodal import GROUND, USUAL_HZ, Component, Pair
from gnss_fe.filter_response.response import GAIN_FLOOR_DB
from gnss_fe.formats.rf.spice.cards import read_netlist
from gnss_fe.formats.rf.spice.elements import PARAMETER_PREFIX
from gnss_fe.formats.rf.spice.wiring import Connections, WiredCircuit, wire
from gnss_fe.scenario.base import DataFile, Files, Name, OneOrMany, files_of, problem, read_name
from gnss_fe.scenario.quantities import ELEMENT_VALUES, Quantity, split_quantity
from gnss_fe.scenario.stages.base import Conditions, NoiseFigure, Q, Stage
from gnss_fe.scenario.stages.elements import TemperatureCoefficient, Tolerance, value_factor
from gnss_fe.scenario.yaml_tree import plain_key

T = TypeVar("T")

_PARAMETER = Quantity("parameter", -1e15, 1e15)
_QUANTITIES = {
    "R": ELEMENT_VALUES["resistance"],
    "L": ELEMENT_VALUES["inductance"],
    "C": ELEMENT_VALUES["capacitance"],
    "T": Quantity("delay", 0, 1e-3),
    "K": Quantity("number", -1, 1),
    **dict.fromkeys("EFGH", _PARAMETER),
}
_UNITS_OF_PARAMETERS = ("parameter", "frequency", "delay", "resistance", "inductance", "capacitance")
_MOST_PASSIVE_DB = 0.01


def _read_ports(typed: object) -> tuple[Pair, Pair]:
    ends = [end if isinstance(end, list) else [end] for end in typed] if isinstance(typed, list) else []
    if len(ends) != 2 or not all(1 <= len(end) <= 2 for end in ends):
        raise ValueError("must be two nodes. Write [in, out], or [in, [outp, outn]] for a balanced output.")
    source, sink = ([*(read_name(node).lower() for node in end), GROUND] for end in ends)
    return (source[0], source[1]), (sink[0], sink[1])


def _read_value(quantity: Quantity, typed: str) -> float:
    """With its unit, as elsewhere in a scenario; or with a suffix alone, as in a netlist."""
    typed = re.sub("[µμ]", "u", typed)
    number, unit = split_quantity(typed)
    if unit == "M":
        raise ValueError(f"{quote(typed)} is ambiguous, as M is milli in SPICE. Write m or Meg.")
    if quantity is _PARAMETER:
        for kind in _UNITS_OF_PARAMETERS:
            with suppress(ValueError):
                return Quantity(kind, quantity.least, quantity.most).read(typed)
    elif re.fullmatch("(?i:[pnumkg]|meg)|f", unit) or (not unit and abs(number) < 1e-3):
        return quantity.read(quantity.show(_PARAMETER.read(typed), 15))
    return quantity.read(typed)


class CircuitStage(Stage):
    """A linear circuit, with its component values."""

    file: DataFile
    subcircuit: Name | None = None
    ports: Annotated[tuple[Pair, Pair], PlainValidator(_read_ports), WithJsonSchema({"type": "array"})] | None = None
    ground: Annotated[list[Name], OneOrMany()] | None = None
    values: dict[Name, Name] = {}
    value_tolerances: dict[Name, Tolerance] = Field({}, alias="tolerances")
    temperature_coefficients: dict[Name, TemperatureCoefficient] = {}
    q: dict[Name, Q] = {}
    noise_figure_db: NoiseFigure | None = Field(None, alias="noise_figure")

    _wired: WiredCircuit = PrivateAttr()
    _tunables: dict[str, Quantity] = PrivateAttr()
    # By the element's name
    _shares: dict[str, float] = PrivateAttr()
    _per_k: dict[str, float] = PrivateAttr()
    _q: dict[str, float] = PrivateAttr()
    _nominal: dict[float, Circuit] = PrivateAttr(default_factory=dict)  # by temperature

    @classmethod
    def file_text(cls, data: Any) -> tuple[str, str]:
        lines = [data] if isinstance(data, str) else [data.getvalue()] if isinstance(data, io.StringIO) else data
        if not isinstance(lines, list | tuple) or not all(isinstance(line, str) for line in lines):
            raise ValueError("must be a netlist. Give its lines, as a list of text.")
        return ".cir", "".join(f"{line}\n" for text in lines for line in text.splitlines())

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        self._wired = self._wire(files_of(info), {})
        self._tunables = {each.name.lower(): _QUANTITIES[each.kind] for each in self._components}
        for name in self._wired.parameters:
            self._tunables[PARAMETER_PREFIX + name if name in self._tunables else name] = _PARAMETER
        if self.values:
            self._wired = self._wire(files_of(info), self._read_values())
        self._per_k = self._by_element("temperature_coefficients", self.temperature_coefficients)
        self._q = self._by_element("q", self.q, "LC")
        self._shares = {}
        tolerances = self._by_element("tolerances", self.value_tolerances)
        for each in self._components:
            if each.name in tolerances and each.value:
                try:
                    self._shares[each.name] = tolerances[each.name].share(_QUANTITIES[each.kind].kind, each.value)
                except ValueError as error:
                    raise problem(f"that of {each.name} {error}", "tolerances") from None
        nominal = self.own_response(Conditions())
        # The peak takes a survey, which one frequency that passes makes needless.
        if not np.abs(nominal.gain(np.array(USUAL_HZ))) > 0 and not nominal.peak_db > GAIN_FLOOR_DB:
            fix = "Check its nodes, and the order of 'ports'."
            raise problem(f"{self.file}: nothing passes from its input to its output. {fix}", "file")
        return self

    def _wire(self, files: Files, values: dict[str, float]) -> WiredCircuit:
        ground = None if self.ground is None else tuple(pin.lower() for pin in self.ground)
        connections = Connections(self.subcircuit and self.subcircuit.lower(), self.ports, ground)
        try:
            netlist = files.read(read_netlist, self.file)
            files.paths += [path for path in netlist.included if path not in files.paths]
            if values:  # not kept, as a sweep makes thousands
                return wire(netlist, connections, values)
            return files.once((self.file, connections), lambda: wire(netlist, connections, {}))
        except InputError as error:
            raise problem(str(error), "values" if values else "file") from None

    def _read_values(self) -> dict[str, float]:
        elements = {each.name.lower() for each in self._components}
        known = self._tunables | {PARAMETER_PREFIX + name: _PARAMETER for name in self._wired.parameters}
        values = {}
        for spelling, typed in self.values.items():
            name = spelling.lower()
            if name not in known:
                fix = suggest(name, self._tunables)
                raise problem(f"is neither an element nor a parameter that the circuit uses. {fix}", "values", spelling)
            key = name if name in elements else PARAMETER_PREFIX + name.removeprefix(PARAMETER_PREFIX)
            if key in values:
                raise problem("is given twice. Remove one.", "values", spelling)
            try:
                values[key] = _read_value(known[name], typed)
            except ValueError as error:
                raise problem(str(error), "values", spelling) from None
        return values

    @property
    def _components(self) -> list[Component]:
        """Those that a user can name."""
        return [each.component for each in self._wired.elements if not each.is_parasitic and each.component.kind != "V"]

    def _by_element(self, key: str, given: Mapping[str, T], kinds: str = "".join(_QUANTITIES)) -> dict[str, T]:
        """A name overrules its kind."""
        components = [each for each in self._components if each.kind in kinds]
        known = [*kinds.lower(), *(each.name.lower() for each in components)]
        lowered: dict[str, T] = {}
        for name, value in given.items():
            if name.lower() not in known:
                inner = [each for each in known if name.lower() in each.split(".")]
                fix = f"Did you mean '{inner[0]}'?" if inner else suggest(name, known)
                raise problem(f"is no element of the circuit, nor a kind, that '{key}' applies to. {fix}", key, name)
            if name.lower() in lowered:
                raise problem("is given twice. Remove one.", key, name)
            lowered[name.lower()] = value
        found = {each.name: lowered.get(each.name.lower(), lowered.get(each.kind.lower())) for each in components}
        return {name: value for name, value in found.items() if value is not None}

    @property
    def label(self) -> str:
        return self.name or self.file.name

    def is_two_port(self, conditions: Conditions) -> bool:
        return True

    def tolerances(self) -> dict[str, int]:
        return super().tolerances() | {name: 1 for name, share in self._shares.items() if share}

    def tunables(self) -> dict[str, Quantity]:
        return self._tunables

    def tuned(self, typed: dict[str, Any], name: str, value: str) -> dict[str, Any]:
        key = next((key for key in typed if plain_key(key) == "values"), "values")
        others = {other: each for other, each in (typed.get(key) or {}).items() if other.lower() != name.lower()}
        return typed | {key: others | {name: value}}

    @property
    def varies_with_temperature(self) -> bool:
        in_netlist = any(any(each.drift[:2]) for each in self._wired.elements)
        return in_netlist or any(self._per_k.values()) or super().varies_with_temperature

    def own_response(self, conditions: Conditions) -> Circuit:
        if conditions.sigmas:
            return self._circuit(conditions)
        if conditions.temperature_c not in self._nominal:
            self._nominal[conditions.temperature_c] = self._circuit(conditions)
        return self._nominal[conditions.temperature_c]

    def _circuit(self, conditions: Conditions) -> Circuit:
        values, shares, per_k, q = [], self._shares, self._per_k, self._q
        for each in self._wired.elements:
            name = each.component.name
            value = each.component.value * (1.0 if name in per_k else each.heat_factor(conditions.temperature_c))
            factor = value_factor(self, conditions, name, shares.get(name, 0.0), per_k.get(name, 0.0))
            values.append(value * factor * (1 - 1j / q[name] if name in q else 1))
        return Circuit(self._wired.equations, values)

    def own_passbands(self) -> None:
        return None

    @property
    def amplifies(self) -> bool:
        if not any(each.kind in "EFGH" or each.value < 0 for each in self._wired.equations.components):
            return False
        return self.own_response(Conditions()).peak_db > _MOST_PASSIVE_DB

    @property
    def is_passive(self) -> bool:
        return not self.amplifies and self.noise_figure_db is None

    def noise_factor(self, conditions: Conditions, frequency_hz: Floats) -> Floats:
        if self.noise_figure_db is None:
            return super().noise_factor(conditions, frequency_hz)
        return np.full(frequency_hz.shape, 10 ** (self.noise_figure_db / 10))

    def readings(self) -> list[str]:
        notes = self._wired.notes + [
            f"{name} in 'values' is the element, not the parameter ({PARAMETER_PREFIX}{name})"
            for name in self.values
            if PARAMETER_PREFIX + name.lower() in self._tunables
        ]
        return [f"{self.file.name} was read so: {'; '.join(notes)}."] if notes else []

    def remarks(self) -> list[str]:
        remark = f"{self.file.name} amplifies, so any loss within it is not counted as insertion loss."
        return [remark] if self.amplifies else []
