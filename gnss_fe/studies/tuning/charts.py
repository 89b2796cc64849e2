"""The figure, and the yield, against each parameter about the optimum."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.formatting import capitalized, joined
from gnss_fe.metrics.catalogue import MASKS, YIELD
from gnss_fe.report.charts.canvas import COLORS, FAINT, INK, Canvas, shortened
from gnss_fe.report.charts.chart import Chart
from gnss_fe.studies.tuning.report import title_and_unit
from gnss_fe.studies.tuning.study import TuningResult
from gnss_fe.studies.tuning.variables import Variable

_HIGHEST = 4.0  # times the limit, or the optimum: a wall beyond that would flatten the valley


def _panel(chart: Chart, variable: Variable, label: str, values: Floats, curve: Floats, best: float) -> Canvas:
    quantity = variable.quantity
    x_label = joined(shortened(variable.label, 44), quantity.unit and f"({quantity.unit})")
    canvas = chart.panel(variable.label, x_label, label, height_in=1.9)
    at = np.array([quantity.in_unit(value) for value in values])
    canvas.axes.plot(at, curve, color=INK, marker="o" if variable.choices and len(at) < 40 else "")
    canvas.axes.plot(
        quantity.in_unit(best), curve[np.searchsorted(values, best)], "o", color=COLORS[1], markersize=6, zorder=4
    )
    if variable.before is not None and variable.low <= variable.before <= variable.high:
        canvas.marks([quantity.in_unit(variable.before)], color=FAINT, linewidth=0.9, linestyle=":")
    low, high = (quantity.in_unit(end) for end in (variable.low, variable.high))
    canvas.axes.set_xlim(low - 0.03 * (high - low) - 1e-30, high + 0.03 * (high - low) + 1e-30)
    canvas.axes.margins(y=0.12)
    return canvas


def about_the_optimum(found: TuningResult) -> Iterator[Chart]:
    metric, limits = found.watched, found.analysis.scenario.limits
    title, unit = title_and_unit(metric)
    limit = 0.0 if metric in MASKS else limits.value(metric)
    has_units = any(np.isfinite(curve.failing).any() for curve in found.curves)
    caption = joined(
        f"The nominal part's worst {title} as each parameter varies, with the others at their best.",
        "The dot is the tuned value, and a dotted line the old one.",
        has_units and "The yield is estimated from 256 units, where the nominal part passes.",
    )
    chart = Chart("tuning", caption=caption)
    for variable, best, curve in zip(found.variables, found.values, found.curves, strict=True):
        canvas = _panel(
            chart, variable, joined(capitalized(title), unit and f"({unit})"), curve.values, curve.figure, best
        )
        if limit is not None:
            canvas.level(limit, "limit")
        if not metric.is_level and np.isfinite(curve.figure).any():
            top = _HIGHEST * max(limit or 0.0, curve.figure[np.searchsorted(curve.values, best)], 1e-6)
            canvas.axes.set_ylim(0, 1.12 * max(np.fmin(np.nanmax(curve.figure), top), limit or 0.0, 1e-6))
        if has_units:
            canvas = _panel(chart, variable, "Yield (%)", curve.tried, 100 - 100 * curve.failing, best)
            if (least := limits.value(YIELD)) is not None:
                canvas.level(least, "limit")
    yield chart
