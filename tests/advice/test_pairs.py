"""A base and a rover: each end is its own unit, at its own temperature."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from jobs import COLD_TO_HOT, alone, bandpass, by_name, check, codes, flat, lot, page, run, scenario
from pytest import approx
from support import C_M_S, column

import gnss_fe

CDMA = ["gps-l1ca", "gps-l5"]
BASE = bandpass(1601, 30, drift="-10 ppm/K", center_tolerance="300 ppm")
ROVER = bandpass(1601, 30, drift="-1 ppm/K", center_tolerance="50 ppm")
LIMITS = {"inter_channel_bias": "3 m", "differential_bias": "0.35 m"}


def dual(order, l5_mhz, l1_mhz, **more):
    bands = [{"center": f"{at} MHz", "width": f"{width} MHz"} for at, width in ((1176.45, l5_mhz), (1575.42, l1_mhz))]
    return {"type": "butterworth", "order": order, "bands": bands, **more}


def test_without_glonass_the_twin_of_the_base_is_taken():
    result = run({"base": dual(4, 30, 50), "flatter": dual(2, 70, 70), "twin": dual(4, 30, 50)}, CDMA, reference="base")
    assert flat(result).startswith("Take twin")
    assert "differential bias between signals (0.000 m, against 3.49 m for flatter)" in flat(result)


def test_the_limits_between_signals_hold_at_the_worst_pair_of_temperatures():
    designs = {"base": dual(4, 30, 50, drift="-40 ppm/K"), "rover": dual(3, 30, 30, drift="25 ppm/K")}
    limits = {"differential_signal_bias": "0.5 m", "differential_delay": "2 ns"}
    result = run(designs, CDMA, reference="base", limits=limits, tolerance={"temperatures": COLD_TO_HOT, "trials": 0})
    base, rover = by_name(result).values()
    base_m, rover_m = (
        np.reshape([row["mean_code_bias_m"] for row in it["temperatures"]], (3, 2)) for it in (base, rover)
    )
    apart_m = rover_m[:, None] - base_m
    signals = check(rover, "differential_signal_bias")
    assert (signals["value"], signals["subject"]) == (approx(np.ptp(apart_m, axis=2).max()), "gps-l1ca − gps-l5")
    delays_ns = [each["value"] for each in rover["checks"] if each["limit"] == "differential_delay"]
    assert delays_ns == approx(1e9 * np.abs(apart_m).max(axis=(0, 1)) / C_M_S)
    assert (base["checks"], base["limits_not_judged"]) == ([], [])
    assert (None, "pair-assumed") in codes(result, "assumption")


def test_the_base_has_its_own_drift_and_tolerance():
    tolerance = {"temperatures": COLD_TO_HOT, "trials": 1000}
    result = run(
        {"base": BASE, "rover": ROVER}, reference="base", limits=LIMITS | {"yield": "95 %"}, tolerance=tolerance
    )
    rover = by_name(result)["rover"]
    spread, carlo = check(rover, "differential_bias"), rover["monte_carlo"]
    assert (spread["value"], spread["temperature_c"]) == (approx(0.279, abs=1e-3), -40)
    assert (carlo["yield_over_temperature"], rover["meets_limits"]) == (approx(0.436, abs=0.04), False)
    assert (rover["signals"][0]["differential_spread_m"], carlo["yield"]) == approx((0, 1), abs=0.02)
    assert carlo["tighten"][0]["design"] == "base"
    assert "Tighten base's stage1.center_tolerance by half, to 150 ppm" in flat(result)


def test_a_search_for_nominal_rovers_keeps_the_bases_temperatures():
    keys = {"tolerance": {"temperatures": COLD_TO_HOT, "trials": 0}, "search": {"types": "butterworth", "orders": [4]}}
    found = gnss_fe.search(scenario({"base": BASE}, reference="base", limits=LIMITS, **keys))
    assert check(by_name(found)["butterworth-4"], "differential_bias")["value"] > 0.15
    assert (None, "search-ignores-tolerance") not in codes(found, "warning")


def test_twins_are_drawn_independently():
    """The spread is nearly linear in the difference of the two centres, which scatters by √2 σ."""
    shifted = {"base": bandpass(1601, 30), "rover": bandpass(1601 * (1 + 2**0.5 * 3e-4), 30)}
    at_sigma_m = check(by_name(run(shifted, reference="base", limits=LIMITS))["rover"], "differential_bias")["value"]
    limits = LIMITS | {"differential_bias": f"{at_sigma_m} m"}
    rover = by_name(run({"base": BASE, "rover": BASE}, reference="base", limits=limits, tolerance={}))["rover"]
    assert rover["monte_carlo"]["yield"] == approx(0.683, abs=0.03)


def test_no_unit_of_a_lot_is_paired_with_itself():
    units = lot([1596.7, 1593.7, 1596.7, 1593.7])
    for rover, share in ((units, 0), ({"type": "measured", "file": "lot/0.s2p"}, 0.5)):
        found = by_name(run({"base": units, "rover": rover}, reference="base", limits=LIMITS))["rover"]
        assert (found["monte_carlo"]["trials"], found["monte_carlo"]["yield"]) == (4, share)


def test_the_carrier_bias_is_less_the_references_if_there_is_one():
    designs, limits = {"base": bandpass(1595, 30), "rover": bandpass(1606, 30)}, {"carrier_bias": "3 mm"}
    base, rover = by_name(run(designs, reference="base", limits=limits)).values()
    base_mm, rover_mm = (column(each, "carrier_bias_mm") for each in (base, rover))
    assert check(rover, "carrier_bias")["value"] == approx(np.ptp(rover_mm - base_mm))
    assert "carrier_bias" not in [each["limit"] for each in base["checks"]]
    assert check(alone(designs["rover"], limits=limits), "carrier_bias")["value"] == approx(np.ptp(rover_mm))


def test_units_have_the_carrier_bias_that_each_has_alone():
    units = lot([1592, 1594, 1596, 1598, 1600])
    files = [{"type": "measured", "file": f"lot/{n}.s2p"} for n in range(5)]
    spreads_mm = np.array([np.ptp(column(alone(each), "carrier_bias_mm")) for each in files])
    for limit_mm in np.outer(spreads_mm[1:3], [0.999, 1.001]).ravel():
        found = alone(units, limits={"inter_channel_bias": "9 m", "carrier_bias": f"{limit_mm} mm"})
        assert [unit["meets_limits"] for unit in found["units"]] == list(spreads_mm <= limit_mm)


def test_against_a_datasheet_the_differential_spread_is_a_bound():
    sheet = {
        "type": "datasheet",
        "bands": {"from": "1597 MHz", "to": "1606.5 MHz", "loss": "2 dB", "delay_ripple": "0.5 ns"},
    }
    result = run({"base": sheet, "wide": bandpass(1598, 70, 3), "narrow": bandpass(1598, 50, 3)}, reference="base")
    (row,) = by_name(result)["wide"]["signals"]
    assert (row["differential_spread_m"], row["bounds"]) == (
        approx(0.209, abs=1e-3),
        {"differential_spread_m": "at-most"},
    )
    assert "(at most 0.209 m, against at most 0.331 m" in flat(result)
    assert "its biases spread at most 0.209 m" in page(result)


@pytest.mark.parametrize(("rover", "sections"), [(bandpass(1595, 48), 0), (bandpass(1601, 80, 2), 1)])
def test_correct_aims_at_the_base(rover, sections):
    limits = {"inter_channel_bias": "1 m", "differential_bias": "0.1 m"}
    found = gnss_fe.correct(scenario({"base": bandpass(1595, 48), "it": rover}, reference="base", limits=limits), "it")
    designs = by_name(found)
    for name in ("it-corrected", "it-fir"):
        assert np.ptp(column(designs[name], "code_bias_m") - column(designs["base"], "code_bias_m")) < 0.1
    assert (len(found.to_dict()["correction"]["bands"][0]["sections"]), found.meets_limits) == (sections, True)
    assert ("needs no phase correction" in flat(found)) == (not sections)
    found.write("out", ["json"])
    with Path("out/calibration-differential.csv").open(encoding="utf-8") as file:
        table_m = [float(row["code_bias_m"]) for row in csv.DictReader(file)]
    assert table_m == approx(column(designs["it"], "code_bias_m") - column(designs["base"], "code_bias_m"), abs=1e-5)


def test_correct_meets_both_limits_where_a_copy_of_the_base_would_not():
    limits = {"inter_channel_bias": "0.3 m", "differential_bias": "0.25 m"}
    pair = scenario({"base": bandpass(1595, 48), "it": bandpass(1601, 80, 2)}, reference="base", limits=limits)
    assert gnss_fe.correct(pair, "it").meets_limits


def test_correct_says_what_its_delay_breaks_and_what_the_table_leaves():
    designs = {"base": bandpass(1595, 48, drift="-5 ppm/K"), "it": bandpass(1601, 48, drift="0 ppm/K")}
    keys = {"reference": "base", "tolerance": {"temperatures": ["85 C"], "trials": 0}}
    limits = {"inter_channel_bias": "1 m", "differential_bias": "0.1 m", "differential_delay": "4 ns"}
    text = flat(gnss_fe.correct(scenario(designs, limits=limits, **keys), "it"))
    assert "But it breaks a limit that was met. The differential delay (glonass-l1of) is" in text
    cool, hot = (column(alone(bandpass(1595 * by, 48 * by)), "code_bias_m") for by in (1, 1 - 300e-6))
    assert re.search(rf"takes the differential spread from [\d.]+ m to {np.ptp(hot - cool):.3f} m;", text)


def test_correct_stays_flat_where_nothing_asks_for_a_bad_base():
    found = gnss_fe.correct(scenario({"base": bandpass(1595, 40), "it": bandpass(1595, 40)}, reference="base"), "it")
    assert found.meets_limits
    assert "The differential spread goes from 0.000 m to 0.8" in flat(found)


def test_correct_gives_no_all_pass_that_gains_nothing():
    keys = {"limits": LIMITS | {"yield": "95 %"}, "tolerance": {"temperatures": COLD_TO_HOT, "trials": 1000}}
    found = gnss_fe.correct(scenario({"base": BASE, "it": ROVER}, reference="base", **keys), "it", max_sections=1)
    assert "No all-pass gains anything for it" in flat(found)
    assert "Tighten base's" in flat(found)


def test_correct_writes_tables_for_cdma_signals_alone():
    found = gnss_fe.correct(scenario({"dual": dual(4, 30, 50)}, CDMA, limits={"between_signal_bias": "1 m"}))
    assert found.calibration.code_bias_m.tolist() == approx([4.984, 8.481], abs=1e-3)
    assert {"calibration.csv", "calibration.bia"} < {path.name for path in found.write("out", ["html"])}
    assert (found.meets_limits, found.taps) == (True, [])
    assert "takes the bias between signals from 3.50 m to 0.000 m" in flat(found)


def test_a_table_of_cdma_signals_leaves_their_drift():
    keys = {"limits": {"between_signal_bias": "1 cm"}, "tolerance": {"temperatures": COLD_TO_HOT, "trials": 0}}
    found = gnss_fe.correct(scenario({"dual": dual(4, 30, 50, drift="-60 ppm/K")}, CDMA, **keys))
    means_m = np.reshape([row["mean_code_bias_m"] for row in by_name(found)["dual"]["temperatures"]], (3, 2))
    assert f"to {np.ptp(means_m - means_m[1], axis=1).max():.3f} m, in the nominal part over temperature" in flat(found)
    assert not found.meets_limits
