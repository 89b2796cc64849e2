"""What the search minimises, on the optimiser's scale.

A filter that misses a limit on a level is not worth tracking. It costs 10, plus the decibels by which it misses.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import partners, probes_for_variants
from gnss_fe.analysis.optimizer import LOSES_UNITS, cost_of
from gnss_fe.arrays import Flags, Floats, PerUnit
from gnss_fe.metrics.catalogue import ASYMMETRY, VARIATION, Metric, Scope
from gnss_fe.metrics.checks import Allowed, Reading, readings, shared_room
from gnss_fe.metrics.units import Probes, Units
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.studies.search.space import Space

_MASK_POINTS = 33
_OVER_LEVELS = 10.0
# Loss weighs more, so that a near miss keeps the signals and shows what rejection that leaves.
_LOSS_WEIGHT = 20.0
_SIGMAS = 3.0  # how far out a tolerance is tried
_USUAL_VARIATION_NS = 10.0


@dataclass(frozen=True)
class Objective:
    scenario: Scenario
    sky: Sky
    space: Space

    @cached_property
    def _ends_c(self) -> list[float]:
        """The coldest and the hottest, that with the lower frequencies first; or one, if they are the same."""
        drift = self.scenario.settings.search.drift_per_k
        temperatures_c = self.scenario.judged_temperatures_c(self.space.template)
        ends_c = sorted({min(temperatures_c), max(temperatures_c)}, reverse=drift < 0)
        return (
            ends_c if self.space.template.varies_with_temperature else ends_c[-1:]
        )  # then only the noise differs, and is worst when hot

    @cached_property
    def _probes(self) -> Probes:
        scenario, search = self.scenario, self.scenario.settings.search
        rest = Design("", [*search.before, *search.after])
        carriers_hz = np.concatenate([loop.signal.carriers_hz for loop in scenario.loops])
        return probes_for_variants(
            scenario,
            self.space.template,
            {},
            sky=self.sky,
            peak_db=float(np.nan_to_num(rest.response().gain_db(carriers_hz)).max()),
            masks_hz=[(mask.span, np.linspace(*mask.span, _MASK_POINTS)) for mask in scenario.limits.rejection],
            blocking_hz=[(mask.span, None) for mask in scenario.limits.blocking],
            amplified_hz=carriers_hz if rest.amplifies else None,
        )

    @cached_property
    def _partners(self) -> list[Units]:
        return partners(self.scenario)

    @cached_property
    def _allowed(self) -> Allowed:
        return self.scenario.limits.allowed

    def _units(self, rows: Floats, temperature_c: float, scale: float = 1.0, width: float = 1.0) -> Units:
        asymmetry = self.space.asymmetries(rows) if ASYMMETRY in self._allowed else {}
        probes = replace(self._probes, asymmetry=asymmetry, warming_k=temperature_c - ROOM_TEMPERATURE_C)
        batch = self.space.template.batch(temperature_c, self.space.table(rows, scale, width))
        return Units(probes, batch, np.arange(len(rows))).paired(self._partners)

    def _nominal(self, rows: Floats) -> list[Units]:
        ends = [self._units(rows, temperature_c) for temperature_c in self._ends_c]
        for units in ends:
            units.over_temperature = ends
        return ends

    def __call__(self, rows: Floats, to_beat: PerUnit = np.inf) -> Floats:
        """A row whose levels alone leave too little margin `to_beat` a cost is not tracked either."""
        levels = {metric: limit for metric, limit in self._allowed.items() if metric.is_quick}
        short_db, ends = np.zeros(len(rows)), self._nominal(rows)
        rooms: list[tuple[Metric, Floats]] = [(metric, np.ones(len(rows))) for metric in self._allowed]  # at best
        for units in ends:
            for gain_db in units.least_gain_db.values():
                short_db += _LOSS_WEIGHT * np.maximum(units.probes.peak_db - BLOCKED_DB - gain_db, 0)
            for reading in readings(levels, units):
                short_db += (1 if reading.metric.at_least else _LOSS_WEIGHT) * np.maximum(-reading.margin, 0)
                rooms.append((reading.metric, reading.room))
        costs = _OVER_LEVELS + short_db
        fits = (short_db == 0) & (LOSES_UNITS * (1 - shared_room(rooms)) < to_beat)
        if fits.mean() > 0.7:  # to track the few others costs less than to start again
            return np.where(fits, self._within_levels(rows, ends), costs)
        if fits.any():
            costs[fits] = self._within_levels(rows[fits], self._nominal(rows[fits]))
        return costs

    def _within_levels(self, rows: Floats, ends: list[Units]) -> Floats:
        by_end = [list(readings(self._allowed, units)) for units in ends]
        rooms = [(reading.metric, reading.room) for own in by_end for reading in own]
        room = shared_room(rooms) * np.ones(len(rows))
        if not self.scenario.fdma_names and VARIATION not in self._allowed:  # it is what the ranking goes by
            variation_ns = np.max([value.high for _, value in VARIATION.read(ends[0])], axis=0)
            room /= 1 + np.nan_to_num(variation_ns, nan=1e6) / _USUAL_VARIATION_NS
        least = np.min([np.ones(len(rows)), *(own for _, own in rooms)], axis=0)
        failing = np.zeros(len(rows))
        if (passes := least >= 0).any():
            failing[passes] = self._failing(rows[passes], [_margins(own, passes) for own in by_end])
        return cost_of(np.maximum(-least, 0), failing, room)

    def _failing(self, rows: Floats, margins: list[Floats]) -> Floats:
        """About what share of units miss a limit: each margin, against how far ±3σ of each tolerance cuts into it."""
        from scipy.special import ndtr

        search, total = self.scenario.settings.search, np.zeros(len(rows))
        shift, growth = _SIGMAS * search.center_tolerance, _SIGMAS * search.width_tolerance
        if not (shift or growth) or not len(margins[0]):
            return total
        for side, at_c, margin in ((-1, self._ends_c[0], margins[0]), (1, self._ends_c[-1], margins[-1])):
            shifted = [(1 + side * shift, 1.0)] if shift else []
            widened = [(1.0, 1 - growth), (1.0, 1 + growth)] if growth else []
            cuts = [margin - self._least_margins(rows, at_c, corners) for corners in (shifted, widened) if corners]
            total += ndtr(-_SIGMAS * margin / (np.linalg.norm(np.maximum(cuts, 0), axis=0) + 1e-12)).sum(axis=0)
        return 1 - np.exp(-total)

    def _least_margins(self, rows: Floats, temperature_c: float, corners: list[tuple[float, float]]) -> Floats:
        units = (self._units(rows, temperature_c, scale, width) for scale, width in corners)
        return np.min([_margins(readings(self._allowed, each)) for each in units], axis=0)


def _margins(found: Iterable[Reading], chosen: Flags | slice = slice(None)) -> Floats:
    """(readings, rows), of the limits that one temperature decides."""
    own = [each.margin[chosen] for each in found if each.metric.scope == Scope.EACH_TEMPERATURE]
    return np.maximum(own, -1e6)
