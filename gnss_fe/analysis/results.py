"""The results. Fields have the names of results.json, and docs/results.md defines them."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, SupportsFloat, get_args, get_origin

from gnss_fe.arrays import Floats
from gnss_fe.filter_response.response import Response
from gnss_fe.metrics.checks import Check, worst
from gnss_fe.scenario.model import Scenario
from gnss_fe.version import __version__

FORMAT = 1

MANY_UNITS = 0.05  # more than this share failing is always said


def known(value: SupportsFloat) -> float | None:
    """A plain float, or None for what could not be computed."""
    return float(value) + 0.0 if math.isfinite(value) else None


def to_plain(value: Any) -> Any:
    """Dataclasses as JSON data. What is left out of the repr is left out here too."""
    if dataclasses.is_dataclass(value):
        names = [each.name for each in dataclasses.fields(value) if each.repr]
        return {name.rstrip("_"): to_plain(getattr(value, name)) for name in names}
    return [to_plain(item) for item in value] if isinstance(value, list) else value


@dataclass(frozen=True)
class BandResult:
    from_hz: float
    to_hz: float
    delay_asymmetry: float | None
    center_delay_ns: float | None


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


@dataclass
class Details:
    """What the ranking and the reports use, beyond the numbers of results.json."""

    response: Response
    peak_db: float
    amplification_db: float
    worst: dict[str, float | None]  # by limit, given or not: its worst figure, if it has any subject
    readings: list[str]
    amplifies: bool
    varies_with_temperature: bool
    shifts_m: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)  # by solution: hours; east, north, up
    envelope_m: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)  # by signal: lowest, highest
    unit_spreads_m: Floats | None = None  # each unit's worst signal
    unit_biases_m: dict[str, Floats] = field(default_factory=dict)  # of a lot, by signal: (units, channels)
    lot_table_m: dict[str, Floats] = field(default_factory=dict)


@dataclass(kw_only=True)
class DesignResult:
    name: str
    rank: int = 0
    phase_correction_needed: bool | None
    meets_limits: bool
    reasons: list[str]
    verdict: str
    spacing_rule: str | None
    buildable: bool
    doubtful: bool
    worst_case: bool = False
    unbeaten: bool = False
    worst_bias_spread_m: float | None
    insertion_loss_db: float | None
    rejection_margin_db: float | None
    position_error_m: float | None
    position_solution: str | None
    is_reference: bool
    differential_position_error_m: float | None
    limits_not_judged: list[str]
    checks: list[Check]
    warnings: list[str]
    notes: list[str]
    bands: list[BandResult]
    band_spacing: list[SpacingResult]
    channels: list[ChannelResult]
    signals: list[SignalResult]
    iono_free: list[IonoFreeResult]
    between_signals: list[DifferenceResult]
    stage_shares: list[StageShare]
    position: list[PositionResult]
    differential_position: list[PositionResult]
    temperatures: list[TemperatureResult]
    monte_carlo: MonteCarloResult | None
    units: list[UnitResult]
    outliers: list[str]
    sensitivities: list[Sensitivity]
    remedies: list[RemedyResult]
    remedy: str | None
    remedy_note: str | None
    details: Details = field(repr=False)

    @property
    def is_judged(self) -> bool:
        """False in a study of filters alone, with no limits."""
        return bool(self.signals or self.checks)

    @property
    def passes_all_signals(self) -> bool:
        return self.statuses <= {"ok"}

    @property
    def statuses(self) -> set[str]:
        """Of all signals, at all temperatures."""
        return {row.status for row in self.signals} | {row.status for row in self.temperatures}

    @property
    def production(self) -> MonteCarloResult | None:
        """The Monte Carlo, if its units differ."""
        return self.monte_carlo if self.monte_carlo and self.monte_carlo.units_differ else None

    @property
    def many_need_correction(self) -> bool:
        return bool(self.production and (self.production.share_needing_correction or 0) > MANY_UNITS)

    def figure(self, limit: str) -> float | None:
        """The worst figure that a limit reads, whether the scenario gives that limit or not."""
        if limit == "position_error":
            check = worst(self.checks, limit)
            return check.value if check else self.position_error_m
        if limit == "yield":
            return 100 * self.monte_carlo.yield_over_temperature if self.monte_carlo else None
        return self.details.worst.get(limit)


# Each of a design's lists, and the type of its rows
TABLES: dict[str, type] = {
    each.name: row
    for each in dataclasses.fields(DesignResult)
    for row in get_args(each.type)
    if get_origin(each.type) is list and row is not str
}


@dataclass(frozen=True, repr=False)
class Analysis:
    scenario: Scenario
    designs: list[DesignResult]  # in the scenario's order
    recommended: DesignResult | None
    recommendation: str
    warnings: list[str]
    position_notes: list[str]
    is_undecided: bool = False  # whether the best designs meet the limits, and nothing tells them apart

    @property
    def ranked(self) -> list[DesignResult]:
        return sorted(self.designs, key=lambda design: design.rank)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": __version__,
            "scenario": self.scenario.name,
            "recommended": self.recommended.name if self.recommended else None,
            "recommendation": self.recommendation,
            "warnings": list(self.warnings),
            "notes": list(self.position_notes),
            "designs": to_plain(self.designs),
        }

    def rows(self, table: str) -> list[dict[str, Any]]:
        """One of the designs' lists, for all designs, with a `design` column first."""
        return [
            {"design": design.name, **to_plain(row), "worst_case": design.worst_case}
            if isinstance(row, _MAY_BE_BOUNDS)
            else {"design": design.name, **to_plain(row)}
            for design in self.designs
            for row in getattr(design, table)
        ]


_MAY_BE_BOUNDS = (SignalResult, IonoFreeResult, TemperatureResult)


def columns(row_type: type) -> dict[str, Any]:
    """The names and types of a table of such rows."""
    own = {each.name: each.type for each in dataclasses.fields(row_type)}
    return {"design": str} | own | ({"worst_case": bool} if row_type in _MAY_BE_BOUNDS else {})
