"""The public call `search`, and what it returns."""

from typing import Any

from gnss_fe.analysis.results import Analysis
from gnss_fe.analysis.workers import working
from gnss_fe.console import Progress
from gnss_fe.report.document import Part, Row, figures, limits_verdict, table
from gnss_fe.report.record import to_plain
from gnss_fe.report.result import Result
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.studies.search.searcher import Attempt
from gnss_fe.studies.search.study import CANDIDATES_FILE, run_search


def search(scenario: Scenario, *, workers: int = 1, progress: bool | Progress = False) -> "Search":
    """Look for the best filter of each family and order in the scenario's `search`, as `gnss-fe design` does.

    The scenario needs limits, and no designs. For `workers` and `progress`, see `analyze`.

    >>> keys = {"signals": ["glonass-l1of"], "search": {"types": "bessel", "orders": [2]}}
    >>> gnss_fe.search(gnss_fe.make_scenario(keys)).designs.design.tolist()
    ['bessel-2']
    """
    require_scenario(scenario)
    with working(workers, progress) as pool:
        return Search(*run_search(scenario, pool))


class Search(Result):
    """The analysis of the candidates; or, if there are none, of the nearest misses. `write` adds candidates.yaml.

    >>> keys = {"signals": ["glonass-l1of"], "search": {"types": "bessel", "orders": [2]}}
    >>> [path.name for path in gnss_fe.search(gnss_fe.make_scenario(keys)).write("out", ["json"])]
    ['candidates.yaml', 'results.json']
    """

    _own_names = (CANDIDATES_FILE,)

    def __init__(self, analysis: Analysis, finding: str, attempts: list[Attempt]) -> None:
        super().__init__(analysis, [finding])
        self._attempts = attempts

    def to_dict(self) -> dict[str, Any]:
        own = {"findings": list(self._findings), "attempts": to_plain(self._attempts)}
        return super().to_dict() | {"search": own}

    def _sections(self) -> list[Part]:
        rows: list[Row] = [
            {
                "Family and order": attempt.name,
                "Limits": limits_verdict(attempt.meets_limits),
                **figures(attempt, worst_bias_spread_m="Bias spread"),
                "Misses": ", ".join(dict.fromkeys(check.metric.title for check in attempt.missed)) or None,
            }
            for attempt in self._attempts
        ]
        return [("What was tried", [table(rows, "The best filter found in each family and order.")])]
