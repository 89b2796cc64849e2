"""Writing a scenario that people will read and edit."""

import os
import re
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from gnss_fe.errors import error_at
from gnss_fe.formats.output import write_files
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

    def files(self, folder: Path, working_folder: Path) -> dict[str, str]:
        """Its text for that folder, then the data files that are in memory."""
        in_memory: dict[str, str] = {}

        def placed(value: Any) -> Any:
            if isinstance(value, MemoryFile):
                in_memory[value.name] = value.content
                return value.name
            if isinstance(value, dict):
                return {key: placed(item) for key, item in value.items()}
            if isinstance(value, list):
                return [placed(item) for item in value]
            return _relative(working_folder / value, folder) if isinstance(value, Path) else value

        body = yaml.dump(
            placed(self.typed), Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
        )
        return {self.file_name: f"# {self.comment}\n{body}", **in_memory}


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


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
