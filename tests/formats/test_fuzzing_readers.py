"""Damaged datasets, taps and Touchstone files end in finite numbers or an InputError."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from synthetic_datasets import DATASETS

from gnss_fe import InputError
from gnss_fe.formats.rf.datasets.reader import parse_dataset
from gnss_fe.formats.rf.taps.reader import read_taps
from gnss_fe.formats.rf.touchstone.reader import is_touchstone, parse_touchstone
from gnss_fe.formats.text import MemoryFile

TAPS = {
    "column": "h\n0,25\n0,5\n-0,125\n",
    "index": "n,re,im\n0,0.1,0\n1,1,0.2\n2,0,0.1\n",
    "pairs": "1,5\n9,-2\n4,3\n-7,1\n2,2\n",
    "list": "h = [(0.1+0.2j), 1 - 2i, 3, 4,\n5];\n",
    "coe": "radix = 16;\ncoefficient_width = 10;\ncoefdata = 3fd,\n0f0,\n1ff,\n0f0, 3fd;\n",
    "binary coe": "radix=2;\ncoefdata=11111101,01110000,11111101;\n",
    "ftr": "TX 3 GAIN 0 INT 2\nRX 3 GAIN 0 DEC 2\nRRX 960 480 240 120 60 30\n-1,2\n9,8\n-1,2\n",
}
THREE_PORT = "1.60 .1 0 .2 1 .3 0\n.2 1 .4 0 .1 0\n.3 0 .1 0 .5 2\n"
TOUCHSTONE = {
    "bare": "! note\n#\n" + THREE_PORT * 2,
    "mixed": "[Version] 2.1\n# Y RI\n[Number of Ports] 3\n[Mixed-Mode Order] D1,2 C1,2 S3\n[Network Data]\n"
    + THREE_PORT,
    "noise": "# MHz H RI R 1\n1.6e3 9 0 -1 0 1 0 .1 0\n1500 1 0.3 40 0.2\n",
}
WORDS = [*"\n\t ,;:#![]{}()<>%=\"'-+.019ejé²_", "", "1e999", "1e-999", "1e308", "99999", "nan", "-inf", "\nEND\n"]
EDITS = st.lists(
    st.tuples(st.integers(0, 2**32), st.sampled_from([0, 1, 1, 2, 5, 40]), st.sampled_from(WORDS)),
    min_size=1,
    max_size=3,
)


def damaged(text, edits):
    for seed, length, word in edits:
        at = int(np.random.default_rng(seed).integers(len(text) + 1))
        text = text[:at] + word + text[at + length :]
    return text


@pytest.mark.parametrize("case", DATASETS)
@given(edits=EDITS)
def test_datasets(case, edits):
    with contextlib.suppress(InputError):
        dataset = parse_dataset(Path("p"), damaged(DATASETS[case], edits))
        for run in dataset.runs if dataset else []:
            assert np.isfinite([run.frequency_hz, *run.variables.values()]).all()


@pytest.mark.parametrize("case", TAPS)
@given(edits=EDITS)
def test_taps(case, edits):
    assert len(read_taps(MemoryFile.holding("t", TAPS[case])).taps) >= 3
    with contextlib.suppress(InputError):
        assert np.isfinite(read_taps(MemoryFile.holding("t", damaged(TAPS[case], edits))).taps).all()


@pytest.mark.parametrize("case", TOUCHSTONE)
@given(edits=EDITS)
def test_touchstone(case, edits):
    path, text = Path("p.txt"), damaged(TOUCHSTONE[case], edits)
    assert parse_touchstone(path, TOUCHSTONE[case]).frequency_hz == pytest.approx(1.6e9)
    with contextlib.suppress(InputError):
        if is_touchstone(path, text):
            network = parse_touchstone(path, text, (75,))
            assert np.isfinite([*network.s.ravel(), *network.frequency_hz]).all()
