"""Stages that are synthesised from a prototype."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self, TypeVar, cast

import numpy as np
from pydantic import Field, PrivateAttr, WithJsonSchema, WrapValidator, field_validator, model_validator

from gnss_fe import bounds
from gnss_fe.arrays import PerUnit
from gnss_fe.errors import InputError
from gnss_fe.filter_response.formulas import Synthesized
from gnss_fe.filter_response.network.reflecting import Reflecting
from gnss_fe.filter_response.network.two_port import USUAL_ENDS_OHM
from gnss_fe.filter_response.response import Response, Span, unite
from gnss_fe.filter_response.survey import spacing_k
from gnss_fe.filter_response.synthesis.prototypes import FAMILIES, PoleZero, Prototype, prototype
from gnss_fe.filter_response.synthesis.reflection import FORMS, SHUNT, Lossless, TwoPortPrototype, lossless
from gnss_fe.filter_response.synthesis.transform import Edges, ExactEdges, GivenZeros, Inverted, LowPass, Transform
from gnss_fe.findings import Finding
from gnss_fe.scenario.bands import Band
from gnss_fe.scenario.base import Choice, Frequency, OneOrMany, plain_word, problem
from gnss_fe.scenario.parameters import Parameter, within
from gnss_fe.scenario.quantities import Quantity, whole
from gnss_fe.scenario.stages.base import SCALE, WIDTH_TOLERANCE, Q, Stage, Surroundings

Order = Annotated[int, whole(1, bounds.ORDER)]
Ripple = Annotated[float, Quantity("level", 1e-4, 20)]
Attenuation = Annotated[float, Quantity("level", 3.1, 200)]
FirstResonator = Annotated[str, Choice(FORMS, {"parallel": SHUNT})]
T = TypeVar("T")

_SPACING = Quantity("number", 1, 1e4)
# k = 1 is taken as the limit of ever closer bands. Bands that touch would merge into one, with no distortion.
_ALMOST_TOUCHING = 1 + 1e-7


def for_each_unit(make: Callable[..., T], batch: Callable[[list[T]], T], family: str, *values: Any) -> T:
    """One prototype; or a batch, if some of the values that the family needs are columns."""
    if not any(isinstance(value, np.ndarray) for value in values):
        return make(family, *values)
    rows = np.hstack(np.broadcast_arrays(*values))
    return batch([make(family, int(order), *rest) for order, *rest in rows.tolist()])


def prototypes(family: str, *values: Any) -> Prototype:
    return for_each_unit(prototype, cast(Any, PoleZero.batch), family, *values)


def _midway_or(typed: Any, validate: Any) -> Any:
    return "midway" if isinstance(typed, str) and plain_word(typed) == "midway" else validate(typed)


Zeros = Annotated[
    list[Frequency],
    OneOrMany(),
    WrapValidator(_midway_or),
    WithJsonSchema({"type": ["string", "array"], "description": "midway, or a list of frequencies"}),
]


class FilterStage(Stage):
    """A synthesised filter is made from a low-pass prototype, and may have several bands. Each type says where on its
    response the edges of a band, or the cutoff, lie.
    """

    shape: Annotated[str, Choice(("bandpass", "bandstop", "lowpass", "highpass"))] = Field("bandpass", alias="response")
    """The kind of response."""
    bands: Annotated[list[Band], Field(min_length=1, max_length=bounds.BANDS), OneOrMany()] = []
    """The passbands of a band-pass filter or the stopbands of a band-stop filter, in any order. Bands that touch are
    merged, and bands that overlap are an error.
    """
    cutoff_hz: Frequency | None = Field(None, alias="cutoff")
    """The edge of a low-pass or high-pass filter, which takes this key in place of `bands`."""
    transmission_zeros: Zeros | None = None
    """The transmission zero between each two neighbouring bands. This key selects the multiband transform as Kershis's
    paper prints it, in which the edges move away from those that you give. Without it, the edges are exact.
    """
    width_tolerance: Annotated[float, WIDTH_TOLERANCE] | None = Field(None, frozen=True)
    """The scatter (1σ) of the cutoff, or of each band's width, which is drawn for each band separately. A band that
    would grow into its neighbour stops at the middle of the gap, with a warning.
    """

    _prototype: Prototype = PrivateAttr()
    _nominal: list[Span] = PrivateAttr()  # its bands, which a batch's must stay about
    _transform: Transform = PrivateAttr()

    @field_validator("bands")
    @classmethod
    def _sort(cls, bands: list[Band]) -> list[Band]:
        ordered = sorted(enumerate(bands), key=lambda item: item[1].span)
        for (first, lower), (second, upper) in pairwise(ordered):
            if upper.span.from_hz < lower.span.to_hz:
                raise problem(
                    f"{lower.span} and {upper.span} overlap. Separate them, or write them as one.", max(first, second)
                )
        return [band for _, band in ordered]

    @model_validator(mode="after")
    def _check(self) -> Self:
        banded = self.shape.startswith("band")
        if banded and self.cutoff_hz:
            raise problem("is for 'response: lowpass' or 'highpass'. Add that, or give 'bands'.", "cutoff")
        if not banded and (self.bands or self.transmission_zeros):
            raise problem(f"a {self.shape} filter has no bands or zeros to give. Give 'cutoff' alone.", "bands")
        if not (self.bands or self.cutoff_hz):
            raise problem("is missing. Add it.", "bands" if banded else "cutoff")
        if self.transmission_zeros is not None:
            centers_hz = [band.span.center_hz for band in self.bands]
            gaps = list(pairwise(centers_hz))
            if len(self._zeros_hz) != len(gaps) or not all(
                a < z < b for z, (a, b) in zip(self._zeros_hz, gaps, strict=True)
            ):
                listed = ", ".join(f"{center_hz / 1e6:g}" for center_hz in centers_hz)
                raise problem(
                    f"must interlace with the centres ({listed} MHz). Give one between each two. For a notch beside a "
                    "band, give 'zeros' to a 'generalized-chebyshev' stage.",
                    "transmission_zeros",
                )
        self._nominal = [band.span for band in self.bands]
        return self._built()

    def _built(self) -> Self:
        spans = [band.span for band in self.bands]
        transform: Transform
        if self.cutoff_hz is not None:
            transform = LowPass(self.cutoff_hz)
        elif self.transmission_zeros is None:
            transform = ExactEdges(_kept_apart(spans, self._nominal))
        else:
            total_hz = sum(span.width_hz for span in spans)
            transform = GivenZeros([span.center_hz for span in spans], self._zeros_hz, total_hz)
        self._transform = Inverted(transform) if self.shape in ("bandstop", "highpass") else transform
        self._prototype = self._made_prototype()
        return self

    def _made_prototype(self) -> Prototype:
        return prototypes(self.type, *self._family_values)

    @property
    def _family_values(self) -> list[Any]:
        names = self.field_names()
        return [getattr(self, names[key]) for key in FAMILIES[self.type].needs]

    @property
    def transform(self) -> Transform:
        return self._transform

    def varied(self, values: Mapping[str, PerUnit], temperature_c: float) -> Self:
        stage = self.with_columns(values)
        return stage._built() if values.keys() - {SCALE} else stage

    @property
    def spans(self) -> list[Span]:
        """The bands as written. With exact edges, those that touch are one."""
        return unite(self._nominal) if self.transmission_zeros is None else self._nominal

    @property
    def _zeros_hz(self) -> list[float]:
        if isinstance(self.transmission_zeros, list):
            return sorted(self.transmission_zeros)
        return [(lower.span.center_hz + upper.span.center_hz) / 2 for lower, upper in pairwise(self.bands)]

    def own_parameters(self) -> Iterator[Parameter]:
        for each in super().own_parameters():
            if each.key == "cutoff" or each.group == "width":
                each = each.scattered(self.width_tolerance, "width_tolerance")
            if each.key != "cutoff" or self.cutoff_hz:
                is_minor = each.is_minor and not each.group
                yield replace(each, group="q" if each.key == "unloaded_q" else each.group, is_minor=is_minor)
        spacings = [spacing_k(*pair) for pair in pairwise(self._nominal)]
        for index in range(len(spacings)):
            group = "k" if index == np.argmin(spacings) else ""
            yield Parameter(f"band{index + 1}.k", _SPACING, None, is_fixed=True, group=group)

    def typed_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        """k comes last, since it counts in the widths. As in the paper, the lower band stays."""
        own = dict(values)
        for number, (lower, upper) in enumerate(pairwise(self.bands), start=1):
            if (k := own.pop(f"band{number}.k", None)) is not None:
                step = f"band{number + 1}"
                if "center" in within(step, own):
                    raise InputError(f"k sets the centre of {step}. Give one of the two.")
                below, width_hz = lower.moved(within(f"band{number}", own)), upper.moved(within(step, own)).width_hz
                center_hz = below.center_hz + max(k, _ALMOST_TOUCHING) * (below.width_hz + width_hz) / 2
                own = {key: value for key, value in own.items() if not key.startswith(f"{step}.") or key.endswith(".k")}
                own |= {f"{step}.center": center_hz, f"{step}.width": width_hz}
        return super().typed_with(own)

    def notes(self) -> Iterator[Finding]:
        if self.transmission_zeros is not None:
            edges = [Span(*pair) for pair in np.reshape(self._transform.edges_hz(), (-1, 2))]
            yield Finding("edges-moved", stage=self.label, edges=edges)

    def warnings(self, around: Surroundings) -> Iterator[Finding]:
        if len(self.spans) < len(self.bands):
            yield Finding("bands-merged", bands=self.spans)
        reaches_hz = [
            3 * math.hypot(self.parameters[f"band{n}.center"].sigma, self.parameters[f"band{n}.width"].sigma / 2)
            for n in range(1, len(self.bands) + 1)
        ]
        is_crowded = any(
            0 < (upper.from_hz - lower.to_hz) / 2 < max(reach_hz)
            for (lower, upper), reach_hz in zip(pairwise(self._nominal), pairwise(reaches_hz), strict=True)
        )
        if is_crowded and around.has_units and self.transmission_zeros is None:
            yield Finding("bands-crowded")

    def own_response(self) -> Response:
        return Synthesized(self._prototype, self._transform)

    def own_passbands(self) -> list[Span]:
        return self._transform.passbands_hz()


def _kept_apart(spans: list[Span], nominal: list[Span]) -> list[Edges]:
    """Bands that touch are one. The others stop short of the middle of the nominal gap to their neighbours."""
    edges: list[Edges] = []
    low_hz: PerUnit = np.maximum(spans[0].from_hz, nominal[0].from_hz / 100)
    for (lower, upper), (below, above) in zip(pairwise(spans), pairwise(nominal), strict=True):
        if (gap := Span(below.to_hz, above.from_hz)).width_hz > 0:
            edges.append((low_hz, np.minimum(lower.to_hz, gap.center_hz - gap.width_hz / 100)))
            low_hz = np.maximum(upper.from_hz, gap.center_hz + gap.width_hz / 100)
    return [*edges, (low_hz, spans[-1].to_hz)]


class ResonatorStage(FilterStage):
    """A synthesised filter that can be built may also have loss and reflections. If you give it no `first_resonator`
    and a neighbour reflects, both of its forms are tried, and a limit is met only if both meet it too.
    """

    unloaded_q: Q | None = None
    """The unloaded Q of the resonators, which gives the filter its loss. Without it the filter is lossless."""
    first_resonator: FirstResonator | None = None
    """The form of the filter, which makes it a two-port for 50 Ω that reflects what it does not pass. Far from its
    band, the input of the `series` form looks like an open circuit, and the input of the `shunt` form like a short
    circuit. Without a form, the filter counts as matched.
    """

    @property
    def prototype(self) -> TwoPortPrototype:
        return cast(TwoPortPrototype, self._prototype)

    @property
    def is_two_port(self) -> bool:
        return self.first_resonator is not None

    @property
    def stated_ohm(self) -> tuple[float | None, float | None]:
        return USUAL_ENDS_OHM

    def own_response(self) -> Response:
        if self.first_resonator is None:
            return Synthesized(self._prototype, self._transform, self.unloaded_q)
        return Reflecting(self.prototype, self._transform, self.unloaded_q, self.first_resonator)


class RationalStage(ResonatorStage):
    """A Butterworth filter has the flattest gain, and a Bessel filter comes from the low-pass prototype with the
    flattest delay. The edges of both lie at −3.01 dB.
    """

    order: Order
    """The order of the low-pass prototype."""

    def _made_prototype(self) -> Prototype:
        return for_each_unit(lossless, Lossless.batch, self.type, *self._family_values)

    @property
    def prototype(self) -> Lossless:
        return cast(Lossless, self._prototype)

    def in_form(self, form: str) -> Self:
        stage = self.model_copy(update={"first_resonator": form})
        stage._typed = self._typed | {"first_resonator": form}
        return stage


class Chebyshev1Stage(RationalStage):
    """This filter has equal ripple in its passband. Its edges lie where the ripple ends."""

    ripple_db: Ripple = Field(alias="ripple")
    """The peak-to-peak ripple in the passband."""


class Chebyshev2Stage(RationalStage):
    """This filter has a flat passband and equal ripple in its stopband. Its edges lie at −3.01 dB, and not at the start
    of the stopband.
    """

    attenuation_db: Attenuation = Field(alias="attenuation")
    """The least attenuation in the stopband."""


class EllipticStage(Chebyshev1Stage):
    """This filter, which you may also call `cauer`, has equal ripple in both its passband and its stopband. Its edges
    lie where the passband's ripple ends.
    """

    attenuation_db: Annotated[float, Quantity("level", 0.01, 200)] = Field(alias="attenuation")
    """The least attenuation in the stopband, which must be more than the ripple."""

    @field_validator("attenuation_db")
    @classmethod
    def _above_ripple(cls, attenuation_db: float, info: Any) -> float:
        if attenuation_db <= info.data.get("ripple_db", 0):
            raise ValueError(
                f"{attenuation_db:g} dB is not above the ripple of {info.data['ripple_db']:g} dB. Swap or change them."
            )
        return attenuation_db


class IdealCauerStage(FilterStage):
    """This is the ideal Cauer model of Kershis's paper, whose attenuation rises in one step at each edge. It cannot be
    built, so it is never recommended.
    """

    buildable: ClassVar[bool] = False
    attenuation_db: Annotated[float, Quantity("level", 0.01, 200)] = Field(alias="attenuation", frozen=True)
    """The height of the step."""


class AsymptoticButterworthStage(FilterStage):
    """This is the asymptotic Butterworth model of Kershis's paper, which is flat up to a knee at each edge. It cannot
    be built, so it is never recommended.
    """

    buildable: ClassVar[bool] = False
    order: Order
    """The order, which sets the slope beyond the knee."""
