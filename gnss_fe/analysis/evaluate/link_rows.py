"""What harms a design's signals, and in which stage: the rows on interference, on blocking, and of the level plan."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gnss_fe.analysis import rows
from gnss_fe.analysis.evaluate.evaluation import Evaluation, Evaluations, nominal_units
from gnss_fe.analysis.workers import ONE_BLAS_THREAD
from gnss_fe.arrays import Floats
from gnss_fe.filter_response.front_end import Gap
from gnss_fe.filter_response.response import Span
from gnss_fe.formatting import joined
from gnss_fe.metrics import link
from gnss_fe.metrics.catalogue import BLOCKING, DESENSITIZATION, NOISE
from gnss_fe.metrics.checks import Check
from gnss_fe.metrics.estimate import Estimate
from gnss_fe.ranging_error.blocking import Cause
from gnss_fe.ranging_error.interference import Intruder, Source, dbm, intruders, watts
from gnss_fe.ranging_error.multipath import envelopes_s
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.chains import Place, places
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.paths import stage_name
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

_LEAST_HARM_DB = 0.005
_MOST_HARMS = 5  # for each signal


def passing_loops(evaluation: Evaluation) -> list[Loop]:
    return [loop for loop in evaluation.probes.loops if evaluation.units.passes(loop.signal.name).all()]


def _maker(evaluation: Evaluation, intruder: Intruder) -> str | None:
    """The amplifier that makes the most of a product."""
    if not intruder.makers:
        return None
    view = link.worst_view(evaluation.units)
    front_end = evaluation.units.response(view)
    sizes = [
        np.nan_to_num(each).sum() for each in intruder.amplitudes(front_end, link.inputs_w(evaluation.units, view))
    ]
    return stage_name(evaluation.design, front_end.amplifiers[intruder.makers[np.argmax(sizes)]].number)


def harms(evaluation: Evaluation, loop: Loop, among: Iterable[Intruder] | None = None) -> list[rows.InterferenceResult]:
    """Of the loop's own intruders, or `among` others. The worst come first, after any of unknown size."""
    found, sources = [], evaluation.probes.link.sources
    is_compressed = Gap.COMPRESSED in dict(DESENSITIZATION.read(evaluation.units))[loop.signal.name].gaps
    for intruder in intruders(evaluation.response, sources, loop) if among is None else among:
        loss_db = link.harm(evaluation.units, loop, intruder).max().rising(link.as_loss_db)
        # What is known of a product counts, even if another stage adds an unknown part.
        if is_compressed or (np.isnan(loss_db.high).any() and (loss_db.low >= _LEAST_HARM_DB).any()):
            loss_db = Estimate(loss_db.low, loss_db.high * np.nan, frozenset([Gap.COMPRESSED]))
        if (figure_db := DESENSITIZATION.figure(loss_db)) is None or figure_db >= _LEAST_HARM_DB:
            parents = sorted(intruder.multiples, key=lambda parent: -parent[1])
            names, multiples = [sources[number].name for number, _ in parents], [multiple for _, multiple in parents]
            where = (_maker(evaluation, intruder), intruder.center_hz, intruder.width_hz)
            found.append(rows.InterferenceResult(loop.signal.name, names, multiples, *where, figure_db))
    return sorted(found, key=lambda row: -np.inf if row.desensitization_db is None else -row.desensitization_db)


def interference(nominal: Evaluation) -> list[rows.InterferenceResult]:
    loops = passing_loops(nominal) if nominal.probes.link.sources else []
    return [row for loop in loops for row in harms(nominal, loop)[:_MOST_HARMS]]


class WeakSpot(NamedTuple):
    """Where a range of the `blocking` limit is worst."""

    check: Check
    span: Span
    evaluation: Evaluation
    tone_hz: float
    tolerated_dbm: float  # by what is known
    cause: Cause

    @property
    def stage(self) -> str | None:
        design, amplifiers = self.evaluation.design, self.evaluation.response.amplifiers
        return None if self.cause.amplifier is None else stage_name(design, amplifiers[self.cause.amplifier].number)

    @property
    def row(self) -> rows.BlockingResult:
        loop, order = self.cause.loop, self.cause.order
        cause = "compression" if not loop else "in-band" if order == 1 else f"harmonic-{order}"
        found = (self.check.value, self.tone_hz, cause, self.stage, loop.signal.name if loop else None)
        return rows.BlockingResult(self.span.from_hz, self.span.to_hz, *found, self.check.temperature_c)


def weak_spots(evaluations: Evaluations, checks: list[Check]) -> Iterator[WeakSpot]:
    """Of the ranges in which anything is known to limit a tone."""
    for index, check in enumerate(check for check in checks if check.metric is BLOCKING):
        evaluation = evaluations[ROOM_TEMPERATURE_C if check.temperature_c is None else check.temperature_c]
        (span, grid_hz), tones = evaluation.probes.blocking_hz[index], link.tones(evaluation.units)
        assert grid_hz is not None
        tolerated_dbm, tone_hz, _ = (each.item() for each in tones.weakest(grid_hz))
        if np.isfinite(tolerated_dbm) and evaluation.design.has_magnitude:
            yield WeakSpot(check, span, evaluation, tone_hz, tolerated_dbm, tones.cause(tone_hz))


@ONE_BLAS_THREAD
def tolerated_curve_dbm(nominal: Evaluation, span: Span, columns: int) -> tuple[Floats, Floats]:
    """For a plot: the least in each of so many columns, so that no spur is lost. It is NaN where it is not known."""
    tones = link.tones(nominal.units)
    grid_hz = tones.survey_hz(span)
    (known_dbm,), (is_unknown,) = tones.tolerated_dbm(grid_hz)
    curve_dbm = np.where(is_unknown, np.nan, known_dbm)
    starts = np.unique(np.searchsorted(grid_hz, np.linspace(*span, columns, endpoint=False)))
    least_dbm = np.minimum.reduceat(curve_dbm, starts)
    return grid_hz[starts] + span.width_hz / columns / 2, np.where(np.isfinite(least_dbm), least_dbm, np.nan)


@ONE_BLAS_THREAD
def multipath_envelope_m(nominal: Evaluation, loop: Loop) -> Floats | None:
    """For a plot, of the worst channel: the extra path, and the error in each phase."""
    track, echo = next(each for each in nominal.tracks if each.loop == loop), nominal.probes.link.echo
    largest_m = link.multipath_m(nominal.units, loop.signal).values[0, 0]
    if not (track.tracked and track.lock and np.isfinite(largest_m).all()):
        return None
    worst = slice(largest_m.argmax(), largest_m.argmax() + 1)
    alone = replace(track.tracked, signal=replace(loop.signal, channels=loop.signal.channels[worst]))
    ((shifts_s,),) = envelopes_s(nominal.response, alone, track.lock.delay_s[None, worst], echo)
    return SPEED_OF_LIGHT_M_S * np.vstack([np.linspace(0, echo.longest_s, shifts_s.shape[1]), shifts_s])


def blockers(nominal: Evaluation, spots: Sequence[WeakSpot]) -> Sequence[Source]:
    """Those of the level plan: the listed sources; or else the mask's tone, where it leaves the least margin."""
    if nominal.probes.link.sources or not spots:
        return nominal.probes.link.sources
    spot = min(spots, key=lambda each: each.tolerated_dbm - each.check.allowed)
    return [Source("", spot.tone_hz, 0.0, spot.check.allowed)]


def path_of(design: Design, carrier_hz: float) -> list[tuple[int, Place]]:
    """The stages that carry a frequency, with their numbers: of parallel branches, the strongest."""
    on_path, left_out = [], set[int]()
    for number, place in enumerate(places(design.chain)):
        if id(place.stage) in left_out:
            continue
        if branches := [Design("", branch) for branch in place.stage.inner_chains]:
            own_hz = place.stage.own_hz(np.array([carrier_hz]))
            main = max(branches, key=lambda it: np.nan_to_num(it.response().gain_db(own_hz), nan=-np.inf).item())
            left_out |= {id(stage) for branch in branches if branch is not main for stage in branch.stages}
        else:
            on_path.append((number, place))
    return on_path


def _steps(design: Design, carrier_hz: float) -> Iterator[tuple[int, Place]]:
    """Passive parts that reflect into one another have a level only at their end."""
    on_path = path_of(design, carrier_hz)
    for (number, place), (_, following) in pairwise(on_path):
        pair = place.stage, following.stage
        if not all(each.is_two_port and each.is_passive and each.lo_hz == pair[0].lo_hz for each in pair):
            yield number, place
    yield on_path[-1]


def level_plan(nominal: Evaluation, sources: Sequence[Source]) -> Iterator[rows.LevelResult]:
    """From the antenna on, at the middle carrier of the first signal that passes."""
    if not (nominal.response.amplifiers and (loops := passing_loops(nominal))):
        return
    design, signal = nominal.design, loops[0].signal
    middle = len(signal.channels) // 2
    loop = replace(loops[0], signal=replace(signal, channels=signal.channels[middle : middle + 1]))
    carrier_hz, last = loop.signal.carriers_hz.item(), -1
    probes = replace(nominal.probes, loops=[loop], link=nominal.probes.link._replace(sources=sources))
    margins_db = dict(link.compression_margins_db(nominal_units(design, probes))) if sources else {}
    total_dbm = dbm(np.sum([watts(each.power_dbm) for each in sources])).item() if sources else None
    yield rows.LevelResult("the antenna", carrier_hz, 0.0, 0.0, total_dbm, None)
    for number, place in _steps(design, carrier_hz):
        so_far = Design("", place.through)
        units = nominal_units(so_far, replace(probes, gaps=so_far.gaps))
        is_network = number > last + 1 and design.stages[number - 1].is_two_port and place.stage.is_two_port
        yield rows.LevelResult(
            joined(is_network and "the network up to", stage_name(design, number)),
            carrier_hz,
            units.gain_db[signal.name].figure(at_least=True),
            NOISE.figure(units.noise_figure_db[signal.name].max()),
            link.output_dbm(units).figure() if sources else None,
            margins_db[number].figure(at_least=True) if number in margins_db else None,
        )
        last = number
