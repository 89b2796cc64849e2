"""The preferred values of IEC 60063, in which components are sold."""

import math

# The short series are older than the rule that the long ones follow.
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_E192 = tuple(920 if step == 185 else round(100 * 10 ** (step / 192)) for step in range(192))  # the rule gives 919

SERIES = {f"E{len(digits) // every}": digits[::every] for digits in (_E24, _E192) for every in (4, 2, 1)}


def stock_values(series: str, low: float, high: float) -> list[float]:
    """Ascending, with the bounds themselves if they are in the series."""
    decades = range(math.floor(math.log10(low)) - 3, math.ceil(math.log10(high)))
    values = (float(f"{digits}e{decade}") for decade in decades for digits in SERIES[series])
    return [value for value in values if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]
