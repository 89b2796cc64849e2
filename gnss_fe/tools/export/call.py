"""The public call `export`."""

from os import PathLike
from pathlib import Path

from gnss_fe.errors import ArgumentError, error_at
from gnss_fe.formats.output import write_files
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.scenario.quantities import FREQUENCY, read_argument
from gnss_fe.tools.export.circuit import export_circuit
from gnss_fe.tools.export.touchstone import export_touchstone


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
        export_circuit(scenario, design, target)
        return target
    if target.suffix.lower() != ".s2p":
        raise error_at(
            target,
            None,
            "other tools know a file by its name. End it in .s2p for the response, or .cir for the ladder.",
        )
    grid_hz = (None if value is None else read_argument(name, FREQUENCY, value) for name, value in given.items())
    write_files(target.parent, {target.name: export_touchstone(scenario, design, *grid_hz)}, scenario.files.inputs)
    return target
