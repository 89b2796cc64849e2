"""Writing results: whole or not at all, and never over an input."""

import errno
import logging
import os
import secrets
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from gnss_fe.errors import error_at

_log = logging.getLogger(__name__)

# Text, bytes, or chunks of bytes, which are drawn only once the files before them are written
Content = str | bytes | Iterable[bytes]


def check_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse now what would fail, or destroy an input, after the long work."""
    sources = list(inputs)
    with _writing(folder):
        for target in (folder / name for name in names):
            if target.is_dir():
                raise error_at(target, None, "is a folder, where a file is to be written. Write somewhere else.")
            if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
                raise error_at(target, None, "is one of the inputs, and would be overwritten. Write somewhere else.")
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise error_at(nearest, None, "is a file, where a folder is needed. Write somewhere else.")
        probe = _scratch_name(nearest / "probe", "new")
        if nearest == folder:
            probe.touch(exist_ok=False)
            probe.unlink()
        else:  # Windows grants the right to make a folder apart from the right to make a file
            probe.mkdir()
            probe.rmdir()


def write_files(folder: Path, contents: Mapping[str, Content], inputs: Iterable[Path]) -> list[Path]:
    """Write all the files beside their places, in order, and only then move them in.

    An error that a content's own iterator raises passes through, and leaves nothing behind either.
    """
    check_writable(folder, contents, inputs)
    folders = {(folder / name).absolute().parent for name in contents} | {folder.absolute()}
    missing = {path for own in folders for path in (own, *own.parents) if not path.exists()}
    staged = {folder / name: _scratch_name(folder / name, "new") for name in contents}
    try:
        with _writing(folder):
            for path in folders:
                path.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            _stage(folder / name, staged[folder / name], content)
        with _interrupts_held():
            _move_in(staged)
    finally:
        with _interrupts_held():
            _remove(staged.values())
            for path in sorted(missing, reverse=True):
                with suppress(OSError):  # it goes only if it has stayed empty
                    path.rmdir()
    return list(staged)


def _scratch_name(target: Path, suffix: str) -> Path:
    # Not tempfile's: on Windows its folders pass on an owner-only access list, and it retries in a denied folder.
    return target.with_name(f".gnss-fe-{secrets.token_hex(6)}-{target.name[:40]}.{suffix}")


def _stage(target: Path, staged: Path, content: Content) -> None:
    content = content.encode(errors="replace") if isinstance(content, str) else content
    with _writing(target):
        file = staged.open("xb")
    try:
        for chunk in [content] if isinstance(content, bytes) else content:
            with _writing(target):
                file.write(chunk)
        with _writing(target):
            file.flush()
            os.fsync(file.fileno())  # a full disk may show only now
            file.close()
    finally:
        with suppress(OSError):  # it would only repeat the failure to flush
            file.close()


def _move_in(staged: Mapping[Path, Path]) -> None:
    """Set each old file aside until all the new ones are in, so that a failure can be undone."""
    set_aside: dict[Path, Path] = {}
    placed: list[Path] = []
    try:
        for target, new in staged.items():
            # Nothing can fail after the last file, so it is replaced in one step.
            if os.path.lexists(target) and len(placed) < len(staged) - 1:
                set_aside[target] = target.replace(_scratch_name(target, "old"))
            new.replace(target)
            placed.append(target)
    except OSError as error:
        fix = _fix(error, "Close it if it is open in another program, or write somewhere else.")
        state = " ".join(_undo(placed, set_aside)) or "No file was changed."
        raise error_at(target, None, f"cannot be replaced: {error.strerror}. {fix} {state}") from None
    _remove(set_aside.values())


def _undo(placed: list[Path], set_aside: Mapping[Path, Path]) -> list[str]:
    """Returns a sentence for each file that could not be put back as it was."""
    failures = []
    for target in dict.fromkeys([*placed, *set_aside]):
        old = set_aside.get(target)
        try:
            if old:
                old.replace(target)
            else:
                target.unlink()
        except OSError:
            failures.append(f"The old {target.name} is now {old}; rename it." if old else f"Delete the new {target}.")
    return failures


def _remove(paths: Iterable[Path]) -> None:
    for path in filter(os.path.lexists, paths):
        try:
            path.unlink()
        except OSError as error:
            _log.warning("%s is left over, and cannot be removed: %s. Delete it.", path, error.strerror)


def _fix(error: OSError, otherwise: str) -> str:
    return "Make room, or write somewhere else." if error.errno in (errno.ENOSPC, errno.EDQUOT) else otherwise


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = _fix(error, "Write somewhere else.")
        raise error_at(path, None, f"cannot be written to: {error.strerror}. {fix}") from None


@contextmanager
def on_ctrl_c(handler: Any) -> Iterator[None]:
    """For a while. Only the main thread hears it, and only a handler that Python set can be put back."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT) is not None:
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, handler))
        yield


@contextmanager
def _interrupts_held() -> Iterator[None]:
    held = []
    with on_ctrl_c(lambda *_: held.append(True)):
        yield
    if held:
        signal.raise_signal(signal.SIGINT)
