"""A part that is known only by its datasheet's table."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from gnss_fe import bounds
from gnss_fe.arrays import Floats
from gnss_fe.filter_response.formulas import StatedLevels
from gnss_fe.filter_response.front_end import Gap, View
from gnss_fe.filter_response.response import EVERYWHERE, Response, Span, intersect, unite
from gnss_fe.findings import Finding
from gnss_fe.scenario.bands import Band, Rejection
from gnss_fe.scenario.base import Choice, OneOrMany, problem
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.quantities import Quantity
from gnss_fe.scenario.stages.base import Stage
from gnss_fe.signals import BAND_GAP_HZ

_STOPBAND_DB = 120.0


class StatedBand(Band):
    """Each item of `bands` is a range of frequencies with the figures of one row."""

    loss_db: Annotated[float, Quantity("level", 0, 60)] = Field(alias="loss")
    """The greatest insertion loss in the band."""
    delay_ripple_s: Annotated[float, Quantity("delay", 0, 1e-4)] | None = Field(None, alias="delay_ripple")
    """The greatest peak-to-peak ripple of the group delay in the band. Double a figure that the datasheet gives as ±.
    Without it, the bias in this band is unknown.
    """

    def own_parameters(self) -> Iterator[Parameter]:
        return (replace(each, sets_group=each.key == "delay_ripple") for each in super().own_parameters())


class DatasheetStage(Stage):
    """This stage is a part that you know only from the table in its datasheet, so its results are worst cases. Copy the
    guaranteed figures for your range of temperatures, and not the typical ones. They already include drift and scatter,
    so the stage takes no `drift` or `center_tolerance`.
    """

    has_views: ClassVar[bool] = True

    bands: Annotated[list[StatedBand], Field(min_length=1, max_length=bounds.BANDS, frozen=True), OneOrMany()]
    """The passband rows of the table. Where two rows overlap, the stricter one counts. Across two rows that touch, the
    ripples add.
    """
    rejection: Annotated[list[Rejection], Field(max_length=bounds.REJECTION_RANGES, frozen=True), OneOrMany()] = []
    """The attenuation rows of the table, written in the same way as `rejection` under `limits`."""
    outside: Annotated[str, Choice(("no-data", "blocked"))] = "no-data"
    """What holds at frequencies that no row covers: there are no data, or the part passes nothing. Parallel branches
    need `blocked`, unless each states its rejection of the other's signals.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.drift_per_k or self.center_tolerance:
            key = "drift" if self.drift_per_k else "center_tolerance"
            raise problem(
                "is within a datasheet's limits already. Remove it, and take those for your temperatures.", key
            )
        for band, (index, stop) in product(self.bands, enumerate(self.rejection)):
            if intersect([[band.span], [stop.span]]):
                raise problem(f"{stop.span} overlaps the passband {band.span}. Check both.", "rejection", index)
        return self

    @property
    def gaps(self) -> frozenset[Gap]:
        return frozenset([Gap.DATASHEET])

    @property
    def states_drift(self) -> bool:
        """Its limits hold for every unit, at its rated temperatures."""
        return True

    @property
    def states_tolerance(self) -> bool:
        return True

    def ripples_s(self, frequency_hz: Floats) -> Iterator[float]:
        """The tightest bound across all these frequencies; NaN if the table gives none.

        Bands that touch or overlap have a delay in common, so their ripples add.
        """
        own_hz = self.own_hz(frequency_hz)
        low_hz, high_hz = float(own_hz.min()), float(own_hz.max())
        reached: list[tuple[float, float]] = []  # from the lowest frequency up to this one, this much ripple
        for band in sorted(self.bands, key=lambda band: band.span.to_hz):
            before_s = [
                ripple_s for to_hz, ripple_s in [(low_hz, 0.0), *reached] if band.span.holds(Span(to_hz, to_hz))
            ]
            if before_s and band.delay_ripple_s is not None:
                reached.append((band.span.to_hz, min(before_s) + band.delay_ripple_s))
        yield min((ripple_s for to_hz, ripple_s in reached if to_hz >= high_hz), default=math.nan)

    def own_response(self) -> Response:
        blocks = self.outside == "blocked"
        if self._view == View.TRACKED:
            near = [
                (Span(band.span.from_hz - BAND_GAP_HZ / 2, band.span.to_hz + BAND_GAP_HZ / 2), 0.0)
                for band in self.bands
            ]
            # Further off, it must not add to a signal that a parallel branch carries.
            return StatedLevels([(EVERYWHERE, _STOPBAND_DB), *near], blocks)
        # Every line of the table holds, so where two overlap it is the stricter that counts.
        stops = sorted(((each.span, each.at_least_db) for each in self.rejection), key=lambda pair: pair[1])
        passes = sorted(((band.span, band.loss_db) for band in self.bands), key=lambda pair: -pair[1])
        if self._view == View.WEAKEST:
            stops = [(span, math.inf) for span, _ in stops]
        if self._view == View.STRONGEST:
            passes = [(span, 0.0) for span, _ in passes]
        return StatedLevels(stops + passes, blocks)

    def own_passbands(self) -> list[Span]:
        return unite(band.span for band in self.bands)

    def notes(self) -> Iterator[Finding]:
        yield Finding("datasheet-worst-case", stage=self.label)
