"""Two receivers' observations, on common epochs and satellites, and differenced."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.errors import ArgumentError, InputError, error_at
from gnss_fe.formats.gnss.channels import ChannelList, Channels
from gnss_fe.position.orbits import SYSTEMS, OrbitSource
from gnss_fe.position.ranges import Tracks
from gnss_fe.signals.catalogue import CATALOGUE, SIGNAL_OF_CODE
from gnss_fe.tools.measure.epochs import Moment, Sampling, common_epochs, period
from gnss_fe.tools.measure.estimate import MASK_DEG, Differences
from gnss_fe.tools.measure.observer import Observer

_SAME_TRACKS_S = 0.05
_CONTROL_SIGNALS = ("gps-l1ca", "gps-l1p", "gps-l1c", "gps-l2p", "gps-l2c")  # those that more satellites send first
_SEMI_CODELESS = "C2D"  # it is built on C/A, so each satellite's own bias sets it apart from the other P codes

CodedWarning = tuple[str, str]  # a code that report/codes.py lists, and a sentence
Codes = tuple[str, str]  # the rover's and the base's


class Pair:
    def __init__(
        self, rover: Observer, base: Observer, orbits: dict[Path, OrbitSource], start: Moment, stop: Moment
    ) -> None:
        self.rover, self.base, self.orbits, self._window = rover, base, orbits, (start, stop)
        self.baseline_m = float(np.linalg.norm(rover.antenna_m - base.antenna_m))
        for each in (rover, base):
            if not each.codes("R"):
                message = "holds no GLONASS code observations. Log GLONASS on both receivers."
                raise error_at(each.observations.source, None, message)
        slower, *self.samplings = common_epochs(rover, base, start, stop)
        rows = self.samplings[0 if slower is rover else 1].before
        self.time_s, self._sent_s = slower.tags_s[rows], slower.sent_s[rows]
        self.satellites = sorted({*rover.observations.satellites} & {*base.observations.satellites})
        self._tracks = Tracks.of(list(orbits.values()), self.satellites, self._sent_s, self._sent_s)
        self._other_tracks: dict[bytes, Tracks] = {}
        self._sights = [self._tracks.sight(station.antenna_m) for station in (rover, base)]
        self.warnings = list(self._check_orbits())

    def between(self, rover: Observer, base: Observer) -> "Pair":
        """The same files and window, at other places or times."""
        return self if (rover, base) == (self.rover, self.base) else Pair(rover, base, self.orbits, *self._window)

    def codes(self, system: str) -> list[str]:
        """Those that both receivers logged."""
        at_base = self.base.codes(system)
        return [code for code in self.rover.codes(system) if code in at_base]

    def control_codes(self, band: str | None = None) -> Iterator[Codes]:
        """GPS codes of one signal, the best first. RINEX 2 calls P2 what RINEX 3 may call C2W."""
        at_rover, at_base = self.rover.codes("G"), self.base.codes("G")
        for signal in (name for name in _CONTROL_SIGNALS if band in (None, CATALOGUE[name].band)):
            own = [code for (_, code), name in SIGNAL_OF_CODE.items() if name == signal]
            pairs = [(one, other) for one in own if one in at_rover for other in own if other in at_base]
            yield from (pair for pair in pairs if pair[0] == pair[1])
            yield from (pair for pair in pairs if pair[0] != pair[1] and _SEMI_CODELESS not in pair)

    def differences(self, system: str, codes: Codes) -> Differences:
        names = [name for name in self.satellites if (name in self.channels if system == "R" else name[0] == system)]
        columns = [self.satellites.index(name) for name in names]
        rover_m, base_m = map(self._excess_m, (self.rover, self.base), self.samplings, codes)
        sine = np.minimum(*(sight[..., 2] for sight in self._sights))
        weight = np.where(np.isfinite(rover_m - base_m) & (sine >= np.sin(np.radians(MASK_DEG))), sine**2, 0.0)
        value_m = np.where(weight > 0, rover_m - base_m, 0.0)
        sight, rate_m_s = np.nan_to_num(self._sights[0]), np.nan_to_num(self._tracks.rate_m_s(self.rover.antenna_m))
        return Differences(self.time_s, names, *(each[:, columns] for each in (value_m, weight, sight, rate_m_s)))

    def _excess_m(self, station: Observer, sampling: Sampling, code: str) -> Floats:
        """With the geometry taken out, what is left is smooth but for the clock, which is common to all satellites."""
        before_m = self._excess_at_m(station, sampling.before, code)
        if not sampling.share.any():
            return before_m
        return before_m + sampling.share[:, None] * (self._excess_at_m(station, sampling.after, code) - before_m)

    def _excess_at_m(self, station: Observer, rows: Integers, code: str) -> Floats:
        tracks, sent_s = self._tracks, station.sent_s[rows]
        if np.abs(sent_s - self._sent_s).max() > _SAME_TRACKS_S:
            if (key := sent_s.tobytes()) not in self._other_tracks:
                self._other_tracks[key] = Tracks.of(list(self.orbits.values()), self.satellites, sent_s, self._sent_s)
            tracks = self._other_tracks[key]
        return tracks.excess_m(station.antenna_m, station.tags_s[rows], station.code_m(code, rows, self.satellites))

    def _check_orbits(self) -> Iterator[CodedWarning]:
        observed = np.isfinite(self.rover.best_codes_m(self.samplings[0].before, self.satellites))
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

    @cached_property
    def channel_rule(self) -> Channels:
        """Asked of each GLONASS satellite that has an orbit."""
        rule = Channels(self.orbits, *self.time_s[[0, -1]])
        files = (self.rover.observations, self.base.observations)
        headers = [ChannelList(f"the header of {each.path.name}", each.header.channels) for each in files]
        for column, name in enumerate(self.satellites):
            if name[0] == "R" and np.isfinite(self._tracks.position_m[:, column]).any():
                rule.of(name, headers)
        return rule

    @property
    def channels(self) -> dict[str, int]:
        return self.channel_rule.used
