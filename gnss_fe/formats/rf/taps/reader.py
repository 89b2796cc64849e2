"""Files of FIR taps. Our own is CSV, with the sample rate and the centre frequency in comments above it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from gnss_fe.arrays import Complexes
from gnss_fe.errors import error_at
from gnss_fe.filter_response.response import Span
from gnss_fe.formats.rf.taps.hardware import TapsFile, is_coe, is_ftr, looks_wrapped, parse_coe, parse_ftr
from gnss_fe.formats.rf.taps.tables import check_count, parse_tap_table
from gnss_fe.formats.text import plain_signs, read_text


def format_taps(taps: Complexes, band: Span | None = None) -> str:
    """`band` is what the samples cover."""
    lines = ["# Complex FIR taps: y[n] = sum of tap[k] * x[n - k], where x = I + jQ about the centre frequency."]
    if band:
        lines += [f"# sample_rate_hz = {band.width_hz:.3f}", f"# center_hz = {band.center_hz:.3f}"]
    lines += ["real,imaginary", *(f"{tap.real:.12e},{tap.imag:.12e}" for tap in taps)]
    return "\n".join(lines) + "\n"


def read_taps(path: Path) -> TapsFile:
    """The format is told by the content."""
    text = plain_signs(read_text(path))
    if is_coe(text):
        found = parse_coe(path, text)
    elif is_ftr(text):
        found = parse_ftr(path, text)
    else:
        found = TapsFile(*parse_tap_table(path, text))
    check_count(path, len(found.taps))
    if not 1e-12 < np.abs(found.taps).max() < 1e12:
        raise error_at(path, None, "its taps are all zero, or too large. Scale them to a gain near 1.")
    if found.reading and not found.taps.imag.any() and looks_wrapped(found.taps.real):
        message = "its taps look like two's complement words printed without a sign. Export them as signed numbers."
        raise error_at(path, None, message)
    stated = dict(re.findall(r"(sample_rate_hz|center_hz) *= *([1-9][0-9]{0,12}(?:\.[0-9]+)?)(?![\w.])", text))
    return replace(
        found,
        sample_rate_hz=float(stated.get("sample_rate_hz", 0)) or found.sample_rate_hz,
        center_hz=float(stated.get("center_hz", 0)) or None,
    )
