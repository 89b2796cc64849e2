"""Results that are asked for again: each point of a sweep draws the same units, and changes few of their parts."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gnss_fe.arrays import Complexes

_MOST_BYTES = 64_000_000
_ENTRY_BYTES = 200  # what Python needs for each part of a key


class _Memory:
    def __init__(self) -> None:
        self._lock, self._bytes = threading.Lock(), 0
        self._kept: OrderedDict[object, tuple[Complexes, int]] = OrderedDict()

    def __call__(self, owner: object, inputs: Iterable[Any], compute: Callable[[], Complexes]) -> Complexes:
        """What `compute` gives, which must depend only on the owner's identity and the inputs' content. Read-only."""
        contents = [(each.dtype, each.shape, each.tobytes()) for each in map(np.asarray, inputs)]
        key = (weakref.ref(owner), *contents)
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return self._kept[key][0]
        result = compute()
        result.flags.writeable = False
        size = result.nbytes + sum(_ENTRY_BYTES + len(content) for *_, content in contents)
        with self._lock:
            if size < _MOST_BYTES / 4 and key not in self._kept:
                self._kept[key], self._bytes = (result, size), self._bytes + size
            while self._bytes > _MOST_BYTES:
                self._bytes -= self._kept.popitem(last=False)[1][1]
        return result


remembered = _Memory()
