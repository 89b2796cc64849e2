"""The signal catalogue, and each signal's spectrum."""

from gnss_fe.signals.catalogue import CATALOGUE
from gnss_fe.signals.signal import BAND_GAP_HZ, NS_PER_M, SPEED_OF_LIGHT_M_S, Signal

__all__ = ["BAND_GAP_HZ", "CATALOGUE", "NS_PER_M", "SPEED_OF_LIGHT_M_S", "Signal"]
