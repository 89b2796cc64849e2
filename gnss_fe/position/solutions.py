"""The ways in which a receiver may solve for its position, each as a map from code biases to a shift."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gnss_fe.arrays import Floats, Integers
from gnss_fe.findings import Finding
from gnss_fe.position.geometry import Projection, horizontal_95_m
from gnss_fe.ranging_error.biases import IonoFree
from gnss_fe.signals import Signal

Observable = Signal | IonoFree

PER_SYSTEM, ONE_CLOCK = "gps+glonass", "gps+glonass-one-clock"

_BLOCK = 2_000_000  # epochs × units at a time


@dataclass(frozen=True, eq=False)
class Solution:
    name: str
    frequencies: str
    observables: list[Observable]  # GLONASS, then GPS if it is used
    columns: Integers  # each satellite's place among the observables' channels, laid end to end
    projection: Projection

    @property
    def label(self) -> str:
        return f"{self.name}, {self.frequencies}"

    @property
    def epochs(self) -> int:
        return int(self.projection.solved.sum())

    def satellite_bias_m(self, bias_m: Mapping[str, Floats]) -> Floats:
        parts = [
            each.combine_m(bias_m) if isinstance(each, IonoFree) else bias_m[each.name] for each in self.observables
        ]
        return np.concatenate(parts, axis=-1)[..., self.columns]

    def horizontal_95_m(self, bias_m: Mapping[str, Floats]) -> Floats:
        """For each unit of a batch."""
        units_m = self.satellite_bias_m(bias_m)
        blocks = np.array_split(units_m, min(1 + len(units_m) * self.epochs // _BLOCK, len(units_m)))
        return np.concatenate([horizontal_95_m(self.projection.shift_m(block)) for block in blocks])


@dataclass(frozen=True, eq=False)
class Sky:
    time_s: Floats = field(default_factory=lambda: np.empty(0))
    solutions: list[Solution] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    clocks: str | None = None  # of the receiver: "per-system" or "one"; None if it is not stated

    @property
    def judged(self) -> list[Solution]:
        """Those that a limit applies to: all of them, unless the receiver's clocks are stated."""
        return self.headline if self.clocks else self.solutions

    @property
    def headline(self) -> list[Solution]:
        """Nearly every receiver solves for the offset between the systems."""
        other = PER_SYSTEM if self.clocks == "one" else ONE_CLOCK
        return [solution for solution in self.solutions if solution.name != other]
