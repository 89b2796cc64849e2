"""What a correction achieves, and what to do where it falls short: in words, and in tables."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.analysis.results import MANY_UNITS, Analysis, DesignResult, Production, Tables
from gnss_fe.analysis.rows import known
from gnss_fe.findings import Finding
from gnss_fe.formatting import amount, first_few, joined, percent
from gnss_fe.metrics.catalogue import DIFFERENTIAL, METRICS, SPREAD, YIELD, Metric
from gnss_fe.metrics.checks import MISSED, worst
from gnss_fe.position.solutions import ONE_CLOCK
from gnss_fe.report.document import NO_FIGURE, Cell, Row, Table, headline, number, plain, table
from gnss_fe.report.sections.changes import yield_sentence
from gnss_fe.report.wording.checks import check_amount, stated_limit
from gnss_fe.report.wording.sentences import say
from gnss_fe.scenario.write import megahertz
from gnss_fe.signals import SPEED_OF_LIGHT_M_S
from gnss_fe.studies.correction.calibration import (
    DIFFERENTIAL_FILE,
    TABLE_FILE,
    calibration_rows,
    differential_rows,
    left_by_tables,
    unmet_with_tables,
)
from gnss_fe.studies.correction.study import DETUNING, BandCorrection, CorrectionOptions, CorrectionResult

_MUCH_M = 0.3
_Rows = Iterator[tuple[str, list[Cell]]]


def advice(found: CorrectionResult, options: CorrectionOptions) -> Iterator[str]:
    yield from _equalizers(found, options) if found.bands else _tables_alone(found.analysis)
    before, reference = found.analysis.designs[0], found.analysis.scenario.reference
    if before.production.table_note:
        yield say(before.production.table_note)
    if differential_rows(found.analysis):
        assert reference
        yield (
            f"In a pair, calibrate both ends or neither. If {reference.name} stays uncalibrated, subtract "
            f"{DIFFERENTIAL_FILE} instead of {TABLE_FILE}."
        )
        yield from _left_by_tables(found.analysis, of_pairs=True)


def _left_by_tables(analysis: Analysis, of_pairs: bool) -> Iterator[str]:
    design, left = analysis.designs[0], left_by_tables(analysis)
    changes = [
        f"the {metric.title} from {amount(before, metric.unit)} to {amount(after, metric.unit)}"
        for metric, after in left.items()
        if metric.of_pairs == of_pairs and metric in design.shown and (before := design.figures.get(metric)) is not None
    ]
    ends = [design.definition, *([analysis.scenario.reference] if of_pairs else [])]
    drifts = all(each and each.states_drift for each in ends)
    scope = " over temperature" if drifts else ", with any drift that is not given left out"
    if changes:
        file = DIFFERENTIAL_FILE if of_pairs else TABLE_FILE
        where = f"in the nominal part{scope if design.tables.temperatures else ''}"
        yield f"Subtracting {file} takes {'; '.join(changes)}, {where}."


def _tables_alone(analysis: Analysis) -> Iterator[str]:
    design = analysis.designs[0]
    biases = [f"{amount(row['code_bias_m'], 'm')} for {row['signal']}" for row in calibration_rows(design)]
    yield f"No FDMA signal is listed, so no equalizer is needed. {TABLE_FILE} holds {', '.join(biases)}."
    yield from _left_by_tables(analysis, of_pairs=False)
    # The yield is that of uncalibrated units.
    unmet, missed = unmet_with_tables(analysis), {it.metric for it in design.checks if it.outcome == MISSED} - {YIELD}
    for words, is_missed in (("is not met", True), ("is not known to be met", False)):
        if titles := [each.title for each in unmet if (each in missed) == is_missed]:
            yield f"Even with the tables, the limit on the {' and on the '.join(titles)} {words}."


def _equalizers(found: CorrectionResult, options: CorrectionOptions) -> Iterator[str]:
    before, analogue, digital = found.analysis.designs[:3]
    bands, limit_m = found.bands, found.analysis.scenario.limits.spread_m
    if found.is_matched and (reference := found.analysis.scenario.reference):
        yield f"The equalizers aim at the delay of {reference.name}, as a differential fix sees only what differs."
    if all(each.verdict.is_needed or each.production.many_need_correction for each in (analogue, digital)):
        yield from _beyond_equalizers(before)
    elif all(map(_needs_correction, (analogue, digital))) and (instead := yield_sentence(before)):
        yield f"Neither equalizer is enough for {before.name}. {instead}"
    if not any(band.sections for band in bands):
        why = (
            f"No all-pass gains anything for {before.name}"
            if _needs_correction(before)
            else f"{before.name} needs no phase correction"
        )
        yield f"{why}, so {analogue.name} has no all-pass section."
    else:
        counts = " and ".join(f"{len(band.sections)} for {', '.join(band.signals)}" for band in bands)
        fix = (
            f" Allow a higher Q than {options.most_q:g} or more than {options.most_sections} sections, or use the FIR."
        )
        sentence = _outcome(
            f"The all-pass equalizer (sections: {counts})", before, analogue, "" if _needs_correction(digital) else fix
        )
        if not options.allpass_tolerance and (found.detuned_spread_m or 0) > limit_m:
            sentence += (
                f" It is taken to be exact, but if detuned by {100 * DETUNING:g} % it leaves up to "
                f"{amount(found.detuned_spread_m or 0, 'm')}: state its tolerance with --allpass-tolerance."
            )
        yield sentence
    yield from _between_systems("The all-pass", before, analogue)
    lengths = " and ".join(f"{band.fir_taps} taps at {megahertz(band.fir_sample_rate_hz)}" for band in bands)
    fitted = " and ".join(dict.fromkeys(f"{band.fir_temperature_c:g} °C" for band in bands))
    fix = f" It is fitted to the nominal part at {fitted}. Check the temperatures and the number of taps."
    yield _outcome(f"The FIR equalizer ({lengths})", before, digital, fix)
    yield from _between_systems("The FIR", before, digital)


def _needs_correction(design: DesignResult) -> bool:
    is_apart = any(check.metric is DIFFERENTIAL and not check.met for check in design.checks)
    losses = design.sample.losses if design.sample else []
    is_apart |= any(row.limit == DIFFERENTIAL.key and row.share > MANY_UNITS for row in losses)
    return bool(design.verdict.is_needed or design.production.many_need_correction or is_apart)


def _beyond_equalizers(before: DesignResult) -> Iterator[str]:
    left_m = {row.remedy: row.residual_spread_95_m for row in before.production.remedies}
    scope = " in 95 % of units" if before.production.sample else ""
    scope += " over temperature" if before.tables.temperatures else ""
    if outliers := before.production.outliers:
        yield f"The lot's outliers count in every figure: {first_few(outliers)}. Remove any that you screen out."
    if before.production.remedy == "unit-table":
        yield joined(
            "Only a calibration of each unit will do: no equalizer or table that the units share is enough.",
            f"A unit's own table, measured at 25 °C, leaves {amount(left_m['unit-table'] or 0, 'm')}{scope}.",
            before.production.units and "Those tables are in calibration-units.csv.",
        )
    elif before.production.remedy == "redesign":
        own_m = left_m.get("unit-table")
        leaves = f": even a calibration of each unit leaves {amount(own_m, 'm')}{scope}" if own_m else ""
        yield f"No fixed correction will do{leaves}. Take a filter that is wider, or that drifts less."
    elif before.production.remedy in ("slope", "table"):
        yield f"Neither equalizer is enough, but {TABLE_FILE} leaves {amount(left_m['table'] or 0, 'm')}{scope}."


def _between_systems(equalizer: str, before: DesignResult, after: DesignResult) -> Iterator[str]:
    """An equalizer that delays GLONASS more than GPS moves a position that is solved with one clock."""
    for old, new in zip(before.tables.between_signals, after.tables.between_signals, strict=True):
        if new.kind == "system" and new.difference_m and abs(new.difference_m) > abs(old.difference_m or 0) + _MUCH_M:
            between = f"{amount(new.difference_m, 'm')} between {' and '.join(new.signals)}"
            yield f"{equalizer} leaves {between}: give each system its own clock, or calibrate that constant."
            return


def _outcome(equalizer: str, before: DesignResult, after: DesignResult, fix: str) -> str:
    """In a pair, the differential spread leads where it has a limit, unless only the design's own is missed."""
    own, apart = worst(after.checks, SPREAD), worst(after.checks, DIFFERENTIAL)
    leading = DIFFERENTIAL if apart and not (apart.met and own and not own.met) else SPREAD
    other = SPREAD if leading is DIFFERENTIAL else DIFFERENTIAL
    old_m, new_m = before.figures.get(other), after.figures.get(other)
    if before.is_reference or old_m is None or new_m is None:
        return _of_spread(equalizer, leading, before, after, fix)
    also = f"The {other.title} goes from {amount(old_m, 'm')} to {amount(new_m, 'm')}."
    return joined(_of_spread(equalizer, leading, before, after, fix), also)


def _of_spread(equalizer: str, metric: Metric, before: DesignResult, after: DesignResult, fix: str) -> str:
    spread, old = worst(after.checks, metric), worst(before.checks, metric)
    if spread is None or spread.value is None:
        return f"{equalizer} cannot be judged. {say(*after.findings.reasons)}"
    title = "worst spread" if metric is SPREAD else metric.title
    change = joined(
        f"the {title}", old and old.value is not None and f"from {amount(old.value, 'm')}", f"to {check_amount(spread)}"
    )
    units = after.production.sample
    share = f"{amount(percent(units.yield_over_temperature), '%')}" if units else ""
    when = " over temperature" if after.tables.temperatures else ""
    if not spread.met:
        also = f", for a yield{when} of {share}" if units else ""
        return f"{equalizer} cannot meet the limit of {stated_limit(spread)}: the best found takes {change}{also}.{fix}"
    others = _other_limits(before, after)
    if after.production.many_need_correction:
        return f"{equalizer} gives a yield of only {share}{when}, though in the nominal part it takes {change}.{others}"
    also = f", with a yield of {share}{when}" if units else ""
    return f"{equalizer} takes {change}, within the limit of {stated_limit(spread)}{also}.{others}"


def _other_limits(before: DesignResult, after: DesignResult) -> str:
    """An equalizer adds delay, which can break a limit that was met."""
    unmet = [{check.metric for check in each.checks if not check.met} for each in (before, after)]
    broken = [it for each in METRICS.values() if each in unmet[1] - unmet[0] and (it := worst(after.checks, each))]
    if broken:
        return (
            f" But it breaks a limit that was met. {say(*(Finding(f'limit-{it.outcome}', check=it) for it in broken))}"
        )
    return "" if after.meets_limits else f" {after.name} still misses another limit. {say(after.findings.reasons[0])}"


def _spreads(analysis: Analysis, designs: list[DesignResult]) -> _Rows:
    heated = bool(designs[0].tables.temperatures)
    for rows in zip(*(design.tables.signals for design in designs), strict=True):
        if rows[0].signal in analysis.scenario.fdma_names:
            yield f"Spread of {rows[0].signal}, m", [number(row.bias_spread_m, "m") for row in rows]
    if heated:
        yield "Worst spread over temperature, m", [number(design.spread_m, "m") for design in designs]
    if any(design.production.sample for design in designs):
        yield from _yields([design.production for design in designs], heated)
    if any(design.figures.get(DIFFERENTIAL) is not None for design in designs):
        yield "Differential spread, m", [number(design.figures.get(DIFFERENTIAL), "m") for design in designs]


def _yields(found: list[Production], heated: bool) -> _Rows:
    title = "The same in 95 % of units, m" if heated else "Spread in 95 % of units, m"
    yield title, [number(each.remedies[0].residual_spread_95_m if each.remedies else None, "m") for each in found]
    runs = [each.monte_carlo for each in found]
    yield "Yield at 25 °C, %", [plain(percent(run.yield_) if run else None, ".1f") for run in runs]
    if heated:
        shares = [percent(run.yield_over_temperature) if run else None for run in runs]
        yield "Yield over temperature, %", [headline(share, "%") for share in shares]


def _side_effects(tables: list[Tables]) -> _Rows:
    for solution, title in (("glonass", "GLONASS alone"), (ONE_CLOCK, "one clock")):
        solved = [[row for row in each.position if row.solution == solution and row.epochs] for each in tables]
        errors_m = [max((row.horizontal_95_m or 0.0 for row in own), default=None) for own in solved]
        if errors_m[0] is not None:
            yield f"Position error, {title}, m", [number(error_m, "m") for error_m in errors_m]
    for rows in zip(*(each.signals for each in tables), strict=True):
        old_ns, *new_ns = 1e9 * np.array([row.mean_code_bias_m for row in rows], float) / SPEED_OF_LIGHT_M_S
        added = [number(known(each - old_ns), "ns") for each in new_ns]
        yield f"Delay added to {rows[0].signal}, ns", [Cell(NO_FIGURE), *added]


def before_and_after(analysis: Analysis) -> Table:
    designs = analysis.designs[:3]
    rows = [*_spreads(analysis, designs), *_side_effects([design.tables for design in designs])]
    caption = "The equalizers are taken to have no loss or drift, and no tolerance unless the all-pass is given one."
    if not (designs[0].tables.temperatures or designs[0].production.monte_carlo):
        caption += " With no temperatures or tolerances given, these figures hold for the nominal part only."
    titles = ("Figure", "Before", "All-pass", "FIR")
    return table((dict(zip(titles, [title, *cells], strict=True)) for title, cells in rows), caption)


def equalizers(bands: list[BandCorrection]) -> Iterator[Table]:
    rows: list[Row] = [
        {"For": ", ".join(band.signals), ("Centre", "MHz"): plain(each.center_hz / 1e6, ".2f"), "Q": plain(each.q)}
        for band in bands
        for each in band.sections
    ]
    yield table(rows, "The second-order all-pass sections.")
    rows = [
        {
            "For": ", ".join(band.signals),
            "File": band.fir_file,
            "Taps": plain(band.fir_taps),
            ("Sample rate", "MHz"): plain(band.fir_sample_rate_hz / 1e6),
            ("Centre", "MHz"): plain(band.fir_center_hz / 1e6),
        }
        for band in bands
    ]
    instead = "To calibrate instead, subtract the biases of calibration.csv or calibration.bia from the observations."
    yield table(rows, f"The FIR equalizers. {instead}")
