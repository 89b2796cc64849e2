"""The one optimiser, and the scale of costs that its callers share. From the best designs to the worst:

0 to 0.5    all but a thousandth of the units pass; lower where the limits share more margin
0.5 to 1    the nominal part passes; lower where fewer units fail
1 to 2      it misses a limit; lower where it is nearer
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gnss_fe.arrays import Floats

FEW_UNITS = 1e-3
LOSES_UNITS, MISSES = 0.5, 1.0  # where those ranges start
_ELITE = 5  # one member in so many
_WIDENING = 1.5  # of each generation, against settling too soon

# Points of the unit cube in, a row for each, and the cost that each must beat; their costs out.
# Of a point that is sure not to beat it, any higher cost will do.
Cost = Callable[[Floats, Floats], Floats]


def cost_of(missed_by: Floats, failing: Floats, room: Floats) -> Floats:
    """`missed_by` and `room` are shares of the limits, and `failing` is a share of the units."""
    # In decades, so that the last few per cent still steer the search.
    decades = np.log(np.clip(failing, FEW_UNITS, 0.999)) / np.log(FEW_UNITS)
    costs = [MISSES + 1 - 1 / (1 + missed_by), MISSES - LOSES_UNITS * decades]
    return np.select([missed_by > 0, failing > FEW_UNITS], costs, LOSES_UNITS * (1 - room))


class Effort(NamedTuple):
    members: int  # of a generation
    generations: int  # at most
    settled: float  # it ends once the best fifth of the members lie this close in cost
    from_the_best: float = 0.25  # the share of the steps that start at the best member; more where valleys are many


class _Trials:
    """The differential evolution's strategy: steps from the centre of the best members, along their differences.

    SciPy's own strategies step only from single members, and so lose the narrow ridges that several limits leave. They
    also draw a step anew if it is out of bounds, and so lose a best that lies on one.
    """

    def __init__(self, effort: Effort, generator: np.random.Generator) -> None:
        self._effort, self._generator = effort, generator
        self._center: Floats | None = None

    def prepare(self, members: Floats, costs: Floats) -> bool:
        """The next generation's. It returns whether the members have settled."""
        count = min(max(len(members) // _ELITE, members.shape[1] + 2), len(members) // 2)
        elite, weights = np.argsort(costs, kind="stable")[:count], np.log((count + 0.5) / np.arange(1, count + 1))
        last, self._center = self._center, np.average(members[elite], axis=0, weights=weights)
        # Measured from the last centre, the scatter stays long in the direction of progress.
        steps = (members[elite] - (self._center if last is None else last)) * np.sqrt(weights / weights.sum())[:, None]
        drawn = self._generator.standard_normal((len(members), count)) @ steps
        points = self._center + _WIDENING * drawn
        first, second = members[self._generator.integers(len(members), size=(2, len(members)))]
        classic = members[elite[0]] + self._generator.uniform(0.3, 0.8, (len(members), 1)) * (first - second)
        is_classic = self._generator.random((len(members), 1)) < self._effort.from_the_best
        self._points, self.to_beat = np.where(is_classic, classic, points).clip(0, 1), costs.copy()
        return bool(np.ptp(costs[elite]) < self._effort.settled * max(costs.min(), 1))

    def __call__(self, member: int, _: Floats, rng: object = None) -> Floats:
        return self._points[member]


def minimize(cost: Cost, start: Floats, effort: Effort, generator: np.random.Generator) -> tuple[float, Floats]:
    """The least cost and its point, by SciPy's differential evolution from the best of some starting points.

    Each generation is one batch.
    """
    from scipy.optimize import differential_evolution

    costs, trials = cost(start, np.full(len(start), np.inf)), _Trials(effort, generator)
    best = np.argsort(costs, kind="stable")[: effort.members]
    trials.prepare(start[best], costs[best])
    known = [costs[best]]  # of the first generation

    def is_settled(intermediate_result: Any) -> bool:
        return trials.prepare(intermediate_result.population, intermediate_result.population_energies)

    found = differential_evolution(
        lambda columns: known.pop() if known else cost(columns.T, trials.to_beat),
        [(0, 1)] * start.shape[1],
        strategy=trials,
        init=start[best],
        maxiter=effort.generations,
        tol=0,
        callback=is_settled,
        polish=False,
        updating="deferred",
        vectorized=True,
        rng=generator,
    )
    return float(found.fun), found.x
