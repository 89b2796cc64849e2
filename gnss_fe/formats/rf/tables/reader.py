"""From a table's columns to a trace, which is then checked for what a wrong column or unit would do."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gnss_fe.arrays import Floats, Numbers
from gnss_fe.errors import error_at, quote
from gnss_fe.filter_response.measured.fitting import is_uneven, scatter
from gnss_fe.filter_response.measured.trace import Trace
from gnss_fe.filter_response.measured.trace_quality import against_minimum_phase, has_wandering_phase
from gnss_fe.filter_response.response import DB_PER_NEPER
from gnss_fe.formats.rf.frequency_axis import in_order, unrounded
from gnss_fe.formats.rf.measurement import Measurement, TraceOptions, choose_run, trace_of
from gnss_fe.formats.rf.tables.curves import Block, read_blocks
from gnss_fe.formats.rf.tables.transmission import LEVELS, PHASES, Series, Transmission
from gnss_fe.formats.text import read_text
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

_MOST_GAIN_DB = 200.0
_LONGEST_DELAY_S = 1e-3
_LINE_WIDTH = 0.05  # of a curve's range: two passes over one printed line differ by less
_DOUBTFUL_SCATTER_S = 0.2e-9


def from_table(path: Path, blocks: list[Block], options: TraceOptions) -> Measurement:
    if options.ports and len(options.ports[0] + options.ports[1]) > 2:
        raise error_at(path, None, "is a table, and a balanced pair of ports needs a Touchstone file.")
    if options.termination_ohm:
        raise error_at(path, None, "is a table of the transmission alone, so it cannot be terminated. Remove the key.")
    table = Transmission(path, blocks, options.s_parameter, options.columns, options.units)
    if options.phase_file is None:
        runs = table.read([LEVELS] if options.minimum_phase and _has_level(table) else None)
    else:
        own = list(read_blocks(options.phase_file, read_text(options.phase_file)))
        phase = Transmission(options.phase_file, own, options.s_parameter, options.columns, options.units)
        runs = table.read([LEVELS]) | phase.read([PHASES])
        table.notes += [f"{note}, of {options.phase_file.name}" for note in phase.notes[1:]]
        table.warnings += [f"has its phase in {options.phase_file.name}, which {each}" for each in phase.warnings]
    if options.run is None and _is_digitised(table, runs):
        runs = {quantity: _as_one_curve(table, quantity, own) for quantity, own in runs.items()}
    measurement = _measurement(table, _one_run(table, runs, options.run), options.minimum_phase)
    if not options.minimum_phase:
        table.warnings += _misread(measurement.trace)
    if options.columns and not options.minimum_phase and has_wandering_phase(measurement.trace):
        table.warnings.append("has a phase that rises as well as falls, as no transmission's does. Check the columns.")
    table.notes[:], table.warnings[:] = dict.fromkeys(table.notes), dict.fromkeys(table.warnings)
    return measurement


def _is_digitised(table: Transmission, quantities: Iterable[str]) -> bool:
    has_its_labels = any("digitised" in column.words for block in table.blocks for column in block.columns)
    return has_its_labels or set(quantities) == {"group_delay"}


def _as_one_curve(table: Transmission, quantity: str, runs: list[Series]) -> list[Series]:
    """A digitiser may find several points in one column of pixels, and a person may go over a curve twice."""
    first, *others = runs
    if not others or quantity not in (*LEVELS, "group_delay") or any(each.run != first.run for each in others):
        return runs
    order = np.argsort(first.frequency_hz)
    for each in others:
        apart = each.values - np.interp(each.frequency_hz, first.frequency_hz[order], first.values[order])
        if np.percentile(np.abs(apart), 75) > _LINE_WIDTH * np.ptp(first.values):
            return runs
    table.warnings.append(
        f"goes over its {quantity.replace('_', ' ')} {len(runs)} times, closely enough to be taken as one curve. "
        "If they are different curves, choose one with 'run: 1'."
    )
    frequency_hz, values = (
        np.concatenate(part) for part in zip(*((e.frequency_hz, e.values) for e in runs), strict=True)
    )
    return [Series(frequency_hz, values, first.run)]


def _tell_scatter(table: Transmission, frequency_hz: Floats, delay_s: Floats) -> None:
    """Once it is integrated into a phase, a delay's noise no longer shows as noise."""
    scatter_s = scatter(frequency_hz, delay_s)
    if scatter_s > _DOUBTFUL_SCATTER_S:
        table.warnings.append(
            f"has a group delay that scatters by {1e9 * scatter_s:.2g} ns (1σ) from point to point, which can put "
            f"{SPEED_OF_LIGHT_M_S * scatter_s:.2g} m on a bias. Take more points, from a larger picture."
        )


def _has_level(table: Transmission) -> bool:
    quantities = {column.quantity for block in table.blocks for column in block.columns} | set(table.named)
    return bool(quantities & set(LEVELS)) and "real" not in table.named


def _one_run(table: Transmission, runs: dict[str, list[Series]], wanted: str | None) -> dict[str, Series]:
    first = max(runs.values(), key=len)
    index = choose_run(table.path, [each.run for each in first], wanted, table.notes)
    label, chosen = first[index].run, {}
    for quantity, own in runs.items():
        same = [each for each in own if each.run == label]
        in_step = len(own) == len(first) and (own[index].run == label or not (label and own[index].run))
        if not (in_step or (label and len(same) == 1)):
            found = (
                f"{quote(label)}, only for {quote(own[0].run)}"
                if label and own[0].run
                else f"each of its {len(first)} runs"
            )
            raise error_at(
                table.path, None, f"has no {quantity} for {found}. Export them together, or name the 'columns'."
            )
        chosen[quantity] = own[index] if in_step else same[0]
    return chosen


def _misread(trace: Trace) -> list[str]:
    fit = against_minimum_phase(trace)
    if fit and fit.scale < -0.5 and fit.misfit < 1.4 * (1 - fit.scale):
        return [
            "has a phase that bends the opposite way to what its magnitude implies. Check the sign of the phase, and "
            "whether the magnitude is a loss; if so, name it with 'columns: {loss: ...}'."
        ]
    if fit and (fit.misfit > 15 or 0 < fit.scale < 0.05 > abs(fit.misfit - 1)):
        how = "more" if fit.misfit > 15 else "less"
        return [f"has a phase that bends far {how} than its magnitude implies. Check the columns and their units."]
    return []


def _measurement(table: Transmission, series: dict[str, Series], minimum_phase: bool) -> Measurement:
    from scipy.interpolate import CubicSpline, PchipInterpolator

    path, warnings, notes = table.path, table.warnings, table.notes
    axes_hz = {quantity: each.frequency_hz for quantity, each in series.items()}

    is_digitised = _is_digitised(table, series)

    def restore(quantity: str, values: Numbers) -> None:
        printed_hz = axes_hz[quantity]
        true_hz = unrounded(printed_hz, values, notes, warnings)
        axes_hz.update({each: true_hz for each, own_hz in axes_hz.items() if np.array_equal(own_hz, printed_hz)})

    def ordered(quantity: str, values: Numbers) -> tuple[Floats, Numbers]:
        # Points that were read off a plot differ wherever they repeat.
        return in_order(path, axes_hz[quantity], values, [] if is_digitised else warnings)

    if "real" in series and "imaginary" in series:
        if not np.array_equal(axes_hz["real"], axes_hz["imaginary"]):
            message = "has its real and imaginary parts at different frequencies. Export them together."
            raise error_at(path, None, message)
        gain = series["real"].values + 1j * series["imaginary"].values
        restore("real", gain)
        return Measurement(trace_of(path, *ordered("real", gain)), warnings, notes=notes)
    if "phase" in series:
        restore("phase", np.exp(1j * series["phase"].values))

    kind = next((quantity for quantity in LEVELS if quantity in series), None)
    if is_flat := kind is None and "group_delay" in series and not minimum_phase:
        kind, axes_hz["magnitude"] = "magnitude", axes_hz["group_delay"]
        series["magnitude"] = Series(axes_hz["magnitude"], np.zeros(len(axes_hz["magnitude"])), "")
        warnings.append(
            "holds a group delay alone, so its magnitude was taken as flat. That leaves its loss and rejection "
            "unknown, and its biases less sure near a band's edge. Add the curve of its loss."
        )
    if kind is None:
        fix = table.advice("Export it too, or name its column with 'columns: {magnitude: ...}'.")
        raise error_at(path, None, f"has no magnitude. {fix}")
    level_hz, level_db = ordered(kind, series[kind].values)
    if kind == "loss" and np.median(level_db) > 0:  # datasheets print a loss with either sign
        level_db = -level_db
    if level_db.max() > _MOST_GAIN_DB or level_db.max() < -_MOST_GAIN_DB:
        raise error_at(
            path, None, f"peaks at {level_db.max():g} dB. Check which column is the magnitude, and its unit."
        )

    if minimum_phase:
        phase_hz, phase_rad = level_hz, np.zeros_like(level_hz)
    elif "phase" in series:
        phase_hz, phasors = ordered("phase", np.exp(1j * series["phase"].values))
        phase_rad = np.unwrap(np.angle(phasors))
        if np.ptp(series["phase"].values) > 4 * np.pi and len(phase_hz) == len(series["phase"].values):
            # The file is unwrapped already, which holds even where a step turns by over 180°.
            stated_rad = ordered("phase", series["phase"].values)[1]
            phase_rad = stated_rad if np.all(np.diff(stated_rad) < np.pi) else phase_rad
    elif "group_delay" in series:
        phase_hz, delay_s = ordered("group_delay", series["group_delay"].values)
        if np.median(np.abs(delay_s)) > _LONGEST_DELAY_S:
            fix = table.advice("Give its true unit, as in 'units: {group_delay: ns}'.")
            raise error_at(
                path, None, f"has a group delay of {np.median(delay_s):.3g} s, which no front end has. {fix}"
            )
        if is_digitised:
            _tell_scatter(table, phase_hz, delay_s)
        # Through points that were clicked, a cubic spline would swing wide wherever two lie close.
        curve = PchipInterpolator if is_uneven(phase_hz) else CubicSpline
        phase_rad = -2 * np.pi * curve(phase_hz, delay_s).antiderivative()(phase_hz)
    else:
        fix = "Export or name one in 'columns'; or, for a minimum-phase filter, give 'phase: minimum' in a scenario."
        raise error_at(
            path, None, f"has a magnitude but no phase or group delay of the transmission. {table.advice(fix)}"
        )

    shared = (phase_hz >= level_hz[0]) & (phase_hz <= level_hz[-1])
    if shared.sum() < 2:
        raise error_at(path, None, "has its magnitude and its phase over different spans. Export them together.")
    level_np = PchipInterpolator(level_hz, np.maximum(level_db, -300) / DB_PER_NEPER)(phase_hz[shared])
    return Measurement(
        Trace(phase_hz[shared], level_np, phase_rad[shared]),
        warnings,
        was_wrapped="phase" in series,
        notes=notes,
        has_magnitude=not is_flat,
    )
