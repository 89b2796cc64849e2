"""`measure`, against planted biases and against real stations."""

import csv
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import synthetic_orbits
from support import SCENARIOS, outside_data
from synthetic_observations import (
    BASE_M,
    CHANNELS,
    NAMES,
    ROVER_M,
    correlated_noise,
    geometry,
    observations,
    planted_m,
)

import gnss_fe
from gnss_fe.tools.measure.estimate import Differences, fit_biases

FILES = ("rover.rnx", "base.rnx", "orbits.sp3")
ARGUMENTS = ("measure", "rover.rnx", "base.rnx", "--orbits", "orbits.sp3")


@pytest.fixture
def pair(write):
    def pair(rover=None, base=None, orbits=None, site_m=ROVER_M, **both):
        write(observations(site_m, **{"seed": 1, "bias_m": planted_m} | both | (rover or {})), FILES[0])
        write(observations(BASE_M, **{"seed": 2} | both | (base or {})), FILES[1])
        write(orbits or synthetic_orbits.sp3(epochs=4 * both.get("hours", 12) + 1), FILES[2])
        return FILES

    return pair


def first(measurement):
    return measurement.to_dict()["observed"][0]


def codes(result):
    return [each["code"] for each in result["diagnostics"]]


def misses_m(measurement):
    truth_m = planted_m(measurement.channels.channel)
    return (measurement.channels.bias_m - truth_m + truth_m.mean()).to_numpy()


@pytest.mark.parametrize("broadcast", [False, True])
def test_without_noise_the_planted_biases_come_back_across_clocks_and_antenna_heights(pair, broadcast):
    orbits = synthetic_orbits.rinex(channel=lambda slot: CHANNELS[f"R{slot:02}"]) if broadcast else None
    rover = {"clock_s": 9e-4, "height_m": 1.5}
    far_m = BASE_M + np.array([-3e3, 9e3, 1.7e3])
    measurement = gnss_fe.measure(
        *pair(rover, {"clock_s": -4e-4}, orbits, far_m, noise_m=0, hours=6, slots=not broadcast)
    )
    assert len(measurement.channels) >= 11
    # The nominal orbits ignore the Earth's oblateness, so their broadcast states stray by hundreds of metres.
    assert abs(misses_m(measurement)).max() < (0.04 if broadcast else 0.01)
    assert first(measurement)["control"]["rms_m"] < 0.01
    assert measurement.meets_limits


@pytest.mark.parametrize(("hours", "memory_s"), [(24, 60), (24, 1800), (6, 600), (4, 7200), (1, 120)])
def test_the_errors_cover_the_truth_as_often_as_they_claim(hours, memory_s):
    time_s, _, sine = geometry(tuple(BASE_M), hours, 60)
    sine, channels, rng = sine[:, :24], np.array(list(CHANNELS.values())), np.random.default_rng(hours + memory_s)
    weight, sigmas, alarms = np.where(sine > 0.26, sine**2, 0), [], 0
    for _ in range(100):
        noise_m = 0.3 * correlated_noise(rng, sine.shape, 60, memory_s) / np.maximum(sine, 0.1)
        noise_m += rng.normal(0, 100, (len(time_s), 1))
        planted, bare = (
            fit_biases(Differences(time_s, NAMES[:24], noise_m + bias_m, weight, np.empty(0)), channels)
            for bias_m in (planted_m(channels), 0)
        )
        truth_m = planted_m(planted.labels)
        sigmas += list(abs(planted.value_m - truth_m + truth_m.mean()) / planted.error_m)
        alarms += bare.chance < 1e-3
    # Short data cannot rule out slow noise, so their errors are on the wide side.
    assert 0.61 < np.mean(np.array(sigmas) < 1) < (0.76 if hours == 24 else 0.85)
    assert 0.91 < np.mean(np.array(sigmas) < 1.96) < 0.995
    assert alarms <= 2


def test_the_errors_cover_the_truth_from_the_files_on(pair):
    sigmas = []
    for seed in range(0, 24, 2):
        measurement = gnss_fe.measure(*pair({"seed": seed}, {"seed": seed + 1}, hours=24, memory_s=1200))
        sigmas += list(misses_m(measurement) / measurement.channels.standard_error_m)
        assert measurement.meets_limits
    assert np.std(sigmas) == pytest.approx(1, abs=0.2)


def test_the_command_writes_reports_and_a_table_that_calibrate_takes(pair, cli):
    pair()
    shown = " ".join(cli(*ARGUMENTS, "--out", "o", "--check").out.split())
    assert "the whole receiver" in shown
    page = Path("o/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("GPS control", "first half", "share a channel", "With a table"))
    assert Path("o/report.pdf").read_bytes().startswith(b"%PDF")
    cli("calibrate", "rover.rnx", "--table", "o/calibration.csv", "--out", "after.rnx")
    after = cli("measure", "after.rnx", *ARGUMENTS[2:], "--json")
    assert after.json["observed"][0]["bias_spread_m"] < 0.01
    assert "already calibrated" in after.err


def test_a_table_gains_more_than_a_slope_on_a_curve_and_nothing_on_like_receivers(pair):
    gain = first(gnss_fe.measure(*pair(hours=24)))["position"]
    assert gain["table_m"] < 0.7 * gain["slope_m"] < 0.7 * gain["uncorrected_m"]
    alike = gnss_fe.measure(*pair({"bias_m": lambda k: 0}, hours=24))
    assert "No significant bias" in str(alike)
    assert first(alike)["position"]["table_m"] > first(alike)["position"]["uncorrected_m"]  # it is not its own data


@pytest.mark.parametrize("hours", [1, 24])
def test_wrong_coordinates_are_found_and_an_option_corrects_them(pair, cli, hours):
    pair({"stated_m": ROVER_M + np.array([1.2, 0, -1.6])}, hours=hours, step_s=60 if hours == 1 else 300)
    wrong = cli(*ARGUMENTS, "--json", "--check", status=1)
    assert "wrong coordinates" in wrong.err
    assert codes(wrong.json)[0] == "wrong-coordinates"
    assert np.linalg.norm(wrong.json["observed"][0]["control"]["offset_m"]) == pytest.approx(2, abs=0.3)
    cli(*ARGUMENTS, "--json", "--check", "--rover-position", ",".join(map(str, ROVER_M)))


def test_the_control_blames_a_long_baseline_for_what_no_coordinates_explain(pair):
    delays_m = np.random.default_rng(0).normal(0, 1, len(NAMES))
    measurement = gnss_fe.measure(*pair({"extra_m": delays_m}, site_m=BASE_M + np.array([-27e3, 3e5, -9e3])))
    assert first(measurement)["control"]["suspect"] == "baseline"
    assert not first(measurement)["shared_channels"]["passed"]
    assert "too long a baseline" in measurement.warnings[0]
    assert codes(measurement.to_dict())[0] == "long-baseline"
    assert "satellites-differ" in codes(measurement.to_dict())


def test_biases_that_change_fail_the_halves(pair):
    late_m = np.outer(np.arange(144) >= 72, [0.3 * CHANNELS.get(name, 0) for name in NAMES])
    assert not first(gnss_fe.measure(*pair({"extra_m": late_m})))["halves"]["passed"]
    assert abs(misses_m(gnss_fe.measure(*FILES, stop="06:00"))).max() < 0.3
    assert gnss_fe.measure(*FILES, start="2020-06-25T06:00").to_dict()["epochs"] == 72


def test_blunders_are_left_out(pair):
    blunders_m = 3e5 * (np.random.default_rng(0).random((144, len(NAMES))) < 0.01)
    blunders_m[:, 4] += 3e5
    assert abs(misses_m(gnss_fe.measure(*pair({"extra_m": blunders_m}, noise_m=0.01)))).max() < 0.05


def test_what_is_lacking_is_said(pair):
    warnings = " ".join(gnss_fe.measure(*pair(hours=1, step_s=60, systems="R", slots=False)).warnings)
    assert all(words in warnings for words in ("channels are missing", "no GPS control", "only 1 h", "are assumed"))


def test_each_warning_is_a_diagnostic_with_a_code(pair):
    files = pair(hours=1, step_s=60, systems="R", slots=False)
    Path(files[0]).write_text(Path(files[0]).read_text()[:-8])
    result = gnss_fe.measure(*files).to_dict()
    expected = ["cut-off-epoch", "assumed-channels", "no-control", "missing-channels", "short-data"]
    assert result["diagnostics"] == [
        {"code": code, "severity": "warning", "design": None, "message": message}
        for code, message in zip(expected, result["warnings"], strict=True)
    ]


def test_a_prediction_is_drawn_over_the_measurement(pair):
    scenario = gnss_fe.load_scenario(SCENARIOS / "parts/saw-narrow.s2p")
    table = gnss_fe.analyze(scenario).channels.query("signal == 'glonass-l1of'").set_index("channel")
    measurement = gnss_fe.measure(*pair({"bias_m": table.code_bias_m.get}, noise_m=0), scenario=scenario)
    assert first(measurement)["bias_spread_m"] > 0.3
    assert first(measurement)["prediction_rms_m"] < 0.01
    drawn_m = measurement.figure("bias").axes[0].lines[-1].get_ydata()
    assert drawn_m == pytest.approx(measurement.channels.predicted_m.to_numpy())


def test_a_prediction_is_less_the_scenarios_reference(pair, write):
    band = "{{type: butterworth, order: 4, bands: {{center: {} MHz, width: 50 MHz}}}}"
    text = f"signals: [glonass-l1of]\nreference: base\ndesigns: {{base: {band.format(1590)}, it: {band.format(1614)}}}"
    scenario = gnss_fe.load_scenario(write(text))
    table_m = gnss_fe.analyze(scenario).channels.set_index(["design", "channel"]).code_bias_m
    files = pair({"bias_m": table_m["it"].get}, {"bias_m": table_m["base"].get}, noise_m=0)
    assert np.ptp(table_m["base"]) > 0.3
    assert first(gnss_fe.measure(*files, scenario=scenario, design="it"))["prediction_rms_m"] < 0.01


NEXT_WEEK = synthetic_orbits.DAY + timedelta(days=7)


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        ({"base": {"day": NEXT_WEEK}}, (), "no common epochs: the first covers 2020-06-25"),
        ({"base": {"systems": "G"}}, (), "base.rnx: holds no GLONASS"),
        ({"day": NEXT_WEEK}, (), "observations are of 2020-07-02 00:00 to 11:55, but orbits.sp3 covers 2020-06-25"),
        ({"orbits": synthetic_orbits.rinex(systems="G")}, (), "no GLONASS orbits in orbits.sp3"),
        ({"base": {"codes": ("C1P",)}}, (), "a P code against a C/A code"),
        ({"base": {"stated_m": np.zeros(3)}}, (), "--base-position: the header of base.rnx has no position"),
        ({}, ("--rover-position", "152,4,70"), "--rover-position: '152,4,70' is not a position"),
        ({}, ("--from", "noon"), "--from: 'noon' is not a time"),
        ({}, ("--from", "13:00"), "leaves no common epochs"),
        ({}, ("--to", "00:10"), "share too little"),
        ({}, ("--design", "it"), "needs a scenario"),
    ],
)
def test_bad_input_gets_a_clear_message_and_no_files(pair, cli, files, options, words):
    pair(**files)
    assert words in cli(*ARGUMENTS, *options, status=2).err
    assert not Path("reports").exists()


def test_no_input_is_overwritten(pair, cli):
    pair()
    before = Path("rover.rnx").rename("calibration.csv").read_bytes()
    assert "one of the inputs" in cli("measure", "calibration.csv", *ARGUMENTS[2:], "--out", ".", status=2).err
    assert Path("calibration.csv").read_bytes() == before


def real(name, **options):
    folder = outside_data("data/observations")
    if name == "WTZZ-WTZR":
        files = [next(folder.glob(f"{station}*")) for station in name.split("-")]
        return gnss_fe.measure(*files, outside_data("data/orbits/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"), **options)
    return gnss_fe.measure(*(folder / f"{each}0010.21d.gz" for each in name.lower().split("-")), folder.glob("*_MN.*"))


SURVEYED = {
    "rover_position": (4075579.1913, 931853.3696, 4801569.1897),
    "base_position": (4075580.3111, 931854.0543, 4801568.2808),
}


@pytest.mark.parametrize("name", ["DELF-ZEGV", "ROVN-ZEGV", "WTZZ-WTZR"])
def test_real_stations_match_an_independent_solution(name):
    measurement = real(name, **SURVEYED)
    observed = measurement.to_dict()["observed"]
    found_m = {(each["code"], row["channel"]): row["bias_m"] for each in observed for row in each["channels"]}
    with outside_data("reference/observed-biases.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["pair"] == name]
    expected_m = {(f"{row['code']}C"[:3], int(row["channel"])): float(row["bias_m"]) for row in rows}
    assert {key: found_m[key] for key in expected_m} == pytest.approx(expected_m, abs=0.02)
    assert {each["significant"] for each in observed} == {name != "ROVN-ZEGV"}
    assert measurement.outcome == ("clean" if name == "ROVN-ZEGV" else "biased")


def test_wettzells_header_coordinates_are_caught():
    found = first(real("WTZZ-WTZR"))
    assert found["bias_spread_m"] == pytest.approx(5.04, abs=0.1)
    assert found["control"]["suspect"] == "coordinates"
