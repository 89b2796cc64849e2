"""One design, tuned; and proved by the ordinary analysis, beside the design as it was."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.analysis.optimizer import LOSES_UNITS, MISSES
from gnss_fe.analysis.production.draws import seed_of
from gnss_fe.analysis.results import Analysis, DesignResult
from gnss_fe.analysis.run import analyze_design, judge, run_scenario
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.errors import ArgumentError
from gnss_fe.formatting import joined
from gnss_fe.metrics.catalogue import MASKS, YIELD, Metric
from gnss_fe.metrics.checks import MISSED, Check, room
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.model import Scenario
from gnss_fe.studies.tuning.candidates import Candidates
from gnss_fe.studies.tuning.evaluator import Evaluator
from gnss_fe.studies.tuning.finding import MORE_UNITS, MOST_UNITS, Finder
from gnss_fe.studies.tuning.influence import Influence, influences
from gnss_fe.studies.tuning.objective import LOST, NO_DESIGN, Objective
from gnss_fe.studies.tuning.variables import Variable, read_variables
from gnss_fe.studies.tuning.written import as_written

_RETRIES = 3
_CURVE_POINTS, _FEW_CURVE_POINTS = 161, 17


class Curve(NamedTuple):
    """About the optimum, along one parameter."""

    values: Floats
    figure: Floats
    tried: Floats  # the values at which units were
    failing: Floats


@dataclass(frozen=True)
class TuningResult:
    analysis: Analysis  # of tuned.yaml; or of the design alone, if nothing was to be varied
    before: DesignResult
    watched: Metric
    minimizes: bool = False
    influences: Sequence[Influence] = ()
    variables: Sequence[Variable] = ()
    values: Sequence[float] = ()
    combinations: int = 0  # if all were tried
    is_fitted_to_units: bool = False
    meets_the_others: bool = False  # every limit but that of the figure that was minimized
    curves: Sequence[Curve] = ()
    copied: Sequence[str] = ()  # the netlists that have a copy
    not_copied: Sequence[str] = ()  # the values that no line of theirs can take

    @property
    def after(self) -> DesignResult | None:
        return self.analysis.designs[1] if self.variables else None


def run_tuning(
    scenario: Scenario,
    name: str | None,
    vary: Mapping[str, Any],
    series: str | None,
    minimized: Metric | None,
    workers: Workers,
) -> TuningResult:
    design, sky = scenario.design(name), build_sky(scenario)
    variables = read_variables(scenario, design, vary, series) if vary != {} else []
    candidates = Candidates(scenario, design, variables)
    as_it_is = candidates.typed([], [])
    watched = _watched(as_it_is, sky, minimized)
    objective = Objective(candidates, Evaluator(scenario, design, sky), watched, minimizes=minimized is watched)
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        done = max(done, share)  # a search may have to run again
        workers.progress(f"Tuning {design.name}", int(100 * done), 100)

    if not variables:
        analysis = run_scenario(replace(scenario, designs=[design]), workers)
        listed = influences(replace(objective, waives=objective.minimizes), advance)
        return TuningResult(analysis, analysis.designs[0], watched, objective.minimizes, listed)
    finder, row, checks = _found(objective, advance)
    if not objective.minimizes:  # one that is still missed matters more than the one that was tightest
        watched = _tightest([check for check in checks if not check.met]) or watched
    curves = _curves(replace(finder.objective.watching(watched), waives=False), row)
    advance(1.0)
    proof, copied, not_copied = as_written(candidates, row)
    analysis = run_scenario(proof, workers)
    before = analysis.designs[0]
    if any(each.targets[0].stage is None for each in variables):  # the receiver is that of both designs
        before = analyze_design(scenario, design, sky, workers, explains=False)
    combinations = int(np.prod([len(each.choices) for each in variables])) if finder.is_exhaustive else 0
    (cost,), (failing,), _ = finder.objective(row[None], MOST_UNITS)
    return TuningResult(
        analysis,
        before,
        watched,
        objective.minimizes,
        variables=variables,
        values=row.tolist(),
        combinations=combinations,
        is_fitted_to_units=not np.isnan(failing),
        meets_the_others=finder.objective.waives and cost < LOSES_UNITS,
        curves=curves,
        copied=copied,
        not_copied=not_copied,
    )


def room_of(check: Check) -> float:
    return np.inf if check.margin is None else room(check.metric, np.array(check.margin), check.allowed).item()


def _tightest(checks: list[Check]) -> Metric | None:
    tightest = min((check for check in checks if check.margin is not None), key=room_of, default=None)
    return tightest.metric if tightest else None


def _watched(scenario: Scenario, sky: Sky, minimized: Metric | None) -> Metric:
    """The figure that is minimized; or else the tightest."""
    judged = judge(scenario, scenario.designs[0], sky, None)
    if minimized is YIELD and not (scenario.settings.tolerance or scenario.designs[0].lots):
        raise ArgumentError("minimize", f"there is no yield to tune for: {YIELD.needs}.")
    if minimized and minimized is not YIELD:
        if not any(minimized.read(each.units) for each in judged.evaluations.values()):
            needs = f"give 'limits' its '{minimized.key}' ranges" if minimized in MASKS else minimized.needs
            raise ArgumentError("minimize", f"there is no {minimized.title} to tune for: {needs}.")
        return minimized
    if not (checks := [each for each in judged.checks if each.metric is not YIELD]):
        fix = "Add one under 'limits', or name a figure to minimize."
        raise scenario.error(
            f"has no limit that applies to {scenario.designs[0].name}, so there is nothing to tune for. {fix}"
        )
    return _tightest(checks) or checks[0].metric


def _found(objective: Objective, advance: Callable[[float], None]) -> tuple[Finder, Floats, list[Check]]:
    """The best values and their nominal checks.

    The limit of a figure that is minimized counts only in the yield, and only while the yield can keep to its own.
    """
    if objective.minimizes and objective.has_units and objective.watched in objective.binding:
        finder, row, checks = _confirmed(objective, advance)
        if finder.objective(row[None], MOST_UNITS).cost.item() < LOSES_UNITS:
            return finder, row, checks
    objective = replace(objective, waives=objective.minimizes)
    finder, row, checks = _confirmed(objective, advance)
    if len({check.metric for check in _missed(objective, checks)}) > 1:  # it may be that only one of them binds
        return _confirmed(replace(objective, counts_misses=True), advance)
    return finder, row, checks


def _missed(objective: Objective, checks: list[Check]) -> list[Check]:
    return [check for check in checks if check.outcome == MISSED and check.metric in objective.binding]


def _confirmed(objective: Objective, advance: Callable[[float], None]) -> tuple[Finder, Floats, list[Check]]:
    """The ordinary analysis has the last word on a limit that is just met."""
    candidates = objective.candidates
    for _ in range(_RETRIES):
        finder = Finder(objective, np.random.default_rng(seed_of(candidates.scenario)), advance)
        row = finder.best_row()
        if (cost := objective(row[None]).cost.item()) >= NO_DESIGN:
            cause = "no values within these bounds give a design."
            raise ArgumentError("vary", joined(cause, str(candidates.refusal or "")))
        typed = candidates.typed(row)
        judged = judge(typed, typed.designs[0], objective.evaluator.sky, None)
        checks = [check for check in judged.checks if check.metric is not YIELD]
        statuses = {track.status for each in judged.evaluations.values() for track in each.tracks}
        missed = _missed(objective, checks) if cost < MISSES else []
        is_lost = cost < LOST and Status.BLOCKED in statuses
        if not (missed or is_lost):
            break
        short_by = sorted(((-(it.margin or 0.0), it.metric) for it in missed), key=itemgetter(0))
        objective = objective.made_stricter({metric: 1.5 * amount for amount, metric in short_by}, is_lost)
    return finder, row, checks


def _along(row: Floats, column: int, variable: Variable, count: int) -> Floats:
    values = np.union1d(variable.at(np.linspace(0, 1, count)), row[column])
    return np.where(np.arange(len(row)) == column, values[:, None], row)


def _curves(objective: Objective, row: Floats) -> list[Curve]:
    curves = []
    for column, variable in enumerate(objective.candidates.variables):
        counts = (_FEW_CURVE_POINTS if column in objective.candidates.structural else _CURVE_POINTS, _FEW_CURVE_POINTS)
        rows, tried = (_along(row, column, variable, count) for count in counts)
        curves.append(
            Curve(rows[:, column], objective(rows).figure, tried[:, column], objective(tried, MORE_UNITS).failing)
        )
    return curves
