"""A stage that is read from a Touchstone file, a dataset or a table."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pydantic
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from gnss_fe import bounds
from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.filter_response.front_end import Budget, Gap
from gnss_fe.filter_response.measured import mounting
from gnss_fe.filter_response.measured.lot import Lot
from gnss_fe.filter_response.response import Response
from gnss_fe.findings import Finding
from gnss_fe.formats.rf.in_memory import arrays_text, is_network, network_text
from gnss_fe.formats.rf.measurement import ENDS, Port, TraceOptions
from gnss_fe.formats.rf.tables.columns import UNITS, unit_name
from gnss_fe.formats.text import MemoryFile
from gnss_fe.scenario import base
from gnss_fe.scenario.base import Choice, DataFile, Name, OneOrMany, Resistance, Temperature, files_of, problem
from gnss_fe.scenario.parameters import SHARE, Parameter
from gnss_fe.scenario.quantities import Quantity, ReadBy, whole
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, NoisyStage, Surroundings
from gnss_fe.scenario.stages.data_quality import Need, doubts_of_lot, doubts_of_part
from gnss_fe.scenario.stages.lot import LotParts, read_lot
from gnss_fe.scenario.stages.part import Part

UNIT = "unit of its lot"  # in a table of values, the units' numbers
MOUNTED_TYPES = (mounting.SERIES, mounting.SHUNT, *ENDS)  # those that a file can stand for

_MOST_READINGS = 5  # of a lot


class Columns(base.Model):
    """In `columns`, give each column by its header or by its number, counting from 1. A cell that holds two numbers
    counts as two columns.
    """

    frequency: Name | None = None
    """The column of the frequency."""
    magnitude: Name | None = None
    """The column of the transmission's magnitude."""
    loss: Name | None = None
    """The column of the insertion loss, in place of `magnitude`."""
    phase: Name | None = None
    """The column of the transmission's phase."""
    group_delay: Name | None = None
    """The column of the group delay, in place of `phase`."""
    real: Name | None = None
    """The column of the transmission's real part. For a simulator's `.raw` file, this names the output, as in
    `V(n003)`.
    """
    imaginary: Name | None = None
    """The column of the transmission's imaginary part."""


class ColumnUnits(base.Model):
    """In `units`, give the unit of each column whose header does not state it."""

    frequency: Annotated[str, Choice(("Hz", "kHz", "MHz", "GHz"))] | None = None
    """The unit of the frequency."""
    magnitude: Annotated[str, Choice(("dB", "linear"))] | None = None
    """The unit of the magnitude."""
    phase: Annotated[str, Choice(UNITS["phase"])] | None = None
    """The unit of the phase."""
    group_delay: Annotated[str, Choice(UNITS["group_delay"])] | None = None
    """The unit of the group delay."""

    @field_validator("*", mode="before")
    @classmethod
    def _respell(cls, typed: Any) -> Any:
        return unit_name(typed) if isinstance(typed, str) else typed


def _read_ports(typed: object) -> tuple[Port, Port]:
    fix = "must be [input, output]. Write [1, 3], or [1, [2, 3]] for a balanced output."
    source, sink = map(tuple, base.read_ends(typed, whole(1, bounds.PORTS).read, fix))
    if len({*source, *sink}) < len(source + sink):
        raise ValueError("names a port twice. A transmission runs between different ports.")
    return source, sink


def _by_temperature(typed: Any, validate: Any) -> Any:
    """A lot with no temperatures is at 25 °C, which its errors need not mention."""
    if isinstance(typed, dict):
        return validate(typed)
    try:
        return validate({"25 C": typed})
    except pydantic.ValidationError as error:
        raise problem(base.describe(error.errors()[0])) from None


class MeasuredStage(NoisyStage):
    """This stage is a part that was measured or simulated. Give exactly one of `file`, `files` and `lot`. It is a
    two-port if its data hold the whole S-matrix, and it counts as an amplifier if its gain peaks above 1 dB.
    """

    resonates: ClassVar[bool] = True
    is_from_a_file: ClassVar[bool] = True

    file: DataFile | None = None
    """A Touchstone file, a simulator's dataset or a table."""
    files: Annotated[dict[Temperature, DataFile], Field(max_length=bounds.TEMPERATURES)] = {}
    """One file for each temperature, as in `{25 C: room.s2p, 85 C: hot.s2p}`, in place of a `drift`. There must be a
    file for 25 °C and for every listed temperature, because nothing is interpolated between them.
    """
    lot: Annotated[
        dict[Temperature, Annotated[list[DataFile], Field(min_length=1), OneOrMany()]],
        Field(max_length=bounds.TEMPERATURES),
        pydantic.WrapValidator(_by_temperature),
        pydantic.WithJsonSchema({"type": ["string", "array", "object"]}),
    ] = {}
    """One file for each unit of a production lot, given as a folder, a pattern such as `units/*.s2p`, or a list of
    files, folders and patterns. For several temperatures, write `{25 C: room/*.s2p, 85 C: hot/*.s2p}`. A lot takes no
    `center_tolerance`, because its files already hold the scatter.
    """
    ports: Annotated[tuple[Port, Port], ReadBy(_read_ports, "array")] | None = None
    """The input port and the output port, as in `[1, 3]`, or `[1, [2, 3]]` for a balanced output. The default is
    `[1, 2]`, with a warning if the file has more ports.
    """
    aperture_hz: Annotated[float, Quantity("frequency", 0, 1e8)] | None = Field(None, alias="aperture", frozen=True)
    """The span over which the group delay is averaged. By default it is chosen from the noise of the trace. It does not
    affect the code bias.
    """
    phase: Annotated[str, Choice(("measured", "minimum"))] = "measured"
    """Where the phase comes from. `minimum` computes it from the magnitude, which is right for LC, ceramic and cavity
    filters but wrong for SAW filters and cables.
    """
    outside: Annotated[str, Choice(("no-data", "blocked"))] = "no-data"
    """What holds beyond the frequencies of the file: there are no data, or the part passes nothing. Parallel branches
    with narrow files need `blocked`.
    """
    run: Name | None = None
    """The run to use from a file that holds several. Give its number, counting from 1, or one of its parameters, as in
    `L=2`.
    """
    termination_ohm: Annotated[list[Resistance], OneOrMany()] = Field([], alias="termination", max_length=bounds.PORTS)
    """The impedance in which all ports of a Touchstone file are terminated, or a list with one for each port. It
    overrides the file's reference impedance. A balanced port has the sum of its two values.
    """
    drive: Annotated[str, Choice(mounting.DRIVES)] | None = None
    """How a one-port at an end of the chain is driven, which decides the delay of what it passes. It lies in series
    with a constant `voltage` or across a constant `current`, or it has the `minimum-phase` response that its mismatch
    implies. By default this is chosen from the data.
    """
    phase_file: DataFile | None = None
    """A second table that holds the phase, if that was saved separately from the magnitude in `file`."""
    columns: Columns | None = None
    """What each column holds, for a table that does not explain itself."""
    units: ColumnUnits | None = None
    """The units of the columns, for a table that does not explain itself."""

    _parts: dict[float, Part] = PrivateAttr()  # of a lot, its typical unit
    _lot: LotParts | None = PrivateAttr(None)
    _temperature_c: float = PrivateAttr(ROOM_TEMPERATURE_C)  # of the files in use
    _numbers: list[int] | None = PrivateAttr(None)  # of the lot's units in a batch

    @classmethod
    def file_text(cls, data: Any) -> tuple[str, str]:
        return network_text(data) if is_network(data) else arrays_text(data)

    @field_validator("files", "lot", mode="wrap")
    @classmethod
    def _once_each(cls, typed: Any, validate: Any) -> Any:
        files = validate(typed)
        if isinstance(typed, dict) and len(files) < len(typed):
            raise ValueError("gives a temperature twice. Keep one file for each.")
        return files

    def _source(self) -> str:
        """The key that its data come from."""
        given = [key for key in ("file", "files", "lot") if getattr(self, key)]
        if len(given) != 1:
            raise problem("needs its data. Give 'file', 'files' with one for each temperature, or a 'lot' of units.")
        if ROOM_TEMPERATURE_C not in (self.files or self.lot or [ROOM_TEMPERATURE_C]):
            raise problem("has no file for 25 C, at which the nominal results are given. Add one.", *given)
        if (self.measured_temperatures_c and self.drift_per_k) or (self.phase_file and not self.file):
            raise problem(
                f"cannot go with '{'phase_file' if self.phase_file else 'drift'}'. Keep one or the other.", *given
            )
        if self.lot and self.center_tolerance:
            raise problem("is in the lot's files already, and would count twice. Remove it.", "center_tolerance")
        return given[0]

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        source = self._source()
        options = TraceOptions(
            self.ports,
            {key: value for key, value in self.columns or () if value},
            {key: value.lower() for key, value in self.units or () if value},
            self.phase_file,
            self.phase == "minimum",
            self.run,
            tuple(self.termination_ohm) or None,
            self.type,
            self.drive,
        )

        def part(path: Path) -> Part:
            how = (self.aperture_hz, self.outside == "blocked")
            return files_of(info).once((path, repr(options), *how), lambda: Part.read(path, options, *how))

        with base.at_key(source):
            if self.lot:
                key = ("lot", repr(self.lot), repr(options), self.aperture_hz, self.outside)
                self._lot = lot = files_of(info).once(key, lambda: read_lot(self.lot, part, files_of(info)))
                self._parts = {temperature_c: parts[lot.typical] for temperature_c, parts in lot.by_temperature.items()}
                return self
            paths = {ROOM_TEMPERATURE_C: self.file} if self.file else self.files
            self._parts = {temperature_c: part(path) for temperature_c, path in paths.items()}
        return self

    @property
    def measured_temperatures_c(self) -> set[float]:
        return set(self.files or (self.lot if len(self.lot) > 1 else ()))

    def varied(self, values: Mapping[str, PerUnit], temperature_c: float) -> Self:
        stage = self.with_columns(values)
        stage._temperature_c = temperature_c if self.measured_temperatures_c else ROOM_TEMPERATURE_C
        stage._numbers = np.ravel(values[UNIT]).astype(int).tolist() if UNIT in values else None
        return stage

    @property
    def part(self) -> Part:
        return self._parts[self._temperature_c]

    @property
    def _batch(self) -> list[Part]:
        """The lot's units that are asked for; or else the nominal part."""
        if self._lot is None or self._numbers is None:
            return [self.part]
        parts = self._lot.by_temperature[self._temperature_c]
        return [parts[number] for number in self._numbers]

    @property
    def lot_parts(self) -> LotParts | None:
        return self._lot

    @property
    def varies_with_temperature(self) -> bool:
        return bool(self.measured_temperatures_c) or super().varies_with_temperature

    @property
    def states_tolerance(self) -> bool:
        return bool(self.lot) or super().states_tolerance

    @property
    def gaps(self) -> frozenset[Gap]:
        parts = (self._lot.files if self._lot else self._parts).values()
        return frozenset(Gap.NO_MAGNITUDE for part in parts if not part.measurement.has_magnitude)

    @property
    def is_two_port(self) -> bool:
        return not self._lot.without_reflections if self._lot else self.part.measurement.two_port is not None

    @property
    def stated_ohm(self) -> tuple[float | None, float | None]:
        measurement = self.part.measurement
        return measurement.reference_ohm if measurement.is_as_measured or self.is_end else (None, None)

    @property
    def is_end(self) -> bool:
        return self.part.measurement.is_end

    @property
    def unmeasured(self) -> tuple[str, ...]:
        if not self.is_two_port:
            return "S11", "S12", "S22"
        return self._lot.unmeasured if self._lot else self.part.measurement.unmeasured

    @property
    def reflects(self) -> bool:
        return self.is_two_port and self.part.reflects

    @property
    def label(self) -> str:
        return self.name or ("the lot" if self.lot else self._parts[ROOM_TEMPERATURE_C].path.name)

    def own_response(self) -> Response:
        units = [part.response for part in self._batch]
        return Lot(units) if units[1:] else units[0]

    @property
    def amplifies(self) -> bool:
        return self._parts[ROOM_TEMPERATURE_C].amplifies

    @property
    def is_passive(self) -> bool:
        return super().is_passive and self._parts[ROOM_TEMPERATURE_C].measurement.has_magnitude

    def budget(self, outer_scale: PerUnit, frequency_hz: Floats) -> Budget:
        if self.part.measurement.has_magnitude:
            return super().budget(outer_scale, frequency_hz)
        return Budget.of_active(*np.full((2, *frequency_hz.shape), np.nan))

    def noise_factor(self, frequency_hz: Floats) -> Floats:
        stated = super().noise_factor(frequency_hz)
        if self.noise_figure_db is not None:
            return stated
        factors = [
            np.interp(frequency_hz, *noise, left=np.nan, right=np.nan) if (noise := part.measurement.noise) else stated
            for part in self._batch
        ]
        return np.array(factors) if factors[1:] else factors[0]

    def readings(self) -> list[Finding]:
        parts = list(self._parts.values())
        if self._lot:  # one of each kind
            units = self._lot.by_temperature[ROOM_TEMPERATURE_C]
            parts = list({tuple(each.measurement.notes): each for each in units[::-1]}.values())
        found = [
            Finding("file-read", file=part.path.name, how=part.measurement.notes)
            for part in parts
            if part.measurement.notes and not isinstance(part.path, MemoryFile)
        ]
        return found[:_MOST_READINGS] + self._lot.readings if self._lot else found

    def notes(self) -> Iterator[Finding]:
        trace = self.part.measurement.trace
        yield Finding(
            "trace-used",
            name=self.part.path.name,
            points=len(trace.frequency_hz),
            coverage=trace.coverage,
            aperture_hz=self.part.response.aperture_hz or trace.step_hz,
            noise_deg=math.degrees(trace.phase_noise_rad),
            units=len(self._lot.names) if self._lot else 0,
            amplifies=self.amplifies,
            blocks=self.outside == "blocked",
        )

    def warnings(self, around: Surroundings) -> Iterator[Finding]:
        is_mixed = not self._lot and len({part.measurement.two_port is None for part in self._parts.values()}) > 1
        if is_mixed and any(other is not self and other.is_from_a_file for other in around.stages):
            yield Finding("reflections-at-some-temperatures", file=self.label)

    def doubts(self, around: Surroundings) -> Iterator[Finding]:
        needs = Need.all_of(around, self.lo_hz or 0.0)
        if not self._lot:
            yield from doubts_of_part(self.part, needs, around)
            return
        yield from doubts_of_lot(self._lot, needs, around.allowance.spread_m)
        is_mixed = 0 < len(self._lot.without_reflections) < len(self._lot.files)
        if is_mixed and any(other is not self and other.is_two_port for other in around.stages):
            yield Finding("reflections-in-some-units", names=self._lot.without_reflections)


class MountedStage(MeasuredStage):
    """With a file in place of its value, a `series` or `shunt` stage mounts a vendor's component in that way, however
    the component was measured. A `source` or a `load` takes the file of a one-port, such as an antenna.
    """

    is_lumped: ClassVar[bool] = True

    factor: Annotated[float, Quantity("number", 0.2, 5)] = 1.0
    """A factor that multiplies the component's inductance or capacitance, and so moves its self-resonance too."""
    tolerance: Annotated[float, SHARE] | None = Field(None, frozen=True)
    """The scatter (1σ) of `factor`."""

    @property
    def scale(self) -> PerUnit:
        """More inductance or capacitance has the same impedance at a lower frequency."""
        return super().scale / self.factor

    def own_parameters(self) -> Iterator[Parameter]:
        for each in super().own_parameters():
            yield each.scattered(self.tolerance, "tolerance") if each.key == "factor" else each
