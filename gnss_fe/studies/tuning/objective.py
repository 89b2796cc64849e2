"""What `tune` minimises: each candidate against every limit at every temperature, and then its units too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gnss_fe.analysis.optimizer import FEW_UNITS, cost_of
from gnss_fe.analysis.production.draws import unit_count, varies
from gnss_fe.arrays import Floats
from gnss_fe.metrics.catalogue import ASYMMETRY, MASKS, YIELD, Metric
from gnss_fe.metrics.checks import Allowed, readings, room, shared_room
from gnss_fe.metrics.units import Units
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.ranging_error.quadrature import TooDetailedError
from gnss_fe.studies.tuning.candidates import Batch, Candidates
from gnss_fe.studies.tuning.evaluator import Evaluator, Probed
from gnss_fe.studies.tuning.variables import Variable

# Beyond the optimiser's scale
_UNKNOWN, LOST, NO_DESIGN = 2.0, 100.0, 1000.0

_MOST_UNITS_AT_ONCE = 4096
_MORE_CAUTION_DB = 6.0
_WORST_SHARE = 0.05  # of the units; the margin is that which the others keep
_LEAST_ROOM = -3.0  # a unit beyond it would outweigh all the others
_SURE_SIGMAS = 1.645  # of the sampling errors, by which a yield must exceed its limit if that alone holds a figure back

Rooms = dict[Metric, Floats]  # each limit's least; NaN where a figure is unknown


class Assessment(NamedTuple):
    """For each candidate."""

    cost: Floats
    failing: Floats  # about what share of its units miss a limit; NaN if they were not tried
    figure: Floats  # the worst of the one that is watched; of a mask, its margin


@dataclass(frozen=True)
class Objective:
    candidates: Candidates
    evaluator: Evaluator
    watched: Metric  # whose figure is given
    minimizes: bool = False  # whether it is taken as far as the other limits allow
    waives: bool = False  # whether its own limit is set aside
    counts_misses: bool = False  # whether fewer are better than smaller ones, which leads less surely to none
    # By how much the ordinary analysis was found to be stricter than these batches, which sample a mask
    stricter: Mapping[Metric, float] = field(default_factory=dict)
    _known: dict[tuple[int, bytes], Floats] = field(default_factory=dict, init=False)

    def over(self, variables: Sequence[Variable]) -> "Objective":
        return replace(self, candidates=replace(self.candidates, variables=variables))

    def watching(self, metric: Metric) -> "Objective":
        """For the most margin."""
        return replace(self, watched=metric, minimizes=False)

    def made_stricter(self, by: Mapping[Metric, float], loses_a_signal: bool) -> "Objective":
        sums = {metric: self.stricter.get(metric, 0.0) + more for metric, more in by.items()}
        evaluator = self.evaluator
        if loses_a_signal:
            evaluator = replace(evaluator, caution_db=evaluator.caution_db + _MORE_CAUTION_DB)
        return replace(self, stricter={**self.stricter, **sums}, evaluator=evaluator)

    @cached_property
    def has_units(self) -> bool:
        """Whether the yield counts."""
        scenario, variables = self.candidates.scenario, self.candidates.variables
        is_scattered = any("tolerance" in each.targets[0].parameter.key for each in variables)
        design = self.candidates.typed([], []).designs[0]
        matters = not self.minimizes or YIELD in scenario.limits.allowed
        return matters and (varies(scenario, design) or bool(is_scattered and unit_count(scenario, design)))

    @cached_property
    def binding(self) -> Allowed:
        """The limits that a part must meet."""
        aside = (YIELD, self.watched) if self.waives else (YIELD,)
        return {key: limit for key, limit in self.candidates.scenario.limits.allowed.items() if key not in aside}

    def __call__(self, rows: Floats, units: int = 0) -> Assessment:
        """With so many `units` of each candidate whose nominal part passes."""
        units *= self.has_units
        keys = [(units, row.tobytes()) for row in rows]
        if new := {key: row for key, row in zip(keys, rows, strict=True) if key not in self._known}:
            found = np.tile([NO_DESIGN, np.nan, np.nan], (len(new), 1))
            size = max(_MOST_UNITS_AT_ONCE // max(units, 4), 1)
            for whole in self.candidates.batches(np.array(list(new.values()))):
                for batch in (whole.only(slice(start, start + size)) for start in range(0, len(whole.rows), size)):
                    try:
                        found[batch.rows] = np.transpose(self._assess(batch, units))
                    except TooDetailedError:
                        continue
            self._known.update(zip(new, found, strict=True))
        return Assessment(*np.reshape([self._known[key] for key in keys], (-1, 3)).T)

    def _assess(self, batch: Batch, units: int) -> Assessment:
        has_asymmetry = ASYMMETRY in (*self.binding, self.watched)
        probed = self.evaluator.probed(batch, has_units=self.has_units, has_asymmetry=has_asymmetry)
        cases = probed.nominal()
        rooms, figure, penalty = self._rooms(cases), self._figure(cases), _loss_penalty(cases)
        penalty += _UNKNOWN * sum(map(np.isnan, [*rooms.values(), *([figure] if self.minimizes else [])]))
        missed_by = self._missed_by(rooms) + np.zeros_like(penalty)
        failing, passes = np.full_like(penalty, np.nan), (missed_by == 0) & (penalty < LOST)
        if units and passes.any():
            nominal = {metric: own[passes] for metric, own in rooms.items()}
            failing[passes], kept = self._of_units(probed.only(passes), units, nominal)
            for metric, own in kept.items():
                rooms[metric][passes] = own
        if self.minimizes:  # the figure takes the place of the margin, and the yield need only keep to its limit
            lost, gained = np.where(failing > self._may_fail(batch, units), failing, 0.0), self._merit(figure)
        else:
            lost, gained = np.nan_to_num(failing), shared_room((key, np.fmin(own, 1)) for key, own in rooms.items())
        return Assessment(cost_of(missed_by, lost, gained) + penalty, failing, figure)

    def _rooms(self, cases: list[Units]) -> Rooms:
        least: Rooms = {}
        for each in (reading for units in cases for reading in readings(self.binding, units)):
            margin = each.margin - self.stricter.get(each.metric, 0.0)
            own = np.where(np.isneginf(margin), np.nan, room(each.metric, margin, each.allowed))
            least[each.metric] = np.minimum(least.get(each.metric, np.ones(cases[0].count)), own)
        return least

    def _missed_by(self, rooms: Rooms) -> Floats:
        """The logarithm of each ratio to a limit, so that one far out of reach does not drown the others."""
        misses = np.log1p(np.fmax(np.negative(list(rooms.values())), 0))
        total = misses.sum(axis=0)
        return (misses > 0).sum(axis=0) + total / (1 + total) if self.counts_misses else total

    def _figure(self, cases: list[Units]) -> Floats:
        metric = self.watched
        allowed: Allowed = {metric: self.candidates.scenario.limits.allowed[metric] if metric in MASKS else 0.0}
        margin = np.min([each.margin for units in cases for each in readings(allowed, units)], axis=0)
        return np.where(np.isfinite(margin), margin if metric.at_least else -margin, np.nan) * np.ones(cases[0].count)

    def _of_units(self, probed: Probed, count: int, nominal: Rooms) -> tuple[Floats, Rooms]:
        """The share that fail, and the room that most keep. What the nominal part lacks counts against no unit."""
        cases, shape = probed.produced(count), (len(probed.peak_db), -1)
        rooms = {
            metric: np.where(np.isnan(nominal[metric])[:, None], 1.0, np.fmax(own, _LEAST_ROOM).reshape(shape))
            for metric, own in self._rooms(cases).items()
        }
        of_signals = np.where(_loss_penalty(cases) > 0, _LEAST_ROOM, 1.0).reshape(shape)
        kept = {metric: np.quantile(own, _WORST_SHARE, axis=1) for metric, own in rooms.items()}
        return _smooth_share_below_zero(np.min([of_signals, *rooms.values()], axis=0)), kept

    def _may_fail(self, batch: Batch, units: int) -> float:
        share = 1 - (batch.scenario.limits.value(YIELD) or 0.0) / 100
        if units and not batch.design.lots:
            error = (share * (1 - share) * (1 / units + 1 / unit_count(batch.scenario, batch.design))) ** 0.5
            share = max(share - _SURE_SIGMAS * error, share / 2)
        return max(share, FEW_UNITS)

    def _merit(self, figure: Floats) -> Floats:
        """Between 0 and 1."""
        better = np.nan_to_num(figure if self.watched.at_least else -figure)
        return 0.5 + np.arctan(better / self._usual_size) / np.pi

    @cached_property
    def _usual_size(self) -> float:
        """Of the figure: what it is now, unless it is a level."""
        if self.watched.is_level:
            return 10.0
        now = [it.high.item() for each in self.evaluator.as_it_is.values() for _, it in self.watched.read(each.units)]
        return float(np.fmax.reduce([0.0, *now])) or 1.0


def _loss_penalty(cases: list[Units]) -> Floats:
    """For each signal that is lost, and a little for how deep it lies, which leads the search back."""
    penalty = np.zeros(cases[0].count)
    for units in cases:
        for name, gain_db in units.least_gain_db.items():
            depth_db = np.nan_to_num(units.probes.peak_db - BLOCKED_DB - gain_db).clip(0, 300)
            penalty = np.where(units.passes(name), penalty, np.maximum(penalty, LOST) + depth_db / 100)
    return penalty


def _smooth_share_below_zero(rooms: Floats) -> Floats:
    """Along each row. A count would move in steps, and tell nothing of candidates whose units all pass."""
    lower, middle = np.quantile(rooms, [0.1, 0.5], axis=1, keepdims=True)
    width = 0.7 * (middle - lower) * rooms.shape[1] ** (-1 / 3) + 1e-12
    return np.mean(0.5 - 0.5 * np.tanh(rooms / (2 * width)), axis=1)
