"""`tune`: what it finds, against exhaustive searches; what it says; and what it writes."""

import json
import shlex
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support import SCENARIOS

import gnss_fe
from gnss_fe.analysis.evaluate.sky import build_sky
from gnss_fe.analysis.production.draws import Draws
from gnss_fe.analysis.run import judge
from gnss_fe.analysis.workers import Workers
from gnss_fe.studies.tuning import finding
from gnss_fe.studies.tuning.candidates import Batch, Candidates
from gnss_fe.studies.tuning.evaluator import Evaluator
from gnss_fe.studies.tuning.fitting_units import units_table
from gnss_fe.studies.tuning.objective import Objective
from gnss_fe.studies.tuning.stock import SERIES, stock_values
from gnss_fe.studies.tuning.variables import read_variables

BOARD = SCENARIOS / "board.yaml"
INDUCTORS = {f"{which} inductor.inductance": "4.7..8.2 nH" for which in ("input", "output")}
BAND = {"from": "1559 MHz", "to": "1610 MHz"}
FILTER = {"name": "filter", "type": "butterworth", "order": 3, "unloaded_q": 600, "bands": BAND}
MASK = {"from": "1710 MHz", "to": "1785 MHz", "at_least": "30 dB"}


def on_l1(stages, **keys):
    return gnss_fe.make_scenario({"signals": "glonass-l1of", **keys, "designs": {"it": stages}})


def said(tuned):
    return " ".join(tuned.to_dict()["tuning"]["findings"])


def after(tuned):
    return tuned.to_dict()["designs"][1]


def objective_of(candidates, metric):
    scenario = candidates.scenario
    return Objective(candidates, Evaluator(scenario, candidates.design, build_sky(scenario)), metric)


def random_board(seed):
    """Every other one has tolerances. Each range holds four or five values of E12."""
    generator, has_units = np.random.default_rng(seed), seed % 2

    def part(name, kind, key, value, share):
        return {"name": name, "type": kind, key: value, "q": 60} | (
            {"tolerance": f"{share:.2f} %"} if has_units else {}
        )

    stages = [
        {"type": "circuit", "file": SCENARIOS / "parts/antenna-filter.cir"},
        {"type": "line", "length": f"{generator.uniform(0.3, 2):.3f} m", "velocity_factor": 0.66, "loss": "0.5 dB"},
        part("a", "shunt", "inductance", "6.8 nH", generator.uniform(3, 9)),
        {"type": "measured", "file": SCENARIOS / "parts/saw-unmatched.s2p"},
        part("b", "shunt", "inductance", "6.8 nH", generator.uniform(3, 9)),
        part("c", "series", "capacitance", "10 pF", 5),
    ]
    limits = {"inter_channel_bias": f"{generator.uniform(0.15, 0.4):.3f} m"}
    scenario = on_l1(stages, limits=limits, **({"tolerance": {"trials": 400}} if has_units else {}))
    vary = {"a.inductance": (4.7e-9, 8.2e-9), "b.inductance": (4.7e-9, 10e-9)}
    return scenario, vary | ({"c.capacitance": (2.2e-12, 3.3e-12)} if seed % 4 < 2 else {})


def figures(scenario, vary, values):
    """By the ordinary analysis: the spread, and the yield if the nominal part passes."""
    varied = scenario.with_values("it", dict(zip(vary, values, strict=True)))
    (check,) = judge(varied, varied.designs[0], sky := build_sky(varied), None).checks
    carlo = (
        check.met
        and varied.settings.tolerance
        and judge(varied, varied.designs[0], sky, Workers()).production.monte_carlo
    )
    return check.value, carlo.yield_over_temperature if carlo else 0.0


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_the_optimum_of_an_exhaustive_search(seed, monkeypatch):
    """By its own listing of the combinations; and by the optimiser, which serves where there are too many."""
    scenario, vary = random_board(seed)
    every = {
        values: figures(scenario, vary, values)
        for values in product(*(stock_values("E12", *it) for it in vary.values()))
    }
    least_m, most = min(spread_m for spread_m, _ in every.values()), max(share for _, share in every.values())
    for most_combinations in (finding._MOST_COMBINATIONS, 0):
        monkeypatch.setattr(finding, "_MOST_COMBINATIONS", most_combinations)
        spread_m, share = every[tuple(gnss_fe.tune(scenario, vary, series="E12").parameters.after)]
        if most:
            assert share >= most - max(2 * np.sqrt(most * (1 - most) / 400), 1 / 400)
        else:
            assert spread_m <= least_m + 1e-3


def test_the_best_stock_values_are_not_always_the_free_optimum_rounded():
    def is_better(seed):
        scenario, vary = random_board(seed)
        free, stock = (gnss_fe.tune(scenario, vary, series=each).parameters.after for each in (None, "E12"))
        rounded = [
            min(stock_values("E12", *ends), key=lambda it: abs(np.log(it / value)))
            for value, ends in zip(free, vary.values(), strict=True)
        ]
        return figures(scenario, vary, stock)[0] < figures(scenario, vary, rounded)[0] - 5e-3

    assert any(map(is_better, range(0, 20, 2)))


def test_the_series_are_the_standards():
    assert {name: len(digits) for name, digits in SERIES.items()} == {f"E{n}": n for n in (6, 12, 24, 48, 96, 192)}
    assert stock_values("E6", 0.68e-12, 4.7e-12) == [0.68e-12, 1e-12, 1.5e-12, 2.2e-12, 3.3e-12, 4.7e-12]
    assert stock_values("E96", 47, 53) == [47.5, 48.7, 49.9, 51.1, 52.3]
    assert stock_values("E192", 900, 935) == [909, 920, 931]
    assert stock_values("E48", 9e3, 1.06e4) == [9090, 9530, 10_000, 10_500]


def test_it_finds_the_deepest_of_an_echos_many_valleys():
    scenario, _ = random_board(2)
    tuned = gnss_fe.tune(scenario, {"length": "0.5..1.5 m"})
    objective = objective_of(Candidates(scenario, scenario.designs[0], tuned._found.variables), tuned._found.watched)
    assert after(tuned)["worst_bias_spread_m"] <= objective(np.c_[np.linspace(0.5, 1.5, 4001)]).figure.min() + 1e-3


def test_it_takes_a_wide_valley_before_a_deeper_sharp_one():
    """An all-pass cancels the filter's slope just beside its own peak, and does little harm far above it."""
    signals = {"signal": "glonass-l1of", "channels": [-7, 6]}

    def tuned(share):
        equalizer = {"name": "eq", "type": "allpass", "sections": {"center": "1600 MHz", "q": 60}}
        stages = [FILTER | {"bands": BAND | {"to": "1625 MHz"}}, equalizer | {"center_tolerance": f"{share} %"}]
        return gnss_fe.tune(on_l1(stages, signals=signals, tolerance={"trials": 1000}), {"eq.center": "1596..1800 MHz"})

    both = tuned(0.15).scenario.with_values("it", {"eq.center": tuned(0).parameters.after[0]})
    sharp, wide = gnss_fe.analyze(both).to_dict()["designs"]
    assert sharp["worst_bias_spread_m"] < 0.001 < 0.2 < wide["worst_bias_spread_m"]
    assert wide["monte_carlo"]["yield"] > sharp["monte_carlo"]["yield"] + 0.5


def test_the_yield_is_fitted_to_other_units_than_prove_it():
    scenario, _ = random_board(1)
    fitted = units_table(Batch(np.arange(1), scenario, {}, {}), 2048, seed=1)[2, "inductance"]
    proof = np.concatenate([Draws(scenario.designs[0], 1).table(batch, 500)[2, "inductance"] for batch in range(4)])
    assert not set(fitted.ravel()) & set(proof.ravel())
    assert (fitted.mean(), fitted.std()) == pytest.approx((proof.mean(), proof.std()), rel=0.05)


def test_a_lot_keeps_half_its_units_back():
    lot = {"type": "measured", "lot": str(SCENARIOS / "parts/lot")}
    equalizer = {"name": "eq", "type": "allpass", "sections": {"center": "1580 MHz", "q": 40}}
    tuned = gnss_fe.tune(
        on_l1([lot, equalizer], limits={"inter_channel_bias": "0.6 m"}),
        {"eq.center": "1570..1615 MHz", "eq.q": "10..100"},
    )
    units = after(tuned)["units"]
    assert f"Of the remaining {len(units) // 2}, {sum(unit['meets_limits'] for unit in units[1::2])} meet" in said(
        tuned
    )
    assert after(tuned)["monte_carlo"]["yield"] > tuned.to_dict()["designs"][0]["monte_carlo"]["yield"]


def test_every_limit_is_met_at_every_temperature():
    limits = {"inter_channel_bias": "0.3 m", "insertion_loss": "1.5 dB", "rejection": MASK}
    scenario = on_l1(
        FILTER | {"drift": "-60 ppm/K"}, limits=limits, tolerance={"temperatures": ["-40 C", "85 C"], "trials": 0}
    )
    tuned = gnss_fe.tune(scenario, {"order": "2..5", "band1.from": "1540..1595 MHz", "band1.to": "1608..1660 MHz"})
    assert tuned.designs.meets_limits.tolist() == [False, True]
    assert tuned.parameters.before.tolist() == [3, 1559e6, 1610e6]


@pytest.mark.parametrize("limit_db", [9, 0.001])
def test_minimize_goes_as_far_as_the_other_limits_allow(limit_db):
    """Whether or not the figure reaches its own limit. An elliptic stopband has lobes between the samples of a mask."""
    stage = FILTER | {
        "type": "elliptic",
        "ripple": "0.1 dB",
        "attenuation": "32 dB",
        "bands": {"center": "1602 MHz", "width": "30 MHz"},
    }
    scenario = on_l1(stage, limits={"inter_channel_bias": "9 m", "insertion_loss": f"{limit_db} dB", "rejection": MASK})
    tuned = gnss_fe.tune(scenario, {"width": "20..120 MHz"}, minimize="insertion_loss")
    assert 0 <= after(tuned)["rejection_margin_db"] < 0.05
    assert tuned.meets_limits == (limit_db == 9)
    assert ("as far as the other limits allow" in said(tuned)) == (limit_db < 9)


def test_minimize_raises_a_figure_of_which_more_is_better_and_keeps_the_yield():
    scenario = on_l1(
        FILTER | {"center_tolerance": "0.1 %"}, limits={"rejection": MASK, "yield": "95 %"}, tolerance={"trials": 2000}
    )
    tuned = gnss_fe.tune(scenario, {"width": "30..120 MHz", "center": "1595..1610 MHz"}, minimize="rejection")
    assert tuned.meets_limits
    assert 0.95 <= after(tuned)["monte_carlo"]["yield"] < 0.985


def test_minimize_goes_on_where_its_own_limit_takes_all_the_yield():
    stage, keys = FILTER | {"center_tolerance": "0.1 %"}, {"tolerance": {"trials": 1000}}

    def tuned(**own):
        limits = {"rejection": MASK, "yield": "90 %", **own}
        return gnss_fe.tune(on_l1(stage, limits=limits, **keys), {"to": "1610..1700 MHz"}, minimize="insertion_loss")

    free, out_of_reach = tuned(), tuned(insertion_loss="0.01 dB")
    assert out_of_reach.parameters.after[0] == free.parameters.after[0] > 1625e6
    assert all(words in said(out_of_reach) for words in ("as far as the other limits", "yield counts that limit too"))


def test_a_nearest_miss_keeps_the_limit_that_it_touches_and_names_it():
    limits = {"inter_channel_bias": "9 m", "insertion_loss": "1 dB", "rejection": MASK | {"at_least": "60 dB"}}
    tuned = gnss_fe.tune(on_l1(FILTER | {"unloaded_q": 5000}, limits=limits), {"to": "1590..1640 MHz"})
    assert "what binds is the rejection. " in said(tuned)
    assert "only just meets the limit on the insertion loss" in said(tuned)


def test_the_receivers_spacing_can_be_tuned_and_before_is_with_the_old():
    scenario = on_l1(FILTER, limits={"inter_channel_bias": "9 m", "multipath_error": "30 m"}, receiver={"spacing": 0.5})
    tuned = gnss_fe.tune(scenario, {"receiver.spacing": "0.1..0.6"}, minimize="multipath_error")
    assert tuned.parameters[["after", "on_bound"]].to_numpy().tolist() == [[0.1, "lower"]]
    assert f"goes from {gnss_fe.analyze(scenario).signals.multipath_error_m[0]:.2f} m to 14." in said(tuned)
    assert "receiver.spacing ends on its lower bound" in said(tuned)


def test_couplings_are_tuned_for_the_match():
    matrix = np.diag([1.0, 0.8, 1.0], 1)
    stage = {"type": "coupling-matrix", "matrix": matrix + matrix.T, "bands": {"center": "1602 MHz", "width": "12 MHz"}}
    scenario = on_l1(stage, limits={"inter_channel_bias": "99 m"})
    tuned = gnss_fe.tune(scenario, {"M12": "0.5..2", "f1": "1600..1604 MHz"}, minimize="return_loss")
    assert tuned.designs.return_loss_db[1] > tuned.designs.return_loss_db[0] + 3


def test_a_pair_is_tuned_against_its_reference_which_is_written_too():
    designs = {"base": FILTER, "rover": FILTER | {"bands": BAND | {"to": "1630 MHz"}}, "other": FILTER}
    limits = {"inter_channel_bias": "9 m", "differential_bias": "0.1 m"}
    scenario = gnss_fe.make_scenario(
        {"signals": "glonass-l1of", "reference": "base", "limits": limits, "designs": designs}
    )
    tuned = gnss_fe.tune(scenario, {"to": "1606..1640 MHz"}, "rover", minimize="differential_bias")
    assert tuned.parameters.after[0] == pytest.approx(1610e6, abs=2e4)
    assert tuned.scenario.design_names == ["rover", "rover-tuned", "base"]
    assert "is the reference" not in said(tuned)
    assert "judged as a rover against base as it was" in said(gnss_fe.tune(scenario, {"order": "3..4"}, "base"))


def test_when_nothing_meets_the_limits_it_names_the_one_that_binds(cli, write):
    mask = "rejection: {from: 1626.5 MHz, to: 1660 MHz, at_least: 60 dB}"
    stage = "{type: butterworth, order: 3, bands: {center: 1602 MHz, width: 50 MHz}}"
    write(f"signals: [glonass-l1of]\nlimits: {{inter_channel_bias: 9 m, {mask}}}\ndesigns: {{it: {stage}}}")
    printed = " ".join(
        cli("tune", "s.yaml", "--vary", "width=30..80 MHz", "--out", "o", "--format", "json").out.split()
    )
    assert "what binds is the rejection. The nearest miss is it-tuned." in printed
    assert (
        gnss_fe.load_scenario("o/tuned.yaml").parameters("it-tuned").set_index("path").value["stage1.band1.width"]
        == 30e6
    )
    cli("tune", "s.yaml", "--vary", "width=30..80 MHz", "--json", "--check", status=1)


def test_a_limit_that_cannot_be_judged_does_not_hide_the_others():
    tuned = gnss_fe.tune(on_l1(FILTER, limits={"return_loss": "10 dB"}), {"to": "1608..1660 MHz"})
    assert after(tuned)["worst_bias_spread_m"] < 0.1
    assert "meets the limits that can be judged" in said(tuned)


def test_it_finds_its_way_back_to_a_blocked_signal_and_past_values_that_make_no_design():
    stage = FILTER | {"bands": [{"from": "1500 MHz", "to": "1520 MHz"}, {"from": "1660 MHz", "to": "1680 MHz"}]}
    tuned = gnss_fe.tune(on_l1(stage), {"band1.to": "1510..1700 MHz", "band2.from": "1640..1675 MHz"})
    assert tuned.designs.meets_limits.tolist() == [False, True]


def test_a_passband_that_has_moved_far_away_blocks_the_signals():
    """It would leave no interference. The result says what does the harm, and that these values do not cure it."""
    scenario = gnss_fe.load_scenario(SCENARIOS / "amplifier-or-filter-first.yaml")
    tuned = gnss_fe.tune(scenario, {"filter.band1.center": "1100..2100 MHz"}, "amplifier-first")
    assert 1570e6 < tuned.parameters.after[0] < 1620e6
    assert all(words in said(tuned) for words in ("what binds is the desens", "mix in the LNA", "barely nearer"))


def test_a_figure_that_is_pressed_to_the_edge_keeps_the_signal():
    scenario = on_l1(FILTER, limits={"inter_channel_bias": "99 m", "rejection": MASK})
    tuned = gnss_fe.tune(scenario, {"center": "1400..1600 MHz", "width": "5..50 MHz"}, minimize="rejection")
    assert tuned.meets_limits


def test_the_spacing_is_listed_where_it_matters_and_what_does_not_help_is_not_in_the_command():
    scenario = on_l1(FILTER, limits={"inter_channel_bias": "9 m", "multipath_error": "12 m"}, receiver={"spacing": 0.5})
    command = gnss_fe.tune(scenario).to_dict()["tuning"]["command"]
    assert command.endswith('--design it --vary "receiver.spacing=0.35..0.65 chips"')


def test_what_it_gives_away_is_said():
    tuned = gnss_fe.tune(on_l1(FILTER | {"unloaded_q": 5000}), {"unloaded_q": "30..5000"})
    assert "Figures with no limit got worse: the insertion loss from" in said(tuned)


@pytest.mark.parametrize(
    ("stages", "vary"),
    [
        (
            [FILTER | {"bands": [{"from": "1215 MHz", "to": "1254 MHz"}, BAND]}],
            {"band1.to": "1250..1560 MHz", "band2.width": "50..90 MHz"},
        ),
        (
            [{"type": "coupling-matrix", "matrix": [[0, 1, 0], [1, 0.2, 1], [0, 1, 0]], "bands": BAND}],
            {"width": "40..90 MHz", "MS1": "0.5..2"},
        ),
        (
            [{"type": "gain", "gain": "3 dB", "noise_figure": "2 dB"}, FILTER],
            {"stage1.gain": "-3..3 dB", "order": "2..4"},
        ),
        (
            [{"type": "series", "inductance": "3 nH"}, FILTER],
            {"inductance": "1..9 nH", "stage1.q": "5..50", "lo": "1..2 MHz"},
        ),
    ],
)
def test_a_batch_gives_each_candidate_the_figures_of_its_typed_design(stages, vary):
    vary = {"filter.lo" if key == "lo" else key: ends for key, ends in vary.items()}
    scenario = on_l1(stages, limits={"insertion_loss": "9 dB"})
    candidates = Candidates(scenario, scenario.designs[0], read_variables(scenario, scenario.designs[0], vary, None))
    rows = np.column_stack([it.at(np.random.default_rng(n).random(8)) for n, it in enumerate(candidates.variables)])
    expected = [
        judge(typed := candidates.typed(row), typed.designs[0], build_sky(scenario), None).checks for row in rows
    ]
    for checks in zip(*expected, strict=True):
        found = objective_of(candidates, checks[0].metric)(rows).figure
        assert found == pytest.approx([check.value for check in checks], abs=2e-4)


def test_the_command_writes_a_scenario_that_gives_its_results_from_anywhere(cli, monkeypatch):
    arguments = (
        "tune",
        BOARD,
        "--design",
        "as-built",
        "--vary",
        "C2=6..6.5 pF",
        "--vary",
        "output inductor.inductance=4.7..8.2 nH",
    )
    found = cli(*arguments, "--series", "E192", "--json", "--check", "--out", "a/b").json
    assert (
        json.loads(Path("a/b/results.json").read_text())
        == found
        == cli(*arguments, "--series", "E192", "--json", "--workers", 1).json
    )
    monkeypatch.chdir("a")
    parameters = found.pop("tuning")["parameters"]
    assert cli("run", "b/tuned.yaml", "--json").json == found
    assert [(it["path"], it["unit"], it["before"]) for it in parameters] == [
        ("antenna filter.C2", "F", 6.216e-12),
        ("output inductor.inductance", "H", 6.2e-9),
    ]
    page = Path("b/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Before and after", "About the optimum", "antenna filter.C2 (pF)"))


def test_without_vary_it_lists_what_matters_and_a_command_that_works(cli):
    shutil.copytree(SCENARIOS, "my parts")
    printed = cli("tune", "my parts/board.yaml", "--design", "as-built", "--format", "html").out
    assert "cable.length" in printed
    assert "loss" not in printed.split("Parameter")[1]
    assert not list(Path().rglob("tuned.yaml"))
    program, *arguments = shlex.split(next(line for line in printed.splitlines() if line.startswith("gnss-fe")))
    assert program == "gnss-fe"
    cli(*arguments, "--json", "--check")


def test_ctrl_c_leaves_nothing_behind_and_progress_is_shown(cli, monkeypatch):
    steps = []
    gnss_fe.tune(on_l1(FILTER), {"to": "1608..1660 MHz"}, progress=lambda *step: steps.append(step))
    done = [done for title, done, _ in steps if title == "Tuning it"]
    assert (done, len(set(done)) > 5, done[-1]) == (sorted(done), True, 100)

    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Objective, "_of_units", interrupted)
    cli("tune", BOARD, "--design", "as-built", "--vary", "cable.length=1..1.06 m", "--out", "o", status=130)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--vary", "cable.length=2..1 m"], "reversed. Put the lower first, as in '1..2 m'"),
        (["--vary", "cable.length=1..1 m"], "nothing to tune"),
        (["--vary", "cable.lenght=1..2 m"], "Did you mean 'cable.length'"),
        (["--vary", "cable.length=1..2"], "needs a unit"),
        (["--vary", "cable.length=1..2:0.1 m"], "with no step"),
        (["--vary", "cable.length=1 m"], "is no range"),
        (["--vary", "temperature=-40..85 C"], "nothing to choose"),
        (["--vary", "cable.length"], "has no bounds"),
        (["--vary", "C2=6..7 pF", "--vary", "stage1.C2=5..6 pF"], "given twice"),
        (["--vary", "C2=6.3..6.7 pF", "--series", "E24"], "holds no E24 value. Widen it to 6.2 pF or 6.8 pF"),
        (["--vary", "C2=6..7 pF", "--series", "E25"], "--series: 'E25' is unknown"),
        (["--vary", "cable.length=1..2 m", "--series", "E24"], "none is tuned"),
        (["--vary", "C2=6..7 pF", "--minimize", "bias"], "--minimize: 'bias' is unknown"),
        (["--vary", "C2=6..7 pF", "--minimize", "rejection"], "there is no rejection to tune for"),
        ([f"--vary=p{n}=1..2" for n in range(17)], "too many: the limit is 16"),
    ],
)
def test_a_bad_argument_gets_one_clear_message(cli, arguments, words):
    (message,) = cli("tune", BOARD, "--design", "as-built", *arguments, status=2).err.splitlines()
    assert words in message
    assert not list(Path().iterdir())


def test_there_must_be_a_design_and_something_to_tune_for():
    with pytest.raises(gnss_fe.InputError, match=r"no values within these bounds give a design.*reversed"):
        gnss_fe.tune(on_l1(FILTER), {"from": "1620..1640 MHz"})
    with pytest.raises(gnss_fe.InputError, match="no limit that applies"):
        gnss_fe.tune(on_l1(FILTER, signals="gps-l1ca"), {"order": (2, 4)})
