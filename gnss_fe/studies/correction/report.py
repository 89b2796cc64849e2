"""What a correction achieves, and what to do where it falls short: in words, and in tables."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.analysis.results import Analysis, DesignResult, Production, Tables
from gnss_fe.analysis.rows import known
from gnss_fe.formatting import amount, first_few, joined, percent
from gnss_fe.metrics.catalogue import DIFFERENTIAL, SPREAD
from gnss_fe.metrics.checks import worst
from gnss_fe.position.solutions import ONE_CLOCK
from gnss_fe.report.document import NO_FIGURE, Cell, Row, Table, headline, number, plain, table
from gnss_fe.report.wording.checks import check_amount, stated_limit
from gnss_fe.report.wording.sentences import say
from gnss_fe.scenario.write import megahertz
from gnss_fe.signals import SPEED_OF_LIGHT_M_S
from gnss_fe.studies.correction.study import DETUNING, BandCorrection, CorrectionOptions, CorrectionResult

_MUCH_M = 0.3
_Rows = Iterator[tuple[str, list[Cell]]]


def advice(found: CorrectionResult, options: CorrectionOptions) -> Iterator[str]:
    before, analogue, digital = found.analysis.designs[:3]
    bands, limit_m = found.bands, found.analysis.scenario.limits.spread_m
    if _needs_correction(analogue) and _needs_correction(digital):
        yield from _beyond_equalizers(before)
    if not (_needs_correction(before) or any(band.sections for band in bands)):
        yield f"{before.name} needs no phase correction, so {analogue.name} has no all-pass section."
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
                f" It has no tolerance here, but detuned by {100 * DETUNING:g} % it leaves up to "
                f"{amount(found.detuned_spread_m or 0, 'm')}: give it its own (allpass_tolerance)."
            )
        yield sentence
    yield from _between_systems("The all-pass", before, analogue)
    lengths = " and ".join(f"{band.fir_taps} taps at {megahertz(band.fir_sample_rate_hz)}" for band in bands)
    fitted = " and ".join(dict.fromkeys(f"{band.fir_temperature_c:g} °C" for band in bands))
    fix = f" It is fitted to the nominal part at {fitted}; see the temperatures, and the number of taps."
    yield _outcome(f"The FIR equalizer ({lengths})", before, digital, fix)
    yield from _between_systems("The FIR", before, digital)


def _needs_correction(design: DesignResult) -> bool:
    return bool(design.verdict.is_needed or design.production.many_need_correction)


def _beyond_equalizers(before: DesignResult) -> Iterator[str]:
    left_m = {row.remedy: row.residual_spread_95_m for row in before.production.remedies}
    scope = " in 95 % of units" if before.production.sample else ""
    scope += " over temperature" if before.tables.temperatures else ""
    if outliers := before.production.outliers:
        yield f"The lot's outliers count in every figure: {first_few(outliers)}. Remove any that you screen out."
    if before.production.remedy == "unit-table":
        yield joined(
            "Only a calibration of each unit will do: no equalizer or table that the units share is enough.",
            f"Its own table, from 25 °C, leaves {amount(left_m['unit-table'] or 0, 'm')}{scope}.",
            before.production.units and "Those tables are in calibration-units.csv.",
        )
    elif before.production.remedy == "redesign":
        own_m = left_m.get("unit-table")
        leaves = f": even a calibration of each unit leaves {amount(own_m, 'm')}{scope}" if own_m else ""
        yield f"No fixed correction will do{leaves}. Take a filter that is wider, or that drifts less."
    elif before.production.remedy in ("slope", "table"):
        yield f"Neither equalizer is enough, but calibration.csv leaves {amount(left_m['table'] or 0, 'm')}{scope}."


def _between_systems(equalizer: str, before: DesignResult, after: DesignResult) -> Iterator[str]:
    """An equalizer that delays GLONASS more than GPS moves a position that is solved with one clock."""
    for old, new in zip(before.tables.between_signals, after.tables.between_signals, strict=True):
        if new.kind == "system" and new.difference_m and abs(new.difference_m) > abs(old.difference_m or 0) + _MUCH_M:
            between = f"{amount(new.difference_m, 'm')} between {' and '.join(new.signals)}"
            yield f"{equalizer} leaves {between}: give each system its own clock, or calibrate that constant."
            return


def _outcome(equalizer: str, before: DesignResult, after: DesignResult, fix: str) -> str:
    spread = worst(after.checks, SPREAD)
    if spread is None or spread.value is None or before.spread_m is None:
        return f"{equalizer} cannot be judged. {say(*after.findings.reasons)}"
    change = f"the worst spread from {amount(before.spread_m, 'm')} to {check_amount(spread)}"
    units = after.production.sample
    share = f"{amount(percent(units.yield_over_temperature), '%')}" if units else ""
    when = " over temperature" if after.tables.temperatures else ""
    if not spread.met:
        also = f", for a yield{when} of {share}" if units else ""
        return f"{equalizer} cannot meet the limit of {stated_limit(spread)}: the best found takes {change}{also}.{fix}"
    others = "" if after.meets_limits else f" {after.name} still misses another: {say(after.findings.reasons[0])}"
    if after.production.many_need_correction:
        return f"{equalizer} yields only {share}{when}, though in the nominal part it takes {change}.{others}"
    also = f", and yields {share}{when}" if units else ""
    return f"{equalizer} takes {change}, within the limit of {stated_limit(spread)}{also}.{others}"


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
