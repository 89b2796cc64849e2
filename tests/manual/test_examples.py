"""The manual's examples run, and print what the pages show."""

import doctest
import re
import shutil

import jsonschema
import nbclient
import nbformat
import pytest
import yaml
from support import ROOT, SCENARIOS

import gnss_fe
from generate.examples import BLOCK, DOCS, as_in_a_clone, pages_with_examples, refreshed

NUMBER = re.compile(r"\d+\.\d+")


def differences(shown, printed, share):
    """The words must be the same, and each number within its last digit or that share."""
    shown, printed = (" ".join(each.split()) for each in (shown, printed))
    if NUMBER.sub("#", shown) != NUMBER.sub("#", printed):
        return [(shown, printed)]
    pairs = zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True)
    return [
        (old, new)
        for old, new in pairs
        if float(new) != pytest.approx(float(old), rel=share, abs=1.1 * 0.1 ** len(old.partition(".")[2]))
    ]


def test_a_changed_word_or_number_is_a_difference():
    assert not differences("It is 1.93 m.", "It is\n1.94 m.", 0)
    assert differences("It is 1.93 m.", "It is 1.96 m.", 0)
    assert differences("It is 1.93 m.", "It is not 1.93 m.", 0)


@pytest.mark.parametrize("path", pages_with_examples(), ids=lambda path: str(path.relative_to(ROOT)))
def test_a_page_shows_what_its_examples_print(path):
    page = path.read_text(encoding="utf-8")
    with as_in_a_clone():
        fresh = refreshed(page)
    share = 0.0
    for (language, shown), (_, printed) in zip(BLOCK.findall(page), BLOCK.findall(fresh), strict=True):
        if language == "yaml":
            jsonschema.validate(yaml.safe_load(shown), gnss_fe.scenario_schema())
        elif language == "text":
            assert not differences(shown, printed, share), "Run docs/regenerate.py, and reread the page."
        # A fitted equalizer's last digits depend on the processor's linear algebra.
        share = 0.1 if "gnss-fe correct" in shown else 0.0


def test_the_readme_has_the_test_command_that_ci_runs():
    (command,) = (text for _, text in BLOCK.findall((ROOT / "README.md").read_text("utf-8")) if "pytest" in text)
    assert command.strip() in (ROOT / ".ci/run").read_text()


def test_the_python_tour_runs_in_a_notebook():
    shutil.copytree(SCENARIOS, "scenarios")
    blocks = BLOCK.findall((DOCS / "how-to/python.md").read_text("utf-8"))
    cells = [nbformat.v4.new_code_cell(text) for language, text in blocks if language == "python"]
    notebook = nbclient.execute(nbformat.v4.new_notebook(cells=cells), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert any("Take ideal" in output.get("data", {}).get("text/html", "") for output in outputs)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert any("Sweep: 5 of 5" in output.get("text", "") for output in outputs)


@pytest.mark.parametrize("name", [name for name in gnss_fe.__all__ if name != "__version__"])
def test_a_public_name_has_an_example_that_holds(name):
    shutil.copytree(SCENARIOS, "scenarios")
    examples = doctest.DocTestFinder().find(getattr(gnss_fe, name), globs={"gnss_fe": gnss_fe})
    assert examples[0].examples
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert sum(runner.run(each).failed for each in examples) == 0
