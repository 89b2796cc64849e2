"""Which channels can be tracked, and through how much of the spectrum."""

import numpy as np
import pytest
from support import ON_L1, column, scipy_bandpass, touchstone


@pytest.mark.parametrize(("from_mhz", "to_mhz"), [(1164, 1197), (1187, 1220), (1164, 1220)])
def test_altboc_is_blocked_if_either_lobe_is_though_its_carrier_passes(design, from_mhz, to_mhz):
    at_hz = 1191.795e6 + 15.345e6 * np.array([0, -1, 1])
    carrier_db, *lobes_db = 20 * np.log10(abs(scipy_bandpass(at_hz, 8, (from_mhz * 1e6, to_mhz * 1e6))))
    assert carrier_db > -1
    stage = f"{{type: butterworth, order: 8, bands: {{from: {from_mhz} MHz, to: {to_mhz} MHz}}}}"
    (found,) = design(stage, "signals: [galileo-e5]")["signals"]
    assert found["status"] == ("blocked" if min(lobes_db) < -20 else "ok")
    assert (found["status"] == "ok") == (to_mhz - from_mhz > 50)


def test_bands_that_share_the_channels_are_each_cut_to_the_data(design, write):
    def through(stage, from_mhz, to_mhz):
        bands = f"[{{from: {from_mhz} MHz, to: 1600.5 MHz}}, {{from: 1600.7 MHz, to: {to_mhz} MHz}}]"
        return design(stage, ON_L1, f"receiver: {{bands: {bands}}}")

    frequency_hz = np.arange(1594e6, 1608.01e6, 50e3)
    write(touchstone(frequency_hz, scipy_bandpass(frequency_hz)), "part.s2p")
    cut = through("{type: measured, file: part.s2p}", 1590, 1620)
    whole = through("{type: butterworth, order: 3, bands: {from: 1559 MHz, to: 1610 MHz}}", 1594, 1608)
    assert cut["signals"][0]["bandwidth_hz"] == pytest.approx(6.5e6 + 7.3e6)
    assert column(cut, "code_bias_m") == pytest.approx(column(whole, "code_bias_m"), abs=1e-3)
