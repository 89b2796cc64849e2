"""Which channels can be tracked through a response at all."""

import dataclasses
from collections.abc import Iterable
from enum import StrEnum

import numpy as np

from gnss_fe.arrays import Flags, Floats
from gnss_fe.filter_response.response import Response, Span
from gnss_fe.ranging_error.receiver import Loop

BLOCKED_DB = 20.0  # below the design's own peak


class Status(StrEnum):
    OK = "ok"
    BLOCKED = "blocked"
    NO_DATA = "no-data"


def _room_hz(loop: Loop, spans: list[Span]) -> Floats:
    """How far the data reach on both sides of each carrier; negative outside them."""
    carriers_hz = loop.signal.carriers_hz
    rooms_hz = [np.minimum(carriers_hz - span.from_hz, span.to_hz - carriers_hz) for span in spans]
    return np.max([np.full_like(carriers_hz, -1), *rooms_hz], axis=0)


def channel_statuses(response: Response, peak_db: float, loop: Loop, spans: list[Span]) -> list[Status]:
    covered = _room_hz(loop, spans) >= loop.lobe_hz
    passed = response.gain_db(loop.signal.carriers_hz) >= peak_db - BLOCKED_DB
    return [
        Status.NO_DATA if not has_data else Status.OK if passes else Status.BLOCKED
        for has_data, passes in zip(covered, passed, strict=True)
    ]


def signal_status(statuses: Iterable[Status]) -> Status:
    found = set(statuses)
    return next(status for status in (Status.BLOCKED, Status.NO_DATA, Status.OK) if status in found)


def trackable(loop: Loop, ok: Flags, spans: list[Span]) -> Loop:
    """The loop on its `ok` channels, with the bandwidth that the data cover on all of them.

    A bandwidth that differed from channel to channel would itself look like a bias.
    """
    channels = tuple(channel for channel, keep in zip(loop.signal.channels, ok, strict=False) if keep)
    bandwidth_hz = min(loop.bandwidth_hz, 2 * float(_room_hz(loop, spans)[ok].min()))
    return dataclasses.replace(
        loop, signal=dataclasses.replace(loop.signal, channels=channels), bandwidth_hz=bandwidth_hz
    )
