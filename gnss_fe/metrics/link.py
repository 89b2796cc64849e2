"""Noise, multipath and interference in some units. As in `Units`, what is not known becomes bounds and unknowns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.filter_response.front_end import Gap, View
from gnss_fe.filter_response.response import Span, nonzero
from gnss_fe.metrics.estimate import Estimate
from gnss_fe.metrics.units import Units
from gnss_fe.ranging_error import interference
from gnss_fe.ranging_error.blocking import Tones
from gnss_fe.ranging_error.interference import Intruder, dbm, watts
from gnss_fe.ranging_error.multipath import multipath_batch
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.reception import BOLTZMANN_J_K, Reception, receive_batch
from gnss_fe.ranging_error.sensitivity import even_grid_hz
from gnss_fe.signals import SPEED_OF_LIGHT_M_S, Signal


def _lock_s(units: Units, signal: Signal) -> Floats:
    return units.tracked_m(signal)[units.passes(signal.name)] / SPEED_OF_LIGHT_M_S


def _with_magnitude(units: Units, values: Floats) -> Floats:
    return values * np.nan if Gap.NO_MAGNITUDE in units.probes.gaps else values


def _reception(units: Units, signal: Signal) -> Reception:
    """A datasheet counts as flat and lossless here."""

    def noise_k(numbers: Integers, frequency_hz: Floats) -> Floats:
        return units.tracked(numbers).line_up.noise_k(frequency_hz, units.probes.link.antenna_k, units.probes.warming_k)

    def read(numbers: Integers, loop: Loop) -> Reception:
        return receive_batch(units.tracked, noise_k, numbers, loop, _lock_s(units, signal))

    return units.once(
        (Reception, signal.name), lambda: Reception(*_with_magnitude(units, units.by_channel(signal, read, 3)))
    )


def _gaps(units: Units, *signals: Signal) -> frozenset[Gap]:
    found = [_reception(units, signal) for signal in signals]
    is_noise_unknown = any((np.isnan(each.noise_k) & np.isfinite(each.signal_share)).any() for each in found)
    return units.probes.gaps | ({Gap.NO_NOISE_FIGURE} if is_noise_unknown else set())


class _AtWorst(NamedTuple):
    """A datasheet's worst case against the flat and lossless part, as ratios of power: (units, channels)."""

    gain: Floats
    noise: Floats
    stated: Floats  # the share of the correlation that lies in its passbands
    coherent: Floats  # what is left of that with the phase errors that its ripple allows

    @classmethod
    def of(cls, units: Units, loop: Loop) -> "_AtWorst":
        probes, carriers_hz, grid_hz = units.probes, loop.signal.carriers_hz, even_grid_hz(loop)
        flat, weakest = units.response(View.TRACKED), units.response(View.WEAKEST)
        flat_k, worst_k = (
            each.line_up.noise_k(carriers_hz, probes.link.antenna_k, probes.warming_k) for each in (flat, weakest)
        )
        magnitude = np.nan_to_num(np.abs(flat.gain(grid_hz)))
        weights = np.abs(loop.cross_spectrum_per_hz(grid_hz)).T
        phase_rad = np.pi * probes.lobe_ripples_s[loop.signal.name].stated * np.abs(grid_hz[:, None] - carriers_hz)
        passed = magnitude * (np.abs(weakest.gain(grid_hz)) > 0)
        shares = (
            passed @ own / nonzero(magnitude @ weights) for own in (weights, weights * np.cos(phase_rad.clip(0, np.pi)))
        )
        return cls(10 ** ((weakest.gain_db(carriers_hz) - flat.gain_db(carriers_hz)) / 10), worst_k / flat_k, *shares)


@np.errstate(divide="ignore", invalid="ignore")
def cn0_loss_db(units: Units, loop: Loop) -> Estimate:
    """(units, channels)."""
    found, gaps = _reception(units, loop.signal), _gaps(units, loop.signal)
    loss_db = 10 * np.log10(found.noise_k / units.probes.link.antenna_k / found.signal_share)
    if Gap.DATASHEET not in gaps:
        return Estimate.exact(loss_db, gaps)
    worst = _AtWorst.of(units, loop)
    # A gain that ripples between its two bounds costs this much more than a flat one (Kantorovich's inequality).
    uneven = (1 + np.sqrt(worst.gain)) ** 2 / (4 * np.sqrt(worst.gain))
    more_db = 10 * np.log10(worst.noise / worst.gain * uneven) - 20 * np.log10(worst.coherent)
    return Estimate(loss_db, loss_db + np.maximum(more_db, 0), gaps)


def code_noise_m(units: Units, loop: Loop) -> Estimate:
    """(units, channels)."""
    per_k = BOLTZMANN_J_K * loop.loop_bandwidth_hz / watts(units.probes.link.signal_dbm)
    noise_m = SPEED_OF_LIGHT_M_S * np.sqrt(per_k * _reception(units, loop.signal).jitter_k_s2)
    return Estimate.exact(units.of_curve(noise_m).values, _gaps(units, loop.signal))


def multipath_m(units: Units, signal: Signal) -> Estimate:
    """The largest error, and then the mean: (2, units, channels)."""

    def read(numbers: Integers, loop: Loop) -> Floats:
        return multipath_batch(units.tracked, numbers, loop, _lock_s(units, signal), units.probes.link.echo)

    if units.probes.gaps:
        return Estimate.exact(np.full((2, units.count, len(signal.carriers_hz)), np.nan), units.probes.gaps)
    return Estimate.exact(
        SPEED_OF_LIGHT_M_S * units.once((multipath_batch, signal.name), lambda: units.by_channel(signal, read, 2))
    )


# Interference. Its harm is least with a datasheet's weakest gain and the most noise, and most the other way round.


def _views(units: Units) -> tuple[View, View]:
    return (View.WEAKEST, View.STRONGEST) if Gap.DATASHEET in units.probes.gaps else (View.NOMINAL, View.NOMINAL)


def _noise_w_hz(units: Units, loop: Loop, view: View) -> Floats:
    noise_w_hz = BOLTZMANN_J_K * _reception(units, loop.signal).noise_k
    if view == View.NOMINAL:
        return noise_w_hz
    worst = units.once((_AtWorst, loop), lambda: _AtWorst.of(units, loop))
    return noise_w_hz * (
        np.maximum(worst.noise, 1) if view == View.WEAKEST else np.minimum(worst.noise, 1) * worst.stated
    )


def inputs_w(units: Units, view: View) -> list[list[Floats]]:
    """By amplifier, each source's power at its input."""
    return units.once((inputs_w, view), lambda: interference.inputs_w(units.response(view), units.probes.link.sources))


def worst_view(units: Units) -> View:
    return _views(units)[1]


def _between(units: Units, least: list[Floats], most: list[Floats], columns: int) -> Estimate:
    """A sum of powers. One that is not known adds nothing at best."""
    zeros = np.zeros((units.count, columns))
    most_sum = _with_magnitude(units, sum(most, zeros))
    least_sum = sum((np.nan_to_num(_with_magnitude(units, each)) for each in least), zeros)
    return Estimate(least_sum, most_sum, units.probes.gaps)


def output_dbm(units: Units) -> Estimate:
    """The sources' power at the chain's end."""
    least_w, most_w = (
        [each.power_w(units.response(view)) for each in units.probes.link.sources] for view in _views(units)
    )
    return _between(units, least_w, most_w, 1).rising(dbm)


def compression_margins_db(units: Units) -> Iterator[tuple[int, Estimate]]:
    """By the stage's number, for each amplifier that states its compression point."""
    ends_w = zip(*(inputs_w(units, view) for view in _views(units)), strict=True)
    for amplifier, (least_w, most_w) in zip(units.response().amplifiers, ends_w, strict=True):
        if amplifier.input_p1db_dbm is not None:
            yield amplifier.number, (-_between(units, least_w, most_w, 1).rising(dbm) + amplifier.input_p1db_dbm)[:, 0]


def _lacking(units: Units) -> frozenset[Gap]:
    """Why the chain may be overloaded sooner than it says."""
    stated = [each.input_p1db_dbm is not None for each in units.response().amplifiers]
    return frozenset([Gap.NO_AMPLIFIER] if not stated else [] if all(stated) else [Gap.NO_P1DB])


def compression_margin_db(units: Units) -> Estimate:
    if not (margins_db := [margin_db for _, margin_db in compression_margins_db(units)]):
        return units.unknown(*_lacking(units))
    least_db, lacking = Estimate.joined(margins_db, np.column_stack).min(), _lacking(units)
    return Estimate(least_db.low * np.nan, least_db.high, least_db.gaps | lacking) if lacking else least_db


def harm(units: Units, loop: Loop, intruder: Intruder) -> Estimate:
    """What it adds to the noise, as a share of that: (units, channels)."""
    ends = []
    for view in dict.fromkeys(_views(units)):
        powers_w = intruder.powers_w(units.response(view), units.probes.link.sources, inputs_w(units, view))
        ends.append([each @ intruder.weights_per_hz / _noise_w_hz(units, loop, view) for each in powers_w])
    return _between(units, [ends[0][0]], [ends[-1][1]], len(loop.signal.carriers_hz))


def as_loss_db(share: Floats) -> Floats:
    return 10 * np.log10(1 + share)


def desensitization_db(units: Units, loop: Loop) -> Estimate:
    """Of the worst channel. Where an amplifier is, or may be, in compression, it is only a lower bound."""
    found = [
        harm(units, loop, each) for each in interference.intruders(units.response(), units.probes.link.sources, loop)
    ]
    passes = units.passes(loop.signal.name)
    total = _between(units, [each.low for each in found], [each.high for each in found], len(loop.signal.carriers_hz))
    loss_db, gaps = total.max().rising(as_loss_db), _gaps(units, loop.signal) if found else units.probes.gaps
    is_linear = np.all([passes, *(margin_db.low >= 0 for _, margin_db in compression_margins_db(units))], axis=0)
    if any((np.fmin(margin_db.low, margin_db.high) < 0).any() for _, margin_db in compression_margins_db(units)):
        gaps |= {Gap.COMPRESSED}
    return Estimate(np.where(passes, loss_db.low, np.nan), np.where(is_linear, loss_db.high, np.nan), gaps)


def tones(units: Units, view: View | None = None, wider_hz: float = 0.0) -> Tones:
    """Against the signals that are tracked, at worst unless a view is given."""
    view, tracked = view or worst_view(units), {loop.signal.name for loop in units.probes.tracked}
    loops = [loop for loop in units.probes.loops if loop.signal.name in tracked]
    noise_w_hz = {loop.widened(wider_hz) if wider_hz else loop: _noise_w_hz(units, loop, view) for loop in loops}
    return Tones(units.response(view), noise_w_hz, units.count)


def tolerated_dbm(units: Units, span: Span, grid_hz: Floats | None) -> Estimate:
    """The strongest tone that is tolerated anywhere in a range."""
    if Gap.NO_MAGNITUDE in units.probes.gaps:
        return units.unknown()
    ends = [tones(units, view) for view in dict.fromkeys(_views(units))]
    found = [each.weakest(each.grid_hz(span) if grid_hz is None else grid_hz) for each in ends]
    best, worst, lacking = found[0], found[-1], _lacking(units)
    is_sure = (worst.lacks_data == 0) & (not lacking)
    gaps = _gaps(units, *(loop.signal for loop in units.probes.tracked)) | lacking
    return Estimate(np.where(is_sure, worst.tolerated_dbm, np.nan), best.tolerated_dbm, gaps)
