"""Reasons to distrust a measured stage's data at the signals."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from gnss_fe.filter_response.measured.trace_quality import NEGATIVE_DELAY
from gnss_fe.filter_response.response import Span
from gnss_fe.findings import Finding
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.stages.base import Surroundings
from gnss_fe.scenario.stages.lot import LotParts
from gnss_fe.scenario.stages.part import Part

_SPREAD_OF_NOISE = 5.0  # in σ: fourteen channels seldom spread further
_COARSEST_STEP_HZ = 10e6  # for a signal with one carrier
_COARSEST_STEP_CHANNELS = 13  # a longer step leaves at most one point among GLONASS's channels


class Need(NamedTuple):
    """What a signal asks of a stage's files."""

    loop: Loop
    span: Span  # at the stage's own frequencies
    coarsest_step_hz: float

    @classmethod
    def of(cls, loop: Loop, lo_hz: float) -> "Need":
        span = Span(*sorted(abs(edge_hz - lo_hz) for edge_hz in loop.main_lobes))
        return cls(loop, span, _COARSEST_STEP_CHANNELS * loop.signal.channel_spacing_hz or _COARSEST_STEP_HZ)


def doubts_of_part(part: Part, needs: list[Need], around: Surroundings) -> Iterator[Finding]:
    """Noise is a doubt where it could turn the verdict."""
    yield from part.doubts
    for loop, noise_m in _noises_m(part, needs):
        if noise_m > around.limit_m / 10 and abs(around.margins_m[loop]) < _SPREAD_OF_NOISE * noise_m:
            yield Finding("trace-noisy", file=part.path.name, **_noise(part, loop, noise_m))
    yield from _too_coarse(part, needs)


def doubts_of_lot(lot: LotParts, needs: list[Need], limit_m: float) -> Iterator[Finding]:
    """One for each kind of doubt, however many files share it, at whichever temperatures."""
    kinds: dict[tuple[str, str], dict[str, Finding]] = {}
    noisy: dict[str, tuple[Loop, float]] = {}
    for name, part in lot.files.items():
        for doubt in (*part.doubts, *_too_coarse(part, needs)):
            # A reader words its own doubts, which are alike but for their numbers.
            kinds.setdefault((doubt.code, re.sub(r"[-\d.,\s]+", " ", doubt.facts.get("doubt", ""))), {})[name] = doubt
        worst = max(_noises_m(part, needs), key=lambda each: each[1], default=None)
        if worst and worst[1] > limit_m / 10:  # at any margin, as it looks like scatter between the units
            noisy[name] = worst
    for doubts in kinds.values():
        first, *others = doubts
        doubt = Finding(doubts[first].code, **doubts[first].facts | {"file": first})
        yield Finding("units-doubtful", doubt=doubt, others=others) if others else doubt
    if noisy:
        name = max(noisy, key=lambda each: noisy[each][1])
        yield Finding(
            "units-noisy", count=len(noisy), of=len(lot.files), name=name, **_noise(lot.files[name], *noisy[name])
        )


def _noises_m(part: Part, needs: list[Need]) -> Iterator[tuple[Loop, float]]:
    trace = part.measurement.trace
    for loop, span, step_hz in needs:
        if loop.signal.is_fdma and part.at_signal(span, step_hz) == (True, None):
            yield loop, loop.bias_noise_m(trace.phase_noise_rad, trace.step_hz)


def _noise(part: Part, loop: Loop, noise_m: float) -> dict[str, Any]:
    return {
        "noise_deg": math.degrees(part.measurement.trace.phase_noise_rad),
        "noise_m": noise_m,
        "signal": loop.signal.name,
    }


def _too_coarse(part: Part, needs: list[Need]) -> Iterator[Finding]:
    coarse = {loop.signal.name: cause for loop, span, step_hz in needs if (cause := part.at_signal(span, step_hz)[1])}
    if negative := [name for name, (kind, _) in coarse.items() if kind == NEGATIVE_DELAY]:
        yield Finding("delay-negative", file=part.path.name, signals=negative, delay=coarse[negative[0]][1])
    elif coarse:
        yield Finding("trace-coarse", file=part.path.name, signals=list(coarse), why=min(coarse.values())[1])
