"""Each GLONASS satellite's channel: from the file's header, else from navigation files, else from the slot table."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from gnss_fe.errors import error_at
from gnss_fe.formats.gnss.orbit_files import read_orbits
from gnss_fe.position.orbits import SLOT_TABLE, SLOT_TABLE_DATE, calendar

_MOST_GAP_S = 31 * 86_400  # channels are given anew a few times a year


class Channels:
    def __init__(self, orbits: Sequence[Path], first_s: float, last_s: float) -> None:
        self.used: dict[str, int] = {}
        self._broadcast: dict[str, int] = {}
        self._assumed: set[str] = set()
        self._unknown: set[str] = set()
        self._disputed: set[str] = set()
        for path in orbits:
            source = read_orbits(path)
            if not source.channels:
                continue
            start_s, stop_s = source.spans_s()["R"]
            if max(start_s - last_s, first_s - stop_s) > _MOST_GAP_S:
                dates = f"is of {calendar(start_s):%Y-%m-%d}, and the observations of {calendar(first_s):%Y-%m-%d}"
                raise error_at(path, None, f"{dates}. Channels change: give the navigation file of their day.")
            for name, k in source.channels.items():
                if self._broadcast.setdefault(name, k) != k:
                    raise error_at(path, None, f"gives {name} another channel than an earlier file. Keep one of them.")

    def of(self, satellite: str, header: Mapping[str, int]) -> int | None:
        k = header.get(satellite, self._broadcast.get(satellite))
        if k is None:
            k = SLOT_TABLE.get(satellite)
            (self._unknown if k is None else self._assumed).add(satellite)
        elif self._broadcast.get(satellite, k) != k:
            self._disputed.add(satellite)
        if k is not None:
            self.used[satellite] = k
        return k

    def warnings(self) -> Iterator[str]:
        fix = "Give that day's GLONASS navigation file with --orbits."
        assumed = "any satellite" if self._assumed == set(self.used) else ", ".join(sorted(self._assumed))
        table = f"the slot table of {SLOT_TABLE_DATE:%B %Y}"
        if self._assumed:
            yield f"No file gives the channel of {assumed}, so {table} is used, which may be wrong. {fix}"
        if self._unknown:
            yield f"Left unchanged, for want of a channel: {', '.join(sorted(self._unknown))}. {fix}"
        if self._disputed:
            names = ", ".join(sorted(self._disputed))
            yield f"The header and the navigation file differ on the channel of {names}. The header's is used."
