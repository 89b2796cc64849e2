"""The scenario's satellite geometry: worked out once, and shared by all designs and units."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.arrays import Flags, Floats
from gnss_fe.errors import error_at
from gnss_fe.position.geometry import MOST_GDOP, Projection, lines_of_sight
from gnss_fe.position.nominal import Nominal
from gnss_fe.position.orbits import OrbitSource, Tabulated, calendar
from gnss_fe.position.solutions import ONE_CLOCK, PER_SYSTEM, Observable, Sky, Solution
from gnss_fe.ranging_error.biases import in_catalogue_order, iono_free_pairs
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.settings import Position
from gnss_fe.signals import Signal

_LEAST_HOURS = 22


def build_sky(scenario: Scenario) -> Sky:
    position = scenario.settings.position
    choices = _observables([loop.signal for loop in scenario.loops])
    if not choices:
        return Sky()
    time_s = _epochs_s(position)
    if not len(time_s):
        message = (
            "the orbit files share no epoch between GPS and GLONASS. Use files of the same day, or a shorter interval."
        )
        raise error_at(scenario.path, None, message)
    names, positions_m = _merge(position.sources, time_s)
    site = position.site
    sight = lines_of_sight(site.latitude_deg, site.longitude_deg, site.height_m, positions_m)
    visible = sight[..., 2] >= np.sin(np.radians(position.elevation_mask_deg))

    channels, channels_note = position.satellite_channels()
    healthy = [name for index, name in enumerate(names) if np.isfinite(positions_m[:, index]).any()]
    notes, warnings = [_describe(position, time_s, healthy), channels_note], list(_orbit_warnings(position, time_s))
    if absent := [name for name in names if name not in healthy]:
        notes.append(f"Left out as unhealthy: {', '.join(absent)}.")
    glonass_names, gps_names = ([name for name in healthy if name[0] == letter] for letter in "RG")
    if any(gps for _, gps in choices.values()) and not gps_names:
        warnings.append("The orbit files hold no GPS satellite, so only GLONASS is solved.")

    solutions = []
    for frequencies, (glonass, gps) in choices.items():
        # Columns count through GLONASS's channels; GPS comes after them.
        listed = glonass.channels
        alone = {name: listed.index(channels[name]) for name in glonass_names if channels.get(name) in listed}
        if unlisted := ", ".join(name for name in glonass_names if name not in alone):
            warnings.append(
                f"Left out of the {frequencies} position, their channels being unknown or not listed: {unlisted}."
            )
        plans: list[tuple[str, list[Observable], dict[str, int]]] = [("glonass", [glonass], alone)] if alone else []
        if gps and alone and gps_names:
            both = alone | dict.fromkeys(gps_names, len(listed))
            plans += [(name, [glonass, gps], both) for name in (PER_SYSTEM, ONE_CLOCK)]
        for name, observables, columns in plans:
            projection = _project(name, list(columns), names, sight, visible)
            solutions.append(Solution(name, frequencies, observables, np.array(list(columns.values())), projection))
    warnings += [
        f"The position ({solution.label}) rests on {solution.epochs} of {len(time_s)} epochs: "
        f"the others have too few satellites or a GDOP over {MOST_GDOP:g}."
        for solution in solutions
        if solution.epochs < 0.9 * len(time_s)
    ]
    return Sky(time_s, solutions, notes, warnings, position.clocks)


def _orbit_warnings(position: Position, time_s: Floats) -> Iterator[str]:
    if position.channels and any(source.channels for source in position.sources):
        yield "The scenario's 'channels' are not used: the navigation file states its own."
    if (hours := len(time_s) * position.interval_s / 3600) < _LEAST_HOURS:
        yield (
            f"The orbit files together cover only {hours:.3g} h, so the position error is not a whole day's. "
            "Check that none of them is cut off."
        )


def _project(solution: str, used: list[str], names: list[str], sight: Floats, visible: Flags) -> Projection:
    indices = [names.index(name) for name in used]
    clock = np.array([solution == PER_SYSTEM and name[0] == "G" for name in used], dtype=int)
    return Projection.of(sight[:, indices], visible[:, indices], clock)


def _observables(signals: list[Signal]) -> dict[str, tuple[Observable, Observable | None]]:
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


def _describe(position: Position, time_s: Floats, names: list[str]) -> str:
    site = position.site
    counts = " and ".join(
        f"{sum(name[0] == letter for name in names)} {system}" for letter, system in (("R", "GLONASS"), ("G", "GPS"))
    )
    if isinstance(position.sources[0], Nominal):
        orbits = "nominal orbits, over the GLONASS 8-day repeat"
    else:
        period = f"{calendar(time_s[0]):%Y-%m-%d %H:%M} to {calendar(time_s[-1]):%Y-%m-%d %H:%M} GPS time"
        orbits = f"orbits from {', '.join(path.name for path in position.orbits)}, {period}"
    return (
        f"Site: latitude {site.latitude_deg:g}°, longitude {site.longitude_deg:g}°, height {site.height_m:g} m; "
        f"elevation mask {position.elevation_mask_deg:g}°. {counts} satellites on {orbits}; "
        f"{len(time_s):,} epochs, {position.interval_s:g} s apart."
    )
