"""Writing: a failure is injected at each step in turn, and the old set of files must stay whole."""

import errno
import io
import os
import signal
import tracemalloc
from pathlib import Path

import pytest
from support import WIDE

from gnss_fe import InputError
from gnss_fe.formats.output import write_files

OLD = {"o/a": b"old a", "o/c": b"old c", "o/d": b"old d"}
NEW = dict.fromkeys("abcd", "new")
IN_USE = PermissionError(errno.EACCES, "The file is being used by another process")
FULL = OSError(errno.ENOSPC, "No space left on device")


def on_disk():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def old_set(write):
    for name, content in OLD.items():
        write(content, name)


@pytest.fixture
def fail(monkeypatch):
    def fail(owner, name, when, failure):
        """`when` gets the number of the call, from 1, and its arguments."""
        real, calls = getattr(owner, name), []

        def failing(*arguments, **options):
            calls.append(True)
            if when(len(calls), *arguments):
                raise failure
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, failing)

    return fail


# Six renames: a aside, a in, b in, c aside, c in, d in.
STEPS = [(Path, "touch", 1, "o"), (Path, "mkdir", 1, "o")]
STEPS += [(*step, call, name) for step in ((Path, "open"), (os, "fsync")) for call, name in enumerate("abcd", 1)]
STEPS += [(Path, "replace", call, name) for call, name in enumerate("aabccd", 1)]


@pytest.mark.parametrize("failure", [IN_USE, FULL])
@pytest.mark.parametrize(("owner", "step", "call", "name"), STEPS)
def test_a_failure_at_any_step_is_named_and_leaves_the_old_set(old_set, fail, owner, step, call, name, failure):
    fail(owner, step, lambda count, *_: count == call, failure)
    with pytest.raises(InputError, match=f"{name}: cannot be") as caught:
        write_files(Path("o"), NEW, [])
    assert ("Make room" in str(caught.value)) == (failure is FULL)
    assert on_disk() == OLD


def test_a_disk_that_fills_within_a_file_is_named(old_set, monkeypatch):
    class Full(io.FileIO):
        def write(self, _):
            raise FULL

    for content in (b"short", bytes(100_000)):  # one fails when it is flushed, the other at once
        with monkeypatch.context() as patch, pytest.raises(InputError, match="a: cannot be written to: No space"):
            patch.setattr(Path, "open", lambda path, mode: io.BufferedWriter(Full(path, mode)))
            write_files(Path("o"), {"a": content}, [])
        assert on_disk() == OLD


@pytest.mark.parametrize("failure", [FULL, KeyboardInterrupt()])
def test_new_folders_go_again_after_a_failure(fail, failure):
    fail(os, "fsync", lambda count, *_: count == 2, failure)
    with pytest.raises(InputError if failure is FULL else KeyboardInterrupt):
        write_files(Path("new/deeper"), NEW, [])
    assert list(Path().iterdir()) == []


def test_a_csv_that_is_open_in_a_spreadsheet_stops_the_whole_set(cli, write, fail):
    arguments = ("run", "s.yaml", "--out", "o", "--format", "json,csv")
    write(f"designs: {{first: {WIDE}}}")
    cli(*arguments)
    write(f"designs: {{second: {WIDE}}}")
    before = on_disk()
    fail(Path, "replace", lambda _, *paths: any(path.name == "channels.csv" for path in paths), IN_USE)
    message = " ".join(cli(*arguments, status=2).err.split())
    assert "channels.csv: cannot be replaced" in message
    assert "Close it if it is open in another program" in message
    assert on_disk() == before


def test_an_old_file_that_cannot_be_put_back_is_kept_and_named(old_set, fail):
    fail(Path, "replace", lambda count, *_: count >= 4, IN_USE)
    with pytest.raises(InputError, match="The old a is now") as caught:
        write_files(Path("o"), NEW, [])
    (kept,) = Path("o").glob("*.old")
    assert str(kept) in str(caught.value)
    assert on_disk() == OLD | {"o/a": b"new", kept.as_posix(): b"old a"}


def test_a_leftover_does_not_fail_a_finished_write(old_set, fail, caplog):
    fail(Path, "unlink", lambda _, path: path.name.endswith("-a.old"), IN_USE)
    write_files(Path("o"), NEW, [])
    assert [Path("o", name).read_text() for name in NEW] == ["new"] * 4
    assert "-a.old is left over" in caplog.text


@pytest.mark.usefixtures("_ctrl_c_is_heard")
def test_ctrl_c_waits_until_the_whole_set_is_in(old_set, fail):
    fail(Path, "replace", lambda count, *_: count == 2 and signal.raise_signal(signal.SIGINT), None)
    with pytest.raises(KeyboardInterrupt):
        write_files(Path("o"), NEW, [])
    assert on_disk() == {f"o/{name}": b"new" for name in NEW}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
def test_a_result_has_the_permissions_of_any_new_file(write):
    (path,) = write_files(Path(), {"a": "new"}, [])
    assert path.stat().st_mode == write("plain", "b").stat().st_mode


def test_chunks_are_streamed_and_a_later_file_may_describe_them():
    sizes = []

    def samples():
        for _ in range(100):
            sizes.append(100_000)
            yield bytes(sizes[-1])

    def total():
        yield str(sum(sizes)).encode()

    tracemalloc.start()
    data, meta = write_files(Path("o"), {"data": samples(), "meta": total()}, [])
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert data.stat().st_size == int(meta.read_text()) == 10_000_000
    assert peak_bytes < 1_000_000


@pytest.mark.parametrize("failure", [InputError("cut off"), OSError(errno.EIO, "the recording's disk")])
def test_the_contents_own_error_is_not_blamed_on_the_output(old_set, failure):
    def samples():
        yield b"some"
        raise failure

    with pytest.raises(type(failure)) as caught:
        write_files(Path("o"), {"a": "new", "c": samples()}, [])
    assert caught.value is failure
    assert on_disk() == OLD
