"""The pictures that explain the effect itself, from the public library."""

import numpy as np
from matplotlib.figure import Figure

import gnss_fe
from gnss_fe.report.charts.canvas import COLORS, FAINT, INK, LIMIT_FILL

_BAND = {"from": "1559 MHz", "to": "1610 MHz"}
_FILTERS = {
    "Butterworth, order 4": {"type": "butterworth", "order": 4, "bands": _BAND},
    "Chebyshev, order 4, 0.5 dB of ripple": {"type": "chebyshev1", "order": 4, "ripple": "0.5 dB", "bands": _BAND},
    "Bessel, order 4": {"type": "bessel", "order": 4, "bands": _BAND},
    "Butterworth, with its edge at 1630 MHz": {"type": "butterworth", "order": 4, "bands": _BAND | {"to": "1630 MHz"}},
}
_FIRST = next(iter(_FILTERS))
_GPS_HZ, _CHIP_RATE_HZ = 1575.42e6, 1.023e6


def _analysed(*names: str) -> gnss_fe.Result:
    designs = {name: _FILTERS[name] for name in names}
    return gnss_fe.analyze(gnss_fe.make_scenario({"signals": ["glonass-l1of"], "designs": designs}))


def _figure(height_in: float = 2.7) -> Figure:
    return Figure(figsize=(7.1, height_in), layout="constrained")


def correlation() -> Figure:
    result, offset_hz, delay_ns = _analysed(_FIRST), np.linspace(-12e6, 12e6, 4001), np.linspace(-200, 230, 431)
    spectrum = np.sinc(offset_hz / _CHIP_RATE_HZ) ** 2
    turns = np.exp(2j * np.pi * np.outer(1e-9 * delay_ns, offset_hz))
    axes = (figure := _figure()).add_subplot(xlabel="Delay of the receiver's copy (ns)", ylabel="Correlation")
    axes.set_title("The top of GPS's correlation peak")
    gains = {"Without a filter": 1, "Behind a filter": result.scenario.response(None, _GPS_HZ + offset_hz)}
    for (label, gain), color in zip(gains.items(), (FAINT, COLORS[0]), strict=True):
        peak = np.abs(turns @ (spectrum * gain)) / spectrum.sum()
        axes.plot(delay_ns, peak, color=color, label=label)
        axes.axvline(lock_ns := delay_ns[peak.argmax()], color=color, linestyle=":")
    for name, side in (("early", -1), ("late", 1)):
        at_ns = lock_ns + side * 0.05e9 / _CHIP_RATE_HZ
        axes.plot(at_ns, level := np.interp(at_ns, delay_ns, peak), "o", color=color)
        axes.annotate(name, (at_ns, level), (10, 9 * side - 2), textcoords="offset points", ha="center")
    axes.annotate("", (lock_ns, 0.82), (0, 0.82), arrowprops={"arrowstyle": "->", "color": INK, "shrinkA": 0})
    axes.text(lock_ns + 4, 0.82, f"{lock_ns:.0f} ns later, or {0.3 * lock_ns:.0f} m further", va="center")
    axes.legend(frameon=False)
    return figure


def filter_response() -> Figure:
    result, frequency_hz = _analysed(_FIRST), np.linspace(1535e6, 1645e6, 1101)
    gain, glonass_mhz = result.scenario.response(None, frequency_hz), result.channels.frequency_hz / 1e6
    delay_ns = -1e9 * np.gradient(np.unwrap(np.angle(gain)), 2 * np.pi * frequency_hz)
    upper, lower = (figure := _figure(3.7)).subplots(2, sharex=True)
    for axes, curve, label in ((upper, 20 * np.log10(abs(gain)), "Gain (dB)"), (lower, delay_ns, "Group delay (ns)")):
        axes.plot(frequency_hz / 1e6, curve, color=COLORS[0])
        axes.set(ylabel=label, xlim=frequency_hz[[0, -1]] / 1e6)
        axes.axvspan(1626.5, 1645, color=LIMIT_FILL, linewidth=0)
        for carrier_mhz in (_GPS_HZ / 1e6, *glonass_mhz):
            axes.axvline(carrier_mhz, color=COLORS[1], linewidth=0.5)
    for name, at_mhz in (
        ("GPS", _GPS_HZ / 1e6),
        ("GLONASS's 14 channels", glonass_mhz.mean()),
        ("Satellite phones", 1636),
    ):
        upper.text(at_mhz, 1.03, name, ha="center", transform=upper.get_xaxis_transform())
    lower.set_xlabel("Frequency (MHz)")
    return figure


def biases() -> Figure:
    channels = _analysed(*_FILTERS).channels
    axes = (figure := _figure()).add_subplot(xlabel="GLONASS L1 channel", ylabel="Bias about the mean (m)")
    axes.set(title="Four filters from 1559 to 1610 MHz, unless stated", xticks=range(-7, 7))
    for name, color, marker in zip(_FILTERS, COLORS, "os^D", strict=False):
        own = channels[channels.design == name]
        axes.plot(own.channel, own.inter_channel_bias_m, color=color, marker=marker, markersize=3.5, label=name)
    axes.legend(frameon=False)
    return figure


def position() -> Figure:
    figure = _analysed(_FIRST).figure("position")
    for line in (*figure.axes[1].lines, *figure.legends[0].get_lines()):
        line.set_marker("")  # with one design, they would only puzzle
    return figure
