"""An analysis as results.json holds it, and as tables of the same names. docs/generate/results.py describes it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from gnss_fe.analysis.decide.recommendation import not_judged
from gnss_fe.analysis.results import Analysis, DesignResult, Production, Tables
from gnss_fe.analysis.rows import (
    BlockingResult,
    InterferenceResult,
    IonoFreeResult,
    LevelResult,
    SignalResult,
    TemperatureResult,
    UnitResult,
)
from gnss_fe.findings import Finding
from gnss_fe.formatting import Bound
from gnss_fe.metrics.catalogue import BLOCKING, COMPRESSION, LOSS, POSITION, RETURN_LOSS
from gnss_fe.metrics.checks import Check
from gnss_fe.report.codes import CODES
from gnss_fe.report.wording.sentences import grouped, say, say_each
from gnss_fe.version import __version__

STAMP = {"format": 1, "version": __version__}  # at the head of every results.json

_MAY_BE_BOUNDS = (
    SignalResult,
    IonoFreeResult,
    TemperatureResult,
    UnitResult,
    InterferenceResult,
    BlockingResult,
    LevelResult,
)

# A note that the verdict rests on counts as an assumption. Those on the sky do only if the position error has a limit.
_ASSUMPTIONS = {code for code, each in CODES.items() if each.severities == ["assumption"]}
_OF_THE_SKY = {code for code, each in CODES.items() if each.severities == ["note", "assumption"]}


@dataclass(frozen=True)
class CheckRow:
    limit: str
    """The limit's key."""
    subject: str
    """What the figure belongs to, such as a signal, a range of a mask or a position solution."""
    unit: str
    """The unit of `value`, `allowed` and `margin`. A yield is in % here."""
    value: float | None
    """The figure, at the temperature where it is worst. It is `null` if it is unknown."""
    allowed: float
    """The limit."""
    margin: float | None
    """How far the figure is inside the limit, so that a miss is negative. It is `null` if `value` is."""
    met: bool
    """Whether `outcome` is `met`."""
    temperature_c: float | None
    """The temperature at which the figure is worst. It is `null` if the design is judged at 25 °C alone, and for the
    delay drift, the delay asymmetry and the yield."""
    worst_case: bool
    """Whether the figure rests on a datasheet, in this design or in the reference."""
    outcome: str
    """`met`, `missed` or `unknown`."""
    bound: str | None
    """`at-most` or `at-least` if `value` is a bound. It is `null` if `value` is exact or unknown."""

    @classmethod
    def of(cls, check: Check) -> "CheckRow":
        value, margin = (None if each is None else float(each) for each in (check.value, check.margin))
        head = (check.metric.key, check.subject, check.metric.unit, value, check.allowed, margin, check.met)
        bound = check.value.side if isinstance(check.value, Bound) else None
        return cls(*head, check.temperature_c, check.worst_case, check.outcome, bound)


# Each of a design's lists, and the type of its rows
TABLES: dict[str, type] = {"checks": CheckRow} | {
    each.name: row
    for each in (*dataclasses.fields(Tables), *dataclasses.fields(Production))
    for row in get_args(each.type)
    if get_origin(each.type) is list and row is not Finding
}


def to_plain(value: Any) -> Any:
    """As JSON data. A mapping that holds bounds gains `bounds`, which names them."""
    if isinstance(value, Finding):
        return say(value)
    if isinstance(value, Check):
        value = CheckRow.of(value)
    if dataclasses.is_dataclass(value):
        value = {name.rstrip("_"): item for name, item in vars(value).items()}
    if isinstance(value, dict):
        sides = {name: item.side for name, item in value.items() if isinstance(item, Bound)}
        return {name: to_plain(item) for name, item in value.items()} | ({"bounds": sides} if sides else {})
    if isinstance(value, list):
        return [to_plain(item) for item in value]
    return float(value) if isinstance(value, float) else value


def verdict_text(design: DesignResult) -> str:
    return say(design.verdict.finding, *not_judged(design))


def design_record(design: DesignResult) -> dict[str, Any]:
    """Its fields, which `to_plain` has yet to turn into JSON data."""
    findings, production, headline = design.findings, design.production, design.headline
    differential = design.differential_headline
    return {
        "name": design.name,
        "rank": design.rank,
        "phase_correction_needed": design.verdict.is_needed,
        "meets_limits": design.meets_limits,
        "reasons": say_each(findings.reasons),
        "verdict": verdict_text(design),
        "spacing_rule": findings.spacing_rule,
        "buildable": design.definition.buildable,
        "doubtful": bool(findings.doubts),
        "worst_case": design.worst_case,
        "unbeaten": design.unbeaten,
        "worst_bias_spread_m": design.spread_m,
        "insertion_loss_db": design.figures.get(LOSS),
        "rejection_margin_db": design.rejection_margin_db,
        "position_error_m": headline and headline.horizontal_95_m,
        "position_solution": headline and headline.label,
        "is_reference": design.is_reference,
        "differential_position_error_m": differential and differential.horizontal_95_m,
        "limits_not_judged": [metric.key for metric in design.not_judged],
        "checks": design.checks,
        "warnings": say_each(findings.warnings),
        "notes": say_each(findings.notes),
        **vars(design.tables),
        "signals": design.signals,
        "monte_carlo": production.monte_carlo,
        "units": production.units,
        "outliers": production.outliers,
        "lot_table": production.table_note and production.table_note.code.removeprefix("table-"),
        "sensitivities": production.sensitivities,
        "remedies": production.remedies,
        "remedy": production.remedy,
        "remedy_note": production.remedy_note,
        "return_loss_db": design.figures.get(RETURN_LOSS),
        "compression_margin_db": design.figures.get(COMPRESSION),
        "blocking_margin_db": design.margin_db(BLOCKING),
        "causes": say_each(findings.causes),
    }


def diagnostics(
    design: str | None, warnings: Sequence[Finding], others: Sequence[Finding] = (), assumed: Sequence[Finding] = ()
) -> list[dict[str, Any]]:
    """Each sentence once."""
    assumed = [*assumed, *(each for each in others if each.code in _ASSUMPTIONS)]
    found: dict[str, dict[str, Any]] = {}
    for severity, findings in {"warning": warnings, "assumption": assumed, "note": others}.items():
        for each in findings:
            message = say(each)
            found.setdefault(message, {"code": each.code, "severity": severity, "design": design, "message": message})
    return list(found.values())


def all_warnings(analysis: Analysis) -> list[str]:
    return say_each(analysis.warnings) + grouped({design.name: design.findings.warnings for design in analysis.designs})


def analysis_record(analysis: Analysis) -> dict[str, Any]:
    sky = [each for each in analysis.notes if each.code in _OF_THE_SKY and POSITION in analysis.scenario.limits.allowed]
    found = diagnostics(None, analysis.warnings, analysis.notes, [*analysis.assumptions, *sky])
    for design in analysis.designs:
        own = design.findings
        found += diagnostics(design.name, own.warnings, [*own.reasons, *own.causes, *own.notes], own.assumptions)
    return {
        **STAMP,
        "scenario": analysis.scenario.name,
        "recommended": analysis.advice.design and analysis.advice.design.name,
        "nearest": analysis.advice.nearest and analysis.advice.nearest.name,
        "recommendation": say(*analysis.advice.findings),
        "warnings": all_warnings(analysis),
        "notes": say_each(analysis.notes),
        "diagnostics": found,
        "designs": [to_plain(design_record(design)) for design in analysis.designs],
    }


def table_of(design: DesignResult, name: str) -> list[Any]:
    if name == "signals":
        return design.signals
    return (vars(design) | vars(design.production) | vars(design.tables))[name]


def rows(analysis: Analysis, table: str) -> list[dict[str, Any]]:
    """One of the designs' lists, for all designs. A data frame has no `bounds`, and marks those rows instead."""
    return [
        {"design": design.name, "worst_case": design.worst_case or "bounds" in row, **row}
        for design in analysis.designs
        for row in to_plain(table_of(design, table))
    ]


def columns(row_type: type) -> dict[str, Any]:
    """The names and types of a table of such rows."""
    own = {each.name: each.type for each in dataclasses.fields(row_type)}
    may_be_bounds = row_type in _MAY_BE_BOUNDS
    return {"design": str} | own | ({"worst_case": bool} if may_be_bounds else {})
