"""Small scenarios on which right biases can lead to a wrong decision. The yields are those of 40,000 units."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import signal
from support import MAIN_EXAMPLE, column

import gnss_fe


@pytest.fixture(autouse=True)
def _synthetic_taps(write):
    taps = signal.firwin(41, 30e6, fs=80e6)
    for name, values in (("float", taps), ("q15", np.round(32768 * taps)), ("16mhz", signal.firwin(21, 7e6, fs=16e6))):
        write("".join(f"{value},0\n" for value in values), f"taps-{name}.csv")


def keys_of(name):
    return yaml.safe_load(Path(__file__).with_name(f"{name}.yaml").read_text())


def run(keys, **more):
    return gnss_fe.analyze(gnss_fe.make_scenario(keys | more))


def by_name(result):
    return {design["name"]: design for design in result.to_dict()["designs"]}


def flat(outcome):
    return " ".join(str(outcome).split())


def test_a_better_yield_outranks_a_smaller_spread():
    result = run(keys_of("loose-or-tight"))
    loose, tight = by_name(result).values()
    assert loose["worst_bias_spread_m"] < tight["worst_bias_spread_m"]
    assert [each["monte_carlo"]["yield_over_temperature"] for each in (loose, tight)] == pytest.approx(
        [0.663, 1], abs=0.03
    )
    assert flat(result).startswith("Take tight: of the 2 designs that meet every limit, it has the highest yield")
    assert "not needed" not in loose["verdict"]
    assert "in 32 % of units" in flat(result)


def test_a_yield_within_the_sampling_error_decides_nothing():
    result = run(keys_of("loose-or-tight"), limits={"inter_channel_bias": "0.85 m"}, tolerance={"trials": 100})
    assert 0.96 < by_name(result)["loose"]["monte_carlo"]["yield"] < 1
    assert flat(result).startswith("Take loose: of the 2 designs that meet every limit, it has the least bias spread")


def test_the_yield_is_over_all_temperatures_and_can_be_a_limit():
    keys = keys_of("yield-over-temperature")
    result = run(keys)
    units = by_name(result)["a"]["monte_carlo"]
    assert (units["yield"], units["yield_over_temperature"]) == pytest.approx((1, 0.861), abs=0.025)
    assert "But only 8" in result.to_dict()["recommendation"]
    assert "not needed" not in flat(result)
    assert [run(keys, limits={"yield": least}).meets_limits for least in ("80 %", "95 %")] == [True, False]


def test_a_design_without_tolerances_does_not_win_on_yield():
    keys = keys_of("loose-or-tight")
    del keys["designs"]["tight"]["center_tolerance"]
    assert run(keys).to_dict()["recommended"] == "loose"
    assert "The yield of tight is unknown: add a 'center_tolerance'" in flat(run(keys))


def test_an_amplifier_hides_no_loss():
    result = run(keys_of("loss-behind-an-lna"))
    assert list(result.designs.insertion_loss_db) == pytest.approx([13.52, 1.05], abs=0.005)
    assert result.to_dict()["recommended"] == "good"


def test_the_scale_of_taps_changes_no_verdict():
    keys = keys_of("integer-taps")
    keys["limits"] |= {"insertion_loss": "1 dB", "noise_figure": "1 dB"}
    keys["signals"].append({"name": "beside", "carrier": "1635 MHz", "chip_rate": "1 MHz"})
    result = run(keys)
    floats, integers = (each.value.to_numpy() for _, each in result.checks.groupby("design"))
    assert floats == pytest.approx(integers, abs=1e-3)
    assert list(result.checks.query("limit == 'rejection'").value) == pytest.approx([27.8] * 2, abs=0.05)
    assert set(result.signals.status) == {"ok"}
    assert np.diff([column(each, "gain_db")[0] for each in by_name(result).values()]) == pytest.approx(90.3, abs=0.1)


def test_a_fir_can_block_what_lies_outside_its_samples():
    keys = keys_of("outside-the-samples")
    assert any("gps-l1ca was taken to bypass it" in warning for warning in run(keys).warnings)
    keys["designs"]["sdr"]["outside"] = "blocked"
    result = run(keys)
    assert (list(result.signals.status), result.meets_limits) == (["ok", "blocked"], False)


def test_a_timing_receiver_is_ranked_on_its_delay():
    keys = keys_of("timing-receiver")
    result = run(keys)
    gps = result.signals.query("signal == 'gps-l1ca'")
    assert list(gps.delay_drift_ns) == pytest.approx([16.23, 0.001], abs=0.004)
    assert list(gps.delay_variation_ns) == pytest.approx([8.19, 0.010], abs=0.004)
    assert flat(result).startswith(
        "Take b-wide-stable: of the 2 designs that meet every limit, it has the least delay drift"
    )
    assert "Correction" not in flat(result)
    for limit in ({"delay_drift": "1 ns"}, {"delay_variation": "10 ns"}, {"between_signal_bias": "1 m"}):
        assert list(run(keys, limits=limit).designs.meets_limits) == [False, True]
    means_m = (
        result.table("temperatures").query("design == 'a-narrow-drifty'").groupby("temperature_c").mean_code_bias_m
    )
    between = run(keys, limits={"between_signal_bias": "1 m"}).checks
    assert between.value[0] == pytest.approx((means_m.max() - means_m.min()).max())


def test_base_and_rover_are_judged_on_their_difference():
    keys = keys_of("base-and-rover") | {"reference": "base"}
    result = run(keys)
    assert list(result.signals.bias_spread_m) == pytest.approx([0.220, 0.276], abs=1e-3)
    assert result.signals.differential_spread_m[1] == pytest.approx(0.496, abs=1e-3)
    assert "a differential fix against base sees a spread of 0.496 m" in flat(result)
    limited = run(keys, limits={"differential_bias": "0.3 m"})
    assert (limited.to_dict()["recommended"], limited.warnings) == (None, [])
    # The slopes are opposite, so the two position errors all but add.
    assert limited.designs.differential_position_error_m[1] == pytest.approx(
        limited.designs.position_error_m.sum(), rel=0.02
    )
    with pytest.raises(gnss_fe.InputError, match="Did you mean 'base'"):
        run(keys, reference="bas")


def test_the_studies_keep_the_reference():
    keys = keys_of("base-and-rover") | {"reference": "base", "limits": {"differential_bias": "0.1 m"}}
    scenario = gnss_fe.make_scenario(keys | {"search": {"types": "butterworth", "orders": [4]}})
    points = gnss_fe.sweep(scenario, {"center": [1594e6, 1611e6]}, "rover").points
    assert list(points.differential_bias_m) == pytest.approx([0.02, 0.496], abs=0.01)
    assert gnss_fe.search(scenario).to_dict()["recommended"] == "butterworth-4"
    assert gnss_fe.correct(scenario, "rover").checks.query("limit == 'differential_bias'").met.tolist()[1:] == [
        True,
        True,
    ]


def test_the_headline_position_has_a_clock_for_each_system():
    keys = yaml.safe_load(MAIN_EXAMPLE.read_text())
    keys["designs"] = {"it": keys["designs"]["chebyshev-4-wide"]}
    for clocks, error_m, meets in ((None, 0.036, False), ("per-system", 0.036, True), ("one", 0.966, False)):
        result = run(keys, position={"clocks": clocks}, limits={"position_error": "0.5 m"})
        assert result.designs.position_error_m[0] == pytest.approx(error_m, abs=1e-3)
        assert ("one-clock" in result.designs.position_solution[0]) == (clocks == "one")
        assert (result.meets_limits, any("share one clock" in each for each in result.warnings)) == (
            meets,
            clocks is None,
        )
    (point,) = gnss_fe.sweep(gnss_fe.make_scenario(keys), {"order": [4]}).to_dict()["points"]
    assert (point["position_error_m"], point["headline_position_error_m"]) == pytest.approx((0.966, 0.036), abs=1e-3)


def test_correct_says_when_only_a_calibration_of_each_unit_will_do():
    correction = gnss_fe.correct(gnss_fe.make_scenario(keys_of("fragile-correction")), max_sections=3)
    assert flat(correction).startswith("Only a calibration of each unit will do")
    assert "within the limit" not in flat(correction)
    assert "detuned by 0.1 %" in flat(correction)
    _, analogue, digital = (each["monte_carlo"]["yield_over_temperature"] for each in by_name(correction).values())
    assert (analogue, digital) == pytest.approx((0.43, 0.43), abs=0.08)  # a fit to the nominal part alone yields 7 %


def test_an_all_pass_with_a_tolerance_is_fitted_and_judged_with_it():
    keys = keys_of("fragile-correction") | {"signals": ["glonass-l1of"], "tolerance": {"trials": 300}}
    keys["designs"]["saw"]["center_tolerance"] = "20 ppm"
    ideal, real = (
        gnss_fe.correct(gnss_fe.make_scenario(keys), max_sections=2, allpass_tolerance=tolerance)
        for tolerance in (None, "0.1 %")
    )
    assert by_name(ideal)["saw-corrected"]["monte_carlo"]["yield"] > 0.95
    assert by_name(real)["saw-corrected"]["monte_carlo"]["yield"] < 0.9
    real.write("o", ["json"])
    assert "center_tolerance: 0.1 %" in Path("o/corrected.yaml").read_text()


@pytest.mark.parametrize(
    "variation", [{}, {"drift": "-5 ppm/K", "center_tolerance": "500 ppm", "width_tolerance": "1 %"}]
)
def test_the_search_finds_a_filter_that_can_be_produced(variation):
    keys = keys_of("fragile-search")
    keys["search"] |= {"orders": [3], "types": "elliptic"} | variation
    found = gnss_fe.search(gnss_fe.make_scenario(keys))
    (design,) = by_name(found).values()
    assert design["rejection_margin_db"] > 2
    assert design["bands"][0]["from_hz"] <= 1176.45e6 - 10.23e6
    assert bool(design["monte_carlo"]) == bool(variation)

    found.write("o", ["json"])
    written = yaml.safe_load(Path("o/candidates.yaml").read_text()) | {"tolerance": keys["tolerance"]}
    written["designs"]["elliptic-3"] |= {"drift": "-5 ppm/K", "center_tolerance": "500 ppm", "width_tolerance": "1 %"}
    assert by_name(run(written))["elliptic-3"]["monte_carlo"]["yield_over_temperature"] > 0.95


def test_a_sweep_varies_tolerances_and_finds_where_the_yield_is_lost():
    keys = keys_of("loose-or-tight") | {"limits": {"yield": "95 %"}}
    found = gnss_fe.sweep(gnss_fe.make_scenario(keys), {"center_tolerance": "1000,3000 ppm"}, "loose")
    assert "among the points tried" in flat(found)
    keys["designs"]["loose"]["center_tolerance"] = f"{found.crossings.value.item()} %"
    assert by_name(run(keys))["loose"]["monte_carlo"]["yield_over_temperature"] == pytest.approx(0.95, abs=0.002)


def test_a_sweep_of_temperature_or_drift_equals_plain_runs():
    keys = keys_of("yield-over-temperature") | {"tolerance": {"temperatures": ["-40 C", "85 C"], "trials": 0}}
    scenario = gnss_fe.make_scenario(keys)
    expected_m = list(gnss_fe.analyze(scenario).table("temperatures").bias_spread_m)
    over_temperature = gnss_fe.sweep(scenario, {"temperature": "-40,85 C"})
    assert list(over_temperature.points["glonass-l1of_bias_spread_m"]) == pytest.approx(expected_m)
    over_drift = gnss_fe.sweep(scenario, {"drift": "-70..-35:35 ppm/K"})
    assert over_drift.points["glonass-l1of_bias_spread_m"][1] == pytest.approx(max(expected_m))
    assert "judged on the nominal part" in flat(over_drift)
