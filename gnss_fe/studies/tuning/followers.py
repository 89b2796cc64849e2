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


def _moved(scenario: Scenario, design: Design, target: Target) -> tuple[float, list[Parameter]]:
    """A value a little off its own, and the other parameters of its stage that then change."""
    if target.stage is not None and is_dot_param(target) and target.parameter.value:
        moved, before = 1.01 * target.parameter.value, design.stages[target.stage].parameters
        with suppress(InputError):
            after = scenario.variant(design, {target: moved}).designs[0].stages[target.stage].parameters
            changed = (each for key, each in after.items() if key in before and each.value != before[key].value)
            return moved, [each for each in changed if each.key != target.parameter.key]
    return 0.0, []


def followers(scenario: Scenario, design: Design, target: Target) -> list[Parameter]:
    """The elements whose value it is, and the other .params that are worked out from it."""
    moved, changed = _moved(scenario, design, target)
    return [each for each in changed if each.is_fixed or math.isclose(each.value or 0.0, moved)]


def quantity_of(scenario: Scenario, design: Design, target: Target) -> Quantity:
    kinds = {each.quantity.kind for each in followers(scenario, design, target)} & ELEMENT_VALUES.keys()
    return ELEMENT_VALUES[kinds.pop()] if len(kinds) == 1 else target.parameter.quantity
