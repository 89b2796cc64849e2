"""The rows of the results. Fields have the names of results.json, and docs/results.md defines them.

A figure is a float if it is exact, a `Bound` if it is not, and None if it is unknown.
"""

import math
from dataclasses import dataclass, field
from typing import SupportsFloat

from gnss_fe.filter_response.response import Span


def known(value: SupportsFloat) -> float | None:
    """A plain float, or None for what could not be computed."""
    return float(value) + 0.0 if math.isfinite(value) else None


@dataclass(frozen=True)
class BandResult:
    from_hz: float
    to_hz: float
    delay_asymmetry: float | None
    center_delay_ns: float | None

    @property
    def span(self) -> Span:
        return Span(self.from_hz, self.to_hz)


@dataclass(frozen=True)
class SpacingResult:
    k: float
    below_critical: bool


@dataclass(frozen=True)
class ChannelResult:
    signal: str
    channel: int | None
    frequency_hz: float
    status: str
    gain_db: float | None
    phase_deg: float | None
    group_delay_ns: float | None
    code_bias_m: float | None
    inter_channel_bias_m: float | None
    carrier_bias_mm: float | None
    correlation_loss_db: float | None


@dataclass(frozen=True)
class SignalResult:
    signal: str
    status: str
    group_delay_spread_ns: float | None = None
    mean_code_bias_m: float | None = None
    bias_spread_m: float | None = None
    slope_m_per_channel: float | None = None
    residual_spread_m: float | None = None
    bandwidth_hz: float | None = None
    delay_drift_ns: float | None = None
    delay_variation_ns: float | None = None
    noise_figure_db: float | None = None
    differential_spread_m: float | None = None
    cn0_loss_db: float | None = None
    code_noise_m: float | None = None
    multipath_error_m: float | None = None
    multipath_mean_m: float | None = None
    desensitization_db: float | None = None


@dataclass(frozen=True)
class InterferenceResult:
    signal: str
    sources: list[str]
    multiples: list[int]  # of each source's frequency
    stage: str | None  # None for a source that lies in the band itself
    frequency_hz: float
    width_hz: float
    desensitization_db: float | None  # by this alone


@dataclass(frozen=True)
class BlockingResult:
    from_hz: float
    to_hz: float
    tolerated_dbm: float | None
    frequency_hz: float
    cause: str
    stage: str | None
    signal: str | None
    temperature_c: float | None


@dataclass(frozen=True)
class LevelResult:
    stage: str
    frequency_hz: float
    gain_db: float | None
    noise_figure_db: float | None
    blocker_dbm: float | None
    compression_margin_db: float | None


@dataclass(frozen=True)
class IonoFreeResult:
    signals: list[str]
    bias_spread_m: float | None
    mean_bias_m: float | None


@dataclass(frozen=True)
class DifferenceResult:
    kind: str
    signals: list[str]
    difference_m: float | None


@dataclass(frozen=True)
class StageShare:
    signal: str
    stage: str
    group_delay_spread_ns: float | None
    contribution_ns: float | None


@dataclass(frozen=True)
class Blame:
    signal: str
    stage: str
    spread_if_ideal_m: float | None  # None for a stage with no delay of its own to blame
    spread_if_isolated_m: float | None  # None for one that reflects into no neighbour


@dataclass(frozen=True)
class PositionResult:
    solution: str
    frequencies: str
    epochs: int
    epochs_left_out: int
    east_rms_m: float | None = None
    north_rms_m: float | None = None
    up_rms_m: float | None = None
    horizontal_95_m: float | None = None
    vertical_95_m: float | None = None

    @property
    def label(self) -> str:
        return f"{self.solution}, {self.frequencies}"


@dataclass(frozen=True)
class TemperatureResult:
    temperature_c: float
    signal: str
    status: str
    mean_code_bias_m: float | None
    mean_delay_ns: float | None
    bias_spread_m: float | None


@dataclass(frozen=True)
class SpreadDistribution:
    signal: str
    bias_spread_median_m: float | None
    bias_spread_95_m: float | None


@dataclass(frozen=True)
class Tightening:
    parameter: str
    yield_if_halved: float
    design: str  # this one, or the reference
    tolerance: str  # the path to set
    halved: str | None  # and its value; None for an amount about a value of zero
    halved_hz: float | None  # the same, for a resonator's tuning


@dataclass(frozen=True)
class Centering:
    parameter: str
    value: str | None
    shift_ppm: int | None  # in its place, where all of a stage's frequencies move
    yield_if_moved: float


@dataclass(frozen=True)
class Loss:
    limit: str
    share: float


@dataclass(frozen=True)
class MonteCarloResult:
    trials: int
    seed: int
    units_differ: bool  # false if no stage has a tolerance, and the yield is just the nominal part's verdict
    yield_: float
    yield_interval_95: list[float]
    yield_over_temperature: float
    yield_over_temperature_interval_95: list[float]
    share_needing_correction: float | None
    signals: list[SpreadDistribution]
    losses: list[Loss] = field(default_factory=list)
    tighten: list[Tightening] = field(default_factory=list)
    center: Centering | None = None


@dataclass(frozen=True)
class UnitResult:
    file: str
    meets_limits: bool
    bias_spread_m: float | None
    residual_spread_m: float | None  # after the lot's table
    outlier: str | None  # what sets it apart


@dataclass(frozen=True)
class Sensitivity:
    source: str
    bias_change_m: float | None


@dataclass(frozen=True)
class RemedyResult:
    remedy: str
    residual_spread_95_m: float | None
