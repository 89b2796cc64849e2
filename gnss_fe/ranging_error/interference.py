"""Other transmitters, the products that amplifiers make of them, and how much of each reaches a correlator."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from gnss_fe.arrays import Flags, Floats
from gnss_fe.filter_response.front_end import Amplifier, FrontEnd, Mixers
from gnss_fe.filter_response.response import Response, Span
from gnss_fe.ranging_error.quadrature import Grid, base_grid
from gnss_fe.ranging_error.receiver import Loop

ORDERS = (2, 3)

_PANEL_HZ = 2e6  # across a wide source, for the mean of a gain
_MOST_PANELS = 64

# The number of each source in a product, and its signed multiple: 2f₀ − f₁ is ((0, 2), (1, −1)).
Multiples = tuple[tuple[int, int], ...]


class Source(NamedTuple):
    name: str
    center_hz: float
    width_hz: float  # 0 for a tone
    power_dbm: float  # at the antenna

    def power_w(self, through: Response) -> Floats:
        """At the output of a response: (units, 1), or (1,) where they are alike."""
        frequency_hz, shares = _across(self.center_hz, self.width_hz)
        return watts(self.power_dbm + through.gain_db(frequency_hz)) @ shares


def watts(power_dbm: float | Floats) -> Floats:
    return np.exp((power_dbm - 30) * (math.log(10) / 10))


def dbm(power_w: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power_w) + 30


@lru_cache(maxsize=256)
def _across(center_hz: float, width_hz: float) -> tuple[Floats, Floats]:
    """Frequencies across a source, and a column of the share of its power that each stands for."""
    if not width_hz:
        return np.array([center_hz]), np.ones((1, 1))
    edges_hz = center_hz + width_hz * np.linspace(-0.5, 0.5, 1 + min(math.ceil(width_hz / _PANEL_HZ), _MOST_PANELS))
    grid = Grid(np.column_stack([edges_hz[:-1], edges_hz[1:]]))
    return grid.frequency_hz, grid.weight_hz[:, None] / width_hz


def order_of(multiples: Multiples) -> int:
    return sum(abs(multiple) for _, multiple in multiples)


def product_amplitude(amplifier: Amplifier, multiples: Multiples, inputs_w: Sequence[Floats]) -> Floats:
    """In √W at the amplifier's input, from each source's power there.

    A polynomial's term counts once for each way to order its factors, and an intercept is that of two tones.
    """
    order = order_of(multiples)
    ways = math.factorial(order) / math.prod(math.factorial(abs(multiple)) for _, multiple in multiples)
    parents = math.prod(inputs_w[number] ** abs(multiple) for number, multiple in multiples)
    return ways / order * np.sqrt(parents / watts(amplifier.intercepts_dbm[order]) ** (order - 1))


def _products(count: int) -> Iterator[Multiples]:
    """Each once, whichever way round its frequency is taken."""
    for order in ORDERS:
        for numbers in map(Counter, combinations_with_replacement(range(count), order)):
            for signs in product((1, -1), repeat=len(numbers) - 1):
                yield tuple((number, sign * n) for (number, n), sign in zip(numbers.items(), (1, *signs), strict=True))


def sidebands(mixers: Mixers, loop: Loop) -> Iterator[tuple[float, float, Flags]]:
    """For each group of channels, the origin and the side that take a frequency behind the mixers back to the air."""
    carriers_hz = loop.signal.carriers_hz
    sides = mixers.side(carriers_hz)
    origins_hz = (carriers_hz - sides * mixers.own_hz(carriers_hz)).round(3)
    for origin_hz, side in dict.fromkeys(zip(origins_hz.tolist(), sides.tolist(), strict=True)):
        yield origin_hz, side, (origins_hz == origin_hz) & (sides == side)


@dataclass(frozen=True, eq=False)
class Intruder:
    """A source or a product that lies within what a loop receives."""

    multiples: Multiples  # signed so that its frequency is positive
    center_hz: float  # as a radio frequency
    width_hz: float
    makers: list[int]  # the numbers of the amplifiers that make it; none for a source
    frequency_hz: Floats
    weights_per_hz: Floats  # from the power at those frequencies to each channel: (points, channels)

    def amplitudes(self, front_end: FrontEnd, inputs_w: Sequence[Sequence[Floats]]) -> list[Floats]:
        """What each maker contributes at the chain's end, in √W. `inputs_w` is by amplifier, and then by source."""
        return [
            product_amplitude(front_end.amplifiers[number], self.multiples, inputs_w[number])
            * np.abs(front_end.amplifiers[number].onwards.gain(self.frequency_hz))
            for number in self.makers
        ]

    def powers_w(
        self, front_end: FrontEnd, sources: Sequence[Source], inputs_w: Sequence[Sequence[Floats]]
    ) -> tuple[Floats, Floats]:
        """At the chain's end, at each of its frequencies: what is known of it, and all of it, which may be NaN.

        Several amplifiers add in amplitude, which is the worst case.
        """
        amplitudes = self.amplitudes(front_end, inputs_w)
        if not self.makers:
            amplitudes = [
                np.sqrt(watts(sources[self.multiples[0][0]].power_dbm + front_end.gain_db(self.frequency_hz)))
            ]
        return np.square(sum(map(np.nan_to_num, amplitudes))), np.square(sum(amplitudes))


def _received(loop: Loop, center_hz: float, width_hz: float) -> tuple[Floats, Floats]:
    """Frequencies across what the loop receives of a flat spectrum, and each one's weight in each channel."""
    if not width_hz:
        return np.array([center_hz]), loop.replica_per_hz(np.array([center_hz])).T
    panels_hz = base_grid(loop).panels_hz.clip(center_hz - width_hz / 2, center_hz + width_hz / 2)
    grid = Grid(panels_hz[panels_hz[:, 1] > panels_hz[:, 0]])
    return grid.frequency_hz, (loop.replica_per_hz(grid.frequency_hz) * grid.weight_hz / width_hz).T


@lru_cache(maxsize=64)
def _intruders(
    loop: Loop, spectra: tuple[tuple[float, float], ...], makers: tuple[tuple[Mixers, tuple[int, ...]], ...]
) -> list[Intruder]:
    """From each source's centre and width, and each amplifier's mixers and the orders that it makes."""
    everyone = np.ones(len(loop.signal.carriers_hz), bool)
    found: dict[tuple[Multiples, float, bytes], tuple[Multiples, list[int]]] = {
        (((number, 1),), center_hz, everyone.tobytes()): (((number, 1),), [])
        for number, (center_hz, _) in enumerate(spectra)
    }
    for number, (mixers, orders) in enumerate(makers):
        own_hz = mixers.own_hz(np.array([center_hz for center_hz, _ in spectra])).tolist()
        for multiples, (origin_hz, side, channels) in product(_products(len(spectra)), list(sidebands(mixers, loop))):
            if order_of(multiples) in orders:
                sum_hz = sum(multiple * own_hz[source] for source, multiple in multiples)
                signed = multiples if sum_hz >= 0 else tuple((source, -multiple) for source, multiple in multiples)
                key = multiples, round(origin_hz + side * abs(sum_hz), 2), channels.tobytes()
                found.setdefault(key, (signed, []))[1].append(number)
    intruders = []
    for (_, center_hz, reached), (multiples, made_by) in found.items():
        width_hz = sum(abs(multiple) * spectra[source][1] for source, multiple in multiples)
        if Span(loop.received.from_hz - width_hz / 2, loop.received.to_hz + width_hz / 2).holds(
            Span(center_hz, center_hz)
        ):
            frequency_hz, weights = _received(loop, center_hz, width_hz)
            if len(frequency_hz):
                weights = weights * np.frombuffer(reached, bool)
                intruders.append(Intruder(multiples, center_hz, width_hz, made_by, frequency_hz, weights))
    return intruders


def images(mixers: Mixers, sources: Sequence[Source], loop: Loop) -> Iterator[Intruder]:
    """The sources that would fold onto a loop's band if these mixers rejected no image, at their own frequencies."""
    for (number, source), (origin_hz, side, channels) in product(enumerate(sources), list(sidebands(mixers, loop))):
        center_hz = np.array(source.center_hz)
        lands_hz = origin_hz + side * mixers.own_hz(center_hz).item()
        frequency_hz, weights = _received(loop, lands_hz, source.width_hz)
        if abs(lands_hz - source.center_hz) > 1 and weights.any():
            own_hz = source.center_hz + side * mixers.side(center_hz) * (frequency_hz - lands_hz)
            yield Intruder(((number, 1),), source.center_hz, source.width_hz, [], own_hz, weights * channels)


def intruders(front_end: FrontEnd, sources: Sequence[Source], loop: Loop) -> list[Intruder]:
    makers = tuple((each.mixers, tuple(each.intercepts_dbm)) for each in front_end.amplifiers)
    return _intruders(loop, tuple((each.center_hz, each.width_hz) for each in sources), makers)


def inputs_w(front_end: FrontEnd, sources: Sequence[Source]) -> list[list[Floats]]:
    """Each source's power at each amplifier's input."""
    return [[source.power_w(each.ahead) for source in sources] for each in front_end.amplifiers]
