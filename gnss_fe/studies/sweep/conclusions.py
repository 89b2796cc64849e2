"""Where a sweep meets each limit, and how far that holds."""

from collections.abc import Iterator

from gnss_fe.analysis.results import MANY_UNITS
from gnss_fe.formatting import amount, joined, mark, percent
from gnss_fe.metrics.catalogue import METRICS, YIELD, Metric
from gnss_fe.studies.sweep.study import SweepResult, judged_metrics, place


def conclusions(sweep: SweepResult) -> list[str]:
    return [*(text for metric in judged_metrics(sweep.points) for text in _of_limit(sweep, metric)), _scope(sweep)]


def _of_limit(sweep: SweepResult, metric: Metric) -> Iterator[str]:
    subject = f"{'In the worst case, the' if is_bound(sweep, metric) else 'The'} limit on the {metric.title}"
    own = [crossing for crossing in sweep.crossings if crossing.limit == metric.key]
    if not own:
        count = sum(point.room(metric) >= 0 for point in sweep.points)
        which = "every" if count == len(sweep.points) else "some" if count else "no"
        yield f"{subject} is met at {which} point of the sweep."
    for crossing in own:
        axis, *others = sorted(sweep.axes, key=lambda axis: axis.label != crossing.parameter)
        side = {"below": "up to", "above": "from"}[crossing.met] if axis.is_whole else crossing.met
        where = "" if crossing.other_value is None else f", at {place(others, [crossing.other_value])}"
        yield f"{subject} is met {side} {place([axis], [crossing.value])}{where}."


def is_bound(sweep: SweepResult, metric: Metric) -> bool:
    checks = [check.value for point in sweep.points for check in point.checks if check.metric is metric]
    return any(map(mark, [*checks, *(point.figures.get(metric) for point in sweep.points)]))


def _scope(sweep: SweepResult) -> str:
    bounded = [metric.title for metric in METRICS.values() if is_bound(sweep, metric)]
    shares = [(point.fields["yield_over_temperature"], point.meets_limits) for point in sweep.points]
    lowest = min((share for share, is_met in shares if is_met and share is not None), default=None)
    is_untried = bool(sweep.design.scattered) and all(share is None for share, _ in shares)
    falls = (
        "" if lowest is None else f": where that meets the limits, the yield falls to {amount(percent(lowest), '%')}"
    )
    return joined(
        "This holds among the points tried: a limit may be crossed between or beyond them.",
        bounded and f"The worst case is given for the {' and the '.join(bounded)}; a real part may do better.",
        YIELD not in sweep.scenario.limits.allowed
        and (is_untried if lowest is None else lowest < 1 - MANY_UNITS)
        and f"The limits were judged on the nominal part{falls}. Add a 'yield' limit to judge the units.",
    )
