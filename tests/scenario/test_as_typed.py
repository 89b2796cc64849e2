import gzip
from pathlib import Path

import numpy as np
import pytest
from support import BUTTERWORTH, scipy_bandpass, touchstone

from gnss_fe import bounds

CLEAN = """\
name: Приёмник
signals:
  - {signal: glonass-l1of, channels: -2..1}
  - gps-l1ca
tolerance: {temperatures: [-40 C]}
position: {interval: 12 h}
designs:
  it:
    - type: butterworth
      order: 3
      drift: -30 ppm/K
      bands:
        - {center: 1575.42 MHz, width: 20 MHz}
        - center: 1602 MHz
          width: 20 MHz
    - {type: measured, file: parts/tuner.s2p}
"""
FIRST_BAND = "        - {center: 1575.42 MHz, width: 20 MHz}\n"
SPELLINGS = [
    *(("1602 MHz", typed) for typed in ("1602MHz", "1.602 GHz", "1.602e9", "1602 mhz", "1602 МГц", "1602\xa0MHz")),
    *(
        ("1602 MHz", typed)
        for typed in ("1602000000", "1 602 000 kHz", "1,602,000,000 Hz", "'1602,0 MHz'", "1602 MHz\t")
    ),
    ("1575.42 MHz", "1575,42 MHz"),
    ("-40 C", "-40 °C"),
    ("-40 C", "−40°С"),
    ("-30 ppm/K", "–30 ppm/°C"),
    ("-2..1", "−2..+1"),
    ("-2..1", "[1, 0, -1,-2]"),
    ("glonass-l1of", "GLONASS L1OF"),
    ("gps-l1ca", "GPS L1 C/A"),
    ("butterworth", "Butterworth"),
    ("center", "centre"),
    ("order: 3", "Order:\t3\t# three"),
    ("      order: 3", "\xa0" * 6 + "order:\xa03"),
    ("order: 3", "<<: [{order: 3}, {order: 4, drift: 0}]"),
    (
        "width: 20 MHz}\n        - center: 1602 MHz\n          width: 20 MHz",
        ("width: &w 20 MHz}\n        - {center: 1602 MHz, width: *w}"),
    ),
    ("parts/tuner.s2p", r"parts\tuner.s2p"),
    ("parts/tuner.s2p", r'"parts\tuner.s2p"'),
    ("parts/tuner.s2p", r'".\\parts\\tuner.s2p"'),
]
FORMS = {
    **{typed: CLEAN.replace(clean, typed) for clean, typed in SPELLINGS},
    "bands in any order": CLEAN.replace(FIRST_BAND, "").replace("    - {type: m", FIRST_BAND + "    - {type: m"),
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1251")},
    "crlf": CLEAN.replace("\n", "\r\n"),
}


@pytest.fixture(autouse=True)
def _part(write):
    frequency_hz = np.arange(1540e6, 1640e6, 1e6)
    write(touchstone(frequency_hz, scipy_bandpass(frequency_hz)), "parts/tuner.s2p")


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_gives_the_clean_result(results, form):
    assert FORMS[form] != CLEAN
    assert results(FORMS[form]) == results(CLEAN)


def test_a_guessed_code_page_is_said(cli, write):
    assert "read as cp1251" in cli("run", write(CLEAN.encode("cp1251")), "--json").err


def test_names_stay_as_typed(results):
    names = ["no", "010", "1.5", "1.50", "null", "1:30", "2024-01-01"]
    text = "signals: []\ndesigns:\n" + "".join(f"  {name}: {BUTTERWORTH}\n" for name in names)
    assert [design["name"] for design in results(text)["designs"]] == names


def test_a_custom_signal_equals_its_twin_in_the_catalogue(design):
    own = (
        "{name: mine, carrier: 1602 MHz, chip_rate: 511 kHz, "
        "modulation: BPSK, channel_spacing: 562.5 kHz, channels: -7..6}"
    )
    twin, mine = design(BUTTERWORTH, f"signals: [glonass-l1of, {own}]")["signals"]
    assert mine == twin | {"signal": "mine"}


MISTAKES = [
    ("1602 MHz", "1,602 MHz", 14, "ambiguous: its comma may mark thousands or decimals. Write 1602 MHz or 1.602 MHz"),
    ("1575.42 MHz", "1,575 GHz", 13, "ambiguous"),
    ("1602 MHz", "1602", 14, "needs a unit. Write, for example, '1602 MHz'"),
    ("1602 MHz", "1602 ns", 14, "wrong unit. Use MHz"),
    ("1602 MHz", "1585 MHz", 14, "overlap"),
    ("1602 MHz", "", 14, "has no value"),
    ("order: 3", "order: 3\n      order: 4", 11, "duplicate key 'order', first on line 10"),
    ("order: 3", "ordr: 3", 10, "unknown key. Did you mean 'order'?"),
    ("order: 3", "order: 0", 10, "whole number from 1 to 30"),
    ("order: 3", "order: 2.5", 10, "whole number"),
    ("order: 3", "order: 3\n      transmission_zeros: [1500 MHz]", 11, "interlace"),
    ("      order: 3\n", "", 9, "order: is missing"),
    ("      order: 3", "\torder: 3", 10, "tab"),
    ("butterworth", "buterworth", 9, "Did you mean 'butterworth'?"),
    ("butterworth", "elliptic\n      ripple: 40 dB\n      attenuation: 1 dB", 10, "out of range"),
    ("butterworth", "elliptic\n      ripple: 3 dB\n      attenuation: 1 dB", 11, "not above the ripple"),
    ("gps-l1ca", "gps-l1cx", 4, "Did you mean"),
    ("gps-l1ca", "glonass-l1of", 4, "listed twice"),
    ("-2..1", "-9..1", 3, "out of range"),
    ("tuner.s2p", "other.s2p", 16, "no such file"),
    ("parts/tuner.s2p", "parts", 16, "is a folder"),
    ("[-40 C]}", "[-40 C}", 5, "not valid YAML"),
    ("name: Приёмник", "format: 2", 1, "format"),
]


@pytest.mark.parametrize(("clean", "typed", "line", "cause"), MISTAKES)
def test_a_mistake_gets_one_message_with_its_line_and_cause(refusal, clean, typed, line, cause):
    (message,) = refusal(CLEAN.replace(clean, typed)).splitlines()
    assert message.startswith(f"s.yaml:{line}: ")
    assert cause in message


def test_all_of_a_files_mistakes_come_at_once(refusal):
    text = CLEAN.replace("gps-l1ca", "gps").replace("order: 3", "order: x").replace("20 MHz\n", "20\n") + "name: again"
    assert [line.split(":")[1] for line in refusal(text).splitlines()] == ["4", "10", "15", "17"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "is empty"), ("# later\n", "is empty"), ("- a", "must be a mapping"), ("name: x", "no designs")],
)
def test_a_file_that_is_no_scenario(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    ("name", "cause"), [("absent.yaml", "no such file"), ("parts", "is a folder"), ("absent.s2p", "no such file")]
)
def test_a_path_that_is_no_file(cli, name, cause):
    assert f"{name}: {cause}" in cli("run", name, status=2).err


def repeated(item, count):
    return ", ".join(item.replace("#", str(n + 1)) for n in range(count))


TOO_MUCH = {
    "bytes": "#" * (bounds.SCENARIO_BYTES + 1),
    "bytes once unpacked": gzip.compress(b" " * 50 * bounds.SCENARIO_BYTES),
    "brackets": "designs: " + "[" * 100_000,
    "indents": "- " * 10_000 + "a",
    "an alias of itself": "designs: &a {b: *a}",
    "aliases": "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{repeated(f'*a{n}', 9)}]\n" for n in range(20)),
    "designs": f"designs: {{{repeated('d#: {type: gain, gain: 0 dB}', bounds.DESIGNS + 1)}}}",
    "stages": f"designs: {{it: [{repeated('{type: gain, gain: 0 dB}', bounds.STAGES + 1)}]}}",
    "bands": f"designs: {{it: {{type: bessel, order: 1, bands: [{repeated('{center: # GHz, width: 1 MHz}', 17)}]}}}}",
    "epochs": "position: {interval: 1 s}",
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_past_a_limit_the_refusal_names_it(refusal, case):
    assert "limit" in refusal(TOO_MUCH[case])


def test_too_many_trials_points_or_unpacked_bytes(refusal, write, monkeypatch):
    assert "1,000,000" in refusal("tolerance: {trials: 1000001}")
    write(gzip.compress(bytes(bounds.DATA_FILE_BYTES + 1), 1), "big.s2p.gz")
    assert "limit of 64 MB" in refusal("designs: {it: {type: measured, file: big.s2p.gz}}")
    monkeypatch.setattr(bounds, "MEASURED_POINTS", 50)
    assert "over 50 points" in refusal(CLEAN)
    assert not Path("reports").exists()
