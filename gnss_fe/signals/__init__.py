"""The signal catalogue, and each signal's spectrum."""

from gnss_fe.signals.catalogue import (
    CATALOGUE as CATALOGUE,
    DEFAULT_SIGNALS as DEFAULT_SIGNALS,
    GLONASS_CHANNELS as GLONASS_CHANNELS,
    GLONASS_CHANNELS_EVER as GLONASS_CHANNELS_EVER,
    RESERVED_NAMES as RESERVED_NAMES,
    TRACKINGS as TRACKINGS,
)
from gnss_fe.signals.modulation import BPSK as BPSK, MBOC as MBOC, Modulation as Modulation, sine_boc as sine_boc
from gnss_fe.signals.signal import (
    BAND_GAP_HZ as BAND_GAP_HZ,
    SPEED_OF_LIGHT_M_S as SPEED_OF_LIGHT_M_S,
    Signal as Signal,
)
