"""Where a network's features lie in frequency, against scikit-rf and a resonator's closed form."""

import numpy as np
import pytest
import skrf
from support import touchstone

import gnss_fe
from gnss_fe.filter_response.network.two_port import Element, Network
from gnss_fe.filter_response.survey import half_power_bands


@pytest.mark.parametrize("temperature_c", [-40, 85])
def test_a_part_drifts_among_neighbours_that_stay(write, temperature_c):
    def resonator(frequency_hz, scale=1.0):
        """30 nH in series with the capacitance that tunes it to 1600 MHz. Both fall as its frequencies rise."""
        media = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(frequency_hz, unit="Hz"), z0=50)
        farad = 1 / (30e-9 * (2 * np.pi * 1600e6) ** 2)
        return media, media.inductor(30e-9 / scale) ** media.capacitor(farad / scale)

    _, part = resonator(np.linspace(1400e6, 1800e6, 801))
    path = write(touchstone(part.f, part.s[:, 1, 0], part.s[:, 0, 0], part.s[:, 1, 1]), "part.s2p")
    stages = [{"type": "shunt", "capacitance": "2 pF"}, {"type": "measured", "file": str(path), "drift": "-300 ppm/K"}]
    scenario = gnss_fe.make_scenario({"signals": ["glonass-l1of"], "designs": {"it": stages}})
    media, drifted = resonator(np.linspace(1500e6, 1700e6, 21), 1 - 300e-6 * (temperature_c - 25))
    expected = media.shunt_capacitor(2e-12) ** drifted
    assert scenario.response("it", expected.f, temperature_c) == pytest.approx(expected.s[:, 1, 0], abs=1e-4)


@pytest.mark.parametrize("center_hz", [1.4e6, 1.6e9, 15e9])
def test_a_resonance_between_elements_is_found_from_a_low_if_to_microwaves(center_hz):
    width_hz = center_hz / 20
    henry = 100 / (2 * np.pi * width_hz)  # between two ports of 50 Ω
    farad = 1 / (henry * (2 * np.pi * center_hz) ** 2)
    parts = [Element("inductance", henry, None, True), Element("capacitance", farad, None, True)]
    (band,) = half_power_bands(Network([(part, 1.0) for part in parts]))
    assert np.sqrt(band.from_hz * band.to_hz) == pytest.approx(center_hz, rel=1e-3)
    assert band.width_hz == pytest.approx(width_hz, rel=0.01)
