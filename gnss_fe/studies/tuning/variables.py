"""What is tuned: each parameter with its bounds, and the values that it may take between them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnss_fe import bounds
from gnss_fe.arrays import Floats
from gnss_fe.errors import ArgumentError, in_argument, quote
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.paths import TEMPERATURE_KEY, Target, find, targets
from gnss_fe.scenario.quantities import ELEMENT_VALUES, FREQUENCY, Quantity, Whole, with_last_unit
from gnss_fe.studies.tuning.followers import is_dot_param, quantity_of
from gnss_fe.studies.tuning.stock import stock_values

_DOTS = re.compile(r"\.{2,3}|…")
_FARTHEST = 1e5  # times a .param's value; beyond it, a prefix is missing or is one too many
_FINEST = 5  # decades below its range
_UNITS_OF_A_PARAM = {
    "inductance": "(?i)[0-9 ][pnuµμm]?h$",
    "capacitance": "[0-9 ][fpPnNuUµμ]F$",
    "resistance": "(?i)(ohm|Ω)$",
    "frequency": "(?i)hz$",
}


@dataclass(frozen=True)
class Variable:
    targets: Sequence[Target]  # one; or a group that moves together
    low: float  # in SI units
    high: float
    before: float | None
    quantity: Quantity  # in which it is shown
    choices: Sequence[float] = ()  # ascending; none if it may take any value
    is_stock: bool = False
    is_listed: bool = False  # whether the user gave the choices

    @property
    def label(self) -> str:
        return " and ".join(each.path for each in self.targets)

    def show(self, value: float | None) -> str:
        return "not given" if value is None else self.quantity.show(value, 10)

    @property
    def ends(self) -> tuple[float, float]:
        return (self.choices[0], self.choices[-1]) if self.choices else (self.low, self.high)

    def allows(self, value: float | None) -> bool:
        return value is not None and (value in self.choices if self.choices else self.low <= value <= self.high)

    def can_widen(self, value: float) -> bool:
        """Whether there is anything beyond the bound that it lies on."""
        quantity = self.targets[0].parameter.quantity
        return bool(quantity.least < value < quantity.most)

    @property
    def _is_logarithmic(self) -> bool:
        return 0 < 10 * self.low < self.high and not self.quantity.is_in_decibels

    def rounded(self, values: Floats, decades: int = _FINEST) -> Floats:
        """To a step so many decades below its range, and within its bounds."""
        step = math.floor(math.log10(self.low * 10 if self._is_logarithmic else self.high - self.low)) - decades
        return np.array([round(value, -step) for value in values.tolist()]).clip(self.low, self.high)

    def at(self, shares: Floats) -> Floats:
        """The values that points of the unit interval stand for."""
        if self.choices:
            return np.array(self.choices, float)[
                (shares * len(self.choices)).astype(int).clip(max=len(self.choices) - 1)
            ]
        if self._is_logarithmic:
            return self.rounded(self.low * (self.high / self.low) ** shares)
        return self.rounded(self.low + shares * (self.high - self.low))

    def share_of(self, value: float) -> float:
        """The point that stands for a value, or for the nearest that it may take."""
        if self.choices:
            return float(np.abs(np.subtract(self.choices, value)).argmin() + 0.5) / len(self.choices)
        ends = [self.low, min(max(value, self.low), self.high), self.high]
        low, own, high = np.log(ends) if self._is_logarithmic else ends
        return float((own - low) / (high - low))


def read_variables(scenario: Scenario, design: Design, vary: Mapping[str, Any], series: str | None) -> list[Variable]:
    if not isinstance(vary, Mapping):
        raise ArgumentError("vary", f"is a {type(vary).__name__}. Give a dict, such as {{'C2': '5..7 pF'}}.")
    if len(vary) > bounds.TUNED_PARAMETERS:
        cause = f"{len(vary)} parameters are too many: the limit is {bounds.TUNED_PARAMETERS}"
        raise ArgumentError("vary", f"{cause}. Tune those that matter most, which 'tune' lists if none is given.")
    variables, among = list[Variable](), targets(design, scenario.settings)
    for path, given in vary.items():
        with in_argument("vary", f"{quote(path)}: "):
            found = find(design, among, str(path))
            if found[0].stage is None and found[0].parameter.key == TEMPERATURE_KEY:
                raise ValueError("is nothing to choose, as the limits must hold at each that is listed. Use 'sweep'.")
            if twice := [each.path for each in found if any(each in other.targets for other in variables)]:
                raise ValueError(f"{twice[0]} is given twice. Keep one.")
            variables.append(_variable(scenario, design, found, given, series))
    _refuse_idle_params(scenario, design, variables)
    if series and not any(each.is_stock for each in variables):
        fix = "Leave it out; or, if a netlist's .param is such a value, give its bounds that unit."
        raise ArgumentError(
            "series", f"is for the ranges of inductors, capacitors and resistors, and none is tuned. {fix}"
        )
    return variables


def _refuse_idle_params(scenario: Scenario, design: Design, variables: list[Variable]) -> None:
    """A .param that is given a value no longer follows its formula."""
    given = {it: it.parameter.value or 0.0 for each in variables for it in each.targets if is_dot_param(it)}
    stages = scenario.variant(design, given).designs[0].stages
    if idle := [each.path for each in given if each.parameter.key not in stages[each.stage or 0].parameters]:
        cause = f"{idle[0]} acts only through the formula of another .param that is varied too"
        raise ArgumentError("vary", f"{cause}. Vary one of the two.")


def _variable(scenario: Scenario, design: Design, found: list[Target], given: Any, series: str | None) -> Variable:
    ends, is_range = _ends(given)
    texts = with_last_unit(ends) if all(isinstance(each, str) for each in ends) else ends
    values, quantity = [found[0].read(each) for each in texts], quantity_of(scenario, design, found[0])
    before = _present_value(design, found[0])
    if is_dot_param(found[0]):
        quantity = _quantity_of_param(quantity, before or 0.0, values, str(texts[-1]))
    if not is_range:
        return Variable(found, min(values), max(values), before, quantity, sorted(set(values)), is_listed=True)
    low, high = values
    if low > high:
        raise ValueError(f"its bounds are reversed. Put the lower first, as in '{range_text(quantity, high, low)}'.")
    if low == high:
        raise ValueError("its bounds are the same, so there is nothing to tune. Widen them.")
    if isinstance(quantity, Whole):
        return Variable(found, low, high, before, quantity, range(int(low), int(high) + 1))
    if not (series and quantity.kind in ELEMENT_VALUES and low > 0):
        return Variable(found, low, high, before, quantity)
    if not (choices := stock_values(series, low, high)):
        below, above = stock_values(series, low / 2, low)[-1], stock_values(series, high, 2 * high)[0]
        cause = f"{range_text(quantity, low, high)} holds no {series} value"
        raise ValueError(
            f"{cause}. Widen it to {quantity.show(below)} or {quantity.show(above)}, or take a finer series."
        )
    return Variable(found, low, high, before, quantity, choices, is_stock=True)


def _ends(given: Any) -> tuple[list[Any], bool]:
    """Two bounds, or a list of values; and whether they are bounds."""
    if not isinstance(given, str):
        if np.iterable(given) and len(ends := list(given)) == 2:
            return ends, True
        raise ValueError(
            "needs its bounds. Give them as (low, high) in SI units, or as text: '5..7.5 nH', or '5.6, 6.8 nH'."
        )
    is_range = bool(_DOTS.search(given))
    ends = _DOTS.split(given) if is_range else given.split(";" if ";" in given else ",")
    if len(ends) < 2 or not all(map(str.strip, ends)) or (is_range and (ends[2:] or ":" in given)):
        raise ValueError(f"{quote(given)} is no range. Write LOW..HIGH with its unit, as in '5..7.5 nH', with no step.")
    return ends, is_range


def _quantity_of_param(known: Quantity, before: float, values: list[float], typed: str) -> Quantity:
    """That of the elements whose value it is; or else that of its bounds, which it would take in any unit."""
    kinds = ELEMENT_VALUES | {"frequency": FREQUENCY}
    stated = next((kinds[kind] for kind, unit in _UNITS_OF_A_PARAM.items() if re.search(unit, typed.strip())), known)
    if known.kind in ELEMENT_VALUES and stated != known:
        raise ValueError(f"is a part's {known.kind}, now {known.show(before)}. Give its bounds such a unit.")
    if before and not 1 / _FARTHEST < max(map(abs, values)) / abs(before) < _FARTHEST:
        fix = "Give its bounds as the netlist has it: with a unit if it has a suffix there, and without if not."
        raise ValueError(f"is now {known.show(before)}, which is nowhere near its bounds. {fix}")
    return stated


def _present_value(design: Design, target: Target) -> float | None:
    """A band's edges follow from its centre and its width."""
    band, _, edge = target.parameter.key.rpartition(".")
    if target.stage is None or edge not in ("from", "to"):
        return target.parameter.value
    center_hz, width_hz = (design.stages[target.stage].parameters[f"{band}.{key}"].value for key in ("center", "width"))
    return (center_hz or 0.0) + (width_hz or 0.0) / (2 if edge == "to" else -2)


def range_text(quantity: Quantity, low: float, high: float) -> str:
    return f"{quantity.in_unit(low):.10g}..{quantity.show(high, 10)}"
