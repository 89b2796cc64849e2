from pathlib import Path

import numpy as np
import pytest
from skrf.io import Citi, Mdif
from support import outside_data
from synthetic_datasets import DATASETS, HZ, S21

from gnss_fe import InputError, bounds
from gnss_fe.formats.rf.datasets.reader import is_dataset, parse_dataset
from gnss_fe.formats.text import read_text

CITI, MDIF, QUCS = DATASETS["CITI ri"], DATASETS["MDIF awr"], DATASETS["Qucs"]


def parse(text):
    return parse_dataset(Path("p"), text)


@pytest.mark.parametrize("ending", ["\n", " \n\n", ";;\n"])
@pytest.mark.parametrize("case", DATASETS)
def test_each_layout_gives_the_same_runs(case, ending):
    dataset = parse(DATASETS[case].replace("\n", ending))
    assert dataset.format_name == case.split()[0]
    assert [list(run.parameters.values()) for run in dataset.runs] == [["25"], ["85"]]
    for run, s21 in zip(dataset.runs, S21, strict=True):
        assert run.frequency_hz == pytest.approx(HZ)
        assert run.variables["S21"] == pytest.approx(s21)
        assert run.variables["S12"] == pytest.approx(s21 / 9)


@pytest.mark.parametrize(
    "text",
    [
        "! DATA Freq,S21\nBEGIN\n1600,-1\nEND\n",
        "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S21(DB)\n1600,-1\nEND\n",
        "% f s21\n1600 -1\n",
        "name: CITIFILE A.01.00\n",
    ],
)
def test_tables_and_scenarios_are_no_datasets(text):
    assert not is_dataset(text)
    assert parse(text) is None


def test_a_real_variable_is_never_taken_for_the_s_parameter():
    assert parse(QUCS).runs[0].variables["S21 (scalar)"] == pytest.approx(20 * np.log10(abs(S21[0])))
    text = "CITIFILE A.01.00\nVAR FREQ MAG 1\nDATA S[2,1] DB\nVAR_LIST_BEGIN\n1\nVAR_LIST_END\nBEGIN\n-3\nEND"
    assert list(parse(text).runs[0].variables) == ["S[2,1] (dB)"]


def test_runs_with_the_same_parameters_stay_apart():
    assert [run.parameters for run in parse(MDIF.replace("= 85", "= 25")).runs] == [{"run": n, "T": "25"} for n in "12"]


def test_the_reference_impedance():
    assert parse(MDIF.replace("R 50", "R 75")).runs[0].reference_ohm == [75]
    (run,) = parse("BEGIN x\n% freq(real) PortZ[2](complex) PortZ[1](complex)\n1 200 0 75 0\nEND").runs
    assert run.reference_ohm == [75, 200]


def test_an_undefined_variable_does_not_stop_the_others():
    (run,) = parse("BEGIN x\n% freq(real) Z[1,1](complex) level(real) S[2,1](complex)\n1 nan 0 -inf 1 0\nEND").runs
    assert {name: list(values) for name, values in run.variables.items()} == {"S21": [1], "level": [-300]}


BAD = [
    (CITI.removesuffix("END\n"), "p:25: the block has no end"),
    (CITI.replace("0.5, 0.1\n", ""), "p:30: 'S[2,1]' has 5 values, not 6"),
    (CITI.replace("0.5, 0.1", "0.5"), "p:26: RI data have 2 to a line"),
    (CITI.replace("0.5, 0.1", "0.5, x"), "p:26: 'x' is not a number"),
    (CITI.replace("0.5, 0.1", "0.5, nan"), "p:26: 'S[2,1]' is undefined"),
    (CITI.replace("] RI", "] POLAR"), "p:6: the format 'POLAR' is unknown"),
    (CITI.replace("freq", "time"), "no data against frequency"),
    (DATASETS["CITI segments"].replace("00 3", "00 3e9"), "p:13: the segment does not fit"),
    (MDIF.removesuffix("END\n"), "p:15: the block has no end"),
    (MDIF.replace("1600.0 ", ""), "p:9: the row is cut off or has a value too many: the '%' line calls for 5 values"),
    (MDIF.replace("# MHz S DB R 50\n", ""), "p:3: the block has no option line"),
    (MDIF.replace(" S ", " Z "), "p:4: the block holds Z-parameters"),
    (MDIF + "VAR T = 125\n", "p:26: no block follows"),
    (QUCS.removesuffix("</dep>\n"), "p:27: the block has no end"),
    (QUCS.replace("85\n", ""), "p:7: 'T' has 1 values"),
    (QUCS.replace("indep T", "indep U"), "the values of 'T' are missing"),
]


@pytest.mark.parametrize(("text", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_a_bad_dataset_is_refused_at_its_line(text, cause):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert cause in str(caught.value)


@pytest.mark.parametrize(("limit", "what"), [("RUNS", "runs"), ("MEASURED_POINTS", "points")])
@pytest.mark.parametrize("case", DATASETS)
def test_limits(monkeypatch, case, limit, what):
    monkeypatch.setattr(bounds, limit, 1)
    with pytest.raises(InputError, match=f"has over 1 {what}, the limit"):
        parse(DATASETS[case])


@pytest.mark.parametrize(("name", "reader"), [("test_2p_only_freq_VAR.cti", Citi), ("test_2p_gmdif_2.mdf", Mdif)])
def test_real_files_equal_scikit_rfs_reading(name, reader):
    path = outside_data(f"data/exports-real/{name}")
    for run, network in zip(parse(read_text(path)).runs, reader(str(path)).networks, strict=True):
        assert run.frequency_hz == pytest.approx(network.f)
        assert run.variables["S11"] == pytest.approx(network.s[:, 0, 0])
        assert run.variables["S21"] == pytest.approx(network.s[:, 1, 0])


def test_a_real_qucs_dataset():
    (run,) = parse(read_text(outside_data("data/exports-real/coaxial.dat"))).runs
    assert (len(run.frequency_hz), list(run.variables)) == (101, ["S11", "S12", "S21", "S22"])
    assert run.variables["S11"][0] == -9.03235729001e-03 - 3.36317327770e-02j
