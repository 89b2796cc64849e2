"""What the manual's sentences say of results. A number must be printed on its page, or be computed here."""

import re

import numpy as np
import pytest
import yaml
from ripple_shapes import MOST_EXCESS
from support import MAIN_EXAMPLE, ROOT, SCENARIOS

import gnss_fe
from generate.examples import BLOCK, DOCS
from gnss_fe.analysis.production.lot import _LEAST_LOSS_DB, _LEAST_MEAN_BIAS_M
from gnss_fe.metrics.catalogue import SPREAD
from gnss_fe.signals import CATALOGUE, SPEED_OF_LIGHT_M_S

A_NANOSECOND = f"{SPEED_OF_LIGHT_M_S * 1e-9:.1f} m"


def flat(text):
    return " ".join(text.split())


def read(name):
    return (DOCS / name).read_text(encoding="utf-8")


def the_echo():
    cable = {"type": "delay", "delay": "120 ns", "echo": "-30 dB"}
    (row,) = gnss_fe.analyze(
        gnss_fe.make_scenario({"signals": ["glonass-l1of"], "designs": {"it": cable}})
    ).signals.itertuples()
    yield A_NANOSECOND
    yield f"{1e-3 * CATALOGUE['glonass-l1of'].channel_spacing_hz} kHz"
    yield f"suggests a spread of {1e-9 * SPEED_OF_LIGHT_M_S * row.group_delay_spread_ns:.2f} m"
    yield f"measures {row.bias_spread_m:.2f} m"


def the_elliptic_filter():
    result = gnss_fe.analyze(gnss_fe.load_scenario(MAIN_EXAMPLE))
    k, spread_m = (
        result.table("band_spacing").set_index("design").k,
        result.designs.set_index("design").worst_bias_spread_m,
    )
    yield f"has k = {k['elliptic-5']:.1f}, yet it spreads the channels by {spread_m['elliptic-5']:.2f} m"


def the_excess():
    narrow, wide, double = (np.array(most) for _, most in MOST_EXCESS)
    usual = np.maximum(narrow, wide)
    yield A_NANOSECOND
    yield f"by up to {100 * usual[:3].max() - 100:.0f} %, or by {100 * double[:3].max() - 100:.0f} %"
    yield f"{usual[3]:.1f} times the worst case, or {double[3]:.0f} times"


COMPUTED = {
    "theory/effect.md": the_echo,
    "theory/paper.md": the_elliptic_filter,
    "how-to/datasheets.md": the_excess,
    "how-to/lots.md": lambda: [f"exceed {_LEAST_LOSS_DB} dB", f"or {_LEAST_MEAN_BIAS_M} m respectively"],
    "tutorials/first-decision.md": lambda: [f"default limit of {SPREAD.default} m"],
}
# Their decimals are settings and formats' details; and bounds of tests and benchmarks' times, each with its method.
NO_RESULTS = ("reference/", "theory/validation.md", "contributing.md")
SETTINGS = {
    "how-to/explore.md": {"127.0"},
    "how-to/export.md": {"2.5"},
    "how-to/tune.md": {"99.9"},
    "tutorials/first-decision.md": {"3.11"},
}


@pytest.mark.parametrize("name", COMPUTED)
def test_a_quoted_result_is_the_programs(name):
    assert [claim for claim in COMPUTED[name]() if claim not in flat(read(name))] == []


@pytest.mark.parametrize("path", sorted(DOCS.rglob("*.md")), ids=lambda path: str(path.relative_to(DOCS)))
def test_no_result_is_quoted_unchecked(path):
    name, page = path.relative_to(DOCS).as_posix(), path.read_text(encoding="utf-8")
    if name.startswith(NO_RESULTS):
        return
    scenarios = [(ROOT / each).read_text(encoding="utf-8") for each in re.findall(r"scenarios/[\w-]+\.yaml", page)]
    known = " ".join([*(text for _, text in BLOCK.findall(page)), *scenarios, *COMPUTED.get(name, list)()])
    quoted = set(re.findall(r"\d+\.\d+", BLOCK.sub("", page)))
    assert quoted - set(re.findall(r"\d+\.\d+", known)) - SETTINGS.get(name, set()) == set()


def test_the_cavity_tutorials_search_finds_what_it_says():
    attempts = gnss_fe.search(gnss_fe.load_scenario(SCENARIOS / "blocker-1627.yaml")).to_dict()["search"]["attempts"]
    meets = {each["name"]: each["meets_limits"] for each in attempts}
    assert [name for name in meets if name.startswith("chebyshev1") and not meets[name]] == [
        "chebyshev1-4",
        "chebyshev1-5",
    ]
    assert any(meets[name] for name in meets if name.startswith("generalized-chebyshev-4"))


def test_the_readme_repeats_only_the_validations_figures():
    page = flat(read("theory/validation.md"))
    headline = flat((ROOT / "README.md").read_text(encoding="utf-8")).partition("The bias agrees")[2].partition("##")[0]
    numbers = re.findall(r"\d[\d,]*(?: [cm]m)?", headline)
    assert numbers and [each for each in numbers if each not in page] == []


def test_most_cavities_fail_once_the_mask_and_the_return_loss_count():
    blocker = gnss_fe.load_scenario(SCENARIOS / "blocker-1627.yaml")
    gnss_fe.export(blocker, "one-zero.csv", "one-zero")
    (built,) = (
        yaml.safe_load(text) for language, text in BLOCK.findall(read("tutorials/resonators.md")) if language == "yaml"
    )
    limits = yaml.safe_load(blocker.to_yaml())["limits"]
    found = gnss_fe.analyze(gnss_fe.make_scenario(built | {"limits": limits})).to_dict()
    assert found["designs"][0]["monte_carlo"]["yield"] < 0.5
    assert "No calibration helps the units that fail on the return loss and rejection" in found["recommendation"]
