"""The commands that take a file in, and give a file out."""

from functools import partial
from pathlib import Path

from typer import Option

import gnss_fe
from gnss_fe import console
from gnss_fe.cli.output import DesignName, Input, Output, argument, option, show


def export(
    source: Input,
    out: Path = option("FILE", "The .s2p or .cir file to write.", "--out", default=...),
    design: DesignName = None,
    start: str | None = option("FREQUENCY", "[default: below the signals and the mask]", "--from"),
    stop: str | None = option("FREQUENCY", "[default: above them]", "--to"),
    step: str | None = option("FREQUENCY", "[default: 250 kHz, or less for a long delay]"),
) -> None:
    """Write a design's response as a Touchstone file, or its LC ladder as a netlist."""
    scenario = gnss_fe.load_scenario(source)
    gnss_fe.export(scenario, out, design, start=start or None, stop=stop or None, step=step or None)
    if out.suffix.lower() == ".cir":
        comments = out.read_text(encoding="utf-8").partition("\n\n")[0]
        show(*(line[2:] for line in comments.splitlines()), "", f"Wrote {out} and {out.with_suffix('.svg')}")
    else:
        show(f"Wrote {out}")


def apply(
    source: Input,
    recording: Path = argument("RECORDING", "SigMF, or raw IQ samples."),
    out: Path = option("FILE", "The recording to write.", "--out", default=...),
    design: DesignName = None,
    sample_rate: str | None = option("FREQUENCY", "Of raw samples, as in '32 MHz'."),
    center: str | None = option("FREQUENCY", "The radio frequency at their 0 Hz.", "--center", "--centre"),
    datatype: str | None = option("TYPE", "Of raw samples: cf32_le, ci16_le, ci8, cu8 or another of SigMF's."),
    out_datatype: str | None = option("TYPE", "[default: the recording's]"),
    fir_only: bool = Option(False, "--fir-only", help="Apply only the design's FIR, to equalize a real recording."),
) -> None:
    """Pass an IQ recording through a design."""
    scenario = gnss_fe.load_scenario(source, progress=True)
    typed = {"sample_rate": sample_rate, "center": center, "datatype": datatype, "out_datatype": out_datatype}
    given = {name: text for name, text in typed.items() if text}
    applied = gnss_fe.apply(scenario, recording, out, design, fir_only=fir_only, progress=True, **given)
    for warning in applied.warnings:
        console.tell("warning", warning)
    show(str(applied), "", f"Wrote {' and '.join(map(str, applied.paths))}")


def measure(
    output: Output,
    rover: Path = argument("ROVER", "RINEX observations of the receiver."),
    base: Path = argument("BASE", "Those of the one to compare it with."),
    orbits: list[Path] = option("FILE", "RINEX navigation or SP3; may be repeated.", "--orbits", default=...),
    rover_position: str | None = option("X,Y,Z", "Of its marker, Earth-fixed, in metres.  [default: the header's]"),
    base_position: str | None = option("X,Y,Z", "The same for the base."),
    start: str | None = option("TIME", "In GPS time, as 06:00 or 2025-01-31T06:00.", "--from"),
    stop: str | None = option("TIME", "The first time that is left out.", "--to"),
    scenario: Path | None = option("INPUT", "Draw its design's prediction too.", "--scenario"),
    design: DesignName = None,
) -> None:
    """Measure a receiver's GLONASS biases against another's, from RINEX."""
    loaded = gnss_fe.load_scenario(scenario, progress=True) if scenario else None
    call = partial(gnss_fe.measure, rover, base, orbits, rover_position=rover_position, base_position=base_position)
    output.deliver(rover, gnss_fe.Measurement, call, start=start, stop=stop, scenario=loaded, design=design)


def calibrate(
    observations: Path = argument("OBSERVATIONS", "A RINEX observation file."),
    table: Path = option("FILE", "The calibration.csv from correct or measure.", "--table", default=...),
    out: Path = option("FILE", "The RINEX file to write.", "--out", default=...),
    orbits: list[Path] | None = option("FILE", "Navigation files, if the header has no channels.", "--orbits"),
    unit: str | None = option("NAME", "Whose rows of calibration-units.csv to use."),
) -> None:
    """Subtract a calibration table from a RINEX file's codes."""
    done = gnss_fe.calibrate(observations, table, out, orbits=orbits or (), unit=unit)
    biases = "inter-channel" if done.inter_channel_only else "whole"
    show(f"Subtracted the {biases} biases from {done.values:,} code observations:")
    show(*(f"  {code}  {signal}" for code, signal in done.codes.items()))
    if done.untouched:
        show(f"Unchanged: {', '.join(done.untouched)}")
    show(f"Wrote {done.path}")
