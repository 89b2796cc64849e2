"""A digital filter, from a file of taps."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from gnss_fe.arrays import Complexes, Floats, Parameter
from gnss_fe.filter_response.budget import Budget
from gnss_fe.filter_response.formulas import Fir, FlatGain
from gnss_fe.filter_response.response import Response, Span
from gnss_fe.formats.rf.in_memory import finite_array
from gnss_fe.formats.rf.taps.reader import format_taps, read_taps
from gnss_fe.scenario.base import Choice, DataFile, Frequency, files_of, problem
from gnss_fe.scenario.stages.base import Conditions, Stage


class FirStage(Stage):
    """A digital filter on the complex samples of one band."""

    file: DataFile
    sample_rate_hz: Frequency | None = Field(None, alias="sample_rate")
    center_hz: Frequency | None = Field(None, alias="center")
    outside: Annotated[str, Choice(("bypass", "blocked"))] | None = None

    _fir: Fir = PrivateAttr()
    _normalized: Fir = PrivateAttr()
    _reading: str = PrivateAttr()

    @classmethod
    def file_text(cls, data: Any) -> tuple[str, str]:
        return ".csv", format_taps(finite_array(data, complex, "the taps"))

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        try:
            found = files_of(info).read(read_taps, self.file)
        except ValueError as error:
            raise problem(str(error), "file") from None
        sample_rate_hz = self.sample_rate_hz or found.sample_rate_hz
        center_hz = self.center_hz or found.center_hz
        decimated = f"before the decimation by {found.decimation}" if found.decimation > 1 else ""
        if not sample_rate_hz:
            what, keys = ("", "") if center_hz else (" and centre", " and 'center'")
            hint = decimated and f" The taps run at the rate {decimated}."
            raise problem(f"does not state its sample rate{what}. Give the stage 'sample_rate'{keys}.{hint}", "file")
        if not center_hz:
            raise problem("does not state its centre frequency. Give the stage 'center'.", "file")
        stated_hz = found.sample_rate_hz
        if decimated and stated_hz and math.isclose(sample_rate_hz * found.decimation, stated_hz, rel_tol=1e-3):
            raise problem(
                f"is the output rate of {self.file.name}, whose taps run at {stated_hz / 1e6:g} MHz, {decimated}. "
                "Remove 'sample_rate'.",
                "sample_rate",
            )
        rate = f"at {sample_rate_hz / 1e6:g} MHz {decimated}".strip()
        if stated_hz and not math.isclose(sample_rate_hz, stated_hz, rel_tol=1e-3):
            rate += f", not the file's {stated_hz / 1e6:g} MHz"
        self._reading = found.reading and f"{self.file.name} was read as {len(found.taps)} {found.reading}; {rate}."
        self._fir = Fir(found.taps, sample_rate_hz, center_hz, self.outside == "blocked")
        self._normalized = self._fir.normalized()
        return self

    @property
    def taps(self) -> Complexes:
        return self._fir.taps

    @property
    def band(self) -> Span:
        return self._fir.band

    @property
    def is_passive(self) -> bool:
        return False

    def budget(self, conditions: Conditions, outer_scale: Parameter, frequency_hz: Floats) -> Budget:
        """Arithmetic loses nothing, and adds no noise."""
        return Budget(*np.ones((3, *frequency_hz.shape)))

    def own_response(self, conditions: Conditions) -> Response:
        return {"as-given": self._fir, "normalized": self._normalized, "left-out": FlatGain(0.0)}[conditions.firs]

    def readings(self) -> list[str]:
        """How the file was read, unless it is in our own layout."""
        return [self._reading] if self._reading else []

    def remarks(self) -> list[str]:
        outside = "are blocked" if self.outside == "blocked" else "bypass it"
        remark = f"{self.file.name} acts on {self._fir.band}; signals outside that band {outside}."
        scale_db = 20 * np.log10(np.abs(self._fir.taps).max() / np.abs(self._normalized.taps).max())
        scaled = f" Its gain of {scale_db:.1f} dB is divided out of all but the channels' gain."
        return [*self.readings(), remark + scaled * bool(abs(scale_db) > 0.5)]
