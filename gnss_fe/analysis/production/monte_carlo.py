"""Units, drawn from a design's tolerances or measured, and each tested against the limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluations
from gnss_fe.analysis.production.remedy import residual_spreads_m
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats, Integers
from gnss_fe.filter_response.response import Response, Span, intersect
from gnss_fe.filter_response.survey import delay_asymmetry, half_power_bands, peak, survey_grid_hz
from gnss_fe.metrics.catalogue import ASYMMETRY, YIELD, Scope
from gnss_fe.metrics.checks import Allowed, Reading, readings
from gnss_fe.metrics.estimate import Estimate
from gnss_fe.metrics.units import Probes, Units
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.design import Design, ValueTable
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.parameters import MOST_SIGMAS
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, SCALE
from gnss_fe.scenario.stages.measured import UNIT
from gnss_fe.signals import Signal

# Units are drawn and tracked in fixed batches, so no number depends on how the batches are shared out.
_BATCH = 500
_LOT_BATCH = 100  # a measured unit costs far more, and progress is shown by the batch
_ENVELOPE_BATCHES = 20


def _batch_size(design: Design) -> int:
    return _LOT_BATCH if design.lots else _BATCH


def draw(design: Design, seed: int, batch: int) -> ValueTable:
    """The values of a batch of units. A seed gives each unit the same deviations, whatever the nominal values are."""
    generator = np.random.default_rng([seed, batch])
    table: dict[tuple[int, str], Floats] = {}
    for (number, _), parameters in design.scattered.items():
        sigmas = generator.standard_normal((_batch_size(design), len(parameters))).clip(-MOST_SIGMAS, MOST_SIGMAS)
        table |= {(number, each.key): each.at_sigmas(sigmas[:, [n]]) for n, each in enumerate(parameters)}
    return table


def extreme_units(design: Design) -> ValueTable:
    """Units that between them have the least data: those shifted furthest in frequency, and all of a lot's."""
    scales = {number: stage.parameters[SCALE] for number, stage in enumerate(design.stages)}
    ends = np.c_[[-MOST_SIGMAS, MOST_SIGMAS]]
    shifted = {(number, SCALE): scale.at_sigmas(ends) for number, scale in scales.items() if scale.sigma}
    return {**shifted, **lot_units(design, np.arange(len(design.unit_names)))}


@dataclass(frozen=True)
class Tested:
    """What became of some units. Arrays run over units first."""

    passed: Estimate  # 1 or 0, on every limit at 25 °C
    passed_throughout: Estimate  # and at all the listed temperatures
    rooms: Floats  # the least, on any of those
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


@dataclass(frozen=True)
class _ProductionLine:
    """All that a worker needs to make and test a batch."""

    design: Design
    allowed: Allowed
    probes: dict[float, Probes]  # by temperature
    judged_c: list[float]
    nominal_m: dict[Signal, Floats]  # the FDMA signals' biases at 25 °C
    seed: int | None  # None leaves every tolerance out
    trials: int

    def __call__(self, batch: int) -> Tested:
        design, size, probes = self.design, _batch_size(self.design), self.probes
        numbers = np.arange(batch * size, min((batch + 1) * size, self.trials))
        table = {**lot_units(design, numbers), **({} if self.seed is None else draw(design, self.seed, batch))}
        if design.lots:
            probes = {at_c: unit_probes(each, design, at_c, numbers, self.allowed) for at_c, each in probes.items()}
        rows = np.arange(len(numbers))
        tested = self.test({at_c: Units(each, design.batch(at_c, table), rows) for at_c, each in probes.items()})
        return tested if design.lots or batch < _ENVELOPE_BATCHES else replace(tested, pattern_m={})

    def test(self, units: dict[float, Units]) -> Tested:
        room, judged = units[ROOM_TEMPERATURE_C], [units[temperature_c] for temperature_c in self.judged_c]
        room.over_temperature = judged
        alone = {metric: limit for metric, limit in self.allowed.items() if metric.scope != Scope.ALL_TEMPERATURES}
        across = {
            metric: limit for metric, limit in self.allowed.items() if metric not in alone and metric is not YIELD
        }
        found = [*(reading for each in judged for reading in readings(alone, each)), *readings(across, room)]
        throughout = _judge(judged, found)
        passed, _ = throughout if judged == [room] else _judge([room], list(readings(alone, room)))
        bias_m = {
            signal: Estimate.joined([each.bias_m(signal) for each in judged], partial(np.stack, axis=1))
            for signal in self.nominal_m
        }
        kept = [loop.signal for loop in room.probes.tracked if self.design.lots]
        return Tested(
            passed,
            *throughout,
            {signal.name: room.bias_m(signal).spread() for signal in bias_m},
            residual_spreads_m(self.nominal_m, {signal: room.tracked_m(signal) for signal in bias_m}, bias_m),
            {signal.name: each - each.low.mean(axis=2, keepdims=True) for signal, each in bias_m.items()},
            {signal.name: room.bias_m(signal) for signal in kept},
            {signal.name: room.least_gain_db[signal.name] for signal in kept},
        )


def varies(scenario: Scenario, design: Design) -> bool:
    """Whether the scenario asks for units, and the design's units differ."""
    return bool(unit_count(scenario, design) and (design.lots or design.scattered))


def unit_count(scenario: Scenario, design: Design) -> int:
    tolerance = scenario.settings.tolerance
    return len(design.unit_names) or (tolerance.trials if tolerance else 0)


def seed_of(scenario: Scenario) -> int:
    return scenario.settings.tolerance.seed if scenario.settings.tolerance else 1


def make_units(
    scenario: Scenario, design: Design, evaluations: Evaluations, workers: Workers, draws: bool = True
) -> Tested:
    """The Monte Carlo's units; or, where they would all be alike, the nominal part alone.

    Without `draws`, they are a lot's units as measured, with every other stage nominal.
    """
    tracks = [each for each in evaluations[ROOM_TEMPERATURE_C].tracks if each.status == Status.OK]
    line = _ProductionLine(
        design,
        scenario.limits.allowed,
        {temperature_c: each.probes for temperature_c, each in evaluations.items()},
        scenario.judged_temperatures_c(design),
        {each.loop.signal: each.bias_m for each in tracks if each.loop.signal.is_fdma},
        seed_of(scenario) if draws else None,
        unit_count(scenario, design),
    )
    if not varies(scenario, design):
        return line.test({temperature_c: each.units for temperature_c, each in evaluations.items()})
    batches = range(-(-line.trials // _batch_size(design)))
    if design.lots:  # to send every file to another process costs more time than it saves, and as much memory again
        tested = Workers(1, workers.progress).map(f"Units of {design.name}", line, batches)
    else:
        tested = workers.map(f"Monte Carlo of {design.name}", line, batches)
    return Tested(**_joined([vars(each) for each in tested]))


def lot_units(design: Design, numbers: Integers) -> ValueTable:
    """Those of its lots' units; of several lots, they are paired."""
    return {(number, UNIT): np.c_[numbers] for number in design.lots}


def unit_probes(probes: Probes, design: Design, temperature_c: float, numbers: Integers, allowed: Allowed) -> Probes:
    """Drawn units resemble the nominal part; a measured one may have a spur of its own, and so gets its own row."""

    def each_unit(at_c: float) -> list[Response]:
        return [design.at(at_c, lot_units(design, number)).response() for number in numbers[:, None]]

    if probes.masks_hz:
        units = each_unit(temperature_c)
        probes = replace(
            probes, masks_hz=[(span, _with_weakest_hz(units, span, at_hz)) for span, at_hz in probes.masks_hz]
        )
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
