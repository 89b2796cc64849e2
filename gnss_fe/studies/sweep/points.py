"""A sweep's points as rows: for the reports, the terminal and CSV."""

from collections.abc import Iterator
from typing import Any

from gnss_fe.analysis.results import to_plain
from gnss_fe.metrics.catalogue import LIMITS
from gnss_fe.report.document import Cell, Column, Table, number, plain, text_columns
from gnss_fe.report.sections.summary import WORST_CASE_NOTE, as_bound
from gnss_fe.studies.sweep.axes import Axis
from gnss_fe.studies.sweep.study import Point, SweepResult

Series = list[float | None]

_SHOWN_OTHERWISE = ("inter_channel_bias", "rejection", "delay_asymmetry")


def axis_title(axis: Axis) -> str:
    return f"{axis.label} ({axis.quantity.unit})" if axis.quantity.unit else axis.label


def spreads_m(sweep: SweepResult) -> dict[str, Series]:
    """By FDMA signal, at the worst temperature."""

    def spread_m(point: Point, name: str) -> float | None:
        return next(
            (check.value for check in point.checks if (check.limit, check.subject) == ("inter_channel_bias", name)),
            None,
        )

    return {name: [spread_m(point, name) for point in sweep.points] for name in sweep.scenario.fdma_names}


def by_band(sweep: SweepResult, field: str) -> dict[str, Series]:
    count = max(len(point.bands) for point in sweep.points)
    return {
        f"band {n + 1}": [getattr(point.bands[n], field) if n < len(point.bands) else None for point in sweep.points]
        for n in range(count)
    }


def _figures(sweep: SweepResult) -> Iterator[tuple[str, str, str, Series]]:
    """Each figure's CSV column, title, unit and values."""
    for name, values in spreads_m(sweep).items():
        yield f"{name}_bias_spread_m", f"{name} spread", "m", values
    if any(axis.key == "temperature" for axis in sweep.axes):
        for n, loop in enumerate(sweep.scenario.loops[:2]):
            delays_ns = [point.temperatures[n].mean_delay_ns if point.temperatures else None for point in sweep.points]
            yield f"{loop.signal.name}_mean_delay_ns", f"{loop.signal.name} delay", "ns", delays_ns
    for key, limit in sorted(LIMITS.items(), key=lambda item: item[0] != "yield"):
        if key not in _SHOWN_OTHERWISE and any(point.figures.get(key) is not None for point in sweep.points):
            column = "_".join(filter(None, [key, limit.unit.lower().replace("%", "percent")]))
            column = f"headline_{column}" if key == "position_error" else column
            yield column, limit.short_title, limit.unit, [point.figures.get(key) for point in sweep.points]
    if any(point.rejection_margin_db is not None for point in sweep.points):
        yield "rejection_margin_db", "Over the mask", "dB", [point.rejection_margin_db for point in sweep.points]


def _band_figures(sweep: SweepResult) -> Iterator[tuple[str, str, str, Series]]:
    for field, title, unit in (("center_delay_ns", "delay", "ns"), ("delay_asymmetry", "asymmetry", "")):
        for name, values in by_band(sweep, field).items():
            yield f"{name.replace(' ', '')}_{field}", f"{name.capitalize()} {title}", unit, values


def _cell(sweep: SweepResult, column: str, unit: str, value: float | None) -> Cell:
    if sweep.is_bound(column.removesuffix("_m")):
        return as_bound(number(value, unit), at_least=column in ("rejection_margin_db", "yield_percent"))
    return number(value, unit)


def points_table(sweep: SweepResult) -> Table:
    # With signals listed, the bands' own figures are left to the CSV.
    figures = [*_figures(sweep), *(() if sweep.scenario.loops else _band_figures(sweep))][:8]
    columns = [
        *(Column(axis_title(axis)) for axis in sweep.axes),
        *text_columns("Limits"),
        *(Column(title, detail=unit) for _, title, unit, _ in figures),
    ]
    rows = [
        [
            *(plain(value, ".6g") for value in point.values),
            Cell("met", tone="good") if point.meets_limits else Cell("missed", tone="bad"),
            *(_cell(sweep, column, unit, values[index]) for column, _, unit, values in figures),
        ]
        for index, point in enumerate(sweep.points)
    ]
    return Table(columns, rows, f"{WORST_CASE_NOTE}." * sweep.is_bound("differential_bias"))


def _place(sweep: SweepResult, point: Point) -> dict[str, Any]:
    names = (
        "_".join(filter(None, [axis.label, axis.quantity.unit.lower().replace("%", "percent").replace("/", "_per_")]))
        for axis in sweep.axes
    )
    return dict(zip(names, point.values, strict=True))


def point_rows(sweep: SweepResult) -> list[dict[str, Any]]:
    """The columns of the first release keep their places, and later ones follow them."""
    series: dict[str, Series] = {f"{name}_bias_spread_m": values for name, values in spreads_m(sweep).items()}
    for field in ("position_error_m", "insertion_loss_db", "rejection_margin_db"):
        series[field] = [getattr(point, field) for point in sweep.points]
    series = {
        column: values
        for column, values in series.items()
        if column.endswith("_bias_spread_m") or any(value is not None for value in values)
    }
    series |= {column: values for column, _, _, values in _band_figures(sweep)}
    series |= {column: values for column, _, _, values in _figures(sweep)}
    if "headline_position_error_m" in series:
        series["headline_position_error_m"] = [point.headline_position_error_m for point in sweep.points]
    if series.pop("yield_percent", None):
        series["yield_over_temperature"] = [point.yield_over_temperature for point in sweep.points]
    return [
        _place(sweep, point)
        | {"meets_limits": point.meets_limits}
        | {column: values[n] for column, values in series.items()}
        | ({"worst_case": True} if point.worst_case else {})
        for n, point in enumerate(sweep.points)
    ]


def channel_rows(sweep: SweepResult) -> list[dict[str, Any]]:
    return [
        {"design": sweep.design, **_place(sweep, point), **to_plain(row)}
        for point in sweep.points
        for row in point.channels
    ]
