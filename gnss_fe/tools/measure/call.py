"""The public call `measure`, and what it returns."""

from collections.abc import Iterable
from dataclasses import fields
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from gnss_fe.analysis.workers import working
from gnss_fe.console import Progress
from gnss_fe.errors import ArgumentError, as_path, error_at, quote
from gnss_fe.formats.delimited import format_csv
from gnss_fe.formats.gnss.calibration_table import COLUMNS as TABLE_COLUMNS
from gnss_fe.formats.gnss.orbit_files import read_orbits
from gnss_fe.formats.gnss.rinex_observations import read_observations
from gnss_fe.position.orbits import calendar
from gnss_fe.report.document import Document, Paragraph, Summary
from gnss_fe.report.outcome import FILE_NAMES, Frame, Outcome, data_frame
from gnss_fe.report.record import STAMP, to_plain
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.signals import SPEED_OF_LIGHT_M_S
from gnss_fe.tools.measure import findings
from gnss_fe.tools.measure.pair import Moment, Observer, Pair, Position
from gnss_fe.tools.measure.results import ChannelBias, Observed
from gnss_fe.tools.measure.study import Prediction, observe

_TABLE_FILE = "calibration.csv"
_CHANNEL_COLUMNS = {"signal": str} | {each.name: each.type for each in fields(ChannelBias)}


def measure(
    rover: str | PathLike[str],
    base: str | PathLike[str],
    orbits: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    rover_position: Position = None,
    base_position: Position = None,
    start: Moment = None,
    stop: Moment = None,
    scenario: Scenario | None = None,
    design: str | None = None,
    progress: bool | Progress = False,
) -> "Measurement":
    """Measure each GLONASS channel's code bias, of the whole rover less the whole base, from RINEX observations.

    `orbits` is one or more RINEX navigation or SP3 files. The positions are the markers' Earth-fixed X, Y and Z in
    metres; by default, the headers'. `start` and `stop` are in GPS time: a datetime, or text such as "12:00". Given a
    `scenario`, its `design` is predicted too. For `progress`, see `analyze`.

    >>> files = [f"scenarios/observations/synthetic-{name}.gz" for name in ("rover.rnx", "base.rnx", "orbits.sp3")]
    >>> first = gnss_fe.measure(*files).to_dict()["observed"][0]
    >>> first["signal"], first["significant"]
    ('glonass-l1of', True)
    """
    rover, base = as_path("rover", rover), as_path("base", base)
    several = isinstance(orbits, Iterable) and not isinstance(orbits, str)
    orbit_paths = [as_path("orbits", each) for each in (orbits if several else [orbits])]  # type: ignore[union-attr]
    if not orbit_paths:
        raise ArgumentError("orbits", "there are none. Give a RINEX navigation file or an SP3 file.")
    if scenario is not None:
        require_scenario(scenario)
    elif design is not None:
        raise ArgumentError("design", f"{quote(design)} needs a scenario. Give the one that holds it.")
    with working(1, progress) as pool:
        prediction = Prediction.of(scenario, design) if scenario else None
        rover_station = Observer.of(read_observations(rover), "rover_position", rover_position)
        pool.progress("Reading", 1, 2)
        base_station = Observer.of(read_observations(base), "base_position", base_position)
        pool.progress("Reading", 2, 2)
        if rover.samefile(base):
            raise error_at(base, None, "is both the rover and the base. Give the files of two receivers.")
        sources = {path: read_orbits(path, for_ranges=True) for path in orbit_paths}
        pair = Pair(rover_station, base_station, sources, start, stop)
        return Measurement(pair, observe(pair, prediction, pool.progress), prediction)


def _station_fields(station: Observer) -> dict[str, Any]:
    return {"name": station.name, "file": station.observations.path.name, "position_m": station.marker_m.tolist()}


class Measurement(Outcome):
    """What `measure` found. `write` adds calibration.csv, and `meets_limits` says that no check has failed.

    >>> files = [f"scenarios/observations/synthetic-{name}.gz" for name in ("rover.rnx", "base.rnx", "orbits.sp3")]
    >>> measurement = gnss_fe.measure(*files)
    >>> measurement.meets_limits, len(measurement.channels.query("signal == 'glonass-l1of'"))
    (True, 12)
    """

    _own_names = (_TABLE_FILE,)

    def __init__(self, pair: Pair, observed: list[Observed], prediction: Prediction | None) -> None:
        inputs = [pair.rover.observations.path, pair.base.observations.path, *pair.orbits]
        super().__init__(prediction.scenario if prediction else None, inputs)
        self._pair, self._observed, self._prediction = pair, observed, prediction
        self._warnings = list(findings.warnings(pair, observed, prediction))

    def __repr__(self) -> str:
        return f"<Measurement of {self._pair.rover.name!r} less {self._pair.base.name!r}>"

    @cached_property
    def channels(self) -> Frame:
        """A row for each signal and channel, as in channels.csv."""
        return data_frame(self._channel_rows(), _CHANNEL_COLUMNS)

    @cached_property
    def calibration(self) -> Frame:
        """The table to subtract from the rover's observations, as in calibration.csv."""
        return data_frame(self._table_rows(), TABLE_COLUMNS)

    @property
    def warnings(self) -> list[str]:
        return [message for _, message in self._warnings]

    @property
    def meets_limits(self) -> bool:
        return all(found.passed for found in self._observed)

    def to_dict(self) -> dict[str, Any]:
        pair = self._pair
        return {
            **STAMP,
            "rover": _station_fields(pair.rover),
            "base": _station_fields(pair.base),
            "baseline_m": pair.baseline_m,
            "from": calendar(round(pair.time_s[0])).isoformat(),
            "to": calendar(round(pair.time_s[-1])).isoformat(),
            "epochs": len(pair.time_s),
            "design": self._prediction.title if self._prediction else None,
            "warnings": self.warnings,
            "diagnostics": [
                {"code": code, "severity": "warning", "design": None, "message": message}
                for code, message in self._warnings
            ],
            "notes": list(filter(None, [findings.scope(pair), findings.unused_channels(pair, self._observed)])),
            "observed": to_plain(self._observed),
        }

    def _summary(self) -> Summary:
        verdicts = map(findings.verdict, self._observed)
        blocks = [Paragraph(findings.scope(self._pair)), *verdicts]
        unused = Paragraph(findings.unused_channels(self._pair, self._observed))
        return Summary([*blocks, findings.checks_table(self._observed)], [unused] if unused.text else [])

    def _document(self, folder: Path) -> Document:
        from gnss_fe.tools.measure.report import describe

        return describe(self._pair, self._observed, self._prediction, self.warnings, folder)

    def _channel_rows(self) -> list[dict[str, Any]]:
        return [{"signal": found.signal} | vars(row) for found in self._observed for row in found.channels]

    def _table_rows(self) -> list[dict[str, Any]]:
        return [
            row
            | dict.fromkeys(("code_bias_m", "inter_channel_bias_m"), row["bias_m"])
            | {"code_bias_ns": 1e9 * row["bias_m"] / SPEED_OF_LIGHT_M_S, "carrier_bias_mm": None}
            for row in self._channel_rows()
        ]

    def _csv_files(self) -> dict[str, str]:
        return {FILE_NAMES["csv"]: format_csv(list(_CHANNEL_COLUMNS), self._channel_rows())}

    def _own_files(self) -> dict[str, str]:
        return {_TABLE_FILE: format_csv(list(TABLE_COLUMNS), self._table_rows())}
