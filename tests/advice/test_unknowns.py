"""What was not given is unknown, and is said; and the definitions of rejection and noise."""

import numpy as np
import pytest
from jobs import COLD_TO_HOT, alone, bandpass, by_name, check, codes, flat, gain, mask, page, run, two_wafers
from pytest import approx
from support import scipy_bandpass, touchstone

import gnss_fe

GPS = ["gps-l1ca"]
HEAT = {"temperatures": COLD_TO_HOT, "trials": 0}
STEEP = {"type": "chebyshev1", "order": 5, "ripple": "0.5 dB", "bands": {"center": "1575.42 MHz", "width": "12 MHz"}}


@pytest.mark.parametrize("limits", [{"delay_drift": "2 ns"}, {}])
def test_a_drift_that_is_not_given_wins_nothing(limits):
    result = run(
        {"unknown": STEEP, "stated": bandpass(1580, 30, drift="-10 ppm/K")}, GPS, limits=limits, tolerance=HEAT
    )
    unknown, stated = by_name(result).values()
    assert result.to_dict()["recommended"] == "stated"
    assert "The delay drift of unknown is unknown: add a 'drift'" in flat(result)
    assert [each["signals"][0]["delay_drift_ns"] for each in (unknown, stated)] == [None, approx(1.31, abs=0.01)]
    assert [(each["outcome"], each["value"]) for each in unknown["checks"]] == [("unknown", None)] * len(limits)
    assert (("unknown", "drift-not-given") in codes(result, "warning")) == bool(limits)


@pytest.mark.parametrize(
    "stage",
    [
        STEEP | {"drift": "0 ppm/K"},
        {"type": "line", "delay": "5 ns", "temperature_coefficient": "0 ppm/K"},
        {"type": "delay", "delay": "5 ns", "temperature_coefficients": {"delay": "0 ppm/K"}},
    ],
)
def test_a_drift_of_zero_is_a_statement(stage):
    found = check(alone(stage, GPS, limits={"delay_drift": "2 ns"}, tolerance=HEAT), "delay_drift")
    assert (found["outcome"], found["value"]) == ("met", 0)


def test_an_amplifiers_coefficients_and_tolerance_say_nothing_of_the_filter():
    lna = gain(20, noise_figure="1 dB", temperature_coefficients={"gain": "-0.01 dB/K"}, tolerances={"gain": "1 dB"})
    heat = HEAT | {"trials": 20}
    for limit, allowed in (("delay_drift", "2 ns"), ("yield", "90 %")):
        found = alone([lna, STEEP], [*GPS, "galileo-e1"], limits={limit: allowed}, tolerance=heat)
        assert (check(found, limit)["outcome"], len(found["reasons"])) == ("unknown", 1)
    assert alone([lna, STEEP], GPS, limits={"yield": "90 %", "noise_figure": "2 dB"}, tolerance=heat)["meets_limits"]


@pytest.mark.parametrize("coefficients", [{}, {"noise_figure": "0.3 %/K"}])
def test_an_amplifiers_noise_over_temperature_is_given_or_assumed(coefficients):
    lna = gain(20, noise_figure="1 dB", temperature_coefficients=coefficients)
    found = codes(run({"it": lna}, GPS, limits={"noise_figure": "1.3 dB"}, tolerance=HEAT), "assumption")
    assert (("it", "noise-assumed") in found) == (not coefficients)


def test_the_assumptions_of_the_base_and_of_a_rival_are_shown():
    designs = {"base": bandpass(1601, 60), "rover": bandpass(1601, 60, drift="-1 ppm/K"), "rival": bandpass(1601, 50)}
    text = flat(run(designs, reference="base", limits={"differential_bias": "1 m"}, tolerance=HEAT))
    assert "Assumed: rover: No drift is given for base, which is taken not to drift." in text
    assert "Assumed: rival: No drift is given for rival, base" in text


def test_a_yield_needs_a_tolerance_and_zero_is_one():
    designs = {"silent": bandpass(1601, 80), "exact": bandpass(1601, 60, center_tolerance="0 ppm")}
    result = run(designs, limits={"yield": "90 %"}, tolerance={"trials": 50})
    assert [check(each, "yield")["value"] for each in by_name(result).values()] == [None, 100]
    assert result.to_dict()["recommended"] == "exact"
    assert "center_tolerance" in by_name(result)["silent"]["reasons"][0]


def test_a_limit_that_nothing_gives_a_figure_for_is_not_judged():
    found = alone(bandpass(1601, 80), limits={"yield": "90 %", "delay_drift": "1 ns"})
    assert (found["limits_not_judged"], found["meets_limits"]) == (["delay_drift", "yield"], True)


def test_beside_a_lot_only_the_single_sample_lacks_a_yield():
    drawn = bandpass(1601, 80, center_tolerance="10 ppm")
    designs = {"lot": two_wafers(), "sample": {"type": "measured", "file": "lot/0.s2p"}, "drawn": drawn}
    result = run(designs, limits={"inter_channel_bias": "0.8 m", "yield": "90 %"})
    lot, sample, drawn = by_name(result).values()
    assert codes(result, "warning") >= {("sample", "tolerances-not-given"), ("drawn", "tolerances-not-given")}
    assert (None, "limit-not-judged") not in codes(result, "warning")
    assert [check(each, "yield")["outcome"] for each in (lot, sample, drawn)] == ["missed", "unknown", "unknown"]
    assert check(lot, "yield")["value"] == 62.5
    assert ["trials" in each["reasons"][0] for each in (sample, drawn)] == [False, True]


def test_beside_files_over_temperature_a_drift_needs_temperatures():
    two_wafers()
    files = {"type": "measured", "files": {"25 C": "lot/0.s2p", "85 C": "lot/1.s2p"}}
    result = run({"files": files, "it": bandpass(1601, 80, drift="1 ppm/K")}, limits={"delay_drift": "2 ns"})
    assert [check(each, "delay_drift")["outcome"] for each in by_name(result).values()] == ["met", "unknown"]
    assert "no temperatures are listed" in by_name(result)["it"]["reasons"][0]


def test_a_search_leaves_out_a_limit_that_it_cannot_judge():
    search = {"types": "bessel", "orders": [2], "drift": "0 ppm/K"}
    keys = {"limits": {"yield": "90 %", "delay_drift": "1 ns"}, "tolerance": {"temperatures": COLD_TO_HOT}}
    found = gnss_fe.search(gnss_fe.make_scenario({"signals": GPS, "search": search, **keys}))
    assert (None, "search-cannot-judge") in codes(found, "warning")
    assert [(each["limit"], each["met"]) for each in by_name(found)["bessel-2"]["checks"]] == [("delay_drift", True)]


def test_only_what_could_change_the_verdict_is_assumed():
    line = {"name": "cable", "type": "line", "delay": "9 ns"}
    stages = [gain(20), bandpass(1601, 80, drift="1 ppm/K", center_tolerance="1 ppm"), line]
    given = {"limits": {"inter_channel_bias": "1 m"}, "tolerance": {"temperatures": COLD_TO_HOT, "trials": 20}}
    result = run({"it": stages}, **given)
    assert codes(result, "assumption") == {("it", "drift-assumed"), ("it", "tolerance-assumed")}
    sentence = "No tolerance is given for cable, which is taken to be the same in every unit."
    assert sentence in flat(result)
    assert sentence in page(result).split("Verdicts</h2>")[0]
    assert not codes(run({"it": stages[:2]}, **given), "assumption")
    assert not codes(run({"it": stages}, **given | {"limits": {"inter_channel_bias": "1 mm"}}), "assumption")


@pytest.mark.parametrize(
    ("width_mhz", "keys", "assumed"),
    [
        (200, {}, {"nominal"}),
        (200, {"limits": {"insertion_loss": "1 dB"}}, {"nominal", "lossless"}),
        (40, {}, {"nominal", "limit"}),
        (30, {}, {"nominal", "limit", "receiver"}),
        (30, {"receiver": {"spacing": "0.1 chip"}, "limits": {"inter_channel_bias": "0.3 m"}}, {"nominal"}),
        (30, {"limits": {"inter_channel_bias": "0.25 m"}}, {"receiver"}),
    ],
)
def test_a_default_is_listed_where_it_matters(width_mhz, keys, assumed):
    found = codes(run({"it": bandpass(1601, width_mhz)}, **keys), "assumption")
    assert {code.removesuffix("-assumed") for _, code in found} == assumed


def test_the_sky_is_an_assumption_only_of_a_limit_on_the_position():
    assert (None, "sky") in codes(run({"it": bandpass(1601, 80)}, limits={"position_error": "1 m"}), "assumption")


def test_a_report_has_no_sentence_on_what_the_scenario_lacks():
    text = page(run({"it": bandpass(1575, 40)}, GPS, limits={"rejection": mask(1700, 1800, 20)}))
    assert [words for words in ("Kershis", "Carrier biases", "amplifiers", "Differential") if words in text] == []


def test_passive_loss_is_noisier_when_hot():
    stages = [bandpass(1575.42, 60, 3, unloaded_q=190, drift="-2 ppm/K"), gain(20, noise_figure="1 dB")]
    found = alone(stages, GPS, limits={"noise_figure": "3.6 dB"}, tolerance=HEAT)
    loss, hot = 10 ** (found["insertion_loss_db"] / 10), check(found, "noise_figure")
    assert hot["value"] == approx(10 * np.log10(1 + (loss - 1) * 350 / 290 + loss * (10**0.1 - 1)), abs=1e-3)
    assert (round(hot["value"], 2), hot["temperature_c"], hot["met"]) == (3.69, 85, False)
    assert found["signals"][0]["noise_figure_db"] == approx(3.39, abs=0.005)


def test_hot_loss_behind_an_amplifier_counts_by_its_gain():
    stages, limits = [gain(10, noise_figure="1 dB"), gain(-10)], {"noise_figure": "9 dB"}
    found = check(alone(stages, GPS, limits=limits, tolerance={"temperatures": ["-40 C"]}), "noise_figure")
    assert found["value"] == approx(10 * np.log10(10**0.1 + 9 * 225 / 290 / 10))


def sloping_lna(write):
    frequency_hz = np.arange(1150e6, 1800e6, 1e6)
    level_db = 22 - 1.4 * (frequency_hz - 1230e6) / 100e6
    write(touchstone(frequency_hz, 10 ** (level_db / 20) * np.exp(-2j * np.pi * frequency_hz * 0.3e-9)), "lna.s2p")
    return {"type": "measured", "file": "lna.s2p"}


def test_an_amplifiers_slope_between_the_bands_is_no_rejection(write):
    bands = [{"from": "1195 MHz", "to": "1265 MHz"}, {"from": "1555 MHz", "to": "1645 MHz"}]
    stages = [sloping_lna(write), {"type": "butterworth", "order": 3, "bands": bands}]
    signals, limits = ["glonass-l1of", "gps-l2c"], {"rejection": mask(1710, 1785, 23)}
    both, passive = (check(alone(each, signals, limits=limits), "rejection") for each in (stages, stages[1:]))
    assert both["value"] == approx(passive["value"] + 1.4 * (1710 - 1605.375) / 100, abs=1e-3)
    assert (round(both["value"], 1), both["met"]) == (20.2, False)


def test_without_signals_an_amplifier_counts_from_the_chains_peak():
    found = check(
        alone([gain(30), gain(-3), bandpass(1584.5, 51, 3)], [], limits={"rejection": mask(1700, 1750, 9)}), "rejection"
    )
    assert found["value"] == approx(3 - 20 * np.log10(abs(scipy_bandpass([1700e6])[0])), abs=1e-3)
