"""Cards into elements, with every subcircuit expanded and its parameters worked out."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

from gnss_fe import bounds
from gnss_fe.errors import InputError, quote, suggest
from gnss_fe.filter_response.network.nodal import GROUND, Component
from gnss_fe.formats.rf.spice.arithmetic import Formula, is_number
from gnss_fe.formats.rf.spice.cards import Card, Definition, Netlist

GROUND_NAMES = ("0", "gnd", "gnd!")
PARAMETER_PREFIX = "param."  # tells a parameter from an element of the same name

_NOMINAL_C = 27.0  # SPICE's
_VALUE_RANGE = (1e-30, 1e30)
_FORMS = {
    "R": "R1 a b 50", "L": "L1 a b 1.5n", "C": "C1 a b 2p", "K": "K1 L1 L2 0.9", "T": "T1 a 0 b 0 Z0=50 TD=1n",
    "E": "E1 out 0 in 0 2", "G": "G1 out 0 in 0 20m", "F": "F1 out 0 V1 2", "H": "H1 out 0 V1 50",
    "V": "V1 a 0 AC 1", "I": "I1 0 a AC 1", "X": "X1 a b name",
}  # fmt: skip
_UNSUPPORTED = {
    "D": "a diode", "Q": "a transistor", "M": "a transistor", "J": "a transistor", "Z": "a transistor",
    "B": "a behavioural source", "S": "a switch", "W": "a switch", "O": "a lossy line", "U": "a distributed RC line",
}  # fmt: skip
_LINEAR = "Use R, L, C, K, T and linear E, F, G and H; or give the part's S-parameters as a measured stage."
_NOT_A_GAIN = re.compile(r"(?i)\s(poly|table|laplace|freq|value|vol|cur)\s*[({=]")
_PARASITICS = {"R": (), "L": ("rser", "rpar", "cpar"), "C": ("rser", "lser", "rpar", "cpar")}
_OF_LUMPED = ("m", "scale", "tc", "tc1", "tc2", "temp", "dtemp")
# Ratings and initial states, which a small signal does not see
_IDLE = ("ic", "noisy", "v", "irms", "ipk", "tol", "pwr", "mfg", "pn", "type")


@dataclass
class _Namespace:
    """The parameters that an instance of a subcircuit sees: its own, then those of the instances around it.

    Each is worked out when it is first needed, so the order of the lines does not matter.
    """

    formulas: Mapping[str, tuple[str, Card]]
    outer: "_Namespace | None" = None
    values: dict[str, float] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    def value(self, text: str, card: Card, pending: tuple[tuple[int, str], ...] = ()) -> float:
        try:
            formula = Formula(text)
            return formula.value({name: self._parameter(name, card, pending) for name in formula.names})
        except InputError:  # of a parameter, which names its own line
            raise
        except ValueError as error:
            raise card.error(f"{card.name}: {error}") from None

    def _parameter(self, name: str, card: Card, pending: tuple[tuple[int, str], ...]) -> float:
        scopes = [self]
        while scopes[-1].outer:
            scopes.append(scopes[-1].outer)
        # In `.subckt s a b x={2*x}`, the second x is the outer one.
        owner = next((each for each in scopes if name in each.formulas and (id(each), name) not in pending), None)
        if owner is None:
            if name == "pi":
                return math.pi
            known = [key for each in scopes for key in each.formulas]
            if name in known:
                raise card.error(f"the parameter {quote(name)} depends on itself. Give it a value.")
            fix = suggest(name, known[:50]) if known else "Give a number, or define it with '.param'."
            raise card.error(f"{card.name}: {quote(name)} is neither a number nor a parameter. {fix}")
        owner.used.add(name)
        if name not in owner.values:
            if len(pending) > bounds.PARAMETER_DEPTH:
                raise card.error(f"parameters are chained over {bounds.PARAMETER_DEPTH} deep, the limit. Give numbers.")
            owner.values[name] = owner.value(*owner.formulas[name], (*pending, (id(owner), name)))
        return owner.values[name]


@dataclass(frozen=True)
class Device:
    component: Component
    card: Card
    is_parasitic: bool = False  # such as an Rser, which is no part of its own
    is_outermost: bool = True
    drift: tuple[float, float, float] = (0.0, 0.0, _NOMINAL_C)  # tc1, tc2, and the temperature that they start from
    drives: bool = False  # a source with a signal. Its value is the resistance within it.

    def heat_factor(self, temperature_c: float) -> float:
        linear, square, nominal_c = self.drift
        return 1 + linear * (temperature_c - nominal_c) + square * (temperature_c - nominal_c) ** 2


@dataclass
class _Instance:
    definition: Definition
    scope: _Namespace
    prefix: str = ""
    pins: Mapping[str, str] = field(default_factory=dict)
    copies: float = 1.0  # in parallel
    above: tuple[Definition, ...] = ()


class Expansion:
    """The elements of one definition. `values` replace those of elements and parameters, by lower-case name."""

    def __init__(self, netlist: Netlist, root: Definition, grounded: list[str], values: Mapping[str, float]) -> None:
        self.elements: list[Device] = []
        self.pins = set(root.pins)  # nodes that may be left open
        self._netlist, self._values, self._count = netlist, values, 0
        self._scopes: list[tuple[str, _Namespace]] = []
        scope = self._scope("", netlist.top, None, {})
        self._nominal_c = scope.value(*netlist.nominal) if netlist.nominal else _NOMINAL_C
        if root is not netlist.top:
            scope = self._scope("", root, scope, {})
        self._expand(_Instance(root, scope, pins=dict.fromkeys(grounded, GROUND)))
        self._resolve()

    @property
    def parameters(self) -> dict[str, float]:
        """Those that some value depends on."""
        return {prefix + name: scope.values[name] for prefix, scope in self._scopes for name in sorted(scope.used)}

    @property
    def nodes(self) -> Counter[str]:
        """How many ends of elements lie on each."""
        return Counter(node for each in self.elements for node in each.component.nodes)

    def _scope(
        self, prefix: str, definition: Definition, outer: _Namespace | None, given: dict[str, float]
    ) -> _Namespace:
        keys = {name: f"{PARAMETER_PREFIX}{prefix.lower()}{name}" for name in definition.parameters}
        given = given | {name: self._values[key] for name, key in keys.items() if key in self._values}
        self._scopes.append((prefix.lower(), _Namespace(definition.parameters, outer, given)))
        return self._scopes[-1][1]

    def _node(self, word: str, at: _Instance) -> str:
        name = word.lower()
        if name in GROUND_NAMES:
            return GROUND
        is_global = name in self._netlist.global_nodes or name.startswith("$g_")
        return at.pins.get(name, name if is_global else at.prefix.lower() + name)

    def _expand(self, at: _Instance) -> None:
        seen: dict[str, Card] = {}
        for card in at.definition.elements:
            self._grow(card)
            if (earlier := seen.setdefault(card.name.lower(), card)) is not card:
                raise card.error(f"{card.name} is on line {earlier.line} already. Rename or remove one.")
            kind = card.name[0].upper()
            if what := _UNSUPPORTED.get(kind):
                raise card.error(f"{quote(card.name)} is {what}, which cannot be solved here. {_LINEAR}")
            if kind not in _FORMS:
                raise card.error(f"{quote(card.name)} is no known element. {_LINEAR}")
            if kind in "EFGH" and (form := _NOT_A_GAIN.search(card.text)):
                raise card.error(f"{card.name} is a {form[1].upper()} source, and not a plain gain. {_LINEAR}")
            words, keys = card.fields()
            if len(words) < (1 if kind == "X" else 2):
                raise _malformed(card)
            read = {"X": self._instance, "K": self._coupling, "T": self._line, "V": self._source, "I": self._source}
            read.get(kind, self._lumped if kind in "RLC" else self._controlled)(card, words, keys, at)

    def _grow(self, card: Card) -> None:
        self._count += 1
        if self._count > bounds.CIRCUIT_ELEMENTS:
            limit = f"{bounds.CIRCUIT_ELEMENTS:,} elements, the limit"
            raise card.error(f"with its subcircuits expanded, the circuit has over {limit}. Export it as Touchstone.")

    def _value(self, card: Card, text: str, at: _Instance) -> float:
        given = self._values.get((at.prefix + card.name).lower())
        return _in_range(card, at.scope.value(text, card) if given is None else given)

    def _component(self, card: Card, nodes: list[str], value: float, at: _Instance) -> Component:
        return Component(at.prefix + card.name, card.name[0].upper(), tuple(self._node(n, at) for n in nodes), value)

    def _add(self, component: Component, card: Card, at: _Instance) -> None:
        self.elements.append(Device(component, card, is_outermost=not at.prefix))

    def _instance(self, card: Card, words: list[str], keys: dict[str, str], at: _Instance) -> None:
        known = at.definition.visible()
        if not (inner := known.get(words[-1].lower())):
            fix = suggest(words[-1], list(known)[:50]) if known else "Add its '.subckt', or '.include' its file."
            raise card.error(f"{card.name}: the subcircuit {quote(words[-1])} is not defined. {fix}")
        above = (*at.above, at.definition)
        if inner in above:
            raise card.error(f"{card.name}: the subcircuit {quote(inner.name)} contains itself. Remove this line.")
        if len(above) > bounds.NETLIST_DEPTH:
            raise card.error(f"subcircuits are nested over {bounds.NETLIST_DEPTH} deep, the limit. Flatten them.")
        if len(words) - 1 != len(inner.pins):
            counts = f"{len(words) - 1} nodes, but {quote(inner.name)} has {len(inner.pins)} pins"
            raise card.error(f"{card.name} has {counts}. Give one node for each pin.")
        pins = {pin: self._node(word, at) for pin, word in zip(inner.pins, words, strict=False)}
        if any(pin in GROUND_NAMES and node != GROUND for pin, node in pins.items()):
            raise card.error(f"{card.name} has a node on a pin whose name means ground. Rename the pin.")
        self.pins |= set(pins.values())
        given = _numbers(card, keys, (*inner.parameters, "m"), at)
        copies = 1.0 if "m" in inner.parameters else _copies(card, given.pop("m", 1.0))
        prefix = f"{at.prefix}{card.name}."
        scope = self._scope(prefix, inner, at.scope, given)
        self._expand(_Instance(inner, scope, prefix, pins, _copies(card, at.copies * copies), above))

    def _lumped(self, card: Card, words: list[str], keys: dict[str, str], at: _Instance) -> None:
        kind = card.name[0].upper()
        if {"q", "flux"} & keys.keys():
            raise card.error(f"{card.name} is given by its charge or flux, as a nonlinear part is. {_LINEAR}")
        values = [word for word in words[2:] if word.lower() != "noiseless"]
        values += [keys.pop(key) for key in (kind.lower(), "value") if key in keys]
        if len(values) != 1:
            raise _malformed(card, " A .model is not read." if values[1:] else "")
        if "tc" in keys:
            keys |= dict(zip(("tc1", "tc2"), re.split(r"\s*,\s*|\s+", keys.pop("tc"), maxsplit=1), strict=False))
        keys = {key: text for key, text in keys.items() if key not in _IDLE}
        given = _numbers(card, keys, _OF_LUMPED + _PARASITICS[kind], at)
        copies = at.copies * _copies(card, given.get("m", 1.0))

        def in_parallel(kind: str, value: float) -> float:
            return _in_range(card, value * copies if kind == "C" else value / copies)

        value = in_parallel(kind, self._value(card, values[0], at) * given.get("scale", 1.0))
        own = self._component(card, words[:2], value, at)
        start, end = own.nodes
        for key in filter(given.get, _PARASITICS[kind]):
            self._grow(card)
            name, nodes = f"{own.name}.{key.title()}", own.nodes
            if key.endswith("ser"):
                nodes, end = (name, end), name
            parasitic = Component(name, key[0].upper(), nodes, in_parallel(key[0].upper(), given[key]))
            self.elements.append(Device(parasitic, card, is_parasitic=True, is_outermost=False))
        drift = (given.get("tc1", 0.0), given.get("tc2", 0.0), self._nominal_c - given.get("dtemp", 0.0))
        element = Device(replace(own, nodes=(start, end)), card, is_outermost=not at.prefix, drift=drift)
        if "temp" in given:  # held at a temperature of its own
            held = replace(element.component, value=_in_range(card, value * element.heat_factor(given["temp"])))
            element = Device(held, card, is_outermost=not at.prefix)
        self.elements.append(element)

    def _coupling(self, card: Card, words: list[str], keys: dict[str, str], at: _Instance) -> None:
        *inductors, text = [*words, keys.pop("k")] if "k" in keys else words
        if keys or not 2 <= len({name.lower() for name in inductors}) == len(inductors):
            raise _malformed(card)
        if abs(value := self._value(card, text, at)) > 1:
            raise card.error(f"{card.name} has a coupling of {value:g}. Use -1 to 1.")
        coupling = self._component(card, [], value, at)
        for index, pair in enumerate(combinations(inductors, 2)):
            if index:
                self._grow(card)
            self._add(replace(coupling, others=tuple(at.prefix + name for name in pair)), card, at)

    def _line(self, card: Card, words: list[str], keys: dict[str, str], at: _Instance) -> None:
        keys = {{"zo": "z0", "freq": "f"}.get(key, key): text for key, text in keys.items() if key != "ic"}
        given = _numbers(card, keys, ("z0", "td", "f", "nl"), at)
        if len(words) != 4 or given.get("z0", 0) <= 0 or not ("td" in given or given.get("f")):
            raise _malformed(card)
        delay_s = given["td"] if "td" in given else given.get("nl", 0.25) / given["f"]
        line = self._component(card, words, self._value(card, repr(delay_s), at), at)
        if line.value < 0:
            raise card.error(f"{card.name} has a negative delay. Make it positive.")
        self._add(replace(line, impedance_ohm=given["z0"] / at.copies), card, at)

    def _controlled(self, card: Card, words: list[str], keys: dict[str, str], at: _Instance) -> None:
        kind = card.name[0].upper()
        if len(words) != (5 if kind in "EG" else 4):
            raise _malformed(card)
        copies = _copies(card, _numbers(card, keys, ("m",) if kind in "FG" else (), at).get("m", 1.0))
        # The current that F and H sense is that of all the copies together.
        gain = self._value(card, words[-1], at) * copies * {"G": at.copies, "H": 1 / at.copies}.get(kind, 1.0)
        own = self._component(card, words[: 4 if kind in "EG" else 2], gain, at)
        self._add(own if kind in "EG" else replace(own, others=(at.prefix + words[2],)), card, at)

    def _source(self, card: Card, words: list[str], keys: dict[str, str], at: _Instance) -> None:
        """Without its signal, V is a short (or its Rser), and I is open."""
        rest = [word.lower() for word in words[2:]]
        rest += [word for key, text in keys.items() for word in (key, *text.lower().split())]
        after = dict(zip(rest, [*rest[1:], ""], strict=False))
        if "cpar" in after:
            raise card.error(f"{card.name} has a Cpar. Write it as a capacitor of its own.")
        drives = "portnum" in after or (
            "ac" in after and not (is_number(after["ac"]) and at.scope.value(after["ac"], card) == 0)
        )
        text = keys.get("rser") or after.get("z0") or ("50" if "portnum" in after else "0")
        own = self._component(card, words[:2], _in_range(card, at.scope.value(text, card) / at.copies), at)
        self.elements.append(Device(own, card, is_outermost=not at.prefix, drives=drives))

    def _resolve(self) -> None:
        """Checks the elements that others name, and spells them as on their own lines."""
        by_name = {each.component.name.lower(): each.component for each in self.elements}
        for index, each in enumerate(self.elements):
            kinds, what = ("L", "inductor") if each.component.kind == "K" else ("VEH", "voltage source")
            for name in each.component.others:
                if name.lower() not in by_name or by_name[name.lower()].kind not in kinds:
                    raise each.card.error(f"{each.card.name}: {quote(name)} is no {what} of this circuit. Name one.")
            others = tuple(by_name[name.lower()].name for name in each.component.others)
            self.elements[index] = replace(each, component=replace(each.component, others=others))


def _malformed(card: Card, more: str = "") -> Exception:
    return card.error(f"{quote(card.text)} is not understood. Write it like '{_FORMS[card.name[0].upper()]}'.{more}")


def _numbers(card: Card, keys: dict[str, str], known: tuple[str, ...], at: _Instance) -> dict[str, float]:
    for key in keys:
        if key not in known:
            raise card.error(f"{card.name} takes no {quote(key)}. {suggest(key, known) if known else 'Remove it.'}")
    return {key: _in_range(card, at.scope.value(text, card)) for key, text in keys.items()}


def _in_range(card: Card, value: float) -> float:
    least, most = _VALUE_RANGE
    if value and not least <= abs(value) <= most:
        raise card.error(f"{card.name} has a value of {value:g}. Use 0, or {least:g} to {most:g}.")
    return value


def _copies(card: Card, copies: float) -> float:
    if copies <= 0:
        raise card.error(f"{card.name} has m={copies:g}. Give the number of copies in parallel.")
    return _in_range(card, copies)
