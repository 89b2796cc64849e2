"""The scenario: as a file has it, and as the analysis takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gnss_fe.arrays import Complexes
from gnss_fe.errors import ArgumentError, InputError, in_argument, quote, suggest
from gnss_fe.filter_response.front_end import View
from gnss_fe.filter_response.response import unite
from gnss_fe.findings import Finding
from gnss_fe.formats.rf.in_memory import finite_array
from gnss_fe.formats.text import MemoryFile
from gnss_fe.metrics.units import Link
from gnss_fe.ranging_error.receiver import Loop
from gnss_fe.scenario import paths
from gnss_fe.scenario.base import Files, Place
from gnss_fe.scenario.design import Design
from gnss_fe.scenario.file import ScenarioFile, validate
from gnss_fe.scenario.quantities import TEMPERATURE, read_argument
from gnss_fe.scenario.settings import Limits
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C
from gnss_fe.scenario.write import SCENARIO_FILE, Unsaved
from gnss_fe.scenario.yaml_tree import line_of, place_in

_NOT_INHERITED = ("format", "name", "search")

if TYPE_CHECKING:
    import pandas


def locate(path: Path, typed: Any, place: Place) -> str:
    """A file and a line; or the subscripts, for keys that were given in memory."""
    return f"{path}{place_in(typed, place)}" if isinstance(path, MemoryFile) else f"{path}:{line_of(typed, place)}"


@dataclass(frozen=True)
class Scenario:
    """Checked input, from `load_scenario` or `make_scenario`. It never changes.

    `name`, `design_names`, `input_paths`, `response`, `parameters`, `with_values` and `to_yaml` are public.

    >>> gnss_fe.load_scenario("scenarios/saw-temperature.yaml").design_names
    ['narrow-saw', 'narrow-compensated-saw', 'wide-saw']
    """

    name: str
    """The scenario's title."""
    path: Path = field(repr=False)
    settings: ScenarioFile = field(repr=False)
    designs: list[Design] = field(repr=False)
    files: Files = field(repr=False)
    texts: dict[str, str] = field(repr=False)  # the scenario files, by name
    typed: Any = field(default=None, repr=False)  # the keys as they were given, to say where a problem is
    reference: Design | None = field(default=None, repr=False)  # a pair's other end, which outlasts the designs
    warnings: list[Finding] = field(default_factory=list, repr=False)
    unsaved: Unsaved | None = field(default=None, repr=False)

    @property
    def design_names(self) -> list[str]:
        """The names of its designs, in the scenario's order."""
        return [design.name for design in self.designs]

    @property
    def input_paths(self) -> list[Path]:
        """The files that it was read from: the scenario's own, and those that it names."""
        return self.files.inputs

    def response(self, design: str | None, frequency_hz: ArrayLike, temperature_c: float = 25.0) -> Complexes:
        """A design's complex voltage gain H(f), nominal, in an array of the frequencies' shape.

        `design` may be None if there is only one. Raises InputError beyond a measured stage's data.

        >>> scenario = gnss_fe.load_scenario("scenarios/glonass-gps-l1l2.yaml")
        >>> abs(scenario.response("butterworth-3", [1575.42e6, 1700e6])).round(2)
        array([0.89, 0.02])
        """
        chosen = self.design_with_curve(design)
        given = getattr(frequency_hz, "f", frequency_hz)  # scikit-rf's Frequency
        with in_argument("frequency_hz"):
            at_hz = np.abs(flat := finite_array(np.ravel(given), float, "they"))
        temperature_c = read_argument("temperature_c", TEMPERATURE, f"{temperature_c} C")
        if missing := chosen.without_files([temperature_c]):
            raise ArgumentError("temperature_c", f"{chosen.name} has no file for {missing}. Choose a measured one.")
        response = chosen.at(temperature_c).response(View.AS_GIVEN)
        gain = response.gain(at_hz)
        if np.isnan(gain).any():
            covered = ", ".join(map(str, unite(response.spans_hz()))) or "no span"
            outside_mhz = at_hz[np.isnan(gain)][0] / 1e6
            raise ArgumentError(
                "frequency_hz", f"{chosen.name} has data over {covered}, not at {outside_mhz:.9g} MHz. Stay within."
            )
        return np.where(flat < 0, gain.conj(), gain).reshape(np.shape(given))

    def parameters(self, design: str | None = None) -> "pandas.DataFrame":
        """A row for each number of a design that can vary: its `path`, `value`, `unit` and `tolerance`.

        Values are in SI units, with °C and dB. A tolerance is 1σ, as a share of the value, and NaN if none is given.

        >>> table = gnss_fe.load_scenario("scenarios/board.yaml").parameters("as-built").set_index("path")
        >>> table.loc["cable.length"].to_dict()
        {'value': 1.0, 'unit': 'm', 'tolerance': 0.001}
        """
        import pandas

        listed = [each for each in paths.targets(self.design(design), self.settings) if each.is_listed]
        rows = [(each.path, each.parameter.value, each.parameter.quantity.si_unit, each.tolerance) for each in listed]
        frame = pandas.DataFrame(rows, columns=["path", "value", "unit", "tolerance"])
        return frame.astype({"value": float, "tolerance": float})

    def with_values(self, design: str | None, values: Mapping[str, float | str]) -> "Scenario":
        """A new scenario, as if these values had been typed into one design of this one.

        `values` gives each path a number in SI units, or text with its unit. The receiver and the temperature are
        those of all the designs, and `temperature` becomes the only one at which the limits are judged.

        >>> longer = gnss_fe.load_scenario("scenarios/board.yaml").with_values("as-built", {"cable.length": "1.02 m"})
        >>> float(longer.parameters("as-built").set_index("path").value["cable.length"])
        1.02
        """
        old = self.design(design)
        if not hasattr(values, "items"):
            raise ArgumentError("values", f"is a {type(values).__name__}. Give a dict, such as {{'order': 4}}.")
        among, given = paths.targets(old, self.settings), []
        for path, value in values.items():
            with in_argument("values", f"{quote(path)}: "):
                found = paths.find(old, among, str(path))
                given.append((found, found[0].read(value)))
        with in_argument("values"):
            new, settings = paths.changed(old, self.settings, self.files, paths.by_target(given))
        designs = [new if each is old else each for each in self.designs]
        scenario = replace(
            self, settings=settings, designs=designs, reference=new if self.is_reference(old) else self.reference
        )
        scenario.check_temperatures()
        comment = "Written by gnss-fe from a scenario whose values were changed. Run it to repeat the report beside it."
        return replace(scenario, unsaved=Unsaved(SCENARIO_FILE, comment, scenario._as_typed()))

    def to_yaml(self) -> str:
        """The text of a scenario file. It names its data files by absolute paths, so it runs from any folder.

        Comments are not kept. Data that were given in memory need files of their own, which `Outcome.write` makes.

        >>> print(gnss_fe.make_scenario({"designs": {"cable": {"type": "delay", "delay": "5 ns"}}}).to_yaml())
        # Written by gnss-fe. ...
          cable:
            - {type: delay, delay: 5 ns}
        ...
        """
        comment = "Written by gnss-fe. Any data files are named by their absolute paths."
        text, *data = (
            Unsaved(SCENARIO_FILE, comment, self._as_typed()).files(None, self.files.working_folder, []).values()
        )
        if data:
            raise self.error("has data that are only in memory. Let a result's 'write' save it, with files for them.")
        return str(text)

    def _as_typed(self) -> dict[str, Any]:
        return self.settings.shared() | self.typed_with(
            self.name, {each.name: each.as_typed() for each in self.designs}
        )

    def variant(self, design: Design, values: Mapping[paths.Target, float]) -> "Scenario":
        """With one design alone, which has these values. Raises InputError if they make no design."""
        changed, settings = paths.changed(design, self.settings, self.files, values)
        # A chain of its own, so that the reference, if it is what is varied, is compared with what it was.
        varied = replace(self, settings=settings, designs=[Design(design.name, list(changed.chain))])
        varied.check_temperatures()
        if settings is self.settings:
            vars(varied).update(loops=self.loops, link=self.link)
        return varied

    def with_settings(self, **typed: Any) -> "Scenario":
        """With these keys in place of its own; None removes one."""
        return replace(self, settings=validate(self.settings.shared() | typed, self.files))

    def with_tolerance(self, **numbers: int) -> "Scenario":
        """With these in its `tolerance`, which it gains if it has none."""
        typed = self.settings.tolerance.as_typed() if self.settings.tolerance else {}
        return self.with_settings(tolerance=typed | {key: str(number) for key, number in numbers.items()})

    def check_temperatures(self) -> None:
        for design in dict.fromkeys(filter(None, [*self.designs, self.reference])):
            if missing := design.without_files(self.temperatures_c(design)):
                message = f"{design.name} has no file for {missing}. Add one, or list only measured temperatures."
                raise self.error(message, "tolerance", "temperatures")
            try:
                for temperature_c in self.temperatures_c(design):
                    design.at(temperature_c)
            except InputError as error:
                raise self.error(str(error), "designs", design.name) from None

    def error(self, message: str, *place: str | int) -> InputError:
        """A problem with the value at a path of keys, or else with the scenario as a whole."""
        return InputError(f"{locate(self.path, self.typed, place) if place else self.path}: {message}")

    def unsaved_files(self, folder: Path) -> dict[str, str | bytes]:
        """What must be written beside a report for it to be repeated."""
        return self.unsaved.files(folder, self.files.working_folder, self.files.inputs) if self.unsaved else {}

    def listings(self, folder: Path) -> dict[str, str]:
        """The scenario's text, for a report in that folder."""
        return {name: str(text) for name, text in list(self.unsaved_files(folder).items())[:1]} or self.texts

    @cached_property
    def loops(self) -> list[Loop]:
        return self.settings.loops()

    @cached_property
    def link(self) -> Link:
        own, sources = self.settings.link, [each.source for each in self.settings.interference]
        return Link(own.signal_power_dbm, own.antenna_k, self.settings.multipath.echo, sources)

    def is_reference(self, design: Design) -> bool:
        return bool(self.reference and design.chain is self.reference.chain)

    def other_end(self, design: Design) -> Design | None:
        """What the design is paired with."""
        return None if self.is_reference(design) else self.reference

    def judged_with(self, design: Design) -> Design | None:
        """The other end, if a limit is on the pair."""
        return self.other_end(design) if any(metric.of_pairs for metric in self.limits.allowed) else None

    def judged_ends(self, design: Design) -> list[Design]:
        """The design, and the one that it is judged with."""
        return [design, *filter(None, [self.judged_with(design)])]

    @property
    def fdma_names(self) -> list[str]:
        return [loop.signal.name for loop in self.loops if loop.signal.is_fdma]

    @property
    def limits(self) -> Limits:
        return self.settings.limits

    def typed_with(self, name: str, designs: dict[str, Any]) -> dict[str, Any]:
        """The keys of a scenario that has these designs, and this one's settings and reference."""
        typed = {key: value for key, value in self.settings.shared().items() if key not in _NOT_INHERITED}
        if reference := self.reference:
            own, chain = reference.name, reference.as_typed()
            typed["reference"] = own if designs.get(own, chain) == chain else "reference"
            designs = designs | {typed["reference"]: chain}
        return {"name": name, **typed, "designs": designs}

    def design(self, name: str | None) -> Design:
        """The design of that name, or the only one."""
        self.require_designs()
        by_name = {design.name: design for design in self.designs}
        if name is None and len(by_name) > 1:
            raise ArgumentError("design", f"{self.path} has several designs. Choose one of: {', '.join(by_name)}.")
        if name is not None and name not in by_name:
            raise ArgumentError("design", f"{self.path} has no design {quote(name)}. {suggest(str(name), by_name)}")
        return self.designs[0] if name is None else by_name[name]

    def design_with_curve(self, name: str | None) -> Design:
        """The same, for work that needs its H(f)."""
        design = self.design(name)
        if not design.has_curve:
            fix = "Ask the vendor for a Touchstone file, or digitise the datasheet's plots."
            raise self.error(f"{design.name} is known by a datasheet, which bounds its delay but gives no curve. {fix}")
        return design

    def require_designs(self) -> None:
        if not self.designs:
            raise self.error("has no designs. Add 'designs', or let 'gnss-fe design' search for some.", "designs")

    def temperatures_c(self, design: Design) -> list[float]:
        """The listed temperatures; or else those for which all of the design's parts have files."""
        if self.settings.tolerance and self.settings.tolerance.temperatures_c:
            return list(dict.fromkeys(self.settings.tolerance.temperatures_c))
        given = [own for stage in design.stages if (own := stage.measured_temperatures_c)]
        return sorted(set.intersection(*given)) if given else []

    def judged_temperatures_c(self, design: Design) -> list[float]:
        return self.temperatures_c(design) or [ROOM_TEMPERATURE_C]


def require_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        message = "Read a file with load_scenario(path), or give a dict of its keys to make_scenario."
        raise ArgumentError("scenario", f"is a {type(scenario).__name__}, and not yet a Scenario. {message}")
