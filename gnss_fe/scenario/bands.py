"""A range of frequencies, as filters, datasheets, masks and receivers have them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from gnss_fe.arrays import PerUnit
from gnss_fe.errors import InputError
from gnss_fe.filter_response.response import Span
from gnss_fe.scenario.base import Frequency, Name, Power, at_key, problem
from gnss_fe.scenario.named_ranges import named_range
from gnss_fe.scenario.parameters import Parameter, Parametric
from gnss_fe.scenario.quantities import FREQUENCY, Quantity

_FROM_EDGES = {"from": (1.0, 0.0), "to": (0.0, 1.0), "center": (0.5, 0.5), "width": (-1.0, 1.0)}
_PARTNERS = {"from": "to", "to": "from", "center": "width", "width": "center"}


class Band(Parametric):
    """A range of frequencies has either `from` and `to`, or `center` and `width`."""

    from_hz: Frequency | None = Field(None, alias="from")
    """The lower edge."""
    to_hz: Frequency | None = Field(None, alias="to")
    """The upper edge."""
    center_hz: Frequency | None = Field(None, alias="center")
    """The frequency midway between the edges."""
    width_hz: Frequency | None = Field(None, alias="width")
    """The distance from the lower edge to the upper one."""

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

    def own_parameters(self) -> Iterator[Parameter]:
        """However it was typed, it has a centre and a width. Its edges can be set, and follow from those."""
        values = {"from": None, "to": None, "center": self._span.center_hz, "width": self._span.width_hz}
        for each in super().own_parameters():
            yield replace(each, value=values.get(each.key, each.value), sets_group=each.key == "width")

    def moved(self, values: Mapping[str, float]) -> Span:
        """One edge moves against the other, and the centre and the width each alone."""
        given = {key: value for key, value in values.items() if key in _FROM_EDGES}
        if len(given) > 2:
            raise InputError(f"{', '.join(given)} are more than a band has. Give two of them.")
        if len(given) == 1:
            partner = _PARTNERS[next(iter(given))]
            given[partner] = float(np.dot(_FROM_EDGES[partner], self._span))
        edges_hz = np.linalg.solve([_FROM_EDGES[key] for key in given], list(given.values())) if given else self._span
        return Span(*(round(float(edge_hz), 3) for edge_hz in edges_hz))

    def typed_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        typed, span = super().typed_with(values), self.moved(values)
        if not values.keys() & _FROM_EDGES.keys():
            return typed
        keys = ("center", "width") if self.center_hz else ("from", "to")
        own = {key: FREQUENCY.typed(round(np.dot(_FROM_EDGES[key], span), 4)) for key in keys}
        return own | {key: value for key, value in typed.items() if key not in (*_FROM_EDGES, "band")}

    def with_columns(self, values: Mapping[str, PerUnit]) -> Self:
        band = self.model_copy()
        center_hz, width_hz = values.get("center", self._span.center_hz), values.get("width", self._span.width_hz)
        band._span = Span(cast(float, center_hz - width_hz / 2), cast(float, center_hz + width_hz / 2))
        return band


class NamedBand(Band):
    """A range that belongs to another radio service can be given by its name instead."""

    band: Name | None = None
    """The name of the range, such as `LTE 3 uplink`, `NR n75` or `Iridium`. It takes the place of the frequencies."""

    _name: str = PrivateAttr("")

    @model_validator(mode="after")
    def _find_span(self) -> Self:
        has_frequencies = self.from_hz or self.to_hz or self.center_hz or self.width_hz
        if not (self.band or has_frequencies):
            raise problem("has no range. Give 'from' and 'to', or a 'band' such as LTE 3 uplink.")
        if not self.band:
            return super()._find_span()  # type: ignore[operator]
        if has_frequencies:
            raise problem("names a range that is also given in frequencies. Keep one of the two.", "band")
        with at_key("band"):
            self._name, self._span = named_range(self.band)
        return self

    @property
    def label(self) -> str:
        """The range, after its name if it has one."""
        return f"{self._name} ({self.span})" if self._name else str(self.span)


class Rejection(NamedBand):
    """Each item of `rejection` is a range of frequencies with an attenuation."""

    at_least_db: Annotated[float, Quantity("level", 0, 300)] = Field(alias="at_least")
    """The least attenuation anywhere in the range."""


class Blocking(NamedBand):
    """Each item of `blocking` is a range of frequencies with the power of a tone."""

    at_least_dbm: Power = Field(alias="at_least")
    """The power at the antenna of a tone that the receiver must tolerate anywhere in the range."""
