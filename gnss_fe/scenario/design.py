"""A design: stages in a chain, some of which may branch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from gnss_fe import bounds
from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.filter_response.combinations import Parallel
from gnss_fe.filter_response.front_end import Budget, FrontEnd, FrontEnds, Gap, View, strongest
from gnss_fe.filter_response.response import Response, Span, intersect, unite
from gnss_fe.filter_response.survey import half_power_bands
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.scenario.base import Choice, OneOrMany, at_key, problem
from gnss_fe.scenario.chains import ChainLineUp, chain_budget, chain_response
from gnss_fe.scenario.networks import check_ends, input_reflection
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.stages import basic, complex_filters, coupled, elements, synthesized
from gnss_fe.scenario.stages.base import Stage
from gnss_fe.scenario.stages.circuit import CircuitStage
from gnss_fe.scenario.stages.datasheet import DatasheetStage
from gnss_fe.scenario.stages.fir import FirStage
from gnss_fe.scenario.stages.lot import LotParts
from gnss_fe.scenario.stages.measured import MOUNTED_TYPES, MeasuredStage, MountedStage
from gnss_fe.scenario.yaml_tree import plain_key

# A batch of units: by the number of a stage and the key of its parameter, a column of values at 25 °C.
ValueTable = Mapping[tuple[int, str], Floats]
Kind = TypeVar("Kind", bound=Stage)

TYPE_SYNONYMS = {
    "cauer": "elliptic",
    "chebyshevi": "chebyshev1",
    "chebyshevii": "chebyshev2",
    "iir": "fir",
    "generalisedchebyshev": "generalized-chebyshev",
}


class _ByType:
    """Reads a stage as the class that its `type` names."""

    @staticmethod
    def read(typed: Any, info: ValidationInfo) -> Stage:
        key = next((key for key in typed if plain_key(key) == "type"), None) if isinstance(typed, dict) else None
        if key is None:
            raise problem(f"a stage needs a 'type'. Give one of: {', '.join(STAGE_TYPES)}.")
        with at_key(key):
            kind = stage_type(typed[key])
        model = stage_class(kind, has_file=any(plain_key(each) in ("file", "files", "lot") for each in typed))
        return model.model_validate({**typed, key: kind}, context=info.context).settle()

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(self, *_: Any) -> dict[str, Any]:
        return {"title": "Stage"}  # schema.py puts the stage types here


Chain = Annotated[
    list[Annotated[Stage, _ByType()]],
    Field(min_length=1, max_length=bounds.STAGES),
    OneOrMany(),
    AfterValidator(check_ends),
]


class ParallelStage(Stage):
    """This stage splits the chain into branches and adds their responses, as if they lay between ideal multiplexers."""

    branches: Annotated[list[Chain], Field(min_length=1, max_length=bounds.STAGES)]
    """The branches, each of which is one stage or a list of stages."""

    @property
    def inner_chains(self) -> list[list[Stage]]:
        return self.branches

    def own_response(self, scale: PerUnit = 1.0) -> Response:
        return Parallel([chain_response(branch, scale) for branch in self.branches])

    def response(self, outer_scale: PerUnit = 1.0) -> Response:
        # The scale goes down to each stage, so that a mixer inside a branch stays where it is.
        return self.mixed(self.own_response(outer_scale * self.scale))

    @property
    def is_passive(self) -> bool:
        return all(stage.is_passive for branch in self.branches for stage in branch)

    def budget(self, outer_scale: PerUnit, frequency_hz: Floats) -> Budget:
        scale, own_hz = outer_scale * self.scale, self.own_hz(frequency_hz)
        budgets = [chain_budget(branch, scale, own_hz) for branch in self.branches]
        return strongest(budgets, [chain_response(branch, scale).gain_db(own_hz) for branch in self.branches])

    def ripples_s(self, frequency_hz: Floats) -> Iterator[float | None]:
        """Those of the branch that carries these frequencies while the others block them."""
        branches, own_hz = [Design("", branch) for branch in self.branches], self.own_hz(frequency_hz)
        if all(branch.has_curve for branch in branches):
            return
        # A datasheet is tracked as flat some way beyond its bands, which must not let another branch's delay in.
        all_stated = all(Gap.DATASHEET in stage.gaps for branch in self.branches for stage in branch)
        passing = set()
        for view in [View.NOMINAL] if all_stated else [View.NOMINAL, View.TRACKED]:
            # Over the main lobes, a table may end before the signal does.
            gains_db = np.nan_to_num([branch.response(view).gain_db(own_hz) for branch in branches], nan=-np.inf)
            passing |= set(np.flatnonzero((gains_db > gains_db.max(axis=0) - BLOCKED_DB).any(axis=1)).tolist())
        yield from branches[passing.pop()].ripples_s(own_hz) if len(passing) == 1 else [None]

    def own_passbands(self) -> list[Span] | None:
        branches = [chain_passbands(branch) for branch in self.branches]
        return None if None in branches else unite(span for spans in branches for span in spans or ())


STAGE_TYPES: dict[str, type[Stage]] = {
    "butterworth": synthesized.RationalStage,
    "bessel": synthesized.RationalStage,
    "chebyshev1": synthesized.Chebyshev1Stage,
    "chebyshev2": synthesized.Chebyshev2Stage,
    "elliptic": synthesized.EllipticStage,
    "generalized-chebyshev": coupled.GeneralizedChebyshevStage,
    "coupling-matrix": coupled.CouplingMatrixStage,
    "cauer-ideal": synthesized.IdealCauerStage,
    "butterworth-asymptotic": synthesized.AsymptoticButterworthStage,
    "polyphase": complex_filters.PolyphaseStage,
    "poles-zeros": complex_filters.PolesZerosStage,
    "datasheet": DatasheetStage,
    "measured": MeasuredStage,
    "delay": basic.DelayStage,
    "line": elements.LineStage,
    "series": elements.ElementStage,
    "shunt": elements.ElementStage,
    "source": elements.EndStage,
    "load": elements.EndStage,
    "circuit": CircuitStage,
    "gain": basic.GainStage,
    "allpass": basic.AllPassStage,
    "fir": FirStage,
    "parallel": ParallelStage,
}


def stage_type(typed: object) -> str:
    if plain_key(str(typed)) == "mixer":
        raise ValueError("a mixer is no stage. Give 'lo' to each stage behind it, and write its gain as a 'gain'.")
    return Choice(STAGE_TYPES, TYPE_SYNONYMS).read(typed)


def stage_class(typed: object, has_file: bool) -> type[Stage]:
    """An element or an end may be given by its file, in place of its value."""
    kind = stage_type(typed)
    return MountedStage if has_file and kind in MOUNTED_TYPES else STAGE_TYPES[kind]


def chain_passbands(chain: list[Stage]) -> list[Span] | None:
    stages = [stage.passbands() for stage in chain]
    return None if None in stages else intersect(spans or [] for spans in stages)


def _walk(chain: list[Stage]) -> Iterator[Stage]:
    for stage in chain:
        yield stage
        for branch in stage.inner_chains:
            yield from _walk(branch)


@dataclass(frozen=True, eq=False)
class Design:
    name: str
    chain: list[Stage]

    @cached_property
    def stages(self) -> list[Stage]:
        """Every stage, those inside branches included. A stage's number is its index here."""
        return list(_walk(self.chain))

    @property
    def chains(self) -> list[list[Stage]]:
        """Its own, and that of every branch."""
        return [self.chain, *(chain for stage in self.stages for chain in stage.inner_chains)]

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        return [stage for stage in self.stages if isinstance(stage, kind)]

    def with_stages(self, stages: Sequence[Stage]) -> "Design":
        """With others in place of its `stages`; itself, if they are the same."""
        if all(new is old for new, old in zip(stages, self.stages, strict=True)):
            return self
        following = iter(stages)

        def rebuilt() -> Stage:
            stage = next(following)
            branches = [[rebuilt() for _ in branch] for branch in stage.inner_chains]
            return stage.model_copy(update={"branches": branches}) if branches else stage

        return Design(self.name, [rebuilt() for _ in self.chain])

    def at(self, temperature_c: float, table: ValueTable | None = None) -> "Design":
        """The design at a temperature; with a table, the batch of those units."""
        values: list[dict[str, PerUnit]] = [{} for _ in self.stages]
        for (number, key), column in (table or {}).items():
            values[number][key] = column
        return self.with_stages([stage.at(temperature_c, own) for stage, own in zip(self.stages, values, strict=True)])

    def batch(self, temperature_c: float, table: ValueTable) -> FrontEnds:
        return lambda units, view: self.at(temperature_c, {key: table[key][units] for key in table}).response(view)

    def response(self, view: View = View.NOMINAL) -> FrontEnd:
        if view == View.NOMINAL:
            return self._response
        return self.with_stages([stage.viewed(view) for stage in self.stages])._response

    @cached_property
    def _response(self) -> FrontEnd:
        return FrontEnd(chain_response(self.chain).members, ChainLineUp(self.chain), input_reflection(self.chain))

    @cached_property
    def half_power_bands(self) -> list[Span]:
        """Finding them takes a survey of the whole response."""
        return half_power_bands(self._response)

    @cached_property
    def scattered(self) -> dict[tuple[int, str], list[Parameter]]:
        """The parameters that differ from unit to unit, by their stage's number and the key of their tolerance."""
        found: dict[tuple[int, str], list[Parameter]] = {}
        for number, stage in enumerate(self.stages):
            for each in stage.parameters.values():
                if each.sigma:
                    found.setdefault((number, each.source), []).append(each)
        return found

    @property
    def buildable(self) -> bool:
        return all(stage.buildable for stage in self.stages)

    @property
    def amplifies(self) -> bool:
        return any(stage.amplifies for stage in self.stages)

    @property
    def varies_with_temperature(self) -> bool:
        return any(stage.varies_with_temperature for stage in self.stages)

    @property
    def states_drift(self) -> bool:
        return any(stage.states_drift for stage in self.stages)

    @property
    def states_tolerance(self) -> bool:
        return any(stage.states_tolerance for stage in self.stages)

    @cached_property
    def lots(self) -> dict[int, LotParts]:
        """By their stage's number."""
        found = {n: stage.lot_parts for n, stage in enumerate(self.stages) if isinstance(stage, MeasuredStage)}
        return {number: lot for number, lot in found.items() if lot}

    @property
    def unit_names(self) -> list[str]:
        """Of a lot's units; of several lots, those that are paired."""
        return [" + ".join(names) for names in zip(*(lot.names for lot in self.lots.values()), strict=True)]

    def without_files(self, temperatures_c: list[float]) -> str:
        """Those of the temperatures at which a part that was measured over temperature has no file."""
        measured = [stage.measured_temperatures_c or temperatures_c for stage in self.stages]
        return ", ".join(f"{each:g} C" for each in temperatures_c if any(each not in files for files in measured))

    @cached_property
    def gaps(self) -> frozenset[Gap]:
        return frozenset(gap for stage in self.stages for gap in stage.gaps)

    @property
    def has_curve(self) -> bool:
        return Gap.DATASHEET not in self.gaps

    @property
    def has_magnitude(self) -> bool:
        return Gap.NO_MAGNITUDE not in self.gaps

    def ripples_s(self, frequency_hz: Floats) -> list[float | None]:
        """As `Stage.ripples_s`, along the whole chain."""
        return [ripple_s for stage in self.chain for ripple_s in stage.ripples_s(frequency_hz)]

    def as_typed(self) -> list[dict[str, Any]]:
        return [stage.as_typed() for stage in self.chain]
