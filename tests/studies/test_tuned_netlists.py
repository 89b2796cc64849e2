"""The copy of a netlist that `tune` writes: it has the new values, and every other byte of the old."""

from pathlib import Path

import pytest

import gnss_fe

NETLIST = """* Résonateur: C1 was 3p once
.param Cx = 2.0p   unused=7 ; Cx=9p
.subckt tank in out Lx=20n
CK1 in a   1.0pF/50V  $ 1.0p
L1 a 0 1.5e-9
C1 a 0
* a comment between
+ {Cx*2}
R1 a 0 3k
c2 a out 1P tc1=1e-6
T1 out 0 b 0 Z0=50 TD=0.1n
R2 b 0 4k7
C3 b 0 0.1p m=2
L2 b 0 {Lx}
.ends
"""


def tuned_copy(path, vary, out="out", **keys):
    """The copy's bytes, once tuned.yaml has been seen to give the results that were reported."""
    scenario = gnss_fe.make_scenario(
        {"signals": "glonass-l1of", "designs": {"it": {"type": "circuit", "file": path, **keys}}}
    )
    tuned = gnss_fe.tune(scenario, vary)
    tuned.write(out, ["json"])
    again = gnss_fe.load_scenario(Path(out, "tuned.yaml"))
    for field in ("worst_bias_spread_m", "insertion_loss_db"):
        assert gnss_fe.analyze(again).designs[field].tolist() == pytest.approx(
            tuned.designs[field].tolist(), rel=1e-9, nan_ok=True
        )
    return again.designs[1].stages[0], tuned


@pytest.mark.parametrize(
    ("path", "values", "old", "new"),
    [
        ("CK1", "1.25 pF", "1.0pF/50V", "1.25pF/50V"),
        ("L1", "1.6 nH", "1.5e-9", "1.6e-9"),
        ("C1", "4.3 pF", "{Cx*2}", "4.3p"),
        ("C3", "0.33 pF", "0.1p m=2", "0.33p m=2"),
        ("L2", "33 nH", "Lx=20n", "Lx=33n"),
        ("cx", "2.2 pF", "= 2.0p", "= 2.2p"),
        ("C2", "0.82 pF", " 1P ", " 0.82P "),
        ("T1", "0.15 ns", "TD=0.1n", "TD=0.15n"),
        ("R2", "5600 ohm", "4k7", "5.6k"),
    ],
)
def test_only_the_value_changes(write, path, values, old, new):
    """Two choices that are one leave no freedom."""
    stage, _ = tuned_copy(write(NETLIST, "tank.cir"), {path: f"{values}, {values}"})
    assert stage.file.read_bytes() == NETLIST.replace(old, new).encode()
    assert (stage.values, Path("tank.cir").read_bytes()) == ({}, NETLIST.encode())


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-16", "\r\n"), ("cp1252", "\r\n"), ("utf-8-sig", "\n"), ("utf-8", "\r")]
)
def test_it_is_saved_as_the_original_was(write, encoding, end):
    def saved(text):
        return text.replace("\n", end).encode(encoding)

    stage, _ = tuned_copy(write(saved(NETLIST), "tank.cir"), {"C1": "4.3,4.3 pF", "R1": "2.2,2.2 kohm"})
    assert stage.file.read_bytes() == saved(NETLIST.replace("{Cx*2}", "4.3p").replace("3k", "2.2k"))


def test_included_files_go_along_and_take_their_own_values(write):
    top = "bench\n.include ../lib/tank.lib\n.subckt both in out\nX1 in m tank\nL9 m out 2n\n.ends\n"
    write(NETLIST, "lib/tank.lib")
    stage, _ = tuned_copy(write(top, "board/top.cir"), {"X1.L1": "1.6,1.6 nH"}, values={"L9": "3 nH"})
    assert (stage.file.read_text(), stage.values) == (top, {"L9": "3 nH"})
    assert Path("out/lib/tank.lib").read_bytes() == NETLIST.replace("1.5e-9", "1.6e-9").encode()


def test_a_line_that_two_parts_share_is_left_alone(write):
    text = NETLIST + ".subckt both in out\nX1 in m tank\nX2 m out tank\n.ends\n"
    stage, tuned = tuned_copy(write(text, "both.cir"), {"X2.L1": "1.6,1.6 nH"})
    assert (stage.file.resolve(), stage.values) == (Path("both.cir").resolve(), {"X2.L1": "1.6 nH"})
    assert "stays under 'values'" in str(tuned).replace("\n", " ")


def test_a_value_that_stays_leaves_its_formula(write):
    stage, _ = tuned_copy(write(NETLIST, "tank.cir"), {"C1": "4,4 pF"})
    assert (stage.file.resolve(), stage.values) == (Path("tank.cir").resolve(), {})


@pytest.mark.parametrize("text", [NETLIST, NETLIST.replace("Cx = 2.0p", "")])
def test_a_step_is_left_alone(write, text):
    path = write(f"{text}.step param Cx list 2p 3p\n", "tank.cir")
    stage, _ = tuned_copy(path, {"Cx": "3,3 pF"}, values={"Cx": "2 pF"})
    assert (stage.file.resolve(), list(stage.values)) == (Path("tank.cir").resolve(), ["cx"])


PARAMETRIC = """* synthetic
.param Cr=2p Lr=3n k=1 Rs=0.3
.subckt pair in out
C1 in a {k*1p}
C2 a 0 {Cr}
L1 a 0 {Lr} Rser={Rs}
C3 a out 1p
C4 out 0 {Cr}
.ends
"""


@pytest.mark.parametrize(
    "vary",
    [
        {"C2": "1..3 pF", "Cr": "1..3 pF", "Lr": "2..4 nH"},
        {"k": "0.5, 2", "Cr": "1, 3 pF", "C3": "0.5, 2 pF"},
        {"Rs": "0.1, 2", "L1": "2..4 nH"},
    ],
)
def test_a_batch_follows_a_param(write, vary):
    scenario = gnss_fe.load_scenario(write(PARAMETRIC, "pair.cir"))
    found = gnss_fe.tune(scenario, vary, minimize="insertion_loss")._found
    for variable, curve in zip(found.variables, found.curves, strict=True):
        values = dict(zip(vary, found.values, strict=True)) | {variable.label: curve.values[0]}
        values = {path.rpartition(".")[2].lower(): value for path, value in values.items()}
        expected = gnss_fe.analyze(scenario.with_values("pair", values)).designs.insertion_loss_db[0]
        assert curve.figure[0] == pytest.approx(expected, abs=1e-3)


def test_a_param_has_the_unit_of_its_elements_and_is_listed_in_their_place(write):
    scenario = gnss_fe.load_scenario(write(PARAMETRIC, "pair.cir"))
    listed = gnss_fe.tune(scenario, minimize="insertion_loss").to_dict()["tuning"]["influences"]
    units = {each["path"].rpartition(".")[2]: each["unit"] for each in listed}
    assert (units["cr"], units["lr"], {"C2", "C4", "L1"} & units.keys()) == ("F", "H", set())
    assert gnss_fe.tune(scenario, {"Cr": "2..2.4p"}, series="E12").parameters.after[0] == 2.2e-12
    for vary, words in [({"Cr": "2..3 nH"}, "a part's capacitance"), ({"k": "1..2 pF"}, "nowhere near its bounds")]:
        with pytest.raises(gnss_fe.InputError, match=words):
            gnss_fe.tune(scenario, vary)


def test_a_param_is_not_varied_with_one_that_is_worked_out_from_it(write):
    path = write(PARAMETRIC.replace("Cr=2p", "Cr={1/((6.2832*f0)**2*Lr)} f0=2G"), "pair.cir")
    listed = gnss_fe.tune(gnss_fe.load_scenario(path), minimize="insertion_loss").to_dict()["tuning"]["influences"]
    assert {"f0", "cr"} & {each["path"].rpartition(".")[2] for each in listed} == {"f0"}
    with pytest.raises(gnss_fe.InputError, match="f0 acts only through"):
        gnss_fe.tune(gnss_fe.load_scenario(path), {"Cr": "2,3 pF", "f0": "1.6,2 GHz"})
    assert "1600 MHz" in str(tuned_copy(path, {"f0": "1.6,1.6 GHz"})[1])
    assert tuned_copy(path, {"Lr": "4,4 nH"}, values={"Cr": "2 pF", "f0": "1G"})[0].values.keys() == {"Cr", "f0"}


def test_the_copy_never_takes_the_originals_place(write):
    stage, _ = tuned_copy(write(NETLIST, "tank.cir"), {"L1": "1.6,1.6 nH"}, out=".")
    assert (stage.file.as_posix(), Path("tank.cir").read_bytes()) == ("netlist-1/tank.cir", NETLIST.encode())


def test_a_param_with_a_components_unit_keeps_to_stock_values(write):
    scenario = gnss_fe.load_scenario(write(NETLIST, "tank.cir"))
    assert gnss_fe.tune(scenario, {"Cx": "1..3 pF"}, series="E6").parameters.after[0] in (1e-12, 1.5e-12, 2.2e-12)


def test_a_netlist_in_memory_is_written_beside_its_copy():
    scenario = gnss_fe.make_scenario(
        {"signals": "glonass-l1of", "designs": {"it": {"type": "circuit", "data": [NETLIST]}}}
    )
    gnss_fe.tune(scenario, {"L1": "1.6,1.6 nH"}).write("out", ["json"])
    again = gnss_fe.load_scenario("out/tuned.yaml")
    assert [again.parameters(name).set_index("path").value["stage1.L1"] for name in again.design_names] == [
        1.5e-9,
        1.6e-9,
    ]
