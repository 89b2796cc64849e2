"""The scenario's satellite geometry: worked out once, and shared by all designs and units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from gnss_fe.arrays import Flags, Floats
from gnss_fe.findings import Finding
from gnss_fe.position.geometry import MOST_GDOP, Projection, lines_of_sight
from gnss_fe.position.orbits import OrbitSource, Tabulated, calendar
from gnss_fe.position.solutions import ONE_CLOCK, PER_SYSTEM, Observable, Sky, Solution
from gnss_fe.ranging_error.biases import in_catalogue_order, iono_free_pairs
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.settings import Position
from gnss_fe.signals import Signal

_LEAST_HOURS = 22


@dataclass(frozen=True)
class _Wanted:
    """All that a sky depends on, so that equal settings share one."""

    position: Position = field(compare=False)  # it keeps the orbits alive, and with them their ids
    key: tuple[object, ...]
    signals: tuple[Signal, ...]


def build_sky(scenario: Scenario) -> Sky:
    position = scenario.settings.position
    key = (repr(position.as_typed()), *(id(source) for source in position.sources if position.orbits))
    if (sky := _sky(_Wanted(position, key, tuple(loop.signal for loop in scenario.loops)))) is None:
        raise scenario.error(
            "the orbit files share no epoch between GPS and GLONASS. Use files of the same day, or a shorter interval."
        )
    return sky


@lru_cache(maxsize=4)
def _sky(wanted: _Wanted) -> Sky | None:
    position, choices = wanted.position, _observables(wanted.signals)
    if not choices:
        return Sky()
    if not len(time_s := _epochs_s(position)):
        return None
    names, positions_m = _merge(position.sources, time_s)
    site = position.site
    sight = lines_of_sight(site.latitude_deg, site.longitude_deg, site.height_m, positions_m)
    visible = sight[..., 2] >= np.sin(np.radians(position.elevation_mask_deg))

    channels, origin = position.satellite_channels()
    healthy = [name for index, name in enumerate(names) if np.isfinite(positions_m[:, index]).any()]
    notes, warnings = [_describe(position, time_s, healthy), origin], list(_orbit_warnings(position, time_s))
    if absent := [name for name in names if name not in healthy]:
        notes.append(Finding("satellites-unhealthy", names=absent))
    if any(gps for _, gps in choices.values()) and not _of_system("G", healthy):
        warnings.append(Finding("orbits-lack-gps"))

    solutions = []
    for frequencies, (glonass, gps) in choices.items():
        alone = {name: channels.get(name) for name in _of_system("R", healthy)}
        if unlisted := [name for name, channel in alone.items() if channel not in glonass.channels]:
            warnings.append(Finding("satellites-unlisted", frequencies=frequencies, names=unlisted))
        for name, observables, columns in _plans(glonass, gps, alone, _of_system("G", healthy)):
            projection = _project(name, list(columns), names, sight, visible)
            solutions.append(Solution(name, frequencies, observables, np.array(list(columns.values())), projection))
    warnings += [
        Finding("epochs-left-out", solution=each.label, epochs=each.epochs, of=len(time_s), gdop=MOST_GDOP)
        for each in solutions
        if each.epochs < 0.9 * len(time_s)
    ]
    return Sky(time_s, solutions, notes, warnings, position.clocks)


def _of_system(letter: str, names: list[str]) -> list[str]:
    return [name for name in names if name[0] == letter]


def _plans(
    glonass: Observable, gps: Observable | None, channels: Mapping[str, int | None], gps_names: list[str]
) -> Iterator[tuple[str, list[Observable], dict[str, int]]]:
    """Each solution, with its satellites' columns. Those count through GLONASS's channels; GPS comes after them."""
    alone = {name: glonass.channels.index(k) for name, k in channels.items() if k in glonass.channels}
    if alone:
        yield "glonass", [glonass], alone
    for name in (PER_SYSTEM, ONE_CLOCK):
        if gps and alone and gps_names:
            yield name, [glonass, gps], alone | dict.fromkeys(gps_names, len(glonass.channels))


def _orbit_warnings(position: Position, time_s: Floats) -> Iterator[Finding]:
    if position.channels and any(source.channels for source in position.sources):
        yield Finding("channels-unused")
    if (hours := len(time_s) * position.interval_s / 3600) < _LEAST_HOURS:
        yield Finding("orbits-short", hours=hours)


def _project(solution: str, used: list[str], names: list[str], sight: Floats, visible: Flags) -> Projection:
    indices = [names.index(name) for name in used]
    clock = np.array([solution == PER_SYSTEM and name[0] == "G" for name in used], dtype=int)
    return Projection.of(sight[:, indices], visible[:, indices], clock)


def _observables(signals: Sequence[Signal]) -> dict[str, tuple[Observable, Observable | None]]:
    """For `l1` and `iono-free`, the GLONASS observable and the GPS one."""
    signals = [signal for signal in signals if signal.is_fdma or signal.system != "glonass"]
    single: dict[str, Observable] = {
        signal.system: signal for signal in reversed(in_catalogue_order(signals)) if signal.band == "L1"
    }
    dual: dict[str, Observable] = {pair.upper.system: pair for pair in reversed(iono_free_pairs(signals))}
    found = {"l1": single, "iono-free": dual}
    return {name: (each["glonass"], each.get("gps")) for name, each in found.items() if "glonass" in each}


def _epochs_s(position: Position) -> Floats:
    """The multiples of the interval at which every system in the files has orbits."""
    spans_s = [source.spans_s() for source in position.sources]
    glonass, gps = ([spans[system] for spans in spans_s if system in spans] for system in "RG")
    step_s = position.interval_s
    time_s = step_s * np.unique(np.concatenate([np.arange(np.ceil(a / step_s), b // step_s + 1) for a, b in glonass]))
    return time_s[np.any([(time_s >= a) & (time_s <= b) for a, b in gps or glonass], axis=0)]


def _merge(sources: list[OrbitSource], time_s: Floats) -> tuple[list[str], Floats]:
    """All satellites' names and their positions, (epochs, satellites, 3)."""
    merged: dict[str, Floats] = {}
    # Navigation files go last and overrule, for only they know which satellites are unhealthy.
    for source in sorted(sources, key=lambda source: not isinstance(source, Tabulated)):
        spans_s = source.spans_s()
        for name, positions_m in source.positions_m(time_s).items():
            first_s, last_s = spans_s[name[0]]
            known_m = merged.setdefault(name, positions_m)
            replace = np.isnan(known_m[:, 0])
            if not isinstance(source, Tabulated):
                replace |= (time_s >= first_s) & (time_s <= last_s)
            known_m[replace] = positions_m[replace]
    return sorted(merged), np.stack([merged[name] for name in sorted(merged)], axis=1)


def _describe(position: Position, time_s: Floats, names: list[str]) -> Finding:
    files = [path.name for path in position.orbits]
    orbits = Finding("orbits-from-files", names=files, start=calendar(time_s[0]), end=calendar(time_s[-1]))
    return Finding(
        "sky",
        site=position.site,
        mask_deg=position.elevation_mask_deg,
        glonass=len(_of_system("R", names)),
        gps=len(_of_system("G", names)),
        orbits=orbits if files else Finding("orbits-nominal"),
        epochs=len(time_s),
        interval_s=position.interval_s,
    )
