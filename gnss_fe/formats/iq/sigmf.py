"""Reading SigMF: a pair of files, or an archive of one pair."""

import json
import math
import tarfile
from pathlib import Path, PurePosixPath
from typing import Any

from gnss_fe import bounds
from gnss_fe.errors import ArgumentError, error_at, quote
from gnss_fe.formats.iq.datatypes import Datatype
from gnss_fe.formats.iq.recording import Extent, Recording, Segment, Stated, file_bytes, whole_samples
from gnss_fe.formats.parsing import reading
from gnss_fe.formats.text import read_text

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


def read_pair(path: Path, stated: Stated) -> Recording:
    """`path` is the metadata's."""
    metadata = parse_metadata(path, read_text(path))
    name = metadata["global"].get("core:dataset")
    if name is not None and (not isinstance(name, str) or not name.isprintable() or {*name} & {*"/\\"}):
        raise error_at(path, None, f"core:dataset is {quote(name)}. Give the name of a file in the same folder.")
    data_path = path.with_name(name) if name and name.strip(".") else path.with_suffix(DATA)
    if not data_path.exists():
        raise error_at(path, None, f"has no samples: {data_path.name} is missing. Put it in the same folder.")
    return _described(path, metadata, data_path, range(file_bytes(data_path)), stated)


def read_archive(path: Path, stated: Stated) -> Recording:
    """The samples are read where they lie; nothing is unpacked."""
    try:
        with reading(path), tarfile.open(path, "r:") as archive:
            members = {PurePosixPath(each.name): each for each in archive if each.isreg() and not each.issparse()}
            # macOS adds a ._NAME beside each file.
            names = [name for name in members if name.suffix == META and not name.name.startswith("._")]
            data = members.get(names[0].with_suffix(DATA)) if len(names) == 1 else None
            if not data or members[names[0]].size > bounds.DATA_FILE_BYTES:
                fix = f"Unpack it with tar, and give one {META} file."
                raise error_at(path, None, f"does not hold exactly one plain pair of {META} and {DATA}. {fix}")
            file = archive.extractfile(members[names[0]])
            text = file.read().decode("utf-8-sig", errors="replace") if file else ""
    except tarfile.TarError:
        raise error_at(path, None, "is not a whole, uncompressed tar archive. Copy it again, or unpack it.") from None
    dataset = range(data.offset_data, data.offset_data + data.size)
    return _described(path, parse_metadata(path, text), path, dataset, stated)


def parse_metadata(path: Path, text: str) -> dict[str, Any]:
    try:
        metadata = json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = getattr(error, "msg", "a value is too large")
        raise error_at(path, getattr(error, "lineno", None), f"is not JSON: {cause}. Correct it.") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise error_at(path, None, "has no 'global' object, so it is not SigMF metadata. Check that it is the file.")
    for key in ("captures", "annotations"):
        metadata[key] = metadata.get(key) or []
        if not isinstance(metadata[key], list) or not all(isinstance(each, dict) for each in metadata[key]):
            raise error_at(path, None, f"'{key}' is not a list of objects. Correct it.")
    metadata["captures"] = metadata["captures"] or [{"core:sample_start": 0}]
    extensions = metadata["global"].get("core:extensions")
    for each in extensions if isinstance(extensions, list) else ():
        if isinstance(each, dict) and each.get("optional") is False:
            fix = "If the samples are plain I and Q, mark it as optional."
            raise error_at(path, None, f"needs the extension {quote(each.get('name'))}, which we do not read. {fix}")
    return metadata


def _number(path: Path, keys: dict[str, Any], key: str, least: float, most: float) -> float | None:
    value = keys.get(key)
    if value is not None and (type(value) not in (int, float) or not least <= value <= most):
        raise error_at(path, None, f"{key} is {quote(value)}. Give a plain number, from {least:g} to {most:g}.")
    return value


def _count(path: Path, keys: dict[str, Any], key: str, default: int = 0, least: int = 0, most: int = 2**63) -> int:
    value = _number(path, keys, key, least, most)
    if value is not None and value % 1:
        raise error_at(path, None, f"{key} is {quote(value)}. Give a whole number.")
    return default if value is None else int(value)


def _datatype(path: Path, keys: dict[str, Any], given: Datatype | None) -> Datatype:
    if "core:datatype" not in keys:
        if not given:
            raise ArgumentError("datatype", f"{path} has no core:datatype. Give it, as in ci16_le.")
        return given
    try:
        own = Datatype.named(keys["core:datatype"])
    except ValueError as error:
        raise error_at(path, None, f"core:datatype: {error}") from None
    if given and given != own:
        raise ArgumentError("datatype", f"{path} says {own.name}, not {given.name}. Leave it out, or correct the file.")
    return own


def _sample_rate_hz(path: Path, keys: dict[str, Any], given_hz: float | None) -> float:
    own_hz = _number(path, keys, "core:sample_rate", 1, 1e12)
    if own_hz and given_hz and not math.isclose(own_hz, given_hz, rel_tol=1e-6):
        says = f"{path} says {own_hz / 1e6:.9g} MHz, not {given_hz / 1e6:.9g} MHz."
        raise ArgumentError("sample_rate", f"{says} Leave it out, or correct the file.")
    if not (rate_hz := own_hz or given_hz):
        raise ArgumentError("sample_rate", f"{path} has no core:sample_rate. Give it, as in '32 MHz'.")
    return float(rate_hz)


def _centers_hz(path: Path, captures: list[dict[str, Any]], given_hz: float | None, warnings: list[str]) -> list[float]:
    own_hz = [_number(path, capture, "core:frequency", -1e12, 1e12) for capture in captures]
    known_hz = {each for each in own_hz if each is not None}
    if given_hz and len(known_hz) == 1 and abs(min(known_hz) - given_hz) > 1:
        # Behind a converter, a recorder knows only its own tuning.
        warnings.append(
            f"{path} says that the centre is {min(known_hz) / 1e6:.9g} MHz. It was taken as {given_hz / 1e6:.9g} MHz."
        )
        return [given_hz] * len(captures)
    if given_hz and len(known_hz) > 1 and None not in own_hz:
        raise ArgumentError("center", f"{path} is retuned, and states each centre. Leave it out.")
    if None in own_hz and not given_hz:
        which = f"capture {own_hz.index(None) + 1} of " if len(captures) > 1 else ""
        raise ArgumentError("center", f"{which}{path} has no core:frequency. Give it, as in '1602 MHz'.")
    return [float((given_hz or 0) if each is None else each) for each in own_hz]


def _described(path: Path, metadata: dict[str, Any], data_path: Path, dataset: range, stated: Stated) -> Recording:
    keys, captures = metadata["global"], metadata["captures"]
    warnings: list[str] = []
    datatype, rate_hz = _datatype(path, keys, stated.datatype), _sample_rate_hz(path, keys, stated.sample_rate_hz)
    centers_hz = _centers_hz(path, captures, stated.center_hz, warnings)
    channels = _count(path, keys, "core:num_channels", 1, 1, bounds.CHANNELS)
    width = channels * datatype.sample_bytes

    starts = [_count(path, capture, "core:sample_start") for capture in captures]
    if starts != sorted(starts):
        raise error_at(path, None, "its captures are out of order. Sort them by core:sample_start.")
    # Samples that were lost show as a step in this.
    lost = [_count(path, each, "core:global_index", n) - n for each, n in zip(captures, starts, strict=True)]
    # Writers differ on whether the indices include core:offset. If they do, none lies below it.
    offset = _count(path, keys, "core:offset")
    starts = [start - offset for start in starts] if starts[0] >= offset else starts

    end_byte = dataset.stop - _count(path, keys, "core:trailing_bytes")
    extents, skipped = [Extent(0, dataset.start)], dataset.start
    for number, (capture, start) in enumerate(zip(captures, starts, strict=True), start=1):
        header = _count(path, capture, "core:header_bytes")
        if skipped + header + start * width > end_byte:
            if number > 1:
                warnings.append(f"{data_path} ends before its capture {number} begins. It may be cut off.")
            end_byte = min(end_byte, skipped + start * width)
            break
        if header:
            skipped += header
            extents.append(Extent(start, skipped + start * width))
    samples, cut_bytes = whole_samples(data_path, end_byte - skipped, width)

    firsts = {0: centers_hz[0]}
    for n in range(1, len(captures)):
        if starts[n] < samples and (centers_hz[n], lost[n]) != (centers_hz[n - 1], lost[n - 1]):
            firsts[starts[n]] = centers_hz[n]
    segments = list(map(Segment, firsts, [*list(firsts)[1:], samples], firsts.values()))
    return Recording(
        data_path, datatype, rate_hz, segments, extents, dataset, cut_bytes, channels, metadata, path, warnings
    )
