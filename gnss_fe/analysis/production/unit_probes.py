"""Where to look at each measured unit. Drawn units resemble the nominal part; a real one may have a spur of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.filter_response.front_end import View
from gnss_fe.filter_response.response import Response, Span, intersect
from gnss_fe.filter_response.survey import delay_asymmetry, half_power_bands, peak, survey_grid_hz
from gnss_fe.metrics.catalogue import ASYMMETRY
from gnss_fe.metrics.checks import Allowed
from gnss_fe.metrics.units import Probes
from gnss_fe.scenario.design import Design, ValueTable
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.scenario.stages.measured import UNIT


def lot_units(design: Design, numbers: Integers) -> ValueTable:
    """Those of its lots' units; of several lots, they are paired."""
    return {(number, UNIT): np.c_[numbers] for number in design.lots}


def unit_probes(probes: Probes, design: Design, temperature_c: float, numbers: Integers, allowed: Allowed) -> Probes:
    """The typical unit's probes, with a row for each of these units where a limit asks for it."""

    def each_unit(at_c: float, view: View = View.NOMINAL) -> list[Response]:
        return [design.at(at_c, lot_units(design, number)).response(view) for number in numbers[:, None]]

    if probes.masks_hz:
        units = each_unit(temperature_c)
        probes = replace(
            probes,
            masks_hz=[(span, _with_weakest_hz(units, span, grid_hz)) for span, grid_hz in probes.masks_hz],
            peaks_hz=np.c_[[peak(each, survey_grid_hz(each))[0] for each in each_unit(temperature_c, View.ANALOGUE)]],
        )
    if ASYMMETRY in allowed:
        found = [(each, half_power_bands(each)) for each in each_unit(ROOM_TEMPERATURE_C)]
        asymmetry = {band: np.array([_asymmetry(*each, band) for each in found]) for band in probes.asymmetry}
        probes = replace(probes, asymmetry=asymmetry)
    return probes


def _with_weakest_hz(units: Sequence[Response], mask: Span, grid_hz: Floats | None) -> Floats | None:
    if grid_hz is None:
        return None
    return np.array([np.append(grid_hz, peak(each, survey_grid_hz(each, mask))[0]) for each in units])


def _asymmetry(unit: Response, own_bands: list[Span], typical: Span) -> float:
    overlaps_hz = {band: sum(each.width_hz for each in intersect([[band], [typical]])) for band in own_bands}
    if not any(overlaps_hz.values()):
        return np.nan
    return float(delay_asymmetry(unit, max(overlaps_hz, key=overlaps_hz.__getitem__)))
