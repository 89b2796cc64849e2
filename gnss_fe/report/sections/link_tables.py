"""The tables on noise, multipath and interference."""

from collections.abc import Iterator
from typing import Any

from gnss_fe.analysis.results import DesignResult
from gnss_fe.formatting import capitalized, joined
from gnss_fe.metrics.catalogue import METRICS
from gnss_fe.report.document import Cell, Row, Table, figures, headline, number, plain, table
from gnss_fe.report.sections.detail_tables import by_design, signal_cell
from gnss_fe.report.sections.ranked_designs import RankedDesigns
from gnss_fe.report.wording.link import intruder, megahertz, tone_effect


def side_by_side(ranked: RankedDesigns) -> Table:
    """A row is of one signal, so that its figures can be compared: the design's worst."""
    scenario = ranked.analysis.scenario
    if scenario.fdma_names:
        bias, chosen_by = {"bias_spread_m": "Bias spread"}, "bias_spread_m"
        on_the_bias = "The bias stays however long you average."
    else:
        bias, chosen_by = {"mean_code_bias_m": "Bias"}, "multipath_error_m"
        on_the_bias = "A position solution absorbs the bias, and a timing receiver must calibrate it."
    titles = bias | {
        "code_noise_m": "Code noise",
        "multipath_mean_m": "Multipath, mean",
        "multipath_error_m": "Multipath, largest",
    }

    def cells(design: DesignResult) -> Row:
        row = max(design.signals, key=lambda it: (it.status == "ok", getattr(it, chosen_by) or 0.0))
        own: Row = {(title, "m"): headline(getattr(row, field), "m") for field, title in titles.items()}
        return {"Design": ranked.name(design), **signal_cell(row), **own}

    caption = (
        f"The ranging errors on each design's worst signal, at 25 °C. {on_the_bias} The noise is 1σ at "
        f"{scenario.link.signal_dbm:g} dBm, and averages out. The multipath comes from one echo of "
        f"{scenario.settings.multipath.level_db:g} dB, and passes as the satellite moves."
    )
    return table(map(cells, ranked) if scenario.loops else [], caption)


def signals(ranked: RankedDesigns) -> Table:
    rows = [vars(row) for design in ranked for row in design.signals]
    shown = [it for it in METRICS.values() if it.of_link and any(row.get(it.signal_field) is not None for row in rows)]
    titles = {each.signal_field: capitalized(each.title) for each in shown}
    caption = joined(
        "The figures are for each signal's worst channel, at 25 °C.",
        "The loss of C/N₀ includes the noise figure, the band limit and the distortion.",
        any(not design.nominal.response.amplifiers for design in ranked)
        and "A chain with no amplifier counts as feeding a receiver that adds no noise.",
    )
    return (
        by_design(ranked, "signals", lambda row: {**signal_cell(row), **figures(row, **titles)}, caption)
        if shown
        else table([])
    )


def interference(ranked: RankedDesigns) -> Iterator[Table]:
    def harm(row: Any) -> Row:
        cause = intruder(row.sources, row.multiples, row.stage, row.frequency_hz)
        return {"Signal": row.signal, "What does the harm": cause, **figures(row, desensitization_db="Desensitization")}

    def spot(row: Any) -> Row:
        return {
            "Range": f"{row.from_hz / 1e6:.7g}–{megahertz(row.to_hz)}",
            ("Tolerated", "dBm"): headline(row.tolerated_dbm, "dBm"),
            "Worst at": megahertz(row.frequency_hz),
            ("Temperature", "°C"): None if row.temperature_c is None else plain(row.temperature_c),
            "What a tone there does": tone_effect(row),
        }

    yield by_design(ranked, "interference", harm, "What each source or product would cost by itself, at 25 °C.")
    yield by_design(ranked, "blocking", spot, "The worst tone in each range of the blocking mask.")


def level_plans(ranked: RankedDesigns) -> Iterator[Table]:
    blockers = (
        "the listed sources together"
        if ranked.analysis.scenario.link.sources
        else "the mask's tone, where it leaves the least margin"
    )
    for design in ranked:
        plan = design.tables.level_plan
        has_blockers = any(row.blocker_dbm is not None for row in plan)
        rows: list[Row] = [
            {
                "After": Cell(row.stage),
                **figures(row, gain_db="Gain", noise_figure_db="Noise figure"),
                ("Blockers", "dBm"): number(row.blocker_dbm, "dBm") if has_blockers else None,
                ("Its compression margin", "dB"): number(row.compression_margin_db, "dB") if has_blockers else None,
            }
            for row in plan
        ]
        caption = plan and joined(
            f"At {megahertz(plan[0].frequency_hz)} and 25 °C.",
            any(it.inner_chains for it in design.definition.stages)
            and "Where branches are parallel, the one that carries this frequency is shown.",
            has_blockers and f"The blockers are {blockers}.",
        )
        yield table(rows, caption or "", fold=ranked.name(design))
