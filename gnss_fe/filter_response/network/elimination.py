"""Many sparse systems of one pattern, solved at once: one order of elimination, with an array for each entry."""

import heapq
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gnss_fe import bounds
from gnss_fe.arrays import Complexes

Entry = tuple[int, int]  # row, column

_LEAST_PIVOT = 0.05  # of its column's largest entry, where the order is chosen
_MOST_MULTIPLIER = 1e5  # elsewhere; past it, too many digits cancel
_ROUNDING = 2e-15  # an entry this small beside the terms that made it is zero
_MOST_DENSE = 60  # unknowns, up to which LAPACK is quicker than SuperLU


class SingularError(ValueError):
    def __init__(self, unknown: int) -> None:
        super().__init__(unknown)
        self.unknown = unknown


class TooDenseError(ValueError):
    pass


class _Step(NamedTuple):
    row: int
    column: int
    rows: list[int]  # the others that the pivot's column and row reach
    columns: list[int]


@dataclass(frozen=True)
class Elimination:
    """Of [[A, B], [C, 0]], it leaves −C·A⁻¹·B in the corner. A has `size` rows, and the border two more."""

    size: int
    steps: list[_Step]
    entries: int  # with the fill

    @classmethod
    def planned(cls, size: int, sample: Mapping[Entry, complex]) -> "Elimination":
        """Markowitz's order: the pivots that make the least fill, among those that are large enough in the sample."""
        values, terms = dict(sample), {entry: abs(value) for entry, value in sample.items()}
        in_row: dict[int, set[int]] = {index: set() for index in range(size + 2)}
        in_column: dict[int, set[int]] = {index: set() for index in range(size + 2)}
        for row, column in values:
            in_row[row].add(column)
            in_column[column].add(row)
        left, steps, operations = set(range(size)), [], 0
        while left:
            choices = []
            for column in heapq.nsmallest(6, left, key=lambda column: (len(in_column[column]), column)):
                sizes = {row: abs(values[row, column]) for row in in_column[column] if row < size}
                sizes = {row: each for row, each in sizes.items() if each > _ROUNDING * terms[row, column]}
                if not sizes:
                    raise SingularError(column)
                largest = max(sizes.values())
                choices += [
                    ((len(in_row[row]) - 1) * (len(in_column[column]) - 1), -each / largest, row, column)
                    for row, each in sizes.items()
                    if each >= _LEAST_PIVOT * largest
                ]
            cost, _, row, column = min(choices)
            if (operations := operations + cost) > bounds.CIRCUIT_OPERATIONS:
                raise TooDenseError
            step = _Step(row, column, sorted(in_column[column] - {row}), sorted(in_row[row] - {column}))
            for other in step.rows:
                multiplier = values[other, column] / values[row, column]
                for across in step.columns:
                    term = multiplier * values[row, across]
                    values[other, across] = values.get((other, across), 0) - term
                    terms[other, across] = max(terms.get((other, across), 0), abs(term))
                in_row[other] = in_row[other].union(step.columns) - {column}
            for across in step.columns:
                in_column[across] = in_column[across].union(step.rows) - {row}
            left.remove(column)
            steps.append(step)
        return cls(size, steps, len(values))

    def solve(self, matrix: Mapping[Entry, Any], shape: tuple[int, ...]) -> Complexes:
        """C·A⁻¹·B, of shape (2, 2, *shape). Each entry of the matrix broadcasts to `shape`."""
        values, largest = dict(matrix), np.zeros(shape)
        solved = np.empty((2, 2, *shape), complex)
        with np.errstate(all="ignore"):
            for row, column, rows, columns in self.steps:
                inverse = np.divide(-1, values.pop((row, column)))
                pivot_row = [(across, values.pop((row, across))) for across in columns]
                for other in rows:
                    multiplier = values.pop((other, column)) * inverse
                    if other < self.size:
                        np.maximum(largest, np.abs(multiplier), out=largest)
                    for across, value in pivot_row:
                        term, before = multiplier * value, values.get((other, across))
                        values[other, across] = term if before is None else before + term
        for row, column in np.ndindex(2, 2):
            solved[row, column] = -values.get((self.size + row, self.size + column), 0)
        doubtful = ~((largest < _MOST_MULTIPLIER) & np.isfinite(solved).all(axis=(0, 1)))
        if doubtful.any():
            data = np.stack([np.broadcast_to(value, shape)[doubtful] for value in matrix.values()], axis=1)
            solved[:, :, doubtful] = np.moveaxis(_pivoted(self.size, list(matrix), data.astype(complex)), 0, -1)
        return solved


def _pivoted(size: int, entries: list[Entry], data: Complexes) -> Complexes:
    """C·A⁻¹·B for each row of `data`, with pivots of its own; NaN where A is singular."""
    rows, columns = np.array(entries).T
    solved = np.full((len(data), 2, 2), np.nan, complex)
    for index in np.flatnonzero(np.isfinite(data).all(axis=1)):
        with suppress(np.linalg.LinAlgError, RuntimeError):
            if size <= _MOST_DENSE:
                dense = np.zeros((size + 2, size + 2), complex)
                dense[rows, columns] = data[index]
                solved[index] = dense[size:, :size] @ np.linalg.solve(dense[:size, :size], dense[:size, size:])
            else:
                from scipy.sparse import csc_array, linalg

                whole = csc_array((data[index], (rows.astype(np.intc), columns.astype(np.intc))))
                solved[index] = whole[size:, :size] @ linalg.splu(whole[:size, :size]).solve(
                    whole[:size, size:].toarray()
                )
    return solved
