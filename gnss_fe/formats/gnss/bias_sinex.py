"""Bias-SINEX 1.00: observable-specific biases (OSB) per station and satellite. Corrected = observed − bias.

RTKLIB-explorer of June 2026 knows only GPS and GLONASS FDMA L1 and L2, SBAS L1, Galileo E1, E5a and E5b, and BeiDou
B1I and B3I up to C50. Outside PPP, it applies only each code's difference from a reference code.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from gnss_fe.version import __version__

_AGENCY = "GFE"

# Each system's letter and RINEX satellite numbers, in use or not
_NUMBERS = {
    "gps": ("G", range(1, 33)),
    "glonass": ("R", range(1, 28)),
    "galileo": ("E", range(1, 37)),
    "beidou": ("C", range(1, 64)),
    "qzss": ("J", range(1, 11)),
    "navic": ("I", range(1, 15)),
    "sbas": ("S", range(20, 59)),
}


@dataclass(frozen=True)
class CodeBias:
    satellite: str  # such as "R07"
    observable: str
    bias_ns: float


def satellites_of(system: str) -> list[str]:
    """The format has a record for a whole system, but RTKLIB-explorer and cssrlib skip it. So each gets its own.

    A reader that skipped a system's record would shift GLONASS against it by the whole delay of the front end.
    """
    letter, numbers = _NUMBERS[system]
    return [f"{letter}{number:02}" for number in numbers]


def _time(moment: datetime) -> str:
    return f"{moment:%Y:%j}:{3600 * moment.hour + 60 * moment.minute + moment.second:05}"


def format_bias_sinex(
    biases: Sequence[CodeBias], station: str, start: datetime, end: datetime, comments: Sequence[str]
) -> str:
    """The file is stamped with the start of its validity, so that the same input gives the same bytes."""
    period = f"{_time(start)} {_time(end)}"
    lines = [
        f"%=BIA 1.00 {_AGENCY} {_time(start)} {_AGENCY} {period} A {len(biases):08}",
        "+FILE/REFERENCE",
        "*INFO_TYPE_________ INFO________________________________________________________",
        f" {'DESCRIPTION':18} Simulated code biases of a receiver's analogue front end",
        f" {'SOFTWARE':18} gnss-fe {__version__}",
        "-FILE/REFERENCE",
        "+FILE/COMMENT",
        *(f" {comment}" for comment in comments),
        " SVN holds the system's letter alone: a bias follows the PRN, not the vehicle.",
        "-FILE/COMMENT",
        "+BIAS/DESCRIPTION",
        "*KEYWORD________________________________ VALUE(S)_______________________________",
        f" {'BIAS_MODE':39} ABSOLUTE",
        f" {'TIME_SYSTEM':39} G",
        "-BIAS/DESCRIPTION",
        "+BIAS/SOLUTION",
        "*BIAS SVN_ PRN STATION__ OBS1 OBS2 BIAS_START____ BIAS_END______ UNIT __ESTIMATED_VALUE____ _STD_DEV___",
        *(
            f" OSB  {bias.satellite[0]:4} {bias.satellite:3} {station:9} {bias.observable:4} {'':4} {period} "
            f"ns   {bias.bias_ns:21.4f} {0:11.4f}"
            for bias in biases
        ),
        "-BIAS/SOLUTION",
        "%=ENDBIA",
    ]
    return "\n".join(lines) + "\n"
