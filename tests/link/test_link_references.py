"""Noise, multipath and interference against a separate implementation, published figures and closed forms."""

import csv
from pathlib import Path

import numpy as np
import pytest
import sidereon
from support import C_M_S

import gnss_fe

HERE = Path(__file__).parent
FLAT = "{type: gain, gain: 0 dB}"
NOISE_DBM_HZ = 10 * np.log10(1.380649e-23 * 130) + 30


@pytest.fixture(scope="module")
def reference():
    return {
        each["name"]: each for each in gnss_fe.analyze(gnss_fe.load_scenario(HERE / "link.yaml")).to_dict()["designs"]
    }


def rows_of(name):
    return list(csv.DictReader((HERE / name).read_text().splitlines()))


@pytest.mark.parametrize("expected", rows_of("link.csv"), ids=lambda row: f"{row['design']}, {row['signal']}")
def test_the_reference_figures(reference, expected):
    design = reference[expected["design"]]
    found = design | next(row for row in design["signals"] if row["signal"] == expected["signal"])
    for field in list(expected)[2:]:
        tolerance = {"abs": 1e-3} if field.endswith("_db") else {"rel": 1e-3}
        assert found[field] == pytest.approx(float(expected[field]), **tolerance), field


@pytest.mark.parametrize("expected", rows_of("link-blocking.csv"), ids=lambda row: f"{row['design']}, {row['from_hz']}")
def test_the_reference_blocking(reference, expected):
    subject = f"{float(expected['from_hz']) / 1e6:g}–{float(expected['to_hz']) / 1e6:g} MHz"
    (check,) = [each for each in reference[expected["design"]]["checks"] if each["subject"] == subject]
    assert (check["limit"], check["unit"], check["bound"]) == ("blocking", "dBm", None)
    assert check["value"] == pytest.approx(float(expected["tolerated_dbm"]), abs=0.01)


def test_a_blocked_signal_has_no_figures(reference):
    row = reference["narrow-if"]["signals"][0]
    assert [row[field] for field in list(rows_of("link.csv")[0])[2:-1]] == [None] * 5


def test_the_result_names_the_harm_and_its_stage(reference):
    design = reference["amplifier-first"]
    worst = next(row for row in design["interference"] if row["signal"] == "gps-l1ca")
    assert (worst["sources"], worst["multiples"], worst["frequency_hz"]) == (["band 3", "band 2"], [2, -1], 1575.4e6)
    assert "band 3 and band 2 mix in stage 1 (gain) to 1575.4 MHz" in " ".join(design["causes"])
    assert [(row["cause"], row["stage"][:7]) for row in design["blocking"]] == [
        ("harmonic-2", "stage 1"),
        ("compression", "stage 3"),
        ("compression", "stage 1"),
    ]


@pytest.fixture
def unfiltered(design):
    def unfiltered(signal, receiver="", *lines):
        return design(FLAT, f"signals: [{signal}]", f"receiver: {{{receiver}}}", *lines)["signals"][0]

    return unfiltered


def test_the_main_lobe_of_bpsk_alone_loses_0_444_db(unfiltered):
    assert unfiltered("gps-l1ca", "bandwidth: 2.046 MHz")["cn0_loss_db"] == pytest.approx(0.444, abs=1e-3)


def test_with_no_band_limit_the_multipath_error_is_half_the_spacing_times_the_echo(design):
    # The plateau's height is what the formula gives; its corners ring at any band limit.
    wide = ["signals: [gps-l1ca]", "receiver: {bandwidth: 200 MHz}"]
    near, far = (
        design(FLAT, *wide, f"multipath: {{level: -6.0206 dB, up_to: {m} m}}")["signals"][0] for m in (100, 200)
    )
    assert 2 * far["multipath_mean_m"] - near["multipath_mean_m"] == pytest.approx(7.33, abs=0.02)
    assert far["multipath_error_m"] == pytest.approx(7.33, rel=0.015)


@pytest.mark.parametrize(
    ("signal", "bandwidth_mhz", "published_m"),
    [
        ("gps-l1ca", 8, 12.0),
        ("{name: boc, carrier: 1575.42 MHz, chip_rate: 1.023 MHz, modulation: 'BOC(1,1)'}", 24, 6.9),
        ("galileo-e1", 24, 5.2),
    ],
)
def test_the_multipath_errors_of_eissfeller_and_others(unfiltered, signal, bandwidth_mhz, published_m):
    found = unfiltered(signal, f"bandwidth: {bandwidth_mhz} MHz", "multipath: {level: -6.0206 dB}")
    assert found["multipath_error_m"] == pytest.approx(published_m, abs=0.1)


@pytest.mark.parametrize(
    ("signal", "chip_rate_hz", "separation_db_hz", "rms_mhz"),
    [("gps-l1ca", 1.023e6, -61.8, 1.1), ("gps-l1p", 10.23e6, -71.5, 3.5)],
)
def test_the_spectral_separation_and_rms_bandwidth_of_betz(unfiltered, signal, chip_rate_hz, separation_db_hz, rms_mhz):
    """The interferer has the signal's own spectrum, in flat slices. A narrow correlator reaches the RMS bound."""
    edges_hz = np.minimum(chip_rate_hz * np.array([0.1, 0.2, 0.3, 0.4, 0.52, 0.7, 1.1, 12]), 12e6)
    slices = np.r_[-edges_hz[::-1], 0, edges_hz]
    fine_hz = np.linspace(slices[:-1], slices[1:], 500)
    powers = np.trapezoid(np.sinc(fine_hz / chip_rate_hz) ** 2, fine_hz, axis=0)
    sources = [
        f"{{from: {low:.0f} Hz, to: {high:.0f} Hz, power: {10 * np.log10(share) - 110:.4f} dBm}}"
        for low, high, share in zip(*(1575.42e6 + fine_hz[[0, -1]]), powers / powers.sum(), strict=True)
    ]
    found = unfiltered(signal, "spacing: 0.001", f"interference: [{', '.join(sources)}]")
    share = 10 ** (-found["cn0_loss_db"] / 10)
    added_dbm_hz = NOISE_DBM_HZ + 10 * np.log10(share * (10 ** (found["desensitization_db"] / 10) - 1))
    assert added_dbm_hz + 110 == pytest.approx(separation_db_hz, abs=0.1)
    cn0_hz = share * 10 ** ((-130 - NOISE_DBM_HZ) / 10)
    assert C_M_S / (2 * np.pi * found["code_noise_m"] * cn0_hz**0.5) / 1e6 == pytest.approx(rms_mhz, abs=0.05)


@pytest.mark.parametrize(("spacing", "bandwidth_hz"), [(0.1, 8e6), (0.5, 4e6), (1.0, 2e6)])
def test_a_rectangular_band_equals_sidereon(unfiltered, spacing, bandwidth_hz):
    """Its envelope is slow, so the echo is near: the error then grows up to the longest path."""
    receiver = f"spacing: {spacing}, bandwidth: {bandwidth_hz:.0f} Hz, loop_bandwidth: 2 Hz"
    found = unfiltered("gps-l1ca", receiver, "multipath: {up_to: 15 m}")
    code, loop = (
        sidereon.SignalModulation.bpsk(1),
        sidereon.DllTrackingOptions(-130 - NOISE_DBM_HZ, 2, 1e-6, spacing, bandwidth_hz),
    )
    jitter = sidereon.signal_dll_thermal_noise_jitter(code, loop, sidereon.DllProcessing.COHERENT)
    assert found["code_noise_m"] == pytest.approx(jitter.meters, rel=2e-3)
    echo = sidereon.MultipathOptions(10 ** (-6 / 20), spacing, bandwidth_hz)
    envelope = sidereon.signal_multipath_error_envelope(code, echo, np.array([15 / C_M_S * 1.023e6]))
    larger_m = np.abs([envelope.in_phase_m, envelope.anti_phase_m]).max()
    assert found["multipath_error_m"] == pytest.approx(larger_m, rel=5e-3)


@pytest.mark.parametrize("temperature_c", [-40, 85])
def test_flat_stages_follow_friis(design, temperature_c):
    stages = "[{type: gain, gain: -2 dB}, {type: gain, gain: 15 dB, noise_figure: 1 dB}, {type: gain, gain: -9 dB}]"
    lines = ["signals: [gps-l1ca]", "link: {antenna_temperature: 80 K}", "limits: {cn0_loss: 9 dB}"]
    (check,) = design(stages, *lines, f"tolerance: {{temperatures: [{temperature_c} C], trials: 0}}")["checks"]
    own_k, (loss, gain, factor, pad) = 265 + temperature_c, 10 ** np.array([0.2, 1.5, 0.1, 0.9])
    system_k = 80 + own_k * (loss - 1) + loss * (290 * (factor - 1) + own_k * (pad - 1) / gain)
    band_limit_db = design(FLAT, lines[0])["signals"][0]["cn0_loss_db"]
    assert check["value"] == pytest.approx(10 * np.log10(system_k / 80) + band_limit_db, abs=1e-4)


def test_a_replica_that_matches_only_boc11_loses_the_rest_of_the_power(unfiltered):
    whole, narrow = (
        unfiltered(f"{{signal: galileo-e1, tracking: {tracking}}}", "bandwidth: 200 MHz")
        for tracking in ("pilot", "boc11")
    )
    assert narrow["cn0_loss_db"] - whole["cn0_loss_db"] == pytest.approx(10 * np.log10(11 / 10), abs=0.01)
