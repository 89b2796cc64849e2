"""A batch of candidates as units that figures can be read from: their nominal parts, or their production."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gnss_fe.analysis.decide import forms
from gnss_fe.analysis.evaluate.evaluation import (
    Evaluations,
    asymmetries,
    evaluate_reference,
    evaluate_temperatures,
    partners,
    probes_for_variants,
    span_of_interest,
)
from gnss_fe.analysis.production.draws import extreme_units, seed_of, varying_partner
from gnss_fe.arrays import Flags, Floats, Integers
from gnss_fe.filter_response.front_end import View
from gnss_fe.metrics.units import Probes, Units
from gnss_fe.position.solutions import Sky
from gnss_fe.scenario.design import Design, ValueTable
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.studies.tuning.candidates import Batch
from gnss_fe.studies.tuning.fitting_units import fitted_numbers, units_table

_MASK_POINTS, _PEAK_POINTS, _FAR_POINTS = 97, 64, 384
_FALLEN_DB = 3.0  # a peak so much lower than the design's own may have moved away


class Probed(NamedTuple):
    """A batch, and where it is sampled."""

    batch: Batch
    probes: Mapping[float, Probes]  # by temperature
    peak_db: Floats  # of each candidate

    def only(self, kept: Flags) -> "Probed":
        return Probed(self.batch.only(kept), self.probes, self.peak_db[kept])

    def nominal(self) -> list[Units]:
        """At each temperature: as typed, and in each form of the filters that do not give theirs."""
        batch = self.batch
        designs = [batch.design, *(each for *_, each in forms.variants(batch.scenario, batch.design))]
        others = partners(batch.scenario)
        return [units for design in designs for units in self._units(design, batch.table, self.peak_db, others)]

    def produced(self, count: int) -> list[Units]:
        """At each temperature, so many units of each candidate in turn; or those of its lot."""
        batch = self.batch
        if batch.design.lots and not batch.design.scattered:
            count = len(fitted_numbers(batch.design))
        table = units_table(batch, count, seed_of(batch.scenario))
        return self._units(batch.design, table, self.peak_db.repeat(count), list(self._partners(count)))

    def _units(self, design: Design, table: ValueTable, peak_db: Floats, others: list[Units]) -> list[Units]:
        ends = [
            Units(replace(probes, peak_db=peak_db), design.batch(at_c, table), np.arange(len(peak_db))).paired(others)
            for at_c, probes in self.probes.items()
        ]
        for units in ends:
            units.over_temperature = ends
        return ends

    def _partners(self, count: int) -> Iterator[Units]:
        scenario, rows = self.batch.scenario, self.batch.rows
        if not (other := varying_partner(scenario, self.batch.design)):
            yield from partners(scenario)
            return
        alike = Batch(rows, replace(scenario, designs=[other]), {}, {})
        table, evaluated = units_table(alike, count, seed_of(scenario), is_partner=True), evaluate_reference(scenario)
        for at_c in scenario.judged_temperatures_c(other):
            yield Units(evaluated[at_c].probes, other.batch(at_c, table), np.arange(len(rows) * count))


@dataclass
class Evaluator:
    """It learns where to sample from the design as it is."""

    scenario: Scenario
    design: Design
    sky: Sky
    caution_db: float = 0.1  # by which a peak may lie above its samples

    @cached_property
    def as_it_is(self) -> Evaluations:
        return evaluate_temperatures(self.scenario, self.design, self.sky)

    @cached_property
    def _peak_grid_hz(self) -> Floats:
        around_hz = np.linspace(*span_of_interest(self.scenario, [self.design]), _PEAK_POINTS)
        return np.concatenate([around_hz, *(loop.signal.carriers_hz[[0, -1]] for loop in self.scenario.loops)])

    def probed(self, batch: Batch, *, has_units: bool, has_asymmetry: bool) -> Probed:
        scenario, design = batch.scenario, batch.design
        extremes = extreme_units(design) if has_units else {}
        asymmetry = asymmetries(design, scenario.loops) if has_asymmetry else {}
        shared = probes_for_variants(scenario, design, extremes, sky=self.sky, asymmetry=asymmetry)
        probes = {at_c: self._with_masks(shared, at_c) for at_c in scenario.judged_temperatures_c(design)}
        return Probed(batch, probes, self._peak_db(batch, next(iter(probes))) + self.caution_db)

    def _peak_db(self, batch: Batch, at_c: float) -> Floats:
        """It tells whether a signal is blocked."""

        def highest_db(numbers: Integers, grid_hz: Floats) -> Floats:
            gain_db = batch.design.batch(at_c, batch.table)(numbers, View.NOMINAL).gain_db(grid_hz)
            return np.asarray(np.fmax.reduce(gain_db, axis=-1) * np.ones(len(numbers)))

        near_hz = self._peak_grid_hz
        peak_db = highest_db(np.arange(len(batch.rows)), near_hz)
        fallen = np.flatnonzero(peak_db < self.as_it_is[ROOM_TEMPERATURE_C].probes.peak_db - _FALLEN_DB)
        if len(fallen):
            far_hz = np.geomspace(near_hz.min() / 2, 2 * near_hz.max(), _FAR_POINTS)
            peak_db[fallen] = np.fmax(peak_db[fallen], highest_db(fallen, far_hz))
        return peak_db

    def _with_masks(self, shared: Probes, at_c: float) -> Probes:
        """They are sampled evenly, and where the design as it is was weakest."""
        like = self.as_it_is.get(at_c, next(iter(self.as_it_is.values()))).probes
        passes_all = len(like.tracked) == len(shared.tracked)
        return replace(
            shared,
            masks_hz=[
                (span, at_hz if at_hz is None else np.append(np.linspace(*span, _MASK_POINTS), at_hz[-1]))
                for span, at_hz in like.masks_hz
            ],
            blocking_hz=[(span, at_hz if passes_all else None) for span, at_hz in like.blocking_hz],
            amplified_hz=like.amplified_hz,
            warming_k=at_c - ROOM_TEMPERATURE_C,
        )
