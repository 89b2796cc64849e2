"""The strongest tone at the antenna that a receiver tolerates, and the frequency at which that is least."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from gnss_fe.arrays import Flags, Floats, Integers
from gnss_fe.filter_response.front_end import FrontEnd, Mixers
from gnss_fe.filter_response.response import Span
from gnss_fe.ranging_error.interference import ORDERS, dbm, product_amplitude, sidebands
from gnss_fe.ranging_error.receiver import Loop

TOLERATED_DB = 1.0  # of desensitization

_STEPS_A_LOBE = 12  # of a signal's spectrum, whose peaks they miss by under 0.1 dB
_LONGEST_STEP_HZ = 100e3  # within a receiver's band
_ZOOM = np.linspace(0, 1, 9)
_SURVEY_STEPS, _LEAST_STEPS, _MOST_STEPS = 4000, 32, 2048
_MOVES_BY = 0.01  # a share of its frequency, by which a spur may differ from unit to unit
_RIVAL_DB, _MOST_RIVALS, _SPUR_DEPTH_DB = 10.0, 8, 0.5


class Landing(NamedTuple):
    """One way in which a tone can reach some channels of a loop: itself, or as a harmonic behind certain mixers."""

    order: int
    makers: list[int]  # the numbers of the amplifiers
    mixers: Mixers
    origin_hz: float
    side: float
    channels: Integers

    def at_hz(self, tone_hz: Floats) -> Floats:
        return self.origin_hz + self.side * self.order * self.mixers.own_hz(tone_hz)

    def tones_hz(self, at_hz: Floats) -> Floats:
        """All those that land at these frequencies."""
        own_hz = self.side * (at_hz - self.origin_hz) / self.order
        return self.mixers.radio_hz(own_hz[own_hz >= 0])


class Cause(NamedTuple):
    """What a tone does first."""

    amplifier: int | None  # the one that it compresses, or that makes the most of its harmonic
    loop: Loop | None = None  # the one that it desensitizes
    order: int = 1
    lands_hz: float = 0.0


class Weakest(NamedTuple):
    """For each unit."""

    tolerated_dbm: Floats  # by what is known; infinite if that is nothing
    frequency_hz: Floats
    lacks_data: Floats  # 1 or 0


@dataclass(frozen=True)
class Tones:
    """Tones against some units of a front end. Frequencies are shared, or have a row for each unit."""

    front_end: FrontEnd
    noise_w_hz: Mapping[Loop, Floats]  # in each channel's correlator: (units, channels)
    count: int
    images: Mixers = field(default_factory=Mixers)  # those that are taken to reject no image

    def _landings(self, loop: Loop) -> Iterator[Landing]:
        makers: dict[tuple[int, Mixers], list[int]] = {(1, self.images): []}
        for number, amplifier in enumerate(self.front_end.amplifiers):
            for order in (order for order in ORDERS if order in amplifier.intercepts_dbm):
                makers.setdefault((order, amplifier.mixers), []).append(number)
        for (order, mixers), numbers in makers.items():
            for origin_hz, side, channels in sidebands(mixers, loop):
                yield Landing(order, numbers, mixers, origin_hz, side, np.flatnonzero(channels))

    def _compressing_dbm(self, tone_hz: Floats) -> dict[int, Floats]:
        """By the number of each amplifier that states its compression point."""
        stated = ((n, each.input_p1db_dbm, each.ahead) for n, each in enumerate(self.front_end.amplifiers))
        return {n: p1db_dbm - ahead.gain_db(tone_hz) for n, p1db_dbm, ahead in stated if p1db_dbm is not None}

    def _amplitudes(self, landing: Landing, tone_hz: Floats) -> list[Floats]:
        """At the chain's end, for a tone of 1 W: its own, or that of each maker's harmonic."""
        makers = [self.front_end.amplifiers[number] for number in landing.makers]
        return [
            product_amplitude(each, ((0, landing.order),), [np.abs(each.ahead.gain(tone_hz)) ** 2])
            * np.abs(each.onwards.gain(landing.at_hz(tone_hz)))
            for each in makers
        ] or [np.abs(self.front_end.gain(tone_hz))]

    def _loads(self, loop: Loop, landing: Landing, tone_hz: Floats) -> tuple[Floats, Flags]:
        """The share of the tolerated desensitization that a tone of 1 W is known to take: (channels, units, tones).

        With it comes where the tone is received, but its harm is not wholly known.
        """
        weights = loop.replica_per_hz(np.atleast_2d(landing.at_hz(tone_hz)))
        weights[np.setdiff1d(np.arange(len(weights)), landing.channels)] = 0.0
        amplitudes = self._amplitudes(landing, tone_hz)
        allowed_w_hz = (10 ** (TOLERATED_DB / 10) - 1) * self.noise_w_hz[loop].T[:, :, None]
        is_unknown = np.isnan(sum(amplitudes) + allowed_w_hz.sum(axis=0)) & weights.any(axis=0)
        loads = weights * np.nan_to_num(1 / allowed_w_hz)
        loads *= np.square(sum(map(np.nan_to_num, amplitudes)))
        return loads, is_unknown

    @np.errstate(divide="ignore", invalid="ignore")
    def _desensitizing_dbm(self, loop: Loop, tone_hz: Floats) -> tuple[Floats, Flags]:
        """By what is known; and where that is not all: (units, tones)."""
        is_unknown = np.zeros((self.count, tone_hz.shape[-1]), bool)
        found_dbm, (low_hz, high_hz) = np.full(is_unknown.shape, np.inf), loop.received
        at_hz = [(each, np.atleast_2d(each.at_hz(tone_hz))) for each in self._landings(loop)]
        lands = [(each, ((low_hz <= own_hz) & (own_hz <= high_hz)).any(axis=0)) for each, own_hz in at_hz]
        if not (columns := np.any([own for _, own in lands], axis=0)).any():
            return found_dbm, is_unknown
        found = [(each.order, *self._loads(loop, each, tone_hz[..., columns])) for each, own in lands if own.any()]
        loads, is_unknown[:, columns] = (
            [(order, own) for order, own, _ in found],
            np.any([it for *_, it in found], axis=0),
        )
        if not loads[1:]:
            loads = [(order, own.max(axis=0, keepdims=True)) for order, own in loads]
        power_w = reduce(np.minimum, (own ** (-1 / order) for order, own in loads))
        for _ in range(4 if loads[1:] else 0):  # Newton's method, on logarithmic scales
            shares = [(order, own * power_w**order) for order, own in loads]
            total = sum(share for _, share in shares)
            step = total ** (-total / sum(order * share for order, share in shares))
            power_w = np.where(np.isfinite(power_w), power_w * step, power_w)
        found_dbm[:, columns] = dbm(power_w.min(axis=0))
        return found_dbm, is_unknown

    def tolerated_dbm(self, tone_hz: Floats) -> tuple[Floats, Flags]:
        """The least of the limits that are known; and where one is not: (units, tones)."""
        shape = self.count, tone_hz.shape[-1]
        found = [(np.full(shape, np.inf), np.zeros(shape, bool))]
        found += [(own_dbm, np.isnan(own_dbm)) for own_dbm in self._compressing_dbm(tone_hz).values()]
        found += [self._desensitizing_dbm(loop, tone_hz) for loop in self.noise_w_hz]
        return reduce(np.fmin, (own_dbm for own_dbm, _ in found)), reduce(np.logical_or, (it for _, it in found))

    def weakest(self, grid_hz: Floats) -> Weakest:
        """On a grid, and then between the neighbours of each unit's weakest point."""
        found, rows = [], np.arange(self.count)
        for _ in range(3):
            known_dbm, is_unknown = self.tolerated_dbm(grid_hz)
            grid_hz, least = np.broadcast_to(grid_hz, known_dbm.shape), known_dbm.argmin(axis=1)
            found.append([known_dbm[rows, least], grid_hz[rows, least], is_unknown.any(axis=1)])
            low_hz, high_hz = (grid_hz[rows, (least + side).clip(0, grid_hz.shape[1] - 1), None] for side in (-1, 1))
            grid_hz = low_hz + _ZOOM * (high_hz - low_hz)
        levels_dbm, places_hz, lacking = np.swapaxes(found, 0, 1)
        return Weakest(levels_dbm.min(axis=0), places_hz[levels_dbm.argmin(axis=0), rows], lacking.max(axis=0))

    def cause(self, tone_hz: float) -> Cause:
        """For a single unit."""
        at_hz = np.array([tone_hz])
        found = [(own.item(), Cause(number)) for number, own in self._compressing_dbm(at_hz).items()]
        for loop in self.noise_w_hz:
            for landing in self._landings(loop):
                if (load := self._loads(loop, landing, at_hz)[0].max()) > 0:
                    amplitudes = [each.item() for each in self._amplitudes(landing, at_hz)]
                    maker = landing.makers[np.nanargmax(amplitudes)] if landing.makers else None
                    cause = Cause(maker, loop, landing.order, landing.at_hz(at_hz).item())
                    found.append((dbm(load ** (-1 / landing.order)).item(), cause))
        return min(found, key=lambda pair: np.nan_to_num(pair[0], nan=np.inf))[1]

    # Where to look

    def grid_hz(self, span: Span, steps: int = _LEAST_STEPS) -> Floats:
        """Even steps, and shorter ones wherever a tone or its harmonic lands on a signal's lobes."""
        found_hz: list[Floats] = [np.linspace(*span, steps + 1)]
        for loop in self.noise_w_hz:
            step_hz = min(loop.signal.chip_rate_hz / _STEPS_A_LOBE, _LONGEST_STEP_HZ)
            edges_hz = loop.signal.carriers_hz + loop.windows_hz + [[1.0], [-1.0]]  # just within
            at_hz = np.concatenate([np.arange(*loop.received, step_hz), edges_hz.ravel(), loop.signal.carriers_hz])
            found_hz += [landing.tones_hz(at_hz) for landing in self._landings(loop)]
        return within(span, *found_hz)

    def survey_hz(self, span: Span) -> Floats:
        """For a single unit: a grid that steps over none of its spurs."""
        responses = [self.front_end, *(each.ahead for each in self.front_end.amplifiers)]
        return within(span, self.grid_hz(span, _SURVEY_STEPS), *(each.landmarks_hz() for each in responses))

    def grid_for_its_like_hz(self, span: Span) -> Floats:
        """A short grid for units that resemble this single one.

        Its steps fit any spur, wherever that has moved. The peaks of the signals' lobes stay where they are.
        """
        survey_hz = self.survey_hz(span)
        weakest, (_, (is_unknown,)) = self.weakest(survey_hz), self.tolerated_dbm(survey_hz)
        peaks_hz = [survey_hz[_dips(self._desensitizing_dbm(loop, survey_hz)[0][0])] for loop in self.noise_w_hz]
        about_hz = self.survey_hz(Span(span.from_hz * (1 - _MOVES_BY), span.to_hz * (1 + _MOVES_BY)))
        widths_hz = [
            width_hz
            for own_dbm in self._compressing_dbm(about_hz).values()
            for width_hz in _spur_widths_hz(about_hz, own_dbm.ravel(), weakest.tolerated_dbm.item() + _RIVAL_DB)
        ]
        steps = np.clip(2 * span.width_hz / min(widths_hz, default=np.inf), _LEAST_STEPS, _MOST_STEPS)
        return within(
            span, np.linspace(*span, int(steps) + 1), *peaks_hz, weakest.frequency_hz, survey_hz[is_unknown][:1]
        )


def within(span: Span, *grids_hz: Floats) -> Floats:
    """Those of their frequencies that lie in a span, ascending."""
    all_hz = np.unique(np.concatenate(grids_hz))
    return all_hz[(span.from_hz <= all_hz) & (all_hz <= span.to_hz)]


def _dips(curve: Floats) -> Integers:
    return 1 + np.flatnonzero((curve[1:-1] < curve[:-2]) & (curve[1:-1] <= curve[2:]))


def _spur_widths_hz(grid_hz: Floats, level_dbm: Floats, below_dbm: float) -> Iterator[float]:
    """Of the deepest dips of a curve, just above the bottom of each."""
    dips = _dips(level_dbm)
    dips = dips[level_dbm[dips] < below_dbm]
    for dip in dips[np.argsort(level_dbm[dips])[:_MOST_RIVALS]]:
        walls = np.flatnonzero(level_dbm > level_dbm[dip] + _SPUR_DEPTH_DB)
        if 0 < (after := np.searchsorted(walls, dip)) < len(walls):
            yield grid_hz[walls[after]] - grid_hz[walls[after - 1]]
