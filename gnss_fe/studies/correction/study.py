"""Equalizers and calibration tables for one design, proved by the ordinary analysis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from gnss_fe import bounds
from gnss_fe.analysis.decide.diagnostics import lost_signals
from gnss_fe.analysis.evaluate.evaluation import Evaluation, Evaluations, evaluate_temperatures, on_common_data
from gnss_fe.analysis.production.draws import extreme_units, varies
from gnss_fe.analysis.results import Analysis, DesignResult
from gnss_fe.analysis.rows import known
from gnss_fe.analysis.run import run_scenario
from gnss_fe.analysis.workers import Workers
from gnss_fe.errors import ArgumentError
from gnss_fe.filter_response.combinations import Cascade, Scaled
from gnss_fe.filter_response.formulas import AllPass, Fir
from gnss_fe.filter_response.response import Response, Span, hull, unite
from gnss_fe.formats.rf.taps.reader import format_taps
from gnss_fe.formats.text import MemoryFile
from gnss_fe.metrics.catalogue import IONO_FREE
from gnss_fe.metrics.checks import worst
from gnss_fe.metrics.units import Units
from gnss_fe.position.solutions import Sky
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.ranging_error.tracking import track
from gnss_fe.report.wording.sentences import say
from gnss_fe.scenario.checking import derived
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.base import CENTER_TOLERANCE, ROOM_TEMPERATURE_C
from gnss_fe.scenario.write import Unsaved, megahertz
from gnss_fe.signals import BAND_GAP_HZ, SPEED_OF_LIGHT_M_S
from gnss_fe.studies.correction.aims import cases, ends_c, match_for
from gnss_fe.studies.correction.allpass_fit import Sections, fit_allpass, fit_allpass_for_yield
from gnss_fe.studies.correction.calibration import Station
from gnss_fe.studies.correction.fir_fit import fit_fir
from gnss_fe.studies.correction.production import Departures, production

SCENARIO_FILE = "corrected.yaml"
DETUNING = 1e-3

_IONO_FREE_GAIN = 2.53125 + 1.53125  # at worst, from two equal GLONASS spreads
_OVERSAMPLING = 1.2  # leaves the FIR's periodic response room to wrap round


@dataclass(frozen=True)
class CorrectionOptions:
    most_q: float
    most_sections: int
    sample_rate_hz: float | None
    centers_hz: Sequence[float]
    taps: int | None
    station: Station
    allpass_tolerance: float


@dataclass(frozen=True)
class SectionResult:
    center_hz: float
    q: float


@dataclass(frozen=True)
class BandCorrection:
    signals: list[str]
    sections: list[SectionResult]
    fir_file: str
    fir_taps: int
    fir_sample_rate_hz: float
    fir_center_hz: float
    fir_temperature_c: float  # at which it makes the nominal part's phase linear


@dataclass(frozen=True)
class CorrectionResult:
    analysis: Analysis  # of corrected.yaml: the design as it was, with the all-pass, and with the FIR
    bands: list[BandCorrection]
    detuned_spread_m: float | None  # with the all-pass off its frequencies by DETUNING, either way
    is_matched: bool = False  # whether the equalizers aim at the reference

    @property
    def equalized(self) -> list[DesignResult]:
        return self.analysis.designs[1:3] if self.bands else []


def run_correction(
    scenario: Scenario, design_name: str | None, options: CorrectionOptions, workers: Workers
) -> CorrectionResult:
    if options.allpass_tolerance and not scenario.settings.tolerance:
        scenario = scenario.with_tolerance(trials=2000)
    design, limits = scenario.design_with_curve(design_name), scenario.limits
    options.station.period(scenario)
    if not scenario.fdma_names:
        return _tables_alone(scenario, design, options, workers)
    correction = _correct_to(limits.spread_m, scenario, design, options, workers)
    # Two bands that each just meet their limit can still miss the ionosphere-free one.
    combined = worst(correction.analysis.designs[1].checks, IONO_FREE)
    if combined and not combined.met and combined.allowed / _IONO_FREE_GAIN < limits.spread_m:
        return _correct_to(combined.allowed / _IONO_FREE_GAIN, scenario, design, options, workers)
    return correction


def _tables_alone(scenario: Scenario, design: Design, options: CorrectionOptions, workers: Workers) -> CorrectionResult:
    """A CDMA signal has one bias, which a table removes and no equalizer needs to."""
    analysis = run_scenario(derived(scenario, _corrected(scenario, design, [], [], options)), workers)
    if not any(row.code_bias_m is not None for row in analysis.designs[0].tables.channels):
        why = say(*analysis.designs[0].findings.reasons) or "List some under 'signals'."
        raise scenario.error(f"{design.name} passes no signal, and so has no bias to correct. {why}")
    return CorrectionResult(analysis, [], None)


def _correct_to(
    limit_m: float, scenario: Scenario, design: Design, options: CorrectionOptions, workers: Workers
) -> CorrectionResult:
    own = evaluate_temperatures(scenario, design, Sky())
    evaluations = on_common_data(scenario, design, own, extreme_units(design) if varies(scenario, design) else {})
    if any(len(evaluations[each].probes.tracked) != len(own[each].probes.tracked) for each in own):
        evaluations = on_common_data(scenario, design, own, {})
    groups = _bands(scenario, design, evaluations)
    windows = _fir_windows(groups, options)
    nominal = evaluations[ROOM_TEMPERATURE_C]
    match, judged_c = match_for(scenario, design, limit_m), scenario.judged_temperatures_c(design)
    units = production(scenario, design, evaluations, options.allpass_tolerance, match, limit_m)
    # Where there are units, their departures hold the temperatures.
    own_c, others_c = (
        [ROOM_TEMPERATURE_C] if units else ends_c(each) for each in (judged_c, match.judged_c if match else judged_c)
    )
    sections: Sections = []

    def fit(index: int) -> tuple[BandCorrection, Fir]:
        fdma = [loop for loop in groups[index] if loop.signal.is_fdma]
        responses: list[Response] = [Cascade([evaluations[each].response, AllPass(list(sections))]) for each in own_c]
        aimed = list(cases(responses, fdma, limit_m, match, others_c))
        if units:
            own = fit_allpass_for_yield(aimed, units, limit_m, options.most_q, options.most_sections)
        else:
            own = fit_allpass(aimed, limit_m, options.most_q, options.most_sections)
        sections.extend(own)
        fir_c = _fir_temperature_c(design, judged_c, nominal, fdma, units, limit_m)
        fir = fit_fir(design.at(fir_c).response(), groups[index], windows[index], limit_m, options.taps, match)
        band = BandCorrection(
            signals=[loop.signal.name for loop in fdma],
            sections=[SectionResult(*each) for each in own],
            fir_file=_fir_file(design, fir),
            fir_taps=len(fir.taps),
            fir_sample_rate_hz=fir.sample_rate_hz,
            fir_center_hz=fir.center_hz,
            fir_temperature_c=fir_c,
        )
        return band, fir

    fitted = Workers(1, workers.progress).map("Equalizers", fit, range(len(groups)))
    bands = [band for band, _ in fitted]
    taps = [MemoryFile.holding(band.fir_file, format_taps(fir.taps, fir.band)) for band, fir in fitted]
    # The proof reads the very text that the user will.
    analysis = run_scenario(derived(scenario, _corrected(scenario, design, bands, taps, options)), workers)
    if sections and _gains_nothing(*analysis.designs[:2]):
        bands, sections = [replace(band, sections=[]) for band in bands], []
        analysis = run_scenario(derived(scenario, _corrected(scenario, design, bands, taps, options)), workers)
    return CorrectionResult(analysis, bands, _detuned_spread_m(nominal, groups, sections), bool(match))


def _gains_nothing(before: DesignResult, after: DesignResult) -> bool:
    """Sections that were fitted for the yield alone may serve the proof's units no better than none."""
    if not (before.sample and after.sample and before.passes_as_nominal):
        return False
    return after.sample.yield_over_temperature <= before.sample.yield_over_temperature


def _fir_temperature_c(
    design: Design,
    judged_c: list[float],
    nominal: Evaluation,
    fdma: list[Loop],
    units: Departures | None,
    limit_m: float,
) -> float:
    """Where a fit to the nominal part serves the most units: 25 °C, unless another temperature is clearly better."""
    if not design.varies_with_temperature:
        return ROOM_TEMPERATURE_C
    grid_c = {*judged_c, *map(round, np.linspace(min(judged_c), max(judged_c), 9))}
    tried_c = [ROOM_TEMPERATURE_C, *(each for each in sorted(grid_c) if not design.without_files([each]))]
    tried = [Units(nominal.probes, design.batch(each, {}), np.arange(1)) for each in tried_c]
    biases_m = {(loop.signal.name, False): np.vstack([each.tracked_m(loop.signal) for each in tried]) for loop in fdma}
    judged = [tried_c.index(each) for each in judged_c]
    units = units or Departures(
        {name: (each[judged] - each[0])[None] for name, each in biases_m.items()}, np.zeros(1), 1
    )
    spreads_m = units.spreads_m({name: each[0] - each for name, each in biases_m.items()})
    shares = np.mean(spreads_m <= limit_m, axis=1)
    best = int(np.lexsort([np.median(spreads_m, axis=1), -shares])[0])
    return float(tried_c[best]) if shares[best] > shares[0] + 0.02 else ROOM_TEMPERATURE_C


def _detuned_spread_m(nominal: Evaluation, groups: list[list[Loop]], sections: Sections) -> float | None:
    responses = [Cascade([nominal.response, Scaled(AllPass(sections), 1 + side * DETUNING)]) for side in (-1, 1)]
    fdma = [loop for group in groups for loop in group if loop.signal.is_fdma and sections]
    spreads_s = [np.ptp(track(response, loop).delay_s) for response in responses for loop in fdma]
    return known(SPEED_OF_LIGHT_M_S * max(spreads_s)) if spreads_s else None


def _fir_file(design: Design, fir: Fir) -> str:
    """A name that the taps of an earlier correction, still in memory, do not have."""
    taken = {file.name for stage in design.stages if isinstance(file := getattr(stage, "file", None), MemoryFile)}
    names = (f"fir-{fir.center_hz / 1e6:.0f}mhz{f'-{n}' if n > 1 else ''}.csv" for n in count(1))
    return next(name for name in names if name not in taken)


def _bands(scenario: Scenario, design: Design, evaluations: Evaluations) -> list[list[Loop]]:
    """The signals that pass at all temperatures, by band; only bands with an FDMA signal."""
    by_signal = zip(*(evaluation.tracks for evaluation in evaluations.values()), strict=True)
    loops = [
        tracks[0].tracked
        for tracks in by_signal
        if tracks[0].tracked and all(each.status == Status.OK for each in tracks)
    ]
    spans = unite((loop.received for loop in loops), BAND_GAP_HZ)
    groups = [[loop for loop in loops if span.holds(loop.received)] for span in spans]
    groups = [group for group in groups if any(loop.signal.is_fdma for loop in group)]
    if not groups:
        why = say(*lost_signals(evaluations))
        raise scenario.error(
            f"{design.name} has no FDMA signal that always passes, and so no spread to correct. {why}",
        )
    return groups


def _fir_windows(groups: list[list[Loop]], options: CorrectionOptions) -> list[Span]:
    """For each band, what its samples cover: all its signals if the rate allows, or else the FDMA ones."""
    windows, unused_hz = [], list(options.centers_hz)
    for group in groups:
        everything = hull(loop.received for loop in group)
        lobes = hull(loop.main_lobes for loop in group if loop.signal.is_fdma)
        given_hz = next((each for each in unused_hz if abs(each - lobes.center_hz) < BAND_GAP_HZ), None)
        if given_hz:
            unused_hz.remove(given_hz)
        too_slow = options.sample_rate_hz and options.sample_rate_hz < everything.width_hz + 1e5
        center_hz = given_hz or round((lobes if too_slow else everything).center_hz, -5)
        reach_hz = max(abs(edge_hz - center_hz) for edge_hz in everything)
        rate_hz = options.sample_rate_hz or 1e6 * math.ceil(2 * reach_hz * _OVERSAMPLING / 1e6)
        windows.append(Span(center_hz - rate_hz / 2, center_hz + rate_hz / 2))
        if not windows[-1].holds(lobes):
            cause = f"the samples cover {windows[-1]}, and the channels need {lobes}"
            raise ArgumentError("sample_rate", f"{cause}. Raise it, or move their centre.")
    if unused_hz:
        cause = f"{megahertz(unused_hz[0])} is not the centre of a band with an FDMA signal"
        raise ArgumentError("center", f"{cause}. Give one for each band.")
    if len(unite(windows)) < len(windows):
        raise ArgumentError("sample_rate", "the bands' samples overlap at this rate. Lower it.")
    return windows


def _corrected(
    scenario: Scenario, design: Design, bands: list[BandCorrection], taps: list[MemoryFile], options: CorrectionOptions
) -> Unsaved:
    chain, name = design.as_typed(), design.name[: bounds.NAME_CHARACTERS - len("-corrected")]
    sections = [{"center": megahertz(each.center_hz), "q": f"{each.q:g}"} for band in bands for each in band.sections]
    firs = [{"type": "fir", "file": file, "outside": "bypass"} for file in taps]
    allpass: dict[str, Any] = {"type": "allpass", "sections": sections}
    if options.allpass_tolerance:
        allpass["center_tolerance"] = CENTER_TOLERANCE.show(options.allpass_tolerance, digits=12)
    equalized = {f"{name}-corrected": [*chain, allpass] if sections else chain, f"{name}-fir": chain + firs}
    designs = {name: chain} | (equalized if bands else {})
    data = scenario.typed_with(f"Correction of {name}"[: bounds.NAME_CHARACTERS], designs)
    more = ", with an all-pass equalizer, and with a FIR one" if bands else ""
    comment = f"Written by 'gnss-fe correct': the design as it was{more}."
    return Unsaved(SCENARIO_FILE, comment, data)
