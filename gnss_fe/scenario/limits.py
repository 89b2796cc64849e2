"""The scenario's `limits`, with a key for each limit of the catalogue."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, create_model

from gnss_fe import bounds
from gnss_fe.metrics.catalogue import METRICS, SPREAD, Metric
from gnss_fe.scenario.bands import Rejection
from gnss_fe.scenario.base import Model, OneOrMany
from gnss_fe.scenario.quantities import UNITS, Quantity


class _Limits(Model):
    rejection: Annotated[list[Rejection], Field(max_length=bounds.REJECTION_RANGES), OneOrMany()] = []

    def value(self, metric: Metric) -> float | None:
        """In the figure's own unit; None if it is not given."""
        value = getattr(self, metric.key)
        size = UNITS[metric.accepts[0]][metric.unit] if metric.accepts else 1
        return value if value is None or size == 1 else float(f"{value / size:.12g}")

    @property
    def spread_m(self) -> float:
        return self.value(SPREAD) or 0.0

    @property
    def allowed(self) -> dict[Metric, float | list[float]]:
        """The limits that are given, in the catalogue's order."""
        mask_db = [each.at_least_db for each in self.rejection] or None
        values = {metric: self.value(metric) if metric.accepts else mask_db for metric in METRICS.values()}
        return {metric: value for metric, value in values.items() if value is not None}


def _field(limit: Metric) -> Any:
    assert limit.accepts
    quantity: Any = Annotated[float, Quantity(*limit.accepts)]
    return quantity if limit.default is not None else quantity | None, limit.default


if TYPE_CHECKING:
    Limits = _Limits
else:
    Limits = create_model(
        "Limits",
        __base__=_Limits,
        __doc__="What a design must meet. Only the inter-channel bias has a default.",
        **{key: _field(limit) for key, limit in METRICS.items() if limit.accepts},
    )
