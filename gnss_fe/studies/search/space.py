"""The filters that a search may choose from, as rows of numbers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gnss_fe.arrays import Flags, Floats
from gnss_fe.filter_response.response import Span, intersect, unite
from gnss_fe.filter_response.survey import delay_asymmetry
from gnss_fe.filter_response.synthesis.prototypes import FAMILIES, prototype
from gnss_fe.filter_response.synthesis.reflection import SHUNT
from gnss_fe.metrics.catalogue import RETURN_LOSS
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.design import Design, ValueTable
from gnss_fe.scenario.file import validate
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.settings import Limits
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, SCALE
from gnss_fe.scenario.stages.coupled import GENERALIZED_CHEBYSHEV
from gnss_fe.scenario.write import megahertz
from gnss_fe.signals import BAND_GAP_HZ

_RIPPLES_DB = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_EXTRA_ATTENUATIONS_DB = (1, 3, 5, 10, 20)  # beyond the deepest range of the mask
_RETURN_LOSSES_DB = (14, 16, 18, 20, 23, 26)
_MOST_ZEROS = 2
_WIDEST = 0.15  # an edge lies at most this share of its frequency from the signals


def layouts(loops: list[Loop], limits: Limits) -> list[list[Span]]:
    """The ways to group the main lobes into bands: separated by the mask and by wide gaps, or by the mask alone."""
    signals = unite(loop.main_lobes for loop in loops)
    found: list[list[Span]] = []
    for widest_gap_hz in (BAND_GAP_HZ, np.inf):
        bands = signals[:1]
        for lower, upper in pairwise(signals):
            gap = Span(lower.to_hz, upper.from_hz)
            if gap.width_hz > widest_gap_hz or any(map(gap.holds, limits.stopbands)):
                bands.append(upper)
            else:
                bands[-1] = Span(bands[-1].from_hz, upper.to_hz)
        if bands not in found:
            found.append(bands)
    return found


def _open_masks(limits: Limits, signals: list[Span]) -> list[Span]:
    """The ranges of the mask in which a zero may lie, ascending."""
    return sorted({span for span in limits.stopbands if not intersect([[span], signals])})


def spaces(family: str, order: int, scenario: Scenario) -> Iterator["Space"]:
    """With two zeros fewer than resonators, neither port needs more than one coupling."""
    for signals in layouts(scenario.loops, scenario.limits):
        has_zeros = family == GENERALIZED_CHEBYSHEV and order > 2 and _open_masks(scenario.limits, signals)
        for zeros in range(1, min(order - 2, _MOST_ZEROS) + 1) if has_zeros else [0]:
            yield Space(family, order, scenario, signals, zeros)


@dataclass(frozen=True)
class Space:
    """One family and order. A row is the band edges in MHz, ascending; any zeros; and the number of its shape."""

    family: str
    order: int
    scenario: Scenario
    signals: list[Span]  # what each band must hold
    zeros: int = 0

    @property
    def edges(self) -> int:
        return 2 * len(self.signals)

    @cached_property
    def filter_number(self) -> int:
        return len(Design("", self.scenario.settings.search.before).stages)

    @cached_property
    def shapes(self) -> list[dict[str, float]]:
        """The ripples and attenuations to choose from, as the prototypes' arguments."""
        if self.family == GENERALIZED_CHEBYSHEV:
            return [{"order": self.order, "return_loss": each} for each in _RETURN_LOSSES_DB]
        deepest_db = min(max((mask.at_least_db for mask in self.scenario.limits.rejection), default=40.0), 150.0)
        every = {
            "order": [self.order],
            "ripple": _RIPPLES_DB,
            "attenuation": [np.ceil(max(deepest_db, 10)) + extra for extra in _EXTRA_ATTENUATIONS_DB],
        }
        shapes: list[dict[str, float]] = [{}]
        for key in FAMILIES[self.family].needs:
            shapes = [{**shape, key: value} for shape in shapes for value in every[key]]
        return [shape for shape in shapes if self._can_compute(shape)]

    def _can_compute(self, shape: dict[str, float]) -> bool:
        with suppress(ValueError):  # an elliptic filter of high order and little attenuation
            return bool(prototype(self.family, *shape.values()))
        return False

    @cached_property
    def template(self) -> Design:
        """The design whose parameters the rows vary."""
        zeros_mhz = self._zeros_mhz(np.zeros(self.zeros))
        return self.design(np.concatenate([np.ravel(self.signals) / 1e6, zeros_mhz, [0]]))

    @cached_property
    def _edge_bounds_mhz(self) -> Floats:
        """Each edge lies between its signals and the nearest mask, or the middle of the gap to the next band."""
        middles_hz = [(lower.to_hz + upper.from_hz) / 2 for lower, upper in pairwise(self.signals)]
        fences_hz = [*middles_hz, *(edge_hz for span in self.scenario.limits.stopbands for edge_hz in span)]
        bounds_hz = []
        for low_hz, high_hz in self.signals:
            below_hz = max([(1 - _WIDEST) * low_hz, *(fence_hz for fence_hz in fences_hz if fence_hz < low_hz)])
            above_hz = min([(1 + _WIDEST) * high_hz, *(fence_hz for fence_hz in fences_hz if fence_hz > high_hz)])
            bounds_hz += [
                (below_hz + 0.02 * (low_hz - below_hz), low_hz),
                (high_hz, above_hz - 0.02 * (above_hz - high_hz)),
            ]
        return np.transpose(bounds_hz) / 1e6

    @cached_property
    def _places(self) -> Floats:
        """Each shape's, from 0 to 1 along its ripple and its attenuation, so that like shapes are neighbours."""
        columns = [[shape[key] for shape in self.shapes] for key in self.shapes[0] if key != "order"]
        ranks = [np.unique(column, return_inverse=True)[1] for column in columns]
        return np.reshape([(rank + 0.5) / (rank.max() + 1) for rank in ranks], (-1, len(self.shapes))).T

    @property
    def dimensions(self) -> int:
        return self.edges + self.zeros + self._places.shape[1]

    def rows(self, points: Floats) -> Floats:
        """Those that points of the unit cube stand for."""
        low_mhz, high_mhz = self._edge_bounds_mhz
        edges, zeros, places = np.hsplit(points, [self.edges, self.edges + self.zeros])
        nearest = np.abs(places[:, None] - self._places).sum(axis=2).argmin(axis=1)
        return np.column_stack([low_mhz + edges * (high_mhz - low_mhz), self._zeros_mhz(zeros), nearest])

    def _zeros_mhz(self, shares: Floats) -> Floats:
        """Each range of the mask has an equal share, in which the zeros crowd towards the signals as its needs do."""
        if not shares.size:
            return shares
        masks_hz = np.array(_open_masks(self.scenario.limits, self.signals))
        number = np.minimum(shares * len(masks_hz), len(masks_hz) - 1e-9)
        centers_hz = np.array([band.center_hz for band in self.signals])
        nearest_hz = centers_hz[np.abs(masks_hz[:, :, None] - centers_hz).min(axis=1).argmin(axis=1)]
        low, high = np.moveaxis((1 / (masks_hz - nearest_hz[:, None]))[number.astype(int)], -1, 0)
        return np.asarray(nearest_hz[number.astype(int)] + 1 / (low + number % 1 * (high - low))) / 1e6

    def table(self, rows: Floats, scale: float = 1.0, width: float = 1.0) -> ValueTable:
        """The rows as units; with their frequencies, and their bands' widths, multiplied by these."""
        columns = {SCALE: np.full((len(rows), 1), scale)} if scale != 1 else {}
        for number, (low_hz, high_hz) in enumerate(self.bands_hz(rows), start=1):
            columns |= {
                f"band{number}.center": (low_hz + high_hz) / 2,
                f"band{number}.width": width * (high_hz - low_hz),
            }
        columns |= {f"zero{n + 1}": 1e6 * rows[:, [self.edges + n]] for n in range(self.zeros)}
        for key in self.shapes[0].keys() - {"order"}:
            columns[key] = np.array([shape[key] for shape in self.shapes])[rows[:, -1:].astype(int)]
        return {(self.filter_number, key): column for key, column in columns.items()}

    def bands_hz(self, rows: Floats) -> list[tuple[Floats, Floats]]:
        edges_hz = 1e6 * rows[:, : self.edges].T[:, :, None]
        return list(zip(edges_hz[0::2], edges_hz[1::2], strict=True))

    def asymmetries(self, rows: Floats) -> dict[Span, Floats]:
        """Each row's delay asymmetry in each of its bands, under the span of the band's signals."""
        response = self.template.at(ROOM_TEMPERATURE_C, self.table(rows)).response()
        return {
            own: delay_asymmetry(response, band) for own, band in zip(self.signals, self.bands_hz(rows), strict=True)
        }

    def holds_signals(self, rows: Floats) -> Flags:
        edges_mhz, zeros_mhz, _ = np.hsplit(rows, [self.edges, -1])
        holds = np.tile([-1, 1], len(self.signals)) * (edges_mhz - np.ravel(self.signals) / 1e6) >= 0
        is_in_band = (edges_mhz[:, None, 0::2] - 0.05 < zeros_mhz[..., None]) & (
            zeros_mhz[..., None] < edges_mhz[:, None, 1::2] + 0.05
        )
        return holds.all(axis=1) & np.all(np.diff(edges_mhz) > 0, axis=1) & ~is_in_band.any(axis=(1, 2))

    def design(self, row: Floats) -> Design:
        """A row as a scenario would have it."""
        shape = {
            key: f"{value:g}" if key == "order" else f"{value:g} dB" for key, value in self.shapes[int(row[-1])].items()
        }
        search, name = self.scenario.settings.search, f"{self.family}-{self.order}"
        loss = {"unloaded_q": f"{search.unloaded_q:.12g}"} if search.unloaded_q else {}
        edges_hz, zeros_hz, _ = np.split(1e6 * row, [self.edges, -1])
        bands = [{"from": megahertz(low), "to": megahertz(high)} for low, high in edges_hz.reshape(-1, 2)]
        zeros = {"zeros": [megahertz(each) for each in sorted(zeros_hz)]} if self.zeros else {}
        # A filter has a return loss only in one of its forms.
        form = {"first_resonator": SHUNT} if RETURN_LOSS in self.scenario.limits.allowed else {}
        stage = {"type": self.family, **shape, **zeros, **loss, **form, "bands": bands, **search.variation}
        own = validate({"designs": {name: stage}}, self.scenario.files).designs[name]
        return Design(name, [*search.before, *own, *search.after])
