"""Which part of a netlist is the two-port, where its ports are and what ends them, and whether it can be solved."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from gnss_fe import bounds
from gnss_fe.errors import quote, suggest
from gnss_fe.filter_response.network.elimination import SingularError, TooDenseError
from gnss_fe.filter_response.network.nodal import GROUND, Component, Equations, Pair
from gnss_fe.filter_response.network.two_port import REFERENCE_OHM
from gnss_fe.formats.rf.spice.cards import Definition, Netlist
from gnss_fe.formats.rf.spice.elements import GROUND_NAMES, Device, Expansion

_GROUND_PIN = re.compile(r"0|[ad]?(gnd|ground)[\w!]*|com|common|ref|vss")

_TERMINATION = re.compile(r"(?i)r_?(l|load|s|src|source|g|gen|t|term)\d?")


@dataclass(frozen=True)
class Connections:
    """What the user says of a netlist. Names are in lower case."""

    subcircuit: str | None = None
    ports: tuple[Pair, Pair] | None = None
    ground: tuple[str, ...] | None = None


@dataclass(frozen=True)
class WiredCircuit:
    elements: list[Device]  # in the order of the equations' components
    equations: Equations
    parameters: dict[str, float]
    notes: list[str]


def wire(netlist: Netlist, given: Connections, values: Mapping[str, float]) -> WiredCircuit:
    notes = list(netlist.notes)
    root = _root(netlist, given, notes)
    ports = given.ports or _default_ports(root, notes)
    for node in (*ports[0], *ports[1]) if root.pins else ():
        if node not in (*root.words, *GROUND_NAMES) and "." not in node:
            raise root.card.error(f"{quote(root.name)} has no node {quote(node)}. {suggest(node, root.pins)}")
    grounded = list(given.ground) if given.ground is not None else _ground_pins(netlist, root, ports, notes)
    expansion = Expansion(netlist, root, grounded, values)
    ends = _port_nodes(root, expansion, ports, grounded)
    _refuse_loose_ends(expansion, ends)
    bench = _Bench(expansion.elements, ends)
    bench.take_terminations()
    elements = [each for each in bench.elements if each.component.kind != "I"]
    inductors = [each.card for each in elements if each.component.kind == "L"]
    if netlist.is_from_ltspice and any("rser" not in card.fields()[1] for card in inductors):
        notes.append("inductors without Rser are lossless, where LTspice gives them 1 mΩ")
    return WiredCircuit(elements, _equations(root, elements, bench), expansion.parameters, notes + bench.notes)


def _root(netlist: Netlist, given: Connections, notes: list[str]) -> Definition:
    top = netlist.top
    if given.subcircuit:
        if given.subcircuit not in top.subcircuits:
            fix = suggest(given.subcircuit, list(top.subcircuits)[:50]) if top.subcircuits else "Remove 'subcircuit'."
            raise top.card.error(f"has no subcircuit {quote(given.subcircuit)}. {fix}")
        return top.subcircuits[given.subcircuit]
    own = [each for each in top.subcircuits.values() if each.card.path == top.card.path]
    if top.elements and (given.ports or not own):
        return top
    found = own or list(top.subcircuits.values())
    if not found:
        raise top.card.error("has no elements. Check that it is a SPICE netlist.")
    used = {words[-1] for each in found for words in each.instances()}
    root, *rivals = [each for each in found if each.name.lower() not in used] or found
    if rivals:
        names = ", ".join(each.name for each in [root, *rivals][:20])
        raise rivals[0].card.error(f"there are several subcircuits: {names}. Name one as the stage's 'subcircuit'.")
    if found[1:]:
        notes.append(f"the circuit is {root.name}, which holds the other subcircuits")
    if top.elements:
        notes.append(f"the circuit is {root.name} alone, without the elements around it ('ports' includes them)")
    return root


def _default_ports(root: Definition, notes: list[str]) -> tuple[Pair, Pair]:
    if root.parent is None:
        if not {"in", "out"} <= root.words:
            fix = "Name its input and output nodes in a stage: {type: circuit, file: ..., ports: [n1, n2]}."
            raise root.card.error(f"has no .subckt whose pins would be the ports. {fix}")
        notes.append("the ports are the nodes in and out")
        return ("in", GROUND), ("out", GROUND)
    pins = [pin for pin in root.pins if not _GROUND_PIN.fullmatch(pin)]
    if len(pins) < 2:
        raise root.card.error(
            f"{quote(root.name)} lacks two pins, beside ground, for its ports. Add them, or give 'ports'."
        )
    return (pins[0], GROUND), (pins[1], GROUND)


def _always_on_ground(netlist: Netlist, root: Definition) -> list[str]:
    """The pins that every instance at the top level ties to ground."""
    own = [nodes for *nodes, name in netlist.top.instances() if name == root.name.lower()]
    uses = [nodes for nodes in own if len(nodes) == len(root.pins)]
    return [pin for n, pin in enumerate(root.pins) if uses and all(nodes[n] in GROUND_NAMES for nodes in uses)]


def _ground_pins(netlist: Netlist, root: Definition, ports: tuple[Pair, Pair], notes: list[str]) -> list[str]:
    spare = [pin for pin in root.pins if pin not in (*ports[0], *ports[1])]
    grounded = [pin for pin in spare if _GROUND_PIN.fullmatch(pin)]
    grounded += [pin for pin in _always_on_ground(netlist, root) if pin in spare and pin not in grounded]
    if len(spare) == 1 and not grounded:
        # A model without node 0 needs a return, and that has the most on it.
        counts = Expansion(netlist, root, [], {}).nodes
        if not counts[GROUND] and counts[spare[0]] >= max(counts[pin] for pin in root.pins):
            grounded = spare
    if unknown := [pin for pin in spare if pin not in grounded]:
        raise root.card.error(
            f"{quote(root.name)} has pins that are no port: {', '.join(unknown)}. List those that go to ground, as "
            f"'ground: [{unknown[0]}]'; the others stay open. Or choose other 'ports'."
        )
    if grounded:
        notes.append(f"the input is pin {ports[0][0]}, the output pin {ports[1][0]}, and ground {', '.join(grounded)}")
    return grounded


def _port_nodes(root: Definition, expansion: Expansion, ports: tuple[Pair, Pair], grounded: list[str]) -> list[Pair]:
    nodes = expansion.nodes
    ends = [(a, b) for a, b in ([GROUND if n in (*GROUND_NAMES, *grounded) else n for n in port] for port in ports)]
    for node in (*ends[0], *ends[1], *grounded):
        if node != GROUND and node not in (root.words if node in grounded else nodes):
            fix = "Connect it." if node in root.pins or not nodes else suggest(node, list(nodes)[:50])
            raise root.card.error(f"no element is on the node {quote(node)}. {fix}")
    if any(high == low for high, low in ends):
        raise root.card.error("a port has both its sides on one node, or on ground. Name other nodes in 'ports'.")
    return ends


def _refuse_loose_ends(expansion: Expansion, ports: list[Pair]) -> None:
    """An R, L or C that leads nowhere is most likely a misspelt node."""
    counts = expansion.nodes
    may_be_open = {GROUND, *ports[0], *ports[1], *expansion.pins}
    for each in expansion.elements:
        for node in each.component.nodes:
            if each.component.kind in "RLC" and counts[node] == 1 and node not in may_be_open:
                raise each.card.error(
                    f"the node {quote(node)} is floating: only {each.card.name} is on it. Check its name, or "
                    "remove the element."
                )


def _tie_to_ground(root: Definition, elements: list[Device], ports: list[Pair]) -> None:
    """Adds a short to ground at a port that floats, and refuses any other node that does."""
    components = [each.component for each in elements]
    paths = [*ports, *(each.nodes[2:] for each in components if each.kind == "T")]
    paths += [each.nodes[:2] for each in components if each.kind not in "KF" and (each.value or each.kind not in "CG")]
    neighbours = defaultdict(set)
    for first, second in paths:
        neighbours[first].add(second)
        neighbours[second].add(first)
    # A balanced port may float as a whole. Its voltages are then measured from one of its sides.
    reached: set[str] = set()
    for start in (GROUND, *(low for _, low in ports)):
        if start != GROUND and start not in reached:
            short = Component(f"the port at {start}", "V", (start, GROUND), 0.0)
            elements.append(Device(short, root.card, is_parasitic=True))
        front = {start}
        while front := front - reached:
            reached |= front
            front = {other for node in front for other in neighbours[node]}
    for each in elements:
        if lost := [node for node in each.component.nodes if node not in reached]:
            raise each.card.error(
                f"the node {quote(lost[0])} of {each.card.name} is floating: no path leads from it to ground or to a "
                "port. Check its name, or connect it."
            )


@dataclass
class _Bench:
    """A test bench's source and load become the ports' terminations, so that they are not counted twice."""

    elements: list[Device]
    ports: list[Pair]
    reference_ohm: list[float] = field(default_factory=lambda: [REFERENCE_OHM, REFERENCE_OHM])
    notes: list[str] = field(default_factory=list)

    def take_terminations(self) -> None:
        sources = [each for each in self.elements if each.component.kind in "VI"]
        driving = [each for each in sources if each.drives]
        # In a bench for another analysis, a source has no AC value. It shows by its 50 Ω.
        is_bench = any(self._take_source(each, 0) for each in driving + [each for each in sources if each.is_outermost])
        has_load = is_bench and any(self._take_source(each, 1) for each in driving if each in self.elements)
        for each in self.elements:
            if each.drives:
                raise each.card.error(
                    f"the AC source {each.component.name} is not at the input, node '{self.ports[0][0]}'. Name the "
                    "node that it drives through its resistor first in 'ports', or remove its AC value."
                )
        if not is_bench:
            for each in (each for port in self.ports for each in self._resistors(port)):
                if each.component.value == REFERENCE_OHM:
                    name = each.component.name
                    self.notes.append(f"{name}, 50 Ω across a port, is part of the circuit (remove it if it is a load)")
        elif not has_load:
            if load := self._termination(self.ports[1]):
                self._terminate(1, load.component.value, [load])
            else:
                self.notes.append("the bench has no load resistor, so 50 Ω ends it")

    def _resistors(self, port: Pair) -> list[Device]:
        return [each for each in self.elements if _is_resistor(each) and set(each.component.nodes) == set(port)]

    def _termination(self, port: Pair) -> Device | None:
        found = self._resistors(port)
        named = [each for each in found if _TERMINATION.fullmatch(each.component.name)]
        matched = [each for each in found if each.component.value == self.reference_ohm[0]]
        chosen = next((some for some in (found, named, matched) if len(some) == 1), None)
        if found and not chosen:
            names = " and ".join(each.component.name for each in found)
            raise found[0].card.error(f"{names} all lie across a port. Name the one that ends it Rload or Rsource.")
        return chosen[0] if chosen else None

    def _take_source(self, source: Device, end: int) -> bool:
        own, port = source.component, self.ports[end]
        if any(own.name in each.component.others for each in self.elements):
            return False
        is_across, resistor = set(own.nodes) == set(port), None
        if own.kind == "I":
            if not (is_across and source.drives):
                return False
            resistor = self._termination(port)
        elif not (is_across and own.value):
            resistor, port = self._series_resistor(source, end)
        ohm = own.value + (resistor.component.value if resistor else 0.0)
        if not (is_across or resistor) or not (source.drives or ohm == REFERENCE_OHM):
            return False
        self.ports[end] = port
        self._terminate(end, ohm, [source, resistor] if resistor else [source])
        return True

    def _series_resistor(self, source: Device, end: int) -> tuple[Device | None, Pair]:
        """The one that has a node to itself with the source, if any; and the port, which lies beyond it."""
        nodes, port, other_port = source.component.nodes, self.ports[end], self.ports[1 - end]
        for middle, foot in (nodes, nodes[::-1]):
            beside = [each for each in self.elements if middle in each.component.nodes and each is not source]
            if len(beside) == 1 and _is_resistor(beside[0]) and middle not in other_port:
                far = next((node for node in beside[0].component.nodes if node != middle), middle)
                if {far, foot} == set(port) or (set(nodes) == set(port) and far not in other_port):
                    moved = (far, port[1]) if port[0] == middle else (port[0], far) if port[1] == middle else port
                    return beside[0], moved
        return None, port

    def _terminate(self, end: int, ohm: float, taken: list[Device]) -> None:
        self.elements = [each for each in self.elements if each not in taken]
        names, role = " with ".join(each.component.name for each in taken), ("source", "load")[end]
        if ohm > 0:
            self.reference_ohm[end] = ohm
            self.notes.append(f"{names} is the bench's {role}, and counts once, as the port's {ohm:g} Ω")
        else:
            self.notes.append(f"the ideal source {names} is replaced by one of 50 Ω")


def _is_resistor(each: Device) -> bool:
    return each.is_outermost and each.component.kind == "R" and each.component.value > 0


def _equations(root: Definition, elements: list[Device], bench: _Bench) -> Equations:
    nodes = {GROUND, *(node for each in elements for node in each.component.nodes)}
    if not nodes >= {*bench.ports[0], *bench.ports[1]}:
        raise root.card.error("a port has nothing on it but the bench's source or load. Check the nodes in 'ports'.")
    _tie_to_ground(root, elements, bench.ports)
    components = [each.component for each in elements]
    first_ohm, second_ohm = bench.reference_ohm
    equations = Equations(components, (bench.ports[0], bench.ports[1]), (first_ohm, second_ohm))
    try:
        equations.elimination()
    except SingularError as error:
        owner = elements[components.index(equations.owners[error.unknown])]
        raise owner.card.error(
            f"the circuit is singular at {owner.component.name}: a voltage or a current there has no single value. "
            "Look for a loop of shorts or voltage sources, or a node with only current sources on it."
        ) from None
    except TooDenseError:
        limit = f"{bounds.CIRCUIT_OPERATIONS:,} operations a frequency, the limit"
        raise root.card.error(
            f"the circuit is so densely meshed that it takes over {limit}. Export it as Touchstone."
        ) from None
    return equations
