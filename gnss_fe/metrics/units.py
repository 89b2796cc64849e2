"""What every figure is read from. Here alone, what is not known of a design becomes bounds and unknowns."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gnss_fe.arrays import Flags, Floats, Integers, PerUnit
from gnss_fe.filter_response.front_end import Budget, FrontEnd, FrontEnds, Gap, View
from gnss_fe.filter_response.response import Span
from gnss_fe.metrics.estimate import NO_GAPS, Estimate, Ripple
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.biases import IonoFree, carrier_bias_mm
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.ranging_error.interference import Source
from gnss_fe.ranging_error.multipath import Echo
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import lock_batch, track_batch
from gnss_fe.signals import SPEED_OF_LIGHT_M_S, Signal

T = TypeVar("T")

_LOBE_POINTS = 401
_REFLECTION_POINTS = 129
_OPEN_DB = 200.0  # a level further from 0 dB stands for none at all


class Link(NamedTuple):
    """What arrives at the antenna."""

    signal_dbm: float
    antenna_k: float
    echo: Echo
    sources: Sequence[Source]


@dataclass(frozen=True)
class Probes:
    """Where to look at units that resemble one another, and what is not known of them."""

    loops: list[Loop]
    tracked: list[Loop]  # those of the loops that have data, as narrow as the data require
    link: Link
    peak_db: PerUnit = 0.0
    masks_hz: Sequence[tuple[Span, Floats | None]] = ()  # each rejection range and its frequencies; None without data
    blocking_hz: Sequence[tuple[Span, Floats | None]] = ()  # likewise; None where no like unit has been surveyed
    asymmetry: dict[Span, Floats] = field(default_factory=dict)  # not probed: by band, for all units or for each
    sky: Sky = field(default_factory=Sky)
    amplified_hz: Floats | None = None  # where the gain of its amplifiers counts, if it has any
    warming_k: float = 0.0  # above 25 °C
    is_reference: bool = False
    drift_gap: Gap | None = None  # why its drift is unknown, in a scenario where that of some design could be judged
    gaps: frozenset[Gap] = NO_GAPS
    ripples_m: Mapping[str, Ripple] = field(default_factory=dict)  # by signal, across its carriers
    lobe_ripples_s: Mapping[str, Ripple] = field(default_factory=dict)  # across its main lobes


class Yield(NamedTuple):
    subject: str
    share: Estimate


class Units:
    """Units of one design, at one temperature. Arrays run over units first, and each is worked out when asked for."""

    def __init__(self, probes: Probes, batch: FrontEnds, numbers: Integers) -> None:
        self.probes, self.count, self.signals = probes, len(numbers), [loop.signal for loop in probes.loops]
        self._batch, self._numbers = batch, numbers
        self._kept: dict[Hashable, Any] = {}
        self.over_temperature: Sequence[Units] = ()  # the same units at each listed temperature
        self.others: Sequence[Units] = ()  # each one's partner in a pair, at each of that end's temperatures
        self.production: Yield | None = None  # of all units together

    def paired(self, others: Sequence["Units"]) -> "Units":
        """The same units with other partners. The two share what they work out."""
        twin = copy(self)
        twin.others = others
        return twin

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def response(self, view: View = View.NOMINAL) -> FrontEnd:
        if view == View.TRACKED and not self.probes.gaps:
            view = View.NOMINAL
        return self.once(view, lambda: self._batch(self._numbers, view))

    def rows(self, values: Floats) -> Floats:
        """Values over frequency, with a row for each unit even where the units are alike."""
        return values if values.shape[:-1] == (self.count,) else np.broadcast_to(values, (self.count, values.shape[-1]))

    def unknown(self, *causes: Gap) -> Estimate:
        return Estimate.exact(np.full(self.count, np.nan), frozenset(causes) or self.probes.gaps)

    # Levels

    def _level_db(self, read: Callable[[View], Floats]) -> Estimate:
        """A level that rises with the gain of every stage."""
        if Gap.DATASHEET not in self.probes.gaps:
            return Estimate.exact(self.rows(read(View.NOMINAL)), self.probes.gaps)
        # What leaks through another branch may cancel some of a signal, so the nominal view can be the weakest.
        weakest_db = self.rows(np.minimum(read(View.WEAKEST), read(View.NOMINAL)))
        strongest_db = self.rows(read(View.STRONGEST))
        return Estimate(np.where(weakest_db > -_OPEN_DB, weakest_db, np.nan), strongest_db, self.probes.gaps)

    def gain_at_db(self, frequency_hz: Floats) -> Estimate:
        level_db = self._level_db(lambda view: self.response(view).gain_db(frequency_hz))
        return level_db + np.nan if Gap.NO_MAGNITUDE in self.probes.gaps else level_db

    @cached_property
    def gain_db(self) -> dict[str, Estimate]:
        """By signal, at its carriers: (units, channels)."""
        carriers_hz, places = end_to_end({signal.name: signal.carriers_hz for signal in self.signals})
        gain_db = self.gain_at_db(carriers_hz)
        return {name: gain_db[:, place] for name, place in places.items()}

    def _budget_db(self, read: Callable[[Budget], Floats]) -> dict[str, Estimate]:
        """By signal, at its carriers, or at the sidebands that carry a split signal's power."""
        at_hz, places = end_to_end({each.name: _sides_hz(each, -1, 1).ravel() for each in self.signals})
        if not places:
            return {}

        def level_db(view: View) -> Floats:
            return 10 * np.log10(read(self.once((Budget, view), lambda: self.response(view).line_up.budget(at_hz))))

        found = -self._level_db(level_db)
        return {name: found[:, place] for name, place in places.items()}

    @property
    def loss_db(self) -> dict[str, Estimate]:
        return self._budget_db(lambda budget: budget.passive_gain)

    @property
    def noise_figure_db(self) -> dict[str, Estimate]:
        return self._budget_db(lambda budget: 1 / budget.noise_factor_at(self.probes.warming_k))

    def return_loss_db(self, loop: Loop) -> Estimate:
        """At the input, across a signal's main lobes."""
        if (reflection := self.response().reflection) is None:
            return Estimate.exact(np.full((self.count, 1), np.nan))
        magnitude = np.abs(reflection(np.linspace(*loop.main_lobes, _REFLECTION_POINTS)))
        return Estimate.exact(self.rows(-20 * np.log10(np.maximum(magnitude, 10 ** (-_OPEN_DB / 20)))))

    @cached_property
    def amplification_db(self) -> Floats:
        """The gain of its amplifiers alone, at the carrier where that is least."""
        if self.probes.amplified_hz is None:
            return np.zeros(self.count)
        budget = self.response().line_up.budget(self.probes.amplified_hz)
        return np.fmin.reduce(self.rows(10 * np.log10(budget.gain / budget.passive_gain)), axis=1)

    @cached_property
    def least_gain_db(self) -> dict[str, Floats]:
        """By signal, that which decides whether it is blocked: at its weakest carrier or sideband."""
        at_hz, places = end_to_end({each.name: _sides_hz(each, -1, 0, 1).ravel() for each in self.signals})
        gain_db = self.rows(self.response().gain_db(at_hz)) if places else at_hz
        return {name: gain_db[:, place].min(axis=1) for name, place in places.items()}

    def is_blocked(self, name: str) -> Flags:
        return self.least_gain_db[name] < self.probes.peak_db - BLOCKED_DB

    def passes(self, name: str) -> Flags:
        """For each unit, whether the signal has data and is not blocked."""
        has_data = any(loop.signal.name == name for loop in self.probes.tracked)
        return has_data & (self.least_gain_db[name] >= self.probes.peak_db - BLOCKED_DB)

    # Delays

    def of_curve(self, values: Floats) -> Estimate:
        """What rests on the phase or the delay itself, and not only on how much they ripple."""
        gaps = self.probes.gaps & {Gap.DATASHEET}
        return Estimate.exact(values * np.nan if gaps else values, gaps)

    def _rippling(self, values: Floats, ripple: Ripple | None) -> Estimate:
        return Estimate.exact(values, self.probes.gaps & {Gap.DATASHEET}, ripple)

    def lobe_delay_s(self, loop: Loop) -> Estimate:
        """The group delay across a signal's main lobes."""
        delay_s = self.rows(self.response(View.TRACKED).group_delay_s(np.linspace(*loop.main_lobes, _LOBE_POINTS)))
        passes, ripple = self.passes(loop.signal.name), self.probes.lobe_ripples_s.get(loop.signal.name)
        return self._rippling(np.where(passes[:, None], delay_s, np.nan), ripple)

    def bias_m(self, signal: Signal) -> Estimate:
        """Its code bias: (units, channels)."""
        return self._rippling(self.tracked_m(signal), self.probes.ripples_m.get(signal.name))

    def tracked_m(self, signal: Signal, known_m: Floats | None = None) -> Floats:
        """The bias of the stages that have a curve; NaN where the signal is lost. `known_m` saves tracking it."""
        return self.once(signal.name, lambda: self._track_m(signal) if known_m is None else known_m)

    def tracked(self, numbers: Integers) -> FrontEnd:
        """Some of its units, as a loop is tracked through them."""
        is_all = np.array_equal(numbers, self._numbers)
        return self.response(View.TRACKED) if is_all else self._batch(numbers, View.TRACKED)

    def by_channel(self, signal: Signal, read: Callable[[Integers, Loop], ArrayLike], *kinds: int) -> Floats:
        """What is read from the units that pass the signal, and NaN for the rest: (any kinds, units, channels)."""
        values = np.full((*kinds, self.count, len(signal.carriers_hz)), np.nan)
        passing = np.flatnonzero(self.passes(signal.name))
        for loop in self.probes.tracked:
            if loop.signal.name == signal.name and len(passing):
                values[..., passing, :] = read(self._numbers[passing], loop)
        return values

    def _track_m(self, signal: Signal) -> Floats:
        return SPEED_OF_LIGHT_M_S * self.by_channel(signal, partial(track_batch, self.tracked))

    def carrier_mm(self, signal: Signal, known_mm: Floats | None = None) -> Estimate:
        """Its carrier bias: (units, channels). `known_mm` saves tracking it."""

        def read(numbers: Integers, loop: Loop) -> Floats:
            return carrier_bias_mm(signal.carriers_hz, lock_batch(self.tracked, numbers, loop))

        key = (carrier_bias_mm, signal.name)
        return self.of_curve(self.once(key, lambda: self.by_channel(signal, read) if known_mm is None else known_mm))

    def iono_free_m(self, pair: IonoFree) -> Estimate:
        upper, lower = (self.bias_m(each)[:, pair.places(each)] for each in (pair.upper, pair.lower))
        return pair.weights[0] * upper + pair.weights[1] * lower


def _sides_hz(signal: Signal, *sides: int) -> Floats:
    if not signal.sideband_hz:
        return signal.carriers_hz
    return signal.carriers_hz + signal.sideband_hz * np.c_[list(sides)]


def end_to_end(by_name: Mapping[str, Floats]) -> tuple[Floats, dict[str, slice]]:
    """One call for all the signals costs little more than one for each."""
    ends = pairwise(accumulate(map(len, by_name.values()), initial=0))
    places = {name: slice(*pair) for name, pair in zip(by_name, ends, strict=True)}
    return np.concatenate([np.empty(0), *by_name.values()]), places
