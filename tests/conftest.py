import json
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from browsers import chromium
from hypothesis import settings

import gnss_fe
from gnss_fe.cli import main

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.register_profile("long", max_examples=3000, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write():
    def write(content, name="s.yaml"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Path(name)

    return write


@pytest.fixture
def results(write):
    """A scenario's text in, its results.json out."""
    return lambda text: gnss_fe.analyze(gnss_fe.load_scenario(write(text))).to_dict()


@pytest.fixture
def design(results):
    """The results of one design, given its stages and the scenario's other lines."""
    return lambda stages, *lines: results("\n".join([*lines, f"designs: {{it: {stages}}}"]))["designs"][0]


@pytest.fixture
def refusal(results):
    def refusal(text):
        with pytest.raises(gnss_fe.InputError) as caught:
            results(text)
        return str(caught.value)

    return refusal


@pytest.fixture
def cli(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)  # the test of the notebook imports it

    def cli(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["gnss-fe", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert (stop.value.code or 0) == status, err
        return SimpleNamespace(out=out, err=err, json=json.loads(out) if "--json" in arguments and out else None)

    return cli


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def _ctrl_c_is_heard():
    """A shell starts its background jobs with SIGINT ignored, and their children inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
