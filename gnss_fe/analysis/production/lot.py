"""What a measured lot adds to a Monte Carlo: its own table, and its units by name."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluation
from gnss_fe.analysis.production.monte_carlo import Tested
from gnss_fe.analysis.production.remedy import REMEDIES, least_remedy, remedy_rows, residual_spreads_m
from gnss_fe.analysis.rows import UnitResult
from gnss_fe.arrays import Flags, Floats
from gnss_fe.filter_response.response import Span
from gnss_fe.findings import Finding
from gnss_fe.formatting import first_few
from gnss_fe.metrics.checks import SLACK
from gnss_fe.metrics.estimate import largest
from gnss_fe.ranging_error.biases import less_mean
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.signals import Signal

_CENTERED_TABLES = 50
_OUTLYING_SIGMAS = 5.0
_LEAST_LOSS_DB = 0.5
_LEAST_MEAN_BIAS_M = 0.3


def check_coverage(scenario: Scenario, design: Design) -> None:
    """One short file would otherwise take a signal from all the others, or fail a mask that it never measured."""
    needs = [(loop.signal.name, loop.main_lobes) for loop in scenario.loops]
    needs += [("the rejection range", mask.span) for mask in scenario.limits.rejection]
    for (number, lot), (what, needed) in product(design.lots.items(), needs):
        stage = design.stages[number]
        traces = {name: part.measurement.trace for name, part in lot.files.items() if not part.blocks_outside}
        span = Span(*np.sort(stage.own_hz(np.array(needed))))
        short = [name for name, trace in traces.items() if not any(piece.holds(span) for piece in trace.pieces)]
        if 0 < len(short) < len(traces):
            others = f" The same goes for {first_few(short[1:])}." if short[1:] else ""
            raise scenario.error(
                f"in the lot of {design.name}, {short[0]} spans {traces[short[0]].coverage}, and does not cover "
                f"{what} ({span}) as other units do. Measure it again, or remove it.{others}"
            )


def narrowest_file(design: Design, nominal: Evaluation) -> str:
    """Of the lots' files, the one whose data end nearest to a signal."""
    lobes_hz = np.ravel([loop.main_lobes for loop in nominal.probes.tracked])
    rooms_hz = {}
    for number, lot in design.lots.items():
        for name, part in lot.files.items():
            ends_hz = np.c_[np.ravel(part.measurement.trace.pieces)]
            rooms_hz[name] = np.abs(ends_hz - design.stages[number].own_hz(lobes_hz)).min(initial=np.inf)
    return min(rooms_hz, key=rooms_hz.__getitem__)


def _median(values: Floats) -> Floats:
    whole = values[np.isfinite(values).reshape(len(values), -1).all(axis=1)]
    return np.median(whole, axis=0) if len(whole) else np.full(values.shape[1:], np.nan)


def _median_table_m(units: Tested) -> dict[str, Floats]:
    """By signal, each channel's tracked bias in the median, which an outlier does not move."""
    return {name: _median(less_mean(each.low)) + _median(each.low.mean(axis=1)) for name, each in units.room_m.items()}


def shared_table_m(units: Tested, limit_m: float) -> tuple[dict[str, Floats], Finding]:
    """The median; or a table midway between units, where that brings more of them within the limit."""

    def served(table_m: Mapping[str, Floats]) -> int:
        left_m = [(pattern_m - table_m[name]).spread() for name, pattern_m in units.pattern_m.items()]
        return int(np.sum(largest(left_m).high <= limit_m + SLACK)) if left_m else 0

    median_m = _median_table_m(units)
    best_m = max([median_m, *_centered_tables_m(units, median_m, limit_m)], key=served)
    if best_m is median_m:
        return median_m, Finding("table-median")
    return best_m, Finding("table-centered", served=served(best_m), by_median=served(median_m), of=len(units.rooms))


def _centered_tables_m(units: Tested, median_m: Mapping[str, Floats], limit_m: float) -> Iterator[dict[str, Floats]]:
    """Between all the units; then without more and more of the outliers, the furthest first."""
    if not units.pattern_m:
        return
    apart_m = {name: less_mean(units.room_m[name].low - median_m[name]) for name in units.pattern_m}
    distance_m = np.max([np.ptp(each, axis=1) for each in apart_m.values()], axis=0)
    nearest = np.argsort(distance_m)[: np.isfinite(distance_m).sum()]
    usual = np.sum(~_stands_out(distance_m, limit_m / 3))
    for count in np.unique(np.linspace(len(nearest), usual, _CENTERED_TABLES).round())[::-1]:
        if len(kept := nearest[: int(count)]):
            middle_m = {name: (each[kept].min(axis=0) + each[kept].max(axis=0)) / 2 for name, each in apart_m.items()}
            yield {
                name: own_m + less_mean(middle_m[name]) if name in middle_m else own_m
                for name, own_m in median_m.items()
            }


def with_table(units: Tested, table_m: Mapping[str, Floats], signals: list[Signal]) -> Tested:
    """The remedies, with the lot's own table in place of its typical unit's."""
    bias_m = {signal: units.pattern_m[signal.name] for signal in signals if signal.name in units.pattern_m}
    room_m = {signal: units.room_m[signal.name].low for signal in bias_m}
    return replace(units, residual_m=residual_spreads_m({each: table_m[each.name] for each in bias_m}, room_m, bias_m))


def remedy_without_outliers(units: Tested, rows: list[UnitResult], limit_m: float) -> str:
    """In a small lot, one unit is over 5 %."""
    usual = np.array([not row.outlier for row in rows])
    if not usual.any():
        return REMEDIES[-1]
    return least_remedy(remedy_rows({name: each[usual] for name, each in units.residual_m.items()}), limit_m)


def _stands_out(departure: Floats, least: float) -> Flags:
    """From the median, by more than the scatter explains and by enough to matter."""
    off = np.abs(departure - _median(departure))
    return ~(off <= max(_OUTLYING_SIGMAS * 1.4826 * float(np.nan_to_num(_median(off))), least))


def unit_rows(design: Design, units: Tested, table_m: Mapping[str, Floats], limit_m: float) -> Iterator[UnitResult]:
    tracked_m, median_m = {name: each.low for name, each in units.room_m.items()}, _median_table_m(units)
    causes: dict[str, list[Flags]] = {
        "a blocked signal": [np.isnan(each.sum(axis=1)) for each in tracked_m.values()],
        "its loss": [_stands_out(each, _LEAST_LOSS_DB) for each in units.gain_db.values()],
        "its channels' biases": [
            _stands_out(np.ptp(tracked_m[name] - median_m[name], axis=1), limit_m / 3) for name in units.spread_m
        ],
        "its mean delay": [_stands_out(each.mean(axis=1), _LEAST_MEAN_BIAS_M) for each in tracked_m.values()],
    }
    left_m = [(units.room_m[name] - table_m[name]).spread() for name in units.spread_m]
    spreads_m = [largest(each) if each else None for each in (list(units.spread_m.values()), left_m)]
    for n, name in enumerate(design.unit_names):
        spread_m, residual_m = (each[n].figure() if each else None for each in spreads_m)
        outlier = next((cause for cause, flags in causes.items() if any(each[n] for each in flags)), None)
        yield UnitResult(name, bool(units.passed_throughout.low[n]), spread_m, residual_m, outlier)
