"""What there is to say of a design, beyond its figures against the limits."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.analysis.decide import reflections
from gnss_fe.analysis.evaluate.evaluation import Evaluation, Evaluations, Track
from gnss_fe.filter_response.front_end import Gap, Mixers
from gnss_fe.filter_response.response import unite
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import DRIFT, POSITION, YIELD
from gnss_fe.metrics.checks import Check
from gnss_fe.metrics.estimate import NO_GAPS
from gnss_fe.position.solutions import ONE_CLOCK, Sky
from gnss_fe.ranging_error.coverage import BLOCKED_DB, Status, passing_gain_db
from gnss_fe.scenario.chains import places
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import stage_name
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, Surroundings

_STOPBAND_DB = -30.0
_NOT_GIVEN = {DRIFT: "drift-not-given", YIELD: "tolerances-not-given"}


def _which(track: Track, status: Status) -> Finding:
    signal = track.loop.signal
    channels = [k for k, found in zip(signal.channels, track.statuses, strict=False) if found == status]
    return Finding("channels", signal=signal.name, channels=channels if len(channels) < len(signal.channels) else [])


def lost_signals(evaluations: Evaluations) -> list[Finding]:
    """For each signal that is blocked or has no data, at the first temperature where it is."""
    found: dict[str, Finding] = {}
    for evaluation in evaluations.values():
        for track in evaluation.tracks:
            if track.status != Status.OK:
                found.setdefault(track.loop.signal.name, _lost(evaluation, track))
    return list(found.values())


def _lost(evaluation: Evaluation, track: Track) -> Finding:
    which = _which(track, Status.BLOCKED)
    if not track.loop.in_band.all():
        return Finding("signal-out-of-band", which=which, intake=track.loop.description)
    if track.status == Status.NO_DATA:
        return _no_data(evaluation, track)
    depth_db = evaluation.probes.peak_db - np.nanmin(passing_gain_db(evaluation.response, track.loop.signal))
    at_c = None if evaluation.temperature_c == ROOM_TEMPERATURE_C else evaluation.temperature_c
    return Finding("signal-blocked", which=which, temperature_c=at_c, depth_db=depth_db, most_db=BLOCKED_DB)


def _no_data(evaluation: Evaluation, track: Track) -> Finding:
    design = evaluation.design
    spans = evaluation.spans if design.has_curve else unite(evaluation.response.spans_hz())
    return Finding(
        "signal-lacks-data",
        which=_which(track, Status.NO_DATA),
        covered=[span for span in spans if span.from_hz > 0 and np.isfinite(span.to_hz)],
        needed=track.loop.main_lobes,
        has_branches=any(stage.inner_chains for stage in design.stages),
        has_curve=design.has_curve,
    )


def _surroundings(scenario: Scenario, evaluation: Evaluation) -> Surroundings:
    spreads_m = {track.loop: float(np.ptp(track.bias_m)) for track in evaluation.tracks}
    has_units = scenario.settings.tolerance is not None
    return Surroundings(evaluation.design.stages, spreads_m, scenario.limits.allowance, has_units)


def doubts(scenario: Scenario, evaluations: Evaluations) -> Iterator[Finding]:
    """Reasons why the figures may not be the real front end's."""
    for evaluation in evaluations.values():
        around = _surroundings(scenario, evaluation)
        yield from (doubt for stage in around.stages for doubt in stage.doubts(around))
        yield from reflections.doubts(evaluation, around.allowance)
        for track in evaluation.tracks:
            if track.lock and not track.lock.stable.all():
                yield Finding("lock-unstable", signal=track.loop.signal.name)
    nominal = evaluations[ROOM_TEMPERATURE_C]
    yield from _beyond_bounds(nominal)
    if nominal.probes.peak_db < _STOPBAND_DB and any(track.lock for track in nominal.tracks):
        yield Finding("gain-low", peak_db=nominal.probes.peak_db)


def _beyond_bounds(nominal: Evaluation) -> Iterator[Finding]:
    probes, over_lobes_s = nominal.probes, nominal.probes.lobe_ripples_s
    for loop in probes.tracked if probes.ripples_m else ():
        name, carriers_hz = loop.signal.name, loop.signal.carriers_hz
        if None in nominal.design.ripples_s(carriers_hz):
            yield Finding("branches-share-a-signal", signal=name)
        elif len(carriers_hz) > 1 and probes.ripples_m[name].stated > 0 and np.isnan(over_lobes_s[name].stated):
            yield Finding("ripple-not-over-lobes", signal=name, lobes=loop.main_lobes)


def warnings(scenario: Scenario, evaluations: Evaluations) -> Iterator[Finding]:
    nominal = evaluations[ROOM_TEMPERATURE_C]
    design, around = nominal.design, _surroundings(scenario, nominal)
    yield from reflections.warnings(design)
    for track in nominal.tracks:
        name = track.loop.signal.name
        if Status.NO_DATA in track.statuses:
            yield _no_data(nominal, track)
        if track.status == Status.OK and design.has_curve and np.isnan(nominal.at_carriers[name].delay_s).any():
            yield Finding("carrier-on-an-edge", signal=name)
    yield from _narrowings(evaluations)
    yield from (warning for stage in design.stages for warning in stage.warnings(around))
    yield from _idle_keys(scenario, nominal)
    if names := _filters_without_their_lo(design):
        yield Finding("lo-not-given", stages=names)


def _filters_without_their_lo(design: Design) -> list[str]:
    """They follow a mixer, yet act at the radio frequencies: so they block the signal, or seem to reject the image."""
    mixed = [stage for stage in design.stages if stage.lo_hz]
    at_if = {id(each) for stage in mixed for each in Design("", [stage]).stages}
    return [
        stage_name(design, number)
        for number, place in enumerate(places(design.chain) if mixed else ())
        if place.mixers != Mixers() and id(place.stage) not in at_if and place.stage.selects
    ]


def _idle_keys(scenario: Scenario, nominal: Evaluation) -> Iterator[Finding]:
    design, allowed = nominal.design, scenario.limits.allowed
    has_units = bool(scenario.settings.tolerance or design.lots)
    if design.varies_with_temperature and not scenario.temperatures_c(design):
        yield Finding("drift-unused")
    for metric, gap in ((DRIFT, nominal.probes.drift_gap), (YIELD, _yield_gap(nominal))):
        if metric in allowed and gap:
            yield Finding(_NOT_GIVEN[metric], gap=gap)
    if design.scattered and not has_units:
        yield Finding("tolerances-unused")


def _yield_gap(nominal: Evaluation) -> Gap | None:
    gaps = nominal.units.production.share.gaps if nominal.units.production else NO_GAPS
    return next((gap for gap in (Gap.NO_TOLERANCE, Gap.NO_TRIALS) if gap in gaps), None)


def _narrowings(evaluations: Evaluations) -> Iterator[Finding]:
    for tracks in zip(*(evaluation.tracks for evaluation in evaluations.values()), strict=True):
        loop, used_hz = tracks[0].loop, sorted({track.tracked.bandwidth_hz for track in tracks if track.tracked})
        if used_hz and used_hz[0] < loop.bandwidth_hz:
            yield Finding("bandwidth-narrowed", signal=loop.signal.name, from_hz=loop.bandwidth_hz, to_hz=used_hz)


def shared_clock(checks: list[Check], sky: Sky) -> Iterator[Finding]:
    missed = {check.subject for check in checks if check.metric is POSITION and not check.met}
    if not sky.clocks and missed and missed <= {each.label for each in sky.solutions if each.name == ONE_CLOCK}:
        yield Finding("clocks-not-given")
