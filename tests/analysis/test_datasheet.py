"""A datasheet's worst case: against c × ripple by hand, and against parts that keep to the table."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from ripple_shapes import MOST_EXCESS, SHAPES, tracked_share
from support import spreads_m

import gnss_fe
from gnss_fe.analysis.evaluate.evaluation import TRACKING_EXCESS

M_PER_NS = 0.299792458
L1, BOTH = "signals: [glonass-l1of]", "signals: [glonass-l1of, glonass-l2of]"
FILTER = "{type: butterworth, order: 2, bands: {from: 1540 MHz, to: 1650 MHz}}"
DRIFTING = FILTER[:-1] + ", drift: -80 ppm/K}"


def band(ripple_ns=6.0, from_mhz=1597.55, to_mhz=1605.89, loss_db=2.2):
    ripple = "" if ripple_ns is None else f", delay_ripple: {ripple_ns} ns"
    return f"{{from: {from_mhz} MHz, to: {to_mhz} MHz, loss: {loss_db} dB{ripple}}}"


def l2_band(ripple_ns):
    return band(ripple_ns, 1242.42, 1249.14)


def stop(from_mhz, to_mhz, level_db):
    return f"{{from: {from_mhz} MHz, to: {to_mhz} MHz, at_least: {level_db} dB}}"


def sheet(*bands, rejection=None, more=""):
    return f"{{type: datasheet, bands: [{', '.join(bands)}], rejection: [{rejection or stop(1710, 1785, 40)}]{more}}}"


def values(found, limit):
    return [check["value"] for check in found["checks"] if check["limit"] == limit]


def test_the_worst_case_is_c_times_the_ripple_and_has_no_curve(design):
    found = design(sheet(band(21.4)), L1)
    assert found["worst_bias_spread_m"] == pytest.approx(21.4 * M_PER_NS)
    assert found["insertion_loss_db"] == pytest.approx(2.2)
    assert found["worst_case"]
    assert all(check["worst_case"] for check in found["checks"])
    assert found["phase_correction_needed"] is None
    assert re.match("Phase correction may be needed: .*worst case.*1.00 ns .* Touchstone", found["verdict"])
    known = {key for row in found["channels"] for key, value in row.items() if value is not None}
    assert known == {"signal", "channel", "frequency_hz", "status"}
    assert not (found["position"] or found["band_spacing"] or found["remedy"])
    json.dumps(found, allow_nan=False)


@pytest.mark.parametrize("stated_ns", [6, None])
def test_the_ripple_that_would_do_does_and_no_more_does(design, stated_ns):
    def with_ripple(ripple_ns):
        return design(f"[{sheet(band(ripple_ns))}, {DRIFTING}]", L1, "tolerance: {temperatures: [-40 C, 85 C]}")

    first = with_ripple(stated_ns)
    assert first["reasons"] == [first["verdict"]]
    enough_ns = float(re.search(r"ripple of ([\d.]+) ns", first["verdict"])[1])
    assert with_ripple(enough_ns)["phase_correction_needed"] is False
    assert with_ripple(enough_ns + 0.011)["phase_correction_needed"] is None


def test_a_thin_margin_is_said(design):
    thin, ample = (design(sheet(band(ripple_ns)), L1)["verdict"] for ripple_ns in (0.9, 0.7))
    assert re.match("Phase correction is not needed.*margin is thin", thin)
    assert re.match("Phase correction is not needed", ample)
    assert "thin:" not in ample


def test_ripples_add_to_the_rest_of_the_chain(design):
    rest = f"{{type: gain, gain: 20 dB, noise_figure: 1 dB}}, {FILTER}, {{type: delay, delay: 50 ns}}"
    found = design(f"[{sheet(band(6))}, {rest}, {sheet(band(2))}]", L1)
    assert found["worst_bias_spread_m"] == pytest.approx(design(f"[{rest}]", L1)["worst_bias_spread_m"] + 8 * M_PER_NS)
    assert found["signals"][0]["noise_figure_db"] == pytest.approx(3.2, abs=0.05)
    assert "all its datasheets together" in found["verdict"]


def test_a_chain_that_no_ripple_could_offset_needs_correction(design):
    narrow = "{type: butterworth, order: 5, bands: {from: 1559 MHz, to: 1610 MHz}}"
    assert design(f"[{sheet(band(0.5))}, {narrow}]", L1)["phase_correction_needed"] is True
    assert "No ripple would be small enough" in design(f"[{sheet(band(9))}, {narrow}]", L1)["verdict"]


@pytest.mark.parametrize(
    ("bands", "ripple_ns"),
    [
        ([band(9, 1559, 1610), band(4)], 4),
        ([band(2, to_mhz=1602), band(3, from_mhz=1602)], 5),
        ([band(2, to_mhz=1602), band(3, from_mhz=1602), band(4, 1559, 1610)], 4),
        ([band(None, 1559, 1610), band(2, to_mhz=1602)], None),
        ([band(2, from_mhz=1600)], None),
    ],
)
def test_the_tightest_rows_that_span_the_channels_count(design, bands, ripple_ns):
    found = design(sheet(*bands), L1)
    assert found["worst_bias_spread_m"] == (ripple_ns and pytest.approx(ripple_ns * M_PER_NS))
    assert not found["meets_limits"]


def test_a_signal_in_a_weak_stopband_is_not_called_flat(design):
    found = design(sheet(band(0.5), rejection=stop(1200, 1300, 10)), BOTH)
    assert spreads_m(found)["glonass-l2of"] is None
    assert found["phase_correction_needed"] is None


def test_a_band_that_the_table_lacks_calls_for_no_redesign(design):
    found = design(sheet(band(6)), BOTH)
    assert "Add that band" in found["reasons"][0]
    assert found["remedy"] is None


def test_the_delay_variation_needs_a_ripple_over_the_main_lobes(design):
    lines = ("signals: [gps-l1ca, galileo-e1]", "limits: {delay_variation: 5 ns}")
    assert values(design(sheet(band(3, 1574.42, 1576.42)), *lines), "delay_variation") == [pytest.approx(3), None]
    assert design(sheet(band(0.3, 1598, 1605.4)), L1)["doubtful"]


@pytest.mark.parametrize(
    "stages",
    [
        sheet(band(0.5), l2_band(2)),
        "{{type: parallel, branches: [[{}], [{}]]}}".format(
            *(sheet(each, more=", outside: blocked") for each in (band(0.5), l2_band(2)))
        ),
        "{{type: parallel, branches: [[{}], [{}, {}]]}}".format(
            sheet(band(0.5), rejection=stop(1200, 1300, 60)),
            sheet(l2_band(2), rejection=stop(1550, 1650, 60)),
            "{type: delay, delay: 130 ns}",
        ),
    ],
)
def test_two_bands_ripple_opposite_ways_in_the_ionosphere_free_combination(design, stages):
    found = design(stages, BOTH)
    assert list(spreads_m(found).values()) == pytest.approx([0.5 * M_PER_NS, 2 * M_PER_NS], abs=1e-3)
    assert found["iono_free"][0]["bias_spread_m"] == pytest.approx((81 * 0.5 + 49 * 2) / 32 * M_PER_NS, abs=2e-3)
    assert "1.00 ns over 1242" in found["verdict"]


def test_branches_that_share_a_signal_have_no_worst_case(design):
    found = design(f"{{type: parallel, branches: [[{sheet(band(0.1), more=', outside: blocked')}], [{FILTER}]]}}", L1)
    assert found["worst_bias_spread_m"] is None
    assert found["doubtful"]


def test_what_the_table_does_not_bound_is_not_met(design):
    mask = ", ".join([stop(1720, 1780, 30), stop(1710, 1980, 30), stop(1600, 1601, 1)])
    found = design(sheet(band(0.5)), L1, f"limits: {{position_error: 9 m, rejection: [{mask}]}}")
    assert values(found, "rejection") == [pytest.approx(40), None, None]
    assert set(values(found, "position_error")) == {None}
    assert not found["meets_limits"]


def test_a_datasheet_as_the_reference_bounds_the_differential_spread(cli, write):
    write(f"{L1}\nreference: base\ndesigns: {{base: {sheet(band(6))}, rover: {FILTER}}}")
    rover = cli("run", "s.yaml", "--json").json["designs"][1]
    expected_m = rover["worst_bias_spread_m"] + 6 * M_PER_NS
    assert rover["signals"][0]["differential_spread_m"] == pytest.approx(expected_m)
    assert rover["differential_position"] == []
    assert f"≤{expected_m:.2f}" in cli("run", "s.yaml", "--format", "json").out


def test_a_search_counts_the_ripple_of_its_reference(write):
    limits = "limits: {differential_bias: 0.2 m}\nsearch: {types: bessel, orders: [2]}"
    scenario = gnss_fe.load_scenario(write(f"{L1}\n{limits}\nreference: base\ndesigns: {{base: {sheet(band(0.6))}}}"))
    found = gnss_fe.search(scenario).to_dict()["designs"][0]
    assert 0.6 * M_PER_NS <= values(found, "differential_bias")[0] <= 0.2


def test_it_is_called_the_worst_case_beside_a_part_with_a_curve(cli, write):
    write(f"{L1}\ndesigns: {{sheet: {sheet(band(6))}, curve: {FILTER}}}")
    out = " ".join(cli("run", "s.yaml", "--format", "html,csv", "--out", "o").out.split())
    for words in ("Take curve", "sheet is ranked on a datasheet's worst case", "not sure may be needed ≤1.80"):
        assert words in out
    page = Path("o/report.html").read_text(encoding="utf-8")
    assert "sheet (worst case)" in page
    assert not re.search(r"\bnan\b", out + Path("o/channels.csv").read_text(), re.IGNORECASE)


def test_a_sweep_finds_the_ripple_that_would_do(write):
    scenario = gnss_fe.load_scenario(write(f"{L1}\ndesigns: {{it: {sheet(band(6))}}}"))
    found = gnss_fe.sweep(scenario, {"delay_ripple": "0.5,2 ns"})
    assert found.crossings.value.tolist() == pytest.approx([0.3 / M_PER_NS], abs=1e-4)
    assert found.points.worst_case.tolist() == [True, True]
    assert "In the worst case" in str(found)


def test_work_that_needs_a_curve_is_refused(cli, write):
    path = write(f"{L1}\ndesigns: {{it: {sheet(band(6))}}}")
    for command in (["correct"], ["export", "--out", "a.s2p"], ["export", "--out", "a.cir"]):
        assert "gives no curve" in cli(*command, path, status=2).err
    with pytest.raises(gnss_fe.InputError, match="gives no curve"):
        gnss_fe.load_scenario(path).response(None, [1602e6])


@pytest.mark.parametrize(("receiver", "most"), MOST_EXCESS)
def test_how_far_tracking_exceeds_the_worst_case(receiver, most):
    (loop,) = gnss_fe.make_scenario({"signals": ["glonass-l1of"], "receiver": receiver}).loops
    found = []
    for case in ({}, {"amplitude_db": 1}, {"edge": 4}, {"edge": 20}):
        generators = {shape: np.random.default_rng(15) for shape in SHAPES}
        found.append(max(tracked_share(loop, shape, generators[shape], **case) for shape in SHAPES for _ in range(2)))
    assert np.all(np.array(found) <= np.array(most) + 0.005)
    assert min(found) > 0.95  # the worst case is no loose bound
    assert max(most[:3]) <= 1 + TRACKING_EXCESS[loop.discriminator]


def test_a_slope_is_tracked_as_it_is():
    (loop,) = gnss_fe.make_scenario({"signals": ["glonass-l1of"]}).loops
    assert tracked_share(loop, "slope", np.random.default_rng(1)) == pytest.approx(13 * 0.5625 / 8.34, abs=0.005)
