"""A file's bytes, out of gzip, Unix compress or ZIP. The content tells which, and never the name."""

import gzip
import io
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gnss_fe.errors import InputError, error_at, quote

PACKED_SUFFIXES = (".gz", ".z", ".zip")
_LAYERS = 3  # a download service zips files that are gzipped already
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "mimetype"}
_CLUTTER = ("__MACOSX/", ".DS_Store", "Thumbs.db")  # what desktops add to an archive unasked


class _Bounded(io.RawIOBase):
    """A stream that runs dry once its reader's output has passed the limit."""

    def __init__(self, source: io.BufferedIOBase, output: io.BytesIO, most_bytes: int) -> None:
        self.source, self.output, self.most_bytes = source, output, most_bytes

    def read(self, size: int = -1, /) -> bytes:
        return self.source.read(size) if self.output.tell() <= self.most_bytes else b""


def too_large(path: Path, most_bytes: int) -> InputError:
    return error_at(path, None, f"is larger than the limit of {most_bytes / 1e6:g} MB. Use a smaller file.")


def read_unpacked(path: Path, most_bytes: int) -> bytes:
    """The exact bytes of the file, or of the one that is packed in it. A workbook, though a ZIP, stays as it is."""
    content = _read(path, most_bytes)
    for _ in range(_LAYERS + 1):
        if content.startswith(b"\x1f\x8b"):
            content = _gunzip(path, content, most_bytes)
        elif content.startswith(b"\x1f\x9d"):
            content = _uncompress(path, content, most_bytes)
        elif (names := zip_names(path, content)) is not None and not _is_document(names):
            content = _only_member(path, content, names, most_bytes)
        else:
            return content
    raise error_at(path, None, f"is packed over {_LAYERS} times, the limit. Unpack it.")


def zip_names(path: Path, content: bytes) -> list[str] | None:
    """The files in a ZIP archive; None if it is no such thing."""
    if not content.startswith(_ZIP_MAGIC):
        return None
    with _open_zip(path, content) as archive:
        names = archive.namelist()
    return [name for name in names if not name.endswith("/") and not any(word in name for word in _CLUTTER)]


def zip_members(path: Path, content: bytes, names: list[str], most_bytes: int) -> dict[str, bytes]:
    """The named files of a ZIP archive. The limit is on all of them together."""
    members = {}
    with _open_zip(path, content) as archive:
        if sum(archive.getinfo(name).file_size for name in names) > most_bytes:
            raise too_large(path, most_bytes)
        for name in names:
            member = archive.getinfo(name)
            if member.flag_bits & 1:
                raise error_at(path, None, "is a ZIP archive with a password. Unpack it.")
            # zipfile puts no bound on what its other methods unpack in one step.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise error_at(path, None, "is a ZIP archive that is not packed with Deflate. Unpack it.")
            with archive.open(member) as file:
                members[name] = file.read(member.file_size + 1)
    return members


def _is_document(names: list[str]) -> bool:
    return bool(_DOCUMENT_MEMBERS.intersection(names)) or {Path(name).suffix for name in names} == {".npy"}


def _drain(
    path: Path, source: io.BufferedIOBase, most_bytes: int, copy: Callable[[Any, Any], object] = shutil.copyfileobj
) -> bytes:
    # The limit cannot be an exception in the output's write: ncompress would abort the process.
    output = io.BytesIO()
    copy(_Bounded(source, output, most_bytes), output)
    if output.tell() > most_bytes:
        raise too_large(path, most_bytes)
    return output.getvalue()


def _read(path: Path, most_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise error_at(path, None, "is a folder. Name a file in it.")
        with path.open("rb") as file:
            return _drain(path, file, most_bytes)
    except (FileNotFoundError, NotADirectoryError):
        raise error_at(path, None, "no such file. Check the path and its spelling.") from None
    except OSError as error:
        raise error_at(path, None, f"cannot be read: {error.strerror}. Check the path and its permissions.") from None


def _gunzip(path: Path, packed: bytes, most_bytes: int) -> bytes:
    try:
        return _drain(path, gzip.GzipFile(fileobj=io.BytesIO(packed)), most_bytes)
    except (OSError, EOFError, zlib.error):
        raise error_at(path, None, "is a damaged or cut-off gzip file. Fetch it again.") from None


def _uncompress(path: Path, packed: bytes, most_bytes: int) -> bytes:
    import ncompress

    try:
        content = _drain(path, io.BytesIO(packed), most_bytes, ncompress.decompress)
    except InputError:
        raise
    except (ValueError, RuntimeError):
        raise error_at(path, None, "is a damaged or cut-off .Z file. Fetch it again.") from None
    # Unix compress writes no length and no checksum, so a cut shows only in the text.
    if not content.rstrip(b"\x00\x1a ").endswith((b"\n", b"\r", b"\nEOF")):
        message = "is a cut-off .Z file: it ends within a line. Fetch it again; if it is whole, unpack it with gunzip."
        raise error_at(path, None, message)
    return content


def _only_member(path: Path, content: bytes, names: list[str], most_bytes: int) -> bytes:
    if not names:
        raise error_at(path, None, "is an empty ZIP archive. Check that it was saved or downloaded whole.")
    if len(names) > 1:
        listed = ", ".join(map(quote, names[:8])) + (", ..." if len(names) > 8 else "")
        raise error_at(path, None, f"is a ZIP archive of {len(names)} files: {listed}. Unpack it, and name one.")
    return zip_members(path, content, names, most_bytes)[names[0]]


@contextmanager
def _open_zip(path: Path, content: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, OverflowError, NotImplementedError):
        message = "is a damaged or cut-off ZIP archive or spreadsheet. Fetch or save it again."
        raise error_at(path, None, message) from None
