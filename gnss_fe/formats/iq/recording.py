"""A recording on disk: how its samples are stored, and where they lie."""

import hashlib
import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnss_fe.arrays import Complexes, Numbers
from gnss_fe.errors import error_at, quote
from gnss_fe.formats.parsing import reading

_NAME = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?")

_HASHED_BYTES = 1 << 20


@dataclass(frozen=True)
class Datatype:
    """How a sample is stored, under SigMF's names. An integer's full scale is 1, as in SigMF's own library."""

    name: str
    part: np.dtype[Any]  # of I, and of Q

    @classmethod
    def named(cls, typed: object) -> "Datatype":
        """Raises ValueError, with the cause and the fix."""
        match = _NAME.fullmatch(str(typed).strip().lower())
        if not match:
            raise ValueError(f"{quote(typed)} is not a SigMF datatype. Use one such as cf32_le, ci16_le, ci8 or cu8.")
        kind, number, order = match.groups()
        if kind == "r":
            raise ValueError(f"{quote(typed)} is for real samples. Use complex ones, I and Q, such as cf32_le.")
        size = int(number[1:]) // 8
        if size > 1 and not order:
            raise ValueError(f"{quote(typed)} lacks its byte order. Write c{number}_le, the usual, or c{number}_be.")
        part = np.dtype(f"{'>' if order == '_be' else '<'}{number[0]}{size}")
        return cls(f"c{number}{order if size > 1 else ''}", part)

    @property
    def sample_bytes(self) -> int:
        return 2 * self.part.itemsize

    @property
    def is_integer(self) -> bool:
        return self.part.kind != "f"

    @property
    def full_scale(self) -> float:
        return 2.0 ** (8 * self.part.itemsize - 1) if self.is_integer else 1.0

    @property
    def zero(self) -> float:
        return self.full_scale if self.part.kind == "u" else 0.0

    @property
    def needs_double(self) -> bool:
        return self.part.itemsize > (2 if self.is_integer else 4)

    def decode(self, content: Numbers, into: Complexes) -> None:
        """From an array of bytes, in the file's own steps: `full_scale` is left for the filter's taps to carry."""
        parts = into.view(into.real.dtype).reshape(-1)
        parts[:] = content.view(self.part)
        if self.zero:
            parts -= self.zero

    def encode(self, samples: Complexes) -> tuple[Numbers, int]:
        """New stored numbers, and how many samples were clipped. It spoils `samples`, which are in its steps."""
        parts, clipped = samples.view(samples.real.dtype).reshape(-1), 0
        if self.is_integer:
            low, high = -self.full_scale, self.full_scale - 1
            np.rint(parts, out=parts)
            if parts.min() < low or parts.max() > high:
                clipped = int(np.count_nonzero(((parts < low) | (parts > high)).view(np.uint16)))  # I or Q
                np.clip(parts, low, high, out=parts)
            if self.zero:
                parts += self.zero
        return parts.astype(self.part), clipped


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


@dataclass(frozen=True)
class Recording:
    path: Path  # of the file that holds the samples
    datatype: Datatype
    sample_rate_hz: float
    segments: list[Segment]
    # A sample and its byte. From there until the next extent, the samples lie side by side.
    extents: list[tuple[int, int]]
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
        index, at = bisect_right(self.extents, start, key=lambda extent: extent[0]) - 1, start
        with reading(self.path), self.path.open("rb") as file:
            while at < stop:
                (first, byte), index = self.extents[index], index + 1
                end = min(stop, self.extents[index][0]) if index < len(self.extents) else stop
                file.seek(byte + (at - first) * width)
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
