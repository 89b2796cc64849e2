"""How much the stages that have no curve may ripple a signal's delay."""

import math

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.metrics.estimate import Ripple
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.design import Design
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

# How far tracking can exceed c × ripple, as a share of it. docs/datasheets.md has the shapes that were tried.
TRACKING_EXCESS = {"early-late-power": 0.3, "early-late-coherent": 0.3, "double-delta": 0.5}

# Datasheets round a main lobe off, as to ±1 MHz for ±1.023 MHz; next to its nulls it holds no power.
_LOBE_SHARE = 0.95


def _total_s(design: Design, frequency_hz: Floats) -> float:
    return sum(math.nan if ripple_s is None else ripple_s for ripple_s in design.ripples_s(frequency_hz))


def ripples_m(design: Design, loops: list[Loop]) -> dict[str, Ripple]:
    """By signal, c × ripple across its carriers."""
    found = {}
    for loop in [] if design.has_curve else loops:
        stated_m = SPEED_OF_LIGHT_M_S * _total_s(design, loop.signal.carriers_hz)
        found[loop.signal.name] = Ripple(stated_m, (1 + TRACKING_EXCESS[loop.discriminator]) * stated_m)
    return found


def lobe_ripples_s(design: Design, loops: list[Loop]) -> dict[str, Ripple]:
    found = {}
    for loop in [] if design.has_curve else loops:
        stated_s = _total_s(design, np.ravel(loop.signal.carriers_hz + _LOBE_SHARE * loop.lobes_hz))
        found[loop.signal.name] = Ripple(stated_s, stated_s)
    return found
