"""The commands. Each makes one call of the library, which is loaded only then, so that --help starts at once."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import gnss_fe
from gnss_fe import bounds, console
from gnss_fe.cli.apply import apply
from gnss_fe.cli.calibrate import calibrate
from gnss_fe.cli.measure import measure
from gnss_fe.cli.output import (
    ALL_FORMATS,
    Check,
    DesignName,
    Formats,
    Input,
    Json,
    Out,
    Output,
    ScenarioPath,
    WorkerCount,
)
from gnss_fe.errors import ArgumentError, printable, quote
from gnss_fe.formatting import format_json
from gnss_fe.version import __version__

_USUAL_UNITS = {"Hz": ("MHz", 1e6), "s": ("ns", 1e-9), "H": ("nH", 1e-9), "F": ("pF", 1e-12), "1/K": ("ppm/K", 1e-6)}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        console.show(f"gnss-fe {__version__}\n")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """From a GNSS front-end filter to pseudorange bias and position error.

    Start with: gnss-fe init my.yaml && gnss-fe run my.yaml
    """


@app.command()
def init(file: Annotated[Path, Argument(metavar="FILE", readable=False)]) -> None:
    """Write a commented scenario that runs as it is."""
    gnss_fe.write_template(file)
    console.show(printable(f"Wrote {file}. Edit it, then: gnss-fe run {file}\n"))


@app.command()
def run(
    source: Input,
    out: Out = None,
    formats: Formats = ALL_FORMATS,
    json: Json = False,
    check: Check = False,
    workers: WorkerCount = None,
) -> None:
    """Analyse a scenario, or a measured file with default settings."""
    compare([source], out, formats, json, check, workers)


@app.command()
def compare(
    sources: Annotated[
        list[Path], Argument(metavar="INPUT...", readable=False, help="Scenarios, Touchstone or CSV files.")
    ],
    out: Out = None,
    formats: Formats = ALL_FORMATS,
    json: Json = False,
    check: Check = False,
    workers: WorkerCount = None,
) -> None:
    """Rank all inputs' designs, with the first scenario's settings."""
    Output(out, formats, json, check, workers).report(sources, gnss_fe.Result, gnss_fe.analyze)


@app.command(context_settings={"allow_extra_args": True})
def sweep(
    context: typer.Context,
    source: ScenarioPath,
    vary: Annotated[
        list[str],
        Option("--vary", metavar="KEY=VALUES", help="Once or twice: order=2..6, k=1.1,1.5,2 or 'width=30..60:5 MHz'."),
    ],
    design: DesignName = None,
    out: Out = None,
    formats: Formats = ALL_FORMATS,
    json: Json = False,
    check: Check = False,
    workers: WorkerCount = None,
) -> None:
    """Tabulate and plot a design's results over one or two parameters."""
    varied: dict[str, str] = {}
    for argument in [*vary, *context.args]:
        key, equals, values = argument.partition("=")
        if not equals:
            fix = "Write KEY=VALUES, as in order=2..6 or 'width=30,40,50 MHz'."
            raise ArgumentError("vary", f"{quote(argument)} has no values. {fix}")
        if key in varied:
            raise ArgumentError("vary", f"{quote(key)} is given twice. Put all its values in one list.")
        varied[key] = values
    output = Output(out, formats, json, check, workers)
    output.report([source], gnss_fe.Sweep, gnss_fe.sweep, vary=varied, design=design)


@app.command()
def parameters(
    source: Input, design: DesignName = None, json: Annotated[bool, Option("--json", help="Print JSON.")] = False
) -> None:
    """List the paths of a design's parameters, for a sweep."""
    frame = gnss_fe.load_scenario(source, progress=True).parameters(design)
    listed = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if json:
        return console.show(format_json({"parameters": listed}))
    rows = [("Path", "Value", "Tolerance, 1σ")]
    for row in listed:
        tolerance = f"{100 * row['tolerance']:.4g} %" if row["tolerance"] else ""
        unit, size = (
            ("%", 1e-2) if row["path"].endswith("tolerance") else _USUAL_UNITS.get(row["unit"], (row["unit"], 1))
        )
        rows.append((row["path"], f"{row['value'] / size:.9g} {unit}".strip(), tolerance))
    width = max(len(path) for path, _, _ in rows)
    return console.show(
        printable("".join(f"{path:{width}}  {value:>14}  {share}".rstrip() + "\n" for path, value, share in rows))
    )


@app.command()
def correct(
    source: Input,
    design: DesignName = None,
    max_q: Annotated[float, Option(metavar="Q", help="The highest Q of an all-pass section.")] = 100,
    max_sections: Annotated[int, Option(metavar="N", min=1, max=12, help="The most all-pass sections in a band.")] = 6,
    allpass_tolerance: Annotated[
        str | None, Option(metavar="SHARE", help="1σ of its frequencies, as in '0.1 %'.")
    ] = None,
    sample_rate: Annotated[
        str | None, Option(metavar="FREQUENCY", help="Of the FIR.  [default: what each band needs]")
    ] = None,
    center: Annotated[
        list[str] | None,
        Option("--center", "--centre", metavar="FREQUENCY", help="Of the FIR's samples; once for each band."),
    ] = None,
    taps: Annotated[
        int | None, Option(metavar="N", min=1, max=bounds.FIR_TAPS, help="Of the FIR.  [default: the fewest that do]")
    ] = None,
    station: Annotated[str, Option(metavar="NAME", help="For the Bias-SINEX records.")] = "RCVR",
    valid_from: Annotated[
        datetime | None, Option(formats=["%Y-%m-%d"], metavar="DATE", help="Of those records, as 2025-01-31.")
    ] = None,
    valid_to: Annotated[datetime | None, Option(formats=["%Y-%m-%d"], metavar="DATE", help="Of those records.")] = None,
    out: Out = None,
    formats: Formats = ALL_FORMATS,
    json: Json = False,
    check: Check = False,
    workers: WorkerCount = None,
) -> None:
    """Write equalizers and calibration tables, with corrected.yaml."""
    Output(out, formats, json, check, workers).report(
        [source],
        gnss_fe.Correction,
        gnss_fe.correct,
        design=design,
        max_q=max_q,
        max_sections=max_sections,
        allpass_tolerance=allpass_tolerance,
        sample_rate=sample_rate or None,
        center=center or (),
        taps=taps,
        station=station,
        valid_from=valid_from,
        valid_to=valid_to,
    )


@app.command()
def design(
    source: ScenarioPath,
    out: Out = None,
    formats: Formats = ALL_FORMATS,
    json: Json = False,
    check: Check = False,
    workers: WorkerCount = None,
) -> None:
    """Search for filters that meet the limits; write candidates.yaml."""
    Output(out, formats, json, check, workers).report([source], gnss_fe.Search, gnss_fe.search)


@app.command()
def export(
    source: Input,
    out: Annotated[Path, Option("--out", metavar="FILE", readable=False, help="The .s2p or .cir file to write.")],
    design: DesignName = None,
    start: Annotated[
        str | None, Option("--from", metavar="FREQUENCY", help="[default: below the signals and the mask]")
    ] = None,
    stop: Annotated[str | None, Option("--to", metavar="FREQUENCY", help="[default: above them]")] = None,
    step: Annotated[
        str | None, Option(metavar="FREQUENCY", help="[default: 250 kHz, or less for a long delay]")
    ] = None,
) -> None:
    """Write a design's response as a Touchstone file, or its LC ladder as a netlist."""
    gnss_fe.export(
        gnss_fe.load_scenario(source), out, design, start=start or None, stop=stop or None, step=step or None
    )
    if out.suffix.lower() == ".cir":
        comments = out.read_text(encoding="utf-8").partition("\n\n")[0]
        console.show("".join(f"{line[2:]}\n" for line in comments.splitlines()))
        console.show(printable(f"\nWrote {out} and {out.with_suffix('.svg')}\n"))
    else:
        console.show(printable(f"Wrote {out}\n"))


for _command in (apply, measure, calibrate):
    app.command()(_command)


@app.command()
def signals() -> None:
    """List the signal catalogue."""
    rows = [("Signal", "Carrier, MHz", "Mchip/s", "Spectrum", "Channels k")]
    for row in gnss_fe.signal_catalogue().to_dict("records"):
        spacing = f" + {row['channel_spacing_hz'] / 1e6:g} k" if row["channels"] else ""
        carrier, chip_rate = f"{row['carrier_hz'] / 1e6:.7g}{spacing}", f"{row['chip_rate_hz'] / 1e6:g}"
        rows.append((row["signal"], carrier, chip_rate, row["modulation"], row["channels"]))
    console.show("".join("{:14} {:>16} {:>8}  {:14} {}".format(*row).rstrip() + "\n" for row in rows))


@app.command()
def schema() -> None:
    """Print the scenario's JSON Schema, for an editor's completion."""
    console.show(format_json(gnss_fe.scenario_schema()))
