"""Filters as two-ports: against reference values, closed forms, their own ladders in ngspice, and a plain inverse."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skrf
from random_filters import AT_HZ, BAND, biases_m, random_board, random_filter, s_matrix, scenario_of
from support import ON_L1, REFERENCE_TOLERANCES, SCENARIOS, ngspice_on_ladder

import gnss_fe

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def reference():
    scenario = gnss_fe.load_scenario(HERE / "resonators.yaml")
    return scenario, gnss_fe.analyze(scenario), pd.read_csv(HERE / "resonators.csv")


def test_the_reference_values(reference):
    _, analysis, expected = reference
    both = expected.merge(analysis.channels, on=["design", "signal", "frequency_hz"], suffixes=("_expected", ""))
    assert len(both) == len(expected) == 90
    for name, within in REFERENCE_TOLERANCES.items():
        assert both[name].to_numpy(float) == pytest.approx(both[f"{name}_expected"].to_numpy(), abs=within), name


def test_the_reference_return_losses(reference):
    scenario, analysis, expected = reference
    worst_db = {each["name"]: each["return_loss_db"] for each in analysis.to_dict()["designs"]}
    assert worst_db["one-zero-above"] == pytest.approx(20.65, abs=0.01)
    for design, rows in expected.dropna(subset="return_loss_db").groupby("design"):
        s11 = [s_matrix(scenario, design, at_hz, at_hz + 1e3, "1 kHz")[0, 0, 0] for at_hz in rows.frequency_hz]
        assert -20 * np.log10(np.abs(s11)) == pytest.approx(rows.return_loss_db.to_numpy(), abs=0.01)
        lobes = [
            s_matrix(scenario, design, *span, "5 kHz") for span in ((1574.397e6, 1576.443e6), (1597.5515e6, 1605.886e6))
        ]
        assert worst_db[design] == pytest.approx(-20 * np.log10(np.abs(np.vstack(lobes)[:, 0, 0]).max()), abs=0.01)


@pytest.mark.parametrize("seed", range(48))
def test_a_lossless_filter_reflects_what_it_does_not_pass_and_a_lossy_one_less(seed):
    stage = random_filter(seed)
    s = s_matrix(scenario_of(stage))
    assert s.conj().mT @ s == pytest.approx(np.broadcast_to(np.eye(2), s.shape), abs=1e-9)
    assert np.linalg.norm(s_matrix(scenario_of(stage | {"unloaded_q": 300})), axis=1).max() < 1
    other = stage | {"first_resonator": {"series": "shunt", "shunt": "series"}[stage["first_resonator"]]}
    assert s_matrix(scenario_of(other)) == pytest.approx(s * [[-1, 1], [1, -1]], abs=1e-11)


def ngspice_s11_s21(board):
    return ngspice_on_ladder(board, "pq", AT_HZ[0], AT_HZ[-1], len(AT_HZ))[1:]


@pytest.mark.parametrize("seed", range(30))
def test_on_a_random_board_a_filter_is_its_ladder(seed):
    stage, (before, after, board) = random_filter(seed, has_ladder=True), random_board(seed)
    stage |= {"unloaded_q": 1500} if seed % 3 == 0 else {}
    gnss_fe.export(scenario_of(stage), "it.cir")
    ideal, built = (scenario_of(*before, each, *after) for each in (stage, {"type": "circuit", "file": "it.cir"}))
    s, within = s_matrix(ideal), 1e-3 if "unloaded_q" in stage else 1e-5  # fixed resistors stand for the Q
    assert s_matrix(built) == pytest.approx(s, abs=within)
    assert biases_m(built) == pytest.approx(biases_m(ideal), abs=1e-3)
    assert np.transpose(ngspice_s11_s21(board)) == pytest.approx(s[:, :, 0], abs=within)


@pytest.mark.parametrize("form", ["series", "shunt"])
@pytest.mark.parametrize("family", ["chebyshev1", "elliptic"])
@pytest.mark.parametrize("shape", ["lowpass", "highpass", "bandstop"])
def test_the_other_shapes_are_their_ladders_too(shape, family, form):
    stage = {"type": family, "order": 4, "ripple": "0.3 dB", "response": shape, "first_resonator": form}
    stage |= {"order": 5, "attenuation": "50 dB"} if family == "elliptic" else {}
    stage |= {"bands": {"from": 1.3e9, "to": 1.5e9}} if shape == "bandstop" else {"cutoff": 1.5e9}
    before, after, board = random_board(0)
    first_arm = re.search(r"^\* (\w+) arm", gnss_fe.export(scenario_of(stage), "it.cir").read_text(), re.MULTILINE)[1]
    assert first_arm == form
    s = s_matrix(scenario_of(*before, stage, *after))
    assert np.transpose(ngspice_s11_s21(board)) == pytest.approx(s[:, :, 0], abs=1e-5)


def test_two_filters_that_both_reflect_are_one_ladder():
    scenario = scenario_of(random_filter(0, True), {"type": "line", "delay": "3 ns"}, random_filter(7, True))
    gnss_fe.export(scenario, "it.cir")
    assert s_matrix(scenario_of({"type": "circuit", "file": "it.cir"})) == pytest.approx(s_matrix(scenario), abs=1e-5)


def omega(frequency_hz):
    return (frequency_hz**2 - BAND["from"] * BAND["to"]) / (frequency_hz * (BAND["to"] - BAND["from"]))


@pytest.mark.parametrize("seed", range(12))
def test_any_matrix_gives_what_its_inverse_does(seed):
    size = 3 + seed
    matrix = np.random.default_rng(seed).normal(size=(size, size))
    matrix = (matrix + matrix.T) / 2
    ports = np.diag([1.0, *[0] * (size - 2), 1])
    lossy = omega(AT_HZ * (1 - 0.5j / 800))[:, None, None]
    inverse = np.linalg.inv(matrix - 1j * ports + lossy * (np.eye(size) - ports))[:, [0, -1]][..., [0, -1]]
    scenario = scenario_of({"type": "coupling-matrix", "matrix": matrix.tolist(), "bands": BAND, "unloaded_q": 800})
    assert s_matrix(scenario) == pytest.approx(np.eye(2) + 2j * inverse * [[1, -1], [-1, 1]], abs=1e-9)


@pytest.mark.parametrize("order", [3, 4, 9, 30])
def test_a_generalized_chebyshev_filter_follows_its_formula(order):
    zeros_hz = [1520e6, 1625.25e6, 1625.25e6]
    stage = {"type": "generalized-chebyshev", "order": order, "return_loss": "22 dB", "zeros": zeros_hz, "bands": BAND}
    at, inverses = omega(AT_HZ + 1e3), [*(1 / omega(np.array(zeros_hz))), *[0] * (order - 3)]
    c = np.cosh(sum(np.arccosh((at - each) / (1 - at * each) + 0j) for each in inverses))
    power = np.abs(scenario_of(stage).response("it", AT_HZ + 1e3)) ** 2
    assert power == pytest.approx(1 / (1 + np.abs(c) ** 2 / (10**2.2 - 1)), rel=1e-7, abs=1e-30)


def test_the_file_states_each_end_and_passes_nothing_back_through_an_amplifier():
    ends = {"type": "source", "impedance": 75}, {"type": "load", "impedance": 200}
    scenario = scenario_of(ends[0], random_filter(2), ends[1])
    assert skrf.Network(str(gnss_fe.export(scenario, "ends.s2p"))).z0[0].tolist() == [75, 200]
    assert biases_m(scenario_of({"type": "measured", "file": "ends.s2p"})) == pytest.approx(
        biases_m(scenario), abs=1e-3
    )
    first, last = s_matrix(scenario_of(random_filter(2))), s_matrix(scenario_of(random_filter(3)))
    both = s_matrix(scenario_of(random_filter(2), {"type": "gain", "gain": "20 dB"}, random_filter(3)))
    expected = [first[:, 0, 0], 0 * AT_HZ, 10 * first[:, 1, 0] * last[:, 1, 0], last[:, 1, 1]]
    assert pytest.approx(np.array(expected), abs=1e-10) == both.reshape(-1, 4).T


def test_behind_an_antenna_the_file_reflects_what_the_antenna_looks_into(write, caplog):
    write("# MHz S MA R 50\n" + "".join(f"{mhz} 0.3 {-mhz / 10}\n" for mhz in range(1000, 1900, 5)), "antenna.s1p")
    alone = s_matrix(scenario_of(random_filter(2)))
    fed = s_matrix(scenario_of({"type": "source", "file": "antenna.s1p", "drive": "voltage"}, random_filter(2)))
    assert fed[:, 0, 0] == pytest.approx(alone[:, 0, 0], abs=1e-10)
    assert "antenna.s1p has one port" in caplog.text


@pytest.mark.parametrize("key", ["matrix", "data"])
def test_a_matrix_may_be_a_data_frame(key):
    stage, rows = {"type": "coupling-matrix", "bands": BAND}, [[0, 1, 0], [1, 0.2, 1], [0, 1, 0]]
    frame = pd.DataFrame(rows, list("S1L"), list("S1L"))
    assert s_matrix(scenario_of(stage | {key: frame})) == pytest.approx(s_matrix(scenario_of(stage | {"matrix": rows})))


def test_a_filter_without_its_form_is_written_as_matched_with_a_warning(caplog):
    assert not s_matrix(scenario_of({"type": "butterworth", "order": 3, "bands": BAND}))[:, [0, 1], [0, 1]].any()
    assert "without 'first_resonator'" in caplog.text


MATRIX = "type: coupling-matrix, bands: {from: 1557 MHz, to: 1612 MHz}"
CHOSEN = "type: generalized-chebyshev, return_loss: 20 dB, bands: {from: 1557 MHz, to: 1612 MHz}"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (f"{MATRIX}, matrix: [[0, 1, 0], [1, 0, 1]]", "not square"),
        (f"{MATRIX}, matrix: [[0, 1, 0], [1, 0, 1], [0, 0.9, 0]]", "not symmetric: 1–L is 1, and L–1 is 0.9"),
        (f"{MATRIX}, matrix: [[0, 1, 0], [1, 0, 0], [0, 0, 0]]", "couples nothing from the source to the load"),
        (f"{MATRIX}, matrix: [[0, 1, 0], [1, .nan, 1], [0, 1, 0]]", "matrix"),
        (f"{MATRIX}, matrix: [[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, -1], [0, 1, -1, 0]]", "its paths cancel"),
        (f"{MATRIX}, matrix: [0, 1, 0]", "list of rows"),
        (f"{MATRIX}, matrix: {np.eye(33).tolist()}", "1 to 30"),
        (f"{MATRIX}, order: 3, matrix: [[0, 1, 0], [1, 0, 1], [0, 1, 0]]", "is of order 1"),
        (f'{MATRIX}, matrix: "Unloaded Q,900\\n0,1,0\\n1,0,1\\n0,1,0"', "states unloaded_q too"),
        (MATRIX, "either 'matrix' or 'file'"),
        (f"{CHOSEN}, order: 3, zeros: [1600 MHz]", "1600 MHz lies in the passband 1557–1612 MHz"),
        (f"{CHOSEN}, order: 1, zeros: [1630 MHz, 1640 MHz]", "2 zeros.* order 1"),
        (f"{CHOSEN}, order: 3, zeros: [1.64 MHz]", "too far from the passband .* check its unit"),
        (f"{CHOSEN.replace('20 dB', '-20 dB')}, order: 3", "with no minus sign"),
        (f"{CHOSEN}, order: 31", "30"),
        (f"{CHOSEN}, order: 3, first_resonator: first", "series"),
    ],
    ids=lambda each: each[-25:],
)
def test_bad_input_gets_its_line_and_its_cause(refusal, keys, words):
    assert re.match(rf"s\.yaml:3: .*{words}", refusal(f"{ON_L1}\ndesigns:\n  it: {{{keys}}}"))


@pytest.mark.parametrize("outside", ["no-data", "blocked"])
def test_a_file_has_no_return_loss_beyond_its_span(outside):
    path = SCENARIOS / "parts/saw-unmatched.s2p"
    keys = {"signals": ["gps-l1ca", "gps-l2c"], "limits": {"return_loss": "1 dB"}}
    stage = {"type": "measured", "file": path, "outside": outside}
    (found,) = gnss_fe.analyze(gnss_fe.make_scenario(keys | {"designs": {"it": stage}})).to_dict()["designs"]
    within, beyond = found["checks"]
    lobe = skrf.Frequency(1574.397, 1576.443, 21, "MHz")
    assert within["value"] == pytest.approx(
        -skrf.Network(path).s11.interpolate(lobe, kind="cubic").s_db.max(), abs=0.01
    )
    assert (beyond["value"], beyond["outcome"], found["return_loss_db"]) == (None, "unknown", None)
