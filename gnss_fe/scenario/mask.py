"""The rejection mask."""

from typing import Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from gnss_fe.scenario.bands import Band
from gnss_fe.scenario.base import Name, problem
from gnss_fe.scenario.named_ranges import named_range
from gnss_fe.scenario.quantities import Quantity


class Rejection(Band):
    """A range that the front end must suppress: a named `band`, `from` and `to`, or `center` and `width`."""

    band: Name | None = None
    at_least_db: Annotated[float, Quantity("level", 0, 300)] = Field(alias="at_least")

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
        try:
            self._name, self._span = named_range(self.band)
        except ValueError as error:
            raise problem(str(error), "band") from None
        return self

    @property
    def label(self) -> str:
        """The range, after its name if it has one."""
        return f"{self._name} ({self.span})" if self._name else str(self.span)
