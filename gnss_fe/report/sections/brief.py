"""An analysis in brief, verdicts first: for a terminal or a notebook."""

from collections.abc import Iterator, Sequence
from itertools import islice

from gnss_fe.analysis.results import Analysis, DesignResult
from gnss_fe.findings import Finding
from gnss_fe.formatting import joined
from gnss_fe.report.document import Paragraph, Summary, stated
from gnss_fe.report.record import verdict_text
from gnss_fe.report.sections.changes import blame_sentence, yield_sentence
from gnss_fe.report.sections.ranked_designs import RankedDesigns
from gnss_fe.report.sections.summary import (
    answer,
    assumed,
    bound_notes,
    position_note,
    ranking_table,
    spacing_note,
)
from gnss_fe.report.sections.verdicts import lot_sentence, verdict_lines
from gnss_fe.report.wording.sentences import of_any_file, say


def summary(analysis: Analysis, findings: Sequence[str]) -> Summary:
    table = ranking_table(RankedDesigns(analysis), on_screen=True)
    position = position_note(analysis) if len(analysis.designs) > 1 else ""
    notes = [note for note in (Paragraph(position), spacing_note(analysis)) if note.text]
    notes = [*footnotes(analysis), *notes, *how_files_were_read(analysis.designs)]
    details = list(_explanations(analysis))
    first, others = assumed(analysis)
    details[1:1] = [Paragraph(" ".join(first), lead="Assumed")] if first else []
    details += [Paragraph(text, lead="Assumed") for text in others]
    return Summary([*stated(findings), answer(analysis), table, *notes], details)


def how_files_were_read(designs: Sequence[DesignResult]) -> list[Paragraph]:
    """Once for all the files that were read alike."""
    files: dict[str, list[Finding]] = {}
    for reading in dict.fromkeys(each for design in designs for each in design.findings.readings):
        files.setdefault(of_any_file(reading), []).append(reading)
    return [
        Paragraph(joined(say(first), more and f"The same goes for {len(more)} more file{'s' if more[1:] else ''}."))
        for first, *more in files.values()
    ]


def footnotes(analysis: Analysis) -> Iterator[Paragraph]:
    if not all(design.definition.buildable for design in analysis.designs):
        yield Paragraph("* marks an idealised model, which cannot be built", "doubt")
    yield from (Paragraph(note, "doubt") for note in bound_notes(analysis))
    if any(design.findings.doubts for design in analysis.designs):
        yield Paragraph("! marks a design whose figures are in doubt: see the warnings", "doubt")


def _changes(analysis: Analysis, failing: list[DesignResult]) -> Iterator[Paragraph]:
    """First for the design that the answer names, if it needs any."""
    pick = analysis.advice.design
    named = analysis.advice.nearest or (pick if pick and pick.production.has_low_yield else None)
    for design in filter(None, [named, *failing]):
        if text := joined(blame_sentence(design), yield_sentence(design)):
            yield Paragraph(text, lead=design.name)


def _causes(design: DesignResult) -> str:
    """The first of each kind."""
    return say(*{each.code: each for each in design.findings.causes[::-1]}.values())


def _explanations(analysis: Analysis) -> Iterator[Paragraph]:
    has_fdma, (best, *others) = bool(analysis.scenario.fdma_names), analysis.ranked
    if not others:
        yield from (Paragraph(line.text, line.tone) for line in verdict_lines(best, has_fdma, analysis.advice.findings))
        return
    if has_fdma:
        yield Paragraph(verdict_text(best), lead=best.name)
    yield from (Paragraph(text, lead=each.name) for each in analysis.ranked if (text := lot_sentence(each)))
    failing = [each for each in analysis.ranked if not each.meets_limits]
    yield from islice(_changes(analysis, failing), 1)
    for design in analysis.ranked:
        reasons = design.findings.reasons
        if design in failing and (design is not best or reasons[0] is not best.verdict.finding):
            more = len(reasons) - 1 - (not design.definition.buildable)
            rest = more > 0 and f"The report gives {more} more reason{'s' if more > 1 else ''}."
            yield Paragraph(joined(say(reasons[0]), rest, _causes(design)), lead=design.name)
        elif design in failing and design.findings.causes:
            yield Paragraph(_causes(design), lead=design.name)
        elif design.meets_limits and design.production.many_need_correction and design is not best:
            yield Paragraph(verdict_text(design), lead=design.name)
