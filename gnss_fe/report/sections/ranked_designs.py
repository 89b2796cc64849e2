"""The designs of a report, in order of rank, each with the style that it keeps throughout."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from gnss_fe.analysis.results import Analysis, DesignResult
from gnss_fe.report.document import Cell

Shown = list[tuple[int, DesignResult]]  # each with its style

MOST_PLOTTED = 12
_MOST_CHARACTERS = 36  # of a figure's key
_WORST_CASE = " (worst case)"


def plot_label(design: DesignResult) -> str:
    """Its name in a figure. A long one is cut here, so that the figure does not cut off the worst case."""
    if not design.worst_case:
        return design.name
    room = _MOST_CHARACTERS - len(_WORST_CASE)
    return (design.name if len(design.name) <= room else f"{design.name[: room - 1]}…") + _WORST_CASE


@dataclass(frozen=True)
class RankedDesigns:
    analysis: Analysis

    @cached_property
    def plotted(self) -> Shown:
        """The best-ranked designs. Their styles follow the scenario's order, and so outlast a change of rank."""
        chosen = [design for design in self.analysis.designs if design.rank <= MOST_PLOTTED]
        return sorted(enumerate(chosen), key=lambda pair: pair[1].rank)

    def where(self, holds: Callable[[DesignResult], object]) -> Shown:
        return [(style, design) for style, design in self.plotted if holds(design)]

    def name(self, design: DesignResult, detail: str = "") -> Cell:
        style = next((style for style, each in self.plotted if each is design), None)
        return Cell(design.name, detail=detail or ("worst case" if design.worst_case else ""), style=style)

    def key(self, shown: Shown | None = None) -> list[Cell]:
        return [Cell(plot_label(design), style=style) for style, design in (self.plotted if shown is None else shown)]

    def __iter__(self) -> Iterator[DesignResult]:
        return iter(self.analysis.ranked)
