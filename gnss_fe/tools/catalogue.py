"""The signal catalogue, as a public call."""

from typing import Any

from gnss_fe.report.outcome import Frame, data_frame
from gnss_fe.signals import CATALOGUE

_COLUMNS: dict[str, Any] = {"signal": str, "carrier_hz": float, "channel_spacing_hz": float, "chip_rate_hz": float}


def signal_catalogue() -> Frame:
    """A row for each signal that a scenario can name. An FDMA signal's carrier is that of channel 0.

    >>> float(gnss_fe.signal_catalogue().set_index("signal").carrier_hz["gps-l1ca"])
    1575420000.0
    """
    rows = [
        {
            **vars(signal),
            "signal": signal.name,
            "channel_spacing_hz": signal.channel_spacing_hz or None,
            "modulation": signal.modulation.name,
            "channels": f"{signal.channels[0]}..{signal.channels[-1]}" if signal.is_fdma else "",
        }
        for signal in CATALOGUE.values()
    ]
    return data_frame(rows, _COLUMNS | {"modulation": str, "channels": str})
