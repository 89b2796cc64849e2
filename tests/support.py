"""What many tests need: small scenarios, synthetic sweeps, and the tools and data that may be absent."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import signal

from gnss_fe.analysis.production.draws import Draws
from gnss_fe.filter_response.front_end import View

ROOT = Path(__file__).parent.parent
SCENARIOS = ROOT / "scenarios"
MAIN_EXAMPLE = SCENARIOS / "glonass-gps-l1l2.yaml"
C_M_S = 299_792_458.0

L1_L2 = "[{from: 1215 MHz, to: 1254 MHz}, {from: 1559 MHz, to: 1610 MHz}]"
BUTTERWORTH = f"{{type: butterworth, order: 3, bands: {L1_L2}}}"
ELLIPTIC = f"{{type: elliptic, order: 5, ripple: 0.5 dB, attenuation: 40 dB, bands: {L1_L2}}}"
WIDE = "{type: butterworth, order: 2, bands: [{center: 1240 MHz, width: 80 MHz}, {center: 1600 MHz, width: 100 MHz}]}"
ON_L1 = "signals: [glonass-l1of]"
REFERENCE_TOLERANCES = {
    "gain_db": 1e-3,
    "group_delay_ns": 1e-3,
    "code_bias_m": 1e-3,
    "carrier_bias_mm": 0.02,
    "correlation_loss_db": 5e-3,
}


def outside_data(name):
    """A path among other people's files, which are not part of the project."""
    path = Path(os.environ.get("GNSS_FE_DATA", ROOT.parent / "shared"), name)
    if not path.exists():
        pytest.skip(f"{name} is third-party data; see docs/theory/validation.md")
    return path


def tool(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    if not found:
        (pytest.fail if os.environ.get("GNSS_FE_REQUIRE_TOOLS") else pytest.skip)(f"{names[0]} is not installed")
    return found


def ngspice_on_ladder(board, ports, start_hz, stop_hz, points):
    """it.cir between the nodes a and b of a board. The frequencies, S11 and S21, with 50 Ω at its two `ports`."""
    name, (first, last) = re.search(r"(?m)^\.subckt (\S+) in out$", Path("it.cir").read_text())[1], ports
    Path("bench.sp").write_text(
        f"bench\n.include it.cir\nVs s 0 dc 0 ac 2\nRs s {first} 50\n{board}\nX1 a b {name}\nRl {last} 0 50\n"
        f".control\nset numdgt=15\nac lin {points} {start_hz} {stop_hz}\nwrdata ac.txt v({first}) v({last})\n"
        "quit\n.endc\n.end\n"
    )
    run = subprocess.run([tool("ngspice"), "-b", "bench.sp"], capture_output=True, text=True, timeout=120, check=True)
    assert "singular" not in run.stdout + run.stderr
    table = np.loadtxt("ac.txt").T
    return table[0], table[1] + 1j * table[2] - 1, table[4] + 1j * table[5]


def in_subprocess(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "timeout": 300} | options
    return subprocess.run([sys.executable, "-m", "gnss_fe", *map(str, arguments)], **options)


def searching(text, **keys):
    """A scenario's text, with these keys of its `search` changed."""
    typed = yaml.safe_load(text)
    return yaml.safe_dump(typed | {"search": typed["search"] | keys})


def drawn_units(design, seed=1):
    """The Monte Carlo's first units: their table of values, and their responses by number."""
    table = Draws(design, seed).table(batch=0, size=500)
    return table, lambda units: design.batch(25.0, table)(units, View.NOMINAL)


def column(design, field, name="glonass-l1of"):
    return np.array([row[field] for row in design["channels"] if row["signal"] == name], dtype=float)


def spreads_m(design):
    return {row["signal"]: row["bias_spread_m"] for row in design["signals"]}


def scipy_bandpass(frequency_hz, order=3, edges_hz=(1559e6, 1610e6)):
    """A Butterworth band-pass that owes nothing to the package."""
    zeros, poles, gain = signal.butter(order, np.array(edges_hz) / 1e9, "bandpass", analog=True, output="zpk")
    return signal.freqs_zpk(zeros, poles, gain, np.asarray(frequency_hz) / 1e9)[1]


def delay_by_difference_s(gain, frequency_hz, step_hz=100.0):
    return -np.angle(gain(frequency_hz + step_hz) / gain(frequency_hz - step_hz)) / (4 * np.pi * step_hz)


def touchstone(frequency_hz, s21, s11=0, s22=0, ohm=50):
    """The text of a synthetic, reciprocal two-port."""
    entries = np.broadcast_arrays(s11, s21, s21, s22)
    table = np.column_stack([frequency_hz, *(part for entry in entries for part in (entry.real, entry.imag))])
    return f"# Hz S RI R {ohm}\n" + "".join(" ".join(f"{value:.12g}" for value in row) + "\n" for row in table)
