"""A table's columns as curves over frequency, each with what the file says of it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.errors import error_at
from gnss_fe.formats.delimited import is_comment, parse_tables
from gnss_fe.formats.rf.tables.headers import DataColumn, read_header, run_label


@dataclass(frozen=True, eq=False)
class Block:
    """Columns of numbers as the file has them; NaN where a cell holds none."""

    columns: list[DataColumn]
    values: Floats  # (columns, rows)
    lines: Integers
    run: str = ""  # the parameters' values

    @property
    def axes(self) -> list[DataColumn]:
        return [column for column in self.columns if column.quantity == "frequency"]

    def axis_of(self, column: DataColumn) -> DataColumn:
        before = [axis for axis in self.axes if axis.index < column.index]
        return (before[::-1] or self.axes or self.columns)[0]

    def rows(self, axis: DataColumn) -> int:
        """Curves that were read off a datasheet stand side by side, each as long as it happens to be."""
        filled = np.flatnonzero(np.isfinite(self.values[axis.index]))
        return int(filled[-1]) + 1 if len(self.axes) > 1 and len(filled) else self.values.shape[1]

    def numbers(self, path: Path, column: DataColumn, rows: int) -> Floats:
        values = self.values[column.index, :rows]
        if len(bad := np.flatnonzero(~(np.abs(values) < 1e100))):
            message = f"column {column.index + 1} holds no number. Correct or remove the row."
            raise error_at(path, int(self.lines[bad[0]]), message)
        return values

    def label(self, rows: Integers) -> str:
        """A run's parameters: those above the table, and the columns that are constant in it but not throughout."""
        varied = [
            f"{column.name or column.title}={own[0]:g}"
            for column, whole in zip(self.columns, self.values, strict=True)
            if np.ptp(own := whole[rows]) == 0 != np.ptp(whole)
        ]
        return ", ".join(filter(None, [self.run, *varied]))


def _is_in_step(values: Floats, frequency: Floats) -> bool:
    """Whether they are the same frequencies, in whatever unit."""
    return any(np.allclose(values, frequency * 1e3**power, rtol=1e-9, atol=0) for power in range(-3, 4))


def _with_evidence(columns: list[DataColumn], values: Floats) -> list[DataColumn]:
    """What the values, and the neighbours, add to each label."""
    found: list[DataColumn] = []
    for column, own in zip(columns, values, strict=True):
        first = next((each for each in found if each.quantity == "frequency"), found[0] if found else None)
        if first and len(own) > 2 and np.ptp(own) > 0 and _is_in_step(own, values[first.index]):
            found[first.index] = replace(first, quantity="frequency")
            column = replace(column, quantity="frequency", is_named=True)  # ngspice repeats it before each vector
        elif column.quantity == "phase" and not column.of:
            # It goes with the level before it.
            level = next((each for each in reversed(found) if each.of or each.quantity in ("magnitude", "loss")), None)
            if level and level.of:
                column = replace(column, of=level.of, is_inferred=True)
        found.append(column)
    return found


def read_blocks(path: Path, text: str) -> list[Block]:
    blocks: list[Block] = []
    columns: list[DataColumn] = []
    for table in parse_tables(path, text):
        own, run = read_header(table), run_label(table)
        if blocks and not any(column.quantity == "frequency" or column.of for column in own):  # no header of its own
            prose = [line for line in table.preamble if not is_comment(line)]
            if not run and not all(line.strip().lower().startswith(("begin", "end")) for line in prose):
                raise error_at(path, table.lines[0] - 1, "text interrupts the table. Correct or remove the line.")
            own, run = columns[: table.width] + own[len(columns) :], run or blocks[-1].run
        columns = own
        values = np.array([[row[n] if n < len(row) else np.nan for row in table.rows] for n in range(table.width)])
        blocks.append(Block(_with_evidence(columns, values), values, np.array(table.lines), run))
    return blocks
