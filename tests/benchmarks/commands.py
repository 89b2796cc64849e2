"""The commands, each against a yardstick taken in the same run.

Run it as `python tests/benchmarks/commands.py`.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from monte_carlo import KINDS, script_biases_m

import gnss_fe
from gnss_fe.analysis.evaluate import sky

SCENARIOS = Path(__file__).parents[2] / "scenarios"
MAIN_EXAMPLE = SCENARIOS / "glonass-gps-l1l2.yaml"
_, SCRIPT = KINDS["synthesised: Butterworth, order 3"]
DUAL_BAND = {
    "Butterworth filter of order 3": {"type": "butterworth", "order": 3},
    "elliptic filter of order 7": {"type": "elliptic", "order": 7, "ripple": "0.5 dB", "attenuation": "40 dB"},
}


def best_s(work, repeats=3):
    times_s = []
    for _ in range(repeats):
        started_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)


def python_s(*arguments, repeats=3):
    return best_s(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), repeats)


def analysis_s(path, formats=()):
    def work():
        result = gnss_fe.analyze(gnss_fe.load_scenario(path))
        return formats and result.write(path.parent / "out", formats)

    return best_s(work)


def with_designs(folder, count):
    bands = "[{{center: 1240 MHz, width: {0} MHz}}, {{center: 1590 MHz, width: {0} MHz}}]"
    lines = [f"  d{n}: {{type: butterworth, order: 3, bands: {bands.format(50 + n / 2)}}}" for n in range(count)]
    (folder / "designs.yaml").write_text("\n".join(["designs:", *lines]))
    return folder / "designs.yaml"


def with_points(folder, count):
    frequency_hz, zeros = np.linspace(1.5e9, 1.7e9, count), np.zeros(count)
    phase_deg = -360 * frequency_hz * 20e-9 + np.random.default_rng(1).normal(0, 0.1, count)
    table = np.column_stack([frequency_hz, zeros, zeros, zeros + 1, phase_deg, *[zeros] * 4])
    np.savetxt(folder / "points.s2p", table, fmt="%.10g", header="Hz S MA R 50")
    return folder / "points.s2p"


def one_design_s(stage):
    """Its time and the script's, taken in turns. Each call has other edges, so that no result is remembered."""
    times_s = []
    for low_hz in np.linspace(1210e6, 1215e6, 40):
        bands = [{"from": low_hz, "to": 1254e6}, {"from": 1559e6, "to": 1610e6}]
        keys = {"designs": {"it": stage | {"bands": bands}}}
        ours_s = best_s(lambda keys=keys: gnss_fe.analyze(gnss_fe.make_scenario(keys)), 1)
        times_s.append((ours_s, best_s(lambda: script_biases_m(SCRIPT(np.ones(1))), 1)))
    return np.median(times_s, axis=0)


def main(folder):
    imports_s = python_s("-c", "import scipy.signal, pandas, matplotlib.figure")
    print(f"the imports: {imports_s:.1f} s")
    reports_s = python_s("-m", "gnss_fe", "run", MAIN_EXAMPLE, "--out", folder)
    print(f"both reports: {reports_s:.1f} s, {reports_s / imports_s:.1f} times the imports (target: at most 5)")

    json_s, scenario = python_s("-m", "gnss_fe", "run", MAIN_EXAMPLE, "--json"), gnss_fe.load_scenario(MAIN_EXAMPLE)
    sky_s = best_s(lambda: (sky._sky.cache_clear(), sky.build_sky(scenario)))
    print(f"geometry adds {100 * sky_s / (json_s - sky_s):.1f} % to run --json, {json_s:.1f} s (target: under 20 %)")

    sweep = ("sweep", SCENARIOS / "board.yaml", "--design", "as-built")
    inductors = [f"--vary={which} inductor.inductance=5..7.5 nH" for which in ("input", "output")]
    tune = ("tune", *sweep[1:], *inductors, "--vary=cable.length=1..1.06 m")
    netlist = ["C1=5.5..6.1 pF", "C2=5.9..6.5 pF", "C3=5.5..6.1 pF", *(f"CK{n}=0.2..0.3 pF" for n in (2, 3))]
    netlist += [f"CK{n}=0.6..0.9 pF" for n in (1, 4)]
    for what, command, target in (
        ("tuning both inductors and the cable", tune, 15),
        ("tuning ten parameters", (*tune, *(f"--vary={each}" for each in netlist)), 60),
        ("a sweep of 121 points of 2,000 units", (*sweep, *inductors), 12),
        ("the design search", ("design", SCENARIOS / "design-search.yaml"), 4),
    ):
        work_s = python_s("-m", "gnss_fe", *command, "--out", folder)
        print(f"{what}: {work_s:.1f} s, {work_s / imports_s:.1f} times the imports (target: at most {target})")

    for what, stage in DUAL_BAND.items():
        one_s, script_s = one_design_s(stage)
        print(f"one {what}: {1e3 * one_s:.1f} ms, {one_s / script_s:.2f} times the script (target: at most 0.5)")

    for what, make, usual, formats in (
        ("designs", with_designs, 6, ()),
        ("designs, with reports", with_designs, 6, ("html", "pdf")),
        ("measured points", with_points, 20_000, ()),
    ):
        usual_s, tenfold_s = (analysis_s(make(folder, count), formats) for count in (usual, 10 * usual))
        print(f"{10 * usual:,} {what}: {tenfold_s / usual_s:.1f} times as long as {usual:,} (target: about 10 at most)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
