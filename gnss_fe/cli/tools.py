"""The commands that write a design as a file, or pass a recording through it."""

import csv
from pathlib import Path

from typer import Option

import gnss_fe
from gnss_fe import console
from gnss_fe.cli.output import DesignName, Input, argument, option, show
from gnss_fe.formatting import aligned


def export(
    source: Input,
    out: Path = option("FILE", "The .s2p, .cir or .csv file to write.", "--out", default=...),
    design: DesignName = None,
    start: str | None = option(
        "FREQUENCY", "The first frequency of a .s2p.  [default: below the signals and the mask]", "--from"
    ),
    stop: str | None = option("FREQUENCY", "Its last frequency.  [default: above them]", "--to"),
    step: str | None = option("FREQUENCY", "Its step.  [default: 250 kHz, or less for a long delay]"),
) -> None:
    """Write a design as a Touchstone file, as an LC ladder, or as coupled resonators."""
    scenario = gnss_fe.load_scenario(source)
    gnss_fe.export(scenario, out, design, start=start or None, stop=stop or None, step=step or None)
    if out.suffix.lower() == ".cir":
        comments = out.read_text(encoding="utf-8").partition("\n\n")[0]
        show(*(line[2:] for line in comments.splitlines()), "", f"Wrote {out} and {out.with_suffix('.svg')}")
    elif out.suffix.lower() == ".csv":
        keys, _matrix, *others = (list(csv.reader(each.splitlines())) for each in out.read_text("utf-8").split("\n\n"))
        tables = [[[name, " to ".join(values)] for name, *values in keys if values], *others]
        lines = [line for rows in tables for line in (*aligned(rows, "<>>"[: len(rows[0])]), "")]
        show(*lines, "A positive coupling is inductive, and a negative one capacitive.", f"Wrote {out}")
    else:
        show(f"Wrote {out}")


def apply(
    source: Input,
    recording: Path = argument("RECORDING", "SigMF, WAV, ION metadata, or raw samples."),
    out: Path = option("FILE", "The recording to write.", "--out", default=...),
    design: DesignName = None,
    sample_rate: str | None = option("FREQUENCY", "The rate of raw samples, as in '32 MHz'."),
    center: str | None = option(
        "FREQUENCY", "The radio frequency at 0 Hz. It overrides the file's.", "--center", "--centre"
    ),
    datatype: str | None = option("TYPE", "The type of raw samples, such as cf32_le, ci16_le, ri8 or c2_sma."),
    inverted: bool = Option(False, "--inverted", help="The recording's spectrum is mirrored. The output's is too."),
    stream: str | None = option("NAME", "Which stream of ION metadata, if there are several."),
    out_datatype: str | None = option("TYPE", "The type of the output.  [default: the recording's]"),
    fir_only: bool = Option(False, "--fir-only", help="Apply only the design's FIR, to equalize a real recording."),
) -> None:
    """Pass a recording of samples through a design."""
    scenario = gnss_fe.load_scenario(source, progress=True)
    typed = {"sample_rate": sample_rate, "center": center, "datatype": datatype, "out_datatype": out_datatype}
    given = {name: text for name, text in typed.items() if text}
    applied = gnss_fe.apply(
        scenario, recording, out, design, inverted=inverted, stream=stream, fir_only=fir_only, progress=True, **given
    )
    for warning in applied.warnings:
        console.tell("warning", warning)
    show(str(applied), "", f"Wrote {' and '.join(map(str, applied.paths))}")
