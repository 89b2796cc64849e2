"""The best filter of one family and order: optimised, rounded, and checked."""

from collections.abc import Iterator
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
from gnss_fe.studies.search.space import Space, layouts

_GENERATIONS = 150
_MEMBERS_PER_PARAMETER = 20
_GRAINS_MHZ = (1.0, 0.5, 0.1, 0.05, 0.01)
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
    stage: dict[str, Any]
    attempt: Attempt


@dataclass(frozen=True)
class Searcher:
    """Called with a family and an order. It pickles, so that each can go to a core."""

    scenario: Scenario
    sky: Sky

    def optimize(self, space: Space) -> tuple[float, Floats]:
        from scipy.optimize import differential_evolution

        edges, objective = space.edge_bounds_mhz(), Objective(self.scenario, self.sky, space)
        found = differential_evolution(
            lambda columns: objective(columns.T),
            [*edges, (0, len(space.shapes) - 1e-6)],
            seed=np.random.default_rng(self.scenario.settings.search.seed),
            strategy="rand1bin",  # the greedier default settles for a local best
            popsize=_MEMBERS_PER_PARAMETER,
            maxiter=_GENERATIONS,
            recombination=0.9,
            tol=0,
            atol=5e-4,
            vectorized=True,
            updating="deferred",
            polish=False,
        )
        return float(found.fun), found.x

    def roundings(self, space: Space, cost: float, row: Floats) -> Iterator[tuple[float, Floats]]:
        """The row with its edges rounded up or down: coarsely first, where that costs little."""
        ups = np.unique(np.random.default_rng(0).integers(0, 2, (_ROUNDINGS, len(row) - 1)), axis=0)
        options = []
        for grain_mhz in _GRAINS_MHZ:
            edges_mhz = np.round(grain_mhz * (np.floor(row[:-1] / grain_mhz) + ups), 2)
            rows = np.column_stack([edges_mhz, np.full(len(edges_mhz), row[-1])])
            if len(rows := rows[space.holds_signals(rows)]):
                costs = Objective(self.scenario, self.sky, space)(rows)
                options += [(float(costs[index]), rows[index]) for index in np.argsort(costs)[:2]]
        enough = min(cost + 0.004, 1.0) if cost < 1 else cost + 0.05
        yield from (option for option in options if option[0] <= enough)
        yield from sorted((option for option in options if option[0] > enough), key=lambda option: option[0])

    def __call__(self, task: tuple[str, int]) -> Found | None:
        scenario = self.scenario
        spaces = [Space(*task, scenario, each) for each in layouts(scenario.loops, scenario.limits)]
        optima = [(*self.optimize(space), space) for space in spaces if space.shapes]
        if not optima:
            return None
        cost, row, space = min(optima, key=lambda optimum: optimum[0])
        first = None
        for rounded_cost, rounded in self.roundings(space, cost, row):
            # The search samples the mask; only the ordinary analysis has the last word.
            design = space.design(rounded)
            result = analyze_design(scenario, design, self.sky, Workers(), explains=False)
            missed, sample = [check for check in result.checks if not check.met], result.production.sample
            share = sample.yield_over_temperature if sample else None
            attempt = Attempt(design.name, result.meets_limits, result.spread_m, missed, share)
            found = Found(rounded_cost, design.as_typed()[0], attempt)
            if result.meets_limits or cost >= 1:
                return found
            first = first or found
        return first
