"""The report of a measurement."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from gnss_fe.formatting import first_few
from gnss_fe.report.charts.canvas import FAINT, Canvas, line_style
from gnss_fe.report.charts.chart import Chart
from gnss_fe.report.document import Cell, Document, Paragraph, Row, items, sections, table
from gnss_fe.report.sections.content import provenance
from gnss_fe.tools.measure import findings
from gnss_fe.tools.measure.estimate import MASK_DEG
from gnss_fe.tools.measure.observer import Observer
from gnss_fe.tools.measure.pair import Pair
from gnss_fe.tools.measure.results import Observed
from gnss_fe.tools.measure.study import Prediction
from gnss_fe.version import __version__

_MEASURED, _PREDICTED, _FIRST, _SECOND, _SATELLITE = _STYLES = range(5)
_METHOD = (
    "Each observation is the rover's pseudorange minus the base's, with the range and a plain troposphere removed. "
    f"Observations above {MASK_DEG:g}° are used, weighted by sin² of the elevation. The fit has one clock per epoch "
    "and one bias per channel.",
    "The biases are relative to their mean, because the clock absorbs any common part. Corrected = observed − bias.",
    "The standard errors are 1σ, and allow for noise that is correlated in time. An error that lasts through all "
    "the data shows only in the GPS control, and then widens them.",
    "A table holds for this rover against this base, or one like it. To isolate a filter, split one antenna to two "
    "like receivers, and put the filter ahead of the rover.",
)


def describe(
    pair: Pair,
    observed: list[Observed],
    prediction: Prediction | None,
    said: Sequence[Paragraph],
    warnings: list[str],
    folder: Path,
) -> Document:
    """`said` is the summary, as the terminal has it."""
    summary = [replace(each, text=f"{each.lead}: {each.text}", lead="") if each.lead else each for each in said]
    orbits = f"The orbits are from {', '.join(path.name for path in pair.orbits)}."
    stations = table([_station("Rover", pair.rover), _station("Base", pair.base)])
    parts = sections(
        ("Summary", [*summary, _biases(observed, prediction)]),
        ("Warnings", [items(warnings)]),
        ("Checks", [findings.checks_table(observed), *_checks(observed)]),
        ("Gain in position", [findings.position_table(observed)]),
        ("Channels", [Paragraph(findings.unused_channels(pair, observed)), *map(findings.channel_table, observed)]),
        ("Receivers and method", [stations, items([orbits, *_METHOD])]),
    )
    parts += provenance(prediction.scenario, folder, []) if prediction else []
    subtitle = f"gnss-fe {__version__}  ·  {', '.join(found.signal for found in observed)}"
    return Document(f"{pair.rover.name} minus {pair.base.name}", subtitle, parts, len(_STYLES))


def _panel(chart: Chart, title: str, x_label: str = "Channel k", wide: bool = False) -> Canvas:
    canvas = chart.panel(title, x_label, "Bias (m)", wide=wide)
    canvas.axes.axhline(0, color=FAINT, linewidth=0.6)
    canvas.axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    return canvas


def _points(canvas: Canvas, style: int, x: Sequence[float], y_m: Sequence[float], error_m: Sequence[float]) -> None:
    look = line_style(style) | {"linestyle": "none"}
    bars = canvas.axes.errorbar(x, y_m, 2 * np.array(error_m), elinewidth=0.8, **look)
    canvas.claim(style, *bars.get_children())


def _curve(canvas: Canvas, style: int, found: Observed, field: str) -> None:
    values_m = np.array([getattr(row, field) for row in found.channels], dtype=float)
    canvas.line(style, [row.channel for row in found.channels], values_m)


def _biases(observed: list[Observed], prediction: Prediction | None) -> Chart:
    key = [Cell("measured", style=_MEASURED)]
    key += [Cell(f"predicted: {prediction.title}", style=_PREDICTED)] if prediction else []
    chart = Chart("bias", key, "The rover's code biases minus the base's. The bars reach two standard errors each way.")
    for found in observed:
        canvas = _panel(chart, found.signal, wide=len(observed) == 1)
        rows = [(row.channel, row.bias_m, row.standard_error_m) for row in found.channels]
        _points(canvas, _MEASURED, *zip(*rows, strict=True))
        if found.prediction_rms_m is not None:
            _curve(canvas, _PREDICTED, found, "predicted_m")
    return chart


def _checks(observed: list[Observed]) -> Iterator[Chart]:
    control = Chart(
        "control", caption="The GPS control, on axes at least as tall as the GLONASS biases. It should show nothing."
    )
    reach_m = max(abs(row.bias_m) for found in observed for row in found.channels)
    controls = {found.control.code: found.control for found in observed if found.control}
    for each in controls.values():
        canvas = _panel(control, f"GPS {each.code}", "Satellite", wide=len(controls) == 1)
        numbered = [(int(row.satellite[1:]), row.bias_m, row.standard_error_m) for row in each.satellites]
        _points(canvas, _MEASURED, *zip(*numbered, strict=True))
        canvas.axes.update_datalim([(numbered[0][0], -reach_m), (numbered[0][0], reach_m)])
        canvas.axes.autoscale_view()
    yield control

    key = [Cell("first half", style=_FIRST), Cell("second half", style=_SECOND)]
    halves = Chart("halves", key, "Each half of the data, fitted by itself.")
    shared = Chart("satellites", caption="Each satellite, fitted by itself. Two that share a channel should agree.")
    for found in observed:
        if found.halves:
            canvas = _panel(halves, found.signal, wide=len(observed) == 1)
            _curve(canvas, _FIRST, found, "first_half_m")
            _curve(canvas, _SECOND, found, "second_half_m")
        if found.shared_channels:
            channels = [row.channel or 0 for row in found.satellites]
            rows = [
                (k + 0.3 * (channels[:n].count(k) - (channels.count(k) - 1) / 2), row.bias_m, row.standard_error_m)
                for n, (k, row) in enumerate(zip(channels, found.satellites, strict=True))
            ]
            _points(_panel(shared, found.signal, wide=len(observed) == 1), _SATELLITE, *zip(*rows, strict=True))
    yield from (halves, shared)


def _station(role: str, station: Observer) -> Row:
    header, marker = station.observations.header, ", ".join(f"{value_m:.3f}" for value_m in station.marker_m)
    return {
        "Role": role,
        "File": first_few([path.name for path in station.observations.paths], 2),
        "Receiver": header.receiver,
        "Antenna": header.antenna,
        "Marker's X, Y, Z in m": Cell(marker, detail=station.origin),
    }
