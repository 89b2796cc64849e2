"""The manual is true: its commands and examples run, and it names every key, field, option and limit."""

import json
import re
import shlex
import shutil
from pathlib import Path

import jsonschema
import pytest
import yaml
from support import MAIN_EXAMPLE, ROOT, SCENARIOS

import gnss_fe
from gnss_fe import bounds
from gnss_fe.scenario.schema import scenario_schema

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def _as_in_a_clone():
    shutil.copytree(SCENARIOS, "scenarios")


@pytest.mark.parametrize("page", [page for page in PAGES[1:] if blocks(page)], ids=lambda page: page.stem)
def test_a_pages_examples_run(page, cli, write, capsys):
    for name, value in (("magnitude.csv", -1), ("phase.csv", 0)):
        write("".join(f"{1600 + n}e6,{value}\n" for n in range(3)), name)
    for language, text in blocks(page):
        if language == "yaml":
            named = re.match(r"# (\S+\.yaml)", text)
            assert gnss_fe.load_scenario(write(text, named[1] if named else "example.yaml")).name
            jsonschema.validate(yaml.safe_load(text), scenario_schema())
        elif language == "python":
            exec(text, {})
            assert "Take " in capsys.readouterr().out
        else:
            for program, *arguments in map(shlex.split, text.splitlines()):
                assert program == "gnss-fe"
                assert "Wrote" in cli(*arguments).out


def test_the_tutorial_reaches_its_decision(cli, write):
    write(next(text for language, text in blocks(ROOT / "docs/tutorial.md") if language == "yaml"), "choice.yaml")
    narrow, wide = cli("run", "choice.yaml", "--json").json["designs"]
    assert [{check["limit"] for check in each["checks"] if not check["met"]} for each in (narrow, wide)] == [
        {"inter_channel_bias"},
        {"rejection"},
    ]
    assert narrow["remedy"] in ("slope", "table")
    assert f"{narrow['signals'][0]['bias_spread_m']:.2f} m" in read("tutorial.md")
    cli("correct", "choice.yaml", "--design", "narrow", "--json", "--check")


def test_the_readme_shows_the_real_output_and_the_command_that_ci_runs(cli):
    (_, first), (_, output), (_, tests) = blocks(README)
    assert cli(*shlex.split(first.rpartition("bin/gnss-fe ")[2])).out == output
    assert tests.strip() in (ROOT / ".ci/run").read_text()


def test_the_readmes_table_of_commands_runs(cli):
    for name, source in (("part", "narrow"), ("a", "narrow"), ("b", "wide")):
        shutil.copy(f"scenarios/parts/saw-{source}.s2p", f"{name}.s2p")
    commands = re.findall(r"^\| `gnss-fe (.*?)`", README.read_text(encoding="utf-8"), re.MULTILINE)
    assert len(commands) == 6
    for command in map(shlex.split, commands):
        if command[0] == "design":  # the whole search runs with docs/commands.md
            Path("my.yaml").write_text(Path("my.yaml").read_text() + "search: {types: butterworth, orders: [3]}")
        assert "Wrote" in cli(*command, *["--format", "json"] * (command[0] != "init")).out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.strip("`").lower().replace(" ", "-") for heading in headings], anchor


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
    schema, text = scenario_schema(), read("scenario.md") + read("measured-data.md")
    keys = {key for each in (schema, *schema["$defs"].values()) for key in each.get("properties", ())}
    assert [key for key in keys if not re.search(rf"`{key}`|\b{key}:", text)] == []


def test_every_result_field_is_documented():
    def keys(value):
        children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        return {*(value if isinstance(value, dict) else ()), *(key for child in children for key in keys(child))}

    found = gnss_fe.analyze(gnss_fe.load_scenario(ROOT / "tests/stored/format-1/scenario.yaml")).to_dict()
    assert [key for key in keys(found) if f"`{key}`" not in read("results.md")] == []


@pytest.mark.parametrize("command", ["run", "compare", "sweep", "correct", "design", "export"])
def test_every_option_is_documented(cli, command):
    options = set(re.findall(r"--[a-z-]+", cli(command, "--help").out)) - {"--help", "--centre"}
    assert options
    assert [option for option in options if option not in read("commands.md")] == []


def test_the_stated_limits_are_the_codes():
    stated = [int(number.replace(",", "")) for number in re.findall(r"\| ([\d,]+) \|", read("limits.md"))]
    assert stated == [value for name, value in vars(bounds).items() if name.isupper()]
