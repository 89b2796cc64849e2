"""Which of a table's signals a RINEX code belongs to, and what is subtracted from it."""

from pathlib import Path

import numpy as np

from gnss_fe.errors import error_at
from gnss_fe.formats.gnss.calibration_table import Table, TableRow
from gnss_fe.signals import GLONASS_CHANNELS

# A signal's system, band and tracking attributes in RINEX: its data, its pilot and both share their rows.
# Version 2 has no attributes, and its C2, which is read as C2C, is L2C.
_CODES = {
    "glonass-l1of": "R1C", "glonass-l1sf": "R1P", "glonass-l2of": "R2C", "glonass-l2sf": "R2P",
    "glonass-l1oc": "R4ABX", "glonass-l2oc": "R6ABX", "glonass-l3oc": "R3IQX",
    "gps-l1ca": "G1C", "gps-l1p": "G1PWY", "gps-l1c": "G1SLX",
    "gps-l2c": "G2CSLX", "gps-l2p": "G2PWYD", "gps-l5": "G5IQX",
    "galileo-e1": "E1BCX", "galileo-e5a": "E5IQX", "galileo-e5b": "E7IQX", "galileo-e5": "E8IQX", "galileo-e6": "E6BCX",
    "beidou-b1i": "C2IQX", "beidou-b1c": "C1DPX", "beidou-b2a": "C5DPX", "beidou-b2b": "C7DPZ", "beidou-b3i": "C6IQX",
    "qzss-l1ca": "J1C", "qzss-l1c": "J1SLX", "qzss-l2c": "J2CSLX", "qzss-l5": "J5IQX", "qzss-l6": "J6SLXEZ",
    "navic-l1": "I1DPX", "navic-l5": "I5A", "navic-s": "I9A",
    "sbas-l1": "S1C", "sbas-l5": "S5IQX",
}  # fmt: skip
SIGNAL_OF_CODE = {(code[0], f"C{code[1]}{mode}"): name for name, code in _CODES.items() for mode in code[2:]}

_ROUNDING_M = 0.021  # of two columns that a spreadsheet has cut to centimetres

Biases = dict[int | None, float]  # by channel


def whole_biases_m(table: Table, signal: str) -> Biases:
    return {k: row.code_bias_m for k, row in table[signal].items() if row.code_bias_m is not None}


def inter_channel_biases_m(path: Path, table: Table, signal: str) -> Biases:
    """About the mean of the signal's channels, so that its system as a whole stays where it is."""
    rows, whole_m = table[signal], whole_biases_m(table, signal)
    stated_m = {k: row.inter_channel_bias_m for k, row in rows.items() if row.inter_channel_bias_m is not None}
    if len(whole_m) < len(rows) and len(stated_m) < len(rows):
        line = next(row.line for row in rows.values() if row.code_bias_m is None)
        raise error_at(path, line, f"code_bias_m is empty here, but not in other rows of {signal}. Fill it in.")
    # Where channels were taken out, the stated column still knows the mean of them all.
    if len(stated_m) == len(rows) and not set(GLONASS_CHANNELS) <= set(rows):
        return stated_m
    biases_m = whole_m if len(whole_m) == len(rows) else stated_m
    mean_m = float(np.mean(list(biases_m.values())))
    return {k: bias_m - mean_m for k, bias_m in biases_m.items()}


def check_columns_agree(path: Path, rows: dict[int | None, TableRow]) -> None:
    """Either column may be the one that is used, so an edit of one alone could be lost unseen."""
    common_m = {
        row.line: row.code_bias_m - row.inter_channel_bias_m
        for row in rows.values()
        if row.code_bias_m is not None and row.inter_channel_bias_m is not None
    }
    usual_m = np.median(list(common_m.values()) or [0])
    for line, own_m in common_m.items():
        if abs(own_m - usual_m) > _ROUNDING_M:
            message = "code_bias_m and inter_channel_bias_m disagree here. Change both, or delete one of the columns."
            raise error_at(path, line, message)
