"""An orbit file of either kind, told apart by its content."""

import re
from pathlib import Path

from gnss_fe.errors import error_at
from gnss_fe.formats.gnss.rinex_navigation import parse_rinex
from gnss_fe.formats.gnss.sp3 import parse_sp3
from gnss_fe.formats.text import read_text
from gnss_fe.position.orbits import OrbitSource


def read_orbits(path: Path, for_ranges: bool = False) -> OrbitSource:
    """Directions need the whole constellation. Ranges need only the satellites observed, but fresh ephemerides."""
    text = read_text(path)
    if re.match(r"\s*#[a-d][PV]", text):
        return parse_sp3(path, text)
    if re.match(r"\n*.*RINEX VERSION / TYPE", text):
        return parse_rinex(path, text, for_ranges)
    raise error_at(path, 1, "this starts neither an SP3 file nor a RINEX navigation file. Give one of those.")
