"""The keys of a scenario file."""

from functools import cache
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from gnss_fe import bounds
from gnss_fe.errors import InputError, quote, suggest
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.base import Files, Model, Name, OneOrMany, Place, describe, problem, problems
from gnss_fe.scenario.design import Chain, Design
from gnss_fe.scenario.link import Interference, Link, Multipath
from gnss_fe.scenario.quantities import whole
from gnss_fe.scenario.settings import Limits, Position, Search, Tolerance
from gnss_fe.scenario.signal_entries import Receiver, SignalEntry, SignalItem, loops_of, signal_problems
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.signals.catalogue import DEFAULT_SIGNALS

FORMAT = 1


class ScenarioFile(Model):
    """A gnss-fe scenario."""

    format: Annotated[int, whole(1, FORMAT)] = FORMAT
    """The version of the scenario format. You may leave it out."""
    name: Name | None = None
    """The scenario's title in the reports. The default is the name of its file."""
    signals: Annotated[list[SignalItem], Field(max_length=bounds.SIGNALS), OneOrMany()] = Field(
        default_factory=cache(lambda: [SignalEntry.model_validate({"signal": name}) for name in DEFAULT_SIGNALS])
    )
    """The signals on which the designs are judged. An empty list makes a study of the filters alone."""
    receiver: Receiver = Field(default_factory=Receiver)
    """How the receiver tracks the code."""
    link: Link = Field(default_factory=cache(lambda: Link()))
    """The power of the signals and the noise of the antenna."""
    multipath: Multipath = Field(default_factory=cache(lambda: Multipath()))
    """The echo for which the multipath error is computed."""
    interference: Interference = []
    """The transmitters near the antenna."""
    limits: Limits = Field(default_factory=Limits)
    """What a design must meet."""
    position: Position = Field(default_factory=cache(lambda: Position()))
    """The site and the orbits for which the position error is computed."""
    reference: Name | None = None
    """The name of the design at the other end of a base-and-rover pair."""
    tolerance: Tolerance | None = None
    """The temperatures at which the limits hold, and the Monte Carlo over manufactured units."""
    search: Search = Field(default_factory=Search)
    """The filters that `gnss-fe design` may choose from."""
    designs: dict[Name, Chain] = {}
    """The front ends to judge, each with a name and then one stage or a list of stages. This key is required for a run,
    but not for `gnss-fe design`.
    """

    @field_validator("designs", mode="wrap")
    @classmethod
    def _count_designs(cls, typed: Any, validate: Any) -> Any:
        if isinstance(typed, dict) and len(typed) > bounds.DESIGNS:
            raise ValueError(f"are more than the limit of {bounds.DESIGNS}. Split the scenario.")
        designs = validate(typed or {})
        if len(designs) < len(typed):
            raise ValueError("two names differ only in their spaces. Rename one.")
        for name, chain in designs.items():
            if len(Design(name, chain).stages) > bounds.STAGES:
                raise problem(f"has more than the limit of {bounds.STAGES} stages. Remove some.", name)
            if len({len(lot.names) for lot in Design(name, chain).lots.values()}) > 1:
                raise problem(
                    "has lots of different sizes, whose units are paired in order. Give them as many files.", name
                )
        return designs

    @model_validator(mode="after")
    def _check(self) -> Self:
        if found := list(signal_problems(self.loops())):
            raise problems(found)
        if self.reference is not None and self.reference not in self.designs:
            fix = suggest(self.reference, self.designs) if self.designs else "Add it under 'designs'."
            raise problem(f"{quote(self.reference)} is none of the designs. {fix}", "reference")
        return self

    def loops(self) -> list[Loop]:
        return loops_of(self.signals, self.receiver)

    @property
    def temperature_c(self) -> float:
        """The value of the parameter `temperature`: the only one that is listed, or else that of the room."""
        listed_c = self.tolerance.temperatures_c if self.tolerance else []
        return listed_c[0] if len(listed_c) == 1 else ROOM_TEMPERATURE_C

    def shared(self) -> dict[str, Any]:
        """Its keys as typed, but for the designs, which a `Scenario` keeps itself."""
        return {key: typed for key, typed in self.as_typed().items() if key not in ("designs", "reference")}


def with_key(place: Place, message: str) -> str:
    key = next((step for step in reversed(place) if isinstance(step, str) and step != "[key]"), "the scenario")
    return f"{key[:60]}: {message}"


def validate(data: dict[str, Any], files: Files) -> ScenarioFile:
    """A scenario that no file holds, so that its problems have no lines."""
    try:
        return ScenarioFile.model_validate(data, context=files)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            describe(first) if "file" in first["loc"] else with_key(first["loc"], describe(first))
        ) from None
