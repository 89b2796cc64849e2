"""What the search minimises. From the best filters to the worst, the cost lies in these ranges:

0 to 0.5    all but a thousandth of the units pass; lower where the limits share more margin
0.5 to 1    the nominal part passes; lower where fewer units fail
1 to 2      it misses a limit on what is tracked
10 and up   it misses a limit on a level, by the decibels beyond that; it is not worth tracking
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import reference_biases_m, reference_ripples_m
from gnss_fe.arrays import Flags, Floats
from gnss_fe.filter_response.response import Span
from gnss_fe.metrics.catalogue import LIMITS, Scope
from gnss_fe.metrics.checks import Allowed, Reading, readings, shared_room
from gnss_fe.metrics.figures import Figures, Probes
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.studies.search.space import Space

_MASK_POINTS = 33
_OVER_LEVELS = 10.0
# Loss weighs more, so that a near miss keeps the signals and shows what rejection that leaves.
_LOSS_WEIGHT = 20.0
_SIGMAS = 3.0  # how far out a tolerance is tried
_FEW_UNITS = 1e-3
_USUAL_VARIATION_NS = 10.0


@dataclass(frozen=True)
class Objective:
    scenario: Scenario
    sky: Sky
    space: Space

    @cached_property
    def _drifts(self) -> list[float]:
        """The scale of the frequencies at the coldest and the hottest, ascending; one, if they are the same."""
        settings = self.scenario.settings
        temperatures_c = np.array((settings.tolerance and settings.tolerance.temperatures_c) or [ROOM_TEMPERATURE_C])
        scales = 1 + settings.search.drift_per_k * (temperatures_c - ROOM_TEMPERATURE_C)
        return sorted({float(scales.min()), float(scales.max())})

    @cached_property
    def _reference_ripples_m(self) -> dict[str, float] | None:
        return reference_ripples_m(self.scenario)

    def _figures(self, rows: Floats, scale: float, width: float = 1.0) -> Figures:
        loops, limits = self.scenario.loops, self.scenario.limits
        masks_hz: list[tuple[Span, Floats | None]] = [
            (mask.span, np.linspace(*mask.span, _MASK_POINTS)) for mask in limits.rejection
        ]
        asymmetry = self.space.asymmetries(rows) if "delay_asymmetry" in limits.allowed else {}
        reference_m, ripples_m = reference_biases_m(self.scenario), self._reference_ripples_m
        probes = Probes(
            loops, loops, 0.0, masks_hz, asymmetry, self.sky, 0.0, reference_m, reference_ripples_m=ripples_m
        )
        return Figures(probes, self.space.batch(self.space.moved(rows, scale, width)), np.arange(len(rows)))

    def _nominal(self, rows: Floats) -> list[Figures]:
        ends = [self._figures(rows, scale) for scale in self._drifts]
        for figures in ends:
            figures.over_temperature = ends
        return ends

    def __call__(self, rows: Floats) -> Floats:
        allowed = self.scenario.limits.allowed
        levels = {key: value for key, value in allowed.items() if LIMITS[key].is_level}
        short_db = np.zeros(len(rows))
        for figures in self._nominal(rows):
            for gain_db in figures.gain_db.values():
                short_db += _LOSS_WEIGHT * np.maximum(-BLOCKED_DB - gain_db.min(axis=1), 0)
            for reading in readings(levels, figures):
                short_db += (1 if LIMITS[reading.limit].at_least else _LOSS_WEIGHT) * np.maximum(-reading.margin, 0)
        costs = _OVER_LEVELS + short_db
        if (fits := short_db == 0).any():
            costs[fits] = self._within_levels(rows[fits], allowed)
        return costs

    def _within_levels(self, rows: Floats, allowed: Allowed) -> Floats:
        ends = self._nominal(rows)
        by_end = [list(readings(allowed, figures)) for figures in ends]
        found = [reading for own in by_end for reading in own]
        room = shared_room(found) * np.ones(len(rows))
        if not self.scenario.fdma_names and "delay_variation" not in allowed:  # it is what the ranking goes by
            variation_ns = np.max([value for _, value in LIMITS["delay_variation"].figure(ends[0])], axis=0)
            room /= 1 + np.nan_to_num(variation_ns, nan=1e6) / _USUAL_VARIATION_NS
        least = np.min([np.ones(len(rows)), *(reading.room for reading in found)], axis=0)
        failing = np.zeros(len(rows))
        if (passes := least >= 0).any():
            failing[passes] = self._failing(rows[passes], allowed, [_margins(own, passes) for own in by_end])
        # In decades, so that the last few per cent still steer the search.
        decades = np.log(np.clip(failing, _FEW_UNITS, 0.999)) / np.log(_FEW_UNITS)
        missing = 2 - 1 / (1 - np.minimum(least, 0))
        return np.select([~passes, failing > _FEW_UNITS], [missing, 1 - 0.5 * decades], 0.5 * (1 - room))

    def _failing(self, rows: Floats, allowed: Allowed, margins: list[Floats]) -> Floats:
        """About what share of units miss a limit: each margin, against how far ±3σ of each tolerance cuts into it."""
        from scipy.special import ndtr

        search = self.scenario.settings.search
        shift, growth = _SIGMAS * search.center_tolerance, _SIGMAS * search.width_tolerance
        if not (shift or growth) or not len(margins[0]):
            return np.zeros(len(rows))
        total = np.zeros(len(rows))
        for side, scale, margin in ((-1, self._drifts[0], margins[0]), (1, self._drifts[-1], margins[-1])):
            corners = [(scale * (1 + side * shift), 1.0)] * bool(shift)
            corners += [(scale, 1 - growth), (scale, 1 + growth)] * bool(growth)
            cuts = [np.maximum(margin - _margins(readings(allowed, self._figures(rows, *each))), 0) for each in corners]
            squares = [cuts[0] ** 2] * bool(shift) + ([np.maximum(*cuts[-2:]) ** 2] if growth else [])
            total += ndtr(-_SIGMAS * margin / (np.sqrt(sum(squares)) + 1e-12)).sum(axis=0)
        return 1 - np.exp(-total)


def _margins(found: Iterable[Reading], chosen: Flags | slice = slice(None)) -> Floats:
    """(readings, rows), of the limits that one temperature decides."""
    own = [each.margin[chosen] for each in found if LIMITS[each.limit].scope == Scope.EACH_TEMPERATURE]
    return np.maximum(own, -1e6)
