"""A figure is exact, a bound or unknown; and the bounds hold whatever the real values are."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from support import BUTTERWORTH, ON_L1, SCENARIOS

import gnss_fe
from gnss_fe.formatting import AtLeast, AtMost
from gnss_fe.metrics.catalogue import LOSS, REJECTION
from gnss_fe.metrics.checks import Reading
from gnss_fe.metrics.estimate import Estimate, Ripple

SHEET = "{type: datasheet, bands: {from: 1559 MHz, to: 1610 MHz, loss: 2 dB, delay_ripple: 2 ns}}"
SHEET_M = 2e-9 * 299_792_458


def between(low, high):
    return Estimate(np.array([low], float), np.array([high], float))


@given(st.integers(0, 2**32), st.floats(-3, 3))
def test_the_real_figure_lies_within_its_bounds(seed, factor):
    generator = np.random.default_rng(seed)
    a, b, wiggle = generator.normal(size=(3, 5, 6))
    first, second = (
        Estimate(each - generator.random(each.shape), each + generator.random(each.shape)) for each in (a, b)
    )
    rippling = Estimate.exact(b, ripple=Ripple(*[np.ptp(wiggle, axis=1).max()] * 2))
    for estimate, real in [
        ((first - factor * second).max(), (a - factor * b).max(axis=1)),
        ((first + second + 2.0).mean(), (a + b + 2).mean(axis=1)),
        (-first.min(), -a.min(axis=1)),
        ((first - second).spread(), np.ptp(a - b, axis=1)),
        ((first - factor * rippling).spread(), np.ptp(a - factor * (b + wiggle), axis=1)),
    ]:
        assert np.all((estimate.low <= real + 1e-12) & (real <= estimate.high + 1e-12))


def test_a_figure_says_what_it_is():
    assert [type(between(*ends).figure()) for ends in [(1, 1), (0, 1), (0, np.nan)]] == [float, AtMost, type(None)]
    assert type((-between(0, 1)).figure(at_least=True)) is AtLeast
    assert Estimate.exact(np.ones((1, 3)), ripple=Ripple(1, 1)).mean().figure() is None
    with pytest.raises(TypeError, match="may be a bound"):
        np.median(between(0, 1))


@pytest.mark.parametrize(
    ("ends", "at_most_2", "at_least_2"),
    [
        ((1, 1), "met", "missed"),
        ((0, 1.5), "met", "missed"),
        ((1, 3), "unknown", "unknown"),
        ((3, np.nan), "missed", "met"),
        ((np.nan, np.nan), "unknown", "unknown"),
    ],
)
def test_a_check_is_met_missed_or_unknown(ends, at_most_2, at_least_2):
    checks = [Reading(metric, "it", between(*ends), 2.0).check(None) for metric in (LOSS, REJECTION)]
    assert [check.outcome for check in checks] == [at_most_2, at_least_2]
    assert [check.met for check in checks] == [at_most_2 == "met", at_least_2 == "met"]


def test_the_results_name_their_bounds(design):
    found = design(SHEET, ON_L1, "limits: {insertion_loss: 3 dB, position_error: 1 m}")
    checks = {check["limit"]: (check["outcome"], check["bound"], check["value"]) for check in found["checks"]}
    assert checks == {
        "inter_channel_bias": ("unknown", "at-most", pytest.approx(SHEET_M)),
        "position_error": ("unknown", None, None),
        "insertion_loss": ("met", "at-most", pytest.approx(2)),
    }
    assert found["signals"][0]["bounds"]["bias_spread_m"] == "at-most"
    exact = design(BUTTERWORTH, ON_L1)
    assert "bounds" not in exact and [(each["outcome"], each["bound"]) for each in exact["checks"]] == [
        ("missed", None)
    ]


def test_an_unknown_figure_fails_the_check_option(cli, write):
    write(f"{ON_L1}\nlimits: {{noise_figure: 3 dB}}\ndesigns: {{it: {{type: gain, gain: 20 dB}}}}")
    (found,) = cli("run", "s.yaml", "--json", "--check", status=1).json["designs"]
    assert (found["meets_limits"], found["checks"][-1]["outcome"]) == (False, "unknown")


def test_no_table_takes_a_datasheets_ripple_out_of_a_lot(design):
    for n in range(3):
        shutil.copy(SCENARIOS / "parts/saw-wide.s2p", f"unit-{n}.s2p")
    found = design(f"[{{type: measured, lot: 'unit-*.s2p'}}, {SHEET}]", ON_L1)
    assert [unit["residual_spread_m"] for unit in found["units"]] == pytest.approx([SHEET_M] * 3)


def test_a_reference_by_its_datasheet_makes_the_difference_and_the_yield_bounds(results):
    designs = f"designs: {{base: {SHEET}, rover: {{type: gain, gain: -1 dB, center_tolerance: 1 ppm}}}}"
    limits = "limits: {differential_bias: 0.5 m, yield: 90 %}\ntolerance: {trials: 20}"
    _, rover = results(f"{ON_L1}\nreference: base\n{limits}\n{designs}")["designs"]
    assert [(each["limit"], each["outcome"], each["bound"]) for each in rover["checks"]] == [
        ("inter_channel_bias", "met", None),
        ("differential_bias", "unknown", "at-most"),
        ("yield", "unknown", "at-least"),
    ]


def test_a_rejection_row_is_no_most_loss(design):
    stop = (
        "{type: datasheet, bands: {from: 1200 MHz, to: 1260 MHz, loss: 1 dB}, rejection: {from: 1500 MHz, to: 1700 MHz"
    )
    found = design(stop + ", at_least: 10 dB}}", ON_L1, "limits: {insertion_loss: 12 dB}")
    assert (found["insertion_loss_db"], found["checks"][-1]["outcome"]) == (None, "unknown")


def test_the_interval_of_an_unknown_yield_is_open_upwards(design):
    stage = "{type: gain, gain: 20 dB, tolerances: {gain: 1 dB}}"
    found = design(stage, "limits: {noise_figure: 3 dB}", "tolerance: {trials: 100}")["monte_carlo"]
    assert (found["bounds"]["yield"], found["yield_interval_95"]) == ("at-least", [0, 1])


def test_the_ripple_that_would_do_is_the_nominal_parts(design):
    stages = f"[{SHEET}, {{type: gain, gain: -1 dB, tolerances: {{gain: 1 %}}}}]"
    assert "nominal part" in design(stages, ON_L1, "tolerance: {trials: 10}")["verdict"]
    assert "nominal part" not in design(stages, ON_L1)["verdict"]


def test_a_sweep_says_what_it_does_not_know(write):
    text = "limits: {noise_figure: 3 dB}\nreference: it\ndesigns: {it: {type: gain, gain: 20 dB, drift: 1 ppm/K}}"
    swept = gnss_fe.sweep(gnss_fe.load_scenario(write(text)), {"temperature": [0, 50]})
    found = swept.to_dict()
    assert "known to be met at no point" in found["findings"][1] and "give each amplifier" in found["findings"][1]
    assert "reference-swept" in [each["code"] for each in found["diagnostics"]]


def test_a_sweep_over_temperature_says_where_its_position_error_holds(write):
    swept = gnss_fe.sweep(gnss_fe.load_scenario(write(f"designs: {{it: {BUTTERWORTH}}}")), {"temperature": [0, 50]})
    swept.write("out", ["html"])
    assert "Position at 25 °C" in Path("out/report.html").read_text(encoding="utf-8")
