"""How far a design's biases move with temperature and from unit to unit, and what to do about it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from gnss_fe.analysis.decide.design_checks import checks
from gnss_fe.analysis.evaluate.evaluation import Evaluation, Evaluations, on_common_data
from gnss_fe.analysis.production import lot
from gnss_fe.analysis.production.draws import extreme_units, seed_of, unit_count, varies, varying_partner
from gnss_fe.analysis.production.monte_carlo import Tested, make_units, production_line
from gnss_fe.analysis.production.remedy import REMEDIES, least_remedy, quantile, remedy_rows
from gnss_fe.analysis.production.trials import Trials, losses
from gnss_fe.analysis.results import MANY_UNITS, Production
from gnss_fe.analysis.rows import MonteCarloResult, Sensitivity, SpreadDistribution, known
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.filter_response.front_end import Gap
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import CODE_NOISE, YIELD
from gnss_fe.metrics.checks import SLACK
from gnss_fe.metrics.estimate import Estimate, largest
from gnss_fe.metrics.units import Units, Yield
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.parameters import MOST_SIGMAS
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C

Z_95 = 1.959964


def study_tolerance(
    scenario: Scenario, design: Design, evaluations: Evaluations, workers: Workers, explains: bool
) -> Production:
    """It also gives the nominal unit its yield. Only if it `explains` does it look for the causes."""
    over_units, nominal = varies(scenario, design), evaluations[ROOM_TEMPERATURE_C]
    over_temperature = len(evaluations) > 1 and design.varies_with_temperature
    lot.check_coverage(scenario, design)
    common = on_common_data(scenario, design, evaluations, extreme_units(design) if over_units else {})
    warnings, is_lost = _short_of_data(design, nominal, common[ROOM_TEMPERATURE_C])
    units = None if is_lost else make_units(scenario, design, common, workers)
    if any(unit_count(scenario, each) for each in [design, *scenario.designs]):
        subject = "at all listed temperatures" if len(evaluations) > 1 else "at 25 °C"
        nominal.units.production = Yield(subject, _share(scenario, design, nominal.units, units))
    if units is None:
        return Production(warnings=warnings)

    found = Production(warnings=warnings, rooms=units.rooms)
    if design.lots:
        units, found = _with_lot(scenario, design, common, workers, units, found)
    carlo = _monte_carlo(scenario, design, common[ROOM_TEMPERATURE_C], units)
    if carlo and over_units and explains:
        trials = Trials(production_line(scenario, design, common), units, workers)
        carlo = _with_trials(scenario, design, evaluations, carlo, trials)
    return replace(
        _with_remedy(scenario, common, units, found, over_units=over_units, over_temperature=over_temperature),
        monte_carlo=carlo,
        sensitivities=sensitivities(design, common, over_units, over_temperature) if explains else [],
        envelope_m=dict(_envelopes_m(units)) if explains and (over_units or over_temperature) else {},
        spreads_m=largest(units.spread_m.values()).high if over_units and units.spread_m else None,
    )


def _with_lot(
    scenario: Scenario, design: Design, evaluations: Evaluations, workers: Workers, units: Tested, found: Production
) -> tuple[Tested, Production]:
    """What is said of a file by name, and the lot's table, must owe nothing to a random draw."""
    is_drawn = any(each and each.scattered for each in (design, varying_partner(scenario, design)))
    measured = make_units(scenario, design, evaluations, workers, draws=False) if is_drawn else units
    table_m, table_note = lot.shared_table_m(measured, scenario.limits.spread_m)
    rows = list(lot.unit_rows(design, measured, table_m, scenario.limits.spread_m))
    biases_m = {name: each.values for name, each in measured.room_m.items()}
    found = replace(found, units=rows, table_m=table_m, table_note=table_note, biases_m=biases_m)
    return lot.with_table(units, table_m, [loop.signal for loop in scenario.loops]), found


def _share(scenario: Scenario, design: Design, nominal: Units, units: Tested | None) -> Estimate:
    # The tolerance of a level alone can fail only a limit on a level, or on the noise.
    of_levels = design.scattered and any(metric.is_level or metric is CODE_NOISE for metric in scenario.limits.allowed)
    if not (design.states_tolerance or of_levels or varying_partner(scenario, design)):
        return nominal.unknown(Gap.NO_TOLERANCE)
    if not unit_count(scenario, design):
        return nominal.unknown(Gap.NO_TRIALS)
    return units.passed_throughout[None].mean() if units else nominal.unknown()


def _with_trials(
    scenario: Scenario, design: Design, evaluations: Evaluations, carlo: MonteCarloResult, trials: Trials
) -> MonteCarloResult:
    """Where the nominal part fails, a tighter tolerance only gathers the units about it."""
    judged = [evaluations[each] for each in scenario.judged_temperatures_c(design)]
    found = list(checks(scenario.limits.allowed, [each.temperature_c for each in judged], evaluations))
    passes = all(track.status == Status.OK for each in judged for track in each.tracks)
    if passes and all(check.met for check in found if check.metric is not YIELD):
        center = trials.center(is_near=True) if carlo.yield_over_temperature < 1 - MANY_UNITS else None
        return replace(carlo, tighten=trials.tighten(), center=center)
    return replace(carlo, center=trials.center(is_near=False))


def _short_of_data(design: Design, own: Evaluation, common: Evaluation) -> tuple[list[Finding], bool]:
    """What is lost by keeping to the data that all units have, and whether that is a whole signal."""
    pairs = [pair for pair in zip(own.tracks, common.tracks, strict=True) if pair[0].tracked != pair[1].tracked]
    data = Finding("data-shifted", sigmas=MOST_SIGMAS)
    if design.lots and pairs:
        data = Finding("data-shared", name=lot.narrowest_file(design, own))
    if lost := [alone.loop.signal.name for alone, shared in pairs if alone.status == Status.OK != shared.status]:
        return [Finding("units-lack-data", data=data, signals=lost)], True
    tracked = [shared.tracked for _, shared in pairs if shared.tracked]
    narrowed = [{"signal": each.signal.name, "to_hz": each.bandwidth_hz} for each in tracked]
    return [Finding("units-narrowed", data=data, **each) for each in narrowed], False


def _with_remedy(
    scenario: Scenario, evaluations: Evaluations, units: Tested, found: Production, **scope: bool
) -> Production:
    rows, limit_m = remedy_rows(units.residual_m), scenario.limits.spread_m
    remedy, note = least_remedy(rows, limit_m) if rows else None, None
    statuses = {track.status for evaluation in evaluations.values() for track in evaluation.tracks}
    if not evaluations[ROOM_TEMPERATURE_C].design.has_curve:  # no calibration can be taken from a bound
        rows, remedy = [], remedy if remedy == REMEDIES[0] else None
    elif remedy:
        screened = lot.remedy_without_outliers(units, found.units, limit_m)
        less = screened if REMEDIES.index(screened) < REMEDIES.index(remedy) else None
        left_m = {row.remedy: row.residual_spread_95_m for row in rows}
        facts = {"before_m": left_m[REMEDIES[0]], "after_m": left_m.get(remedy, left_m[REMEDIES[-2]])}
        table = found.table_note if remedy in ("slope", "table") else None
        is_partial = Status.NO_DATA in statuses
        note = Finding("remedy", remedy=remedy, screened=less, is_partial=is_partial, table=table, **facts, **scope)
    if not all(loop.in_band.all() for loop in scenario.loops):
        remedy, note = REMEDIES[-1], Finding("remedy-out-of-band")
    elif Status.BLOCKED in statuses:
        remedy, note = REMEDIES[-1], Finding("remedy-blocked")
    return replace(found, remedies=rows, remedy=remedy, remedy_note=note)


def wilson_interval(share: float, trials: int) -> list[float]:
    """The 95 % confidence interval of a yield."""
    weight = Z_95**2 / trials
    center = (share + weight / 2) / (1 + weight)
    half = (weight * share * (1 - share) + weight**2 / 4) ** 0.5 / (1 + weight)
    return [min(max(center - half, 0.0), float(share)), max(min(center + half, 1.0), float(share))]


def _yield(passed: Estimate, is_sample: bool) -> tuple[float, list[float]]:
    """At worst; and its interval, which reaches up to the best case."""
    share = passed.mean()
    ends = [float(share.low), float(share.high)]
    interval = [wilson_interval(end, len(passed.low))[side] for side, end in enumerate(ends)]
    return cast(float, share.figure(at_least=True)), interval if is_sample else ends


def _monte_carlo(scenario: Scenario, design: Design, nominal: Evaluation, units: Tested) -> MonteCarloResult | None:
    trials, over_units = unit_count(scenario, design), varies(scenario, design)
    if not trials:
        return None
    signals = []
    for signal in nominal.units.signals:
        spread_m = units.spread_m.get(signal.name) or nominal.units.bias_m(signal).spread()
        signals.append(SpreadDistribution(signal.name, quantile(spread_m, 0.5), quantile(spread_m, 0.95)))
    (room, room_95), (heat, heat_95) = (_yield(each, over_units) for each in (units.passed, units.passed_throughout))
    needing = None
    if worst_m := units.residual_m.get(REMEDIES[0]):
        # A unit that loses the signal counts as needing it.
        needing = worst_m.rising(lambda end: 1.0 - (end <= scenario.limits.spread_m + SLACK)).mean().figure()
    head = (trials, seed_of(scenario), over_units, room, room_95, heat, heat_95)
    return MonteCarloResult(*head, needing, signals, losses(units) if over_units else [])


def _envelopes_m(units: Tested) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
    """Per channel, where the middle 95 % of units lie, over all temperatures."""
    for name, pattern_m in units.pattern_m.items():
        whole_m = pattern_m.values[np.isfinite(pattern_m.values).all(axis=(1, 2))]
        if len(whole_m):
            low_m, high_m = np.percentile(whole_m, [2.5, 97.5], axis=0)
            yield name, (low_m.min(axis=0), high_m.max(axis=0))


def sensitivities(
    design: Design, evaluations: Evaluations, over_units: bool, over_temperature: bool
) -> list[Sensitivity]:
    """How far each cause alone moves the channels against one another: ±2σ, or the listed temperatures."""
    nominal = evaluations[ROOM_TEMPERATURE_C].units
    signals = [loop.signal for loop in nominal.probes.tracked if loop.signal.is_fdma]
    cases = {"temperature": [each.units for each in evaluations.values()]} if over_temperature else {}
    for (number, source), parameters in design.scattered.items() if over_units else ():
        table = {(number, each.key): each.at_sigmas(np.c_[[-2.0, 2.0]]) for each in parameters}
        which = f" of stage {number + 1}, {design.stages[number].label}" if len(design.stages) > 1 else ""
        cases[source + which] = [Units(nominal.probes, design.batch(ROOM_TEMPERATURE_C, table), np.arange(2))]
    rows = []
    for source, own in cases.items() if signals else ():
        changes_m = [
            np.ptp(case.tracked_m(each) - nominal.tracked_m(each), axis=1).max() for case in own for each in signals
        ]
        rows.append(Sensitivity(source, known(np.max(changes_m))))
    return sorted(rows, key=lambda row: -np.inf if row.bias_change_m is None else -row.bias_change_m)
