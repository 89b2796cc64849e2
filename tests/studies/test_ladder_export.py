"""Exported ladders, against ngspice and read back as a circuit."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import (
    BUTTERWORTH,
    ELLIPTIC,
    L1_L2,
    MAIN_EXAMPLE,
    ON_L1,
    ROOT,
    SCENARIOS,
    ngspice_on_ladder,
    touchstone,
)

import gnss_fe
from gnss_fe.tools.export.description import REAL_PARTS, with_prefix

ALL_PASS = "{type: allpass, sections: [{center: 1600 MHz, q: 40}, {center: 1.2 GHz, q: 1}, {center: 1.3 GHz, q: 0.4}]}"
SIGNALS = "signals: [glonass-l1of, glonass-l2of, gps-l1ca]"
CHAINS = {
    "corrected": f"[{ELLIPTIC}, {ALL_PASS}]",
    "all-pass alone": ALL_PASS,
    "padded cable": f"[{{type: gain, gain: -3 dB}}, {BUTTERWORTH}, {{type: delay, delay: 7 ns}}, {ALL_PASS}]",
    "matched line": f"[{{type: line, delay: 3 ns, loss: 1 dB}}, {BUTTERWORTH}]",
    "amplifier between": f"[{BUTTERWORTH}, {{type: gain, gain: 15 dB}}, {ELLIPTIC}]",
    "lossy low-pass": "{type: chebyshev1, order: 6, ripple: 1 dB, response: lowpass, cutoff: 1.7 GHz, unloaded_q: 80}",
    "lossy high-pass": "{type: chebyshev2, order: 5, attenuation: 40 dB, response: highpass, cutoff: 1.1 GHz, "
    "unloaded_q: 80}",
    "lossy notch": "{type: bessel, order: 3, response: bandstop, bands: {from: 1.4 GHz, to: 1.5 GHz}, unloaded_q: 200}",
}


def ngspice_s21(start_hz, stop_hz, points):
    return ngspice_on_ladder("", "ab", start_hz, stop_hz, points)[::2]


def biases_m(scenario, design="it"):
    channels = gnss_fe.analyze(scenario).channels
    return channels[channels.design == design].code_bias_m.to_numpy(float)


@pytest.fixture
def exported(write):
    def exported(stages, signals=SIGNALS):
        scenario = gnss_fe.load_scenario(write(f"{signals}\ndesigns: {{it: {stages}}}"))
        assert gnss_fe.export(scenario, "it.cir") == Path("it.cir")
        return scenario

    return exported


def random_filter(seed):
    """Each family with each shape, and the count of its reactive elements."""
    random = np.random.default_rng(seed)
    family = ["butterworth", "bessel", "chebyshev1", "chebyshev2", "elliptic"][seed % 5]
    shape = ["bandpass", "bandstop", "lowpass", "highpass"][seed // 5 % 4]
    has_zeros = seed % 5 >= 3
    order = int(random.choice([1, 3, 5, 7, 9]) if has_zeros else random.integers(1, 31 if seed >= 20 else 8))
    stage = {"type": family, "order": order, "response": shape}
    if family in ("chebyshev1", "elliptic"):
        stage["ripple"] = f"{random.uniform(0.05, 2)} dB"
    if has_zeros:
        stage["attenuation"] = f"{random.uniform(62, 90)} dB"
    count = order + order // 2 * has_zeros
    if not shape.startswith("band"):
        return stage | {"cutoff": f"{random.uniform(1100, 1700)} MHz"}, count
    bands = int(random.integers(1, 6))
    edges_mhz = (1100 + np.cumsum(random.uniform(5, 70, 2 * bands))).reshape(-1, 2)
    stage["bands"] = [{"from": f"{low} MHz", "to": f"{high} MHz"} for low, high in edges_mhz]
    return stage | ({"transmission_zeros": "midway"} if bands > 1 and seed % 2 else {}), 2 * bands * count


@pytest.mark.parametrize("seed", range(40))
def test_ngspice_gives_the_designs_response(seed):
    stage, count = random_filter(seed)
    scenario = gnss_fe.make_scenario({"designs": {"it": stage}})
    text = gnss_fe.export(scenario, "it.cir").read_text()
    values = [float(value) for value in re.findall(r"^[LC]\d+ \S+ \S+ (\S+)$", text, re.MULTILINE)]
    assert len(values) == count
    assert min(values) > 0
    assert f"Reactive elements: {count} " in text
    frequency_hz, s21 = ngspice_s21(0.9e9, 1.9e9, 701)
    assert s21 == pytest.approx(scenario.response("it", frequency_hz), abs=1e-5)


def check_read_back(scenario, design, write, signals):
    frequency_hz, s21 = ngspice_s21(1.19e9, 1.65e9, 9201)
    assert s21 == pytest.approx(scenario.response(design, frequency_hz), abs=2e-3)  # fixed resistors, at Q = 80
    write(touchstone(frequency_hz, s21), "it.s2p")
    expected_m = biases_m(scenario, design)
    for stage in ("{type: measured, file: it.s2p}", "{type: circuit, file: it.cir}"):
        again = gnss_fe.load_scenario(write(f"{signals}\ndesigns: {{it: {stage}}}", "again.yaml"))
        assert biases_m(again) == pytest.approx(expected_m, abs=1e-3)
    assert again.response("it", frequency_hz) == pytest.approx(s21, abs=1e-6)


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain_reads_back_to_its_biases(exported, write, name):
    check_read_back(exported(CHAINS[name]), "it", write, SIGNALS)


@pytest.mark.parametrize("design", ["butterworth-3", "elliptic-5", "bessel-4", "chebyshev-4-wide"])
def test_the_lossy_examples_read_back_to_their_biases(write, design):
    scenario = gnss_fe.load_scenario(MAIN_EXAMPLE)
    gnss_fe.export(scenario, "it.cir", design)
    check_read_back(scenario, design, write, "signals: [glonass-l1of, glonass-l2of, gps-l1ca, gps-l2c]")


def test_a_ladder_means_the_same_in_both_simulators(exported, write):
    bands = "[{from: 1220 MHz, to: 1255 MHz}, {from: 1596 MHz, to: 1608 MHz}]"
    expected_m = biases_m(exported(f"{{type: butterworth, order: 3, bands: {bands}}}", ON_L1))

    def read_back(dialect):
        stage = f"{{type: circuit, file: it.cir, dialect: {dialect}}}"
        return gnss_fe.load_scenario(write(f"{ON_L1}\ndesigns: {{it: {stage}}}", "again.yaml"))

    for dialect in ("ngspice", "ltspice"):
        assert biases_m(read_back(dialect)) == pytest.approx(expected_m, abs=1e-4)
    assert not [each for each in gnss_fe.analyze(read_back("null")).warnings if "it.cir" in each]
    write(Path("it.cir").read_text().replace(".options Thev_Induc=1", ""), "it.cir")
    assert np.ptp(biases_m(read_back("ltspice")) - expected_m) > 0.5


def test_what_correct_writes_is_exported(cli, write):
    cli("correct", write(f"{ON_L1}\ndesigns: {{it: {BUTTERWORTH}}}"), "--out", "o", "--format", "json")
    (path,) = Path("o").glob("*.yaml")
    assert "all-pass bridge" in cli("export", path, "--design", "it-corrected", "--out", "it.cir").out
    check_read_back(gnss_fe.load_scenario(path), "it-corrected", write, ON_L1)


def test_the_command_lists_the_textbook_resonators(cli, write):
    write("designs: {it: {type: butterworth, order: 3, bands: {from: 1000 MHz, to: 1210 MHz}}}")
    shown = cli("export", "s.yaml", "--out", "it.cir")
    rows = [line.split() for line in shown.out.splitlines() if " arm " in line]
    share = 210 / 1100  # g is 1, 2, 1
    assert [float(row[6]) for row in rows] == [1100] * 3
    assert [float(row[7]) for row in rows] == pytest.approx([50 / share, 50 * share / 2, 50 / share], rel=1e-4)
    assert shown.out.endswith("Wrote it.cir and it.svg\n")
    assert shown.err == ""


def test_values_beyond_real_parts_get_a_warning(cli):
    shown = cli("export", MAIN_EXAMPLE, "--design", "elliptic-5", "--out", "it.cir")
    for text in (shown.err, Path("it.cir").read_text()):
        assert "Real parts (500 pH to 100 uH) cannot provide 14 of the 14 inductors" in text
    manual = " ".join((ROOT / "docs/how-to/export.md").read_text(encoding="utf-8").replace("µ", "u").split())
    for (least, most), unit in zip(REAL_PARTS.values(), "HF", strict=True):
        assert f"{with_prefix(least, unit)} to {with_prefix(most, unit)}" in manual


def test_the_stated_bias_error_is_the_real_one(exported, write, caplog):
    scenario = exported(f"{{type: butterworth, order: 5, unloaded_q: 15, bands: {L1_L2}}}", ON_L1)
    again = gnss_fe.load_scenario(write(f"{ON_L1}\ndesigns: {{it: {{type: circuit, file: it.cir}}}}", "again.yaml"))
    stated_mm = float(re.search(r"code biases by (\S+) mm", Path("it.cir").read_text())[1])
    assert stated_mm == pytest.approx(1e3 * np.abs(biases_m(again) - biases_m(scenario)).max(), abs=0.01)
    assert "fixed resistors cannot follow a constant Q" in caplog.text


@pytest.mark.parametrize(
    ("stages", "reason"),
    [
        (ELLIPTIC.replace("order: 5", "order: 4"), "Use order 3 or 5"),
        (f"{{type: chebyshev2, order: 6, attenuation: 60 dB, bands: {L1_L2}}}", "Use order 5 or 7"),
        (f"{{type: chebyshev2, order: 7, attenuation: 30 dB, bands: {L1_L2}}}", "negative element"),
        (f"{{type: cauer-ideal, attenuation: 40 dB, bands: {L1_L2}}}", "idealised"),
        (f"{{type: measured, file: '{SCENARIOS / 'parts/saw-wide.s2p'}'}}", "measured part"),
        ("{type: fir, file: taps.txt, sample_rate: 50 MHz, center: 1590 MHz}", "works on samples"),
        ("{type: butterworth, order: 3, lo: 1590 MHz, response: lowpass, cutoff: 30 MHz}", "mixer"),
        (f"{{type: parallel, branches: [{BUTTERWORTH}]}}", "multiplexers"),
        (f"[{BUTTERWORTH}, {{type: gain, gain: -3 dB}}, {ELLIPTIC}]", "stage 3 .* reflect into each other"),
        (f"[{BUTTERWORTH}, {{type: delay, delay: 5 ns, echo: -20 dB}}]", "echo"),
        (f"[{BUTTERWORTH}, {{type: series, inductance: 1 nH}}]", "circuit already"),
        ("{type: gain, gain: 3 dB}", "neither"),
    ],
)
def test_what_has_no_ladder_is_refused(exported, write, stages, reason):
    write("1\n2\n1\n", "taps.txt")
    with pytest.raises(gnss_fe.InputError, match=f"s.yaml: it has no ladder: .*{reason}"):
        exported(stages)
    assert {path.name for path in Path().iterdir()} == {"s.yaml", "taps.txt"}


def test_a_frequency_grid_is_refused_for_a_circuit(cli):
    assert "--step" in cli("export", MAIN_EXAMPLE, "--out", "it.cir", "--step", "1 MHz", status=2).err


def test_both_files_are_written_or_neither(exported):
    Path("it.svg").mkdir()
    with pytest.raises(gnss_fe.InputError, match="is a folder"):
        exported(BUTTERWORTH)
    assert not Path("it.cir").exists()


def test_the_schematic_shows_every_component_and_a_name_stays_text(write):
    name = "<b>Фильтр</b> & .end $x$"
    gnss_fe.export(gnss_fe.load_scenario(write(f"designs: {{'{name}': {CHAINS['padded cable']}}}")), "it.cir")
    netlist = Path("it.cir").read_text(encoding="ascii")
    texts = {element.text for element in ElementTree.parse("it.svg").iter()}
    assert {name, *re.findall(r"^[RLC]\d+", netlist, re.MULTILINE)} <= texts
    assert re.findall(r"^\.\w+", netlist, re.MULTILINE) == [".options", ".subckt", ".ends"]
