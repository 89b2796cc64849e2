"""The link's figures as limits: what is unknown, what is a bound, what is said, and how they decide."""

import html
from pathlib import Path

import numpy as np
import pytest
from support import SCENARIOS, scipy_bandpass, touchstone

import gnss_fe
from gnss_fe.metrics import link

GPS = "signals: [gps-l1ca]"
LNA = "{name: LNA, type: gain, gain: 18 dB, noise_figure: 1 dB, input_p1db: -10 dBm, iip3: 0 dBm, iip2: 20 dBm}"
CHIP = "{name: chip, type: gain, gain: 30 dB, noise_figure: 4 dB, input_p1db: -35 dBm, iip3: -25 dBm, iip2: 5 dBm}"
BARE = "{type: gain, gain: 18 dB, noise_figure: 1 dB}"
FILTER = "{name: filter, type: butterworth, order: 3, unloaded_q: 600, bands: {from: 1559 MHz, to: 1610 MHz}}"
SHEET = (
    "{type: datasheet, bands: {from: 1559 MHz, to: 1610 MHz, loss: 2 dB, delay_ripple: 12 ns}, "
    "rejection: {from: 1710 MHz, to: 1785 MHz, at_least: 35 dB}}"
)


def mask(at_least_dbm, band="band: LTE 3 uplink"):
    return f"limits: {{blocking: {{{band}, at_least: {at_least_dbm} dBm}}}}"


def check(design, limit):
    (found,) = [each for each in design["checks"] if each["limit"] == limit]
    return found["outcome"], found["bound"], found["value"]


@pytest.fixture
def said(results):
    def said(stages, *lines):
        found = results("\n".join([*lines, f"designs: {{it: {stages}}}"]))
        return {each["code"]: each["message"] for each in found["diagnostics"]}

    return said


@pytest.mark.parametrize(
    ("stages", "words"), [(FILTER, "End the chain"), (f"[{LNA}, {FILTER}, {BARE}]", "no 'input_p1db'")]
)
def test_blocking_is_unknown_without_every_compression_point(design, stages, words):
    found = design(stages, GPS, mask(-40))
    assert check(found, "blocking") == ("unknown", None, None)
    assert words in found["reasons"][0]


def test_what_is_known_can_already_miss_the_mask(design):
    assert check(design(f"[{LNA}, {BARE}]", GPS, mask(0)), "blocking") == ("missed", "at-most", pytest.approx(-10))
    assert check(design(FILTER, GPS, mask(-60, "from: 1570 MHz, to: 1580 MHz")), "blocking")[:2] == (
        "missed",
        "at-most",
    )


def test_a_tone_at_the_tolerated_power_costs_1_db_with_all_its_harmonics(design):
    """At a low IF, a tone and both its harmonics lie in the band."""
    stage = "{type: gain, gain: 9 dB, noise_figure: 2 dB, lo: 1573.42 MHz, iip2: -90 dBm, iip3: -95 dBm}"
    (row,) = design(stage, GPS, mask(0, "from: 1573.8 MHz, to: 1574.0 MHz"))["blocking"]
    found = design(stage, GPS, f"interference: {{center: {row['frequency_hz']} Hz, power: {row['tolerated_dbm']} dBm}}")
    assert found["signals"][0]["desensitization_db"] == pytest.approx(1, abs=1e-4)
    assert len(found["interference"]) > 1


def test_past_compression_the_desensitization_is_a_lower_bound(design):
    found = design(
        LNA, GPS, "interference: {name: modem, center: 1750 MHz, power: -7 dBm}", "limits: {desensitization: 1 dB}"
    )
    assert check(found, "desensitization") == ("unknown", "at-least", 0)
    assert found["signals"][0]["bounds"] == {"desensitization_db": "at-least"}
    assert (found["meets_limits"], found["compression_margin_db"]) == (False, pytest.approx(-3))
    assert "mostly modem, drives the LNA 3.00 dB past" in found["warnings"][0]


def test_a_compression_margin_that_lacks_an_amplifier_is_a_bound(design):
    found = design(f"[{LNA}, {BARE}]", GPS, "interference: {center: 1750 MHz, power: -30 dBm}")
    assert (found["compression_margin_db"], found["bounds"]) == (
        pytest.approx(20),
        {"compression_margin_db": "at-most"},
    )


def test_without_sources_or_a_noise_figure_nothing_is_made_up(design):
    found = design("{type: gain, gain: 20 dB}", GPS, "limits: {desensitization: 1 dB, cn0_loss: 3 dB}")
    (row,) = found["signals"]
    assert [row["cn0_loss_db"], row["code_noise_m"], row["desensitization_db"], found["compression_margin_db"]] == [
        None
    ] * 4
    assert row["multipath_error_m"] > 6
    assert found["limits_not_judged"] == ["desensitization"]
    assert "'noise_figure'" in found["reasons"][0]


def test_the_places_where_the_model_flatters_are_named(said):
    found = said(
        BARE,
        GPS,
        "interference: [{center: 1575.5 MHz, power: -125 dBm}, {name: near, center: 1588.2 MHz, power: -70 dBm}]",
    )
    assert {"intercept-assumed", "compression-assumed", "tone-assumed"} <= found.keys()
    assert "near lies at 1588.2 MHz" in found["beyond-the-band"]
    quiet = said(
        LNA,
        GPS,
        "interference: [{center: 1575.5 MHz, width: 1 MHz, power: -110 dBm}, {center: 1590 MHz, power: -70 dBm}]",
    )
    assert not {"intercept-assumed", "compression-assumed", "tone-assumed", "beyond-the-band"} & quiet.keys()
    assert "blocker-beyond-the-band" in said(LNA, GPS, mask(-40, "from: 1588 MHz, to: 1600 MHz"))


def test_a_file_is_needed_only_at_the_frequencies_that_matter(design, write):
    frequency_hz = np.linspace(1500e6, 1700e6, 401)
    write(touchstone(frequency_hz, scipy_bandpass(frequency_hz)), "saw.s2p")
    saw = "{type: measured, file: saw.s2p}"
    assert check(design(f"[{LNA}, {saw}]", GPS, mask(-20)), "blocking") == ("met", None, pytest.approx(-10))
    assert check(design(f"[{LNA}, {saw}, {CHIP}]", GPS, mask(-20)), "blocking") == ("unknown", None, None)
    found = design(f"[{saw}, {LNA}]", GPS, "interference: {center: 1750 MHz, power: -30 dBm}")
    assert (found["signals"][0]["desensitization_db"], found["compression_margin_db"]) == (None, None)


def test_a_measured_amplifier_counts_as_a_flat_one(design, write):
    frequency_hz = np.linspace(500e6, 2500e6, 201)
    write(touchstone(frequency_hz, 10**0.9 * np.exp(-2j * np.pi * frequency_hz * 1e-9)), "lna.s2p")
    lines = [GPS, "interference: {center: 787.6 MHz, power: -45 dBm}", mask(-50, "band: LTE 13 uplink")]
    flat, measured = (
        design(f"[{each}, {FILTER}, {CHIP}]", *lines)
        for each in (LNA, LNA.replace("gain, gain: 18 dB", "measured, file: lna.s2p"))
    )
    assert check(measured, "blocking")[2] == pytest.approx(check(flat, "blocking")[2], abs=1e-3)
    for field in ("cn0_loss_db", "code_noise_m", "desensitization_db"):
        assert measured["signals"][0][field] == pytest.approx(flat["signals"][0][field], abs=1e-3)


@pytest.mark.parametrize("order", [f"[{LNA}, PART, {CHIP}]", f"[PART, {LNA}, {CHIP}]"])
def test_a_datasheet_bounds_every_part_that_keeps_to_it(design, write, order):
    lines = [
        GPS,
        "interference: [{center: 1712 MHz, power: -25 dBm}, {center: 1580 MHz, width: 2 MHz, power: -90 dBm}]",
        mask(-30),
    ]
    bounded = design(order.replace("PART", SHEET), *lines)
    (worst,) = bounded["signals"]
    assert worst["bounds"].keys() >= {"cn0_loss_db", "desensitization_db"}
    assert (worst["code_noise_m"], worst["multipath_error_m"], check(bounded, "blocking")[1]) == (
        None,
        None,
        "at-least",
    )
    frequency_hz, generator, losses_db = np.arange(1540e6, 1800e6, 2e5), np.random.default_rng(1), []
    for number, (period_hz, turn) in enumerate(
        zip(generator.uniform(3e6, 200e6, 6), generator.uniform(0, 6, 6), strict=True)
    ):
        wave = 2 * np.pi * frequency_hz / period_hz + turn
        level_db = np.interp(frequency_hz, [1610e6, 1710e6], [0, -35]) - 1 - np.cos(wave)
        write(
            touchstone(frequency_hz, 10 ** (level_db / 20) * np.exp(1j * 6e-9 * period_hz * np.sin(wave))),
            f"{number}.s2p",
        )
        real = design(order.replace("PART", f"{{type: measured, file: {number}.s2p}}"), *lines)
        losses_db.append(real["signals"][0]["cn0_loss_db"])
        assert real["signals"][0]["desensitization_db"] <= worst["desensitization_db"]
        assert real["compression_margin_db"] >= bounded["compression_margin_db"] - 1e-9
        assert check(real, "blocking")[2] >= check(bounded, "blocking")[2] - 1e-9
    assert max(losses_db) <= worst["cn0_loss_db"] < max(losses_db) + 1


def test_behind_a_mixer_products_are_made_of_the_intermediate_frequencies(design):
    """Half of the IF, doubled, lands on the signal; with the oscillator on either side, and in a later stage too."""
    for lo_mhz in (1505.42, 1645.42):
        sources = f"interference: {{center: {(lo_mhz + 1575.42) / 2:.2f} MHz, power: -45 dBm}}"
        mixer = f"{{type: gain, gain: 0 dB, lo: {lo_mhz} MHz}}"
        at_rf = design(LNA, GPS, "interference: {center: 787.71 MHz, power: -45 dBm}")["signals"][0][
            "desensitization_db"
        ]
        for stages in (LNA.replace("LNA,", f"LNA, lo: {lo_mhz} MHz,"), f"[{mixer}, {LNA}]"):
            assert 1 < design(stages, GPS, sources)["signals"][0]["desensitization_db"] == pytest.approx(at_rf)
        assert design(LNA, GPS, sources)["signals"][0]["desensitization_db"] == 0


def test_an_amplifier_in_a_branch_sees_that_branch_alone(design):
    low = "[{type: butterworth, order: 6, bands: {from: 1200 MHz, to: 1260 MHz}}, " + LNA.replace("LNA", "L2") + "]"
    lines = [GPS, "interference: [{center: 1650 MHz, power: -20 dBm}, {center: 1724.6 MHz, power: -10 dBm}]", mask(-30)]
    alone, both = (
        design(each, *lines)
        for each in (f"[{FILTER}, {LNA}]", f"{{type: parallel, branches: [{low}, [{FILTER}, {LNA}]]}}")
    )
    for field in ("cn0_loss_db", "desensitization_db"):
        assert 0.005 < both["signals"][0][field] == pytest.approx(alone["signals"][0][field], abs=1e-3)
    assert both["compression_margin_db"] == pytest.approx(alone["compression_margin_db"])
    assert [row["stage"] for row in both["level_plan"]] == ["the antenna", "filter", "LNA"]


def test_it_is_said_that_a_branchs_noise_stays_in_its_band(said):
    stages = f"{{type: parallel, branches: [[{FILTER}, {BARE}], {{type: gain, gain: -40 dB}}]}}"
    assert "multiplexer-assumed" in said(stages, GPS, "limits: {cn0_loss: 9 dB}")


def test_an_image_is_left_out_but_its_cost_is_said(said, design):
    stages = f"[{LNA}, {{type: butterworth, order: 5, lo: 1505.42 MHz, bands: {{center: 70 MHz, width: 18 MHz}}}}]"
    source = "interference: {{name: modem, center: {} MHz, width: 5 MHz, power: -70 dBm}}".format
    found = said(stages, GPS, source(1434.42), mask(-70, "from: 1427 MHz, to: 1463 MHz"))
    mirrored = design(stages, GPS, source(1576.42), mask(-70, "from: 1547.84 MHz, to: 1583.84 MHz"))
    assert (
        f"modem would cost gps-l1ca {mirrored['signals'][0]['desensitization_db']:.1f} dB"
        in found["source-on-an-image"]
    )
    assert (
        f"1435.42 MHz would be tolerated only up to {check(mirrored, 'blocking')[2]:.1f} dBm"
        in found["blocker-on-an-image"]
    )
    assert "desensitized-by" not in found


def test_what_one_amplifier_is_known_to_make_counts_although_the_next_lacks_data(design, write):
    frequency_hz = np.linspace(1500e6, 1700e6, 401)
    write(touchstone(frequency_hz, scipy_bandpass(frequency_hz)), "saw.s2p")
    limits = "limits: {desensitization: 1 dB, blocking: {band: LTE 13 uplink, at_least: -20 dBm}}"
    lines = [GPS, "interference: {center: 786.5 MHz, width: 1 MHz, power: -20 dBm}", limits]
    found, blocked = (
        design(f"[{LNA}, {{type: measured, file: saw.s2p{more}}}, {CHIP}]", *lines)
        for more in ("", ", outside: blocked")
    )
    assert check(found, "desensitization") == (
        "missed",
        "at-least",
        pytest.approx(check(blocked, "desensitization")[2]),
    )
    assert check(found, "blocking") == ("missed", "at-most", pytest.approx(check(blocked, "blocking")[2]))


def test_a_figure_at_the_output_is_not_taken_for_one_at_the_input(refusal, said):
    assert "less the gain" in refusal("designs: {it: {type: gain, gain: 18 dB, OIP3: 16 dBm}}")
    assert "intercept-low" in said(LNA.replace("-10 dBm", "7 dBm"), GPS)


def test_the_search_does_not_advise_a_better_filter_behind_the_stage_that_is_to_blame(write):
    search = f"search: {{types: butterworth, orders: [2], before: {LNA}}}"
    (finding,) = gnss_fe.search(gnss_fe.load_scenario(write(f"{GPS}\n{mask(-5)}\n{search}"))).to_dict()["search"][
        "findings"
    ]
    assert "compresses the LNA" in finding
    assert "higher orders" not in finding


def test_the_level_plan_adds_up(design):
    stages = f"[{LNA}, {{name: cable, type: gain, gain: -6 dB}}, {CHIP}]"
    plan = design(stages, GPS, "interference: {center: 1750 MHz, power: -50 dBm}")["level_plan"]
    assert [row["gain_db"] for row in plan] == pytest.approx([0, 18, 12, 42])
    assert [row["blocker_dbm"] for row in plan] == pytest.approx([-50, -32, -38, -8])
    assert [row["compression_margin_db"] for row in plan] == [None, pytest.approx(40), None, pytest.approx(3)]
    assert plan[-1]["noise_figure_db"] == pytest.approx(10 * np.log10(10**0.1 + (10**1.0 - 1) / 10**1.8))


def test_a_compression_point_has_a_tolerance_and_a_coefficient_in_decibels(design):
    varying = "tolerances: {input_p1db: 1 dB}, temperature_coefficients: {input_p1db: -0.05 dB/K}"
    stage = f"{{type: gain, gain: 18 dB, noise_figure: 1 dB, input_p1db: 0 dBm, {varying}}}"
    found = design(stage, GPS, mask(-4), "tolerance: {temperatures: [-40 C, 85 C], trials: 2000}")
    assert (found["checks"][0]["value"], found["checks"][0]["temperature_c"]) == (pytest.approx(-3), 85)
    assert found["monte_carlo"]["yield_over_temperature"] == pytest.approx(0.841, abs=0.025)
    assert found["monte_carlo"]["tighten"][0]["halved"] == "0.5 dB"


def test_a_figure_ranks_only_if_it_has_a_limit(results):
    narrow = "{type: butterworth, order: 2, bands: {center: 1575.42 MHz, width: 8 MHz}}"
    sources = "interference: {center: 1750 MHz, power: -30 dBm}"
    designs = f"designs: {{weak: [{narrow}, {LNA.replace('-10', '-20')}], strong: [{narrow}, {LNA}]}}"
    assert results(f"{GPS}\n{sources}\n{designs}")["recommended"] is None
    assert "highest blocking margin" in (found := results(f"{GPS}\n{mask(-30)}\n{designs}"))["recommendation"]
    assert found["recommended"] == "strong"


def test_figures_that_nothing_judges_are_worked_out_only_when_read(write, monkeypatch):
    monkeypatch.setattr(link, "receive_batch", None)
    monkeypatch.setattr(link, "multipath_batch", None)
    stage = FILTER.replace("order", "center_tolerance: 500 ppm, order")
    result = gnss_fe.analyze(
        gnss_fe.load_scenario(write(f"tolerance: {{trials: 50}}\ndesigns: {{it: [{stage}, {LNA}]}}"))
    )
    monkeypatch.undo()
    assert result.signals.query("status == 'ok'")[["cn0_loss_db", "multipath_mean_m"]].notna().all(axis=None)


def test_a_sweep_solves_for_the_limit(write):
    scenario = gnss_fe.load_scenario(write(f"{GPS}\n{mask(-30)}\ndesigns: {{it: [{LNA}, {CHIP}]}}"))
    swept = gnss_fe.sweep(scenario, {"LNA.gain": "2..14:4 dB"})
    assert swept.points.blocking_margin_db.tolist() == pytest.approx([-7, -11, -15, -19])
    (crossing,) = gnss_fe.sweep(scenario, {"chip.input_p1db": "-20,-10 dBm"}).crossings.itertuples()
    assert (crossing.limit, crossing.value, crossing.met) == ("blocking", pytest.approx(-12), "above")


def test_the_search_finds_the_filter_between_two_amplifiers(write):
    limits = "limits: {cn0_loss: 2.5 dB, blocking: {from: 1626.5 MHz, to: 1660.5 MHz, at_least: -20 dBm}}"
    search = f"search: {{types: chebyshev1, orders: [2, 4], unloaded_q: 400, before: {LNA}, after: [{CHIP}]}}"
    found = gnss_fe.search(gnss_fe.load_scenario(write(f"{GPS}\n{limits}\n{search}")))
    found.write("out", ["json"])
    again = gnss_fe.analyze(gnss_fe.load_scenario("out/candidates.yaml"))
    assert again.meets_limits
    assert set(again.checks.limit) == {"cn0_loss", "blocking"}
    alone = gnss_fe.search(gnss_fe.load_scenario(write(f"{GPS}\n{limits}\nsearch: {{types: chebyshev1, orders: [2]}}")))
    assert "'before' and 'after'" in alone.warnings[0]


@pytest.mark.parametrize("typed", ["-30 dBm", "−30dbm", "-60 dBW", "1 uW", "0,001 mW", "1e-6 W", "-30 дБм"])
def test_a_power_may_be_written_in_any_usual_unit(design, typed):
    found = design(LNA, GPS, f'interference: {{center: 1750 MHz, power: "{typed}"}}')
    assert found["compression_margin_db"] == pytest.approx(20)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("interference: {center: 1750 MHz, power: -30 dB}", "has the wrong unit. Use dBm"),
        ("interference: {center: 1750 MHz, power: -30}", "needs a unit"),
        ("interference: {center: 1750 MHz, power: -3 mW}", "is no power"),
        ("interference: {power: -30 dBm}", "has no frequency"),
        ("interference: [&a {name: a, center: 1750 MHz, power: 0 dBm}, *a]", "listed twice"),
        ("multipath: {level: 6 dB}", "out of range"),
        ("link: {antenna_temperature: 20 C}", "Use K"),
        ("limits: {blocking: {from: 1710 MHz, to: 1785 MHz, at_least: 30 dB}}", "Use dBm"),
    ],
)
def test_a_bad_key_is_refused_with_its_line(refusal, line, words):
    message = refusal(f"designs: {{it: {LNA}}}\n{line}")
    assert "s.yaml:2" in message
    assert words in message


def test_the_report_shows_them_and_keeps_names_as_text(write):
    name = "<b>$x$ & #1"
    text = (SCENARIOS / "amplifier-or-filter-first.yaml").read_text().replace("name: band 3", f"name: '{name}'")
    result = gnss_fe.analyze(gnss_fe.load_scenario(write(text)))
    assert {"blocking", "multipath", "level-plan"} <= set(result.figure_names)
    result.write("out", ["html", "pdf"])
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert name not in page
    for words in (f"{html.escape(name)} and band 2 mix in the LNA", "Bias, noise and multipath", "Multipath, largest"):
        assert words in page
    tolerated_dbm = [
        np.nanmin(line.get_ydata()[line.get_xdata() < 787]) for line in result.figure("blocking").axes[1].lines[:3]
    ]
    assert min(tolerated_dbm) == pytest.approx(result.table("blocking").tolerated_dbm.min(), abs=0.1)
