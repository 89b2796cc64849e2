"""The analysis itself, as a public call."""

from gnss_fe.analysis.run import run_scenario
from gnss_fe.analysis.workers import working
from gnss_fe.console import Progress
from gnss_fe.report.result import Result
from gnss_fe.scenario.model import Scenario, require_scenario


def analyze(scenario: Scenario, *, workers: int = 1, progress: bool | Progress = False) -> Result:
    """Track every signal through every design, judge each against the limits, and rank them.

    `workers` is the most processes to use for long work, or -1 for all cores; the numbers do not depend on it.
    `progress` is True to show it, or a function to call with what is being done, the steps done and their total.

    Processes start only for work of more than a few seconds, and a script needs no main guard for them. Calls may run
    in threads. During a call, BLAS is held to one thread for the whole process.

    >>> gnss_fe.analyze(gnss_fe.load_scenario("scenarios/glonass-gps-l1l2.yaml")).to_dict()["recommended"]
    'chebyshev-5-zero'
    """
    require_scenario(scenario)
    with working(workers, progress) as pool:
        return Result(run_scenario(scenario, pool))
