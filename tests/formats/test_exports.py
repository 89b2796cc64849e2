"""One known filter, in the layouts of real tools and in random ones: its bias, a doubt or a refusal. All synthetic."""

# ruff: noqa: E501  (a layout to a line)

import contextlib
import csv
import re

import numpy as np
import openpyxl
import pytest
import yaml
from hypothesis import HealthCheck, given, settings, strategies as st
from support import delay_by_difference_s, outside_data, scipy_bandpass, touchstone

import gnss_fe

HZ = np.arange(1530e6, 1651e6, 1e6)
GAIN = scipy_bandpass(HZ, edges_hz=(1565e6, 1615e6)) * 0.8
OTHER_GAIN = scipy_bandpass(HZ, edges_hz=(1561e6, 1611e6)) * 0.8
REFLECTION = np.sqrt(1 - 1.2 * np.abs(GAIN) ** 2) * np.exp(-2j * np.pi * HZ * 6e-9)
DELAY_NS = 1e9 * delay_by_difference_s(lambda hz: scipy_bandpass(hz, edges_hz=(1565e6, 1615e6)), HZ)


def db(gain):
    return 20 * np.log10(np.abs(gain))


def rows(pattern, gain=GAIN, frequency_hz=HZ):
    return "".join(
        pattern.format(
            n=n, hz=hz, mhz=hz / 1e6, ghz=hz / 1e9, db=db(z), loss=-db(z), mag=abs(z), deg=np.angle(z, deg=True),
            rad=np.angle(z), re=z.real, im=z.imag, ns=DELAY_NS[n % len(HZ)], s11=REFLECTION[n % len(HZ)],
            s11_db=db(REFLECTION[n % len(HZ)]), s11_deg=np.angle(REFLECTION[n % len(HZ)], deg=True),
        ) + "\n"
        for n, (hz, z) in enumerate(zip(frequency_hz, gain, strict=True))
    )  # fmt: skip


def read(path, **keys):
    keys = {"signals": ["glonass-l1of"], "designs": {"it": {"type": "measured", "file": str(path), **keys}}}
    return gnss_fe.analyze(gnss_fe.make_scenario(keys)).to_dict()["designs"][0]


def of_gain(gain, frequency_hz=HZ):
    stage = {"type": "measured", "data": (frequency_hz, gain)}
    return gnss_fe.analyze(gnss_fe.make_scenario({"signals": ["glonass-l1of"], "designs": {"it": stage}})).designs


TRUE_M, TRUE_DB = of_gain(GAIN)[["worst_bias_spread_m", "insertion_loss_db"]].iloc[0]


def assert_is_right(design, loss_db=TRUE_DB):
    assert (design["worst_bias_spread_m"], design["insertion_loss_db"]) == pytest.approx((TRUE_M, loss_db), abs=2e-3)


def pasted(message):
    """The keys that a message says to give."""
    return {
        key: value
        for text in re.findall(r"'((?:columns|units): \{[^.']*\})'", message)
        for key, value in yaml.safe_load(text).items()
    }


def cst(name, columns, pattern, gain=GAIN, length=1):
    header = "\t".join(f'"{name} [{each}]"' for each in columns)
    return f'#Parameters = {{l={length}}}\n#"Frequency / GHz"\t{header}\n#------\n' + rows(pattern, gain)


def fieldfox(name, unit, pattern):
    return f"! DATA Freq,{name}\n! FREQ UNIT Hz\n! DATA UNIT {unit}\nBEGIN\n{rows(pattern)}END\n"


PARTS = ("Real", "Imaginary")
CST_S21, CST_S11 = cst("S2,1", PARTS, "{ghz}\t{re}\t{im}"), cst("S1,1", PARTS, "{ghz}\t{s11.real}\t{s11.imag}")
POLAR = "{hz:.14e}\t({db:.14e}dB,{deg:.14e}°)"
NGSPICE_PAGE = "Index   frequency       v(out)\n" + "-" * 60 + "\n"
NGSPICE_ROWS = rows("{n}\t{hz:e}\t{re:e},\t{im:e}\t").splitlines(keepends=True)
READ = {
    "cst, s21 first": CST_S21 + CST_S11,
    "cst, s11 first": CST_S11 + CST_S21,
    "cst, magnitude then phase": cst("S2,1", ["Magnitude / dB"], "{ghz}\t{db}") + cst("S2,1", ["Phase / deg"], "{ghz}\t{deg}"),
    "fieldfox, stacked": fieldfox("S11", "dB", "{hz},{s11_db}") + fieldfox("S21", "dB", "{hz},{db}") + fieldfox("S21", "Degrees", "{hz},{deg}"),
    "awr, named noise": "Frequency (MHz)\tDB(|S(2,1)|) : Low_noise\tAng(S(2,1)) (Deg) : Low_noise\n" + rows("{mhz}\t{db}\t{deg}"),
    "awr, named plus25": "Frequency (MHz)\tDB(|S(2,1)|) : P_Plus25\tGD(2,1) (ns) : P_Plus25\n" + rows("{mhz}\t{db}\t{ns}"),
    "tabs above commas": "Freq(MHz)  \t  Gain(dB)  \t  Phase(deg)\n" + rows("{mhz}, {db}, {deg}"),
    "librevna": "Frequency,S21_Magnitude,S21_Phase,\n" + rows("{hz:.0f},{db},{deg},"),
    "librevna, parts": "Frequency,S11_Real,S11_Imag,S21_Real,S21_Imag\n" + rows("{hz:.0f},{s11.real},{s11.imag},{re},{im}"),
    "qucs": '"frequency";"r S[2,1]";"i S[2,1]"\n' + rows("{hz:g};{re};{im}"),
    "a digitiser": "Insertion loss (dB),,Group delay (ns),\nX,Y,X,Y\n" + rows("{mhz},{loss},{mhz},{ns}"),
    "ltspice, polar": ("Freq.\tV(out)\n" + rows(POLAR)).encode("latin-1"),
    "ltspice, utf-16": ("Freq.\tV(in)\tV(out)\n" + rows("{hz:.14e}\t(0e+00dB,0e+00°)\t({db:.14e}dB,{deg:.14e}°)")).encode("utf-16-le"),
    "ltspice, cartesian": "Freq.\tV(out)\n" + rows("{hz:.14e}\t{re:.14e},{im:.14e}"),
    "ngspice, named": " frequency  vdb(out)  frequency  vp(out)\n" + rows(" {hz:e} {db:e}  {hz:e} {rad:e}"),
    "ngspice, complex": " frequency  v(out)  v(out)\n" + rows(" {hz:e} {re:e} {im:e}"),
    "ngspice, printed": NGSPICE_PAGE + "".join(NGSPICE_ROWS[:55]) + "\f\n" + NGSPICE_PAGE + "".join(NGSPICE_ROWS[55:]),
    "ads, units in cells": "freq\tdB(S(2,1))\tphase(S(2,1))\n" + rows("{ghz:.3f} GHz\t{db:.4f}\t{deg:.4f}"),
    "ads, spaces": "freq  dB(S(2,1))  delay(2,1)\n" + rows("{ghz:.3f} GHz  {db:.4f}  {ns:.5f} nsec"),
    "ads, polar cells": "freq\tmag(S(1,1))\tS(2,1)\n" + rows("{ghz:.3f} GHz\t0.1\t{mag:.7f} / {deg:.4f}"),
    "complex cells": "Freq (MHz),S21\n" + rows("{mhz},{re:.8f}{im:+.8f}j"),
    "hfss, terminals": '"Freq [GHz]","dB(St(P2_T1,P1_T1)) []","ang_deg(St(P2_T1,P1_T1)) [deg]"\n' + rows("{ghz},{db},{deg}"),
    "an index first": "No.,Freq (MHz),S21 (dB),S21 (deg)\n" + rows("{n},{mhz},{db},{deg}"),
    "a comment within": "Freq (MHz),S21 (dB),S21 (deg)\n" + rows("{mhz},{db},{deg}").replace("1600.0,", "# range changed\n1600.0,"),
    "a one-port": "!S1P File: Measurement: S21:\n# Hz S RI R 50\n" + rows("{hz} {re} {im}"),
    "citi": "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 121\nDATA S[2,1] RI\nVAR_LIST_BEGIN\n" + rows("{hz}") + "VAR_LIST_END\nBEGIN\n" + rows("{re},{im}") + "END\n",
    "mdif": "BEGIN ACDATA\n# GHz S RI R 50\n% F n11x n11y n21x n21y n12x n12y n22x n22y\n" + rows("{ghz} 0 0 {re} {im} {re} {im} 0 0") + "END\n",
    "a qucs dataset": "<Qucs Dataset 0.0.19>\n<indep frequency 121>\n" + rows("  {hz:+e}") + "</indep>\n<dep S[2,1] frequency>\n" + re.sub(r"([-+])(\S+)j", r"\1j\2", rows("  {re:+e} {im:+e}j")).replace(" +j", "+j").replace(" -j", "-j") + "</dep>\n",
}  # fmt: skip


@pytest.mark.parametrize("case", READ)
def test_a_tools_export_is_read_under_any_name(write, case):
    result = gnss_fe.analyze(gnss_fe.load_scenario(write(READ[case], "export.out")))
    assert result.designs.worst_bias_spread_m[0] == pytest.approx(TRUE_M, abs=2e-3)
    assert result.channels.gain_db[7] == pytest.approx(db(GAIN[72]), abs=1e-3)
    assert not result.designs.doubtful[0]
    assert str(result).count("export.out was read as follows: ") == 1


def test_a_workbook_with_a_sheet_for_each_trace():
    book = openpyxl.Workbook()
    for title, values in (
        ("S11 (dB)", db(REFLECTION)),
        ("S21 (dB)", db(GAIN)),
        ("S21 (deg)", np.angle(GAIN, deg=True)),
    ):
        sheet = book.create_sheet(title)
        for row in [["Filter 7"], [], ["Freq (MHz)", title], *zip(HZ / 1e6, values, strict=True)]:
            sheet.append(row)
    book.save("p.xlsx")
    assert_is_right(read("p.xlsx"))


def test_fieldfox_files_in_a_pair_and_named_columns_among_stacked_traces(write):
    write(fieldfox("S21", "Degrees", "{hz},{deg}"), "phase.csv")
    write(fieldfox("S11", "dB", "{hz},{s11_db}") + fieldfox("S21", "dB", "{hz},{db}"), "both.csv")
    assert_is_right(read("both.csv", phase_file="phase.csv"))
    assert_is_right(read("both.csv", phase_file="phase.csv", columns={"frequency": 1, "magnitude": 2, "phase": 2}))


def test_an_amplifiers_bars_over_decibels_and_over_a_ratio(write):
    for pattern in ("{mhz},{db},{deg}", "{mhz},{mag},{deg}"):
        found = read(write("Frequency (MHz),|S21|,Phase (deg)\n" + rows(pattern, 20 * GAIN), "p.csv"))
        assert_is_right(found, loss_db=0)
        assert found["channels"][7]["gain_db"] == pytest.approx(db(20 * GAIN[72]))


RUNS = {
    "cst": cst("S2,1", PARTS, "{ghz}\t{re}\t{im}", OTHER_GAIN, 1) + cst("S2,1", PARTS, "{ghz}\t{re}\t{im}", GAIN, 2),
    "ltspice": "Freq.\tV(out)\nStep Information: L=1  (Step: 1/2)\n" + rows(POLAR, OTHER_GAIN) + "Step Information: L=2  (Step: 2/2)\n" + rows(POLAR),
    "a column": '"l [mm]","Freq [GHz]","dB(S(2,1)) []","ang_deg(S(2,1)) [deg]"\n' + rows("1,{ghz},{db},{deg}", OTHER_GAIN) + rows("2,{ghz},{db},{deg}"),
    "interleaved": "Freq (GHz),l,S21 (dB),S21 (deg)\n" + "".join(sorted((rows("{ghz:.3f},1,{db},{deg}", OTHER_GAIN) + rows("{ghz:.3f},2,{db},{deg}")).splitlines(keepends=True))),
    "side by side": "Freq [GHz]," + ",".join(f'"{each} - l=\'{n}\'"' for n in (1, 2) for each in ("dB(S(2,1)) []", "ang_deg(S(2,1)) [deg]")) + "\n" + "".join(a.strip() + b for a, b in zip(rows("{ghz},{db},{deg}", OTHER_GAIN).splitlines(), rows(",{db},{deg}").splitlines(keepends=True), strict=True)),
    "unlabelled": "Freq (GHz),S21 (dB),S21 (deg)\n" + rows("{ghz},{db},{deg}", 0.8 * scipy_bandpass(HZ + 3e5, edges_hz=(1561e6, 1611e6)), HZ + 3e5) + rows("{ghz},{db},{deg}"),
    "touchstone": touchstone(HZ, OTHER_GAIN) + touchstone(HZ, GAIN),
}  # fmt: skip


@pytest.mark.parametrize("case", RUNS)
def test_the_runs_of_a_parameter_sweep_are_never_averaged(write, case):
    path = write(RUNS[case], "p.txt")
    with pytest.raises(gnss_fe.InputError, match=r"holds 2 runs.*'run: 1' to 'run: 2'"):
        read(path)
    assert_is_right(read(path, run=2))
    spreads_m = gnss_fe.analyze(gnss_fe.load_scenario(path)).designs.worst_bias_spread_m
    assert list(spreads_m) == pytest.approx([of_gain(OTHER_GAIN).worst_bias_spread_m[0], TRUE_M], abs=0.01)


def test_a_run_is_chosen_by_its_parameters_too(write):
    assert_is_right(read(write(RUNS["cst"], "p.txt"), run="L = 2"))


@pytest.mark.parametrize("step_hz", [1.5e6, 0.7e6, 0.25e6])
@pytest.mark.parametrize("head", ["# GHz S RI R 50\n", "Freq (GHz),S21 re,S21 im\n", "Freq (GHz),S21 dB,S21 deg\n"])
def test_rounded_frequencies_go_back_on_their_grid(write, step_hz, head):
    frequency_hz = np.arange(1530e6, 1650e6, step_hz)
    pattern = (
        "{ghz:.3f} 0 0 {re} {im} {re} {im} 0 0"
        if "#" in head
        else "{ghz:.3f},{re},{im}"
        if "im" in head
        else "{ghz:.3f},{db},{deg}"
    )
    found = read(
        write(
            head + rows(pattern, 0.8 * scipy_bandpass(frequency_hz, edges_hz=(1565e6, 1615e6)), frequency_hz), "p.txt"
        )
    )
    assert found["worst_bias_spread_m"] == pytest.approx(TRUE_M, abs=0.01)
    assert "rounded to 1 MHz" in found["notes"][0]


def test_rounded_frequencies_on_no_even_grid_are_a_doubt_and_true_uneven_ones_are_not(write):
    for frequency_hz, doubtful in (
        (np.r_[1530e6:1580e6:2.3e6, 1580e6:1650e6:1.4e6], True),
        (np.round(np.r_[1530e6:1650e6:1.5e6], -6), False),
    ):
        gain = scipy_bandpass(frequency_hz)
        found = read(
            write("# GHz S RI R 50\n" + rows("{ghz:.3f} 0 0 {re} {im} {re} {im} 0 0", gain, frequency_hz), "p.s2p")
        )
        assert (
            any("rounded to 1 MHz" in text for text in found["warnings"] + found["notes"])
            == found["doubtful"]
            == doubtful
        )


NGSPICE = rows(" {hz:e} {db:e}  {hz:e} {rad:e}")
AS_POLAR = {
    "columns": {"frequency": 1, "magnitude": 2, "phase": 3},
    "units": {"frequency": "Hz", "magnitude": "dB", "phase": "deg"},
}


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (NGSPICE, {}, "not stated"),
        (NGSPICE, AS_POLAR, "column 3 is the frequency"),
        (READ["qucs"], AS_POLAR, "the real part, by its header"),
        (rows("{ghz} {s11_db} {s11_deg} {db} {deg}"), {}, "not stated"),
        (rows("{mhz};{loss};{ns}"), {}, "not stated"),
        ("Frequency,S21 dB,S21 deg\n" + rows("{mhz},{db},{deg}"), {}, "unit of the frequency"),
        ("f,a,b\n" + rows("{hz},{db},{rad}"), AS_POLAR, "wraps by a turn in rad"),
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_result(write, text, keys, cause):
    with pytest.raises(gnss_fe.InputError, match=cause) as caught:
        read(write(text, "p.txt"), **keys)
    advice = pasted(str(caught.value))
    assert_is_right(
        read("p.txt", **(advice if "columns" in advice else keys | {"units": keys.get("units", {}) | advice["units"]}))
    )


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("Frequency (MHz),Insertion Loss (dB),Return Loss (dB),Phase (deg)\n" + rows("{mhz},{loss},{s11_db},{s11_deg}"), {}, "column of a reflection"),
        ("Frequency (MHz),S21 (dB),S21 (deg)\n" + rows("{mhz},{db},{s11_deg}"), {}, "stays flat"),
        ("Frequency (MHz),S21 (dB),S21 (deg)\n" + rows("{mhz},{loss},{deg}"), {}, "bends the opposite way|flat|far"),
        (rows("{hz},{re},{im}"), AS_POLAR, "fit a filter better with 'columns: {frequency: 1, real: 2"),
        (touchstone(HZ, GAIN * np.exp(2j * np.pi * HZ * 20e-9)), {}, "electrical delay"),
    ],
)  # fmt: skip
def test_a_misleading_file_is_in_doubt(write, text, keys, cause):
    found = read(write(text, "p.txt"), **keys)
    assert found["doubtful"]
    assert any(re.search(cause, warning) for warning in found["warnings"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"Freq [GHz]","dB(S(2,1)) []","GroupDelay(1,1) [ns]"\n' + rows("{ghz},{db},6"), "no phase or group delay"),
        ("Freq (GHz),Z(2,1) real,Z(2,1) imag\n" + rows("{ghz},{re},{im}"), "not stated"),
        ("Freq (GHz)\tDB(|S(2,1)|) : A\tAng(S(2,1)) (Deg) : B\n" + rows("{ghz}\t{db}\t{deg}"), "no phase for 'A'"),
        ("Title: x\nPlotname: AC Analysis\nFlags: complex\nNo. Variables: 2\n", "does not list as many variables"),
        ("<!DOCTYPE html>\n<html>a: b</html>", "a web page"),
        ("     3.04           N: GNSS NAV DATA    M: MIXED            RINEX VERSION / TYPE\n", "a RINEX file"),
        ("radix=10;\ncoefdata=1,2,1;", "Xilinx"),
        ("Dear all,\nplease find it attached", "neither a scenario nor a trace"),
    ],
)
def test_what_is_not_a_transmission_is_named_and_never_parsed_as_yaml(write, text, cause):
    with pytest.raises(gnss_fe.InputError, match=cause):
        gnss_fe.load_scenario(write(text, "p.out"))


def test_a_scenario_is_told_by_its_content_too(write):
    assert gnss_fe.load_scenario(write("designs: {it: {type: gain, gain: 1 dB}}", "s.txt")).design_names == ["it"]


# Each column's pattern, and the labels that it may get: true ones, ones that say too little, and false ones.
LEVELS = [
    ("{db}", ["S21 (dB)", "dB(S(2,1))", "Gain [dB]", "S21 Log Mag", "Magnitude", "|S21|", "A", "S21 (linear)"]),
    ("{mag}", ["mag(S(2,1))", "|S21|", "Amplitude (lin)", "S21", "S21 (dB)"]),
    ("{loss}", ["Insertion Loss (dB)", "IL", "Attenuation", "S21 (dB)"]),
]
TURNS = [
    ("{deg}", ["Phase (deg)", "ang_deg(S(2,1))", "S21 Phase", "Phase", "B", "Phase (rad)"]),
    ("{rad}", ["Phase (rad)", "vp(out)", "Phase", "B", "Phase (deg)"]),
    ("{ns}", ["Group delay (ns)", "GD(2,1) (ns)", "Delay", "Delay (s)", "Delay (ps)", "Delay (us)"]),
    ("{s11_deg}", ["S11 (deg)", "Phase (deg)"]),
]
PAIRS = [(("{re}", ["S21 real", "Re", "S21 (dB)", "Imag"]), ("{im}", ["S21 imag", "Im", "Phase (deg)", "Real"]))]
DECOYS = [("{s11_db}", ["S11 (dB)", "Return Loss (dB)", "C"]), ("{s11_deg}", ["S11 (deg)", "D"]), ("{n}", ["Index"]), ("{hz}", ["f", "E"]), ("1.5", ["VSWR"])]  # fmt: skip


def random_file(generator):
    def pick(options):
        return options[generator.integers(len(options))]

    axis, unit = pick([("{hz}", "Hz"), ("{mhz}", "MHz"), ("{ghz}", "GHz")])
    own = list(pick(PAIRS)) if generator.random() < 0.2 else [pick(LEVELS), pick(TURNS)]
    columns = own + [DECOYS[n] for n in generator.permutation(len(DECOYS))[: generator.integers(3)]]
    columns = [(axis, [f"Freq ({unit})", "Frequency"]), *(columns[n] for n in generator.permutation(len(columns)))]
    delimiter = pick([",", ";", "\t"])
    header = delimiter.join(f'"{pick(labels)}"' for _, labels in columns) + "\n"
    body = rows(delimiter.join(pattern for pattern, _ in columns))
    text = header * (generator.random() < 0.8) + (body.replace(".", ",") if delimiter == ";" else body)
    if generator.random() < 0.7:
        return text, {}
    first, second = (int(each) for each in 2 + generator.permutation(len(columns) - 1)[:2])
    units = {"frequency": unit, "magnitude": pick(["dB", "linear"]), "phase": pick(["deg", "rad"])}
    return text, {"columns": {"frequency": 1, "magnitude": first, "phase": second}, "units": units}


@pytest.mark.parametrize("seed", range(4))
def test_no_random_layout_gives_a_silent_wrong_number(write, seed, count=60):
    generator, outcomes = np.random.default_rng(seed), []
    for _ in range(count):
        text, keys = random_file(generator)
        try:
            found = read(write(text, "p.csv"), **keys)
        except gnss_fe.InputError as error:
            outcomes.append("refused")
            if "Its numbers fit" not in str(error):
                continue
            try:
                found, keys = read("p.csv", **pasted(str(error))), "as advised"
            except gnss_fe.InputError:
                pytest.fail(f"{error}\n{text[:300]}")
        if not found["doubtful"] or keys == "as advised":
            outcomes.append("read")
            figures = (found["worst_bias_spread_m"], found["insertion_loss_db"])
            assert figures == pytest.approx((TRUE_M, TRUE_DB), abs=2e-3), (text[:300], keys)
    assert min(map(outcomes.count, ("read", "refused"))) > count / 10


@pytest.mark.parametrize(
    "case", ["ltspice, cartesian", "ads, polar cells", "fieldfox, stacked", "a digitiser", "cst, s11 first"]
)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    at=st.integers(0, 300),
    length=st.sampled_from([0, 1, 5, 40]),
    word=st.sampled_from([*'\n\t ,;#!()/"-.9e=', "", "1e999", "GHz", "nan"]),
)
def test_no_damage_to_an_export_ends_in_a_traceback(write, case, at, length, word):
    with contextlib.suppress(gnss_fe.InputError):
        assert gnss_fe.load_scenario(write(READ[case][:at] + word + READ[case][at + length :], "p.txt")).designs


def test_every_listed_export_gives_its_right_result():
    folder = outside_data("data/exports")
    for name, twin, _, _, right in list(csv.reader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"))[
        1:
    ]:
        expected = gnss_fe.analyze(gnss_fe.load_scenario(folder / twin)).designs.iloc[0]
        try:
            found = gnss_fe.analyze(gnss_fe.load_scenario(folder / name)).designs.iloc[0]
        except gnss_fe.InputError:
            assert "refuse" in right or "advice" in right, name
            continue
        assert found.doubtful == ("doubt" in right and "even grid" not in right), name
        if "refuse" not in right:
            assert found.worst_bias_spread_m == pytest.approx(expected.worst_bias_spread_m, abs=1e-3), name
            assert found.position_error_m == pytest.approx(expected.position_error_m, abs=1e-3), name
