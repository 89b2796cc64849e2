"""A scenario from Python's own values. They become the text that a file would hold, and are checked as that."""

import dataclasses
import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from gnss_fe import bounds
from gnss_fe.console import Progress, showing
from gnss_fe.errors import ArgumentError, InputError
from gnss_fe.formats.rf.in_memory import is_network
from gnss_fe.formats.text import MemoryFile
from gnss_fe.scenario.base import Files, Place
from gnss_fe.scenario.checking import checked
from gnss_fe.scenario.design import stage_class
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.write import SCENARIO_FILE, Unsaved
from gnss_fe.scenario.yaml_tree import plain_key


def make_scenario(keys: Mapping[str, Any], *, progress: bool | Progress = False) -> Scenario:
    """A scenario from the keys of a scenario file. Nothing is written, and paths start at the working folder.

    Quantities are text with a unit, as in a file; a bare frequency is in Hz. A scikit-rf Network may stand for a
    stage. In place of `file`, a stage takes `data`: a Network or `(frequency_hz, complex_gain)`, a FIR's taps,
    an IIR filter's `(b, a)` or sections, or a netlist's text. A `lot` may list such data, and the data are copied.
    It raises InputError with every problem's place, cause and fix. `progress` is as in `analyze`.

    >>> band = {"from": 1559e6, "to": "1610 MHz"}
    >>> gnss_fe.make_scenario({"designs": {"ideal": {"type": "butterworth", "order": 3, "bands": [band]}}})
    Scenario(name='scenario')
    """
    if not isinstance(keys, Mapping):
        fix = "Give {'designs': {'a name': network}}, or read a file with load_scenario."
        raise ArgumentError("keys", f"is a {type(keys).__name__}, where a dict of a scenario's keys is needed. {fix}")
    typist = _Typist()
    typed = typist.typed(keys, ())
    if typist.problems:
        raise InputError("\n".join(typist.problems))
    with showing(progress) as advance:
        scenario = checked(MemoryFile("scenario"), typed, Files(Path(), progress=advance))
    scenario.check_temperatures()
    comment = "Written by gnss-fe from a scenario that was given in memory. Run it to repeat the report beside it."
    unsaved = Unsaved(SCENARIO_FILE, comment, {"name": scenario.name, **scenario.settings.as_typed()})
    return dataclasses.replace(scenario, unsaved=unsaved)


def _message(place: Place, text: str) -> str:
    return f"scenario{''.join(f'[{step!r}]' for step in place)}: {text}"


class _Typist:
    def __init__(self) -> None:
        self.problems: list[str] = []
        self._count = 0

    def typed(self, value: Any, place: Place) -> Any:
        self._count += 1
        if len(place) > bounds.YAML_DEPTH:
            raise InputError(_message(place[:4], f"is nested over {bounds.YAML_DEPTH} levels deep. Flatten it."))
        if self._count > bounds.YAML_VALUES:
            raise InputError(_message(place[:4], f"holds over {bounds.YAML_VALUES:,} values. Give arrays as 'data'."))
        if is_network(value):
            value = {"type": "measured", "data": value}
        if hasattr(value, "to_numpy") and np.ndim(value) == 2:  # a DataFrame, which iterates over its labels
            value = value.to_numpy()
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value.item()
        if value is None:
            return None
        if isinstance(value, str | Number | np.bool_):
            return str(value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping):
            return self._mapping(value, place)
        if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset):
            return [self.typed(item, (*place, index)) for index, item in enumerate(value)]
        self.problems.append(
            _message(place, f"is of type {type(value).__name__}. Give text, a number, a list or a dict.")
        )
        return None

    def _mapping(self, given: Mapping[Any, Any], place: Place) -> dict[str, Any]:
        by_key = {plain_key(str(key)): value for key, value in given.items()}
        kind = by_key.get("type") if len(place) > 1 else None  # one level up, "type" is a design's name
        typed: dict[str, Any] = {}
        for key, value in given.items():
            key, below = str(key), (*place, key)
            if key in typed:
                self.problems.append(_message(below, "is given twice, as text and as a number. Remove one."))
            elif kind and plain_key(key) == "data" and {"file", "files"} & by_key.keys():
                self.problems.append(_message(below, "stands in place of 'file'. Give one or the other."))
            elif kind and plain_key(key) in ("data", "file"):
                typed["file"] = self._file(kind, value, below)
            elif kind and plain_key(key) == "lot":
                typed[key] = self._lot(kind, value, below)
            elif kind and plain_key(key) == "files" and isinstance(value, Mapping):
                typed[key] = {str(at): self._file(kind, each, (*below, at)) for at, each in value.items()}
            else:
                typed[key] = self.typed(value, below)
        return typed

    def _lot(self, kind: object, units: Any, place: Place) -> Any:
        if isinstance(units, Mapping):
            return {str(at): self._lot(kind, each, (*place, at)) for at, each in units.items()}
        units = [units] if is_network(units) else units
        if isinstance(units, str | os.PathLike) or not np.iterable(units):
            return self.typed(units, place)
        return [self._file(kind, each, (*place, n), f"-{n + 1}") for n, each in enumerate(units)]

    def _file(self, kind: object, data: Any, place: Place, number: str = "") -> Any:
        if data is None or isinstance(data, os.PathLike) or (isinstance(data, str) and "\n" not in data):
            return self.typed(data, place)
        try:
            suffix, text = stage_class(kind, has_file=True).file_text(data)
        except ValueError as error:
            self.problems.append(_message(place, str(error)))
            return None
        # The digest keeps two parts of one name apart, and from replacing a file of the user's.
        stem = re.sub(r"[^\w-]+", "-", str(getattr(data, "name", None) or place[1]))[:40].strip("-") or "data"
        return MemoryFile.holding(f"{stem}{number}-{hashlib.sha256(text.encode()).hexdigest()[:8]}{suffix}", text)
