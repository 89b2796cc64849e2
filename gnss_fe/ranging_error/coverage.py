"""Which channels can be tracked through a response at all."""

from dataclasses import replace
from enum import StrEnum
from functools import reduce

import numpy as np

from gnss_fe.arrays import Flags, Floats
from gnss_fe.filter_response.response import Response, Span, intersect
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.signals import Signal

BLOCKED_DB = 20.0  # below the design's own peak


class Status(StrEnum):
    OK = "ok"
    BLOCKED = "blocked"
    NO_DATA = "no-data"


def _room_hz(loop: Loop, spans: list[Span]) -> float:
    """How far the data reach on both sides of every carrier; negative if one lies outside them."""
    return min(
        max([-1.0, *(min(carrier_hz - span.from_hz, span.to_hz - carrier_hz) for span in spans)])
        for carrier_hz in loop.signal.carriers_hz.tolist()
    )


def passing_gain_db(response: Response, signal: Signal) -> Floats:
    """The gain that decides whether a channel passes: at its carrier, or at a sideband if that is weaker."""
    sides_hz = {-signal.sideband_hz, 0.0, signal.sideband_hz}
    return reduce(np.minimum, (response.gain_db(signal.carriers_hz + side_hz) for side_hz in sides_hz))


def channel_statuses(response: Response, peak_db: float, loop: Loop, spans: list[Span]) -> list[Status]:
    lows_hz, highs_hz = loop.signal.carriers_hz + loop.lobes_hz
    covered = np.any([(span.from_hz <= lows_hz) & (highs_hz <= span.to_hz) for span in spans], axis=0)
    gain_db = passing_gain_db(response, loop.signal)
    covered, passed = covered & ~np.isnan(gain_db), gain_db >= peak_db - BLOCKED_DB
    return [
        Status.NO_DATA if in_band and not has_data else Status.OK if in_band and passes else Status.BLOCKED
        for in_band, has_data, passes in zip(loop.in_band, covered, passed, strict=True)
    ]


def trackable(loop: Loop, ok: Flags, spans: list[Span]) -> Loop:
    """The loop on its `ok` channels, with the bandwidth that the data cover on all of them, or of its bands.

    A bandwidth that differed from channel to channel would itself look like a bias.
    """
    channels = tuple(channel for channel, keep in zip(loop.signal.channels, ok, strict=False) if keep)
    kept = loop if all(ok) else replace(loop, signal=replace(loop.signal, channels=channels))
    if loop.bands:
        pieces = intersect([list(loop.bands), spans])
        # The listed bands, where the data leave them whole, so that an unchanged loop compares equal.
        in_use = [piece for piece in pieces if kept.held_by(piece).any()]
        return kept.through(loop.bands if set(in_use) <= set(loop.bands) else in_use)
    covered_hz = 2 * float(_room_hz(kept, spans))
    return kept if loop.bandwidth_hz <= covered_hz else replace(kept, bandwidth_hz=covered_hz)
