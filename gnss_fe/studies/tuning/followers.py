"""What a netlist's .param stands for. It has no unit of its own, but the elements that take its value do."""

import math
from contextlib import suppress

from gnss_fe.errors import InputError
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.paths import Target
from gnss_fe.scenario.quantities import ELEMENT_VALUES, Quantity


def is_dot_param(target: Target) -> bool:
    return target.parameter.is_fixed and target.parameter.quantity.kind == "parameter"


def followers(scenario: Scenario, design: Design, target: Target) -> list[Parameter]:
    """The inductors, capacitors and resistors whose value it is."""
    if target.stage is None or not (is_dot_param(target) and target.parameter.value):
        return []
    moved = 1.01 * target.parameter.value
    with suppress(InputError):
        found = scenario.variant(design, {target: moved}).designs[0].stages[target.stage].parameters.values()
        return [it for it in found if it.quantity.kind in ELEMENT_VALUES and math.isclose(it.value or 0.0, moved)]
    return []


def quantity_of(scenario: Scenario, design: Design, target: Target) -> Quantity:
    kinds = {each.quantity.kind for each in followers(scenario, design, target)}
    return ELEMENT_VALUES[kinds.pop()] if len(kinds) == 1 else target.parameter.quantity
