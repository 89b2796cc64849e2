"""The figures of merit. A limit, a column, a criterion of the ranking and a sweep's output are each a view of one."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.filter_response.front_end import Gap
from gnss_fe.formatting import capitalized
from gnss_fe.metrics import link
from gnss_fe.metrics.estimate import Estimate, largest
from gnss_fe.metrics.units import Units
from gnss_fe.ranging_error.biases import iono_free_pairs
from gnss_fe.signals import NS_PER_M

# For each thing that a figure is of: its name, and the figure in each unit.
Subjects = Iterator[tuple[str, Estimate]]

_BIAS = ("bias", 1e-4, 1e6)
_DELAY = ("delay", 1e-13, 1e-3)


class Scope(Enum):
    EACH_TEMPERATURE = auto()
    ALL_TEMPERATURES = auto()  # one figure, from them all
    NOMINAL = auto()  # the shape at 25 °C


class Setting(NamedTuple):
    """What decides whether a figure is worth showing although it has no limit."""

    has_signals: bool
    has_fdma: bool
    has_reference: bool
    amplifies: bool
    keys: Container[str]  # those that the scenario gives


@dataclass(frozen=True, eq=False)
class Metric:
    key: str  # under `limits` in a scenario
    title: str  # as in "The insertion loss (gps-l1ca) is 2.9 dB"
    unit: str
    accepts: tuple[str, float, float] | None  # its limit's kind of quantity and range; None for a mask's list
    compute: Callable[[Units], Subjects]  # its docstring explains the limit, in the schema and the manual
    needs: str = "nothing in the scenario has such a figure"  # ends "It is not judged: ..."
    heading: str = ""  # of a narrow column
    at_least: bool = False  # more is better, and the figure must reach its limit
    default: float | None = None  # of its limit
    of_signals: bool = True  # whether a lost signal leaves it without a figure
    scope: Scope = Scope.EACH_TEMPERATURE
    unknown: str = "for want of data"  # ends "It cannot be judged, ..."
    matters: Callable[[Setting], bool] = lambda _: False
    of_pairs: bool = False  # whether it is less the reference's
    signal_field: str = ""  # its name in the results' `signals`, if it is there
    of_link: bool = False  # whether it is of noise, multipath or interference, and so worked out only when wanted
    at_best_with: Gap | None = None  # where this leaves its worst unknown, its best is still worth giving

    def __reduce__(self) -> tuple[Any, ...]:
        return _by_key, (self.key,)

    @property
    def short_title(self) -> str:
        return self.heading or capitalized(self.title)

    @property
    def is_level(self) -> bool:
        return self.unit in ("dB", "dBm")

    @property
    def is_quick(self) -> bool:
        """Whether it needs no tracking."""
        return self.is_level and not self.of_link

    def figure(self, value: Estimate) -> float | None:
        """A single value as a result; a bound is given at its worst."""
        found = value.figure(self.at_least)
        return value.figure(not self.at_least) if found is None and self.at_best_with in value.gaps else found

    def read(self, units: Units) -> list[tuple[str, Estimate]]:
        if self.scope == Scope.ALL_TEMPERATURES or self.of_pairs:  # they rest on other units, which come later
            return list(self.compute(units))
        return units.once(self, lambda: list(self.compute(units)))


def _by_key(key: str) -> Metric:
    return METRICS[key]


def _bias_spread_m(units: Units) -> Subjects:
    """The peak-to-peak spread of the code bias over the channels of each FDMA signal. A design that exceeds this limit
    needs phase correction.
    """
    for signal in units.signals:
        if signal.is_fdma:
            yield signal.name, units.bias_m(signal).spread()


def _iono_free_spread_m(units: Units) -> Subjects:
    """The peak-to-peak spread over the channels of the ionosphere-free combination of GLONASS L1 and L2."""
    for pair in iono_free_pairs(units.signals):
        if pair.channels:
            yield " + ".join(pair.names), units.iono_free_m(pair).spread()


def _means_m(units: Units) -> Estimate:
    """(units, signals)."""
    return Estimate.joined([units.bias_m(signal).mean() for signal in units.signals], np.column_stack)


def _extremes(units: Units, means_m: Floats) -> str:
    """The latest signal and the earliest, of the first unit."""
    order = np.argsort(means_m[0], kind="stable")
    return f"{units.signals[order[-1]].name} − {units.signals[order[0]].name}"


def _differential_spread_m(units: Units) -> Subjects:
    """The peak-to-peak spread over each FDMA signal's channels of the design's code bias minus the reference's."""
    for signal in units.signals:
        if signal.is_fdma and units.others:
            yield signal.name, largest((units.bias_m(signal) - each.bias_m(signal)).spread() for each in units.others)


def _differential_signals_m(units: Units) -> Subjects:
    """The largest difference between the mean code biases of two signals, after the reference's are subtracted."""
    if len(units.signals) > 1 and units.others:
        apart_m = [_means_m(units) - _means_m(each) for each in units.others]
        widest_m = max(apart_m, key=lambda each: np.ptp(each.low[0]))
        yield _extremes(units, widest_m.low), largest(each.spread() for each in apart_m)


def _differential_delay_ns(units: Units) -> Subjects:
    """The size of the difference between the design's and the reference's mean code delay, for each signal. This is the
    error of time transfer between uncalibrated receivers. For calibrated receivers, use `delay_drift`.
    """
    for signal in units.signals if units.others else ():
        apart_m = [units.bias_m(signal).mean() - each.bias_m(signal).mean() for each in units.others]
        yield signal.name, NS_PER_M * largest([*apart_m, *(-each for each in apart_m)])


def _carrier_spread_mm(units: Units) -> Subjects:
    """The peak-to-peak spread of the carrier-phase bias over the channels of each FDMA signal. If the scenario has a
    reference, its bias is subtracted first.
    """
    for signal in units.signals:
        if signal.is_fdma and not units.probes.is_reference:
            own_mm = units.carrier_mm(signal)
            apart_mm = [own_mm - each.carrier_mm(signal) for each in units.others] or [own_mm]
            yield signal.name, largest(each.spread() for each in apart_mm)


def _position_error_m(units: Units) -> Subjects:
    """The horizontal position error that the biases cause, at the 95th percentile of the epochs. The worst solution
    that the receiver's `clocks` allow is judged.
    """
    sky = units.probes.sky
    solved = [solution for solution in sky.judged if solution.epochs]
    bias_m = {signal.name: units.bias_m(signal).values for signal in units.signals if solved}
    for solution in solved:
        yield solution.label, units.of_curve(solution.horizontal_95_m(bias_m))
    if len(sky.time_s) and not solved:
        yield "no epoch has a fix", units.unknown()


def _delay_drift_ns(units: Units) -> Subjects:
    """The peak-to-peak change of each signal's mean code delay over the listed temperatures."""
    if gap := units.probes.drift_gap:
        yield from ((signal.name, units.unknown(gap)) for signal in units.signals)
    for signal in units.signals if len(units.over_temperature) > 1 and not gap else ():
        means_m = Estimate.joined([each.bias_m(signal).mean() for each in units.over_temperature], np.column_stack)
        yield signal.name, NS_PER_M * means_m.spread()


def _delay_variation_ns(units: Units) -> Subjects:
    """The peak-to-peak variation of the group delay across each signal's main lobes, which a datasheet calls ripple."""
    for loop in units.probes.loops:
        yield loop.signal.name, 1e9 * units.lobe_delay_s(loop).spread()


def _between_signals_m(units: Units) -> Subjects:
    """The largest difference between the mean code biases of two signals."""
    if len(units.signals) > 1:
        tracked_m = np.column_stack([units.tracked_m(signal).mean(axis=1) for signal in units.signals])
        yield _extremes(units, tracked_m), _means_m(units).spread()


def _insertion_loss_db(units: Units) -> Subjects:
    """The loss at each signal's worst carrier, with the amplifiers and digital filters left out."""
    for name, loss_db in units.loss_db.items():
        yield name, loss_db.max()


def _noise_figure_db(units: Units) -> Subjects:
    """The noise figure of the whole chain at each signal's worst carrier."""
    for name, figure_db in units.noise_figure_db.items():
        yield name, figure_db.max()


def _return_loss_db(units: Units) -> Subjects:
    """The least return loss at the chain's input across each signal's main lobes. It is unknown if the first stage only
    counts as matched.
    """
    for loop in units.probes.loops:
        yield loop.signal.name, units.return_loss_db(loop).min()


def _rejection_db(units: Units) -> Subjects:
    """The least attenuation in each listed range. It counts from 0 dB, as on a passive filter's datasheet, so any loss
    in the chain adds to it. Amplifiers count from their gain at the carrier where that is least, or at the chain's peak
    if there are no signals.
    """
    for span, grid_hz in units.probes.masks_hz:
        gain_db = units.unknown() if grid_hz is None else units.gain_at_db(grid_hz).max()
        yield str(span), -gain_db + units.amplification_db


def _cn0_loss_db(units: Units) -> Subjects:
    """The loss of C/N₀ on each signal's worst channel, compared with an ideal receiver on the same antenna. It includes
    the noise figure, the limited bandwidth and the distortion.
    """
    for loop in units.probes.loops:
        yield loop.signal.name, link.cn0_loss_db(units, loop).max()


def _code_noise_m(units: Units) -> Subjects:
    """The noise (1σ) of the code loop on each signal's worst channel."""
    for loop in units.probes.loops:
        yield loop.signal.name, link.code_noise_m(units, loop).max()


def _multipath_error_m(units: Units) -> Subjects:
    """The largest code error that the echo under `multipath` causes, on each signal's worst channel."""
    for signal in units.signals:
        yield signal.name, link.multipath_m(units, signal)[0].max()


def _multipath_mean_m(units: Units) -> Subjects:
    """The mean of the echo's error envelope over its extra path, on each signal's worst channel."""
    for signal in units.signals:
        yield signal.name, link.multipath_m(units, signal)[1].max()


def _desensitization_db(units: Units) -> Subjects:
    """The further loss of C/N₀ that the sources under `interference` and their mixing products cause, on each signal's
    worst channel.
    """
    for loop in units.probes.loops if units.probes.link.sources else ():
        yield loop.signal.name, link.desensitization_db(units, loop)


def _compression_margin_db(units: Units) -> Subjects:
    """The least margin, in any amplifier, between its `input_p1db` and the total power of the sources there."""
    if units.probes.link.sources:
        yield "all sources together", link.compression_margin_db(units)


def _tolerated_dbm(units: Units) -> Subjects:
    """The strongest tone at the antenna that is tolerated anywhere in each listed range. A tone is tolerated if it
    compresses no amplifier and, with its harmonics, costs no channel more than 1 dB of C/N₀. The sources under
    `interference` are off meanwhile.
    """
    for span, grid_hz in units.probes.blocking_hz:
        yield str(span), link.tolerated_dbm(units, span, grid_hz)


def _delay_asymmetry(units: Units) -> Subjects:
    """The size of (τ₊ − τ₋)/(τ₊ + τ₋) for each passband, where τ₊ and τ₋ are the group delays 0.4 widths above and
    below its centre. It is judged on the nominal part at 25 °C.
    """
    for band, asymmetry in units.probes.asymmetry.items():
        yield str(band), units.of_curve(np.broadcast_to(np.abs(asymmetry), units.count))


def _yield_percent(units: Units) -> Subjects:
    """The share of units that meet every other limit at every listed temperature."""
    if units.production:
        yield units.production.subject, 100 * units.production.share


def _always(_: Setting) -> bool:
    return True


def _for_timing(setting: Setting) -> bool:
    return not setting.has_fdma


def _with(key: str) -> Callable[[Setting], bool]:
    return lambda setting: key in setting.keys


_NEEDS_FDMA = "it needs an FDMA signal, such as glonass-l1of"
_NEEDS_PAIR = "a 'reference', and a design besides that"
_LOST_AT_AN_END = "as one of the two designs loses the signal"
_NEEDS_SIGNAL = "it holds at the signals, and none is listed"
_NEEDS_SOURCES = "it needs the transmitters nearby, under 'interference'"
_WANTS_NOISE = "for want of data: give each amplifier its 'noise_figure'"
_WANTS_RANGE = "as some stage has no data at a frequency that matters. Measure it over a wider span"
_LOSES_LOCK = "as the echo pulls the loop out of lock. Lower its 'level'"

# In the order of the checks and of the columns
_ALL = (
    SPREAD := Metric("inter_channel_bias", "bias spread", "m", _BIAS, _bias_spread_m, _NEEDS_FDMA, "Spread",
                     default=0.3),
    IONO_FREE := Metric("iono_free_bias", "ionosphere-free spread", "m", _BIAS, _iono_free_spread_m,
                        "it needs GLONASS on both L1 and L2 among the signals", "Iono-free"),
    DIFFERENTIAL := Metric("differential_bias", "differential spread", "m", _BIAS, _differential_spread_m,
                           f"it needs an FDMA signal, {_NEEDS_PAIR}", "Differential", unknown=_LOST_AT_AN_END,
                           matters=_always, of_pairs=True, signal_field="differential_spread_m"),
    DIFFERENTIAL_SIGNALS := Metric("differential_signal_bias", "differential bias between signals", "m", _BIAS,
                                   _differential_signals_m, f"it needs two or more signals, {_NEEDS_PAIR}",
                                   "Diff. inter-signal", unknown=_LOST_AT_AN_END, matters=_for_timing, of_pairs=True),
    DIFFERENTIAL_DELAY := Metric("differential_delay", "differential delay", "ns", _DELAY, _differential_delay_ns,
                                 f"it needs a signal, {_NEEDS_PAIR}", "Diff. delay", unknown=_LOST_AT_AN_END,
                                 matters=_for_timing, of_pairs=True),
    CARRIER := Metric("carrier_bias", "carrier bias spread", "mm", ("length", 1e-6, 1), _carrier_spread_mm,
                      f"{_NEEDS_FDMA}, and a design besides any reference", "Carrier", of_pairs=True),
    POSITION := Metric("position_error", "position error", "m", ("length", 1e-4, 1e6), _position_error_m,
                       "it needs GLONASS L1 among the signals", "Position", matters=lambda it: not it.has_reference),
    DRIFT := Metric("delay_drift", "delay drift", "ns", _DELAY, _delay_drift_ns,
                    "it needs a signal, and two or more temperatures under 'tolerance'", "Drift",
                    scope=Scope.ALL_TEMPERATURES, matters=_for_timing, signal_field="delay_drift_ns"),
    VARIATION := Metric("delay_variation", "delay variation", "ns", _DELAY, _delay_variation_ns, _NEEDS_SIGNAL,
                        "Variation", matters=_for_timing, signal_field="delay_variation_ns"),
    BETWEEN_SIGNALS := Metric("between_signal_bias", "bias between signals", "m", _BIAS, _between_signals_m,
                              "it needs two or more signals", "Inter-signal", matters=_for_timing),
    LOSS := Metric("insertion_loss", "insertion loss", "dB", ("level", -100, 100), _insertion_loss_db, _NEEDS_SIGNAL,
                   "Loss", matters=_always),
    NOISE := Metric("noise_figure", "noise figure", "dB", ("level", 0, 100), _noise_figure_db, _NEEDS_SIGNAL, "NF",
                    unknown=_WANTS_NOISE,
                    matters=lambda it: it.amplifies, signal_field="noise_figure_db"),
    REJECTION := Metric("rejection", "rejection", "dB", None, _rejection_db, at_least=True, of_signals=False),
    RETURN_LOSS := Metric("return_loss", "return loss", "dB", ("level", 0, 100), _return_loss_db, _NEEDS_SIGNAL,
                          at_least=True, matters=_always,
                          unknown="as its input only counts as matched, or lacks data. Give a filter there its "
                          "'first_resonator', or a part its Touchstone file"),
    CN0_LOSS := Metric("cn0_loss", "C/N₀ loss", "dB", ("level", 0, 100), _cn0_loss_db, _NEEDS_SIGNAL, "C/N₀ loss",
                       matters=_with("link"), signal_field="cn0_loss_db", of_link=True),
    CODE_NOISE := Metric("code_noise", "code noise", "m", _BIAS, _code_noise_m, _NEEDS_SIGNAL, "Code noise",
                         matters=_with("link"), signal_field="code_noise_m", of_link=True),
    MULTIPATH := Metric("multipath_error", "multipath error", "m", _BIAS, _multipath_error_m, _NEEDS_SIGNAL,
                        "Multipath", unknown=_LOSES_LOCK, matters=_with("multipath"),
                        signal_field="multipath_error_m", of_link=True),
    MULTIPATH_MEAN := Metric("multipath_mean", "mean multipath error", "m", _BIAS, _multipath_mean_m, _NEEDS_SIGNAL,
                             "Mean multipath", unknown=_LOSES_LOCK, signal_field="multipath_mean_m", of_link=True),
    DESENSITIZATION := Metric("desensitization", "desensitization", "dB", ("level", 0, 100), _desensitization_db,
                              f"{_NEEDS_SOURCES}, and a signal", "Desense", unknown=_WANTS_RANGE,
                              matters=_with("interference"), signal_field="desensitization_db", of_link=True,
                              at_best_with=Gap.COMPRESSED),
    COMPRESSION := Metric("compression_margin", "compression margin", "dB", ("level", 0, 100), _compression_margin_db,
                          _NEEDS_SOURCES, "Compression", at_least=True, of_signals=False, unknown=_WANTS_RANGE,
                          matters=_with("interference"), of_link=True, at_best_with=Gap.NO_P1DB),
    BLOCKING := Metric("blocking", "tolerated blocker", "dBm", None, _tolerated_dbm, heading="Blocking", at_least=True,
                       of_signals=False, unknown=_WANTS_RANGE, of_link=True),
    ASYMMETRY := Metric("delay_asymmetry", "delay asymmetry", "", ("number", 1e-6, 10), _delay_asymmetry,
                        "it needs a passband with two edges", "Asymmetry", scope=Scope.NOMINAL,
                        matters=lambda it: not it.has_signals),
    YIELD := Metric("yield", "yield", "%", ("fraction", 0, 1), _yield_percent,
                    "it needs a Monte Carlo, as in 'tolerance: {trials: 2000}'", at_least=True,
                    scope=Scope.ALL_TEMPERATURES),
)  # fmt: skip
METRICS = {metric.key: metric for metric in _ALL}
MASKS = (REJECTION, BLOCKING)  # their ranges may differ in depth, so designs are compared by their margins
KEY_TO_ADD = {DRIFT: "drift", YIELD: "center_tolerance"}  # without which the figure is unknown
