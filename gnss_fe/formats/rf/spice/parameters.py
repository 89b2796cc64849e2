"""The parameters that an instance of a subcircuit sees: its own, then those of the instances around it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from gnss_fe import bounds
from gnss_fe.errors import InputError, quote, suggest
from gnss_fe.formats.rf.spice.arithmetic import Formula
from gnss_fe.formats.rf.spice.cards import Card


@dataclass
class Namespace:
    """A parameter is worked out when it is first needed, so the order of the lines does not matter."""

    formulas: Mapping[str, tuple[str, Card]]
    outer: "Namespace | None" = None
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
