"""What must hold of any scenario. Each seed draws one."""

import numpy as np
import pytest
from jobs import COLD_TO_HOT, alone, bandpass, by_name, check, gain, mask, run, scenario, shunt
from pytest import approx
from support import column

import gnss_fe

pytestmark = pytest.mark.parametrize("seed", range(8))

SIGNALS = [["glonass-l1of"], ["glonass-l1of", "gps-l1ca"], ["gps-l1ca", "beidou-b1i"]]


def random_filter(generator, center_mhz=1590):
    keys = {"unloaded_q": generator.integers(300, 3000).item(), "drift": f"{generator.uniform(-30, -1):.1f} ppm/K"}
    keys["center_tolerance"] = f"{generator.integers(100, 1500)} ppm"
    shape = (center_mhz + generator.uniform(-5, 5), generator.uniform(60, 90), generator.integers(2, 6).item())
    return bandpass(*shape, **keys)


def random_keys(generator, looser=0.0):
    """Limits that some of those filters meet."""
    limits = {"inter_channel_bias": (0.1, 1, "m"), "delay_drift": (0.1, 2, "ns"), "insertion_loss": (0.5, 3, "dB")}
    typed = {key: f"{generator.uniform(low, high) * (1 + looser)} {unit}" for key, (low, high, unit) in limits.items()}
    typed["rejection"] = mask(1700, 1750, generator.uniform(10, 30) / (1 + looser))
    typed["yield"] = f"{generator.uniform(30, 90) / (1 + looser)} %"
    signals = SIGNALS[generator.integers(3)]
    return {"signals": signals, "limits": typed, "tolerance": {"temperatures": COLD_TO_HOT, "trials": 60}}


def random_designs(generator):
    return {name: random_filter(generator) for name in "abcd"}


def figures(design):
    return [each["value"] for each in design["checks"]] + [row["code_bias_m"] for row in design["channels"]]


def test_names_and_order_change_no_pick(seed):
    generator = np.random.default_rng(seed)
    designs, keys = random_designs(generator), random_keys(generator)
    names = dict(zip(generator.permutation(list(designs)).tolist(), "zyxw", strict=True))
    first, second = (
        run(each, **keys).to_dict() for each in (designs, {new: designs[old] for old, new in names.items()})
    )
    picks = [(names.get(first[field]), second[field]) for field in ("recommended", "nearest")]
    assert all(old == new for old, new in picks)
    assert any(old for old, _ in picks)


def test_a_stage_of_0_db_and_a_cut_in_a_matched_line_change_nothing(seed):
    generator = np.random.default_rng(seed)
    stage, keys, (whole_ns, cut) = random_filter(generator), random_keys(generator), generator.uniform([1, 0], [30, 1])

    def board(*shares):
        lines = [{"type": "line", "delay": f"{each * whole_ns} ns", "loss": f"{each} dB"} for each in shares]
        return [shunt(0.5), *lines, shunt(0.7)]

    plain = figures(alone([stage, *board(1)], **keys))
    assert figures(alone([stage, gain(0), *board(1), gain(0)], **keys)) == approx(plain, abs=1e-6)
    assert figures(alone([stage, *board(cut, 1 - cut)], **keys)) == approx(plain, abs=1e-6)


def test_a_flat_amplifier_changes_no_rejection(seed):
    generator = np.random.default_rng(seed)
    stages, keys = [random_filter(generator), gain(-generator.uniform(0, 9))], random_keys(generator)
    amplified = [*stages]
    amplified.insert(generator.integers(3), gain(generator.uniform(0.1, 40)))
    before, after = (alone(each, **keys) for each in (stages, amplified))
    assert check(after, "rejection")["value"] == approx(check(before, "rejection")["value"])
    assert after["monte_carlo"]["losses"] == before["monte_carlo"]["losses"]


def test_a_design_given_as_its_own_file_keeps_its_biases(seed):
    generator = np.random.default_rng(seed)
    stages = [random_filter(generator), {"type": "line", "delay": f"{generator.uniform(1, 30)} ns"}]
    gnss_fe.export(scenario({"it": stages}), "it.s2p")
    own, read = (column(alone(each), "code_bias_m") for each in (stages, {"type": "measured", "file": "it.s2p"}))
    assert read == approx(own, abs=1e-3)


def test_a_looser_limit_fails_no_design_that_passed(seed):
    designs = random_designs(np.random.default_rng(seed))
    tight, loose = (by_name(run(designs, **random_keys(np.random.default_rng(seed + 99), it))) for it in (0, 0.3))
    for name in designs:
        assert all(
            new["met"] >= old["met"] for old, new in zip(tight[name]["checks"], loose[name]["checks"], strict=True)
        )
        assert loose[name]["monte_carlo"]["yield"] >= tight[name]["monte_carlo"]["yield"]


@pytest.mark.parametrize(("key", "limit"), [("drift", "delay_drift"), ("center_tolerance", "yield")])
def test_a_figure_that_becomes_unknown_wins_no_comparison(seed, key, limit):
    generator = np.random.default_rng(seed)
    stage, keys = random_filter(generator), random_keys(generator) | {"signals": ["gps-l1ca"]}
    designs = {"silent": {name: value for name, value in stage.items() if name != key}, "stated": stage}
    for limits in ({}, {limit: {"delay_drift": "50 ns", "yield": "1 %"}[limit]}):
        assert run(designs, **keys | {"limits": limits}).to_dict()["recommended"] == "stated"


def test_a_tighter_tolerance_lowers_no_yield_and_gives_what_was_promised(seed):
    generator = np.random.default_rng(seed)
    stages = [random_filter(generator, 1601) for _ in range(2)]
    nominal = alone(stages, limits={"rejection": mask(1700, 1750, 1)})
    limits = {"inter_channel_bias": f"{1.2 * nominal['worst_bias_spread_m']} m"}
    limits["rejection"] = mask(1700, 1750, check(nominal, "rejection")["value"] - 0.3)
    built = scenario({"it": stages}, limits=limits, tolerance={"trials": 300})
    before = by_name(gnss_fe.analyze(built))["it"]["monte_carlo"]
    promised = {row["tolerance"]: row["yield_if_halved"] for row in before["tighten"]}
    assert promised
    for n, stage in enumerate(stages, start=1):
        path, halved = f"stage{n}.center_tolerance", float(stage["center_tolerance"].split()[0]) / 2e6
        after = by_name(gnss_fe.analyze(built.with_values("it", {path: halved})))["it"]["monte_carlo"]["yield"]
        assert after >= before["yield_interval_95"][0]
        assert after == promised.get(path, approx(before["yield"], abs=0.04))


def test_a_remedy_leaves_what_it_promised(seed):
    generator = np.random.default_rng(seed)
    stage = bandpass(
        generator.uniform(1594, 1597), generator.uniform(36, 44), drift=f"{generator.uniform(-9, -1)} ppm/K"
    )
    built = scenario({"it": stage}, tolerance={"temperatures": COLD_TO_HOT, "trials": 0})
    found = by_name(gnss_fe.analyze(built))["it"]
    left_m = []
    for temperature in COLD_TO_HOT:
        drift = float(stage["drift"].split()[0]) * 1e-6 * (float(temperature.split()[0]) - 25)
        moved = bandpass(*(float(each.split()[0]) * (1 + drift) for each in stage["bands"].values()))
        left_m.append(np.ptp(column(alone(moved), "code_bias_m") - column(found, "code_bias_m")))
    assert {row["remedy"]: row["residual_spread_95_m"] for row in found["remedies"]}["table"] == approx(
        max(left_m), abs=1e-4
    )
