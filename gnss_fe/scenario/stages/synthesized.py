"""Stages that are synthesised from a prototype."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, WithJsonSchema, WrapValidator, field_validator, model_validator

from gnss_fe import bounds
from gnss_fe.arrays import Parameter
from gnss_fe.filter_response.formulas import Synthesized
from gnss_fe.filter_response.response import Response, Span, unite
from gnss_fe.filter_response.synthesis.prototypes import FAMILIES, Prototype, prototype
from gnss_fe.filter_response.synthesis.transform import (
    Edges,
    ExactEdges,
    GivenZeros,
    Inverted,
    LowPass,
    Transform,
    passbands_hz,
)
from gnss_fe.scenario.base import Choice, Frequency, Model, OneOrMany, plain_word, problem
from gnss_fe.scenario.quantities import Quantity, whole
from gnss_fe.scenario.stages.base import WIDTH_TOLERANCE, Conditions, Q, Stage

Order = Annotated[int, whole(1, bounds.ORDER)]
Ripple = Annotated[float, Quantity("level", 1e-4, 20)]
Attenuation = Annotated[float, Quantity("level", 3.1, 200)]


class Band(Model):
    """A range of frequencies: `from` and `to`, or `center` and `width`."""

    from_hz: Frequency | None = Field(None, alias="from")
    to_hz: Frequency | None = Field(None, alias="to")
    center_hz: Frequency | None = Field(None, alias="center")
    width_hz: Frequency | None = Field(None, alias="width")

    _span: Span = PrivateAttr()

    @model_validator(mode="after")
    def _find_span(self) -> Self:
        if self.from_hz and self.to_hz and not (self.center_hz or self.width_hz):
            low_hz, high_hz = self.from_hz, self.to_hz
        elif self.center_hz and self.width_hz and not (self.from_hz or self.to_hz):
            low_hz, high_hz = self.center_hz - self.width_hz / 2, self.center_hz + self.width_hz / 2
        else:
            raise problem("is incomplete or given twice over. Give 'from' and 'to', or 'center' and 'width'.")
        # To the millihertz, so that bands which are meant to touch do.
        self._span = Span(round(low_hz, 3), round(high_hz, 3))
        if self._span.width_hz <= 0:
            raise problem(f"{self._span} is empty or reversed. Put 'from' below 'to'.")
        if self._span.from_hz <= 0:
            raise problem("reaches below 0 Hz. Make its width less than twice its centre.")
        return self

    @property
    def span(self) -> Span:
        return self._span


def _midway_or(typed: Any, validate: Any) -> Any:
    return "midway" if isinstance(typed, str) and plain_word(typed) == "midway" else validate(typed)


Zeros = Annotated[
    list[Frequency],
    OneOrMany(),
    WrapValidator(_midway_or),
    WithJsonSchema({"type": ["string", "array"], "description": "midway, or a list of frequencies"}),
]


class FilterStage(Stage):
    """A prototype, taken through a reactance transform."""

    shape: Annotated[str, Choice(("bandpass", "bandstop", "lowpass", "highpass"))] = Field("bandpass", alias="response")
    bands: Annotated[list[Band], Field(min_length=1, max_length=bounds.BANDS), OneOrMany()] = []
    cutoff_hz: Frequency | None = Field(None, alias="cutoff")
    transmission_zeros: Zeros | None = None
    width_tolerance: Annotated[float, WIDTH_TOLERANCE] = 0.0

    _prototype: Prototype = PrivateAttr()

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
            centers_hz = [span.center_hz for span in self.spans]
            gaps = list(pairwise(centers_hz))
            if len(self._zeros_hz) != len(gaps) or not all(
                a < z < b for z, (a, b) in zip(self._zeros_hz, gaps, strict=True)
            ):
                listed = ", ".join(f"{center_hz / 1e6:g}" for center_hz in centers_hz)
                raise problem(
                    f"must interlace with the centres ({listed} MHz). Give one between each two.", "transmission_zeros"
                )
        names = self.field_names()
        self._prototype = prototype(self.type, *(getattr(self, names[key]) for key in FAMILIES[self.type].needs))
        return self

    @property
    def spans(self) -> list[Span]:
        """The bands as written. With exact edges, those that touch are one."""
        spans = [band.span for band in self.bands]
        return unite(spans) if self.transmission_zeros is None else spans

    @property
    def is_crowded(self) -> bool:
        """Whether a band that is 3σ wide reaches the middle of the gap to its neighbour."""
        return self.transmission_zeros is None and any(
            3 * self.width_tolerance * max(lower.width_hz, upper.width_hz) > upper.from_hz - lower.to_hz
            for lower, upper in pairwise(self.spans)
        )

    @property
    def _zeros_hz(self) -> list[float]:
        if isinstance(self.transmission_zeros, list):
            return sorted(self.transmission_zeros)
        return [(lower.center_hz + upper.center_hz) / 2 for lower, upper in pairwise(self.spans)]

    def tolerances(self) -> dict[str, int]:
        return super().tolerances() | ({"width_tolerance": len(self.spans) or 1} if self.width_tolerance else {})

    def remarks(self) -> list[str]:
        if self.transmission_zeros is None:
            return []
        edges = ", ".join(str(Span(*pair)) for pair in np.reshape(self._transform(Conditions()).edges_hz(), (-1, 2)))
        return [f"With its transmission zeros given, the edges of {self.label} fall at {edges}."]

    def _transform(self, conditions: Conditions) -> Transform:
        sigmas, spans = conditions.sigmas_of(self, "width_tolerance"), self.spans
        factors: list[Parameter] = [1.0] * (len(spans) or 1)
        if sigmas is not None:
            factors = list(1 + self.width_tolerance * sigmas.T[:, :, None])
        transform: Transform
        if self.cutoff_hz:
            transform = LowPass(self.cutoff_hz * factors[0])
        elif self.transmission_zeros is None:
            transform = ExactEdges(_widened(spans, factors))
        else:
            total_hz = sum(span.width_hz * factor for span, factor in zip(spans, factors, strict=True))
            transform = GivenZeros([span.center_hz for span in spans], self._zeros_hz, total_hz)
        return Inverted(transform) if self.shape in ("bandstop", "highpass") else transform

    def own_response(self, conditions: Conditions) -> Response:
        return Synthesized(self._prototype, self._transform(conditions), getattr(self, "unloaded_q", None))

    def own_passbands(self) -> list[Span]:
        return passbands_hz(self._transform(Conditions()))


def _widened(spans: list[Span], factors: list[Parameter]) -> list[Edges]:
    """Each band's width times its factor, but stopping short of the middle of the gap to its neighbour."""
    gaps = [Span(lower.to_hz, upper.from_hz) for lower, upper in pairwise(spans)]
    floors_hz = [spans[0].from_hz / 100, *(gap.center_hz + gap.width_hz / 100 for gap in gaps)]
    ceilings_hz = [*(gap.center_hz - gap.width_hz / 100 for gap in gaps), np.inf]
    edges: list[Edges] = []
    for span, factor, floor_hz, ceiling_hz in zip(spans, factors, floors_hz, ceilings_hz, strict=True):
        growth_hz = span.width_hz * (factor - 1) / 2
        edges.append((np.maximum(span.from_hz - growth_hz, floor_hz), np.minimum(span.to_hz + growth_hz, ceiling_hz)))
    return edges


class RationalStage(FilterStage):
    """A Butterworth or Bessel filter; its edges are at −3.01 dB."""

    order: Order
    unloaded_q: Q | None = None


class Chebyshev1Stage(RationalStage):
    """Equal ripple in the passband; its edges are where the ripple ends."""

    ripple_db: Ripple = Field(alias="ripple")


class Chebyshev2Stage(RationalStage):
    """Equal ripple in the stopband; its edges are at −3.01 dB."""

    attenuation_db: Attenuation = Field(alias="attenuation")


class EllipticStage(Chebyshev1Stage):
    """Equal ripple in both; its edges are where the passband's ripple ends."""

    attenuation_db: Annotated[float, Quantity("level", 0.01, 200)] = Field(alias="attenuation")

    @field_validator("attenuation_db")
    @classmethod
    def _above_ripple(cls, attenuation_db: float, info: Any) -> float:
        if attenuation_db <= info.data.get("ripple_db", 0):
            raise ValueError(
                f"{attenuation_db:g} dB is not above the ripple of {info.data['ripple_db']:g} dB. Swap or change them."
            )
        return attenuation_db


class IdealCauerStage(FilterStage):
    """Kershis's ideal Cauer model: a step of attenuation at each edge."""

    buildable: ClassVar[bool] = False
    attenuation_db: Annotated[float, Quantity("level", 0.01, 200)] = Field(alias="attenuation")


class AsymptoticButterworthStage(FilterStage):
    """Kershis's asymptotic Butterworth model: flat, with a knee at each edge."""

    buildable: ClassVar[bool] = False
    order: Order
