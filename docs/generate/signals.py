"""The signal catalogue and the named ranges, from their tables. Their modules' docstrings give the sources."""

import inspect
from types import ModuleType

from generate.markdown import document, table
from gnss_fe.scenario import named_ranges
from gnss_fe.signals import Signal, catalogue

_SIGNALS = """
These are the names that a scenario's `signals` can list, and `gnss-fe signals` prints them too. In a carrier, k is the
GLONASS channel number. The last column has the RINEX codes to which `measure` and `calibrate` apply each signal.
"""
_RANGES = """
A mask or a source of interference can name another service's `band` in place of its `from` and `to`, as in
`{band: LTE 3 uplink, at_least: 40 dB}`. The uplink is what a handset or a terminal transmits. You may write `UL` and
`DL`, and a band with only one range needs neither.
"""


def _signal(signal: Signal) -> list[str]:
    spacing = f" + {signal.channel_spacing_hz / 1e6:g} k" if signal.is_fdma else ""
    codes = [code for (_, code), name in catalogue.SIGNAL_OF_CODE.items() if name == signal.name]
    rates = [f"{signal.carrier_hz / 1e6:.7g}{spacing}", f"{signal.chip_rate_hz / 1e6:g}"]
    return [f"`{signal.name}`", *rates, signal.modulation.name, ", ".join(codes)]


def _notes(module: ModuleType) -> str:
    return (inspect.getdoc(module) or "").partition("\n\n")[2]


def page() -> str:
    signals = table(
        ["Signal", "Carrier, MHz", "Mchip/s", "Spectrum", "RINEX codes"], map(_signal, catalogue.CATALOGUE.values())
    )
    rows = ([names, *(f"{it[0]}–{it[1]}" if it else "" for it in ranges)] for names, *ranges in named_ranges.TABLE)
    ranges = table(["Band", "Uplink, MHz", "Downlink, MHz"], rows)
    parts = (
        "## Signals",
        _SIGNALS,
        signals,
        _notes(catalogue),
        "## Named ranges",
        _RANGES,
        _notes(named_ranges),
        ranges,
    )
    return document("# Signals and named ranges", *parts)
