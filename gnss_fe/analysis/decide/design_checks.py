"""The nominal part's figures against the limits, each at the temperature where it is worst."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gnss_fe.analysis.decide.diagnostics import UNBUILDABLE
from gnss_fe.analysis.evaluate.evaluation import Evaluations, lacks_magnitude
from gnss_fe.analysis.production.monte_carlo import unit_count
from gnss_fe.analysis.results import MonteCarloResult, known
from gnss_fe.metrics.catalogue import LIMITS, Scope
from gnss_fe.metrics.checks import Check, readings, worst
from gnss_fe.metrics.figures import Figures
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C


def _cases(limit: str, judged_c: list[float], evaluations: Evaluations) -> dict[float | None, Figures]:
    """By the temperature to name, if any."""
    if LIMITS[limit].scope != Scope.EACH_TEMPERATURE or len(evaluations) == 1:
        return {None: evaluations[ROOM_TEMPERATURE_C].figures}
    return {temperature_c: evaluations[temperature_c].figures for temperature_c in judged_c}


def is_bound(scenario: Scenario, design: Design, limit: str) -> bool:
    """Whether the limit's figure is a datasheet's worst case: the design's own, or the reference's."""
    against_sheet = limit == "differential_bias" and scenario.reference and scenario.reference.datasheets
    return bool(design.datasheets or against_sheet)


def checks(
    scenario: Scenario, design: Design, evaluations: Evaluations, units: MonteCarloResult | None
) -> Iterator[Check]:
    for limit, allowed in scenario.limits.allowed.items():
        by_temperature = _cases(limit, scenario.judged_temperatures_c(design), evaluations)
        for alike in zip(*(readings({limit: allowed}, each) for each in by_temperature.values()), strict=True):
            cases = list(zip(by_temperature, alike, strict=True))
            if limit == "inter_channel_bias":  # a temperature at which the signal is lost has its own sentence
                cases = [case for case in cases if not np.isnan(case[1].value[0])] or cases
            temperature_c, reading = min(cases, key=lambda case: case[1].margin[0])
            check = Check.of(limit, reading.subject, float(reading.value[0]), reading.allowed, temperature_c)
            yield replace(check, worst_case=is_bound(scenario, design, limit))
    if (least := scenario.limits.value("yield")) is not None and unit_count(scenario, design):
        subject = "at all listed temperatures" if len(evaluations) > 1 else "at 25 °C"
        check = Check.of("yield", subject, 100 * units.yield_over_temperature if units else np.nan, least, None)
        yield replace(check, worst_case=bool(design.datasheets))


def worst_figures(scenario: Scenario, design: Design, evaluations: Evaluations) -> dict[str, float | None]:
    """For each limit that has a subject, whether it is given or not."""
    found = {}
    for key, limit in LIMITS.items():
        if key != "position_error":  # its headline is chosen otherwise, and it is the one that costs
            cases = _cases(key, scenario.judged_temperatures_c(design), evaluations)
            if values := [value[0] for figures in cases.values() for _, value in limit.figure(figures)]:
                found[key] = known(np.min(values) if limit.at_least else np.max(values))
    return found


def not_judged(scenario: Scenario, design: Design, found: list[Check]) -> list[str]:
    """The limits that the scenario states, and that nothing in it gives a figure for."""
    idle = set(scenario.limits.as_typed()) - {check.limit for check in found}
    if scenario.is_reference(design) and len(scenario.designs) > 1:
        idle.discard("differential_bias")
    return [key for key in scenario.limits.allowed if key in idle]


def _why_unknown(design: Design, check: Check) -> str | None:
    if LIMITS[check.limit].is_level and lacks_magnitude(design):
        return "as a file holds a group delay alone. Add the curve of its loss"
    if not check.worst_case or check.limit == "noise_figure":
        return None
    if check.limit == "rejection":
        return "as the table's rejection, or another stage's data, do not cover all of it. Ask the vendor for the rest"
    if check.limit == "delay_variation":
        return "as the datasheet states no ripple across its main lobes. Ask the vendor for that"
    return "as the datasheet does not bound it. Ask the vendor for a Touchstone file"


def reasons(design: Design, lost: list[str], found: list[Check], verdict: str) -> Iterator[str]:
    yield from lost
    spread = worst(found, "inter_channel_bias")
    if spread and not spread.met:
        yield verdict
    order = list(LIMITS)
    for check in sorted(found, key=lambda check: (order.index(check.limit), check.margin or 0.0)):
        is_explained = lost and check.value is None and LIMITS[check.limit].of_signals
        if not (check.met or check is spread or is_explained):
            yield check.sentence(_why_unknown(design, check))
    if not design.buildable:
        yield UNBUILDABLE


def rejection_margin_db(found: list[Check]) -> float | None:
    margins_db = [check.margin for check in found if check.limit == "rejection"]
    return None if None in margins_db else min((margin_db or 0.0 for margin_db in margins_db), default=None)
