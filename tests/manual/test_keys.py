"""The reference of the scenario's keys, and the meanings that the schema gives them."""

import re
import subprocess
import sys

import pytest

import gnss_fe
from generate.scenario import page
from gnss_fe.scenario.design import STAGE_TYPES

SCHEMA = gnss_fe.scenario_schema()
MAPPINGS = {name: each for name, each in {"Scenario": SCHEMA, **SCHEMA["$defs"]}.items() if "properties" in each}


@pytest.fixture(scope="module")
def text():
    return page()


def meaning(node):
    """A property's description, without the units that follow it or stand in for it."""
    return re.sub(r"(?<=\.) \([^()]*\)$|^[^.]*$", "", node.get("description", ""))


@pytest.mark.parametrize("name", MAPPINGS)
def test_every_key_has_a_meaning_and_is_on_the_page(name, text):
    assert MAPPINGS[name].get("description"), "Give the class a docstring."
    for key, node in MAPPINGS[name]["properties"].items():
        assert meaning(node).endswith("."), f"Give '{key}' a docstring: under its field, or in its limit's function."
        assert f"| `{key}` | {meaning(node)} |" in text


def test_every_type_of_stage_has_a_heading(text):
    headings = " ".join(re.findall("^### .*", text, re.MULTILINE))
    assert [name for name in STAGE_TYPES if f"`{name}`" not in headings] == []


def test_links_within_the_page_lead_to_headings(text):
    headings = re.findall("^#+ (.*)", text, re.MULTILINE)
    anchors = {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}
    assert set(re.findall(r"\]\(#([^)]*)\)", text)) <= anchors


def test_the_schema_gives_the_units_after_the_meaning():
    assert MAPPINGS["Band"]["properties"]["from"]["description"] == (
        "The lower edge. (A frequency, in MHz, GHz, kHz, Hz)"
    )


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("bandwidth", "0.1 MHz to 200 MHz. Default: 24 MHz."),
        ("inter_channel_bias", "0.1 mm to 1,000,000 m. Default: 0.3 m."),
        ("conjugates", "`listed`, `implied` or `none`. Default: `listed`."),
        ("gain", "−100 dB to 100 dB. **Required.**"),
    ],
)
def test_values_are_given_in_the_units_that_people_type(key, values, text):
    assert re.search(rf"^\| `{key}` \|.*\| {re.escape(values)} \|$", text, re.MULTILINE)


def test_the_example_runs_without_parsing_any_docstring(text, tmp_path):
    (tmp_path / "example.yaml").write_text(re.findall("```yaml\n(.*?)```", text, re.DOTALL)[0], encoding="utf-8")
    script = (
        "import gnss_fe, gnss_fe.docstrings\n"
        "gnss_fe.analyze(gnss_fe.load_scenario('example.yaml'))\n"
        "assert gnss_fe.docstrings._by_owner.cache_info().misses == 0"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
