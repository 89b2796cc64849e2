"""From a design's evaluations to the rows of its results."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gnss_fe.analysis import rows
from gnss_fe.analysis.evaluate.evaluation import Evaluation, Track
from gnss_fe.analysis.rows import known
from gnss_fe.arrays import Floats
from gnss_fe.filter_response.combinations import Cascade
from gnss_fe.filter_response.response import GAIN_FLOOR_DB
from gnss_fe.filter_response.survey import CRITICAL_SPACING, spacing_k
from gnss_fe.metrics.catalogue import METRICS
from gnss_fe.metrics.estimate import Estimate
from gnss_fe.metrics.units import Units
from gnss_fe.position.geometry import horizontal_95_m, percentile_95
from gnss_fe.position.solutions import Sky, Solution
from gnss_fe.ranging_error import biases
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.chains import chain_response
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.networks import run_response, runs
from gnss_fe.scenario.stages.base import Stage
from gnss_fe.scenario.stages.synthesized import FilterStage
from gnss_fe.signals import NS_PER_M, SPEED_OF_LIGHT_M_S


def bands(nominal: Evaluation) -> Iterator[rows.BandResult]:
    # A datasheet's rows are where it was tested, and not where its passbands end.
    for band, asymmetry in nominal.probes.asymmetry.items() if nominal.design.has_curve else ():
        delay_s = nominal.response.group_delay_s(np.array([band.center_hz]))
        yield rows.BandResult(band.from_hz, band.to_hz, known(asymmetry[0]), known(1e9 * delay_s[0]))


def band_spacing(design: Design, realized: list[rows.BandResult]) -> list[rows.SpacingResult]:
    # The paper's k is of the bands as asked for, which its own transform then moves.
    filters, spans = design.of_kind(FilterStage), [band.span for band in realized]
    as_printed = len(filters) == 1 and filters[0].transmission_zeros is not None and filters[0].shape == "bandpass"
    if as_printed and len(filters[0].spans) == len(spans):
        spans = filters[0].spans
    spacings = [spacing_k(lower, upper) for lower, upper in pairwise(spans)]
    return [rows.SpacingResult(k, k < CRITICAL_SPACING - 1e-9) for k in spacings]


def channels(nominal: Evaluation, track: Track) -> Iterator[rows.ChannelResult]:
    signal, units = track.loop.signal, nominal.units
    gain, as_given, delay_s = nominal.at_carriers[signal.name]
    relative_m = loss_db = track.bias_m
    if track.lock:
        relative_m = track.bias_m - SPEED_OF_LIGHT_M_S * track.lock.delay_s.mean()
        loss_db = track.on_channels(biases.correlation_loss_db(gain[np.isfinite(track.bias_m)], track.lock))
    gain_db = 20 * np.log10(np.maximum(np.abs(as_given), 10 ** (GAIN_FLOOR_DB / 20)))
    level_db = gain_db if nominal.design.has_magnitude else gain_db * np.nan
    figures = [level_db, np.degrees(np.angle(as_given)), 1e9 * delay_s, track.bias_m, relative_m]
    figures += [track.carrier_mm, loss_db]
    values = units.of_curve(np.transpose(figures)).values.tolist()
    for channel, carrier_hz, status, row in zip(
        signal.channels or (None,), signal.carriers_hz.tolist(), track.statuses, values, strict=True
    ):
        yield rows.ChannelResult(signal.name, channel, carrier_hz, status.value, *map(known, row))


def signals(nominal: Evaluation, others: list[Units]) -> Iterator[rows.SignalResult]:
    units = nominal.units.paired(others)
    read = {
        metric: dict(metric.read(units)) for metric in METRICS.values() if metric.signal_field and not metric.of_link
    }
    for track in nominal.tracks:
        own, bias_m = track.loop.signal, units.bias_m(track.loop.signal)
        if track.status != Status.OK or not track.tracked:
            yield rows.SignalResult(own.name, track.status.value)
            continue
        exact_m = bias_m.values[0]
        slope_m = biases.slope_per_channel(own, exact_m) if own.is_fdma else 0.0
        figures = {each.signal_field: each.figure(at[own.name]) for each, at in read.items() if own.name in at}
        yield rows.SignalResult(
            own.name,
            track.status.value,
            group_delay_spread_ns=units.of_curve(1e9 * nominal.at_carriers[own.name].delay_s).spread().figure(),
            mean_code_bias_m=bias_m.mean().figure(),
            bias_spread_m=bias_m.spread().figure(),
            slope_m_per_channel=known(slope_m) if len(own.channels) > 1 else None,
            residual_spread_m=known(np.ptp(exact_m - slope_m * np.array(own.channels or (0,)))),
            bandwidth_hz=track.tracked.bandwidth_hz,
            **figures,
        )


def with_link(found: list[rows.SignalResult], units: Units) -> list[rows.SignalResult]:
    """With their noise, multipath and desensitization, which cost as much again as all the rest."""
    read = {metric: dict(metric.read(units)) for metric in METRICS.values() if metric.signal_field and metric.of_link}

    def figures(name: str) -> dict[str, Any]:
        return {each.signal_field: each.figure(at[name]) for each, at in read.items() if name in at}

    return [replace(row, **figures(row.signal)) if row.status == Status.OK else row for row in found]


def iono_free(units: Units) -> Iterator[rows.IonoFreeResult]:
    for pair in biases.iono_free_pairs(units.signals):
        bias_m = units.iono_free_m(pair)
        yield rows.IonoFreeResult(pair.names, bias_m.spread().figure(), bias_m.mean().figure())


def between_signals(units: Units) -> Iterator[rows.DifferenceResult]:
    means_m = {signal.name: units.bias_m(signal).mean() for signal in units.signals}
    for kind, first, second in biases.difference_pairs(units.signals):
        yield rows.DifferenceResult(kind, [first, second], (means_m[first] - means_m[second]).figure())


def shifts_m(sky: Sky, biases_m: Mapping[str, Estimate]) -> dict[Solution, Floats]:
    """East, north and up at each epoch, for the solutions whose biases are all known exactly."""
    exact_m = {name: bias_m.values for name, bias_m in biases_m.items()}
    satellites_m = {solution: solution.satellite_bias_m(exact_m)[0] for solution in sky.solutions if biases_m}
    return {each: each.projection.shift_m(own_m) for each, own_m in satellites_m.items() if np.isfinite(own_m).all()}


def position(solution: Solution, shift_m: Floats) -> rows.PositionResult:
    head = (solution.name, solution.frequencies, solution.epochs, len(solution.projection.solved) - solution.epochs)
    if not solution.epochs:
        return rows.PositionResult(*head)
    rms_m = np.sqrt(np.einsum("ij,ij->j", shift_m, shift_m) / len(shift_m))
    return rows.PositionResult(
        *head, *map(known, [*rms_m, horizontal_95_m(shift_m), percentile_95(np.abs(shift_m[:, 2]))])
    )


def worst_position(solutions: list[Solution], found: list[rows.PositionResult]) -> rows.PositionResult | None:
    """The one of these solutions with the worst horizontal error."""
    labels = [solution.label for solution in solutions]
    solved = [row for row in found if row.label in labels and row.horizontal_95_m is not None]
    return max(solved, key=lambda row: (row.horizontal_95_m, row.label), default=None)


def temperatures(evaluation: Evaluation) -> Iterator[rows.TemperatureResult]:
    for track in evaluation.tracks:
        bias_m = evaluation.units.bias_m(track.loop.signal)
        figures = (bias_m.mean(), bias_m.mean() * NS_PER_M, bias_m.spread())
        name, status = track.loop.signal.name, track.status.value
        yield rows.TemperatureResult(evaluation.temperature_c, name, status, *(each.figure() for each in figures))


def stage_shares(nominal: Evaluation) -> Iterator[rows.StageShare]:
    """Each stage's part in the difference between the latest and the earliest channel. The parts add up."""
    design = nominal.design
    for track in nominal.tracks if len(design.stages) > 1 and design.has_curve else ():
        own = track.loop.signal
        if track.status == Status.OK and len(own.channels) > 1:
            total_s = nominal.at_carriers[own.name].delay_s
            for label, delay_s in _stage_delays_s(design.chain, own.carriers_hz, ""):
                share_s = delay_s[total_s.argmax()] - delay_s[total_s.argmin()]
                yield rows.StageShare(own.name, label, known(1e9 * np.ptp(delay_s)), known(1e9 * share_s))


def _stage_delays_s(chain: list[Stage], carriers_hz: Floats, prefix: str) -> Iterator[tuple[str, Floats]]:
    for number, stage in enumerate(chain, start=1):
        delay_s = stage.response().group_delay_s(carriers_hz)
        if not stage.inner_chains:
            yield f"{prefix}{number} {stage.label}", delay_s
            continue
        # Follow the branch that carries the signal; the rest is what the others leak.
        own_hz = stage.own_hz(carriers_hz)
        branches = [chain_response(branch) for branch in stage.inner_chains]
        main = int(np.argmax([branch.gain_db(own_hz).mean() for branch in branches]))
        yield from _stage_delays_s(stage.inner_chains[main], own_hz, f"{prefix}{number}.{main + 1}.")
        yield f"{prefix}{number} other branches", delay_s - branches[main].group_delay_s(own_hz)
    if networks := [run for run in runs(chain) if len(run) > 1]:
        joined = Cascade([run_response(run) for run in networks])
        apart = Cascade([stage.response() for run in networks for stage in run])
        yield (
            f"{prefix} mismatch between the parts".strip(),
            joined.group_delay_s(carriers_hz) - apart.group_delay_s(carriers_hz),
        )
