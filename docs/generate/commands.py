"""The commands and their options, from the command line's own help."""

import inspect
import re
from typing import Any

from typer.main import get_command

from generate.markdown import document, table
from gnss_fe.cli.commands import app
from gnss_fe.cli.output import Output

_INTRODUCTION = """
`gnss-fe` and `python -m gnss_fe` are the same program, and `gnss-fe COMMAND --help` prints what this page says. An
`INPUT` is a scenario, a measured file or a netlist. The program tells them apart by their content.

The exit status is 0 when the work is done, 2 for bad input or a failure to write, and 130 after Ctrl-C. A missed limit
gives the status 1 only with `--check`. Warnings, errors and progress go to standard error. Files are written whole or
not at all, and they never replace an input. `explore` is meant to be ended with Ctrl-C, and then gives 0.
"""
_REPORTS = """
The commands that write a report share these options. The HTML report is one file that works offline. Click a table's
header to sort it, or a design in a figure's key to hide it. Figures show the twelve best designs. The PDF's font covers
Latin, Greek and Cyrillic, and other scripts need a font on your computer.
"""
_SHARED = inspect.signature(Output).parameters


def _row(parameter: Any) -> list[str]:
    is_option = parameter.param_type_name == "option"
    name = " ".join(filter(None, [is_option and parameter.opts[0], parameter.metavar]))
    text = re.sub(r"\s*\[default: (.*)]", r" The default is \1.", parameter.help or "").strip()
    if is_option and parameter.default not in (None, False, ...) and not parameter.required:
        text += f" The default is `{parameter.default}`."
    return [f"`{name}`", text + (" It is required." if is_option and parameter.required else "")]


def _section(name: str, command: Any) -> list[str]:
    is_report = any(each.name == "formats" for each in command.params)
    own = [each for each in command.params if not (is_report and each.name in _SHARED)]
    arguments = [each.metavar for each in own if each.param_type_name == "argument"]
    usage = " ".join(["gnss-fe", name, *arguments, *(["[OPTIONS]"] if len(command.params) > len(arguments) else [])])
    lacking = "".join(f", except `--{each}`" for each in _SHARED if each not in [it.name for it in command.params])
    shared = f"It also takes the [options of a report](#options-of-a-report){lacking}." if is_report else ""
    options = table(["Argument", "Meaning"], map(_row, own)) if own else ""
    return [f"## `{name}`", f"`{usage}`", inspect.cleandoc(command.help), options, shared]


def page() -> str:
    commands = get_command(app).commands
    shared = table(["Option", "Meaning"], (_row(each) for each in commands["run"].params if each.name in _SHARED))
    sections = [part for name, command in commands.items() for part in _section(name, command)]
    return document("# Commands", _INTRODUCTION, "## Options of a report", _REPORTS, shared, *sections)
