"""A design: stages in a chain, some of which may branch."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import groupby
from typing import Annotated, Any, cast

from pydantic import Field, GetJsonSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from gnss_fe import bounds
from gnss_fe.arrays import Floats, Parameter
from gnss_fe.filter_response.budget import Budget, strongest
from gnss_fe.filter_response.combinations import Cascade, FrontEnd, Parallel
from gnss_fe.filter_response.network.two_port import Network, TwoPort
from gnss_fe.filter_response.response import Response, Span, intersect, unite
from gnss_fe.scenario.base import Choice, OneOrMany, problem
from gnss_fe.scenario.stages import basic, complex_filters, elements, synthesized
from gnss_fe.scenario.stages.base import Conditions, Stage
from gnss_fe.scenario.stages.basic import DelayStage
from gnss_fe.scenario.stages.circuit import CircuitStage
from gnss_fe.scenario.stages.datasheet import DatasheetStage
from gnss_fe.scenario.stages.fir import FirStage
from gnss_fe.scenario.stages.measured import MeasuredStage
from gnss_fe.scenario.yaml_tree import plain_key

TYPE_SYNONYMS = {"cauer": "elliptic", "chebyshevi": "chebyshev1", "chebyshevii": "chebyshev2"}


class _ByType:
    """Reads a stage as the class that its `type` names."""

    @staticmethod
    def read(typed: Any, info: ValidationInfo) -> Stage:
        key = next((key for key in typed if plain_key(key) == "type"), None) if isinstance(typed, dict) else None
        if key is None:
            raise problem(f"a stage needs a 'type'. Give one of: {', '.join(STAGE_TYPES)}.")
        try:
            kind = stage_type(typed[key])
        except ValueError as error:
            raise problem(str(error), key) from None
        return STAGE_TYPES[kind].model_validate({**typed, key: kind}, context=info.context)

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(self, _: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"title": "Stage"}  # schema.py puts the stage types here


Chain = Annotated[list[Annotated[Stage, _ByType()]], Field(min_length=1, max_length=bounds.STAGES), OneOrMany()]


class ParallelStage(Stage):
    """Branches between ideal multiplexers."""

    branches: Annotated[list[Chain], Field(min_length=1, max_length=bounds.STAGES)]

    def walk(self) -> Iterator[Stage]:
        yield self
        for branch in self.branches:
            for stage in branch:
                yield from stage.walk()

    def own_response(self, conditions: Conditions, scale: Parameter = 1.0) -> Response:
        return Parallel([chain_response(branch, conditions, scale) for branch in self.branches])

    def response(self, conditions: Conditions, outer_scale: Parameter = 1.0) -> Response:
        # The scale goes down to each stage, so that a mixer inside a branch stays where it is.
        return self.mixed(self.own_response(conditions, outer_scale * self.scale(conditions)))

    @property
    def is_passive(self) -> bool:
        return all(stage.is_passive for branch in self.branches for stage in branch)

    def budget(self, conditions: Conditions, outer_scale: Parameter, frequency_hz: Floats) -> Budget:
        scale, own_hz = outer_scale * self.scale(conditions), self.own_hz(frequency_hz)
        budgets = [chain_budget(branch, conditions, scale, own_hz) for branch in self.branches]
        return strongest(
            budgets, [chain_response(branch, conditions, scale).gain_db(own_hz) for branch in self.branches]
        )

    def own_passbands(self) -> list[Span] | None:
        branches = [chain_passbands(branch) for branch in self.branches]
        return None if None in branches else unite(span for spans in branches for span in spans or ())


STAGE_TYPES: dict[str, type[Stage]] = {
    "butterworth": synthesized.RationalStage,
    "bessel": synthesized.RationalStage,
    "chebyshev1": synthesized.Chebyshev1Stage,
    "chebyshev2": synthesized.Chebyshev2Stage,
    "elliptic": synthesized.EllipticStage,
    "cauer-ideal": synthesized.IdealCauerStage,
    "butterworth-asymptotic": synthesized.AsymptoticButterworthStage,
    "polyphase": complex_filters.PolyphaseStage,
    "poles-zeros": complex_filters.PolesZerosStage,
    "datasheet": DatasheetStage,
    "measured": MeasuredStage,
    "delay": DelayStage,
    "line": elements.LineStage,
    "series": elements.ElementStage,
    "shunt": elements.ElementStage,
    "circuit": CircuitStage,
    "gain": basic.GainStage,
    "allpass": basic.AllPassStage,
    "fir": FirStage,
    "parallel": ParallelStage,
}


def stage_type(typed: object) -> str:
    return Choice(STAGE_TYPES, TYPE_SYNONYMS).read(typed)


def runs(chain: list[Stage], conditions: Conditions) -> list[list[Stage]]:
    """The stages in order, with the two-ports that are connected directly together. A mixer separates them."""

    def connection(stage: Stage) -> object:
        return stage.lo_hz if stage.is_two_port(conditions) else object()

    return [list(run) for _, run in groupby(chain, connection)]


def run_response(run: list[Stage], conditions: Conditions, outer_scale: Parameter = 1.0) -> Response:
    if len(run) == 1:
        return run[0].response(conditions, outer_scale)
    parts = [(cast(TwoPort, stage.own_response(conditions)), outer_scale * stage.scale(conditions)) for stage in run]
    return run[0].mixed(Network(parts))


def chain_response(chain: list[Stage], conditions: Conditions, outer_scale: Parameter = 1.0) -> Cascade:
    return Cascade([run_response(run, conditions, outer_scale) for run in runs(chain, conditions)])


def chain_budget(chain: list[Stage], conditions: Conditions, outer_scale: Parameter, frequency_hz: Floats) -> Budget:
    """Passive neighbours count as one stage, so that the mismatch between them is part of their loss."""
    parts = []
    for is_passive, run in groupby(chain, lambda stage: stage.is_passive):
        if is_passive:
            parts.append(Budget.of_passive(chain_response(list(run), conditions, outer_scale), frequency_hz))
        else:
            parts += [stage.budget(conditions, outer_scale, frequency_hz) for stage in run]
    return reduce(Budget.then, parts)


def chain_passbands(chain: list[Stage]) -> list[Span] | None:
    stages = [stage.passbands() for stage in chain]
    return None if None in stages else intersect(spans or [] for spans in stages)


@dataclass(frozen=True)
class Design:
    name: str
    chain: list[Stage]

    @property
    def stages(self) -> list[Stage]:
        """Every stage, those inside branches included."""
        return [inner for stage in self.chain for inner in stage.walk()]

    @property
    def chains(self) -> list[list[Stage]]:
        """Its own, and those of its branches."""
        return [
            self.chain,
            *(branch for stage in self.stages if isinstance(stage, ParallelStage) for branch in stage.branches),
        ]

    @property
    def buildable(self) -> bool:
        return all(stage.buildable for stage in self.stages)

    @property
    def varies_with_temperature(self) -> bool:
        return any(stage.varies_with_temperature for stage in self.stages)

    @property
    def has_tolerances(self) -> bool:
        return any(stage.tolerances() for stage in self.stages)

    @property
    def lots(self) -> list[MeasuredStage]:
        return [stage for stage in self.stages if isinstance(stage, MeasuredStage) and stage.lot]

    @property
    def unit_names(self) -> list[str]:
        """Of a lot's units; of several lots, those that are paired."""
        return [" + ".join(names) for names in zip(*(stage.unit_names for stage in self.lots), strict=True)]

    @property
    def measured_temperatures_c(self) -> list[set[float]]:
        """For each stage that has files over temperature."""
        return [
            own for stage in self.stages if isinstance(stage, MeasuredStage) and (own := stage.measured_temperatures_c)
        ]

    @property
    def datasheets(self) -> list[DatasheetStage]:
        return [stage for stage in self.stages if isinstance(stage, DatasheetStage)]

    def without_files(self, temperatures_c: list[float]) -> str:
        """Those of the temperatures at which a part that was measured over temperature has no file."""
        measured = self.measured_temperatures_c
        return ", ".join(f"{each:g} C" for each in temperatures_c if any(each not in files for files in measured))

    def as_typed(self) -> list[dict[str, Any]]:
        return [stage.as_typed() for stage in self.chain]

    def response(self, conditions: Conditions | None = None) -> FrontEnd:
        conditions = conditions or Conditions()
        budget = partial(chain_budget, self.chain, conditions, 1.0)
        flat = chain_response(self.chain, replace(conditions, datasheets_flat=True)) if self.datasheets else None
        return FrontEnd(chain_response(self.chain, conditions).members, budget, flat)
