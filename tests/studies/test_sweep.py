from pathlib import Path

import pytest
from support import BUTTERWORTH, ON_L1, SCENARIOS, spreads_m
from synthetic_orbits import sp3

import gnss_fe

# The lower band of the paper's example: τ(500 MHz) in ns and the asymmetry, at each k
KS = "1.1,1.25,1.5,2,3,5"
TABLE = {
    "cauer-ideal, attenuation: 3.345 Np": (
        [10.010, 10.959, 11.846, 12.638, 13.155, 13.406],
        [-0.209, -0.087, -0.036, -0.012, -0.003, -0.001],
        [13.887, 15.063],
    ),
    "butterworth-asymptotic, order: 3": (
        [7.908, 8.963, 10.019, 11.015, 11.683, 11.999],
        [0.292, 0.339, 0.303, 0.225, 0.136, 0.063],
        [12.455, 13.509],
    ),
    "butterworth, order: 3": (
        [8.639, 9.674, 10.685, 11.629, 12.266, 12.572],
        [0.366, 0.417, 0.386, 0.298, 0.185, 0.086],
        [13.043, 14.147],
    ),
}


def paper(model, upper_mhz=750):
    return f"{{type: {model}, bands: [{{center: 500 MHz, width: 50 MHz}}, {{center: {upper_mhz} MHz, width: 50 MHz}}]}}"


def one_band(width_mhz=50, order=3):
    return f"{{type: butterworth, order: {order}, bands: {{center: 1590 MHz, width: {width_mhz} MHz}}}}"


@pytest.mark.parametrize("model", TABLE)
def test_a_sweep_of_k_gives_the_reference_table(cli, write, design, model):
    delays_ns, asymmetries, as_printed_ns = TABLE[model]
    points = cli("sweep", write(f"signals: []\ndesigns: {{it: {paper(model)}}}"), "--vary", f"k={KS}", "--json").json[
        "points"
    ]
    assert [point["bands"][0]["center_delay_ns"] for point in points] == pytest.approx(delays_ns, abs=6e-4)
    assert [point["bands"][0]["delay_asymmetry"] for point in points] == pytest.approx(asymmetries, abs=6e-4)

    at_500 = "signals: [{name: probe, carrier: 500 MHz, chip_rate: 1 MHz}]"
    for k, expected_ns in zip((1, 5), as_printed_ns, strict=True):
        found = design(paper(f"{model}, transmission_zeros: midway", 500 + 50 * k), at_500)
        assert found["channels"][0]["group_delay_ns"] == pytest.approx(expected_ns, abs=6e-4)
        assert found["band_spacing"] == [{"k": k, "below_critical": k < 2}]


def test_a_crossing_is_solved_for(cli, write, design):
    write(f"{ON_L1}\ndesigns: {{it: {one_band()}}}")
    (crossing,) = cli("sweep", "s.yaml", "--vary", "width=60,120 MHz", "--json").json["crossings"]
    assert crossing["met"] == "above"
    assert spreads_m(design(one_band(crossing["value"]), ON_L1))["glonass-l1of"] == pytest.approx(0.3, abs=1e-4)


def test_the_highest_affordable_order(cli, write, design):
    found = cli("sweep", write(f"{ON_L1}\ndesigns: {{it: {one_band(70)}}}"), "--vary", "order=1..12:11", "--json").json
    order = found["crossings"][-1]["value"]
    assert f"met up to order = {order}" in found["findings"][-2]
    assert design(one_band(70, order), ON_L1)["meets_limits"]
    assert not design(one_band(70, order + 1), ON_L1)["meets_limits"]


def test_k_of_1_is_the_limit_of_close_bands_and_not_one_band(cli, write):
    write(f"signals: []\ndesigns: {{it: {paper('cauer-ideal, attenuation: 3.345 Np')}}}")
    (crossing,) = cli("sweep", "s.yaml", "--vary", "k=1..5", "--json").json["crossings"]
    assert crossing["met"] == "above"
    assert 1.1 < crossing["value"] < 1.25


def test_two_parameters_of_one_band_both_hold(cli, write):
    write(f"{ON_L1}\ndesigns: {{it: {one_band()}}}")
    (point,) = cli("sweep", "s.yaml", "--vary", "width=30 MHz", "--vary", "to=1.62 GHz", "--json").json["points"]
    assert (point["bands"][0]["from_hz"], point["bands"][0]["to_hz"]) == (1590e6, 1620e6)


def test_two_parameters_equal_plain_runs_and_are_all_written(cli, write, design):
    own_receiver = "signals: [{signal: glonass-l1of, receiver: {spacing: 0.3}}]"
    write(f"{own_receiver}\ndesigns: {{it: {one_band()}}}")
    found = cli("sweep", "s.yaml", "--vary", "width=36,80 MHz", "receiver.spacing=0.1,0.5", "--json", "--out", "o").json
    assert [point["values"] for point in found["points"]] == [[36, 0.1], [36, 0.5], [80, 0.1], [80, 0.5]]
    assert found["points"][1]["signals"] == design(one_band(36), ON_L1, "receiver: {spacing: 0.5}")["signals"]
    assert Path("o/sweep.csv").read_text().startswith("width_mhz,spacing_chips,meets_limits,glonass-l1of_bias_spread_m")
    assert len(Path("o/channels.csv").read_text().splitlines()) == 1 + 4 * 14
    assert "outline encloses" in Path("o/report.html").read_text()


def test_a_point_that_is_no_design_is_reported_and_the_rest_are_kept(cli, write):
    printed = cli("sweep", write(f"designs: {{it: {BUTTERWORTH}}}"), "--vary", "width=50,400 MHz", "--json")
    assert "overlap" in printed.err
    assert [bool(point["signals"]) for point in printed.json["points"]] == [True, False]


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("ordr=2", "Did you mean 'order'"),
        ("order=2.5", "whole number"),
        ("order", "has no values"),
        ("order=", "has no value"),
        ("width=30,40", "needs a unit"),
        ("center=1600 MHz", "say which band"),
        ("band3.width=9 MHz", "no such band"),
        ("ripple=1 dB", "no stage of it has a ripple"),
        ("k=1..9:0.00001", "limit of 2,500"),
        ("k=1..9:0", "limit of 2,500"),
        ("width=500 MHz", "overlap"),
    ],
)
def test_a_bad_axis_is_refused(cli, write, argument, cause):
    assert cause in cli("sweep", write(f"designs: {{it: {BUTTERWORTH}}}"), "--vary", argument, status=2).err


def test_a_sweep_warns_of_short_orbits_and_idle_limits_as_a_run_does(cli, write):
    write(sp3(), "day.sp3")
    path = write(
        f"{ON_L1}\nposition: {{orbits: day.sp3}}\nlimits: {{iono_free_bias: 1 m}}\ndesigns: {{it: {one_band()}}}"
    )
    warnings = cli("sweep", path, "--vary", "order=2,3", "--json").json["warnings"]
    assert warnings == cli("run", path, "--json").json["warnings"]
    assert "iono_free_bias is not judged" in warnings[0]
    assert "cover only 6.25 h" in warnings[1]


def test_a_signal_named_like_a_band_keeps_its_column(cli, write):
    own = "{name: band-x, carrier: 1602 MHz, chip_rate: 0.511 MHz, channel_spacing: 0.5 MHz, channels: -2..2}"
    path = write(f"signals: [{own}]\ndesigns: {{it: {one_band()}}}")
    cli("sweep", path, "--vary", "order=2,3", "--format", "html", "--out", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert ">band-x spread <small>m</small></th>" in page
    assert ">Band 1 delay <small>" not in page


def test_a_blocked_signal_is_not_blamed_on_missing_data():
    scenario = gnss_fe.load_scenario(SCENARIOS / "amplifier-or-filter-first.yaml")
    said = " ".join(str(gnss_fe.sweep(scenario, {"filter.center": "1300,1594 MHz"}, "amplifier-first")).split())
    assert "desensitization is met at no point of the sweep. The limit" in said
