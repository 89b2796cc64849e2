"""Simulators' and analysers' datasets: named variables against frequency, in one run or in many.

scikit-rf reads CITI and MDIF files too, but names no line in an error, knows no SEG_LIST and no second package,
and needs a whole matrix of S-parameters.
"""

from pathlib import Path

from gnss_fe.formats.rf.datasets.citi import is_citi, parse_citi
from gnss_fe.formats.rf.datasets.mdif import is_mdif, parse_mdif
from gnss_fe.formats.rf.datasets.qucs import is_qucs, parse_qucs
from gnss_fe.formats.rf.datasets.runs import Dataset

_HEAD_CHARACTERS = 100_000
# What recognizes each, what reads it, and its word for the parts of a file
_FORMATS = {
    "CITI": (is_citi, parse_citi, "package"),
    "MDIF": (is_mdif, parse_mdif, "block"),
    "Qucs": (is_qucs, parse_qucs, "axis"),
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
            if len(set(file.labels)) > 1:
                file.add_parameter(part, file.labels)
            if len({frozenset(run.parameters.items()) for run in file.runs}) < len(file.runs):
                file.add_parameter("run", [str(index + 1) for index in range(len(file.runs))])
            return file
    return None
