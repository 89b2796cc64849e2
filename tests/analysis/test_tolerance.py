import os
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import ON_L1, column, scipy_bandpass, spreads_m, touchstone

import gnss_fe
from gnss_fe.analysis import workers
from gnss_fe.analysis.production.draws import Draws
from gnss_fe.analysis.production.tolerance import wilson_interval
from gnss_fe.analysis.run import run_scenario
from gnss_fe.report.record import analysis_record


def stage(low_mhz=1559, high_mhz=1610, more="", kind="chebyshev1, order: 4, ripple: 0.2 dB"):
    return f"{{type: {kind}, bands: {{from: {low_mhz:.9f} MHz, to: {high_mhz:.9f} MHz}}, {more}}}"


@pytest.mark.parametrize("kind", ["butterworth, order: 3", "cauer-ideal, attenuation: 20 dB"])
def test_each_drawn_unit_equals_the_same_filter_written_plainly(design, write, kind):
    varied = stage(more="center_tolerance: 500 ppm, width_tolerance: 2 %", kind=kind)
    scenario = gnss_fe.load_scenario(write(f"{ON_L1}\ntolerance: {{trials: 4, seed: 7}}\ndesigns: {{it: {varied}}}"))
    found_m = run_scenario(scenario).designs[0].production.spreads_m
    scales, widths_hz = Draws(scenario.designs[0], seed=7).table(batch=0, size=500).values()
    assert (np.std(scales), np.std(widths_hz)) == pytest.approx((5e-4, 0.02 * 51e6), rel=0.1)
    for unit, spread_m in enumerate(found_m):
        edges_mhz = (1584.5 + np.array([-0.5, 0.5]) * widths_hz[unit] / 1e6) * scales[unit]
        assert spreads_m(design(stage(*edges_mhz, kind=kind), ON_L1))["glonass-l1of"] == pytest.approx(
            spread_m, abs=1e-4
        )


def test_drift_equals_scaled_edges_and_leaves_the_mixer_alone(design):
    def chain(scale, drift):
        low_pass = f"{{type: bessel, order: 3, response: lowpass, cutoff: {20 * scale} MHz, lo: 1590 MHz}}"
        return f"{{type: parallel, {drift} branches: [[{stage(1559 * scale, 1610 * scale)}, {low_pass}]]}}"

    (hot,) = design(chain(1, "drift: -30 ppm/K,"), ON_L1, "tolerance: {temperatures: [85 C]}")["temperatures"]
    (scaled,) = design(chain(1 - 30e-6 * 60, ""), ON_L1)["signals"]
    for field in ("mean_code_bias_m", "bias_spread_m"):
        assert hot[field] == pytest.approx(scaled[field], abs=1e-5)


def test_zero_tolerances_give_the_nominal_result(design):
    found = design(stage(more="center_tolerance: 0 ppm, drift: 0 ppm/K"), ON_L1, "tolerance: {temperatures: [-40 C]}")
    nominal_m = spreads_m(found)["glonass-l1of"]
    (carlo,) = found["monte_carlo"]["signals"]
    assert (carlo["bias_spread_median_m"], carlo["bias_spread_95_m"]) == (nominal_m, nominal_m)
    assert found["temperatures"][0]["bias_spread_m"] == nominal_m
    assert found["monte_carlo"]["yield"] == 0
    assert "nominal part only" in found["remedy_note"]


def test_the_yield_is_the_normal_distributions(design):
    """The limit is set to the spread of a unit one σ down; lower units spread more."""
    shifted_m = spreads_m(design(stage(1559 * (1 - 3e-4), 1610 * (1 - 3e-4)), ON_L1))["glonass-l1of"]
    limits = f"limits: {{inter_channel_bias: {shifted_m} m}}"
    carlo = design(stage(more="center_tolerance: 300 ppm"), ON_L1, limits, "tolerance: {trials: 5000}")["monte_carlo"]
    assert carlo["yield"] == pytest.approx(stats.norm.cdf(1), abs=0.02)
    expected = stats.binomtest(round(5000 * carlo["yield"]), 5000).proportion_ci(method="wilson")
    assert carlo["yield_interval_95"] == pytest.approx(list(expected))
    assert wilson_interval(1.0, 100) == pytest.approx([0.963, 1], abs=1e-3)


def test_limits_are_judged_at_the_worst_temperature(design):
    limits = "limits: {inter_channel_bias: 2 m}"
    assert design(stage(), ON_L1, limits)["meets_limits"]
    hot = design(stage(more="drift: -30 ppm/K"), ON_L1, limits, "tolerance: {temperatures: [-40 C, 85 C]}")
    assert hot["phase_correction_needed"]
    assert "at 85 °C" in hot["reasons"][0]


@pytest.mark.parametrize(
    ("remedy", "stages"),
    [
        ("none", stage(1560, 1640, "center_tolerance: 200 ppm")),
        ("slope", stage(1560, 1614, "center_tolerance: 50 ppm", "butterworth, order: 5")),
        ("table", "{type: delay, delay: 120 ns, echo: -30 dB}"),
        ("unit-table", stage(more="center_tolerance: 600 ppm, drift: -1 ppm/K")),
        ("redesign", stage(more="drift: -35 ppm/K")),
    ],
)
def test_each_remedy_arises(design, remedy, stages):
    assert design(stages, ON_L1, "tolerance: {temperatures: [-40 C, 25 C, 85 C], trials: 500}")["remedy"] == remedy


def test_the_cause_that_matters_most_comes_first(design):
    found = design(stage(more="center_tolerance: 10 ppm, width_tolerance: 3 %"), ON_L1, "tolerance: {trials: 10}")
    assert [row["source"] for row in found["sensitivities"]] == ["width_tolerance", "center_tolerance"]


def test_units_that_block_a_signal_fail(design):
    narrow = stage(1596, 1607, "center_tolerance: 0.5 %", "butterworth, order: 6")
    found = design(narrow, ON_L1, "limits: {inter_channel_bias: 1000 m}", "tolerance: {trials: 60}")
    assert 0 < found["monte_carlo"]["yield"] < 0.6
    assert (found["monte_carlo"]["signals"][0]["bias_spread_95_m"], found["remedy"]) == (None, "redesign")


def test_a_measured_stage_takes_a_file_for_each_temperature(design, write, refusal):
    frequency_hz = np.arange(1540e6, 1640e6, 25e4)
    for name, delay_s in (("room.s2p", 0), ("hot.s2p", 1e-9)):
        write(
            touchstone(frequency_hz, scipy_bandpass(frequency_hz) * np.exp(-2j * np.pi * frequency_hz * delay_s)), name
        )
    part = "{type: measured, files: {25 C: room.s2p, 85 °C: hot.s2p}}"
    found = design(part, ON_L1)
    assert np.diff([row["mean_delay_ns"] for row in found["temperatures"]]) == pytest.approx(1, abs=1e-4)
    assert found["temperatures"][0]["mean_code_bias_m"] == pytest.approx(column(found, "code_bias_m").mean())
    message = refusal(f"designs: {{it: {part}}}\ntolerance: {{temperatures: [-40 C]}}")
    assert message.startswith("s.yaml:2: it has no file for -40 C")


def test_tolerances_leave_a_measured_parts_nominal_result_alone(design, write):
    frequency_hz = np.arange(1580e6, 1620e6, 25e4)
    write(touchstone(frequency_hz, scipy_bandpass(frequency_hz)), "p.s2p")
    nominal = design("{type: measured, file: p.s2p}", ON_L1)
    for tolerance, words in (("0.1 %", "MHz of bandwidth"), ("0.3 %", "no Monte Carlo")):
        found = design(
            f"{{type: measured, file: p.s2p, center_tolerance: {tolerance}}}", ON_L1, "tolerance: {trials: 9}"
        )
        assert found["channels"] == nominal["channels"]
        assert words in found["warnings"][0]


def test_only_listed_temperatures_are_judged_and_drift_keeps_the_shape(design):
    limits = "limits: {inter_channel_bias: 0.7 m, delay_asymmetry: 0.05}"
    assert not design(stage(), ON_L1, limits)["meets_limits"]
    cold = design(stage(more="drift: -50 ppm/K"), ON_L1, limits, "tolerance: {temperatures: [-40 C]}")
    assert (cold["meets_limits"], cold["remedy"]) == (True, "none")


def test_a_killed_worker_ends_the_work(monkeypatch):
    monkeypatch.setattr(workers.Workers, "_pays", lambda *_: True)
    with pytest.raises(MemoryError):
        workers.Workers(2).map("Dying", lambda caller: caller == os.getpid() or os._exit(1), [os.getpid()] * 2)


def test_the_caller_works_too_and_a_worker_keeps_its_function(monkeypatch):
    def count_calls(task, calls=[]):  # noqa: B006
        calls.append(task)
        time.sleep(0.02 if os.getpid() != caller or Path("served").exists() else 0.5)
        if os.getpid() != caller:
            Path("served").touch()
        return task, os.getpid(), len(calls)

    caller = os.getpid()
    monkeypatch.setattr(workers.Workers, "_pays", lambda *_: True)
    outcomes = workers.Workers(2).map("Counting", count_calls, range(60))
    assert [task for task, _, _ in outcomes] == list(range(60))
    for counts in ([count for _, pid, count in outcomes if (pid == caller) == here] for here in (True, False)):
        assert counts == list(range(1, max(len(counts), 2) + 1))


def test_the_first_task_to_fail_gives_the_error(monkeypatch):
    monkeypatch.setattr(workers.Workers, "_pays", lambda *_: True)
    with pytest.raises(ValueError, match="first"):
        workers.Workers(2).map("Failing", int, ["first", "second"])


def test_the_numbers_do_not_depend_on_the_workers(write, monkeypatch):
    varied = stage(more="center_tolerance: 500 ppm, width_tolerance: 2 %")
    scenario = gnss_fe.load_scenario(write(f"tolerance: {{trials: 1700}}\ndesigns: {{it: {varied}}}"))
    alone = run_scenario(scenario, workers.Workers(1))
    monkeypatch.setattr(workers.Workers, "_pays", lambda self, *_: self.count > 1)
    shared = run_scenario(scenario, workers.Workers(3))
    assert analysis_record(shared) == analysis_record(alone)
    assert (shared.designs[0].production.spreads_m == alone.designs[0].production.spreads_m).all()
