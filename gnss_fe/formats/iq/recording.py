"""A recording on disk: where its samples lie, and what they are."""

import hashlib
import stat
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnss_fe.arrays import Complexes
from gnss_fe.errors import error_at
from gnss_fe.formats.iq.datatypes import Datatype
from gnss_fe.formats.parsing import reading

_HASHED_BYTES = 1 << 20


class Stated(NamedTuple):
    """What the caller says of the samples."""

    sample_rate_hz: float | None
    center_hz: float | None
    datatype: Datatype | None


class Segment(NamedTuple):
    """Samples that were taken at one tuning, without a gap."""

    start: int
    stop: int
    center_hz: float


class Extent(NamedTuple):
    """From this sample on, until the next extent, the samples lie side by side from this byte."""

    sample: int
    byte: int


@dataclass(frozen=True)
class Recording:
    path: Path  # of the file that holds the samples
    datatype: Datatype
    sample_rate_hz: float
    segments: list[Segment]
    extents: list[Extent]
    dataset: range  # the bytes that a checksum covers
    cut_bytes: int  # of a last sample that is not whole
    channels: int = 1
    metadata: dict[str, Any] | None = None  # SigMF's
    metadata_path: Path | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def samples(self) -> int:
        """In each channel."""
        return self.segments[-1].stop

    @property
    def sha512(self) -> str | None:
        return self.metadata["global"].get("core:sha512") if self.metadata else None

    def read(self, start: int, into: Complexes) -> None:
        """Fill an array of (samples, channels). Several threads may, at once."""
        stop, width = start + len(into), self.channels * self.datatype.sample_bytes
        content = np.empty((len(into), width), np.uint8)
        index, at = bisect_right(self.extents, start, key=lambda extent: extent.sample) - 1, start
        with reading(self.path), self.path.open("rb") as file:
            while at < stop:
                extent, index = self.extents[index], index + 1
                end = min(stop, self.extents[index].sample) if index < len(self.extents) else stop
                file.seek(extent.byte + (at - extent.sample) * width)
                if end > at and file.readinto(content[at - start : end - start].data) != (end - at) * width:
                    raise error_at(self.path, None, "became shorter while it was read. Let its writer finish first.")
                at = end
        self.datatype.decode(content.reshape(-1), into)

    def verify(self) -> Iterator[int]:
        """Check the stated checksum, step by step. Yields the number of bytes that are done."""
        digest = hashlib.sha512()
        with reading(self.path), self.path.open("rb") as file:
            file.seek(self.dataset.start)
            for done in range(0, len(self.dataset), _HASHED_BYTES):
                digest.update(file.read(min(_HASHED_BYTES, len(self.dataset) - done)))
                yield done
        if digest.hexdigest() != str(self.sha512).lower():
            fix = "Copy it again; or, if it was changed on purpose, remove that key."
            raise error_at(self.path, None, f"does not match the core:sha512 of its metadata. {fix}")


def file_bytes(path: Path) -> int:
    with reading(path):
        status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise error_at(path, None, "is a folder, a pipe or a device. Give a file of samples.")
    return status.st_size


def whole_samples(path: Path, size_bytes: int, sample_bytes: int) -> tuple[int, int]:
    """How many there are, and the bytes left over."""
    if size_bytes < sample_bytes:
        raise error_at(path, None, "holds no whole sample. Check that it was recorded or copied whole.")
    return divmod(size_bytes, sample_bytes)
