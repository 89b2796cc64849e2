"""The answer: which design to take, which need phase correction, and each one's margins."""

from dataclasses import replace

from gnss_fe.analysis.decide.recommendation import is_unproven
from gnss_fe.analysis.decide.worst_case import MAY_BE_NEEDED
from gnss_fe.analysis.results import MANY_UNITS, Analysis, DesignResult
from gnss_fe.formatting import digits
from gnss_fe.metrics.catalogue import LIMITS, Limit
from gnss_fe.metrics.checks import worst
from gnss_fe.report.document import NO_FIGURE, Cell, Column, Paragraph, Table, headline, plain
from gnss_fe.report.sections.ranked_designs import RankedDesigns
from gnss_fe.scenario.model import Scenario

WORST_CASE_NOTE = "≤ and ≥ mark the worst case that a datasheet allows; a real part may do better"


def answer(analysis: Analysis) -> Paragraph:
    best = analysis.recommended
    is_study = analysis.is_undecided or not any(design.is_judged for design in analysis.designs)
    tone = "plain" if is_study else "bad" if best is None else "doubt" if _has_caveat(best) else "good"
    return Paragraph(analysis.recommendation, tone)


def _has_caveat(design: DesignResult) -> bool:
    low_yield = design.production and design.production.yield_over_temperature < 1 - MANY_UNITS
    return bool(design.doubtful or design.limits_not_judged or low_yield)


def caveats(design: DesignResult) -> str:
    marks = {
        "the reference": design.is_reference,
        "worst case, by its datasheet": design.worst_case,
        "cannot be built": not design.buildable,
        "in doubt: see warnings": design.doubtful,
    }
    return ", ".join(text for text, holds in marks.items() if holds)


def limits_cell(design: DesignResult) -> Cell:
    if design.meets_limits:
        detail = f"{len(design.limits_not_judged)} not judged" if design.limits_not_judged else ""
        return Cell("met", detail=detail, tone="doubt" if _has_caveat(design) else "good")
    statuses = design.statuses
    if design.passes_all_signals and is_unproven(design):
        return Cell("not sure", tone="doubt")
    return Cell(
        "missed", tone="bad", detail="blocked" if "blocked" in statuses else "no data" if "no-data" in statuses else ""
    )


def correction_cell(design: DesignResult) -> Cell:
    if design.phase_correction_needed is None and design.verdict.startswith(MAY_BE_NEEDED):
        return Cell("may be needed", tone="doubt")
    if design.phase_correction_needed is None:
        return Cell("not judged")
    if design.phase_correction_needed:
        return Cell("needed", tone="bad")
    if design.production and design.many_need_correction:
        return Cell(f"in {100 * (design.production.share_needing_correction or 0):.0f} % of units", tone="doubt")
    return (
        Cell("not needed", tone="good")
        if design.passes_all_signals
        else Cell("not needed", detail="partial", tone="doubt")
    )


def least_k(design: DesignResult) -> Cell:
    return plain(min((row.k for row in design.band_spacing), default=None), ".3g")


def matters(limit: str, scenario: Scenario, design: DesignResult) -> bool:
    """Whether a figure earns a column: it has a limit, or this kind of scenario is decided by it."""
    if any(check.limit == limit for check in design.checks):
        return True
    without_fdma = not scenario.fdma_names
    return design.figure(limit) is not None and {
        "differential_bias": True,
        "position_error": not scenario.reference,
        "delay_drift": without_fdma,
        "delay_variation": without_fdma,
        "between_signal_bias": without_fdma,
        "insertion_loss": True,
        "noise_figure": design.details.amplifies,
        "delay_asymmetry": not scenario.loops,
        "yield": bool(design.production),
    }.get(limit, False)


def key_limits(analysis: Analysis) -> list[Limit]:
    """Those whose figures are shown: the yield beside the spread, and then the catalogue's order."""
    keys = [key for key in LIMITS if any(matters(key, analysis.scenario, design) for design in analysis.designs)]
    return [LIMITS[key] for key in sorted(keys, key=lambda key: key not in ("inter_channel_bias", "yield"))]


def figure_cell(analysis: Analysis, design: DesignResult, limit: Limit) -> Cell:
    """With its margin under it, if it has a limit."""
    cell = _figure_cell(design, limit)
    against_sheet = limit.key == "differential_bias" and _reference_is_datasheet(analysis)
    return as_bound(cell, limit.at_least) if design.worst_case or against_sheet else cell


def as_bound(cell: Cell, at_least: bool = False) -> Cell:
    if cell.sort is None:
        return cell
    return replace(cell, text=f"{'≥' if at_least else '≤'}{cell.text}", tone=cell.tone and "doubt")


def _reference_is_datasheet(analysis: Analysis) -> bool:
    return bool(analysis.scenario.reference and analysis.scenario.reference.datasheets)


def has_bounds(analysis: Analysis) -> bool:
    return _reference_is_datasheet(analysis) or any(design.worst_case for design in analysis.designs)


def _figure_cell(design: DesignResult, limit: Limit) -> Cell:
    own = [check for check in design.checks if check.limit == limit.key]
    if limit.key == "yield" and not (own or design.production):
        return Cell(NO_FIGURE)
    if not own:
        return headline(design.figure(limit.key), limit.unit)
    check = worst(own, limit.key)
    if check is None or check.margin is None:
        return Cell(NO_FIGURE)
    if check.met and any(each.value is None for each in own):
        return Cell(check.digits, check.value, "partial", "doubt")
    margin = digits(check.margin, check.unit, "+")
    margin = margin if check.met or float(margin) else f"{check.margin:+.1g}"
    return Cell(check.digits, check.value, margin, "" if check.met else "bad")


def differential_position(analysis: Analysis) -> list[tuple[Column, list[Cell]]]:
    """Its column, if there is a reference."""
    errors_m = [design.differential_position_error_m for design in analysis.ranked]
    is_known = any(error_m is not None for error_m in errors_m)
    return [(Column("Diff. position", detail="m"), [headline(error_m, "m") for error_m in errors_m])] * is_known


def position_note(analysis: Analysis) -> str:
    """What the column of position errors holds."""
    best = next((design for design in analysis.ranked if design.figure("position_error") is not None), None)
    if best is None or not matters("position_error", analysis.scenario, best):
        return ""
    check, clocks = worst(best.checks, "position_error"), analysis.scenario.settings.position.clocks
    which = (
        "with one clock"
        if clocks == "one"
        else "with any clocks"
        if check and not clocks
        else "with a clock per system"
    )
    solution = check.subject if check else best.position_solution
    return f"Position: horizontal 95 %, the worst solution {which} (#{best.rank}: {solution})."


def spacing_note(analysis: Analysis) -> Paragraph:
    """Kershis's rule, where it has something to say: some design's passbands are close."""
    close = [design for design in analysis.ranked if any(row.below_critical for row in design.band_spacing)]
    if not close and (analysis.scenario.loops or not any(design.band_spacing for design in analysis.designs)):
        return Paragraph("")
    rule = (
        "k is the distance between two passbands' centres, in widths. "
        "Below k = 2 they distort each other's delay, by Kershis's rule for multiband filters"
    )
    return Paragraph(rule + ("; the verdict rests on the tracked biases." if analysis.scenario.loops else "."))


def ranking_table(ranked: RankedDesigns) -> Table:
    designs = list(ranked)
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("#"), [plain(design.rank) for design in designs]),
        (Column("Design", numeric=False), [ranked.name(design, caveats(design)) for design in designs]),
    ]
    if any(design.is_judged for design in designs):
        columns.append((Column("Limits", numeric=False), [limits_cell(design) for design in designs]))
    if ranked.analysis.scenario.fdma_names:
        columns.append(
            (
                Column("Phase correction", numeric=False),
                [correction_cell(design) for design in designs],
            )
        )

    for limit in key_limits(ranked.analysis):
        allowed = {check.allowed for design in designs for check in design.checks if check.limit == limit.key}
        bound = f"{'≥' if limit.at_least else '≤'} {min(allowed):.4g}" if allowed else "no limit"
        title = limit.title.capitalize() if len(limit.title) < 16 else limit.short_title
        column = Column(", ".join(filter(None, [title, limit.unit])), detail="tightest" if len(allowed) > 1 else bound)
        columns.append((column, [figure_cell(ranked.analysis, design, limit) for design in designs]))
    columns += differential_position(ranked.analysis)
    if spacing_note(ranked.analysis).text:
        columns.append((Column("Band spacing k"), [least_k(design) for design in designs]))

    caption = (
        "Each figure is the design's worst; under it stands its margin, negative where the limit is missed."
        * any(design.checks for design in designs)
    )
    if any(design.temperatures for design in designs):
        caption += " Limits are judged at the worst temperature."
        caption += " A position error without a limit is for 25 °C." * any(design.position for design in designs)
    if any(design.production for design in designs):
        caption += " The yield is the share of units that meet every limit at all temperatures; the rest is nominal."
    caption += f" In the rows, {WORST_CASE_NOTE}." * has_bounds(ranked.analysis)
    caption += f" {position_note(ranked.analysis)}"
    return Table(
        [column for column, _ in columns], list(zip(*(cells for _, cells in columns), strict=True)), caption.strip()
    )
