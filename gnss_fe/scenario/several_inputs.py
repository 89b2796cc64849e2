"""Several inputs as one scenario, whose designs are rivals."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from gnss_fe import bounds
from gnss_fe.filter_response.measured.lot import like_the_median
from gnss_fe.findings import Finding
from gnss_fe.scenario.base import Files
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.model import Scenario
from gnss_fe.scenario.stages.lot import distinct_tails
from gnss_fe.scenario.stages.measured import MeasuredStage

_LEAST_LIKE_A_LOT = 5
_SHARE_ALIKE = 0.7


def merged(scenario: Scenario, paths: Sequence[Path], inputs: list[Scenario]) -> Scenario:
    """The designs of all the inputs, under one scenario's settings."""
    files = Files(scenario.files.folder, [source for each in inputs for source in each.files.paths])
    files.cache = {key: read for each in inputs for key, read in each.files.cache.items()}
    texts = {label: text for label, each in zip(_labels(paths), inputs, strict=True) for text in each.texts.values()}
    name = scenario.name if scenario.texts else "Comparison of measured parts"
    return dataclasses.replace(scenario, name=name, designs=_all_designs(inputs), files=files, texts=texts)


def _labels(paths: Sequence[Path]) -> list[str]:
    return distinct_tails([path.absolute() for path in paths])


def _all_designs(inputs: list[Scenario]) -> list[Design]:
    counts = Counter(design.name for each in inputs for design in each.designs)
    if counts.total() > bounds.DESIGNS:
        fix = "Compare fewer, or give units as a 'lot'."
        raise inputs[0].error(f"the inputs hold over {bounds.DESIGNS} designs, the limit. {fix}")
    designs = []
    for label, each in zip(_labels([each.path for each in inputs]), inputs, strict=True):
        for design in each.designs:
            name = design.name
            while counts[name] > (name == design.name):
                name = f"{name} ({label})"
            designs.append(Design(name, design.chain))
    return designs


def like_a_lot(scenario: Scenario) -> list[Finding]:
    alone = [design for design in scenario.designs if len(design.stages) == 1 and not design.lots]
    parts = [stage.part for design in alone for stage in design.of_kind(MeasuredStage)]
    traces = {part.path: part.measurement.trace for part in parts}
    if len(traces) < _LEAST_LIKE_A_LOT:
        return []
    alike = [path for path, is_like in zip(traces, like_the_median(list(traces.values())), strict=True) if is_like]
    if len(alike) < max(_LEAST_LIKE_A_LOT, _SHARE_ALIKE * len(traces)):
        return []
    return [Finding("like-a-lot", count=len(alike), of=len(traces), design=as_a_lot(alike))]


def as_a_lot(paths: Sequence[Path]) -> str:
    folders, suffixes = {path.parent for path in paths}, {path.suffix for path in paths}
    pattern = Path("FOLDER" if len(folders) > 1 else folders.pop(), "*" if len(suffixes) > 1 else f"*{suffixes.pop()}")
    return f'{{type: measured, lot: "{pattern.as_posix()}"}}'
