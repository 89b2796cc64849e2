"""The noise figure against Friis and scikit-rf, and what the summary may and may not say."""

import numpy as np
import pytest
import skrf
from support import BUTTERWORTH, ON_L1, SCENARIOS, WIDE, outside_data, scipy_bandpass, touchstone

import gnss_fe
from gnss_fe.findings import Finding
from gnss_fe.metrics.catalogue import METRICS
from gnss_fe.metrics.checks import Reading
from gnss_fe.metrics.estimate import Estimate
from gnss_fe.report.wording.checks import check_digits, stated_limit
from gnss_fe.report.wording.sentences import say

LOSSY = "{type: butterworth, order: 4, unloaded_q: 40, bands: {center: 1595 MHz, width: 70 MHz}}"
LNA = "{type: gain, gain: 20 dB, noise_figure: 1 dB}"
GPS = "signals: [gps-l1ca]"
FREQUENCY_HZ = np.arange(1500e6, 1700e6, 2e6)
NOISE = "1500e6 0.8 0.4 60 0.2\n1600e6 0.9 0.3 80 0.15\n"


def noise_db(found):
    return found["signals"][0]["noise_figure_db"]


def test_friis_formula_in_either_order_and_in_a_branch(design):
    assert noise_db(design(f"[{LOSSY}, {LNA}]", GPS)) == pytest.approx(14.52, abs=0.005)
    assert noise_db(design(f"[{LNA}, {LOSSY}]", GPS)) == pytest.approx(1.69, abs=0.005)
    other = "{type: butterworth, order: 6, bands: {center: 1227 MHz, width: 30 MHz}}"
    branched = design(f"{{type: parallel, branches: [{other}, [{LNA}, {LOSSY}]]}}", GPS)
    assert (noise_db(branched), branched["insertion_loss_db"]) == pytest.approx((1.69, 13.52), abs=0.005)
    mixer = design(f"[{{type: gain, gain: -7 dB, noise_figure: 9 dB}}, {LNA}]", GPS)
    assert noise_db(mixer) == pytest.approx(10 * np.log10(10**0.9 + (10**0.1 - 1) * 10**0.7))


def test_an_amplifier_of_unknown_noise_leaves_the_limit_unmet(design):
    found = design("{type: gain, gain: 20 dB}", GPS, "limits: {noise_figure: 2 dB}")
    assert (noise_db(found), found["meets_limits"]) == (None, False)
    assert "give each amplifier its 'noise_figure'" in found["reasons"][0]


@pytest.mark.parametrize("ohm", [50, 75])
def test_touchstone_noise_data_give_scikit_rfs_figure_for_a_50_ohm_source(design, write, ohm):
    text = touchstone(FREQUENCY_HZ, np.full(100, 10 + 0j), ohm=ohm) + NOISE
    network = skrf.Network(str(write(text, "lna.s2p")))
    with np.errstate(invalid="ignore"):  # beyond the noise data
        expected = np.interp(1575.42e6, [1500e6, 1600e6], network.nf(50)[[0, 50]])
    from_file = design("{type: measured, file: lna.s2p}", GPS)
    assert (noise_db(from_file), from_file["insertion_loss_db"]) == pytest.approx(
        (10 * np.log10(expected), 0), abs=1e-6
    )
    in_memory = gnss_fe.analyze(gnss_fe.make_scenario({"signals": ["gps-l1ca"], "designs": {"it": network}}))
    assert in_memory.signals.noise_figure_db[0] == pytest.approx(noise_db(from_file), abs=1e-6)
    assert noise_db(design("{type: measured, file: lna.s2p}", ON_L1)) is None  # beyond the noise data


def test_a_measured_amplifier_hides_no_loss_of_the_part_behind_it(design):
    lna, part = (outside_data(f"data/touchstone/{name}_25C.s2p") for name in ("ZX60-P162LN", "ZX75BP-1450"))
    alone = design(f"{{type: measured, file: {part}}}", GPS)
    chain = design(f"[{{type: measured, file: {lna}, noise_figure: 0.6 dB}}, {{type: measured, file: {part}}}]", GPS)
    assert 0.5 < alone["insertion_loss_db"] == pytest.approx(chain["insertion_loss_db"])
    assert 0.6 < noise_db(chain) < 0.7


def test_designs_that_nothing_tells_apart_are_not_picked_by_their_order(results):
    found = results(f"designs: {{a: {WIDE}, b: {WIDE}, c: {BUTTERWORTH}}}")
    assert found["recommended"] is None
    assert found["recommendation"].startswith("a and b meet every limit, and no figure here tells them apart")


@pytest.mark.parametrize("limit", ["delay_drift: 1 ns", "yield: 90 %", "differential_bias: 1 m", "iono_free_bias: 1 m"])
def test_a_limit_that_is_not_judged_is_named_and_not_counted(results, limit):
    found = results(f"{ON_L1}\nlimits: {{{limit}}}\ndesigns: {{a: {WIDE}}}")
    key = limit.partition(":")[0]
    assert "every limit" not in found["recommendation"]
    assert all(key in text for text in (found["recommendation"], found["designs"][0]["verdict"], found["warnings"][0]))
    assert [check["limit"] for check in found["designs"][0]["checks"]] == ["inter_channel_bias"]


def test_the_digits_show_which_side_of_the_limit_a_figure_is_on():
    def check_of(limit, value, allowed):
        return Reading(METRICS[limit], "x", Estimate.exact(np.array([value])), allowed).check(None)

    sentence = say(Finding("limit-missed", check=check_of("rejection", 29.996, 30)))
    assert "29.996 dB, short of the limit of 30 dB" in sentence
    generator = np.random.default_rng(1)
    for limit in ("rejection", "inter_channel_bias", "yield"):
        for allowed in (0.299792458, 2.0, 30.0, 99.97):
            for value in allowed * (1 + generator.normal(size=40) * np.geomspace(1e-7, 1e-2, 40)):
                check = check_of(limit, value, allowed)
                shown = check_of(limit, float(check_digits(check)), float(stated_limit(check).split()[0]))
                assert shown.met == check.met


def test_a_warning_that_holds_for_many_designs_is_said_once(cli, write):
    frequency_hz = np.arange(1590e6, 1612e6, 5e5)
    paths = [
        write(
            touchstone(frequency_hz, np.abs(scipy_bandpass(frequency_hz)), s11=np.abs(scipy_bandpass(frequency_hz))),
            f"u{n}.s2p",
        )
        for n in range(20)
    ]
    warnings = cli("compare", *paths, "--json").json["warnings"]
    assert [warning[:45] for warning in warnings if "S11" in warning or "narrowed" in warning] == [
        "All 20 designs: Each one's file has S21 ident",
        "All 20 designs: The receiver's bandwidth for ",
    ]


def test_the_spacing_rule_is_said_once_and_only_for_close_bands(cli):
    for name, count in (("close-bands", 1), ("glonass-gps-l1l2", 0)):
        assert cli("run", SCENARIOS / f"{name}.yaml", "--format", "json").out.count("Kershis") == count


def test_a_narrow_screen_drops_columns_and_breaks_no_row():
    result = gnss_fe.analyze(gnss_fe.load_scenario(SCENARIOS / "glonass-gps-l1l2.yaml"))
    (row,) = [line for line in result.summary(width=72).splitlines() if line.startswith("2 ")]
    assert row.split() == ["2", "chebyshev-4-wide", "missed", "not", "needed", "2.57", "1.26", "0.021"]


def test_designs_with_different_bands_get_a_panel_each():
    for name, panels in (("paper-dual-band", 8), ("glonass-gps-l1l2", 1)):
        assert (
            len(gnss_fe.analyze(gnss_fe.load_scenario(SCENARIOS / f"{name}.yaml")).figure("magnitude").axes) == panels
        )
