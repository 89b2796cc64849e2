"""The nominal part's figures against the limits, each at the temperature where it is worst."""

from collections.abc import Iterable, Iterator

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluations
from gnss_fe.analysis.results import Verdict
from gnss_fe.filter_response.front_end import Gap
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import METRICS, SPREAD, Metric, Scope
from gnss_fe.metrics.checks import MISSED, Allowed, Check, readings, worst
from gnss_fe.metrics.estimate import Estimate
from gnss_fe.metrics.units import Units
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C


def _cases(metric: Metric, judged_c: list[float], evaluations: Evaluations) -> dict[float | None, Units]:
    """By the temperature to name, if any."""
    if metric.scope != Scope.EACH_TEMPERATURE or len(evaluations) == 1:
        return {None: evaluations[ROOM_TEMPERATURE_C].units}
    return {temperature_c: evaluations[temperature_c].units for temperature_c in judged_c}


def checks(allowed: Allowed, judged_c: list[float], evaluations: Evaluations) -> Iterator[Check]:
    for metric, limit in allowed.items():
        cases = _cases(metric, judged_c, evaluations)
        for alike in zip(*(readings({metric: limit}, each) for each in cases.values()), strict=True):
            found = [reading.check(temperature_c) for temperature_c, reading in zip(cases, alike, strict=True)]
            if metric is SPREAD:  # the verdict is on where the signal passes; where it is lost has its own finding
                found = [check for check in found if check.value is not None] or found
            yield min(
                found, key=lambda check: (check.outcome != MISSED, -np.inf if check.margin is None else check.margin)
            )


def worst_figures(
    metrics: Iterable[Metric], judged_c: list[float], evaluations: Evaluations
) -> dict[Metric, float | None]:
    found = {}
    for metric in metrics:
        if values := [
            value for units in _cases(metric, judged_c, evaluations).values() for _, value in metric.read(units)
        ]:
            joined = Estimate.joined(values, np.concatenate)
            found[metric] = metric.figure(joined.min() if metric.at_least else joined.max())
    return found


def not_judged(scenario: Scenario, design: Design, found: list[Check]) -> list[Metric]:
    """The limits that the scenario states, and that nothing in it gives a figure for."""
    judged, stated = {check.metric for check in found}, scenario.limits.as_typed()
    if scenario.is_reference(design) and len(scenario.designs) > 1:
        judged |= {metric for metric in METRICS.values() if metric.of_pairs}
    return [metric for metric in scenario.limits.allowed if metric.key in stated and metric not in judged]


def reasons(design: Design, lost: list[Finding], found: list[Check], verdict: Verdict) -> Iterator[Finding]:
    """The verdict and the lost signals each stand for the checks that they explain."""
    yield from lost
    widest = verdict.finding.facts.get("check") or worst(found, SPREAD)
    is_open = verdict.finding.code in ("correction-may-be-needed", "correction-by-form")
    if verdict.is_needed or is_open:
        yield verdict.finding
    order, wanting = list(METRICS.values()), set[Metric]()
    for check in sorted(found, key=lambda check: (order.index(check.metric), check.margin or 0.0)):
        is_explained = check.value is None and (
            (lost and check.metric.of_signals) or (is_open and check.metric is SPREAD)
        )
        if not (check.met or check is widest or is_explained or check.metric in wanting):
            wanting |= {check.metric} if Gap.NO_DRIFT in check.gaps else set()  # once for all its signals
            yield Finding(f"limit-{check.outcome}", check=check)
    if not design.buildable:
        yield Finding("unbuildable")
