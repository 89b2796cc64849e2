"""The commands that work on RINEX observations."""

from functools import partial
from pathlib import Path

import gnss_fe
from gnss_fe.cli.output import DesignName, Output, argument, option, show


def measure(
    output: Output,
    rover: Path = argument("ROVER", 'RINEX observations of the receiver, or a pattern: "rover/*.rnx".'),
    base: Path = argument("BASE", "The observations of the receiver to compare it with."),
    orbits: list[Path] = option("FILE", "A RINEX navigation or SP3 file. It may be repeated.", "--orbits", default=...),
    rover_position: str | None = option(
        "X,Y,Z", "The rover's marker in metres, or as LAT,LON,HEIGHT on WGS 84.  [default: the header's]"
    ),
    base_position: str | None = option("X,Y,Z", "The same for the base."),
    start: str | None = option("TIME", "The first time to use, in GPS time, as 06:00 or 2025-01-31T06:00.", "--from"),
    stop: str | None = option("TIME", "The first time that is left out.", "--to"),
    scenario: Path | None = option("INPUT", "Draw its design's prediction too.", "--scenario"),
    design: DesignName = None,
) -> None:
    """Measure a receiver's GLONASS biases against another's, from RINEX.

    It also writes calibration.csv, unless the outcome is inconclusive, which is when --check fails. The header's
    antenna height is always added to a position.
    """
    loaded = gnss_fe.load_scenario(scenario, progress=True) if scenario else None
    call = partial(gnss_fe.measure, rover, base, orbits, rover_position=rover_position, base_position=base_position)
    output.deliver(rover, gnss_fe.Measurement, call, start=start, stop=stop, scenario=loaded, design=design)


def calibrate(
    observations: Path = argument("OBSERVATIONS", "A RINEX observation file."),
    table: Path = option("FILE", "The calibration.csv from correct or measure.", "--table", default=...),
    out: Path = option(
        "FILE", "The RINEX file to write. Its suffix may ask for .gz, .bz2, .xz or .crx.", "--out", default=...
    ),
    orbits: list[Path] | None = option("FILE", "The day's navigation files, for the channels.", "--orbits"),
    unit: str | None = option("NAME", "The unit whose rows of calibration-units.csv to use."),
) -> None:
    """Subtract a calibration table from a RINEX file's codes."""
    done = gnss_fe.calibrate(observations, table, out, orbits=orbits or (), unit=unit)
    biases = "inter-channel" if done.inter_channel_only else "whole"
    show(f"Subtracted the {biases} biases from {done.values:,} code observations:")
    show(*(f"  {code}  {signal}" for code, signal in done.codes.items()))
    if done.untouched:
        show(f"Unchanged: {', '.join(done.untouched)}")
    show(f"Wrote {done.path}")
