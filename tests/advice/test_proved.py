"""Each piece of advice is followed, and must give what it promised."""

import re
from pathlib import Path

import numpy as np
import pytest
from browsers import chromium
from jobs import (
    COLD_TO_HOT,
    L1,
    alone,
    bandpass,
    by_name,
    cable,
    check,
    codes,
    flat,
    gain,
    lot,
    mask,
    page,
    resonators,
    run,
    scenario,
    shunt,
    two_wafers,
)
from pytest import approx
from support import column

import gnss_fe


def with_notch(pass_ppm, notch_ppm):
    notch = bandpass(1700, 20, 2, name="notch", response="bandstop", center_tolerance=f"{notch_ppm} ppm")
    return [bandpass(1601, 40, name="band-pass", center_tolerance=f"{pass_ppm} ppm"), notch]


def test_the_tolerance_to_tighten_is_the_one_that_gains_the_most_units():
    designs = {"as-built": with_notch(1200, 2000), "pass": with_notch(600, 2000), "notch": with_notch(1200, 1000)}
    result = run(designs, limits={"rejection": mask(1698, 1702, 71), "yield": "90 %"}, tolerance={"trials": 2000})
    built, tighter_pass, tighter_notch = (each["monte_carlo"] for each in by_name(result).values())
    assert [each["yield"] for each in (built, tighter_pass, tighter_notch)] == approx([0.359, 0.415, 0.619], abs=0.02)
    assert [(row["parameter"], row["halved"], row["yield_if_halved"]) for row in built["tighten"]] == [
        ("notch.center", "1000 ppm", tighter_notch["yield"]),
        ("band-pass.center", "600 ppm", tighter_pass["yield"]),
    ]
    (first, on_mask), (second, on_spread) = (row.values() for row in built["losses"])
    assert (first, second, on_spread) == ("rejection", "inter_channel_bias", built["share_needing_correction"])
    assert on_mask < 1 - built["yield"] < on_mask + on_spread
    assert ([each["rank"] for each in by_name(result).values()], result.to_dict()["nearest"]) == ([3, 2, 1], "notch")


def test_advice_that_is_chosen_on_some_units_is_proved_on_all():
    def carlo(scale, ppm):
        stage = bandpass(1599 * scale, 40 * scale, center_tolerance=f"{ppm} ppm")
        return alone(stage, tolerance={"trials": 4200})["monte_carlo"]

    before = carlo(1, 1500)
    assert before["tighten"][0]["yield_if_halved"] == carlo(1, 750)["yield"]
    assert before["center"]["yield_if_moved"] == carlo(1 + before["center"]["shift_ppm"] / 1e6, 1500)["yield"]


def test_a_tolerance_that_gains_nothing_is_not_named():
    stages = [bandpass(1601, 40, center_tolerance="1500 ppm"), {"type": "line", "delay": "5 ns", "tolerance": "9 %"}]
    assert [row["parameter"] for row in alone(stages, tolerance={"trials": 300})["monte_carlo"]["tighten"]] == [
        "stage1.center"
    ]


def test_every_kind_of_tolerance_can_be_followed():
    stages = [
        resonators(tolerances={"Cb": "0.02 pF"}),
        cable(1, 0.67, 0.5, tolerance="0.5 %"),
        gain(-1, tolerances={"gain": "0.3 dB"}),
        bandpass(1601, 50, width_tolerance="12 %"),
    ]
    nominal = alone(stages)
    limits = {"insertion_loss": f"{nominal['insertion_loss_db'] + 0.4} dB"}
    limits["inter_channel_bias"] = f"{1.3 * nominal['worst_bias_spread_m']} m"
    built = scenario({"it": stages}, limits=limits, tolerance={"trials": 300})
    rows = by_name(gnss_fe.analyze(built))["it"]["monte_carlo"]["tighten"]
    assert {row["parameter"] for row in rows} >= {"filter.Cb", "stage3.gain"}
    for row in rows:
        followed = gnss_fe.analyze(built.with_values("it", {row["tolerance"]: row["halved"]}))
        assert by_name(followed)["it"]["monte_carlo"]["yield"] == row["yield_if_halved"]


@pytest.mark.parametrize("center_mhz", [1597.5, 1606])
def test_a_nominal_part_that_fails_is_centred_and_not_tightened(center_mhz):
    def carlo(center_mhz):
        return alone(bandpass(center_mhz, 40, center_tolerance="900 ppm"), tolerance={"trials": 500})["monte_carlo"]

    before = carlo(center_mhz)
    move = before["center"]
    assert (before["tighten"], move["value"]) == ([], None)
    assert carlo(center_mhz * (1 + move["shift_ppm"] / 1e6))["yield"] == approx(move["yield_if_moved"], abs=0.01)
    assert move["yield_if_moved"] > before["yield"] + 0.3


def test_a_nominal_part_that_barely_passes_may_be_centred_too():
    def carlo(center_mhz):
        return alone(bandpass(center_mhz, 40, center_tolerance="1500 ppm"), tolerance={"trials": 500})["monte_carlo"]

    before = carlo(1599)
    moved = carlo(1599 * (1 + before["center"]["shift_ppm"] / 1e6))
    assert moved["yield"] == approx(before["center"]["yield_if_moved"], abs=0.01)
    assert moved["yield"] > before["yield"] + 0.1
    assert (len(before["tighten"]), carlo(1601.7)["center"]) == (1, None)


def test_a_component_is_centred_by_its_value():
    built = scenario({"it": resonators(6.42, tolerances={"Cb": "0.3 %"})}, tolerance={"trials": 300})
    result = gnss_fe.analyze(built)
    move = by_name(result)["it"]["monte_carlo"]["center"]
    followed = by_name(gnss_fe.analyze(built.with_values("it", {move["parameter"]: move["value"]})))["it"]
    assert followed["monte_carlo"]["yield"] == move["yield_if_moved"] > 0.5
    assert f"centre it first: with filter.Cb at {move['value']}" in page(result)


def test_a_ripple_that_the_loop_averages_away_is_not_blamed():
    first, *rest = stages = [resonators(6.42), cable(36.1, 0.66, 3), shunt(0.4)]
    result, isolated = run({"it": stages}), alone([first, gain(0), *rest])
    rows = {row["stage"]: row for row in by_name(result)["it"]["blame"]}
    assert rows["filter"]["spread_if_isolated_m"] == approx(isolated["worst_bias_spread_m"]) == approx(0.497, abs=1e-3)
    assert rows["cable"]["spread_if_ideal_m"] is None
    assert "Blame filter: if its delay were flat, the spread would go from 0.509 m to 0.000 m." in page(result)
    assert "largest share" not in page(result)
    assert by_name(result)["it"]["stage_shares"]


def test_a_mismatch_is_blamed_where_an_isolator_cures_it():
    first, *rest = stages = [resonators(), cable(1.03, 0.67, 0.5), shunt(0.8)]
    cured_m = alone([first, gain(0), *rest])["worst_bias_spread_m"]
    sentence = f"with isolators on both sides of filter, the spread goes from 0.624 m to {cured_m:.3f} m."
    assert f"Blame the mismatch: {sentence}" in page(run({"it": stages}, limits={"inter_channel_bias": "0.4 m"}))


def test_a_stage_that_offsets_another_is_not_blamed():
    result = run({"it": [bandpass(1595, 36, name="low"), bandpass(1606, 44, name="high")]})
    low, high = (row["spread_if_ideal_m"] for row in by_name(result)["it"]["blame"])
    assert low < by_name(result)["it"]["worst_bias_spread_m"] < high
    assert "Blame low" in page(result)


def test_a_table_midway_between_two_wafers_serves_both():
    found = gnss_fe.correct(scenario({"it": two_wafers()}), max_sections=1, taps=7)
    design = by_name(found)["it"]
    units_m = np.array([column(alone({"type": "measured", "file": f"lot/{n}.s2p"}), "code_bias_m") for n in range(8)])
    left_m = np.ptp(units_m - found.calibration.code_bias_m.to_numpy(), axis=1)
    assert left_m.max() < 0.3 < 0.5 < np.ptp(units_m - np.median(units_m, axis=0), axis=1).max()
    assert [unit["residual_spread_m"] for unit in design["units"]] == approx(left_m, abs=1e-3)
    assert (design["remedy"] in ("slope", "table"), design["lot_table"]) == (True, "centered")
    assert "centred between its units' biases. It serves 8 of 8 units, where their median would serve 5" in flat(found)
    found.write("out", ["json"])
    assert "The middle of a lot" in Path("out/calibration.bia").read_text(encoding="ascii")


def test_a_wild_unit_does_not_pull_the_table():
    wafers = [1596.7, 1596.75, 1596.8, 1596.65, 1596.72, 1594.0, 1594.05]
    found = alone(lot([*wafers, 1588]))
    assert [unit["residual_spread_m"] < 0.3 for unit in found["units"]] == [True] * 7 + [False]
    assert alone(lot([*wafers[:5], 1588], "one-wafer"))["lot_table"] == "median"


def test_no_table_removes_a_datasheets_ripple():
    sheet = {
        "type": "datasheet",
        "bands": {"from": "1597 MHz", "to": "1606.5 MHz", "loss": "1.5 dB", "delay_ripple": "2 ns"},
    }
    for unit in alone([sheet, lot([1596.7, 1596.75, 1596.8])])["units"]:
        assert (unit["residual_spread_m"], unit["bounds"]["residual_spread_m"]) == (approx(0.609, abs=0.01), "at-most")


def searched(orders):
    limits = {"insertion_loss": "1.5 dB", "rejection": mask(1427, 1518, 40) + mask(1665, 1785, 40)}
    search = {"types": ["elliptic"], "orders": orders, "unloaded_q": 400}
    return gnss_fe.search(gnss_fe.make_scenario({"signals": [*L1, "gps-l1ca"], "limits": limits, "search": search}))


def test_a_search_shows_the_margin_that_decided():
    text = flat(searched([5, 7]))
    (margin,) = re.findall(r"highest mean margin on the limits \(([\d.]+) %", text)
    assert re.search(rf" 1 elliptic-\d met not needed {margin} ", text)


def test_design_recommends_what_export_builds():
    found = searched([5, 6])
    assert (found.to_dict()["recommended"], by_name(found)["elliptic-5"]["rank"]) == ("elliptic-5", 1)
    assert "elliptic-6 would come first, but is passed over" in flat(found)
    assert gnss_fe.export(found.scenario, "filter.cir", "elliptic-5").exists()
    assert "But none of those that meet the limits can be built as a ladder. elliptic-6 has no ladder" in flat(
        searched([6])
    )


@pytest.mark.parametrize(
    ("at_least_db", "best", "words"), [(30, 3, "best point is width = 45"), (60, 0, "nearest is width = 30")]
)
def test_a_sweep_names_its_best_point(at_least_db, best, words):
    found = gnss_fe.sweep(
        scenario({"it": bandpass(1601, 40)}, limits={"rejection": mask(1660, 1700, at_least_db)}),
        {"width": "30..60:5 MHz"},
    )
    assert (found.best, found.to_dict()["best"], found.warnings) == (best, best, [])
    assert words in flat(found)


@pytest.mark.parametrize(("limit", "is_missed"), [("0.4 m", True), ("1 m", False)])
def test_a_sweep_looks_between_steps_that_alias_an_echo(limit, is_missed):
    board = scenario({"it": [resonators(), cable(1, 0.67, 0.5), shunt(0.8)]}, limits={"inter_channel_bias": limit})
    found = gnss_fe.sweep(board, {"cable.length": "1..2:0.25 m"})
    assert codes(found, "warning") == {(None, "sweep-aliased")}
    assert "An echo repeats every 0.0626 m" in found.warnings[0]
    between = re.findall(r"but missed between them, such as at cable.length = ([\d.]+ m)", flat(found))
    followed = [gnss_fe.analyze(board.with_values("it", {"cable.length": each})).meets_limits for each in between]
    assert followed == [False] * is_missed
    assert not gnss_fe.sweep(board, {"cable.length": "1000..1064:8 mm"}).warnings


@pytest.mark.parametrize(("limit", "warnings"), [("0.05 m", 0), ("0.3 m", 1)])
def test_one_dip_between_two_points_is_no_ripple(limit, warnings):
    found = gnss_fe.sweep(
        scenario({"it": bandpass(1601, 40)}, limits={"inter_channel_bias": limit}), {"center": "1594,1609 MHz"}
    )
    assert ["turns round within the steps of center" in each for each in found.warnings] == [True] * warnings
    assert ("at no point of the sweep, but met between them" in flat(found)) == bool(warnings)


def test_a_stages_bandwidth_is_not_the_receivers():
    with pytest.raises(gnss_fe.InputError, match=r"saw has no bandwidth. Did you mean 'saw.band1.width'"):
        gnss_fe.sweep(scenario({"it": bandpass(1595, 40, name="saw")}), {"saw.bandwidth": "30,40,50 MHz"})


def test_the_nearest_design_is_not_the_flattest():
    designs = {"flattest": bandpass(1601, 90), "near": bandpass(1601, 51), "narrow": bandpass(1601, 22)}
    result = run(designs, limits={"rejection": mask(1660, 1700, 30)})
    assert (result.to_dict()["nearest"], by_name(result)["flattest"]["rank"]) == ("near", 1)
    value_db = check(by_name(result)["near"], "rejection")["value"]
    assert f"The nearest is near. The rejection (1660–1700 MHz) is {value_db:.1f} dB" in flat(result)


def test_the_column_that_decided_is_in_view():
    bands = [{"from": "1205 MHz", "to": "1285 MHz"}, {"from": "1550 MHz", "to": "1645 MHz"}]
    shape = {"type": "butterworth", "bands": bands, "drift": "-5 ppm/K", "center_tolerance": "300 ppm"}
    designs = {
        f"{name}-order-preselector": [gain(20, noise_figure="1 dB"), shape | {"order": order}]
        for name, order in (("third", 3), ("seventh", 7))
    }
    limits = {"iono_free_bias": "1 m", "delay_drift": "2 ns", "delay_variation": "5 ns", "between_signal_bias": "3 m"}
    limits |= {"noise_figure": "2 dB", "rejection": mask(1710, 1785, 40)}
    result = run(
        designs, [*L1, "glonass-l2of", "gps-l1ca"], limits=limits, tolerance={"temperatures": COLD_TO_HOT, "trials": 50}
    )
    assert re.search(r"third-order-preselector +missed +not needed +17\.5", result.summary(width=72))
    with chromium() as browser:
        tab = browser.new_page()
        tab.set_content(page(result))
        hidden = tab.evaluate(
            "[...document.querySelectorAll('.scroll')].slice(0, 2).map(it => it.scrollWidth - it.clientWidth)"
        )
        assert (hidden, "Rejection" in tab.locator("table").first.inner_text()) == ([0, 0], True)
