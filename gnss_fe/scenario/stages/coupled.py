"""Band-pass filters of coupled resonators, whose transmission zeros may lie on either side."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.filter_response.synthesis.coupling import CouplingMatrix
from gnss_fe.filter_response.synthesis.prototypes import Prototype
from gnss_fe.filter_response.synthesis.reflection import SHUNT, generalized_chebyshev
from gnss_fe.filter_response.synthesis.transform import Transform, crossings
from gnss_fe.findings import Finding
from gnss_fe.formats.rf.coupling_matrix import checked_matrix, node_names, read_matrix
from gnss_fe.formats.text import MemoryFile
from gnss_fe.scenario.base import Choice, DataFile, Frequency, OneOrMany, at_key, files_of, problem, read_path
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.quantities import FREQUENCY, Quantity, ReadBy
from gnss_fe.scenario.stages.base import SCALE, Surroundings
from gnss_fe.scenario.stages.synthesized import FirstResonator, Order, ResonatorStage
from gnss_fe.scenario.yaml_tree import plain_key

GENERALIZED_CHEBYSHEV = "generalized-chebyshev"
TUNING, COUPLING = "tuning", "coupling"  # the groups of a matrix's parameters

_ENTRY = Quantity("number", -1e9, 1e9)
_COUPLING = Quantity("number", -50, 50)
_LEAST_GAIN = 1e-6
_NEAREST_ZERO = 1.0001  # in Ω
_FURTHEST_ZERO = 100.0  # as a ratio of frequencies


class CoupledStage(ResonatorStage):
    """A band-pass filter of coupled resonators, which always reflects."""

    shape: Annotated[str, Choice(("bandpass",))] = Field("bandpass", alias="response")
    """The kind of response. Coupled resonators make only a band-pass filter."""
    first_resonator: FirstResonator = SHUNT
    """The form of the filter, which is always a two-port for 50 Ω. It has this kind of resonator at both ends."""

    @field_validator("cutoff_hz")
    @classmethod
    def _has_bands(cls, _: float) -> float:
        raise ValueError("is for a low-pass or high-pass, and coupled resonators make a band-pass. Give 'bands'.")


class GeneralizedChebyshevStage(CoupledStage):
    """This band-pass filter of coupled resonators has equal ripple in its passband, and notches where you put them. Its
    edges lie where the ripple ends.
    """

    order: Order
    """The order of the low-pass prototype. With one band, this is the number of resonators."""
    return_loss_db: Annotated[float, Quantity("level", 0.1, 60)] = Field(alias="return_loss")
    """The least return loss of the lossless filter in its passband, which sets the ripple."""
    zeros_hz: Annotated[list[Frequency], OneOrMany()] = Field([], alias="zeros")
    """The frequencies of the notches, on either side of a band or between two bands. There may be as many as the
    `order`. With several bands, each zero has an image beside every other band.
    """

    @model_validator(mode="after")
    def _check_zeros(self) -> Self:
        for number, (zero_hz, omega) in enumerate(zip(self.zeros_hz, self._blocked, strict=True)):
            band = min(self.own_passbands(), key=lambda band: abs(band.center_hz - zero_hz))
            if not band.from_hz / _FURTHEST_ZERO < zero_hz < band.to_hz * _FURTHEST_ZERO:
                cause = f"{zero_hz / 1e6:.7g} MHz is too far from the passband {band} to shape it."
                raise problem(f"{cause} Give the notch's own frequency, and check its unit.", "zeros", number)
            if np.abs(omega) < _NEAREST_ZERO:
                cause = f"{zero_hz / 1e6:.7g} MHz lies in the passband {band}."
                raise problem(f"{cause} Move the zero outside it, or narrow the band.", "zeros", number)
        return self

    @property
    def _blocked(self) -> list[PerUnit]:
        return [self._transform.omega(np.asarray(zero_hz))[0].real for zero_hz in self.zeros_hz]

    def _made_prototype(self) -> Prototype:
        if (count := len(self.zeros_hz)) > self.order:
            fix = f"Remove {count - self.order}, or raise the order."
            raise problem(
                f"lists {count} zeros, and a filter of order {self.order} has at most as many. {fix}", "zeros"
            )
        # In a unit far from nominal, a band may reach a zero.
        blocked = [np.copysign(np.maximum(np.abs(omega), _NEAREST_ZERO), omega) for omega in self._blocked]
        return generalized_chebyshev(self.order, self.return_loss_db, blocked)

    def own_parameters(self) -> Iterator[Parameter]:
        for each in super().own_parameters():
            yield Parameter(each.key, each.quantity, each.value, group="zero") if each.key.startswith("zero") else each


def _read_matrix(typed: object) -> Floats:
    if isinstance(typed, str):  # pasted as a block of text
        found = read_matrix(MemoryFile.holding("its text", typed))
        if found.keys:
            raise ValueError(f"states {' and '.join(found.keys)} too. Give the rows alone, or the whole as 'file'.")
        return found.values
    if not (isinstance(typed, list) and all(isinstance(row, list) for row in typed)):
        raise ValueError("must be a list of rows. Write it as in [[0, 1, 0], [1, 0, 1], [0, 1, 0]].")
    return checked_matrix([[_ENTRY.read(cell) for cell in row] for row in typed])


def tunings_hz(matrix: Floats, transform: Transform) -> list[float]:
    """Where each resonator alone would resonate, in the lowest band."""
    return [crossings(transform, -offset)[0][0] for offset in np.diag(matrix)[1:-1]]


def couplings(matrix: Floats) -> dict[tuple[str, str], tuple[int, int]]:
    """The place of each that is not zero, by the names of its two ends."""
    names = node_names(len(matrix))
    return {(names[row], names[column]): (row, column) for row, column in np.argwhere(np.triu(matrix, 1)).tolist()}


def coupling_key(symbol: str, ends: tuple[str, str], size: int) -> str:
    """M12; or M1_2, where a resonator's number may have two digits."""
    return symbol + ("_" if size - 2 > 9 else "").join(ends)


class CouplingMatrixStage(CoupledStage):
    """This band-pass filter is given by its coupling matrix, either in `matrix` or in a `file`. The matrix may have any
    topology, and its Ω = ±1 lie at the edges of each band. It is normalised about √(from·to), which is below the
    `center` of a band, so give a synthesis program's edges as `from` and `to`.

    Its parameters are the frequency of each resonator (`f1`, `f2` and so on) and each coupling (`MS1`, `M12` and so on,
    or `M1_2` from order 10). In `tolerances`, `tuning` stands for all the frequencies and `coupling` for all the
    couplings.
    """

    matrix: Annotated[Any, ReadBy(_read_matrix, "array", "string")] = None
    """The rows of Cameron's normalised N+2 matrix, which is real and symmetric: the source, each resonator, and the
    load. A positive entry on the diagonal tunes its resonator down. Some programs use the other sign, so negate the
    whole matrix if the summary shows the zeros on the wrong side.
    """
    file: DataFile | None = None
    """A file that holds the matrix. A file from `gnss-fe export` also states the bands, the form and the unloaded Q,
    which the stage's own keys override.
    """
    order: Order | None = None
    """The number of resonators. It is used only to check the size of the matrix."""

    _may_lack_ports: bool = PrivateAttr(False)
    _tuned_in: Transform = PrivateAttr()  # the nominal bands, in which a resonator's frequency is stated
    _varied: Mapping[str, PerUnit] = PrivateAttr({})

    @classmethod
    def file_text(cls, data: Any) -> tuple[str, str]:
        if isinstance(data, str):
            return ".txt", data
        if hasattr(data, "to_csv"):
            return ".csv", data.to_csv()
        raise ValueError("takes a file's text or a DataFrame. Give an array as 'matrix'.")

    @model_validator(mode="wrap")
    @classmethod
    def _with_its_file(cls, typed: Any, validate: Callable[[Any], Self], info: ValidationInfo) -> Self:
        """What the file states counts as typed, unless the stage says otherwise."""
        spellings = {plain_key(key): key for key in typed if typed[key] is not None} if isinstance(typed, dict) else {}
        if spellings and ("file" in spellings) == ("matrix" in spellings):
            raise problem("needs its matrix once. Give either 'matrix' or 'file'.")
        if "file" not in spellings:
            return validate(typed)
        with at_key(spellings["file"]):
            path = read_path(typed[spellings["file"]], info)
            found = files_of(info).read(read_matrix, path)
        stated = {key: value for key, value in found.keys.items() if key not in spellings}
        rows = [[repr(each) for each in row] for row in found.values.tolist()]
        stage = validate({**typed, **stated, spellings["file"]: path, "matrix": rows})
        del stage._typed["matrix"]
        stage._may_lack_ports = found.may_lack_ports and not stage.order
        return stage

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        if self.order not in (None, len(self.matrix) - 2):
            cause = f"a matrix of {len(self.matrix)} rows is of order {len(self.matrix) - 2}"
            raise problem(f"{cause}, as its first row is the source and its last the load. Correct one.", "order")
        if np.abs(self._prototype.gain(np.linspace(-1, 1, 101) + 1e-3)).max() < _LEAST_GAIN:
            key = "file" if self.file else "matrix"
            raise problem("passes nothing in its band, as its paths cancel. Check the couplings' signs.", key)
        self._tuned_in = self._transform
        return self

    @property
    def _places(self) -> dict[str, tuple[int, int]]:
        """By the key of each parameter."""
        size = len(self.matrix)
        places = {f"f{n}": (n, n) for n in range(1, size - 1)}
        return places | {coupling_key("M", ends, size): place for ends, place in couplings(self.matrix).items()}

    def _with(self, values: Mapping[str, PerUnit]) -> Floats:
        own = {place: values[key] for key, place in self._places.items() if key in values}
        matrix = np.tile(self.matrix, (*np.broadcast_shapes(*map(np.shape, own.values())), 1, 1))
        for (row, column), value in own.items():
            entry = -self._tuned_in.omega(np.asarray(value))[0].real if row == column else value
            matrix[..., row, column] = matrix[..., column, row] = entry
        return matrix

    def _made_prototype(self) -> Prototype:
        return CouplingMatrix(self._with(self._varied))

    def varied(self, values: Mapping[str, PerUnit], temperature_c: float) -> Self:
        stage = self.with_columns(values)
        stage._varied = values
        return stage._built() if values.keys() - {SCALE} else stage

    def own_parameters(self) -> Iterator[Parameter]:
        yield from (each for each in super().own_parameters() if each.key != "order")
        own_hz = tunings_hz(self.matrix, self._transform)
        for key, (row, column) in self._places.items():
            if row == column:
                yield Parameter(key, FREQUENCY, own_hz[row - 1], group=TUNING)
            else:
                yield Parameter(key, _COUPLING, float(self.matrix[row, column]), group=COUPLING)

    def typed_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        typed = super().typed_with(values)
        if not values.keys() & self._places.keys():
            return typed
        rows = [[_ENTRY.typed(each) for each in row] for row in self._with(values).tolist()]
        return {key: value for key, value in typed.items() if key != "file"} | {"matrix": rows}

    @property
    def label(self) -> str:
        return self.name or (self.file.name if self.file else self.type)

    def readings(self) -> list[Finding]:
        """Programs differ on the sign of the diagonal, and the wrong one mirrors the zeros."""
        zeros_hz = [
            hz for omega in CouplingMatrix(self.matrix).notches() for hz, _ in crossings(self._transform, omega)
        ]
        return [Finding("matrix-read", stage=self.label, order=len(self.matrix) - 2, zeros_hz=sorted(zeros_hz))]

    def doubts(self, around: Surroundings) -> Iterator[Finding]:
        if self._may_lack_ports:
            yield Finding("matrix-may-lack-ports", file=self.label, order=len(self.matrix) - 2)
