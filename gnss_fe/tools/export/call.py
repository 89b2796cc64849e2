"""The public call `export`."""

import logging
from os import PathLike
from pathlib import Path

from gnss_fe.analysis.realization import realize
from gnss_fe.errors import ArgumentError, error_at
from gnss_fe.formats.output import write_files
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.scenario.quantities import FREQUENCY, read_argument
from gnss_fe.tools.export.description import name_components, summary, warnings
from gnss_fe.tools.export.netlist import format_netlist
from gnss_fe.tools.export.schematic import format_schematic
from gnss_fe.tools.export.touchstone import export_touchstone
from gnss_fe.version import __version__

_log = logging.getLogger(__name__)


def export(
    scenario: Scenario,
    path: str | PathLike[str],
    design: str | None = None,
    *,
    start: float | str | None = None,
    stop: float | str | None = None,
    step: float | str | None = None,
) -> Path:
    """Write a design's response at 25 °C as a Touchstone file (.s2p), or its LC ladder (.cir). Returns the path.

    `start`, `stop` and `step` are for a .s2p: in Hz, or text such as "250 kHz". By default they cover the signals and
    the mask. A .cir is a SPICE subcircuit for 50 Ω ends, whose opening comments list its resonators. Its schematic
    goes beside it, as .svg. Values that are out of reach of real parts are logged as a warning.

    >>> scenario = gnss_fe.load_scenario("scenarios/close-bands.yaml")
    >>> gnss_fe.export(scenario, "one-band.s2p", "one-band", step="1 MHz").name
    'one-band.s2p'
    >>> gnss_fe.export(scenario, "one-band.cir", "one-band").with_suffix(".svg").exists()
    True
    """
    require_scenario(scenario)
    target = Path(path)
    given = {"start": start, "stop": stop, "step": step}
    if target.suffix.lower() == ".cir":
        for name, value in given.items():
            if value is not None:
                raise ArgumentError(name, "is for a .s2p file; a circuit holds at every frequency. Leave it out.")
        _export_circuit(scenario, design, target)
        return target
    if target.suffix.lower() != ".s2p":
        fix = "End it in .s2p for the response, or .cir for the ladder."
        raise error_at(target, None, f"other tools know a file by its name. {fix}")
    grid_hz = (None if value is None else read_argument(name, FREQUENCY, value) for name, value in given.items())
    write_files(target.parent, {target.name: export_touchstone(scenario, design, *grid_hz)}, scenario.files.inputs)
    return target


def _export_circuit(scenario: Scenario, design_name: str | None, target: Path) -> None:
    design = scenario.design_with_curve(design_name)
    found = realize(scenario, design)
    names = name_components(found.ladder)
    lines, cautions = summary(found, names), warnings(found, names)
    title = f"The ladder of the design {design.name!a}, synthesised by gnss-fe {__version__}."
    contents = {
        target.name: format_netlist(found.ladder.sections, names, design.name, [title, *lines], cautions),
        target.with_suffix(".svg").name: format_schematic(found.ladder.sections, names, design.name, lines[0]),
    }
    write_files(target.parent, contents, scenario.files.inputs)
    for caution in cautions:
        _log.warning("%s", caution)
