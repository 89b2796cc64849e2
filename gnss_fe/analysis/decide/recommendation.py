"""Which design to take, what decided it, and what must be said with it."""

from collections.abc import Iterator
from typing import NamedTuple

from gnss_fe.analysis.decide.design_checks import is_bound
from gnss_fe.analysis.decide.ranking import YIELD, Criterion, choose
from gnss_fe.analysis.decide.verdict import not_judged_sentence
from gnss_fe.analysis.results import MANY_UNITS, DesignResult
from gnss_fe.formatting import amount
from gnss_fe.metrics.catalogue import LIMITS
from gnss_fe.metrics.checks import worst
from gnss_fe.scenario.model import Scenario


class Advice(NamedTuple):
    design: DesignResult | None
    sentence: str
    is_undecided: bool = False


def recommend(scenario: Scenario, designs: list[DesignResult], order: list[Criterion]) -> Advice:
    """The best buildable design that meets the limits, unless there is none or nothing tells the best apart."""
    if not any(design.is_judged for design in designs):
        sentence = "This is a study of filters alone, with no limits: the designs are ranked by delay asymmetry."
        return Advice(None, sentence + not_judged_sentence(designs[0].limits_not_judged))
    candidates = [design for design in designs if not design.is_reference] or designs
    real = sorted((design for design in candidates if design.buildable), key=lambda design: design.rank)
    if not real:
        return Advice(None, "No design is recommended: idealised models cannot be built.")
    which = "buildable design" if len(real) < len(candidates) else "design"
    meeting = [design for design in real if design.meets_limits]
    if not meeting:
        return Advice(
            None,
            _none_meets(real, which, len(candidates), order)
            + _ranked_on_bounds(real) * (len(real) > 1)
            + not_judged_sentence(real[0].limits_not_judged),
        )

    (best, *tied), deciding = choose(meeting, order)
    limits = "the limits that could be judged" if best.limits_not_judged else "every limit"
    caveats = "".join(f" {caveat}" for caveat in _caveats(scenario, best, meeting, deciding))
    if best.worst_case and not tied:
        caveats += " Its figures are the worst case that its datasheet allows."
    caveats += _ranked_on_bounds([design for design in real if tied or design is not best]) + not_judged_sentence(
        best.limits_not_judged
    )
    if tied:
        who = _listed([best, *tied])
        sentence = f"{who} meet {limits}, and no figure here tells them apart: choose on other grounds.{caveats}"
        return Advice(None, sentence, is_undecided=True)
    if deciding:
        why = f"of the {len(meeting)} designs that meet {limits}, {_decided(best, meeting, deciding)}"
    else:
        why = f"it meets {limits}" if len(candidates) == 1 else f"it is the only {which} that meets {limits}"
        spread = worst(best.checks, "differential_bias") or worst(best.checks, "inter_channel_bias")
        why += f" ({spread.amount} of {spread.figure_title}, against {spread.stated_limit})" if spread else ""
    return Advice(best, f"Take {best.name}: {why}.{caveats}")


def _ranked_on_bounds(designs: list[DesignResult]) -> str:
    if not (bounded := [design for design in designs if design.worst_case]):
        return ""
    who = f"{_listed(bounded)} are" if bounded[1:] else f"{bounded[0].name} is"
    return f" {who} ranked on a datasheet's worst case; a real part may do better."


def is_unproven(design: DesignResult) -> bool:
    """Whether it misses the limits only in a datasheet's worst case, so that a real part may meet them."""
    missed = [check for check in design.checks if not check.met]
    is_certain = design.phase_correction_needed or "blocked" in design.statuses
    return not is_certain and (all(check.worst_case for check in missed) if missed else design.worst_case)


def _none_meets(ranked: list[DesignResult], which: str, count: int, order: list[Criterion]) -> str:
    best = ranked[0]
    level, _ = choose([design for design in ranked if design.passes_all_signals == best.passes_all_signals], order)
    checks = [check for limit in LIMITS if (check := worst(best.checks, limit)) and not check.met]
    missed = " ".join(check.sentence() for check in checks) if checks and best.passes_all_signals else best.reasons[0]
    if count == 1:
        return f"{best.name} {'is not sure to' if is_unproven(best) else 'does not'} meet the limits. {missed}"
    first = f"Nothing tells {_listed(level)} apart." if level[1:] else f"The best ranked is {best.name}."
    return f"No {which} {'is sure to meet' if any(map(is_unproven, ranked)) else 'meets'} every limit. {first} {missed}"


def _listed(designs: list[DesignResult]) -> str:
    *others, last = (design.name for design in designs)
    return f"{', '.join(others)} and {last}" if len(others) < 6 else f"{others[0]} and {len(others)} more"


def _decided(best: DesignResult, rivals: list[DesignResult], deciding: list[Criterion]) -> str:
    *earlier, last = deciding
    for criterion in earlier:
        rivals = criterion.best(rivals)
    runner_up = last.best([design for design in rivals if design is not best])[0]
    own, other = (last.value(design) for design in (best, runner_up))
    against = (
        f"against {amount(other, last.unit)} for {runner_up.name}"
        if other is not None
        else f"{runner_up.name} has no figure"
    )
    among = (
        f"it is among the best in {' and '.join(dict.fromkeys(each.title for each in earlier))}, and of those "
        * bool(earlier)
    )
    superlative = "highest" if last.more_is_better else "least"
    return f"{among}it has the {superlative} {last.title} ({amount(own or 0.0, last.unit)}, {against})"


def _caveats(
    scenario: Scenario, best: DesignResult, rivals: list[DesignResult], deciding: list[Criterion]
) -> Iterator[str]:
    if units := best.production:
        share, when = units.yield_over_temperature, " at all listed temperatures" * bool(best.temperatures)
        if share < 1 - MANY_UNITS:
            remedy = f" {best.remedy_note}" if best.many_need_correction and best.remedy_note else ""
            yield f"But only {amount(100 * share, '%')} of its units meet the limits{when}.{remedy}"
        elif deciding[-1:] != [YIELD]:
            yield f"Its yield is {amount(100 * share, '%')}{when}."
    elif any(design.production for design in rivals):
        yield "Unlike another design, it was given no tolerances, so its real yield is unknown."
    others_drift = any(design.details.varies_with_temperature for design in rivals)
    if best.temperatures and others_drift and not best.details.varies_with_temperature:
        yield "Unlike another design, it was given no drift, so temperature cannot count against it."
    spread_m, limit_m = best.figure("differential_bias"), scenario.limits.inter_channel_bias_m
    if spread_m is not None and spread_m > limit_m and "differential_bias" not in scenario.limits.allowed:
        at_most = "up to " * is_bound(scenario, scenario.design(best.name), "differential_bias")
        yield (
            f"But a differential fix against {scenario.settings.reference} sees a spread of "
            f"{at_most}{amount(spread_m, 'm')}, "
            f"over the {limit_m:.4g} m allowed to either alone. Set 'differential_bias' to judge that."
        )
    if best.doubtful:
        yield "Its figures are in doubt: read its warnings first."
