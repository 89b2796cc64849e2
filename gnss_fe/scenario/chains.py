"""A chain of stages as an RF engineer lines it up: its gain, its noise, and the place of each amplifier."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.filter_response.combinations import Cascade
from gnss_fe.filter_response.formulas import FlatGain
from gnss_fe.filter_response.front_end import Amplifier, Budget, Mixers
from gnss_fe.scenario.networks import run_response, runs
from gnss_fe.scenario.stages.base import NoisyStage, Stage

_NULL = 1e-20  # a gain below this is that of a stage that blocks


def chain_response(chain: list[Stage], outer_scale: PerUnit = 1.0) -> Cascade:
    return Cascade([run_response(run, outer_scale) for run in runs(chain)] or [FlatGain(0.0)])


def chain_budget(chain: list[Stage], outer_scale: PerUnit, frequency_hz: Floats) -> Budget:
    """Passive neighbours count as one stage, so that the mismatch between them is part of their loss."""
    parts = []
    for is_passive, run in groupby(chain, lambda stage: stage.is_passive):
        if is_passive:
            parts.append(Budget.of_passive(chain_response(list(run), outer_scale), frequency_hz))
        else:
            parts += [stage.budget(outer_scale, frequency_hz) for stage in run]
    return reduce(Budget.then, parts)


class Place(NamedTuple):
    """A stage, with the one path that leads through it: of parallel branches, its own alone."""

    stage: Stage
    ahead: list[Stage]
    through: list[Stage]  # those, and itself
    onwards: list[Stage]  # itself, and those behind it
    mixers: Mixers


def _alone(parallel: Stage, branch: list[Stage]) -> list[Stage]:
    return [parallel.model_copy(update={"branches": [branch]})] if branch else []


def places(chain: list[Stage], outer_hz: tuple[float, ...] = (), mixers: Mixers | None = None) -> Iterator[Place]:
    """In the order of the stages' numbers. A stage with no `lo` of its own sits behind the last mixer before it."""
    mixers = mixers or Mixers()
    for index, stage in enumerate(chain):
        own_hz = (*outer_hz, stage.lo_hz) if stage.lo_hz else outer_hz
        mixers, before, after = Mixers(own_hz) if stage.lo_hz else mixers, chain[:index], chain[index + 1 :]
        yield Place(stage, before, [*before, stage], [stage, *after], mixers)
        for inner in (each for branch in stage.inner_chains for each in places(branch, own_hz, mixers)):
            ahead, through, onwards = (_alone(stage, part) for part in (inner.ahead, inner.through, inner.onwards))
            yield Place(inner.stage, before + ahead, before + through, onwards + after, inner.mixers)


@dataclass(frozen=True, eq=False)
class ChainLineUp:
    chain: list[Stage]

    def budget(self, frequency_hz: Floats) -> Budget:
        return chain_budget(self.chain, 1.0, frequency_hz)

    def noise_k(self, frequency_hz: Floats, antenna_k: float, warming_k: float) -> Floats:
        noise_k = np.asarray(antenna_k)
        for run in runs(self.chain):
            budget = chain_budget(run, 1.0, frequency_hz)
            gain = budget.gain
            # A budget leaves out a FIR's shape, and an amplifier's mismatch. The noise passes both, as the signal does.
            if not all(stage.is_passive for stage in run):
                gain = np.where(gain < _NULL, gain, np.abs(run_response(run).gain(frequency_hz)) ** 2)
            noise_k = gain * (noise_k + budget.excess_k(warming_k))
        return noise_k

    @cached_property
    def amplifiers(self) -> list[Amplifier]:
        return [
            Amplifier(
                number,
                chain_response(ahead),
                chain_response(onwards),
                mixers,
                stage.input_p1db_dbm,
                stage.intercepts_dbm,
            )
            for number, (stage, ahead, _, onwards, mixers) in enumerate(places(self.chain))
            if isinstance(stage, NoisyStage) and stage.overloads
        ]
