"""Running a scenario."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from gnss_fe.analysis.decide import assumptions, design_checks, diagnostics, forms, link_findings, reflections
from gnss_fe.analysis.decide.ranking import Criterion, criteria, rank
from gnss_fe.analysis.decide.recommendation import recommend
from gnss_fe.analysis.decide.verdict import phase_correction
from gnss_fe.analysis.evaluate import evaluation, link_rows, result_rows
from gnss_fe.analysis.evaluate.blame import blame
from gnss_fe.analysis.evaluate.evaluation import (
    Evaluations,
    evaluate_reference,
    evaluate_temperatures,
    on_common_data,
)
from gnss_fe.analysis.evaluate.link_rows import WeakSpot
from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.analysis.production.tolerance import study_tolerance
from gnss_fe.analysis.results import Analysis, DesignResult, Findings, Production, Standing, Tables, Verdict
from gnss_fe.analysis.rows import Blame
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import METRICS, POSITION, SPREAD, VARIATION, YIELD, Metric, Setting
from gnss_fe.metrics.checks import Check, decided_by_form, worst
from gnss_fe.position.solutions import Sky, Solution
from gnss_fe.ranging_error.quadrature import TooDetailedError
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C

_PLOTTED_EPOCHS = 800


def run_scenario(scenario: Scenario, workers: Workers | None = None, first: Sequence[Criterion] = ()) -> Analysis:
    """A study may rank on criteria of its own `first`, ahead of all but the yield."""
    scenario.require_designs()
    workers = workers or Workers()
    sky = build_sky(scenario)
    # The designs take their turns here; the cores go to each one's Monte Carlo.
    designs = Workers(1, workers.progress).map(
        "Designs", lambda design: analyze_design(scenario, design, sky, workers), scenario.designs
    )
    order = criteria(scenario, first)
    rank(designs, order)
    warnings = scenario_warnings(scenario, sky, [design.not_judged for design in designs])
    assumed = list(assumptions.of_scenario(scenario, designs))
    return Analysis(scenario, designs, recommend(scenario, designs, order), warnings, sky.notes, assumed)


def scenario_warnings(scenario: Scenario, sky: Sky, not_judged: Iterable[list[Metric]]) -> list[Finding]:
    """Those that hold whatever the design, given the limits that were not judged on each."""
    idle = [Finding("limit-not-judged", key=each.key, needs=each.needs) for each in dict.fromkeys(chain(*not_judged))]
    return [*scenario.warnings, *idle, *sky.warnings]


class Judgement(NamedTuple):
    evaluations: Evaluations
    production: Production
    checks: list[Check]
    tried: list[forms.Form]  # of the filters whose form is not given


def _evaluate_nominal(scenario: Scenario, design: Design, sky: Sky) -> Evaluations:
    """With all that the limits need, but for the yield."""
    evaluations = evaluate_temperatures(scenario, design, sky)
    common = on_common_data(scenario, design, evaluations, {}) if len(evaluations) > 1 else evaluations
    judged = [common[each].units for each in scenario.judged_temperatures_c(design)]
    evaluations[ROOM_TEMPERATURE_C].units.over_temperature = judged
    return evaluations


def _judge_as_typed(
    scenario: Scenario, design: Design, sky: Sky, workers: Workers | None, explains: bool = False
) -> Judgement:
    evaluations, judged_c = _evaluate_nominal(scenario, design, sky), scenario.judged_temperatures_c(design)
    try:
        production = study_tolerance(scenario, design, evaluations, workers, explains) if workers else Production()
    except TooDetailedError:
        raise evaluation.too_detailed(scenario, design) from None
    checks = list(design_checks.checks(scenario.limits.allowed, judged_c, evaluations))
    return Judgement(evaluations, production, checks, [])


def judge(scenario: Scenario, design: Design, sky: Sky, workers: Workers | None, explains: bool = False) -> Judgement:
    """The least work that tells whether a design meets its limits; without `workers`, its nominal part alone."""
    own, for_yield = _judge_as_typed(scenario, design, sky, workers, explains), YIELD in scenario.limits.allowed

    def as_form(name: str, judged: Judgement) -> forms.Form:
        judged_c = scenario.judged_temperatures_c(design)
        figures = design_checks.worst_figures((SPREAD, VARIATION), judged_c, judged.evaluations)
        return forms.Form(name, judged.checks, figures)

    tried = [
        as_form(name, _judge_as_typed(varied, variant, sky, workers if for_yield else None))
        for name, varied, variant in forms.variants(scenario, design)
    ]
    if not (tried and forms.differ(as_form("matched", own), tried)):
        return own
    checks, production = forms.over_forms(own.checks, tried), own.production
    if production.remedy == "none" and decided_by_form(checks, SPREAD):
        production = replace(production, remedy=None, remedy_note=None)
    return Judgement(own.evaluations, production, checks, tried)


def analyze_design(
    scenario: Scenario, design: Design, sky: Sky, workers: Workers, explains: bool = True
) -> DesignResult:
    """Unless it `explains`, it leaves out which stage and which tolerance are to blame."""
    return design_result(scenario, design, sky, judge(scenario, design, sky, workers, explains), explains)


def design_result(
    scenario: Scenario, design: Design, sky: Sky, judged: Judgement, explains: bool, is_brief: bool = False
) -> DesignResult:
    """If it `is_brief`, it lacks the rows of the bands, channels and signals, and the figures that are not shown."""
    evaluations, production, checks, _ = judged
    nominal, judged_c = evaluations[ROOM_TEMPERATURE_C], scenario.judged_temperatures_c(design)
    shifts_m = result_rows.shifts_m(sky, {each.name: nominal.units.bias_m(each) for each in nominal.units.signals})
    spots = list(link_rows.weak_spots(evaluations, checks))
    tables = _tables(scenario, judged, shifts_m, spots, explains, is_brief)
    headline = result_rows.worst_position(sky.headline, tables.position)

    allowed, keys = scenario.limits.allowed, scenario.settings.model_fields_set
    setting = Setting(bool(scenario.loops), bool(scenario.fdma_names), bool(scenario.reference), design.amplifies, keys)
    # Without a limit, the position is that of the headline, which is at hand and costs no more.
    optional = [each for each in METRICS.values() if each.of_link or (is_brief and each is not YIELD)]
    unasked = [POSITION, *(each for each in optional if not each.matters(setting))]
    metrics = [each for each in METRICS.values() if each in allowed or each not in unasked]
    figures = {POSITION: headline.horizontal_95_m if headline else None}
    figures |= design_checks.worst_figures(metrics, judged_c, evaluations)
    shown = [each for each, figure in figures.items() if figure is not None and each.matters(setting)]
    shown += [YIELD] if production.sample else []

    lost = diagnostics.lost_signals(evaluations)
    verdict = phase_correction(design, checks, [evaluations[each].units for each in judged_c], production, not lost)
    statuses = {track.status.value for each in evaluations.values() for track in each.tracks}
    standing = Standing(figures=figures, checks=checks, statuses=statuses, sample=production.sample)
    return DesignResult(
        **vars(standing),
        definition=design,
        is_reference=scenario.is_reference(design),
        shown=[*shown, *(check.metric for check in checks)],
        not_judged=design_checks.not_judged(scenario, design, checks),
        verdict=verdict,
        findings=_findings(scenario, design, judged, standing, lost, verdict, tables, spots),
        tables=tables,
        headline=headline,
        differential_headline=result_rows.worst_position(sky.headline, tables.differential_position),
        production=production,
        shifts_m=_thinned(sky, shifts_m),
        nominal=nominal,
    )


def _tables(
    scenario: Scenario,
    judged: Judgement,
    shifts_m: Mapping[Solution, Floats],
    spots: list[WeakSpot],
    explains: bool,
    is_brief: bool,
) -> Tables:
    evaluations, nominal = judged.evaluations, judged.evaluations[ROOM_TEMPERATURE_C]
    design, units = nominal.design, nominal.units
    others = [evaluate_reference(scenario)[ROOM_TEMPERATURE_C].units] if units.others else []
    apart_m = {each.name: units.bias_m(each) - other.bias_m(each) for other in others for each in units.signals}
    bands = [] if is_brief else list(result_rows.bands(nominal))
    return Tables(
        bands,
        result_rows.band_spacing(design, bands),
        [] if is_brief else [row for track in nominal.tracks for row in result_rows.channels(nominal, track)],
        [] if is_brief else list(result_rows.signals(nominal, others)),
        list(result_rows.iono_free(units)),
        list(result_rows.between_signals(units)),
        list(result_rows.stage_shares(nominal)) if explains else [],
        _blame(judged) if explains and design.stages[1:] and design.has_curve else [],
        [result_rows.position(*each) for each in shifts_m.items()],
        [result_rows.position(*each) for each in result_rows.shifts_m(nominal.probes.sky, apart_m).items()],
        [row for each in scenario.temperatures_c(design) for row in result_rows.temperatures(evaluations[each])],
        link_rows.interference(nominal),
        [spot.row for spot in spots],
        list(link_rows.level_plan(nominal, link_rows.blockers(nominal, spots))) if explains else [],
    )


def _blame(judged: Judgement) -> list[Blame]:
    """Where the spread misses its limit by the most."""
    check = worst(judged.checks, SPREAD)
    if not check or check.is_within:
        return []
    at_c = ROOM_TEMPERATURE_C if check.temperature_c is None else check.temperature_c
    return list(blame(judged.evaluations[at_c], check.subject))


def _findings(
    scenario: Scenario,
    design: Design,
    judged: Judgement,
    standing: Standing,
    lost: list[Finding],
    verdict: Verdict,
    tables: Tables,
    spots: list[WeakSpot],
) -> Findings:
    evaluations, production, checks, tried = judged
    nominal = evaluations[ROOM_TEMPERATURE_C]
    doubts = list(dict.fromkeys(diagnostics.doubts(scenario, evaluations)))
    others = [*diagnostics.warnings(scenario, evaluations), *production.warnings]
    others += forms.warnings(scenario, design, tried)
    others += link_findings.warnings(
        [evaluations[at_c] for at_c in scenario.judged_temperatures_c(design)], nominal, spots
    )
    readings = list(dict.fromkeys(each for stage in design.stages for each in stage.readings()))
    readings += reflections.terminations(design, usual=False)
    notes = dict.fromkeys(each for stage in design.stages for each in stage.notes())
    closest = min(tables.band_spacing, key=lambda row: row.k, default=None)
    return Findings(
        list(design_checks.reasons(design, lost, checks, verdict)),
        doubts,
        [*doubts, *others, *diagnostics.shared_clock(checks, nominal.probes.sky)],
        readings,
        [*readings, *notes, *reflections.terminations(design, usual=True)],
        [*assumptions.of_design(scenario, design, standing), *link_findings.assumptions(scenario, nominal, spots)],
        Finding("spacing-rule", **vars(closest), is_needed=verdict.is_needed) if closest else None,
        list(link_findings.causes(tables.interference, spots)),
    )


def _thinned(sky: Sky, shifts_m: Mapping[Solution, Floats]) -> dict[str, tuple[Floats, Floats]]:
    thinned = {}
    for solution, shift_m in shifts_m.items():
        every = 1 + len(shift_m) // _PLOTTED_EPOCHS
        hours = (sky.time_s[solution.projection.solved] - sky.time_s[0]) / 3600
        thinned[solution.label] = hours[::every].copy(), shift_m[::every].copy()
    return thinned
