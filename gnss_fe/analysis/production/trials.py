"""What would raise a yield. Each change is made, and tried on the very units that the yield is of."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np

from gnss_fe.analysis.production.draws import Change, Place
from gnss_fe.analysis.production.monte_carlo import End, ProductionLine, Tested
from gnss_fe.analysis.rows import Centering, Loss, Tightening
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.ranging_error.biases import less_mean
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.paths import stage_prefixes
from gnss_fe.scenario.stages.base import SCALE
from gnss_fe.scenario.stages.coupled import COUPLING, TUNING

_MOST_TRIED = 8  # tolerances; a circuit can have hundreds
_PILOT_UNITS = 2000  # of more, these choose what is worth trying on them all
_MOST_PROVED = 3
_SHIFTS = (1.0, 2.0, 3.0, 5.0)  # in sigmas
_LEAST_CORRELATION = 0.3
_ROOMS = (-3.0, 1.0)  # beyond these, one unit would outweigh all the others


class _Tolerance(NamedTuple):
    """One key of a stage, and what it scatters."""

    end: End
    number: int
    parameters: list[Parameter]
    sigmas: Floats  # (units, parameters)

    def path(self, key: str) -> str:
        return f"{stage_prefixes(self.end.draws.design, self.number)[0]}.{key}"


class _Move(NamedTuple):
    """Nominal values that are shifted together, by the same share, and how the units' margins follow that."""

    tolerance: _Tolerance
    parameters: list[Parameter]
    pull: float

    @property
    def share(self) -> float:
        """Of a tuning, for each sigma of the shift."""
        return float(np.mean([each.sigma / (each.value or 1.0) for each in self.parameters]))

    def changes(self, sigmas: float) -> dict[Place, Change]:
        is_one = not self.parameters[1:]
        own = [(it, sigmas if is_one else sigmas * self.share * (it.value or 0.0) / it.sigma) for it in self.parameters]
        return {(self.tolerance.number, each.key): _moved(each, shift)[1] for each, shift in own}


def _moves(tolerances: list[_Tolerance], rooms: Floats) -> Iterator[_Move]:
    """One screw of a coupled filter would spoil its match, so its resonators move all together or not at all."""
    singles = [
        _Move(each, [parameter], pull)
        for each in tolerances
        for parameter, pull in zip(each.parameters, less_mean(rooms) @ each.sigmas, strict=True)
    ]
    yield from (each for each in singles if each.parameters[0].group not in (TUNING, COUPLING))
    tunings = (each for each in singles if each.parameters[0].group == TUNING)
    for number, group in groupby(tunings, lambda each: each.tolerance.number):
        own = list(group)
        stage = own[0].tolerance.end.draws.design.stages[number]
        if len(own) == sum(each.group == TUNING for each in stage.parameters.values()):
            move = _Move(own[0].tolerance, [each.parameters[0] for each in own], 0.0)
            yield move._replace(pull=sum(each.pull * move.share / each.share for each in own))


@dataclass(frozen=True)
class Trials:
    line: ProductionLine
    units: Tested
    workers: Workers

    def _tolerances(self) -> Iterator[_Tolerance]:
        line = self.line
        for end in line.ends:
            drawn = [end.draws.sigmas(batch, line.batch_size) for batch in line.batches]
            for (number, _), parameters in end.draws.design.scattered.items():
                sigmas = np.block([[own[number, each.key] for each in parameters] for own in drawn])
                yield _Tolerance(end, number, parameters, sigmas[: line.trials])

    def _yield_with(self, end: End, changes: Mapping[Place, Change], count: int) -> float | None:
        """Of the first units; None unless it gains more of them than chance would explain."""
        changed = replace(end, draws=replace(end.draws, changes=changes))
        line = replace(self.line, other=changed) if end is self.line.other else replace(self.line, own=changed)
        after = replace(line, trials=count).run(f"Trying a change to {end.draws.design.name}", self.workers)
        gains = after.passed_throughout.low - self.units.passed_throughout.low[:count]
        is_gain = gains.sum() > 2 * np.sum(gains < 0) ** 0.5
        return after.passed_throughout.mean().figure(at_least=True) if is_gain else None

    @property
    def _pilot_count(self) -> int:
        return min(self.line.trials, _PILOT_UNITS)

    def _halved(self, tolerances: list[_Tolerance], count: int) -> list[tuple[_Tolerance, float]]:
        """Those that gain, the best first."""
        found = []
        for each in tolerances:
            changes = {(each.number, own.key): Change(scatter=0.5) for own in each.parameters}
            if (share := self._yield_with(each.end, changes, count)) is not None:
                found.append((each, share))
        return sorted(found, key=lambda pair: -pair[1])

    def tighten(self) -> list[Tightening]:
        """Best first. Of many tolerances, those are tried that lie furthest out in the units that fail."""
        failed = self.units.passed_throughout.low == 0
        if not failed.any():
            return []
        suspects = sorted(self._tolerances(), key=lambda each: -(each.sigmas[failed] ** 2 - 1).mean(axis=0).sum())
        found = self._halved(suspects[:_MOST_TRIED], self._pilot_count)
        if self._pilot_count < self.line.trials:
            found = self._halved([each for each, _ in found[:_MOST_PROVED]] or suspects[:1], self.line.trials)
        return [_tightening(*each) for each in found]

    def center(self, is_near: bool) -> Centering | None:
        """The best move of the one nominal value that the units' margins follow most closely.

        Where the nominal part passes, the best `is_near`, and a first step that gains nothing is the last.
        """
        rooms = np.clip(self.units.rooms, *_ROOMS)
        own = [each for each in self._tolerances() if each.end is self.line.own]
        if not np.ptp(rooms) or not (move := max(_moves(own, rooms), key=lambda each: abs(each.pull), default=None)):
            return None
        pull = move.pull
        if is_near and abs(pull) < _LEAST_CORRELATION * len(rooms) * rooms.std():
            return None  # as many fail on either side
        # A shift is not worth trying if even twice the present slope would bring no unit within the limits.
        slope, shifts = pull / len(rooms), np.sign(pull) * np.array(_SHIFTS)
        worth = [each for each in shifts if np.mean(rooms + 2 * each * slope >= 0) > np.mean(rooms >= 0)]
        return self._best_shift(move, worth, is_near)

    def _best_shift(self, move: _Move, shifts: list[float], is_near: bool) -> Centering | None:
        def yield_at(shift: float, count: int) -> float | None:
            return self._yield_with(move.tolerance.end, move.changes(shift), count)

        best, best_share = 0.0, None
        for shift in shifts:
            share = yield_at(shift, self._pilot_count)
            if share is not None and share > (best_share or 0.0):
                best, best_share = shift, share
            elif best or is_near:
                break
        if best and self._pilot_count < self.line.trials:
            best_share = yield_at(best, self.line.trials)
        return None if best_share is None else _centering(move, best, best_share)


def _moved(parameter: Parameter, sigmas: float) -> tuple[float, Change]:
    """A value as it will be printed, and the units about it. A tolerance is a share, unless it is in decibels."""
    old, value = parameter.value or 0.0, float(f"{parameter.at_sigmas(np.array(sigmas)):.6g}")
    scatter = value / old if old and not parameter.quantity.is_in_decibels else 1.0
    return value, Change(scatter, (value - old) / parameter.sigma)


def _centering(move: _Move, sigmas: float, share: float) -> Centering:
    tolerance, (parameter, *others), _ = move
    value = 1 + sigmas * move.share if others else _moved(parameter, sigmas)[0]
    if others or parameter.key == SCALE:
        return Centering(tolerance.path("center"), None, round(1e6 * (value - 1)), share)
    return Centering(tolerance.path(parameter.key), parameter.quantity.show(value), None, share)


def _tightening(tolerance: _Tolerance, share: float) -> Tightening:
    first = tolerance.parameters[0]
    name = (
        "center" if first.key == SCALE else first.group if tolerance.parameters[1:] or "." in first.key else first.key
    )
    key = first.tolerance.key if first.source == first.key else first.source
    quantity = first.tolerance.quantity
    size = 1.0 if quantity.is_in_decibels else abs(first.value or 0.0)
    halved = quantity.show(first.sigma / 2 / size) if size else None
    if first.key == SCALE:
        halved = f"{1e6 * first.sigma / 2:.6g} ppm"
    design = tolerance.end.draws.design.name
    halved_hz = first.sigma / 2 if first.group == TUNING else None
    return Tightening(tolerance.path(name), share, design, tolerance.path(key), halved, halved_hz)


def losses(units: Tested) -> list[Loss]:
    """The worst first. A unit may miss several limits."""
    found = [Loss(metric.key, cast(float, missed.mean().figure())) for metric, missed in units.missed.items()]
    return sorted(found, key=lambda row: -row.share)
