"""A search for filters that meet a scenario's limits."""

import dataclasses
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from gnss_fe import bounds
from gnss_fe.analysis.decide.link_findings import stage_to_blame
from gnss_fe.analysis.decide.ranking import Criterion, choose, criteria, rank
from gnss_fe.analysis.decide.recommendation import recommend
from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.analysis.realization import why_no_ladder
from gnss_fe.analysis.results import MANY_UNITS, Advice, Analysis, DesignResult, Standing
from gnss_fe.analysis.run import run_scenario
from gnss_fe.analysis.workers import Workers
from gnss_fe.findings import Finding
from gnss_fe.formatting import joined
from gnss_fe.metrics.catalogue import BLOCKING, COMPRESSION, DESENSITIZATION, DRIFT, KEY_TO_ADD, METRICS, YIELD
from gnss_fe.metrics.checks import room, shared_room
from gnss_fe.report.wording.sentences import say
from gnss_fe.scenario.checking import derived
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import stage_name
from gnss_fe.scenario.stages.coupled import CoupledStage
from gnss_fe.scenario.write import Unsaved
from gnss_fe.studies.search.searcher import Attempt, Found, Searcher
from gnss_fe.studies.search.space import layouts

CANDIDATES_FILE = "candidates.yaml"

_NEAREST_SHOWN = 6
_TIED = 1e-6  # in cost


def run_search(scenario: Scenario, workers: Workers) -> tuple[Analysis, str, list[Attempt]]:
    """The analysis of the candidates, or else of the nearest misses; what was found; and what was tried."""
    if not scenario.loops:
        raise scenario.error("lists no signals, so there is no band to pass. Add 'signals'.")
    if len(layouts(scenario.loops, scenario.limits)[0]) > bounds.BANDS:
        raise scenario.error(f"its signals need more than the limit of {bounds.BANDS} bands. List fewer.")
    scenario, warnings = _for_searching(scenario)
    sky = build_sky(scenario)
    tasks = list(product(dict.fromkeys(scenario.settings.search.types), scenario.settings.search.orders))
    tried = [found for found in workers.map("Searching", Searcher(scenario, sky), tasks) if found]
    if not tried:
        raise scenario.error("its 'search' leaves no filter that can be computed. Allow lower orders.")
    fitting = [found for found in tried if found.attempt.meets_limits]
    shown = fitting or sorted(tried, key=lambda found: found.cost)[:_NEAREST_SHOWN]

    designs = {found.attempt.name: found.chain if found.chain[1:] else found.chain[0] for found in shown}
    comment = "Written by 'gnss-fe design': the best of each family and order."
    proof = derived(scenario, Unsaved(CANDIDATES_FILE, comment, scenario.typed_with(scenario.name, designs)))
    if not fitting:  # there is nothing to write
        proof = dataclasses.replace(proof, texts=scenario.texts, unsaved=scenario.unsaved)
    analysis = run_scenario(dataclasses.replace(proof, warnings=warnings), workers, [_SHARED_MARGIN])
    if fitting:
        # Coupled resonators are built from their matrix, and need no ladder.
        filters = [
            Design(each.name, [each.chain[len(scenario.settings.search.before)]])
            for each in proof.designs
            if each.name in designs
        ]
        ladders = {each.name: each for each in filters if not each.of_kind(CoupledStage)}
        refusal = cache(lambda name: why_no_ladder(proof, ladders[name]) if name in ladders else None)
        analysis = _for_building(analysis, refusal)
        finding = _which_fit(fitting, len(tried), refusal)
    else:
        tied = sum(found.cost < shown[0].cost + _TIED for found in shown)
        best = min(analysis.designs[:tied], key=lambda design: design.rank)
        finding = _why_none(best, len(Design("", scenario.settings.search.before).stages), len(tried))
        advice = Advice(None, [Finding("none-recommended")], nearest=best)
        analysis = dataclasses.replace(analysis, advice=advice)
    return analysis, finding, [found.attempt for found in tried]


def _which_fit(fitting: list[Found], count: int, refusal: Callable[[str], str | None]) -> str:
    sound = [found for found in fitting if found.has_sound_yield]
    by_order = sorted(sound or fitting, key=lambda found: (found.order, found.cost))
    lowest = by_order[0].attempt.name
    lowest += " (which has no ladder)" if refusal(lowest) else ""
    how = "does so" if len(sound) == len(fitting) else f"does so in {100 - 100 * MANY_UNITS:g} % of units,"
    return f"{len(fitting)} of {count} families and orders meet the limits; " + (
        f"{lowest} {how} with the lowest order."
        if sound
        else "but only in the nominal part, as many units of each fail."
    )


def _for_building(analysis: Analysis, refusal: Callable[[str], str | None]) -> Analysis:
    """With a pick that has a ladder or is made for coupled resonators, if any such meets the limits.

    Ladders are tried as needed.
    """
    scenario, designs, advice = analysis.scenario, analysis.designs, analysis.advice
    order, aside = criteria(scenario, [_SHARED_MARGIN]), list[str]()
    while left := [each for each in designs if each.meets_limits and not each.is_reference and each.name not in aside]:
        if not (refused := [each.name for each in choose(left, order)[0] if refusal(each.name)]):
            break
        aside += refused
    if not aside:
        return analysis
    note = Finding("passed-over" if left else "pick-has-no-ladder", names=aside, reason=refusal(aside[0]))
    if left:
        rank(designs, order, aside)
        advice = recommend(scenario, designs, order, aside)
    return dataclasses.replace(analysis, advice=advice._replace(findings=[*advice.findings, note]))


def _for_searching(scenario: Scenario) -> tuple[Scenario, list[Finding]]:
    """With the `tolerance` that applies to the candidates."""
    search, warnings, other = scenario.settings.search, list(scenario.warnings), scenario.reference
    rest, variation = Design("", [*search.before, *search.after]), search.variation
    scatters = bool(variation.keys() - {"drift"} or rest.scattered)
    if not (scenario.limits.stopbands or DESENSITIZATION in scenario.limits.allowed):
        warnings.append(Finding("search-without-a-mask"))
    # A limit that no candidate could be known to meet would leave nothing to find.
    unknown = {}
    if not (amplifiers := rest.response().amplifiers) or any(each.input_p1db_dbm is None for each in amplifiers):
        unknown = {metric: Finding("search-without-an-amplifier", metric=metric) for metric in (BLOCKING, COMPRESSION)}
    if not scenario.settings.tolerance:
        scenario = scenario.with_tolerance(trials=2000) if scatters else scenario
    elif not (variation or any(each and (each.varies_with_temperature or each.scattered) for each in (other, rest))):
        scenario = scenario.with_settings(tolerance=None)
        warnings.append(Finding("search-ignores-tolerance"))
    else:
        is_known = {DRIFT: "drift" in variation or rest.states_drift, YIELD: scatters}
        unknown |= {
            it: Finding("search-cannot-judge", metric=it, key=KEY_TO_ADD[it]) for it in is_known if not is_known[it]
        }
    if left_out := [metric for metric in scenario.limits.allowed if metric in unknown]:
        limits = {key: typed for key, typed in scenario.limits.as_typed().items() if METRICS[key] not in left_out}
        scenario = scenario.with_settings(limits=limits)
    return scenario, warnings + [unknown[metric] for metric in left_out]


def _shared_margin_percent(design: Standing) -> float | None:
    checks = [each for each in design.checks if each.metric is not YIELD]
    rooms = [(each.metric, room(each.metric, np.array([each.margin], float), each.allowed)) for each in checks]
    return 100 * float(shared_room(rooms)[0]) if design.meets_limits else None


_SHARED_MARGIN = Criterion("mean margin on the limits", "%", _shared_margin_percent, 1.0, more_is_better=True)


def _why_none(nearest: DesignResult, stages_ahead: int, count: int) -> str:
    known = [check for check in nearest.checks if not check.met and check.margin is not None]
    ahead = [stage_name(nearest.definition, number) for number in range(stages_ahead)]
    causes = [each for each in nearest.findings.causes if stage_to_blame(each) in ahead]
    # Biases are tracked only once the levels fit, so a missed level is what binds.
    binding = [check for check in known if check.metric.is_quick] or known
    binding.sort(key=lambda check: check.margin or 0.0)
    titles = list(dict.fromkeys(check.metric.title for check in binding)) or ["gain at the carriers"]
    cause = f"the {' and the '.join(titles)} cannot be met together" if titles[1:] else f"what binds is the {titles[0]}"
    missed = say(*(Finding(f"limit-{check.outcome}", check=check) for check in binding[:3]))
    return joined(
        f"None of the {count} families and orders meets the limits: {cause}. The nearest is {nearest.name}.",
        missed,
        causes and f"{say(causes[0])} A filter behind that stage cannot change that.",
        not causes and "Relax that limit, or allow higher orders or a higher Q.",
    )
