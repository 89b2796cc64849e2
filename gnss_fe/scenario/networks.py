"""The networks in a chain, and their terminations. The rest of this docstring is in the manual too.

Neighbouring two-ports are solved as one network, with all their reflections. They are the elements, lines and
circuits, the measured stages that have a whole S-matrix, the filters of coupled resonators, and any other synthesised
filter that has a `first_resonator`. Every other stage counts as matched and isolates its neighbours, so its response
simply multiplies theirs. A mixer also separates two networks.

Without a `source` or a `load`, each end of a network is terminated as the nearest file, netlist or filter states, or in
50 Ω if none does. Elements and lines state no impedance, so a capacitor behind a filter that was measured at 200 Ω
still sees 200 Ω, and a warning says so. If such elements are there to match the filter to 50 Ω, end the chain with
`{type: load, impedance: 50 ohm}`. The report's notes give both ends of every network.
"""

from collections.abc import Callable, Iterable
from itertools import groupby, takewhile
from typing import NamedTuple, cast

import numpy as np

from gnss_fe.arrays import Floats, Numbers, PerUnit
from gnss_fe.filter_response.network.two_port import REFERENCE_OHM, Network, TwoPort
from gnss_fe.filter_response.response import Response
from gnss_fe.formats.rf.measurement import ONE_PORT_FIX
from gnss_fe.scenario.base import problem
from gnss_fe.scenario.stages.base import Stage

INPUT, OUTPUT = 0, 1


class End(NamedTuple):
    impedance_ohm: float
    stated_by: Stage | None


def runs(chain: list[Stage]) -> list[list[Stage]]:
    """The stages in order, with the two-ports that are connected directly together. A mixer separates them."""
    return [list(run) for _, run in groupby(chain, lambda stage: stage.lo_hz if stage.is_two_port else object())]


def neighbours(chain: list[Stage], number: int) -> tuple[list[Stage], list[Stage]]:
    """The two-ports that lead straight to a stage, and those that follow it."""

    def joined(stages: Iterable[Stage]) -> list[Stage]:
        return list(takewhile(lambda each: each.is_two_port and each.lo_hz == chain[number].lo_hz, stages))

    return joined(reversed(chain[:number]))[::-1], joined(chain[number + 1 :])


def end(run: list[Stage], side: int) -> End:
    """That of the outermost stage which states one. An element or a line has none of its own."""
    stated = ((stage.stated_ohm[side], stage) for stage in (run if side == INPUT else reversed(run)))
    return next((End(ohm, stage) for ohm, stage in stated if ohm), End(REFERENCE_OHM, None))


def ends_ohm(run: list[Stage]) -> tuple[float, float]:
    return end(run, INPUT).impedance_ohm, end(run, OUTPUT).impedance_ohm


def network(run: list[Stage], reference_ohm: tuple[float, float], outer_scale: PerUnit = 1.0) -> Network:
    """At the stages' own frequencies."""
    return Network([(cast(TwoPort, stage.own_response()), outer_scale * stage.scale) for stage in run], reference_ohm)


def run_response(run: list[Stage], outer_scale: PerUnit = 1.0) -> Response:
    if len(run) == 1:
        return run[0].response(outer_scale)
    return run[0].mixed(network(run, ends_ohm(run), outer_scale))


def from_connector(chain: list[Stage], side: int) -> list[Stage]:
    """Without a one-port's file at that end. Such a part has no second port that could reflect."""
    outer, rest = (chain[0], chain[1:]) if side == INPUT else (chain[-1], chain[:-1])
    return rest if rest and outer.is_end and outer.is_from_a_file else chain


def input_reflection(chain: list[Stage]) -> Callable[[Floats], Numbers] | None:
    """S11 at the chain's input; behind an antenna's file, at the connector between the two."""
    if not chain:
        return None
    run = runs(from_connector(chain, INPUT))[0]
    if run[0].lo_hz is not None or not any(stage.reflects for stage in run) or "S11" in run[0].unmeasured:
        return None

    def s11(frequency_hz: Floats) -> Numbers:
        found = network(run, ends_ohm(run)).scattering(frequency_hz)
        if not any(stage.is_from_a_file for stage in run):
            return found.s11
        # Beyond a file's span, S21 is unknown or blocked, and the reflection is only that of its nearest end.
        return np.where(np.abs(found.s21) > 0, found.s11, np.nan)

    return s11


def check_ends(chain: list[Stage]) -> list[Stage]:
    """A source starts a network, and a load ends one. A one-port file is told by its place in the chain."""
    for number, stage in enumerate(chain):
        if not stage.is_end:
            continue
        run = next(run for run in runs(chain) if any(each is stage for each in run))
        if stage.type == "source" and stage is not run[0]:
            raise problem("is a source, which starts a network. Move it ahead of the stages that it drives.", number)
        if stage.type == "load" and stage is not run[-1]:
            raise problem("is a load, which ends a network. Move it behind the stages that drive it.", number)
        if stage.type == "measured" and (len(chain) == 1 or 0 < number < len(chain) - 1):
            raise problem(f"{stage.label} has one port, and so no transmission (S21). {ONE_PORT_FIX}", number)
    return chain
