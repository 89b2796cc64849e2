"""Files of taps. All but the last are synthetic."""

import numpy as np
import pytest
from scipy import signal
from support import ON_L1, column, outside_data, spreads_m

from gnss_fe import InputError
from gnss_fe.formats.rf.taps.reader import format_taps, read_taps

RX, TX = (np.round(32767 * signal.firwin(41, cutoff)).astype(int) for cutoff in (0.3, 0.2))
REAL = RX / 32768
COMPLEX = REAL * np.exp(0.4j * np.arange(41))
FTR = "# synthetic\nTX 3 GAIN 0 INT 2\nRX 3 GAIN -6 DEC 2\nBWTX 18000000\nBWRX 18000000\n"
RATES = "RRX 983040000 491520000 245760000 122880000 61440000 30720000\n"


def lines(pattern, taps=REAL):
    return "".join(pattern.format(tap, n=n, m=n + 1, tx=TX[n]) + "\n" for n, tap in enumerate(taps.tolist()))


def coe(head, words):
    return f"; synthetic\n{head}\nCoefData = " + ",\n".join(words) + ";\n"


ROW = lines("{}").split()
LAYOUTS = {
    "a column": (lines("{}"), REAL),
    "a column under a title": ("Low-pass, 41 taps\n\ncoefficient\n" + lines("{:.18e},"), REAL),
    "a column with decimal commas": (lines("{}").replace(".", ","), REAL),
    "a quoted column": (lines('"{}"').replace(".", ","), REAL),
    "a row": (",".join(ROW), REAL),
    "a row with spaces": ("% h\n" + "  ".join(ROW).replace("-", "−"), REAL),
    "a row of whole numbers": (",".join(map(str, RX)), RX),
    "a row with semicolons": (";".join(ROW).replace(".", ","), REAL),
    "a row under its index": (" ".join(map(str, range(41))) + "\n" + " ".join(ROW), REAL),
    "a printed array": (np.array2string(REAL, precision=17), REAL),
    "a C array": (f"// taps\nconst short h[41] = {{\n{lines('{},', RX)}}};\n", RX),
    "an index": ("n,coefficient\n" + lines("{n},{}"), REAL),
    "an index from 1, with no header": (lines("{m}\t{}"), REAL),
    "an index called i": ("i,h\n" + lines("{n},{}", RX), RX),
    "pandas": (",0\n" + lines("{n},{}"), REAL),
    "ours": (format_taps(COMPLEX), COMPLEX),
    "ours with no header": (lines("{0.real},{0.imag}", COMPLEX), COMPLEX),
    "whole numbers and zeros": (lines("{},0", RX), RX),
    "imaginary first": ("# Im(h) Re(h)\n" + lines("{0.imag} {0.real}", COMPLEX), COMPLEX),
    "i, i and q": ("i;I;Q\n" + lines("{n};{0.real};{0.imag}", COMPLEX).replace(".", ","), COMPLEX),
    "three columns with no header": (lines("{n} {0.real} {0.imag}", COMPLEX), COMPLEX),
    "python": (lines(" {}", COMPLEX), COMPLEX),
    "matlab": (lines("{m}  {0.real} + {0.imag}i", COMPLEX).replace("+ -", "- "), COMPLEX),
    "a complex row": (",".join(map(str, COMPLEX)), COMPLEX),
    "coe": (coe("radix=10;", map(str, RX)), RX),
    "coe of fractions, on one line": (f"radix = 10; coefdata = {' '.join(ROW)}; the end", REAL),
    "coe in hex": (coe("Radix = 16;", (f"{tap % 2**16:x}" for tap in RX)), RX),
    "coe of 18 bits": (coe("Radix = 16;\nCoefficient_Width = 18;", (f"{tap % 2**18:05X}" for tap in RX)), RX),
    "coe with the sign extended": (coe("radix=16;\ncoefficient_width=18;", (f"{t % 2**20:05x}" for t in RX)), RX),
    "coe in binary": (coe("memory_initialization_radix = 2 ;", (f"{tap % 2**16:016b}" for tap in RX)), RX),
    "ftr": (FTR + lines("{tx},{}", RX), RX),
    "ftr with one column": (FTR + lines("{}", RX), RX),
}


@pytest.mark.parametrize("case", LAYOUTS)
def test_each_layout_gives_its_taps(write, case):
    text, taps = LAYOUTS[case]
    found = read_taps(write(text, "taps.txt"))
    assert found.taps == pytest.approx(taps)
    assert bool(found.reading) == (case not in ("ours", "whole numbers and zeros"))


@pytest.mark.parametrize(
    ("text", "taps"),
    [
        ("1,0\n", [1]),
        ("0,0\n1,0\n", [0, 1]),
        ("1,0\n0,1\n", [1, 1j]),
        ("100,25\n13,7\n", [100 + 25j, 13 + 7j]),
        ("real,imaginary\n0,1\n1,2\n2,3\n", [1j, 1 + 2j, 2 + 3j]),
        ("0,25\n0,5\n0,25\n", [0.25, 0.5, 0.25]),
    ],
)
def test_short_files(write, text, taps):
    assert list(read_taps(write(text, "t")).taps) == taps


BAD = [
    (lines("{tx},{}", RX), "each symmetric"),
    ("TX,RX\n" + lines("{tx},{}", RX), "t:2: its columns are 'TX, RX'"),
    ("n,mag,phase\n" + lines("{n},{0},{0}"), "its columns are 'n, mag, phase'"),
    ("0,0.5\n1,0.5\n", "may be an index"),
    (lines("{},{n}"), "second column may be an index"),
    (lines("{n}e-8,{}"), "looks like a time"),
    (lines("{n},{}").replace("\n7,", "\n6,"), "an index with a gap"),
    (lines("{}", RX % 2**16), "printed without a sign"),
    ('512\n"1,024"\n512\n', "t:2: the comma of '1,024'"),
    ("0.1\n#N/A\n0.1\n", "t:2: '#N/A' is not a number"),
    ("(0.1)\n0.5\n(0.1)\n", "t:1: '(0.1)' is not a number"),
    ("real,imaginary\n,0\n1,0\n", "t:2: the row has one value"),
    (lines("{n},"), "an index and no taps"),
    ("nan\n0.1\n", "t:1: 'nan' is not a number"),
    ("O.5,0\n0.1,0\n", "t:1: 'O.5,0' is neither a header nor a tap"),
    ("0.1,0\n0.2\n", "t:2: the row has 1 values"),
    ("# Hz S RI R 50\n" + "1 0 0 1 0 1 0 0 0\n" * 2, "t:2: has 9 columns"),
    ("no numbers\n", "holds no taps"),
    ("0.5\n" * 1025, "over 1,024 taps"),
    (coe("radix=16;", (f"{tap % 2**18:05x}" for tap in RX)), "'coefficient_width = 18;'"),
    (coe("radix=16;", ["10", "70", "f0", "70", "10"]), "'coefficient_width = 9;'"),
    (coe("radix=16;\ncoefficient_width=8;", ["1", "7ff"]), "t:5: the tap '7ff' has over 8 bits"),
    (coe("radix=2;", ["01", "12"]), "t:4: '12' is no tap in radix 2"),
    (coe("", ["1", "2"]), "no radix"),
    (coe("radix=10;", ["1", "2"])[:-2], "may be cut off"),
    ("radix=10;\ncoefdata=\n1;\n2;\n", "t:4: taps follow the ';'"),
    ("TX 3 GAIN 0 INT 2\n1\n2\n", "no receive filter"),
    (FTR + "1,2\n3\n", "t:7: every row"),
    (FTR.replace("DEC 2", "DEC 4") + RATES + "1,2\n", "t:6: RRX must list"),
]


@pytest.mark.parametrize(("text", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_what_is_ambiguous_or_damaged_is_refused(write, text, cause):
    with pytest.raises(InputError) as caught:
        read_taps(write(text, "t"))
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("case", "words"),
    [("ftr", "RX column"), ("an index", "after their index"), ("a column", "in a column"), ("coe", "Xilinx")],
)
def test_a_symmetric_filter_gives_no_bias(write, design, case, words):
    write(LAYOUTS[case][0], "taps.txt")
    found = design("{type: fir, file: taps.txt, sample_rate: 61.44 MHz, center: 1602 MHz}", ON_L1)
    assert spreads_m(found)["glonass-l1of"] < 5e-4
    assert column(found, "group_delay_ns") == pytest.approx(20 / 61.44e-3)
    assert words in " ".join(found["notes"])


@pytest.mark.parametrize("rates", [RATES, "# Data Sample Frequency = 30.72 MHz\n"])
def test_ad9361_taps_run_at_the_rate_before_the_decimation(write, design, rates):
    write(FTR + rates + lines("{tx},{}", RX), "f.ftr")
    found = design("{type: fir, file: f.ftr, center: 1602 MHz}", ON_L1)
    assert column(found, "group_delay_ns") == pytest.approx(20 / 61.44e-3)
    with pytest.raises(InputError, match=r"output rate of f\.ftr, whose taps run at 61\.44 MHz"):
        design("{type: fir, file: f.ftr, center: 1602 MHz, sample_rate: 30.72 MHz}", ON_L1)


def test_a_real_ad9361_file():
    found = read_taps(outside_data("data/exports-real/LTE20_MHz.ftr"))
    assert (len(found.taps), list(found.taps[:3]), found.sample_rate_hz) == (128, [-9, -23, -20], 61.44e6)
    # LTE's 20 MHz channel is occupied to 9 MHz from its centre. The FIR rises there, against the other filters' droop.
    _, gain = signal.freqz(found.taps, worN=[0, 9e6, 11e6], fs=found.sample_rate_hz)
    assert abs(gain / gain[0]) == pytest.approx([1, 1, 0], abs=0.2)
