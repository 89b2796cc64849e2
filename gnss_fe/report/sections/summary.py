"""The answer: which design to take, which need phase correction, and each one's margins."""

from collections.abc import Sequence

from gnss_fe.analysis.results import Analysis, DesignResult
from gnss_fe.formatting import capitalized, digits, joined, mark
from gnss_fe.metrics.catalogue import LOSS, METRICS, POSITION, SPREAD, YIELD, Metric
from gnss_fe.metrics.checks import MISSED, UNKNOWN, Check, decided_by_form, worst
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.report.document import NO_FIGURE, Cell, Paragraph, Row, Table, headline, limits_verdict, plain, table
from gnss_fe.report.sections.ranked_designs import RankedDesigns
from gnss_fe.report.wording.checks import check_digits, is_worst_case
from gnss_fe.report.wording.sentences import grouped, say, say_each

_MOST_COLUMNS = 10
PARTIAL, IF_MATCHED = "partial", "if matched"  # what may stand under a figure in place of its margin
BOUND_NOTE = "≤ and ≥ mark the worst case that a datasheet or a missing figure allows; a real part may do better"
_BEST_CASE_NOTE = "≥ marks the best case where less is better, as does ≤ where more is better; the truth may be worse"


def answer(analysis: Analysis) -> Paragraph:
    best = analysis.advice.design
    is_study = analysis.advice.is_undecided or not any(design.is_judged for design in analysis.designs)
    tone = "plain" if is_study else "bad" if best is None else "doubt" if _has_caveat(best) else "good"
    return Paragraph(say(*analysis.advice.findings), tone)


def assumed(analysis: Analysis) -> tuple[list[str], list[str]]:
    """What could change the answer: of the design that it names and of the scenario; and of the other designs."""
    first = analysis.advice.design or analysis.advice.nearest or analysis.ranked[0]
    lead = f"{first.name}: " if analysis.designs[1:] else ""
    others = {each.name: [] if each is first else each.findings.assumptions for each in analysis.ranked}
    own = [lead + text for text in say_each(first.findings.assumptions)]
    return [*own, *say_each(analysis.assumptions)], grouped(others)


def _has_caveat(design: DesignResult) -> bool:
    return bool(design.findings.doubts or design.not_judged or design.production.has_low_yield)


def _caveats(design: DesignResult) -> str:
    return joined(
        design.is_reference and "the reference",
        design.worst_case and "worst case, by its datasheet",
        not design.definition.buildable and "cannot be built",
        design.findings.doubts and "in doubt: see warnings",
        by=", ",
    )


def limits_cell(design: DesignResult, on_screen: bool) -> Cell:
    if design.meets_limits:
        text, detail = "met", f"{len(design.not_judged)} not judged" if design.not_judged else ""
        tone = "doubt" if _has_caveat(design) else "good"
        return Cell(joined(text, detail, by=", "), tone=tone) if on_screen else Cell(text, detail=detail, tone=tone)
    if design.passes_all_signals:
        return limits_verdict(False, design.is_unproven)
    detail = "blocked" if Status.BLOCKED in design.statuses else "no data"
    return Cell(detail, tone="bad") if on_screen else Cell("missed", detail=detail, tone="bad")


def correction_cell(design: DesignResult) -> Cell:
    is_needed, finding = design.verdict
    if is_needed is None:
        return Cell("not judged") if finding.code == "correction-not-judged" else Cell("may be needed", tone="doubt")
    if is_needed:
        return Cell("needed", tone="bad")
    if finding.code == "correction-in-units":
        return Cell(f"in {100 * finding.facts['share']:.0f} % of units", tone="doubt")
    return Cell("not needed", None, *(("", "good") if design.passes_all_signals else (PARTIAL, "doubt")))


def figure_cell(design: DesignResult, metric: Metric) -> Cell:
    """With its margin under it, if it has a limit."""
    if not (own := [check for check in design.checks if check.metric is metric]):
        return headline(design.figures.get(metric), metric.unit)
    check = worst(own, metric)
    if check is None:
        return headline(design.figures.get(metric) if metric.at_best_with else None, metric.unit)
    return check_cell(check, own)


def check_cell(check: Check, among: Sequence[Check]) -> Cell:
    """A figure that has a margin, as the worst `among` some checks against its limit."""
    assert check.margin is not None
    text = mark(check.value) + check_digits(check)
    if check.met and any(each.value is None for each in among):
        return Cell(text, check.value, PARTIAL, "doubt")
    if by_form := decided_by_form(among, check.metric):
        return Cell(text, check.value, IF_MATCHED, "bad" if MISSED in {it.outcome for it in by_form} else "doubt")
    margin = digits(check.margin, check.metric.unit, "+")
    margin = margin if check.met or float(margin) else f"{check.margin:+.1g}"
    return Cell(text, check.value, margin, {MISSED: "bad", UNKNOWN: "doubt"}.get(check.outcome, ""))


def _heading(designs: list[DesignResult], metric: Metric) -> tuple[str, str]:
    allowed = {check.allowed for design in designs for check in design.checks if check.metric is metric}
    limit = f"{'≥' if metric.at_least else '≤'} {min(allowed):.4g}" if allowed else "no limit"
    title = capitalized(metric.title) if len(metric.title) < 16 else metric.short_title
    return joined(title, metric.unit, by=", "), "tightest" if len(allowed) > 1 else limit


def _labels(ranked: RankedDesigns, design: DesignResult, on_screen: bool) -> Row:
    marks = joined(not design.definition.buildable and "*", design.findings.doubts and "!", by="")
    name = joined(design.name, design.is_reference and "(reference)")
    correction = correction_cell(design) if ranked.analysis.scenario.fdma_names else None
    return {
        "#": Cell(f"{marks if on_screen else ''}{design.rank}", design.rank),
        "Design": name if on_screen else ranked.name(design, _caveats(design)),
        "Limits": limits_cell(design, on_screen) if design.is_judged else None,
        "Correction" if on_screen else "Phase correction": correction,
    }


def _columns(analysis: Analysis, on_screen: bool) -> tuple[list[Metric], list[Metric]]:
    """The figures that decided or that miss a limit, and then the others: a narrow screen drops the last."""
    designs = analysis.designs
    missed = {check.metric for design in designs for check in design.checks if not check.met}
    first = dict.fromkeys([*analysis.advice.deciding, *(each for each in METRICS.values() if each in missed)])
    others = [each for each in METRICS.values() if each not in first and any(each in it.shown for it in designs)]
    if on_screen and all(abs(design.figures.get(LOSS) or 0) < 0.005 for design in designs):
        others = [metric for metric in others if metric is not LOSS]
    return list(first), sorted(others, key=lambda metric: metric not in (SPREAD, YIELD))


def ranking_tables(ranked: RankedDesigns) -> list[Table]:
    """For a page. The figures that it is too narrow for go into a second table."""
    whole = ranking_table(ranked)
    if len(whole.columns) <= _MOST_COLUMNS:
        return [whole]
    cut = min(_MOST_COLUMNS, len(whole.columns) - 3)
    parts = {"": range(cut), whole.caption: [1, *range(cut, len(whole.columns))]}
    return [
        Table([whole.columns[n] for n in kept], [[row[n] for n in kept] for row in whole.rows], caption)
        for caption, kept in parts.items()
    ]


def ranking_table(ranked: RankedDesigns, on_screen: bool = False) -> Table:
    designs, (first, others) = list(ranked), _columns(ranked.analysis, on_screen)
    metrics = first + others
    heads = {each: (each.short_title, each.unit) if on_screen else _heading(designs, each) for each in metrics}
    last = [metric for metric in others if on_screen and metric.is_level]
    has_remedies = on_screen and any(design.production.remedy not in (None, "none") for design in designs)
    has_spacing, scores = bool(spacing_note(ranked.analysis).text), ranked.analysis.advice.scores

    def row(design: DesignResult) -> Row:
        fix, k = design.differential_headline, min((each.k for each in design.tables.band_spacing), default=None)
        return {
            **_labels(ranked, design, on_screen),
            **{(capitalized(it.title), it.unit): headline(it.by_design.get(design.name), it.unit) for it in scores},
            **{heads[metric]: figure_cell(design, metric) for metric in metrics if metric not in last},
            ("Diff. position", "m"): headline(fix.horizontal_95_m, "m") if fix else None,
            "Remedy": design.production.remedy or NO_FIGURE if has_remedies else None,
            "k" if on_screen else "Band spacing k": plain(k, ".3g") if has_spacing else None,
            **{heads[metric]: figure_cell(design, metric) for metric in last},
        }

    return table(map(row, designs), "" if on_screen else _caption(ranked.analysis))


def _caption(analysis: Analysis) -> str:
    designs = analysis.designs
    heated = any(design.tables.temperatures for design in designs)
    at = "pair of temperatures" if analysis.scenario.reference else "temperature"
    return joined(
        any(design.checks for design in designs)
        and "Each figure is the design's worst. Its margin is shown under it, and is negative if the limit is missed.",
        heated and f"Limits are judged at the worst {at}.",
        heated and any(design.headline for design in designs) and "A position error without a limit is for 25 °C.",
        any(design.production.sample for design in designs)
        and "The yield is the share of units that meet every limit at all temperatures. The other figures are for "
        "the nominal part.",
        *(f"In the rows, {note}." for note in bound_notes(analysis)),
        position_note(analysis),
    )


def bound_notes(analysis: Analysis) -> list[str]:
    figures = [(metric, design.figures.get(metric)) for design in analysis.designs for metric in design.shown]
    figures += [(check.metric, check.value) for design in analysis.designs for check in design.checks]
    at_worst = {is_worst_case(metric, figure) for metric, figure in figures if mark(figure)}
    return [note for end, note in ((True, BOUND_NOTE), (False, _BEST_CASE_NOTE)) if end in at_worst]


def position_note(analysis: Analysis) -> str:
    """What the column of position errors holds."""
    for design in analysis.ranked:
        check, clocks = worst(design.checks, POSITION), analysis.scenario.settings.position.clocks
        if POSITION in design.shown and design.headline:
            which = (
                "one clock"
                if clocks == "one"
                else "either clock setting"
                if check and not clocks
                else "a clock per system"
            )
            solution = check.subject if check else design.headline.label
            return f"Position is the worst 95 % horizontal error with {which} (for #{design.rank}: {solution})."
    return ""


def spacing_note(analysis: Analysis) -> Paragraph:
    """Kershis's rule, where it has something to say: some design's passbands are close."""
    spacings = [row for design in analysis.designs for row in design.tables.band_spacing]
    if not any(row.below_critical or not analysis.scenario.loops for row in spacings):
        return Paragraph("")
    rule = (
        "k is the distance between two passbands' centres, in widths. "
        "Below k = 2 they distort each other's delay, by Kershis's rule for multiband filters"
    )
    return Paragraph(rule + ("; the verdict rests on the tracked biases." if analysis.scenario.loops else "."))
