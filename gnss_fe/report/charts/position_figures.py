"""The position error, as a scatter and over time."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.metrics.catalogue import POSITION
from gnss_fe.report.charts.canvas import LIMIT_LINE
from gnss_fe.report.charts.chart import Chart
from gnss_fe.report.sections.ranked_designs import RankedDesigns


def position_figures(ranked: RankedDesigns) -> Iterator[Chart]:
    """The best-ranked design's headline solution, and the one in which it fares worst."""
    best = next((design for _, design in ranked.plotted if design.headline), None)
    if best and best.headline:
        worst = max((row for row in best.tables.position if row.epochs), key=lambda row: row.horizontal_95_m or 0.0)
        labels = dict.fromkeys([best.headline.label, worst.label])
        for name, label in zip(("position", "position-worst"), labels, strict=False):
            yield _solution(name, ranked, label)


def _solution(name: str, ranked: RankedDesigns, label: str) -> Chart:
    shown = ranked.where(lambda design: label in design.shifts_m)
    caption = "The horizontal shift at a sample of the epochs, without the farthest 1 %, and its size over time."
    chart = Chart(name, ranked.key(shown), caption)
    scatter = chart.panel(label, "East (m)", "North (m)", height_in=2.5)
    history = chart.panel("Horizontal error over the first day", "Time (h)", "Error (m)", height_in=2.5)
    reach_m = 0.01
    for style, design in shown[::-1]:
        hours, shift_m = design.shifts_m[label]
        error_m = np.hypot(shift_m[:, 0], shift_m[:, 1])
        reach_m = max(reach_m, 1.25 * np.percentile(error_m, 99))
        east_m, north_m, _ = shift_m[:: 1 + len(hours) // 260].T
        scatter.line(style, east_m, north_m, linestyle="none", markersize=2, markeredgewidth=0, alpha=0.75)
        first_day = hours <= hours[0] + 24
        history.line(style, hours[first_day], error_m[first_day], markers=4, linewidth=0.9)
    aspect = np.divide(*scatter.inner_in)
    scatter.axes.set(xlim=(-aspect * reach_m, aspect * reach_m), ylim=(-reach_m, reach_m))
    if (limit_m := ranked.analysis.scenario.limits.value(POSITION)) is not None:
        turn = np.linspace(0, 2 * np.pi, 90)
        scatter.axes.plot(limit_m * np.cos(turn), limit_m * np.sin(turn), **LIMIT_LINE)
        history.level(limit_m, "limit")
    history.axes.set_ylim(0, max(history.axes.get_ylim()[1], 0.01, 1.15 * (limit_m or 0)))
    return chart
