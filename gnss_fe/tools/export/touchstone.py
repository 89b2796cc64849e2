"""A design's response as a Touchstone file."""

import math

import numpy as np

from gnss_fe import bounds
from gnss_fe.analysis.evaluate.evaluation import span_of_interest
from gnss_fe.errors import ArgumentError
from gnss_fe.filter_response.front_end import View
from gnss_fe.filter_response.response import Span, intersect, unite
from gnss_fe.filter_response.survey import GNSS_BANDS, survey_grid_hz
from gnss_fe.formats.rf.touchstone.reader import format_touchstone
from gnss_fe.scenario.model import Scenario
from gnss_fe.version import __version__

_USUAL_STEP_HZ = 250e3


def export_touchstone(
    scenario: Scenario, design_name: str | None, from_hz: float | None, to_hz: float | None, step_hz: float | None
) -> str:
    design = scenario.design_with_curve(design_name)
    if not design.has_magnitude:
        raise scenario.error(f"{design.name} is known by its delay alone, and a .s2p states its loss. Add that curve.")
    response = design.response(View.AS_GIVEN)
    known = unite(response.spans_hz())
    of_interest = intersect([known, [span_of_interest(scenario, [design])]])
    usual = max(of_interest or known or [GNSS_BANDS], key=lambda span: span.width_hz)
    span = Span(from_hz or usual.from_hz, to_hz or usual.to_hz)
    if span.width_hz <= 0:
        raise ArgumentError("start", f"{span} is empty or reversed. Start below the end.")
    if not any(each.holds(span) for each in known):
        covered = ", ".join(map(str, known)) or "no span"
        raise scenario.error(f"{design.name} has data over {covered}, not over {span}. Export a narrower span.")

    if step_hz is None:  # sixteen points to a turn of the passband's phase, for a long cable or a narrow filter
        grid_hz = survey_grid_hz(response, span)
        gain_db = response.gain_db(grid_hz)
        delay_s = np.nanmedian(np.abs(response.group_delay_s(grid_hz[gain_db >= np.nanmax(gain_db) - 6])))
        step_hz = min(_USUAL_STEP_HZ, span.width_hz / 200, 1 / (16 * delay_s + 1e-12))
        step_hz = max(step_hz, span.width_hz / (bounds.MEASURED_POINTS - 1))
    count = math.floor(span.width_hz / step_hz + 1e-6) + 1
    if not 2 <= count <= bounds.MEASURED_POINTS:
        fix = f"Choose a step that gives 2 to {bounds.MEASURED_POINTS:,}."
        raise ArgumentError("step", f"{span} in these steps has {count:,} points. {fix}")
    frequency_hz = np.minimum(span.from_hz + step_hz * np.arange(count), span.to_hz)
    comments = [
        f"Synthetic data: the design {design.name!a} at 25 C, computed by gnss-fe {__version__}.",
        "Only S21 is modelled. S12 repeats it, and both ports are written as matched.",
    ]
    return format_touchstone(frequency_hz, response.gain(frequency_hz), comments)
