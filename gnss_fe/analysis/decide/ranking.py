"""The order of the designs. Each criterion in turn keeps those that no other clearly beats on it."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import methodcaller
from typing import Self, TypeVar

import numpy as np

from gnss_fe.analysis.production.tolerance import Z_95
from gnss_fe.analysis.results import DesignResult, Standing
from gnss_fe.formatting import AtMost
from gnss_fe.metrics import catalogue
from gnss_fe.metrics.catalogue import LOSS, REJECTION, SPREAD, YIELD, Metric
from gnss_fe.metrics.checks import decided_by_form, room
from gnss_fe.scenario.model import Scenario

# Differences smaller than these are not printed, and tell no designs apart.
_RESOLUTION = {"m": 5e-4, "ns": 5e-3, "dB": 5e-3, "dBm": 5e-3, "mm": 5e-3, "°": 0.05, "": 5e-4, "%": 1.0}
# Among the delay figures, a difference this small yields to a larger one further down the list.
_SLIGHT = {"ns": 0.1, "m": 0.03}

Ranked = TypeVar("Ranked", bound=Standing)


def _in_worst_form(design: Standing, metric: Metric, figure: float | None) -> float | None:
    """A filter that only counts as matched must not beat the real part by that."""
    found = [it.value for check in decided_by_form(design.checks, metric) for _, it in check.in_forms if it.value]
    return None if figure is None else (min if metric.at_least else max)([figure, *found])


def _spread_m(design: Standing) -> float | None:
    return _in_worst_form(design, SPREAD, design.spread_m)


@dataclass(frozen=True)
class Criterion:
    title: str
    unit: str
    value: Callable[[Standing], float | None]
    resolution: float
    more_is_better: bool = False
    metric: Metric | None = None

    @classmethod
    def on(cls, metric: Metric) -> Self:
        """A bound is ranked at its worst."""

        def value(design: Standing) -> float | None:
            return _in_worst_form(design, metric, design.figures.get(metric))

        return cls(metric.title, metric.unit, value, _RESOLUTION[metric.unit], metric.at_least, metric)

    def lead(self, design: Standing, other: Standing) -> float:
        """How far a design is ahead of another. A figure beats none."""
        own, rival = self.value(design), self.value(other)
        if own is None or rival is None:
            return 0.0 if own is rival else math.inf if rival is None else -math.inf
        return own - rival if self.more_is_better else rival - own

    def beats(self, design: Standing, other: Standing) -> bool:
        return self.lead(design, other) > self.resolution

    def best(self, designs: list[Ranked]) -> list[Ranked]:
        leader = designs[0]
        for design in designs:
            leader = design if self.lead(design, leader) > 0 else leader
        return [design for design in designs if not self.beats(leader, design)]


class _Yield(Criterion):
    def beats(self, design: Standing, other: Standing) -> bool:
        """Beyond the sampling error too; and only for a design whose nominal part passes."""
        runs = [run for each in (design, other) if (run := each.sample)]
        variance = sum(run.yield_over_temperature * (1 - run.yield_over_temperature) / run.trials for run in runs)
        return design.passes_as_nominal and self.lead(design, other) > max(self.resolution, 100 * Z_95 * variance**0.5)


BY_YIELD = _Yield.on(YIELD)
_SPECIAL = {
    YIELD: BY_YIELD,
    SPREAD: replace(Criterion.on(SPREAD), value=_spread_m),
    **{
        mask: replace(Criterion.on(mask), title=f"{mask.key} margin", unit="dB", value=methodcaller("margin_db", mask))
        for mask in catalogue.MASKS
    },
}


def _limited_first(order: list[Criterion], allowed: Container[Metric | None]) -> list[Criterion]:
    return sorted(order, key=lambda each: each.metric not in allowed)


def criteria(scenario: Scenario, first: Sequence[Criterion] = ()) -> list[Criterion]:
    """A figure that the scenario limits matters more to it than one that it does not. Any such is a last resort."""
    allowed = scenario.limits.allowed

    def on(*metrics: Metric) -> list[Criterion]:
        return [_SPECIAL.get(metric) or Criterion.on(metric) for metric in metrics]

    timing = (catalogue.DRIFT, catalogue.VARIATION, catalogue.BETWEEN_SIGNALS)
    delays, levels = _limited_first(on(*timing), allowed), on(catalogue.NOISE, LOSS, REJECTION)
    link = on(*(each for each in allowed if each.of_link))
    if not scenario.loops:
        usual = [*link, *on(catalogue.ASYMMETRY, REJECTION)]
    elif scenario.fdma_names:
        usual = [
            *on(catalogue.DIFFERENTIAL, SPREAD),
            *_limited_first([*on(catalogue.POSITION), *link], allowed),
            *levels,
            *delays,
        ]
    else:
        # What the two ends of a pair have in common cancels, so their differences come first.
        apart = (catalogue.DIFFERENTIAL_SIGNALS, catalogue.DIFFERENTIAL_DELAY) if scenario.reference else ()
        delays = _limited_first(on(*apart, *timing), allowed)
        slight = [replace(each, resolution=_SLIGHT[each.unit]) for each in delays]
        usual = [*_limited_first([*slight, *link], allowed), *levels, *delays]
    return [BY_YIELD, *first, *usual, *on(*(each for each in allowed if each is not YIELD))]


def choose(designs: list[Ranked], order: list[Criterion]) -> tuple[list[Ranked], list[Criterion]]:
    """The best designs, which nothing tells apart; and the criteria that put others out."""
    deciding: list[Criterion] = []
    for criterion in order:
        if len(kept := criterion.best(designs)) < len(designs):
            designs, deciding = kept, [*deciding, criterion]
    return designs, deciding


def _shortfall(design: Standing) -> tuple[float, ...]:
    """By how much it misses, with each limit's miss as a share of that limit. What is unknown is not near."""
    short: dict[Metric, float] = {}
    unbounded = {check.metric for check in design.checks if isinstance(check.margin, AtMost)}  # missed even at best
    for check in (check for check in design.checks if not check.met):
        margin = check.least_margin
        own = math.inf if margin is None else -room(check.metric, np.array(margin), check.allowed).item()
        short[check.metric] = max(short.get(check.metric, 0.0), own)
    # The yield follows from the rest, and counts only where it alone is missed.
    of_yield = short.pop(YIELD, 0.0)
    known = [each for each in short.values() if each < math.inf]
    return (
        not design.passes_all_signals,
        len(short) - len(known) + len(unbounded),
        bool(short),
        round(sum(known) or of_yield, 3),
    )


def nearest(designs: list[Ranked], order: list[Criterion]) -> list[Ranked]:
    """Of designs that miss the limits, those that come nearest."""
    least = min(map(_shortfall, designs))
    return choose([design for design in designs if _shortfall(design) == least], order)[0]


def _costs(design: DesignResult) -> tuple[float, ...]:
    """Spread, loss and want of rejection, to the millimetre and the hundredth of a decibel."""
    shortfall_db = None if design.rejection_margin_db is None else -design.rejection_margin_db
    figures = ((_spread_m(design), 3), (design.figures.get(LOSS), 2), (shortfall_db, 2))
    return tuple(math.inf if value is None else round(value, places) for value, places in figures)


def rank(designs: list[DesignResult], order: list[Criterion], set_aside: Container[str] = ()) -> None:
    """Set each design's rank, and mark the buildable ones that are Pareto-optimal."""

    def class_of(design: DesignResult) -> tuple[bool, ...]:
        # A spread on the signals that get through says nothing of the one that does not.
        return design.is_reference, not design.meets_limits, not design.passes_all_signals, design.name in set_aside

    ranked: list[DesignResult] = []
    for _, group in groupby(sorted(designs, key=class_of), class_of):
        left = list(group)
        while left:
            best, _ = choose(left, order)
            ranked += best
            left = [design for design in left if design not in best]
    for place, design in enumerate(ranked, start=1):
        design.rank = place
    real = [each for each in designs if each.definition.buildable and each.tables.signals and each.passes_all_signals]
    costs = np.array([_costs(design) for design in real])
    for design, own in zip(real, costs, strict=True):
        design.unbeaten = not np.any((costs <= own).all(axis=1) & (costs < own).any(axis=1))
