"""A design with a datasheet in it: bounds in place of figures, and no curve."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from gnss_fe.analysis.decide.verdict import not_judged_sentence
from gnss_fe.analysis.evaluate.evaluation import Evaluation
from gnss_fe.analysis.evaluate.stated_ripple import sheets_on_path
from gnss_fe.analysis.results import DesignResult, SignalResult, TemperatureResult, known
from gnss_fe.formatting import amount
from gnss_fe.metrics.catalogue import LIMITS
from gnss_fe.metrics.checks import SLACK, Check, worst
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.design import Design
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

# How far tracking can exceed c × ripple, as a share of it. docs/datasheets.md has the shapes that were tried.
TRACKING_EXCESS = {"early-late-power": 0.3, "early-late-coherent": 0.3, "double-delta": 0.5}

_OF_A_CURVE: dict[str, Any] = dict.fromkeys(
    (
        "gain_db",
        "phase_deg",
        "group_delay_ns",
        "code_bias_m",
        "inter_channel_bias_m",
        "carrier_bias_mm",
        "correlation_loss_db",
    )
)
MAY_BE_NEEDED = "Phase correction may be needed"
_ASK = "Ask the vendor for a Touchstone file"


class _Spread(NamedTuple):
    """One FDMA signal's worst case, in its two parts."""

    loop: Loop
    check: Check
    rest_m: float  # of the other stages, at the worst temperature
    ripple_m: float  # NaN where no table bounds it

    @property
    def excess_m(self) -> float:
        return TRACKING_EXCESS[self.loop.discriminator] * self.ripple_m

    @property
    def enough_ns(self) -> float:
        """The ripple that would do, rounded down so that it does."""
        return math.floor(1e11 * (self.check.allowed + SLACK / 2 - self.rest_m) / SPEED_OF_LIGHT_M_S) / 100


def _spreads(result: DesignResult, nominal: Evaluation) -> Iterator[_Spread]:
    loops = {loop.signal.name: loop for loop in nominal.probes.loops}
    rows: Sequence[TemperatureResult | SignalResult] = result.temperatures or result.signals
    for check in result.checks:
        rests_m = [row.bias_spread_m for row in rows if row.signal == check.subject and row.bias_spread_m is not None]
        if check.limit == "inter_channel_bias" and rests_m:
            yield _Spread(loops[check.subject], check, max(rests_m), nominal.figures.ripple_m(check.subject))


def _figure(check: Check) -> str:
    return (
        f"in the datasheet's worst case, {check.subject} spreads {check.amount}{check.at_temperature}, "
        f"{'within' if check.met else 'over'} the limit of {check.stated_limit}"
    )


def _passing_verdict(result: DesignResult, spreads: list[_Spread], widest: Check) -> tuple[bool | None, str]:
    if result.production and result.many_need_correction:
        share = amount(100 * (result.production.share_needing_correction or 0), "%")
        return None, (
            f"{MAY_BE_NEEDED} in {share} of units, though not in the nominal part: {_figure(widest)}. "
            f"{_ASK}, or tighten the other stages' tolerances."
        )
    which = "" if result.passes_all_signals else " on the signals that pass"
    sentence = f"Phase correction is not needed{which}: even {_figure(widest)}."
    if thin := [each for each in spreads if each.excess_m > (each.check.margin or 0.0) + SLACK]:
        percent = 100 * TRACKING_EXCESS[thin[0].loop.discriminator]
        sentence += (
            f" The margin is thin: tracking can exceed c × ripple by {percent:.0f} %, and by more beside a steep "
            f"band edge. {_ASK} to be sure."
        )
    return False, sentence


def _what_would_do(design: Design, failing: list[_Spread]) -> str:
    if any(None in sheets_on_path(design, each.loop) for each in failing):
        return f"{_ASK}."
    tightest = min(failing, key=lambda each: each.enough_ns)
    if tightest.enough_ns <= 0:
        return (
            f"No ripple would be small enough, as the rest of the chain alone spreads {tightest.loop.signal.name} by "
            f"{amount(tightest.rest_m, 'm')}. {_ASK}: its delay may offset some of that."
        )
    ripples = " and ".join(f"{each.enough_ns:.2f} ns over {each.loop.main_lobes}" for each in failing)
    shared = ", for all its datasheets together" * any(len(sheets_on_path(design, each.loop)) > 1 for each in failing)
    return f"A ripple of {ripples} would do{shared}. Ask the vendor to guarantee that, or for a Touchstone file."


def _verdict(result: DesignResult, design: Design, nominal: Evaluation) -> tuple[bool | None, str]:
    """Whether correction is needed, with None where it may be; and that in words."""
    spreads, widest = list(_spreads(result, nominal)), worst(result.checks, "inter_channel_bias")
    failing = [each for each in spreads if not each.check.met]
    if not failing:
        own = result.verdict.removesuffix(not_judged_sentence(result.limits_not_judged))
        return _passing_verdict(result, spreads, widest) if widest else (None, own)
    for each in failing:
        if each.rest_m - each.ripple_m - each.excess_m > each.check.allowed:  # no shape could offset enough
            rest = f"The rest of the chain alone spreads {amount(each.rest_m, 'm')}, more than the ripple can offset."
            return True, f"Phase correction is needed: {_figure(each.check)}. {rest}"
    causes = [_figure(widest)] if widest and not widest.met else []
    if unbounded := [each.loop.signal.name for each in failing if each.check.value is None]:
        causes.append(f"no stated ripple bounds the worst case across {' or '.join(unbounded)}")
    return None, f"{MAY_BE_NEEDED}: {', and '.join(causes)}. {_what_would_do(design, failing)}"


def _reasons(result: DesignResult, needed: bool | None, verdict: str) -> list[str]:
    """The verdict stands for every sentence on the spread that it explains."""
    unbounded = tuple(
        f"The {check.title} ({check.subject})"
        for check in result.checks
        if check.limit == "inter_channel_bias" and check.value is None
    )
    reasons = [
        verdict if result.verdict.startswith(reason) or (needed is None and reason.startswith(unbounded)) else reason
        for reason in result.reasons
    ]
    return list(dict.fromkeys(reasons))


def as_worst_case(result: DesignResult, design: Design, nominal: Evaluation) -> DesignResult:
    """`result` is of the rest of the chain, but for its checks. What only a curve could give is taken out."""
    figures, (needed, verdict) = nominal.figures, _verdict(result, design, nominal)

    def bound_m(name: str, spread_m: float | None) -> float | None:
        return None if spread_m is None else known(spread_m + figures.ripple_m(name))

    def signal(row: SignalResult) -> SignalResult:
        kept = {
            field: getattr(row, field)
            for field in ("bandwidth_hz", "delay_variation_ns", "noise_figure_db", "differential_spread_m")
        }
        return SignalResult(row.signal, row.status, bias_spread_m=bound_m(row.signal, row.bias_spread_m), **kept)

    iono_free_m = {subject: known(value[0]) for subject, value in LIMITS["iono_free_bias"].figure(figures)}
    is_fine = needed is False and result.remedy == "none"
    is_lost = "blocked" in result.statuses
    return replace(
        result,
        worst_case=True,
        phase_correction_needed=needed,
        verdict=verdict + not_judged_sentence(result.limits_not_judged),
        reasons=_reasons(result, needed, verdict),
        spacing_rule=None,
        position_error_m=None,
        position_solution=None,
        differential_position_error_m=None,
        bands=[],  # a table's rows are where it was tested, and not where its passbands end
        band_spacing=[],
        channels=[replace(row, **_OF_A_CURVE) for row in result.channels],
        signals=[signal(row) for row in result.signals],
        iono_free=[
            replace(row, bias_spread_m=iono_free_m.get(" + ".join(row.signals)), mean_bias_m=None)
            for row in result.iono_free
        ],
        between_signals=[replace(row, difference_m=None) for row in result.between_signals],
        stage_shares=[],
        position=[],
        differential_position=[],
        temperatures=[
            replace(
                row, mean_code_bias_m=None, mean_delay_ns=None, bias_spread_m=bound_m(row.signal, row.bias_spread_m)
            )
            for row in result.temperatures
        ],
        remedies=[],
        remedy=result.remedy if is_fine or is_lost else None,
        remedy_note=result.remedy_note if is_lost else None,
        details=replace(result.details, shifts_m={}, envelope_m={}),
    )
