"""A lot: every unit's file, read, and the unit that stands for them all."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

from gnss_fe.errors import InputError
from gnss_fe.filter_response.measured.lot import departures_from_median
from gnss_fe.findings import Finding
from gnss_fe.formats.text import MemoryFile
from gnss_fe.scenario.base import Files
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.scenario.stages.lot_files import distinct_tails, find_units
from gnss_fe.scenario.stages.part import Part

_MOST_FAULTS = 10


@dataclass(frozen=True)
class LotParts:
    by_temperature: dict[float, list[Part]]  # the units are in the same order at each
    typical: int  # the unit nearest to the median, which stands for the nominal part
    passed_over: list[Path]

    @cached_property
    def names(self) -> list[str]:
        """Each unit's, which is that of its file at 25 °C."""
        return distinct_tails([part.path for part in self.by_temperature[ROOM_TEMPERATURE_C]])

    @cached_property
    def files(self) -> dict[str, Part]:
        """At all temperatures, by name."""
        parts = list(chain(*self.by_temperature.values()))
        return dict(zip(distinct_tails([part.path for part in parts]), parts, strict=True))

    @cached_property
    def without_reflections(self) -> list[str]:
        return [name for name, part in self.files.items() if part.measurement.two_port is None]

    @cached_property
    def readings(self) -> list[Finding]:
        """What was made of the folder."""
        firsts: dict[int, str] = {}
        copies = [
            (name, first)
            for name, part in zip(self.names, self.by_temperature[ROOM_TEMPERATURE_C], strict=True)
            for trace in [part.measurement.trace]
            if (first := firsts.setdefault(hash(trace.level_np.tobytes() + trace.phase_rad.tobytes()), name)) != name
        ]
        found = {"lot-leaves-out": [path.name for path in self.passed_over], "lot-has-copies": copies}
        return [Finding(code, names=names) for code, names in found.items() if names]


def _read_all(paths: list[Path], read: Callable[[Path], Part], files: Files) -> dict[Path, Part]:
    parts, faults = {}, []
    for done, path in enumerate(paths, start=1):
        try:
            parts[path] = read(path)
        except InputError as error:
            faults.append(str(error))
        files.progress("Reading the lot", done, len(paths))
    if faults:
        count = f"{len(faults)} of its {len(paths)} files cannot be read, and a yield without them could mislead."
        fix = "Correct or remove each" + (f"; the first {_MOST_FAULTS} are" if len(faults) > _MOST_FAULTS else "")
        raise InputError("\n".join([f"{count} {fix}:", *faults[:_MOST_FAULTS]]))
    return parts


def _check_references(parts: Mapping[Path, Part]) -> None:
    by_ohm: dict[tuple[float, float], list[Path]] = {}
    for path, part in parts.items():
        if part.measurement.two_port is not None:
            by_ohm.setdefault(part.measurement.reference_ohm, []).append(path)
    if len(by_ohm) > 1:
        rarest, *_, usual = (
            f"{'/'.join(dict.fromkeys(f'{each:g}' for each in ohm))} Ω in {paths[0]}"
            for ohm, paths in sorted(by_ohm.items(), key=lambda item: len(item[1]))
        )
        raise InputError(f"has a reference impedance of {rarest}, and of {usual}. Give 'termination' for them all.")


def read_lot(patterns: Mapping[float, Sequence[Path]], read: Callable[[Path], Part], files: Files) -> LotParts:
    paths, passed_over = find_units(patterns)
    every = list(dict.fromkeys(chain(*paths.values())))
    files.paths += [path for path in every if not isinstance(path, MemoryFile)]
    parts = _read_all(every, read, files)
    _check_references(parts)
    departures = departures_from_median([parts[path].measurement.trace for path in paths[ROOM_TEMPERATURE_C]])
    by_temperature = {at_c: [parts[path] for path in own] for at_c, own in paths.items()}
    return LotParts(by_temperature, int(departures.argmin()), passed_over)
