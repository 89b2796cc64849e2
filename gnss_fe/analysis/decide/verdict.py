"""The sentences on phase correction, and on Kershis's spacing rule."""

from gnss_fe.analysis.results import MANY_UNITS
from gnss_fe.filter_response.survey import CRITICAL_SPACING
from gnss_fe.formatting import amount
from gnss_fe.metrics.checks import Check


def phase_correction_sentence(spread: Check | None, has_fdma: bool, complete: bool, needing: float | None) -> str:
    """`needing` is the share of units that need correction at some listed temperature."""
    if spread is None or spread.value is None:
        why = "no FDMA signal could be tracked on all its channels" if has_fdma else "no FDMA signal is listed"
        return f"Phase correction is not judged: {why}."
    figure = f"{spread.subject}, spreads {spread.amount}{spread.at_temperature} across its channels"
    if spread.met and needing and needing > MANY_UNITS:
        return (
            f"Phase correction is needed in {amount(100 * needing, '%')} of units, though not in the nominal part: "
            f"its worst signal, {figure}, against the limit of {spread.stated_limit}."
        )
    finding = "needed" if not spread.met else "not needed" if complete else "not needed on the signals that pass"
    side = "within" if spread.met else "over"
    return f"Phase correction is {finding}: the worst signal, {figure}, {side} the limit of {spread.stated_limit}."


def not_judged_sentence(limits: list[str]) -> str:
    """With its leading space; or nothing."""
    return f" Not judged: the limit on {' and on '.join(limits)}." if limits else ""


def is_below_critical(k: float) -> bool:
    return k < CRITICAL_SPACING - 1e-9


def spacing_rule_sentence(k: float, correction_needed: bool | None) -> str:
    """What Kershis's rule expects, and why the tracked biases differ from that where they do."""
    close = is_below_critical(k)
    rule = (
        f"Its passbands lie k = {k:.3g} widths apart, centre to centre, so Kershis's rule for multiband filters "
        f"(k ≥ 2) expects them {'to' if close else 'not to'} distort each other"
    )
    if correction_needed is None or correction_needed == close:
        return f"{rule}."
    if close:
        return f"{rule}. Even so, the delay is flat enough where the channels lie."
    return f"{rule}. The bias comes from the delay's curvature within one band, which that rule leaves out."
