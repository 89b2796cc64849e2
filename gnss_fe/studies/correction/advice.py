"""What a correction achieves, and what to do where it falls short."""

from collections.abc import Iterator

from gnss_fe.analysis.results import DesignResult
from gnss_fe.formatting import amount, first_few, joined, percent
from gnss_fe.metrics.catalogue import SPREAD
from gnss_fe.metrics.checks import worst
from gnss_fe.report.wording.checks import check_amount, stated_limit
from gnss_fe.report.wording.sentences import say
from gnss_fe.scenario.write import megahertz
from gnss_fe.studies.correction.study import DETUNING, CorrectionOptions, CorrectionResult

_MUCH_M = 0.3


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
