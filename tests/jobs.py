"""Synthetic parts, and short ways to run a scenario, for the tests of advice."""

from pathlib import Path

import numpy as np
from support import scipy_bandpass, touchstone

import gnss_fe

L1 = ["glonass-l1of"]
COLD_TO_HOT = ["-40 C", "25 C", "85 C"]


def bandpass(center_mhz, width_mhz, order=4, **more):
    bands = {"center": f"{center_mhz} MHz", "width": f"{width_mhz} MHz"}
    return {"type": "butterworth", "order": order, "bands": bands, **more}


def mask(from_mhz, to_mhz, at_least_db):
    return [{"from": f"{from_mhz} MHz", "to": f"{to_mhz} MHz", "at_least": f"{at_least_db} dB"}]


def gain(gain_db, **more):
    return {"type": "gain", "gain": f"{gain_db} dB", **more}


def resonators(middle_pf=6.36, **more):
    """Three that are coupled by capacitors, and reflect strongly off their centre."""
    nodes, lines = ["in", "a", "b", "c", "out"], [".subckt resonators in out"]
    lines += [f"CC{n} {nodes[n]} {nodes[n + 1]} {pf}p" for n, pf in enumerate([0.6, 0.16, 0.16, 0.6])]
    for node, pf in zip("abc", [5.97, middle_pf, 5.97], strict=True):
        lines += [f"L{node} {node} 0 1.5n", f"C{node} {node} 0 {pf}p", f"R{node} {node} 0 5k"]
    Path("resonators.cir").write_text("\n".join([*lines, ".ends", ""]))
    return {"name": "filter", "type": "circuit", "file": "resonators.cir", **more}


def cable(length_m, velocity_factor, loss_db, **more):
    keys = {"length": f"{length_m} m", "velocity_factor": velocity_factor, "loss": f"{loss_db} dB"}
    return {"name": "cable", "type": "line", **keys, **more}


def shunt(capacitance_pf, **more):
    return {"name": "input", "type": "shunt", "capacitance": f"{capacitance_pf} pF", **more}


def lot(centers_mhz, folder="lot"):
    frequency_hz = np.arange(1580e6, 1625e6, 0.25e6)
    Path(folder).mkdir()
    for n, center_mhz in enumerate(centers_mhz):
        s21 = 0.9 * scipy_bandpass(frequency_hz, 4, 1e6 * (center_mhz + np.array([-20, 20])))
        Path(folder, f"{n}.s2p").write_text(touchstone(frequency_hz, s21))
    return {"type": "measured", "lot": f"{folder}/*.s2p"}


def two_wafers():
    return lot([1596.7, 1596.75, 1596.8, 1596.65, 1596.72, 1594.0, 1594.05, 1594.1])


def scenario(designs, signals=L1, **keys):
    return gnss_fe.make_scenario({"signals": signals, "designs": designs, **keys})


def run(designs, signals=L1, **keys):
    return gnss_fe.analyze(scenario(designs, signals, **keys))


def by_name(outcome):
    return {design["name"]: design for design in outcome.to_dict()["designs"]}


def alone(stages, signals=L1, **keys):
    return by_name(run({"it": stages}, signals, **keys))["it"]


def check(design, limit):
    """The one with the least margin."""
    return min((each for each in design["checks"] if each["limit"] == limit), key=lambda each: each["margin"] or 0)


def codes(outcome, severity):
    return {(each["design"], each["code"]) for each in outcome.to_dict()["diagnostics"] if each["severity"] == severity}


def flat(outcome):
    return " ".join(str(outcome).split())


def page(outcome):
    (path,) = [each for each in outcome.write("out", ["html"]) if each.suffix == ".html"]
    return path.read_text(encoding="utf-8").replace("&#39;", "'")
