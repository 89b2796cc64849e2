"""One design at one temperature, in full."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gnss_fe.arrays import Complexes, Floats, Integers
from gnss_fe.errors import InputError
from gnss_fe.filter_response.front_end import FrontEnd, Gap, View
from gnss_fe.filter_response.response import Span, hull, intersect, unite
from gnss_fe.filter_response.survey import GNSS_BANDS, delay_asymmetry, peak, survey_grid_hz
from gnss_fe.metrics.estimate import Ripple
from gnss_fe.metrics.link import tones
from gnss_fe.metrics.units import Probes, Units, end_to_end
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.biases import carrier_bias_mm
from gnss_fe.ranging_error.coverage import Status, channel_statuses, trackable
from gnss_fe.ranging_error.lock_scan import Lock
from gnss_fe.ranging_error.quadrature import TooDetailedError
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track
from gnss_fe.scenario.design import Design, ValueTable, chain_passbands
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.scenario.stages.datasheet import DatasheetStage
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

_MASK_POINTS = 64

# How far tracking can exceed c × ripple, as a share of it. tests/ripple_shapes.py has the shapes that were tried.
TRACKING_EXCESS = {"early-late-power": 0.3, "early-late-coherent": 0.3, "double-delta": 0.5}

# Datasheets round a main lobe off, as to ±1 MHz for ±1.023 MHz; next to its nulls it holds no power.
_LOBE_SHARE = 0.95


@dataclass(frozen=True)
class Track:
    """One signal through the design."""

    loop: Loop  # as listed
    statuses: list[Status]
    tracked: Loop | None = None  # its `ok` channels, within the data
    lock: Lock | None = None  # of those

    @cached_property
    def status(self) -> Status:
        return next(each for each in (Status.BLOCKED, Status.NO_DATA, Status.OK) if each in self.statuses)

    def on_channels(self, values: Floats) -> Floats:
        """Values of the `ok` channels, laid out over all the listed ones."""
        laid_out = np.full(len(self.statuses), np.nan)
        laid_out[np.array(self.statuses) == Status.OK] = values
        return laid_out

    @cached_property
    def bias_m(self) -> Floats:
        return self.on_channels(SPEED_OF_LIGHT_M_S * self.lock.delay_s if self.lock else np.empty(0))

    @cached_property
    def carrier_mm(self) -> Floats:
        if not (self.tracked and self.lock):
            return self.bias_m
        return self.on_channels(carrier_bias_mm(self.tracked.signal.carriers_hz, self.lock))


class AtCarriers(NamedTuple):
    gain: Complexes
    as_given: Complexes  # with the scale of a FIR's taps
    delay_s: Floats


@dataclass(frozen=True)
class Evaluation:
    temperature_c: float
    design: Design  # at that temperature
    spans: list[Span]
    tracks: list[Track]
    units: Units  # the nominal one alone

    @property
    def response(self) -> FrontEnd:
        return self.design.response()

    @property
    def probes(self) -> Probes:
        """They serve the design's other units too, whose weakest rejection lies near this one's, or at an end."""
        return self.units.probes

    @cached_property
    def at_carriers(self) -> dict[str, AtCarriers]:
        carriers_hz, places = end_to_end({signal.name: signal.carriers_hz for signal in self.units.signals})
        response, given = self.response, self.design.response(View.AS_GIVEN)
        gain = response.gain(carriers_hz)
        as_given, delay_s = gain if given is response else given.gain(carriers_hz), response.group_delay_s(carriers_hz)
        return {name: AtCarriers(gain[at], as_given[at], delay_s[at]) for name, at in places.items()}


Evaluations = dict[float, Evaluation]  # by temperature, with 25 °C first


def evaluate_temperatures(scenario: Scenario, design: Design, sky: Sky) -> Evaluations:
    """The design at 25 °C, and at each listed temperature."""
    known = {"is_reference": scenario.is_reference(design), "drift_gap": _drift_gap(scenario, design)}
    shared = _probes(scenario, design, asymmetry=asymmetries(design, scenario.loops), sky=sky, **known)
    temperatures_c = dict.fromkeys([ROOM_TEMPERATURE_C, *scenario.temperatures_c(design)])
    evaluations = {each: _evaluate(scenario, design, each, shared) for each in temperatures_c}
    others = partners(scenario) if scenario.other_end(design) else []
    for evaluation in evaluations.values():
        evaluation.units.others = others
    return evaluations


def evaluate_reference(scenario: Scenario) -> Evaluations:
    """Once for all the designs."""
    if not (reference := scenario.reference):
        return {}
    key = ("reference", repr(reference.as_typed()), *scenario.loops, *scenario.temperatures_c(reference))
    return scenario.files.once(key, lambda: evaluate_temperatures(scenario, reference, Sky()))


def partners(scenario: Scenario) -> list[Units]:
    """The reference's nominal part at each of its temperatures, as the two ends of a pair share none."""
    judged_c = scenario.judged_temperatures_c(scenario.reference) if scenario.reference else []
    return [evaluate_reference(scenario)[each].units for each in judged_c]


def _drift_gap(scenario: Scenario, design: Design) -> Gap | None:
    if not any(len(scenario.temperatures_c(each)) > 1 for each in [design, *scenario.designs]):
        return None
    if not design.states_drift:
        return Gap.NO_DRIFT
    return None if len(scenario.temperatures_c(design)) > 1 else Gap.NO_TEMPERATURES


def _probes(scenario: Scenario, design: Design, **given: Any) -> Probes:
    """With what is the same at every temperature."""
    ripples_m, lobe_ripples_s, loops = {}, {}, scenario.loops
    for loop in [] if design.has_curve else loops:
        at_carriers_s, over_lobes_s = (
            np.array(design.ripples_s(np.ravel(loop.signal.carriers_hz + offsets_hz)), float).sum().item()
            for offsets_hz in (0, _LOBE_SHARE * loop.lobes_hz)
        )
        stated_m = SPEED_OF_LIGHT_M_S * at_carriers_s
        ripples_m[loop.signal.name] = Ripple(stated_m, (1 + TRACKING_EXCESS[loop.discriminator]) * stated_m)
        lobe_ripples_s[loop.signal.name] = Ripple(over_lobes_s, over_lobes_s)
    return Probes(
        loops, loops, scenario.link, gaps=design.gaps, ripples_m=ripples_m, lobe_ripples_s=lobe_ripples_s, **given
    )


def probes_for_variants(scenario: Scenario, design: Design, units: ValueTable, **given: Any) -> Probes:
    """For other values of a design's parameters, which may pass a signal that it blocks itself."""
    spans, tracked = _common_spans(design, scenario.judged_temperatures_c(design), units), []
    for loop in scenario.loops:
        if set(channel_statuses(design.response(), -np.inf, loop, spans)) == {Status.OK}:
            tracked.append(trackable(loop, loop.in_band, spans))
    return replace(_probes(scenario, design, drift_gap=_drift_gap(scenario, design), **given), tracked=tracked)


def asymmetries(design: Design, loops: list[Loop]) -> dict[Span, Floats]:
    """Of the nominal shape: drift and tolerances move a band's edges along with its delay."""
    return {band: np.atleast_1d(delay_asymmetry(design.response(), band)) for band in passbands(design, loops)}


def _common_spans(design: Design, temperatures_c: Iterable[float], units: ValueTable) -> list[Span]:
    return intersect(design.at(each, units).response(View.TRACKED).spans_hz() for each in temperatures_c)


def on_common_data(scenario: Scenario, design: Design, evaluations: Evaluations, units: ValueTable) -> Evaluations:
    """The evaluations on the data that all temperatures, and all these units, have.

    Biases that are compared must be tracked through one bandwidth, or its change would pass for a drift.
    """
    spans = _common_spans(design, evaluations, units)
    return {
        at_c: each if each.spans == spans else _evaluate(scenario, design, at_c, each.probes, spans)
        for at_c, each in evaluations.items()
    }


def passbands(design: Design, loops: list[Loop]) -> list[Span]:
    """The realised passbands that have two edges: by design, or at −3 dB where a part is measured."""
    spans = chain_passbands(design.chain)
    if spans is None:
        # A real filter has spurious passbands far above its own.
        found = design.half_power_bands
        return [band for band in found if intersect([[band], [loop.received for loop in loops]])] or found
    return [span for span in spans if span.from_hz > 0 and np.isfinite(span.to_hz)]


def _evaluate(
    scenario: Scenario, design: Design, temperature_c: float, shared: Probes, spans: list[Span] | None = None
) -> Evaluation:
    design = design.at(temperature_c)
    response = design.response()
    spans = design.response(View.TRACKED).spans_hz() if spans is None else spans
    peak_hz, peak_db = peak(response, survey_grid_hz(response))
    tracks = [_track(scenario, design, peak_db, loop, spans) for loop in scenario.loops]
    masks = [mask.span for mask in scenario.limits.rejection]
    probes = replace(
        shared,
        tracked=[each.tracked for each in tracks if each.tracked and each.status == Status.OK],
        peak_db=peak_db,
        masks_hz=[(mask, _mask_grid_hz(design, mask)) for mask in masks],
        amplified_hz=_carriers_hz(tracks, peak_hz) if masks and design.amplifies else None,
        warming_k=temperature_c - ROOM_TEMPERATURE_C,
    )
    units = nominal_units(design, probes)
    for each in tracks:
        units.tracked_m(each.loop.signal, each.bias_m[None])
        units.carrier_mm(each.loop.signal, each.carrier_mm[None])
    if ranges := [mask.span for mask in scenario.limits.blocking]:
        # Where a tone does most harm depends on the noise, and so on the tracking.
        units.probes = replace(probes, blocking_hz=[(span, tones(units).grid_for_its_like_hz(span)) for span in ranges])
    return Evaluation(temperature_c, design, spans, tracks, units)


def nominal_units(design: Design, probes: Probes) -> Units:
    return Units(probes, partial(_nominal_response, design), np.arange(1))


def _nominal_response(design: Design, _: Integers, view: View) -> FrontEnd:
    return design.response(view)


def _carriers_hz(tracks: list[Track], peak_hz: float) -> Floats:
    """Those that have data. With none, the chain's peak stands for them."""
    found = [each.loop.signal.carriers_hz[np.array(each.statuses) != Status.NO_DATA] for each in tracks]
    return np.concatenate(found) if any(map(len, found)) else np.array([peak_hz])


def _mask_grid_hz(design: Design, mask: Span) -> Floats | None:
    # In its passbands, a datasheet gives the most loss, which is no least rejection.
    if any(intersect([[mask], sheet.passbands() or []]) for sheet in design.of_kind(DatasheetStage)):
        return None
    response = design.response()
    if not any(span.holds(mask) for span in unite(response.spans_hz())):
        return None
    weakest_hz, _ = peak(response, survey_grid_hz(response, mask))
    return np.append(np.linspace(*mask, _MASK_POINTS), weakest_hz)


def _track(scenario: Scenario, design: Design, peak_db: float, loop: Loop, spans: list[Span]) -> Track:
    statuses = channel_statuses(design.response(), peak_db, loop, spans)
    if Status.OK not in statuses:
        return Track(loop, statuses)
    tracked = trackable(loop, np.array(statuses) == Status.OK, spans)
    try:
        lock = track(design.response(View.TRACKED), tracked)
    except TooDetailedError:
        raise too_detailed(scenario, design) from None
    if np.isnan(lock.delay_s).any():
        fix = "Narrow the receiver's spacing."
        raise scenario.error(f"through {design.name}, the code loop finds no lock on {loop.signal.name}. {fix}")
    return Track(loop, statuses, tracked, lock)


def too_detailed(scenario: Scenario, design: Design) -> InputError:
    fix = "Shorten or weaken its echo, or narrow the receiver's bandwidth."
    return scenario.error(f"{design.name} ripples too finely to be tracked. {fix}")


def span_of_interest(scenario: Scenario, designs: list[Design]) -> Span:
    """The signals, the mask and the designs' passbands, with some of the skirts on either side."""
    bands = [band for design in designs for band in passbands(design, scenario.loops)]
    inner = hull([*(loop.received for loop in scenario.loops), *bands] or [GNSS_BANDS])
    margin_hz = max(0.2 * inner.width_hz, min(50e6, inner.center_hz / 10))
    skirts = Span(max(inner.from_hz - margin_hz, inner.from_hz / 2), inner.to_hz + margin_hz)
    whole = hull([skirts, *(mask.span for mask in scenario.limits.rejection)])
    grain_hz = 10 ** math.floor(math.log10(whole.from_hz / 20))
    return Span(grain_hz * math.floor(whole.from_hz / grain_hz), grain_hz * math.ceil(whole.to_hz / grain_hz))
