"""Two receivers' files, brought onto common epochs and satellites, and differenced."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.errors import ArgumentError, InputError, error_at, quote
from gnss_fe.formats.gnss.rinex_observations import Observations
from gnss_fe.position.geometry import geodetic, local_axes
from gnss_fe.position.orbits import SLOT_TABLE, SLOT_TABLE_DATE, SYSTEMS, OrbitSource, calendar, gps_seconds
from gnss_fe.position.ranges import Tracks
from gnss_fe.tools.measure.estimate import MASK_DEG, Differences

_SAME_EPOCH_S = 0.025  # clocks that are not steered move the tags by milliseconds
_MOST_EPOCHS = 6000  # the noise is correlated over minutes, so more would add only time
_GROUND_RADIUS_M = (6.34e6, 6.39e6)
_DAY_S = 86_400

Position = str | Sequence[float] | Floats | None
Moment = str | datetime | None
CodedWarning = tuple[str, str]  # a code that docs/observations.md lists, and a sentence


@dataclass(frozen=True, eq=False)
class Observer:
    observations: Observations
    marker_m: Floats
    is_from_header: bool

    @classmethod
    def of(cls, observations: Observations, argument: str, given: Position) -> "Observer":
        stated = observations.header.position_m if given is None else given
        try:
            marker_m = np.array(stated.replace(",", " ").split() if isinstance(stated, str) else stated, dtype=float)
        except (TypeError, ValueError):
            marker_m = np.empty(0)
        if marker_m.shape != (3,) or not _GROUND_RADIUS_M[0] < np.hypot.reduce(marker_m) < _GROUND_RADIUS_M[1]:
            source = f"the header of {observations.path} has" if given is None else f"{quote(given)} is"
            fix = "Give the marker's Earth-fixed X,Y,Z in metres, as in 3924687.7,301132.8,5001910.8."
            raise ArgumentError(argument, f"{source} no position on the Earth. {fix}")
        return cls(observations, marker_m, given is None)

    @property
    def name(self) -> str:
        return self.observations.header.marker or self.observations.path.name

    @property
    def antenna_m(self) -> Floats:
        up_m, east_m, north_m = self.observations.header.antenna_delta_m
        return self.marker_m + local_axes(*geodetic(self.marker_m)[:2]) @ np.array([east_m, north_m, up_m])


def period(first_s: float, last_s: float) -> str:
    first, last = calendar(round(first_s)), calendar(round(last_s))
    return f"{first:%Y-%m-%d %H:%M} to {last:{'%H:%M' if first.date() == last.date() else '%Y-%m-%d %H:%M'}}"


def codes_of(observations: Observations, system: str) -> list[str]:
    own = np.array([name[0] == system for name in observations.satellites], dtype=bool)
    return [code for code, values_m in observations.codes_m.items() if np.isfinite(values_m[:, own]).any()]


def _moment_s(argument: str, given: str | datetime, first_s: float) -> float:
    """A bare time of day is on the day of the first common epoch."""
    if clock := re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", str(given).strip()):
        return round(first_s) // _DAY_S * _DAY_S + 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
    try:
        return gps_seconds(datetime.fromisoformat(str(given).strip()).replace(tzinfo=None))
    except ValueError:
        raise ArgumentError(argument, f"{quote(given)} is no time. Write it as 06:00 or 2025-01-31T06:00.") from None


def _common_epochs(rover: Observations, base: Observations, start: Moment, stop: Moment) -> tuple[Integers, Integers]:
    times_s, rows = np.unique(rover.times_s, return_index=True)
    base_s, base_rows = np.unique(base.times_s, return_index=True)
    nearest = np.searchsorted((base_s[1:] + base_s[:-1]) / 2, times_s)
    kept = np.abs(base_s[nearest] - times_s) < _SAME_EPOCH_S
    if not kept.any():
        overlap = times_s[0] <= base_s[-1] and base_s[0] <= times_s[-1]
        raise InputError(
            f"{rover.path} and {base.path} have no common epochs: the first covers {period(*times_s[[0, -1]])}, "
            f"and the second {period(*base_s[[0, -1]])}. "
            + ("Log both on the same seconds." if overlap else "Give two files of the same time.")
        )
    first_s, last_s = times_s[kept][[0, -1]]
    for argument, given in (("start", start), ("stop", stop)):
        if given is not None:
            is_later = times_s > _moment_s(argument, given, first_s) - _SAME_EPOCH_S
            kept &= is_later if argument == "start" else ~is_later
            if not kept.any():
                raise ArgumentError(
                    argument, f"{quote(given)} leaves no common epochs. Choose within {period(first_s, last_s)}."
                )
    every = -(-int(kept.sum()) // _MOST_EPOCHS)
    return rows[kept][::every], base_rows[nearest[kept]][::every]


class Pair:
    def __init__(
        self, rover: Observer, base: Observer, orbits: dict[Path, OrbitSource], start: Moment, stop: Moment
    ) -> None:
        self.rover, self.base, self.orbits = rover, base, orbits
        self.baseline_m = float(np.linalg.norm(rover.antenna_m - base.antenna_m))
        for each in (rover.observations, base.observations):
            if not codes_of(each, "R"):
                raise error_at(each.path, None, "holds no GLONASS code observations. Log GLONASS on both receivers.")
        self._rows = _common_epochs(rover.observations, base.observations, start, stop)
        self.time_s = rover.observations.times_s[self._rows[0]]
        self.satellites = sorted({*rover.observations.satellites} & {*base.observations.satellites})
        self._tracks = Tracks.of(list(orbits.values()), self.satellites, self.time_s)
        self._sights = [self._tracks.sight(station.antenna_m) for station in (rover, base)]
        self.warnings = list(self._check_orbits())
        self.channels = self._find_channels()

    def codes(self, system: str) -> list[str]:
        """Those that both receivers logged."""
        at_base = codes_of(self.base.observations, system)
        return [code for code in codes_of(self.rover.observations, system) if code in at_base]

    def differences(self, system: str, code: str) -> Differences:
        names = [name for name in self.satellites if (name in self.channels if system == "R" else name[0] == system)]
        columns = [self.satellites.index(name) for name in names]
        rover_m, base_m = (
            self._tracks.excess_m(each.antenna_m, each.observations.times_s[rows], self._code_m(each, rows, code))
            for each, rows in zip((self.rover, self.base), self._rows, strict=True)
        )
        sine = np.minimum(*(sight[..., 2] for sight in self._sights))
        weight = np.where(np.isfinite(rover_m - base_m) & (sine >= np.sin(np.radians(MASK_DEG))), sine**2, 0.0)
        value_m = np.where(weight > 0, rover_m - base_m, 0.0)
        sight = np.nan_to_num(self._sights[0])
        return Differences(self.time_s, names, value_m[:, columns], weight[:, columns], sight[:, columns])

    def _code_m(self, station: Observer, rows: Integers, code: str) -> Floats:
        columns = [station.observations.satellites.index(name) for name in self.satellites]
        return station.observations.codes_m[code][rows][:, columns]

    def _check_orbits(self) -> Iterator[CodedWarning]:
        observed = np.zeros((len(self.time_s), len(self.satellites)), dtype=bool)
        for code in self.rover.observations.codes_m:
            observed |= np.isfinite(self._code_m(self.rover, self._rows[0], code))
        lacking = observed & np.isnan(self._tracks.velocity_m_s[..., 0])
        for system, title in SYSTEMS.items():
            own = np.array([name[0] == system for name in self.satellites], dtype=bool)
            share = lacking[:, own].sum() / max(observed[:, own].sum(), 1)
            if system == "R" and share > 0.95:
                raise self._no_orbits()
            if 0.2 < share < 1:
                left_out = f"{100 * share:.0f} % of the {title} observations have no healthy, current orbit"
                yield "missing-orbits", f"{left_out}, and are left out. Give orbit files that cover the whole time."

    def _no_orbits(self) -> InputError:
        spans_s = {path: source.spans_s().get("R") for path, source in self.orbits.items()}
        needed = period(*self.time_s[[0, -1]])
        if not any(spans_s.values()):
            names = ", ".join(map(str, spans_s))
            return ArgumentError("orbits", f"there are no GLONASS orbits in {names}. Add a file of them for {needed}.")
        covered = "; ".join(f"{path} covers {period(*span_s)}" for path, span_s in spans_s.items() if span_s)
        return ArgumentError(
            "orbits", f"the observations are of {needed}, but {covered}. Give GLONASS orbits of the observations' day."
        )

    def _find_channels(self) -> dict[str, int]:
        """What a satellite broadcast that day counts before a header, which may be out of date."""
        stated = [source.channels for source in self.orbits.values()]
        stated += [station.observations.header.channels for station in (self.rover, self.base)]
        has_orbit = np.isfinite(self._tracks.position_m).sum(axis=(0, 2))
        channels, assumed, unknown = {}, [], []
        for name in (name for name, known in zip(self.satellites, has_orbit, strict=True) if known and name[0] == "R"):
            if found := list(dict.fromkeys(each[name] for each in stated if name in each)):
                channels[name] = found[0]
                if found[1:]:
                    where = f"The files put {name} on channels {' and '.join(map(str, found))}"
                    self.warnings.append(("disputed-channel", f"{where}. It is taken as {found[0]}."))
            elif name in SLOT_TABLE:
                channels[name] = SLOT_TABLE[name]
                assumed.append(name)
            else:
                unknown.append(name)
        fix = "Add the day's GLONASS navigation file to the orbits."
        for code, names, fate in (
            ("assumed-channels", assumed, f"those of {SLOT_TABLE_DATE:%Y-%m-%d} are assumed"),
            ("unknown-channels", unknown, "they are left out"),
        ):
            if names:
                self.warnings.append((code, f"No file gives the channels of {', '.join(names)}, so {fate}. {fix}"))
        return channels
