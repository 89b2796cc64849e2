"""Writing a scenario that people will read and edit."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from gnss_fe.errors import error_at
from gnss_fe.formats.output import write_files
from gnss_fe.formats.rf.spice.editing import NetlistCopy
from gnss_fe.formats.text import MemoryFile

SCENARIO_FILE = "report-scenario.yaml"


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def represent_text(self, text: str) -> yaml.Node:
        # Values are kept as typed, and a typed number needs no quotes.
        is_number = re.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?", text)
        return self.represent_scalar(
            f"tag:yaml.org,2002:{('float' if is_number[2] else 'int') if is_number else 'str'}", text
        )


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_multi_representer(dict, _Dumper.represent_dict)
_Dumper.add_multi_representer(list, _Dumper.represent_list)


@dataclass(frozen=True)
class Unsaved:
    """A scenario that no file holds yet. Its paths depend on where it is written."""

    file_name: str
    comment: str
    typed: dict[str, Any]

    def files(self, folder: Path | None, working_folder: Path, inputs: Iterable[Path]) -> dict[str, str | bytes]:
        """Its text for that folder, or for any; then the data files that are in memory. None takes an input's place."""
        in_memory: dict[str, str | bytes] = {}
        taken = {path.resolve() for path in inputs}

        def copied(copy: NetlistCopy) -> str:
            def is_free(name: PurePosixPath) -> bool:
                return str(name) not in in_memory and Path(folder or "", name).resolve() not in taken

            folders = (PurePosixPath(f"netlist-{number}" if number else "") for number in count())
            inner = next(each for each in folders if all(is_free(each / name) for name in copy.contents))
            in_memory.update({str(inner / name): content for name, content in copy.contents.items()})
            return str(inner / copy.main)

        def placed(value: Any) -> Any:
            if isinstance(value, MemoryFile):
                in_memory[value.name] = value.content
                return value.name
            if isinstance(value, NetlistCopy):
                return copied(value)
            if isinstance(value, dict):
                return {key: placed(item) for key, item in value.items()}
            if isinstance(value, list):
                return [placed(item) for item in value]
            return _relative(working_folder / value, folder) if isinstance(value, Path) else value

        body = yaml.dump(
            placed(self.typed), Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
        )
        return {self.file_name: f"# {self.comment}\n{body}", **in_memory}


def _relative(path: Path, folder: Path | None) -> str:
    whole = path.parent.resolve() / path.name
    with suppress(ValueError):  # on another drive
        if folder:
            return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    return whole.as_posix()


def megahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.12g} MHz"


def write_template(path: str | os.PathLike[str]) -> Path:
    """Write a commented scenario that runs as it is, as `gnss-fe init` does. It never overwrites.

    >>> gnss_fe.load_scenario(gnss_fe.write_template("my.yaml")).design_names
    ['narrow', 'wide']
    """
    target = Path(path)
    if os.path.lexists(target):
        raise error_at(target, None, "exists already, and is left as it is. Choose another name.")
    write_files(target.parent, {target.name: files("gnss_fe.scenario").joinpath("template.yaml").read_bytes()}, [])
    return target
