"""A design's units at all temperatures, as an equalizer that they share would meet them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluations, on_common_data
from gnss_fe.analysis.production.draws import extreme_units, seed_of, unit_count, varies
from gnss_fe.analysis.production.lot import check_coverage
from gnss_fe.analysis.production.monte_carlo import make_units
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.metrics.catalogue import YIELD
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.studies.correction.aims import Match

Key = tuple[str, bool]  # as `Case.key`

_MOST_UNITS = 500
_USUAL_YIELD_PERCENT = 95.0


@dataclass(frozen=True)
class Departures:
    departure_m: dict[Key, Floats]  # of each case's error, from the nominal at 25 °C: (units, temperatures, channels)
    detuning: Floats  # of each unit's all-pass, as a share of its frequencies
    wanted_yield: float

    def spreads_m(self, nominal_m: Mapping[Key, Floats], per_detuning_m: Mapping[Key, Floats] | None = None) -> Floats:
        """Each unit's worst spread, (trials, units), for equalized nominal biases of shape (trials, channels)."""
        worst_m = np.zeros(1)
        for name, bias_m in nominal_m.items():
            units_m = bias_m[:, None, None] + self.departure_m[name]
            if per_detuning_m:
                units_m += per_detuning_m[name][:, None, None] * self.detuning[:, None, None]
            worst_m = np.maximum(worst_m, np.nan_to_num(np.ptp(units_m, axis=3).max(axis=2), nan=np.inf))
        return worst_m


def production(
    scenario: Scenario,
    design: Design,
    evaluations: Evaluations,
    allpass_tolerance: float,
    match: Match | None,
    limit_m: float,
) -> Departures | None:
    """None if the units, and their equalizers, would all be alike."""
    if not (varies(scenario, design) or (allpass_tolerance and unit_count(scenario, design))):
        return None
    check_coverage(scenario, design)
    count, seed = len(design.unit_names) or _MOST_UNITS, seed_of(scenario)
    # Other units than those of the proof, which would flatter a fit to its own; but a lot has no others.
    own_m = _departures_m(scenario, design, evaluations, seed + 1, count)
    found_m = {(name, False): each for name, each in own_m.items()}
    if match and scenario.reference:
        others = on_common_data(scenario, scenario.reference, match.evaluations, extreme_units(scenario.reference))
        others_m = _departures_m(scenario, scenario.reference, others, seed + 2, count)
        for name in own_m.keys() & others_m.keys():
            apart_m = own_m[name][:, :, None] - np.roll(others_m[name], 1, axis=0)[:, None]
            found_m[name, True] = limit_m / match.limit_m * apart_m.reshape(count, -1, apart_m.shape[-1])
    wanted_percent = scenario.limits.value(YIELD) or _USUAL_YIELD_PERCENT
    detuning = allpass_tolerance * np.random.default_rng(seed).standard_normal(count)
    # Half of what may fail is left for the other band, and for the error of this sample.
    return Departures(found_m, detuning, (100 + wanted_percent) / 200)


def _departures_m(
    scenario: Scenario, design: Design, evaluations: Evaluations, seed: int, count: int
) -> dict[str, Floats]:
    drawing = scenario.with_tolerance(trials=_MOST_UNITS, seed=seed % 2**63)
    nominal = evaluations[ROOM_TEMPERATURE_C].units
    patterns_m = make_units(drawing, design, evaluations, Workers()).pattern_m
    return {
        signal.name: (own.values - nominal.tracked_m(signal))[np.arange(count) % len(own.values)]
        for signal in nominal.signals
        if (own := patterns_m.get(signal.name))
    }
