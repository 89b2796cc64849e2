"""Two receivers' epochs, brought onto common times. They need not sample together, nor at one rate."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gnss_fe.arrays import Flags, Floats, Integers
from gnss_fe.errors import ArgumentError, InputError, quote
from gnss_fe.position.orbits import calendar, gps_seconds
from gnss_fe.tools.measure.observer import Observer

_SAME_EPOCH_S = 0.5  # satellites' clocks and the atmosphere move a range by millimetres in this time
_MOST_GAP_S = 330.0  # to interpolate across
_TAG_SLACK_S = 0.1  # clocks that are not steered move the tags by milliseconds
_MOST_EPOCHS = 6000  # the noise is correlated over minutes, so more would add only time
_DAY_S = 86_400

Moment = str | datetime | None


@dataclass(frozen=True, eq=False)
class Sampling:
    """A receiver's rows on either side of each common epoch. Where one is close enough, it is both."""

    before: Integers
    after: Integers
    share: Floats  # of the one after

    def only(self, kept: Integers) -> "Sampling":
        return Sampling(self.before[kept], self.after[kept], self.share[kept])


def period(first_s: float, last_s: float) -> str:
    first, last = calendar(round(first_s)), calendar(round(last_s))
    return f"{first:%Y-%m-%d %H:%M} to {last:{'%H:%M' if first.date() == last.date() else '%Y-%m-%d %H:%M'}}"


def _step_s(station: Observer) -> float:
    return float(np.median(np.diff(station.tags_s))) if len(station.tags_s) > 1 else np.inf


def _sampled_at(station: Observer, wanted_s: Floats) -> tuple[Sampling, Flags]:
    """And whether the receiver has data there. A gap in its data is not bridged."""
    own_s, rows = np.unique(station.sent_s, return_index=True)
    nearest = np.searchsorted((own_s[1:] + own_s[:-1]) / 2, wanted_s)
    is_close = np.abs(own_s[nearest] - wanted_s) < _SAME_EPOCH_S
    later = np.searchsorted(own_s, wanted_s)
    before, after = (np.where(is_close, nearest, np.clip(each, 0, len(own_s) - 1)) for each in (later - 1, later))
    gap_s = own_s[after] - own_s[before]
    is_between = (gap_s > 0) & (gap_s <= min(1.5 * _step_s(station), _MOST_GAP_S))
    share = np.divide(wanted_s - own_s[before], gap_s, out=np.zeros(len(gap_s)), where=is_between)
    return Sampling(rows[before], rows[after], share), is_close | is_between


def _moment_s(argument: str, given: str | datetime, first_s: float) -> float:
    """A bare time of day is on the day of the first common epoch."""
    if clock := re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", str(given).strip()):
        return round(first_s) // _DAY_S * _DAY_S + 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
    try:
        return gps_seconds(datetime.fromisoformat(str(given).strip()).replace(tzinfo=None))
    except ValueError:
        raise ArgumentError(argument, f"{quote(given)} is not a time. Write it as 06:00 or 2025-01-31T06:00.") from None


def _no_common_epochs(rover: Observer, base: Observer) -> InputError:
    overlap = rover.tags_s[0] <= base.tags_s[-1] and base.tags_s[0] <= rover.tags_s[-1]
    return InputError(
        f"{rover.observations.source} and {base.observations.source} have no common epochs: the first covers "
        f"{period(*rover.tags_s[[0, -1]])}, and the second {period(*base.tags_s[[0, -1]])}. "
        + ("Log both at once, one of them at least every 5 minutes." if overlap else "Give files of the same time.")
    )


def common_epochs(rover: Observer, base: Observer, start: Moment, stop: Moment) -> tuple[Observer, Sampling, Sampling]:
    """The receiver whose epochs are taken, which is the slower one; and the rover's and the base's rows."""
    slower, faster = (base, rover) if _step_s(base) > 1.1 * _step_s(rover) else (rover, base)
    times_s = slower.tags_s
    interpolated, kept = _sampled_at(faster, slower.sent_s)
    if not kept.any():
        raise _no_common_epochs(rover, base)
    first_s, last_s = times_s[kept][[0, -1]]
    for argument, given in (("start", start), ("stop", stop)):
        if given is not None:
            is_later = times_s > _moment_s(argument, given, first_s) - _TAG_SLACK_S
            kept &= is_later if argument == "start" else ~is_later
            if not kept.any():
                raise ArgumentError(
                    argument, f"{quote(given)} leaves no common epochs. Choose within {period(first_s, last_s)}."
                )
    rows = np.flatnonzero(kept)[:: -(-int(kept.sum()) // _MOST_EPOCHS)]
    own, other = Sampling(rows, rows, np.zeros(len(rows))), interpolated.only(rows)
    return (slower, own, other) if slower is rover else (slower, other, own)
