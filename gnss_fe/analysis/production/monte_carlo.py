"""Units, drawn from a design's tolerances or measured, and each tested against the limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluations, evaluate_reference, on_common_data
from gnss_fe.analysis.production.draws import Draws, extreme_units, lot_units, seed_of, unit_count, varies
from gnss_fe.analysis.production.remedy import residual_spreads_m
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats, Integers
from gnss_fe.filter_response.response import Response, Span, intersect
from gnss_fe.filter_response.survey import delay_asymmetry, half_power_bands, peak, survey_grid_hz
from gnss_fe.metrics.catalogue import ASYMMETRY, YIELD, Metric, Scope
from gnss_fe.metrics.checks import Allowed, Reading, readings
from gnss_fe.metrics.estimate import Estimate, largest
from gnss_fe.metrics.units import Probes, Units
from gnss_fe.ranging_error.blocking import within
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.signals import Signal

# Units are drawn and tracked in fixed batches, so no number depends on how the batches are shared out.
_BATCH = 500
_LOT_BATCH = 100  # a measured unit costs far more, and progress is shown by the batch
_ENVELOPE_BATCHES = 20


@dataclass(frozen=True)
class Tested:
    """What became of some units. Arrays run over units first."""

    passed: Estimate  # 1 or 0, on every limit at 25 °C
    passed_throughout: Estimate  # and at all the listed temperatures
    rooms: Floats  # the least, on any of those
    missed: dict[Metric, Estimate]  # 1 or 0, on that limit at any of them
    spread_m: dict[str, Estimate]  # by FDMA signal, at 25 °C
    residual_m: dict[str, Estimate]  # by remedy
    pattern_m: dict[str, Estimate]  # by FDMA signal: the bias less its mean, (units, temperatures, channels)
    room_m: dict[str, Estimate]  # of a lot, by signal: the code bias at 25 °C, (units, channels)
    gain_db: dict[str, Floats]  # likewise, at the worst carrier


def _joined(parts: list[Any]) -> Any:
    if isinstance(parts[0], dict):
        return {key: _joined([part[key] for part in parts if part]) for key in parts[0]}
    return Estimate.joined(parts, np.concatenate) if isinstance(parts[0], Estimate) else np.concatenate(parts)


def _judge(units: Sequence[Units], found: list[Reading]) -> tuple[Estimate, Floats]:
    """For each unit, whether it passes, as an estimate of 0 or 1; and its least room."""
    signals = [(each, signal.name) for each in units for signal in each.signals]
    rooms = [np.ones(units[0].count), *(reading.room for reading in found)]
    least = np.min(rooms + [np.where(each.passes(name), 1.0, -np.inf) for each, name in signals], axis=0)
    failures = [*(reading.is_missed for reading in found), *(each.is_blocked(name) for each, name in signals)]
    gaps = units[0].probes.gaps.union(*(reading.value.gaps for reading in found))
    return Estimate(1.0 * (least >= 0), 1.0 - np.any([np.zeros(len(least)), *failures], axis=0), gaps), least


def _missed(found: list[Reading]) -> dict[Metric, Estimate]:
    by_metric: dict[Metric, list[Estimate]] = {}
    for each in found:
        may_miss = Estimate(1.0 * each.is_missed, 1.0 * (each.margin < 0), each.value.gaps)
        by_metric.setdefault(each.metric, []).append(may_miss)
    return {metric: largest(own) for metric, own in by_metric.items()}


@dataclass(frozen=True)
class End:
    """One design's side of the line: the only one, or one end of a pair."""

    draws: Draws
    probes: dict[float, Probes]  # by temperature, with 25 °C
    judged_c: list[float]

    def units(self, batch: int, size: int, count: int) -> dict[float, Units]:
        design, table = self.draws.design, self.draws.table(batch, size)
        rows = np.arange(count if table or not self.draws.is_partner else 1)
        return {at_c: Units(each, design.batch(at_c, table), rows) for at_c, each in self.probes.items()}


@dataclass(frozen=True)
class ProductionLine:
    """All that a worker needs to make and test a batch."""

    own: End
    other: End | None  # the reference, if a limit is on the pair
    allowed: Allowed
    nominal_m: dict[Signal, Floats]  # the FDMA signals' biases at 25 °C
    trials: int

    @property
    def ends(self) -> list[End]:
        return [self.own, *filter(None, [self.other])]

    @property
    def batch_size(self) -> int:
        return _LOT_BATCH if self.own.draws.design.lots else _BATCH

    @property
    def batches(self) -> range:
        return range(-(-self.trials // self.batch_size))

    def run(self, title: str, workers: Workers) -> Tested:
        # To send every file to another process costs more time than it saves, and as much memory again.
        has_files = any(end.draws.design.lots for end in self.ends)
        tested = (Workers(1, workers.progress) if has_files else workers).map(title, self, self.batches)
        return Tested(**_joined([vars(each) for each in tested]))

    def __call__(self, batch: int) -> Tested:
        own, design, size = self.own, self.own.draws.design, self.batch_size
        numbers = np.arange(batch * size, min((batch + 1) * size, self.trials))
        if design.lots:
            probes = {at_c: unit_probes(each, design, at_c, numbers, self.allowed) for at_c, each in own.probes.items()}
            own = replace(own, probes=probes)
        tested = self.test(*(end.units(batch, size, len(numbers)) for end in [own, *self.ends[1:]]))
        return tested if design.lots or batch < _ENVELOPE_BATCHES else replace(tested, pattern_m={})

    def test(self, units: dict[float, Units], partners: dict[float, Units] | None = None) -> Tested:
        room, judged = units[ROOM_TEMPERATURE_C], [units[temperature_c] for temperature_c in self.own.judged_c]
        if partners and self.other:
            judged = [each.paired([partners[at_c] for at_c in self.other.judged_c]) for each in judged]
            room = room.paired([partners[ROOM_TEMPERATURE_C]])
        room.over_temperature = judged
        alone, across = self._limits
        found = [*(reading for each in judged for reading in readings(alone, each)), *readings(across, room)]
        throughout = _judge(judged, found)
        passed, _ = throughout if judged == [room] else _judge([room], list(readings(alone, room)))
        return Tested(passed, *throughout, _missed(found), *self._biases(room, judged))

    @property
    def _limits(self) -> tuple[Allowed, Allowed]:
        """Those that one temperature decides; and those that take them all, but for the yield."""
        alone = {metric: limit for metric, limit in self.allowed.items() if metric.scope != Scope.ALL_TEMPERATURES}
        return alone, {metric: self.allowed[metric] for metric in self.allowed if metric not in (*alone, YIELD)}

    def _biases(self, room: Units, judged: list[Units]) -> tuple[Any, ...]:
        """The last fields of `Tested`."""
        bias_m = {
            signal: Estimate.joined([each.bias_m(signal) for each in judged], partial(np.stack, axis=1))
            for signal in self.nominal_m
        }
        kept = [loop.signal for loop in room.probes.tracked if self.own.draws.design.lots]
        return (
            {signal.name: room.bias_m(signal).spread() for signal in bias_m},
            residual_spreads_m(self.nominal_m, {signal: room.tracked_m(signal) for signal in bias_m}, bias_m),
            {signal.name: each - each.low.mean(axis=2, keepdims=True) for signal, each in bias_m.items()},
            {signal.name: room.bias_m(signal) for signal in kept},
            {signal.name: room.least_gain_db[signal.name] for signal in kept},
        )


def production_line(scenario: Scenario, design: Design, evaluations: Evaluations, draws: bool = True) -> ProductionLine:
    """Without `draws`, the units are a lot's as measured, with every other stage nominal."""

    def end(of: Design, evaluated: Evaluations) -> End:
        own = Draws(of, seed_of(scenario) if draws else None, is_partner=of is not design)
        return End(own, {at_c: each.probes for at_c, each in evaluated.items()}, scenario.judged_temperatures_c(of))

    partner = None
    if other := scenario.judged_with(design):
        extremes = extreme_units(other) if varies(scenario, design) else {}
        partner = end(other, on_common_data(scenario, other, evaluate_reference(scenario), extremes))
    tracks = [each for each in evaluations[ROOM_TEMPERATURE_C].tracks if each.status == Status.OK]
    nominal_m = {each.loop.signal: each.bias_m for each in tracks if each.loop.signal.is_fdma}
    allowed, trials = scenario.limits.allowed, unit_count(scenario, design)
    return ProductionLine(end(design, evaluations), partner, allowed, nominal_m, trials)


def make_units(
    scenario: Scenario, design: Design, evaluations: Evaluations, workers: Workers, draws: bool = True
) -> Tested:
    """The Monte Carlo's units; or, where they would all be alike, the nominal part alone."""
    line = production_line(scenario, design, evaluations, draws)
    if varies(scenario, design):
        return line.run(f"{'Units' if design.lots else 'Monte Carlo'} of {design.name}", workers)
    ends = [evaluations, evaluate_reference(scenario) if line.other else {}]
    return line.test(*({at_c: each.units for at_c, each in evaluated.items()} for evaluated in ends))


def unit_probes(probes: Probes, design: Design, temperature_c: float, numbers: Integers, allowed: Allowed) -> Probes:
    """Drawn units resemble the nominal part; a measured one may have a spur of its own, and so gets its own row."""

    def each_unit(at_c: float) -> list[Response]:
        return [design.at(at_c, lot_units(design, number)).response() for number in numbers[:, None]]

    if probes.masks_hz:
        units = each_unit(temperature_c)
        probes = replace(
            probes, masks_hz=[(span, _with_weakest_hz(units, span, at_hz)) for span, at_hz in probes.masks_hz]
        )
    if probes.blocking_hz:
        points_hz = np.unique(np.concatenate([each.landmarks_hz() for each in each_unit(temperature_c)]))
        grids_hz = [
            (span, at_hz if at_hz is None else within(span, at_hz, points_hz)) for span, at_hz in probes.blocking_hz
        ]
        probes = replace(probes, blocking_hz=grids_hz)
    if ASYMMETRY in allowed:
        found = [(each, half_power_bands(each)) for each in each_unit(ROOM_TEMPERATURE_C)]
        asymmetry = {band: np.array([_asymmetry(*each, band) for each in found]) for band in probes.asymmetry}
        probes = replace(probes, asymmetry=asymmetry)
    return probes


def _with_weakest_hz(units: Sequence[Response], mask: Span, grid_hz: Floats | None) -> Floats | None:
    if grid_hz is None:
        return None
    return np.array([np.append(grid_hz, peak(each, survey_grid_hz(each, mask))[0]) for each in units])


def _asymmetry(unit: Response, own_bands: list[Span], typical: Span) -> float:
    overlaps_hz = {band: sum(each.width_hz for each in intersect([[band], [typical]])) for band in own_bands}
    if not any(overlaps_hz.values()):
        return np.nan
    return float(delay_asymmetry(unit, max(overlaps_hz, key=overlaps_hz.__getitem__)))
