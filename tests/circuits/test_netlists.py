"""Netlists as people write them, and their mistakes. All are synthetic."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from small_netlists import BODY, FREQUENCY_HZ, S, gain, s21, scenario_of, stage_of, subcircuit

import gnss_fe
from gnss_fe.report.wording.sentences import say

COUPLED = Path(__file__).with_name("coupled.cir")

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(
    "text",
    [
        "L1 band filter 2\n.SUBCKT it IN OUT\nc1 in out 2pF ; a note\nl1 OUT GND\n* between\n+ 5N $ a note\n.ENDS it",
        ".subckt it in out params: c = {2 * half}\nC1 in out {c}\nL1 out 0 L=10n m=2 // two\n.ends\n.param half=1p",
        subcircuit(".subckt half a b c=9p\nC1 a b {c}\n.ends\nX1 in out half c=1p m=2\nL1 (out 0) 5n ic=0"),
        subcircuit(BODY) + ".control\nshell touch ran\n.endc\n.end\nnot read",
        subcircuit(BODY).replace("\n", "\r\n").encode("utf-16-le"),
        subcircuit("C1 in $N_1 2p\nR1 $N_1 b 0\nV1 b out 0\nL1 out 0 5n\nC2 out 0 0\nI1 out 0 1m"),
        ".subckt it 1 2 3\nC1 1 2 2p\nL1 2 3 10n\nL2 2 3 10n\nC2 1 3 0\n.ends",
        ".subckt it in gnd out\n" + BODY + ".ends",
        BODY,
    ],
)
def test_dialects(text):
    assert gain(text) == s21()
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("line", "listed_pf"), [("1p m=2", 1), ("2 scale=1e-12", 2), ("4p scale=0.25 m=2", 1), ("1p tc1=0.01 temp=127", 1)]
)
def test_a_value_that_is_listed_can_be_set_again(line, listed_pf):
    text = subcircuit(f"C1 in out {line}\nL1 out 0 5n")
    assert scenario_of(text).parameters().set_index("path").value["stage1.C1"] == pytest.approx(
        listed_pf * 1e-12, abs=0
    )
    assert gain(text) == s21()
    assert gain(text, values={"C1": f"{listed_pf} pF"}) == s21()
    drawn = stage_of(text).at(25.0, {"C1": 2e-12 * listed_pf})
    assert drawn.response().gain(FREQUENCY_HZ) == pytest.approx(s21(1 / (S * 4e-12)))


def test_ltspice_parasitics():
    text = subcircuit('C1 in out 2p Rser=1 Lser=1n Cpar=.1p V=6.3 mfg="A B"\nL1 out 0 5n Rpar=2k')
    series_ohm = 1 / (S * 1e-13 + 1 / (1 + S * 1e-9 + 1 / (S * 2e-12)))
    assert gain(text) == s21(series_ohm, 1 / (1 / 2e3 + 1 / (S * 5e-9)))
    assert "1 mΩ" in say(*stage_of(text).readings())
    assert list(scenario_of(text, tolerances={"R": "1 %", "L": "1 %"}).designs[0].scattered) == [(0, "L1")]


@pytest.mark.parametrize(
    ("source", "port"),
    [
        ("V1 s 0 AC 1\nRs s in 50", "in"),
        ("V1 s 0 DC 0 AC 2 SIN(0 1 1G)\nRs in s 50", "s"),
        ("V1 in 0 AC 1 Rser=50", "in"),
        ("V1 in 0 AC 1", "in"),
        ("V1 s 0 SINE(0 1 1G)\nR1 s in 50", "in"),
        ("I1 0 in AC 1\nR1 in 0 50", "in"),
        ("V1 in 0 dc 0 ac 1 portnum 1 z0 50", "in"),
    ],
)
@pytest.mark.parametrize("load", ["R9 0 out 50", "", "V2 out 0 dc 0 ac 0 portnum 2 z0 50"])
def test_a_bench_s_terminations_count_once(source, port, load):
    text = f"a bench\n{source}\n{BODY}{load}\n.ac lin 3 1G 2G\n.end"
    assert gain(text, ports=[port, "out"]) == s21()
    assert "source" in say(*stage_of(text, ports=[port, "out"]).readings())


def test_a_bench_keeps_its_own_impedances():
    text = f"{subcircuit(BODY)}V1 s 0 AC 1\nR1 s a 75\nX1 a b it\nRL b 0 200\nR2 b 0 3k"
    assert gain(text, ports=["a", "b"]) == s21(shunt_ohm=1 / (1 / 3e3 + 1 / (S * 5e-9)), source_ohm=75, load_ohm=200)
    assert gain(text) == gain(text, ports=["a", "b"]).expected
    assert gain(text, subcircuit="it") == s21()


def test_a_floating_balanced_output():
    text = "* ideal transformer\nE1 p x in 0 1\nV1 n x 0\nF1 in 0 V1 1"
    assert gain(text, ports=["in", ["p", "n"]]) == np.ones(2)
    assert not stage_of(text, ports=["in", ["p", "n"]]).amplifies


def test_included_files_are_inputs(write):
    write(".lib slow\n.param c=9p\n.endl\n.lib usual\n.inc value.inc\n.endl", "my parts/corners.lib")
    value = write(".param c=2p", "my parts/value.inc")
    text = subcircuit(BODY.replace("2p", "{c}")) + '.lib "my parts\\corners.lib" usual'
    assert gain(text) == s21()
    assert value.absolute() in scenario_of(text).files.inputs


def test_values_q_and_temperature():
    text = subcircuit(".param Lx=1n\n.subckt cap a b\nC3 a b 1p tc1=1e-3\n.ends\nX1 in out cap\nL1 out 0 {Lx}")
    keys = {"values": {"x1.c3": "2 pF", "Lx": "5n"}}
    assert gain(text, 27, **keys) == s21()
    assert gain(text, 127, **keys) == s21(1 / (S * 2.2e-12))
    drifts = {"C": "0 ppm/K", "L": "9 ppm/K", "L1": "1000 ppm/K"}
    assert gain(text, 125, temperature_coefficients=drifts, **keys) == s21(shunt_ohm=S * 5.5e-9)
    assert gain(text, 27, q={"L": 50}, **keys) == s21(shunt_ohm=S * 5e-9 * (1 - 1j / 50))
    scenario = scenario_of(text, **keys)
    assert list(scenario.parameters().path[:3]) == ["stage1.X1.C3", "stage1.L1", "stage1.lx"]
    values = scenario.with_values(None, {"Lx": "2n"}).parameters().value
    assert list(values[:3]) == [2e-12, 2e-9, 2e-9]


def test_an_amplifier_takes_a_noise_figure(design, write):
    write(subcircuit("R1 in 0 50\nG1 0 out in 0 0.4\nR2 out 0 50"), "lna.cir")
    found = design("{type: circuit, file: lna.cir, noise_figure: 1.5 dB}", "signals: [gps-l1ca]")
    assert found["channels"][0]["gain_db"] == pytest.approx(20)
    assert found["signals"][0]["noise_figure_db"] == pytest.approx(1.5)


def test_a_netlist_stands_for_a_scenario(write):
    assert gnss_fe.load_scenario(COUPLED).design_names == ["coupled"]
    with pytest.raises(gnss_fe.InputError, match="passes none of the default signals"):
        gnss_fe.load_scenario(write(COUPLED.read_text().replace("1.5n", "15n"), "low.cir"))


DOUBLING = "".join(f".subckt s{n} a b\nX1 a b s{n + 1}\nX2 a b s{n + 1}\n.ends\n" for n in range(30))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("D1 out 0 model", "is a diode"),
        ("Y1 out 0 1", "no known element"),
        ("E1 a 0 POLY(1) in 0 0 1 2", "POLY source"),
        ("C2 a b 1p\nR2 a b 1", "floating"),
        ("C2 out oot 1p", "'oot' is floating"),
        ("G1 out 0 a 0 1", "floating"),
        ("V1 a 0 0\nV2 a 0 0", "singular"),
        ("E1 a 0 a 0 1", "singular"),
        ("R1 in 0 {1/0}", "no finite"),
        ("R1 in 0 1,5", "not understood"),
        ("R1 in 0 {__import__('os')}", "neither a number"),
        ("R1 in 0 {" + "(" * 99 + "1" + ")" * 99 + "}", "the limit"),
        (".param a={2*a}\nR1 in 0 {a}", "depends on itself"),
        ("L2 in 0 1n Rsre=1", "Did you mean 'rser'"),
        ("K1 L1 L9 1", "no inductor"),
        ("X1 in out it", "contains itself"),
        ("X1 in out other", "not defined"),
        (".include it.cir", "includes itself"),
        (".include gone.lib", "is not there"),
        (".if (1)", "no '.endif'"),
        ("V1 a 0 AC 1\nC2 a out 1p", "not at the input"),
    ],
)
def test_a_mistake_is_refused_with_its_line(line, cause):
    with pytest.raises(gnss_fe.InputError, match=rf"it\.cir:{'[56]' if cause == 'singular' else 5}: .*{cause}"):
        scenario_of(subcircuit(BODY + line))


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (DOUBLING + ".subckt s30 a b\nR1 a b 1\n.ends", {}, "over 2,000 elements"),
        (subcircuit(BODY) + ".subckt other a b\n.ends", {}, "several subcircuits"),
        (".subckt it in out vcc\nR1 out vcc 1k\n" + BODY + ".ends", {}, "ground: .vcc"),
        (".subckt it in out\n" + BODY, {}, "cut off"),
        (subcircuit("R1 in 0 5\nR2 out 0 5"), {}, "nothing passes"),
        (subcircuit(BODY), {"ports": ["in", "outt"]}, "Did you mean 'out'"),
        (subcircuit(BODY), {"tolerances": {"C11": "1 %"}}, "Did you mean 'c1'"),
        (subcircuit(BODY), {"tolerances": {"L": "1 pF"}}, "that of L1 is a capacitance"),
        (subcircuit(BODY), {"values": {"L1": "1.5"}}, "needs a unit"),
        (subcircuit(BODY), {"values": {"L1": "1.5 pF"}}, "wrong unit"),
    ],
)
def test_other_refusals(text, keys, cause):
    with pytest.raises(gnss_fe.InputError, match=cause):
        scenario_of(text, **keys)


SEED = (
    "title\n.param a=2 b={a*1p}\n.subckt s p q c=1p\nC1 p q {c} Rser=1 m=2\n.ends\nV1 s 0 AC 1\nR1 s in 50 tc=1m,0\n"
    "X1 in n s c={b}\nL1 n 0 5n\nL2 m 0 5n\nK1 L1 L2 0.9\nT1 m 0 k 0 Z0=50 TD=1n\nE1 j 0 k 0 2\nV2 j out 0\n"
    "F1 k 0 V2 0.1\nRL out 0 50\n.func f(x) {x**2+a}\n.if (a>1)\nR7 k 0 R={f(9)*sqrt(hertz/1g)}\n.endif\n"
    "G1 m 0 m 0 Laplace=1m/(1+s/1e10)\nB1 n 0 I=1m*v(k)+i(V2)/9\n.model rm r tc1=1m\nR8 n 0 9k rm\n"
    ".step param a list 2 3\n.net I(RL) V1\n.options cshunt=0\n.end"
)
PIECES = [
    *"{}()'\"=+-*/,;$.\n 0^?!",
    "",
    "1e999",
    "1e30",
    "1e-30",
    "-1",
    "in",
    "out",
    "gnd",
    ".ends",
    ".lib ",
    "m=",
    "İ",
    "²",
]


@given(st.lists(st.tuples(st.integers(0, len(SEED)), st.integers(0, 4), st.sampled_from(PIECES)), max_size=3))
def test_a_damaged_netlist_is_solved_or_refused(edits):
    text = SEED
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    with suppress(gnss_fe.InputError):
        scenario = gnss_fe.make_scenario({"designs": {"it": {"type": "circuit", "data": [text]}}})
        response = scenario.designs[0].response()
        assert np.isfinite(response.gain(np.append(response.landmarks_hz(), 0))).all()
