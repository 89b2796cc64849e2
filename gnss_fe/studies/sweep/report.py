"""The report of a sweep."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from gnss_fe.formatting import capitalized, joined
from gnss_fe.metrics.catalogue import ASYMMETRY, DRIFT, MASKS, METRICS, SPREAD, VARIATION, YIELD, Metric
from gnss_fe.report.charts.canvas import COLORS, INK, Canvas, label_decades
from gnss_fe.report.charts.chart import Chart
from gnss_fe.report.document import Cell, Document, items, sections, stated
from gnss_fe.report.sections.content import provenance, subtitle
from gnss_fe.report.wording.sentences import say_each
from gnss_fe.studies.sweep import points
from gnss_fe.studies.sweep.points import Values, axis_title, by_band, field_values, spreads_m
from gnss_fe.studies.sweep.study import SweepResult

_LEADING_FINDINGS = 4
_OUTLINE: dict[str, Any] = {"color": "#ff5a36", "linewidth": 1.8, "clip_on": False, "zorder": 4}


def describe(sweep: SweepResult, folder: Path) -> Document:
    labels = " and ".join(axis.label for axis in sweep.axes)
    found = points.conclusions(sweep)
    few = len(found) <= _LEADING_FINDINGS + 1
    meeting = f"{sum(point.meets_limits for point in sweep.points)} of {len(sweep.points)} points meet every limit."
    figures = list(_heat_maps(sweep) if len(sweep.axes) == 2 else _curves(sweep))
    parts = sections(
        ("Summary", [*stated(found if few else [meeting, found[-1]]), *figures]),
        ("Where the limits are crossed", [items([] if few else found[:-1])]),
        ("Warnings", [items(say_each([*sweep.warnings, *sweep.design_warnings]))]),
        ("All points", [points.points_table(sweep)]),
    )
    parts += provenance(sweep.scenario, folder, [])
    styles = max((len(figure.key) for figure in figures), default=0)
    return Document(f"{sweep.design.name} over {labels}", subtitle(sweep.scenario), parts, styles)


def _chart_name(metric: Metric) -> str:
    return "bias" if metric is SPREAD else metric.key.replace("_", "-")


def _worst_readings(sweep: SweepResult) -> Iterator[tuple[Metric, str, Values, float | None]]:
    """For each figure that is drawn: its axis label, its worst value at each point, and its limit."""
    for metric in METRICS.values():
        allowed = next((each.allowed for point in sweep.points for each in point.checks if each.metric is metric), None)
        label, unit, values = metric.title, metric.unit, [point.figures.get(metric) for point in sweep.points]
        if metric in MASKS and allowed is not None:
            label, unit, values, allowed = (
                f"{metric.key} margin",
                "dB",
                field_values(sweep, f"{metric.key}_margin_db"),
                0.0,
            )
        label = joined(points.is_bound(sweep, metric) and "worst-case", label, unit and f"({unit})")
        if (allowed is not None or metric in (YIELD, DRIFT, VARIATION) or metric.of_link) and any(
            each is not None for each in values
        ):
            yield metric, capitalized(label), values, allowed


def _draw_limit(canvas: Canvas, metric: Metric, allowed: float | None) -> None:
    for side in () if allowed is None else (allowed, -allowed) if metric is ASYMMETRY else (allowed,):
        canvas.level(side, "limit")


def _curves(sweep: SweepResult) -> Iterator[Chart]:
    (axis,) = sweep.axes
    x = [point.values[0] for point in sweep.points]
    is_sparse = len(x) < 40
    others = Chart("other-limits", caption="The other figures, each at its worst.")
    for metric, label, values, allowed in _worst_readings(sweep):
        named = spreads_m(sweep) if metric is SPREAD else by_band(sweep, metric.key) if metric is ASYMMETRY else {}
        named = dict(list(named.items())[: len(COLORS)])
        key = [Cell(name, style=style) for style, name in enumerate(named)]
        chart = Chart(_chart_name(metric), key) if named else others
        height_in = 2.7 if named else 2.25
        canvas = chart.panel(capitalized(metric.title), axis_title(axis), label, bool(named), height_in=height_in)
        for style, series in enumerate(named.values()):
            canvas.line(style, x, np.array(series, dtype=float), markers=None if is_sparse else 20)
        if not named:
            canvas.axes.plot(x, np.array(values, dtype=float), color=INK, marker="o" if is_sparse else "")
        _draw_limit(canvas, metric, allowed)
        crossings = [each.value for each in sweep.crossings if each.limit == metric.key and not axis.is_whole]
        canvas.marks(crossings, color=INK, linewidth=0.7, linestyle=":")
        canvas.axes.margins(y=0.1)
        canvas.axes.xaxis.set_major_locator(MaxNLocator(8 if named else 6, integer=axis.is_whole, steps=[1, 2, 5, 10]))
        if named:
            chart.caption = "A dotted line marks where the limit is crossed." if crossings else ""
            yield chart
    yield others


def _heat_maps(sweep: SweepResult) -> Iterator[Chart]:
    first, second = sweep.axes
    for metric, label, values, allowed in _worst_readings(sweep):
        grid = np.ma.masked_invalid(np.array(values, dtype=float).reshape(len(first.values), -1).T)
        chart, titles = Chart(_chart_name(metric)), (capitalized(metric.title), axis_title(first), axis_title(second))
        canvas = chart.panel(*titles, wide=True, height_in=3.1, left_in=0.7, right_in=1.0)
        norm = LogNorm() if grid.min() > 0 and grid.max() > 30 * grid.min() else None
        # Equal cells, whatever the steps: each is one point of the sweep.
        mesh = canvas.axes.pcolormesh(grid, cmap="cividis", norm=norm, edgecolors="face", linewidth=0.2)
        bar = chart.figure.colorbar(mesh, cax=canvas.axes.inset_axes((1.02, 0, 0.025, 1)), label=label)
        if bar.solids:
            bar.solids.set(rasterized=False, edgecolor="face")
        if norm:
            label_decades(bar.ax.yaxis, (1, 3))
        if allowed is not None and grid.min() < allowed < grid.max():
            bar.ax.axhline(allowed, **_OUTLINE)
        for side, axis in ((canvas.axes.xaxis, first), (canvas.axes.yaxis, second)):
            ticks = range(0, len(axis.values), 1 + len(axis.values) // 12)
            side.set_ticks([tick + 0.5 for tick in ticks], [f"{axis.in_unit(axis.values[tick]):.6g}" for tick in ticks])
        canvas.axes.grid(False)
        if allowed is None:
            yield chart
            continue

        met = np.pad((grid >= allowed if metric.at_least else grid <= allowed).filled(False), 1)
        rows, columns = np.nonzero(met[1:-1, 1:] != met[1:-1, :-1])
        canvas.axes.vlines(columns, rows, rows + 1, capstyle="round", **_OUTLINE)
        rows, columns = np.nonzero(met[1:, 1:-1] != met[:-1, 1:-1])
        canvas.axes.hlines(rows, columns, columns + 1, capstyle="round", **_OUTLINE)
        caption = "The outline encloses the points that meet the limit." if met.any() else "No point meets this limit."
        chart.caption = joined(caption, np.ma.is_masked(grid) and "Blank cells have no figure.")
        yield chart
