"""How far a design's biases move with temperature and from unit to unit, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluation, Evaluations, on_common_data
from gnss_fe.analysis.production import lot
from gnss_fe.analysis.production.monte_carlo import Units, batch_of, make_units, unit_count, varies
from gnss_fe.analysis.production.remedy import REMEDIES, least_remedy, quantile
from gnss_fe.analysis.results import MonteCarloResult, RemedyResult, Sensitivity, SpreadDistribution, UnitResult, known
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.metrics.checks import SLACK
from gnss_fe.metrics.figures import Figures
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import MOST_SIGMAS, ROOM_TEMPERATURE_C

Z_95 = 1.959964


@dataclass(frozen=True)
class ToleranceStudy:
    monte_carlo: MonteCarloResult | None = None
    sensitivities: list[Sensitivity] = field(default_factory=list)
    remedies: list[RemedyResult] = field(default_factory=list)
    remedy: str | None = None
    remedy_note: str | None = None
    envelope_m: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    unit_spreads_m: Floats | None = None
    warnings: list[str] = field(default_factory=list)
    units: list[UnitResult] = field(default_factory=list)  # of a lot
    unit_biases_m: dict[str, Floats] = field(default_factory=dict)
    lot_table_m: dict[str, Floats] = field(default_factory=dict)


def study_tolerance(scenario: Scenario, design: Design, evaluations: Evaluations, workers: Workers) -> ToleranceStudy:
    over_units = varies(scenario, design)
    over_temperature = len(evaluations) > 1 and design.varies_with_temperature
    lot.check_coverage(scenario, design)
    common = on_common_data(scenario, design, evaluations, over_units)
    pairs = list(zip(evaluations[ROOM_TEMPERATURE_C].tracks, common[ROOM_TEMPERATURE_C].tracks, strict=True))
    shifted = f"Shifted by its drift and by ±{MOST_SIGMAS:g}σ of its centre tolerance, the measured data"
    if design.lots:
        narrowest = lot.narrowest_file(design, evaluations[ROOM_TEMPERATURE_C])
        shifted = f"With any drift, the data that all units have (the narrowest are in {narrowest})"
    if lost := [own.loop.signal.name for own, shared in pairs if own.status == Status.OK != shared.status]:
        warning = (
            f"{shifted} no longer cover {', '.join(lost)}, so there is no Monte Carlo and no remedy. "
            "Measure a wider span."
        )
        return ToleranceStudy(warnings=[warning])
    warnings = [
        (
            f"{shifted} leave {own.loop.signal.name} {shared.tracked.bandwidth_hz / 1e6:.4g} "
            "MHz of bandwidth for the Monte Carlo and the remedy."
        )
        for own, shared in pairs
        if shared.tracked and shared.tracked != own.tracked
    ]

    units = make_units(scenario, design, common, workers)
    # What is said of a file by name, and its table, must owe nothing to a random draw.
    measured = make_units(scenario, design, common, workers, False) if design.lots and design.has_tolerances else units
    table_m = lot.lot_table_m(measured)
    units = lot.with_table(units, table_m, common[ROOM_TEMPERATURE_C]) if design.lots else units
    residual_95_m = {remedy: quantile(spread_m, 0.95) for remedy, spread_m in units.residual_m.items()}
    limit_m = scenario.limits.inter_channel_bias_m
    rows = list(lot.unit_rows(design, measured, table_m, limit_m)) if design.lots else []
    remedy = least_remedy(residual_95_m, limit_m) if residual_95_m else None
    note = remedy and f"{REMEDIES[remedy]}{_scope(over_units, over_temperature)}"
    note = note and remedy and note + lot.without_outliers(units, rows, remedy, limit_m)
    statuses = {track.status for evaluation in common.values() for track in evaluation.tracks}
    if not all(loop.in_band.all() for loop in scenario.loops):
        remedy, note = "redesign", "No filter or calibration brings back a signal outside the receiver's bands."
    elif Status.BLOCKED in statuses:
        remedy, note = "redesign", "No calibration brings back a blocked signal: redesign."
    elif note and Status.NO_DATA in statuses:
        note += " It says nothing of the signals that have no data."

    sensitivities = _sensitivities(design, common, over_units, over_temperature)
    return ToleranceStudy(
        _monte_carlo(scenario, design, common[ROOM_TEMPERATURE_C], units, over_units),
        sorted(sensitivities, key=lambda row: -np.inf if row.bias_change_m is None else -row.bias_change_m),
        [RemedyResult(name, known(spread_m)) for name, spread_m in residual_95_m.items()],
        remedy,
        note,
        dict(_envelopes_m(units)) if over_units or over_temperature else {},
        np.max(list(units.spread_m.values()), axis=0) if over_units and units.spread_m else None,
        warnings,
        rows,
        measured.room_m,
        table_m,
    )


def _scope(over_units: bool, over_temperature: bool) -> str:
    if over_units and over_temperature:
        return " (for 95 % of units, at all listed temperatures)."
    if over_units:
        return " (for 95 % of units, at 25 °C)."
    if over_temperature:
        return " (for the nominal part only, at all listed temperatures)."
    return ". With no tolerances given, this holds for the nominal part only."


def wilson_interval(share: float, trials: int) -> list[float]:
    """The 95 % confidence interval of a yield."""
    weight = Z_95**2 / trials
    center = (share + weight / 2) / (1 + weight)
    half = (weight * share * (1 - share) + weight**2 / 4) ** 0.5 / (1 + weight)
    return [min(max(center - half, 0.0), share), max(min(center + half, 1.0), share)]


def _monte_carlo(
    scenario: Scenario, design: Design, nominal: Evaluation, units: Units, over_units: bool
) -> MonteCarloResult | None:
    tolerance, trials = scenario.settings.tolerance, unit_count(scenario, design)
    if not trials:
        return None
    share = float(units.passed.mean())
    signals = []
    for track in nominal.tracks:
        spread_m = units.spread_m.get(track.loop.signal.name, np.ptp(track.bias_m, keepdims=True))
        signals.append(
            SpreadDistribution(track.loop.signal.name, known(quantile(spread_m, 0.5)), known(quantile(spread_m, 0.95)))
        )
    throughout = float(units.passed_throughout.mean())
    intervals = [wilson_interval(each, trials) if over_units else [each, each] for each in (share, throughout)]
    spreads_m = units.residual_m.get("none")
    needing = None if spreads_m is None else float(np.mean(spreads_m > scenario.limits.inter_channel_bias_m + SLACK))
    return MonteCarloResult(
        trials,
        tolerance.seed if tolerance else 1,
        over_units,
        share,
        intervals[0],
        throughout,
        intervals[1],
        needing,
        signals,
    )


def _envelopes_m(units: Units) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
    """Per channel, where the middle 95 % of units lie, over all temperatures."""
    for name, pattern_m in units.pattern_m.items():
        whole_m = pattern_m[np.isfinite(pattern_m).all(axis=(1, 2))]
        if len(whole_m):
            low_m, high_m = np.percentile(whole_m, [2.5, 97.5], axis=0)
            yield name, (low_m.min(axis=0), high_m.max(axis=0))


def _sensitivities(
    design: Design, evaluations: Evaluations, over_units: bool, over_temperature: bool
) -> Iterator[Sensitivity]:
    """How far each cause alone moves the channels against one another: ±2σ, or the listed temperatures."""
    nominal = evaluations[ROOM_TEMPERATURE_C]
    names = [loop.signal.name for loop in nominal.probes.tracked if loop.signal.is_fdma]
    if not names:
        return

    def change_m(cases: list[Figures]) -> float | None:
        return known(
            np.max(
                [
                    np.ptp(case.bias_m[name] - nominal.figures.bias_m[name], axis=1).max()
                    for case in cases
                    for name in names
                ]
            )
        )

    if over_temperature:
        yield Sensitivity("temperature", change_m([evaluation.figures for evaluation in evaluations.values()]))
    for number, stage in enumerate(design.stages if over_units else [], start=1):
        for key, draws in stage.tolerances().items():
            sigmas = {(id(stage), key): np.repeat([[-2.0], [2.0]], draws, axis=1)}
            figures = Figures(nominal.probes, batch_of(design, ROOM_TEMPERATURE_C, sigmas), np.arange(2))
            which = f" of stage {number}, {stage.label}" if len(design.stages) > 1 else ""
            yield Sensitivity(f"{key}{which}", change_m([figures]))
