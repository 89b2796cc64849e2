"""Small decisions of an analysis, each of which a one-line fault could turn round unseen."""

import numpy as np
import pytest
from jobs import COLD_TO_HOT, alone, bandpass, by_name, check, codes, flat, gain, lot, mask, run, scenario
from pytest import approx
from support import scipy_bandpass, touchstone

import gnss_fe
from gnss_fe.analysis.run import run_scenario
from gnss_fe.metrics.catalogue import REJECTION


def test_a_unit_that_blocks_a_signal_fails_though_no_limit_is_on_it():
    found = alone(lot([1600, 1600.1, 1560]), [{"name": "own", "carrier": "1600 MHz", "chip_rate": "1 MHz"}])
    assert [unit["meets_limits"] for unit in found["units"]] == [True, True, False]


def test_no_tolerance_is_tightened_while_the_nominal_part_fails():
    stages = [bandpass(1597.8, 40, center_tolerance="900 ppm"), gain(-1, tolerances={"gain": "0.3 dB"})]
    found = alone(stages, limits={"insertion_loss": "1.2 dB"}, tolerance={"trials": 400})
    assert not check(found, "inter_channel_bias")["met"]
    assert (found["monte_carlo"]["tighten"], found["monte_carlo"]["center"]["parameter"]) == ([], "stage1.center")


def test_a_cause_that_loses_the_signal_comes_first():
    stages = [bandpass(1601, 60, center_tolerance="100 ppm"), bandpass(1601, 12, 8, center_tolerance="0.5 %")]
    rows = alone(stages, tolerance={"trials": 10})["sensitivities"]
    assert [row["bias_change_m"] is None for row in rows] == [True, False]


def save(write, name, from_mhz, to_mhz):
    frequency_hz = 1e6 * np.arange(from_mhz, to_mhz, 0.5)
    write(touchstone(frequency_hz, scipy_bandpass(frequency_hz, 3, (1570e6, 1630e6))), f"units/{name}.s2p")


def test_the_files_that_fall_short_are_named(write):
    for name, span_mhz in {"a": (1560, 1640), "b": (1594, 1660), "c": (1580, 1630)}.items():
        save(write, name, *span_mhz)
    units = {"type": "measured", "lot": "units/*.s2p"}
    assert "(the narrowest are in b.s2p)" in " ".join(alone(units)["warnings"])
    save(write, "d", 1600, 1640)
    save(write, "e", 1601, 1640)
    with pytest.raises(gnss_fe.InputError, match=r"d.s2p spans .* The same goes for e.s2p\.$"):
        alone(units)


def test_the_spacing_rule_is_of_the_closest_bands():
    bands = [{"center": f"{at} MHz", "width": "40 MHz"} for at in (1230, 1540, 1600)]
    assert "k = 1.5 widths" in alone({"type": "butterworth", "order": 2, "bands": bands})["spacing_rule"]


@pytest.mark.parametrize(("signal", "titles"), [("glonass-l1of", ["Spread", "Position"]), ("gps-l1ca", ["Variation"])])
def test_the_table_has_only_the_figures_that_the_scenario_turns_on(signal, titles):
    assert titles in [line.split() for line in str(run({"it": bandpass(1590, 80)}, [signal])).splitlines()]


def test_a_lost_signal_does_not_explain_an_unknown_rejection(write):
    save(write, "a", 1590, 1640)
    found = alone({"type": "measured", "file": "units/a.s2p"}, ["gps-l1ca"], limits={"rejection": mask(1700, 1750, 9)})
    assert [each.split()[:2] for each in found["reasons"]] == [["gps-l1ca", "has"], ["The", "rejection"]]


def test_a_figure_with_a_limit_is_the_last_resort():
    designs = {"b": [bandpass(1601, 60), {"type": "delay", "delay": "1 ns"}], "a": bandpass(1601, 60)}
    result = run(designs | {"base": designs["a"]}, reference="base", limits={"differential_delay": "5 ns"})
    assert "it has the least differential delay (0.00 ns, against 1.00 ns for b)" in flat(result)


def test_the_nearest_of_two_slight_misses_is_the_slighter():
    result = run(
        {"flatter": bandpass(1601, 54), "nearer": bandpass(1601, 51)}, limits={"rejection": mask(1660, 1700, 30)}
    )
    assert result.to_dict()["nearest"] == "nearer"


def test_the_position_is_plotted_over_the_hours_of_one_day():
    hours = run({"it": bandpass(1601, 40)}).figure("position").axes[1].lines[0].get_xdata()
    assert (hours[0], hours[-1]) == approx((0, 24), abs=0.6)


def test_the_signals_that_are_named_are_those_of_the_worst_pair_of_temperatures():
    def dual(width_mhz, drift):
        bands = [{"center": f"{at} MHz", "width": f"{width} MHz"} for at, width in ((1176.45, 60), (1570, width_mhz))]
        return {"type": "butterworth", "order": 4, "bands": bands, "drift": drift}

    keys = {"limits": {"differential_signal_bias": "1 m"}, "tolerance": {"temperatures": ["25 C", "85 C"], "trials": 0}}
    subjects = set()
    for drift in ("-50 ppm/K", "50 ppm/K"):
        result = run(
            {"base": dual(20, drift), "it": dual(20, "0 ppm/K")}, ["gps-l1ca", "gps-l5"], reference="base", **keys
        )
        subjects.add(check(by_name(result)["it"], "differential_signal_bias")["subject"])
    assert subjects == {"gps-l1ca − gps-l5", "gps-l5 − gps-l1ca"}


@pytest.mark.parametrize("drift", [{}, {"drift": "0 ppm/K"}])
def test_a_pick_with_no_drift_given_is_told_from_one_with_none(drift):
    designs = {"wide": bandpass(1601, 90, **drift), "narrow": bandpass(1601, 50, drift="-5 ppm/K")}
    text = run(designs, tolerance={"temperatures": COLD_TO_HOT, "trials": 0}).to_dict()["recommendation"]
    assert ("it was given no drift" in text) == (not drift)


def test_a_yield_that_is_lost_on_a_level_calls_for_no_calibration():
    stages = [bandpass(1601, 90, center_tolerance="10 ppm"), gain(-1, tolerances={"gain": "0.3 dB"})]
    result = run({"it": stages}, limits={"insertion_loss": "1.1 dB"}, tolerance={"trials": 100})
    assert result.to_dict()["recommendation"].endswith("% of its units meet the limits.")


@pytest.mark.parametrize("step", [1, -1])
def test_a_lossless_filter_flatters_the_noise_only_before_the_amplifier(step):
    result = run({"it": [bandpass(1601, 90), gain(20, noise_figure="1 dB")][::step]}, limits={"noise_figure": "3 dB"})
    assert (("it", "lossless-assumed") in codes(result, "assumption")) == (step == 1)


@pytest.mark.parametrize(("limit", "is_listed"), [("0.1 m", True), ("0.3 m", False)])
def test_opposite_temperatures_are_an_assumption_only_of_a_pair_that_misses(limit, is_listed):
    designs = dict.fromkeys(("base", "rover"), bandpass(1601, 30, drift="-10 ppm/K"))
    keys = {"limits": {"differential_bias": limit}, "tolerance": {"temperatures": ["25 C", "85 C"], "trials": 0}}
    assert ((None, "pair-assumed") in codes(run(designs, reference="base", **keys), "assumption")) == is_listed


def test_the_worst_rejection_is_the_least():
    limits = {"rejection": mask(1700, 1750, 9) + mask(1800, 1850, 9)}
    (design,) = run_scenario(scenario({"it": bandpass(1601, 60)}, limits=limits)).designs
    assert design.figures[REJECTION] == min(each.value for each in design.checks if each.metric is REJECTION)


def test_a_unit_that_blocks_a_signal_is_left_out_of_the_lots_table():
    found = alone(lot([1596.7, 1596.8, 1596.9, 1560]))
    assert [unit["residual_spread_m"] for unit in found["units"]] == [approx(0, abs=0.03)] * 3 + [None]
