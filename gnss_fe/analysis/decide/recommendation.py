"""Which design to take, what decided it, and what must be said with it."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

from gnss_fe.analysis.decide.ranking import BY_YIELD, Criterion, choose
from gnss_fe.analysis.results import Advice, DesignResult
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import DIFFERENTIAL, METRICS, SPREAD, YIELD
from gnss_fe.metrics.checks import worst
from gnss_fe.scenario.model import Scenario

Designs = list[DesignResult]
Facts = Mapping[str, Any]


def recommend(scenario: Scenario, designs: Designs, order: list[Criterion]) -> Advice:
    """The best buildable design that meets the limits, unless there is none or nothing tells the best apart."""
    if not any(design.is_judged for design in designs):
        return Advice(None, [Finding("filters-alone"), *not_judged(designs[0])])
    candidates = [design for design in designs if not design.is_reference] or designs
    real = sorted((design for design in candidates if design.definition.buildable), key=lambda design: design.rank)
    if not real:
        return Advice(None, [Finding("none-buildable")])
    field = {"count": len(candidates), "all_buildable": len(real) == len(candidates)}
    if not (meeting := [design for design in real if design.meets_limits]):
        others = _ranked_on_bounds(real if real[1:] else [])
        return Advice(None, [*_none_meets(real, order, field), *others, *not_judged(real[0])])

    return _among(scenario, real, meeting, order, field)


def _among(scenario: Scenario, real: Designs, meeting: Designs, order: list[Criterion], field: Facts) -> Advice:
    (best, *tied), deciding = choose(meeting, order)
    caveats = list(_caveats(scenario, best, meeting, deciding))
    if best.worst_case and not tied:
        caveats.append(Finding("pick-is-bounded"))
    caveats += [*_ranked_on_bounds(real if tied else [each for each in real if each is not best]), *not_judged(best)]
    all_judged = not best.not_judged
    if tied:
        names = [design.name for design in (best, *tied)]
        return Advice(None, [Finding("tied", names=names, all_judged=all_judged), *caveats], is_undecided=True)
    if deciding:
        return Advice(best, [_decided(best, meeting, deciding), *caveats])
    spread = worst(best.checks, DIFFERENTIAL) or worst(best.checks, SPREAD)
    only = Finding("take-the-only", name=best.name, check=spread, all_judged=all_judged, **field)
    return Advice(best, [only, *caveats])


def not_judged(design: DesignResult) -> list[Finding]:
    return [Finding("not-judged", keys=[each.key for each in design.not_judged])] if design.not_judged else []


def _ranked_on_bounds(designs: Designs) -> list[Finding]:
    names = [design.name for design in designs if design.worst_case]
    return [Finding("ranked-on-bounds", names=names)] if names else []


def _none_meets(ranked: Designs, order: list[Criterion], field: Facts) -> Iterator[Finding]:
    best = ranked[0]
    level, _ = choose([design for design in ranked if design.passes_all_signals == best.passes_all_signals], order)
    is_sure = not any(design.is_unproven for design in ranked)
    yield Finding("none-meets", names=[design.name for design in level], is_sure=is_sure, **field)
    checks = [check for metric in METRICS.values() if (check := worst(best.checks, metric)) and not check.met]
    if checks and best.passes_all_signals:
        yield from (Finding(f"limit-{check.outcome}", check=check) for check in checks)
    else:
        yield best.findings.reasons[0]


def _decided(best: DesignResult, meeting: Designs, deciding: list[Criterion]) -> Finding:
    *earlier, last = deciding
    rivals = reduce(lambda kept, criterion: criterion.best(kept), earlier, meeting)
    runner_up = last.best([design for design in rivals if design is not best])[0]
    return Finding(
        "take-the-best",
        names=(best.name, runner_up.name),
        values=(last.value(best), last.value(runner_up)),
        criteria=deciding,
        count=len(meeting),
        all_judged=not best.not_judged,
    )


def _caveats(scenario: Scenario, best: DesignResult, rivals: Designs, deciding: list[Criterion]) -> Iterator[Finding]:
    production, heated = best.production, bool(best.tables.temperatures)
    if production.has_low_yield:
        yield Finding("yield-low", percent=best.figures[YIELD], heated=heated)
        if production.many_need_correction and production.remedy_note:
            yield production.remedy_note
    elif production.sample and deciding[-1:] != [BY_YIELD]:
        yield Finding("yield-is", percent=best.figures[YIELD], heated=heated)
    elif not production.sample and any(design.production.sample for design in rivals):
        yield Finding("rival-has-tolerances")
    drifting = [design for design in rivals if design.definition.varies_with_temperature]
    if heated and drifting and best not in drifting:
        yield Finding("rival-has-drift")
    spread_m, limit_m = best.figures.get(DIFFERENTIAL), scenario.limits.spread_m
    if scenario.reference and (spread_m or 0.0) > limit_m and DIFFERENTIAL not in scenario.limits.allowed:
        yield Finding("differential-wide", reference=scenario.reference.name, spread_m=spread_m, limit_m=limit_m)
    if best.findings.doubts:
        yield Finding("pick-in-doubt")
