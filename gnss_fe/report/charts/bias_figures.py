"""The biases: by design, by channel, and against what they cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from gnss_fe.analysis.results import DesignResult
from gnss_fe.arrays import Floats
from gnss_fe.formatting import digits, joined, mark
from gnss_fe.metrics.catalogue import DRIFT, LOSS, SPREAD
from gnss_fe.metrics.checks import decided_by_form
from gnss_fe.report.charts.canvas import COLORS, INK, LIMIT_FILL, Canvas, line_style, shortened, text_width_in
from gnss_fe.report.charts.chart import Chart
from gnss_fe.report.curves import middle
from gnss_fe.report.sections.ranked_designs import RankedDesigns, Shown, plot_label
from gnss_fe.signals import SPEED_OF_LIGHT_M_S, Signal

_LEAST_SPREAD_M = 1e-3  # where a logarithmic axis shows a spread of zero
_MOST_OUTLIERS = 4
_RING: dict[str, Any] = {"marker": "o", "markersize": 11, "color": INK, "fillstyle": "none", "markeredgewidth": 0.7}


def overview(ranked: RankedDesigns) -> Iterator[Chart]:
    shown = [(style, design, design.spread_m) for style, design in ranked.plotted if design.spread_m is not None]
    if len(shown) < 2:
        return
    limit_m = ranked.analysis.scenario.limits.spread_m
    labels = [shortened(plot_label(design), 36) for _, design, _ in shown]
    size_in = {"height_in": 0.85 + 0.2 * len(shown), "left_in": 0.25 + max(map(text_width_in, labels))}
    chart = Chart("overview")
    canvas = chart.panel("Worst bias spread", "Peak to peak over the channels (m)", "", True, **size_in)
    room = 1.14
    for row, (style, design, spread_m) in enumerate(shown):
        text, place = mark(spread_m) + digits(spread_m, "m"), (max(spread_m, limit_m), row)
        if decided_by_form(design.checks, SPREAD):
            text, room = f"{text} if matched", 1.3
        label = canvas.axes.annotate(text, place, (4, 0), textcoords="offset points", va="center")
        canvas.claim(style, *canvas.axes.barh(row, spread_m, 0.62, color=COLORS[style]), label)
    canvas.axes.set_yticks(range(len(shown)), labels)
    canvas.axes.set_xlim(0, room * max(limit_m, *(spread_m for _, _, spread_m in shown)))
    canvas.axes.set_ylim(len(shown) - 0.4, -1.2)
    canvas.axes.grid(axis="y", visible=False)
    canvas.level(limit_m, f"limit {limit_m:.4g} m", vertical=True)
    yield chart


def trade_off(ranked: RankedDesigns) -> Iterator[Chart]:
    shown = ranked.where(lambda design: design.spread_m is not None and design.passes_all_signals)
    if len(shown) < 2:
        return
    limits = ranked.analysis.scenario.limits
    spreads_m = [max(design.spread_m or 0.0, _LEAST_SPREAD_M) for _, design in shown]
    margins_db = [design.rejection_margin_db for _, design in shown]
    losses_db = [design.figures.get(LOSS) for _, design in shown]
    optimal = ", ".join(design.name for design in ranked if design.unbeaten) or "none"
    caption = f"Rings mark the Pareto-optimal designs, which no other beats on spread, rejection and loss: {optimal}."
    chart = Chart("trade-off", ranked.key(shown), caption)
    for costs_db, title, label, limit_db in (
        (margins_db, "Spread against rejection", "Margin over the mask (dB)", 0.0),
        (losses_db, "Spread against loss", "Insertion loss (dB)", limits.value(LOSS)),
    ):
        points = [(*pair, x, y) for pair, x, y in zip(shown, costs_db, spreads_m, strict=True) if x is not None]
        if not points:
            continue
        canvas = chart.panel(title, label, "Worst bias spread (m)")
        for style, design, cost_db, spread_m in points:
            canvas.line(style, [cost_db], [spread_m], markersize=5.5, zorder=3)
            if design.unbeaten:
                canvas.line(style, [cost_db], [spread_m], **_RING)
        canvas.level(limits.spread_m, "limit")
        values_db = [cost_db for _, _, cost_db, _ in points] + ([] if limit_db is None else [limit_db])
        margin_db = max(0.14 * np.ptp(values_db), 0.1)
        canvas.axes.set_xlim(min(values_db) - margin_db, max(values_db) + margin_db)
        if limit_db is not None:
            canvas.level(limit_db, "limit", vertical=True)
        canvas.logarithmic("y", min(*spreads_m, limits.spread_m) / 2, max(*spreads_m, limits.spread_m) * 3)
    yield chart


def by_channel(ranked: RankedDesigns) -> Iterator[Chart]:
    signals = [loop.signal for loop in ranked.analysis.scenario.loops if loop.signal.is_fdma]
    caption = joined(
        "The bias at which the code loop locks, beside the first estimate c·τ from the group delay at each carrier.",
        "Each curve is centred between its extremes, so it meets the limit if it stays within the grey band.",
        ranked.where(lambda design: design.production.envelope_m)
        and "The tinted envelopes hold 95 % of units at all listed temperatures.",
        ranked.where(lambda design: design.worst_case) and "A datasheet gives a worst case, and no curve.",
    )
    curves = ranked.key(ranked.where(lambda design: not design.worst_case))
    chart = Chart("bias", curves, caption)
    close_up = Chart("bias-close-up", curves, "The tracked biases again, close up on the limit.")
    limit_m = ranked.analysis.scenario.limits.spread_m
    some_pass = any(design.verdict.is_needed is False for _, design in ranked.plotted)
    for signal in signals:
        # The best comes last, so that it is drawn on top.
        shown = [pair for pair in ranked.plotted[::-1] if np.isfinite(_column(pair[1], signal, "code_bias_m")).any()]
        if not shown:
            continue
        canvases = [_channel_panel(chart, shown, signal, limit_m, tracked) for tracked in (True, False)]
        reach_m = max(0.65 * limit_m, *np.abs([canvas.axes.get_ylim() for canvas in canvases]).ravel())
        for canvas in canvases:
            canvas.axes.set_ylim(-reach_m, reach_m)
        if some_pass and reach_m > 2.5 * limit_m:  # beside one bad design, the good ones are a single line
            _channel_panel(close_up, shown, signal, limit_m, True).axes.set_ylim(-0.7 * limit_m, 0.7 * limit_m)
    yield from (chart, close_up)


def _column(design: DesignResult, signal: Signal, field: str) -> Floats:
    rows = [row for row in design.tables.channels if row.signal == signal.name]
    return np.array([getattr(row, field) if row.status == "ok" else None for row in rows], dtype=float)


def _spread_panel(chart: Chart, title: str, y_label: str, limit_m: float) -> Canvas:
    canvas = chart.panel(title, "Channel number", y_label)
    canvas.level(limit_m / 2, "limit")
    canvas.level(-limit_m / 2, "")
    canvas.axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    return canvas


def _channel_panel(chart: Chart, shown: Shown, signal: Signal, limit_m: float, tracked: bool) -> Canvas:
    title = f"{shortened(signal.name, 22)}, {'tracked' if tracked else 'c·τ estimate'}"
    canvas = _spread_panel(chart, title, "Bias (m)", limit_m)
    for style, design in shown:
        estimate_m = 1e-9 * SPEED_OF_LIGHT_M_S * _column(design, signal, "group_delay_ns")
        bias_m = _column(design, signal, "inter_channel_bias_m") if tracked else estimate_m
        canvas.line(style, signal.channels, bias_m - middle(bias_m))
        if tracked and signal.name in design.production.envelope_m:
            low_m, high_m = (edge_m - middle(bias_m) for edge_m in design.production.envelope_m[signal.name])
            canvas.envelope(style, signal.channels, low_m, high_m, alpha=0.18)
    canvas.axes.axhspan(-limit_m / 2, limit_m / 2, color=LIMIT_FILL, linewidth=0, zorder=0.7)
    return canvas


def _over_temperature(design: DesignResult, signals: list[str], field: str) -> tuple[list[float], Floats]:
    """The temperatures, ascending; and at each, the largest of these signals' figures."""
    rows = [row for row in design.tables.temperatures if row.signal in signals]
    rows.sort(key=lambda row: row.temperature_c)
    values = np.array([getattr(row, field) for row in rows], dtype=float).reshape(-1, len(signals))
    return [row.temperature_c for row in rows[:: len(signals)]], values.max(axis=1)


def _drift_panels(chart: Chart, shown: Shown) -> None:
    for index, name in enumerate(row.signal for row in shown[0][1].tables.signals[:4]):
        canvas = chart.panel(f"{shortened(name, 22)}, delay drift", "Temperature (°C)", "Less that at 25 °C (ns)")
        for style, design in shown:
            temperatures_c, bias_m = _over_temperature(design, [name], "mean_code_bias_m")
            room_m = np.array(design.tables.signals[index].mean_code_bias_m, dtype=float)
            canvas.line(style, temperatures_c, 1e9 * (bias_m - room_m) / SPEED_OF_LIGHT_M_S)


def _lot_panel(chart: Chart, style: int, design: DesignResult, signal: Signal, limit_m: float) -> None:
    left_m = design.production.biases_m[signal.name] - design.production.table_m[signal.name]
    left_m -= (left_m.max(axis=1) + left_m.min(axis=1))[:, None] / 2
    tracked = np.isfinite(left_m).all(axis=1)
    outlying = np.array([bool(row.outlier) for row in design.production.units])
    title = f"{shortened(design.name, 14)}, {shortened(signal.name, 14)}"
    canvas = _spread_panel(chart, title, "Bias minus the lot's table (m)", limit_m)
    if len(usual_m := left_m[tracked & ~outlying]):
        canvas.envelope(style, signal.channels, usual_m.min(axis=0), usual_m.max(axis=0), alpha=0.3)
    worst = sorted(np.flatnonzero(tracked & outlying), key=lambda n: -left_m[n].max())[:_MOST_OUTLIERS]
    for order, n in enumerate(worst):
        look = line_style(order) | {"color": COLORS[style], "linewidth": 0.8}
        canvas.line(style, signal.channels, left_m[n], label=shortened(design.production.units[n].file, 24), **look)
    if worst:
        reach_m = max(np.abs(canvas.axes.get_ylim()))
        canvas.axes.set_ylim(-reach_m, 1.5 * reach_m)
        canvas.axes.legend(loc="upper left", ncols=2, fontsize=6, frameon=False)


def _lots(ranked: RankedDesigns) -> Chart:
    shown = ranked.where(lambda design: design.production.units and not design.worst_case)
    caption = (
        "The bias that is left after one shared table, at 25 °C. The envelope holds every unit but the outliers, "
        f"and the lines are the worst {_MOST_OUTLIERS} outliers."
    )
    chart, scenario = Chart("lot", ranked.key(shown), caption), ranked.analysis.scenario
    for style, design in shown:
        for loop in scenario.loops:
            if loop.signal.is_fdma and loop.signal.name in design.production.table_m:
                _lot_panel(chart, style, design, loop.signal, scenario.limits.spread_m)
    return chart


def _histogram(chart: Chart, ranked: RankedDesigns, limit_m: float) -> None:
    every_m = {style: each for style, design in ranked.plotted if (each := design.production.spreads_m) is not None}
    known_m = {style: each[np.isfinite(each)] for style, each in every_m.items()}
    spreads_m = {style: np.maximum(each, _LEAST_SPREAD_M) for style, each in known_m.items() if len(each)}
    if spreads_m:
        canvas = chart.panel("Units at 25 °C", "Worst bias spread (m)", "Share of units (%)")
        everything_m = np.concatenate([[limit_m], *spreads_m.values()])
        bins_m = np.geomspace(everything_m.min() / 1.6, everything_m.max() * 1.6, 70)
        for style, each_m in spreads_m.items():
            share = 100 * np.histogram(each_m, bins_m)[0] / len(each_m)
            canvas.claim(style, canvas.axes.stairs(share, bins_m, fill=True, color=COLORS[style], alpha=0.2))
            steps = np.repeat(bins_m, 2)[1:-1], np.repeat(share, 2)
            canvas.line(style, *steps, markevery=[2 * int(share.argmax())], linewidth=1)
        canvas.logarithmic("x", bins_m[0], bins_m[-1])
        canvas.axes.set_ylim(0, 1.12 * canvas.axes.get_ylim()[1])
        canvas.level(limit_m, "limit", vertical=True)


def tolerance(ranked: RankedDesigns) -> Iterator[Chart]:
    limit_m, fdma = ranked.analysis.scenario.limits.spread_m, ranked.analysis.scenario.fdma_names
    chart = Chart("tolerance", ranked.key(), "Before any calibration.")
    _histogram(chart, ranked, limit_m)
    if drifting := ranked.where(lambda design: design.figures.get(DRIFT) is not None and not fdma):
        _drift_panels(chart, drifting)
    if heated := ranked.where(lambda design: fdma and design.tables.temperatures):
        canvas = chart.panel("The nominal part over temperature", "Temperature (°C)", "Worst bias spread (m)")
        for style, design in heated:
            canvas.line(style, *_over_temperature(design, fdma, "bias_spread_m"))
        canvas.level(limit_m, "limit")
        canvas.axes.set_ylim(0, max(canvas.axes.get_ylim()[1], 1.15 * limit_m))
    yield from (chart, _lots(ranked))
