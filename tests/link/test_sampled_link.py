"""A sampled code, with sampled noise, an echo and a tone, through a design that SciPy computes."""

import numpy as np
import pytest
from sampled_codes import error, glonass_code, rest_s
from support import C_M_S, scipy_bandpass

from gnss_fe.ranging_error.receiver import DISCRIMINATORS

PERIOD_S, SAMPLES, SPACING_S = 1e-3, 4088, 0.25 / 511e3
OFFSET_HZ = np.fft.fftfreq(SAMPLES, PERIOD_S / SAMPLES)
K = 1.380649e-23

# The carrier lies on a slope of the filter, and the second amplifier's noise is not filtered.
STAGES = (
    "[{type: gain, gain: -1 dB}, {type: gain, gain: 9 dB, noise_figure: 1 dB}, "
    "{type: butterworth, order: 3, bands: {from: 1599.5 MHz, to: 1602.6 MHz}}, "
    "{type: gain, gain: 20 dB, noise_figure: 7 dB}]"
)
FILTER = scipy_bandpass(1602e6 + OFFSET_HZ, edges_hz=(1599.5e6, 1602.6e6))
SIGNAL_W, TONE_W, TONE_HZ = 1e-13, 8e-15, -210e3


def code(delay_s=0.0):
    """One period, as a converter behind a brick wall samples it."""
    chips = np.fft.fft(1.0 - 2 * glonass_code())[np.rint(OFFSET_HZ * PERIOD_S).astype(int) % 511] / 511
    return np.fft.ifft(chips * np.sinc(OFFSET_HZ / 511e3) * np.exp(-2j * np.pi * OFFSET_HZ * delay_s)) * SAMPLES


def through_the_chain(samples, generator=None):
    """Stage by stage. With a generator, the antenna and each stage add their own noise."""

    def noise(temperature_k):
        if generator is None:
            return 0
        size = np.sqrt(K * temperature_k * SAMPLES / PERIOD_S / 2)
        return size * generator.standard_normal((*samples.shape, 2)).view(complex)[..., 0]

    at_the_lna = 10**-0.05 * (samples + noise(130)) + noise(290 * (1 - 10**-0.1))
    amplified = 10**0.45 * (at_the_lna + noise(290 * (10**0.1 - 1)))
    spectrum = FILTER * np.fft.fft(amplified) + np.sqrt(1 - abs(FILTER) ** 2) * np.fft.fft(noise(290) + 0 * samples)
    return 10 * (np.fft.ifft(spectrum) + noise(290 * (10**0.7 - 1)))


def errors(discriminator, samples, delay_s):
    return error(discriminator, lambda offset_s: samples @ code(delay_s + offset_s).conj() / SAMPLES, SPACING_S)


def lock_s(discriminator, samples, start_s=2e-7):
    return rest_s(lambda delay_s: errors(discriminator, samples, delay_s), start_s, 5e-8)


@pytest.fixture(scope="module")
def noisy():
    return through_the_chain(np.tile(SIGNAL_W**0.5 * code(), (2500, 1)), np.random.default_rng(1))


@pytest.fixture(params=DISCRIMINATORS)
def predicted(request, design):
    lines = [
        "signals: [{signal: glonass-l1of, channels: [0]}]",
        f"receiver: {{discriminator: {request.param}, spacing: 0.25, bandwidth: 4.088 MHz, loop_bandwidth: 2 Hz}}",
        "link: {signal_power: -100 dBm}",
        f"interference: {{center: {1602e6 + TONE_HZ:.0f} Hz, power: {TONE_W} W}}",
    ]
    return request.param, design(STAGES, *lines)["signals"][0]


def cn0_db_hz(samples, delay_s):
    prompts = samples @ code(delay_s).conj() / SAMPLES
    return 10 * np.log10(abs(prompts.mean()) ** 2 / (prompts.var() * PERIOD_S))


def test_the_carrier_to_noise_ratio_with_and_without_a_tone(noisy, predicted):
    _, row = predicted
    delay_s = row["mean_code_bias_m"] / C_M_S
    alone_db_hz = cn0_db_hz(noisy, delay_s)
    assert 10 * np.log10(SIGNAL_W / (K * 130)) - alone_db_hz == pytest.approx(row["cn0_loss_db"], abs=0.2)
    # The tone's phase drifts from one period to the next.
    tone = through_the_chain(TONE_W**0.5 * np.exp(2j * np.pi * TONE_HZ * PERIOD_S * np.arange(SAMPLES) / SAMPLES))
    jammed_db_hz = cn0_db_hz(noisy + np.outer(np.exp(1j * np.arange(len(noisy))), tone), delay_s)
    assert 2 < row["desensitization_db"] == pytest.approx(alone_db_hz - jammed_db_hz, abs=0.15)


def test_the_jitter(noisy, predicted):
    (discriminator, row), clean = predicted, through_the_chain(SIGNAL_W**0.5 * code())
    delay_s = lock_s(discriminator, clean)
    slope_per_s = (errors(discriminator, clean, delay_s + 1e-9) - errors(discriminator, clean, delay_s - 1e-9)) / 2e-9
    # A loop of noise bandwidth B passes 2BT of the variance of its inputs.
    jitter_s = errors(discriminator, noisy, delay_s).std() / slope_per_s * (2 * 2 * PERIOD_S) ** 0.5
    assert C_M_S * jitter_s == pytest.approx(row["code_noise_m"], rel=0.04)


def test_the_multipath_shift(predicted):
    discriminator, row = predicted
    direct, paths_m = through_the_chain(code()), np.linspace(0, 450, 31)
    echoes = [10 ** (-6 / 20) * through_the_chain(code(path_m / C_M_S)) for path_m in paths_m]
    alone_s = lock_s(discriminator, direct)
    locks_s = np.array(
        [[lock_s(discriminator, direct + sign * echo, alone_s + 1e-10) for sign in (1, -1)] for echo in echoes]
    )
    larger_m = C_M_S * abs(locks_s - alone_s).max(axis=1)
    assert larger_m.max() == pytest.approx(row["multipath_error_m"], rel=0.01)
    assert np.trapezoid(larger_m, paths_m) / 450 == pytest.approx(row["multipath_mean_m"], rel=0.01)


@pytest.mark.parametrize(
    "tones_mhz",
    [(787.5,), (525,), (700, 875), (2400, 825), (1710, 1845), (400, 775), (1710, 1900, 2035), (300, 560, 715)],
    ids=["2f", "3f", "f1+f2", "f1-f2", "2f1-f2", "2f1+f2", "f1+f2-f3", "f1+f2+f3"],
)
def test_a_products_power_is_that_of_a_sampled_polynomial(design, tones_mhz):
    """Each lands at 1575 MHz, and must harm as a tone there does that has the power of the polynomial's line."""
    powers_dbm, time_us = [-42.0, -38.0, -45.0][: len(tones_mhz)], np.arange(40_000) / 20_000
    volts = sum(
        np.sqrt(2e-3 * 10 ** (dbm / 10)) * np.cos(2 * np.pi * mhz * time_us)
        for mhz, dbm in zip(tones_mhz, powers_dbm, strict=True)
    )
    second, third = np.sqrt(2e-3 * 10 ** (np.array([25, -12]) / 10))  # the peak voltages of the intercepts
    line = 2 * np.mean((volts + volts**2 / second - 4 / 3 * volts**3 / third**2) * np.exp(-2j * np.pi * 1575 * time_us))

    def loss_db(*sources):
        listed = ", ".join(f"{{center: {mhz} MHz, power: {dbm:.5f} dBm}}" for mhz, dbm in sources)
        stage = "{type: gain, gain: 20 dB, noise_figure: 1 dB, iip2: 25 dBm, iip3: -12 dBm}"
        return design(stage, "signals: [gps-l1ca]", f"interference: [{listed}]")["signals"][0]["desensitization_db"]

    direct_db = loss_db((1575, 10 * np.log10(abs(line) ** 2 / 2e-3)))
    assert 0.1 < direct_db == pytest.approx(loss_db(*zip(tones_mhz, powers_dbm, strict=True)), rel=1e-4)
