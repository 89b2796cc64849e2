"""What an analysis finds. `report/record.py` writes it as results.json."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gnss_fe.analysis import rows
from gnss_fe.analysis.evaluate import result_rows
from gnss_fe.analysis.evaluate.evaluation import Evaluation
from gnss_fe.analysis.workers import ONE_BLAS_THREAD
from gnss_fe.arrays import Floats
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import REJECTION, SPREAD, YIELD, Metric
from gnss_fe.metrics.checks import MISSED, Check, worst
from gnss_fe.ranging_error.coverage import Status
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario

MANY_UNITS = 0.05  # more than this share failing is always said


@dataclass(frozen=True)
class Tables:
    """The nominal part, at 25 °C but for `temperatures`."""

    bands: list[rows.BandResult]
    band_spacing: list[rows.SpacingResult]
    channels: list[rows.ChannelResult]
    signals: list[rows.SignalResult]  # without the link's figures, which `DesignResult.signals` adds
    iono_free: list[rows.IonoFreeResult]
    between_signals: list[rows.DifferenceResult]
    stage_shares: list[rows.StageShare]
    blame: list[rows.Blame]  # at the temperature where the spread is worst
    position: list[rows.PositionResult]
    differential_position: list[rows.PositionResult]
    temperatures: list[rows.TemperatureResult]
    interference: list[rows.InterferenceResult]
    blocking: list[rows.BlockingResult]  # at the temperature where each range is worst
    level_plan: list[rows.LevelResult]


@dataclass(frozen=True)
class Production:
    """Over units and temperatures."""

    monte_carlo: rows.MonteCarloResult | None = None
    units: list[rows.UnitResult] = field(default_factory=list)  # of a lot
    sensitivities: list[rows.Sensitivity] = field(default_factory=list)
    remedies: list[rows.RemedyResult] = field(default_factory=list)
    remedy: str | None = None
    remedy_note: Finding | None = None
    warnings: list[Finding] = field(default_factory=list)
    rooms: Floats | None = None  # each unit's least room on any limit; it passes if that is not negative
    envelope_m: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)  # by signal: lowest, highest
    spreads_m: Floats | None = None  # each unit's worst signal
    biases_m: dict[str, Floats] = field(default_factory=dict)  # of a lot, by signal: (units, channels)
    table_m: dict[str, Floats] = field(default_factory=dict)  # the lot's
    table_note: Finding | None = None  # on which table that is

    @property
    def sample(self) -> rows.MonteCarloResult | None:
        """The Monte Carlo, if its units differ."""
        return self.monte_carlo if self.monte_carlo and self.monte_carlo.units_differ else None

    @property
    def many_need_correction(self) -> bool:
        return bool(self.sample and (self.sample.share_needing_correction or 0) > MANY_UNITS)

    @property
    def has_low_yield(self) -> bool:
        return bool(self.sample and self.sample.yield_over_temperature < 1 - MANY_UNITS)

    @property
    def outliers(self) -> list[str]:
        return [row.file for row in self.units if row.outlier]


class Verdict(NamedTuple):
    """On phase correction."""

    is_needed: bool | None
    finding: Finding


@dataclass(frozen=True)
class Findings:
    reasons: list[Finding]  # what stands against it
    doubts: list[Finding]  # why its figures may not be the real front end's
    warnings: list[Finding]  # those, and others
    readings: list[Finding]  # on how its files were read
    notes: list[Finding]  # those, and others
    assumptions: list[Finding]  # what was not given, and could change its verdict
    spacing_rule: Finding | None
    causes: list[Finding]  # the interference that harms it


@dataclass(kw_only=True, eq=False)
class Standing:
    """All that a design, or a point of a sweep, is ranked by."""

    figures: dict[Metric, float | None]  # the worst of each that has a subject, with a limit or without
    checks: list[Check]
    statuses: set[str]  # of all signals, at all temperatures
    sample: rows.MonteCarloResult | None  # if its units differ

    @property
    def passes_all_signals(self) -> bool:
        return self.statuses <= {Status.OK}

    @property
    def meets_limits(self) -> bool:
        return self.passes_all_signals and all(check.met for check in self.checks)

    @property
    def passes_as_nominal(self) -> bool:
        """Whether it meets every limit but that on the yield."""
        return self.passes_all_signals and all(check.met for check in self.checks if check.metric is not YIELD)

    @property
    def is_unproven(self) -> bool:
        """Whether it fails only for what is not known of it, so that the real thing may meet the limits."""
        is_sure = Status.BLOCKED in self.statuses or any(check.outcome == MISSED for check in self.checks)
        return not (self.meets_limits or is_sure)

    @property
    def spread_m(self) -> float | None:
        """The worst among the signals that it passes."""
        check = worst(self.checks, SPREAD)
        return check.value if check else None

    @property
    def rejection_margin_db(self) -> float | None:
        return self.margin_db(REJECTION)

    def margin_db(self, mask: Metric) -> float | None:
        """The least, of all its ranges."""
        margins_db = [check.margin for check in self.checks if check.metric is mask]
        return None if None in margins_db else min(margins_db, key=lambda margin_db: margin_db or 0.0, default=None)


@dataclass(kw_only=True, eq=False)
class DesignResult(Standing):
    definition: Design
    is_reference: bool
    shown: list[Metric]  # those that have a limit, or that this kind of scenario is decided by
    not_judged: list[Metric]  # limits that nothing gives a figure for
    verdict: Verdict
    findings: Findings
    tables: Tables
    headline: rows.PositionResult | None  # the worst position with the receiver's clocks
    differential_headline: rows.PositionResult | None
    production: Production
    shifts_m: dict[str, tuple[Floats, Floats]]  # for a plot, by solution: hours; east, north, up
    nominal: Evaluation  # at 25 °C, for what is worked out only when it is shown
    rank: int = 0
    unbeaten: bool = False

    @property
    def name(self) -> str:
        return self.definition.name

    @cached_property
    def signals(self) -> list[rows.SignalResult]:
        with ONE_BLAS_THREAD:
            return result_rows.with_link(self.tables.signals, self.nominal.units)

    @property
    def worst_case(self) -> bool:
        return not self.definition.has_curve

    @property
    def is_judged(self) -> bool:
        """False in a study of filters alone, with no limits."""
        return bool(self.statuses or self.checks)

    @property
    def standing(self) -> Standing:
        return Standing(figures=self.figures, checks=self.checks, statuses=self.statuses, sample=self.sample)


class Score(NamedTuple):
    title: str
    unit: str
    by_design: dict[str, float | None]


class Advice(NamedTuple):
    design: DesignResult | None
    findings: list[Finding]
    is_undecided: bool = False  # whether the best designs meet the limits, and nothing tells them apart
    nearest: DesignResult | None = None  # if none meets them
    deciding: Sequence[Metric] = ()  # what the choice rests on, the last word first
    scores: Sequence[Score] = ()  # and those of a study's own criteria, which are no design's figures


@dataclass(frozen=True, repr=False)
class Analysis:
    scenario: Scenario
    designs: list[DesignResult]  # in the scenario's order
    advice: Advice
    warnings: list[Finding]  # those that hold whatever the design
    notes: list[Finding]  # on the sky
    assumptions: list[Finding]  # those that hold whatever the design

    @property
    def ranked(self) -> list[DesignResult]:
        return sorted(self.designs, key=lambda design: design.rank)
