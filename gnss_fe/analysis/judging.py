"""Which figures face which limits. One nominal design and a batch of units are judged by the same code."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gnss_fe.analysis.sky import Sky
from gnss_fe.arrays import Floats, Integers
from gnss_fe.filter_response.response import Span
from gnss_fe.ranging_error.biases import iono_free_pairs
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import Batch, track_batch
from gnss_fe.ranging_error.verdict import LIMITS, SLACK
from gnss_fe.scenario.settings import Limits
from gnss_fe.signals import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True)
class Figures:
    """Arrays whose first axis runs over units. NaN marks what is blocked or has no data."""

    gain_db: dict[str, Floats]  # by signal: (units, channels)
    bias_m: dict[str, Floats]  # likewise
    rejection_db: list[Floats]  # for each range of the mask
    asymmetry: dict[Span, Floats]  # by band


@dataclass(frozen=True)
class Reading:
    limit: str
    subject: str
    value: Floats  # (units,)
    allowed: float

    @property
    def margin(self) -> Floats:
        """Positive when the limit is met; −inf where there is no figure."""
        margin = self.value - self.allowed if LIMITS[self.limit].at_least else self.allowed - self.value
        return np.where(np.isnan(margin), -np.inf, margin + SLACK)


def rejection_db(highest_db: float | Floats, peak_db: float) -> Floats:
    """The attenuation, as a passive filter's datasheet gives it; but below the peak, if the design amplifies."""
    return max(peak_db, 0.0) - np.atleast_1d(highest_db)


def readings(limits: Limits, loops: list[Loop], sky: Sky, figures: Figures) -> Iterator[Reading]:
    signals = [loop.signal for loop in loops]
    for signal in signals:
        if signal.is_fdma:
            spread_m = np.ptp(figures.bias_m[signal.name], axis=1)
            yield Reading("inter_channel_bias", signal.name, spread_m, limits.inter_channel_bias_m)
    if limits.iono_free_bias_m is not None:
        for pair in iono_free_pairs(signals):
            if pair.channels:
                spread_m = np.ptp(pair.combine_m(figures.bias_m), axis=1)
                yield Reading("iono_free_bias", " + ".join(pair.names), spread_m, limits.iono_free_bias_m)
    if limits.position_error_m is not None and len(sky.time_s):
        solved = [solution for solution in sky.solutions if solution.epochs]
        for solution in solved:
            yield Reading(
                "position_error", solution.label, solution.horizontal_95_m(figures.bias_m), limits.position_error_m
            )
        if not solved:
            no_fix = np.full(len(figures.gain_db[signals[0].name]), np.nan)
            yield Reading("position_error", "no epoch has a fix", no_fix, limits.position_error_m)
    if limits.insertion_loss_db is not None:
        for name, gain_db in figures.gain_db.items():
            yield Reading("insertion_loss", name, -gain_db.min(axis=1), limits.insertion_loss_db)
    for mask, value_db in zip(limits.rejection, figures.rejection_db, strict=True):
        yield Reading("rejection", str(mask.span), value_db, mask.at_least_db)
    if limits.delay_asymmetry is not None:
        for band, asymmetry in figures.asymmetry.items():
            yield Reading("delay_asymmetry", str(band), np.abs(asymmetry), limits.delay_asymmetry)


@dataclass(frozen=True)
class Probes:
    """Where to look at a batch of units that resemble one another."""

    loops: list[Loop]
    tracked: list[Loop]  # those of the loops whose biases are wanted, as narrow as the data require
    peak_db: float
    rejection_hz: list[Floats]
    asymmetry: dict[Span, Floats]  # not probed: by band, for all units or for each

    def levels(self, batch: Batch, units: Integers) -> Figures:
        """The figures that need no tracking."""
        response = batch(units)

        def gain_db(frequency_hz: Floats) -> Floats:
            return np.broadcast_to(response.gain_db(frequency_hz), (len(units), len(frequency_hz)))

        gains_db = {loop.signal.name: gain_db(loop.signal.carriers_hz) for loop in self.loops}
        return Figures(
            gains_db,
            {name: np.full(each.shape, np.nan) for name, each in gains_db.items()},
            [rejection_db(gain_db(grid_hz).max(axis=1), self.peak_db) for grid_hz in self.rejection_hz],
            {band: np.broadcast_to(each, len(units)) for band, each in self.asymmetry.items()},
        )

    def track(self, batch: Batch, units: Integers, figures: Figures, wanted: Integers | None = None) -> None:
        """Fill in the biases of the units, or of the `wanted` rows, wherever the signal passes."""
        for loop in self.tracked:
            name = loop.signal.name
            rows = np.flatnonzero(figures.gain_db[name].min(axis=1) >= self.peak_db - BLOCKED_DB)
            rows = rows if wanted is None else np.intersect1d(rows, wanted)
            figures.bias_m[name][rows] = SPEED_OF_LIGHT_M_S * track_batch(batch, units[rows], loop)

    def measure(self, batch: Batch, units: Integers) -> Figures:
        figures = self.levels(batch, units)
        self.track(batch, units, figures)
        return figures
