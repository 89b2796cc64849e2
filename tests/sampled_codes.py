"""The real ranging codes, and the discriminators that track them."""

import numpy as np
from scipy.optimize import brentq


def shift_register(length, feedback, outputs):
    register = [1] * length
    for _ in range(2**length - 1):
        yield sum(register[stage - 1] for stage in outputs) % 2
        register = [sum(register[stage - 1] for stage in feedback) % 2, *register[:-1]]


def glonass_code():
    return np.array(list(shift_register(9, (5, 9), (7,))))


def gps_code(taps):
    first, second = shift_register(10, (3, 10), (10,)), shift_register(10, (2, 3, 6, 8, 9, 10), taps)
    return np.array(list(first)) ^ np.array(list(second))


def error(discriminator, at, spacing_s):
    """The discriminators as textbooks write them. `at` gives the correlation at an offset."""
    early, prompt, late = at(-spacing_s / 2), at(0), at(spacing_s / 2)
    if discriminator == "early-late-power":
        return abs(early) ** 2 - abs(late) ** 2
    wide = (at(-spacing_s) - at(spacing_s)) / 2 if discriminator == "double-delta" else 0
    return ((early - late - wide) * np.conj(prompt)).real


def rest_s(error_at, start_s, step_s):
    """Where a loop comes to rest: it moves against its error, until that changes sign."""
    side = -np.sign(error_at(start_s))
    while error_at(start_s + side * step_s) * side < 0:
        start_s += side * step_s
    return brentq(error_at, start_s, start_s + side * step_s, xtol=1e-12)
