"""A design's results over one or two parameters, and where they cross a limit."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any

from gnss_fe.analysis import results
from gnss_fe.analysis.decide.design_checks import is_bound
from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.analysis.run import analyze_design, scenario_warnings
from gnss_fe.analysis.workers import Workers
from gnss_fe.errors import ArgumentError, InputError
from gnss_fe.formatting import amount
from gnss_fe.metrics.catalogue import LIMITS
from gnss_fe.metrics.checks import SLACK, Check, worst
from gnss_fe.position.solutions import Sky
from gnss_fe.report.sections.summary import matters
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.settings import Tolerance
from gnss_fe.studies.sweep.axes import Axis, parse_axes, variant
from gnss_fe.version import __version__

# Stands in for a limit in a study of filters alone that gives none. It is our choice, not the paper's.
DEFAULT_ASYMMETRY = 0.1

_NO_FIGURE = -1e3  # the margin of what cannot be judged; finite, for the root finder


@dataclass(frozen=True)
class Point:
    values: list[float]  # in the axes' units
    meets_limits: bool
    phase_correction_needed: bool | None = None
    worst_case: bool = False
    worst_bias_spread_m: float | None = None
    insertion_loss_db: float | None = None
    rejection_margin_db: float | None = None
    position_error_m: float | None = None  # of the worst solution that a limit would judge
    headline_position_error_m: float | None = None
    yield_over_temperature: float | None = None
    monte_carlo: results.MonteCarloResult | None = None
    limits_not_judged: list[str] = field(default_factory=list)
    temperatures: list[results.TemperatureResult] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    bands: list[results.BandResult] = field(default_factory=list)
    signals: list[results.SignalResult] = field(default_factory=list)
    channels: list[results.ChannelResult] = field(default_factory=list)
    figures: dict[str, float | None] = field(default_factory=dict, repr=False)  # by limit: those to show

    def margin(self, limit: str) -> float:
        margins = [check.margin for check in self.checks if check.limit == limit]
        return min((_NO_FIGURE if margin is None else margin for margin in margins), default=_NO_FIGURE)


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
    design: str
    axes: list[Axis]
    points: list[Point]  # the last axis runs fastest
    crossings: list[Crossing]
    findings: list[str]
    warnings: list[str]

    def is_bound(self, limit: str) -> bool:
        """Whether that limit's figures are a datasheet's worst case."""
        return is_bound(self.scenario, self.scenario.design(self.design), limit)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": results.FORMAT,
            "version": __version__,
            "scenario": self.scenario.name,
            "design": self.design,
            "warnings": list(self.warnings),
            "parameters": [{"name": axis.label, "unit": axis.quantity.unit} for axis in self.axes],
            "findings": list(self.findings),
            "crossings": results.to_plain(self.crossings),
            "points": results.to_plain(self.points),
        }


@dataclass(frozen=True)
class _Variants:
    scenario: Scenario
    design: Design
    axes: list[Axis]
    sky: Sky

    def point(self, values: Sequence[float], with_units: bool = True) -> Point:
        shown = [axis.in_unit(value) for axis, value in zip(self.axes, values, strict=True)]
        try:
            varied = variant(self.scenario, self.design, self.axes, values)
            result = analyze_design(
                varied if with_units else _without_units(varied), varied.designs[0], self.sky, Workers()
            )
        except InputError as error:
            return Point(shown, meets_limits=False, worst_case=bool(self.design.datasheets), reasons=[str(error)])
        judged = [solution.label for solution in self.sky.judged]
        errors_m = [
            row.horizontal_95_m for row in result.position if row.label in judged and row.horizontal_95_m is not None
        ]
        check = worst(result.checks, "position_error")
        own: dict[str, Any] = {
            "values": shown,
            "position_error_m": check.value if check else max(errors_m, default=None),
            "headline_position_error_m": result.position_error_m,
            "yield_over_temperature": result.monte_carlo and result.monte_carlo.yield_over_temperature,
            "figures": {key: result.figure(key) for key in LIMITS if matters(key, varied, result)},
        }
        return Point(
            **own,
            **{each.name: getattr(result, each.name) for each in dataclasses.fields(Point) if each.name not in own},
        )

    def solve(self, task: tuple[str, int, tuple[float, ...], float]) -> float:
        """Where a limit's margin is zero, between a point and the next value along one axis."""
        from scipy.optimize import brentq

        limit, along, start, stop = task

        def margin(value: float) -> float:
            return self.point([*start[:along], value, *start[along + 1 :]], limit == "yield").margin(limit) + SLACK

        if self.axes[along].key == "temperature" and self.design.without_files([(start[along] + stop) / 2]):
            return start[along] if margin(start[along]) >= 0 else stop  # nothing is known between two files
        if self.axes[along].is_whole:  # the last order that meets the limit, or the first
            was_met = margin(start[along]) >= 0
            orders = range(int(start[along]) + 1, int(stop))
            turned = next((order for order in orders if (margin(order) >= 0) != was_met), int(stop))
            return turned - 1 if was_met else turned
        # The yield moves in steps of one unit.
        return brentq(margin, start[along], stop, xtol=(1e-3 if limit == "yield" else 1e-6) * (stop - start[along]))


def run_sweep(scenario: Scenario, design_name: str | None, vary: Mapping[str, Any], workers: Workers) -> SweepResult:
    design = scenario.design(design_name)
    axes = parse_axes(design, vary)
    if any(axis.key == "bandwidth" for axis in axes) and any(loop.bands for loop in scenario.loops):
        raise ArgumentError(
            "vary", "the receiver has 'bands', and so no bandwidth to vary. Give it 'bandwidth' instead."
        )
    scenario, warnings = _for_sweeping(scenario, axes)
    variants = _Variants(scenario, design, axes, build_sky(scenario))
    grid = list(product(*(axis.values for axis in axes)))
    points = dict(zip(grid, workers.map("Sweep", variants.point, grid), strict=True))
    checks = [check for point in points.values() for check in point.checks]
    warnings = (
        scenario_warnings(scenario, variants.sky, [point.limits_not_judged for point in points.values()]) + warnings
    )

    failed = [
        point for point in points.values() if not (point.signals or point.bands or point.checks) and point.reasons
    ]
    if len(failed) == len(points):
        raise ArgumentError("vary", f"no value gives a design. {failed[0].reasons[0]}")
    if failed:
        warnings.append(
            f"{len(failed)} of {len(points)} points give no design; "
            f"at {_place(axes, failed[0].values)}: {failed[0].reasons[0]}"
        )
    warnings += list(dict.fromkeys(warning for point in points.values() for warning in point.warnings))[:10]

    limits = list(dict.fromkeys(check.limit for check in checks))
    crossings = _crossings(variants, points, limits, workers)
    findings = list(_findings(axes, list(points.values()), limits, crossings))
    findings += _scope(scenario, design, list(points.values()))
    return SweepResult(scenario, design.name, axes, list(points.values()), crossings, findings, warnings)


def _without_units(scenario: Scenario) -> Scenario:
    tolerance = scenario.settings.tolerance and scenario.settings.tolerance.model_copy(update={"trials": 0})
    return dataclasses.replace(scenario, settings=scenario.settings.model_copy(update={"tolerance": tolerance}))


def _for_sweeping(scenario: Scenario, axes: list[Axis]) -> tuple[Scenario, list[str]]:
    """With a Monte Carlo only where the yield is at issue, and with something to judge by."""
    if "yield" not in scenario.limits.allowed and not any(axis.is_of_production for axis in axes):
        scenario = _without_units(scenario)
    settings, warnings = scenario.settings, []
    changes: dict[str, Any] = {}
    if not settings.tolerance and any(axis.key.endswith("tolerance") for axis in axes):
        changes["tolerance"] = Tolerance.model_validate({})
    if not scenario.loops and "delay_asymmetry" not in settings.limits.allowed:
        changes["limits"] = settings.limits.model_copy(update={"delay_asymmetry": DEFAULT_ASYMMETRY})
        warnings.append(
            f"The delay asymmetry is held against {DEFAULT_ASYMMETRY:g}. "
            "Set your own with 'limits: {delay_asymmetry: ...}'."
        )
    return dataclasses.replace(scenario, settings=settings.model_copy(update=changes)), warnings


def _crossings(
    variants: _Variants, points: dict[tuple[float, ...], Point], limits: list[str], workers: Workers
) -> list[Crossing]:
    axes = variants.axes
    # Along every order, and along one continuous axis: a second would trace the same border again.
    continuous = [index for index, axis in enumerate(axes) if not axis.is_whole and len(axis.values) > 1]
    directions = continuous[:1] + [index for index, axis in enumerate(axes) if axis.is_whole]
    tasks = []
    for limit, along in product(limits, directions):
        following = dict(pairwise(axes[along].values))
        for start, point in points.items():
            if (stop := following.get(start[along])) is not None:
                after = points[(*start[:along], stop, *start[along + 1 :])]
                if point.checks and after.checks and _met(point, limit) != _met(after, limit):
                    tasks.append((limit, along, start, stop))

    crossings = []
    for (limit, along, start, _), value in zip(tasks, workers.map("Crossings", variants.solve, tasks), strict=True):
        met_below = _met(points[start], limit)
        other = points[start].values[1 - along] if len(axes) == 2 else None
        crossings.append(
            Crossing(limit, axes[along].label, axes[along].in_unit(value), "below" if met_below else "above", other)
        )
    return crossings


def _scope(scenario: Scenario, design: Design, points: list[Point]) -> list[str]:
    """How far the findings hold."""
    sentences = ["This holds among the points tried: a limit may be crossed between or beyond them."]
    if design.datasheets:
        sentences.append("The figures are the worst case that the datasheet allows; a real part may do better.")
    elif is_bound(scenario, design, "differential_bias"):
        sentences.append("The differential spread is the worst case that the reference's datasheet allows.")
    shares = [point.monte_carlo.yield_over_temperature for point in points if point.meets_limits and point.monte_carlo]
    if "yield" not in scenario.limits.allowed and (
        min(shares) < 1 - results.MANY_UNITS
        if shares
        else design.has_tolerances and not any(point.monte_carlo for point in points)
    ):
        lowest = f": where that meets the limits, the yield falls to {amount(100 * min(shares), '%')}" if shares else ""
        sentences.append(f"The limits were judged on the nominal part{lowest}. Add a 'yield' limit to judge the units.")
    return [" ".join(sentences)]


def _met(point: Point, limit: str) -> bool:
    return point.margin(limit) >= -SLACK


def _place(axes: Sequence[Axis], values: Sequence[float]) -> str:
    return ", ".join(
        f"{axis.label} = {value:.{6 if value > 1000 else 4}g} {axis.quantity.unit}".strip()
        for axis, value in zip(axes, values, strict=True)
    )


def _findings(axes: list[Axis], points: list[Point], limits: list[str], crossings: list[Crossing]) -> Iterator[str]:
    for limit in limits:
        bounded = any(check.worst_case for point in points for check in point.checks if check.limit == limit)
        subject = f"{'In the worst case, the' if bounded else 'The'} limit on the {LIMITS[limit].title}"
        own = [crossing for crossing in crossings if crossing.limit == limit]
        if not own:
            count = sum(_met(point, limit) for point in points)
            yield (
                f"{subject} is met at {'every' if count == len(points) else 'some' if count else 'no'} "
                "point of the sweep."
            )
        for crossing in own:
            axis = next(axis for axis in axes if axis.label == crossing.parameter)
            side = crossing.met
            if axis.is_whole:
                side = "up to" if crossing.met == "below" else "from"
            others = [other for other in axes if other is not axis]
            where = "" if crossing.other_value is None else f", at {_place(others, [crossing.other_value])}"
            yield f"{subject} is met {side} {_place([axis], [crossing.value])}{where}."
