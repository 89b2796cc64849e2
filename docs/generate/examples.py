"""Running a page's examples, as a reader would in a clone, and putting what they print into the page.

A `yaml` block is a scenario, which is saved if its first line is a comment with a file's name. An `sh` block holds
commands, and a `python` block a script. A `shell` block installs something, and only a gnss-fe at its end is run.
A `text` block holds what the last command or script printed. If it ends with a line of three dots, it keeps only as
many paragraphs of that as it has now.
"""

import io
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import gnss_fe
from gnss_fe import cli

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```")

_CUT = "...\n"


def pages_with_examples() -> list[Path]:
    """The recipes for contributors change the package, and have tests of their own."""
    pages = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
    runs = re.compile(r"(?m)^```(sh|python|yaml|text)$")
    return [page for page in pages if runs.search(page.read_text("utf-8")) and page.stem != "contributing"]


@contextmanager
def as_in_a_clone() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(ROOT / "scenarios", "scenarios")
        for name, value in (("magnitude.csv", -1), ("phase.csv", 0)):  # for the example of a table without a header
            Path(name).write_text("".join(f"{1600 + n}e6,{value}\n" for n in range(3)))
        yield


def save(scenario: str) -> Path:
    named = re.match(r"# (\S+\.yaml)\n", scenario)
    path = Path(named[1] if named else "example.yaml")
    path.write_text(scenario, "utf-8")
    return path


def _command(line: str) -> None:
    program, *arguments = shlex.split(line)
    if program == "cp":
        shutil.copy(*arguments)
        return
    assert program == "gnss-fe", f"{program} cannot be run from a page"
    # The live page would open a browser, and be served for ever.
    with (
        patch.object(sys, "argv", [program, *arguments]),
        patch("webbrowser.open"),
        patch("socketserver.BaseServer.serve_forever"),
    ):
        try:
            cli.main()
        except SystemExit as stop:
            assert not stop.code, f"'{line}' ended with status {stop.code}"


def _printed(run: Callable[..., object], *arguments: object) -> str:
    with redirect_stdout(io.StringIO()) as output:
        run(*arguments)
    return output.getvalue()


def refreshed(page: str) -> str:
    """It is called within `as_in_a_clone`, and leaves the examples' files there."""
    names: dict[str, object] = {}
    printed = ""

    def run(block: re.Match[str]) -> str:
        nonlocal printed
        language, text = block.groups()
        if language == "yaml":
            gnss_fe.load_scenario(save(text))
        elif language == "python":
            printed = _printed(exec, text, names)
        elif language == "sh":
            *_, printed = (_printed(_command, line) for line in text.replace("\\\n", "").splitlines())
        elif language == "shell" and (command := text.partition(".venv/bin/gnss-fe")[2]):
            printed = _printed(_command, f"gnss-fe{command}")
        elif language == "text":
            kept = "\n\n".join(printed.split("\n\n")[: text.count("\n\n") + 1]).rstrip()
            text = f"{kept}\n{_CUT}" if text.endswith(_CUT) else printed
        return f"```{language}\n{text}```"

    return BLOCK.sub(run, page)
