"""The rows of the results. Fields have the names of results.json, and their docstrings are the manual's reference.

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
    """The passband's lower edge, as realised. With a measured stage, the edges are at −3 dB."""
    to_hz: float
    """The passband's upper edge."""
    delay_asymmetry: float | None
    """(τ₊ − τ₋)/(τ₊ + τ₋), where τ₊ and τ₋ are the group delays 0.4 widths above and below the band's centre."""
    center_delay_ns: float | None
    """The group delay at the band's centre."""

    @property
    def span(self) -> Span:
        return Span(self.from_hz, self.to_hz)


@dataclass(frozen=True)
class SpacingResult:
    k: float
    """The distance between the two bands' centres, divided by their mean width. If a filter's `transmission_zeros` are
    given, it is taken from the bands as they are written."""
    below_critical: bool
    """Whether k is below 2, where the paper's rule expects the bands to distort each other."""


@dataclass(frozen=True)
class ChannelResult:
    signal: str
    """The signal's name."""
    channel: int | None
    """The channel's number. It is `null` unless the signal is FDMA."""
    frequency_hz: float
    """The carrier's frequency."""
    status: str
    """`ok`, `blocked` or `no-data`."""
    gain_db: float | None
    """The gain at the carrier, where a perfect notch reads as −300 dB. It is `null` if the data hold a group delay
    alone."""
    phase_deg: float | None
    """The phase at the carrier, between −180° and 180°."""
    group_delay_ns: float | None
    """The group delay at the carrier. It is `null` on an ideal band edge, where it is infinite."""
    code_bias_m: float | None
    """The delay at which the code loop locks, times the speed of light."""
    inter_channel_bias_m: float | None
    """The code bias minus its mean over those of the signal's channels that are `ok`."""
    carrier_bias_mm: float | None
    """The carrier phase that the mean code delay does not explain, minus its mean over the channels."""
    correlation_loss_db: float | None
    """How much lower the correlation peak is than the gain at the carrier would make it."""


@dataclass(frozen=True)
class SignalResult:
    signal: str
    """The signal's name."""
    status: str
    """`ok`, `blocked` or `no-data`. A signal is `ok` only if all its channels are."""
    group_delay_spread_ns: float | None = None
    """The peak-to-peak group delay over the signal's carriers."""
    mean_code_bias_m: float | None = None
    """The mean of the channels' code biases."""
    bias_spread_m: float | None = None
    """The largest code bias minus the smallest. It is 0 for a signal with one carrier."""
    slope_m_per_channel: float | None = None
    """The slope of the least-squares line through the code biases. It is `null` for a signal with one carrier."""
    residual_spread_m: float | None = None
    """The spread that is left when that line is subtracted."""
    bandwidth_hz: float | None = None
    """The receiver's bandwidth that was used for tracking. It is narrower than the scenario's if the data end
    sooner."""
    delay_drift_ns: float | None = None
    """The peak-to-peak change of the mean delay over the listed temperatures. It is `null` with fewer than two
    temperatures, or if no stage states a drift."""
    delay_variation_ns: float | None = None
    """The peak-to-peak group delay across the signal's main lobes."""
    noise_figure_db: float | None = None
    """The noise figure on the worst channel. It is `null` if an amplifier has no `noise_figure`."""
    differential_spread_m: float | None = None
    """The spread of this design's biases minus the reference's. It is `null` without a `reference`, for the reference
    itself, and for a signal that is not FDMA."""
    cn0_loss_db: float | None = None
    """The loss of C/N₀ on the worst channel, against an ideal receiver on the same antenna. It is `null` if an
    amplifier has no `noise_figure`."""
    code_noise_m: float | None = None
    """The noise of the code loop (1σ) on the worst channel. It is `null` if an amplifier has no `noise_figure`."""
    multipath_error_m: float | None = None
    """The largest error that one echo causes. It is `null` if the echo pulls the loop out of lock."""
    multipath_mean_m: float | None = None
    """The mean of that echo's error envelope over its extra path. It is `null` if `multipath_error_m` is."""
    desensitization_db: float | None = None
    """The further loss of C/N₀ that the sources of interference cause. It is `null` if the scenario lists none."""


@dataclass(frozen=True)
class InterferenceResult:
    signal: str
    """The signal that is harmed."""
    sources: list[str]
    """The names of the sources that make this product, or of the one source that lies in the band."""
    multiples: list[int]
    """The signed multiple of each source's frequency, such as 2 and −1 for 2f₁ − f₂."""
    stage: str | None
    """The amplifier that makes most of the product. It is `null` for a source that lies in the band itself."""
    frequency_hz: float
    """The centre of the source or the product."""
    width_hz: float
    """The width of the source or the product."""
    desensitization_db: float | None
    """The loss of C/N₀ that it would cause alone. It is `null` if its size is unknown."""


@dataclass(frozen=True)
class BlockingResult:
    from_hz: float
    """The lower end of the range."""
    to_hz: float
    """The upper end of the range."""
    tolerated_dbm: float | None
    """The strongest tone that is tolerated everywhere in the range. It is the `value` of the range's check, and may be
    `null`."""
    frequency_hz: float
    """The frequency at which the least is tolerated."""
    cause: str
    """What a stronger tone would do first: `compression`, `in-band`, `harmonic-2` or `harmonic-3`."""
    stage: str | None
    """The amplifier that compresses, or that makes the harmonic. It is `null` if the cause is `in-band`."""
    signal: str | None
    """The signal that is harmed. It is `null` if the cause is `compression`."""
    temperature_c: float | None
    """The temperature at which the range is worst. It is `null` if the design is judged at 25 °C alone."""


@dataclass(frozen=True)
class LevelResult:
    stage: str
    """The stage after which the levels are taken. The first entry is `the antenna`."""
    frequency_hz: float
    """The frequency at which the gain and the noise figure are taken: the middle carrier of the first signal that
    passes."""
    gain_db: float | None
    """The gain from the antenna to this point."""
    noise_figure_db: float | None
    """The noise figure of the chain up to this point. It is `null` from the first amplifier that has no
    `noise_figure`."""
    blocker_dbm: float | None
    """The power of all the sources together at this point. Without sources, it is the power of the `blocking` mask's
    tone where the margin is least. It is `null` if there is neither."""
    compression_margin_db: float | None
    """How far those blockers stay below this stage's `input_p1db`. It is `null` if the stage has none, or if there are
    no blockers."""


@dataclass(frozen=True)
class IonoFreeResult:
    signals: list[str]
    """The two signals, with the higher frequency first."""
    bias_spread_m: float | None
    """The spread of the combination's bias over the channels."""
    mean_bias_m: float | None
    """The mean of the combination's bias. It is `null` for a datasheet."""


@dataclass(frozen=True)
class DifferenceResult:
    kind: str
    """`system` for another system's signal against GPS in the same band, or `band` for two bands of one system."""
    signals: list[str]
    """The two signals."""
    difference_m: float | None
    """The first signal's mean code bias minus the second's. It is `null` for a datasheet."""


@dataclass(frozen=True)
class StageShare:
    signal: str
    """The signal's name."""
    stage: str
    """The stage's number and name. There are also entries for the mismatch between parts and for other branches."""
    group_delay_spread_ns: float | None
    """The peak-to-peak of this stage's own group delay over the carriers."""
    contribution_ns: float | None
    """The stage's part in the delay between the chain's latest and earliest carriers. The parts add up to the signal's
    `group_delay_spread_ns`."""


@dataclass(frozen=True)
class Blame:
    signal: str
    """The signal with the worst spread."""
    stage: str
    """The stage that is changed."""
    spread_if_ideal_m: float | None
    """The spread if this stage kept its magnitude but had no phase and no reflections. It is `null` if the stage's own
    delay is flat."""
    spread_if_isolated_m: float | None
    """The spread if this stage had an isolator on each side. It is `null` if the stage reflects into no neighbour."""


@dataclass(frozen=True)
class PositionResult:
    solution: str
    """The satellites and clocks of the fix: `glonass`, `gps+glonass` or `gps+glonass-one-clock`."""
    frequencies: str
    """`l1`, or `iono-free` for the ionosphere-free combination."""
    epochs: int
    """The number of epochs that have a fix. If it is 0, the five errors are `null`."""
    epochs_left_out: int
    """The number of epochs that have too few satellites, or too poor a geometry."""
    east_rms_m: float | None = None
    """The rms error to the east."""
    north_rms_m: float | None = None
    """The rms error to the north."""
    up_rms_m: float | None = None
    """The rms error in height."""
    horizontal_95_m: float | None = None
    """The horizontal error that 95 % of the epochs stay within."""
    vertical_95_m: float | None = None
    """The vertical error that 95 % of the epochs stay within."""

    @property
    def label(self) -> str:
        return f"{self.solution}, {self.frequencies}"


@dataclass(frozen=True)
class TemperatureResult:
    temperature_c: float
    """The temperature."""
    signal: str
    """The signal's name."""
    status: str
    """The signal's status at this temperature. Unless it is `ok`, the three figures are `null`."""
    mean_code_bias_m: float | None
    """The mean of the channels' code biases. It is `null` for a datasheet."""
    mean_delay_ns: float | None
    """The same bias as a delay. It is `null` for a datasheet."""
    bias_spread_m: float | None
    """The largest code bias minus the smallest."""


@dataclass(frozen=True)
class SpreadDistribution:
    signal: str
    """The signal's name."""
    bias_spread_median_m: float | None
    """The spread that half of the units stay within. It is `null` if more than half of them lose the signal."""
    bias_spread_95_m: float | None
    """The spread that 95 % of the units stay within. It is `null` if more than 5 % of them lose the signal."""


@dataclass(frozen=True)
class Tightening:
    parameter: str
    """The parameter whose tolerance is halved."""
    yield_if_halved: float
    """The yield over temperature of the same units with that tolerance halved."""
    design: str
    """The design that has the parameter, which is this one or the reference."""
    tolerance: str
    """The path to set in that design to follow the advice."""
    halved: str | None
    """The value to set, as text. It is `null` if the tolerance is an amount about a value of zero."""
    halved_hz: float | None
    """The halved tolerance as a frequency. It is `null` unless the parameter is a resonator's tuning."""


@dataclass(frozen=True)
class Centering:
    parameter: str
    """The parameter to move."""
    value: str | None
    """The parameter's new value, as text. It is `null` if `shift_ppm` is given."""
    shift_ppm: int | None
    """The shift of all the stage's frequencies together. It is `null` if `value` is given."""
    yield_if_moved: float
    """The yield over temperature of the same units after the move."""


@dataclass(frozen=True)
class Loss:
    limit: str
    """The limit's key."""
    share: float
    """The share of units that miss the limit at some listed temperature."""


@dataclass(frozen=True)
class MonteCarloResult:
    trials: int
    """The number of units that were tested. For a lot, it is the number of units in the lot."""
    seed: int
    """The seed of the random draws."""
    units_differ: bool
    """Whether the units differ, through a lot or a tolerance. If they do not, the yields here only repeat the nominal
    part's verdict, and a `yield` limit is unknown."""
    yield_: float
    """The share of units that meet every limit at 25 °C."""
    yield_interval_95: list[float]
    """The two ends of the 95 % Wilson interval of `yield`. If the yield is a bound, the interval reaches up to the best
    case."""
    yield_over_temperature: float
    """The share of units that meet every limit at all listed temperatures."""
    yield_over_temperature_interval_95: list[float]
    """The same interval for `yield_over_temperature`."""
    share_needing_correction: float | None
    """The share of units whose spread exceeds its limit at some listed temperature. Above 5 %, the verdict says so. It
    is `null` if no FDMA signal has a spread."""
    signals: list[SpreadDistribution]
    """How each signal's spread is distributed over the units."""
    losses: list[Loss] = field(default_factory=list)
    """The limits that units miss, with the most costly first."""
    tighten: list[Tightening] = field(default_factory=list)
    """The tolerances that are worth halving, with the best first."""
    center: Centering | None = None
    """A value that is worth moving. It is `null` if no move was tried or none gains."""


@dataclass(frozen=True)
class UnitResult:
    file: str
    """The name of the unit's file."""
    meets_limits: bool
    """Whether the unit meets every limit at all listed temperatures."""
    bias_spread_m: float | None
    """The spread of the unit's worst FDMA signal. It is `null` if there is no such signal, or if the unit loses one."""
    residual_spread_m: float | None
    """The spread that is left after the lot's table is subtracted. It is `null` if `bias_spread_m` is."""
    outlier: str | None
    """What sets the unit apart from the rest of the lot, in words. It is `null` for an ordinary unit."""


@dataclass(frozen=True)
class Sensitivity:
    source: str
    """`temperature`, or the tolerance that is varied."""
    bias_change_m: float | None
    """How far this cause alone moves the channels' biases against one another, at ±2σ or over the listed temperatures.
    It is `null` if a signal is lost there."""


@dataclass(frozen=True)
class RemedyResult:
    remedy: str
    """The calibration: `none`, `slope`, `table` or `unit-table`."""
    residual_spread_95_m: float | None
    """The spread that 95 % of the units stay within after it, at all listed temperatures. It is `null` if more than 5 %
    of them lose a signal."""
