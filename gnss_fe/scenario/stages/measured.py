"""A stage that is read from a Touchstone file, a dataset or a table."""

import math
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_validator,
)

from gnss_fe import bounds
from gnss_fe.arrays import Floats, Parameter
from gnss_fe.errors import InputError
from gnss_fe.filter_response.budget import Budget
from gnss_fe.filter_response.measured.lot import Lot
from gnss_fe.filter_response.measured.trace import Measured, MeasuredTwoPort
from gnss_fe.filter_response.response import Response
from gnss_fe.formats.rf.in_memory import arrays_text, is_network, network_text
from gnss_fe.formats.rf.measurement import Port, TraceOptions
from gnss_fe.formats.rf.tables.headers import UNITS, unit_name
from gnss_fe.formats.rf.traces import read_measurement
from gnss_fe.formats.text import MemoryFile
from gnss_fe.scenario.base import Choice, DataFile, Model, Name, OneOrMany, describe, files_of, problem
from gnss_fe.scenario.quantities import RESISTANCE, TEMPERATURE, Quantity, whole
from gnss_fe.scenario.stages.base import ROOM_TEMPERATURE_C, Conditions, NoiseFigure, Stage
from gnss_fe.scenario.stages.lot import LotParts, read_lot
from gnss_fe.scenario.stages.part import Part

_MOST_READINGS = 5  # of a lot


class Columns(Model):
    """Which column of a CSV file holds what: by its header, or by its number from 1."""

    frequency: Name | None = None
    magnitude: Name | None = None
    loss: Name | None = None
    phase: Name | None = None
    group_delay: Name | None = None
    real: Name | None = None
    imaginary: Name | None = None


class Units(Model):
    """The units of a CSV file's columns."""

    frequency: Annotated[str, Choice(("Hz", "kHz", "MHz", "GHz"))] | None = None
    magnitude: Annotated[str, Choice(("dB", "linear"))] | None = None
    phase: Annotated[str, Choice(UNITS["phase"])] | None = None
    group_delay: Annotated[str, Choice(UNITS["group_delay"])] | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _respell(cls, typed: Any) -> Any:
        return unit_name(typed) if isinstance(typed, str) else typed


def _read_ports(typed: object) -> tuple[Port, Port]:
    ends = [end if isinstance(end, list) else [end] for end in typed] if isinstance(typed, list) else []
    if len(ends) != 2 or not all(1 <= len(end) <= 2 for end in ends):
        raise ValueError("must be [input, output]. Write [1, 3], or [1, [2, 3]] for a balanced output.")
    source, sink = (tuple(whole(1, bounds.PORTS).read(port) for port in end) for end in ends)
    if len({*source, *sink}) < len(source + sink):
        raise ValueError("names a port twice. A transmission runs between different ports.")
    return source, sink


def _by_temperature(typed: Any, validate: Any) -> Any:
    """A lot with no temperatures is at 25 °C, which its errors need not mention."""
    if isinstance(typed, dict):
        return validate(typed)
    try:
        return validate({"25 C": typed})
    except ValidationError as error:
        raise problem(describe(error.errors()[0])) from None


class MeasuredStage(Stage):
    """A vendor's file or an analyser's trace."""

    file: DataFile | None = None
    files: Annotated[dict[Annotated[float, TEMPERATURE], DataFile], Field(max_length=bounds.TEMPERATURES)] = {}
    lot: Annotated[
        dict[Annotated[float, TEMPERATURE], Annotated[list[DataFile], Field(min_length=1), OneOrMany()]],
        Field(max_length=bounds.TEMPERATURES),
        WrapValidator(_by_temperature),
        WithJsonSchema({"type": ["string", "array", "object"]}),
    ] = {}
    ports: Annotated[tuple[Port, Port], PlainValidator(_read_ports), WithJsonSchema({"type": "array"})] | None = None
    aperture_hz: Annotated[float, Quantity("frequency", 0, 1e8)] | None = Field(None, alias="aperture")
    phase: Annotated[str, Choice(("measured", "minimum"))] = "measured"
    outside: Annotated[str, Choice(("no-data", "blocked"))] = "no-data"
    noise_figure_db: NoiseFigure | None = Field(None, alias="noise_figure")
    run: Name | None = None
    termination_ohm: Annotated[list[Annotated[float, RESISTANCE]], Field(max_length=bounds.PORTS), OneOrMany()] = Field(
        [], alias="termination"
    )
    phase_file: DataFile | None = None
    columns: Columns | None = None
    units: Units | None = None

    _parts: dict[float, Part] = PrivateAttr()  # of a lot, its typical unit
    _lot: LotParts | None = PrivateAttr(None)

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

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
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
        options = TraceOptions(
            self.ports,
            {key: value for key, value in self.columns or () if value},
            {key: value.lower() for key, value in self.units or () if value},
            self.phase_file,
            self.phase == "minimum",
            self.run,
            tuple(self.termination_ohm) or None,
        )

        def part(path: Path) -> Part:
            def read() -> Part:
                measurement = read_measurement(path, options)
                how = (self.aperture_hz, self.outside == "blocked")
                if measurement.two_port is None:
                    return Part(path, measurement, Measured(measurement.trace, *how))
                return Part(
                    path,
                    measurement,
                    MeasuredTwoPort(measurement.trace, measurement.two_port, measurement.reference_ohm, *how),
                )

            return files_of(info).once((path, repr(options), self.aperture_hz, self.outside), read)

        try:
            if self.lot:
                key = ("lot", repr(self.lot), repr(options), self.aperture_hz, self.outside)
                self._lot = lot = files_of(info).once(key, lambda: read_lot(self.lot, part, files_of(info)))
                self._parts = {temperature_c: parts[lot.typical] for temperature_c, parts in lot.by_temperature.items()}
                return self
            paths = {ROOM_TEMPERATURE_C: self.file} if self.file else self.files
            self._parts = {temperature_c: part(path) for temperature_c, path in paths.items()}
        except InputError as error:
            raise problem(str(error), *given) from None
        return self

    @property
    def measured_temperatures_c(self) -> set[float]:
        """If it has files over temperature."""
        return set(self.files or (self.lot if len(self.lot) > 1 else ()))

    def _temperature_c(self, conditions: Conditions) -> float:
        return conditions.temperature_c if self.measured_temperatures_c else ROOM_TEMPERATURE_C

    def part(self, conditions: Conditions) -> Part:
        return self._parts[self._temperature_c(conditions)]

    def units_at(self, conditions: Conditions) -> list[Part]:
        """Every file at that temperature."""
        return self._lot.by_temperature[self._temperature_c(conditions)] if self._lot else [self.part(conditions)]

    def _batch(self, conditions: Conditions) -> list[Part]:
        """The lot's units that are asked for; or else the nominal part."""
        if (numbers := conditions.sigmas_of(self, "lot")) is None:
            return [self.part(conditions)]
        parts = self.units_at(conditions)
        return [parts[int(number)] for number in numbers[:, 0]]

    @property
    def lot_parts(self) -> LotParts | None:
        return self._lot

    @property
    def unit_names(self) -> list[str]:
        return self._lot.names if self._lot else []

    @property
    def varies_with_temperature(self) -> bool:
        return bool(self.measured_temperatures_c) or super().varies_with_temperature

    def is_two_port(self, conditions: Conditions) -> bool:
        if self._lot:
            return not self._lot.without_reflections
        return isinstance(self.part(conditions).response, MeasuredTwoPort)

    @property
    def has_mixed_files(self) -> bool:
        """Whether only some of its temperatures come with the reflections."""
        return not self._lot and len({part.measurement.two_port is None for part in self._parts.values()}) > 1

    @property
    def label(self) -> str:
        return self.name or ("the lot" if self.lot else self.part(Conditions()).path.name)

    def own_response(self, conditions: Conditions) -> Response:
        units = [part.response for part in self._batch(conditions)]
        return Lot(units) if units[1:] else units[0]

    @property
    def amplifies(self) -> bool:
        return self.part(Conditions()).amplifies

    @property
    def is_passive(self) -> bool:
        return not self.amplifies and self.noise_figure_db is None and self.part(Conditions()).measurement.has_magnitude

    def budget(self, conditions: Conditions, outer_scale: Parameter, frequency_hz: Floats) -> Budget:
        if self.part(conditions).measurement.has_magnitude:
            return super().budget(conditions, outer_scale, frequency_hz)
        return Budget(*np.full((3, *frequency_hz.shape), np.nan))

    def noise_factor(self, conditions: Conditions, frequency_hz: Floats) -> Floats:
        if self.noise_figure_db is not None:
            return np.full(frequency_hz.shape, 10 ** (self.noise_figure_db / 10))
        unknown = super().noise_factor(conditions, frequency_hz)
        factors = [
            np.interp(frequency_hz, *noise, left=np.nan, right=np.nan) if (noise := part.measurement.noise) else unknown
            for part in self._batch(conditions)
        ]
        return np.array(factors) if factors[1:] else factors[0]

    def own_passbands(self) -> None:
        return None

    def readings(self) -> list[str]:
        distinct = {tuple(part.measurement.notes): part for part in self.units_at(Conditions())[::-1]}
        parts = [
            part
            for part in (distinct if self.lot else self._parts).values()
            if part.measurement.notes and not isinstance(part.path, MemoryFile)
        ]
        lines = [f"{part.path.name} was read so: {'; '.join(part.measurement.notes)}." for part in parts]
        return lines[:_MOST_READINGS] + self._lot.readings if self._lot else lines

    def remarks(self) -> list[str]:
        part = self.part(Conditions())
        trace = part.measurement.trace
        aperture_hz = part.response.aperture_hz or trace.step_hz
        remark = (
            f"{part.path.name}: {len(trace.frequency_hz):,} points over {trace.coverage}; "
            f"the group delay's aperture is {aperture_hz / 1e6:.4g} MHz."
        )
        if (noise_deg := math.degrees(trace.phase_noise_rad)) >= 0.01:
            remark += f" Its phase scatters by {noise_deg:.2g}° (1σ) from point to point."
        if self._lot:
            remark += (
                f" It is the most typical of the lot's {len(self._lot.names)} units, and stands for the nominal part."
            )
        if self.amplifies:
            remark += " It amplifies, so any loss within it is not counted as insertion loss."
        return [remark + (" It is taken to pass nothing outside that span." if self.outside == "blocked" else "")]
