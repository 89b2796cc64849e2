"""What the plots show, as numbers. The report's figures and the preview both draw these."""

from collections.abc import Iterable, Sequence

import numpy as np

from gnss_fe.analysis.evaluate.evaluation import Evaluation
from gnss_fe.arrays import Floats
from gnss_fe.filter_response.response import Span, hull, intersect, unite
from gnss_fe.filter_response.survey import survey_grid_hz
from gnss_fe.metrics.catalogue import RETURN_LOSS
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.ranging_error.interference import Source
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.bands import Blocking
from gnss_fe.scenario.model import Scenario
from gnss_fe.signals import BAND_GAP_HZ

Range = tuple[float, float]  # of an axis

MOST_PANELS = 4

_APART_HZ = 250e6  # blockers further apart than this get a panel each
_ABOVE_DB, _BELOW_DB = 45.0, 90.0  # of the blocking mask and the sources, to which a curve is shown


def signal_spans(scenario: Scenario) -> list[Span]:
    """One about each group of signals."""
    lobes = unite((loop.main_lobes for loop in scenario.loops), BAND_GAP_HZ)
    return [Span(span.from_hz - 6e6, span.to_hz + 6e6) for span in lobes]


def carriers_hz(scenario: Scenario, span: Span) -> Floats:
    every_hz = np.unique([each for loop in scenario.loops for each in loop.signal.carriers_hz])
    return every_hz[(every_hz > span.from_hz) & (every_hz < span.to_hz)]


def gain_curve_db(evaluation: Evaluation, span: Span) -> tuple[Floats, Floats]:
    """At frequencies that resolve its peaks."""
    grid_hz = survey_grid_hz(evaluation.response, span)
    grid_hz = grid_hz[:: 1 + len(grid_hz) // 3000]
    return grid_hz, evaluation.response.gain_db(grid_hz)


def gain_range_db(scenario: Scenario, evaluations: Iterable[Evaluation], lowest_db: float) -> Range:
    """From the peaks down to well below the mask, or to the curves' lowest point."""
    depths_db = [mask.at_least_db for mask in scenario.limits.rejection]
    peaks_db = [float(each.probes.peak_db) for each in evaluations if np.isfinite(each.probes.peak_db)] or [0.0]
    lowest_db = min(lowest_db, min(peaks_db), *(-depth_db for depth_db in depths_db))
    return max(lowest_db - 4, min(peaks_db) - max(70, max(depths_db, default=0) + 25)), max(peaks_db) + 4


def passed(evaluation: Evaluation, grid_hz: Floats) -> Floats:
    """1 where the design passes, NaN elsewhere: in a stopband, phase and delay only clutter the plot."""
    passes = evaluation.response.gain_db(grid_hz) >= evaluation.probes.peak_db - BLOCKED_DB
    return np.where(passes & evaluation.design.has_curve, 1.0, np.nan)


def group_delay_ns(evaluation: Evaluation, grid_hz: Floats) -> Floats:
    return 1e9 * evaluation.response.group_delay_s(grid_hz) * passed(evaluation, grid_hz)


def range_about(marked_hz: Floats, grid_hz: Floats, curves: Sequence[Floats], least: float) -> Range | None:
    """It shows all that happens at the marks and most of the rest, but not an ideal edge's pole."""
    usual = [np.nanpercentile(curve, [4, 90]) for curve in curves if np.isfinite(curve).any()]
    marked = [np.interp(marked_hz, grid_hz, curve) for curve in curves]
    shown = np.concatenate([np.empty(0), *usual, *(each[np.isfinite(each)] for each in marked)])
    if not len(shown):
        return None
    low = max(np.nanmin(curves), shown.min() - 0.1 * np.ptp(shown))
    high = min(np.nanmax(curves), shown.max() + 0.5 * np.ptp(shown))
    margin = max(0.08 * (high - low), least / 2)
    return low - margin, high + margin


def return_loss_spans(evaluations: Iterable[Evaluation], zooms: Sequence[Span]) -> list[Span]:
    """Across the passband about each zoom."""
    bands = [band for each in evaluations if each.design.has_curve for band in each.probes.asymmetry]
    about = [hull([zoom, *(band for band in bands if intersect([[band], [zoom]]))]) for zoom in zooms]
    return unite(Span(low - 0.15 * (high - low), high + 0.15 * (high - low)) for low, high in about)


def return_loss_db(evaluation: Evaluation, grid_hz: Floats) -> Floats:
    """Of a design whose input reflects."""
    reflection = evaluation.response.reflection
    assert reflection
    return -20 * np.log10(np.maximum(np.abs(reflection(grid_hz)), 1e-9))


def return_loss_range_db(scenario: Scenario) -> Range:
    """Downwards, as an analyser draws S11."""
    return max(40, (scenario.limits.value(RETURN_LOSS) or 0) + 10), 0


def middle(values: Floats) -> float:
    return float(np.nanmax(values) + np.nanmin(values)) / 2 if np.isfinite(values).any() else 0.0


def blocking_spans(scenario: Scenario) -> list[Span]:
    """The mask and the sources, with any signals that lie near them."""
    sources = [Span(it.center_hz - it.width_hz / 2, it.center_hz + it.width_hz / 2) for it in scenario.link.sources]
    wanted = [*(mask.span for mask in scenario.limits.blocking), *sources]
    groups = unite([*wanted, *(loop.received for loop in scenario.loops)], _APART_HZ)
    kept = sorted((each for each in groups if any(map(each.holds, wanted))), key=lambda span: -span.width_hz)
    margins_hz = {span: min(max(0.06 * span.width_hz, 15e6), span.from_hz / 2) for span in kept[: MOST_PANELS + 1]}
    return [Span(span.from_hz - by_hz, span.to_hz + by_hz) for span, by_hz in margins_hz.items()]


def has_blocking_curve(evaluation: Evaluation) -> bool:
    return bool(evaluation.response.amplifiers) and evaluation.design.has_magnitude


def threats(scenario: Scenario, span: Span) -> tuple[list[Blocking], list[Source]]:
    """The blocking mask and the sources, within a span."""
    masks = [mask for mask in scenario.limits.blocking if span.holds(mask.span)]
    return masks, [each for each in scenario.link.sources if span.from_hz <= each.center_hz <= span.to_hz]


def blocking_range_dbm(scenario: Scenario, span: Span, curves_dbm: Iterable[Floats]) -> Range:
    masks, sources = threats(scenario, span)
    threats_dbm = [*(mask.at_least_dbm for mask in masks), *(each.power_dbm for each in sources)]
    found_dbm = np.concatenate([threats_dbm, *curves_dbm])
    low_dbm = max(np.nanmin(found_dbm), min(threats_dbm) - _BELOW_DB)
    return low_dbm - 10, min(np.nanmax(found_dbm), max(threats_dbm) + _ABOVE_DB) + 8


def multipath_loops(scenario: Scenario) -> list[Loop]:
    """The first that differ in their codes, as one code has much the same envelope in any band."""
    kinds = {(it.signal.chip_rate_hz, it.signal.modulation.name, it.spacing_chips): it for it in scenario.loops[::-1]}
    return [loop for loop in scenario.loops if loop in kinds.values()][:MOST_PANELS]
