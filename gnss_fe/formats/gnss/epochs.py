"""Dates and time systems, as RINEX and SP3 files write them."""

from datetime import datetime, timedelta

from gnss_fe.position.orbits import gps_seconds, leap_seconds

# GPS time less each time system; the last two are both UTC, and also lag by the leap seconds.
TIME_OFFSETS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "TAI": -19, "BDT": 14, "BDS": 14, "UTC": 0, "GLO": 0}


def read_epoch(text: str) -> tuple[datetime, float]:
    """The minute and the seconds of '24 1 31 23 59 30.0'. Raises ValueError or OverflowError."""
    *whole, seconds = text.split()
    year, month, day, hour, minute = map(int, whole)
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    return datetime(year, month, day, hour, minute), float(seconds)


def gps_time_s(moment: datetime, system: str) -> float:
    return gps_seconds(moment) + TIME_OFFSETS_S[system] + (leap_seconds(moment) if system in ("UTC", "GLO") else 0)


def orbit_epoch_s(text: str, system: str) -> float:
    """Unlike in an observation, 60 seconds are the next minute here, and never a leap second."""
    minute, second = read_epoch(text)
    return gps_time_s(minute + timedelta(seconds=second), system)
