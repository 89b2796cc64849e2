"""The report's main plots, of one design at one temperature, as lists of numbers."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnss_fe.analysis.evaluate.evaluation import Evaluation, evaluate_reference, span_of_interest
from gnss_fe.analysis.evaluate.link_rows import multipath_envelope_m, tolerated_curve_dbm
from gnss_fe.analysis.results import DesignResult
from gnss_fe.arrays import Floats
from gnss_fe.filter_response.response import Span
from gnss_fe.metrics.catalogue import DIFFERENTIAL, MULTIPATH, MULTIPATH_MEAN, RETURN_LOSS
from gnss_fe.report import curves
from gnss_fe.scenario.model import Scenario
from gnss_fe.signals import Signal

Plot = dict[str, Any]

_POINTS = 400


def plots(scenario: Scenario, design: DesignResult, evaluation: Evaluation) -> Iterator[Plot]:
    """A plot keeps its `key` while values change, so that a display can lay one preview over another."""
    whole = span_of_interest(scenario, [design.definition])
    zooms = curves.signal_spans(scenario)[: curves.MOST_PANELS] or [whole]
    if evaluation.design.has_magnitude:
        yield _gain(scenario, evaluation, whole)
    if evaluation.design.has_curve:
        yield from (_delay(scenario, evaluation, number, span) for number, span in enumerate(zooms))
        yield from _biases(scenario, evaluation, design.is_reference)
    if evaluation.response.reflection:
        spans = curves.return_loss_spans([evaluation], zooms)
        yield from (_return_loss(scenario, evaluation, number, span) for number, span in enumerate(spans))
    if curves.has_blocking_curve(evaluation):
        spans = curves.blocking_spans(scenario)
        yield from (_blocking(scenario, evaluation, number, span) for number, span in enumerate(spans))
    has_limit = any(each in scenario.limits.allowed for each in (MULTIPATH, MULTIPATH_MEAN))
    is_asked = has_limit or "multipath" in scenario.settings.model_fields_set
    if is_asked and not evaluation.design.gaps:
        yield from _multipath(scenario, evaluation)


def _listed(values: ArrayLike) -> list[float | None]:
    """What is not known is null. Six decimals keep a hertz, and a micrometre."""
    rounded = np.asarray(values, float).round(6)
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()


def _plot(
    key: str, title: str, units: tuple[str, str], x: ArrayLike, ys: Sequence[Floats], y_range: curves.Range | None
) -> Plot:
    return {
        "key": key,
        "title": title,
        "x_unit": units[0],
        "y_unit": units[1],
        "x": _listed(x),
        "ys": list(map(_listed, ys)),
        "y_range": y_range and _listed(y_range),
        "has_points": False,
        "x_names": [],
        "signals": [],
        "masks": [],
        "sources": [],
    }


def _mask(span: Span | None, level: float, side: str) -> dict[str, Any]:
    """The curve must keep out of that side of the level, over the span or everywhere."""
    return {"x_range": span and _listed(np.divide(span, 1e6)), "level": float(level), "side": side}


def _over_frequency(
    scenario: Scenario, key: str, title: str, unit: str, at_hz: Floats, curve: Floats, y_range: curves.Range | None
) -> Plot:
    signals = [
        {"name": loop.signal.name, "x": _listed(loop.signal.carriers_hz / 1e6)}
        for loop in scenario.loops
        if at_hz[0] < loop.signal.carriers_hz.mean() < at_hz[-1]
    ]
    return _plot(key, title, ("MHz", unit), at_hz / 1e6, [curve], y_range) | {"signals": signals}


def _gain(scenario: Scenario, evaluation: Evaluation, span: Span) -> Plot:
    grid_hz, gain_db = curves.gain_curve_db(evaluation, span)
    range_db = curves.gain_range_db(scenario, [evaluation], float(np.nanmin(gain_db, initial=np.inf)))
    hangs_from_db = float(evaluation.units.amplification_db[0])
    masks = [_mask(each.span, hangs_from_db - each.at_least_db, "above") for each in scenario.limits.rejection]
    title = "Gain" if evaluation.design.has_curve else "Gain, at the datasheet's limits"
    plot = _over_frequency(scenario, "gain", title, "dB", grid_hz, gain_db, range_db)
    return plot | {"masks": masks if np.isfinite(hangs_from_db) else []}


def _delay(scenario: Scenario, evaluation: Evaluation, number: int, span: Span) -> Plot:
    grid_hz = np.linspace(*span, _POINTS)
    delay_ns = curves.group_delay_ns(evaluation, grid_hz)
    range_ns = curves.range_about(curves.carriers_hz(scenario, span), grid_hz, [delay_ns], 0.1)
    if range_ns:
        low_ns, high_ns = range_ns
        range_ns = low_ns - 0.15 * (high_ns - low_ns), high_ns  # room for the signals' names
    return _over_frequency(scenario, f"delay {number}", "Group delay", "ns", grid_hz, delay_ns, range_ns)


def _about(values: Floats, least: float) -> curves.Range:
    """A little beyond them, and at least so far to either side of their middle."""
    middle = curves.middle(values)
    reach = 1.15 * np.nanmax(np.abs(values - middle), initial=least)
    return middle - reach, middle + reach


def _on_channels(key: str, title: str, signal: Signal, bias_m: Floats, limit_m: float | None) -> Plot:
    """Centred between their extremes, so that they meet the limit if they keep within half of it."""
    centered_m, half_m = bias_m - curves.middle(bias_m), (limit_m or 0.0) / 2
    range_m = _about(centered_m, 1.2 * half_m or 0.01)
    masks = [_mask(None, half_m, "above"), _mask(None, -half_m, "below")] if half_m else []
    plot = _plot(f"{key} {signal.name}", title, ("channel", "m"), signal.channels, [centered_m], range_m)
    return plot | {"has_points": True, "masks": masks}


def _biases(scenario: Scenario, evaluation: Evaluation, is_reference: bool) -> Iterator[Plot]:
    limits = scenario.limits
    other = None if is_reference else evaluate_reference(scenario).get(evaluation.temperature_c)
    fdma = [track for track in evaluation.tracks if track.loop.signal.is_fdma]
    for track in sorted(fdma, key=lambda each: each.loop.signal.carrier_hz):
        signal = track.loop.signal
        yield _on_channels("bias", f"Bias of {signal.name}", signal, track.bias_m, limits.spread_m)
        if other and other.design.has_curve:
            apart_m = track.bias_m - next(each.bias_m for each in other.tracks if each.loop == track.loop)
            yield _on_channels(
                "differential", f"Differential, {signal.name}", signal, apart_m, limits.value(DIFFERENTIAL)
            )
    if evaluation.tracks and not scenario.fdma_names:
        bias_m = np.concatenate([track.bias_m for track in evaluation.tracks])
        plot = _plot(
            "bias", "Code bias", ("", "m"), np.arange(len(bias_m)), [bias_m], _about(bias_m, limits.spread_m / 2)
        )
        yield plot | {"has_points": True, "x_names": [track.loop.signal.name for track in evaluation.tracks]}


def _return_loss(scenario: Scenario, evaluation: Evaluation, number: int, span: Span) -> Plot:
    grid_hz, limit_db = np.linspace(*span, _POINTS), scenario.limits.value(RETURN_LOSS)
    loss_db, range_db = curves.return_loss_db(evaluation, grid_hz), curves.return_loss_range_db(scenario)
    plot = _over_frequency(scenario, f"return-loss {number}", "Return loss", "dB", grid_hz, loss_db, range_db)
    lobes = [loop.main_lobes for loop in scenario.loops]
    return plot | {"masks": [] if limit_db is None else [_mask(each, limit_db, "below") for each in lobes]}


def _blocking(scenario: Scenario, evaluation: Evaluation, number: int, span: Span) -> Plot:
    at_hz, curve_dbm = tolerated_curve_dbm(evaluation, span, _POINTS)
    masks, sources = curves.threats(scenario, span)
    range_dbm = curves.blocking_range_dbm(scenario, span, [curve_dbm])
    return _over_frequency(scenario, f"blocking {number}", "Tolerated blocker", "dBm", at_hz, curve_dbm, range_dbm) | {
        "masks": [_mask(each.span, each.at_least_dbm, "below") for each in masks],
        "sources": [{"name": each.name, "x": each.center_hz / 1e6, "y": each.power_dbm} for each in sources],
    }


def _multipath(scenario: Scenario, evaluation: Evaluation) -> Iterator[Plot]:
    for loop in curves.multipath_loops(scenario):
        if (found_m := multipath_envelope_m(evaluation, loop)) is not None:
            path_m, *errors_m = found_m[:, :: 1 + found_m.shape[1] // (3 * _POINTS)]
            name, range_m = loop.signal.name, _about(np.ravel(errors_m), 0.01)
            yield _plot(
                f"multipath {name}", f"Multipath of {name}", ("m of extra path", "m"), path_m, errors_m, range_m
            )
