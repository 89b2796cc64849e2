"""Where each code observation stands in a RINEX 2, 3 or 4 file, and its value: to read it, or to calibrate it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gnss_fe import bounds
from gnss_fe.arrays import Floats, Integers
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.gnss.epochs import gps_time_s, read_epoch
from gnss_fe.formats.gnss.observation_header import Header, amended, comment_lines, read_header
from gnss_fe.formats.gnss.observation_text import Bytes, Lines

_VALUE_WIDTH = 14  # F14.3
_FIELD_WIDTH = 16  # with the two flags
_POINT = 10
_VERSION_2_FIELDS = 5  # in a line
_VERSION_2_SATELLITES = 12  # in a line
_BLOCK_RECORDS = 100_000
_EPOCH_2 = re.compile(rb"(.{26})  ([0-6 ])(  \d| \d\d|\d{3}|(?<=[2-5]) *$)")
_EPOCH_3 = re.compile(rb">(.{28})  ([0-6 ])(  \d| \d\d|\d{3}|(?<=[2-5]) *$)")
_IN_NUMBERS = np.isin(np.arange(256), list(b" +-.0123456789"))
_REFETCH = "Convert or fetch the file again."

_SYSTEMS = "GR"
_SATELLITE_NUMBERS = 100  # they have two digits


@dataclass(frozen=True)
class CodeColumn:
    """One code of one system over a run of epochs, wherever it is neither blank nor zero."""

    system: str
    code: str
    scale: int
    channels: dict[str, int]  # as the header had them by then
    epochs: Integers
    numbers: Integers  # of the satellites
    offsets: Integers  # of the values in the file's bytes
    stored: Floats  # metres times the scale


@dataclass
class _Epochs:
    """Epochs under one header."""

    header: Header
    records: int = 0
    epochs: list[tuple[int, int, int, int]] = field(default_factory=list)  # number, line, first record's line, records
    names: list[bytes] = field(default_factory=list)  # version 2 lists the satellites ahead of their records


class ObservationFile:
    def __init__(self, path: Path) -> None:
        self.lines = Lines(path)
        self.header, self.header_end = read_header(self.lines)
        self.times_s: list[float] = []  # of the whole epochs; a cut last one has the next number
        self.cut_line: int | None = None
        self.moved_line: int | None = None  # of the first event that moves or changes the antenna or the receiver
        self._blocks = [_Epochs(self.header)]
        self._find_epochs()
        if not self.times_s:
            raise error_at(path, None, f"holds no whole epoch of observations. {_REFETCH}")
        # Our comments, also those that joining two files has put into an event
        self.applied = list(self._blocks[-1].header.applied)

    def code_columns(self, systems: str) -> Iterator[CodeColumn]:
        for block in self._blocks:
            if block.records:
                yield from self._columns(block, systems)

    def _find_epochs(self) -> None:
        lines, header, index = self.lines, self.header, self.header_end + 1
        total, old = len(lines), header.version < 3
        whole = total - _ends_within_a_value(lines, old)
        pattern, seen = _EPOCH_2 if old else _EPOCH_3, 0
        while index < total:
            line = lines[index]
            if not line.strip():
                index += 1
                continue
            if (seen := seen + 1) > bounds.OBSERVATION_EPOCHS:
                raise lines.error(index, f"the file has over {bounds.OBSERVATION_EPOCHS:,} epochs, the limit. Thin it.")
            if not (epoch := pattern.match(line)):
                if index == total - 1 and not lines.content.endswith((b"\n", b"\r")):
                    self.cut_line = index
                    return
                raise lines.error(index, _no_epoch(line))
            flag, count = int(epoch[2].strip() or 0), int(epoch[3].strip() or 0)
            if 2 <= flag <= 5:
                stop = index + 1 + count
                header = self._after_event(header, flag, range(index + 1, min(stop, total)))
            else:
                first = index + (max(1, -(-count // _VERSION_2_SATELLITES)) if old else 1)
                stop = first + count * _record_lines(header)
                if flag != 6:  # whose records are cycle slips
                    if stop > whole:
                        self.cut_line = index
                    if first < total or not count:
                        self._add(header, index, first, count)
                    if stop <= whole:
                        self.times_s.append(self._time_s(header, index, epoch[1].decode("latin-1")))
            index = stop

    def _after_event(self, header: Header, flag: int, indices: range) -> Header:
        new = amended(header, self.lines, indices)
        stations = [(each.position_m, each.antenna_delta_m, each.antenna, each.receiver) for each in (header, new)]
        if self.moved_line is None and (flag == 2 or (self.times_s and (flag == 3 or stations[0] != stations[1]))):
            self.moved_line = indices.start - 1
        if not self.times_s:
            self.header = new
        if new != header:
            self._blocks.append(_Epochs(new))
        return new

    def _add(self, header: Header, index: int, first: int, count: int) -> None:
        if self._blocks[-1].records > _BLOCK_RECORDS:
            self._blocks.append(_Epochs(header))
        block = self._blocks[-1]
        if header.version < 3:
            listed = b"".join(self.lines[each][32:68].ljust(36) for each in range(index, first))
            block.names.append(listed[: 3 * count])
        elif self.cut_line is not None:
            count = sum(len(self.lines[each]) >= 3 for each in range(first, min(first + count, len(self.lines))))
        block.epochs.append((len(self.times_s), index, first, count))
        block.records += count

    def _time_s(self, header: Header, index: int, text: str) -> float:
        with suppress(ValueError, OverflowError):
            minute, second = read_epoch(text)
            if 0 <= second < 61 and 1980 <= minute.year < 2200:
                return gps_time_s(minute, header.time_system) + second
        raise self.lines.error(index, f"{quote(text)} is no date and time. {_REFETCH}")

    def _columns(self, block: _Epochs, systems: str) -> Iterator[CodeColumn]:
        header, old = block.header, block.header.version < 3
        table = np.array(block.epochs)
        counts = table[:, 3]
        epochs, epoch_lines, firsts, _ = np.repeat(table, counts, axis=0).T
        within = np.arange(block.records) - np.repeat(np.cumsum(counts) - counts, counts)
        starts = firsts + within * _record_lines(header)
        if old:
            names = np.frombuffer(b"".join(block.names), np.uint8).reshape(-1, 3)
        else:
            names = self.lines.columns(starts, 0, 3)
        letters, numbers = self._satellites(header, names, epoch_lines if old else starts)
        for system in systems:
            own = np.flatnonzero(letters == ord(system))
            for place, code, scale in header.codes(system) if own.size else ():
                row, place = divmod(place, _VERSION_2_FIELDS) if old else (0, place)
                column = place * _FIELD_WIDTH + (0 if old else 3)
                stored = self._values(starts[own] + row, column)
                if (kept := own[stored != 0]).size:
                    offsets = self.lines.starts[starts[kept] + row] + column
                    found = epochs[kept], numbers[kept], offsets, stored[stored != 0]
                    yield CodeColumn(system, code, scale, header.channels, *found)

    def _satellites(self, header: Header, names: Bytes, indices: Integers) -> tuple[Bytes, Integers]:
        letters = np.where((names[:, 0] == ord(" ")) & (header.version < 3), ord("G"), names[:, 0]).astype(np.uint8)
        tens = np.where(names[:, 1] == ord(" "), 0, names[:, 1].astype(np.int64) - ord("0"))
        ones = names[:, 2].astype(np.int64) - ord("0")
        # Version 2 has one list of types for all systems, even for one that it does not define.
        listed = range(ord("A"), ord("Z") + 1) if header.version < 3 else list(map(ord, header.types))
        sound = np.isin(letters, listed) & (tens >= 0) & (tens <= 9) & (ones >= 0) & (ones <= 9)
        if not sound.all():
            bad = int(np.argmin(sound))
            name = quote(names[bad].tobytes().decode("latin-1"))
            cause = "the epoch has fewer than it says, or the header lists no types for the system"
            raise self.lines.error(int(indices[bad]), f"{name} stands where a satellite should: {cause}. {_REFETCH}")
        return letters, 10 * tens + ones

    def _values(self, indices: Integers, column: int) -> Floats:
        cells = self.lines.columns(indices, column, _VALUE_WIDTH)
        empty = ((cells == ord(" ")) | (cells == ord("0")) | (cells == ord("."))).all(axis=1)
        if self.cut_line is not None:
            empty |= (indices == len(self.lines) - 1) & (cells[:, -1] == ord(" "))
        # A point out of its column means a shifted line, whose digits would make another plausible range.
        sound = _IN_NUMBERS[cells].all(axis=1) & (cells[:, _POINT] == ord(".")) & (cells[:, -1] != ord(" "))
        texts = cells.view(f"S{_VALUE_WIDTH}")[:, 0]
        values = np.zeros(len(cells))
        try:
            values[sound] = texts[sound].astype(float)
        except ValueError:
            sound &= [bool(re.fullmatch(rb" *[-+]?\d*\.\d+", text)) for text in texts]
            values[sound] = texts[sound].astype(float)
        if (sound | empty).all():
            return values
        bad = int(np.argmin(sound | empty))
        place = f"in columns {column + 1} to {column + _VALUE_WIDTH}"
        text = quote(texts[bad].decode("latin-1"))
        raise self.lines.error(int(indices[bad]), f"{text}, {place}, is no observation of the form F14.3. {_REFETCH}")


def _record_lines(header: Header) -> int:
    return max(1, -(-len(header.types["G"]) // _VERSION_2_FIELDS)) if header.version < 3 else 1


def _ends_within_a_value(lines: Lines, old: bool) -> bool:
    """Values are right-aligned, so a whole line ends on one, or on one of its flags."""
    if lines.content.endswith((b"\n", b"\r")):
        return False
    length = len(lines[len(lines) - 1].rstrip()) - (0 if old else 3)
    return length < 0 or 0 < length % _FIELD_WIDTH < _VALUE_WIDTH


def _no_epoch(line: bytes) -> str:
    if b"RINEX VERSION" in line:
        return "a second file starts here. Join files with a RINEX tool, such as gfzrnx, or give them one at a time."
    return f"an epoch should start here, and not {quote(line[:80].decode('latin-1'))}. {_REFETCH}"


def subtracted(file: ObservationFile, biases_m: Iterable[tuple[CodeColumn, Floats]], comments: list[str]) -> bytearray:
    """A copy of the file in which only codes change, under added comments."""
    lines = file.lines
    content = bytearray(lines.content)
    for column, bias_m in biases_m:
        steps = np.round(bias_m * column.scale, 3)  # so that a satellite's values all move by the same digits
        moved = steps != 0
        text = b"".join([b"%14.3f" % value for value in (column.stored - steps)[moved].tolist()])
        if len(text) != _VALUE_WIDTH * moved.sum():
            message = f"has a {column.code} that would not fit its columns once calibrated. Check the file."
            raise error_at(lines.path, None, message)
        places = column.offsets[moved, None] + np.arange(_VALUE_WIDTH)
        np.frombuffer(content, np.uint8)[places.ravel()] = np.frombuffer(text, np.uint8)
    before, at = lines.starts[file.header_end - 1 : file.header_end + 1]
    ending = lines.content[before + len(lines[file.header_end - 1]) : at]
    content[at:at] = b"".join(line.encode() + ending for comment in comments for line in comment_lines(comment))
    return content


@dataclass(frozen=True)
class Observations:
    path: Path
    header: Header  # as it stands at the first epoch
    times_s: Floats  # the epochs' tags in GPS time, since 1980-01-06; rising
    satellites: list[str]
    codes_m: dict[str, Floats]  # by RINEX 3 name: (epochs, satellites), with NaN where there is none
    applied: list[str]  # the comments that `calibrate` left
    warnings: dict[str, str]  # by their codes


def read_observations(path: Path) -> Observations:
    """The GPS and GLONASS pseudoranges."""
    file = ObservationFile(path)
    times_s, rows = np.unique(file.times_s, return_inverse=True)
    rows = np.append(rows, -1)  # for a cut last epoch
    found = []
    seen = np.zeros(len(_SYSTEMS) * _SATELLITE_NUMBERS, bool)
    for column in file.code_columns(_SYSTEMS):
        if (whole := rows[column.epochs] >= 0).any():
            keys = (_SYSTEMS.index(column.system) * _SATELLITE_NUMBERS + column.numbers[whole]).astype(np.uint8)
            seen[keys] = True
            found.append((column.code, rows[column.epochs[whole]], keys, column.stored[whole] / column.scale))
    satellites = [f"{_SYSTEMS[key // _SATELLITE_NUMBERS]}{key % _SATELLITE_NUMBERS:02}" for key in np.flatnonzero(seen)]
    codes = sorted({code for code, *_ in found})
    if len(times_s) * len(satellites) * len(codes) > bounds.OBSERVED_CODES:
        size = f"its epochs, satellites and codes multiply to over {bounds.OBSERVED_CODES:,}, the limit"
        raise error_at(path, None, f"is too large: {size}. Thin it.")
    codes_m = {code: np.full((len(times_s), len(satellites)), np.nan) for code in codes}
    places = np.cumsum(seen) - 1
    for code, epochs, keys, values_m in found:
        codes_m[code][epochs, places[keys]] = values_m

    warnings = {}
    if file.cut_line is not None:
        warnings["cut-off-epoch"] = f"{path.name} is cut off within its last epoch, which is left out."
    if repeats := len(file.times_s) - len(times_s):
        warnings["repeated-epochs"] = f"{path.name} repeats {repeats:,} of its epochs. The later values are used."
    if file.moved_line is not None:
        event = f"an event in line {file.moved_line + 1} moves the antenna or changes the equipment"
        fix = "The header's position is used throughout; cut the file there."
        warnings["antenna-moved"] = f"In {path.name}, {event}. {fix}"
    return Observations(path, file.header, times_s, satellites, codes_m, file.applied, warnings)
