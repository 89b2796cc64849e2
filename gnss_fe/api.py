"""The Python API."""

from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gnss_fe.analysis import results
from gnss_fe.analysis.run import run_scenario
from gnss_fe.errors import InputError
from gnss_fe.formats.output import write_files
from gnss_fe.report.files import FILE_NAMES, parse_formats, render_files
from gnss_fe.scenario.load import load_scenario
from gnss_fe.scenario.model import Scenario

if TYPE_CHECKING:
    import pandas

__all__ = ["InputError", "Result", "Scenario", "analyze", "load_scenario"]


class Result:
    """What `analyze` found. Columns and keys have the names of results.json."""

    def __init__(self, analysis: results.Analysis) -> None:
        self._analysis = analysis

    def __repr__(self) -> str:
        return f"<Result of {self._analysis.scenario.name!r}: {self._analysis.recommendation}>"

    @cached_property
    def channels(self) -> "pandas.DataFrame":
        """A row for each design, signal and channel."""
        return self._frame("channels", results.ChannelResult).astype({"channel": "Int64"})

    @cached_property
    def signals(self) -> "pandas.DataFrame":
        """A row for each design and signal."""
        return self._frame("signals", results.SignalResult)

    @property
    def warnings(self) -> list[str]:
        return list(self._analysis.warnings)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as results.json holds it."""
        return self._analysis.to_dict()

    def write(self, folder: str | PathLike[str], formats: Iterable[str] = tuple(FILE_NAMES)) -> list[Path]:
        """Write the reports (html, pdf, json, csv) into a folder, whole or not at all. Returns their paths."""
        contents = render_files(self._analysis, parse_formats(formats))
        return write_files(Path(folder), contents, self._analysis.scenario.files.paths)

    def _frame(self, table: str, row_type: type) -> "pandas.DataFrame":
        import pandas

        frame = pandas.DataFrame(self._analysis.rows(table), columns=results.columns(row_type))
        return frame.astype({column: float for column in frame if column not in ("design", "signal", "status")})


def analyze(scenario: Scenario) -> Result:
    """Track every signal through every design, judge each against the limits, and rank them."""
    return Result(run_scenario(scenario))
