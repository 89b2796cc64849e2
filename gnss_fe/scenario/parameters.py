"""The numbers of a design that can vary. A field with a `Quantity` is one, with no further line.

There are two ways to give one another value. `typed_with` gives the keys that a user would have typed, which are
then checked like theirs. `with_columns` gives a batch of units, from a column of values for each parameter.
"""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self, TypeVar, get_args

import numpy as np

from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.errors import quote
from gnss_fe.scenario.base import Model
from gnss_fe.scenario.quantities import ELEMENT_VALUES, Quantity, Whole, split_quantity

T = TypeVar("T")

MOST_SIGMAS = 5.0  # units further out than this are taken to be screened out
SHARE = Quantity("fraction", 0, 0.19)  # so that a value stays positive at 5σ
_PER_K = Quantity("drift", -0.02, 0.02)
_DB_PER_K = Quantity("drift of a power", -0.2, 0.2)


@dataclass(frozen=True)
class Parameter:
    key: str  # within its stage: "inductance", "band1.center", "C2"
    quantity: Quantity  # its unit and its bounds
    value: float | None  # in SI units; None if it is not given
    is_fixed: bool = False  # the same in every unit, as an order is
    group: str = ""  # a name that it shares with its like: "center", or "C"
    short_key: str = ""  # another name for it alone
    sets_group: bool = False  # whether that name, in a path, sets them all at once
    is_minor: bool = False  # a path that names no stage means it only if it can mean nothing else
    sigma: float = 0.0  # from unit to unit
    source: str = ""  # the key that gave that tolerance
    per_k: float = 0.0  # the share by which it grows with temperature; of a power, the decibels

    def scattered(self, share: float | None, source: str, per_k: float | None = None) -> "Parameter":
        sigma = (share or 0.0) * abs(self.value or 0.0)
        return replace(self, sigma=sigma, source=source if sigma else "", per_k=per_k or 0.0)

    def at_sigmas(self, sigmas: Floats) -> Floats:
        """Its value in units that lie so far from nominal."""
        assert self.value is not None
        least, most = min(self.quantity.least, self.value), max(self.quantity.most, self.value)
        return np.clip(self.value + self.sigma * sigmas, least, most)

    @property
    def _is_power(self) -> bool:
        """0 dBm is no zero, so a share of a power's value means nothing."""
        return self.quantity.kind == "power"

    def warmed(self, value: PerUnit, warming_k: float) -> PerUnit:
        return value + self.per_k * warming_k if self._is_power else value * (1 + self.per_k * warming_k)

    def passes_zero(self, warming_k: float) -> bool:
        return not self._is_power and self.per_k * warming_k <= -1

    def read_sigma(self, typed: str) -> float:
        """A tolerance, which is typed as a share of the value or as an amount in its own unit."""
        if self._is_power:
            return self.tolerance.quantity.read(typed.lstrip("±"))
        number, unit = split_quantity(typed.lstrip("±"))
        size, kind = abs(self.value or 0.0), self.quantity.kind
        if not number or unit.lower() in ("%", "ppm"):
            return SHARE.read(f"{number} {unit}") * size
        amounts = {}
        for each in (kind, *ELEMENT_VALUES) if unit else ():
            with suppress(ValueError):
                amounts[each] = Quantity(each, 0, math.inf).read(f"{number} {unit}")
        if not amounts:
            raise ValueError(f"{quote(typed)} is no tolerance. Write it as '2 %', or with the value's own unit.")
        if kind not in amounts:
            raise ValueError(f"is a {next(iter(amounts))}, and the value is not. Give it in the value's unit, or in %.")
        if size and kind != "level" and (share := amounts[kind] / size) > SHARE.most:
            raise ValueError(
                f"is {100 * share:.3g} % of the value. It is 1σ, and may be {SHARE.show(SHARE.most)} at most."
            )
        return amounts[kind]

    def read_per_k(self, typed: str) -> float:
        """A temperature coefficient, which is typed as a share of the value; or of a level, in dB/K."""
        if self._is_power:
            return _DB_PER_K.read(typed)
        number, unit = split_quantity(typed)
        if self.quantity.kind == "level" and self.value and re.fullmatch("(?i)dB ?/ ?(K|°?C)", unit):
            return _PER_K.read(f"{100 * float(number) / self.value:.12g} %/K")
        return _PER_K.read(typed)

    @property
    def tolerance(self) -> "Parameter":
        """As a parameter of its own: in decibels for a level, and otherwise a share."""
        quantity = Quantity("level", 0, 20) if self.quantity.is_in_decibels else SHARE
        return Parameter(f"{self.key}.tolerance", quantity, None, is_fixed=True, is_minor=True)


def _quantity_in(*annotations: Any) -> Quantity | None:
    for each in annotations:
        if found := each if isinstance(each, Quantity) else _quantity_in(*get_args(each)):
            return found
    return None


@cache
def _quantities(model: type[Model]) -> dict[str, Quantity | None]:
    return {
        info.alias or name: _quantity_in(*info.metadata, info.annotation) for name, info in model.model_fields.items()
    }


def within(step: str, values: Mapping[str, T]) -> dict[str, T]:
    """Of `band1.center` and `order`, what belongs to `band1`."""
    return {key.partition(".")[2]: value for key, value in values.items() if key.partition(".")[0] == step}


class Parametric(Model):
    """A stage, or an item of one of its lists. A field that is `frozen` is the same in every unit."""

    def _items(self) -> Iterator[tuple[str, int, str, Any]]:
        """The items of its lists: the list's key, the index, the item's step in a path, and the item."""
        for key, name in self.field_names().items():
            items = getattr(self, name)
            for index, item in enumerate(items if isinstance(items, list) else ()):
                yield key, index, f"{key.removesuffix('s')}{index + 1}", item

    def own_parameters(self) -> Iterator[Parameter]:
        quantities, names, fields = _quantities(type(self)), self.field_names(), type(self).model_fields
        for key, quantity in quantities.items():
            if quantity and isinstance(value := getattr(self, names[key]), int | float | None):
                is_fixed = bool(fields[names[key]].frozen) or isinstance(quantity, Whole)
                yield Parameter(key, quantity, value, is_fixed, is_minor=is_fixed and value is None)
        for key, _, step, item in self._items():
            if quantity := quantities[key]:
                yield Parameter(step, quantity, item, is_fixed=True)
            for each in item.own_parameters() if isinstance(item, Parametric) else ():
                is_fixed = each.is_fixed or bool(fields[names[key]].frozen)
                yield replace(each, key=f"{step}.{each.key}", is_fixed=is_fixed, group=each.key, is_minor=True)

    def typed_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        """Its keys, had these values been typed."""
        typed, quantities = self.as_typed(), _quantities(type(self))
        typed |= {
            key: quantity.typed(values[key]) for key, quantity in quantities.items() if quantity and key in values
        }
        for key, index, step, item in self._items():
            if own := within(step, values):
                typed[key] = list(typed[key]) if isinstance(typed[key], list) else [typed[key]]
                typed[key][index] = quantity.typed(own[""]) if (quantity := quantities[key]) else item.typed_with(own)
        return typed

    def with_columns(self, values: Mapping[str, PerUnit]) -> Self:
        """A copy whose fields hold these values, unchecked."""
        names = self.field_names()
        update: dict[str, Any] = {names[key]: value for key, value in values.items() if key in names}
        for key, index, step, item in self._items():
            if own := within(step, values):
                changed = own[""] if "" in own else item.with_columns(own)
                update.setdefault(names[key], list(getattr(self, names[key])))[index] = changed
        return self.model_copy(update=update)
