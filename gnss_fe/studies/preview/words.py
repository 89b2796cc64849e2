"""A design's verdict, figures and notes, with the digits and the sentences of the terminal."""

from collections.abc import Iterator
from typing import Any

from gnss_fe.analysis.decide import assumptions
from gnss_fe.analysis.production.draws import varies
from gnss_fe.analysis.results import DesignResult
from gnss_fe.analysis.run import scenario_warnings
from gnss_fe.formatting import capitalized, joined, listed
from gnss_fe.metrics.catalogue import DIFFERENTIAL, POSITION, SPREAD, YIELD, Metric
from gnss_fe.metrics.checks import MISSED, Check
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.report.document import NO_FIGURE, Cell
from gnss_fe.report.sections.summary import IF_MATCHED, PARTIAL, check_cell, correction_cell, figure_cell, limits_cell
from gnss_fe.report.sections.verdicts import verdict_lines
from gnss_fe.report.wording.checks import at_temperature, stated_limit
from gnss_fe.report.wording.sentences import say_each
from gnss_fe.scenario.model import Scenario

Entry = dict[str, Any]

_AWAITED = "…"


def verdict(scenario: Scenario, design: DesignResult, awaits_yield: bool) -> Entry:
    tone = limits_cell(design, on_screen=True).tone
    awaits_a_limit = awaits_yield and YIELD in scenario.limits.allowed
    if design.meets_limits and not (design.checks or awaits_a_limit):
        text, tone = "No limit applies", "plain"
    elif design.meets_limits and awaits_a_limit:
        text, tone = "The nominal part meets its limits", "plain"
    elif design.meets_limits:
        text = joined("Every limit is met", design.not_judged and f"{len(design.not_judged)} not judged", by=", ")
    elif not design.passes_all_signals:
        text = "A signal is blocked" if Status.BLOCKED in design.statuses else "A signal has no data"
    else:
        named = [it for it in design.checks if not it.met and (design.is_unproven or it.outcome == MISSED)]
        titles = list(dict.fromkeys(f"the {check.metric.title}" for check in named))
        lead = "Not sure to meet" if design.is_unproven else "It misses"
        text = f"{lead} the limit{'s' if titles[1:] else ''} on {listed(titles)}"
    judged_c = sorted(scenario.temperatures_c(design.definition))
    detail = joined(
        judged_c and f"Judged at {', '.join(f'{each:g}' for each in judged_c)} °C{'' if judged_c[1:] else ' only'}.",
        design.is_reference and "It is the reference, so the limits on a pair are judged on the other designs.",
        design.worst_case and "This is the worst case that a datasheet allows.",
        not design.definition.buildable and "It is an idealised model, which cannot be built.",
        design.findings.doubts and "Its figures are in doubt: see the notes.",
    )
    return {"text": text, "tone": tone, "detail": detail}


def _with_unit(cell: Cell, metric: Metric) -> str:
    return cell.text if cell.sort is None else joined(cell.text, metric.unit)


def figures(scenario: Scenario, design: DesignResult, awaits_yield: bool) -> Iterator[Entry]:
    """The headline ones."""

    def figure(title: str, metric: Metric) -> Entry:
        cell = figure_cell(design, metric)
        caveat = cell.detail in (PARTIAL, IF_MATCHED) and f"({cell.detail})"
        return {"title": title, "text": joined(_with_unit(cell, metric), caveat), "tone": cell.tone}

    if scenario.fdma_names:
        correction = correction_cell(design)
        yield figure("Worst bias spread", SPREAD)
        if DIFFERENTIAL in design.shown:
            yield figure("Differential spread", DIFFERENTIAL)
        yield {
            "title": "Phase correction",
            "text": joined(correction.text, correction.detail, by=", "),
            "tone": correction.tone,
        }
    else:
        limited = dict.fromkeys(check.metric for check in design.checks if check.metric is not YIELD)
        yield from (figure(capitalized(metric.title), metric) for metric in list(limited)[:2])
    if design.sample:
        yield figure("Yield", YIELD)
    elif awaits_yield and varies(scenario, design.definition):
        yield {"title": "Yield", "text": _AWAITED, "tone": ""}


def _row(metric: Metric, subject: str, cell: Cell, allowed: str = "") -> Entry:
    return {
        "limit": metric.key,
        "title": capitalized(metric.title),
        "subject": subject,
        "value": None if cell.sort is None else float(cell.sort),
        "text": _with_unit(cell, metric),
        "allowed": allowed and f"{'≥' if metric.at_least else '≤'} {allowed}",
        "margin": cell.detail,
        "tone": cell.tone,
    }


def _checked(check: Check) -> Entry:
    cell = Cell(NO_FIGURE, None, "unknown", "doubt") if check.margin is None else check_cell(check, [check])
    return _row(check.metric, check.subject + at_temperature(check.temperature_c), cell, stated_limit(check))


def limits(scenario: Scenario, design: DesignResult, awaits_yield: bool) -> Iterator[Entry]:
    """A row for each check; and then for each figure that matters here and has no limit."""
    yield from map(_checked, design.checks)
    if awaits_yield and (least := scenario.limits.value(YIELD)) is not None:
        yield _row(YIELD, "", Cell(_AWAITED), f"{least:.4g} %")
    for metric in dict.fromkeys(design.shown):
        if metric not in scenario.limits.allowed and metric is not YIELD:
            subject = f"{design.headline.label} at 25 °C" if metric is POSITION and design.headline else "the worst"
            yield _row(metric, subject, figure_cell(design, metric))


def notes(scenario: Scenario, design: DesignResult, sky: Sky, is_whole: bool) -> list[Entry]:
    """What is assumed depends on the units, and so is said only once they are tested."""
    findings = design.findings
    warnings = say_each([*scenario_warnings(scenario, sky, [design.not_judged]), *findings.warnings])
    assumed = say_each([*findings.assumptions, *assumptions.of_scenario(scenario, [design])] if is_whole else [])
    tones = dict.fromkeys(warnings, "doubt")
    tones |= {line.text: line.tone for line in verdict_lines(design, bool(scenario.fdma_names))}
    tones |= dict.fromkeys([*say_each(findings.readings), *(f"Assumed: {text}" for text in assumed)], "")
    return [{"text": text, "tone": tone} for text, tone in tones.items()]
