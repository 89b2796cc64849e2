"""The commands, each against a yardstick taken in the same run.

Run it as `python tests/benchmarks/commands.py`.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gnss_fe
from gnss_fe.analysis.evaluate.sky import build_sky

SCENARIOS = Path(__file__).parents[2] / "scenarios"
MAIN_EXAMPLE = SCENARIOS / "glonass-gps-l1l2.yaml"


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


def main(folder):
    imports_s = python_s("-c", "import scipy.signal, pandas, matplotlib.figure")
    reports_s = python_s("-m", "gnss_fe", "run", MAIN_EXAMPLE, "--out", folder)
    print(f"both reports: {reports_s:.1f} s, {reports_s / imports_s:.1f} times the imports (target: at most 5)")

    json_s, scenario = python_s("-m", "gnss_fe", "run", MAIN_EXAMPLE, "--json"), gnss_fe.load_scenario(MAIN_EXAMPLE)
    sky_s = best_s(lambda: build_sky(scenario))
    print(f"geometry adds {100 * sky_s / (json_s - sky_s):.1f} % to run --json, {json_s:.1f} s (target: under 20 %)")

    search_s = python_s("-m", "gnss_fe", "design", SCENARIOS / "design-search.yaml", "--out", folder, repeats=1)
    print(f"design search: {search_s:.0f} s, {search_s / imports_s:.0f} times the imports (target: well under 60 s)")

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
