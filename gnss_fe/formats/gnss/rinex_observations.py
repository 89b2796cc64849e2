"""GPS and GLONASS pseudoranges from RINEX 2, 3 and 4 observation files: plain, packed or Hatanaka."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gnss_fe import bounds
from gnss_fe.arrays import Floats
from gnss_fe.errors import error_at
from gnss_fe.formats.gnss.observation_header import Header
from gnss_fe.formats.gnss.observation_records import ObservationFile

_SYSTEMS = "GR"
_NUMBERS = 100  # a satellite's has two digits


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
    file = ObservationFile(path)
    times_s, rows = np.unique(file.times_s, return_inverse=True)
    rows = np.append(rows, -1)  # for a cut last epoch
    found = []
    seen = np.zeros(len(_SYSTEMS) * _NUMBERS, bool)
    for column in file.code_columns(_SYSTEMS):
        if (whole := rows[column.epochs] >= 0).any():
            keys = (_SYSTEMS.index(column.system) * _NUMBERS + column.numbers[whole]).astype(np.uint8)
            seen[keys] = True
            found.append((column.code, rows[column.epochs[whole]], keys, column.stored[whole] / column.scale))
    satellites = [f"{_SYSTEMS[key // _NUMBERS]}{key % _NUMBERS:02}" for key in np.flatnonzero(seen)]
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
