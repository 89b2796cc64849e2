"""The best filter of one family and order: optimised, rounded, and checked."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnss_fe.analysis.optimizer import LOSES_UNITS, MISSES, Effort, minimize
from gnss_fe.analysis.run import analyze_design
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.metrics.checks import Check
from gnss_fe.position.solutions import Sky
from gnss_fe.scenario.model import Scenario
from gnss_fe.studies.search.objective import Objective
from gnss_fe.studies.search.space import Space, spaces

_GENERATIONS = 40
_SAMPLES_PER_PARAMETER, _MEMBERS_PER_PARAMETER = 160, 25
_SETTLED = 2e-3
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


@dataclass(frozen=True)
class Searcher:
    """Called with a family and an order. It pickles, so that each can go to a core."""

    scenario: Scenario
    sky: Sky

    def optimize(self, space: Space) -> tuple[float, Floats]:
        objective, search = Objective(self.scenario, self.sky, space), self.scenario.settings.search
        generator, tried = np.random.default_rng(search.seed), []
        effort = Effort(_MEMBERS_PER_PARAMETER * space.dimensions, _GENERATIONS, _SETTLED)
        for _ in range(_ATTEMPTS):
            start = generator.random((_SAMPLES_PER_PARAMETER * space.dimensions, space.dimensions))
            tried.append(
                minimize(lambda points, to_beat: objective(space.rows(points), to_beat), start, effort, generator)
            )
            *earlier, cost = (cost for cost, _ in tried)
            is_confirmed = any(abs(cost - each) < _SETTLED for each in earlier) and cost < min(earlier) + _SETTLED
            if is_confirmed or not (0 if search.variation else LOSES_UNITS) < cost < 11:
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
        enough = min(cost + 0.004, MISSES) if cost < MISSES else cost + 0.05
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
            if result.meets_limits or cost >= MISSES:
                return found
            first = first or found
        return first
