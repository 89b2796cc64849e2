"""`preview` against `analyze`, on every design of every example; and the scenario that is saved from it."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import MAIN_EXAMPLE, ROOT, SCENARIOS, scipy_bandpass

import gnss_fe

INPUTS = [*sorted(SCENARIOS.glob("*.yaml")), *sorted((ROOT / "tests/advice").glob("*.yaml"))]
INPUTS = [path for path in INPUTS if "\ndesigns:" in path.read_text() and "taps-" not in path.read_text()]
INPUTS += [SCENARIOS / "parts/saw-narrow.s2p", SCENARIOS / "parts/antenna-filter.cir"]


def by_key(found):
    return {plot["key"]: plot for plot in found["plots"]}


@pytest.mark.parametrize("path", INPUTS, ids=lambda path: path.name)
def test_the_figures_are_those_of_the_saved_scenario(path, write):
    scenario = gnss_fe.load_scenario(path)
    for design in gnss_fe.analyze(gnss_fe.load_scenario(write(scenario.to_yaml()))).to_dict()["designs"]:
        quick, whole = (gnss_fe.preview(scenario, design["name"], with_yield=each) for each in (False, True))
        json.dumps([quick, whole], allow_nan=False)
        judged = [(row["limit"], row["value"]) for row in whole["limits"] if row["allowed"]]
        assert judged == [(check["limit"], pytest.approx(check["value"])) for check in design["checks"]]
        assert whole["verdict"]["text"].startswith(("Every", "No limit")) == design["meets_limits"]
        if (carlo := design["monte_carlo"]) and carlo["units_differ"] and "bounds" not in carlo:
            assert float(whole["figures"][-1]["text"].strip("%")) == pytest.approx(
                100 * carlo["yield_over_temperature"], abs=0.1
            )
        nominal = [[row for row in each["limits"] if row["limit"] != "yield"] for each in (quick, whole)]
        assert nominal[0] == nominal[1]
        # Until the yield is known, the verdict promises nothing that it may have to take back.
        assert design["meets_limits"] or not quick["verdict"]["text"].startswith("Every")
        assert [each["path"] for each in whole["parameters"]] == scenario.parameters(design["name"]).path.tolist()
        for each in whole["parameters"]:
            assert each["low"] - each["step"] < each["value"] < each["high"] + each["step"]
            assert 0 < (each["high"] - each["low"]) / each["step"] <= 2000


def test_the_curves_are_scipys_and_the_biases_those_of_the_results():
    band = {"from": 1559e6, "to": 1610e6}
    stage = {"type": "butterworth", "order": 3, "bands": band, "drift": "-30 ppm/K"}
    scenario = gnss_fe.make_scenario({"signals": ["glonass-l1of"], "designs": {"it": stage}})
    hot = scenario.with_values(None, {"temperature": 85})
    for each, scale in ((scenario, 1.0), (hot, 1 - 60 * 30e-6)):
        plots = by_key(gnss_fe.preview(each))
        gain, delay = ((1e6 * np.array(plots[key]["x"]), plots[key]["ys"][0]) for key in ("gain", "delay 0"))
        assert gain[1] == pytest.approx(20 * np.log10(abs(scipy_bandpass(gain[0] / scale))), abs=1e-4)
        turn = scipy_bandpass((delay[0] + 100) / scale) / scipy_bandpass((delay[0] - 100) / scale)
        assert delay[1] == pytest.approx(-1e9 * np.angle(turn) / (400 * np.pi), abs=1e-3)
        (spread_m,) = gnss_fe.analyze(each).checks.value
        assert max(plots["bias glonass-l1of"]["ys"][0]) == pytest.approx(spread_m / 2, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "design", "kinds"),
    [
        ("glonass-gps-l1l2", "butterworth-3", {"gain", "delay", "bias"}),
        ("board", "as-built", {"gain", "delay", "bias", "return-loss"}),
        ("amplifier-or-filter-first", None, {"gain", "delay", "bias", "blocking"}),
        ("narrower-if", None, {"gain", "delay", "bias", "multipath"}),
    ],
)
def test_a_plot_is_there_when_the_scenario_has_its_subject(name, design, kinds):
    scenario = gnss_fe.load_scenario(SCENARIOS / f"{name}.yaml")
    assert {key.split()[0] for key in by_key(gnss_fe.preview(scenario, design or scenario.design_names[0]))} == kinds


def test_the_differential_curve_has_the_spread_of_the_results():
    scenario = gnss_fe.load_scenario(SCENARIOS / "base-and-rover.yaml")
    row = gnss_fe.analyze(scenario).signals.dropna(subset="differential_spread_m").iloc[0]
    (curve_m,) = by_key(gnss_fe.preview(scenario, row.design))[f"differential {row.signal}"]["ys"]
    assert np.ptp(curve_m) == pytest.approx(row.differential_spread_m, abs=1e-5)


def test_a_scenario_without_a_limit_is_not_said_to_meet_any():
    scenario = gnss_fe.make_scenario({"signals": ["gps-l1ca"], "designs": {"it": {"type": "delay", "delay": "5 ns"}}})
    assert gnss_fe.preview(scenario)["verdict"]["text"] == "No limit applies"


def test_each_text_and_each_range_of_a_netlists_parameters_reads_back():
    netlist = ".param cr=3.85p n=2 r=2meg\n.subckt f in out\nC1 in out {cr}\nC2 out 0 {cr/n}\nR1 in 0 {r}\n.ends\n"
    scenario = gnss_fe.make_scenario({"designs": {"it": {"type": "circuit", "data": netlist}}})
    found = {each["path"]: each for each in gnss_fe.preview(scenario)["parameters"]}
    assert (found["stage1.cr"]["text"], found["stage1.cr"]["bounds"]) == ("3.85p", "1.93p..5.77p")
    for path, each in found.items():
        again = gnss_fe.preview(scenario.with_values(None, {path: each["text"]}))["parameters"]
        assert each in again


def test_the_mask_is_where_the_limit_is():
    masks = by_key(gnss_fe.preview(gnss_fe.load_scenario(MAIN_EXAMPLE), "bessel-4"))["gain"]["masks"]
    assert masks[1] == {"x_range": [1626.5, 1660.5], "level": -20, "side": "above"}


def test_a_part_that_was_measured_over_temperature_offers_only_those():
    part = SCENARIOS / "parts/saw-wide.s2p"
    files = {"-40 C": part, "25 C": part, "70 C": part}
    found = gnss_fe.preview(gnss_fe.make_scenario({"designs": {"it": {"type": "measured", "files": files}}}))
    assert found["parameters"][-1]["choices"] == [-40, 25, 70]


def test_a_scenario_names_its_inputs_once_and_cannot_save_data_in_one_file():
    scenario = gnss_fe.load_scenario(SCENARIOS / "board.yaml").with_values("as-built", {"C2": "6.2 pF"})
    names = [Path(each).name for each in scenario.input_paths]
    assert names == ["board.yaml", "antenna-filter.cir", "saw-unmatched.s2p"]
    in_memory = gnss_fe.make_scenario(
        {"designs": {"it": {"type": "circuit", "data": (SCENARIOS / "parts/antenna-filter.cir").read_text()}}}
    )
    with pytest.raises(gnss_fe.InputError, match="only in memory"):
        in_memory.to_yaml()
