"""A design's stages and parameters, each with the range that a slider should cover."""

import math
from typing import Any

from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import TEMPERATURE_KEY, Target, stage_prefixes, targets
from gnss_fe.scenario.quantities import ELEMENT_VALUES, Quantity, Whole
from gnss_fe.scenario.stages.base import Stage

_LEAST_STEPS = 200
_INDUSTRIAL_C = (-40.0, 85.0)
_ABOUT_ZERO = 10.0  # in the parameter's usual unit


def chain(design: Design) -> list[dict[str, Any]]:
    """Stages are numbered from 1, as in a path, and through the branches."""
    numbers = iter(range(len(design.stages)))

    def described(stage: Stage) -> dict[str, Any]:
        number = next(numbers)
        return {
            "stage": number + 1,
            "prefix": stage_prefixes(design, number)[0],
            "label": stage.label,
            "type": stage.type,
            "branches": [list(map(described, branch)) for branch in stage.inner_chains],
        }

    return list(map(described, design.chain))


def parameters(scenario: Scenario, design: Design) -> list[dict[str, Any]]:
    """Those of `Scenario.parameters`, in the units that people use for them."""
    found = []
    for target in filter(lambda each: each.is_listed, targets(design, scenario.settings)):
        quantity, value = target.parameter.quantity, target.parameter.value or 0.0
        covered = _temperatures(scenario) if target.path == TEMPERATURE_KEY else _range(design, target, value)
        low, high = (_text(quantity, covered[end]) for end in ("low", "high"))
        found.append(
            {
                "path": target.path,
                "stage": None if target.stage is None else target.stage + 1,
                "key": target.parameter.key,
                "value": quantity.in_unit(value),
                "unit": quantity.unit,
                "text": _text(quantity, quantity.in_unit(value)),
                "bounds": f"{low.removesuffix(quantity.unit).strip()}..{high}",
                **covered,
            }
        )
    return found


def _text(quantity: Quantity, in_unit: float) -> str:
    """A netlist's .param has no unit, and so gets the suffix that it would have there."""
    if quantity.kind == "parameter" and 1e-15 <= abs(in_unit) < 1e-3:
        thousands = math.floor(math.log10(abs(in_unit)) / 3)
        return f"{in_unit / 1000**thousands:.12g}{'fpnu'[thousands + 5]}"
    return f"{in_unit:.12g} {quantity.unit}".strip()


def _temperatures(scenario: Scenario) -> dict[str, Any]:
    """A part that was measured over temperature is known at no other, and the temperature is that of all designs."""
    listed_c = [each for design in scenario.designs for each in scenario.temperatures_c(design)]
    measured_c = [own for each in scenario.designs for stage in each.stages if (own := stage.measured_temperatures_c)]
    ends_c = [*_INDUSTRIAL_C, *listed_c]
    choices = sorted(set.intersection(*measured_c)) if measured_c else []
    return {"low": math.floor(min(ends_c)), "high": math.ceil(max(ends_c)), "step": 1, "choices": choices}


def _range(design: Design, target: Target, value: float) -> dict[str, Any]:
    """Round ends, and a round step, within what the parameter may be."""
    quantity = target.parameter.quantity
    own, reach = quantity.in_unit(value), quantity.in_unit(_reach(design, target, value)) or _ABOUT_ZERO
    least, most = quantity.in_unit(quantity.least), quantity.in_unit(quantity.most)
    low, high = max(own - reach, least), min(own + reach, most)
    step = 1 if isinstance(quantity, Whole) else 10.0 ** math.floor(math.log10((high - low) / _LEAST_STEPS))
    ends = (math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6))
    low, high = (float(f"{end * step:.12g}") for end in ends)
    return {"low": low, "high": high, "step": float(f"{step:.1g}"), "choices": []}


def _reach(design: Design, target: Target, value: float) -> float:
    """How far to either side: enough to matter, and little enough for the hand to find a small change."""
    key, quantity = target.parameter.key, target.parameter.quantity
    if isinstance(quantity, Whole):
        return 5
    if quantity.kind == "power":
        return 20.0
    if quantity.kind == "frequency" and not key.endswith(("width", "cutoff")):
        siblings = {} if target.stage is None else design.stages[target.stage].parameters
        width = siblings.get(key.removesuffix("center") + "width")
        return width.value / 2 if width and width.value else 0.02 * abs(value)
    if quantity.kind in ("level", "fraction", "drift"):
        return abs(value) if abs(value) < 3 else abs(value) / 2
    return abs(value) * (0.25 if quantity.kind in ELEMENT_VALUES else 0.5)
