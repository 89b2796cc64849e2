"""Simulators' and analysers' datasets: named variables against frequency, in one run or in many.

scikit-rf reads CITI and MDIF files too, but names no line in an error, knows no SEG_LIST and no second package,
and needs a whole matrix of S-parameters.
"""

import re
from collections.abc import Callable
from pathlib import Path

from gnss_fe.formats.rf.datasets.citi import parse_citi
from gnss_fe.formats.rf.datasets.mdif import is_mdif, parse_mdif
from gnss_fe.formats.rf.datasets.qucs import parse_qucs
from gnss_fe.formats.rf.datasets.runs import Dataset

_HEAD_CHARACTERS = 100_000
# What recognizes each, what reads it, and its word for the parts of a file
_FORMATS: dict[str, tuple[Callable[[str], object], Callable[[Dataset, str], None], str]] = {
    "CITI": (re.compile(r'(?im)^[ \t"]*CITIFILE[ \t,;]+[A-Z]\.\d').search, parse_citi, "package"),
    "MDIF": (is_mdif, parse_mdif, "block"),
    "Qucs": (re.compile(r'(?im)^[ \t"]*<Qucs Dataset\b').search, parse_qucs, "axis"),
}


def is_dataset(text: str) -> bool:
    return any(recognizes(text[:_HEAD_CHARACTERS]) for recognizes, *_ in _FORMATS.values())


def parse_dataset(path: Path, text: str) -> Dataset | None:
    """One run or more, no two with the same parameters. None if the text is in none of these formats."""
    for name, (recognizes, parse, part) in _FORMATS.items():
        if recognizes(text[:_HEAD_CHARACTERS]):
            file = Dataset(path, name)
            parse(file, text)
            if not file.runs:
                message = f"is a {name} file with no data against frequency. Export S21 with its frequencies."
                raise file.error(None, message)
            if len({run.part for run in file.runs}) > 1:
                for run in file.runs:
                    run.parameters = {part: run.part} | run.parameters
            if len({frozenset(run.parameters.items()) for run in file.runs}) < len(file.runs):
                for number, run in enumerate(file.runs, start=1):
                    run.parameters = {"run": str(number)} | run.parameters
            return file
    return None
