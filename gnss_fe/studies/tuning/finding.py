"""Where to look: all the combinations, if they are few enough; or else the optimiser. Then a race among the best."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from gnss_fe.analysis.optimizer import LOSES_UNITS, MISSES, Effort, minimize
from gnss_fe.arrays import Floats
from gnss_fe.formatting import PLACES
from gnss_fe.studies.tuning.objective import Objective
from gnss_fe.studies.tuning.variables import Variable

# A race: each round tries so many units of each candidate, and keeps so many of them.
FEW_UNITS, MORE_UNITS, MOST_UNITS = 64, 256, 2048
_ROUNDS = ((0, 1200), (FEW_UNITS, 80), (MORE_UNITS, 14), (MOST_UNITS, 14))

_FROM_THE_BEST = 0.7
_REFINEMENTS = ((MORE_UNITS, 1), (MORE_UNITS, 0), (768, 0))  # the units, and which search goes on, by its rank
_MOST_COMBINATIONS, _MOST_STRUCTURES = 30_000, 200
_AT_A_TIME = 1024  # combinations
_NUDGE = 0.01  # of a range; a valley's width is judged so far to either side
_WIDTH_WEIGHT = 0.002  # so that it decides only between valleys whose depths differ by less than a printed digit
_AS_GOOD, _AS_GOOD_A_YIELD = 1e-4, 3e-3  # in cost, for a rounder value


@dataclass
class Finder:
    objective: Objective
    generator: np.random.Generator
    advance: Callable[[float], None]  # is told the share of the work that is done

    @property
    def variables(self) -> Sequence[Variable]:
        return self.objective.candidates.variables

    def rows(self, points: Floats) -> Floats:
        return np.column_stack([each.at(shares) for each, shares in zip(self.variables, points.T, strict=True)])

    def point_of(self, row: Sequence[float | None] | Floats) -> Floats:
        return np.array(
            [[0.5 if it is None else each.share_of(it) for each, it in zip(self.variables, row, strict=True)]]
        )

    def _moved(self, row: Floats, moves: Floats) -> Floats:
        """By shares of the ranges."""
        return np.where(moves == 0, row, self.rows((self.point_of(row) + moves).clip(0, 1)))

    @property
    def is_exhaustive(self) -> bool:
        counts = [len(each.choices) or math.inf for each in self.variables]
        structures = math.prod(counts[column] for column in self.objective.candidates.structural)
        return math.prod(counts) <= _MOST_COMBINATIONS and structures <= _MOST_STRUCTURES

    def _has_free(self, columns: Sequence[int]) -> bool:
        return any(not self.variables[column].choices for column in columns)

    @property
    def _is_slow(self) -> bool:
        """Whether no two candidates share a batch."""
        return self._has_free(self.objective.candidates.structural)

    def _plan(self) -> tuple[int, int, Effort]:
        """How many searches, from how many points each, and how long: less where a candidate costs more."""
        size, is_for_yield = len(self.variables), self.objective.has_units and not self.objective.minimizes
        settled = 1e-3 if is_for_yield else 3e-5 if self.objective.has_units else 1e-6
        if self._is_slow:
            return 2, 25 * size, Effort(8 + 4 * size, 14 + 3 * size, settled, _FROM_THE_BEST)
        if self._has_free(self.objective.candidates.typed_columns) or self.objective.has_units:
            return 4, 200 * size, Effort(12 + 5 * size, 20 + 4 * size, settled, _FROM_THE_BEST)
        return 4, 400 * size, Effort(20 + 10 * size, 40 + 10 * size, settled, _FROM_THE_BEST)

    def best_row(self) -> Floats:
        return self._plainest(self._race(self._every_combination() if self.is_exhaustive else self._evolved()))

    def _every_combination(self) -> Floats:
        """Their nominal parts are assessed here, a share at a time, so that there is progress to show."""
        rows = np.array(list(product(*(each.choices for each in self.variables))), float)
        typed = rows[:, self.objective.candidates.typed_columns]
        parts = np.array_split(rows[np.lexsort([np.arange(len(rows)), *typed.T])], math.ceil(len(rows) / _AT_A_TIME))
        for number, part in enumerate(parts):
            self.advance(0.9 * number / len(parts))
            self.objective(part)
        return rows

    # The optimiser's part

    def _evolve(self, start: Floats, units: int, effort: Effort, until: Floats) -> Floats:
        """All the points that were tried, the best first. The work that is done runs between those two shares."""
        steps, tried = iter(np.linspace(until[0], until[1], effort.generations + 3)), []

        def cost(points: Floats, _: Floats) -> Floats:
            tried.append(points.copy())
            self.advance(next(steps, until[1]))
            return self.objective(self.rows(points), units).cost

        minimize(cost, start, effort, self.generator)
        return self._best_first(np.vstack(tried), units)

    def _best_first(self, points: Floats, units: int) -> Floats:
        return points[np.argsort(self.objective(self.rows(points), units).cost, kind="stable")]

    def _sample(self, count: int) -> Floats:
        """A Latin hypercube."""
        slices = self.generator.permuted(np.tile(np.arange(count), (len(self.variables), 1)), axis=1).T
        return np.asarray((slices + self.generator.random(slices.shape)) / count)

    def _evolved(self) -> Floats:
        """Several independent searches, as an echo makes many valleys. The best then go on, with more units."""
        (attempts, sample, effort), has_units = self._plan(), self.objective.has_units
        present, size = self.point_of([each.before for each in self.variables]), len(self.variables)
        marks, searches = np.linspace(0, 0.9, attempts + len(_REFINEMENTS) * has_units + 1), []
        for attempt in range(attempts):
            start = self._best_first(self._sample(sample), 0)[: 4 * effort.members]  # the nominal part rules most out
            if attempt == 0:  # a circuit may work in only a sliver of its ranges, about its own values
                reaches = np.geomspace(1e-3, 0.3, 3 * effort.members)[:, None]
                near = present + reaches * self.generator.standard_normal((len(reaches), size))
                start = np.vstack([start, present, near.clip(0, 1)])
            searches.append(self._evolve(start, FEW_UNITS, effort, marks[attempt:]))
        for number, (units, place) in enumerate(_REFINEMENTS if has_units else ()):
            searches.sort(key=lambda points: self.objective(self.rows(points[:1]), MOST_UNITS).cost.item())
            short, points = effort._replace(members=8 + 2 * size, generations=5 + size), searches.pop(place)
            # From its better half. The very best alone would lie too close together.
            start = points[np.linspace(0, len(points) // 2, 2 * short.members).astype(int)]
            searches.append(self._evolve(start, units, short, marks[attempts + number :]))
        rows = self.rows(np.array([points[0] for points in searches]))
        return np.vstack([self.rows(present), rows, *map(self._among_neighbours, rows)])

    def _among_neighbours(self, row: Floats) -> Floats:
        """A step to the next stock value of one part or of two, for as long as that gains."""
        steps = np.diag([1 / len(each.choices) if each.choices else 0.0 for each in self.variables])
        moves = np.vstack([np.zeros(len(row)), steps, -steps])
        moves = np.unique((moves[:, None] + moves).reshape(-1, len(row)), axis=0) if len(row) < 6 else moves
        units = MORE_UNITS if len(moves) < 30 else FEW_UNITS
        while True:
            around = self._moved(row, moves)
            costs = self.objective(np.vstack([row, around]), units).cost
            if costs.argmin() == 0:
                return row
            row = around[costs.argmin() - 1]

    # The last word

    def _race(self, rows: Floats) -> Floats:
        rows, objective = np.unique(rows, axis=0), self.objective
        for number, (units, kept) in enumerate(_ROUNDS if objective.has_units else _ROUNDS[-1:]):
            if len(rows) <= kept and units < MOST_UNITS:
                continue
            found = objective(rows, units)
            best = np.argsort(found.cost, kind="stable")[:kept]
            if objective.minimizes and units < MOST_UNITS:
                # A figure that is pressed against the yield's limit may prove to be past it, so some safe ones stay in.
                risk = found.failing if units else objective.watching(objective.watched)(rows).cost
                best = np.union1d(best, np.argsort(risk, kind="stable")[: kept // 2])
            rows = rows[best]
            self.advance(0.9 + 0.02 * number)
        return rows[self._with_width(rows).argmin()]

    def _with_width(self, rows: Floats) -> Floats:
        """The costs. Where no units tell a wide valley from a sharp one, a nudge to each free value does."""
        costs = self.objective(rows, MOST_UNITS).cost
        nudges = np.diag([0.0 if each.choices else _NUDGE for each in self.variables])
        if self.objective.has_units or not nudges.any() or self._is_slow:
            return costs
        moves = np.vstack([nudges, -nudges])
        worst = np.array([self.objective(self._moved(row, moves)).cost.max() for row in rows])
        return costs + _WIDTH_WEIGHT * (worst - costs).clip(0, 0.5)

    def _plainer(self, variable: Variable, value: float) -> Iterator[float]:
        """What a user would rather have: the value that it had, or else one with fewer digits."""
        if variable.before is not None and variable.allows(variable.before):
            yield variable.before
        for decades in range(1, 5) if not variable.choices else ():
            yield variable.rounded(np.array([value]), decades).item()

    def _plainest(self, row: Floats) -> Floats:
        """With plainer values, where they cost nothing that would show."""
        (least,), _, (figure,) = self.objective(row[None], MOST_UNITS)
        is_of_yield = LOSES_UNITS <= least < MISSES
        # It must stay in the same range of the scale.
        most = min(least + (_AS_GOOD_A_YIELD if is_of_yield else _AS_GOOD), (math.floor(2 * least) + 1) / 2 - 1e-9)
        unseen = np.inf if is_of_yield else 0.2 * 10.0 ** -PLACES[self.objective.watched.unit]
        for column, variable in enumerate(self.variables):
            for value in self._plainer(variable, row[column]):
                plainer = np.where(np.arange(len(row)) == column, value, row)
                (cost,), _, (own,) = self.objective(plainer[None], MOST_UNITS)
                if cost <= least or (cost <= most and not abs(own - figure) > unseen):
                    row = plainer
                    break
        return row
