"""The scenario's `limits`, with a key for each limit of the catalogue."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, create_model

from gnss_fe import bounds
from gnss_fe.metrics.catalogue import LIMITS, Limit
from gnss_fe.scenario.base import Model, OneOrMany
from gnss_fe.scenario.mask import Rejection
from gnss_fe.scenario.quantities import UNITS, Quantity


class _Limits(Model):
    rejection: Annotated[list[Rejection], Field(max_length=bounds.REJECTION_RANGES), OneOrMany()] = []

    def value(self, key: str) -> float | None:
        """In the limit's own unit; None if it is not given."""
        value, limit = getattr(self, key), LIMITS[key]
        size = UNITS[limit.accepts[0]][limit.unit] if limit.accepts else 1
        return value if value is None or size == 1 else float(f"{value / size:.12g}")

    @property
    def inter_channel_bias_m(self) -> float:
        return self.value("inter_channel_bias") or 0.0

    @property
    def allowed(self) -> dict[str, float | list[float]]:
        """The limits that are given, in the catalogue's order."""
        mask_db = [each.at_least_db for each in self.rejection] or None
        values = {key: self.value(key) if limit.accepts else mask_db for key, limit in LIMITS.items()}
        return {key: value for key, value in values.items() if value is not None}


def _field(limit: Limit) -> Any:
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
        **{key: _field(limit) for key, limit in LIMITS.items() if limit.accepts},
    )
