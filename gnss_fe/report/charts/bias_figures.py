"""The biases: by design, by channel, and against what they cost."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import MaxNLocator

from gnss_fe.analysis.results import DesignResult
from gnss_fe.arrays import Floats
from gnss_fe.formatting import digits, mark
from gnss_fe.metrics.catalogue import DRIFT, LOSS
from gnss_fe.report.charts.canvas import INK, LIMIT_FILL, Canvas, color, line_style, shortened
from gnss_fe.report.charts.chart import Chart
from gnss_fe.report.sections.ranked_designs import RankedDesigns, plot_label
from gnss_fe.signals import SPEED_OF_LIGHT_M_S, Signal

_LEAST_SPREAD_M = 1e-3  # where a logarithmic axis shows a spread of zero
_MOST_OUTLIERS = 4


def overview(ranked: RankedDesigns) -> Iterator[Chart]:
    shown = [(style, design, design.spread_m) for style, design in ranked.plotted if design.spread_m is not None]
    if len(shown) < 2:
        return
    limit_m = ranked.analysis.scenario.limits.spread_m
    labels = [shortened(plot_label(design), 36) for _, design, _ in shown]
    left_in = 0.25 + max(map(Canvas.text_width_in, labels))
    chart = Chart("overview")
    canvas = chart.panel(
        "Worst bias spread", "Peak to peak over the channels (m)", "", True, 0.85 + 0.2 * len(shown), left_in
    )
    for row, (style, _, spread_m) in enumerate(shown):
        label = canvas.axes.annotate(
            mark(spread_m) + digits(spread_m, "m"),
            (max(spread_m, limit_m), row),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
        )
        canvas.claim(style, *canvas.axes.barh(row, spread_m, 0.62, color=color(style)), label)
    canvas.axes.set_yticks(range(len(shown)), labels)
    canvas.axes.set(
        xlim=(0, 1.14 * max(limit_m, *(spread_m for _, _, spread_m in shown))), ylim=(len(shown) - 0.4, -1.2)
    )
    canvas.axes.grid(axis="y", visible=False)
    canvas.level(limit_m, f"limit {limit_m:.4g} m", vertical=True)
    yield chart


def trade_off(ranked: RankedDesigns) -> Iterator[Chart]:
    shown = [
        (style, design) for style, design in ranked.plotted if design.spread_m is not None and design.passes_all_signals
    ]
    if len(shown) < 2:
        return
    limits = ranked.analysis.scenario.limits
    spreads_m = [max(design.spread_m or 0.0, _LEAST_SPREAD_M) for _, design in shown]
    costs = (
        ([each.rejection_margin_db for _, each in shown], "Spread against rejection", "Margin over the mask (dB)", 0.0),
        (
            [each.figures.get(LOSS) for _, each in shown],
            "Spread against loss",
            "Insertion loss (dB)",
            limits.value(LOSS),
        ),
    )
    optimal = ", ".join(design.name for design in ranked if design.unbeaten) or "none"
    caption = f"Rings mark the Pareto-optimal designs, which no other beats on spread, rejection and loss: {optimal}."
    chart = Chart("trade-off", ranked.key(shown), caption)
    for costs_db, title, label, limit_db in costs:
        points = [
            (style, design, cost_db, spread_m)
            for (style, design), cost_db, spread_m in zip(shown, costs_db, spreads_m, strict=True)
            if cost_db is not None
        ]
        if not points:
            continue
        canvas = chart.panel(title, label, "Worst bias spread (m)")
        for style, design, cost_db, spread_m in points:
            canvas.line(style, [cost_db], [spread_m], markersize=5.5, zorder=3)
            if design.unbeaten:
                canvas.line(
                    style,
                    [cost_db],
                    [spread_m],
                    marker="o",
                    markersize=11,
                    color=INK,
                    fillstyle="none",
                    markeredgewidth=0.7,
                )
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
    caption = (
        "Where the code loop locks, beside the first estimate c·τ from the group delay at each carrier. "
        "Each curve is centred between its extremes, so it meets the limit if it stays within the grey band."
    )
    if any(design.production.envelope_m for _, design in ranked.plotted):
        caption += " The tinted envelopes hold 95 % of units at all listed temperatures."
    if any(design.worst_case for _, design in ranked.plotted):
        caption += " A datasheet gives a worst case, and no curve."
    curves = ranked.key(pair for pair in ranked.plotted if not pair[1].worst_case)
    chart = Chart("bias", curves, caption)
    close_up = Chart("bias-close-up", curves, "The tracked biases again, close up on the limit.")
    limit_m = ranked.analysis.scenario.limits.spread_m
    some_pass = any(design.verdict.is_needed is False for _, design in ranked.plotted)
    for signal in signals:
        if not (shown := _tracking(ranked, signal)):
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


def _middle(values: Floats) -> float:
    return float(np.nanmax(values) + np.nanmin(values)) / 2 if np.isfinite(values).any() else 0.0


def _tracking(ranked: RankedDesigns, signal: Signal) -> list[tuple[int, DesignResult]]:
    """The plotted designs that pass the signal, with the best last, so that it is drawn on top."""
    return [pair for pair in ranked.plotted[::-1] if np.isfinite(_column(pair[1], signal, "code_bias_m")).any()]


def _channel_panel(
    chart: Chart, shown: list[tuple[int, DesignResult]], signal: Signal, limit_m: float, tracked: bool
) -> Canvas:
    title = f"{shortened(signal.name, 22)}, {'tracked' if tracked else 'c·τ estimate'}"
    canvas = chart.panel(title, "Channel number", "Bias (m)")
    for style, design in shown:
        estimate_m = 1e-9 * SPEED_OF_LIGHT_M_S * _column(design, signal, "group_delay_ns")
        bias_m = _column(design, signal, "inter_channel_bias_m") if tracked else estimate_m
        canvas.line(style, signal.channels, bias_m - _middle(bias_m))
        if tracked and signal.name in design.production.envelope_m:
            low_m, high_m = (edge_m - _middle(bias_m) for edge_m in design.production.envelope_m[signal.name])
            canvas.claim(
                style,
                canvas.axes.fill_between(signal.channels, low_m, high_m, color=color(style), alpha=0.18, linewidth=0),
            )
    canvas.axes.axhspan(-limit_m / 2, limit_m / 2, color=LIMIT_FILL, linewidth=0, zorder=0.7)
    canvas.level(limit_m / 2, "limit")
    canvas.level(-limit_m / 2, "")
    canvas.axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    return canvas


def _drift_panels(chart: Chart, shown: list[tuple[int, DesignResult]]) -> None:
    for index, signal in enumerate(shown[0][1].tables.signals[:4]):
        canvas = chart.panel(
            f"{shortened(signal.signal, 22)}, delay drift", "Temperature (°C)", "Less that at 25 °C (ns)"
        )
        for style, design in shown:
            rows = sorted(
                (row for row in design.tables.temperatures if row.signal == signal.signal),
                key=lambda row: row.temperature_c,
            )
            bias_m = np.array([row.mean_code_bias_m for row in rows], dtype=float)
            room_m = np.array(design.tables.signals[index].mean_code_bias_m, dtype=float)
            canvas.line(style, [row.temperature_c for row in rows], 1e9 * (bias_m - room_m) / SPEED_OF_LIGHT_M_S)


def _lot_panel(chart: Chart, style: int, design: DesignResult, signal: Signal, limit_m: float) -> None:
    left_m = design.production.biases_m[signal.name] - design.production.table_m[signal.name]
    left_m -= (left_m.max(axis=1) + left_m.min(axis=1))[:, None] / 2
    tracked, outlying = (
        np.isfinite(left_m).all(axis=1),
        np.array([bool(row.outlier) for row in design.production.units]),
    )
    title = f"{shortened(design.name, 14)}, {shortened(signal.name, 14)}"
    canvas = chart.panel(title, "Channel number", "Bias less the lot's table (m)")
    if len(usual_m := left_m[tracked & ~outlying]):
        edges_m = usual_m.min(axis=0), usual_m.max(axis=0)
        canvas.claim(
            style, canvas.axes.fill_between(signal.channels, *edges_m, color=color(style), alpha=0.3, linewidth=0)
        )
    worst = sorted(np.flatnonzero(tracked & outlying), key=lambda n: -left_m[n].max())[:_MOST_OUTLIERS]
    for order, n in enumerate(worst):
        look = line_style(order) | {"color": color(style), "linewidth": 0.8}
        canvas.line(style, signal.channels, left_m[n], label=shortened(design.production.units[n].file, 24), **look)
    canvas.level(limit_m / 2, "limit")
    canvas.level(-limit_m / 2, "")
    canvas.axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    if worst:
        reach_m = max(np.abs(canvas.axes.get_ylim()))
        canvas.axes.set_ylim(-reach_m, 1.5 * reach_m)
        canvas.axes.legend(loc="upper left", ncols=2, fontsize=6, frameon=False)


def _lots(ranked: RankedDesigns) -> Chart:
    shown = [(style, design) for style, design in ranked.plotted if design.production.units and not design.worst_case]
    caption = (
        "What one shared table leaves, at 25 °C. The envelope holds every unit but the outliers, "
        f"and the lines are the worst {_MOST_OUTLIERS} of those."
    )
    chart, scenario = Chart("lot", ranked.key(shown), caption), ranked.analysis.scenario
    for style, design in shown:
        for loop in scenario.loops:
            if loop.signal.is_fdma and loop.signal.name in design.production.table_m:
                _lot_panel(chart, style, design, loop.signal, scenario.limits.spread_m)
    return chart


def _histogram(chart: Chart, ranked: RankedDesigns, limit_m: float) -> None:
    spreads_m = {
        style: each[np.isfinite(each)]
        for style, design in ranked.plotted
        if (each := design.production.spreads_m) is not None
    }
    spreads_m = {style: np.maximum(each, _LEAST_SPREAD_M) for style, each in spreads_m.items() if len(each)}
    if spreads_m:
        canvas = chart.panel("Units at 25 °C", "Worst bias spread (m)", "Share of units (%)")
        everything_m = np.concatenate([[limit_m], *spreads_m.values()])
        bins_m = np.geomspace(everything_m.min() / 1.6, everything_m.max() * 1.6, 70)
        for style, each_m in spreads_m.items():
            share = 100 * np.histogram(each_m, bins_m)[0] / len(each_m)
            canvas.claim(style, canvas.axes.stairs(share, bins_m, fill=True, color=color(style), alpha=0.2))
            canvas.line(
                style, np.repeat(bins_m, 2)[1:-1], np.repeat(share, 2), markevery=[2 * int(share.argmax())], linewidth=1
            )
        canvas.logarithmic("x", bins_m[0], bins_m[-1])
        canvas.axes.set_ylim(0, 1.12 * canvas.axes.get_ylim()[1])
        canvas.level(limit_m, "limit", vertical=True)


def tolerance(ranked: RankedDesigns) -> Iterator[Chart]:
    limit_m, fdma = ranked.analysis.scenario.limits.spread_m, ranked.analysis.scenario.fdma_names
    chart = Chart("tolerance", ranked.key(), "Before any calibration.")
    _histogram(chart, ranked, limit_m)
    heated = [(style, design) for style, design in ranked.plotted if fdma and design.tables.temperatures]
    if drifting := [
        (style, design) for style, design in ranked.plotted if design.figures.get(DRIFT) is not None and not fdma
    ]:
        _drift_panels(chart, drifting)
    if heated:
        canvas = chart.panel("The nominal part over temperature", "Temperature (°C)", "Worst bias spread (m)")
        for style, design in heated:
            temperatures_c = sorted({row.temperature_c for row in design.tables.temperatures})
            rows = [
                [
                    row.bias_spread_m
                    for row in design.tables.temperatures
                    if row.temperature_c == each and row.signal in fdma
                ]
                for each in temperatures_c
            ]
            canvas.line(style, temperatures_c, np.array(rows, dtype=float).max(axis=1))
        canvas.level(limit_m, "limit")
        canvas.axes.set_ylim(0, max(canvas.axes.get_ylim()[1], 1.15 * limit_m))
    yield from (chart, _lots(ranked))
