"""A search for filters that meet a scenario's limits."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from gnss_fe import bounds
from gnss_fe.analysis.judging import Probes, readings
from gnss_fe.analysis.results import Analysis, to_plain
from gnss_fe.analysis.run import analyze_design, run_scenario
from gnss_fe.analysis.search_space import Space, layouts
from gnss_fe.analysis.sky import Sky, build_sky
from gnss_fe.analysis.workers import Workers
from gnss_fe.arrays import Floats
from gnss_fe.errors import error_at
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.ranging_error.verdict import Check
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.load import validate
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.write import format_scenario

CANDIDATES_FILE = "candidates.yaml"

_GENERATIONS = 150
_MEMBERS_PER_PARAMETER = 20
_MASK_POINTS = 33
_GRAINS_MHZ = (1.0, 0.5, 0.1, 0.05, 0.01)
_ROUNDINGS = 256  # drawn at random; with two bands, that is each of the 16
_NEAREST_SHOWN = 6

# Costs below 1 meet every limit. From _OVER_LEVELS up, a filter misses the mask or the loss limit,
# by the decibels beyond that; such a filter is not worth tracking.
_OVER_LEVELS = 10.0
# Loss weighs more, so that a near miss keeps the signals and shows what rejection that leaves.
_LOSS_WEIGHT = 20.0
_LEVELS = {"insertion_loss": _LOSS_WEIGHT, "rejection": 1.0}


@dataclass(frozen=True)
class Attempt:
    """The best filter of one family and order."""

    name: str
    meets_limits: bool
    worst_bias_spread_m: float | None
    missed: list[Check]


@dataclass(frozen=True)
class SearchResult:
    analysis: Analysis  # of the candidates; or, when there is none, of the nearest misses
    attempts: list[Attempt]
    findings: list[str]
    files: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return self.analysis.to_dict() | {"search": {"findings": self.findings, "attempts": to_plain(self.attempts)}}


@dataclass(frozen=True)
class _Found:
    cost: float
    stage: dict[str, Any]
    attempt: Attempt


@dataclass(frozen=True)
class _Searcher:
    scenario: Scenario
    sky: Sky

    def costs(self, space: Space, rows: Floats) -> Floats:
        limits, loops = self.scenario.limits, self.scenario.loops
        tracked = [loop for loop in loops if loop.signal.is_fdma or limits.position_error_m is not None]
        masks_hz: list[Floats] = [np.linspace(*mask.span, _MASK_POINTS) for mask in limits.rejection]
        probes = Probes(
            loops, tracked, 0.0, masks_hz, {} if limits.delay_asymmetry is None else space.asymmetries(rows)
        )
        batch, units = space.batch(rows), np.arange(len(rows))
        figures = probes.levels(batch, units)

        margins_db = [_LOSS_WEIGHT * (gain_db.min(axis=1) + BLOCKED_DB) for gain_db in figures.gain_db.values()]
        margins_db += [
            _LEVELS[each.limit] * each.margin
            for each in readings(limits, loops, Sky(), figures)
            if each.limit in _LEVELS
        ]
        short_db = np.maximum(-np.array(margins_db), 0).sum(axis=0)
        probes.track(batch, units, figures, np.flatnonzero(short_db == 0))

        judged = [each for each in readings(limits, loops, self.sky, figures) if each.limit not in _LEVELS]
        shares = np.nan_to_num([np.zeros(len(rows)), *(each.value / each.allowed for each in judged)], nan=1e6)
        spread = np.max(
            [
                shares[0],
                *(share for share, each in zip(shares[1:], judged, strict=True) if each.limit == "inter_channel_bias"),
            ],
            axis=0,
        )
        worst = shares.max(axis=0)
        # Among filters that meet everything, the least spread wins, as in the ranking.
        return np.where(
            short_db > 0, _OVER_LEVELS + short_db, np.where(worst > 1, 2 - 1 / np.maximum(worst, 1), 0.999 * spread)
        )

    def optimize(self, space: Space) -> tuple[float, Floats]:
        from scipy.optimize import differential_evolution

        edges = space.edge_bounds_mhz()
        found = differential_evolution(
            lambda columns: self.costs(space, columns.T),
            [*edges, (0, len(space.shapes) - 1e-6)],
            seed=np.random.default_rng(self.scenario.settings.search.seed),
            strategy="rand1bin",  # the greedier default settles for a local best
            popsize=_MEMBERS_PER_PARAMETER,
            maxiter=_GENERATIONS,
            recombination=0.9,
            tol=0,
            atol=2e-4,
            vectorized=True,
            updating="deferred",
            polish=False,
        )
        return float(found.fun), found.x

    def roundings(self, space: Space, cost: float, row: Floats) -> Iterator[tuple[float, Floats]]:
        """The row with its edges rounded up or down: coarsely first, where that costs little."""
        ups = np.unique(np.random.default_rng(0).integers(0, 2, (_ROUNDINGS, len(row) - 1)), axis=0)
        options = []
        for grain_mhz in _GRAINS_MHZ:
            edges_mhz = np.round(grain_mhz * (np.floor(row[:-1] / grain_mhz) + ups), 2)
            edges_mhz = edges_mhz[(np.diff(edges_mhz) > 0).all(axis=1)]
            if len(edges_mhz):
                rows = np.column_stack([edges_mhz, np.full(len(edges_mhz), row[-1])])
                costs = self.costs(space, rows)
                options += [(float(costs[index]), rows[index]) for index in np.argsort(costs)[:2]]
        enough = min(1.1 * cost + 0.002, 1.0) if cost < 1 else cost + 0.05
        yield from (option for option in options if option[0] <= enough)
        yield from sorted((option for option in options if option[0] > enough), key=lambda option: option[0])

    def __call__(self, task: tuple[str, int]) -> _Found | None:
        scenario, name = self.scenario, "-".join(map(str, task))
        spaces = [
            Space(*task, scenario.settings.search.unloaded_q, each, scenario.limits)
            for each in layouts(scenario.loops, scenario.limits)
        ]
        optima = [(*self.optimize(space), space) for space in spaces if space.shapes]
        if not optima:
            return None
        cost, row, space = min(optima, key=lambda optimum: optimum[0])
        first = None
        for rounded_cost, rounded in self.roundings(space, cost, row):
            # The search samples the mask; only the ordinary analysis has the last word.
            stage = space.stage(rounded)
            design = Design(name, validate({"designs": {name: stage}}, scenario.files).designs[name])
            result = analyze_design(scenario, design, self.sky, Workers())
            missed = [check for check in result.checks if not check.met]
            found = _Found(rounded_cost, stage, Attempt(name, result.meets_limits, result.worst_bias_spread_m, missed))
            if result.meets_limits or cost >= 1:
                return found
            first = first or found
        return first


def search(scenario: Scenario, folder: Path, workers: Workers) -> SearchResult:
    if not scenario.loops:
        raise error_at(scenario.path, None, "lists no signals, so there is no band to pass. Add 'signals'.")
    if len(layouts(scenario.loops, scenario.limits)[0]) > bounds.BANDS:
        raise error_at(
            scenario.path, None, f"its signals need more than the limit of {bounds.BANDS} bands. List fewer."
        )
    # Candidates are nominal filters: they have no drift or tolerance to try.
    nominal = dataclasses.replace(scenario, settings=scenario.settings.model_copy(update={"tolerance": None}))
    sky = build_sky(nominal) if scenario.limits.position_error_m is not None else Sky()
    tasks = list(product(dict.fromkeys(scenario.settings.search.types), scenario.settings.search.orders))
    tried = [found for found in workers.map("Searching", _Searcher(nominal, sky), tasks) if found]
    if not tried:
        raise error_at(scenario.path, None, "its 'search' leaves no filter that can be computed. Allow lower orders.")
    fitting = [found for found in tried if found.attempt.meets_limits]
    shown = fitting or sorted(tried, key=lambda found: found.cost)[:_NEAREST_SHOWN]

    designs = {found.attempt.name: found.stage for found in shown}
    settings = {key: value for key, value in scenario.settings_as_typed(folder).items() if key != "tolerance"}
    text = format_scenario(
        {"name": scenario.name, **settings, "designs": designs},
        "Written by 'gnss-fe design': the best of each family and order.",
    )
    chains = validate({"designs": designs}, scenario.files).designs
    files = {CANDIDATES_FILE: text} if fitting else {}
    warnings = (
        []
        if scenario.limits.rejection
        else ["The scenario has no rejection mask, so the widest filter wins. Add 'limits: {rejection: ...}'."]
    )
    analysis = run_scenario(
        dataclasses.replace(
            nominal,
            designs=[Design(name, chain) for name, chain in chains.items()],
            texts=files or scenario.texts,
            warnings=scenario.warnings + warnings,
        ),
        workers,
    )
    if fitting:
        lowest = min(fitting, key=lambda found: (int(found.stage["order"]), found.cost)).attempt.name
        finding = (
            f"{len(fitting)} of {len(tried)} families and orders meet the limits; "
            f"{lowest} does so with the lowest order."
        )
    else:
        finding = _why_none(shown[0].attempt, len(tried))
        analysis = dataclasses.replace(analysis, recommendation="No design is recommended.")
    return SearchResult(analysis, [found.attempt for found in tried], [finding], dict(files))


def _why_none(nearest: Attempt, count: int) -> str:
    known = [check for check in nearest.missed if check.margin is not None]
    # Biases are tracked only once the levels fit, so a missed level is what binds.
    binding = [check for check in known if check.limit in _LEVELS] or known
    binding.sort(key=lambda check: check.margin or 0.0)
    titles = list(dict.fromkeys(check.title for check in binding)) or ["gain at the carriers"]
    cause = f"the {' and the '.join(titles)} cannot be met together" if titles[1:] else f"what binds is the {titles[0]}"
    return " ".join(
        [
            f"None of the {count} families and orders meets the limits: {cause}.",
            f"The nearest is {nearest.name}.",
            *(check.sentence() for check in binding[:3]),
            "Relax that limit, or allow higher orders or a higher Q.",
        ]
    )
