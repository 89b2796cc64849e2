"""A stage that is read from a SPICE netlist."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, PrivateAttr, ValidationInfo, model_validator

from gnss_fe import bounds
from gnss_fe.arrays import PerUnit
from gnss_fe.errors import quote, suggest
from gnss_fe.filter_response.network.circuit import Circuit
from gnss_fe.filter_response.network.nodal import GROUND, USUAL_HZ, Pair
from gnss_fe.filter_response.response import GAIN_FLOOR_DB
from gnss_fe.findings import Finding
from gnss_fe.formats.rf.spice.dialect import Dialect
from gnss_fe.formats.rf.spice.editing import NetlistCopy
from gnss_fe.formats.rf.spice.elements import PARAMETER_PREFIX
from gnss_fe.formats.rf.spice.implied import LTSPICE_SERIES_OHM
from gnss_fe.formats.rf.spice.netlist import Netlist, read_netlist
from gnss_fe.formats.rf.spice.wiring import Connections, WiredCircuit, wire
from gnss_fe.scenario.base import DataFile, Files, Name, OneOrMany, at_key, files_of, problem, read_ends, read_name
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.quantities import DELAY, ELEMENT_VALUES, Quantity, ReadBy, split_quantity
from gnss_fe.scenario.stages.base import QUALITY, ROOM_TEMPERATURE_C, NoisyStage, Q, Surroundings, with_entries
from gnss_fe.scenario.yaml_tree import plain_key
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

T = TypeVar("T")

_UNITS_OF_PARAMETERS = ("parameter", "frequency", "delay", "resistance", "inductance", "capacitance")
_MOST_PASSIVE_DB = 0.01


def _read_ports(typed: object) -> tuple[Pair, Pair]:
    fix = "must be two nodes. Write [in, out], or [in, [outp, outn]] for a balanced output."
    source, sink = ([*end, GROUND] for end in read_ends(typed, lambda node: read_name(node).lower(), fix))
    return (source[0], source[1]), (sink[0], sink[1])


class _SpiceQuantity(Quantity):
    """Read with its unit, as elsewhere in a scenario; or with a suffix alone, as in a netlist."""

    def read(self, typed: object) -> float:
        typed = re.sub("[µμ]", "u", str(typed))
        number, unit = split_quantity(typed)
        if unit == "M":
            raise ValueError(f"{quote(typed)} is ambiguous, as M is milli in SPICE. Write m or Meg.")
        if self.kind == "parameter":
            for kind in _UNITS_OF_PARAMETERS:
                with suppress(ValueError):
                    return Quantity(kind, self.least, self.most).read(typed)
        elif re.fullmatch("(?i:[pnumkg]|meg)|f", unit) or (not unit and abs(number) < 1e-3):
            typed = self.typed(_PARAMETER.read(typed))
        return super().read(typed)


_PARAMETER = _SpiceQuantity("parameter", -1e15, 1e15)
_QUANTITIES = {
    "R": _SpiceQuantity(**vars(ELEMENT_VALUES["resistance"])),
    "L": _SpiceQuantity(**vars(ELEMENT_VALUES["inductance"])),
    "C": _SpiceQuantity(**vars(ELEMENT_VALUES["capacitance"])),
    "T": _SpiceQuantity(**vars(DELAY)),
    "K": _SpiceQuantity("number", -1, 1),
    **dict.fromkeys("EFGH", _PARAMETER),
}


def stepped_runs(path: Path) -> dict[str, dict[str, str]]:
    """The `values` of each run of a netlist's .step, by a label. Empty if it has no steps, or too many for designs."""
    netlist = read_netlist(path)
    stepped = wire(netlist, Connections(), {}).unchosen if netlist.steps else []
    if not stepped or math.prod(len(each.values) for each in stepped) > bounds.DESIGNS:
        return {}
    runs = product(*([(each.name, f"{value:.12g}") for value in each.values] for each in stepped))
    return {", ".join(map("=".join, run)): {PARAMETER_PREFIX + name: value for name, value in run} for run in runs}


class CircuitStage(NoisyStage):
    """This two-port is a linear circuit from a SPICE netlist, which is solved without a simulator.

    Its `q`, `tolerances` and `temperature_coefficients` take the name of an element or the letter of a kind, as in
    `{L: 1 %, C: 1 %, C3: 0.02 pF}`, and a name overrides its kind. Each element is drawn separately. A temperature
    coefficient replaces the element's `tc1` and `tc2` in the netlist.
    """

    resonates: ClassVar[bool] = True

    file: DataFile
    """The netlist."""
    dialect: Annotated[Dialect, BeforeValidator(lambda typed: str(typed).lower())] | None = None
    """The simulator that the netlist was written for. It overrides what the file suggests."""
    subcircuit: Name | None = None
    """The name of the `.subckt` that is the circuit, if the file has several. Any test bench is then left out."""
    ports: Annotated[tuple[Pair, Pair], ReadBy(_read_ports, "array")] | None = None
    """The input node and the output node, as in `[in, out]`, or `[in, [outp, outn]]` for a balanced output. By default
    they are found from the names of the pins or from the test bench.
    """
    ground: Annotated[list[Name], OneOrMany()] | None = None
    """The other pins of the subcircuit that go to ground. The remaining pins stay open."""
    values: dict[Name, Name] = {}
    """New values for elements or `.param`s, by name, as in `{C2: 6.3 pF, Lx: 1.5n}`."""
    q: dict[Name, Q] = {}
    """The quality factors of inductors and capacitors, as in `{L: 60, C: 300}`. Each is the same at every frequency."""

    _wired: WiredCircuit = PrivateAttr()
    _values: dict[str, float] = PrivateAttr({})  # by the names that the netlist's reader takes
    _q: dict[str, float] = PrivateAttr()  # by the element's name
    _nominal: Circuit = PrivateAttr()
    _varied: Circuit | None = PrivateAttr(None)

    @classmethod
    def file_text(cls, data: Any) -> tuple[str, str]:
        lines = [data] if isinstance(data, str) else [data.getvalue()] if isinstance(data, io.StringIO) else data
        if not isinstance(lines, list | tuple) or not all(isinstance(line, str) for line in lines):
            raise ValueError("must be a netlist. Give its lines, as a list of text.")
        return ".cir", "".join(f"{line}\n" for text in lines for line in text.splitlines())

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        self._wired = self._wire(files_of(info), {})
        if self.values:
            self._values = self._read_values()
            self._wired = self._wire(files_of(info), self._values)
        self._refuse_unchosen_steps()
        reactive = [each for each in self._elements() if each.group in "LC"]
        self._q = {each.key: q for each, _, q in self.by_name("q", self.q, reactive)}
        self._nominal = nominal = self._circuit({}, ROOM_TEMPERATURE_C)
        # The peak takes a survey, which one frequency that passes makes needless.
        if not np.abs(nominal.gain(np.array(USUAL_HZ))) > 0 and not nominal.peak_db > GAIN_FLOOR_DB:
            fix = "Check its nodes, and the order of 'ports'."
            raise problem(f"{self.file}: nothing passes from its input to its output. {fix}", "file")
        return self

    @property
    def _connections(self) -> Connections:
        ground = None if self.ground is None else tuple(pin.lower() for pin in self.ground)
        return Connections(self.subcircuit and self.subcircuit.lower(), self.ports, ground, self.dialect)

    def _wire(self, files: Files, values: dict[str, float]) -> WiredCircuit:
        connections = self._connections
        with at_key("values" if values else "file"):
            netlist = files.read(read_netlist, self.file)
            files.add(netlist.deck.included)
            if values:  # not kept, as a sweep makes thousands
                return wire(netlist, connections, values)
            return files.once((self.file, connections), lambda: wire(netlist, connections, {}))

    def _refuse_unchosen_steps(self) -> None:
        if bare := [each for each in self._wired.unchosen if not each.has_own_value]:
            first, shown = bare[0], ", ".join(f"{value:.6g}" for value in bare[0].values[:6])
            entries = ", ".join(f"{self._key_of(each.name)}: {each.values[0]:.6g}" for each in bare)
            with at_key("file"):
                raise first.card.error(
                    f"only '.step' gives {first.name}: {shown}{', ...' if first.values[6:] else ''}. Choose a step "
                    f"in a stage, with a design for each: {{type: circuit, file: ..., values: {{{entries}}}}}."
                )

    def _key_of(self, parameter: str) -> str:
        is_taken = any(each.key.lower() == parameter.lower() for each in self._elements())
        return PARAMETER_PREFIX + parameter if is_taken else parameter

    def _read_values(self) -> dict[str, float]:
        elements = {each.key.lower(): each.quantity for each in self._elements()}
        parameters = self._wired.parameters
        known = dict.fromkeys([*parameters, *(PARAMETER_PREFIX + name for name in parameters)], _PARAMETER) | elements
        short = self._short_keys(list(parameters)) | self._short_keys(list(elements))
        values, in_full = {}, {name: key for key, name in short.items() if name not in known}
        for spelling, typed in self.values.items():
            name = in_full.get(spelling.lower(), spelling.lower())
            if name not in known:
                fix = suggest(name, [*elements, *parameters])
                raise problem(f"is neither an element nor a parameter that the circuit uses. {fix}", "values", spelling)
            key = name if name in elements else PARAMETER_PREFIX + name.removeprefix(PARAMETER_PREFIX)
            if key in values:
                raise problem("is given twice. Remove one.", "values", spelling)
            with at_key("values", spelling):
                values[key] = known[name].read(typed)
        return values

    def _elements(self) -> list[Parameter]:
        """Those that a user can name."""
        own = [each for each in self._wired.elements if not each.is_parasitic and each.kind != "V"]
        short = self._short_keys([each.name for each in own])
        return [
            Parameter(
                each.name, _QUANTITIES[each.kind], each.part_value, group=each.kind, short_key=short.get(each.name, "")
            )
            for each in own
        ]

    def _short_keys(self, keys: list[str]) -> dict[str, str]:
        """In a bench around one subcircuit, its own names do without the instance's, as they do with no bench."""
        instances = {key.partition(".")[0].lower() for key in keys if "." in key}
        taken = {key.lower() for key in keys}
        short = {key: key.partition(".")[2] for key in keys if "." in key and len(instances) == 1}
        return {key: name for key, name in short.items() if name.lower() not in taken}

    def _netlist_parameters(self) -> list[Parameter]:
        """The elements, and then the `.param`s, which need their prefix where an element has the same name."""
        found = self._elements()
        taken = {each.key.lower() for each in found}
        short = self._short_keys(list(self._wired.parameters))
        for name, value in self._wired.parameters.items():
            key = PARAMETER_PREFIX + name if name in taken else name
            found.append(
                Parameter(
                    key, _PARAMETER, value, is_fixed=True, group=PARAMETER_PREFIX + name, short_key=short.get(name, "")
                )
            )
        return found

    def own_parameters(self) -> Iterator[Parameter]:
        own = self._netlist_parameters()
        taken = {each.key.lower() for each in own}
        yield from own
        for each in own:
            if each.group in ("L", "C"):
                yield Parameter(f"{each.key}.q", QUALITY, self._q.get(each.key), is_fixed=True, is_minor=True)
        yield from (each for each in super().own_parameters() if each.key not in taken)

    def by_name(
        self, key: str, given: Mapping[str, T], among: list[Parameter], groups: Iterable[str] = ()
    ) -> Iterator[tuple[Parameter, str, T]]:
        """A kind may be named although the circuit has none of it."""
        return super().by_name(key, given, among, "LC" if key == "q" else _QUANTITIES)

    def typed_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        own = {each.key: each for each in self._netlist_parameters() if each.key in values}
        others = {key: value for key, value in values.items() if key not in own}
        typed = super().typed_with(others)
        entries = {key: each.quantity.typed(values[key]) for key, each in own.items()}
        stale = [name for each in own.values() for name in (each.short_key, each.group if each.is_fixed else "")]
        typed = with_entries(typed, "values", entries, *stale)
        return with_entries(typed, "q", {key[:-2]: QUALITY.typed(q) for key, q in others.items() if key[-2:] == ".q"})

    def with_a_copy(self, keys: Iterable[str], files: Files) -> tuple[dict[str, Any], list[str]]:
        """Its keys, with these of its `values` moved into a copy of its netlist; and those that no line can take."""
        netlist, values = files.read(read_netlist, self.file), self._values
        copy = original = NetlistCopy.of(self.file, netlist)
        typed, kept = self.as_typed(), []
        own = {each.key: each for each in self._netlist_parameters()}
        for key in (key for key in keys if key in own):
            name = own[key].group if own[key].is_fixed else key.lower()
            rest = {other: value for other, value in values.items() if other != name}
            if edited := copy.with_value(netlist, name, values[name], partial(self._is_the_same, rest)):
                copy, values = edited, rest
                typed["values"] = {other: text for other, text in typed["values"].items() if other != key}
            else:
                kept.append(key)
        is_edited = copy is not original
        return {key: each for key, each in typed.items() if each != {}} | ({"file": copy} if is_edited else {}), kept

    def _is_the_same(self, values: Mapping[str, float], netlist: Netlist) -> bool:
        """Whether another netlist, with these values, is this very circuit."""

        def described(wired: WiredCircuit) -> list[object]:
            elements = [(replace(it.component, shape=None), not it.component.shape, it.drift) for it in wired.elements]
            return [elements, wired.bench_ohm, [each.name for each in wired.unchosen]]

        return described(wire(netlist, self._connections, values)) == described(self._wired)

    def check_extremes(self, scattered: Parameter) -> None:
        """Any values make a circuit, and trying each element's would take the square of its size."""

    def varied(self, values: Mapping[str, PerUnit], temperature_c: float) -> Self:
        names = {each.component.name for each in self._wired.elements}
        stage = self.with_columns({key: value for key, value in values.items() if key not in names})
        if names & values.keys() or self._drifts_in_netlist:
            stage._varied = self._circuit(values, temperature_c)
        return stage

    def _circuit(self, values: Mapping[str, PerUnit], temperature_c: float) -> Circuit:
        own, q, replaced = [], self._q, {plain_key(name) for name in self.temperature_coefficients}
        for each in self._wired.elements:
            name = each.component.name
            spellings = (name, name.partition(".")[2], each.component.kind)
            is_replaced = replaced and replaced.intersection(map(plain_key, spellings))
            heat = 1.0 if is_replaced else each.heat_factor(temperature_c)
            value = values[name] * each.multiple if name in values else each.component.value
            own.append(value * heat * (1 - 1j / q[name] if name in q else 1))
        return Circuit(self._wired.equations, own)

    def own_response(self) -> Circuit:
        return self._varied or self._nominal

    @property
    def label(self) -> str:
        return self.name or self.file.name

    @property
    def is_two_port(self) -> bool:
        return True

    @property
    def stated_ohm(self) -> tuple[float | None, float | None]:
        return self._wired.bench_ohm

    @property
    def _drifts_in_netlist(self) -> bool:
        return any(any(each.drift[:2]) for each in self._wired.elements)

    @property
    def varies_with_temperature(self) -> bool:
        return self._drifts_in_netlist or super().varies_with_temperature

    @property
    def states_drift(self) -> bool:
        return self._drifts_in_netlist or super().states_drift

    @property
    def amplifies(self) -> bool:
        if not any(each.kind in "EFGH" or each.value < 0 for each in self._wired.equations.components):
            return False
        return self._nominal.peak_db > _MOST_PASSIVE_DB

    def readings(self) -> Iterator[Finding]:
        notes = self._wired.notes + [
            f"{name} in 'values' is the element, not the parameter ({PARAMETER_PREFIX}{name})"
            for name in self.values
            if PARAMETER_PREFIX + name.lower() in self.parameters
        ]
        if any(each.is_parasitic for each in self._wired.elements) and self._wired.doubtful_inductors:
            notes.append("inductors without Rser are lossless, as in ngspice ('dialect: ltspice' gives them 1 mΩ)")
        if notes:
            yield Finding("file-read", file=self.file.name, how=notes)

    def warnings(self, around: Surroundings) -> Iterator[Finding]:
        doubts = self._wired.warnings + [
            f"steps {each.name} at {each.card.place}, but the value of its '.param' is used. Choose a step as "
            f"'values: {{{self._key_of(each.name)}: {each.values[0]:.6g}}}', or vary it with 'sweep'."
            for each in self._wired.unchosen
        ]
        if shift_m := self._shift_in_ltspice_m(around):
            doubts.append(
                "does not tell which simulator it is for, and is read with ngspice's lossless inductors. LTspice gives "
                f"each 1 mΩ, which changes the delay across a signal by about {shift_m:.2f} m. Give the stage "
                "'dialect: ngspice' or 'dialect: ltspice'."
            )
        yield from (Finding("file-doubtful", file=self.file.name, doubt=doubt) for doubt in doubts)

    def _shift_in_ltspice_m(self, around: Surroundings) -> float:
        """How far LTspice's resistance in each inductor would move the delay at the carriers, if that matters."""
        ohms = {each.name: LTSPICE_SERIES_OHM / each.copies for each in self._wired.doubtful_inductors}
        names, nominal, shifts_m = [each.name for each in self._wired.elements], self._nominal, [0.0]
        for loop, spread_m in around.spreads_m.items():
            if ohms and loop.signal.is_fdma and np.isfinite(spread_m):
                frequency_hz = self.own_hz(loop.signal.carriers_hz)
                omega = 2 * np.pi * frequency_hz.mean()
                values = [
                    value - 1j * ohms[name] / omega if name in ohms else value
                    for name, value in zip(names, nominal.values, strict=True)
                ]
                lossy = Circuit(nominal.equations, values)
                shift_s = lossy.group_delay_s(frequency_hz) - nominal.group_delay_s(frequency_hz)
                shifts_m.append(around.allowance.excess_m(SPEED_OF_LIGHT_M_S * shift_s))
        return max(shifts_m)

    def notes(self) -> Iterator[Finding]:
        if self.amplifies:
            yield Finding("circuit-amplifies", file=self.file.name)
