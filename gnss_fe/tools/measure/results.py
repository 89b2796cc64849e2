"""What a measurement holds. These are the fields of results.json."""

from dataclasses import dataclass

BIASED, CLEAN, INCONCLUSIVE = "biased", "clean", "inconclusive"


@dataclass(frozen=True)
class ChannelBias:
    channel: int
    """The channel's number."""
    frequency_hz: float
    """The carrier's frequency."""
    bias_m: float
    """The code bias of the rover minus the base, about the mean of the channels."""
    standard_error_m: float
    """The standard error (1σ) of that bias."""
    observations: int
    """The number of observations that were used."""
    first_half_m: float | None
    """The bias from the first half of the data, moved to the measurement's mean. It is `null` if that half gives
    none."""
    second_half_m: float | None
    """The same from the second half of the data."""
    predicted_m: float | None
    """The design's predicted bias, moved to the measurement's mean. It is `null` if there is no prediction for this
    channel."""


@dataclass(frozen=True)
class SatelliteBias:
    satellite: str
    """The satellite's name, such as `R05`."""
    channel: int | None
    """The satellite's channel. It is `null` for a GPS satellite."""
    bias_m: float
    """The bias that is fitted to this satellite alone."""
    standard_error_m: float
    """The standard error (1σ) of that bias."""


@dataclass(frozen=True)
class Agreement:
    """Pairs of estimates that should be equal."""

    pairs: int
    """The number of pairs of estimates that are compared."""
    rms_m: float
    """The rms difference within the pairs."""
    expected_rms_m: float
    """The rms difference that their standard errors would explain."""
    passed: bool
    """Whether the estimates agree well enough."""


@dataclass(frozen=True)
class Control:
    """GPS, whose satellites share one frequency and so should show no bias."""

    code: str
    """The RINEX 3 code of the GPS observations."""
    rms_m: float
    """The rms of the GPS satellites' biases."""
    expected_rms_m: float
    """The rms that their standard errors would explain."""
    offset_m: list[float]
    """How far GPS puts the rover from its stated place: east, north and up."""
    suspect: str | None
    """What a failure points to: `coordinates`, `baseline`, `site`, `motion` or `time-tags`. It is `null` if the control
    passes."""
    passed: bool
    """Whether the control passes."""
    satellites: list[SatelliteBias]
    """The bias of each GPS satellite."""
    moved_at: str | None = None
    """The GPS time at which the rover's place changed. It is `null` if no such step was found."""


@dataclass(frozen=True)
class PositionGain:
    """The 3-D rms error of a GLONASS-only differential fix. Each half is corrected from the other."""

    epochs: int
    """The number of epochs that have a fix."""
    uncorrected_m: float
    """The error with no correction."""
    slope_m: float
    """The error after a straight line through the biases is subtracted."""
    table_m: float
    """The error after each channel's own bias is subtracted."""


@dataclass(frozen=True)
class Observed:
    signal: str
    """The signal's name."""
    code: str
    """The signal's RINEX 3 code."""
    outcome: str
    """`biased`, `clean` or `inconclusive`, for this signal."""
    bias_spread_m: float
    """The largest bias minus the smallest."""
    spread_at_most_m: float
    """The figure that the true spread stays under, with 95 % confidence."""
    significant: bool
    """Whether the biases are too large to be put down to noise or to the site."""
    chance: float
    """The probability that noise alone would give such biases."""
    slope_m_per_channel: float
    """The slope of the straight line through the biases."""
    residual_spread_m: float
    """The spread that is left when that line is subtracted."""
    missing_channels: list[int]
    """The channels from −7 to +6 that have no figure."""
    hours: float
    """The length of the data that were used."""
    rejected_observations: int
    """The number of observations that were left out as blunders."""
    channels: list[ChannelBias]
    """The bias of each channel."""
    satellites: list[SatelliteBias]
    """The bias of each GLONASS satellite."""
    control: Control | None
    """The check with GPS in the same band. It is `null` unless four GPS satellites have observations and orbits."""
    halves: Agreement | None
    """The first half of the data against the second. It is `null` if the halves share fewer than two channels."""
    shared_channels: Agreement | None
    """The two satellites on each channel against each other. It is `null` if no channel was seen from both."""
    position: PositionGain | None
    """What a correction gains in position. It is `null` if the data are too few for that."""
    prediction_rms_m: float | None
    """The rms of the measured biases minus the predicted ones. It is `null` if there is no prediction."""

    @property
    def passed(self) -> bool:
        return all(check.passed for check in (self.control, self.halves, self.shared_channels) if check)
