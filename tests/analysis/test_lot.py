"""A lot, against its synthetic files run one by one."""

import csv
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from rough_files import ceramic, saw
from scipy import stats
from support import column, touchstone

import gnss_fe
from gnss_fe.report.wording.sentences import say_each

CHANNELS = np.arange(-7, 7)
LOT = {"type": "measured", "lot": "units/*.s2p"}
CABLE = {"type": "line", "delay": "15 ns", "impedance": "70 ohm"}
COIL = {"type": "shunt", "inductance": "30 nH"}
HEAT = {"temperatures": ["-40 C", "25 C", "85 C"]}


def unit(n, shift=0.0, step_hz=0.5e6, noise_deg=0.01, **options):
    scale = 1 + 3e-4 * np.sin(2.4 * n) + shift
    return saw(step_hz, noise_deg, scale, n, **{"edges_ghz": (1.555, 1.622)} | options)


def save(network, name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    s = network.s
    Path(name).write_text(touchstone(network.f, s[:, 1, 0], s[:, 0, 0], s[:, 1, 1]))


def write_lot(count=6, name="units/u{}.s2p", **options):
    for n in range(1, count + 1):
        save(unit(n, **options), name.format(n))
    return [name.format(n) for n in range(1, count + 1)]


def scenario(chain=LOT, **keys):
    return gnss_fe.make_scenario({"signals": ["glonass-l1of"], "designs": {"it": chain}} | keys)


def analysed(chain=LOT, **keys):
    return gnss_fe.analyze(scenario(chain, **keys)).to_dict()["designs"][0]


def one_by_one(files, chain=lambda stage: stage, **keys):
    return [analysed(chain({"type": "measured", "file": file}), **keys) for file in files]


def refused(chain=LOT, **keys):
    with pytest.raises(gnss_fe.InputError) as caught:
        analysed(chain, **keys)
    return str(caught.value)


def biases_m(designs):
    return np.array([column(design, "code_bias_m") for design in designs])


def median_table_m(bias_m):
    means_m = bias_m.mean(axis=1, keepdims=True)
    return np.median(bias_m - means_m, axis=0) + np.median(means_m)


def check_remedies(lot, room_m, heated_m):
    """`heated_m` is (temperatures, units, channels)."""
    table_m = median_table_m(room_m)
    slope_m = np.polyfit(CHANNELS, table_m, 1)[0] * CHANNELS
    left_m = [np.sort(np.ptp(heated_m - each, axis=2).max(axis=0)) for each in (0, slope_m, table_m, room_m)]
    expected_m = [each[int(np.ceil(0.95 * len(room_m))) - 1] for each in left_m]
    assert [row["residual_spread_95_m"] for row in lot["remedies"]] == pytest.approx(expected_m, abs=1e-3)


def field(lot, name):
    return [row[name] for row in lot["units"]]


def test_a_lot_is_its_files_one_by_one():
    files = write_lot(40)
    save(unit(8, shift=-4e-3), files[7])  # too far for a table to be centred on
    limits = {"inter_channel_bias": "1.13 m"}
    lot, singles = analysed(limits=limits), one_by_one(files, limits=limits)
    passed = [each["meets_limits"] for each in singles]
    assert 5 < sum(passed) < 35
    assert field(lot, "file") == [Path(file).name for file in files]
    assert field(lot, "meets_limits") == passed
    assert field(lot, "bias_spread_m") == pytest.approx(np.ptp(biases_m(singles), axis=1), abs=1e-3)
    interval = stats.binomtest(sum(passed), 40).proportion_ci(method="wilson")
    assert (lot["monte_carlo"]["trials"], lot["monte_carlo"]["yield"]) == (40, np.mean(passed))
    assert lot["monte_carlo"]["yield_interval_95"] == pytest.approx(list(interval), abs=1e-6)
    check_remedies(lot, biases_m(singles), biases_m(singles)[None])
    assert lot["outliers"] == ["u8.s2p"]
    assert np.abs(biases_m(singles) - biases_m([lot])).max(axis=1).min() < 1e-9  # the nominal part is a real unit


@pytest.mark.parametrize(
    "chain", [lambda stage: stage, lambda stage: [CABLE, stage, COIL]], ids=["alone", "in-a-chain"]
)
def test_correct_writes_the_lots_table_and_each_units_own(chain, monkeypatch):
    files = write_lot(step_hz=0.1e6, noise_deg=0.1)
    expected_m = biases_m(one_by_one(files, chain))
    correction = gnss_fe.correct(scenario(chain(LOT), limits={"inter_channel_bias": "1 m"}), max_sections=1, taps=15)
    correction.write("out/[1]", ["json"])
    with Path("out/[1]/calibration-units.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["unit"] for row in rows[::14]] == [Path(file).name for file in files]
    assert [float(row["code_bias_m"]) for row in rows] == pytest.approx(expected_m.ravel(), abs=1e-3)
    assert correction.unit_calibrations.code_bias_m.to_numpy() == pytest.approx(expected_m.ravel(), abs=1e-3)
    assert correction.calibration.code_bias_m.to_numpy() == pytest.approx(median_table_m(expected_m), abs=1e-3)
    monkeypatch.chdir("out/[1]")
    again = gnss_fe.analyze(gnss_fe.load_scenario("corrected.yaml")).to_dict()
    assert [each["units"] for each in again["designs"]] == [each["units"] for each in correction.to_dict()["designs"]]


def test_other_stages_tolerances_enter_the_yield_but_no_units_own_figures():
    write_lot(12)
    chain = [LOT, {"type": "allpass", "sections": [{"center": "1590 MHz", "q": 40}]}]
    loose = [LOT, chain[1] | {"center_tolerance": "1 %"}]
    nominal, drawn = analysed(chain), analysed(loose)
    assert drawn["units"] == nominal["units"]
    assert drawn["remedies"][2]["residual_spread_95_m"] > nominal["remedies"][2]["residual_spread_95_m"] + 0.1
    assert "count twice" in refused(LOT | {"center_tolerance": "0.1 %"})


def test_a_drifting_lot():
    files, drift = write_lot(), {"drift": "-30 ppm/K"}
    keys = {"tolerance": HEAT, "limits": {"inter_channel_bias": "1.3 m"}}
    lot, singles = analysed(LOT | drift, **keys), one_by_one(files, lambda stage: stage | drift, **keys)
    assert field(lot, "meets_limits") == [each["meets_limits"] for each in singles]
    worst_m = max(each["worst_bias_spread_m"] for each in singles)
    assert lot["remedies"][0]["residual_spread_95_m"] == pytest.approx(worst_m, abs=1e-3)


def test_a_lot_at_each_temperature():
    room, hot = write_lot(name="t/sn{}_25C.s2p"), write_lot(name="t/sn{:03}_85C.s2p", shift=-1e-3)
    stage = {"type": "measured", "lot": {"25 C": "t/*_25C.s2p", "85 C": "t/*_85C.s2p"}}
    room_m, hot_m = biases_m(one_by_one(room)), biases_m(one_by_one(hot))
    check_remedies(analysed(stage), room_m, np.array([room_m, hot_m]))
    gnss_fe.analyze(scenario(stage)).write("out", ["json"])
    assert gnss_fe.load_scenario("out/report-scenario.yaml").design_names == ["it"]

    assert "would be one unit" in refused(stage | {"lot": {"25 C": room, "85 C": hot[::-1]}})
    assert "temperature twice" in refused(stage | {"lot": {"25 C": room, "25.0 C": hot}})
    assert "no file for -40 C" in refused(stage, tolerance=HEAT)
    for move in (lambda: Path(hot[2]).rename("t/sn009_85C.s2p"), Path("t/sn009_85C.s2p").unlink):
        move()
        assert "sn3_25C.s2p has no file of the same unit at 85 C" in refused(stage)


def test_each_unit_is_held_to_the_mask_at_its_own_spur():
    files, spurred = write_lot(step_hz=0.2e6, span_hz=(1540e6, 1740e6)), unit(3, 0, 0.2e6, span_hz=(1540e6, 1740e6))
    spurred.s[:, 1, 0] += 0.05 / (1 + ((spurred.f - 1700.4e6) / 0.15e6) ** 2)
    save(spurred, files[2])
    limits = {"inter_channel_bias": "9 m", "rejection": [{"from": "1660 MHz", "to": "1735 MHz", "at_least": "35 dB"}]}
    passed = [each["meets_limits"] for each in one_by_one(files, limits=limits)]
    assert field(analysed(limits=limits), "meets_limits") == passed == [True, True, False, True, True, True]
    save(unit(3), files[2])
    assert "u3.s2p spans 1540–1640 MHz, and does not cover the rejection range" in refused(limits=limits)


@pytest.mark.parametrize(("limit", "suffix"), [("delay_asymmetry", ""), ("noise_figure", " dB")])
def test_each_unit_has_its_own_asymmetry_and_noise_figure(limit, suffix):
    files = write_lot()
    for n, file in enumerate(files):
        network = unit(n)
        network.s[:, 1, 0] *= 10 * np.exp(-1j * (n + 2) * ((network.f - 1590e6) / 100e6) ** 2)
        save(network, file)
        Path(file).write_text(Path(file).read_text() + "".join(f"{f}e6 {1 + n / 9} 0 0 0.1\n" for f in (1540, 1640)))
    singles = one_by_one(files, limits={limit: f"0.5{suffix}"})
    values = np.abs([check["value"] for each in singles for check in each["checks"] if check["limit"] == limit])
    lot = analysed(limits={"inter_channel_bias": "9 m", limit: f"{np.median(values)}{suffix}"})
    assert field(lot, "meets_limits") == list(values < np.median(values))


def test_a_bad_file_is_named():
    files = write_lot()
    Path(files[3]).write_text(Path(files[3]).read_text().replace("1541000000", "154l000000"))
    assert "1 of its 6 files cannot be read" in refused()
    assert "u4.s2p:4:" in refused()
    save(unit(4, span_hz=(1540e6, 1600e6)), files[3])
    assert "u4.s2p spans 1540–1600 MHz, and does not cover glonass-l1of" in refused()
    Path(files[3]).write_text(touchstone(unit(4).f, unit(4).s[:, 1, 0], ohm=75))
    assert "75 Ω in units/u4.s2p" in refused().replace(os.sep, "/")


def test_a_dead_unit_counts_against_the_yield_and_keeps_its_rows():
    files, dead = write_lot(), unit(2)
    dead.s[:, 1, 0] = 1e-4 * np.exp(1j * np.random.default_rng(1).uniform(0, 7, len(dead.f)))
    save(dead, files[1])
    lot = analysed(limits={"inter_channel_bias": "9 m"})
    assert (lot["outliers"], lot["units"][1]["outlier"]) == (["u2.s2p"], "a blocked signal")
    assert lot["monte_carlo"]["yield"] == 5 / 6
    assert lot["remedy_note"].endswith("With the outliers screened out, no calibration is needed.")
    correction = gnss_fe.correct(scenario(), max_sections=1, taps=15)
    correction.write("out", ["json", "html"])
    table = correction.unit_calibrations
    assert list(table.unit[table.code_bias_m.isna()]) == ["u2.s2p"] * 14


@pytest.mark.parametrize(
    ("lot", "words"),
    [
        ("nowhere/*.s2p", "no data file matches"),
        ("units/u1.s2p", "use 'file'"),
        ("units/**.s2p", "must be alone"),
        (["units/u1.s2p", "units/u9.s2p"], "u9.s2p"),
        ([], "lot: has too few items"),
        ({"85 C": "units"}, "no file for 25 C"),
        (unit(1), "use 'file'"),
    ],
)
def test_a_mistaken_lot_is_refused(lot, words):
    write_lot(2)
    assert words in refused({"type": "measured", "lot": lot})


def test_a_folder_of_mixed_formats_grids_and_other_files(write):
    files, table = write_lot(3), unit(4, step_hz=0.31e6)
    rows = (f"{f},{s.real},{s.imag}\n" for f, s in zip(table.f, table.s[:, 1, 0], strict=True))
    files.append(write("Frequency (Hz),S21 real,S21 imaginary\n" + "".join(rows), "units/u4.csv"))
    save(unit(5, step_hz=0.1e6, span_hz=(1500e6, 1700e6)), "units/U5.S2P")
    for name in ("README.txt", "setup.png", ".DS_Store", "s.yaml"):
        write("Synthetic units", f"units/{name}")
    stage = {"type": "measured", "lot": "units"}
    lot, expected_m = analysed(stage), np.ptp(biases_m(one_by_one([*files, "units/U5.S2P"])), axis=1)
    assert field(lot, "bias_spread_m") == pytest.approx(expected_m, abs=1e-3)
    assert "The lot leaves out files that are not traces: README.txt, s.yaml, setup.png." in lot["notes"]
    assert field(analysed(), "file") == ["u1.s2p", "u2.s2p", "u3.s2p", "U5.S2P"]
    assert any("only a transmission in u4.csv" in each for each in analysed([CABLE, stage])["warnings"])
    shutil.copy("units/u1.s2p", "units/u6.s2p")
    assert any("u6.s2p (of u1.s2p)" in each for each in analysed()["notes"])


def test_a_doubt_that_many_files_share_is_one_line():
    write_lot(12, noise_deg=0.3), write_lot(12, "hot/u{}.s2p", noise_deg=0.3)
    save(unit(5, noise_deg=1), "hot/u5.s2p")
    (line,) = analysed({"type": "measured", "lot": {"25 C": "units", "85 C": "hot"}})["warnings"]
    assert "24 of the lot's 24 files" in line
    assert "The worst, hot/u5.s2p" in line
    write_lot(12, step_hz=10e6)
    (line,) = analysed()["warnings"]
    assert "u6.s2p and 6 more" in line


def test_a_lot_in_memory_is_the_same_and_can_be_repeated():
    write_lot()
    given = [unit(n) for n in range(1, 6)] + [(unit(6).f, unit(6).s[:, 1, 0])]
    result = gnss_fe.analyze(scenario({"type": "measured", "lot": given}))
    lot = result.to_dict()["designs"][0]
    assert field(lot, "bias_spread_m") == pytest.approx(field(analysed(), "bias_spread_m"), abs=1e-6)
    result.write("out", ["json"])
    again = gnss_fe.analyze(gnss_fe.load_scenario("out/report-scenario.yaml"))
    assert again.to_dict()["designs"][0]["units"] == lot["units"]


def test_a_lot_is_swept_and_exported_and_never_overwritten(monkeypatch):
    files, limits = write_lot(), {"inter_channel_bias": "1.15 m", "yield": "1 %"}
    lot = scenario(LOT | {"drift": "-30 ppm/K"}, limits=limits)
    monkeypatch.setattr(gnss_fe.analysis.workers.Workers, "_pays", lambda self, *_: self.count > 1)
    one, two = (gnss_fe.sweep(lot, {"temperature": ["25 C"]}, workers=count).to_dict() for count in (1, 2))
    assert one == two
    assert one["points"][0]["yield_over_temperature"] == analysed(limits=limits)["monte_carlo"]["yield"]
    assert gnss_fe.analyze(lot, workers=2).to_dict() == gnss_fe.analyze(lot).to_dict()
    typical = one_by_one([gnss_fe.export(lot, "typical.s2p")])
    assert biases_m(typical) == pytest.approx(biases_m([analysed()]), abs=5e-3)
    with pytest.raises(gnss_fe.InputError, match="is one of the inputs"):
        gnss_fe.export(lot, files[4])


def test_the_summary_and_the_report_name_the_outlier_and_progress_is_told(write, cli):
    save(unit(8, shift=-4e-3), write_lot(12)[7])
    write("signals: [glonass-l1of]\ndesigns: {it: {type: measured, lot: units/*.s2p}}")
    printed = " ".join(cli("run", "s.yaml", "--format", "html", "--out", "out").out.split())
    assert "0 of its 12 measured units" in printed
    assert "Outliers: u8.s2p" in printed
    assert "Bias minus the lot" in Path("out/report.html").read_text(encoding="utf-8")
    steps = []
    gnss_fe.load_scenario("s.yaml", progress=lambda *step: steps.append(step))
    assert steps == [("Reading the lot", n, 12) for n in range(1, 13)]


def test_compare_points_to_a_lot_only_for_like_parts(cli):
    files = write_lot(20, noise_deg=0.1)
    save(unit(8, shift=-2.5e-3), files[7])
    warnings = say_each(gnss_fe.load_scenario(*files).warnings)
    assert warnings[-1].startswith("These 20 files look like units of one part")
    assert '{type: measured, lot: "units/*.s2p"}' in warnings[-1]
    assert max(map(len, warnings)) < 250
    for n, high_ghz in enumerate((1.611, 1.616, 1.622, 1.628, 1.634)):
        save(unit(n, edges_ghz=(1.555, high_ghz)), files[n])
    save(ceramic(1e6, 0.01), files[5])
    assert not any("lot" in each for each in say_each(gnss_fe.load_scenario(*files[:6]).warnings))
    assert 'lot: "many/*.s2p"' in cli("compare", *(f"many/{n}.s2p" for n in range(201)), status=2).err
