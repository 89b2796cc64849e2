"""The manual is true: its commands and examples run, and it names every key, field, option and limit."""

import doctest
import json
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import jsonschema
import nbclient
import nbformat
import numpy as np
import pytest
import skrf
import yaml
from support import MAIN_EXAMPLE, ROOT, SCENARIOS, scipy_bandpass, searching

import gnss_fe
from gnss_fe import bounds
from gnss_fe.scenario.schema import scenario_schema

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
CARRIERS = skrf.Frequency.from_f(1602e6 + 562.5e3 * np.arange(-7, 7), unit="Hz")
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def _as_in_a_clone():
    shutil.copytree(SCENARIOS, "scenarios")


@pytest.mark.parametrize(
    "page", [page for page in PAGES[1:] if blocks(page) and page.stem != "contributing"], ids=lambda page: page.stem
)
def test_a_pages_examples_run(page, cli, write, monkeypatch):
    monkeypatch.setattr("gnss_fe.explore.server.Server.serve_forever", lambda _: None)
    monkeypatch.setattr("webbrowser.open", lambda _: None)
    names = {}
    for name, value in (("magnitude.csv", -1), ("phase.csv", 0)):
        write("".join(f"{1600 + n}e6,{value}\n" for n in range(3)), name)
    for language, text in blocks(page):
        if language == "yaml":
            named = re.match(r"# (\S+\.yaml)", text)
            assert gnss_fe.load_scenario(write(text, named[1] if named else "example.yaml")).name
            jsonschema.validate(yaml.safe_load(text), scenario_schema())
        elif language == "python":
            exec(text, names)
        else:
            for program, *arguments in map(shlex.split, text.splitlines()):
                assert program == "gnss-fe"
                assert {"parameters": "Path", "explore": "http://"}.get(arguments[0], "Wrote") in cli(*arguments).out


def test_the_tutorial_reaches_its_decision(cli, write):
    for text in (text for language, text in blocks(ROOT / "docs/tutorial.md") if language == "yaml"):
        write(text, text.split()[1])
    assert "3.60 m" in cli("run", "sheet.yaml", "--json").json["designs"][0]["verdict"]
    units = cli("run", "lot.yaml", "--json").json["designs"][0]["units"]
    assert [unit["file"] for unit in units if unit["outlier"] or unit["residual_spread_m"] > 0.3] == ["unit-07.s2p"]
    narrow, wide = cli("run", "choice.yaml", "--json").json["designs"]
    assert [{check["limit"] for check in each["checks"] if not check["met"]} for each in (narrow, wide)] == [
        {"inter_channel_bias"},
        {"rejection"},
    ]
    assert narrow["remedy"] in ("slope", "table")
    assert f"{narrow['signals'][0]['bias_spread_m']:.2f} m" in read("tutorial.md")
    cli("correct", "choice.yaml", "--design", "narrow", "--json", "--check")


def test_the_walk_from_a_blocker_to_its_couplings_shows_what_the_commands_do(cli, write):
    page, example = read("resonators.md"), "scenarios/blocker-1627.yaml"
    plain, with_zero = (each["worst_bias_spread_m"] for each in cli("run", example, "--json").json["designs"])
    assert f"{plain:.2f} m" in page
    assert f"{with_zero:.3f} m" in page
    printed = cli("export", example, "--design", "one-zero", "--out", "one-zero.csv").out
    assert textwrap.indent(printed[printed.index("Resonator") : printed.index("A positive")], "    ") in page
    write(next(text for _, text in blocks(ROOT / "docs/resonators.md") if text.startswith("# built")), "built.yaml")
    units = cli("run", "built.yaml", "--json").json["designs"][0]["monte_carlo"]
    best = units["tighten"][0]
    assert best["parameter"] == "cavity.f3"
    assert all(f"{100 * share:.1f} %" in page for share in (units["yield"], best["yield_if_halved"]))


def test_the_board_tutorial_ends_with_the_values_that_tune_finds(cli, write):
    page, (*_, (_, scenario), (_, command)) = read("board.md"), blocks(ROOT / "docs/board.md")
    write(scenario, "order.yaml")
    found = cli(*shlex.split(command)[1:], "--json").json
    values = {each["path"]: each["after"] for each in found["tuning"]["parameters"]}
    ordered = [float(number) for number in re.findall(r"^\| [\w ]+ \| ([\d.]+) (?:nH|m)", page, re.MULTILINE)[-3:]]
    ordered = dict(zip(values, [1e-9 * ordered[0], 1e-9 * ordered[1], ordered[2]], strict=True))
    assert values == pytest.approx(ordered, rel=1e-3, abs=0)
    before = found["designs"][0]
    (after,) = gnss_fe.analyze(gnss_fe.load_scenario("order.yaml").with_values("as-built", ordered)).to_dict()[
        "designs"
    ]
    assert f"from {100 * before['monte_carlo']['yield']:.1f} % to {100 * after['monte_carlo']['yield']:.1f} %" in page
    assert f"{after['worst_bias_spread_m']:.3f} m" in page
    assert after["insertion_loss_db"] < before["insertion_loss_db"]
    assert after["return_loss_db"] > before["return_loss_db"]


def test_the_readme_shows_the_real_output_and_the_command_that_ci_runs(cli):
    (_, first), (_, output), (_, tests), _ = blocks(README)
    assert cli(*shlex.split(first.rpartition("bin/gnss-fe ")[2])).out == output
    assert tests.strip() in (ROOT / ".ci/run").read_text()


def test_the_readmes_python_runs():
    (text,) = [text for language, text in blocks(README) if language == "python"]
    assert len(text.strip().splitlines()) == 5
    exec(text, {})
    assert Path("bias.png").read_bytes().startswith(b"\x89PNG")


def test_the_python_tour_runs_in_a_notebook():
    cells = [nbformat.v4.new_code_cell(text) for _, text in blocks(ROOT / "docs/python.md")]
    notebook = nbclient.execute(nbformat.v4.new_notebook(cells=cells), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert any("Take ideal" in output.get("data", {}).get("text/html", "") for output in outputs)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert any("Sweep: 5 of 5" in output.get("text", "") for output in outputs)


@pytest.mark.parametrize("name", [name for name in gnss_fe.__all__ if name != "__version__"])
def test_a_public_name_is_in_the_manual_and_has_an_example_that_holds(name):
    assert re.search(rf"`{name}\b", read("python.md"))
    examples = doctest.DocTestFinder().find(getattr(gnss_fe, name), globs={"gnss_fe": gnss_fe})
    assert examples[0].examples
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert sum(runner.run(each).failed for each in examples) == 0


@pytest.fixture
def with_recipes(write):
    """Runs a script on a copy of the package that has each recipe's piece, and the one line that registers it."""
    shutil.copytree(ROOT / "gnss_fe", "gnss_fe")
    stage, limit, study = (text for language, text in blocks(ROOT / "docs/contributing.md") if language == "python")

    def insert(path, text, before):
        old = Path(path).read_text(encoding="utf-8")
        assert before in old
        write(old.replace(before, f"{text}\n{before}", 1), path)

    def registration(start):
        return re.search(rf"`({re.escape(start)}[^`]*)`", read("contributing.md"))[1]

    insert("gnss_fe/scenario/stages/basic.py", stage, before="class DelayStage")
    insert("gnss_fe/scenario/design.py", registration('"pad":'), before='"delay":')
    insert("gnss_fe/metrics/catalogue.py", limit, before="# In the order of the checks")
    insert("gnss_fe/metrics/catalogue.py", registration('Metric("gain_ripple"'), before="REJECTION := ")
    write(study, "gnss_fe/studies/margins.py")
    insert("gnss_fe/api.py", registration("from gnss_fe.studies.margins"), before="from gnss_fe.errors")

    def run(script):
        command = [sys.executable, "-c", f"import json, gnss_fe; s = gnss_fe.load_scenario('s.yaml')\n{script}"]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout

    return run


def test_the_recipes_limit_is_right_for_a_datasheet_a_lot_and_a_reference(with_recipes, write):
    def sheet(loss_db):
        return f"{{type: datasheet, bands: {{from: 1559 MHz, to: 1610 MHz, loss: {loss_db} dB, delay_ripple: 0.1 ns}}}}"

    files = sorted(Path("scenarios/parts/lot").glob("*.s2p"))
    ripples_db = np.array([np.ptp(skrf.Network(each).s21.interpolate(CARRIERS, kind="cubic").s_db) for each in files])
    limit_db = np.sort(ripples_db)[7:9].mean()
    write(
        f"signals: [glonass-l1of]\nlimits: {{gain_ripple: {limit_db} dB, inter_channel_bias: 99 m}}\nreference: loose\n"
        f"designs: {{loose: {sheet(2)}, tight: {sheet(0.001)}, lot: {{type: measured, lot: scenarios/parts/lot}}, "
        "rover: {type: butterworth, order: 3, bands: {from: 1559 MHz, to: 1610 MHz}}}"
    )
    found, summary = json.loads(with_recipes("r = gnss_fe.analyze(s); print(json.dumps([r.to_dict(), r.summary()]))"))
    loose, tight, _, rover = (
        next(c for c in each["checks"] if c["limit"] == "gain_ripple") for each in found["designs"]
    )
    assert (loose["outcome"], loose["bound"], loose["value"]) == ("unknown", "at-most", pytest.approx(2))
    assert (tight["outcome"], tight["bound"]) == ("met", "at-most")
    assert re.search(r"loose \(reference\) +not sure .*≤2\.00 .*≤2\.00", summary)
    assert [unit["meets_limits"] for unit in found["designs"][2]["units"]] == list(ripples_db < limit_db)
    own_db = np.ptp(20 * np.log10(abs(scipy_bandpass(CARRIERS.f))))
    assert (rover["bound"], rover["value"], rover["worst_case"]) == (None, pytest.approx(own_db), False)


def test_the_recipes_stage_can_be_swept_and_given_a_tolerance(with_recipes, write):
    pad = "{name: pad, type: pad, loss: 2 dB, tolerances: {loss: 0.2 dB}}"
    write(f"limits: {{insertion_loss: 2.2 dB}}\ntolerance: {{trials: 2000}}\ndesigns: {{it: {pad}}}")
    script = (
        "print(json.dumps([each.to_dict() for each in (gnss_fe.analyze(s), gnss_fe.sweep(s, {'pad.loss': [1, 3]}))]))"
    )
    found, swept = json.loads(with_recipes(script))
    assert found["designs"][0]["monte_carlo"]["yield"] == pytest.approx(0.841, abs=0.025)  # 1σ
    assert [(each["limit"], each["value"]) for each in swept["crossings"]] == [("insertion_loss", pytest.approx(2.2))]


def test_the_recipes_work_together_in_a_study(with_recipes, write):
    band = "{type: butterworth, order: 3, bands: {from: 1559 MHz, to: 1610 MHz}, center_tolerance: 0.1 %}"
    limits = "limits: {gain_ripple: 0.5 dB, inter_channel_bias: 9 m}\ntolerance: {trials: 50}"
    write(f"signals: [glonass-l1of]\n{limits}\ndesigns: {{it: [{band}, {{type: pad, loss: 3 dB}}]}}")
    script = (
        "m = gnss_fe.margins(s); m.write('o', ['html'])\n"
        "print(m, m.channels.gain_db.max().round(), m.to_dict()['designs'][0]['monte_carlo']['yield'] < 0.5)\n"
        "print(gnss_fe.sweep(s, {'width': '50,90 MHz'}))"
    )
    printed = with_recipes(script)
    for words in ("is tightest on the gain ripple", "-3.0 True", "The limit on the gain ripple is met above"):
        assert words in printed
    assert "Gain ripple, dB" in Path("o/report.html").read_text(encoding="utf-8")


def test_the_readmes_table_of_commands_runs(cli):
    for name, source in (("part", "narrow"), ("a", "narrow"), ("b", "wide")):
        shutil.copy(f"scenarios/parts/saw-{source}.s2p", f"{name}.s2p")
    commands = re.findall(r"^\| `gnss-fe (.*?)`", README.read_text(encoding="utf-8"), re.MULTILINE)
    assert len(commands) == 6
    for command in map(shlex.split, commands):
        if command[0] == "design":  # the whole search runs with docs/commands.md
            Path("my.yaml").write_text(searching(Path("my.yaml").read_text(), types="butterworth", orders=[3]))
        assert "Wrote" in cli(*command, *["--format", "json"] * (command[0] != "init")).out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], anchor


def test_the_schema_is_current_and_tells_good_from_bad():
    schema = json.loads(read("scenario.schema.json"))
    assert schema.keys() == scenario_schema().keys()
    assert {name: list(each.get("properties", ())) for name, each in schema["$defs"].items()} == {
        name: list(each.get("properties", ())) for name, each in scenario_schema()["$defs"].items()
    }
    for path in [
        *SCENARIOS.rglob("*.yaml"),
        *ROOT.glob("tests/stored/*/*.yaml"),
        ROOT / "gnss_fe/scenario/template.yaml",
    ]:
        jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(MAIN_EXAMPLE.read_text().replace("ripple", "riple")), schema)


def test_every_key_is_documented():
    schema, text = scenario_schema(), "".join(page.read_text(encoding="utf-8") for page in PAGES)
    keys = {key for each in (schema, *schema["$defs"].values()) for key in each.get("properties", ())}
    assert [key for key in keys if not re.search(rf"`{key}`|\b{key}:", text)] == []


def test_every_result_field_is_documented():
    def keys(value):
        children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        return {*(value if isinstance(value, dict) else ()), *(key for child in children for key in keys(child))}

    found = gnss_fe.analyze(gnss_fe.load_scenario(ROOT / "tests/stored/format-1/scenario.yaml")).to_dict()
    assert [key for key in keys(found) if f"`{key}`" not in read("results.md")] == []


OWN_PAGES = {"tune": "tuning.md", "apply": "recordings.md", "measure": "observations.md", "calibrate": "calibrating.md"}


@pytest.mark.parametrize(
    "command", ["run", "compare", "parameters", "sweep", "correct", "design", "export", *OWN_PAGES]
)
def test_every_option_is_documented(cli, command):
    options = set(re.findall(r"--[a-z-]+", cli(command, "--help").out)) - {"--help", "--centre", "--minimise"}
    assert options
    text = read("commands.md") + read(OWN_PAGES.get(command, "commands.md"))
    assert [option for option in options if option not in text] == []


def test_the_stated_limits_are_the_codes():
    stated = [int(number.replace(",", "")) for number in re.findall(r"\| ([\d,]+) \|", read("limits.md"))]
    assert stated == [value for name, value in vars(bounds).items() if name.isupper()]
