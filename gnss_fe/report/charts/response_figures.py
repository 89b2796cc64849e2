"""Magnitude, phase, group delay and return loss over frequency."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

from gnss_fe.analysis.evaluate.evaluation import span_of_interest
from gnss_fe.filter_response.response import Span, intersect, unite
from gnss_fe.formatting import joined
from gnss_fe.metrics.catalogue import RETURN_LOSS
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.report import curves
from gnss_fe.report.charts.canvas import FAINT, INK, LIMIT_FILL, Canvas
from gnss_fe.report.charts.chart import Chart
from gnss_fe.report.sections.ranked_designs import RankedDesigns, Shown, plot_label
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

Draw = Callable[[Canvas, RankedDesigns, Shown, Span], None]

MASK_LOOK: dict[str, Any] = {"facecolor": "#f1f4f7", "edgecolor": FAINT, "hatch": "//", "linewidth": 0.7}

_POINTS = 700


def response_figures(ranked: RankedDesigns) -> Iterator[Chart]:
    scenario = ranked.analysis.scenario
    whole = span_of_interest(scenario, [design.definition for _, design in ranked.plotted])
    flat = [design.name for _, design in ranked.plotted if not design.definition.has_magnitude]
    caption = joined(
        "Magnitude over the whole range.",
        scenario.loops and "Ticks mark the carriers.",
        scenario.limits.rejection and "Hatched areas are the rejection mask.",
        any(design.worst_case for _, design in ranked.plotted)
        and "A worst case shows its datasheet's limits: the most loss and the least rejection.",
        flat and f"These designs have no magnitude, and are not shown: {', '.join(flat)}.",
    )
    if len(flat) < len(ranked.plotted):
        yield _whole_range("magnitude", _magnitude, ranked, whole, caption)

    if scenario.loops:
        zooms = curves.signal_spans(scenario)
        caption = "Each band, with a tick at every carrier. The mean delay's straight line is taken out of the phase."
    else:
        where = f"where the gain is within {BLOCKED_DB:g} dB of its peak"
        yield _whole_range("delay", _delay, ranked, whole, f"Group delay, {where}.")
        yield _whole_range("phase", _phase, ranked, whole, f"Phase, {where}.")
        zooms, caption = _shared_bands(ranked), "Close up on the passbands that the designs share."
    exact = ranked.where(lambda design: not design.worst_case)
    chart, panels = Chart("group-delay", ranked.key(exact), caption), (("Group delay", _delay), ("Phase", _phase))
    for zoom, (title, draw) in product(zooms[: curves.MOST_PANELS] if exact else [], panels):
        title = f"{title}, {zoom.from_hz / 1e6:.0f}–{zoom.to_hz / 1e6:.0f} MHz"
        draw(frequency_canvas(chart, title, ranked, zoom), ranked, exact, zoom)
    yield chart
    yield from _return_loss_figure(ranked, zooms[: curves.MOST_PANELS])


def _return_loss_figure(ranked: RankedDesigns, zooms: list[Span]) -> Iterator[Chart]:
    """Across the passband about each group of signals, for the designs whose input reflects."""
    if not (shown := ranked.where(lambda design: design.definition.response().reflection is not None)):
        return
    others = len(shown) < len(ranked.plotted) and "Designs whose input is taken as matched are not shown."
    chart = Chart("return-loss", ranked.key(shown), joined("Return loss at the input; more is better.", others))
    for span in (spans := curves.return_loss_spans((design.nominal for _, design in shown), zooms)):
        title = f"Return loss, {span.from_hz / 1e6:.0f}–{span.to_hz / 1e6:.0f} MHz"
        _return_loss(frequency_canvas(chart, title, ranked, span, wide=len(spans) == 1), ranked, shown, span)
    yield chart


def _differ_in_bands(ranked: RankedDesigns) -> bool:
    """Whether over two designs pass such different bands that their curves would cross into a tangle."""
    banded = [own for _, design in ranked.plotted if (own := [band.span for band in design.tables.bands])]
    return len(banded) > 2 and any(not intersect([[band], other]) for own in banded for band in own for other in banded)


def _whole_range(name: str, draw: Draw, ranked: RankedDesigns, span: Span, caption: str) -> Chart:
    if not _differ_in_bands(ranked):
        chart, title = Chart(name, ranked.key(), caption), {"delay": "Group delay"}.get(name, name.capitalize())
        draw(frequency_canvas(chart, title, ranked, span, wide=True, height_in=2.5), ranked, ranked.plotted, span)
        return chart
    chart = Chart(name, [], caption)
    for pair in sorted(ranked.plotted, key=lambda pair: pair[0]):
        draw(frequency_canvas(chart, plot_label(pair[1]), ranked, span, height_in=1.5), ranked, [pair], span)
    lows, highs = zip(*(canvas.axes.get_ylim() for canvas in chart.panels), strict=True)
    for canvas in chart.panels:
        canvas.axes.set_ylim(min(lows), max(highs))
    return chart


def _shared_bands(ranked: RankedDesigns) -> list[Span]:
    counts = Counter(band.span for _, design in ranked.plotted for band in design.tables.bands)
    return unite([band for band, count in counts.items() if count > len(ranked.plotted) / 2] or counts)


def frequency_canvas(chart: Chart, title: str, ranked: RankedDesigns, span: Span, **size: Any) -> Canvas:
    canvas = chart.panel(title, "Frequency (MHz)", "", **size)
    canvas.axes.set_xlim(span.from_hz / 1e6, span.to_hz / 1e6)
    carriers_mhz = curves.carriers_hz(ranked.analysis.scenario, span) / 1e6
    canvas.marks(carriers_mhz, 0.045, color=INK, linewidth=0.5, zorder=4)
    canvas.marks(carriers_mhz, color=LIMIT_FILL, linewidth=0.5, zorder=0.6)
    return canvas


def _magnitude(canvas: Canvas, ranked: RankedDesigns, shown: Shown, span: Span) -> None:
    canvas.axes.set_ylabel("Gain (dB)")
    lowest_db = np.inf
    for style, design in shown[::-1]:
        if not design.definition.has_magnitude:
            continue
        grid_hz, gain_db = curves.gain_curve_db(design.nominal, span)
        lowest_db = float(np.nanmin(gain_db, initial=lowest_db))
        canvas.line(style, grid_hz / 1e6, gain_db, markers=9 if len(shown) > 1 else 0)

    scenario = ranked.analysis.scenario
    # The mask hangs from the amplifiers' gain; the best-ranked design sets it here.
    reference_db = float(shown[0][1].nominal.units.amplification_db[0])
    for mask in scenario.limits.rejection:
        corner = (mask.span.from_hz / 1e6, reference_db - mask.at_least_db)
        canvas.axes.add_patch(Rectangle(corner, mask.span.width_hz / 1e6, 1000, **MASK_LOOK))
    canvas.axes.set_ylim(curves.gain_range_db(scenario, (design.nominal for _, design in ranked.plotted), lowest_db))


def _return_loss(canvas: Canvas, ranked: RankedDesigns, shown: Shown, span: Span) -> None:
    canvas.axes.set_ylabel("Return loss (dB)")
    grid_hz = np.linspace(*span, _POINTS * (1 + canvas.wide))
    limit_db = ranked.analysis.scenario.limits.value(RETURN_LOSS)
    for style, design in shown[::-1]:
        canvas.line(
            style, grid_hz / 1e6, curves.return_loss_db(design.nominal, grid_hz), markers=4 if len(shown) > 1 else 0
        )
    if limit_db is not None:
        canvas.level(limit_db, "limit")
    canvas.axes.set_ylim(curves.return_loss_range_db(ranked.analysis.scenario))


def _delay(canvas: Canvas, ranked: RankedDesigns, shown: Shown, span: Span) -> None:
    canvas.axes.set_ylabel("Group delay (ns)")
    grid_hz = np.linspace(*span, _POINTS * (1 + canvas.wide))
    drawn = []
    for style, design in shown[::-1]:
        drawn.append(curves.group_delay_ns(design.nominal, grid_hz))
        canvas.line(style, grid_hz / 1e6, drawn[-1], markers=4 if len(shown) > 1 else 0)
    if range_ns := curves.range_about(curves.carriers_hz(ranked.analysis.scenario, span), grid_hz, drawn, 0.1):
        canvas.axes.set_ylim(range_ns)


def _phase(canvas: Canvas, ranked: RankedDesigns, shown: Shown, span: Span) -> None:
    own_hz = curves.carriers_hz(ranked.analysis.scenario, span)
    canvas.axes.set_ylabel("Departure from linear (°)" if len(own_hz) else "Phase (°)")
    grid_hz = np.linspace(*span, _POINTS * (1 + canvas.wide))
    drawn = []
    for style, design in shown[::-1]:
        response, passed = design.definition.response(), curves.passed(design.nominal, grid_hz)
        # The tracked delay, since a rippling group delay can be far off at every carrier.
        rows = [row for row in design.tables.channels if row.frequency_hz in own_hz]
        biases_m = [row.code_bias_m for row in rows if row.code_bias_m is not None]
        delay_s = float(np.mean(biases_m)) / SPEED_OF_LIGHT_M_S if biases_m else 0.0
        phase_deg = np.degrees(np.angle(response.gain(grid_hz) * np.exp(2j * np.pi * grid_hz * delay_s))) * passed
        # Each passband is unwrapped by itself, about its middle or about its carriers.
        for start, stop in np.flatnonzero(np.diff(np.isfinite(phase_deg), prepend=False, append=False)).reshape(-1, 2):
            piece_deg = np.unwrap(phase_deg[start:stop], period=360)
            offset_deg = 360 * round(np.median(piece_deg) / 360)
            if len(own_hz):
                offset_deg = np.interp(np.median(own_hz), grid_hz[start:stop], piece_deg)
            phase_deg[start:stop] = piece_deg - offset_deg
        drawn.append(phase_deg)
        canvas.line(style, grid_hz / 1e6, phase_deg, markers=4 if len(shown) > 1 else 0)
    if range_deg := curves.range_about(own_hz, grid_hz, drawn, 0.5):
        canvas.axes.set_ylim(range_deg)
