"""The live page, in a real browser. Its figures are compared with those of `run`."""

import json
import re
from pathlib import Path

import pypdf
import pytest
from playwright.sync_api import expect
from support import BUTTERWORTH, MAIN_EXAMPLE, ON_L1, SCENARIOS

import gnss_fe

expect.set_options(timeout=60_000)


@pytest.fixture
def explore(browser, serve):
    """Opens a page, and in the end checks that no script failed and that nothing else was asked for."""
    faults, context = [], browser.new_context(viewport={"width": 1440, "height": 800})

    def explore(path, design=None):
        url, page = serve(path, design).url, context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda request: request.url.startswith((url, "blob:")) or faults.append(request.url))
        page.goto(url)
        expect(page.get_by_role("slider").first).to_be_visible()
        return page

    yield explore
    context.close()
    assert not faults


def box(page, path):
    return page.get_by_role("textbox", name=path, exact=True)


def enter(page, path, text):
    box(page, path).fill(text)
    box(page, path).press("Enter")


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def expect_figures_of_run(page, path, design, values=None):
    (found,) = (
        each
        for each in gnss_fe.analyze(gnss_fe.load_scenario(path).with_values(design, values or {})).to_dict()["designs"]
        if each["name"] == design
    )
    status, spread_m = page.get_by_role("status"), found["worst_bias_spread_m"]
    expect(status).to_contain_text(f"Worst bias spread: {spread_m:.{3 if spread_m < 1 else 2}f} m")
    if carlo := found["monte_carlo"]:
        expect(status).to_contain_text(f"Yield: {100 * carlo['yield_over_temperature']:.1f} %")
    expect(status).to_contain_text("Every limit is met" if found["meets_limits"] else "It misses the limit")


def download(page, name):
    with page.expect_download(timeout=120_000) as started:
        click(page, name)
    started.value.save_as(path := Path("downloads", started.value.suggested_filename))
    return path


def drawn(page, key):
    return page.locator(f"figure[data-key='{key}'] canvas").evaluate("canvas => canvas.toDataURL()")


def test_the_page_has_the_chain_a_control_for_each_parameter_and_one_status(explore, board):
    page = explore(board)
    stages = page.get_by_role("navigation").get_by_role("button")
    expect(stages).to_have_text(["antenna filter", "cable", "input inductor", "SAW", "output inductor"])
    paths = gnss_fe.load_scenario(board).parameters("as-built").path.tolist()
    for role in ("slider", "textbox"):
        assert page.get_by_role(role).evaluate_all("all => all.map(each => each.ariaLabel)") == paths
    expect(page.get_by_role("group", name="cable").get_by_role("slider")).to_have_count(5)
    expect(page.get_by_role("status")).to_have_count(1)
    expect_figures_of_run(page, board, "as-built")
    expect(page.get_by_role("row", name="Bias spread")).to_have_text(re.compile(r"0\.256 m≤ 0\.3 m\+0\.044met"))
    expect(page.get_by_role("row", name="Yield")).to_have_text(re.compile(r"96\.7 %≥ 98 %-1\.3missed"))


def test_a_slider_moves_the_metres_and_one_undo_takes_the_whole_drag_back(explore):
    page, path = explore(MAIN_EXAMPLE, "butterworth-3"), "stage1.band2.center"
    before, at = drawn(page, "bias glonass-l1of"), page.get_by_role("slider", name=path).bounding_box()
    page.mouse.move(at["x"] + at["width"] / 2, y := at["y"] + at["height"] / 2)
    page.mouse.down()
    page.mouse.move(at["x"] + 0.7 * at["width"], y, steps=12)
    page.mouse.up()
    center_mhz = float(page.get_by_role("slider", name=path).input_value())
    assert center_mhz > 1590
    expect_figures_of_run(page, MAIN_EXAMPLE, "butterworth-3", {path: center_mhz * 1e6})
    expect(box(page, path)).to_have_value(f"{center_mhz:g} MHz")
    assert drawn(page, "bias glonass-l1of") != before
    click(page, "Undo")
    expect(box(page, path)).to_have_value("1584.5 MHz")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()


def test_typed_values_the_keyboard_undo_and_reset(explore, board):
    page = explore(board)
    enter(page, "cable.length", "102 cm")
    expect(box(page, "cable.length")).to_have_value("1.02 m")
    page.get_by_role("slider", name="input inductor.inductance").press("ArrowLeft")
    values = {"cable.length": 1.02, "input inductor.inductance": 6.19e-9}
    expect_figures_of_run(page, board, "as-built", values)
    enter(page, "cable.length", "7 m")  # beyond the slider, which follows
    expect(page.get_by_role("slider", name="cable.length")).to_have_value("7")
    click(page, "Reset")
    expect_figures_of_run(page, board, "as-built")
    click(page, "Undo")
    expect(box(page, "cable.length")).to_have_value("7 m")
    page.keyboard.press("Control+z")
    expect_figures_of_run(page, board, "as-built", values)
    click(page, "Restore cable.length")
    expect_figures_of_run(page, board, "as-built", {"input inductor.inductance": 6.19e-9})


@pytest.mark.parametrize(
    ("path", "text", "message"),
    [
        ("stage1.band2.width", "40", "needs a unit"),
        ("stage1.order", "2.5", "whole number"),
        ("stage1.band2.center", "1240 MHz", "overlap"),
    ],
)
def test_a_bad_value_is_explained_beside_its_box_and_the_last_good_plots_stay(explore, path, text, message):
    page = explore(MAIN_EXAMPLE, "butterworth-3")
    status, good = page.get_by_role("status"), box(page, path).input_value()
    enter(page, path, text)
    expect(box(page, path)).to_have_accessible_description(re.compile(message))
    expect(box(page, path)).to_have_value(text)
    expect(status).to_contain_text("last valid")
    expect_figures_of_run(page, MAIN_EXAMPLE, "butterworth-3")
    expect(page.locator("canvas")).to_have_count(5)
    box(page, path).press("Escape")
    expect(box(page, path)).to_have_value(good)
    expect(status).not_to_contain_text("last valid")


@pytest.mark.parametrize("is_the_yield", [False, True])
def test_a_late_answer_never_overwrites_a_newer_one(explore, board, is_the_yield):
    page, held = explore(board), []

    def hold_the_first(route):
        asked = route.request.post_data_json
        if [each["value"] for each in asked["changes"]] == ["1.03 m"] and asked.get(
            "with_yield", False
        ) == is_the_yield:
            held.append((route, route.fetch()))
        else:
            route.continue_()

    page.route("**/preview", hold_the_first)
    enter(page, "cable.length", "1.03 m")
    while not held:
        page.wait_for_timeout(20)
    enter(page, "cable.length", "1.01 m")
    if is_the_yield:  # the nominal figures do not wait for it
        expect_figures_of_run(page, board, "as-built", {"cable.length": 1.01})
    held[0][0].fulfill(response=held[0][1])
    page.wait_for_timeout(300)
    expect_figures_of_run(page, board, "as-built", {"cable.length": 1.01})
    expect(box(page, "cable.length")).to_have_value("1.01 m")


def test_the_page_follows_the_file_and_keeps_the_changes_that_the_file_leaves_alone(explore, board):
    page, text = explore(board), board.read_text()
    enter(page, "cable.length", "1.02 m")
    enter(page, "input inductor.inductance", "5.6 nH")
    expect(box(page, "input inductor.inductance")).to_have_value("5.6 nH")
    board.write_text(text.replace("length: 1 m", "length: 1 furlong"))
    expect(page.get_by_role("alert").filter(has_text="board.yaml:12: length")).to_be_visible()
    expect(page.get_by_role("status")).to_contain_text("last valid")
    board.write_text(text.replace("length: 1 m", "length: 1.05 m"))
    expect(box(page, "cable.length")).to_have_value("1.05 m")
    expect_figures_of_run(page, board, "as-built", {"input inductor.inductance": "5.6 nH"})
    expect(page.get_by_role("status")).not_to_contain_text("last valid")
    expect(page.get_by_text("The file has changed cable.length")).to_be_visible()

    netlist = board.parent / "parts/antenna-filter.cir"
    netlist.write_text(netlist.read_text().replace("6.216", "6.23"))
    expect(box(page, "antenna filter.C2")).to_have_value("6.23 pF")
    board.write_text(f"designs: {{other: {BUTTERWORTH}}}")
    expect_figures_of_run(page, board, "other")


def test_tuning_and_downloads_that_run_to_the_figures_shown(explore, board, cli):
    before, page = {path: path.read_bytes() for path in board.parent.rglob("*.*")}, explore(board)
    vary = dict.fromkeys(["input inductor.inductance", "output inductor.inductance"], "4.7..6.8 nH")
    for number, (path, bounds) in enumerate(vary.items()):
        page.get_by_role("checkbox", name=path).check()
        page.get_by_role("textbox", name="Tune between").nth(number).fill(bounds)
    page.get_by_label("Parts").select_option("E12")
    click(page, "Tune these")
    expect(page.get_by_text("meets every limit")).to_be_visible()
    tuned = gnss_fe.tune(gnss_fe.load_scenario(board), vary, "as-built", series="E12").parameters
    for path, after_h in zip(tuned.path, tuned.after, strict=True):
        expect(box(page, path)).to_have_value(f"{after_h * 1e9:g} nH")
    enter(page, "antenna filter.C2", "6.22 pF")
    expect(box(page, "antenna filter.C2")).to_have_value("6.22 pF")

    saved = download(page, "Download scenario")
    expect_figures_of_run(page, saved, "as-built")
    spread_m = cli("run", saved, "--json").json["designs"][0]["worst_bias_spread_m"]
    assert f"{spread_m:.3f}" != "0.256"
    assert f"{spread_m:.3f} m" in download(page, "Download report").read_text()
    assert f"{spread_m:.3f} m" in pypdf.PdfReader(download(page, "Download PDF")).pages[0].extract_text()
    assert {path: path.read_bytes() for path in board.parent.rglob("*.*")} == before


def test_bad_bounds_are_explained_and_a_change_stops_a_tuning(explore, board):
    page = explore(board)
    page.get_by_role("checkbox", name="cable.length").check()
    page.get_by_role("textbox", name="Tune between").fill("2..1 m")
    click(page, "Tune these")
    expect(page.get_by_text("its bounds are reversed")).to_be_visible()
    page.route("**/tune", lambda _: None)  # it never ends
    click(page, "Tune these")
    expect(page.get_by_role("button", name="Stop tuning")).to_be_visible()
    enter(page, "cable.length", "1.01 m")
    expect(page.get_by_text("The tuning was stopped")).to_be_visible()


def test_the_temperature_becomes_the_only_one_and_the_page_says_so(explore):
    path = SCENARIOS / "saw-temperature.yaml"
    page = explore(path, "narrow-saw")
    expect(page.get_by_role("status")).to_contain_text(re.compile("Judged at -40, .*85 °C"))
    page.get_by_role("slider", name="temperature").press("End")
    expect(page.get_by_role("status")).to_contain_text("Judged at 85 °C only")
    expect_figures_of_run(page, path, "narrow-saw", {"temperature": 85})
    expect(page.get_by_role("status")).to_contain_text(re.compile("The file's -40, .* are left out"))
    expect_figures_of_run(page, download(page, "Download scenario"), "narrow-saw")
    enter(page, "temperature", "25 C")
    expect(page.get_by_role("status")).to_contain_text(re.compile("Judged at -40, .*85 °C"))


def test_hovering_and_keys_read_values_of_all_three_curves_and_plots_zoom(explore):
    page = explore(MAIN_EXAMPLE, "butterworth-3")
    page.get_by_label("Lay over").select_option("elliptic-5")
    enter(page, "stage1.order", "4")
    expect_figures_of_run(page, MAIN_EXAMPLE, "butterworth-3", {"order": 4})
    gain, scenario = page.locator("figure[data-key=gain]"), gnss_fe.load_scenario(MAIN_EXAMPLE)
    at = gain.locator(".u-over").bounding_box()
    page.mouse.move(at["x"] + 0.72 * at["width"], y := at["y"] + at["height"] / 2)
    at_mhz, *gains_db = map(float, re.findall(r"-?\d+\.\d+", gain.locator(".readout").inner_text()))
    curves = [(scenario.with_values("butterworth-3", {"order": 4}), "butterworth-3")]
    curves += [(scenario, "elliptic-5"), (scenario, "butterworth-3")]
    expected = [abs(each.response(name, at_mhz * 1e6)) for each, name in curves]
    assert [10 ** (each / 20) for each in gains_db] == pytest.approx(expected, rel=0.02)

    whole = drawn(page, "gain")
    page.mouse.down()
    page.mouse.move(at["x"] + 0.8 * at["width"], y, steps=4)
    page.mouse.up()
    expect(gain).to_contain_text("zoomed")
    assert drawn(page, "gain") != whole
    gain.dblclick()
    expect(gain).not_to_contain_text("zoomed")

    bias = page.locator("figure[data-key='bias glonass-l1of']")
    bias.press("ArrowRight")
    expect(bias).to_contain_text(re.compile(r"channel \d now -?\d\.\d{3} m"))
    bias.press("+")
    expect(bias).to_contain_text("zoomed")


def test_changes_outlast_a_change_of_design_and_a_reload_and_are_all_saved(explore):
    page, spacing = explore(MAIN_EXAMPLE), {"receiver.spacing": "0.5"}
    enter(page, "stage1.order", "4")
    enter(page, "receiver.spacing", "0.5")
    page.get_by_label("Design").select_option("chebyshev-5-zero")
    enter(page, "stage1.zero1", "1630 MHz")
    expect_figures_of_run(page, MAIN_EXAMPLE, "chebyshev-5-zero", spacing | {"zero1": "1630 MHz"})
    page.reload()
    expect(box(page, "stage1.zero1")).to_have_value("1630 MHz")
    page.get_by_label("Design").select_option("butterworth-3")
    expect_figures_of_run(page, MAIN_EXAMPLE, "butterworth-3", spacing | {"order": 4})
    saved = download(page, "Download scenario")
    expect_figures_of_run(page, saved, "butterworth-3")
    assert "zeros: [1630 MHz]" in saved.read_text()


def test_ctrl_z_in_a_box_takes_back_the_value_that_was_entered(explore):
    page = explore(MAIN_EXAMPLE)
    enter(page, "stage1.order", "4")
    expect_figures_of_run(page, MAIN_EXAMPLE, "butterworth-3", {"order": 4})
    page.keyboard.press("Control+z")
    expect(box(page, "stage1.order")).to_have_value("3")
    expect_figures_of_run(page, MAIN_EXAMPLE, "butterworth-3")


def test_a_pair_starts_on_the_rover(explore):
    page = explore(SCENARIOS / "base-and-rover.yaml")
    expect(page.get_by_role("status")).to_contain_text("Differential spread:")
    expect(page.locator("figure[data-key='differential glonass-l1of']")).to_be_visible()


@pytest.mark.parametrize("width", [1440, 800, 380])
def test_nothing_is_cut_off_in_a_narrow_window(explore, board, width):
    page = explore(board)
    page.set_viewport_size({"width": width, "height": 800})
    overflow = "[...document.querySelectorAll('html, main, section')].map(it => it.scrollWidth - it.clientWidth)"
    assert max(page.evaluate(overflow)) <= 0
    expect(page.get_by_role("status")).to_be_in_viewport()


def test_users_names_stay_text(explore, write):
    name = '<img src=x onerror="document.title=1"> & <b>Фильтр'
    stages = [{"name": name, "type": "delay", "delay": "5 ns"}, {"type": "gain", "gain": "9 dB", "input_p1db": "0 dBm"}]
    source = {"name": name, "center": "1700 MHz", "power": "-40 dBm"}
    page = explore(write(json.dumps({"name": name, "interference": [source], "designs": {name: stages}})))
    expect(page.get_by_role("heading")).to_have_text(name)
    enter(page, f"{name}.delay", "<i>")
    expect(box(page, f"{name}.delay")).to_have_accessible_description(re.compile("'<i>' is not a number"))
    expect(page.locator("img")).to_have_count(0)


def test_a_page_whose_server_has_ended_says_so(explore, write):
    page = explore(write(f"{ON_L1}\ndesigns: {{it: {BUTTERWORTH}}}"))
    page.route("**/file", lambda route: route.abort())
    expect(page.get_by_text("no longer answers")).to_be_visible()
