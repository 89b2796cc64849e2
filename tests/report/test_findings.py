"""Findings are codes with facts, which one place words."""

import re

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
