"""The manual in the repository: what is generated is current, and every link and picture is there."""

import json
import re
from io import BytesIO

import jsonschema
import pytest
import yaml
from PIL import Image
from support import MAIN_EXAMPLE, ROOT, SCENARIOS

import gnss_fe
from generate.examples import DOCS, as_in_a_clone
from generate.pictures import pictures
from generate.reference import PAGES as GENERATED

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]}


@pytest.mark.parametrize("name", GENERATED)
def test_a_generated_page_is_current(name):
    assert PAGES[DOCS / f"{name}.md"] == GENERATED[name](), "Run docs/regenerate.py."


def test_links_lead_somewhere():
    for path, page in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)(?:#([^)]+))?\)", page):
            found = (path.parent / target).resolve() if target else path
            assert found.exists(), (path, target)
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(found, ""))
            assert anchor in ["", *(re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings)], path


def test_the_code_points_only_to_pages_that_exist():
    sources = [*(ROOT / "gnss_fe").rglob("*.py"), *(ROOT / "tests").rglob("*.py"), *SCENARIOS.glob("*.yaml")]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))}
    assert [name for name in named if ROOT / name not in PAGES] == []


def test_the_script_makes_just_the_pictures_that_the_pages_show(browser):
    with as_in_a_clone():
        made = dict(pictures(browser))
    shown = {name for page in PAGES.values() for name in re.findall(r"pictures/([\w.-]+)\)", page)}
    assert made.keys() == shown == {path.name for path in (DOCS / "pictures").iterdir()}
    for name in (name for name in made if name.endswith(".png")):
        assert Image.open(BytesIO(made[name])).size == Image.open(DOCS / "pictures" / name).size, name


def test_every_command_and_option_is_explained(cli):
    page = PAGES[DOCS / "reference/commands.md"]
    assert "|  |" not in page
    for command in re.findall(r"(?m)^  (\w+)  ", cli("--help").out):
        options = set(re.findall(r"--[a-z-]+", cli(command, "--help").out)) - {"--help", "--centre", "--minimise"}
        assert [each for each in (f"gnss-fe {command}", *options) if f"`{each}" not in page] == []


def test_the_schema_is_current_and_tells_good_from_bad():
    schema, now = json.loads((DOCS / "scenario.schema.json").read_text("utf-8")), gnss_fe.scenario_schema()
    # Its finer details depend on pydantic's version.
    assert schema.keys() == now.keys()
    assert {name: list(each.get("properties", ())) for name, each in schema["$defs"].items()} == {
        name: list(each.get("properties", ())) for name, each in now["$defs"].items()
    }
    stored, template = ROOT.glob("tests/stored/*/*.yaml"), ROOT / "gnss_fe/scenario/template.yaml"
    for path in [*SCENARIOS.rglob("*.yaml"), *stored, template]:
        jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(MAIN_EXAMPLE.read_text().replace("ripple", "riple")), schema)
