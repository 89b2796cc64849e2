"""A file's bytes, out of gzip, Unix compress, ZIP or a workbook. The content tells which, and never the name."""

import gzip
import io
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnss_fe.errors import error_at, quote
from gnss_fe.formats.other_formats import refuse_binary
from gnss_fe.formats.parsing import check_size, reading, refusing
from gnss_fe.formats.workbook import WORKBOOK_MEMBER, workbook_text
from gnss_fe.formatting import first_few

PACKED_SUFFIXES = (".gz", ".z", ".zip")
_LAYERS = 3  # a download service zips files that are gzipped already
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "mimetype"}
_CLUTTER = re.compile(r"/$|__MACOSX/|\.DS_Store|Thumbs\.db")  # folders, and what desktops add to an archive unasked
_STREAM_FAILURES = (OSError, EOFError, zlib.error)
_ZIP_FAILURES = (*_STREAM_FAILURES, zipfile.BadZipFile, ValueError, OverflowError, NotImplementedError)


class _Bounded(io.RawIOBase):
    """A stream that runs dry once its reader's output has passed the limit."""

    def __init__(self, source: io.BufferedIOBase, output: io.BytesIO, most_bytes: int) -> None:
        self.source, self.output, self.most_bytes = source, output, most_bytes

    def read(self, size: int = -1, /) -> bytes:
        return self.source.read(size) if self.output.tell() <= self.most_bytes else b""


def read_unpacked(path: Path, most_bytes: int) -> bytes:
    """The exact bytes of the file, or of the one that is packed in it; or a workbook's text. Refuses binary formats."""
    with reading(path):
        if path.is_dir():
            raise error_at(path, None, "is a folder. Name a file in it.")
        with path.open("rb") as file:
            content = _drain(path, file, most_bytes)
    for _ in range(_LAYERS + 1):
        if content.startswith(b"\x1f\x8b"):
            with refusing(path, None, "is a damaged or cut-off gzip file. Fetch it again.", *_STREAM_FAILURES):
                content = _drain(path, gzip.GzipFile(fileobj=io.BytesIO(content)), most_bytes)
        elif content.startswith(b"\x1f\x9d"):
            content = _uncompress(path, content, most_bytes)
        elif content.startswith(_ZIP_MAGIC):
            members = _unzip(path, content, most_bytes)
            if WORKBOOK_MEMBER in members:
                return workbook_text(path, members, most_bytes).encode(errors="replace")
            (content,) = members.values()
        else:
            refuse_binary(path, content)
            return content
    raise error_at(path, None, f"is packed over {_LAYERS} times, the limit. Unpack it.")


def _drain(
    path: Path, source: io.BufferedIOBase, most_bytes: int, copy: Callable[[Any, Any], object] = shutil.copyfileobj
) -> bytes:
    # The limit cannot be an exception in the output's write: ncompress would abort the process.
    output = io.BytesIO()
    copy(_Bounded(source, output, most_bytes), output)
    check_size(path, output.tell(), most_bytes)
    return output.getvalue()


def _uncompress(path: Path, packed: bytes, most_bytes: int) -> bytes:
    import ncompress

    with refusing(path, None, "is a damaged or cut-off .Z file. Fetch it again.", ValueError, RuntimeError):
        content = _drain(path, io.BytesIO(packed), most_bytes, ncompress.decompress)
    # Unix compress writes no length and no checksum, so a cut shows only in the text.
    if not content.rstrip(b"\x00\x1a ").endswith((b"\n", b"\r", b"\nEOF")):
        message = "is a cut-off .Z file: it ends within a line. Fetch it again; if it is whole, unpack it with gunzip."
        raise error_at(path, None, message)
    return content


def _unzip(path: Path, content: bytes, most_bytes: int) -> dict[str, bytes]:
    """The one file of an archive, or all those of a workbook. The limit is on all of them together."""
    damaged = "is a damaged or cut-off ZIP archive or spreadsheet. Fetch or save it again."
    with refusing(path, None, damaged, *_ZIP_FAILURES), zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
        if WORKBOOK_MEMBER not in names:
            _check_one_file(path, content, names)
        check_size(path, sum(archive.getinfo(name).file_size for name in names), most_bytes)
        members = {}
        for member in map(archive.getinfo, names):
            if member.flag_bits & 1:
                raise error_at(path, None, "is a ZIP archive with a password. Unpack it.")
            # zipfile puts no bound on what its other methods unpack in one step.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise error_at(path, None, "is a ZIP archive that is not packed with Deflate. Unpack it.")
            with archive.open(member) as file:
                members[member.filename] = file.read(member.file_size + 1)
    return members


def _check_one_file(path: Path, content: bytes, names: list[str]) -> None:
    if _DOCUMENT_MEMBERS.intersection(names) or {Path(name).suffix for name in names} == {".npy"}:
        refuse_binary(path, content, names)
    if not names:
        raise error_at(path, None, "is an empty ZIP archive. Check that it was saved or downloaded whole.")
    if len(names) > 1:
        listed = first_few([quote(name) for name in names], 8)
        raise error_at(path, None, f"is a ZIP archive of {len(names)} files: {listed}. Unpack it, and name one.")
