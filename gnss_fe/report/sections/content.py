"""The report of an analysis. A new section is added here, once."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gnss_fe.analysis.results import Analysis
from gnss_fe.formatting import joined
from gnss_fe.report.charts import bias_figures, link_figures
from gnss_fe.report.charts.position_figures import position_figures
from gnss_fe.report.charts.response_figures import response_figures
from gnss_fe.report.document import (
    Block,
    Cell,
    Document,
    Items,
    Listing,
    Paragraph,
    Part,
    Section,
    items,
    sections,
    stated,
)
from gnss_fe.report.record import all_warnings
from gnss_fe.report.sections import changes, detail_tables, link_tables, summary
from gnss_fe.report.sections.ranked_designs import MOST_PLOTTED, RankedDesigns
from gnss_fe.report.sections.verdicts import verdicts
from gnss_fe.report.wording.sentences import grouped, say
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.synthesized import FilterStage
from gnss_fe.signals import CATALOGUE
from gnss_fe.version import __version__


def describe(analysis: Analysis, folder: Path, findings: Sequence[str], own: Sequence[Part]) -> Document:
    """A study puts its `findings` first, and its `own` sections after the summary."""
    ranked = RankedDesigns(analysis)
    has_position = any(design.tables.position for design in ranked)
    too_many = f"The figures show the {MOST_PLOTTED} best-ranked designs." if analysis.designs[MOST_PLOTTED:] else ""
    share = "This is the error from the front end's biases alone, with no noise, atmosphere or multipath."
    answer: list[Block] = [summary.answer(analysis), *summary.ranking_tables(ranked), summary.spacing_note(analysis)]
    answer.append(Items([Cell(text) for texts in summary.assumed(analysis) for text in texts], Cell("Assumed")))
    bias = "Bias by channel" if analysis.scenario.fdma_names else "Bias"
    sky = Paragraph(joined(share, say(*analysis.notes)) if has_position else "")
    parts = sections(
        ("Summary", [*stated(findings), *answer, *bias_figures.overview(ranked), Paragraph(too_many)]),
        *own,
        ("Verdicts", verdicts(ranked)),
        ("Warnings", [items(all_warnings(analysis))]),
        ("What to change", changes.tables(ranked)),
        ("Trade-offs", bias_figures.trade_off(ranked)),
        ("Bias, noise and multipath", [link_tables.side_by_side(ranked), *link_figures.multipath(ranked)]),
        ("Interference", [*link_figures.blocking(ranked), *link_tables.interference(ranked)]),
        ("Level plan", [*link_figures.level_plans(ranked), *link_tables.level_plans(ranked)]),
        ("Frequency response", response_figures(ranked)),
        (bias, [*bias_figures.by_channel(ranked), detail_tables.signals(ranked)]),
        ("Delay and noise by signal", [detail_tables.delays(ranked), link_tables.signals(ranked)]),
        ("Between bands and systems", detail_tables.combinations(ranked)),
        (
            "Band spacing" if any(design.tables.band_spacing for design in ranked) else "Passbands",
            [detail_tables.bands(ranked)],
        ),
        ("Position error", [sky, *position_figures(ranked), *detail_tables.position(ranked)]),
        ("Temperature and tolerance", [*bias_figures.tolerance(ranked), *detail_tables.tolerance(ranked)]),
        ("The lot's units", detail_tables.lots(ranked)),
        ("Channels", detail_tables.channels(ranked)),
    )
    notes = grouped({design.name: design.findings.notes for design in analysis.designs})
    parts += provenance(analysis.scenario, folder, notes)
    return Document(analysis.scenario.name, subtitle(analysis.scenario), parts, len(ranked.plotted))


def subtitle(scenario: Scenario) -> str:
    signals = ", ".join(loop.signal.name for loop in scenario.loops) or "a study of filters alone"
    return f"gnss-fe {__version__}  ·  {signals}"


def provenance(scenario: Scenario, folder: Path, notes: Sequence[str]) -> list[Section]:
    """What the figures rest on, and how to have them again."""
    listings: list[Block] = [Listing(name, text.rstrip()) for name, text in scenario.listings(folder).items()]
    files = ", ".join(dict.fromkeys(path.name for path in scenario.files.paths))
    source = "the scenario below" if listings else f"{files}, with the default settings"
    return sections(
        ("Assumptions", [items([*_receivers(scenario), *_assumptions(scenario), *notes])]),
        ("Scenario", [Paragraph(f"Made by gnss-fe {__version__} from {source}."), *listings]),
    )


def _receivers(scenario: Scenario) -> Iterator[str]:
    receivers: dict[str, list[str]] = {}
    for loop in scenario.loops:
        correlators = f"{loop.discriminator} discriminator, {loop.spacing_chips:g} chip from early to late"
        receivers.setdefault(
            f"{correlators}, {loop.description}, a loop bandwidth of {loop.loop_bandwidth_hz:g} Hz", []
        ).append(loop.signal.name)
    for receiver, names in receivers.items():
        yield f"Receiver{' for ' + ', '.join(names) if len(receivers) > 1 else ''}: {receiver}."
    for signal in (loop.signal for loop in scenario.loops):
        if signal.system and signal.modulation != CATALOGUE[signal.name].modulation:
            yield f"{signal.name} is tracked as {signal.modulation.name}."


def _assumptions(scenario: Scenario) -> Iterator[str]:
    limits = scenario.limits
    given = [
        f"{metric.title} {value:.4g} {metric.unit}".strip()
        for metric, value in limits.allowed.items()
        if metric.accepts and (scenario.fdma_names or metric.default is None)
    ]
    given += [f"rejection {mask.at_least_db:g} dB over {mask.label}" for mask in limits.rejection]
    given += [f"blocking {mask.at_least_dbm:g} dBm over {mask.label}" for mask in limits.blocking]
    if given:
        yield f"Limits: {'; '.join(given)}. They are this scenario's own, not a standard's."
    amplifies = any(design.amplifies for design in scenario.designs)
    if limits.rejection and amplifies:
        yield "Rejection is measured from 0 dB; an amplifier's is measured from its gain at the weakest carrier."
    if amplifies:
        yield "The insertion loss is the chain's loss with its amplifiers left out."
    if scenario.reference:
        yield (
            f"Differential figures are against {scenario.reference.name}. The two receivers of a pair are separate "
            "units, and may be at different temperatures."
        )
    if any(len(stage.bands) > 1 for design in scenario.designs for stage in design.of_kind(FilterStage)):
        yield (
            "Multiband filters follow the reactance transform of S. A. Kershis, “Phase and group-delay distortion in "
            "multiband filters with Cauer and Butterworth magnitude approximation”, which is the paper meant here."
        )
    if scenario.loops:
        yield "A code bias is where the loop locks on the signal's continuous spectrum, with no noise."
        link, echo = scenario.link, scenario.settings.multipath
        yield (
            f"Each signal arrives with {link.signal_dbm:g} dBm, at an antenna of {link.antenna_k:g} K, and with one "
            f"echo of {echo.level_db:g} dB that is up to {echo.up_to_m:g} m late. The code noise leaves out squaring "
            "loss and interference."
        )
    if scenario.link.sources or limits.blocking:
        yield "Interference leaves out mixer images, phase noise, a wide source's own regrowth, and the converter."
    if scenario.fdma_names:
        yield "Carrier biases are the analogue share only; in real receivers, digital processing causes most of them."
