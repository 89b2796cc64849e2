"""Standard output and error, which may be a terminal, a pipe, a closed pipe, or ASCII only."""

import codecs
import io
import math
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import TextIO

from gnss_fe.errors import InputError, printable

# What is being done, how many steps are done, and how many there are.
Progress = Callable[[str, int, int], None]

_PLAIN = {"–": "-", "−": "-", "≥": ">=", "≤": "<=", "°": "", "σ": " sigma", "τ": "tau", "·": "*", "…": "...", "±": "+-"}
_PATIENCE_S = 1.0  # quicker work shows no progress bar


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_PLAIN.get(letter, ascii(letter)[1:-1]) for letter in letters), error.end


def prepare_streams() -> None:
    codecs.register_error("gnss-fe", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gnss-fe")


def screen() -> tuple[int | None, bool]:
    """The terminal's width, if there is a terminal, and whether to use colour."""
    if sys.stdout and sys.stdout.isatty():
        return shutil.get_terminal_size().columns, not os.environ.get("NO_COLOR")
    return None, False


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Or Python would try the same bytes again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(
                f"standard output: cannot be written to: {error.strerror}. Make room, or redirect it."
            ) from None


def show(text: str) -> None:
    _write(sys.stdout, text)


def drop_unwritten() -> None:
    """Give up on output that a full disk has left in the buffer."""
    with suppress(InputError):
        show("")


def tell(kind: str, message: str) -> None:
    _write(sys.stderr, "".join(f"{kind}: {line}\n" for line in printable(message).split("\n")))


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, one changing line in a notebook, and in a log a line every few seconds."""
    if "ipykernel" in sys.modules:
        yield lambda title, done, total: _write(sys.stderr, f"\r{printable(title)[:40]}: {done} of {total}".ljust(60))
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress as RichProgress, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    bar = RichProgress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("")
    on_terminal = bool(sys.stderr and sys.stderr.isatty())
    started_s, told_s = time.monotonic(), -math.inf

    def advance(title: str, done: int, total: int) -> None:
        nonlocal told_s
        waited_s = time.monotonic() - started_s
        if on_terminal and waited_s > _PATIENCE_S:
            bar.start()
            bar.update(task, description=printable(title)[:40], completed=done, total=total)
        elif waited_s > 5 * _PATIENCE_S and 0 < done < total and waited_s > told_s + 5 * _PATIENCE_S:
            told_s = waited_s
            tell("progress", f"{title}: {100 * done // total} %")

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def no_progress(title: str, done: int, total: int) -> None:
    """Shows nothing. Unlike a lambda, it can be sent to a worker."""


def showing(progress: bool | Progress) -> AbstractContextManager[Progress]:
    """What the `progress` argument of a public call asks for."""
    if callable(progress):
        return nullcontext(progress)
    return _progress_bar() if progress else nullcontext(no_progress)
