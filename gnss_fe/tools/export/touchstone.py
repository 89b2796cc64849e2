"""A design's S-parameters as a Touchstone file."""

import math
from collections.abc import Iterator

import numpy as np

from gnss_fe import bounds
from gnss_fe.analysis.evaluate.evaluation import span_of_interest
from gnss_fe.arrays import Floats, Numbers
from gnss_fe.errors import ArgumentError
from gnss_fe.filter_response.front_end import View
from gnss_fe.filter_response.network.two_port import USUAL_ENDS_OHM, Scattering, Through
from gnss_fe.filter_response.response import Span, intersect, nonzero, unite
from gnss_fe.filter_response.survey import GNSS_BANDS, survey_grid_hz
from gnss_fe.formats.rf.touchstone.writer import format_touchstone
from gnss_fe.formatting import first_few
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.networks import INPUT, OUTPUT, ends_ohm, from_connector, network, runs
from gnss_fe.scenario.stages.base import Stage
from gnss_fe.scenario.stages.synthesized import RationalStage
from gnss_fe.version import __version__

_USUAL_STEP_HZ = 250e3


def export_touchstone(
    scenario: Scenario, design: Design, from_hz: float | None, to_hz: float | None, step_hz: float | None
) -> tuple[str, list[str]]:
    """The file's text, and what to beware of."""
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
    networks = runs(design.chain)
    outermost = runs(from_connector(design.chain, INPUT))[0], runs(from_connector(design.chain, OUTPUT))[-1]
    first, last = (_own(run, frequency_hz) for run in outermost)
    s21 = response.gain(frequency_hz)
    s12 = s21 * np.prod([_reverse_ratio(run, frequency_hz) for run in networks], axis=0)
    columns = np.column_stack(np.broadcast_arrays(first.s11, s21, s12, last.s22))
    reference_ohm = ends_ohm(outermost[INPUT])[INPUT], ends_ohm(outermost[OUTPUT])[OUTPUT]

    comments = [f"Synthetic data: the design {design.name!a} at 25 C, computed by gnss-fe {__version__}."]
    if matched := [ascii(run[0].label) for run in networks if not _is_network(run)]:
        comments.append(f"These count as matched, and stop the reflections of their neighbours: {first_few(matched)}.")
    warnings = list(_warnings(design))
    return format_touchstone(frequency_hz, columns, reference_ohm, comments), warnings


def _warnings(design: Design) -> Iterator[str]:
    if formless := [each.label for each in design.of_kind(RationalStage) if each.first_resonator is None]:
        yield (
            f"{first_few(formless)}: without 'first_resonator', a filter is written as matched, even in its stopband. "
            "Give it 'series' or 'shunt' for its real S11 and S22."
        )
    for side, name, outer in ((INPUT, "S11", design.chain[0]), (OUTPUT, "S22", design.chain[-1])):
        if from_connector(design.chain, side) is not design.chain:
            yield (
                f"{outer.label} has one port, so S21 includes it, but {name} is the reflection that it sees. To get "
                "a two-port that you can cascade, export the design without it."
            )


def _is_network(run: list[Stage]) -> bool:
    """Behind a mixer, a reflection does not come back at the frequency that went in."""
    return run[0].is_two_port and run[0].lo_hz is None


def _own(run: list[Stage], frequency_hz: Floats) -> Scattering:
    return (network(run, ends_ohm(run)) if _is_network(run) else Through(USUAL_ENDS_OHM)).scattering(frequency_hz)


def _reverse_ratio(run: list[Stage], frequency_hz: Floats) -> Numbers:
    """S12 over S21. An amplifier that is known by its gain alone passes nothing back."""
    own = _own(run, frequency_hz)
    is_one_way = not _is_network(run) and Design("", run).amplifies
    return np.zeros(frequency_hz.shape) + (0 if is_one_way else own.round_trip / nonzero(own.s21 * own.s21))
