"""Units: drawn from a design's tolerances, or those of a measured lot."""

from dataclasses import dataclass, replace

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluations
from gnss_fe.analysis.production.remedy import residual_spreads_m
from gnss_fe.analysis.production.unit_probes import unit_probes
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Flags, Floats
from gnss_fe.metrics.catalogue import LIMITS, Scope
from gnss_fe.metrics.checks import Allowed, readings
from gnss_fe.metrics.figures import Figures, FrontEnds, Probes
from gnss_fe.ranging_error.biases import less_mean
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import MOST_SIGMAS, ROOM_TEMPERATURE_C, Conditions

# Units are drawn and tracked in fixed batches, so no number depends on how the batches are shared out.
_BATCH = 500
_LOT_BATCH = 100  # a measured unit costs far more, and progress is shown by the batch
_ENVELOPE_BATCHES = 20

Sigmas = dict[tuple[int, str], Floats]


def _batch_size(design: Design) -> int:
    return _LOT_BATCH if design.lots else _BATCH


def draw_sigmas(design: Design, seed: int, batch: int) -> Sigmas:
    generator, size = np.random.default_rng([seed, batch]), _batch_size(design)
    numbers = np.arange(batch * size, (batch + 1) * size, dtype=float)[:, None]
    lots: Sigmas = {(id(stage), "lot"): numbers for stage in design.lots}
    return lots | {
        (id(stage), key): generator.standard_normal((size, draws)).clip(-MOST_SIGMAS, MOST_SIGMAS)
        for stage in design.stages
        for key, draws in stage.tolerances().items()
    }


def batch_of(design: Design, temperature_c: float, sigmas: Sigmas) -> FrontEnds:
    return lambda units: design.response(Conditions(temperature_c, {key: rows[units] for key, rows in sigmas.items()}))


@dataclass(frozen=True)
class Units:
    """Arrays whose first axis runs over units."""

    passed: Flags  # every limit, at 25 °C
    passed_throughout: Flags  # and at all the listed temperatures
    spread_m: dict[str, Floats]  # by FDMA signal, at 25 °C; infinite where it is blocked
    residual_m: dict[str, Floats]  # by remedy
    pattern_m: dict[str, Floats]  # by FDMA signal: the inter-channel bias, (units, temperatures, channels)
    room_m: dict[str, Floats]  # of a lot, by signal: the code bias at 25 °C, (units, channels)
    loss_db: dict[str, Floats]  # likewise, at the worst carrier

    @classmethod
    def joined(cls, batches: list["Units"]) -> "Units":
        def join(parts: list[dict[str, Floats]]) -> dict[str, Floats]:
            return {key: np.concatenate([part[key] for part in parts if part]) for key in parts[0]}

        return cls(
            np.concatenate([batch.passed for batch in batches]),
            np.concatenate([batch.passed_throughout for batch in batches]),
            join([batch.spread_m for batch in batches]),
            join([batch.residual_m for batch in batches]),
            join([batch.pattern_m for batch in batches]),
            join([batch.room_m for batch in batches]),
            join([batch.loss_db for batch in batches]),
        )


@dataclass(frozen=True)
class _ProductionLine:
    """A production line: all that a worker needs to make and test a batch."""

    design: Design
    allowed: Allowed
    probes: dict[float, Probes]  # by temperature
    judged_c: list[float]
    nominal_m: dict[str, Floats]  # the FDMA signals' biases at 25 °C
    seed: int
    trials: int
    draws: bool

    def __call__(self, batch: int) -> Units:
        design, size = self.design, _batch_size(self.design)
        sigmas = {
            key: rows for key, rows in draw_sigmas(design, self.seed, batch).items() if self.draws or "lot" in key
        }
        units, probes = np.arange(min(size, self.trials - batch * size)), self.probes
        if design.lots:
            numbers = sigmas[id(design.lots[0]), "lot"][units]
            probes = {at_c: unit_probes(each, design, at_c, numbers, self.allowed) for at_c, each in probes.items()}
        tested = self.test(
            {at_c: Figures(each, batch_of(design, at_c, sigmas), units) for at_c, each in probes.items()}
        )
        return tested if design.lots or batch < _ENVELOPE_BATCHES else replace(tested, pattern_m={})

    def test(self, figures: dict[float, Figures]) -> Units:
        room, probes = figures[ROOM_TEMPERATURE_C], self.probes[ROOM_TEMPERATURE_C]
        judged = [figures[temperature_c] for temperature_c in self.judged_c]
        room.over_temperature = judged
        alone = {key: value for key, value in self.allowed.items() if LIMITS[key].scope != Scope.ALL_TEMPERATURES}
        passed = {temperature_c: _passes(alone, each) for temperature_c, each in figures.items()}
        across = {key: value for key, value in self.allowed.items() if key not in alone}
        throughout = [passed[temperature_c] for temperature_c in self.judged_c]
        throughout += [reading.margin >= 0 for reading in readings(across, room)]
        bias_m = {name: np.stack([each.bias_m[name] for each in judged], axis=1) for name in self.nominal_m}
        signals = [loop.signal for loop in probes.loops if loop.signal.name in bias_m]
        kept = [loop.signal.name for loop in probes.tracked if self.design.lots]
        return Units(
            passed[ROOM_TEMPERATURE_C],
            np.all(throughout, axis=0),
            {
                name: np.nan_to_num(np.ptp(room.bias_m[name], axis=1) + room.ripple_m(name), nan=np.inf)
                for name in bias_m
            },
            residual_spreads_m(signals, self.nominal_m, room.bias_m, bias_m, probes.ripples_m or {}),
            {name: less_mean(each).astype(np.float32) for name, each in bias_m.items()},
            {name: room.bias_m[name] for name in kept},
            {name: -room.gain_db[name].min(axis=1) for name in kept},
        )


def _passes(allowed: Allowed, figures: Figures) -> Flags:
    signals = [figures.passes(signal.name) for signal in figures.signals]
    limits = [reading.margin >= 0 for reading in readings(allowed, figures)]
    return np.all([np.ones(figures.count, bool), *signals, *limits], axis=0)


def varies(scenario: Scenario, design: Design) -> bool:
    """Whether the scenario asks for units, and the design's units differ."""
    tolerance = scenario.settings.tolerance
    return bool(design.lots or (tolerance and tolerance.trials and design.has_tolerances))


def unit_count(scenario: Scenario, design: Design) -> int:
    tolerance = scenario.settings.tolerance
    return len(design.unit_names) if design.lots else tolerance.trials if tolerance else 0


def make_units(
    scenario: Scenario, design: Design, evaluations: Evaluations, workers: Workers, draws: bool = True
) -> Units:
    """The Monte Carlo's units; or, where they would all be alike, the nominal part alone.

    Without `draws`, they are a lot's units as measured, with every other stage nominal.
    """
    nominal, tolerance = evaluations[ROOM_TEMPERATURE_C], scenario.settings.tolerance
    line = _ProductionLine(
        design,
        scenario.limits.allowed,
        {temperature_c: each.probes for temperature_c, each in evaluations.items()},
        scenario.judged_temperatures_c(design),
        {
            each.loop.signal.name: each.bias_m
            for each in nominal.tracks
            if each.loop.signal.is_fdma and each.status == Status.OK
        },
        tolerance.seed if tolerance else 1,
        unit_count(scenario, design),
        draws,
    )
    if not varies(scenario, design):
        return line.test({temperature_c: each.figures for temperature_c, each in evaluations.items()})
    batches = range(-(-line.trials // _batch_size(design)))
    if design.lots:  # to send every file to another process costs more time than it saves, and as much memory again
        return Units.joined(Workers(1, workers.progress).map(f"Units of {design.name}", line, batches))
    return Units.joined(workers.map(f"Monte Carlo of {design.name}", line, batches))
