"""A calibration table, subtracted from the codes of a RINEX observation file."""
