"""Which form a recording's name stands for, on the way in and on the way out."""

import hashlib
import json
import re
import tarfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from gnss_fe.errors import ArgumentError, InputError, error_at
from gnss_fe.formats.iq.datatypes import Datatype
from gnss_fe.formats.iq.recording import Extent, Recording, Segment, Stated, file_bytes, whole_samples
from gnss_fe.formats.iq.sigmf import ARCHIVE, DATA, META, parse_metadata, read_archive, read_pair
from gnss_fe.formats.output import Content
from gnss_fe.formats.parsing import reading
from gnss_fe.formats.text import read_text

_VERSION = "1.2.0"
# These tell of the old file, and would be false of the new one.
_STALE_KEYS = ("dataset", "trailing_bytes", "sha512", "data_doi", "meta_doi", "collection", "metadata_only")
_PACKED = (".gz", ".zip", ".xz", ".bz2", ".zst", ".7z", ".tar", ".tgz")
_NOT_SAMPLES = {
    rb"(RIFF|RF64)....WAVE": "is a WAV file. Save its samples as a raw file",
    rb"\x93NUMPY": "is a NumPy file. Save its samples with tofile()",
    rb"MATLAB \d|\x89HDF\r\n": "is a MATLAB or HDF5 file. Save its samples as a raw file",
    rb'\s*\{\s*"(global|captures|annotations)"': f"is SigMF metadata. End its name in {META}",
    rb'\s*\{\s*"collection"': f"is a SigMF collection. Give each of its {META} files in turn",
}


def open_recording(path: Path, stated: Stated) -> Recording:
    """Either file of a SigMF pair, the name that they share, an archive, or raw samples."""
    suffix = path.suffix.lower()
    if suffix == META:
        return read_pair(path, stated)
    if not path.is_file() and Path(f"{path}{META}").is_file():
        return read_pair(Path(f"{path}{META}"), stated)
    size_bytes = file_bytes(path)
    if suffix == ARCHIVE:
        return read_archive(path, stated)
    if suffix in _PACKED:
        raise error_at(path, None, "is packed. Unpack it first.")
    beside = path.with_suffix(META)
    if beside.is_file() and (suffix == DATA or _dataset_name(beside) == path.name):
        return read_pair(beside, stated)
    return _read_raw(path, size_bytes, stated)


def _dataset_name(path: Path) -> object:
    try:
        return parse_metadata(path, read_text(path))["global"].get("core:dataset")
    except InputError:
        return None


def _read_raw(path: Path, size_bytes: int, stated: Stated) -> Recording:
    with reading(path), path.open("rb") as file:
        head = file.read(64)
    for pattern, message in _NOT_SAMPLES.items():
        if re.match(pattern, head, re.DOTALL):
            raise error_at(path, None, f"{message}.")
    rate_hz, center_hz, datatype = stated
    if not (rate_hz and center_hz and datatype):
        missing = "center" if rate_hz and not center_hz else "datatype" if rate_hz else "sample_rate"
        fix = "Give its sample rate, centre and datatype, such as '32 MHz', '1602 MHz' and ci16_le."
        raise ArgumentError(missing, f"is needed, as no {path.with_suffix(META).name} describes {path}. {fix}")
    samples, cut_bytes = whole_samples(path, size_bytes, datatype.sample_bytes)
    segments = [Segment(0, samples, center_hz)]
    return Recording(path, datatype, rate_hz, segments, [Extent(0, 0)], range(size_bytes), cut_bytes)


def output_files(
    out: Path, source: Recording, datatype: Datatype, chunks: Iterable[bytes], history: str
) -> dict[str, Content]:
    """By name, with the samples first. `history` is a sentence for the description."""
    suffix = out.suffix.lower()
    if not out.name.strip(".") or suffix in _PACKED:
        raise error_at(out, None, "is no name for a recording. Name a file that is not packed.")
    if source.metadata is None and suffix not in (META, DATA, ARCHIVE):
        return {out.name: chunks}
    digest = hashlib.sha512()

    def hashed() -> Iterator[bytes]:
        for chunk in chunks:
            if source.sha512:
                digest.update(chunk)
            yield chunk

    data_name = f"{out.stem}{DATA}" if suffix in (META, DATA, ARCHIVE, "") else out.name

    def metadata() -> bytes:
        own = {"core:sha512": digest.hexdigest()} if source.sha512 else {}
        own |= {} if data_name.endswith(DATA) else {"core:dataset": data_name}
        return (json.dumps(_metadata(source, datatype, history, own), indent=2) + "\n").encode()

    def archive() -> Iterator[bytes]:
        size_bytes = source.samples * source.channels * datatype.sample_bytes
        yield from _tar_member(f"{out.stem}/{data_name}", size_bytes, hashed())
        text = metadata()
        yield from _tar_member(f"{out.stem}/{out.stem}{META}", len(text), [text])
        yield bytes(2 * tarfile.BLOCKSIZE)

    return {out.name: archive()} if suffix == ARCHIVE else {data_name: hashed(), f"{out.stem}{META}": metadata}


def _tar_member(name: str, size_bytes: int, chunks: Iterable[bytes]) -> Iterator[bytes]:
    member = tarfile.TarInfo(name)
    member.size, member.mtime = size_bytes, int(time.time())
    yield member.tobuf(tarfile.PAX_FORMAT)
    yield from chunks
    yield bytes(-size_bytes % tarfile.BLOCKSIZE)


def _metadata(source: Recording, datatype: Datatype, history: str, own: dict[str, str]) -> dict[str, Any]:
    """Every sample keeps its index, so the captures and the annotations stay true."""
    old = source.metadata or {"global": {}, "captures": [{"core:sample_start": 0}], "annotations": []}
    stale = {f"core:{key}" for key in _STALE_KEYS}
    keys = {"core:version": _VERSION} | {key: value for key, value in old["global"].items() if key not in stale}
    keys["core:datatype"], keys["core:sample_rate"] = datatype.name, source.sample_rate_hz
    keys["core:description"] = f"{keys.get('core:description') or ''}\n{history}".strip()
    captures = [{key: value for key, value in each.items() if key != "core:header_bytes"} for each in old["captures"]]
    if len({segment.center_hz for segment in source.segments}) == 1:
        captures = [{"core:frequency": source.segments[0].center_hz} | each for each in captures]
    return old | {"global": keys | own, "captures": captures}
