"""The values of a design's units: drawn from its tolerances, or read from its lots."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.scenario.design import Design, ValueTable
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.parameters import MOST_SIGMAS
from gnss_fe.scenario.stages.base import SCALE
from gnss_fe.scenario.stages.measured import UNIT

Place = tuple[int, str]  # a stage's number, and the key of one of its parameters


class Change(NamedTuple):
    """Of one parameter, in its own sigmas. A unit keeps its place among the others, so yields can be compared."""

    scatter: float = 1.0
    shift: float = 0.0


@dataclass(frozen=True)
class Draws:
    design: Design
    seed: int | None  # None leaves every tolerance out
    is_partner: bool = False  # the reference of a pair, whose units owe nothing to the other end's
    changes: Mapping[Place, Change] = field(default_factory=dict)

    def sigmas(self, batch: int, size: int) -> dict[Place, Floats]:
        """Columns. A seed gives each unit the same deviations, whatever the nominal values are."""
        if self.seed is None:
            return {}
        generator = np.random.default_rng([self.seed, batch, *([1] if self.is_partner else [])])
        found: dict[Place, Floats] = {}
        for (number, _), parameters in self.design.scattered.items():
            drawn = generator.standard_normal((size, len(parameters))).clip(-MOST_SIGMAS, MOST_SIGMAS)
            found |= {(number, each.key): drawn[:, [n]] for n, each in enumerate(parameters)}
        return found

    def table(self, batch: int, size: int) -> ValueTable:
        # A partner from the same lot is the next unit, and never the same one.
        numbers = (batch * size + np.arange(size) + self.is_partner) % (len(self.design.unit_names) or 1)
        table = dict(lot_units(self.design, numbers))
        for (number, key), sigmas in self.sigmas(batch, size).items():
            scatter, shift = self.changes.get((number, key), Change())
            table[number, key] = self.design.stages[number].parameters[key].at_sigmas(scatter * sigmas + shift)
        return table


def lot_units(design: Design, numbers: Integers) -> ValueTable:
    """Those of its lots' units; of several lots, they are paired."""
    return {(number, UNIT): np.c_[numbers] for number in design.lots}


def extreme_units(design: Design) -> ValueTable:
    """Units that between them have the least data: those shifted furthest in frequency, and all of a lot's."""
    scales = {number: stage.parameters[SCALE] for number, stage in enumerate(design.stages)}
    ends = np.c_[[-MOST_SIGMAS, MOST_SIGMAS]]
    shifted = {(number, SCALE): scale.at_sigmas(ends) for number, scale in scales.items() if scale.sigma}
    return {**shifted, **lot_units(design, np.arange(len(design.unit_names)))}


def varying_partner(scenario: Scenario, design: Design) -> Design | None:
    """The reference, if its units differ and a limit depends on them."""
    other = scenario.judged_with(design)
    return other if other and (other.lots or other.scattered) else None


def varies(scenario: Scenario, design: Design) -> bool:
    """Whether the scenario asks for units, and the design's units or their partners differ."""
    return bool(unit_count(scenario, design) and (design.lots or design.scattered or varying_partner(scenario, design)))


def unit_count(scenario: Scenario, design: Design) -> int:
    tolerance, other = scenario.settings.tolerance, varying_partner(scenario, design)
    return len(design.unit_names) or (tolerance.trials if tolerance else 0) or (len(other.unit_names) if other else 0)


def seed_of(scenario: Scenario) -> int:
    return scenario.settings.tolerance.seed if scenario.settings.tolerance else 1
