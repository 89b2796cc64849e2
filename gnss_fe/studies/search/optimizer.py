"""The best filter of one family and order: optimised, rounded, and checked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnss_fe.analysis.run import analyze_design
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.metrics.checks import Check
from gnss_fe.position.solutions import Sky
from gnss_fe.scenario.model import Scenario
from gnss_fe.studies.search.objective import Objective
from gnss_fe.studies.search.space import Space, spaces

_GENERATIONS = 40
_MEMBERS_PER_PARAMETER = 30
_WIDENING = 1.5  # of each generation, against settling too soon
_SETTLED = 2e-3  # the spread of the elite's costs
_ATTEMPTS = 3  # where there are several local bests: with tolerances, or just short of the limits
_GRAINS_MHZ = (1.0, 0.5, 0.1, 0.05, 0.01)
_COST_OF_A_ZERO = 0.005  # a further cross coupling must be worth a point of margin
_ROUNDINGS = 256  # drawn at random; with two bands, that is each of the 16


@dataclass(frozen=True)
class Attempt:
    """The best filter of one family and order."""

    name: str
    meets_limits: bool
    worst_bias_spread_m: float | None
    missed: list[Check]
    yield_over_temperature: float | None  # if the candidates have tolerances


@dataclass(frozen=True)
class Found:
    cost: float
    chain: list[dict[str, Any]]
    order: int
    attempt: Attempt
    has_sound_yield: bool


def _minimize(cost: Callable[[Floats], Floats], size: int, generator: np.random.Generator) -> tuple[float, Floats]:
    """The cross-entropy method, in the unit cube: each generation is drawn about the best fifth so far.

    SciPy's differential evolution needs five times as many generations to come as near.
    """
    count = _MEMBERS_PER_PARAMETER * size
    weights = np.log((count // 5 + 0.5) / np.arange(1, count // 5 + 1))
    points, elite, costs, center = generator.random((6 * count, size)), np.empty((0, size)), np.empty(0), None
    for _ in range(_GENERATIONS):
        costs = np.append(costs, cost(points))
        best = np.argsort(costs)[: len(weights)]
        elite, costs = np.vstack([elite, points])[best], costs[best]
        if costs[-1] - costs[0] < _SETTLED * max(costs[0], 1):
            break
        # Measured from the last centre, the scatter stays long in the direction of progress.
        last, center = center, np.average(elite, axis=0, weights=weights)
        steps = (elite - (center if last is None else last)) * np.sqrt(weights / weights.sum())[:, None]
        points = np.clip(center + _WIDENING * generator.standard_normal((count, len(steps))) @ steps, 0, 1)
    return float(costs[0]), elite[0]


@dataclass(frozen=True)
class Searcher:
    """Called with a family and an order. It pickles, so that each can go to a core."""

    scenario: Scenario
    sky: Sky

    def optimize(self, space: Space) -> tuple[float, Floats]:
        objective, search = Objective(self.scenario, self.sky, space), self.scenario.settings.search
        generator, tried = np.random.default_rng(search.seed), []
        for _ in range(_ATTEMPTS):
            tried.append(_minimize(lambda points: objective(space.rows(points)), space.dimensions, generator))
            if not (0 if search.variation else 0.5) < tried[-1][0] < 11:
                break
        cost, point = min(tried, key=lambda each: each[0])
        return cost, space.rows(point[None])[0]

    def roundings(self, space: Space, cost: float, row: Floats) -> Iterator[tuple[float, Floats]]:
        """The row with its frequencies rounded up or down: coarsely first, where that costs little."""
        drawn = np.random.default_rng(0).integers(0, 2, (_ROUNDINGS, len(row) - 1))
        ups = np.unique([np.arange(len(row) - 1) % 2, *drawn], axis=0)  # outwards, the edges always hold the signals
        grains_mhz = np.repeat(_GRAINS_MHZ, len(ups))[:, None]
        edges_mhz = grains_mhz * (np.floor(row[:-1] / grains_mhz) + np.tile(ups, (len(_GRAINS_MHZ), 1)))
        rows = np.column_stack([edges_mhz.round(2), np.full(len(edges_mhz), row[-1])])
        costs, valid = np.full(len(rows), np.inf), space.holds_signals(rows)
        costs[valid] = Objective(self.scenario, self.sky, space)(rows[valid])
        best = np.lexsort([costs, -grains_mhz[:, 0]]).reshape(-1, len(ups))[:, :2].ravel()
        options = [(float(costs[index]), rows[index]) for index in best if valid[index]]
        enough = min(cost + 0.004, 1.0) if cost < 1 else cost + 0.05
        yield from (option for option in options if option[0] <= enough)
        yield from sorted((option for option in options if option[0] > enough), key=lambda option: option[0])

    def __call__(self, task: tuple[str, int]) -> Found | None:
        scenario = self.scenario
        optima = [(*self.optimize(space), space) for space in spaces(*task, scenario) if space.shapes]
        if not optima:
            return None
        cost, row, space = min(optima, key=lambda optimum: optimum[0] + _COST_OF_A_ZERO * optimum[2].zeros)
        first = None
        for rounded_cost, rounded in self.roundings(space, cost, row):
            # The search samples the mask; only the ordinary analysis has the last word.
            design = space.design(rounded)
            result = analyze_design(scenario, design, self.sky, Workers(), explains=False)
            missed, sample = [check for check in result.checks if not check.met], result.production.sample
            share = sample.yield_over_temperature if sample else None
            attempt = Attempt(design.name, result.meets_limits, result.spread_m, missed, share)
            found = Found(rounded_cost, design.as_typed(), space.order, attempt, not result.production.has_low_yield)
            if result.meets_limits or cost >= 1:
                return found
            first = first or found
        return first
