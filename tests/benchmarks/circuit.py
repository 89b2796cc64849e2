"""A Monte Carlo unit of three coupled resonators, against the script that an engineer would write instead.

Run it as `python tests/benchmarks/circuit.py`.
"""

from pathlib import Path

import numpy as np
from monte_carlo import C_M_S, best_s, drawn_units, script_biases_m

import gnss_fe
from gnss_fe.analysis.run import run_scenario
from gnss_fe.ranging_error.tracking import track_batch

NETLIST = Path(__file__).parents[1] / "circuits" / "coupled.cir"
NODES = ["in", "n1", "n2", "n3", "out", "0"]
ELEMENTS = [line.split() for line in NETLIST.read_text().splitlines() if line[0] in "RLC"]


def script_gain(factors):
    """By the nodal equations."""
    matrices = {kind: np.zeros((6, 6)) for kind in "RLC"}
    matrices["R"][[0, 4], [0, 4]] = 1 / 50
    for name, first, second, text in ELEMENTS:
        value = float(text[:-1]) * {"p": 1e-12, "n": 1e-9, "k": 1e3}[text[-1]] * factors.get(name, 1)
        ends = np.eye(6)[NODES.index(first)] - np.eye(6)[NODES.index(second)]
        matrices[name[0]] += np.outer(ends, ends) * (value if name[0] == "C" else 1 / value)
    of_r, of_l, of_c = (matrix[:5, :5] for matrix in matrices.values())

    def gain(frequency_hz):
        s = 2j * np.pi * frequency_hz[:, None, None]
        return np.linalg.solve(of_r + of_l / s + of_c * s, np.eye(5)[None, :, :1] * 2 / 50)[:, 4, 0]

    return gain


def load(trials):
    stage = {"type": "circuit", "file": NETLIST, "tolerances": {"L": "1 %", "C": "1 %"}}
    return gnss_fe.make_scenario(
        {"signals": ["glonass-l1of"], "tolerance": {"trials": trials, "seed": 1}, "designs": {"coupled": stage}}
    )


def main():
    units, trials, scenario = 10, 20_000, load(1)
    (design,) = scenario.designs
    table, batch = drawn_units(design)
    ours_m = C_M_S * track_batch(batch, np.arange(units), scenario.loops[0])
    nominal = design.stages[0].parameters
    factors = [
        {name: rows[unit, 0] / nominal[name].value for (_, name), rows in table.items()} for unit in range(units)
    ]
    theirs_m = [script_biases_m(script_gain(each)) for each in factors]
    script_s = best_s(lambda: [script_biases_m(script_gain(each)) for each in factors]) / units
    # The whole analysis on one core: reading, drawing, tracking, judging and the statistics.
    ours_s = best_s(lambda: run_scenario(load(trials))) / trials
    print(f"script: {1e3 * script_s:.1f} ms a unit; gnss-fe: {1e6 * ours_s:.1f} µs a unit, on one core")
    print(f"ratio: {script_s / ours_s:.0f} (target: at least 100)")
    print(f"largest difference: {1e3 * np.abs(ours_m - theirs_m).max():.4f} mm (target: under 1)")


if __name__ == "__main__":
    main()
