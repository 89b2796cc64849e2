"""What every stage has in common."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import Field, PrivateAttr

from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.errors import InputError, suggest
from gnss_fe.filter_response.combinations import BehindMixer, Scaled, sidebands
from gnss_fe.filter_response.front_end import Budget, Gap, View
from gnss_fe.filter_response.response import EVERYWHERE, Response, Span
from gnss_fe.findings import Finding
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.sensitivity import Allowance
from gnss_fe.scenario.base import Frequency, Name, Power, at_key, problem
from gnss_fe.scenario.parameters import MOST_SIGMAS, Parameter, Parametric
from gnss_fe.scenario.quantities import Quantity
from gnss_fe.scenario.yaml_tree import plain_key

ROOM_TEMPERATURE_C = 25.0
SCALE = "scale of its frequencies"  # the parameter that `drift` and `center_tolerance` move

DRIFT_PER_K = Quantity("drift", -1e-3, 1e-3)
CENTER_TOLERANCE = Quantity("fraction", 0, 0.05)
WIDTH_TOLERANCE = Quantity("fraction", 0, 0.15)

QUALITY = Quantity("number", 0.1, 1e7)
_SCALE = Parameter(SCALE, Quantity("number", 0, math.inf), 1.0)

Q = Annotated[float, QUALITY]
T = TypeVar("T")


class Surroundings(NamedTuple):
    """What a stage must know of its design to say what is wrong with itself."""

    stages: list["Stage"]
    spreads_m: Mapping[Loop, float]  # of each signal; NaN where it is lost
    allowance: Allowance
    has_units: bool


# A new kind gives `own_response`, and joins `STAGE_TYPES`. Its docstrings are its part of the manual.
class Stage(Parametric):
    """A design is a chain of stages, in the order in which the signal passes them. Every stage takes these keys."""

    buildable: ClassVar[bool] = True
    has_views: ClassVar[bool] = False  # whether `own_response` heeds `_view`
    resonates: ClassVar[bool] = False  # whether it shapes the band in a way that its keys do not tell
    is_lumped: ClassVar[bool] = False  # whether it reflects much, and is there to do so
    is_from_a_file: ClassVar[bool] = False  # whether it is measured, and so may lack the reflections that it has

    type: str
    """The kind of stage, which decides what other keys it takes."""
    name: Name | None = None
    """The name of the stage in the reports and in the paths of its parameters."""
    lo_hz: Frequency | None = Field(None, alias="lo", frozen=True)
    """The frequency of the local oscillator, if the stage lies behind a mixer. The stage's own frequencies are then
    intermediate frequencies. Give it to every stage behind the mixer.
    """
    drift_per_k: Annotated[float, DRIFT_PER_K] | None = Field(None, alias="drift", frozen=True)
    """The drift of the stage's frequencies with temperature. They are all multiplied by 1 + drift·(T − 25 °C), while
    the local oscillator stays where it is.
    """
    center_tolerance: Annotated[float, CENTER_TOLERANCE] | None = Field(None, frozen=True)
    """The scatter (1σ) from unit to unit of one factor that multiplies all the stage's frequencies."""
    tolerances: dict[Name, Name] = {}
    """The scatter (1σ) of the stage's other parameters, by name, as in `{gain: 0.5 dB, noise_figure: 10 %}`. Each is a
    percentage of the value or an amount in the value's own unit.
    """
    temperature_coefficients: dict[Name, Name] = {}
    """The temperature coefficients of the stage's other parameters, by name, as in
    `{gain: -0.015 dB/K, noise_figure: 0.3 %/K}`. They count from 25 °C.
    """

    _parameters: dict[str, Parameter] = PrivateAttr()  # they keep their nominal values in a batch
    _shaping: set[str] = PrivateAttr(default_factory=set)  # the mappings that name more than its levels
    _scale: PerUnit = PrivateAttr(1.0)
    _view: View = PrivateAttr(View.NOMINAL)

    @abstractmethod
    def own_response(self) -> Response:
        """The response at the stage's own frequencies: before drift, centre tolerance and the mixer.

        In a batch of units, a field that varies holds a column of values.
        """

    @classmethod
    def file_text(cls, data: Any) -> tuple[str, str]:
        """The suffix and the text of a file that holds `data`, for a stage that is given it in memory."""
        raise ValueError("is for a measured stage, a circuit or a FIR. Remove it, or change the 'type'.")

    def own_passbands(self) -> list[Span] | None:
        """Where the stage passes by design, or None if only its response can tell."""
        return None if self.resonates else [EVERYWHERE]

    @property
    def selects(self) -> bool:
        """Whether it, and not a stage within it, passes some frequencies and stops others."""
        return not self.inner_chains and self.own_passbands() != [EVERYWHERE]

    @property
    def label(self) -> str:
        return self.name or self.type

    # Its parameters

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self._parameters

    def settle(self) -> Self:
        """Once its keys are read, give each parameter its tolerance and its temperature coefficient."""
        scale = _SCALE.scattered(self.center_tolerance, "center_tolerance", self.drift_per_k)
        self._parameters = found = {each.key: each for each in (scale, *self.own_parameters())}
        free = [each for each in found.values() if not (each.is_fixed or each.value is None or each is scale)]
        for each, name, typed in self.by_name("tolerances", self.tolerances, free):
            if each.source:
                raise problem(f"has its tolerance from '{each.source}' already. Keep one.", "tolerances", name)
            with at_key("tolerances", lead=f"that of {each.key} "):
                found[each.key] = each = replace(each, sigma=each.read_sigma(typed), source=each.key)
                self.check_extremes(each)
        for each, name, typed in self.by_name("temperature_coefficients", self.temperature_coefficients, free):
            if each.per_k:
                raise problem("has its 'temperature_coefficient' already. Keep one.", "temperature_coefficients", name)
            with at_key("temperature_coefficients", name):
                found[each.key] = replace(found[each.key], per_k=each.read_per_k(typed))
        given = {"tolerances": self.tolerances, "temperature_coefficients": self.temperature_coefficients}
        named = ((key, each) for key, own in given.items() if own for each, _, _ in self.by_name(key, own, free))
        self._shaping = {key for key, each in named if not each.quantity.is_in_decibels}
        return self

    def check_extremes(self, scattered: Parameter) -> None:
        """Raises ValueError if the units that lie furthest out in this parameter cannot be made."""
        self.at(ROOM_TEMPERATURE_C, {scattered.key: scattered.at_sigmas(MOST_SIGMAS * np.c_[[-1, 1]])}).own_response()

    def by_name(
        self, key: str, given: Mapping[str, T], among: list[Parameter], groups: Iterable[str] = ()
    ) -> Iterator[tuple[Parameter, str, T]]:
        """The parameters that a mapping of the stage names, by their key or else by their group."""
        keys = [name for each in among for name in (each.key, each.short_key)]
        known = [plain_key(name) for name in (*groups, *(each.group for each in among), *keys)]
        unset = [key for key, field in self.field_names().items() if getattr(self, field) is None]
        names: dict[str, str] = {}
        for name in given:
            if plain_key(name) not in known:
                inner = [each for each in known if plain_key(name) in each.split(".")]
                fix = suggest([*inner, name][0], dict.fromkeys(filter(None, known))) if known else "Remove it."
                fix = "Give the stage a value for it." if plain_key(name) in unset else fix
                raise problem(f"is nothing of this stage that '{key}' applies to. {fix}", key, name)
            if names.setdefault(plain_key(name), name) != name:
                raise problem("is given twice. Remove one.", key, name)
        for each in among:
            spellings = (names.get(plain_key(name)) for name in (each.key, each.short_key, each.group))
            if chosen := next(filter(None, spellings), None):
                yield each, chosen, given[chosen]

    def typed_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        typed = super().typed_with({key: value for key, value in values.items() if not key.endswith(".tolerance")})
        own = {key: each.tolerance for key, each in self._parameters.items() if f"{key}.tolerance" in values}
        return with_entries(typed, "tolerances", {key: it.quantity.typed(values[it.key]) for key, it in own.items()})

    def at(self, temperature_c: float, values: Mapping[str, PerUnit]) -> Self:
        """The stage at a temperature, in units that have these values at 25 °C."""
        warming_k = temperature_c - ROOM_TEMPERATURE_C
        if not (values or (warming_k and self.varies_with_temperature)):
            return self
        warming = {key: each for key, each in self._parameters.items() if each.per_k}
        if key := next((key for key, each in warming.items() if each.passes_zero(warming_k)), None):
            cause = f"its coefficient takes {key} through zero before {temperature_c:g} C"
            raise InputError(f"{self.label}: {cause}. Check the coefficient, and the temperatures.")
        warmed = {key: each.warmed(values.get(key, each.value or 0.0), warming_k) for key, each in warming.items()}
        stage = self.varied({**values, **warmed}, temperature_c)
        stage._scale = warmed.get(SCALE, values.get(SCALE, 1.0))
        return stage

    def varied(self, values: Mapping[str, PerUnit], temperature_c: float) -> Self:
        """A copy with these values. A stage whose files know of temperature heeds that too."""
        return self.with_columns(values)

    @property
    def varies_with_temperature(self) -> bool:
        return any(each.per_k for each in self._parameters.values())

    @property
    def measured_temperatures_c(self) -> set[float]:
        """If it has files over temperature."""
        return set()

    # What is not known of it

    @property
    def gaps(self) -> frozenset[Gap]:
        return frozenset()

    def _has_any(self, *fields: str) -> bool:
        return any(getattr(self, name, None) is not None for name in fields)

    @property
    def states_drift(self) -> bool:
        """Of its delay, on which that of a level says nothing. A drift of zero is a statement too."""
        is_typed = (
            self._has_any("drift_per_k", "temperature_coefficient") or "temperature_coefficients" in self._shaping
        )
        return is_typed or bool(self.measured_temperatures_c)

    @property
    def states_tolerance(self) -> bool:
        return self._has_any("center_tolerance", "width_tolerance", "tolerance") or "tolerances" in self._shaping

    def viewed(self, view: View) -> Self:
        if not self.has_views:
            return self
        stage = self.model_copy()
        stage._view = view
        return stage

    def ripples_s(self, frequency_hz: Floats) -> Iterator[float | None]:
        """For each part with no curve that these frequencies pass, the most ripple of its delay across them.

        That is NaN if none is stated, and None for branches that share them, whose sum nothing bounds.
        """
        return iter(())

    # What it has to say

    def readings(self) -> Iterable[Finding]:
        """On each file that took some interpreting."""
        return ()

    def notes(self) -> Iterable[Finding]:
        return ()

    def warnings(self, around: Surroundings) -> Iterable[Finding]:
        return ()

    def doubts(self, around: Surroundings) -> Iterable[Finding]:
        """Reasons why its data may not be the real part's."""
        return ()

    # Its place in a chain

    @property
    def is_two_port(self) -> bool:
        """If so, `own_response` is a `TwoPort`, and joins its neighbours of that kind in one network."""
        return False

    @property
    def reflects(self) -> bool:
        """Between two resistances of 50 Ω."""
        return self.is_two_port

    @property
    def stated_ohm(self) -> tuple[float | None, float | None]:
        """Of a two-port: the source and the load that it was measured or designed for, where it has such."""
        return None, None

    @property
    def is_end(self) -> bool:
        """Whether it is a source or a load, and nothing more."""
        return False

    @property
    def unmeasured(self) -> tuple[str, ...]:
        """The S-parameters that count as zero only for want of data."""
        return ()

    @property
    def is_plain_delay(self) -> bool:
        return False

    @property
    def amplifies(self) -> bool:
        return False

    @property
    def is_passive(self) -> bool:
        """Whether its loss counts as insertion loss, and is all of its noise."""
        return True

    def budget(self, outer_scale: PerUnit, frequency_hz: Floats) -> Budget:
        return Budget.of_passive(self.response(outer_scale), frequency_hz)

    def own_hz(self, frequency_hz: Floats) -> Floats:
        return np.abs(frequency_hz - (self.lo_hz or 0))

    @property
    def inner_chains(self) -> list[list["Stage"]]:
        return []

    @property
    def scale(self) -> PerUnit:
        return self._scale

    def response(self, outer_scale: PerUnit = 1.0) -> Response:
        scale, response = outer_scale * self.scale, self.own_response()
        return self.mixed(response if np.ndim(scale) == 0 and scale == 1 else Scaled(response, scale))

    def mixed(self, response: Response) -> Response:
        return response if self.lo_hz is None else BehindMixer(response, self.lo_hz)

    def passbands(self) -> list[Span] | None:
        own = self.own_passbands()
        return own if own is None or self.lo_hz is None else sidebands(own, self.lo_hz)


class NoisyStage(Stage):
    """The stages `gain`, `measured` and `circuit` may amplify, so they take these keys. The three powers refer to the
    stage's input, and are the same at every frequency.
    """

    false_friends: ClassVar[Mapping[str, str]] = {
        **{f"oip{order}": f"Give 'iip{order}', at the input: that less the gain." for order in (2, 3)},
        **{f"ip{order}": f"Give 'iip{order}'. If yours is at the output, subtract the gain." for order in (2, 3)},
        **dict.fromkeys(("output_p1db", "op1db"), "Give 'input_p1db': that less the gain, plus 1 dB."),
        "p1db": "Give 'input_p1db'. If yours is at the output, subtract the gain and add 1 dB.",
    }

    noise_figure_db: Annotated[float, Quantity("level", 0, 60)] | None = Field(None, alias="noise_figure")
    """The noise figure, which replaces any noise data in the stage's file. If an amplifier has neither, the chain's
    noise is unknown.
    """
    input_p1db_dbm: Power | None = Field(None, alias="input_p1db")
    """The 1 dB compression point at the input. If a datasheet gives it at the output, subtract the gain and add 1 dB.
    """
    iip2_dbm: Power | None = Field(None, alias="iip2")
    """The second-order intercept point at the input, which is OIP2 minus the gain. Without it, the stage makes no
    second-order products.
    """
    iip3_dbm: Power | None = Field(None, alias="iip3")
    """The third-order intercept point at the input, which is OIP3 minus the gain. Without it, the stage makes no
    third-order products.
    """

    @property
    def intercepts_dbm(self) -> dict[int, PerUnit]:
        """Those that are given, by their order."""
        return {order: each for order, each in ((2, self.iip2_dbm), (3, self.iip3_dbm)) if each is not None}

    @property
    def overloads(self) -> bool:
        """A passive mixer or a limiter does so too, if it says where."""
        return self.amplifies or self._has_any("input_p1db_dbm", "iip2_dbm", "iip3_dbm")

    @property
    def is_passive(self) -> bool:
        return not self.amplifies and self.noise_figure_db is None

    def noise_factor(self, frequency_hz: Floats) -> Floats:
        """At its own frequencies; NaN where it is unknown."""
        figure_db = np.nan if self.noise_figure_db is None else self.noise_figure_db
        return np.ones_like(frequency_hz) * 10 ** (figure_db / 10)

    def budget(self, outer_scale: PerUnit, frequency_hz: Floats) -> Budget:
        gain = 10 ** (self.response(outer_scale).gain_db(frequency_hz) / 10)
        return Budget.of_active(gain, self.noise_factor(self.own_hz(frequency_hz)), self.amplifies)


def with_entries(typed: dict[str, Any], key: str, entries: Mapping[str, str], *stale: str) -> dict[str, Any]:
    """A stage's keys, with these entries in one of its mappings, in place of any of the same or a stale name."""
    replaced = {plain_key(name) for name in (*entries, *stale)}
    kept = {name: value for name, value in typed.get(key, {}).items() if plain_key(name) not in replaced}
    return typed | {key: kept | dict(entries)} if entries else typed
