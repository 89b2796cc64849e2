"""The recipes of docs/contributing.md, carried out on a copy of the package."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import skrf
from support import ROOT, SCENARIOS, scipy_bandpass

from generate.examples import BLOCK

RECIPES = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
CARRIERS = skrf.Frequency.from_f(1602e6 + 562.5e3 * np.arange(-7, 7), unit="Hz")


@pytest.fixture(autouse=True)
def _as_in_a_clone():
    shutil.copytree(SCENARIOS, "scenarios")


@pytest.fixture
def with_recipes(write):
    """Runs a script on a copy of the package that has each recipe's piece, and the one line that registers it."""
    shutil.copytree(ROOT / "gnss_fe", "gnss_fe")
    stage, limit, study = (text for language, text in BLOCK.findall(RECIPES) if language == "python")

    def insert(path, text, before):
        old = Path(path).read_text(encoding="utf-8")
        assert before in old
        write(old.replace(before, f"{text}\n{before}", 1), path)

    def registration(start):
        return re.search(rf"`({re.escape(start)}[^`]*)`", RECIPES)[1]

    insert("gnss_fe/scenario/stages/basic.py", stage, before="class DelayStage")
    insert("gnss_fe/scenario/design.py", registration('"pad":'), before='"delay":')
    insert("gnss_fe/metrics/catalogue.py", limit, before="# In the order of the checks")
    insert("gnss_fe/metrics/catalogue.py", registration('Metric("gain_ripple"'), before="REJECTION := ")
    write(study, "gnss_fe/studies/margins.py")
    insert("gnss_fe/api.py", registration("from gnss_fe.studies.margins"), before="from gnss_fe.errors")

    def run(script):
        command = [sys.executable, "-c", f"import json, gnss_fe; s = gnss_fe.load_scenario('s.yaml')\n{script}"]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout

    return run


def test_the_recipes_limit_is_right_for_a_datasheet_a_lot_and_a_reference(with_recipes, write):
    def sheet(loss_db):
        return f"{{type: datasheet, bands: {{from: 1559 MHz, to: 1610 MHz, loss: {loss_db} dB, delay_ripple: 0.1 ns}}}}"

    files = sorted(Path("scenarios/parts/lot").glob("*.s2p"))
    ripples_db = np.array([np.ptp(skrf.Network(each).s21.interpolate(CARRIERS, kind="cubic").s_db) for each in files])
    limit_db = np.sort(ripples_db)[1:3].mean()  # in a gap that is wider than scikit-rf's versions differ
    write(
        f"signals: [glonass-l1of]\nlimits: {{gain_ripple: {limit_db} dB, inter_channel_bias: 99 m}}\nreference: loose\n"
        f"designs: {{loose: {sheet(2)}, tight: {sheet(0.001)}, lot: {{type: measured, lot: scenarios/parts/lot}}, "
        "rover: {type: butterworth, order: 3, bands: {from: 1559 MHz, to: 1610 MHz}}}"
    )
    found, summary = json.loads(with_recipes("r = gnss_fe.analyze(s); print(json.dumps([r.to_dict(), r.summary()]))"))
    loose, tight, _, rover = (
        next(c for c in each["checks"] if c["limit"] == "gain_ripple") for each in found["designs"]
    )
    assert (loose["outcome"], loose["bound"], loose["value"]) == ("unknown", "at-most", pytest.approx(2))
    assert (tight["outcome"], tight["bound"]) == ("met", "at-most")
    assert re.search(r"loose \(reference\) +not sure .*≤2\.00 .*≤2\.00", summary)
    assert [unit["meets_limits"] for unit in found["designs"][2]["units"]] == list(ripples_db < limit_db)
    own_db = np.ptp(20 * np.log10(abs(scipy_bandpass(CARRIERS.f))))
    assert (rover["bound"], rover["value"], rover["worst_case"]) == (None, pytest.approx(own_db), False)


def test_the_recipes_stage_can_be_swept_and_given_a_tolerance(with_recipes, write):
    pad = "{name: pad, type: pad, loss: 2 dB, tolerances: {loss: 0.2 dB}}"
    write(f"limits: {{insertion_loss: 2.2 dB}}\ntolerance: {{trials: 2000}}\ndesigns: {{it: {pad}}}")
    script = (
        "print(json.dumps([each.to_dict() for each in (gnss_fe.analyze(s), gnss_fe.sweep(s, {'pad.loss': [1, 3]}))]))"
    )
    found, swept = json.loads(with_recipes(script))
    assert found["designs"][0]["monte_carlo"]["yield"] == pytest.approx(0.841, abs=0.025)  # 1σ
    assert [(each["limit"], each["value"]) for each in swept["crossings"]] == [("insertion_loss", pytest.approx(2.2))]


def test_the_recipes_work_together_in_a_study(with_recipes, write):
    band = "{type: butterworth, order: 3, bands: {from: 1559 MHz, to: 1610 MHz}, center_tolerance: 0.1 %}"
    limits = "limits: {gain_ripple: 0.5 dB, inter_channel_bias: 9 m}\ntolerance: {trials: 50}"
    write(f"signals: [glonass-l1of]\n{limits}\ndesigns: {{it: [{band}, {{type: pad, loss: 3 dB}}]}}")
    script = (
        "m = gnss_fe.margins(s); m.write('o', ['html'])\n"
        "print(m, m.channels.gain_db.max().round(), m.to_dict()['designs'][0]['monte_carlo']['yield'] < 0.5)\n"
        "print(gnss_fe.sweep(s, {'width': '50,90 MHz'}))"
    )
    printed = with_recipes(script)
    for words in ("is tightest on the gain ripple", "-3.0 True", "The limit on the gain ripple is met above"):
        assert words in printed
    assert "Gain ripple, dB" in Path("o/report.html").read_text(encoding="utf-8")
