"""What to change, with the figure before and after."""

from collections.abc import Iterator

from gnss_fe.analysis.results import DesignResult
from gnss_fe.analysis.rows import MonteCarloResult, Tightening
from gnss_fe.formatting import amount, joined, percent
from gnss_fe.metrics.catalogue import METRICS, SPREAD
from gnss_fe.metrics.checks import worst
from gnss_fe.report.document import Row, Table, figures, headline, number, table
from gnss_fe.report.sections.ranked_designs import RankedDesigns

_WORTH_SAYING = 0.005  # of the units
_MOST_NAMED = 2


def _share(share: float) -> str:
    return amount(percent(share), "%")


def _tolerance(design: DesignResult, row: Tightening) -> str:
    return joined(row.design != design.name and f"{row.design}'s", row.tolerance)


def _halved(row: Tightening) -> str:
    return f"{row.halved_hz / 1e6:.4g} MHz" if row.halved_hz else row.halved or ""


def _tighten(design: DesignResult, carlo: MonteCarloResult) -> str | None:
    if not carlo.tighten:
        return None
    best, *others = carlo.tighten[:_MOST_NAMED]
    to = f", to {_halved(best)}" if best.halved else ""
    change = f"from {_share(carlo.yield_over_temperature)} to {_share(best.yield_if_halved)}"
    rest = "".join(f"; halving {_tolerance(design, row)} gives {_share(row.yield_if_halved)}" for row in others)
    return f"Tighten {_tolerance(design, best)} by half{to}: the yield goes {change}{rest}."


def _center(design: DesignResult, carlo: MonteCarloResult) -> str | None:
    if not (move := carlo.center):
        return None
    stage = move.parameter.rpartition(".")[0]
    how = (
        f"{move.parameter} at {move.value}" if move.value else f"{stage}'s frequencies moved by {move.shift_ppm:+} ppm"
    )
    lead = "Or centre it" if carlo.tighten else "Centre it"
    lead = lead if design.passes_as_nominal else "The nominal part fails, so centre it first"
    change = f"from {_share(carlo.yield_over_temperature)} to {_share(move.yield_if_moved)}"
    return f"{lead}: with {how}, the yield goes {change}."


def yield_sentence(design: DesignResult) -> str | None:
    carlo = design.sample
    if not carlo or carlo.yield_over_temperature > 1 - _WORTH_SAYING:
        return None
    lost = [
        f"the {METRICS[row.limit].title} in {_share(row.share)}" for row in carlo.losses if row.share >= _WORTH_SAYING
    ]
    fixes = joined(_tighten(design, carlo), _center(design, carlo))
    # Where the nominal part fails and no move helps, its own reasons say it all.
    is_news = lost and (fixes or design.passes_as_nominal)
    return joined(is_news and f"It fails on {' and on '.join(lost[:_MOST_NAMED])} of its units.", fixes) or None


def blame_sentence(design: DesignResult) -> str | None:
    """An isolator comes first where it would do, as it changes no part."""
    check, rows = worst(design.checks, SPREAD), design.tables.blame
    if not (check and check.value):
        return None
    ideal = [(row.spread_if_ideal_m, row.stage) for row in rows if row.spread_if_ideal_m is not None]
    isolated = [(row.spread_if_isolated_m, row.stage) for row in rows if row.spread_if_isolated_m is not None]
    (ideal_m, culprit), (isolated_m, end) = (
        min(each, key=_left, default=(check.value, "")) for each in (ideal, isolated)
    )
    of_signal = f" of {check.subject}" if sum(each.metric is SPREAD for each in design.checks) > 1 else ""
    spread, change = f"the spread{of_signal}", f"from {amount(check.value, 'm')} to"
    if (isolated_m <= check.allowed and isolated_m < 0.9 * check.value) or isolated_m < check.value / 2:
        effect = f"{spread} goes {change} {amount(isolated_m, 'm')}"
        return f"Blame the mismatch: with isolators on both sides of {end}, {effect}."
    if ideal_m > 0.9 * check.value:
        return None
    rest = (
        f" Isolators do best on both sides of {end}, where they would leave {amount(isolated_m, 'm')}."
        if isolated_m < 0.9 * check.value
        else ""
    )
    return f"Blame {culprit}: if its delay were flat, {spread} would go {change} {amount(ideal_m, 'm')}.{rest}"


def _left(trial: tuple[float, str]) -> float:
    return round(trial[0], 3)


def tables(ranked: RankedDesigns) -> Iterator[Table]:
    rows: list[Row] = [
        {
            "Design": ranked.name(design),
            "Signal": row.signal,
            "Stage": row.stage,
            ("As it is", "m"): number(design.spread_m, "m"),
            **figures(row, spread_if_ideal_m="Made ideal", spread_if_isolated_m="Isolated"),
        }
        for design in ranked
        for row in design.tables.blame
    ]
    caption = (
        "The worst spread that is left when one stage is changed. An ideal stage keeps its magnitude, and has a flat "
        "delay and no reflections. An isolated one has isolators on both sides."
    )
    yield table(rows, caption)
    sampled = [(design, design.sample) for design in ranked if design.sample]
    rows = [
        {
            "Design": ranked.name(design),
            "Limit": METRICS[row.limit].title,
            ("Units that miss it", "%"): headline(percent(row.share), "%"),
        }
        for design, carlo in sampled
        for row in carlo.losses
        if row.share
    ]
    yield table(rows, "The share of units that miss each limit. One unit may miss several limits.")
    rows = [
        {
            "Design": ranked.name(design),
            "Tolerance": _tolerance(design, row),
            "Halved": _halved(row),
            ("Yield now", "%"): headline(percent(carlo.yield_over_temperature), "%"),
            ("Yield if halved", "%"): headline(percent(row.yield_if_halved), "%"),
        }
        for design, carlo in sampled
        for row in carlo.tighten
    ]
    yield table(rows, "Halving any one of these tolerances raises the yield. Each was tried on the same units.")
