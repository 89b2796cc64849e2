"""SP3-c and SP3-d precise orbits."""

from pathlib import Path

import numpy as np

from gnss_fe import bounds
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.gnss.epochs import TIME_OFFSETS_S, orbit_epoch_s
from gnss_fe.formats.parsing import check_count
from gnss_fe.position.orbits import SYSTEMS, Tabulated

_LEAST_EPOCHS = 4
_ORBIT_RADIUS_M = (1.5e7, 3.5e7)


def parse_sp3(path: Path, text: str) -> Tabulated:
    lines = text.rstrip().split("\n")
    if lines[-1].strip() != "EOF":
        raise error_at(path, len(lines), "the SP3 file is cut off: it does not end with EOF. Fetch it again.")
    system = _time_system(path, lines)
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
                name, position_m = _position(line)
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


def _position(line: str) -> tuple[str, list[float] | None]:
    name = f"{line[1].strip() or 'G'}{int(line[2:4]):02}"
    position_m = [1e3 * float(line[start : start + 14]) for start in (4, 18, 32)]
    # Zeros mark a missing position, and M a manoeuvre.
    if name[0] not in SYSTEMS or not any(position_m) or line[78:79] == "M":
        return name, None
    if len(line) < 46 or not _ORBIT_RADIUS_M[0] < np.hypot.reduce(position_m) < _ORBIT_RADIUS_M[1]:
        raise ValueError
    return name, position_m


def _time_system(path: Path, lines: list[str]) -> str:
    number, line = next(((number, line) for number, line in enumerate(lines, start=1) if line[:2] == "%c"), (0, ""))
    system = line[9:12].strip().upper()
    if system in ("", "CCC"):  # before SP3-c the field was a placeholder, and the time was GPS time
        return "GPS"
    if system not in TIME_OFFSETS_S:
        raise error_at(path, number, f"{quote(system)} is no time system. Use one of: {', '.join(TIME_OFFSETS_S)}.")
    return system
