"""The tolerated blocker, the multipath envelope and the level plan."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

from gnss_fe.analysis.evaluate.link_rows import multipath_envelope_m, tolerated_curve_dbm
from gnss_fe.analysis.results import DesignResult
from gnss_fe.filter_response.response import Span
from gnss_fe.formatting import digits, joined, mark
from gnss_fe.report import curves
from gnss_fe.report.charts.canvas import FAINT, INK, Canvas, shortened
from gnss_fe.report.charts.chart import Chart
from gnss_fe.report.charts.response_figures import MASK_LOOK, frequency_canvas
from gnss_fe.report.sections.ranked_designs import RankedDesigns, plot_label
from gnss_fe.scenario.model import Scenario

_COLUMNS = 500
_ENVELOPE_POINTS = 300


def blocking(ranked: RankedDesigns) -> Iterator[Chart]:
    scenario = ranked.analysis.scenario
    shown = ranked.where(lambda design: curves.has_blocking_curve(design.nominal))
    lacking = [
        design.name
        for _, design in shown
        if any(it.input_p1db_dbm is None for it in design.nominal.response.amplifiers)
    ]
    caption = joined(
        "The strongest tone at the antenna that desensitizes no channel by over 1 dB and compresses no amplifier, at "
        "25 °C. More is better, and a curve may run off the top. Ticks mark the carriers.",
        scenario.limits.blocking and "A curve must stay above the hatched mask.",
        scenario.link.sources
        and "Crosses mark the listed sources; their products with one another are not in the curves.",
        lacking and f"The real curve may lie lower for {', '.join(lacking)}, where an 'input_p1db' is missing.",
    )
    chart, spans = Chart("blocking", ranked.key(shown), caption), curves.blocking_spans(scenario) if shown else []
    for span in spans:
        title, wide = (
            f"Tolerated blocker, {span.from_hz / 1e6:.0f}–{span.to_hz / 1e6:.0f} MHz",
            span is spans[0] or len(spans) == 2,
        )
        canvas = frequency_canvas(chart, title, ranked, span, wide=wide, height_in=2.5 if span is spans[0] else 2.0)
        canvas.axes.set_ylabel("At the antenna (dBm)")
        drawn = [(style, *tolerated_curve_dbm(design.nominal, span, _COLUMNS)) for style, design in shown[::-1]]
        for style, at_hz, curve_dbm in drawn:
            canvas.line(style, at_hz / 1e6, curve_dbm, markers=7 if shown[1:] else 0)
        _draw_threats(canvas, scenario, span)
        canvas.axes.set_ylim(curves.blocking_range_dbm(scenario, span, (curve_dbm for *_, curve_dbm in drawn)))
    yield chart


def _draw_threats(canvas: Canvas, scenario: Scenario, span: Span) -> None:
    masks, sources = curves.threats(scenario, span)
    for mask in masks:
        canvas.axes.add_patch(
            Rectangle((mask.span.from_hz / 1e6, mask.at_least_dbm), mask.span.width_hz / 1e6, -1000, **MASK_LOOK)
        )
    for name, center_hz, width_hz, power_dbm in sources:
        canvas.axes.errorbar(
            center_hz / 1e6, power_dbm, xerr=width_hz / 2e6, color=INK, marker="x", markersize=5, zorder=5
        )
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
        look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top", "size": 6.5, "bbox": box}
        canvas.axes.annotate(shortened(name, 20), (center_hz / 1e6, power_dbm), (0, -5), zorder=5, **look)


def multipath(ranked: RankedDesigns) -> Iterator[Chart]:
    scenario, shown = ranked.analysis.scenario, ranked.where(lambda design: not design.definition.gaps)
    loops = curves.multipath_loops(scenario)
    caption = joined(
        f"How far one echo of {scenario.settings.multipath.level_db:g} dB pulls the code loop, on the worst channel.",
        "Each design has two curves: one with the echo in phase with the direct signal, and one in opposite phase.",
    )
    chart = Chart("multipath", ranked.key(shown), caption)
    for loop in loops:
        found = [
            (style, it)
            for style, design in shown[::-1]
            if (it := multipath_envelope_m(design.nominal, loop)) is not None
        ]
        if found:
            canvas = chart.panel(
                f"Multipath, {shortened(loop.signal.name, 24)}", "Extra path (m)", "Error (m)", not loops[1:]
            )
            canvas.axes.set_xlim(0, scenario.settings.multipath.up_to_m)
        for style, (path_m, *errors_m) in found:
            every = 1 + len(path_m) // _ENVELOPE_POINTS // 4
            # One line, with a break between its two halves, is drawn in half the time.
            x_m, y_m = (np.concatenate([a[::every], [np.nan], b[::every]]) for a, b in ((path_m, path_m), errors_m))
            canvas.line(style, x_m, y_m, markers=0 if not shown[1:] else None, marker="")
    yield chart


def level_plans(ranked: RankedDesigns) -> Iterator[Chart]:
    shown = ranked.where(lambda design: design.tables.level_plan[2:])[: curves.MOST_PANELS]
    has_blockers = any(row.blocker_dbm is not None for _, design in shown for row in design.tables.level_plan)
    caption = joined(
        "The cumulative gain after each stage, with the cumulative noise figure in decibels.",
        has_blockers
        and "The blockers' power is beside them, with a bar at the level that would compress the next stage.",
    )
    chart = Chart("level-plan", [], caption)
    for style, design in shown:
        plan = design.tables.level_plan
        canvas = _stages_panel(chart, design, "", "Gain (dB)")
        canvas.line(style, range(len(plan)), np.array([row.gain_db for row in plan], float), linestyle="-")
        for place, row in enumerate(plan[1:] if len(plan) < 8 else [], start=1):
            if row.gain_db is not None and row.noise_figure_db is not None:
                text = mark(row.noise_figure_db) + digits(row.noise_figure_db, "dB")
                look: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "size": 6.5}
                canvas.claim(style, canvas.axes.annotate(f"NF {text}", (place, row.gain_db), (6, 5), **look))
        if has_blockers:
            _draw_blockers(_stages_panel(chart, design, ", blockers", "Power (dBm)"), style, design)
    yield chart


def _stages_panel(chart: Chart, design: DesignResult, suffix: str, y_label: str) -> Canvas:
    plan = design.tables.level_plan
    canvas = chart.panel(shortened(plot_label(design), 26) + suffix, "After", y_label, height_in=1.9)
    names = [re.sub(r"^the |stage \d+ \(|\)$", "", row.stage) for row in plan]
    names = [shortened(name, 52 // len(plan)) if len(plan) < 8 else str(n) for n, name in enumerate(names)]
    canvas.axes.set_xticks(range(len(plan)), names, size=6.5)
    canvas.axes.set_xlim(-0.4, len(plan) - 0.6)
    canvas.axes.margins(y=0.2)
    return canvas


def _draw_blockers(canvas: Canvas, style: int, design: DesignResult) -> None:
    plan = design.tables.level_plan
    powers_dbm = np.array([row.blocker_dbm for row in plan], float)
    canvas.line(style, range(len(plan)), powers_dbm, linestyle="-")
    ceilings_dbm = powers_dbm[:-1] + np.array([row.compression_margin_db for row in plan[1:]], float)
    places = np.arange(len(plan) - 1)
    canvas.claim(style, canvas.axes.hlines(ceilings_dbm, places - 0.25, places + 0.25, color=FAINT, linewidth=2))
