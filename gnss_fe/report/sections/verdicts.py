"""Each design's verdict, line by line."""

from collections import Counter
from collections.abc import Iterator, Sequence

from gnss_fe.analysis.decide.recommendation import not_judged
from gnss_fe.analysis.results import DesignResult
from gnss_fe.findings import Finding
from gnss_fe.formatting import amount, first_few, joined, mark, percent
from gnss_fe.metrics.catalogue import (
    BETWEEN_SIGNALS,
    DIFFERENTIAL,
    DIFFERENTIAL_DELAY,
    DIFFERENTIAL_SIGNALS,
    DRIFT,
    VARIATION,
    YIELD,
)
from gnss_fe.metrics.checks import worst
from gnss_fe.position.solutions import ONE_CLOCK
from gnss_fe.report.document import Block, Cell, Items
from gnss_fe.report.record import verdict_text
from gnss_fe.report.sections.changes import blame_sentence, yield_sentence
from gnss_fe.report.sections.ranked_designs import RankedDesigns
from gnss_fe.report.wording.advice import when
from gnss_fe.report.wording.sentences import of_any_file, say, say_each

_TONES = {"unbuildable": "doubt", "limit-unknown": "doubt"}
_DELAYS = {
    DIFFERENTIAL_SIGNALS: "a differential fix sees {} between its signals",
    DIFFERENTIAL_DELAY: "its delay differs from the reference's by {}",
    DRIFT: "its delay drifts by {} over temperature",
    VARIATION: "its group delay varies by {} over a main lobe",
    BETWEEN_SIGNALS: "its signals' biases differ by {}",
}


def _position_sentence(design: DesignResult) -> str | None:
    if not design.headline or (error_m := design.headline.horizontal_95_m) is None:
        return None
    moves = f"moves the position by {amount(error_m, 'm')} horizontally, 95 % of the time ({design.headline.label})"
    shared_m = max([0.0, *(row.horizontal_95_m or 0.0 for row in design.tables.position if row.solution == ONE_CLOCK)])
    worse = f", or by {amount(shared_m, 'm')} if GPS and GLONASS share one clock" if shared_m > error_m else ""
    return f"{'At 25 °C, it' if design.tables.temperatures else 'It'} {moves}{worse}."


def _differential_sentence(design: DesignResult) -> str | None:
    if (spread_m := design.figures.get(DIFFERENTIAL)) is None:
        return None
    error_m = design.differential_headline.horizontal_95_m if design.differential_headline else None
    moves = "" if error_m is None else f", which moves a differential fix by {amount(error_m, 'm')} horizontally"
    if design.tables.temperatures:  # the position is of both ends at 25 °C
        moves = moves and f"; at 25 °C, a differential fix moves by {amount(error_m or 0.0, 'm')} horizontally"
    return f"Relative to the reference, its biases spread {amount(spread_m, 'm')}{moves}."


def lot_sentence(design: DesignResult) -> str | None:
    rows, carlo = design.production.units, design.production.monte_carlo
    if not (rows and carlo):
        return None
    low, high = (100 * share for share in carlo.yield_over_temperature_interval_95)
    outliers = [f"{row.file} ({row.outlier})" for row in rows if row.outlier]
    met, share = sum(row.meets_limits for row in rows), carlo.yield_over_temperature
    is_same = met == round(share * len(rows))
    meet = f"{'are sure to meet' if mark(share) else 'meet'} every limit{when(bool(design.tables.temperatures))}"
    return joined(
        f"{met} of its {len(rows)} measured units {meet} without calibration" + (":" if is_same else "."),
        not is_same and "With the other tolerances drawn too, that becomes",
        f"a yield of {amount(percent(share), '%')} ({low:.1f} to {high:.1f} %, with 95 % confidence).",
        f"Outliers: {first_few(outliers)}." if outliers else "None is an outlier.",
    )


def _units_sentence(design: DesignResult) -> str | None:
    """Unless it is among the reasons."""
    share, check = design.figures.get(YIELD), worst(design.checks, YIELD)
    if share is None or not design.production.sample or (check and not check.met):
        return None
    sentence = f"{amount(share, '%')} of its units meet every limit without calibration."
    return sentence[0].upper() + sentence[1:]


def _first_line(design: DesignResult, has_fdma: bool) -> Cell:
    if has_fdma:
        tone = "bad" if design.verdict.is_needed else "doubt" if design.production.many_need_correction else ""
        return Cell(verdict_text(design), tone=tone)
    figures = [(words, design.figures.get(metric), metric.unit) for metric, words in _DELAYS.items()]
    delays = "; ".join(words.format(amount(value, unit)) for words, value, unit in figures if value is not None)
    return Cell(joined(delays and f"At worst, {delays}.", say(*not_judged(design))))


def _remedy_is_news(design: DesignResult) -> bool:
    """That none is needed is news over units or temperatures; but it is not said of a pair, which may need one."""
    if design.production.remedy != "none":
        return True
    is_studied = design.production.monte_carlo or design.tables.temperatures
    return bool(is_studied) and not any(check.metric.of_pairs for check in design.checks)


def verdict_lines(design: DesignResult, has_fdma: bool, said: Sequence[Finding] = ()) -> list[Cell]:
    """Without what is `said` elsewhere."""
    findings, production, lines = design.findings, design.production, [_first_line(design, has_fdma)]
    if findings.doubts:
        own = say_each(warning for warning in findings.warnings if warning not in said)
        lines += [Cell(text, tone="doubt") for text in own or ["Its figures are in doubt: see the warnings."]]
    reasons = [each for each in findings.reasons if each not in said and each is not design.verdict.finding]
    lines += [Cell(say(each), tone=_TONES.get(each.code, "bad")) for each in reasons]
    lines += [Cell(say(each)) for each in findings.causes]
    remedy = production.remedy_note if _remedy_is_news(design) and production.remedy_note not in said else None
    more = (
        _differential_sentence(design),
        lot_sentence(design) or _units_sentence(design),
        blame_sentence(design),
        yield_sentence(design),
        _position_sentence(design),
        remedy and say(remedy),
    )
    return [line for line in [*lines, *(Cell(text or "") for text in more)] if line.text]


def verdicts(ranked: RankedDesigns) -> Iterator[Block]:
    counts = Counter(of_any_file(warning) for design in ranked for warning in set(design.findings.warnings))
    for design in ranked:
        shared = [warning for warning in design.findings.warnings if counts[of_any_file(warning)] > 2]
        lines = verdict_lines(design, bool(ranked.analysis.scenario.fdma_names), shared)
        if len(lines) != 1 or design.definition.buildable:  # the table says that much
            yield Items(lines, ranked.name(design))
