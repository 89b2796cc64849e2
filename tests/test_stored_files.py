"""What users stored with a release keeps its meaning: every field is still there, with its value."""

import json
from pathlib import Path

import pytest

import gnss_fe

PROSE = {"version", "recommendation", "warnings", "notes", "reasons", "verdict", "spacing_rule", "remedy_note"}

# Wrong results that were corrected, each with its right value.
_LOSS = "the 10 dB amplifier hid the filter's loss"
_REJECTION = "it was counted from the chain's peak, and so depended on the amplifier and the scale of the taps"
CORRECTED = {
    "format-1.designs[0].insertion_loss_db": (0.5109, _LOSS),
    **{
        f"format-1.designs[0].checks[{n}].value": (loss_db, _LOSS)
        for n, loss_db in enumerate((0.4944, 0.3525, 0.5109, 0.4317), 8)
    },
    **{
        f"format-1.designs[0].checks[{n}].margin": (2 - loss_db, _LOSS)
        for n, loss_db in enumerate((0.4944, 0.3525, 0.5109, 0.4317), 8)
    },
    "format-1.designs[0].rejection_margin_db": (10.1082, _REJECTION),
    "format-1.designs[0].checks[12].value": (30.1082, _REJECTION),
    "format-1.designs[0].checks[12].margin": (10.1082, _REJECTION),
}


def assert_holds(stored, today, place):
    if place in CORRECTED:
        assert stored != today == pytest.approx(CORRECTED[place][0], abs=1e-4), CORRECTED[place][1]
    elif isinstance(stored, dict):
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
    assert_holds(json.loads((folder / "results.json").read_text()), today, folder.name)
