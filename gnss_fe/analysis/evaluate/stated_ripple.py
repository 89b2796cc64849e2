"""How much group-delay ripple a design's datasheets allow on a signal's path."""

import math
from collections.abc import Iterator

import numpy as np

from gnss_fe.arrays import Floats
from gnss_fe.ranging_error.coverage import BLOCKED_DB
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario.design import Design, ParallelStage, chain_response
from gnss_fe.scenario.stages.base import Conditions, Stage
from gnss_fe.scenario.stages.datasheet import DatasheetStage
from gnss_fe.signals import SPEED_OF_LIGHT_M_S

# Datasheets round a main lobe off, as to ±1 MHz for ±1.023 MHz; next to its nulls it holds no power.
_LOBE_SHARE = 0.95


def ripples_m(design: Design, loops: list[Loop], over_lobes: bool = False) -> dict[str, float] | None:
    """By signal, c × ripple across its carriers or its main lobes. NaN where nothing bounds it; None without tables."""
    if not design.datasheets:
        return None
    found = {}
    for loop in loops:
        at_hz = np.ravel(loop.signal.carriers_hz + over_lobes * _LOBE_SHARE * loop.lobes_hz)
        each_s = [sheet.ripple_s(own_hz) if sheet else math.nan for sheet, own_hz in _on_path(design.chain, at_hz)]
        found[loop.signal.name] = SPEED_OF_LIGHT_M_S * sum(each_s)
    return found


def sheets_on_path(design: Design, loop: Loop) -> list[DatasheetStage | None]:
    """Those that the signal goes through; None for branches that share it, whose sum no table bounds."""
    return [sheet for sheet, _ in _on_path(design.chain, loop.signal.carriers_hz)]


def _on_path(chain: list[Stage], frequency_hz: Floats) -> Iterator[tuple[DatasheetStage | None, Floats]]:
    for stage in chain:
        if isinstance(stage, DatasheetStage):
            yield stage, frequency_hz
        elif isinstance(stage, ParallelStage) and any(isinstance(each, DatasheetStage) for each in stage.walk()):
            own_hz = stage.own_hz(frequency_hz)
            branch = _sole_branch(stage, own_hz)
            yield from [(None, own_hz)] if branch is None else _on_path(branch, own_hz)


def _sole_branch(stage: ParallelStage, frequency_hz: Floats) -> list[Stage] | None:
    """The branch that carries these frequencies while the others block them."""
    views = [Conditions()]
    # A datasheet is tracked as flat some way beyond its bands, which must not let another branch's delay in.
    if not all(isinstance(each, DatasheetStage) for branch in stage.branches for each in branch):
        views.append(Conditions(datasheets_flat=True))
    passing = set()
    for view in views:
        gains_db = np.array([chain_response(branch, view).gain_db(frequency_hz) for branch in stage.branches])
        # Over the main lobes, a table may end before the signal does.
        gains_db = np.nan_to_num(gains_db, nan=-np.inf)
        passing |= set(np.flatnonzero((gains_db > gains_db.max(axis=0) - BLOCKED_DB).any(axis=1)).tolist())
    return stage.branches[passing.pop()] if len(passing) == 1 else None
