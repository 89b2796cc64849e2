"""A lot: every unit's file, found, matched up over temperature and read; and the unit that stands for them all."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

from gnss_fe import bounds
from gnss_fe.errors import InputError
from gnss_fe.filter_response.measured.lot import departures_from_median
from gnss_fe.findings import Finding
from gnss_fe.formats.parsing import split_pattern
from gnss_fe.formats.text import MemoryFile
from gnss_fe.scenario.base import Files
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.scenario.stages.part import Part

_MOST_FAULTS = 10

# Only what cannot be a trace is passed over. Whatever else a pattern matches is a unit, and must be readable.
_NO_TRACE = re.compile(
    r"(?i)(read_?me|licen[cs]e|notes?|sources|changelog)(\.txt|\.tsv)?|thumbs\.db"
    r"|.*\.(md|rst|pdf|docx?|pptx?|odt|rtf|html?|png|jpe?g|gif|bmp|svg|tiff?|ya?ml|json|ini|log|py|m|ipynb|bia)"
)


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
    def unmeasured(self) -> tuple[str, ...]:
        return max((part.measurement.unmeasured for part in self.files.values()), key=len)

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
    files.add(path for path in every if not isinstance(path, MemoryFile))
    parts = _read_all(every, read, files)
    _check_references(parts)
    departures = departures_from_median([parts[path].measurement.trace for path in paths[ROOM_TEMPERATURE_C]])
    by_temperature = {at_c: [parts[path] for path in own] for at_c, own in paths.items()}
    return LotParts(by_temperature, int(departures.argmin()), passed_over)


def distinct_tails(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with as much of its path as tells them all apart."""
    for length in range(1, max(len(path.parts) for path in paths)):
        if len(set(names := ["/".join(path.parts[-length:]) for path in paths])) == len(set(paths)):
            return names
    return [path.as_posix() for path in paths]


def _in_natural_order(path: Path) -> list[str]:
    pieces = re.split(r"([0-9]+)", path.as_posix().casefold())
    return [*(piece.zfill(20) if piece.isdigit() else piece for piece in pieces), path.as_posix()]


def _is_pattern(path: Path) -> bool:
    return not (isinstance(path, MemoryFile) or path.is_file()) and bool(
        path.is_dir() or re.search(r"[*?[]", str(path))
    )


def _in_either_case(pattern: str) -> str:
    """One analyser writes .S2P and the next .s2p; and a lot must not depend on the file system."""
    return re.sub(
        r"(\[[^]]+])|([A-Za-z])", lambda found: found[1] or f"[{found[2].lower()}{found[2].upper()}]", pattern
    )


def _matches(pattern: Path) -> tuple[list[Path], list[Path]]:
    """The units' files, and the others."""
    if not _is_pattern(pattern):
        return [pattern], []
    folder, below = (pattern, "*") if pattern.is_dir() else split_pattern(pattern, "units/**/*.s2p")
    found = [
        path
        for path in sorted(folder.glob(_in_either_case(below)), key=_in_natural_order)
        if not (path.is_dir() or any(re.match(r"\.[^.]|~\$", step) for step in path.relative_to(folder).parts))
    ]
    if not (paths := [path for path in found if not _NO_TRACE.fullmatch(path.name)]):
        raise InputError(f"{pattern}: no data file matches. Check the folder and the pattern.")
    return paths, [path for path in found if _NO_TRACE.fullmatch(path.name)]


def find_units(patterns: Mapping[float, Sequence[Path]]) -> tuple[dict[float, list[Path]], list[Path]]:
    """By temperature, the units' files in the same order; and the files that were passed over."""
    paths: dict[float, list[Path]] = {}
    others: list[Path] = []
    for at_c, own in patterns.items():
        found = [_matches(each) for each in own]
        paths[at_c] = list({os.path.normpath(path): path for units, _ in found for path in units}.values())
        others += [path for _, passed_over in found for path in passed_over]
    room = paths[ROOM_TEMPERATURE_C]
    if not 2 <= len(room) <= bounds.LOT_FILES:
        fix = "For a single one, use 'file'." if len(room) < 2 else "Split it."
        raise InputError(f"needs 2 to {bounds.LOT_FILES:,} files, one for each unit, and has {len(room):,}. {fix}")
    for at_c, own in paths.items():
        _check_pairing(room, own, at_c, is_listed=not any(map(_is_pattern, patterns[at_c])))
    return paths, list(dict.fromkeys(others))


def _serials(paths: Sequence[Path]) -> list[list[str]]:
    """Each word or number of the names, or of their folders, that is different in every one of them."""
    words = [
        [word.lstrip("0") for word in re.findall(r"[0-9]+|[^\W\d_]+", name.casefold())]
        for name in distinct_tails([path.with_suffix("") for path in paths])
    ]
    columns = [list(column) for column in zip(*words, strict=False)]
    stems = [path.stem.casefold() for path in paths]
    return [each for each in (*columns, stems) if len(set(each)) == len(paths)]


def _check_pairing(room: Sequence[Path], own: Sequence[Path], at_c: float, is_listed: bool) -> None:
    """Units are paired in order, so their names must agree: one unit against another would pass for a drift."""
    named = not any(isinstance(path, MemoryFile) for path in (*room, *own))
    pairs = [(one, other) for one in _serials(room) for other in _serials(own)] if named else []
    if any(one == other for one, other in pairs):
        return
    one, other = max(pairs, key=lambda pair: len({*pair[0]} & {*pair[1]}), default=([], []))
    shared = {*one} & {*other}
    if len(room) == len(own) and not shared and (is_listed or not pairs):
        return
    for paths, serials, lacking_c in ((room, one, at_c), (own, other, ROOM_TEMPERATURE_C)) if shared else ():
        if lone := [path for path, serial in zip(paths, serials, strict=True) if serial not in shared]:
            raise InputError(
                f"{lone[0]} has no file of the same unit at {lacking_c:g} C. Give each unit one at every temperature."
            )
    if len(room) != len(own):
        raise InputError(
            f"has {len(room)} files at 25 C and {len(own)} at {at_c:g} C. Give each unit one at every temperature."
        )
    n = next(n for n in range(len(own)) if one[n] != other[n])
    raise InputError(
        f"{room[n]} and {own[n]} would be one unit, though their names differ. List the files in the same order at "
        "each temperature, or name them by the unit's serial number."
    )
