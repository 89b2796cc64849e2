"""The public call `tune`, and what it returns."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from gnss_fe.analysis.rows import known
from gnss_fe.analysis.workers import working
from gnss_fe.console import Progress
from gnss_fe.errors import in_argument
from gnss_fe.metrics.catalogue import METRICS
from gnss_fe.report.document import Listing, Paragraph, Part, Summary, Table, stated
from gnss_fe.report.outcome import Frame, data_frame
from gnss_fe.report.result import Result
from gnss_fe.report.sections.brief import footnotes
from gnss_fe.scenario.base import Choice
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.studies.tuning import report
from gnss_fe.studies.tuning.stock import SERIES
from gnss_fe.studies.tuning.study import TuningResult, run_tuning
from gnss_fe.studies.tuning.written import TUNED_FILE


def tune(
    scenario: Scenario,
    vary: Mapping[str, Any] | None = None,
    design: str | None = None,
    *,
    series: str | None = None,
    minimize: str | None = None,
    workers: int = 1,
    progress: bool | Progress = False,
) -> "Tuning":
    """Find the values of one design that meet every limit, then give the most yield, and then the most margin.

    `vary` gives each parameter's path its bounds: text such as "5..7.5 nH", or (low, high) in SI units. Without it,
    the result lists the parameters that are worth tuning. `series`, from "E6" to "E192", keeps components to stock
    values. `minimize` is a limit's key, whose figure is then taken as far as the other limits allow.
    `design` may be left out if there is one. For the rest, see `analyze`.

    >>> scenario = gnss_fe.load_scenario("scenarios/close-bands.yaml")
    >>> gnss_fe.tune(scenario, {"order": "2..5"}, "one-band").parameters.after.tolist()
    [4.0]
    """
    require_scenario(scenario)
    with in_argument("series"):
        series = None if series is None else Choice(SERIES).read(series)
    with in_argument("minimize"):
        metric = None if minimize is None else METRICS[Choice(METRICS).read(minimize)]
    with working(workers, progress) as pool:
        return Tuning(run_tuning(scenario, design, {} if vary is None else vary, series, metric, pool))


class Tuning(Result):
    """The analysis of a design as it was, and of NAME-tuned. `write` adds tuned.yaml, and any copy of a netlist.

    >>> scenario = gnss_fe.load_scenario("scenarios/close-bands.yaml")
    >>> gnss_fe.tune(scenario, {"width": "40..90 MHz"}, "one-band").scenario.design_names
    ['one-band', 'one-band-tuned']
    """

    _own_names = (TUNED_FILE,)

    def __init__(self, found: TuningResult) -> None:
        super().__init__(found.analysis, report.findings(found))
        self._found = found

    def __repr__(self) -> str:
        return f"<Tuning of {self._found.before.name!r}: {self._findings[0]}>"

    def _parameters(self) -> list[dict[str, Any]]:
        found = self._found
        return [
            {
                "path": target.path,
                "unit": target.parameter.quantity.si_unit,
                "before": target.parameter.value if variable.targets[1:] else variable.before,
                "after": value,
                "low": variable.low,
                "high": variable.high,
                "on_bound": report.bound_reached(found, column),
            }
            for column, (variable, value) in enumerate(zip(found.variables, found.values, strict=True))
            for target in variable.targets
        ]

    @cached_property
    def parameters(self) -> Frame:
        """A row for each tuned parameter: its `path`, `unit`, `before`, `after`, `low`, `high` and `on_bound`."""
        numbers = dict.fromkeys(("before", "after", "low", "high"), float)
        return data_frame(self._parameters(), {"path": str, "unit": str, **numbers, "on_bound": None})

    @property
    def conclusions(self) -> list[str]:
        """What the tuning found, in sentences: those of the summary, without the ones on its files."""
        return report.conclusions(self._found)

    @property
    def meets_limits(self) -> bool:
        """Whether the tuned design meets every limit."""
        return (self._found.after or self._found.before).meets_limits

    def to_dict(self) -> dict[str, Any]:
        found = self._found
        influences = [
            {
                "path": each.variable.label,
                "unit": each.variable.quantity.si_unit,
                **{name: float(value) for name, value in (("value", each.variable.before or 0), ("best", each.best))},
                "low": float(each.variable.low),
                "high": float(each.variable.high),
                "figure": known(each.figure),
                "yield": known(1 - each.failing),
                "sensitivity": known(each.sensitivity),
            }
            for each in found.influences
        ]
        own = {
            "design": found.before.name,
            "limit": found.watched.key,
            "findings": list(self._findings),
            "parameters": self._parameters(),
            "influences": influences,
            "command": report.command(found),
        }
        return super().to_dict() | {"tuning": own}

    def _tables(self) -> list[Table]:
        if after := self._found.after:
            return [report.values_table(self._found), report.figures_table(self._found, after)]
        return [report.influence_table(self._found)] if self._found.influences else []

    def _command(self) -> list[Listing]:
        return [Listing("To start from", text)] if (text := report.command(self._found)) else []

    def _sections(self) -> list[Part]:
        from gnss_fe.studies.tuning.charts import about_the_optimum

        if not self._found.after:
            return [("What to tune", [*self._tables(), *self._command()])]
        return [("Before and after", self._tables()), ("About the optimum", about_the_optimum(self._found))]

    def _summary(self) -> Summary:
        blocks: list[Paragraph | Table | Listing] = [
            *stated(self._findings),
            *self._tables(),
            *footnotes(self._analysis),
            *self._command(),
        ]
        return Summary(blocks, is_whole=True)
