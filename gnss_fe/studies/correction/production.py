"""A design's units at all temperatures, as an equalizer that they share would meet them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluations
from gnss_fe.analysis.production.lot import check_coverage
from gnss_fe.analysis.production.monte_carlo import make_units, seed_of, unit_count, varies
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.metrics.catalogue import YIELD
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C

_MOST_UNITS = 500
_USUAL_YIELD_PERCENT = 95.0


@dataclass(frozen=True)
class Departures:
    departure_m: dict[str, Floats]  # by FDMA signal, from the nominal part at 25 °C: (units, temperatures, channels)
    detuning: Floats  # of each unit's all-pass, as a share of its frequencies
    wanted_yield: float

    def spreads_m(self, nominal_m: Mapping[str, Floats], per_detuning_m: Mapping[str, Floats] | None = None) -> Floats:
        """Each unit's worst spread, (trials, units), for equalized nominal biases of shape (trials, channels)."""
        worst_m = np.zeros(1)
        for name, bias_m in nominal_m.items():
            units_m = bias_m[:, None, None] + self.departure_m[name]
            if per_detuning_m:
                units_m += per_detuning_m[name][:, None, None] * self.detuning[:, None, None]
            worst_m = np.maximum(worst_m, np.nan_to_num(np.ptp(units_m, axis=3).max(axis=2), nan=np.inf))
        return worst_m


def production(
    scenario: Scenario, design: Design, evaluations: Evaluations, allpass_tolerance: float
) -> Departures | None:
    """None if the units, and their equalizers, would all be alike."""
    if not (varies(scenario, design) or (allpass_tolerance and unit_count(scenario, design))):
        return None
    check_coverage(scenario, design)
    count, seed = len(design.unit_names) or _MOST_UNITS, seed_of(scenario)
    # Other units than those of the proof, which would flatter a fit to its own; but a lot has no others.
    drawing = scenario.with_tolerance(trials=_MOST_UNITS, seed=(seed + 1) % 2**63)
    nominal = evaluations[ROOM_TEMPERATURE_C].units
    patterns_m = make_units(drawing, design, evaluations, Workers()).pattern_m
    wanted_percent = scenario.limits.value(YIELD) or _USUAL_YIELD_PERCENT
    return Departures(
        {
            signal.name: np.broadcast_to(own.values - nominal.tracked_m(signal), (count, *own.values.shape[1:]))
            for signal in nominal.signals
            if (own := patterns_m.get(signal.name))
        },
        allpass_tolerance * np.random.default_rng(seed).standard_normal(count),
        # Half of what may fail is left for the other band, and for the error of this sample.
        (100 + wanted_percent) / 200,
    )
