"""A digital filter, from a file of FIR taps or of IIR coefficients."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from gnss_fe.arrays import Floats, PerUnit
from gnss_fe.filter_response.formulas import Fir, Iir
from gnss_fe.filter_response.front_end import Budget, View
from gnss_fe.filter_response.response import Response, Span
from gnss_fe.findings import Finding
from gnss_fe.formats.rf.in_memory import finite_array
from gnss_fe.formats.rf.taps.reader import format_arrays, format_taps, read_taps
from gnss_fe.scenario.base import Choice, DataFile, Frequency, at_key, files_of, problem
from gnss_fe.scenario.parameters import Parameter
from gnss_fe.scenario.stages.base import Stage, Surroundings


class FirStage(Stage):
    """This stage is a digital FIR or IIR filter on the complex samples of one band, and you may also call it `iir`. It
    is judged with its passband at 0 dB, so the scale of its taps changes no verdict. Aliasing is not modelled.
    """

    has_views: ClassVar[bool] = True

    file: DataFile
    """The file of FIR taps or IIR coefficients."""
    sample_rate_hz: Frequency | None = Field(None, alias="sample_rate", frozen=True)
    """The rate at which the taps run, which is the input rate of a decimating filter. You must give it unless the file
    states it.
    """
    center_hz: Frequency | None = Field(None, alias="center", frozen=True)
    """The frequency that lies at 0 Hz in the samples. You must give it unless the file states it. With `lo`, it is the
    intermediate frequency.
    """
    outside: Annotated[str, Choice(("bypass", "blocked"))] | None = None
    """Whether signals outside the sampled band pass untouched (`bypass`) or are stopped (`blocked`). Without this key
    they pass, with a warning.
    """

    _fir: Fir = PrivateAttr()
    _normalized: Fir = PrivateAttr()
    _readings: list[Finding] = PrivateAttr()

    @classmethod
    def file_text(cls, data: Any) -> tuple[str, str]:
        """Taps; an IIR filter's (b, a), as a tuple; or its second-order sections, as rows of six."""
        if isinstance(data, tuple) and len(data) == 2 and np.iterable(data[0]):
            b, a = (finite_array(np.atleast_1d(each), complex, "b and a") for each in data)
            return ".txt", format_arrays(b=b, a=a)
        if getattr(data, "shape", ())[1:] == (6,):
            return ".txt", format_arrays(sos=finite_array(data, complex, "the sections", dimensions=2))
        return ".csv", format_taps(finite_array(data, complex, "the taps"))

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        with at_key("file"):
            found = files_of(info).read(read_taps, self.file)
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
        is_other = stated_hz and not math.isclose(sample_rate_hz, stated_hz, rel_tol=1e-3)
        rates = {
            "rate_hz": sample_rate_hz,
            "stated_hz": stated_hz if is_other else None,
            "decimation": found.decimation,
        }
        reading = Finding("taps-read", file=self.file.name, count=found.count, how=found.reading, **rates)
        self._readings = [reading] if found.reading else []  # our own layout needs none
        common = (found.taps, sample_rate_hz, center_hz, self.outside == "blocked")
        self._fir = Iir(*common, found.sections) if found.sections else Fir(*common)
        self._normalized = self.fir.normalized()
        return self

    @property
    def fir(self) -> Fir:
        return self._fir

    @property
    def is_passive(self) -> bool:
        return False

    @property
    def selects(self) -> bool:
        return self.fir.blocks_outside

    def own_parameters(self) -> Iterator[Parameter]:
        stated = {"sample_rate": self.fir.sample_rate_hz, "center": self.fir.center_hz}
        for each in super().own_parameters():
            yield replace(each, value=stated[each.key], is_minor=True) if each.key in stated else each

    def budget(self, outer_scale: PerUnit, frequency_hz: Floats) -> Budget:
        """Arithmetic loses nothing, and adds no noise."""
        return Budget.of_active(*np.ones((2, *frequency_hz.shape)))

    def own_response(self) -> Response:
        return self._fir if self._view == View.AS_GIVEN else self._normalized

    def readings(self) -> list[Finding]:
        return self._readings

    def notes(self) -> Iterator[Finding]:
        scale_db = 20 * np.log10(np.abs(self.fir.taps).max() / np.abs(self._normalized.taps).max())
        blocks = self.fir.blocks_outside
        yield Finding("fir-band", file=self.file.name, band=self.fir.band, blocks=blocks, scale_db=scale_db)

    def warnings(self, around: Surroundings) -> Iterator[Finding]:
        firs = [stage for stage in around.stages if isinstance(stage, FirStage)]
        passing = [loop.signal for loop, spread_m in around.spreads_m.items() if math.isfinite(spread_m)]
        outside = [
            signal.name
            for signal in passing
            if not any(it.fir.band.holds(Span(*np.sort(it.own_hz(signal.carriers_hz[[0, -1]])))) for it in firs)
        ]
        if outside and self is next((fir for fir in firs if fir.outside is None), None):
            yield Finding("fir-bypassed", file=self.file.name, band=self.fir.band, signals=outside)
