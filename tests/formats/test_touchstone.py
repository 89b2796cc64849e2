"""Touchstone files against the specification, version 2.1. Every file is synthetic."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from skrf.network import renormalize_s
from support import ON_L1, spreads_m

from gnss_fe import InputError
from gnss_fe.formats.rf.touchstone.reader import is_touchstone, parse_touchstone

ROW = "1600 0.1 0 0.5 -20 0.5 -20 0.2 0\n"


def rows(frequencies, matrices):
    """Row by row, with at most four pairs to a line, and a two-port on one."""
    lines = []
    for frequency, matrix in zip(frequencies, np.asarray(matrices, dtype=complex), strict=True):
        parts = [matrix.T.ravel()] if len(matrix) == 2 else [row[at : at + 4] for row in matrix for at in (0, 4)]
        text = [" ".join(f"{z.real:.15g} {z.imag:.15g}" for z in part) for part in parts if len(part)]
        lines.append(f"{frequency} " + "\n".join(text) + "\n")
    return "".join(lines)


def version_2(options, ports, keywords=""):
    return f"[Version] 2.1\n# MHz {options}\n[Number of Ports] {ports}\n{keywords}[Network Data]\n"


def parse(text, name="p.ts", **options):
    assert is_touchstone(Path(name), text)
    return parse_touchstone(Path(name), text, **options)


def random_matrices(ports, count=3):
    return np.random.default_rng(ports).uniform(-0.3, 0.3, (count, ports, ports, 2)) @ [1, 1j]


# 100 Ω across the line, or in series with it
@pytest.mark.parametrize(
    ("parameter", "matrix", "at_50", "at_200"),
    [
        ("Z", [[100, 100], [100, 100]], 0.8, 0.5),
        ("G", [[0.01, -1], [1, 0]], 0.8, 0.5),
        ("Y", [[0.01, -0.01], [-0.01, 0.01]], 0.5, 0.8),
        ("H", [[100, 1], [-1, 0]], 0.5, 0.8),
    ],
)
def test_ohms_and_siemens_are_terminated_in_50_ohm_or_as_asked(parameter, matrix, at_50, at_200):
    heads = [version_2(f"{parameter} RI R {ohm}", 2, more) for ohm, more in ((1, ""), (75, "[Reference] 5 0\n"))]
    for head in (*heads, f"# MHz {parameter} RI R 1\n"):
        text = head + rows([1600], [matrix])
        assert parse(text).s[0, 1, 0] == pytest.approx(at_50)
        assert (list(parse(text).reference_ohm), parse(text).parameter) == ([50, 50], parameter)
        assert parse(text, termination_ohm=(200,)).s[0, 1, 0] == pytest.approx(at_200)


def test_version_1_impedances_are_in_units_of_r():
    text = "# MHz Z RI R 200\n" + rows([1600], [np.full((2, 2), 0.5)])
    assert parse(text).s[0, 1, 0] == pytest.approx(0.5)
    assert parse(text, termination_ohm=(50,)).s[0, 1, 0] == pytest.approx(0.8)


def test_a_resonator_gives_one_bias_however_its_file_is_written(write, design):
    mhz = np.arange(1560.0, 1641)
    ohm = 300 / (1 + 200j * (mhz / 1590 - 1590 / mhz))  # across the line
    s21 = 2 * ohm / (2 * ohm + 50)
    s, z = np.array([[s21 - 1, s21], [s21, s21 - 1]]).T, ohm[:, None, None] * np.ones((2, 2))
    files = {
        "twin.s2p": "# MHz S RI R 50\n" + rows(mhz, s),
        "z_version2_r1.ts": version_2("Z RI R 1", 2) + rows(mhz, z),
        "reordered_options.txt": "# S R 50 MHz RI\n" + rows(mhz, s),
    }
    twin, *others = (
        spreads_m(design(f"{{type: measured, file: {write(text, name)}}}", ON_L1))["glonass-l1of"]
        for name, text in files.items()
    )
    assert twin > 0.05
    assert others == pytest.approx([twin, twin], rel=1e-4)


def test_s_parameters_are_renormalized_as_scikit_rf_does():
    s = random_matrices(3)
    text = version_2("S RI", 3, "[Reference] 50 75 20\n") + rows([1, 2, 3], s)
    expected = renormalize_s(s, np.tile([50, 75, 20], (3, 1)), np.tile([100, 30, 50], (3, 1)))
    assert parse(text, termination_ohm=(100, 30, 50)).s == pytest.approx(expected)
    for bad in ((50, 50), (0,)):
        with pytest.raises(InputError, match="one for each"):
            parse(text, termination_ohm=bad)


@pytest.mark.parametrize("parameter", "YZ")
def test_mixed_mode_admittances_and_impedances(parameter):
    z = 100 * (random_matrices(3) + np.eye(3))
    # D3,1, S2 and C3,1, by the definitions of the modes' voltages and currents
    volts, amperes = np.array([[-1, 0, 1], [0, 1, 0], [0.5, 0, 0.5]]), np.array([[-0.5, 0, 0.5], [0, 1, 0], [1, 0, 1]])
    mixed = volts @ z @ np.linalg.inv(amperes)
    head = version_2(f"{parameter} RI", 3, "[Mixed-Mode Order] D3,1 S2 C3,1\n")
    network = parse(head + rows([1, 2, 3], mixed if parameter == "Z" else np.linalg.inv(mixed)))
    assert network.s == pytest.approx((z - 50 * np.eye(3)) @ np.linalg.inv(z + 50 * np.eye(3)))


def test_every_legal_option_line_under_any_name():
    for count in range(5):
        for fields in itertools.permutations(["MHz", "S", "DB", "R 75"], count):
            network = parse(f"! a part\n# {' '.join(fields)}\n{ROW}{ROW}", "p.csv")
            assert network.frequency_hz[0] == (1600e6 if "MHz" in fields else 1600e9)
            assert abs(network.s[0, 1, 0]) == pytest.approx(10**0.025 if "DB" in fields else 0.5)
            assert network.reference_ohm[0] == (75 if "R 75" in fields else 50)


@pytest.mark.parametrize("name", ["p.s2p", "p.ts", "p.txt"])
@pytest.mark.parametrize(
    "text",
    [
        "Freq (MHz),S21 (dB),Phase (deg)\n1600,-1,20\n1601,-1,19\n",
        "#\nf a b c d e f g h\n" + ROW,
        "# a comment\n#\n" + ROW,
        "# MHz dB\n1600 -1\n1601 -1\n",
        "# MHz dB deg\n1600 -1 20\n1601 -1 19\n1602 -1 18\n",
        "# Hz dB s\n1.6e9 -1 2e-8\n1.7e9 -1 2e-8\n1.8e9 -1 2e-8\n",
        "1600 -1 20\n1601 -1 19\n1602 -1 18\n",
        "Freq.\tV(out)\n1.6e9\t(-1dB,20°)\n",
        "CITIFILE A.01.00\n#\nNAME DATA\n",
        "BEGIN ACDATA\n# MHz S MA R 50\n% F n11x n11y n21x n21y n12x n12y n22x n22y\n" + ROW + "END\n",
    ],
)
def test_other_files_are_not_touchstone_whatever_their_name(name, text):
    assert not is_touchstone(Path(name), text)


@pytest.mark.parametrize("name", ["p.ts", "p.txt", "p.s2p"])
@pytest.mark.parametrize("ports", [1, 2, 3, 4, 5, 8])
def test_the_rows_tell_the_ports_of_version_1(name, ports):
    s = random_matrices(ports)
    assert parse("# MHz S RI R 50\n" + rows([1, 2, 3], s), name).s == pytest.approx(s)


def test_noise_data_take_the_option_lines_reference_only():
    first = parse(f"# MHz S MA R 50\n{ROW}1500 1 0.3 40 0.2\n1700 1 0.3 40 0.2\n", "p.txt")
    second = version_2("S MA R 50", 2, "[Reference] 20 20\n") + f"{ROW}[Noise Data]\n1500 1 0.3 40 10\n"
    best = 0.3 * np.exp(1j * np.radians(40))
    factor = 10**0.1 + 4 * 0.2 * abs(best) ** 2 / abs(1 + best) ** 2
    assert [*first.noise[1], *parse(second).noise[1]] == pytest.approx([factor] * 3)


def test_comments_are_kept():
    assert parse("Sample A\n!Measurement: S21\n#\n1.6 0.5 0 ! first\n", "p.s1p").comments == [
        "Sample A",
        "Measurement: S21",
        "first",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# MHz S RI GHz R 50\n" + ROW, "p.ts:1: the option line gives its unit twice"),
        ("# MHz S RI\n1600 1 0 1 0\n1601 1 0 1 0\n", "p.ts:2: its rows fit no number of ports"),
        (version_2("H RI", 2, "[Mixed-Mode Order] D1,2 C1,2\n") + ROW, "p.ts:4: .Mixed-Mode Order"),
    ],
)
def test_refusals_name_the_line(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)
