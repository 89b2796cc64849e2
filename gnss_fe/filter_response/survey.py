"""What a single response does over frequency: its peak, its passbands, and Kershis's spacing rule."""

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.filter_response.response import Response, Span
from gnss_fe.filter_response.synthesis.prototypes import HALF_POWER_DB
from gnss_fe.filter_response.synthesis.transform import Edges

CRITICAL_SPACING = 2.0
GNSS_BANDS = Span(1.1e9, 1.7e9)

# A passband of a measured part may lie this far below the highest one, and dip as far.
_PASSBAND_DEPTH_DB = 10.0


def survey_grid_hz(response: Response, span: Span | None = None) -> Floats:
    """Ascending frequencies that resolve the response, over a span or wherever it has features."""
    landmarks_hz = response.landmarks_hz()
    if span is None:
        # The GNSS bands stand in for a response without features, such as a cable.
        return np.union1d(landmarks_hz[landmarks_hz > 0], np.linspace(*GNSS_BANDS, 1201))
    inside = (landmarks_hz > span.from_hz) & (landmarks_hz < span.to_hz)
    return np.union1d(landmarks_hz[inside], np.linspace(*span, 1001))


def peak(response: Response, grid_hz: Floats) -> tuple[float, float]:
    """The frequency and the gain in dB of the highest point, refined between the grid's points."""
    best_hz, best_db = float(grid_hz[0]), -np.inf
    for _ in range(3):
        gain_db = np.fmax(response.gain_db(grid_hz), -np.inf)  # NaN counts as the lowest
        top = int(gain_db.argmax())
        if gain_db[top] > best_db:
            best_hz, best_db = float(grid_hz[top]), float(gain_db[top])
        grid_hz = np.linspace(grid_hz[max(top - 1, 0)], grid_hz[min(top + 1, len(grid_hz) - 1)], 33)
    return best_hz, best_db


def half_power_bands(response: Response) -> list[Span]:
    """The passbands whose two −3 dB edges lie within the data."""
    grid_hz = survey_grid_hz(response)
    gain_db = response.gain_db(grid_hz)
    grid_hz, gain_db = grid_hz[np.isfinite(gain_db)], gain_db[np.isfinite(gain_db)]
    if not len(grid_hz):
        return []
    high = gain_db > gain_db.max() - _PASSBAND_DEPTH_DB
    bands = []
    for start, stop in np.flatnonzero(np.diff(high, prepend=False, append=False)).reshape(-1, 2):
        edge_db = gain_db[start:stop].max() - HALF_POWER_DB
        if edge_db < gain_db.max() - _PASSBAND_DEPTH_DB:
            continue
        first, last = start + np.flatnonzero(gain_db[start:stop] >= edge_db)[[0, -1]]
        if first > 0 and last < len(grid_hz) - 1:
            skirts = ([first - 1, first], [last + 1, last])
            bands.append(Span(*(float(np.interp(edge_db, gain_db[at], grid_hz[at])) for at in skirts)))
    return bands


def spacing_k(lower: Span, upper: Span) -> float:
    """The distance between two bands' centres, in mean widths: 1 when they touch."""
    return 2 * (upper.center_hz - lower.center_hz) / (lower.width_hz + upper.width_hz)


def delay_asymmetry(response: Response, band: Edges) -> Floats:
    """(τ₊ − τ₋)/(τ₊ + τ₋), at 0.4 widths either side of the band's centre."""
    low_hz, high_hz = band
    delay_s = response.group_delay_s(low_hz + np.array([0.1, 0.9]) * (high_hz - low_hz))
    with np.errstate(divide="ignore", invalid="ignore"):
        return (delay_s[..., 1] - delay_s[..., 0]) / delay_s.sum(axis=-1)
