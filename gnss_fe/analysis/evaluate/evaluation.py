"""One design at one temperature, in full."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gnss_fe.analysis.evaluate.stated_ripple import ripples_m
from gnss_fe.arrays import Floats
from gnss_fe.errors import InputError, error_at
from gnss_fe.filter_response.combinations import FrontEnd
from gnss_fe.filter_response.response import Response, Span, hull, intersect, unite
from gnss_fe.filter_response.survey import GNSS_BANDS, delay_asymmetry, half_power_bands, peak, survey_grid_hz
from gnss_fe.metrics.figures import Figures, Probes
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.coverage import Status, channel_statuses, signal_status, trackable
from gnss_fe.ranging_error.lock_scan import Lock
from gnss_fe.ranging_error.quadrature import TooDetailedError
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track
from gnss_fe.scenario.design import Design, chain_passbands
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import MOST_SIGMAS, ROOM_TEMPERATURE_C, Conditions
from gnss_fe.scenario.stages.fir import FirStage
from gnss_fe.scenario.stages.measured import MeasuredStage
from gnss_fe.signals import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True)
class Track:
    """One signal through the design."""

    loop: Loop  # as listed
    statuses: list[Status]
    tracked: Loop | None = None  # its `ok` channels, within the data
    lock: Lock | None = None  # of those

    @property
    def status(self) -> Status:
        return signal_status(self.statuses)

    def on_channels(self, values: Floats) -> Floats:
        """Values of the `ok` channels, laid out over all the listed ones."""
        laid_out = np.full(len(self.statuses), np.nan)
        laid_out[np.array(self.statuses) == Status.OK] = values
        return laid_out

    @property
    def bias_m(self) -> Floats:
        return self.on_channels(SPEED_OF_LIGHT_M_S * self.lock.delay_s if self.lock else np.empty(0))


@dataclass(frozen=True)
class Evaluation:
    conditions: Conditions
    response: FrontEnd
    spans: list[Span]
    tracks: list[Track]
    figures: Figures

    @property
    def probes(self) -> Probes:
        """They serve the design's other units too, whose weakest rejection lies near this one's, or at an end."""
        return self.figures.probes

    @property
    def peak_db(self) -> float:
        return self.probes.peak_db


Evaluations = dict[float, Evaluation]  # by temperature, with 25 °C first


def evaluate_temperatures(scenario: Scenario, design: Design, sky: Sky) -> Evaluations:
    """The design at 25 °C, and at each listed temperature."""
    # The asymmetry is of the nominal shape: drift and tolerances move a band's edges along with its delay.
    nominal = design.response()
    asymmetry = {
        band: np.atleast_1d(np.nan if design.datasheets else delay_asymmetry(nominal, band))
        for band in passbands(design, scenario.loops)
    }
    temperatures_c = dict.fromkeys([ROOM_TEMPERATURE_C, *scenario.temperatures_c(design)])
    return {each: _evaluate(scenario, design, sky, Conditions(each), asymmetry) for each in temperatures_c}


def on_common_data(scenario: Scenario, design: Design, evaluations: Evaluations, over_units: bool) -> Evaluations:
    """The evaluations on the data that all temperatures, and all units, have.

    Biases that are compared must be tracked through one bandwidth, or its change would pass for a drift.
    """
    extremes = np.array([[-MOST_SIGMAS], [MOST_SIGMAS]])
    sigmas: dict[tuple[int, str], Floats] = {
        (id(stage), "center_tolerance"): extremes for stage in design.stages if over_units
    }
    sigmas |= {
        (id(stage), "lot"): np.arange(len(stage.unit_names), dtype=float)[:, None]
        for stage in design.lots
        if over_units
    }
    spans = intersect(design.response(Conditions(each, sigmas)).for_tracking.spans_hz() for each in evaluations)
    return {
        temperature_c: each
        if each.spans == spans
        else _evaluate(scenario, design, each.probes.sky, each.conditions, each.probes.asymmetry, spans)
        for temperature_c, each in evaluations.items()
    }


def passbands(design: Design, loops: list[Loop]) -> list[Span]:
    """The realised passbands that have two edges: by design, or at −3 dB where a part is measured."""
    spans = chain_passbands(design.chain)
    if spans is None:
        # A real filter has spurious passbands far above its own.
        found = half_power_bands(design.response())
        return [band for band in found if intersect([[band], [loop.received for loop in loops]])] or found
    return [span for span in spans if span.from_hz > 0 and np.isfinite(span.to_hz)]


def _evaluate(
    scenario: Scenario,
    design: Design,
    sky: Sky,
    conditions: Conditions,
    asymmetry: dict[Span, Floats],
    spans: list[Span] | None = None,
) -> Evaluation:
    response = design.response(conditions)
    spans = response.for_tracking.spans_hz() if spans is None else spans
    _, peak_db = peak(response, survey_grid_hz(response))
    tracks = [_track(scenario, design, response, peak_db, loop, spans) for loop in scenario.loops]

    probes = Probes(
        scenario.loops,
        [each.tracked for each in tracks if each.tracked and each.status == Status.OK],
        peak_db,
        [(mask.span, _mask_grid_hz(design, response, mask.span)) for mask in scenario.limits.rejection],
        asymmetry,
        sky,
        max(_analogue_peak_db(design, conditions, peak_db), 0.0),
        {} if scenario.is_reference(design) else reference_biases_m(scenario),
        ripples_m(design, scenario.loops),
        ripples_m(design, scenario.loops, over_lobes=True),
        reference_ripples_m(scenario),
    )
    figures = Figures(probes, lambda _: response, np.arange(1))
    figures.bias_m.update({each.loop.signal.name: each.bias_m[None] for each in tracks})
    return Evaluation(conditions, response, spans, tracks, figures)


def reference_ripples_m(scenario: Scenario) -> dict[str, float] | None:
    return ripples_m(scenario.reference, scenario.loops) if scenario.reference else None


def lacks_magnitude(design: Design) -> bool:
    """Whether some part is known by its group delay alone."""
    return any(
        not part.measurement.has_magnitude
        for stage in design.stages
        if isinstance(stage, MeasuredStage)
        for temperature_c in stage.measured_temperatures_c or [ROOM_TEMPERATURE_C]
        for part in stage.units_at(Conditions(temperature_c))
    )


def _analogue_peak_db(design: Design, conditions: Conditions, peak_db: float) -> float:
    if not any(isinstance(stage, FirStage) for stage in design.stages):
        return peak_db
    analogue = design.response(replace(conditions, firs="left-out"))
    return peak(analogue, survey_grid_hz(analogue))[1]


def reference_biases_m(scenario: Scenario) -> dict[str, Floats]:
    """Of the reference design, nominal and at 25 °C: a base station and its rover share no temperature."""
    if not (reference := scenario.reference):
        return {}

    def evaluate() -> dict[str, Floats]:
        tracks = _evaluate(scenario, reference, Sky(), Conditions(), {}).tracks
        return {each.loop.signal.name: each.bias_m for each in tracks}

    return scenario.files.once(("reference", reference.name, *scenario.loops), evaluate)


def _mask_grid_hz(design: Design, response: Response, mask: Span) -> Floats | None:
    # In its passbands, a datasheet gives the most loss, which is no least rejection.
    if lacks_magnitude(design) or any(intersect([[mask], sheet.passbands() or []]) for sheet in design.datasheets):
        return None
    if not any(span.holds(mask) for span in unite(response.spans_hz())):
        return None
    weakest_hz, _ = peak(response, survey_grid_hz(response, mask))
    return np.append(np.linspace(*mask, 64), weakest_hz)


def _track(
    scenario: Scenario, design: Design, response: FrontEnd, peak_db: float, loop: Loop, spans: list[Span]
) -> Track:
    statuses = channel_statuses(response, peak_db, loop, spans)
    if Status.OK not in statuses:
        return Track(loop, statuses)
    tracked = trackable(loop, np.array(statuses) == Status.OK, spans)
    try:
        lock = track(response.for_tracking, tracked)
    except TooDetailedError:
        raise too_detailed(scenario, design) from None
    if np.isnan(lock.delay_s).any():
        message = (
            f"through {design.name}, the code loop finds no lock on {loop.signal.name}. Narrow the receiver's spacing."
        )
        raise error_at(scenario.path, None, message)
    return Track(loop, statuses, tracked, lock)


def too_detailed(scenario: Scenario, design: Design) -> InputError:
    message = (
        f"{design.name} ripples too finely to be tracked. "
        "Shorten or weaken its echo, or narrow the receiver's bandwidth."
    )
    return error_at(scenario.path, None, message)


def span_of_interest(scenario: Scenario, designs: list[Design]) -> Span:
    """The signals, the mask and the designs' passbands, with some of the skirts on either side."""
    spans = [loop.received for loop in scenario.loops] + [
        band for design in designs for band in passbands(design, scenario.loops)
    ]
    inner = hull(spans or [GNSS_BANDS])
    margin_hz = max(0.2 * inner.width_hz, min(50e6, inner.center_hz / 10))
    skirts = Span(max(inner.from_hz - margin_hz, inner.from_hz / 2), inner.to_hz + margin_hz)
    whole = hull([skirts, *(mask.span for mask in scenario.limits.rejection)])
    grain_hz = 10 ** math.floor(math.log10(whole.from_hz / 20))
    return Span(grain_hz * math.floor(whole.from_hz / grain_hz), grain_hz * math.ceil(whole.to_hz / grain_hz))
