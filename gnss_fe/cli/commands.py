"""The commands. Each makes one call of the library, which is loaded only then, so that --help starts at once."""

from datetime import datetime
from pathlib import Path

import typer
from typer import Option

import gnss_fe
from gnss_fe import bounds, console
from gnss_fe.cli import observations, tools
from gnss_fe.cli.explore import explore
from gnss_fe.cli.output import DesignName, Input, Output, argument, option, reporting, show
from gnss_fe.errors import ArgumentError, quote
from gnss_fe.formatting import aligned, format_json
from gnss_fe.version import __version__

_USUAL_UNITS = {"Hz": ("MHz", 1e6), "s": ("ns", 1e-9), "H": ("nH", 1e-9), "F": ("pF", 1e-12), "1/K": ("ppm/K", 1e-6)}
_USUAL_UNITS |= {"%": ("%", 1e-2)}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(asked: bool) -> None:
    if asked:
        show(f"gnss-fe {__version__}")
        raise typer.Exit


@app.callback()
def _root(_: bool = Option(False, "--version", callback=_version, is_eager=True, help="Print the version.")) -> None:
    """From a GNSS front-end filter to pseudorange bias and position error.

    Start with: gnss-fe init my.yaml && gnss-fe run my.yaml
    """


@app.command()
def init(file: Path = argument("FILE", "The file to write. It must not exist yet.")) -> None:
    """Write a commented scenario that runs as it is."""
    gnss_fe.write_template(file)
    show(f"Wrote {file}. Edit it, then: gnss-fe run {file}")


@app.command()
@reporting
def run(output: Output, source: Input) -> None:
    """Analyse a scenario, or a measured file with default settings.

    It writes report.html, report.pdf, results.json and channels.csv. A file that is given in place of a scenario is
    judged on those default signals that it covers and passes.
    """
    output.report([source], gnss_fe.Result, gnss_fe.analyze)


@app.command()
@reporting
def compare(output: Output, sources: list[Path] = argument("INPUT...", "Scenarios, Touchstone or CSV files.")) -> None:
    """Rank all inputs' designs, with the first scenario's settings.

    Without a scenario, the files are judged on the default signals that they all pass. If that leaves no GLONASS
    signal, they are judged on every signal that any of them passes.
    """
    output.report(sources, gnss_fe.Result, gnss_fe.analyze)


@app.command(context_settings={"allow_extra_args": True})
@reporting
def sweep(
    output: Output,
    context: typer.Context,
    source: Path = argument("SCENARIO", "A scenario file."),
    vary: list[str] = option("PATH=VALUES", "A parameter and its values. Give it once or twice.", default=...),
    design: DesignName = None,
) -> None:
    """Tabulate and plot a design's results over one or two parameters.

    The values are a list, as in 'k=1.1,1.5,2', or a range with a step, as in 'width=30..60:5 MHz'. A range without a
    step takes every whole order, or else eleven points. With decimal commas, separate a list with semicolons. It
    also writes sweep.csv, and --check fails if any point misses a limit.
    """
    varied = _varied([*vary, *context.args], "values", "KEY=VALUES, as in order=2..6 or 'width=30,40,50 MHz'")
    output.report([source], gnss_fe.Sweep, gnss_fe.sweep, vary=varied, design=design)


@app.command(context_settings={"allow_extra_args": True})
@reporting
def tune(
    output: Output,
    context: typer.Context,
    source: Input,
    vary: list[str] | None = option("PATH=LOW..HIGH", "A parameter and its bounds. It may be repeated."),
    design: DesignName = None,
    series: str | None = option("NAME", "Keep components to stock values: E6, E12, E24, E48, E96 or E192."),
    minimize: str | None = option(
        "KEY", "Take this limit's figure as far as the others allow.", "--minimize", "--minimise"
    ),
) -> None:
    """Find a design's best values, and write tuned.yaml.

    Give bounds as in 'C2=5..7 pF' or 'order=3..6', or the only values to try as in 'C2=5.6, 6.2, 6.8 pF'. Without
    --vary, it lists the parameters that are worth tuning. --check judges the tuned design alone.
    """
    varied = _varied([*(vary or ()), *context.args], "bounds", "PATH=LOW..HIGH in quotes, as in 'C2=5..7 pF'")
    output.report([source], gnss_fe.Tuning, gnss_fe.tune, vary=varied, design=design, series=series, minimize=minimize)


app.command()(explore)


def _varied(given: list[str], what: str, form: str) -> dict[str, str]:
    varied: dict[str, str] = {}
    for typed in given:
        key, equals, values = typed.rpartition("=")
        if not equals:
            raise ArgumentError("vary", f"{quote(typed)} has no {what}. Write {form}.")
        if key in varied:
            raise ArgumentError("vary", f"{quote(key)} is given twice. Put all its {what} in one place.")
        varied[key] = values
    return varied


@app.command()
def parameters(
    source: Input, design: DesignName = None, json: bool = Option(False, "--json", help="Print JSON, in SI units.")
) -> None:
    """List the paths of a design's parameters, for 'sweep' and 'tune'."""
    frame = gnss_fe.load_scenario(source, progress=True).parameters(design)
    listed = frame.astype(object).where(frame.notna(), None).to_dict("records")
    if json:
        return console.show(format_json({"parameters": listed}))
    rows = [("Path", "Value", "", "Tolerance, 1σ")]
    for row in listed:
        tolerance = f"{100 * row['tolerance']:.4g} %" if row["tolerance"] else ""
        own = "%" if row["path"].endswith("tolerance") else row["unit"]
        unit, size = _USUAL_UNITS.get(own, (own, 1))
        rows.append((row["path"], f"{row['value'] / size:.9g}", unit, tolerance))
    return show(*aligned(rows, "<><>"))


@app.command()
@reporting
def correct(
    output: Output,
    source: Input,
    design: DesignName = None,
    max_q: float = option("Q", "The highest Q of an all-pass section.", default=100),
    max_sections: int = option("N", "The most all-pass sections in a band.", default=6, min=1, max=12),
    allpass_tolerance: str | None = option("SHARE", "The tolerance (1σ) of the all-pass's frequencies, as in '0.1 %'."),
    sample_rate: str | None = option("FREQUENCY", "The FIR's sample rate.  [default: what each band needs]"),
    center: list[str] | None = option(
        "FREQUENCY", "The centre of the FIR's samples. Give one for each band.", "--center", "--centre"
    ),
    taps: int | None = option("N", "The FIR's length.  [default: the fewest taps that do]", min=1, max=bounds.FIR_TAPS),
    station: str = option("NAME", "The station's name in the Bias-SINEX file.", default="RCVR"),
    valid_from: datetime | None = option(
        "DATE", "The first day of the Bias-SINEX records, as 2025-01-31.", formats=["%Y-%m-%d"]
    ),
    valid_to: datetime | None = option("DATE", "The end of those records.  [default: 2099]", formats=["%Y-%m-%d"]),
) -> None:
    """Write equalizers and calibration tables, with corrected.yaml.

    corrected.yaml has the design as it was, NAME-corrected with the all-pass, and NAME-fir with the FIR. --check
    fails if either equalized design misses a limit. With CDMA signals alone there is nothing to equalize, so it
    writes only the tables, and --check judges the design with them.
    """
    allpass = {"max_q": max_q, "max_sections": max_sections, "allpass_tolerance": allpass_tolerance}
    fir = {"sample_rate": sample_rate or None, "center": center or (), "taps": taps}
    records = {"station": station, "valid_from": valid_from, "valid_to": valid_to}
    output.report([source], gnss_fe.Correction, gnss_fe.correct, design=design, **allpass, **fir, **records)


@app.command()
@reporting
def design(output: Output, source: Path = argument("SCENARIO", "A scenario file.")) -> None:
    """Search for filters that meet the limits, and write candidates.yaml.

    If nothing fits, the report names the limit that binds and shows the nearest misses.
    """
    output.report([source], gnss_fe.Search, gnss_fe.search)


for _command in (tools.export, tools.apply, reporting(observations.measure, without="workers"), observations.calibrate):
    app.command()(_command)


@app.command()
def signals() -> None:
    """List the signal catalogue."""
    rows = [("Signal", "Carrier, MHz", "Mchip/s", "Spectrum", "Channels k")]
    for row in gnss_fe.signal_catalogue().to_dict("records"):
        spacing = f" + {row['channel_spacing_hz'] / 1e6:g} k" if row["channels"] else ""
        carrier, chip_rate = f"{row['carrier_hz'] / 1e6:.7g}{spacing}", f"{row['chip_rate_hz'] / 1e6:g}"
        rows.append((row["signal"], carrier, chip_rate, row["modulation"], row["channels"]))
    show(*aligned(rows, "<>><<"))


@app.command()
def schema() -> None:
    """Print the scenario's JSON Schema, for an editor's completion."""
    console.show(format_json(gnss_fe.scenario_schema()))
