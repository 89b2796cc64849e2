"""What an equalizer aims at: a flat bias across the channels, and in a pair the reference's bias too."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluations, evaluate_reference
from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.filter_response.response import Response
from gnss_fe.metrics.catalogue import DIFFERENTIAL, SPREAD
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.signals import Signal


class Case(NamedTuple):
    """One signal through one response. Its error is the bias less a target, weighted so that one limit serves all."""

    response: Response
    loop: Loop
    target_m: PerUnit = 0.0
    weight: float = 1.0
    of_pair: bool = False

    @property
    def key(self) -> tuple[str, bool]:
        return self.loop.signal.name, self.of_pair


@dataclass(frozen=True)
class Match:
    """The reference, as what a design is to resemble."""

    evaluations: Evaluations
    judged_c: list[float]
    limit_m: float  # on the differential spread
    share: float  # of its delay's shape that can be copied within both limits

    def bias_m(self, signal: Signal, temperature_c: float) -> Floats:
        return self.evaluations[temperature_c].units.tracked_m(signal)[0]


def match_for(scenario: Scenario, design: Design, own_limit_m: float) -> Match | None:
    """None where there is nothing to match, or where that would break the design's own limit and none asks for it."""
    other = scenario.other_end(design)
    if not (other and other.has_curve and scenario.fdma_names):
        return None
    evaluations, given_m = evaluate_reference(scenario), scenario.limits.value(DIFFERENTIAL)
    spreads_m = [value.high for each in evaluations.values() for _, value in SPREAD.read(each.units)]
    limit_m, widest_m = given_m or scenario.limits.spread_m, np.max(spreads_m)
    if np.isnan(widest_m) or (widest_m > own_limit_m and not given_m):
        return None
    share = 1.0 if widest_m <= own_limit_m else own_limit_m / (own_limit_m + limit_m)
    return Match(evaluations, scenario.judged_temperatures_c(other), limit_m, share)


def cases(
    responses: list[Response], loops: list[Loop], limit_m: float, match: Match | None, others_c: list[float]
) -> Iterator[Case]:
    for response, loop in product(responses, loops):
        yield Case(response, loop)
        for at_c in others_c:
            if match:
                yield Case(response, loop, match.bias_m(loop.signal, at_c), limit_m / match.limit_m, of_pair=True)


def ends_c(judged_c: list[float]) -> list[float]:
    """The coldest and the hottest stand for the temperatures between."""
    return sorted({min(judged_c), max(judged_c)} | ({ROOM_TEMPERATURE_C} & {*judged_c}))
