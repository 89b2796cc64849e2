"""The outcome of an analysis. A study that proves its designs by an analysis extends it."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from gnss_fe.analysis.results import Analysis
from gnss_fe.analysis.rows import ChannelResult
from gnss_fe.errors import ArgumentError, quote, suggest
from gnss_fe.formats.delimited import format_csv
from gnss_fe.report import record
from gnss_fe.report.document import Document, Part, Summary
from gnss_fe.report.outcome import FILE_NAMES, Frame, Outcome, data_frame
from gnss_fe.report.sections import brief
from gnss_fe.report.wording.sentences import say
from gnss_fe.scenario.model import Scenario


class Result(Outcome):
    """What `analyze` found. Columns have the names of results.json, which end in their units.

    A `null` is a missing value here, and the column `worst_case` stands in place of `bounds`.

    >>> result = gnss_fe.analyze(gnss_fe.load_scenario("scenarios/glonass-gps-l1l2.yaml"))
    >>> result.designs.set_index("design").worst_bias_spread_m.round(2).to_dict()["elliptic-5"]
    5.31
    """

    def __init__(self, analysis: Analysis, findings: Iterable[str] = ()) -> None:
        """`findings` are what a study says first."""
        super().__init__(analysis.scenario)
        self._analysis, self._findings = analysis, list(findings)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.scenario.name!r}: {say(*self._analysis.advice.findings)}>"

    @property
    def scenario(self) -> Scenario:
        """The scenario that these are the results of."""
        return self._analysis.scenario

    @cached_property
    def designs(self) -> Frame:
        """A row for each design, in the scenario's order: its rank, its verdict and its worst figures."""
        rows = [{"design": each.name, **record.to_plain(record.design_record(each))} for each in self._analysis.designs]
        names = [name for name, value in rows[0].items() if not isinstance(value, list | dict)]
        kinds: dict[str, Any] = {name: float if name.endswith(("_m", "_db")) else None for name in names}
        kinds["phase_correction_needed"] = bool | None
        del kinds["name"]
        kinds.pop("monte_carlo", None)
        return data_frame(rows, kinds)

    @cached_property
    def channels(self) -> Frame:
        """A row for each design, signal and channel."""
        return self.table("channels")

    @cached_property
    def signals(self) -> Frame:
        """A row for each design and signal."""
        return self.table("signals")

    @cached_property
    def checks(self) -> Frame:
        """A row for each design, limit and subject. `value`, `allowed` and `margin` are in the row's `unit`."""
        return self.table("checks")

    @cached_property
    def position(self) -> Frame:
        """A row for each design and position solution, in metres."""
        return self.table("position")

    def table(self, name: str) -> Frame:
        """Any of a design's lists in results.json, such as "temperatures", for all designs.

        >>> result = gnss_fe.analyze(gnss_fe.load_scenario("scenarios/parts/saw-wide.s2p"))
        >>> list(result.table("bands"))
        ['design', 'from_hz', 'to_hz', 'delay_asymmetry', 'center_delay_ns']
        """
        if name not in record.TABLES:
            raise ArgumentError("name", f"there is no table {quote(name)}. {suggest(str(name), record.TABLES)}")
        return data_frame(record.rows(self._analysis, name), record.columns(record.TABLES[name]))

    @property
    def warnings(self) -> list[str]:
        return record.all_warnings(self._analysis)

    @property
    def meets_limits(self) -> bool:
        return all(design.meets_limits for design in self._analysis.designs)

    def to_dict(self) -> dict[str, Any]:
        return record.analysis_record(self._analysis)

    def _sections(self) -> list[Part]:
        """What a study adds to the report."""
        return []

    def _summary(self) -> Summary:
        return brief.summary(self._analysis, self._findings)

    def _document(self, folder: Path) -> Document:
        from gnss_fe.report.sections.content import describe

        return describe(self._analysis, folder, self._findings, self._sections())

    def _csv_files(self) -> dict[str, str]:
        header = list(record.columns(ChannelResult))
        return {FILE_NAMES["csv"]: format_csv(header, record.rows(self._analysis, "channels"))}
