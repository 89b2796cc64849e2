"""From keys as they were typed to a scenario, or to all that is wrong with them."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gnss_fe.console import no_progress
from gnss_fe.errors import InputError
from gnss_fe.formats.text import MemoryFile, plain_name
from gnss_fe.scenario.base import Files, describe
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.file import ScenarioFile, with_key
from gnss_fe.scenario.model import Scenario, locate
from gnss_fe.scenario.write import Unsaved
from gnss_fe.scenario.yaml_tree import line_of

_MOST_PROBLEMS = 50


def checked(path: Path, typed: Any, files: Files, by_line: Sequence[tuple[int, str]] = ()) -> Scenario:
    """The scenario of these keys; or an InputError with all their problems, and those found `by_line` before."""
    found = [(line, f"{path}:{line}: {message}") for line, message in by_line]
    try:
        settings = ScenarioFile.model_validate(typed, context=files)
    except ValidationError as error:
        for each in error.errors():
            place = each["loc"]
            found.append((line_of(typed, place), f"{locate(path, typed, place)}: {with_key(place, describe(each))}"))
    files.progress = no_progress
    if found:
        # An anchor's mistake shows in each of its aliases, but is one mistake.
        lines = [message for _, message in sorted(set(found))]
        more = [f"{path}: and {len(lines) - _MOST_PROBLEMS} more problems."] if len(lines) > _MOST_PROBLEMS else []
        raise InputError("\n".join(lines[:_MOST_PROBLEMS] + more))
    return scenario_of(path, settings, files, typed)


def derived(scenario: Scenario, unsaved: Unsaved) -> Scenario:
    """A study's own scenario, checked as its file will be."""
    found = checked(MemoryFile(unsaved.file_name), unsaved.typed, scenario.files)
    return dataclasses.replace(found, path=scenario.path, warnings=scenario.warnings, unsaved=unsaved)


def scenario_of(path: Path, settings: ScenarioFile, files: Files, typed: Any = None) -> Scenario:
    designs = [Design(name, chain) for name, chain in settings.designs.items()]
    reference = next((design for design in designs if design.name == settings.reference), None)
    return Scenario(settings.name or plain_name(path).stem, path, settings, designs, files, {}, typed, reference)
