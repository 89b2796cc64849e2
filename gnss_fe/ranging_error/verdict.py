"""Figures against limits, and the sentences that say how that came out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from gnss_fe.filter_response.survey import CRITICAL_SPACING

# A figure that misses its limit by no more than this, a rounding error, meets it.
SLACK = 1e-9


class Limit(NamedTuple):
    title: str
    unit: str
    at_least: bool = False  # the figure must reach the limit, rather than stay under it


LIMITS = {
    "inter_channel_bias": Limit("bias spread", "m"),
    "iono_free_bias": Limit("ionosphere-free spread", "m"),
    "position_error": Limit("position error", "m"),
    "insertion_loss": Limit("insertion loss", "dB"),
    "rejection": Limit("rejection", "dB", at_least=True),
    "delay_asymmetry": Limit("delay asymmetry", ""),
}

PLACES = {"m": 3, "mm": 2, "ns": 2, "dB": 2, "°": 1, "": 3}


def digits(value: float, unit: str, sign: str = "") -> str:
    """A figure with the digits that its unit and its size deserve, and never a minus zero."""
    is_large = abs(value) >= {"m": 0.9995, "dB": 9.995}.get(unit, math.inf)
    return f"{value:{sign}z.{PLACES[unit] - is_large}f}"


def amount(value: float, unit: str) -> str:
    return f"{digits(value, unit)} {unit}".strip()


@dataclass(frozen=True)
class Check:
    """One figure against one limit. `value` and `margin` are None where the figure cannot be had."""

    limit: str
    subject: str
    unit: str
    value: float | None
    allowed: float
    margin: float | None  # positive when met
    met: bool
    temperature_c: float | None  # where the figure is worst, if temperatures are listed

    @classmethod
    def of(cls, limit: str, subject: str, value: float, allowed: float, temperature_c: float | None) -> "Check":
        _, unit, at_least = LIMITS[limit]
        if math.isnan(value):
            return cls(limit, subject, unit, None, allowed, None, False, temperature_c)
        margin = value - allowed if at_least else allowed - value
        return cls(limit, subject, unit, value, allowed, margin, margin >= -SLACK, temperature_c)

    @property
    def title(self) -> str:
        return LIMITS[self.limit].title

    @property
    def stated_limit(self) -> str:
        return f"{self.allowed:.4g} {self.unit}".strip()

    @property
    def at_temperature(self) -> str:
        return "" if self.temperature_c is None else f" at {self.temperature_c:g} °C"

    def sentence(self) -> str:
        what = f"The {self.title} ({self.subject})"
        if self.value is None:
            return f"{what} cannot be judged{self.at_temperature}, for want of data."
        side = "within" if self.met else "short of" if LIMITS[self.limit].at_least else "over"
        return (
            f"{what} is {amount(self.value, self.unit)}{self.at_temperature}, {side} the limit of {self.stated_limit}."
        )


def worst(checks: list[Check], limit: str) -> Check | None:
    """The check against this limit with the least margin, of those that have a figure."""
    known = [check for check in checks if check.limit == limit and check.margin is not None]
    return min(known, key=lambda check: check.margin or 0.0, default=None)


def phase_correction_sentence(spread: Check | None, has_fdma: bool, complete: bool) -> str:
    if spread is None or spread.value is None:
        why = "no FDMA signal could be tracked on all its channels" if has_fdma else "no FDMA signal is listed"
        return f"Phase correction is not judged: {why}."
    finding = "needed" if not spread.met else "not needed" if complete else "not needed on the signals that pass"
    return (
        f"Phase correction is {finding}: the worst signal, {spread.subject}, spreads {amount(spread.value, 'm')}"
        f"{spread.at_temperature} across its channels, "
        f"{'within' if spread.met else 'over'} the limit of {spread.stated_limit}."
    )


def is_below_critical(k: float) -> bool:
    return k < CRITICAL_SPACING - 1e-9


def spacing_rule_sentence(k: float, correction_needed: bool | None) -> str:
    """What Kershis's rule expects, and why it errs where it does."""
    close = is_below_critical(k)
    rule = f"The paper's rule (k ≥ 2) expects {'distortion' if close else 'no distortion'} at k = {k:.3g}"
    if correction_needed is None:
        return f"{rule}."
    if correction_needed == close:
        return f"{rule}, and agrees."
    if close:
        return f"{rule}, but disagrees: the delay is flat enough where the channels lie."
    return f"{rule}, but disagrees: it looks only at the bands' spacing, not at the delay's curvature within one band."
