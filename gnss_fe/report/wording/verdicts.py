"""Each design's verdict, in sentences."""

from collections import Counter
from collections.abc import Container, Iterator

from gnss_fe.analysis.decide.diagnostics import UNBUILDABLE, without_file_name
from gnss_fe.analysis.decide.verdict import not_judged_sentence
from gnss_fe.analysis.results import DesignResult
from gnss_fe.formatting import amount
from gnss_fe.metrics.catalogue import LIMITS
from gnss_fe.position.solutions import ONE_CLOCK
from gnss_fe.report.document import Block, Cell, Items
from gnss_fe.report.sections.ranked_designs import RankedDesigns
from gnss_fe.scenario.stages.lot import first_few


def position_sentence(design: DesignResult) -> str | None:
    if design.position_error_m is None:
        return None
    sentence = (
        f"It moves the position by {amount(design.position_error_m, 'm')} horizontally, "
        f"95 % of the time ({design.position_solution})"
    )
    shared_m = [row.horizontal_95_m for row in design.position if row.solution == ONE_CLOCK and row.horizontal_95_m]
    if shared_m and max(shared_m) > design.position_error_m:
        sentence += f"; by {amount(max(shared_m), 'm')} if GPS and GLONASS share one clock"
    return f"{sentence}."


def _differential_sentence(design: DesignResult) -> str | None:
    spread_m, error_m = design.figure("differential_bias"), design.differential_position_error_m
    if spread_m is None:
        return None
    moves = "" if error_m is None else f", which moves a differential fix by {amount(error_m, 'm')} horizontally"
    return f"Less the reference's, its biases spread {amount(spread_m, 'm')}{moves}."


def lot_sentence(design: DesignResult) -> str | None:
    if not (design.units and (units := design.monte_carlo)):
        return None
    low, high = (100 * share for share in units.yield_over_temperature_interval_95)
    outliers = [f"{row.file} ({row.outlier})" for row in design.units if row.outlier]
    met, count = sum(row.meets_limits for row in design.units), len(design.units)
    when = " at all listed temperatures" * bool(design.temperatures)
    drawn = "with the other stages' tolerances, " * (met != round(units.yield_over_temperature * count))
    return (
        f"{met} of its {count} measured units meet every limit{when}, uncalibrated: {drawn}a yield of "
        f"{amount(100 * units.yield_over_temperature, '%')} ({low:.1f} to {high:.1f} %, with 95 % confidence). "
        + (f"Outliers: {first_few(outliers)}." if outliers else "None is an outlier.")
    )


def tighten_sentence(design: DesignResult) -> str | None:
    """Where units fail on their spread, and there is a choice of what to buy tighter."""
    rows = [row for row in design.sensitivities if row.source != "temperature" and row.bias_change_m is not None]
    if len(rows) < 2 or not design.production or (design.production.share_needing_correction or 0) < 0.005:
        return None
    if design.phase_correction_needed:
        return None  # no tolerance brings the nominal part within the limit
    first, second = (f"{row.source} ({amount(row.bias_change_m or 0.0, 'm')})" for row in rows[:2])
    return f"To raise the yield, tighten what moves the channels most at ±2σ: {first}; then {second}."


def _delay_sentence(design: DesignResult) -> str | None:
    phrases = {
        "delay_drift": "its delay drifts by {} over temperature",
        "delay_variation": "its group delay varies by {} over a main lobe",
        "between_signal_bias": "its signals' biases differ by {}",
    }
    values = {key: design.figure(key) for key in phrases}
    parts = [phrases[key].format(amount(value, LIMITS[key].unit)) for key, value in values.items() if value is not None]
    return f"At worst, {'; '.join(parts)}." if parts else None


def verdict_lines(design: DesignResult, has_fdma: bool, shared_warnings: Container[str] = ()) -> list[Cell]:
    lines = []
    if has_fdma:
        tone = "bad" if design.phase_correction_needed else "doubt" if design.many_need_correction else ""
        lines.append(Cell(design.verdict, tone=tone))
    elif text := (_delay_sentence(design) or "") + not_judged_sentence(design.limits_not_judged):
        lines.append(Cell(text.strip()))
    if design.doubtful:
        own = [warning for warning in design.warnings if warning not in shared_warnings]
        lines += [Cell(warning, tone="doubt") for warning in own or ["Its figures are in doubt: see the warnings."]]
    lines += [
        Cell(reason, tone="doubt" if reason == UNBUILDABLE else "bad")
        for reason in design.reasons
        if not design.verdict.startswith(reason)
    ]
    units = design.production if all(check.met for check in design.checks if check.limit == "yield") else None
    share = units and f"{amount(100 * units.yield_over_temperature, '%')} of its units meet every limit, uncalibrated."
    remedy = design.remedy_note if design.remedy != "none" or design.monte_carlo or design.temperatures else None
    more = (
        _differential_sentence(design),
        lot_sentence(design) or share,
        tighten_sentence(design),
        position_sentence(design),
        remedy,
    )
    return lines + [Cell(text) for text in more if text]


def verdicts(ranked: RankedDesigns) -> Iterator[Block]:
    counts = Counter(without_file_name(warning) for design in ranked for warning in set(design.warnings))
    for design in ranked:
        shared = [warning for warning in design.warnings if counts[without_file_name(warning)] > 2]
        lines = verdict_lines(design, bool(ranked.analysis.scenario.fdma_names), shared)
        if [line.text for line in lines] != [UNBUILDABLE]:  # the table says that much
            yield Items(lines, ranked.name(design))
