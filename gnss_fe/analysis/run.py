"""Running a scenario."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from gnss_fe.analysis.decide import design_checks, diagnostics
from gnss_fe.analysis.decide.ranking import Criterion, criteria, rank
from gnss_fe.analysis.decide.recommendation import recommend
from gnss_fe.analysis.decide.verdict import not_judged_sentence, phase_correction_sentence, spacing_rule_sentence
from gnss_fe.analysis.decide.worst_case import as_worst_case
from gnss_fe.analysis.evaluate import result_rows
from gnss_fe.analysis.evaluate.evaluation import (
    Evaluation,
    evaluate_temperatures,
    lacks_magnitude,
    on_common_data,
    too_detailed,
)
from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.analysis.production.tolerance import study_tolerance
from gnss_fe.analysis.results import Analysis, DesignResult, Details, PositionResult
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.metrics.catalogue import LIMITS
from gnss_fe.metrics.checks import worst
from gnss_fe.position.solutions import Sky, Solution
from gnss_fe.ranging_error.quadrature import TooDetailedError
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, Conditions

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
    warnings = scenario_warnings(scenario, sky, [design.limits_not_judged for design in designs])
    warnings += diagnostics.grouped({design.name: design.warnings for design in designs})
    advice = recommend(scenario, designs, order)
    return Analysis(scenario, designs, advice.design, advice.sentence, warnings, sky.notes, advice.is_undecided)


def scenario_warnings(scenario: Scenario, sky: Sky, not_judged: Iterable[list[str]]) -> list[str]:
    """Those that hold whatever the design, given the limits that were not judged on each."""
    idle = [f"The limit {key} is not judged: {LIMITS[key].needs}." for key in dict.fromkeys(chain(*not_judged))]
    return [*scenario.warnings, *idle, *sky.warnings]


def _shifts_m(sky: Sky, bias_m: Mapping[str, Floats]) -> Iterator[tuple[Solution, Floats]]:
    for solution in sky.solutions:
        satellites_m = solution.satellite_bias_m(bias_m)[0]
        if np.isfinite(satellites_m).all():
            yield solution, solution.projection.shift_m(satellites_m)


def _positions(sky: Sky, nominal: Evaluation, details: Details) -> Iterator[PositionResult]:
    for solution, shift_m in _shifts_m(sky, nominal.figures.bias_m):
        hours = (sky.time_s[solution.projection.solved] - sky.time_s[0]) / 3600
        every = 1 + len(hours) // _PLOTTED_EPOCHS
        details.shifts_m[solution.label] = (hours[::every].copy(), shift_m[::every].copy())
        yield result_rows.position(solution, shift_m)


def _differential_positions(sky: Sky, nominal: Evaluation) -> list[PositionResult]:
    bias_m = {name: nominal.figures.bias_m[name] - other_m for name, other_m in nominal.probes.reference_m.items()}
    return (
        [result_rows.position(*each) for each in _shifts_m(sky, bias_m)]
        if bias_m and not nominal.probes.reference_ripples_m
        else []
    )


def _headline(sky: Sky, rows: list[PositionResult]) -> tuple[float | None, str | None]:
    """The worst horizontal error among the solutions with the receiver's clocks, and that solution."""
    labels = [solution.label for solution in sky.headline]
    errors_m = [
        (row.horizontal_95_m, row.label) for row in rows if row.label in labels and row.horizontal_95_m is not None
    ]
    return max(errors_m) if errors_m else (None, None)


def analyze_design(scenario: Scenario, design: Design, sky: Sky, workers: Workers) -> DesignResult:
    evaluations = evaluate_temperatures(scenario, design, sky)
    nominal = evaluations[ROOM_TEMPERATURE_C]
    try:
        study = study_tolerance(scenario, design, evaluations, workers)
    except TooDetailedError:
        raise too_detailed(scenario, design) from None
    common = on_common_data(scenario, design, evaluations, over_units=False)
    nominal.figures.over_temperature = [common[each].figures for each in scenario.judged_temperatures_c(design)]
    readings = list(dict.fromkeys(line for stage in design.stages for line in stage.readings()))
    details = Details(
        nominal.response,
        nominal.peak_db,
        float(nominal.probes.amplification_db),
        design_checks.worst_figures(scenario, design, evaluations),
        readings,
        any(stage.amplifies for stage in design.stages),
        design.varies_with_temperature,
        envelope_m=study.envelope_m,
        unit_spreads_m=study.unit_spreads_m,
        unit_biases_m=study.unit_biases_m,
        lot_table_m=study.lot_table_m,
    )

    checks = list(design_checks.checks(scenario, design, evaluations, study.monte_carlo))
    lost = list(diagnostics.lost_signals(design, evaluations))
    spread = worst(checks, "inter_channel_bias")
    needed = None if spread is None else not spread.met
    needing = study.monte_carlo.share_needing_correction if study.monte_carlo else None
    verdict = phase_correction_sentence(spread, bool(scenario.fdma_names), not lost, needing)
    idle = design_checks.not_judged(scenario, design, checks)
    spacing = result_rows.band_spacing(design, nominal)
    quality_warnings = diagnostics.quality_warnings(scenario, design, evaluations)
    positions, differential = list(_positions(sky, nominal, details)), _differential_positions(sky, nominal)
    position_error_m, position_solution = _headline(sky, positions)
    as_given = design.response(Conditions(firs="as-given"))

    result = DesignResult(
        name=design.name,
        phase_correction_needed=needed,
        meets_limits=not lost and all(check.met for check in checks),
        reasons=list(design_checks.reasons(design, lost, checks, verdict)),
        verdict=verdict + not_judged_sentence(idle),
        spacing_rule=spacing_rule_sentence(min(row.k for row in spacing), needed) if spacing else None,
        buildable=design.buildable,
        doubtful=bool(quality_warnings),
        worst_bias_spread_m=spread.value if spread else None,
        insertion_loss_db=details.worst.get("insertion_loss"),
        rejection_margin_db=design_checks.rejection_margin_db(checks),
        position_error_m=position_error_m,
        position_solution=position_solution,
        is_reference=scenario.is_reference(design),
        differential_position_error_m=_headline(sky, differential)[0],
        limits_not_judged=idle,
        checks=checks,
        warnings=[
            *quality_warnings,
            *diagnostics.warnings(scenario, design, evaluations),
            *study.warnings,
            *diagnostics.shared_clock(checks, sky),
        ],
        notes=list(dict.fromkeys(chain(readings, *(stage.remarks() for stage in design.stages)))),
        bands=list(result_rows.bands(nominal)),
        band_spacing=spacing,
        channels=[row for track in nominal.tracks for row in result_rows.channels(nominal.response, as_given, track)],
        signals=list(result_rows.signals(nominal)),
        iono_free=list(result_rows.iono_free(nominal)),
        between_signals=list(result_rows.between_signals(nominal)),
        stage_shares=list(result_rows.stage_shares(design, nominal)),
        position=positions,
        differential_position=differential,
        temperatures=[
            row for each in scenario.temperatures_c(design) for row in result_rows.temperatures(evaluations[each])
        ],
        monte_carlo=study.monte_carlo,
        units=study.units,
        outliers=[row.file for row in study.units if row.outlier],
        sensitivities=study.sensitivities,
        remedies=study.remedies,
        remedy=study.remedy,
        remedy_note=study.remedy_note,
        details=details,
    )
    if lacks_magnitude(design):
        result.channels = [replace(row, gain_db=None) for row in result.channels]
    return as_worst_case(result, design, nominal) if design.datasheets else result
