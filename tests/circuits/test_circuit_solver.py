"""Circuits against a separate implementation's values, ngspice, and closed forms. All netlists are synthetic."""

import csv
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import scipy_bandpass, tool

import gnss_fe
from gnss_fe.filter_response.survey import peak, survey_grid_hz

HERE = Path(__file__).parent
COUPLED = HERE / "coupled.cir"
TOLERANCES = {
    "frequency_hz": 0.1,
    "gain_db": 1e-3,
    "group_delay_ns": 1e-3,
    "code_bias_m": 1e-3,
    "inter_channel_bias_m": 1e-3,
    "carrier_bias_mm": 0.02,
    "correlation_loss_db": 5e-3,
}

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def stage_of(lines, **keys):
    stage = {"type": "circuit", "data": [".subckt it in out", *lines, ".ends"], **keys}
    return gnss_fe.make_scenario({"designs": {"it": stage}}).designs[0].chain[0]


def circuit_of(lines):
    return stage_of(lines).own_response()


def test_every_reference_row():
    channels = gnss_fe.analyze(gnss_fe.load_scenario(HERE / "circuits.yaml")).channels
    rows = list(csv.DictReader((HERE / "circuits.csv").read_text().splitlines()))
    assert list(channels.design) == [row["design"] for row in rows]
    for field, tolerance in TOLERANCES.items():
        assert list(channels[field]) == pytest.approx([float(row[field]) for row in rows], abs=tolerance), field


def test_the_monte_carlo_of_coupled_resonators(design):
    found = design(
        f"{{type: circuit, file: '{COUPLED}', tolerances: {{L: 1 %, C: 1 %}}}}",
        "signals: [glonass-l1of]",
        "limits: {inter_channel_bias: 0.3 m}",
        "tolerance: {trials: 6000, seed: 1}",
    )
    _, median_m, most_m = found["monte_carlo"]["signals"][0].values()
    # Three standard errors of the difference between two runs of 6,000 units
    assert median_m == pytest.approx(0.086, abs=0.005)
    assert most_m == pytest.approx(0.244, abs=0.016)
    assert found["monte_carlo"]["yield"] == pytest.approx(0.978, abs=0.008)
    assert len(found["sensitivities"]) == 10
    assert "CK2" in str(found["sensitivities"])


def random_netlist(seed):
    generator = np.random.default_rng(seed)
    nodes = ["in", *(f"n{index}" for index in range(generator.integers(2, 12))), "out"]

    def pair():
        return " ".join(generator.choice([*nodes, "0"], 2, replace=False))

    def near(value):
        return f"{value * 10 ** generator.uniform(-1, 1):.6g}"

    lines = [f".param cx={near(2)}p ratio={near(1)}", ".subckt tank a b params: l=1n", "L1 a m {l*sqrt(2)}"]
    lines += ["R1 m b 0.7", "C1 a b 'cx/(1+ratio)'", "G1 a b m b 3m", ".ends", ".subckt it in out"]
    for index, node in enumerate(nodes):
        lines.append(f"RG{index} {node} 0 {near(1)}k tc1=0.002 tc2=1e-5")
        kind = generator.choice(list("RLC"))
        lines.append(f"{kind}S{index} {node} {nodes[index - 1]} {near({'R': 30, 'L': 5e-9, 'C': 2e-12}[kind])} m=2")
    for n in range(generator.integers(1, 3)):
        lines += [f"LA{n} {pair()} {near(8)}nH", f"LB{n} {pair()} {near(8)}n", f"K{n} LA{n} LB{n} {near(0.04)}"]
        lines += [f"C{n} {pair()} {near(1)}pF", f"T{n} {pair()} {pair()} Z0={near(50)} TD={near(0.3)}n"]
        lines += [f"X{n} {pair()} tank l={near(3)}n m=3", f"G{n} {pair()} {pair()} {near(5)}m"]
        for kind, control in ("E", f"{pair()} {near(0.5)}"), ("H", f"VV{n} {near(20)}"), ("V", "0"):
            first, second = pair().split()
            lines += [
                f"{kind}{kind}{n} {first} {kind}i{n} {control}",
                f"R{kind}{kind}{n} {kind}i{n} {second} {near(99)}",
            ]
        lines.append(f"F{n} {pair()} VV{n} {near(0.3)}")
    return [*lines, ".ends"]


@pytest.mark.parametrize("seed", range(25))
def test_random_netlists_agree_with_ngspice(write, seed):
    netlist = write("\n".join(["* synthetic", *random_netlist(seed), ""]), "it.cir")
    bench = """both directions
        .include it.cir
        V1 s 0 AC 2
        R1 s a 50
        X1 a b it
        R2 b 0 50
        R3 s d 50
        X2 c d it
        R4 c 0 50
        .options temp=25 noopac
        .control
        set numdgt=15
        set wr_singlescale
        ac dec 10 1e7 1e10
        wrdata out.txt v(a) v(b) v(c) v(d)
        quit
        .endc
        .end
    """
    subprocess.run(
        [tool("ngspice"), "-b", write(bench.replace("  ", ""), "bench.cir")], capture_output=True, check=True
    )
    table = np.loadtxt("out.txt")
    a, s21, s12, d = (table[:, 1::2] + 1j * table[:, 2::2]).T
    stage = {"type": "circuit", "file": netlist}
    ours = gnss_fe.make_scenario({"designs": {"it": stage}}).designs[0].chain[0].own_response()
    found = ours.scattering(table[:, 0])
    np.testing.assert_allclose([found.s21, found.round_trip], [s21, s21 * s12], rtol=1e-8)
    np.testing.assert_allclose([found.s11, found.s22], [a - 1, d - 1], atol=1e-8)


def butterworth_ladder(order, low_hz, high_hz):
    center, width, lines, node = 2 * np.pi * np.sqrt(low_hz * high_hz), 2 * np.pi * (high_hz - low_hz), [], "in"
    for index in range(order):
        g = 2 * np.sin((2 * index + 1) * np.pi / (2 * order))
        if index % 2:
            henry, after = g * 50 / width, "out" if index >= order - 2 else f"n{index}"
            lines += [
                f"L{index} {node} m{index} {henry:.17g}",
                f"C{index} m{index} {after} {1 / center**2 / henry:.17g}",
            ]
            node = after
        else:
            farad = g / 50 / width
            lines += [f"C{index} {node} 0 {farad:.17g}", f"L{index} {node} 0 {1 / center**2 / farad:.17g}"]
    return lines


@pytest.mark.parametrize("order", [3, 15, 49])
def test_a_narrow_ladder_is_exact_on_its_resonance_and_deep_in_its_stopband(order):
    edges_hz = (1601e6, 1603e6)
    frequency_hz = np.append(np.linspace(1598e6, 1606e6, 801), np.sqrt(np.prod(edges_hz)))
    found = circuit_of(butterworth_ladder(order, *edges_hz)).gain(frequency_hz)
    np.testing.assert_allclose(found, scipy_bandpass(frequency_hz, order, edges_hz), rtol=1e-8)


def test_near_shorts_cost_no_digits():
    lines = ["R1 in a 1e-15", "C1 a b 1000", "L1 b c 1e-24", "R2 c d 0", "V1 d e 0", "R3 e out 50"]
    np.testing.assert_allclose(circuit_of(lines).gain(np.array([1e9, 2e9])), 2 / 3, rtol=1e-12)


@pytest.mark.parametrize(
    "lines",
    [
        ["C1 in a 0.002p", "L1 a 0 1.5n", "C2 a 0 6.3p", "C3 a out 0.002p"],
        ["C1 in a 0.01p", "T1 a 0 b 0 Z0=50 TD=0.04n", "C3 b out 0.01p"],
    ],
)
def test_the_survey_finds_a_narrow_peak(lines):
    circuit = circuit_of(lines)
    assert peak(circuit, survey_grid_hz(circuit))[1] == pytest.approx(0, abs=1e-3)


def test_direct_current_and_any_shape_of_frequencies():
    assert circuit_of(["L1 in out 1n"]).gain(np.array(0.0)) == pytest.approx(1, abs=1e-6)
    blocking = circuit_of(["C1 in a 1p", "C2 a out 1p"])
    assert blocking.gain(np.zeros((2, 3, 4))) == pytest.approx(np.zeros((2, 3, 4)), abs=1e-9)
    assert blocking.gain(np.empty(0)).shape == (0,)


def test_a_batch_is_its_units_one_by_one():
    lines = ["C1 in a 1p", "L1 a 0 5n", "L2 out 0 5n", "K1 L1 L2 0.5"]
    stage = stage_of(lines, tolerances={"L1": "2 %"})
    sigmas = np.linspace(-3, 3, 300)[:, None]
    batch = stage.at(25, {"L1": stage.parameters["L1"].at_sigmas(sigmas)}).own_response()
    frequency_hz = np.linspace(1e9, 2e9, 50) + 1e6 * sigmas
    last = stage_of(lines, values={"L1": "5.3 nH"}).own_response()
    np.testing.assert_allclose(batch.gain(frequency_hz)[-1], last.gain(frequency_hz[-1]), rtol=1e-12)
    np.testing.assert_allclose(batch.gain(frequency_hz[0])[-1], last.gain(frequency_hz[0]), rtol=1e-12)
