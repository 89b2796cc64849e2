"""What a table's numbers say that its columns are. It makes advice and checks, and is never taken silently."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise, permutations

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.filter_response.measured.trace import Trace
from gnss_fe.filter_response.measured.trace_quality import against_minimum_phase
from gnss_fe.filter_response.response import DB_PER_NEPER
from gnss_fe.formats.rf.tables.columns import OTHER, UNITS, Block, DataColumn, units_key

# A bare frequency this large can only be in hertz.
LEAST_BARE_HZ = 100_000

_CARRIERS_HZ = np.array([1602e6, 1575.42e6, 1246e6, 1227.6e6, 1176.45e6])
_MOST_COLUMNS = 8
_MOST_POINTS = 2_000


@dataclass(frozen=True)
class Layout:
    columns: dict[str, int]  # by quantity, from 0
    units: dict[str, str]

    def __str__(self) -> str:
        columns = ", ".join(f"{quantity}: {index + 1}" for quantity, index in self.columns.items())
        return f"'columns: {{{columns}}}' and {units_key(self.units)}"


def evident_unit(quantity: str, values: Floats) -> str | None:
    """The unit that the values leave as the only one."""
    jumps = np.abs(np.diff(values))
    if quantity == "frequency" and values.max() >= LEAST_BARE_HZ:
        return "hz"
    if quantity == "phase" and len(jumps):  # it wraps by a whole turn
        if np.abs(values).max() <= 360 and jumps.max() > 270:
            return "deg"
        if np.abs(values).max() <= 2 * np.pi + 1e-3 and jumps.max() > 5.5 and np.median(jumps) < 1:
            return "rad"
    return "db" if quantity == "loss" or (quantity == "magnitude" and np.mean(values < 0) > 0.5) else None


def gnss_frequency_unit(values: Floats) -> str | None:
    """The one unit, if there is just one, in which the trace reaches a GNSS carrier."""
    spans_hz = {unit: size * np.array([values.min(), values.max()]) for unit, size in UNITS["frequency"].items()}
    units = [
        unit
        for unit, (low, high) in spans_hz.items()
        if high < 2e11 and np.any((low < _CARRIERS_HZ) & (high > _CARRIERS_HZ))
    ]
    return units[0] if len(units) == 1 else None


def _levels_np(column: DataColumn, values: Floats) -> Iterator[tuple[str, str, Floats]]:
    if column.quantity in (None, "magnitude"):
        for unit in [stated] if (stated := column.unit("magnitude")) else UNITS["magnitude"]:
            if unit == "db" and values.max() < 100:
                yield "magnitude", unit, values / DB_PER_NEPER
            elif unit == "linear" and values.min() > 0:
                yield "magnitude", unit, np.log(values)
    if column.quantity in (None, "loss") and (column.quantity or values.min() > 0):
        yield "loss", "db", -np.abs(values) / DB_PER_NEPER


def _phases_rad(column: DataColumn, values: Floats, frequency_hz: Floats) -> Iterator[tuple[str, str, Floats]]:
    if column.quantity in (None, "phase"):
        known = column.unit("phase") or evident_unit("phase", values)
        for unit in [known] if known else UNITS["phase"]:
            yield "phase", unit, np.unwrap(values * UNITS["phase"][unit])
    if column.quantity == "group_delay" or (column.quantity is None and values.min() > 0):
        turns = np.append(0, np.cumsum(np.diff(frequency_hz) * (values[1:] + values[:-1]) / 2))
        for unit in [stated] if (stated := column.unit("group_delay")) else ("ps", "ns", "us", "s"):
            if 1e-10 < np.median(values) * UNITS["group_delay"][unit] < 1e-5:
                yield "group_delay", unit, -2 * np.pi * turns * UNITS["group_delay"][unit]


def _candidates(columns: dict[DataColumn, Floats], frequency_hz: Floats) -> Iterator[tuple[Layout, Trace]]:
    for first, second in permutations(columns, 2):
        for kind, level_unit, level_np in _levels_np(first, columns[first]):
            for turn, turn_unit, phase_rad in _phases_rad(second, columns[second], frequency_hz):
                units = {"magnitude": level_unit} if kind == "magnitude" else {}
                reading = Layout({kind: first.index, turn: second.index}, units | {turn: turn_unit})
                yield reading, Trace(frequency_hz, level_np, phase_rad)
    for first, second in pairwise(columns):
        if first.quantity in (None, "real") and second.quantity in (None, "imaginary"):
            trace = Trace.of_gain(frequency_hz, columns[first] + 1j * columns[second])
            yield Layout({"real": first.index, "imaginary": second.index}, {}), trace


def _passes_a_carrier(trace: Trace) -> bool:
    """A reflection dips where the signals are."""
    level_np = np.interp(_CARRIERS_HZ, trace.frequency_hz, trace.level_np, left=np.nan, right=np.nan)
    return bool(np.isnan(level_np).all() or np.nanmax(level_np) > trace.level_np.max() - 8 / DB_PER_NEPER)


def _best_fit(columns: dict[DataColumn, Floats], frequency_hz: Floats) -> Layout | None:
    """None unless one reading fits well, and clearly better than the next."""
    misfits = [
        (fit.misfit, reading)
        for reading, trace in _candidates(columns, frequency_hz)
        if _passes_a_carrier(trace) and (fit := against_minimum_phase(trace))
    ]
    misfits.sort(key=lambda pair: pair[0])
    if not misfits or misfits[0][0] > 0.5 or (len(misfits) > 1 and misfits[1][0] < 1.5 * misfits[0][0]):
        return None
    return misfits[0][1]


def _frequency_column(columns: dict[DataColumn, Floats]) -> DataColumn | None:
    named = (each for each in columns if each.quantity == "frequency")
    evident = (each for each, values in columns.items() if gnss_frequency_unit(values) and values[0] > 1e-3)
    return next(chain(named, evident), None)


def likely_reading(block: Block, frequency_unit: str | None = None) -> Layout | None:
    """The one reading under which the phase is plainly that of the magnitude, as in any minimum-phase filter."""
    every = zip(block.columns, block.values, strict=True)
    usable = {each: values for each, values in every if each.of != OTHER and np.all(np.abs(values) < 1e30)}
    if (axis := _frequency_column(usable)) is None:
        return None
    frequency, rows = np.unique(usable[axis], return_index=True)
    rows = rows[frequency > 0][:: 1 + len(rows) // _MOST_POINTS]
    if len(rows) < 16:
        return None
    frequency = usable.pop(axis)[rows]
    stated = frequency_unit or axis.unit("frequency")
    if not (unit := stated or evident_unit("frequency", frequency) or gnss_frequency_unit(frequency)):
        return None
    others = [each for each in usable if each.quantity != "frequency" and (each.is_inferred or not each.is_reflection)]
    columns = {each: usable[each][rows] for each in others[:_MOST_COLUMNS] if np.ptp(usable[each]) > 0}
    best = _best_fit(columns, frequency * UNITS["frequency"][unit])
    return Layout({"frequency": axis.index} | best.columns, {"frequency": unit} | best.units) if best else None


def described(block: Block) -> str:
    """Each column, for a user who must name them."""
    texts = []
    for column, values in zip(block.columns[:_MOST_COLUMNS], block.values, strict=False):
        if column.quantity == "frequency" and column is not block.axes[0]:
            texts.append(f"{column.title} is a frequency again")
        elif np.isfinite(values).any():
            texts.append(f"{column.title} runs from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}")
    return "; ".join(texts)
