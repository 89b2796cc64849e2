"""Simulators' and analysers' datasets: named variables against frequency, in one run or in many.

scikit-rf reads CITI and MDIF files too, but names no line in an error, knows no SEG_LIST and no second package,
and needs a whole matrix of S-parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gnss_fe.errors import error_at
from gnss_fe.formats.rf.datasets.citi import is_citi, parse_citi
from gnss_fe.formats.rf.datasets.mdif import is_mdif, parse_mdif
from gnss_fe.formats.rf.datasets.qucs import is_qucs, parse_qucs
from gnss_fe.formats.rf.datasets.runs import Run, labelled

__all__ = ["Dataset", "Run", "is_dataset", "parse_dataset"]

_HEAD_CHARACTERS = 100_000
_FORMATS: dict[str, tuple[Callable[[str], bool], Callable[[Path, str], list[Run]]]] = {
    "CITI": (is_citi, parse_citi),
    "MDIF": (is_mdif, parse_mdif),
    "Qucs": (is_qucs, parse_qucs),
}


@dataclass(frozen=True, eq=False)
class Dataset:
    format_name: str
    runs: list[Run]  # one or more, no two with the same parameters


def is_dataset(text: str) -> bool:
    return any(recognizes(text[:_HEAD_CHARACTERS]) for recognizes, _ in _FORMATS.values())


def parse_dataset(path: Path, text: str) -> Dataset | None:
    """None if the text is in none of these formats."""
    for name, (recognizes, parse) in _FORMATS.items():
        if recognizes(text[:_HEAD_CHARACTERS]):
            runs = parse(path, text)
            if not runs:
                message = f"is a {name} file with no data against frequency. Export S21 with its frequencies."
                raise error_at(path, None, message)
            if len({frozenset(run.parameters.items()) for run in runs}) < len(runs):
                runs = labelled("run", [(str(number), run) for number, run in enumerate(runs, start=1)])
            return Dataset(name, runs)
    return None
