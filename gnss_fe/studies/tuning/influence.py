"""Which parameters are worth tuning: what each gains when it is moved alone."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.scenario.paths import Target, targets
from gnss_fe.scenario.quantities import Whole
from gnss_fe.studies.tuning.finding import FEW_UNITS, MORE_UNITS, MOST_UNITS
from gnss_fe.studies.tuning.followers import followers, is_dot_param, quantity_of
from gnss_fe.studies.tuning.objective import Objective
from gnss_fe.studies.tuning.variables import Variable

_SHARES = np.geomspace(1e-4, 0.3, 18)  # of a value, to either side
_STEP = 0.01  # the share for which the sensitivity is given
_MOST_LISTED = 8
_LEAST_GAIN = 1e-3
_LEAST_REACH = 2e-3
# More of these is better, or less, whatever the design. They are what a part is, and nothing to choose.
_MERITS = ("q", "unloaded_q", "loss", "noise_figure", "input_p1db", "iip2", "iip3", "echo", "velocity_factor")


@dataclass(frozen=True)
class Influence:
    variable: Variable  # with bounds to start from
    best: float
    figure: float  # there
    failing: float
    sensitivity: float  # the larger change of the figure, for 1 % either way
    gain: float  # in cost

    @property
    def helps(self) -> bool:
        return self.gain > _LEAST_GAIN


def _is_a_choice(target: Target) -> bool:
    parameter = target.parameter
    is_free = not parameter.is_fixed or isinstance(parameter.quantity, Whole) or is_dot_param(target)
    is_own = target.stage is not None or parameter.key == "spacing"  # a receiver's setting, which costs nothing
    return is_own and target.is_listed and bool(parameter.value) and is_free and parameter.key not in _MERITS


def _values(target: Target, shares: Floats) -> Floats:
    """Its own value first."""
    value, quantity = target.parameter.value or 0.0, target.parameter.quantity
    if isinstance(quantity, Whole):
        found = value + np.array([0, -1, 1, -2, 2])
    else:
        digits = 2 - np.floor(np.log10(shares)).astype(int)  # enough to tell each step
        steps = ((side * share, count) for share, count in zip(shares, digits, strict=True) for side in (-1, 1))
        found = np.array([value, *(float(f"{value * (1 + step):.{count}g}") for step, count in steps)])
    return found.clip(quantity.least, quantity.most)


def _alone(objective: Objective, target: Target) -> tuple[Objective, Floats]:
    values = _values(target, _SHARES)
    quantity = quantity_of(objective.candidates.scenario, objective.candidates.design, target)
    variable = Variable([target], values.min(), values.max(), values[0], quantity)
    return objective.over([variable]), values[:, None]


def _bounds_about(variable: Variable, value: float, best: float) -> tuple[float, float]:
    """Round ones, which hold the best well within them unless that is as far as was looked."""
    if isinstance(variable.quantity, Whole):
        return variable.ends
    reach = max(2 * abs(best - value), _LEAST_REACH * abs(value))
    low, high = max(value - reach, variable.low), min(value + reach, variable.high)
    step = 10.0 ** (math.floor(math.log10(high - low)) - 1)
    ends = (float(f"{step * outwards(end / step):.12g}") for outwards, end in ((math.floor, low), (math.ceil, high)))
    low, high = (min(max(end, variable.quantity.least), variable.quantity.most) for end in ends)
    return low, high


def _influence(alone: Objective, rows: Floats) -> Influence:
    (variable,), value = alone.candidates.variables, rows[0, 0]
    costs = alone(rows, MORE_UNITS).cost
    # Of values that gain about as much, the nearest, which comes first
    best = rows[np.argmax(costs <= costs.min() + 0.05 * (costs[0] - costs.min()))]
    found = alone(np.array([[value], best]), MOST_UNITS)
    now, *moved = alone(_values(variable.targets[0], np.array([_STEP]))[:3, None]).figure
    low, high = _bounds_about(variable, value, best.item())
    sensitivity = float(np.fmax.reduce(np.abs(np.subtract(moved, now))))
    at_best = (found.figure[1], found.failing[1], sensitivity, found.cost[0] - found.cost[1])
    return Influence(replace(variable, low=low, high=high), best.item(), *at_best)


def influences(objective: Objective, advance: Callable[[float], None]) -> list[Influence]:
    """The most worthwhile first; of those that gain nothing, the most sensitive."""
    scenario, design = objective.candidates.scenario, objective.candidates.design
    listed = list(filter(_is_a_choice, targets(design, scenario.settings)))
    # A .param is listed in place of what follows it.
    tied = {(target.stage, each.key) for target in listed for each in followers(scenario, design, target)}
    choices = [target for target in listed if (target.stage, target.parameter.key) not in tied]

    def screened() -> Iterator[tuple[float, float, Objective, Floats]]:
        for number, target in enumerate(choices):
            advance(0.5 * number / len(choices))
            alone, rows = _alone(objective, target)
            costs = alone(rows, FEW_UNITS).cost
            if np.ptp(costs) > 1e-9:
                yield round(costs[0] - costs.min(), 4), float(np.median(np.abs(costs - costs[0]))), alone, rows

    found: list[Influence] = []
    for *_, alone, rows in sorted(screened(), key=lambda each: (-each[0], -each[1]))[:_MOST_LISTED]:
        advance(0.5 + 0.5 * len(found) / _MOST_LISTED)
        found.append(_influence(alone, rows))
    return sorted(found, key=lambda each: (-each.gain * each.helps, -np.nan_to_num(each.sensitivity)))
