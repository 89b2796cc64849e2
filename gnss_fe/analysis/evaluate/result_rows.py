"""From an evaluation to the rows of the results."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gnss_fe.analysis import results
from gnss_fe.analysis.decide.verdict import is_below_critical
from gnss_fe.analysis.evaluate.evaluation import Evaluation, Track
from gnss_fe.analysis.results import known
from gnss_fe.arrays import Floats
from gnss_fe.filter_response.combinations import Cascade
from gnss_fe.filter_response.response import Response
from gnss_fe.filter_response.survey import spacing_k
from gnss_fe.metrics.catalogue import LIMITS
from gnss_fe.position.geometry import horizontal_95_m
from gnss_fe.position.solutions import Solution
from gnss_fe.ranging_error import biases
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.design import Design, ParallelStage, chain_response, run_response, runs
from gnss_fe.scenario.stages.base import Conditions, Stage
from gnss_fe.scenario.stages.synthesized import FilterStage
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

_SIGNAL_FIELDS = {
    "delay_drift_ns": "delay_drift",
    "delay_variation_ns": "delay_variation",
    "noise_figure_db": "noise_figure",
    "differential_spread_m": "differential_bias",
}


def bands(evaluation: Evaluation) -> Iterator[results.BandResult]:
    for band, asymmetry in evaluation.probes.asymmetry.items():
        delay_s = evaluation.response.group_delay_s(np.array([band.center_hz]))
        yield results.BandResult(band.from_hz, band.to_hz, known(asymmetry[0]), known(1e9 * delay_s[0]))


def band_spacing(design: Design, evaluation: Evaluation) -> list[results.SpacingResult]:
    # The paper's k is of the bands as asked for, which its own transform then moves.
    filters = [stage for stage in design.stages if isinstance(stage, FilterStage)]
    as_printed = len(filters) == 1 and filters[0].transmission_zeros is not None and filters[0].shape == "bandpass"
    spans = list(evaluation.probes.asymmetry)
    if as_printed and len(filters[0].spans) == len(spans):
        spans = filters[0].spans
    spacings = [spacing_k(lower, upper) for lower, upper in pairwise(spans)]
    return [results.SpacingResult(k, is_below_critical(k)) for k in spacings]


def channels(response: Response, as_given: Response, track: Track) -> Iterator[results.ChannelResult]:
    signal = track.loop.signal
    gain = as_given.gain(signal.carriers_hz)
    relative_m = carrier_mm = loss_db = track.bias_m
    if track.tracked and track.lock:
        ok_hz = track.tracked.signal.carriers_hz
        relative_m = track.bias_m - np.nanmean(track.bias_m)
        carrier_mm = track.on_channels(biases.carrier_bias_mm(ok_hz, track.lock))
        loss_db = track.on_channels(biases.correlation_loss_db(response.gain(ok_hz), track.lock))
    values = zip(
        as_given.gain_db(signal.carriers_hz),
        np.degrees(np.angle(gain)),
        1e9 * response.group_delay_s(signal.carriers_hz),
        track.bias_m,
        relative_m,
        carrier_mm,
        loss_db,
        strict=True,
    )
    for channel, carrier_hz, status, row in zip(
        signal.channels or (None,), signal.carriers_hz, track.statuses, values, strict=True
    ):
        yield results.ChannelResult(signal.name, channel, float(carrier_hz), status.value, *map(known, row))


def signals(evaluation: Evaluation) -> Iterator[results.SignalResult]:
    figures = {field: dict(LIMITS[key].figure(evaluation.figures)) for field, key in _SIGNAL_FIELDS.items()}
    for track in evaluation.tracks:
        name = track.loop.signal.name
        own = {field: known(values[name][0]) for field, values in figures.items() if name in values}
        yield _signal(evaluation.response, track, own)


def _signal(response: Response, track: Track, figures: dict[str, float | None]) -> results.SignalResult:
    own = track.loop.signal
    if track.status != Status.OK or not track.tracked:
        return results.SignalResult(own.name, track.status.value)
    slope_m = biases.slope_per_channel(own, track.bias_m) if own.is_fdma else 0.0
    return results.SignalResult(
        own.name,
        track.status.value,
        group_delay_spread_ns=known(1e9 * np.ptp(response.group_delay_s(own.carriers_hz))),
        mean_code_bias_m=known(track.bias_m.mean()),
        bias_spread_m=known(np.ptp(track.bias_m)),
        slope_m_per_channel=slope_m if len(own.channels) > 1 else None,
        residual_spread_m=known(np.ptp(track.bias_m - slope_m * np.array(own.channels or (0,)))),
        bandwidth_hz=track.tracked.bandwidth_hz,
        **figures,
    )


def iono_free(evaluation: Evaluation) -> Iterator[results.IonoFreeResult]:
    for pair in biases.iono_free_pairs(track.loop.signal for track in evaluation.tracks):
        bias_m = pair.combine_m(evaluation.figures.bias_m)
        yield results.IonoFreeResult(pair.names, known(np.ptp(bias_m)), known(bias_m.mean()))


def between_signals(evaluation: Evaluation) -> Iterator[results.DifferenceResult]:
    bias_m = evaluation.figures.bias_m
    for kind, first, second in biases.difference_pairs(track.loop.signal for track in evaluation.tracks):
        yield results.DifferenceResult(kind, [first, second], known(bias_m[first].mean() - bias_m[second].mean()))


def position(solution: Solution, shift_m: Floats) -> results.PositionResult:
    head = (solution.name, solution.frequencies, solution.epochs, len(solution.projection.solved) - solution.epochs)
    if not solution.epochs:
        return results.PositionResult(*head)
    rms_m = np.sqrt(np.mean(shift_m**2, axis=0))
    return results.PositionResult(
        *head, *map(known, [*rms_m, horizontal_95_m(shift_m), np.percentile(np.abs(shift_m[:, 2]), 95)])
    )


def temperatures(evaluation: Evaluation) -> Iterator[results.TemperatureResult]:
    for track in evaluation.tracks:
        mean_m = track.bias_m.mean()
        figures = map(known, (mean_m, 1e9 * mean_m / SPEED_OF_LIGHT_M_S, np.ptp(track.bias_m)))
        yield results.TemperatureResult(
            evaluation.conditions.temperature_c, track.loop.signal.name, track.status.value, *figures
        )


def stage_shares(design: Design, evaluation: Evaluation) -> Iterator[results.StageShare]:
    """Each stage's part in the difference between the latest and the earliest channel. The parts add up."""
    if len(design.stages) < 2:
        return
    for track in evaluation.tracks:
        own = track.loop.signal
        if track.status == Status.OK and len(own.channels) > 1:
            total_s = evaluation.response.group_delay_s(own.carriers_hz)
            for label, delay_s in _stage_delays_s(design.chain, own.carriers_hz, ""):
                share_s = delay_s[total_s.argmax()] - delay_s[total_s.argmin()]
                yield results.StageShare(own.name, label, known(1e9 * np.ptp(delay_s)), known(1e9 * share_s))


def _stage_delays_s(chain: list[Stage], carriers_hz: Floats, prefix: str) -> Iterator[tuple[str, Floats]]:
    nominal = Conditions()
    for number, stage in enumerate(chain, start=1):
        delay_s = stage.response(nominal).group_delay_s(carriers_hz)
        if not isinstance(stage, ParallelStage):
            yield f"{prefix}{number} {stage.label}", delay_s
            continue
        # Follow the branch that carries the signal; the rest is what the others leak.
        own_hz = np.abs(carriers_hz - (stage.lo_hz or 0))
        branches = [chain_response(branch, nominal) for branch in stage.branches]
        main = int(np.argmax([branch.gain_db(own_hz).mean() for branch in branches]))
        yield from _stage_delays_s(stage.branches[main], own_hz, f"{prefix}{number}.{main + 1}.")
        yield f"{prefix}{number} other branches", delay_s - branches[main].group_delay_s(own_hz)
    if networks := [run for run in runs(chain, nominal) if len(run) > 1]:
        joined = Cascade([run_response(run, nominal) for run in networks])
        apart = Cascade([stage.response(nominal) for run in networks for stage in run])
        yield (
            f"{prefix} mismatch between the parts".strip(),
            joined.group_delay_s(carriers_hz) - apart.group_delay_s(carriers_hz),
        )
