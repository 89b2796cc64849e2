"""Where to look at each measured unit. Drawn units resemble the nominal part; a real one may have a spur of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.filter_response.response import Response, Span, intersect
from gnss_fe.filter_response.survey import delay_asymmetry, half_power_bands, peak, survey_grid_hz
from gnss_fe.metrics.checks import Allowed
from gnss_fe.metrics.figures import Probes
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, Conditions


def unit_probes(probes: Probes, design: Design, temperature_c: float, numbers: Floats, allowed: Allowed) -> Probes:
    """The typical unit's probes, with a row for each of these units where a limit asks for it."""

    def each_unit(at_c: float, firs: str = "normalized") -> Iterator[Response]:
        for number in numbers:
            yield design.response(Conditions(at_c, {(id(stage), "lot"): number[None] for stage in design.lots}, firs))

    if probes.masks_hz:
        units = list(each_unit(temperature_c))
        peaks_db = [peak(each, survey_grid_hz(each))[1] for each in each_unit(temperature_c, "left-out")]
        probes = replace(
            probes,
            masks_hz=[(span, _with_weakest_hz(units, span, grid_hz)) for span, grid_hz in probes.masks_hz],
            amplification_db=np.maximum(peaks_db, 0.0),
        )
    if "delay_asymmetry" in allowed and not design.datasheets:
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
