"""The Python API: data in memory, the same results as the commands, and a caller's settings left alone."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import skrf
from matplotlib.figure import Figure
from support import BUTTERWORTH, MAIN_EXAMPLE, ON_L1, SCENARIOS, scipy_bandpass, touchstone
from threadpoolctl import threadpool_info, threadpool_limits

import gnss_fe

FREQUENCY_HZ = np.arange(1540e6, 1640e6, 5e5)
GAIN = scipy_bandpass(FREQUENCY_HZ)
IDEAL = {"type": "butterworth", "order": 3, "bands": [{"from": 1559e6, "to": "1610 MHz"}]}


def network(reflection=0.0, gain=GAIN, **keys):
    s = np.zeros((len(gain), 2, 2), complex)
    s[:, 0, 0] = s[:, 1, 1] = reflection
    s[:, 1, 0], s[:, 0, 1] = gain, 0.5 * gain
    return skrf.Network(frequency=skrf.Frequency.from_f(FREQUENCY_HZ, unit="Hz"), s=s, **keys)


def on_l1(**designs):
    return gnss_fe.make_scenario({"signals": ["glonass-l1of"], "designs": designs})


def test_the_released_names_stay():
    assert {"InputError", "Result", "Scenario", "__version__", "analyze", "load_scenario"} < set(gnss_fe.__all__)
    result = gnss_fe.analyze(gnss_fe.load_scenario(str(MAIN_EXAMPLE)))
    assert list(result.channels) == ["design", *result.to_dict()["designs"][0]["channels"][0]]
    assert result.channels.shape == (7 * 30, 12)
    assert result.channels.channel.isna().sum() == 7 * 2
    assert result.signals.bias_spread_m.max() == result.to_dict()["designs"][1]["worst_bias_spread_m"]


def test_a_network_arrays_and_a_formula_agree_and_nothing_is_written():
    scenario = on_l1(vendor=network(), mine={"type": "measured", "data": (FREQUENCY_HZ, GAIN)}, ideal=IDEAL)
    for name in scenario.design_names:
        assert scenario.response(name, FREQUENCY_HZ[3:9].reshape(2, 3)) == pytest.approx(GAIN[3:9].reshape(2, 3))
    spreads_m = gnss_fe.analyze(scenario).designs.worst_bias_spread_m
    assert np.ptp(spreads_m) < 1e-3 < spreads_m[0]
    assert gnss_fe.correct(scenario, "vendor").meets_limits
    assert not list(Path().iterdir())


def test_networks_cascade_as_in_scikit_rf_wherever_a_stage_may_stand():
    first, second = network(0.2), network(0.1j, z0=50 + 5j)
    scenario = on_l1(chain=[first, second], branch={"type": "parallel", "branches": [[first, second]]})
    assert np.all(second.z0 == 50 + 5j)
    second.renormalize(50)
    for name in scenario.design_names:
        assert scenario.response(name, first.frequency) == pytest.approx((first**second).s[:, 1, 0], abs=1e-9)


def test_temperatures_and_taps_come_from_memory_too():
    hot = (FREQUENCY_HZ, GAIN * np.exp(-2j * np.pi * FREQUENCY_HZ * 1e-9))
    fir = {"type": "fir", "data": np.array([0, 1]), "sample_rate": 100e6, "center": 1.6e9}
    scenario = on_l1(it=[{"type": "measured", "files": {"25 C": network(), "85 C": hot}}, fir], bare=IDEAL)
    result = gnss_fe.analyze(scenario)
    bare_ns = 1e9 * result.signals.mean_code_bias_m[1] / 299_792_458
    assert list(result.table("temperatures").mean_delay_ns - bare_ns) == pytest.approx([10, 11], abs=1e-3)
    with pytest.raises(gnss_fe.InputError, match="no file for 0 C"):
        scenario.response("it", 1.6e9, temperature_c=0)


@pytest.mark.parametrize(
    ("stage", "text"),
    [
        (IDEAL | {"order": 0}, "{type: butterworth, order: 0, bands: {from: 1559e6, to: 1610 MHz}}"),
        (IDEAL | {"ordr": 1}, "{type: butterworth, order: 3, ordr: 1, bands: {from: 1559e6, to: 1610 MHz}}"),
        ({"type": "delay", "delay": 2e-8}, "{type: delay, delay: 2e-08}"),
        ({"type": "gain", "gain": float("nan")}, "{type: gain, gain: nan}"),
        ({"type": "measured", "file": Path("none.s2p")}, "{type: measured, file: none.s2p}"),
    ],
)
def test_a_dict_gets_the_messages_of_a_file(refusal, stage, text):
    with pytest.raises(gnss_fe.InputError) as caught:
        on_l1(it=stage)
    place, _, message = str(caught.value).partition(": ")
    assert place.startswith("scenario['designs']['it'][")
    assert f"s.yaml:1: {message}" == refusal(f"designs: {{it: {text}}}")


def test_data_in_memory_get_the_warnings_of_a_file(results, write):
    gain = GAIN * np.where(np.arange(len(GAIN)) == 120, 1.2, 1)
    write(touchstone(FREQUENCY_HZ, gain), "p.s2p")
    (expected,) = results(f"{ON_L1}\ndesigns: {{it: {{type: measured, file: p.s2p}}}}")["warnings"]
    (found,) = gnss_fe.analyze(on_l1(it=network(gain=gain))).warnings
    assert found.partition(".s2p")[2] == expected.partition(".s2p")[2] != ""


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ((FREQUENCY_HZ / 1e6, GAIN), "in Hz"),
        ((GAIN, FREQUENCY_HZ), "real numbers"),
        ((FREQUENCY_HZ, GAIN[1:]), "200 frequencies and 199 gains"),
        ((FREQUENCY_HZ, np.where(FREQUENCY_HZ == 1541e6, np.nan, GAIN)), "point 2 is not"),
        ((FREQUENCY_HZ, np.abs(GAIN)), "no phase"),
        ((FREQUENCY_HZ, 20 * np.log10(np.abs(GAIN))), "looks like dB"),
        ((FREQUENCY_HZ, network().s), "one row"),
        (GAIN, "a pair of arrays"),
        (network().s11, "one port"),
        (skrf.Network(), "empty"),
    ],
)
def test_bad_data_are_refused(data, cause):
    with pytest.raises(gnss_fe.InputError, match=cause):
        on_l1(it={"type": "measured", "data": data})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: gnss_fe.analyze({"designs": {}}), "make_scenario"),
        (lambda _: gnss_fe.load_scenario(network()), "make_scenario"),
        (lambda _: gnss_fe.make_scenario("s.yaml"), "load_scenario"),
        (lambda _: on_l1(it=object()), "of type object"),
        (lambda scenario: scenario.response("it", [1.6e9, 1.7e9]), "1540–1639.5 MHz, not at 1700 MHz"),
        (lambda scenario: scenario.response("ti", 1.6e9), "no design 'ti'"),
        (lambda scenario: gnss_fe.analyze(scenario, workers=0), "^workers: "),
        (lambda scenario: gnss_fe.analyze(scenario).figure("bais"), "Use one of: .*bias"),
        (lambda scenario: gnss_fe.correct(scenario, max_q=0), "^max_q: "),
        (lambda scenario: gnss_fe.correct(scenario, valid_from="soon"), "^valid_from: "),
        (lambda scenario: gnss_fe.sweep(scenario, {"spacing": []}), "^vary: .*no values"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(gnss_fe.InputError, match=cause):
        call(on_l1(it=network()))


def test_each_call_gives_what_its_command_prints_and_writes(cli, write):
    path = write(f"{ON_L1}\nsearch: {{types: bessel, orders: [2]}}\ndesigns: {{it: {BUTTERWORTH}}}")
    scenario = gnss_fe.load_scenario(path)
    vary = {"order": range(2, 4), "width": np.array([40e6, 60e6])}
    for outcome, command, *options in (
        (gnss_fe.analyze(scenario), "run"),
        (gnss_fe.sweep(scenario, vary), "sweep", "--vary", "order=2,3", "--vary", "width=40,60 MHz"),
        (gnss_fe.correct(scenario, sample_rate=40e6, taps=21), "correct", "--sample-rate", "40 MHz", "--taps", 21),
        (gnss_fe.search(scenario), "design"),
    ):
        assert outcome.to_dict() == cli(command, path, *options, "--json").json
        assert cli(command, path, *options, "--out", command, "--format", "html,csv").out.startswith(str(outcome))
        written = outcome.write(f"{command}-call", ["html", "csv"])
        assert {each.name: each.read_bytes() for each in written} == {
            each.name: each.read_bytes() for each in Path(command).iterdir()
        }
        assert all(isinstance(outcome.figure(name), Figure) for name in outcome.figure_names)
        assert "bias" in outcome.figure_names


def test_what_was_made_in_memory_can_be_repeated_from_its_folder(cli, write, monkeypatch):
    write(touchstone(FREQUENCY_HZ, np.exp(-1e-8j * FREQUENCY_HZ)), "parts/cable.s2p")
    mine = write("mine", "elsewhere/o/vendor.s2p").absolute()
    part = network(0.1, name="vendor")
    scenario = on_l1(it=[part, {"type": "measured", "file": "parts/cable.s2p"}])
    part.s *= 0  # the scenario has its own copy
    monkeypatch.chdir("elsewhere")
    for outcome, name in (
        (gnss_fe.analyze(scenario), "report-scenario.yaml"),
        (gnss_fe.correct(scenario), "corrected.yaml"),
    ):
        outcome.write("o", ["html"])
        assert cli("run", f"o/{name}", "--json").json["designs"] == outcome.to_dict()["designs"]
        assert "../../parts/cable.s2p" in Path("o/report.html").read_text(encoding="utf-8")
    assert mine.read_text() == "mine"


def test_a_correction_in_memory_can_be_corrected_again(cli):
    once = gnss_fe.correct(on_l1(it=IDEAL), taps=3)
    twice = gnss_fe.correct(pickle.loads(pickle.dumps(once.scenario)), "it-fir", sample_rate=38e6)
    twice.write("o", ["json"])
    assert cli("run", "o/corrected.yaml", "--json").json["designs"] == twice.to_dict()["designs"]


def test_tables_keep_their_columns_and_types_when_empty():
    result = gnss_fe.analyze(gnss_fe.make_scenario({"signals": [], "designs": {"a": IDEAL}}))
    assert (len(result.checks), len(result.position), result.position.horizontal_95_m.dtype) == (0, 0, float)
    assert result.designs.worst_bias_spread_m.isna().all()


def test_a_figure_holds_the_results_and_names_stay_text():
    result = gnss_fe.analyze(on_l1(**{"_$x^$": IDEAL, "<b>": IDEAL | {"order": 2}}))
    figure = result.figure("bias")
    assert {text.get_text() for text in figure.legends[0].get_texts()} == {"_$x^$", "<b>"}
    drawn_m = sorted(np.ptp(line.get_ydata()) for line in figure.axes[0].lines if len(line.get_ydata()) == 14)
    assert drawn_m == pytest.approx(sorted(result.signals.bias_spread_m))
    result.figure("overview").savefig("o.png")
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()


def test_calls_in_threads_leave_the_callers_settings_alone():
    scenario = gnss_fe.load_scenario(SCENARIOS / "close-bands.yaml")

    def work(number):
        (path,) = gnss_fe.analyze(scenario).write(f"o{number}", ["html"])
        return path.read_bytes()

    alone = work(0)
    with matplotlib.rc_context({"font.size": 31, "lines.linewidth": 7}), threadpool_limits(2):
        before = dict.copy(matplotlib.rcParams), threadpool_info()
        with ThreadPoolExecutor(3) as pool:
            assert set(pool.map(work, range(3))) == {alone}
        assert (dict.copy(matplotlib.rcParams), threadpool_info()) == before


def test_several_cores_serve_a_script_with_no_main_guard_and_a_thread(write):
    script = f"""
import threading, gnss_fe
from gnss_fe.analysis.workers import Workers
print("started")
Workers._pays = lambda self, *_: self.count > 1
scenario = gnss_fe.load_scenario({str(SCENARIOS / "parts/saw-wide.s2p")!r})
def spreads(workers):
    steps = []
    vary = {{"spacing": [0.1, 0.5]}}
    found = gnss_fe.sweep(scenario, vary, workers=workers, progress=lambda *step: steps.append(step))
    print(found.to_dict()["points"][1]["worst_bias_spread_m"], steps[-1])
spreads(1)
spreads(2)
threading.Thread(target=spreads, args=[2]).start()
[thread.join() for thread in threading.enumerate() if thread.name.endswith("(spreads)")]
"""
    done = subprocess.run([sys.executable, write(script, "plain.py")], capture_output=True, text=True, timeout=300)
    started, *lines = done.stdout.splitlines()
    assert (started, done.stderr, len(lines), len(set(lines))) == ("started", "", 3, 1)
    assert lines[0].endswith("('Sweep', 2, 2)")
