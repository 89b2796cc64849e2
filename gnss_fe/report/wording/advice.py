"""The words on which design to take, and on what it needs."""

from collections.abc import Callable

from gnss_fe.analysis.decide.ranking import Criterion
from gnss_fe.formatting import Bound, amount, digits, joined, listed
from gnss_fe.metrics.catalogue import KEY_TO_ADD, Metric
from gnss_fe.metrics.checks import Check
from gnss_fe.report.wording.checks import check_amount, figure_title, stated_limit

_REMEDIES = {
    "none": "no calibration is needed",
    "slope": "a linear calibration, with one slope per signal, is enough",
    "table": "one table of channel biases, shared by all units, is enough",
    "unit-table": "each unit needs its own table, measured once at 25 °C",
    "redesign": "a redesign is needed, as no calibration is enough",
}
_SCOPES = {  # by whether it holds over units, and over temperature
    (True, True): " (for 95 % of units, at all listed temperatures).",
    (True, False): " (for 95 % of units, at 25 °C).",
    (False, True): " (for the nominal part only, at all listed temperatures).",
    (False, False): ". With no tolerances given, this holds for the nominal part only.",
}


def _remedy(
    remedy: str,
    screened: str | None,
    is_partial: bool,
    table: str | None,
    before_m: float | None,
    after_m: float | None,
    over_units: bool,
    over_temperature: bool,
) -> str:
    proof = ""
    if remedy != "none" and before_m is not None and after_m is not None:
        who = "Even a table for each unit only" if remedy == "redesign" else "The calibration"
        whose = "their" if over_units else "the"
        proof = f"{who} takes {whose} spread from {amount(before_m, 'm')} to {amount(after_m, 'm')}."
    return joined(
        _REMEDIES[remedy][0].upper() + _REMEDIES[remedy][1:] + _SCOPES[over_units, over_temperature],
        proof,
        table,
        screened and f"With the outliers screened out, {_REMEDIES[screened]}.",
        is_partial and "This does not cover the signals that have no data.",
    )


def _limits(all_judged: bool) -> str:
    return "every limit" if all_judged else "the limits that could be judged"


def _none_meets(names: list[str], is_sure: bool, count: int, all_buildable: bool) -> str:
    if count == 1:
        return f"{names[0]} {'does not' if is_sure else 'is not sure to'} meet the limits."
    first = f"The nearest are {listed(names)}, which tie." if names[1:] else f"The nearest is {names[0]}."
    which = "design" if all_buildable else "buildable design"
    return f"No {which} {'meets' if is_sure else 'is sure to meet'} every limit. {first}"


def _tied(names: list[str], all_judged: bool) -> str:
    return f"{listed(names)} meet {_limits(all_judged)}, and no figure here tells them apart: choose on other grounds."


def _take_the_only(name: str, check: Check | None, all_judged: bool, count: int, all_buildable: bool) -> str:
    which = (
        "it meets" if count == 1 else f"it is the only {'design' if all_buildable else 'buildable design'} that meets"
    )
    figure = check and f"({check_amount(check)} of {figure_title(check)}, against {stated_limit(check)})"
    return f"Take {name}: {joined(which, _limits(all_judged), figure)}."


def _take_the_best(
    names: tuple[str, str], values: tuple[float, float | None], criteria: list[Criterion], count: int, all_judged: bool
) -> str:
    (name, rival), (own, other), (*earlier, last) = names, values, criteria
    against = f"{rival} has no figure" if other is None else f"against {amount(other, last.unit)} for {rival}"
    titles = " and ".join(dict.fromkeys(each.title for each in earlier))
    return joined(
        f"Take {name}: of the {count} designs that meet {_limits(all_judged)},",
        titles and f"it is among the best in {titles}, and of those",
        f"it has the {'highest' if last.more_is_better else 'least'} {last.title}",
        f"({amount(own, last.unit)}, {against}).",
    )


def _ranked_on_bounds(names: list[str]) -> str:
    who = f"{listed(names)} {'are' if names[1:] else 'is'}"
    return f"{who} ranked on a datasheet's worst case; a real part may do better."


def _lacks_a_figure(names: list[str], metric: Metric) -> str:
    return f"The {metric.title} of {listed(names)} is unknown: add a '{KEY_TO_ADD[metric]}' to compare it."


def when(heated: bool) -> str:
    return " at all listed temperatures" if heated else ""


def _yield_low(percent: float, heated: bool) -> str:
    meet = "are sure to meet" if isinstance(percent, Bound) else "meet"
    return f"But only {digits(percent, '%')} % of its units {meet} the limits{when(heated)}."


WORDS: dict[str, str | Callable[..., str]] = {
    "remedy": _remedy,
    "remedy-out-of-band": "No filter or calibration brings back a signal outside the receiver's bands.",
    "remedy-blocked": "No calibration brings back a blocked signal: redesign.",
    "filters-alone": "This is a study of filters alone, with no limits: the designs are ranked by delay asymmetry.",
    "none-buildable": "No design is recommended: idealised models cannot be built.",
    "none-recommended": "No design is recommended.",
    "none-meets": _none_meets,
    "tied": _tied,
    "take-the-only": _take_the_only,
    "take-the-best": _take_the_best,
    "ranked-on-bounds": _ranked_on_bounds,
    "pick-is-bounded": "Its figures are the worst case that its datasheet allows.",
    "pick-in-doubt": "Its figures are in doubt: read its warnings first.",
    "yield-low": _yield_low,
    "remedy-helps-no-other": lambda titles: f"No calibration helps the units that fail on the {listed(titles)}.",
    "yield-is": lambda percent, heated: f"Its yield is {amount(percent, '%')}{when(heated)}.",
    "rival-lacks-a-figure": _lacks_a_figure,
    "passed-over": "{names:few} would come first, but is passed over. {reason}",
    "pick-has-no-ladder": "But none of those that meet the limits can be built as a ladder. {reason}",
    "table-median": "The lot's table is the median of its units' biases.",
    "table-centered": "The lot's table is centred between its units' biases. It serves {served} of {of} units, where "
    "their median would serve {by_median}.",
    "rival-has-drift": "Unlike another design, it was given no drift, so temperature cannot count against it.",
    "differential-wide": "But a differential fix against {reference} sees a spread of {spread_m:m}, over the "
    "{limit_m:.4g} m allowed to each receiver alone. Set 'differential_bias' to judge that.",
}
