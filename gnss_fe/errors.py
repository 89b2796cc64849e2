"""The exception that bad input raises, and help with its wording."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message has one line per problem: where it is, its cause and the fix.

    It is a ValueError. Lesser matters, such as a guessed code page or a missing font, go to the logger `gnss_fe`.

    >>> gnss_fe.make_scenario({"receiver": {"bandwidth": 24}})
    Traceback (most recent call last):
    gnss_fe.errors.InputError: scenario['receiver']['bandwidth']: bandwidth: '24' needs a unit. Write, for ...
    """


class ArgumentError(InputError):
    """A bad argument of a call. The command line shows it under its option's name."""

    def __init__(self, argument: str, message: str) -> None:
        super().__init__(argument, message)
        self.argument, self.message = argument, message

    def __str__(self) -> str:
        return f"{self.argument}: {self.message}"


@contextmanager
def in_argument(argument: str, lead: str = "") -> Iterator[None]:
    """A ValueError is the fault of this argument."""
    try:
        yield
    except ValueError as error:
        raise ArgumentError(argument, f"{lead}{error}") from None


def as_path(argument: str, given: object) -> Path:
    if not isinstance(given, str | PathLike):
        raise ArgumentError(argument, f"is a {type(given).__name__}, and no path. Give the name of a file.")
    return Path(given)


def error_at(path: str | PathLike[str], line: int | None, message: str) -> InputError:
    return InputError(f"{path}:{line}: {message}" if line else f"{path}: {message}")


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower()[:100], choices, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(choices)}."


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that none can steer a terminal."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: ascii(match[0])[1:-1], text)


def quote(text: object) -> str:
    """A user's value as a message shows it: on one line, and not endless."""
    line = " ".join(str(text).split())
    return f"'{line}'" if len(line) <= 60 else f"'{line[:57]}...'"
