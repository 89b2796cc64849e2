"""What the limits are read from. Each figure is worked out when a limit first asks for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gnss_fe.arrays import Flags, Floats, Integers, Parameter
from gnss_fe.filter_response.budget import Budget
from gnss_fe.filter_response.combinations import FrontEnd
from gnss_fe.filter_response.response import Span
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.coverage import BLOCKED_DB, passing_gain_db
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track_batch
from gnss_fe.signals import SPEED_OF_LIGHT_M_S, Signal

FrontEnds = Callable[[Integers], FrontEnd]  # unit numbers in


@dataclass(frozen=True)
class Probes:
    """Where to look at units that resemble one another."""

    loops: list[Loop]
    tracked: list[Loop]  # those of the loops that have data, as narrow as the data require
    peak_db: float
    masks_hz: list[tuple[Span, Floats | None]]  # each rejection range and its frequencies; None without data
    asymmetry: dict[Span, Floats]  # not probed: by band, for all units or for each
    sky: Sky = field(default_factory=Sky)
    amplification_db: Parameter = 0.0  # the analogue chain's peak gain, if that is above 0 dB
    reference_m: Mapping[str, Floats] = field(default_factory=dict)  # the biases of a differential pair's other end
    # By signal, c times the group-delay ripple that datasheets allow; None if the design has no datasheet.
    ripples_m: Mapping[str, float] | None = None
    lobe_ripples_m: Mapping[str, float] | None = None  # across the main lobes, and not just the carriers
    reference_ripples_m: Mapping[str, float] | None = None


class _BySignal(dict[str, Floats]):
    def __init__(self, compute: Callable[[str], Floats]) -> None:
        self._compute = compute

    def __missing__(self, name: str) -> Floats:
        self[name] = self._compute(name)
        return self[name]


class Figures:
    """Units of one design, at one temperature. Arrays run over units first; NaN is blocked or has no data."""

    def __init__(self, probes: Probes, batch: FrontEnds, units: Integers) -> None:
        self.probes, self.count = probes, len(units)
        self._batch, self._units = batch, units
        self.bias_m: dict[str, Floats] = _BySignal(self._track_m)  # (units, channels)
        self.over_temperature: Sequence[Figures] = ()  # the same units at each listed temperature

    @property
    def signals(self) -> list[Signal]:
        return [loop.signal for loop in self.probes.loops]

    @cached_property
    def response(self) -> FrontEnd:
        return self._batch(self._units)

    def rows(self, values: Floats) -> Floats:
        """Values over frequency, with a row for each unit even where the units are alike."""
        return np.broadcast_to(values, (self.count, values.shape[-1]))

    @cached_property
    def gain_db(self) -> dict[str, Floats]:
        """By signal, at its carriers: (units, channels)."""
        return {signal.name: self.rows(passing_gain_db(self.response, signal)) for signal in self.signals}

    @cached_property
    def budgets(self) -> dict[str, Budget]:
        """By signal, at its carriers, or at the sidebands that carry a split signal's power."""
        at_hz = {
            each.name: np.union1d(each.carriers_hz - each.sideband_hz, each.carriers_hz + each.sideband_hz)
            for each in self.signals
        }
        return {name: Budget(*map(self.rows, self.response.budget(each_hz))) for name, each_hz in at_hz.items()}

    def ripple_m(self, name: str) -> float:
        """What datasheets may add to a signal's spread: all of their ripple, between two channels."""
        return self.probes.ripples_m[name] if self.probes.ripples_m and self.gain_db[name].shape[1] > 1 else 0.0

    def if_known(self, values: Floats) -> Floats:
        """A figure that rests on the delay itself, of which a datasheet says nothing."""
        return values if self.probes.ripples_m is None else np.full(values.shape, np.nan)

    def passes(self, name: str) -> Flags:
        """For each unit, whether the signal has data and is not blocked."""
        has_data = any(loop.signal.name == name for loop in self.probes.tracked)
        return has_data & (self.gain_db[name].min(axis=1) >= self.probes.peak_db - BLOCKED_DB)

    def _track_m(self, name: str) -> Floats:
        bias_m = np.full(self.gain_db[name].shape, np.nan)
        passing = np.flatnonzero(self.passes(name))
        for loop in self.probes.tracked:
            if loop.signal.name == name:
                bias_m[passing] = SPEED_OF_LIGHT_M_S * track_batch(
                    lambda units: self._batch(units).for_tracking, self._units[passing], loop
                )
        return bias_m
