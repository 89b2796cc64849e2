"""What does the harm to a design's signals, and the places where the model of interference would flatter it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluation
from gnss_fe.analysis.evaluate.link_rows import WeakSpot, harms, passing_loops, path_of
from gnss_fe.analysis.rows import InterferenceResult
from gnss_fe.filter_response.front_end import Mixers
from gnss_fe.findings import Finding
from gnss_fe.metrics import link
from gnss_fe.metrics.catalogue import BLOCKING, CN0_LOSS, CODE_NOISE, DESENSITIZATION
from gnss_fe.ranging_error.blocking import Tones
from gnss_fe.ranging_error.interference import ORDERS, images, intruders
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import stage_name
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C

WIDER_HZ = 2e6  # how far beyond its stated band a real receiver is taken to hear

_AS_A_TONE = 0.1  # chip rates; a narrower source fits into a null
_WORTH_SAYING_DB = 0.1
_WORTH_SAYING_OF_A_BLOCKER_DB = 1.0


def _intruder(row: InterferenceResult) -> Finding:
    return Finding("intruder", sources=row.sources, multiples=row.multiples, stage=row.stage, at_hz=row.frequency_hz)


def causes(found: Sequence[InterferenceResult], spots: Sequence[WeakSpot]) -> Iterator[Finding]:
    """What misses the mask; and then each signal's worst intruder, once for all the signals that share it."""
    for spot in sorted(spots, key=lambda each: each.tolerated_dbm - each.check.allowed):
        if spot.tolerated_dbm < spot.check.allowed:
            yield Finding("blocked-by", row=spot.row)
    worst = {row.signal: row for row in reversed(found) if (row.desensitization_db or 0) >= _WORTH_SAYING_DB}
    victims: dict[Finding, list[tuple[str, float | None]]] = {}
    for row in sorted(worst.values(), key=lambda row: -(row.desensitization_db or 0)):
        victims.setdefault(_intruder(row), []).append((row.signal, row.desensitization_db))
    yield from (Finding("desensitized-by", intruder=intruder, losses_db=own) for intruder, own in victims.items())


def stage_to_blame(cause: Finding) -> str | None:
    stage: str | None = cause.facts["row"].stage if "row" in cause.facts else cause.facts["intruder"].facts["stage"]
    return stage


def warnings(judged: Sequence[Evaluation], nominal: Evaluation, spots: Sequence[WeakSpot]) -> Iterator[Finding]:
    if nominal.probes.link.sources:
        yield from _compressed([nominal, *judged])
        yield from _beyond_the_band(nominal)
        yield from _on_an_image(nominal)
    for spot in spots:
        if facts := _would_miss(spot, link.tones(spot.evaluation.units, wider_hz=WIDER_HZ)):
            yield Finding("blocker-beyond-the-band", wider_hz=WIDER_HZ, **facts)
        tones = link.tones(spot.evaluation.units)
        for loop, mixers in _mixed(spot.evaluation):
            if facts := _would_miss(spot, replace(tones, noise_w_hz={loop: tones.noise_w_hz[loop]}, images=mixers)):
                yield Finding("blocker-on-an-image", **facts)
                break
    for each in nominal.response.amplifiers:
        if each.input_p1db_dbm is not None and each.intercepts_dbm.get(3, np.inf) < each.input_p1db_dbm:
            yield Finding("intercept-low", stage=stage_name(nominal.design, each.number))


def _would_miss(spot: WeakSpot, tones: Tones) -> dict[str, float]:
    """The facts, if a less ideal receiver would tolerate clearly less, and miss the mask."""
    tolerated_dbm, tone_hz, _ = (each.item() for each in tones.weakest(tones.survey_hz(spot.span)))
    is_worse = tolerated_dbm < min(spot.tolerated_dbm - _WORTH_SAYING_OF_A_BLOCKER_DB, spot.check.allowed)
    return {"tone_hz": tone_hz, "tolerated_dbm": tolerated_dbm, "allowed_dbm": spot.check.allowed} if is_worse else {}


def _mixed(evaluation: Evaluation) -> list[tuple[Loop, Mixers]]:
    """The signals that pass a mixer."""
    paths = ((loop, path_of(evaluation.design, loop.main_lobes.center_hz)) for loop in passing_loops(evaluation))
    found = ((loop, max((place.mixers for _, place in path), key=lambda it: len(it.lo_hz))) for loop, path in paths)
    return [(loop, mixers) for loop, mixers in found if mixers.lo_hz]


def _on_an_image(nominal: Evaluation) -> Iterator[Finding]:
    sources = nominal.probes.link.sources
    found = [row for loop, mixers in _mixed(nominal) for row in harms(nominal, loop, images(mixers, sources, loop))]
    worst = {row.sources[0]: row for row in sorted(found, key=lambda row: row.desensitization_db or 0.0)}
    for source, row in worst.items():
        if (row.desensitization_db or 0.0) > _WORTH_SAYING_DB:
            yield Finding("source-on-an-image", source=source, signal=row.signal, loss_db=row.desensitization_db)


def _compressed(evaluations: Sequence[Evaluation]) -> Iterator[Finding]:
    """For the first amplifier that is, as the levels behind it are not those of the model."""
    found = [
        (number, over_db, each)
        for each in evaluations
        for number, margin_db in link.compression_margins_db(each.units)
        if (over_db := (-margin_db).figure(at_least=True)) is not None and over_db > 0
    ]
    if found:
        number, over_db, evaluation = min(found, key=lambda each: (each[0], -each[1]))
        units, design = evaluation.units, evaluation.design
        index = [each.number for each in evaluation.response.amplifiers].index(number)
        strongest = np.nanargmax([each.item() for each in link.inputs_w(units, link.worst_view(units))[index]])
        at_c = None if evaluation.temperature_c == ROOM_TEMPERATURE_C else evaluation.temperature_c
        source, stage = units.probes.link.sources[int(strongest)].name, stage_name(design, number)
        yield Finding("amplifier-compressed", stage=stage, source=source, over_db=over_db, temperature_c=at_c)


def _beyond_the_band(nominal: Evaluation) -> Iterator[Finding]:
    """For each intruder, the signal that it would harm most."""
    worst: dict[Finding, tuple[float, Loop]] = {}
    for loop in passing_loops(nominal):
        within_db = {_intruder(row): row.desensitization_db for row in harms(nominal, loop)}
        for row in harms(
            nominal, loop, intruders(nominal.response, nominal.probes.link.sources, loop.widened(WIDER_HZ))
        ):
            intruder, loss_db = _intruder(row), row.desensitization_db or 0.0
            before_db = (within_db.get(intruder) or 0.0) * 1.1 + _WORTH_SAYING_DB
            if loss_db > max(before_db, worst.get(intruder, (0.0,))[0]):
                worst[intruder] = loss_db, loop
    for intruder, (loss_db, loop) in worst.items():
        yield Finding("beyond-the-band", intruder=intruder, signal=loop.signal.name, loss_db=loss_db, wider_hz=WIDER_HZ)


def assumptions(scenario: Scenario, nominal: Evaluation, spots: Sequence[WeakSpot]) -> Iterator[Finding]:
    design, amplifiers, sources = nominal.design, nominal.response.amplifiers, scenario.link.sources
    if {CN0_LOSS, CODE_NOISE, DESENSITIZATION, BLOCKING} & scenario.limits.allowed.keys():
        if not amplifiers[1:]:  # a lone one is the LNA or the receiver, and most front ends have both
            yield Finding("receiver-ideal-assumed")
        if any(stage.inner_chains[1:] and not stage.is_passive for stage in design.stages):
            yield Finding("multiplexer-assumed")
    if not (sources or scenario.limits.blocking):
        return
    for order in ORDERS:
        if stages := [stage_name(design, each.number) for each in amplifiers if order not in each.intercepts_dbm]:
            yield Finding("intercept-assumed", stages=stages, order=order)
    if sources and (stages := [stage_name(design, it.number) for it in amplifiers if it.input_p1db_dbm is None]):
        yield Finding("compression-assumed", stages=stages)
    if _mixed(nominal):
        yield Finding("mixer-assumed")
    landed = [(spot.cause.loop, spot.cause.lands_hz) for spot in spots if spot.cause.loop]
    for loop in passing_loops(nominal):
        found, widest_hz = intruders(nominal.response, sources, loop), _AS_A_TONE * loop.signal.chip_rate_hz
        landed += [(loop, each.center_hz) for each in found if each.width_hz < widest_hz]
    on_lobes = {it for it, at_hz in landed if np.abs(at_hz - it.signal.carriers_hz).min() <= it.signal.main_lobe_hz}
    if on_lobes:
        yield Finding("tone-assumed", signals=[loop.signal.name for loop in scenario.loops if loop in on_lobes])
