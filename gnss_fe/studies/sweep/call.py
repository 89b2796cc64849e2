"""The public call `sweep`, and what it returns."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from gnss_fe.analysis.rows import ChannelResult
from gnss_fe.analysis.workers import working
from gnss_fe.console import Progress
from gnss_fe.formats.delimited import format_csv
from gnss_fe.report.document import Document, Paragraph, Summary
from gnss_fe.report.outcome import FILE_NAMES, Frame, Outcome, data_frame
from gnss_fe.report.record import STAMP, columns, diagnostics, to_plain
from gnss_fe.report.wording.sentences import say_each
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.studies.sweep.points import channel_rows, conclusions, point_rows, points_table
from gnss_fe.studies.sweep.study import Crossing, SweepResult, run_sweep

_POINTS_FILE = "sweep.csv"
_CHANNEL = columns(ChannelResult)
_MOST_FINDINGS = 6  # in the summary


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Any],
    design: str | None = None,
    *,
    workers: int = 1,
    progress: bool | Progress = False,
) -> "Sweep":
    """Judge one design over one or two parameters, and solve for where it crosses each limit.

    `vary` gives each parameter its values: a sequence, or text such as "40..80:10 MHz". Parameters are named by
    their paths, and bare numbers are in SI units. `design` may be left out if there is one. For the rest, see
    `analyze`.

    >>> scenario = gnss_fe.load_scenario("scenarios/close-bands.yaml")
    >>> gnss_fe.sweep(scenario, {"order": [2, 3, 4]}, design="one-band").points.order.tolist()
    [2, 3, 4]
    """
    require_scenario(scenario)
    with working(workers, progress) as pool:
        return Sweep(run_sweep(scenario, design, vary, pool))


class Sweep(Outcome):
    """What `sweep` found. A column's name ends in its unit.

    >>> scenario = gnss_fe.load_scenario("scenarios/close-bands.yaml")
    >>> gnss_fe.sweep(scenario, {"width": "40,80 MHz"}, design="one-band").crossings.met.tolist()
    ['above']
    """

    _own_names = (_POINTS_FILE,)

    def __init__(self, found: SweepResult) -> None:
        super().__init__(found.scenario)
        self._found = found

    def __repr__(self) -> str:
        return f"<Sweep of {self._found.design.name!r}: {len(self._found.points)} points>"

    @cached_property
    def points(self) -> Frame:
        """A row for each point, as in sweep.csv: the parameters, `meets_limits`, and the worst figures."""
        rows = point_rows(self._found)
        return data_frame(rows, {name: type(value or 0.0) for name, value in rows[0].items()} | {"meets_limits": bool})

    @cached_property
    def channels(self) -> Frame:
        """A row for each point, signal and channel."""
        rows = channel_rows(self._found)
        return data_frame(rows, {name: _CHANNEL.get(name) for name in (rows[0] if rows else _CHANNEL)})

    @cached_property
    def crossings(self) -> Frame:
        """A row for each place where a limit is crossed. Its `value` is in the unit of that column of `points`."""
        return data_frame(to_plain(self._found.crossings), columns(Crossing)).drop(columns="design")

    @property
    def best(self) -> int:
        """The index of the best point, by the ranking of `analyze`; or of the nearest, if none meets the limits."""
        return self._found.best[0]

    @property
    def warnings(self) -> list[str]:
        return say_each([*self._found.warnings, *self._found.design_warnings])

    @property
    def meets_limits(self) -> bool:
        return all(point.meets_limits for point in self._found.points)

    def to_dict(self) -> dict[str, Any]:
        found = self._found
        return {
            **STAMP,
            "scenario": found.scenario.name,
            "design": found.design.name,
            "warnings": self.warnings,
            "diagnostics": diagnostics(None, found.warnings) + diagnostics(found.design.name, found.design_warnings),
            "parameters": [{"name": axis.label, "unit": axis.quantity.unit} for axis in found.axes],
            "findings": conclusions(found),
            "best": self.best,
            "crossings": to_plain(found.crossings),
            "points": [to_plain({"values": point.values, **point.fields}) for point in found.points],
        }

    def _summary(self) -> Summary:
        *findings, scope = conclusions(self._found)
        more = [f"... and {len(findings) - _MOST_FINDINGS} more crossings, in the reports."]
        shown = findings[:_MOST_FINDINGS] + (more if findings[_MOST_FINDINGS:] else [])
        return Summary([*map(Paragraph, [*shown, scope]), points_table(self._found)])

    def _document(self, folder: Path) -> Document:
        from gnss_fe.studies.sweep.report import describe

        return describe(self._found, folder)

    def _csv_files(self) -> dict[str, str]:
        tables = {_POINTS_FILE: point_rows(self._found), FILE_NAMES["csv"]: channel_rows(self._found)}
        return {name: format_csv(list(rows[0] if rows else _CHANNEL), rows) for name, rows in tables.items()}
