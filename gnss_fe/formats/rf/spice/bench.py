"""A test bench's source and load become the ports' terminations, so that they are not counted twice."""

import re
from dataclasses import dataclass, field

from gnss_fe.filter_response.network.nodal import Pair
from gnss_fe.filter_response.network.two_port import REFERENCE_OHM
from gnss_fe.formats.rf.spice.elements import Device

_TERMINATION = re.compile(r"(?i)r_?(l|load|s|src|source|g|gen|t|term)\d?")


@dataclass
class Bench:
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
