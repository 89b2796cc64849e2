"""What a tuning found, in sentences and tables."""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from gnss_fe.analysis.production.tolerance import wilson_interval
from gnss_fe.analysis.results import DesignResult
from gnss_fe.findings import Finding
from gnss_fe.formats.text import MemoryFile
from gnss_fe.formatting import amount, capitalized, joined, listed, percent
from gnss_fe.metrics.catalogue import (
    BLOCKING,
    CN0_LOSS,
    DESENSITIZATION,
    LOSS,
    MASKS,
    METRICS,
    NOISE,
    REJECTION,
    YIELD,
    Metric,
)
from gnss_fe.metrics.checks import MISSED, Check, worst
from gnss_fe.report.document import NO_FIGURE, Cell, Row, Table, headline, limits_verdict, table
from gnss_fe.report.wording.checks import stated_limit
from gnss_fe.report.wording.sentences import say
from gnss_fe.studies.tuning.fitting_units import fitted_numbers
from gnss_fe.studies.tuning.study import TuningResult, room_of
from gnss_fe.studies.tuning.variables import range_text
from gnss_fe.studies.tuning.written import TUNED_FILE

_IN_THE_COMMAND = 3
_LITTLE = 0.2  # of the way to a limit
_KEEP_A_FILTER = ((LOSS, CN0_LOSS, NOISE), (REJECTION, BLOCKING, DESENSITIZATION))  # one limit of each
_JUST_MET = 0.01  # of a limit


def figure_of(design: DesignResult, metric: Metric) -> float | None:
    """Its worst, over temperature; of a mask, its margin."""
    return design.margin_db(metric) if metric in MASKS else design.figures.get(metric)


def title_and_unit(metric: Metric) -> tuple[str, str]:
    return (f"{metric.key} margin", "dB") if metric in MASKS else (metric.title, metric.unit)


def findings(found: TuningResult) -> list[str]:
    return [*conclusions(found), *(_files(found) if found.after else ())]


def conclusions(found: TuningResult) -> list[str]:
    if not (after := found.after):
        return list(_where_to_start(found))
    outcome = joined(_outcome(found, after), _held_back(found, after))
    return list(
        filter(None, [outcome, _yield(found, after), _price(found, after), *_on_bounds(found), *_as_a_rover(found)])
    )


def _change(found: TuningResult, after: DesignResult) -> str:
    title, unit = title_and_unit(found.watched)
    figures = [figure_of(design, found.watched) for design in (found.before, after)]
    was, now = (None if figure is None else amount(figure, unit) for figure in figures)
    if now is None or was == now:
        return f"The {title} stays at {now}." if now else ""
    return f"The {title} goes from {was} to {now}." if was else f"The {title} becomes {now}."


def _outcome(found: TuningResult, after: DesignResult) -> str:
    is_unchanged = all(each.before == value for each, value in zip(found.variables, found.values, strict=True))
    scope = f"Of all {found.combinations:,} combinations" if found.combinations > 1 else "Within these bounds"
    if after.meets_limits and is_unchanged:
        return f"{scope}, {found.before.name} has the best values already, and meets every limit."
    if after.meets_limits:
        return joined(f"{after.name} meets every limit.", _change(found, after))
    if not after.passes_all_signals:
        return f"{scope}, no values were found that pass every signal. {say(after.findings.reasons[0])}"
    unmet = [check for check in after.checks if not check.met]
    # The yield follows from the rest, and binds only where it alone is missed.
    metrics = list(dict.fromkeys(check.metric for check in unmet if check.metric is not YIELD)) or [YIELD]
    checks = [worst(unmet, metric) or next(it for it in unmet if it.metric is metric) for metric in metrics]
    missed = say(*(Finding(f"limit-{check.outcome}", check=check) for check in checks))
    binding = [check.metric for check in checks if check.outcome == MISSED]
    if not binding:
        return joined(f"{after.name} meets the limits that can be judged.", _change(found, after), missed)
    if found.meets_the_others and {*binding} <= {found.watched, YIELD}:
        but = "Its yield counts that limit too." if any(it.metric is YIELD for it in unmet) else ""
        own = f"the {title_and_unit(found.watched)[0]} as far as the other limits allow"
        return joined(f"{after.name} takes {own}.", _change(found, after), missed, but)
    titles = listed([f"the {metric.title}" for metric in binding])
    none = f"{scope}, no values were found that meet every limit: what binds is {titles}."
    causes = say(*after.findings.causes) if any(metric.of_link for metric in binding) else ""
    return joined(none, f"The nearest miss is {after.name}.", missed, causes, _barely_moved(found, checks))


def _barely_moved(found: TuningResult, missed: list[Check]) -> str:
    def is_as_far(check: Check) -> bool:
        was = worst(found.before.checks, check.metric)
        return bool(was and was.margin and check.margin and check.margin < (1 - _LITTLE) * was.margin < 0)

    fix = "so it may not be worth what it costs. Given no parameters, 'gnss-fe tune' lists those that matter."
    return f"That is barely nearer than before, {fix}" if all(map(is_as_far, missed)) else ""


def _held_back(found: TuningResult, after: DesignResult) -> str:
    """The limits that a nearest miss, or a figure that is minimized, is pressed against."""
    if after.meets_limits and not found.minimizes:
        return ""
    aside = {YIELD, found.watched, *(check.metric for check in after.checks if not check.met)}
    tight = dict.fromkeys(it.metric for it in after.checks if it.metric not in aside and room_of(it) < _JUST_MET)
    return f"It only just meets the limit on {listed([f'the {it.title}' for it in tight])}." if tight else ""


def _yield(found: TuningResult, after: DesignResult) -> str:
    proof, before = after.production.sample, found.before.production.sample
    if not proof:
        return "That is for the nominal part alone. With tolerances and trials, other values may be better."
    was = f", against {amount(percent(before.yield_over_temperature), '%')} before" if before else ""
    share = amount(percent(proof.yield_over_temperature), "%")
    if not found.is_fitted_to_units:
        return f"Its yield is {share}{was}; the values were chosen on the nominal part."
    if not (units := after.production.units):
        low, high = (100 * each for each in proof.yield_over_temperature_interval_95)
        share += f" ({low:.1f} to {high:.1f} %)"
        return f"On {proof.trials:,} units that it was not fitted to, its yield is {share}{was}."
    held_out = np.delete([row.meets_limits for row in units], fitted_numbers(after.definition))
    if not len(held_out):
        return f"Its yield is {share}{was}. The lot is too small to keep units back, so that is not proved on others."
    low, high = (100 * each for each in wilson_interval(held_out.mean(), len(held_out)))
    return (
        f"Its yield is {share}{was}. It was fitted to every second unit of the lot. Of the remaining {len(held_out)}, "
        f"{held_out.sum()} meet the limits ({low:.0f} to {high:.0f} %)."
    )


def _worsened(found: TuningResult, after: DesignResult) -> list[Metric]:
    """The figures with no limit that were given away: the search heeds none of them."""
    free = {*after.shown, *found.before.shown} - {YIELD, found.watched, *(check.metric for check in after.checks)}

    def is_worse(metric: Metric) -> bool:
        was, now = (design.figures.get(metric) for design in (found.before, after))
        if was is None or now is None:
            return False
        worth_saying = (1.0 if metric.at_least else 0.2) if metric.is_level else max(0.2 * abs(was), 0.03)
        return (was - now if metric.at_least else now - was) > worth_saying

    return [metric for metric in METRICS.values() if metric in free and is_worse(metric)]


def _price(found: TuningResult, after: DesignResult) -> str:
    def change(metric: Metric) -> str:
        was, now = (amount(design.figures[metric] or 0.0, metric.unit) for design in (found.before, after))
        return f"the {metric.title} from {was} to {now}"

    if not (worse := _worsened(found, after)):
        return ""
    keys = listed([f"'{metric.key}'" for metric in worse])
    return f"Figures with no limit got worse: {listed(list(map(change, worse)))}. To stop that, add {keys} to 'limits'."


def bound_reached(found: TuningResult, column: int) -> str | None:
    variable, value = found.variables[column], found.values[column]
    low, high = variable.ends
    if low < value < high or low == high or (variable.is_listed and len(variable.choices) == 2):
        return None
    return "lower" if value == low else "upper"


def _on_bounds(found: TuningResult) -> Iterator[str]:
    ends: dict[bool, list[str]] = {True: [], False: []}
    for column, (variable, value) in enumerate(zip(found.variables, found.values, strict=True)):
        if side := bound_reached(found, column):
            ends[variable.can_widen(value)].append(f"{variable.label} ends on its {side} bound, {variable.show(value)}")
    if ends[True]:
        yield f"Wider bounds may do better: {'; '.join(ends[True])}."
    if ends[False]:
        yield f"No wider bound is possible: {'; '.join(ends[False])}."


def _as_a_rover(found: TuningResult) -> Iterator[str]:
    if found.analysis.scenario.is_reference(found.analysis.designs[0].definition):
        name = found.before.name
        yield f"{name} is the reference, so {name}-tuned is judged as a rover against {name} as it was."


def _files(found: TuningResult) -> Iterator[str]:
    if found.copied:
        yield f"{TUNED_FILE} uses a copy of {listed(found.copied)} with the new values, which is written with it."
    if found.not_copied:
        names = listed(found.not_copied)
        yield f"No line of the netlist gives {names} alone, so that stays under 'values' in {TUNED_FILE}."
    if shared := [each.label for each in found.variables if each.targets[0].stage is None]:
        yield f"In {TUNED_FILE}, the new {listed(shared)} holds for both designs. 'Before' uses the old value."


def _quoted(word: str) -> str:
    """Double quotes serve in every shell, unless it would expand something within them."""
    if re.fullmatch(r"[\w./:=-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def command(found: TuningResult) -> str | None:
    scenario = found.analysis.scenario
    worthwhile = [each for each in found.influences if each.helps] or found.influences
    chosen = [each.variable for each in worthwhile[:_IN_THE_COMMAND]]
    words = ["gnss-fe", "tune", "SCENARIO" if isinstance(scenario.path, MemoryFile) else scenario.path.as_posix()]
    words += ["--design", found.before.name, *(["--minimize", found.watched.key] if found.minimizes else [])]
    words += [word for it in chosen for word in ("--vary", f"{it.label}={range_text(it.quantity, it.low, it.high)}")]
    return " ".join(map(_quoted, words)) if chosen else None


def _where_to_start(found: TuningResult) -> Iterator[str]:
    name = found.before.name
    if not found.influences:
        yield f"No parameter of {name} was found that moves a figure with a limit. 'gnss-fe parameters' lists them all."
    elif found.influences[0].helps:
        yield f"These parameters of {name} matter most. Each was moved alone, by up to 30 %, and the best comes first."
    else:
        yield f"No parameter of {name} gains much alone, so the most sensitive come first. They may gain together."
    allowed = found.analysis.scenario.limits.allowed
    wanted = [f"'{each[0].key}'" for each in _KEEP_A_FILTER if not allowed.keys() & each]
    if found.influences and wanted:
        yield f"Tuning heeds only the limits. Add {listed(wanted)} to 'limits', or it may spoil the filter."


def influence_table(found: TuningResult) -> Table:
    title, unit = title_and_unit(found.watched)

    def known(value: float, own_unit: str) -> Cell:
        return headline(float(value) if np.isfinite(value) else None, own_unit)

    has_units = any(np.isfinite(each.failing) for each in found.influences)
    rows: list[Row] = [
        {
            "Parameter": each.variable.label,
            "Now": each.variable.show(each.variable.before),
            "Best alone": each.variable.show(each.best),
            (f"{capitalized(title)} there", unit): known(each.figure, unit),
            ("Yield there", "%"): known(100 - 100 * each.failing, "%") if has_units else None,
            ("Sensitivity", unit): known(each.sensitivity, unit),
        }
        for each in found.influences
    ]
    return table(rows, f"The sensitivity is how far the {title} moves when a value changes by 1 %, or an order by 1.")


def values_table(found: TuningResult) -> Table:
    rows: list[Row] = [
        {
            "Parameter": variable.label,
            "Before": variable.show(variable.before),
            "After": Cell(variable.show(value), tone="doubt" if bound_reached(found, column) else "good"),
            "Bounds": range_text(variable.quantity, variable.low, variable.high),
        }
        for column, (variable, value) in enumerate(zip(found.variables, found.values, strict=True))
    ]
    return table(rows)


def figures_table(found: TuningResult, after: DesignResult) -> Table:
    """Each figure that has a limit, that was minimized or that got worse, at its worst."""
    designs = {"Before": found.before, "After": after}
    judged = {
        *_worsened(found, after),
        found.watched,
        *(check.metric for check in after.checks),
        *([YIELD] if after.production.sample else []),
    }

    def row(metric: Metric) -> Row:
        title, unit = title_and_unit(metric)
        cells: dict[str | tuple[str, str], Cell] = {}
        for column, design in designs.items():
            is_met = all(check.met for check in design.checks if check.metric is metric)
            cell = headline(figure_of(design, metric), unit)
            cells[column] = Cell(cell.text, cell.sort, tone="" if is_met else "bad")
        check = next((check for check in after.checks if check.metric is metric), None)
        limit = "0 dB" if metric in MASKS else stated_limit(check) if check else ""
        side = "≥" if metric.at_least else "≤"
        return {
            "Figure": joined(capitalized(title), unit, by=", "),
            **cells,
            "Limit": f"{side} {limit}" if limit else NO_FIGURE,
        }

    verdicts: Row = {column: limits_verdict(it.meets_limits, it.is_unproven) for column, it in designs.items()}
    return table([*(row(each) for each in METRICS.values() if each in judged), {"Figure": "Every limit", **verdicts}])
