"""What there is to say of a design, beyond its figures against the limits."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluation, Evaluations, Track
from gnss_fe.analysis.evaluate.stated_ripple import sheets_on_path
from gnss_fe.filter_response.response import Span, unite
from gnss_fe.metrics.checks import Check
from gnss_fe.position.solutions import ONE_CLOCK, Sky
from gnss_fe.ranging_error.coverage import BLOCKED_DB, Status
from gnss_fe.scenario.data_quality import data_quality_warnings
from gnss_fe.scenario.design import Design, ParallelStage
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, Conditions, Stage
from gnss_fe.scenario.stages.basic import DelayStage
from gnss_fe.scenario.stages.elements import ElementStage
from gnss_fe.scenario.stages.fir import FirStage
from gnss_fe.scenario.stages.measured import MeasuredStage
from gnss_fe.scenario.stages.synthesized import FilterStage

UNBUILDABLE = "It is an idealised model, and cannot be built."

_STOPBAND_DB = -30.0
_MOST_NAMED = 12
_FILE_NAME = re.compile(r"^\S+\.[A-Za-z]\w{1,4} ")


def _which(track: Track, status: Status) -> str:
    signal = track.loop.signal
    channels = [str(k) for k, found in zip(signal.channels, track.statuses, strict=False) if found == status]
    return signal.name if len(channels) == len(signal.channels) else f"{signal.name} (channels {', '.join(channels)})"


def lost_signals(design: Design, evaluations: Evaluations) -> Iterator[str]:
    """A sentence for each signal that is blocked or has no data, at the first temperature where it is."""
    told = set()
    for temperature_c, evaluation in evaluations.items():
        when = "" if temperature_c == ROOM_TEMPERATURE_C else f" at {temperature_c:g} °C"
        for track in evaluation.tracks:
            name = track.loop.signal.name
            if track.status == Status.OK or name in told:
                continue
            told.add(name)
            if not track.loop.in_band.all():
                takes = f"the receiver takes in only {track.loop.description}"
                yield f"{_which(track, Status.BLOCKED)} is blocked: {takes}. Widen that, or remove the signal."
            elif track.status == Status.BLOCKED:
                depth_db = evaluation.peak_db - np.nanmin(evaluation.figures.gain_db[name])
                yield (
                    f"{_which(track, Status.BLOCKED)} is blocked{when}: "
                    f"up to {depth_db:.0f} dB below the design's peak, "
                    f"where {BLOCKED_DB:g} dB is the most."
                )
            else:
                yield no_data(design, evaluation, track)


def no_data(design: Design, evaluation: Evaluation, track: Track) -> str:
    have = ", ".join(
        str(span)
        for span in (unite(evaluation.response.spans_hz()) if design.datasheets else evaluation.spans)
        if span.from_hz > 0 and np.isfinite(span.to_hz)
    )
    branched = any(isinstance(stage, ParallelStage) for stage in design.stages)
    hint = " If a branch passes nothing beyond its file, give its stage 'outside: blocked'." if branched else ""
    if design.datasheets:
        hint = hint.replace("its file", "its data") + " Add that band from the datasheet, or list only your 'signals'."
    return (
        f"{_which(track, Status.NO_DATA)} has no data: the stages cover {have or 'no span in common'}, "
        f"and it needs {track.loop.main_lobes}.{hint}"
    )


def quality_warnings(scenario: Scenario, design: Design, evaluations: Evaluations) -> list[str]:
    """Reasons why the figures may not be the real front end's."""
    found: list[str] = []
    for evaluation in evaluations.values():
        limit_m = scenario.limits.inter_channel_bias_m
        margins_m = {track.loop: float(np.ptp(track.bias_m)) - limit_m for track in evaluation.tracks}
        found += data_quality_warnings(design, evaluation.conditions, margins_m, limit_m)
        for track in evaluation.tracks:
            if track.lock and not track.lock.stable.all():
                found.append(
                    f"On {track.loop.signal.name}, the discriminator's "
                    "zero nearest the peak is unstable, so a real loop "
                    "would settle elsewhere. Try another spacing or discriminator."
                )
    nominal = evaluations[ROOM_TEMPERATURE_C]
    found += _beyond_datasheets(design, nominal)
    if nominal.peak_db < _STOPBAND_DB and any(track.lock for track in nominal.tracks):
        found.append(
            f"Its gain peaks at {nominal.peak_db:.0f} dB. If the signals lie in a stopband, their figures mean nothing."
        )
    return list(dict.fromkeys(found))


def _beyond_datasheets(design: Design, nominal: Evaluation) -> Iterator[str]:
    for loop in (track.loop for track in nominal.tracks if design.datasheets and track.status == Status.OK):
        name = loop.signal.name
        over_lobes_m = (nominal.probes.lobe_ripples_m or {})[name]
        if None in sheets_on_path(design, loop):
            yield (
                f"Two of its branches may pass {name}, and a datasheet has no phase to add them with. "
                "So neither the spread nor the loss is a worst case. Ask the vendor for a Touchstone file."
            )
        elif np.isnan(over_lobes_m) and nominal.figures.ripple_m(name) > 0:
            yield (
                f"Its ripple is stated across the carriers of {name}, but not across their main lobes, so tracking "
                f"may exceed the worst case. Ask the vendor for the ripple over {loop.main_lobes}."
            )


def warnings(scenario: Scenario, design: Design, evaluations: Evaluations) -> Iterator[str]:
    nominal = evaluations[ROOM_TEMPERATURE_C]
    for stage in design.stages:
        if isinstance(stage, FilterStage) and len(stage.spans) < len(stage.bands):
            yield f"Bands that touch (k = 1) were merged into one, leaving {', '.join(map(str, stage.spans))}."
        if isinstance(stage, FilterStage) and stage.is_crowded and scenario.settings.tolerance:
            yield (
                "Its width tolerance would make bands overlap in some units. "
                "Their edges were stopped at the middle of the gap."
            )
    parts = [stage for stage in design.stages if isinstance(stage, MeasuredStage)]
    for part in parts:
        if part.has_mixed_files and len(parts) > 1:
            yield (
                f"{part.label} has a two-port file at some temperatures only. At the others, any mismatch with its "
                "neighbours is left out, which looks like drift. Give a Touchstone file for every temperature."
            )
    for chain in design.chains:
        yield from _unjoined(chain)
    for track in nominal.tracks:
        signal = track.loop.signal
        if Status.NO_DATA in track.statuses:
            yield no_data(design, nominal, track)
        if (
            track.status == Status.OK
            and not design.datasheets
            and np.isnan(nominal.response.group_delay_s(signal.carriers_hz)).any()
        ):
            yield f"A carrier of {signal.name} lies on an ideal band edge, where the group delay is infinite."
    yield from _narrowings(evaluations)
    yield from _bypassed(design, nominal)
    if design.varies_with_temperature and not scenario.temperatures_c(design):
        yield "Its drift has no effect, as no temperatures are listed. Add 'tolerance: {temperatures: [-40 C, 85 C]}'."
    if (
        "yield" in scenario.limits.allowed
        and scenario.settings.tolerance
        and not (design.has_tolerances or design.lots)
    ):
        yield "No stage has a tolerance, so its yield is only the nominal part's verdict. Add 'center_tolerance'."
    if "delay_drift" in scenario.limits.allowed and len(evaluations) > 1 and not design.varies_with_temperature:
        yield "No stage has a 'drift' or a file for each temperature, so its delay drift is zero only for want of one."
    if design.has_tolerances and not (scenario.settings.tolerance or design.lots):
        yield "Its tolerances have no effect without a Monte Carlo. Add 'tolerance: {trials: 2000}'."


def _narrowings(evaluations: Evaluations) -> Iterator[str]:
    for tracks in zip(*(evaluation.tracks for evaluation in evaluations.values()), strict=True):
        loop, used_mhz = tracks[0].loop, sorted({track.tracked.bandwidth_hz / 1e6 for track in tracks if track.tracked})
        if used_mhz and used_mhz[0] < loop.bandwidth_hz / 1e6:
            narrowed = f"{used_mhz[0]:.4g} MHz" + f" ({used_mhz[-1]:.4g} at another temperature)" * (len(used_mhz) > 1)
            yield (
                f"The receiver's bandwidth for {loop.signal.name} was narrowed from {loop.bandwidth_hz / 1e6:g} to "
                f"{narrowed}, on all channels alike, to stay within the data."
            )


def _unjoined(chain: list[Stage]) -> Iterator[str]:
    """Reflections that the board has, and that the scenario leaves out."""
    nominal = Conditions()
    kept = [
        (n, stage) for n, stage in enumerate(chain) if not (isinstance(stage, DelayStage) and stage.echo_db is None)
    ]
    for (start, first), (stop, second) in pairwise(kept):
        are_two_ports = [stage.is_two_port(nominal) for stage in (first, second)]
        between = f"Reflections between {first.label} and {second.label} are left out"
        if stop > start + 1 and all(are_two_ports):
            yield f"{between}: a 'delay' stage isolates them. Make it 'type: line' to have them."
        for element, other in ((first, second), (second, first)):
            if (
                isinstance(element, ElementStage)
                and isinstance(other, MeasuredStage | FilterStage)
                and not all(are_two_ports)
            ):
                fix = (
                    "Give its Touchstone file"
                    if isinstance(other, MeasuredStage)
                    else "Export it as a .cir file, and use that"
                )
                yield f"{between}: {other.label} has a transmission alone, and is taken as matched. {fix}."


def _bypassed(design: Design, nominal: Evaluation) -> Iterator[str]:
    firs = [stage for stage in design.stages if isinstance(stage, FirStage)]
    outside = [
        track.loop.signal.name
        for track in nominal.tracks
        if track.status == Status.OK
        and not any(fir.band.holds(Span(*np.sort(fir.own_hz(track.loop.signal.carriers_hz[[0, -1]])))) for fir in firs)
    ]
    if outside and (unsaid := [fir for fir in firs if fir.outside is None]):
        yield (
            f"{unsaid[0].file.name} covers {unsaid[0].band}, so {', '.join(outside)} was taken to bypass it. "
            "If the receiver has only those samples, give the stage 'outside: blocked'; or else 'outside: bypass'."
        )


def shared_clock(checks: list[Check], sky: Sky) -> Iterator[str]:
    own = [check for check in checks if check.limit == "position_error"]
    missed = [check for check in own if not check.met]
    if not sky.clocks and missed and all(check.subject.startswith(ONE_CLOCK) for check in missed):
        yield (
            "It misses the limit on the position error only if GPS and GLONASS share one clock, as in few receivers. "
            "Say which yours does, with 'position: {clocks: per-system}' or 'one'."
        )


def without_file_name(remark: str) -> str:
    return _FILE_NAME.sub("Each one's file ", remark)


def grouped(by_design: Mapping[str, Sequence[str]]) -> list[str]:
    """Each remark once, after the names of the designs that it holds for."""
    holders: dict[str, dict[str, str]] = {}
    for name, remarks in by_design.items():
        for remark in remarks:
            own = holders.setdefault(without_file_name(remark), {})
            # A design may have the same to say of two of its files.
            (holders.setdefault(remark, {}) if name in own else own)[name] = remark
    lines = []
    for general, own in holders.items():
        names, texts = list(own), set(own.values())
        who = ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        who = f"All {len(names)} designs" if len(names) == len(by_design) > 2 else who
        lines.append(f"{who}: {general if len(texts) > 1 else texts.pop()}")
    return lines
