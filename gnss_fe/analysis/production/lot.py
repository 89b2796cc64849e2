"""What a measured lot adds to a Monte Carlo: its own table, and its units by name."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluation
from gnss_fe.analysis.production.monte_carlo import Units
from gnss_fe.analysis.production.remedy import REMEDIES, least_remedy, quantile, residual_spreads_m
from gnss_fe.analysis.results import UnitResult, known
from gnss_fe.arrays import Flags, Floats
from gnss_fe.filter_response.response import Span
from gnss_fe.ranging_error.biases import less_mean
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.lot import first_few

_OUTLYING_SIGMAS = 5.0
_LEAST_LOSS_DB = 0.5
_LEAST_MEAN_BIAS_M = 0.3


def check_coverage(scenario: Scenario, design: Design) -> None:
    """One short file would otherwise take a signal from all the others, or fail a mask that it never measured."""
    needs = [(loop.signal.name, loop.main_lobes) for loop in scenario.loops]
    needs += [("the rejection range", mask.span) for mask in scenario.limits.rejection]
    for stage, (what, needed) in product(design.lots, needs):
        if not stage.lot_parts or stage.outside == "blocked":
            continue
        traces = {name: part.measurement.trace for name, part in stage.lot_parts.files.items()}
        span = Span(*np.sort(stage.own_hz(np.array(needed))))
        short = [name for name, trace in traces.items() if not any(piece.holds(span) for piece in trace.pieces)]
        if 0 < len(short) < len(traces):
            others = f" The same goes for {first_few(short[1:])}." * (len(short) > 1)
            raise scenario.error(
                f"in the lot of {design.name}, {short[0]} spans {traces[short[0]].coverage}, and does not cover "
                f"{what} ({span}) as other units do. Measure it again, or remove it.{others}"
            )


def narrowest_file(design: Design, nominal: Evaluation) -> str:
    """Of the lots' files, the one whose data end nearest to a signal."""
    rooms_hz = {
        name: np.abs(np.ravel(part.measurement.trace.pieces)[:, None] - stage.own_hz(lobes_hz)).min(initial=np.inf)
        for lobes_hz in [np.ravel([loop.main_lobes for loop in nominal.probes.tracked])]
        for stage in design.lots
        if stage.lot_parts
        for name, part in stage.lot_parts.files.items()
    }
    return min(rooms_hz, key=rooms_hz.__getitem__)


def _median(values: Floats) -> Floats:
    whole = values[np.isfinite(values).reshape(len(values), -1).all(axis=1)]
    return np.median(whole, axis=0) if len(whole) else np.full(values.shape[1:], np.nan)


def lot_table_m(units: Units) -> dict[str, Floats]:
    """By signal, each channel's code bias in the median, which an outlier does not move."""
    return {name: _median(less_mean(each)) + _median(each.mean(axis=1)) for name, each in units.room_m.items()}


def with_table(units: Units, table_m: Mapping[str, Floats], nominal: Evaluation) -> Units:
    """The remedies, with the lot's own table in place of its typical unit's."""
    signals = [loop.signal for loop in nominal.probes.loops if loop.signal.name in units.pattern_m]
    ripples_m = nominal.probes.ripples_m or {}
    return replace(units, residual_m=residual_spreads_m(signals, table_m, units.room_m, units.pattern_m, ripples_m))


def without_outliers(units: Units, rows: list[UnitResult], remedy: str, limit_m: float) -> str:
    """A sentence, if the remedy is only so dear because of them: in a small lot, one unit is over 5 %."""
    usual = np.array([not row.outlier for row in rows])
    if not usual.any():
        return ""
    least = least_remedy({name: quantile(each[usual], 0.95) for name, each in units.residual_m.items()}, limit_m)
    if list(REMEDIES).index(least) >= list(REMEDIES).index(remedy):
        return ""
    return f" With the outliers screened out, {REMEDIES[least][0].lower()}{REMEDIES[least][1:]}."


def _stands_out(departure: Floats, least: float) -> Flags:
    """From the median, by more than the scatter explains and by enough to matter."""
    off = np.abs(departure - _median(departure))
    return ~(off <= max(_OUTLYING_SIGMAS * 1.4826 * float(np.nan_to_num(_median(off))), least))


def unit_rows(design: Design, units: Units, table_m: Mapping[str, Floats], limit_m: float) -> Iterator[UnitResult]:
    count = len(units.passed)
    departures_m = [np.ptp(units.room_m[name] - table_m[name], axis=1) for name in units.spread_m]
    spreads_m = np.max(list(units.spread_m.values()), axis=0) if units.spread_m else np.full(count, np.nan)
    causes: dict[str, list[Flags]] = {
        "a blocked signal": [np.isnan(each.sum(axis=1)) for each in units.room_m.values()],
        "its loss": [_stands_out(each, _LEAST_LOSS_DB) for each in units.loss_db.values()],
        "its channels' biases": [_stands_out(each, limit_m / 3) for each in departures_m],
        "its mean delay": [_stands_out(each.mean(axis=1), _LEAST_MEAN_BIAS_M) for each in units.room_m.values()],
    }
    for n, name in enumerate(design.unit_names):
        yield UnitResult(
            name,
            bool(units.passed_throughout[n]),
            known(spreads_m[n]),
            known(np.max([each[n] for each in departures_m])) if departures_m else None,
            next((cause for cause, flags in causes.items() if any(each[n] for each in flags)), None),
        )
