"""Findings are codes with facts, which one place words."""

import re

import pytest
from support import ROOT

from gnss_fe.report.wording.sentences import WORDS

SOURCE = "".join(
    path.read_text(encoding="utf-8") for path in (ROOT / "gnss_fe").rglob("*.py") if path.parent.name != "wording"
)


def test_every_code_has_words_and_all_words_are_used():
    assert set(re.findall(r'Finding\(\s*"([a-z-]+)"', SOURCE)) <= WORDS.keys()
    assert [code for code in WORDS if f'"{code}"' not in SOURCE] == ["limit-missed"]  # made from a check's outcome


def test_the_diagnostics_hold_the_released_sentences(results):
    stages = "{type: datasheet, bands: {from: 1559 MHz, to: 1610 MHz, loss: 2 dB}}"
    found = results(
        f"limits: {{yield: 90 %}}\ndesigns: {{a: {stages}, b: {{type: delay, delay: 1 ns, drift: 1 ppm/K}}}}"
    )
    codes = {(each["design"], each["code"], each["severity"]) for each in found["diagnostics"]}
    assert codes >= {
        (None, "limit-not-judged", "warning"),
        (None, "sky", "note"),
        ("a", "datasheet-worst-case", "assumption"),
        ("a", "signal-lacks-data", "warning"),
        ("a", "correction-may-be-needed", "note"),
        ("b", "drift-unused", "warning"),
    }
    for design in found["designs"]:
        own = [each for each in found["diagnostics"] if each["design"] == design["name"]]
        assert [each["message"] for each in own if each["severity"] == "warning"] == design["warnings"]
        said = {each["message"] for each in own if not each["code"].endswith("-assumed")}
        assert said == {*design["warnings"], *design["reasons"], *design["notes"]}


RF = "{type: butterworth, order: 3, bands: {from: 1555 MHz, to: 1630 MHz}}"
MIXER = "{type: gain, gain: 8 dB, lo: 1670 MHz}"
FIR = "{name: late, type: fir, file: taps.csv, sample_rate: 100 MHz, outside: blocked"


@pytest.mark.parametrize(
    ("stages", "is_warned"),
    [
        (f"[{RF}, {MIXER}, {FIR}, center: 1590 MHz}}]", True),
        (f"[{RF}, {MIXER}, {{name: late, type: bessel, order: 3, bands: {{center: 80 MHz, width: 50 MHz}}}}]", True),
        (f"[{RF}, {MIXER}, {FIR}, center: 80 MHz, lo: 1670 MHz}}, {{type: gain, gain: 9 dB}}]", False),
        (f"[{RF}, {{type: parallel, lo: 1670 MHz, branches: [{FIR}, center: 80 MHz}}]}}]", False),
        (f"{{type: parallel, branches: [[{RF}, {MIXER}], {RF}]}}", False),
    ],
)
def test_a_filter_behind_a_mixer_without_its_lo_is_named(stages, is_warned, design, write):
    write("0.1\n0.8\n0.1\n", "taps.csv")
    warnings = design(stages, "signals: [glonass-l1of]")["warnings"]
    assert any("No 'lo' is given" in text and "for late," in text for text in warnings) == is_warned
    assert sum("No 'lo'" in text for text in warnings) == is_warned


def test_a_mixer_as_a_type_says_how_to_write_one(refusal):
    assert "Give 'lo' to each stage behind it" in refusal("designs: {it: {type: mixer}}")
