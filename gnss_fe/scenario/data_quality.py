"""Reasons to distrust a design's measured data, in words."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gnss_fe.filter_response.measured.trace_quality import NEGATIVE_DELAY
from gnss_fe.filter_response.response import Span
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.stages.base import Conditions
from gnss_fe.scenario.stages.lot import LotParts, first_few
from gnss_fe.scenario.stages.measured import MeasuredStage
from gnss_fe.scenario.stages.part import Part

_SPREAD_OF_NOISE = 5.0  # in σ: fourteen channels seldom spread further
_COARSEST_STEP_HZ = 10e6  # for a signal with one carrier
_COARSEST_STEP_CHANNELS = 13  # a longer step leaves at most one point among GLONASS's channels
_LESS_NOISE = "Average more, or narrow the analyser's IF bandwidth."


class _Need(NamedTuple):
    """What a signal asks of a stage's files."""

    loop: Loop
    span: Span  # at the stage's own frequencies
    coarsest_step_hz: float


def data_quality_warnings(
    design: Design, conditions: Conditions, margins_m: Mapping[Loop, float], limit_m: float
) -> Iterator[str]:
    """`margins_m` gives each signal's spread less the limit: noise is a doubt where it could turn the verdict."""
    for stage in design.stages:
        if not isinstance(stage, MeasuredStage):
            continue
        needs = [
            _Need(
                loop,
                Span(*sorted(abs(edge_hz - (stage.lo_hz or 0)) for edge_hz in loop.main_lobes)),
                _COARSEST_STEP_CHANNELS * loop.signal.channel_spacing_hz or _COARSEST_STEP_HZ,
            )
            for loop in margins_m
        ]
        if lot := stage.lot_parts:
            yield from _of_lot(lot, needs, limit_m)
            if any(other is not stage and other.is_two_port(conditions) for other in design.stages):
                yield from _mixed_files(lot)
            continue
        part = stage.part(conditions)
        yield from part.quality_warnings
        for loop, noise_m in _noises_m(part, needs):
            if noise_m > limit_m / 10 and abs(margins_m[loop]) < _SPREAD_OF_NOISE * noise_m:
                yield f"{part.path.name} has {_noise(part, loop, noise_m)}: enough to turn the verdict. {_LESS_NOISE}"
        yield from _too_coarse(part, needs)


def _of_lot(lot: LotParts, needs: list[_Need], limit_m: float) -> Iterator[str]:
    """One line for each kind of doubt, however many files share it, at whichever temperatures."""
    kinds: dict[str, dict[str, str]] = {}
    noisy: dict[str, tuple[Loop, float]] = {}
    for name, part in lot.files.items():
        for warning in (*part.quality_warnings, *_too_coarse(part, needs)):
            doubt = warning.removeprefix(part.path.name)
            kinds.setdefault(re.sub(r"[-\d.,\s]+", " ", doubt), {})[name] = doubt
        worst = max(_noises_m(part, needs), key=lambda each: each[1], default=None)
        if worst and worst[1] > limit_m / 10:  # at any margin, as it looks like scatter between the units
            noisy[name] = worst
    for doubts in kinds.values():
        first, *others = doubts
        yield f"{first}{doubts[first]}" + f" The same goes for {first_few(others)}." * bool(others)
    if noisy:
        name = max(noisy, key=lambda each: noisy[each][1])
        yield (
            f"Noise in {len(noisy)} of the lot's {len(lot.files)} files is enough to turn a unit's verdict, or the "
            f"remedy. The worst, {name}, has {_noise(lot.files[name], *noisy[name])}. {_LESS_NOISE}"
        )


def _mixed_files(lot: LotParts) -> Iterator[str]:
    if 0 < len(lot.without_reflections) < len(lot.files):
        yield (
            f"The lot has a transmission alone in {first_few(lot.without_reflections)}, so any mismatch with its "
            "neighbours is left out for all its units. Give a Touchstone file for each."
        )


def _noises_m(part: Part, needs: list[_Need]) -> Iterator[tuple[Loop, float]]:
    trace = part.measurement.trace
    for loop, span, step_hz in needs:
        if loop.signal.is_fdma and part.at_signal(span, step_hz) == (True, None):
            yield loop, loop.bias_noise_m(trace.phase_noise_rad, trace.step_hz)


def _noise(part: Part, loop: Loop, noise_m: float) -> str:
    return (
        f"{np.degrees(part.measurement.trace.phase_noise_rad):.2g}° of phase noise, which puts about "
        f"{noise_m:.2g} m (1σ) on each bias of {loop.signal.name}"
    )


def _too_coarse(part: Part, needs: list[_Need]) -> Iterator[str]:
    coarse = {loop.signal.name: cause for loop, span, step_hz in needs if (cause := part.at_signal(span, step_hz)[1])}
    if negative := [name for name, (kind, _) in coarse.items() if kind == NEGATIVE_DELAY]:
        yield (
            f"{part.path.name} has a negative delay at {', '.join(negative)} ({coarse[negative[0]][1]}). If the "
            "analyser's electrical delay or port extension was on, the spread still holds, but not the mean bias. "
            "Otherwise its phase is reversed, or aliased by too coarse steps."
        )
    elif coarse:
        yield (
            f"{part.path.name} is too coarse a trace at {', '.join(coarse)}: {min(coarse.values())[1]}. "
            "Measure it again in finer steps."
        )
