"""Rows of values as designs, gathered into as few batches as will hold them.

A candidate is the design with its values typed in, and so checked like a user's. Those that differ only in what can be
a column share a batch. The values of a board's parts, or of a matrix, cannot be wrong together, and need no typing.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gnss_fe.analysis.production.draws import Place
from gnss_fe.arrays import Flags, Floats, Integers
from gnss_fe.errors import InputError
from gnss_fe.filter_response.survey import GNSS_BANDS
from gnss_fe.metrics.catalogue import ASYMMETRY
from gnss_fe.scenario.design import Design, ValueTable
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import Target, by_target
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.scenario.stages.coupled import COUPLING, TUNING
from gnss_fe.scenario.stages.synthesized import FilterStage
from gnss_fe.studies.tuning.followers import is_dot_param
from gnss_fe.studies.tuning.variables import Variable

_SAME = 1e-7  # of a gain


@dataclass(frozen=True)
class Batch:
    """Candidates, as columns for one of them."""

    rows: Integers
    scenario: Scenario  # with that design alone
    values: dict[Place, Floats]  # one for each row
    sigmas: dict[Place, Floats]  # their tolerances, which may follow their values

    @property
    def design(self) -> Design:
        return self.scenario.designs[0]

    @property
    def table(self) -> ValueTable:
        return {place: values[:, None] for place, values in self.values.items()}

    def only(self, kept: Flags | Integers | slice) -> "Batch":
        values, sigmas = ({place: own[kept] for place, own in each.items()} for each in (self.values, self.sigmas))
        return Batch(self.rows[kept], self.scenario, values, sigmas)


@dataclass
class Candidates:
    scenario: Scenario
    design: Design
    variables: Sequence[Variable]
    refusal: InputError | None = None  # of the first that made no design

    def values(self, row: Sequence[float] | Floats, columns: Sequence[int] | None = None) -> dict[Target, float]:
        own = range(len(row)) if columns is None else columns
        return by_target([(list(self.variables[column].targets), float(row[column])) for column in own])

    def typed(self, row: Sequence[float] | Floats, columns: Sequence[int] | None = None) -> Scenario:
        """With these values, or some of them. Raises InputError if they make no design."""
        return self.scenario.variant(self.design, self.values(row, columns))

    def _at_ends(self, column: int) -> Batch | None:
        """At its two bounds, if they give designs that one batch can hold."""
        try:
            typed = [self.typed([value] * len(self.variables), [column]) for value in self.variables[column].ends]
        except InputError:
            return None
        found = _stacked(dict(enumerate(typed)))
        return found if _is_true_to(found, typed).all() else None

    def _as_parts(self, column: int) -> Batch | None:
        """At its two bounds, if all it does is to be the value of a board's parts or of a matrix's entry."""
        variable = self.variables[column]
        target, *others = variable.targets
        if others or target.stage is None or target.parameter.value is None or column in self.structural:
            return None
        stage = self.design.stages[target.stage]
        is_a_part = stage.is_two_port and not isinstance(stage, FilterStage)
        if not (is_a_part or target.parameter.group in (TUNING, COUPLING)) or not (found := self._at_ends(column)):
            return None
        is_as_given = found.values and np.allclose(list(found.values.values()), variable.ends, rtol=1e-9, atol=0)
        # A tolerance that is a share of the value turns round where that passes zero.
        turns = variable.low < 0 < variable.high and np.any(list(found.sigmas.values()))
        return found if is_as_given and not turns else None

    @cached_property
    def _direct(self) -> dict[int, Batch]:
        """By column, the variables that need not be typed. A .param comes before the elements, which overrule it."""
        firsts = {column: each.targets[0] for column, each in enumerate(self.variables)}
        columns = sorted(firsts, key=lambda column: not is_dot_param(firsts[column]))
        found = {column: ends for column in columns if (ends := self._as_parts(column))}
        typed = [firsts[column] for column in columns if column not in found]

        def is_apart(own: Target) -> bool:
            """What is typed may bear on the rest of its stage."""
            return all(is_dot_param(each) and not is_dot_param(own) for each in typed if each.stage == own.stage)

        return {column: ends for column, ends in found.items() if is_apart(firsts[column])}

    @cached_property
    def structural(self) -> list[int]:
        """The columns that no batch can hold, such as an order or the receiver's spacing."""
        if ASYMMETRY in self.scenario.limits.allowed:  # it is of each one's own passbands
            return list(range(len(self.variables)))

        def is_structural(column: int) -> bool:
            target = self.variables[column].targets[0]
            if is_dot_param(target):  # it may give more than elements' values, such as an Rser
                return not self._at_ends(column)
            return target.stage is None or target.parameter.is_fixed

        return list(filter(is_structural, range(len(self.variables))))

    @property
    def typed_columns(self) -> list[int]:
        return [column for column in range(len(self.variables)) if column not in self._direct]

    def batches(self, rows: Floats) -> Iterator[Batch]:
        """Rows that make no design are in none."""
        columns = self.typed_columns
        firsts, which = np.unique(rows[:, columns], axis=0, return_index=True, return_inverse=True)[1:]
        groups: dict[Hashable, dict[int, Scenario]] = {}
        for number, row in enumerate(rows[firsts]):
            try:
                typed = self.typed(row, columns)
            except InputError as error:
                self.refusal = self.refusal or error
                continue
            kinds = (stage.amplifies for stage in typed.designs[0].stages)
            groups.setdefault((*row[self.structural], *kinds), {})[number] = typed
        for group in groups.values():
            stacked = _stacked(group)
            is_true = _is_true_to(stacked, list(group.values()))
            for batch in [stacked.only(is_true), *(_stacked({n: group[n]}) for n in stacked.rows[~is_true])]:
                if len(batch.rows):
                    yield self._with_direct(batch, rows, which.ravel())

    def _with_direct(self, typed: Batch, rows: Floats, which: Integers) -> Batch:
        """A batch of typed designs, with a row for each candidate that has one of them."""
        own = np.flatnonzero(np.isin(which, typed.rows))
        batch = replace(typed.only(np.searchsorted(typed.rows, which[own])), rows=own)
        for column, ends in self._direct.items():
            for place, bounds in ends.values.items():
                batch.values[place] = rows[own, column]
                batch.sigmas[place] = np.interp(rows[own, column], bounds, ends.sigmas[place])
        return batch


def _stacked(group: dict[int, Scenario]) -> Batch:
    """Columns of the parameters in which they differ."""
    designs = [scenario.designs[0] for scenario in group.values()]
    values, sigmas = {}, {}
    for number, stage in enumerate(designs[0].stages):
        for key, first in stage.parameters.items() if designs[-1].stages[number] is not stage else ():
            own = [design.stages[number].parameters.get(key, first) for design in designs]
            if not first.is_fixed and first.value is not None and any(each.value != first.value for each in own):
                values[number, key] = np.array([each.value for each in own], float)
                sigmas[number, key] = np.array([each.sigma for each in own])
    return Batch(np.array(list(group)), next(iter(group.values())), values, sigmas)


def _is_true_to(batch: Batch, typed: list[Scenario]) -> Flags:
    """Whether each row has its design's response. A batch keeps bands apart, for one, which a typed design need not."""
    is_true = np.ones(len(typed), bool)
    spans = [*(loop.received for loop in batch.scenario.loops), *batch.scenario.limits.stopbands]
    at_hz = np.ravel([(span.from_hz, span.center_hz, span.to_hz) for span in spans] or GNSS_BANDS)
    for number, stage in enumerate(batch.design.stages if typed[1:] else ()):
        if typed[-1].designs[0].stages[number] is not stage and not stage.inner_chains:
            columns = {key: own[:, None] for (place, key), own in batch.values.items() if place == number}
            gains = np.array([each.designs[0].stages[number].response().gain(at_hz) for each in typed])
            stacked = stage.at(ROOM_TEMPERATURE_C, columns).response().gain(at_hz)
            is_true &= np.isclose(stacked, gains, rtol=_SAME, atol=_SAME, equal_nan=True).all(axis=1)
    return is_true
