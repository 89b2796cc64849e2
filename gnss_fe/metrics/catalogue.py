"""The limits. A scenario's keys, the checks, the yield, sweeps, the search and the reports all follow from these."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.metrics.figures import Figures
from gnss_fe.ranging_error.biases import iono_free_pairs
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

# For each thing that a limit applies to: its name, and its figure in each unit.
Subjects = Iterator[tuple[str, Floats]]

_BIAS = ("bias", 1e-4, 1e6)
_DELAY = ("delay", 1e-13, 1e-3)
_LOBE_POINTS = 401


class Scope(Enum):
    EACH_TEMPERATURE = auto()
    ALL_TEMPERATURES = auto()  # one figure, from them all
    NOMINAL = auto()  # the shape at 25 °C


@dataclass(frozen=True)
class Limit:
    key: str  # under `limits` in a scenario
    title: str  # as in "The insertion loss (gps-l1ca) is 2.9 dB"
    unit: str
    accepts: tuple[str, float, float] | None  # a kind of quantity and its range; None for the mask's list
    figure: Callable[[Figures], Subjects]
    needs: str = "nothing in the scenario has such a figure"  # ends "It is not judged: ..."
    heading: str = ""  # of a narrow column
    at_least: bool = False  # the figure must reach the limit, rather than stay under it
    default: float | None = None
    of_signals: bool = True  # whether a lost signal leaves it without a figure
    scope: Scope = Scope.EACH_TEMPERATURE
    unknown: str = "for want of data"  # ends "It cannot be judged, ..."

    @property
    def short_title(self) -> str:
        return self.heading or self.title.capitalize()

    @property
    def is_level(self) -> bool:
        """A level needs no tracking, and so costs little to read."""
        return self.unit == "dB"


def _bias_spread_m(figures: Figures) -> Subjects:
    for signal in figures.signals:
        if signal.is_fdma:
            yield signal.name, np.ptp(figures.bias_m[signal.name], axis=1) + figures.ripple_m(signal.name)


def _iono_free_spread_m(figures: Figures) -> Subjects:
    for pair in iono_free_pairs(figures.signals):
        if pair.channels:
            # At worst, the two bands ripple opposite ways.
            ripple_m = sum(
                abs(weight) * figures.ripple_m(name) for weight, name in zip(pair.weights, pair.names, strict=True)
            )
            yield " + ".join(pair.names), np.ptp(pair.combine_m(figures.bias_m), axis=1) + ripple_m


def _differential_spread_m(figures: Figures) -> Subjects:
    for signal in figures.signals:
        if signal.is_fdma and figures.probes.reference_m:
            ripple_m = figures.ripple_m(signal.name) + (figures.probes.reference_ripples_m or {}).get(signal.name, 0)
            yield (
                signal.name,
                np.ptp(figures.bias_m[signal.name] - figures.probes.reference_m[signal.name], axis=1) + ripple_m,
            )


def _delay_drift_ns(figures: Figures) -> Subjects:
    for signal in figures.signals if len(figures.over_temperature) > 1 else ():
        means_m = [each.bias_m[signal.name].mean(axis=1) for each in figures.over_temperature]
        yield signal.name, figures.if_known(1e9 * np.ptp(means_m, axis=0) / SPEED_OF_LIGHT_M_S)


def _delay_variation_ns(figures: Figures) -> Subjects:
    for loop in figures.probes.loops:
        delay_s = figures.rows(figures.response.for_tracking.group_delay_s(np.linspace(*loop.main_lobes, _LOBE_POINTS)))
        ripple_s = (figures.probes.lobe_ripples_m or {}).get(loop.signal.name, 0) / SPEED_OF_LIGHT_M_S
        yield (
            loop.signal.name,
            np.where(figures.passes(loop.signal.name), 1e9 * (np.ptp(delay_s, axis=1) + ripple_s), np.nan),
        )


def _between_signals_m(figures: Figures) -> Subjects:
    if len(names := [signal.name for signal in figures.signals]) > 1:
        means_m = np.array([figures.bias_m[name].mean(axis=1) for name in names])
        order = np.argsort(means_m[:, 0], kind="stable")
        yield f"{names[order[-1]]} − {names[order[0]]}", figures.if_known(np.ptp(means_m, axis=0))


def _position_error_m(figures: Figures) -> Subjects:
    sky = figures.probes.sky
    solved = [solution for solution in sky.judged if solution.epochs]
    for solution in solved:
        yield solution.label, figures.if_known(solution.horizontal_95_m(figures.bias_m))
    if len(sky.time_s) and not solved:
        yield "no epoch has a fix", np.full(figures.count, np.nan)


def _insertion_loss_db(figures: Figures) -> Subjects:
    for name, budget in figures.budgets.items():
        yield name, -10 * np.log10(budget.passive_gain.min(axis=1))


def _noise_figure_db(figures: Figures) -> Subjects:
    for name, budget in figures.budgets.items():
        yield name, 10 * np.log10(budget.noise_factor.max(axis=1))


def _rejection_db(figures: Figures) -> Subjects:
    """The attenuation, as a passive filter's datasheet gives it; but below the peak, if the design amplifies."""
    for span, grid_hz in figures.probes.masks_hz:
        gain_db = np.full(1, np.nan) if grid_hz is None else figures.response.gain_db(grid_hz)
        yield str(span), figures.probes.amplification_db - figures.rows(gain_db).max(axis=1)


def _delay_asymmetry(figures: Figures) -> Subjects:
    for band, asymmetry in figures.probes.asymmetry.items():
        yield str(band), np.broadcast_to(np.abs(asymmetry), figures.count)


def _of_no_unit(_: Figures) -> Subjects:
    """The yield is of all units together, so the Monte Carlo gives it."""
    return iter(())


_NEEDS_FDMA = "it needs an FDMA signal, such as glonass-l1of"
_NEEDS_SIGNAL = "it holds at the signals, and none is listed"

_ALL = (
    Limit("inter_channel_bias", "bias spread", "m", _BIAS, _bias_spread_m, _NEEDS_FDMA, "Spread", default=0.3),
    Limit("iono_free_bias", "ionosphere-free spread", "m", _BIAS, _iono_free_spread_m,
          "it needs GLONASS on both L1 and L2 among the signals", "Iono-free"),
    Limit("differential_bias", "differential spread", "m", _BIAS, _differential_spread_m,
          "it needs an FDMA signal, a 'reference', and a design besides that", "Differential",
          unknown="as one of the two designs loses the signal"),
    Limit("position_error", "position error", "m", ("length", 1e-4, 1e6), _position_error_m,
          "it needs GLONASS L1 among the signals", "Position"),
    Limit("delay_drift", "delay drift", "ns", _DELAY, _delay_drift_ns,
          "it needs a signal, and two or more temperatures under 'tolerance'", "Drift", scope=Scope.ALL_TEMPERATURES),
    Limit("delay_variation", "delay variation", "ns", _DELAY, _delay_variation_ns, _NEEDS_SIGNAL, "Variation"),
    Limit("between_signal_bias", "bias between signals", "m", _BIAS, _between_signals_m,
          "it needs two or more signals", "Inter-signal"),
    Limit("insertion_loss", "insertion loss", "dB", ("level", -100, 100), _insertion_loss_db, _NEEDS_SIGNAL, "Loss"),
    Limit("noise_figure", "noise figure", "dB", ("level", 0, 100), _noise_figure_db, _NEEDS_SIGNAL, "NF",
          unknown="for want of data: give each amplifier its 'noise_figure'"),
    Limit("rejection", "rejection", "dB", None, _rejection_db, at_least=True, of_signals=False),
    Limit("delay_asymmetry", "delay asymmetry", "", ("number", 1e-6, 10), _delay_asymmetry,
          "it needs a passband with two edges", "Asymmetry", scope=Scope.NOMINAL),
    Limit("yield", "yield", "%", ("fraction", 0, 1), _of_no_unit,
          "it needs a Monte Carlo, as in 'tolerance: {trials: 2000}'", at_least=True, scope=Scope.ALL_TEMPERATURES),
)  # fmt: skip
LIMITS = {limit.key: limit for limit in _ALL}
