"""The filters that a search may choose from, as rows of numbers."""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, cast

import numpy as np

from gnss_fe.arrays import Flags, Floats, Integers
from gnss_fe.filter_response.budget import Budget
from gnss_fe.filter_response.combinations import FrontEnd
from gnss_fe.filter_response.formulas import Synthesized
from gnss_fe.filter_response.response import Span, unite
from gnss_fe.filter_response.survey import delay_asymmetry
from gnss_fe.filter_response.synthesis.prototypes import FAMILIES, PoleZero, prototype
from gnss_fe.filter_response.synthesis.transform import ExactEdges
from gnss_fe.metrics.figures import FrontEnds
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.limits import Limits
from gnss_fe.scenario.write import megahertz
from gnss_fe.signals import BAND_GAP_HZ

_RIPPLES_DB = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_EXTRA_ATTENUATIONS_DB = (1, 3, 5, 10, 20)  # beyond the deepest range of the mask
_WIDEST = 0.15  # an edge lies at most this share of its frequency from the signals


def layouts(loops: list[Loop], limits: Limits) -> list[list[Span]]:
    """The ways to group the main lobes into bands: separated by the mask and by wide gaps, or by the mask alone."""
    signals = unite(loop.main_lobes for loop in loops)
    found: list[list[Span]] = []
    for widest_gap_hz in (BAND_GAP_HZ, np.inf):
        bands = signals[:1]
        for lower, upper in pairwise(signals):
            gap = Span(lower.to_hz, upper.from_hz)
            if gap.width_hz > widest_gap_hz or any(gap.holds(mask.span) for mask in limits.rejection):
                bands.append(upper)
            else:
                bands[-1] = Span(bands[-1].from_hz, upper.to_hz)
        if bands not in found:
            found.append(bands)
    return found


@dataclass(frozen=True)
class Space:
    """One family and order. A row is the band edges in MHz, ascending, then a prototype's number, rounded down."""

    family: str
    order: int
    unloaded_q: float | None
    signals: list[Span]  # what each band must hold
    limits: Limits

    @cached_property
    def shapes(self) -> list[dict[str, float]]:
        """The ripples and attenuations to choose from, as the prototypes' arguments."""
        deepest_db = min(max((mask.at_least_db for mask in self.limits.rejection), default=40.0), 150.0)
        every = {
            "order": [self.order],
            "ripple": _RIPPLES_DB,
            "attenuation": [np.ceil(max(deepest_db, 10)) + extra for extra in _EXTRA_ATTENUATIONS_DB],
        }
        shapes: list[dict[str, float]] = [{}]
        for key in FAMILIES[self.family].needs:
            shapes = [{**shape, key: value} for shape in shapes for value in every[key]]
        return [shape for shape in shapes if self._prototype(shape)]

    def _prototype(self, shape: dict[str, float]) -> PoleZero | None:
        try:
            return cast(PoleZero, prototype(self.family, *shape.values()))
        except ValueError:  # an elliptic filter of high order and little attenuation
            return None

    def edge_bounds_mhz(self) -> list[tuple[float, float]]:
        """Each edge lies between its signals and the nearest mask, or the middle of the gap to the next band."""
        middles_hz = [(lower.to_hz + upper.from_hz) / 2 for lower, upper in pairwise(self.signals)]
        fences_hz = [*middles_hz, *(edge_hz for mask in self.limits.rejection for edge_hz in mask.span)]
        bounds_hz = []
        for low_hz, high_hz in self.signals:
            below_hz = max([(1 - _WIDEST) * low_hz, *(fence_hz for fence_hz in fences_hz if fence_hz < low_hz)])
            above_hz = min([(1 + _WIDEST) * high_hz, *(fence_hz for fence_hz in fences_hz if fence_hz > high_hz)])
            bounds_hz += [
                (below_hz + 0.01 * (low_hz - below_hz), low_hz),
                (high_hz, above_hz - 0.01 * (above_hz - high_hz)),
            ]
        return [(low_hz / 1e6, high_hz / 1e6) for low_hz, high_hz in bounds_hz]

    def batch(self, rows: Floats) -> FrontEnds:
        prototypes = [cast(PoleZero, self._prototype(shape)) for shape in self.shapes]

        def response(units: Integers) -> FrontEnd:
            edges_hz = 1e6 * rows[units, :-1].T[:, :, None]
            chosen = PoleZero.batch([prototypes[int(number)] for number in rows[units, -1]])
            own = Synthesized(
                chosen, ExactEdges(list(zip(edges_hz[0::2], edges_hz[1::2], strict=True))), self.unloaded_q
            )
            return FrontEnd([own], partial(Budget.of_passive, own))

        return response

    def asymmetries(self, rows: Floats) -> dict[Span, Floats]:
        """Each row's delay asymmetry in each of its bands, under the span of the band's signals."""
        response = self.batch(rows)(np.arange(len(rows)))
        edges_hz = 1e6 * rows[:, :-1].T[:, :, None]
        bands = zip(self.signals, edges_hz[0::2], edges_hz[1::2], strict=True)
        return {signals: delay_asymmetry(response, (low_hz, high_hz)) for signals, low_hz, high_hz in bands}

    def holds_signals(self, rows: Floats) -> Flags:
        edges_mhz, inner_mhz = rows[:, :-1], np.ravel(self.signals) / 1e6
        return np.all(np.tile([-1, 1], len(self.signals)) * (edges_mhz - inner_mhz) >= 0, axis=1) & np.all(
            np.diff(edges_mhz) > 0, axis=1
        )

    @staticmethod
    def moved(rows: Floats, scale: float, width: float) -> Floats:
        """The same filters with their frequencies, and their bands' widths, multiplied by these."""
        bands_mhz = rows[:, :-1].reshape(len(rows), -1, 2)
        centers_mhz = bands_mhz.mean(axis=2, keepdims=True)
        return np.column_stack(
            [(scale * (centers_mhz + width * (bands_mhz - centers_mhz))).reshape(len(rows), -1), rows[:, -1]]
        )

    def stage(self, row: Floats) -> dict[str, Any]:
        """A row as a scenario writes it."""
        shape = {key: f"{value:g}" + " dB" * (key != "order") for key, value in self.shapes[int(row[-1])].items()}
        loss = {"unloaded_q": f"{self.unloaded_q:.12g}"} if self.unloaded_q else {}
        bands = [{"from": megahertz(1e6 * low), "to": megahertz(1e6 * high)} for low, high in row[:-1].reshape(-1, 2)]
        return {"type": self.family, **shape, **loss, "bands": bands}
