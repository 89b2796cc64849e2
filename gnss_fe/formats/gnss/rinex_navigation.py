"""GPS and GLONASS ephemerides from RINEX 2, 3 and 4 navigation files."""

import math
import re
from itertools import pairwise
from pathlib import Path

from gnss_fe.errors import error_at
from gnss_fe.formats.gnss.epochs import orbit_epoch_s
from gnss_fe.formats.parsing import NumberedLines, refusing
from gnss_fe.position.broadcast import Broadcast, Ephemeris
from gnss_fe.position.orbits import SYSTEMS
from gnss_fe.signals import GLONASS_CHANNELS_EVER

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


def parse_rinex(path: Path, text: str, for_ranges: bool) -> Broadcast:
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
