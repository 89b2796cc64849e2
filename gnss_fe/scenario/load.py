"""Reading scenarios, and measured files that stand for one."""

import dataclasses
import os
import re
from collections import Counter
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gnss_fe import bounds
from gnss_fe.console import Progress, no_progress, showing
from gnss_fe.errors import ArgumentError, InputError, error_at
from gnss_fe.filter_response.measured.lot import like_the_median
from gnss_fe.filter_response.survey import peak, survey_grid_hz
from gnss_fe.formats.other_formats import refuse_other_formats
from gnss_fe.formats.rf.datasets.reader import is_dataset
from gnss_fe.formats.rf.spice.cards import is_netlist
from gnss_fe.formats.rf.touchstone.reader import has_touchstone_name, is_touchstone
from gnss_fe.formats.rf.traces import run_labels
from gnss_fe.formats.text import MemoryFile, plain_name, read_text
from gnss_fe.ranging_error.coverage import Status, channel_statuses
from gnss_fe.scenario.base import Files, Place, describe
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario, ScenarioFile, locate
from gnss_fe.scenario.stages.base import Conditions
from gnss_fe.scenario.stages.lot import first_few
from gnss_fe.scenario.stages.measured import MeasuredStage
from gnss_fe.scenario.write import Unsaved
from gnss_fe.scenario.yaml_tree import line_of, parse_yaml
from gnss_fe.signals import CATALOGUE, DEFAULT_SIGNALS

_SCENARIO_SUFFIXES = (".yaml", ".yml", ".json")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx")
_SCENARIO_KEY = re.compile(r"""(?im)^[ {"']*(designs|signals|limits|search)["']? *:""")
_ROW = re.compile(r"""(?m)^[ \t"]*[-+]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?( ?[kMG]?Hz)?[" \t,;|]+\(?[-+]?\.?[0-9]""")
_MOST_PROBLEMS = 50
_LEAST_LIKE_A_LOT = 5
_SHARE_ALIKE = 0.7


def load_scenario(
    path: str | PathLike[str], *more_paths: str | PathLike[str], progress: bool | Progress = False
) -> Scenario:
    """Read a scenario, or a measured file or a netlist as a scenario of one design with default settings.

    With several paths, all their designs come under the first scenario's signals, receiver and limits.
    Raises InputError with every problem of a file, each with its line, its cause and the fix. `progress` is as in
    `analyze`, for the files of a lot.

    >>> gnss_fe.load_scenario("scenarios/parts/saw-narrow.s2p", "scenarios/parts/saw-wide.s2p").design_names
    ['saw-narrow', 'saw-wide']
    """
    for each in (path, *more_paths):
        if not isinstance(each, str | PathLike):
            raise ArgumentError("path", f"is a {type(each).__name__}. Give data in memory to make_scenario.")
    paths = list({os.path.realpath(each): Path(each) for each in (path, *more_paths)}.values())
    if len(parts := [each for each in paths if each.suffix.lower() not in _SCENARIO_SUFFIXES]) > bounds.DESIGNS:
        message = f"the inputs hold over {bounds.DESIGNS} designs, the limit. Compare fewer; or, for units of one part,"
        raise error_at(parts[0], None, f"{message} {_as_a_lot(parts)}")
    with showing(progress) as advance:
        inputs = []
        for each in paths:
            inputs.append(_load(each, advance))
            if paths[1:]:
                advance("Reading", len(inputs), len(paths))
    scenario = next((each for each in inputs if each.texts), None) or _for_passed_signals(inputs)
    if len(inputs) > 1:
        files = Files(scenario.files.folder, [source for each in inputs for source in each.files.paths])
        files.cache = {key: read for each in inputs for key, read in each.files.cache.items()}
        texts = {
            label: text for label, each in zip(_labels(paths), inputs, strict=True) for text in each.texts.values()
        }
        name = scenario.name if scenario.texts else "Comparison of measured parts"
        scenario = dataclasses.replace(scenario, name=name, designs=_all_designs(inputs), files=files, texts=texts)
    check_temperatures(scenario)
    return dataclasses.replace(scenario, warnings=[*scenario.warnings, *_like_a_lot(scenario)])


def _like_a_lot(scenario: Scenario) -> list[str]:
    chains = [design.chain for design in scenario.designs if len(design.chain) == 1]
    parts = [stage.part(Conditions()) for (stage,) in chains if isinstance(stage, MeasuredStage) and not stage.lot]
    traces = {part.path: part.measurement.trace for part in parts}
    if len(traces) < _LEAST_LIKE_A_LOT:
        return []
    alike = [path for path, is_like in zip(traces, like_the_median(list(traces.values())), strict=True) if is_like]
    if len(alike) < max(_LEAST_LIKE_A_LOT, _SHARE_ALIKE * len(traces)):
        return []
    which = f"These {len(traces)}" if len(alike) == len(traces) else f"{len(alike)} of these {len(traces)}"
    return [
        f"{which} files look like units of one part, yet they are ranked as rivals. To see their yield, and "
        f"whether one calibration serves them all, {_as_a_lot(alike)}"
    ]


def _as_a_lot(paths: Sequence[Path]) -> str:
    folders, suffixes = {path.parent for path in paths}, {path.suffix for path in paths}
    pattern = Path("FOLDER" if len(folders) > 1 else folders.pop(), "*" if len(suffixes) > 1 else f"*{suffixes.pop()}")
    return f'give a scenario the design {{type: measured, lot: "{pattern.as_posix()}"}}.'


def _load(path: Path, progress: Progress) -> Scenario:
    """By its content, and only then by its name."""
    suffix = plain_name(path).suffix.lower()
    text = read_text(path, bounds.SCENARIO_BYTES if suffix in _SCENARIO_SUFFIXES else bounds.DATA_FILE_BYTES)
    head = text[: bounds.SCENARIO_BYTES]
    if not _SCENARIO_KEY.search(head):
        refuse_other_formats(path, text)
        if is_netlist(plain_name(path), head):
            return _load_part(path, "circuit")
        if re.search(r"(?m)^\W*sample_rate_hz *=", head):  # the taps that `correct` writes
            return _load_part(path, "fir")
        is_table = len(_ROW.findall(head)) > head.count("\n") / 2 or suffix in _TABLE_SUFFIXES
        if is_table or is_dataset(text) or is_touchstone(path, text) or has_touchstone_name(path):
            return _load_part(path)
        if suffix not in _SCENARIO_SUFFIXES and not re.search(r"(?m)^[ {\"']*\w+[\"']? *:", head):
            message = "is neither a scenario nor a trace in a format that we read. Export S21 as Touchstone or CSV."
            raise error_at(path, None, message)
    if len(text) > bounds.SCENARIO_BYTES:
        raise error_at(
            path, None, f"is larger than the limit of {bounds.SCENARIO_BYTES / 1e6:g} MB for a scenario. Split it."
        )
    typed, found = parse_yaml(path, text)
    return dataclasses.replace(
        checked(path, typed, Files(path.parent, [path], progress=progress), found), texts={path.name: text}
    )


def checked(path: Path, typed: Any, files: Files, by_line: Sequence[tuple[int, str]] = ()) -> Scenario:
    """The scenario of these keys; or an InputError with all their problems, and those found `by_line` before."""
    found = [(line, f"{path}:{line}: {message}") for line, message in by_line]
    try:
        settings = ScenarioFile.model_validate(typed, context=files)
    except ValidationError as error:
        for each in error.errors():
            place = each["loc"]
            found.append((line_of(typed, place), f"{locate(path, typed, place)}: {_with_key(place, describe(each))}"))
    files.progress = no_progress
    if found:
        # An anchor's mistake shows in each of its aliases, but is one mistake.
        lines = [message for _, message in sorted(set(found))]
        more = [f"{path}: and {len(lines) - _MOST_PROBLEMS} more problems."] if len(lines) > _MOST_PROBLEMS else []
        raise InputError("\n".join(lines[:_MOST_PROBLEMS] + more))
    return _scenario_of(path, settings, files, typed)


def derived(scenario: Scenario, unsaved: Unsaved) -> Scenario:
    """A study's own scenario, checked as its file will be."""
    found = checked(MemoryFile(unsaved.file_name), unsaved.typed, scenario.files)
    return dataclasses.replace(found, path=scenario.path, warnings=scenario.warnings, unsaved=unsaved)


def _scenario_of(path: Path, settings: ScenarioFile, files: Files, typed: Any = None) -> Scenario:
    designs = [Design(name, chain) for name, chain in settings.designs.items()]
    return Scenario(settings.name or plain_name(path).stem, path, settings, designs, files, {}, typed)


def _with_key(place: Place, message: str) -> str:
    key = next((step for step in reversed(place) if isinstance(step, str) and step != "[key]"), "the scenario")
    return f"{key[:60]}: {message}"


def validate(data: dict[str, Any], files: Files) -> ScenarioFile:
    """A scenario that no file holds, so that its problems have no lines."""
    try:
        return ScenarioFile.model_validate(data, context=files)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            describe(first) if "file" in first["loc"] else _with_key(first["loc"], describe(first))
        ) from None


def _load_part(path: Path, kind: str = "measured") -> Scenario:
    """A design; or one for each run, if the file holds a parameter sweep."""
    files, stem = Files(path.parent, [path]), plain_name(path).stem[: bounds.NAME_CHARACTERS // 2]
    stage = {"type": kind, "file": path}
    try:
        return _scenario_of(path, validate({"designs": {stem: stage}}, files), files)
    except InputError:
        if kind != "measured" or not 1 < len(labels := run_labels(path)) <= bounds.DESIGNS:
            raise
    names = (
        labels
        if all(labels) and len({each[:90] for each in labels}) == len(labels)
        else [f"run {n + 1}" for n in range(len(labels))]
    )
    designs = {f"{stem}, {name[:90]}": stage | {"run": str(n)} for n, name in enumerate(names, start=1)}
    return _scenario_of(path, validate({"designs": designs}, files), files)


def _for_passed_signals(parts: list[Scenario]) -> Scenario:
    """The first part's scenario, with only those default signals that the parts cover and pass."""
    faults: dict[str, list[tuple[str, str]]] = {name: [] for name in DEFAULT_SIGNALS}
    designs = [(part, design) for part in parts for design in part.designs]
    for part, design in designs:
        response = design.response()
        _, peak_db = peak(response, survey_grid_hz(response))
        statuses = {
            loop.signal.name: set(channel_statuses(response, peak_db, loop, response.spans_hz())) for loop in part.loops
        }
        for name, found in statuses.items():
            if found != {Status.OK}:
                label = design.name if part.designs[1:] else part.path.name
                faults[name].append((label, "does not cover it" if Status.NO_DATA in found else "blocks it"))
        if {Status.OK} not in statuses.values() and len(part.designs) == 1:
            raise _passes_nothing(part, statuses)
    # Like for like if that leaves something to rank by; or else every signal that some part passes.
    kept = [name for name in DEFAULT_SIGNALS if not faults[name]]
    if not any(CATALOGUE[name].is_fdma for name in kept):
        kept = [name for name in DEFAULT_SIGNALS if len(faults[name]) < len(designs)] or list(DEFAULT_SIGNALS)
    warnings = [f"{name} is left out: {_whose(faults[name])}." for name in DEFAULT_SIGNALS if name not in kept]
    return dataclasses.replace(parts[0], settings=validate({"signals": kept}, parts[0].files), warnings=warnings)


def _whose(faults: list[tuple[str, str]]) -> str:
    if len(faults) < _LEAST_LIKE_A_LOT:
        return "; ".join(map(" ".join, faults))
    kinds = {fault: [label for label, own in faults if own == fault] for _, fault in faults}
    return "; ".join(f"{'each of ' * (len(own) > 1)}{first_few(own)} {fault}" for fault, own in kinds.items())


def _passes_nothing(part: Scenario, statuses: dict[str, set[Status]]) -> InputError:
    (stage,) = part.designs[0].stages
    if not isinstance(stage, MeasuredStage):
        response = part.designs[0].response()
        peak_hz, _ = peak(response, survey_grid_hz(response))
        fix = "Check its values, or list your own signals in a scenario."
        return error_at(
            part.path, None, f"peaks at {peak_hz / 1e6:.7g} MHz, and passes none of the default signals. {fix}"
        )
    measured = stage.part(Conditions())
    trace = measured.measurement.trace
    faults = ", ".join(
        (
            f"{'misses' if Status.NO_DATA in statuses[loop.signal.name] else 'blocks'} "
            f"{loop.signal.name} ({loop.main_lobes})"
        )
        for loop in part.loops
    )
    message = (
        f"spans {trace.coverage} and peaks at "
        f"{trace.frequency_hz[trace.level_np.argmax()] / 1e6:.7g} MHz, so it passes "
        f"none of the default signals: it {faults}. Use a trace of those bands, or list your own signals in a scenario."
    )
    return error_at(part.path, None, " ".join([message, *measured.quality_warnings]))


def _labels(paths: Sequence[Path]) -> list[str]:
    """For each path, its shortest tail that no other shares."""
    for length in range(1, max(len(path.absolute().parts) for path in paths)):
        labels = ["/".join(path.absolute().parts[-length:]) for path in paths]
        if len(set(labels)) == len(labels):
            return labels
    return [str(path) for path in paths]


def _all_designs(inputs: list[Scenario]) -> list[Design]:
    counts = Counter(design.name for each in inputs for design in each.designs)
    if counts.total() > bounds.DESIGNS:
        raise error_at(
            inputs[0].path,
            None,
            f"the inputs hold over {bounds.DESIGNS} designs, the limit. Compare fewer, or give units as a 'lot'.",
        )
    designs = []
    for label, each in zip(_labels([each.path for each in inputs]), inputs, strict=True):
        for design in each.designs:
            name = design.name
            while counts[name] > (name == design.name):
                name = f"{name} ({label})"
            designs.append(Design(name, design.chain))
    return designs


def check_temperatures(scenario: Scenario) -> None:
    for design in scenario.designs:
        if missing := design.without_files(scenario.temperatures_c(design)):
            message = f"{design.name} has no file for {missing}. Add one, or list only measured temperatures."
            raise scenario.error(message, "tolerance", "temperatures")
