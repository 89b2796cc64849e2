"""A design's results over one or two parameters, and where they cross a limit."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from gnss_fe.analysis.decide.ranking import choose, criteria, nearest
from gnss_fe.analysis.evaluate.result_rows import worst_position
from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.analysis.results import Production, Standing
from gnss_fe.analysis.run import analyze_design, judge, scenario_warnings
from gnss_fe.analysis.workers import Workers
from gnss_fe.errors import ArgumentError, InputError
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import ASYMMETRY, POSITION, YIELD, Metric
from gnss_fe.metrics.checks import SLACK, Check, worst
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.report.record import design_record
from gnss_fe.report.wording.sentences import say
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import TEMPERATURE_KEY, by_target
from gnss_fe.studies.sweep.aliasing import aliasing
from gnss_fe.studies.sweep.axes import Axis, parse_axes, place

# Stands in for a limit in a study of filters alone that gives none. It is our choice, not the paper's.
DEFAULT_ASYMMETRY = 0.1

_NO_FIGURE = -1e3  # the margin of what cannot be judged; finite, for the root finder
_MOST_WARNINGS = 10
_NEAR_ENOUGH = 0.2  # of a yield's sampling error


@dataclass(frozen=True)
class Point:
    values: list[float]  # in the axes' units
    fields: dict[str, Any]  # those of its design's record that a sweep gives
    standing: Standing | None = None  # None where the values make no design
    figures: dict[Metric, float | None] = field(default_factory=dict)  # those to show
    not_judged: list[Metric] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    is_unproven: bool = False
    yield_room: float = _NO_FIGURE
    error: str = ""  # why these values make no design

    @property
    def is_blocked(self) -> bool:
        return bool(self.standing and Status.BLOCKED in self.standing.statuses)

    @property
    def checks(self) -> list[Check]:
        return self.standing.checks if self.standing else []

    @property
    def meets_limits(self) -> bool:
        return bool(self.fields["meets_limits"])

    def room(self, metric: Metric) -> float:
        """Not negative where the limit is met, and continuous from point to point."""
        return self.yield_room if metric is YIELD else _least_margin(self.checks, metric)


# A point's fields, in their order, as they are where there is no design
_BLANK: dict[str, Any] = {
    "meets_limits": False,
    "phase_correction_needed": None,
    "worst_case": False,
    **dict.fromkeys(("worst_bias_spread_m", "insertion_loss_db", "rejection_margin_db", "position_error_m")),
    **dict.fromkeys(("headline_position_error_m", "yield_over_temperature", "monte_carlo")),
    **{name: [] for name in ("limits_not_judged", "temperatures", "reasons", "warnings", "checks")},
    **{name: [] for name in ("bands", "signals", "channels")},
    **dict.fromkeys(("return_loss_db", "compression_margin_db", "blocking_margin_db")),
}


def _least_margin(found: list[Check], metric: Metric) -> float:
    margins = [check.least_margin for check in found if check.metric is metric]
    return min((_NO_FIGURE if each is None else each for each in margins), default=_NO_FIGURE) + SLACK


def _yield_room(scenario: Scenario, production: Production) -> float:
    """The room of the unit that decides whether the yield meets its limit. The yield itself moves in steps."""
    if production.rooms is None:
        return _NO_FIGURE
    needed = math.ceil(len(production.rooms) * ((scenario.limits.value(YIELD) or 0.0) - SLACK) / 100)
    return max(float(np.sort(production.rooms)[-needed]), _NO_FIGURE) if needed > 0 else 1.0


@dataclass(frozen=True)
class Crossing:
    limit: str
    parameter: str
    value: float  # in the axis's unit; for an order, the last one that meets the limit
    met: str  # "below" or "above" the value
    other_value: float | None  # of the other parameter


@dataclass(frozen=True)
class SweepResult:
    scenario: Scenario
    design: Design
    axes: list[Axis]
    points: list[Point]  # the last axis runs fastest
    crossings: list[Crossing]
    best: list[int]  # of the points, by the ranking of `run`; several, if nothing tells them apart
    warnings: list[Finding]  # of the scenario and of the sweep
    design_warnings: list[Finding]


class _Bracket(NamedTuple):
    """Two neighbouring points, of which one meets a limit."""

    metric: Metric
    along: int  # the axis
    start: tuple[float, ...]
    rooms: dict[float, float]  # at its two ends, by their value on that axis


@dataclass(frozen=True)
class _Variants:
    scenario: Scenario
    design: Design
    axes: list[Axis]

    def _at(self, values: Sequence[float]) -> tuple[Scenario, Design, Sky, Workers]:
        """Raises InputError if the values make no design."""
        given = by_target([(axis.targets, value) for axis, value in zip(self.axes, values, strict=True)])
        varied = self.scenario.variant(self.design, given)
        return varied, varied.designs[0], build_sky(varied), Workers()

    def point(self, values: Sequence[float]) -> Point:
        shown = [axis.in_unit(value) for axis, value in zip(self.axes, values, strict=True)]
        try:
            scenario, _, sky, _ = arguments = self._at(values)
            result = analyze_design(*arguments, explains=False)
        except InputError as error:
            fields = _BLANK | {"worst_case": not self.design.has_curve, "reasons": [str(error)]}
            return Point(shown, fields, error=str(error))
        check, solution = worst(result.checks, POSITION), worst_position(sky.judged, result.tables.position)
        record, carlo = design_record(result), result.production.monte_carlo
        record |= {
            "position_error_m": check.value if check else solution and solution.horizontal_95_m,
            "headline_position_error_m": record["position_error_m"],
            "yield_over_temperature": carlo and carlo.yield_over_temperature,
        }
        return Point(
            shown,
            {name: record[name] for name in _BLANK},
            result.standing,
            {metric: result.figures.get(metric) for metric in result.shown},
            result.not_judged,
            result.findings.warnings,
            result.is_unproven,
            _yield_room(scenario, result.production),
        )

    def nominal_checks(self, values: Sequence[float]) -> list[Check]:
        """There are none if the values make no design."""
        try:
            return judge(*self._at(values)[:3], workers=None).checks
        except InputError:
            return []

    def _room(self, metric: Metric, values: Sequence[float]) -> float:
        scenario = self.scenario
        if metric is not YIELD:
            return _least_margin(self.nominal_checks(values), metric)
        try:
            production = judge(*self._at(values)).production
        except InputError:
            return _NO_FIGURE
        # Drawn units tell the crossing no better than their sampling error allows.
        wanted, drawn = (scenario.limits.value(YIELD) or 0.0) / 100, None if self.design.lots else production.sample
        near = _NEAR_ENOUGH * (wanted * (1 - wanted) / drawn.trials) ** 0.5 if drawn else 0.0
        return 0.0 if drawn and abs(drawn.yield_over_temperature - wanted) < near else _yield_room(scenario, production)

    def solve(self, bracket: _Bracket) -> float:
        """Where the limit is just met."""
        from scipy.optimize import brentq

        (metric, along, start, rooms), (low, high) = bracket, bracket.rooms
        axis = self.axes[along]

        def room(value: float) -> float:
            values = [*start[:along], value, *start[along + 1 :]]
            return rooms[value] if value in rooms else self._room(metric, values)

        was_met = rooms[low] >= 0
        if axis.key == TEMPERATURE_KEY and self.design.without_files([(low + high) / 2]):
            return low if was_met else high  # nothing is known between two files
        if axis.is_whole:  # the last order that meets the limit, or the first
            turned = next(order for order in range(int(low) + 1, int(high) + 1) if (room(order) >= 0) != was_met)
            return turned - 1 if was_met else turned
        return brentq(room, low, high, xtol=(1e-3 if metric is YIELD else 1e-6) * (high - low))


def run_sweep(scenario: Scenario, design_name: str | None, vary: Mapping[str, Any], workers: Workers) -> SweepResult:
    design = scenario.design(design_name)
    axes = parse_axes(scenario, design, vary)
    scenario, assumed = _for_sweeping(scenario, axes)
    sky, variants = build_sky(scenario), _Variants(scenario, design, axes)
    grid = list(product(*(axis.values for axis in axes)))
    points = workers.map("Sweep", variants.point, grid)
    warnings = scenario_warnings(scenario, sky, [point.not_judged for point in points]) + assumed
    warnings += [Finding("reference-swept", name=design.name)] if scenario.is_reference(design) else []
    if failed := [point for point in points if point.error]:
        if len(failed) == len(points):
            raise ArgumentError("vary", f"no value gives a design. {failed[0].error}")
        where = place(axes, failed[0].values)
        warnings.append(
            Finding("points-without-a-design", count=len(failed), of=len(points), place=where, first=failed[0].error)
        )
    own = {say(warning): warning for point in points for warning in point.warnings}
    by_values = dict(zip(grid, points, strict=True))
    crossings = _crossings(variants, by_values, workers)
    warnings += aliasing(
        scenario, design, axes, {at: each.checks for at, each in by_values.items()}, variants.nominal_checks
    )
    found = (points, crossings, _best(scenario, points), warnings, list(own.values())[:_MOST_WARNINGS])
    return SweepResult(scenario, design, axes, *found)


def _best(scenario: Scenario, points: list[Point]) -> list[int]:
    """Of those that meet the limits; or else the nearest."""
    standings, order = [point.standing for point in points if point.standing], criteria(scenario)
    meeting = [each for each in standings if each.meets_limits]
    best = choose(meeting, order)[0] if meeting else nearest(standings, order)
    return [n for n, point in enumerate(points) if point.standing in best]


def _without_units(scenario: Scenario) -> Scenario:
    return scenario.with_tolerance(trials=0) if scenario.settings.tolerance else scenario


def _for_sweeping(scenario: Scenario, axes: list[Axis]) -> tuple[Scenario, list[Finding]]:
    """With a Monte Carlo only where the yield is at issue, and with something to judge by."""
    if any(axis.key.endswith("tolerance") for axis in axes):
        scenario = scenario.with_tolerance()
    elif YIELD not in scenario.limits.allowed and not any(axis.is_of_production for axis in axes):
        scenario = _without_units(scenario)
    if scenario.loops or ASYMMETRY in scenario.limits.allowed:
        return scenario, []
    limits = scenario.limits.as_typed() | {ASYMMETRY.key: str(DEFAULT_ASYMMETRY)}
    return scenario.with_settings(limits=limits), [Finding("asymmetry-limit-assumed", limit=DEFAULT_ASYMMETRY)]


def judged_metrics(points: Iterable[Point]) -> list[Metric]:
    return list(dict.fromkeys(check.metric for point in points for check in point.checks))


def _crossings(variants: _Variants, points: dict[tuple[float, ...], Point], workers: Workers) -> list[Crossing]:
    axes, brackets = variants.axes, []
    # Along every order, and along one continuous axis: a second would trace the same border again.
    continuous = [index for index, axis in enumerate(axes) if not axis.is_whole and len(axis.values) > 1]
    directions = continuous[:1] + [index for index, axis in enumerate(axes) if axis.is_whole]
    for metric, along in product(judged_metrics(points.values()), directions):
        following = dict(pairwise(axes[along].values))
        for start, point in points.items():
            if (stop := following.get(start[along])) is not None:
                after = points[(*start[:along], stop, *start[along + 1 :])]
                if point.checks and after.checks and (point.room(metric) >= 0) != (after.room(metric) >= 0):
                    rooms = {start[along]: point.room(metric), stop: after.room(metric)}
                    brackets.append(_Bracket(metric, along, start, rooms))

    crossings, values = [], workers.map("Crossings", variants.solve, brackets)
    for (metric, along, start, rooms), value in zip(brackets, values, strict=True):
        side = "below" if rooms[start[along]] >= 0 else "above"
        other = points[start].values[1 - along] if len(axes) == 2 else None
        crossings.append(Crossing(metric.key, axes[along].label, axes[along].in_unit(value), side, other))
    return crossings
