"""What the commands that report have in common: their options, and what becomes of the outcome."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import update_wrapper
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any, NoReturn, TypeAlias

import typer
from typer import Argument, Option

import gnss_fe
from gnss_fe import console
from gnss_fe.errors import printable
from gnss_fe.formatting import format_json

Kind: TypeAlias = "type[gnss_fe.Outcome]"
Call: TypeAlias = "Callable[..., gnss_fe.Outcome]"
Input = Annotated[Path, Argument(metavar="INPUT", readable=False, help="A scenario, a measured file or a netlist.")]
DesignName = Annotated[
    str | None, Option("--design", metavar="NAME", help="The design. Leave it out if there is only one.")
]


def argument(metavar: str, text: str | None = None) -> Any:
    """Whether a file can be read is for the library to say."""
    return Argument(metavar=metavar, readable=False, help=text)


def option(metavar: str, text: str, *names: str, default: Any = None, **more: Any) -> Any:
    """A default of `...` makes it required."""
    return Option(default, *names, metavar=metavar, readable=False, help=text, **more)


@dataclass(frozen=True)
class Output:
    """Its fields are the options of every command that reports."""

    out: Path | None = option(
        "DIR", "The folder to write to.  [default: reports/NAME, after the input's name]", "--out"
    )
    formats: str = option("LIST", "Which reports to write.", "--format", default="html,pdf,json,csv")
    json: bool = Option(False, "--json", help="Print the results as JSON, and write files only if --out is given.")
    check: bool = Option(False, "--check", help="Exit with status 1 if a design is not sure to meet every limit.")
    workers: int | None = option(
        "N", "The most processes for long work.  [default: all cores]", "--workers", min=1, max=256
    )

    def report(self, inputs: Sequence[Path], kind: Kind, call: Call, **own: Any) -> NoReturn:
        """Load the scenario, make the call, write the files, print the summary, and exit."""
        scenario = gnss_fe.load_scenario(*inputs, progress=True)
        self.deliver(inputs[0], kind, call, scenario=scenario, workers=self.workers or -1, **own)

    def deliver(self, source: Path, kind: Kind, call: Call, **arguments: Any) -> NoReturn:
        """The same for any call. The default folder is named after `source`."""
        stem = Path(re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name)).stem
        if re.search(r"[*?[]", stem) and not source.exists():  # a pattern, whose signs Windows allows in no name
            stem = re.sub(r"[*?]|\[.*?]", "", stem).strip("-_.") or re.sub(r"[*?]", "", source.parent.name)
        folder = self.out or Path("reports", stem.strip(".") or "scenario")
        writes = self.out is not None or not self.json
        if writes:
            kind.check_folder(folder, arguments["scenario"], self.formats)
        outcome = call(**arguments, progress=True)
        written = outcome.write(folder, self.formats) if writes else []
        for warning in outcome.warnings:
            console.tell("warning", warning)
        if self.json:
            console.show(format_json(outcome.to_dict()))
        else:
            console.show(outcome.summary(*console.screen()))
            show("", f"Wrote {folder}{os.sep}: {', '.join(os.path.relpath(path, folder) for path in written)}")
        raise typer.Exit(int(self.check and not outcome.meets_limits))


def reporting(command: Callable[..., None], without: str = "") -> Callable[..., None]:
    """The command, with the options of `Output` in place of its first parameter."""
    shared = {name: each for name, each in signature(Output).parameters.items() if name != without}

    def run(**given: Any) -> None:
        command(Output(**{name: given.pop(name) for name in shared}), **given)

    _, *own = signature(command).parameters.values()
    vars(update_wrapper(run, command))["__signature__"] = Signature([*own, *shared.values()])
    return run


def show(*lines: str) -> None:
    console.show(printable("".join(f"{line}\n" for line in lines)))
