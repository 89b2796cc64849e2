"""The words on figures against their limits, and on phase correction."""

from collections.abc import Callable

from gnss_fe.filter_response.front_end import Gap
from gnss_fe.filter_response.response import Span
from gnss_fe.formatting import AtLeast, AtMost, Bound, amount, digits, joined, percent
from gnss_fe.metrics.catalogue import (
    BLOCKING,
    CARRIER,
    CN0_LOSS,
    COMPRESSION,
    DESENSITIZATION,
    NOISE,
    REJECTION,
    VARIATION,
    Metric,
)
from gnss_fe.metrics.checks import MISSED, Check

_ASK = "Ask the vendor for a Touchstone file"
_NOT_IN_A_DATASHEET = {
    REJECTION: "as the table's rejection, or another stage's data, do not cover all of it. Ask the vendor for the rest",
    VARIATION: "as the datasheet states no ripple across its main lobes. Ask the vendor for that",
    NOISE: NOISE.unknown,
    CN0_LOSS: "as the datasheet states no ripple across its main lobes. Ask the vendor for that",
    **dict.fromkeys(
        (DESENSITIZATION, COMPRESSION, BLOCKING),
        "as the table, or another stage's data, leave out a frequency that matters. Ask the vendor for the rest",
    ),
}


NOT_GIVEN = {
    Gap.NO_DRIFT: "no stage states a drift. Give a filter its 'drift', or a line its 'temperature_coefficient'",
    Gap.NO_TEMPERATURES: "no temperatures are listed. Add 'tolerance: {temperatures: [-40 C, 85 C]}'",
    Gap.NO_TOLERANCE: "no stage states a tolerance. Give a filter its 'center_tolerance', or measure a 'lot'",
    Gap.NO_TRIALS: "no units are drawn. Add 'tolerance: {trials: 2000}'",
    Gap.COMPRESSED: "an amplifier is, or may be, driven past its 'input_p1db', where the model does not hold",
    Gap.NO_AMPLIFIER: "no stage says what the receiver withstands. End the chain with a 'gain' stage that has its "
    "'input_p1db' and 'noise_figure'",
    Gap.NO_P1DB: "an amplifier has no 'input_p1db'. Give one for each amplifier",
    Gap.NO_NOISE_FIGURE: "an amplifier's noise is not known across the receiver's band. Give each its 'noise_figure'",
}


def at_temperature(temperature_c: float | None) -> str:
    return "" if temperature_c is None else f" at {temperature_c:g} °C"


def _allowed(check: Check) -> str:
    is_close = check.margin is not None and abs(check.margin) < 1e-3 * abs(check.allowed)
    return f"{check.allowed:.{9 if is_close else 4}g}"


def stated_limit(check: Check) -> str:
    return joined(_allowed(check), check.metric.unit)


def check_digits(check: Check) -> str:
    """The value, with as many digits as it takes to show which side of the limit it lies on."""
    assert check.value is not None
    allowed, side = float(_allowed(check)), 1 if check.metric.at_least else -1
    shown = (digits(check.value, check.metric.unit, more=more) for more in range(8))
    return next((text for text in shown if (side * (float(text) - allowed) >= 0) == check.is_within), f"{allowed:g}")


def check_amount(check: Check) -> str:
    return joined(check_digits(check), check.metric.unit)


def is_worst_case(metric: Metric, figure: float | None) -> bool:
    return isinstance(figure, AtLeast if metric.at_least else AtMost)


def figure_title(check: Check) -> str:
    """A bound is called by the end that it is."""
    end = "worst-case" if is_worst_case(check.metric, check.value) else "best-case"
    return joined(isinstance(check.value, Bound) and end, check.metric.title)


def in_each_form(figures: list[tuple[str, str]]) -> str:
    *others, last = (f"{figure} with {form}" for form, figure in figures)
    return f"{', '.join(others)} and {last}"


def _by_form(check: Check) -> str:
    figures = [(form, "unknown" if it.value is None else check_amount(it)) for form, it in check.in_forms]
    limit = f"the limit of {stated_limit(check)}"
    outcome = f"each misses {limit}" if check.outcome == MISSED else f"give that key to judge it against {limit}"
    return f"{check.metric.title} ({check.subject}) depends on 'first_resonator': {in_each_form(figures)}; {outcome}."


def _correction_by_form(check: Check) -> str:
    return f"Phase correction {'is' if check.outcome == MISSED else 'may be'} needed. The {_by_form(check)}"


def _against_its_limit(check: Check) -> str:
    if any(each.value is not None for _, each in check.in_forms):
        return f"The {_by_form(check)}"
    metric, when = check.metric, at_temperature(check.temperature_c)
    if check.margin is not None:
        when += ", with the reference at its worst" if when and metric.of_pairs and metric is not CARRIER else ""
        side = f"{'short of' if metric.at_least else 'over'} the limit of {stated_limit(check)}"
        even = (
            ", and so is the best case" if check.outcome == MISSED and is_worst_case(check.metric, check.value) else ""
        )
        return f"The {figure_title(check)} ({check.subject}) is {check_amount(check)}{when}, {side}{even}."
    if wanted := [words for gap, words in NOT_GIVEN.items() if gap in check.gaps]:
        why = f", as {wanted[0]}"
    elif Gap.NO_MAGNITUDE in check.gaps and (metric.is_level or metric.of_link):
        why = ", as a file holds a group delay alone. Add the curve of its loss"
    elif check.worst_case:
        why = ", " + _NOT_IN_A_DATASHEET.get(metric, f"as the datasheet does not bound it. {_ASK}")
    else:
        why = f"{when}, {metric.unknown}"
    return f"The {metric.title} ({check.subject}) cannot be judged{why}."


def _spreads(check: Check) -> str:
    spread, limit = f"spreads {check_amount(check)}{at_temperature(check.temperature_c)}", stated_limit(check)
    side = "within" if check.met else "over"
    if check.worst_case:
        return f"in the datasheet's worst case, {check.subject} {spread}, {side} the limit of {limit}"
    return f"the worst signal, {check.subject}, {spread} across its channels, {side} the limit of {limit}"


def _not_judged(has_fdma: bool) -> str:
    why = "no FDMA signal could be tracked on all its channels" if has_fdma else "no FDMA signal is listed"
    return f"Phase correction is not judged: {why}."


def _needed(check: Check, rest_m: float | None) -> str:
    rest = rest_m and f"The rest of the chain alone spreads {amount(rest_m, 'm')}, more than the ripple can offset."
    return joined(f"Phase correction is needed: {_spreads(check)}.", rest or None)


def _in_units(check: Check, share: float) -> str:
    units = f"in {amount(percent(share), '%')} of units, though not in the nominal part: {_spreads(check)}."
    if check.worst_case:
        return f"Phase correction may be needed {units} {_ASK}, or tighten the other stages' tolerances."
    return f"Phase correction is needed {units}"


def _not_needed(check: Check, complete: bool, excess: float | None) -> str:
    finding = joined("Phase correction is not needed", not complete and "on the signals that pass")
    sentence = joined(f"{finding}:", check.worst_case and "even", f"{_spreads(check)}.")
    if not excess:
        return sentence
    return (
        f"{sentence} The margin is thin: tracking can exceed c × ripple by {100 * excess:.0f} %, and by more beside "
        f"a steep band edge. {_ASK} to be sure."
    )


def _may_be_needed(check: Check | None, unbounded: list[str], fix: str) -> str:
    unstated = unbounded and f"no stated ripple bounds the worst case across {' or '.join(unbounded)}"
    return f"Phase correction may be needed: {joined(check and _spreads(check), unstated, by=', and ')}. {fix}"


def _would_do(ripples: list[tuple[float, Span]], is_shared: bool, has_units: bool) -> str:
    listed = " and ".join(f"{ripple_ns:.2f} ns over {span}" for ripple_ns, span in ripples)
    shared = ", for all its datasheets together" if is_shared else ""
    units = " But that is for the nominal part: sweep 'delay_ripple' to find what the yield needs." if has_units else ""
    return f"A ripple of {listed} would do{shared}.{units} Ask the vendor to guarantee that, or for a Touchstone file."


WORDS: dict[str, str | Callable[..., str]] = {
    "limit-missed": _against_its_limit,
    "limit-unknown": _against_its_limit,
    "limit-not-judged": "The limit {key} is not judged: {needs}.",
    "not-judged": lambda keys: f"The limit on {' and on '.join(keys)} is not judged.",
    "correction-not-judged": _not_judged,
    "correction-needed": _needed,
    "correction-by-form": _correction_by_form,
    "correction-in-units": _in_units,
    "correction-not-needed": _not_needed,
    "correction-may-be-needed": _may_be_needed,
    "ripple-would-do": _would_do,
    "no-ripple-would-do": "No ripple would be small enough, as the rest of the chain alone spreads {signal} by "
    f"{{rest_m:m}}. {_ASK}: its delay may offset some of that.",
    "ask-for-a-file": f"{_ASK}.",
}
