"""The public call `correct`, and what it returns."""

from collections.abc import Iterable
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np

from gnss_fe import bounds
from gnss_fe.analysis.workers import working
from gnss_fe.arrays import Complexes
from gnss_fe.console import Progress
from gnss_fe.errors import ArgumentError, quote
from gnss_fe.formats.delimited import format_csv
from gnss_fe.formats.gnss.calibration_table import UNIT_COLUMNS
from gnss_fe.report.document import Part, Summary, Table, stated
from gnss_fe.report.outcome import Frame, data_frame
from gnss_fe.report.record import to_plain
from gnss_fe.report.result import Result
from gnss_fe.report.sections.brief import footnotes, how_files_were_read
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.scenario.quantities import FREQUENCY, Quantity, read_argument, whole
from gnss_fe.scenario.stages.base import CENTER_TOLERANCE
from gnss_fe.scenario.stages.fir import FirStage
from gnss_fe.studies.correction.calibration import (
    DIFFERENTIAL_FILE,
    SINEX_FILE,
    TABLE_FILE,
    UNITS_FILE,
    Station,
    calibration_sinex,
    calibration_table,
    unit_rows,
    unmet_with_tables,
)
from gnss_fe.studies.correction.report import advice, before_and_after, equalizers
from gnss_fe.studies.correction.study import SCENARIO_FILE, CorrectionOptions, CorrectionResult, run_correction


def correct(
    scenario: Scenario,
    design: str | None = None,
    *,
    max_q: float = 100,
    max_sections: int = 6,
    allpass_tolerance: str | None = None,
    sample_rate: float | str | None = None,
    center: float | str | Iterable[float | str] = (),
    taps: int | None = None,
    station: str = "RCVR",
    valid_from: date | str | None = None,
    valid_to: date | str | None = None,
    workers: int = 1,
    progress: bool | Progress = False,
) -> "Correction":
    """Fit an all-pass and a FIR equalizer to one design, prove them by an analysis, and tabulate its biases.

    `max_q` and `max_sections` bound each band's all-pass, and `allpass_tolerance`, such as "0.1 %", is 1σ of its
    frequencies. `sample_rate`, `center` (one for each band) and `taps` fix the FIR; frequencies are in Hz, or text
    such as "80 MHz". `station` and the dates are for the Bias-SINEX records.
    `design` may be left out if there is one. For the rest, see `analyze`.

    >>> scenario = gnss_fe.load_scenario("scenarios/parts/saw-narrow.s2p")
    >>> gnss_fe.correct(scenario).designs.meets_limits.tolist()
    [False, True, True]
    """
    require_scenario(scenario)
    centers = [center] if isinstance(center, str) or not isinstance(center, Iterable) else center
    options = CorrectionOptions(
        read_argument("max_q", Quantity("number", 1, 1e5), max_q),
        int(read_argument("max_sections", whole(1, 12), max_sections)),
        None if sample_rate is None else read_argument("sample_rate", FREQUENCY, sample_rate),
        [read_argument("center", FREQUENCY, each) for each in centers],
        None if taps is None else int(read_argument("taps", whole(1, bounds.FIR_TAPS), taps)),
        Station(str(station), _moment("valid_from", valid_from), _moment("valid_to", valid_to)),
        read_argument("allpass_tolerance", CENTER_TOLERANCE, allpass_tolerance or 0),
    )
    with working(workers, progress) as pool:
        return Correction(run_correction(scenario, design, options, pool), options)


def _moment(argument: str, given: date | str | None) -> datetime | None:
    try:
        return None if given is None else datetime.fromisoformat(str(given)).replace(tzinfo=None)
    except ValueError:
        raise ArgumentError(argument, f"{quote(given)} is no date. Write it as 2025-01-31.") from None


class Correction(Result):
    """The analysis of three designs: as it was, NAME-corrected with the all-pass, and NAME-fir with the FIR.

    With CDMA signals alone there are no equalizers, and only the first.
    `write` adds corrected.yaml, the taps and the calibration tables.

    >>> correction = gnss_fe.correct(gnss_fe.load_scenario("scenarios/parts/saw-wide.s2p"), taps=15)
    >>> [len(taps) for taps in correction.taps], len(correction.calibration)
    ([15], 15)
    """

    _own_names = (SCENARIO_FILE, TABLE_FILE, SINEX_FILE, UNITS_FILE, DIFFERENTIAL_FILE)

    def __init__(self, found: CorrectionResult, options: CorrectionOptions) -> None:
        super().__init__(found.analysis, advice(found, options))
        self._found, self._station = found, options.station

    @cached_property
    def calibration(self) -> Frame:
        """The rows of calibration.csv: each channel's bias before correction, to subtract from its observations."""
        return data_frame(*calibration_table(self._analysis))

    @cached_property
    def unit_calibrations(self) -> Frame:
        """The rows of calibration-units.csv, which has the same for each unit of a lot. It is empty without a lot."""
        return data_frame(unit_rows(self._analysis.designs[0]), UNIT_COLUMNS)

    @property
    def taps(self) -> list[Complexes]:
        """Each band's complex FIR taps, in the order of `to_dict()["correction"]["bands"]`."""
        fitted = self._found.equalized
        added = fitted[1].definition.of_kind(FirStage)[-len(self._found.bands) :] if fitted else []
        return [np.array(stage.fir.taps) for stage in added]

    @property
    def meets_limits(self) -> bool:
        """Whether both equalized designs meet every limit. With CDMA signals alone, the tables are judged instead."""
        if not self._found.bands:
            return self._analysis.designs[0].passes_all_signals and not unmet_with_tables(self._analysis)
        return all(design.meets_limits for design in self._found.equalized)

    def to_dict(self) -> dict[str, Any]:
        own = {"findings": list(self._findings), "bands": to_plain(self._found.bands)}
        return super().to_dict() | {"correction": own}

    def _sections(self) -> list[Part]:
        return [("Before and after", [*self._comparison(), *equalizers(self._found.bands)])]

    def _comparison(self) -> list[Table]:
        return [before_and_after(self._analysis)] if self._found.bands else []

    def _summary(self) -> Summary:
        notes = [*footnotes(self._analysis), *how_files_were_read(self._analysis.designs[:1])]
        return Summary([*stated(self._findings), *self._comparison(), *notes], is_whole=True)

    def _own_files(self) -> dict[str, str]:
        before = self._analysis.designs[0]
        units = {UNITS_FILE: format_csv(list(UNIT_COLUMNS), unit_rows(before))} if before.production.units else {}
        rows, columns = calibration_table(self._analysis)
        apart, apart_columns = calibration_table(self._analysis, is_differential=True)
        return {
            TABLE_FILE: format_csv(list(columns), rows),
            SINEX_FILE: calibration_sinex(self.scenario, before, self._station),
            **units,
            **({DIFFERENTIAL_FILE: format_csv(list(apart_columns), apart)} if apart else {}),
        }
