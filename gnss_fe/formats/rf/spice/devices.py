"""An element as it was read, and the instance of a subcircuit in which it stands."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from gnss_fe.errors import InputError, quote, suggest
from gnss_fe.filter_response.network.nodal import GROUND, Component
from gnss_fe.formats.rf.spice.cards import Card
from gnss_fe.formats.rf.spice.curves import Call, Curve, Program
from gnss_fe.formats.rf.spice.dialect import Reading
from gnss_fe.formats.rf.spice.netlist import Definition
from gnss_fe.formats.rf.spice.scope import Scope

GROUND_NAMES = ("0", "gnd", "gnd!")
NOMINAL_C = 27.0  # SPICE's
CURVE_HZ = 1575.42e6  # where an element that depends on frequency has the value that keys and tolerances refer to
LINEAR = "Use R, L, C, K, T and linear sources; or give the part's S-parameters as a measured stage."

_VALUE_RANGE = (1e-30, 1e30)
# Keys that a simulator has, and that are therefore no misspelling of ours
_NOT_READ = ("tce", "tc3", "rlshunt", "l", "w", "nt", "rsh", "cj", "vc1", "vc2", "il1", "il2", "laplace", "t_abs")
_MOST_CURVE_STEPS = 2_000
_CHECKED_HZ = np.geomspace(1e4, 2e10, 400)
FORMS = {
    "R": "R1 a b 50", "L": "L1 a b 1.5n", "C": "C1 a b 2p", "K": "K1 L1 L2 0.9", "T": "T1 a 0 b 0 Z0=50 TD=1n",
    "E": "E1 out 0 in 0 2", "G": "G1 out 0 in 0 20m", "F": "F1 out 0 V1 2", "H": "H1 out 0 V1 50",
    "B": "B1 out 0 V=2*V(in)", "V": "V1 a 0 AC 1", "I": "I1 0 a AC 1", "X": "X1 a b name",
}  # fmt: skip


class Signal(IntEnum):
    """What an independent source gives."""

    BIAS = 0
    NOTHING = 1  # not even a DC level
    WAVEFORM = 2
    AC = 3


@dataclass(frozen=True, eq=False)
class Device:
    """The value of a source is the resistance within it."""

    component: Component
    card: Card
    is_parasitic: bool = False  # such as an Rser, which is no part of its own
    is_outermost: bool = True
    drift: tuple[float, float, float] = (0.0, 0.0, NOMINAL_C)  # tc1, tc2, and the temperature that they start from
    copies: float = 1.0  # in parallel, which its value counts already
    part_value: float = 0.0  # of one copy, as a user gives it
    multiple: float = 1.0  # of that, which is its value
    signal: Signal | None = None
    port_number: int = 0  # ngspice's portnum

    @property
    def name(self) -> str:
        return self.component.name

    @property
    def kind(self) -> str:
        return self.component.kind

    @property
    def nodes(self) -> tuple[str, ...]:
        return self.component.nodes

    def heat_factor(self, temperature_c: float) -> float:
        linear, square, nominal_c = self.drift
        return 1 + linear * (temperature_c - nominal_c) + square * (temperature_c - nominal_c) ** 2

    def times(self, factor: float) -> "Device":
        scaled = self.changed(value=in_range(self.card, self.component.value * factor))
        return replace(scaled, multiple=self.multiple * factor)

    def changed(self, **changes: object) -> "Device":
        return replace(self, component=replace(self.component, **changes))  # type: ignore[arg-type]


def parasitic(name: str, kind: str, nodes: tuple[str, ...], value: float, card: Card) -> Device:
    return Device(Component(name, kind, nodes, in_range(card, value)), card, is_parasitic=True, is_outermost=False)


@dataclass
class Instance:
    scope: Scope
    values: Mapping[str, float]  # that replace those of elements, by lower-case name
    global_nodes: Mapping[str, str]
    nominal_c: float
    prefix: str = ""
    pins: Mapping[str, str] = field(default_factory=dict)
    copies: float = 1.0  # in parallel
    above: tuple[Definition, ...] = ()

    @property
    def reading(self) -> Reading:
        return self.scope.reading

    def node(self, word: str, card: Card) -> str:
        name = word.lower()
        if name[0] in "{'\"":
            raise card.error(f"{card.name}: {quote(word)} stands where a node should. Name each node plainly.")
        if name == "gnd!":
            self.reading.note("the node gnd! is ground")
        if name in GROUND_NAMES:
            return GROUND
        own = name if name.startswith("$g_") else self.prefix.lower() + name
        return self.global_nodes.get(name) or self.pins.get(name, own)

    def numbers(self, card: Card, keys: Mapping[str, str], known: tuple[str, ...]) -> dict[str, float]:
        for key in keys:
            if key not in known:
                fix = "Write the value that it gives, as plain elements." if key in _NOT_READ or not known else ""
                fix = fix or suggest(key, known)
                raise card.error(f"{card.name} takes no {quote(key)}. {fix}")
        return {key: in_range(card, self.scope.number(text, card)) for key, text in keys.items()}

    def copies_of(self, card: Card, own: float | None) -> float:
        """With those of the instances around it."""
        if own is None:
            return self.copies
        if own <= 0:
            raise card.error(f"{card.name} has m={own:g}. Give the number of copies in parallel.")
        self.refuse_copies(card)
        return in_range(card, own)

    def refuse_copies(self, card: Card) -> None:
        if self.copies != 1:
            raise card.error(
                f"{card.name} is in a subcircuit with m={self.copies:g}, which ngspice does not apply to it as copies "
                "in parallel. Remove that m, and write an X line for each copy."
            )

    def device(self, card: Card, kind: str, nodes: list[str], program: Program, factor: float = 1.0) -> Device:
        """With the user's value in place of its own, if there is one."""
        name, (value, shape) = self.prefix + card.name, _value_and_shape(card, kind, program)
        if shape:
            text = f"{name} depends on frequency; 'values' and 'tolerances' scale it by its value at 1575.42 MHz"
            self.reading.note(text, topic="curve")
        value = in_range(card, self.values.get(name.lower(), value * factor))
        component = Component(name, kind, tuple(self.node(word, card) for word in nodes), value, shape=shape)
        return Device(component, card, is_outermost=not self.prefix, part_value=value)


def _value_and_shape(card: Card, kind: str, program: Program) -> tuple[float, Curve | None]:
    if len(program) == 1 and isinstance(program[0], float):
        return program[0], None
    if len(program) > _MOST_CURVE_STEPS:
        raise card.error(
            f"{card.name}: its formula of frequency has over {_MOST_CURVE_STEPS:,} steps, the limit. Shorten it."
        )
    try:
        checked, middle = Curve(program)(_CHECKED_HZ), Curve(program)(CURVE_HZ).item()
    except TypeError:
        fix = "Check the number of arguments, and take abs() of s where a function needs a real one."
        raise card.error(f"{card.name}: a function in its formula cannot take what it is given. {fix}") from None
    is_unusable = ~np.isfinite(checked) | ((checked == 0) & (kind in "RL"))
    if is_unusable.any() or not np.isfinite(middle):
        raise card.error(
            f"{card.name} has no usable value at {_CHECKED_HZ[is_unusable.argmax()]:.3g} Hz. Its formula must hold "
            "from 10 kHz to 20 GHz: look for a zero, or a root or an odd power of a negative number."
        )
    value = (abs(middle) if isinstance(middle, complex) else middle) or 1.0
    return value, Curve((*program, value, Call("/", 2)))


def malformed(card: Card) -> InputError:
    return card.error(f"{quote(card.text)} is not understood. Write it like '{FORMS[card.kind]}'.")


def in_range(card: Card, value: float) -> float:
    least, most = _VALUE_RANGE
    if value and not least <= abs(value) <= most:
        raise card.error(f"{card.name} has a value of {value:g}. Use 0, or {least:g} to {most:g}.")
    return value
