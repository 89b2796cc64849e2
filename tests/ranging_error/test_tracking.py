import dataclasses

import numpy as np
import pytest
from hypothesis import example, given, strategies as st
from sampled_codes import error, glonass_code, gps_code
from scipy.optimize import brentq
from support import C_M_S, scipy_bandpass

from gnss_fe.filter_response.combinations import Cascade, Parallel, Scaled
from gnss_fe.filter_response.formulas import DelayLine, FlatGain, Synthesized
from gnss_fe.filter_response.response import Span
from gnss_fe.filter_response.synthesis.prototypes import prototype
from gnss_fe.filter_response.synthesis.transform import ExactEdges
from gnss_fe.ranging_error.biases import carrier_bias_mm
from gnss_fe.ranging_error.receiver import DISCRIMINATORS, Loop
from gnss_fe.ranging_error.tracking import track, track_batch
from gnss_fe.signals.catalogue import CATALOGUE, TRACKINGS
from gnss_fe.signals.modulation import sine_boc


def test_the_codes_are_the_real_ones():
    assert "".join(map(str, glonass_code()[:32])) == "11111110000011110111110001011100"
    starts = ["".join(map(str, gps_code(taps)[:10])) for taps in [(2, 6), (3, 7), (4, 8), (5, 9), (1, 9)]]
    assert [f"{int(start, 2):o}" for start in starts] == ["1440", "1620", "1710", "1744", "1133"]


@pytest.mark.parametrize("discriminator", DISCRIMINATORS)
@pytest.mark.parametrize(
    ("name", "code", "channel", "tolerance_m"),
    [
        ("glonass-l1of", glonass_code(), 0, 1e-3),
        ("glonass-l1of", glonass_code(), -1, 1e-3),
        # A Gold code's lines scatter about the smooth spectrum, where an m-sequence's lie on it.
        ("gps-l1ca", gps_code((2, 6)), 0, 5e-3),
    ],
)
def test_the_lock_point_equals_that_of_a_sampled_code(name, code, channel, tolerance_m, discriminator):
    signal = CATALOGUE[name]
    samples = np.repeat(1.0 - 2 * code, 500)
    step_s = 1 / (500 * signal.chip_rate_hz)
    offset_hz = np.fft.fftfreq(len(samples), step_s)
    front_end = scipy_bandpass(signal.carriers_hz[channel] + offset_hz) * (np.abs(offset_hz) <= 12e6)
    received = np.fft.ifft(np.fft.fft(samples) * front_end)
    # Against the replica, shifted by whole samples: 0.1 chip is 50 of them.
    lags = np.arange(-60, 80)
    correlation = dict(zip(lags, (np.vdot(np.roll(samples, lag), received) for lag in lags), strict=True))
    errors = [error(discriminator, lambda offset, n=n: correlation[n + round(offset)], 50) for n in range(-5, 25)]
    before = int(np.argmax(np.array(errors) > 0)) - 1
    near = np.arange(before - 2, before + 4)
    zero = brentq(np.polynomial.Polynomial.fit(near, np.array(errors)[near], 5), before, before + 1) - 5

    response = Synthesized(prototype("butterworth", 3), ExactEdges([(1559e6, 1610e6)]))
    ours_s = track(response, Loop(signal, discriminator, 0.1, 24e6)).delay_s[channel]
    assert C_M_S * ours_s == pytest.approx(C_M_S * zero * step_s, abs=tolerance_m)


def bandpass(low_mhz, high_mhz, *model):
    return Synthesized(prototype(*model), ExactEdges([(1e6 * low_mhz, 1e6 * high_mhz)]))


HARD = {
    "2 MHz wide": bandpass(1601.2, 1603.2, "chebyshev1", 5, 0.5),
    "1 µs, with an echo": DelayLine(1e-6, 0.1),
    "10 µs, with an echo": DelayLine(10e-6, 0.03),
    "a sharp edge": bandpass(1560, 1604, "elliptic", 9, 0.1, 60),
    "an ideal edge": bandpass(1560, 1604.3, "cauer-ideal", 29),
}


@pytest.mark.parametrize("discriminator", DISCRIMINATORS)
@pytest.mark.parametrize("case", HARD)
def test_hard_responses_equal_a_brute_force_integral(case, discriminator):
    signal = dataclasses.replace(CATALOGUE["glonass-l1of"], channels=(0,))
    offset_hz = (np.arange(240_000) + 0.5) * 100 - 12e6
    spectrum = np.sinc(offset_hz / 511e3) ** 2 * HARD[case].gain(1602e6 + offset_hz)
    ours_s = track(HARD[case], Loop(signal, discriminator, 0.1, 24e6)).delay_s[0]

    def correlation(delay_s):
        return spectrum @ np.exp(2j * np.pi * offset_hz * delay_s)

    def loop_error(delay_s):
        return error(discriminator, lambda offset_s: correlation(delay_s + offset_s), 0.1 / 511e3)

    brute_s = brentq(loop_error, ours_s - 2e-9, ours_s + 2e-9, xtol=1e-14)
    assert C_M_S * ours_s == pytest.approx(C_M_S * brute_s, abs=1e-3)
    assert abs(correlation(ours_s)) > max(abs(correlation(ours_s + aside_s)) for aside_s in (-2e-7, 2e-7))


@pytest.mark.parametrize(("second_s", "level_db", "expected_s"), [(2e-6, -1, 10e-9), (1.1e-6, 0.5, 1.1e-6)])
def test_of_two_distant_paths_the_stronger_is_tracked(second_s, level_db, expected_s):
    paths = Parallel([DelayLine(10e-9), Cascade([DelayLine(second_s), FlatGain(level_db)])])
    lock = track(paths, Loop(CATALOGUE["gps-l1p"], "early-late-power", 0.1, 24e6))
    assert lock.delay_s == pytest.approx(expected_s, abs=1e-9)


LOOPS = st.builds(
    Loop,
    st.sampled_from([signal for signals in TRACKINGS.values() for signal in signals.values()]),
    st.sampled_from(list(DISCRIMINATORS)),
    st.sampled_from([0.05, 0.1, 0.2, 0.5]),
    st.sampled_from([4e6, 16e6, 24e6, 40e6]),
).filter(lambda loop: loop.in_band.all())
OFF_CENTRE = st.builds(
    lambda loop, below_hz, above_hz: loop.through([Span(loop.received[0] - below_hz, loop.received[1] + above_hz)]),
    LOOPS,
    st.sampled_from([-1.5e6, 0, 9e6]),
    st.sampled_from([-1e6, 20e6]),
)
LOOPS |= OFF_CENTRE


@given(LOOPS, st.floats(0, 1e-4))
def test_a_pure_delay_gives_no_spread_and_no_carrier_bias(loop, delay_s):
    lock = track(DelayLine(delay_s), loop)
    assert C_M_S * lock.delay_s == pytest.approx(C_M_S * delay_s, abs=1e-5)
    assert carrier_bias_mm(loop.signal.carriers_hz, lock) == pytest.approx(0, abs=1e-4)


@example(Loop(CATALOGUE["glonass-l1sf"], "early-late-power", 0.05, 24e6), ("chebyshev1", 6, 0.5), 6, 11, DelayLine(0))
@given(
    LOOPS,
    st.sampled_from([("butterworth", 3), ("chebyshev1", 6, 0.5), ("elliptic", 5, 0.5, 40), ("cauer-ideal", 29)]),
    st.floats(6, 40),
    st.floats(6, 40),
    st.sampled_from([DelayLine(0), DelayLine(60e-9, 0.1), DelayLine(1e-6, 0.03)]),
)
def test_a_batch_locks_where_each_unit_does_alone(loop, model, below_mhz, above_mhz, line):
    center_mhz = loop.signal.carrier_hz / 1e6
    chain = Cascade([bandpass(center_mhz - below_mhz, center_mhz + above_mhz, *model), line])
    scales = np.array([[0.9995], [1], [1.001]])
    together_s = track_batch(lambda units: Scaled(chain, scales[units]), np.arange(3), loop)
    alone_s = np.array([track(Scaled(chain, scale), loop, always_scan=True).delay_s for scale in scales[:, 0]])
    assert C_M_S * together_s == pytest.approx(C_M_S * alone_s, abs=5e-4)


@pytest.mark.parametrize("half_periods", [2, 12])
def test_boc_spectra_equal_their_closed_form(half_periods):
    signal = dataclasses.replace(CATALOGUE["gps-l1ca"], modulation=sine_boc("BOC", half_periods))
    offset_hz = np.linspace(1e3, 20e6, 997)
    cycles = offset_hz / 1.023e6
    expected = (np.sinc(cycles) * np.tan(np.pi * cycles / half_periods)) ** 2 / 1.023e6
    assert signal.spectrum_per_hz(offset_hz) == pytest.approx(expected, abs=1e-15)
