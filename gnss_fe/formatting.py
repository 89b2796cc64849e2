"""Figures as sentences, tables and JSON print them."""

import json
import math
from collections.abc import Sequence
from typing import Any, ClassVar

PLACES = {"m": 3, "mm": 2, "ns": 2, "dB": 2, "dBm": 2, "°": 1, "%": 1, "": 3}


class Bound(float):
    """A figure that is known on one side only. Wherever it is printed, it says so."""

    side: ClassVar[str]
    sign: ClassVar[str]


class AtMost(Bound):
    side, sign = "at-most", "≤"


class AtLeast(Bound):
    side, sign = "at-least", "≥"


def mark(value: float | None) -> str:
    return value.sign if isinstance(value, Bound) else ""


def digits(value: float, unit: str, sign: str = "", more: int = 0) -> str:
    """A figure with the digits that its unit and its size deserve, and never a minus zero."""
    if unit == "%" and 99.95 <= value < 100 and not more:
        return "99.9"  # only all units make 100
    is_large = abs(value) >= {"m": 0.9995, "dB": 9.995, "dBm": 9.995}.get(unit, math.inf)
    return f"{value:{sign}z.{PLACES[unit] - is_large + more}f}"


def amount(value: float, unit: str) -> str:
    side = value.side.replace("-", " ") if isinstance(value, Bound) else ""
    return f"{side} {digits(value, unit)} {unit}".strip()


def capitalized(text: str) -> str:
    """`str.capitalize` would turn C/N₀ into C/n₀."""
    return text[:1].upper() + text[1:]


def percent(share: float) -> float:
    return type(share)(100 * share)


def first_few(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def joined(*parts: object, by: str = " ") -> str:
    """The clauses or sentences that are there, as in `joined("It is.", is_hot and "And hot.")`."""
    return by.join(part for part in parts if isinstance(part, str) and part)


def listed(names: Sequence[str]) -> str:
    *others, last = names
    return joined(", ".join(others), last, by=" and ") if len(others) < 6 else f"{others[0]} and {len(others)} more"


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """As a plain table. `sides` has a < or a > for each column."""
    layout = "  ".join(f"{{:{side}{max(len(row[n]) for row in rows)}}}" for n, side in enumerate(sides))
    return [layout.format(*row).rstrip() for row in rows]


def format_json(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def about(value: float) -> str:
    """An estimate, to one digit."""
    return f"about {float(f'{value:.1g}'):g}"
