"""Reasons to distrust a design's measured data, in words."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.filter_response.response import Span
from gnss_fe.filter_response.sweep_quality import coarseness, spikes_hz
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.measured import MeasuredStage, Part
from gnss_fe.scenario.stage import Conditions

_COARSEST_STEP_HZ = 10e6  # for a signal with one carrier
_COARSEST_STEP_CHANNELS = 13  # a longer step leaves at most one point among GLONASS's channels


def file_doubts(part: Part) -> list[str]:
    doubts = [f"{part.path.name} {doubt}" for doubt in part.sweep.doubts]
    if len(found_hz := spikes_hz(part.sweep.trace)):
        places = ", ".join(f"{spike_hz / 1e6:.7g}" for spike_hz in found_hz[:4]) + (
            ", ..." if len(found_hz) > 4 else ""
        )
        doubts.append(
            f"{part.path.name} has a lone spike at {places} MHz, which bends the delay there. Measure it again."
        )
    return doubts


def data_doubts(design: Design, conditions: Conditions, loops: list[Loop], limit_m: float) -> Iterator[str]:
    for stage in design.stages:
        if not isinstance(stage, MeasuredStage):
            continue
        part = stage.part(conditions)
        trace = part.sweep.trace
        yield from file_doubts(part)
        noise_rad = trace.phase_noise_rad
        coarse: dict[str, tuple[int, str]] = {}
        for loop in loops:
            signal = loop.signal
            span = Span(*sorted(abs(edge_hz - (stage.lo_hz or 0)) for edge_hz in loop.main_lobes))
            # In its stopband a part shows only noise, and some other branch carries the signal.
            if not np.interp(span.center_hz, trace.frequency_hz, trace.within_db(30), left=0, right=0):
                continue
            step_hz = _COARSEST_STEP_CHANNELS * signal.channel_spacing_hz or _COARSEST_STEP_HZ
            if cause := coarseness(trace, span, step_hz):
                coarse[signal.name] = cause
            elif (
                signal.is_fdma
                and (noise_m := loop.bias_noise_m(noise_rad, trace.step_hz)) > limit_m / 4
                and part.response.aperture_hz
            ):
                yield (
                    f"{part.path.name} has {np.degrees(noise_rad):.2g}° of phase noise, "
                    f"which may put {noise_m:.2g} m (1σ) "
                    f"on each bias of {signal.name}. Average more, or narrow the analyser's IF bandwidth."
                )
        if coarse:
            yield (
                f"{part.path.name} is too coarse a sweep at {', '.join(coarse)}: {min(coarse.values())[1]}. "
                "Sweep again in finer steps."
            )
