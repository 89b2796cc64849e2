"""A design's ladder, as a netlist and a schematic."""

import logging
from pathlib import Path

from gnss_fe.formats.output import write_files
from gnss_fe.scenario.model import Scenario
from gnss_fe.tools.export.description import name_components, summary, warnings
from gnss_fe.tools.export.netlist import format_netlist
from gnss_fe.tools.export.realization import realize
from gnss_fe.tools.export.schematic import format_schematic
from gnss_fe.version import __version__

_log = logging.getLogger(__name__)


def export_circuit(scenario: Scenario, design_name: str | None, target: Path) -> None:
    design = scenario.design_with_curve(design_name)
    found = realize(scenario, design)
    names = name_components(found.ladder)
    lines, cautions = summary(found, names), warnings(found, names)
    title = f"The ladder of the design {design.name!a}, synthesised by gnss-fe {__version__}."
    contents = {
        target.name: format_netlist(found.ladder, names, design.name, [title, *lines], cautions),
        target.with_suffix(".svg").name: format_schematic(found.ladder, names, design.name, lines[0]),
    }
    write_files(target.parent, contents, scenario.files.inputs)
    for caution in cautions:
        _log.warning("%s", caution)
