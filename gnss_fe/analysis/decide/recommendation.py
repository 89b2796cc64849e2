"""Which design to take, what decided it, and what must be said with it."""

from collections.abc import Container, Iterable, Iterator, Mapping
from functools import reduce
from operator import attrgetter
from typing import Any

from gnss_fe.analysis.decide.ranking import BY_YIELD, Criterion, choose, nearest
from gnss_fe.analysis.results import MANY_UNITS, Advice, DesignResult, Score
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import DIFFERENTIAL, DRIFT, METRICS, SPREAD, YIELD, Metric
from gnss_fe.metrics.checks import worst
from gnss_fe.scenario.model import Scenario

Designs = list[DesignResult]
Facts = Mapping[str, Any]


def recommend(scenario: Scenario, designs: Designs, order: list[Criterion], set_aside: Container[str] = ()) -> Advice:
    """The best buildable design that meets the limits, unless there is none or nothing tells the best apart."""
    if not any(design.is_judged for design in designs):
        return Advice(None, [Finding("filters-alone"), *not_judged(designs[0])])
    candidates = [design for design in designs if not design.is_reference] or designs
    real = [design for design in candidates if design.definition.buildable and design.name not in set_aside]
    real.sort(key=lambda design: design.rank)
    if not real:
        return Advice(None, [Finding("none-buildable")])
    field = {"count": len(candidates), "all_buildable": len(real) == len(candidates)}
    if not (meeting := [design for design in real if design.meets_limits]):
        return _none_meets(real, order, field)
    return _among(scenario, real, meeting, order, field)


def _among(scenario: Scenario, real: Designs, meeting: Designs, order: list[Criterion], field: Facts) -> Advice:
    (best, *tied), deciding = choose(meeting, order)
    caveats = [*_caveats(scenario, best, meeting, deciding), *_wanting(real, meeting, deciding)]
    if best.worst_case and not tied:
        caveats.append(Finding("pick-is-bounded"))
    caveats += [*_ranked_on_bounds(real if tied else [each for each in real if each is not best]), *not_judged(best)]
    all_judged = not best.not_judged
    if tied:
        names = [design.name for design in (best, *tied)]
        return Advice(None, [Finding("tied", names=names, all_judged=all_judged), *caveats], is_undecided=True)
    if deciding:
        metrics = [each.metric for each in reversed(deciding) if each.metric]
        own = [each for each in deciding if not each.metric]
        scores = [Score(each.title, each.unit, {it.name: each.value(it) for it in meeting}) for each in own]
        return Advice(best, [_decided(best, meeting, deciding), *caveats], deciding=metrics, scores=scores)
    spread = worst(best.checks, DIFFERENTIAL) or worst(best.checks, SPREAD)
    only = Finding("take-the-only", name=best.name, check=spread, all_judged=all_judged, **field)
    return Advice(best, [only, *caveats], deciding=_not_met(each for each in real if each is not best))


def not_judged(design: DesignResult) -> list[Finding]:
    return [Finding("not-judged", keys=[each.key for each in design.not_judged])] if design.not_judged else []


def _ranked_on_bounds(designs: Designs) -> list[Finding]:
    names = [design.name for design in designs if design.worst_case]
    return [Finding("ranked-on-bounds", names=names)] if names else []


def _not_met(designs: Iterable[DesignResult]) -> list[Metric]:
    missed = dict.fromkeys(check.metric for design in designs for check in design.checks if not check.met)
    return sorted(missed, key=lambda metric: metric is YIELD)


def _none_meets(ranked: Designs, order: list[Criterion], field: Facts) -> Advice:
    best, *_ = level = nearest(ranked, order)
    is_sure = not any(design.is_unproven for design in ranked)
    findings = [Finding("none-meets", names=[design.name for design in level], is_sure=is_sure, **field)]
    unmet = [[check for check in best.checks if check.metric is each and not check.met] for each in _not_met([best])]
    if unmet and best.passes_all_signals:
        checks = [worst(own, own[0].metric) or own[0] for own in unmet]
        findings += [Finding(f"limit-{check.outcome}", check=check) for check in checks]
    else:
        findings.append(best.findings.reasons[0])
    findings += [*_ranked_on_bounds(ranked if ranked[1:] else []), *not_judged(best)]
    return Advice(None, findings, nearest=best, deciding=_not_met([best]))


def _wanting(real: Designs, meeting: Designs, deciding: list[Criterion]) -> Iterator[Finding]:
    """The rivals that lost only for want of a figure, and the key that would give it."""
    for metric, states in ((DRIFT, attrgetter("states_drift")), (YIELD, attrgetter("states_tolerance"))):
        rivals = [each for each in real if each.is_unproven and metric in _not_met([each])]
        rivals += meeting if any(each.metric is metric for each in deciding) else []
        if names := [each.name for each in rivals if each.figures.get(metric) is None and not states(each.definition)]:
            yield Finding("rival-lacks-a-figure", names=names, metric=metric)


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
            lost = [METRICS[row.limit] for row in (best.sample.losses if best.sample else ()) if row.share > MANY_UNITS]
            if titles := [metric.title for metric in lost if metric.is_level]:
                yield Finding("remedy-helps-no-other", titles=titles)
    elif production.sample and deciding[-1:] != [BY_YIELD]:
        yield Finding("yield-is", percent=best.figures[YIELD], heated=heated)
    drifting = [design for design in rivals if design.definition.varies_with_temperature]
    if heated and drifting and not best.definition.states_drift:
        yield Finding("rival-has-drift")
    spread_m, limit_m = best.figures.get(DIFFERENTIAL), scenario.limits.spread_m
    if scenario.reference and (spread_m or 0.0) > limit_m and DIFFERENTIAL not in scenario.limits.allowed:
        yield Finding("differential-wide", reference=scenario.reference.name, spread_m=spread_m, limit_m=limit_m)
    if best.findings.doubts:
        yield Finding("pick-in-doubt")
