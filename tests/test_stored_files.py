"""What users stored with a release keeps its meaning: every field is still there, with its value."""

import json
from pathlib import Path

import pytest

import gnss_fe

PROSE = {"version", "recommendation", "warnings", "notes", "reasons", "verdict", "spacing_rule", "remedy_note"}


def assert_holds(stored, today, place):
    if isinstance(stored, dict):
        assert stored.keys() <= today.keys(), place
        for key in stored.keys() - PROSE:
            assert_holds(stored[key], today[key], f"{place}.{key}")
    elif isinstance(stored, list):
        for index, pair in enumerate(zip(stored, today, strict=True)):
            assert_holds(*pair, f"{place}[{index}]")
    else:
        assert today == (pytest.approx(stored, abs=1e-4, rel=1e-9) if isinstance(stored, float) else stored), place


@pytest.mark.parametrize("folder", sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda path: path.name)
def test_a_stored_scenario_gives_its_stored_results(folder):
    today = gnss_fe.analyze(gnss_fe.load_scenario(folder / "scenario.yaml")).to_dict()
    assert_holds(json.loads((folder / "results.json").read_text()), today, "results")
