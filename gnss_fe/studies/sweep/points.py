"""A sweep's points as rows, for the reports, the terminal and CSV; and what follows from them."""

from collections.abc import Container, Iterator
from typing import Any

from gnss_fe.analysis.results import MANY_UNITS
from gnss_fe.findings import Finding
from gnss_fe.formatting import amount, joined, mark, percent
from gnss_fe.metrics.catalogue import ASYMMETRY, MASKS, METRICS, POSITION, SPREAD, YIELD, Metric
from gnss_fe.report.document import Row, Table, limits_verdict, number, plain, table
from gnss_fe.report.record import to_plain
from gnss_fe.report.sections.summary import BOUND_NOTE
from gnss_fe.report.wording.sentences import say
from gnss_fe.scenario.paths import TEMPERATURE_KEY
from gnss_fe.studies.sweep.axes import Axis, place
from gnss_fe.studies.sweep.study import Point, SweepResult, judged_metrics

Values = list[float | None]  # one for each point


def axis_title(axis: Axis) -> str:
    return f"{axis.label} ({axis.quantity.unit})" if axis.quantity.unit else axis.label


def field_values(sweep: SweepResult, name: str) -> Values:
    return [point.fields[name] for point in sweep.points]


def spreads_m(sweep: SweepResult) -> dict[str, Values]:
    """By FDMA signal, at the worst temperature."""
    own = [{check.subject: check.value for check in point.checks if check.metric is SPREAD} for point in sweep.points]
    return {name: [each.get(name) for each in own] for name in sweep.scenario.fdma_names}


def _of_rows(sweep: SweepResult, key: str, index: int, name: str) -> Values:
    return [getattr(rows[index], name) if index < len(rows := point.fields[key]) else None for point in sweep.points]


def by_band(sweep: SweepResult, name: str) -> dict[str, Values]:
    count = max(len(point.fields["bands"]) for point in sweep.points)
    return {f"band {n + 1}": _of_rows(sweep, "bands", n, name) for n in range(count)}


def _has_any(values: Values) -> bool:
    return any(value is not None for value in values)


def _column(name: str, unit: str) -> str:
    return joined(name, unit.lower().replace("%", "percent").replace("/", "_per_"), by="_")


def _figures(sweep: SweepResult) -> Iterator[tuple[str, str, str, Values]]:
    """Each figure's CSV column, title, unit and values."""
    for name, values in spreads_m(sweep).items():
        yield f"{name}_bias_spread_m", f"{name} spread", "m", values
    if any(axis.key == TEMPERATURE_KEY for axis in sweep.axes):
        for n, signal in enumerate(loop.signal.name for loop in sweep.scenario.loops[:2]):
            delays_ns = _of_rows(sweep, "temperatures", n, "mean_delay_ns")
            yield f"{signal}_mean_delay_ns", f"{signal} delay", "ns", delays_ns
    for metric in sorted(METRICS.values(), key=lambda metric: metric is not YIELD):
        values = [point.figures.get(metric) for point in sweep.points]
        if metric not in (SPREAD, *MASKS, ASYMMETRY) and _has_any(values):  # those have columns of their own
            column, title = _column(metric.key, metric.unit), metric.short_title
            if metric is POSITION and metric not in sweep.scenario.limits.allowed:
                title += " at 25 °C" if any(point.fields["temperatures"] for point in sweep.points) else ""
            yield f"headline_{column}" if metric is POSITION else column, title, metric.unit, values
    if _has_any(margins_db := field_values(sweep, "rejection_margin_db")):
        yield "rejection_margin_db", "Over the mask", "dB", margins_db
    if _has_any(margins_db := field_values(sweep, "blocking_margin_db")):
        yield "blocking_margin_db", "Blocking margin", "dB", margins_db


def _band_figures(sweep: SweepResult) -> Iterator[tuple[str, str, str, Values]]:
    for key, title, unit in (("center_delay_ns", "delay", "ns"), ("delay_asymmetry", "asymmetry", "")):
        for name, values in by_band(sweep, key).items():
            yield f"{name.replace(' ', '')}_{key}", f"{name.capitalize()} {title}", unit, values


def points_table(sweep: SweepResult) -> Table:
    # With signals listed, the bands' own figures are left to the CSV.
    series = [*_figures(sweep), *(() if sweep.scenario.loops else _band_figures(sweep))]
    judged = tuple(metric.key for metric in judged_metrics(sweep.points) if metric.of_link)
    series = sorted(series, key=lambda each: not each[0].startswith(judged))[:8]
    rows: list[Row] = [
        {
            **{axis_title(axis): plain(value, ".6g") for axis, value in zip(sweep.axes, point.values, strict=True)},
            "Limits": limits_verdict(point.meets_limits, point.is_unproven),
            **{(title, unit): number(values[index], unit) for _, title, unit, values in series},
        }
        for index, point in enumerate(sweep.points)
    ]
    return table(rows, f"{BOUND_NOTE}." if any(mark(value) for *_, values in series for value in values) else "")


def _place(sweep: SweepResult, point: Point, figures: Container[str]) -> dict[str, Any]:
    """A stage's `return_loss` or `gain` is not the figure of that name."""
    columns = [_column(axis.label, axis.quantity.unit) for axis in sweep.axes]
    return dict(zip((f"varied_{each}" if each in figures else each for each in columns), point.values, strict=True))


def point_rows(sweep: SweepResult) -> list[dict[str, Any]]:
    """The columns of the first release keep their places, and later ones follow them."""
    series = {f"{name}_bias_spread_m": values for name, values in spreads_m(sweep).items()}
    released = ("position_error_m", "insertion_loss_db", "rejection_margin_db")
    series |= {name: values for name in released if _has_any(values := field_values(sweep, name))}
    series |= {column: values for column, _, _, values in (*_band_figures(sweep), *_figures(sweep))}
    if "headline_position_error_m" in series:
        series["headline_position_error_m"] = field_values(sweep, "headline_position_error_m")
    if series.pop("yield_percent", None):
        series["yield_over_temperature"] = field_values(sweep, "yield_over_temperature")
    has_bounds = not sweep.design.has_curve or any(mark(value) for values in series.values() for value in values)
    return [
        _place(sweep, point, series)
        | {"meets_limits": point.meets_limits}
        | {column: to_plain(values[n]) for column, values in series.items()}
        | ({"worst_case": True} if has_bounds else {})
        for n, point in enumerate(sweep.points)
    ]


def channel_rows(sweep: SweepResult) -> list[dict[str, Any]]:
    rows = [(point, to_plain(row)) for point in sweep.points for row in point.fields["channels"]]
    return [{"design": sweep.design.name, **_place(sweep, point, row), **row} for point, row in rows]


def conclusions(sweep: SweepResult) -> list[str]:
    limits = [text for metric in judged_metrics(sweep.points) for text in _of_limit(sweep, metric)]
    return [*limits, joined(_best(sweep), _scope(sweep))]


def _best(sweep: SweepResult) -> str:
    first, *tied = (sweep.points[n] for n in sweep.best)
    if len(tied) + 1 == len(sweep.points):
        return "No figure tells the points apart." if tied else ""
    where = joined(place(sweep.axes, first.values), tied and f"and {len(tied)} more that tie with it", by=", ")
    if first.meets_limits:
        is_aliased = any(each.code == "sweep-aliased" for each in sweep.warnings)
        but = "; but values close beside it may be far worse" if is_aliased else ""
        return f"By the ranking of 'run', the best point is {where}{but}."
    unmet = dict.fromkeys(check.metric.title for check in first.checks if not check.met)
    on = f", which falls short on the {' and the '.join(unmet)}" if unmet else ""
    return f"No point meets every limit. The nearest is {where}{on}."


def _between(sweep: SweepResult, metric: Metric) -> str:
    for facts in (each.facts for each in sweep.warnings if each.code == "sweep-aliased"):
        if facts["metric"] is metric and facts["at"]:
            return f", but {'met' if facts['is_met'] else 'missed'} between them, such as at {facts['at']}"
    return ""


def _of_limit(sweep: SweepResult, metric: Metric) -> Iterator[str]:
    subject = f"{'In the worst case, the' if is_bound(sweep, metric) else 'The'} limit on the {metric.title}"
    own = [crossing for crossing in sweep.crossings if crossing.limit == metric.key]
    if not own:
        count = sum(point.room(metric) >= 0 for point in sweep.points)
        which = "every" if count == len(sweep.points) else "some" if count else "no"
        # Where a signal is blocked, its figures are not unknown for want of anything.
        checks = (each for point in sweep.points if not point.is_blocked for each in point.checks)
        unsure = [each for each in checks if each.metric is metric and each.value is None]
        why = say(Finding("limit-unknown", check=unsure[0])) if unsure else ""
        met = f"{'known to be ' if why else ''}met at {which} point of the sweep"
        yield joined(f"{subject} is {met}{_between(sweep, metric)}.", why)
    for crossing in own:
        axis, *others = sorted(sweep.axes, key=lambda axis: axis.label != crossing.parameter)
        side = {"below": "up to", "above": "from"}[crossing.met] if axis.is_whole else crossing.met
        where = "" if crossing.other_value is None else f", at {place(others, [crossing.other_value])}"
        yield f"{subject} is met {side} {place([axis], [crossing.value])}{where}."


def is_bound(sweep: SweepResult, metric: Metric) -> bool:
    checks = [check.value for point in sweep.points for check in point.checks if check.metric is metric]
    return any(map(mark, [*checks, *(point.figures.get(metric) for point in sweep.points)]))


def _scope(sweep: SweepResult) -> str:
    bounded = [metric.title for metric in METRICS.values() if is_bound(sweep, metric)]
    shares = [(point.fields["yield_over_temperature"], point.meets_limits) for point in sweep.points]
    lowest = min((share for share, is_met in shares if is_met and share is not None), default=None)
    is_untried = bool(sweep.design.scattered) and all(share is None for share, _ in shares)
    falls = (
        "" if lowest is None else f": where that meets the limits, the yield falls to {amount(percent(lowest), '%')}"
    )
    return joined(
        "This holds among the points tried: a limit may be crossed between or beyond them.",
        bounded and f"The worst case is given for the {', the '.join(bounded)}; a real part may do better.",
        YIELD not in sweep.scenario.limits.allowed
        and (is_untried if lowest is None else lowest < 1 - MANY_UNITS)
        and f"The limits were judged on the nominal part{falls}. Add a 'yield' limit to judge the units.",
    )
