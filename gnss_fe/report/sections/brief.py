"""An analysis in brief, verdicts first: for a terminal or a notebook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gnss_fe.analysis.decide.diagnostics import without_file_name
from gnss_fe.analysis.results import Analysis, DesignResult
from gnss_fe.report.document import NO_FIGURE, Cell, Column, Paragraph, Summary, Table
from gnss_fe.report.sections import summary as cells
from gnss_fe.report.wording.verdicts import lot_sentence, tighten_sentence, verdict_lines


def summary(analysis: Analysis, findings: Sequence[Paragraph]) -> Summary:
    blocks: list[Paragraph | Table] = [*findings, cells.answer(analysis), _ranking(analysis), *footnotes(analysis)]
    position = cells.position_note(analysis) if len(analysis.designs) > 1 else ""
    notes = [note for note in (Paragraph(position), cells.spacing_note(analysis)) if note.text]
    return Summary([*blocks, *notes, *readings(analysis.designs)], list(_explanations(analysis)))


def readings(designs: Sequence[DesignResult]) -> list[Paragraph]:
    """How tables were read: once for all the files that were read alike."""
    files: dict[str, list[str]] = {}
    for line in dict.fromkeys(line for design in designs for line in design.details.readings):
        files.setdefault(without_file_name(line), []).append(line)
    return [Paragraph(own[0] + f" So were {len(own) - 1} more." * (len(own) > 1)) for own in files.values()]


def footnotes(analysis: Analysis) -> Iterator[Paragraph]:
    if not all(design.buildable for design in analysis.designs):
        yield Paragraph("* an idealised model, which cannot be built", "doubt")
    if cells.has_bounds(analysis):
        yield Paragraph(cells.WORST_CASE_NOTE, "doubt")
    if any(design.doubtful for design in analysis.designs):
        yield Paragraph("! its figures are in doubt: see the warnings", "doubt")


def _ranking(analysis: Analysis) -> Table:
    """The columns come in order of weight, as a narrow screen drops the last."""
    designs = analysis.ranked
    marks = ["*" * (not design.buildable) + "!" * design.doubtful for design in designs]
    columns: list[tuple[Column, list[Cell]]] = [
        (Column("#"), [Cell(f"{mark}{design.rank}") for mark, design in zip(marks, designs, strict=True)]),
        (Column("Design", False), [Cell(design.name + " (reference)" * design.is_reference) for design in designs]),
    ]
    if any(design.is_judged for design in designs):
        columns.append((Column("Limits", False), [_limits_cell(design) for design in designs]))
    if analysis.scenario.fdma_names:
        columns.append((Column("Correction", False), [cells.correction_cell(design) for design in designs]))
    figures = [
        (
            Column(limit.short_title, detail=limit.unit),
            [cells.figure_cell(analysis, design, limit) for design in designs],
        )
        for limit in cells.key_limits(analysis)
        if limit.key != "insertion_loss" or any(abs(design.insertion_loss_db or 0) >= 0.005 for design in designs)
    ]
    levels = [figure for figure in figures if figure[0].detail == "dB"]
    columns += [figure for figure in figures if figure not in levels] + cells.differential_position(analysis)
    if any(design.remedy not in (None, "none") for design in designs):
        columns.append((Column("Remedy", False), [Cell(design.remedy or NO_FIGURE) for design in designs]))
    if cells.spacing_note(analysis).text:
        columns.append((Column("k"), [cells.least_k(design) for design in designs]))
    columns += levels
    return Table([column for column, _ in columns], list(zip(*(each for _, each in columns), strict=True)))


def _limits_cell(design: DesignResult) -> Cell:
    cell = cells.limits_cell(design)
    return replace(
        cell, text=f"met, {cell.detail}" if design.meets_limits and cell.detail else cell.detail or cell.text
    )


def _explanations(analysis: Analysis) -> Iterator[Paragraph]:
    has_fdma, best = bool(analysis.scenario.fdma_names), analysis.ranked[0]
    if len(analysis.designs) == 1:
        lines = verdict_lines(best, has_fdma)
        yield from (Paragraph(line.text, line.tone) for line in lines if line.text not in analysis.recommendation)
        return
    if has_fdma:
        yield Paragraph(best.verdict, lead=best.name)
    yield from (Paragraph(text, lead=each.name) for each in analysis.ranked if (text := lot_sentence(each)))
    for design in analysis.ranked:
        if not design.meets_limits and (tighten := tighten_sentence(design)):
            yield Paragraph(tighten, lead=design.name)
            break
    for design in analysis.ranked:
        if not design.meets_limits and (design is not best or not best.verdict.startswith(design.reasons[0])):
            more = len(design.reasons) - 1 - (not design.buildable)
            yield Paragraph(design.reasons[0] + f" (And {more} more.)" * (more > 0), lead=design.name)
        elif design.meets_limits and design.many_need_correction and design is not best:
            yield Paragraph(design.verdict, lead=design.name)
