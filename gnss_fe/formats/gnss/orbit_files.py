"""An orbit file, SP3 or RINEX navigation, told apart by its content."""

import math
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from gnss_fe import bounds
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.gnss.epochs import TIME_OFFSETS_S, orbit_epoch_s
from gnss_fe.formats.parsing import NumberedLines, check_count, refusing
from gnss_fe.formats.text import read_text
from gnss_fe.position.broadcast import Broadcast, Ephemeris
from gnss_fe.position.orbits import SYSTEMS, OrbitSource, Tabulated
from gnss_fe.signals.catalogue import GLONASS_CHANNELS_EVER

_LEAST_EPOCHS = 4
_ORBIT_RADIUS_M = (1.5e7, 3.5e7)

_LEAST_HOURS = 3
_FIELD = 19
_WEEK_S = 604_800
_RECORD_LINES = {"R": 4, "S": 4}  # the other systems have 8
_VERSION_2_SYSTEMS = {"N": "G", "G": "R"}
_VERSION_4_MESSAGES = {"G": "LNAV", "R": "FDMA"}  # the modern messages describe the same orbits in other fields
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}$)")  # Fortran drops the E from an exponent of three digits

# RINEX has no end mark. A file cut between two records shows only in what it lacks.
# system: the fewest satellites that are over half, and the least that the highest number can be
_WHOLE = {"R": (13, 23), "G": (17, 24)}

_CUT_OFF = "the record is cut off or damaged. Fetch the file again."
_INVALID = "this is no valid navigation record. Fetch the file again."


def read_orbits(path: Path, for_ranges: bool = False) -> OrbitSource:
    """Directions need the whole constellation. Ranges need only the satellites observed, but fresh ephemerides."""
    text = read_text(path)
    if re.match(r"\s*#[a-d][PV]", text):
        return _parse_sp3(path, text)
    if re.match(r"\n*.*RINEX VERSION / TYPE", text):
        return _parse_navigation(path, text, for_ranges)
    raise error_at(path, 1, "this starts neither an SP3 file nor a RINEX navigation file. Give one of those.")


def _parse_sp3(path: Path, text: str) -> Tabulated:
    """SP3-c and SP3-d precise orbits."""
    lines = text.rstrip().split("\n")
    if lines[-1].strip() != "EOF":
        raise error_at(path, len(lines), "the SP3 file is cut off: it does not end with EOF. Fetch it again.")
    system = _sp3_time_system(path, lines)
    times_s: list[float] = []
    records: dict[str, dict[int, list[float]]] = {}
    epoch_lines, counts = [], []
    expected_epochs, expected_satellites = _LEAST_EPOCHS, 0
    for number, line in enumerate(lines, start=1):
        try:
            if line.startswith("#") and not line.startswith("##"):
                expected_epochs = max(int(line[32:39]), _LEAST_EPOCHS)
            elif line.startswith("+ ") and not expected_satellites:
                expected_satellites = int(line[3:6])
            elif line.startswith("*"):
                times_s.append(orbit_epoch_s(line[1:], system))
                epoch_lines.append(number)
                counts.append(0)
                if len(times_s) > 1 and times_s[-1] <= times_s[-2]:
                    raise ValueError
            elif line.startswith("P"):
                counts[-1] += 1
                name, position_m = _sp3_position(line)
                if position_m:
                    records.setdefault(name, {})[len(times_s) - 1] = position_m
        except (ValueError, IndexError, OverflowError):
            raise error_at(path, number, "this is no valid SP3 record. Fetch the file again.") from None

    check_count(path, None, len(times_s), bounds.EPOCHS, "epochs", "Use a shorter file.")
    if len(times_s) < expected_epochs:
        message = f"is cut off or too short: it holds {len(times_s)} epochs of {expected_epochs}. Fetch a whole file."
        raise error_at(path, None, message)
    for number, count in zip(epoch_lines, counts, strict=True):
        if count <= expected_satellites / 2:
            message = (
                f"this epoch holds {count} of the header's {expected_satellites} satellites. Fetch the file again."
            )
            raise error_at(path, number, message)

    table_m = {name: np.full((len(times_s), 3), np.nan) for name in records}
    for name, by_epoch in records.items():
        table_m[name][list(by_epoch)] = list(by_epoch.values())
    return Tabulated(np.array(times_s), table_m)


def _sp3_position(line: str) -> tuple[str, list[float] | None]:
    name = f"{line[1].strip() or 'G'}{int(line[2:4]):02}"
    position_m = [1e3 * float(line[start : start + 14]) for start in (4, 18, 32)]
    # Zeros mark a missing position, and M a manoeuvre.
    if name[0] not in SYSTEMS or not any(position_m) or line[78:79] == "M":
        return name, None
    if len(line) < 46 or not _ORBIT_RADIUS_M[0] < np.hypot.reduce(position_m) < _ORBIT_RADIUS_M[1]:
        raise ValueError
    return name, position_m


def _sp3_time_system(path: Path, lines: list[str]) -> str:
    number, line = next(((number, line) for number, line in enumerate(lines, start=1) if line[:2] == "%c"), (0, ""))
    system = line[9:12].strip().upper()
    if system in ("", "CCC"):  # before SP3-c the field was a placeholder, and the time was GPS time
        return "GPS"
    if system not in TIME_OFFSETS_S:
        raise error_at(path, number, f"{quote(system)} is no time system. Use one of: {', '.join(TIME_OFFSETS_S)}.")
    return system


def _parse_navigation(path: Path, text: str, for_ranges: bool) -> Broadcast:
    """GPS and GLONASS ephemerides from RINEX 2, 3 and 4."""
    lines = [(number, line.rstrip()) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    stated, kind = re.match(r" *([234](?:\.\d+)?) ", lines[0][1]), lines[0][1][20:21]
    if not stated or kind not in _VERSION_2_SYSTEMS:
        message = "this is no GPS or GLONASS navigation file of RINEX 2, 3 or 4. Give one, or an SP3 file."
        raise error_at(path, 1, message)
    version = float(stated[1])
    body = next((index + 1 for index, (_, line) in enumerate(lines) if "END OF HEADER" in line), len(lines))
    indent = 3 if version < 3 else 4
    if not lines[body:]:
        raise error_at(path, lines[-1][0], "the file is cut off before its first record. Fetch it again.")
    # Numbers are right-aligned, so a whole line ends on a field's end.
    if not text.endswith("\n") and (len(lines[-1][1]) - indent) % _FIELD:
        raise error_at(path, lines[-1][0], _CUT_OFF)

    ephemerides: dict[str, list[Ephemeris]] = {}
    names = []
    for record in _records(lines[body:]) if version < 4 else _version_4_records(path, lines[body:]):
        number, first = record[0]
        system = _VERSION_2_SYSTEMS[kind] if version < 3 else first[0]
        if len(record) < _RECORD_LINES.get(system, 8):
            raise error_at(path, record[-1][0], _CUT_OFF)
        with refusing(path, number, _INVALID, ValueError, OverflowError):
            names.append(f"{system}{int(first[indent - 3 : indent - 1]):02}")
            if system in SYSTEMS:
                time_s = orbit_epoch_s(first[indent - 1 : indent + _FIELD], "UTC" if system == "R" else "GPS")
                fields = _fields(record, indent)
                ephemeris = _glonass(time_s, fields, version) if system == "R" else _gps(time_s, fields)
                ephemerides.setdefault(names[-1], []).append(ephemeris)
    if not names:
        raise error_at(path, None, "holds no GPS LNAV or GLONASS FDMA ephemeris. Give a file that does, or SP3.")
    broadcast = Broadcast(ephemerides)
    if for_ranges:
        return broadcast.for_ranges()
    _check_whole(path, names, broadcast)
    return broadcast


def _records(lines: NumberedLines, mark: str = "") -> list[NumberedLines]:
    """A record starts at the mark; or, if there is none, at a line that is not indented."""
    records: list[NumberedLines] = []
    for number, line in lines:
        if not records or (line.startswith(mark) if mark else line[:3].strip()):
            records.append([])
        records[-1].append((number, line))
    return records


def _version_4_records(path: Path, lines: NumberedLines) -> list[NumberedLines]:
    """The ephemerides that version 3 holds too, each without its heading, such as "> EPH G01 LNAV"."""
    kept = []
    for (number, heading), *record in _records(lines, ">"):
        words = heading[1:].split()
        if not record:
            raise error_at(path, number, _CUT_OFF)
        # A second ephemeris under one heading would be lost unseen.
        if heading[0] != ">" or len(words) < 3 or len(_records(record)) > 1:
            raise error_at(path, number, _INVALID)
        kind, satellite, message = words[:3]
        if kind == "EPH" and _VERSION_4_MESSAGES.get(satellite[0], message) == message:
            kept.append(record)
    return kept


def _check_whole(path: Path, names: list[str], broadcast: Broadcast) -> None:
    # A file in order of time runs through the same satellites again and again, and should end on the last.
    starts = [index for index, name in enumerate(names) if name == names[0]][-4:]
    *rounds, last = (names[start:stop] for start, stop in pairwise([*starts, len(names)]))
    is_regular = len(rounds) == 3 and rounds[0] == rounds[1] == rounds[2]
    if is_regular and len(last) < len(rounds[0]) and rounds[0][: len(last)] == last:
        raise error_at(
            path, None, f"is cut off: its last epoch stops at {last[-1]}, not {rounds[0][-1]}. Fetch it again."
        )
    for system, (fewest, highest) in _WHOLE.items():
        own = [name for name in names if name[0] == system]
        ends_early = own and names[-1] == own[-1] and own == sorted(own) and int(own[-1][1:]) < highest
        if own and (len(set(own)) < fewest or ends_early):
            holds = f"{len(set(own))} {SYSTEMS[system]} satellites, up to {max(own)}"
            raise error_at(path, None, f"is cut off or partial: it holds only {holds}. Use a whole day's file.")
    hours = max((last_s - first_s for first_s, last_s in broadcast.spans_s().values()), default=math.inf) / 3600
    if hours < _LEAST_HOURS:
        raise error_at(
            path, None, f"is cut off or partial: its records span only {hours:.2g} h. Use a whole day's file."
        )


def _fields(record: NumberedLines, indent: int) -> list[str]:
    """Still as text: only those that are used are converted, for a spare field may hold anything."""
    starts = range(indent, indent + 4 * _FIELD, _FIELD)
    return [line[start : start + _FIELD] for _, line in record[1:] for start in starts]


def _number(field: str, blank: float = 0) -> float:
    if not field.strip():
        return blank
    value = float(_BARE_EXPONENT.sub("E", field.strip().upper().replace("D", "E")))
    if not math.isfinite(value):
        raise ValueError
    return value


def _glonass(time_s: float, fields: list[str], version: float) -> Ephemeris:
    if 0 < len(fields[9]) < _FIELD or not (fields[7].strip() and fields[9].strip()):
        raise ValueError
    state = tuple(1e3 * _number(fields[index]) for index in (0, 4, 8, 1, 5, 9))  # from kilometres
    channel = round(_number(fields[7]))
    channel -= 256 if channel > 127 else 0  # some writers store a byte
    sound = 2e7 < math.hypot(*state[:3]) < 3e7 and math.hypot(*state[3:]) < 6e3 and channel in GLONASS_CHANNELS_EVER
    flagged = version >= 3.05 and len(fields) >= 16 and _flagged_unhealthy(status=fields[12], health=fields[15])
    healthy = _number(fields[3]) == 0 and any(state) and not flagged
    if healthy and not sound:
        raise ValueError
    return Ephemeris(time_s, healthy, state, channel)


def _flagged_unhealthy(status: str, health: str) -> bool:
    """RINEX 3.05, table A10. A blank is unknown, and some writers put 0.999999999999E+09 for that."""
    status_bits, health_bits = round(_number(status, blank=-1)), round(_number(health))
    if health_bits not in range(8):
        return False
    almanac_says_so = health_bits & 0b011 == 0b010  # reported, and not healthy
    # Only GLONASS-M and -K send the health bit of string 3.
    sends_string_3 = status_bits not in range(512) or status_bits >> 7 == 0b01
    return almanac_says_so or (sends_string_3 and bool(health_bits & 0b100))


def _gps(clock_s: float, fields: list[str]) -> Ephemeris:
    elements = tuple(map(_number, fields[1:17]))
    healthy = _number(fields[21]) == 0
    eccentricity, root_a, toe_s = elements[4], elements[6], elements[7]
    if healthy and not (0 <= eccentricity < 0.1 and 4.5e3 < root_a < 6e3 and max(map(abs, elements)) <= _WEEK_S):
        raise ValueError
    # The clock's epoch gives the week, which some writers count modulo 1024.
    return Ephemeris(clock_s + math.remainder(toe_s - clock_s, _WEEK_S), healthy, elements)
