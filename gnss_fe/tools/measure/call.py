"""The public call `measure`, and what it returns."""

import logging
import os
from collections.abc import Iterable
from dataclasses import fields
from functools import cached_property
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from gnss_fe.analysis.workers import working
from gnss_fe.console import Progress
from gnss_fe.errors import ArgumentError, error_at, quote
from gnss_fe.formats.delimited import format_csv
from gnss_fe.formats.gnss.calibration_table import MEASURED_COLUMNS, WEEK_S
from gnss_fe.formats.gnss.observation_sets import Files, find_files, read_observation_set
from gnss_fe.formats.gnss.orbit_files import read_orbits
from gnss_fe.metrics.catalogue import SPREAD
from gnss_fe.position.orbits import calendar
from gnss_fe.report.document import Document, Paragraph, Summary
from gnss_fe.report.outcome import FILE_NAMES, Frame, Outcome, data_frame
from gnss_fe.report.record import STAMP, to_plain
from gnss_fe.scenario.model import Scenario, require_scenario
from gnss_fe.signals import NS_PER_M
from gnss_fe.tools.measure import cautions, findings
from gnss_fe.tools.measure.epochs import Moment
from gnss_fe.tools.measure.observer import BY_GPS, Observer, Position, no_position, read_position_m
from gnss_fe.tools.measure.pair import Pair
from gnss_fe.tools.measure.results import INCONCLUSIVE, ChannelBias, Observed
from gnss_fe.tools.measure.settle import Settled, settle
from gnss_fe.tools.measure.study import Prediction, observe, overall_outcome

_log = logging.getLogger(__name__)

_TABLE_FILE = "calibration.csv"
_CHANNEL_COLUMNS = {"signal": str} | {each.name: each.type for each in fields(ChannelBias)}


def measure(
    rover: Files,
    base: Files,
    orbits: Files,
    *,
    rover_position: Position = None,
    base_position: Position = None,
    start: Moment = None,
    stop: Moment = None,
    scenario: Scenario | None = None,
    design: str | None = None,
    progress: bool | Progress = False,
) -> "Measurement":
    """Measure each GLONASS channel's code bias, of the whole rover minus the whole base, from RINEX observations.

    `rover` and `base` are each a file, a pattern such as "rover/*.rnx", or a list; so is `orbits`, of RINEX navigation
    or SP3 files. The positions are the markers' Earth-fixed X, Y and Z in metres, or their latitude and longitude in
    degrees and ellipsoidal height; by default, the headers'. `start` and `stop` are in GPS time: a datetime, or text
    such as "12:00". Given a `scenario`, its `design` is predicted too, and its limit on the spread is the one that a
    clean outcome must rule out. For `progress`, see `analyze`.

    >>> files = [f"scenarios/observations/synthetic-{name}.gz" for name in ("rover.rnx", "base.rnx", "orbits.sp3")]
    >>> first = gnss_fe.measure(*files).to_dict()["observed"][0]
    >>> first["signal"], first["significant"]
    ('glonass-l1of', True)
    """
    rover_paths, base_paths, orbit_paths = map(find_files, ("rover", "base", "orbits"), (rover, base, orbits))
    rover_m, base_m = read_position_m("rover_position", rover_position), read_position_m("base_position", base_position)
    if not orbit_paths:
        raise ArgumentError("orbits", "there are none. Give a RINEX navigation file or an SP3 file.")
    _check_apart(rover_paths, base_paths)
    if scenario is not None:
        require_scenario(scenario)
    elif design is not None:
        raise ArgumentError("design", f"{quote(design)} needs a scenario. Give the one that holds it.")
    with working(1, progress) as pool:
        prediction = Prediction.of(scenario, design) if scenario else None
        limit_m = (scenario.limits.spread_m if scenario else 0) or SPREAD.default or 0.0
        at_rover = read_observation_set("rover", rover_paths)
        pool.progress("Reading", 1, 2)
        at_base = read_observation_set("base", base_paths)
        pool.progress("Reading", 2, 2)
        if not (base_station := Observer.of(at_base, base_m)):
            raise no_position("base_position", at_base)
        rover_station = Observer.of(at_rover, rover_m) or Observer(at_rover, base_station.marker_m, BY_GPS)
        sources = {path: read_orbits(path, for_ranges=True) for path in orbit_paths}
        settled = settle(Pair(rover_station, base_station, sources, start, stop))
        observed = observe(settled, prediction, limit_m, pool.progress)
        return Measurement(settled, observed, prediction, limit_m, [*rover_paths, *base_paths, *orbit_paths])


def _check_apart(rover_paths: list[Path], base_paths: list[Path]) -> None:
    of_rover = {os.path.realpath(path) for path in rover_paths}
    for path in base_paths:
        if os.path.realpath(path) in of_rover:
            raise error_at(path, None, "is both the rover and the base. Give the files of two receivers.")


def _station_fields(station: Observer) -> dict[str, Any]:
    names = [path.name for path in station.observations.paths]
    return {"name": station.name, "file": names[0], "files": names, "position_m": station.marker_m.tolist()}


class Measurement(Outcome):
    """What `measure` found. Unless it is inconclusive, `write` adds calibration.csv and `meets_limits` is true.

    >>> files = [f"scenarios/observations/synthetic-{name}.gz" for name in ("rover.rnx", "base.rnx", "orbits.sp3")]
    >>> measurement = gnss_fe.measure(*files)
    >>> measurement.outcome, len(measurement.channels.query("signal == 'glonass-l1of'"))
    ('biased', 12)
    """

    _own_names = (_TABLE_FILE,)

    def __init__(
        self,
        settled: Settled,
        observed: list[Observed],
        prediction: Prediction | None,
        limit_m: float,
        inputs: list[Path],
    ) -> None:
        super().__init__(prediction.scenario if prediction else None, inputs)
        self._pair, self._observed, self._prediction, self._limit_m = settled.pair, observed, prediction, limit_m
        self._warnings = list(cautions.warnings(settled, observed, prediction, limit_m))
        self._notes = list(findings.adjustments(settled))
        self._reasons = findings.reasons(settled, observed, limit_m)

    def __repr__(self) -> str:
        return f"<Measurement of {self._pair.rover.name!r} less {self._pair.base.name!r}>"

    @cached_property
    def channels(self) -> Frame:
        """A row for each signal and channel, as in channels.csv."""
        return data_frame(self._channel_rows(), _CHANNEL_COLUMNS)

    @cached_property
    def calibration(self) -> Frame:
        """The table to subtract from the rover's observations, as in calibration.csv. Empty if inconclusive."""
        return data_frame(self._table_rows(), MEASURED_COLUMNS)

    @property
    def outcome(self) -> str:
        """One of "biased", "clean" and "inconclusive"."""
        return overall_outcome(self._observed)

    @property
    def warnings(self) -> list[str]:
        return [message for _, message in self._warnings]

    @property
    def meets_limits(self) -> bool:
        return self.outcome != INCONCLUSIVE

    def to_dict(self) -> dict[str, Any]:
        pair = self._pair
        notes = [
            findings.scope(pair),
            *(note for _, note in self._notes),
            findings.unused_channels(pair, self._observed),
        ]
        return {
            **STAMP,
            "outcome": self.outcome,
            "reasons": list(self._reasons),
            "limit_m": self._limit_m,
            "rover": _station_fields(pair.rover),
            "base": _station_fields(pair.base),
            "baseline_m": pair.baseline_m,
            "from": calendar(round(pair.time_s[0])).isoformat(),
            "to": calendar(round(pair.time_s[-1])).isoformat(),
            "epochs": len(pair.time_s),
            "design": self._prediction.title if self._prediction else None,
            "warnings": self.warnings,
            "diagnostics": [
                {"code": code, "severity": severity, "design": None, "message": message}
                for severity, said in (("warning", self._warnings), ("note", self._notes))
                for code, message in said
            ],
            "notes": [note for note in notes if note],
            "observed": to_plain(self._observed),
        }

    def write(self, folder: str | PathLike[str], formats: Iterable[str] = tuple(FILE_NAMES)) -> list[Path]:
        """As for any outcome. If this one is inconclusive, an earlier run's table is renamed, lest it be applied."""
        written, table = super().write(folder, formats), Path(folder, _TABLE_FILE)
        is_stale = table not in written and table.is_file()
        if is_stale and not any(path.exists() and table.samefile(path) for path in self._inputs):
            names = (table.with_name(f"{_TABLE_FILE}.old{number if number > 1 else ''}") for number in count(1))
            renamed = table.rename(next(name for name in names if not os.path.lexists(name)))
            _log.warning("It is now %s, as this run gives no table.", renamed)
        return written

    def _paragraphs(self) -> list[Paragraph]:
        return [
            Paragraph(findings.scope(self._pair)),
            findings.conclusion(self._observed, self._reasons, self._limit_m),
            *(findings.verdict(found, self._limit_m) for found in self._observed),
            *(Paragraph(note) for _, note in self._notes),
        ]

    def _summary(self) -> Summary:
        unused = Paragraph(findings.unused_channels(self._pair, self._observed))
        return Summary([*self._paragraphs(), findings.checks_table(self._observed)], [unused] if unused.text else [])

    def _document(self, folder: Path) -> Document:
        from gnss_fe.tools.measure.report import describe

        return describe(self._pair, self._observed, self._prediction, self._paragraphs(), self.warnings, folder)

    def _channel_rows(self) -> list[dict[str, Any]]:
        return [{"signal": found.signal} | vars(row) for found in self._observed for row in found.channels]

    def _table_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "signal": found.signal,
                "channel": row.channel,
                "frequency_hz": row.frequency_hz,
                "code_bias_m": row.bias_m,
                "code_bias_ns": row.bias_m * NS_PER_M,
                "inter_channel_bias_m": row.bias_m,
                "carrier_bias_mm": None,
                "satellites": " ".join(name for name, k in self._pair.channels.items() if k == row.channel),
                "gps_week": round(self._pair.time_s[-1]) // WEEK_S,
            }
            for found in self._observed
            if INCONCLUSIVE not in (found.outcome, self.outcome)
            for row in found.channels
        ]

    def _csv_files(self) -> dict[str, str]:
        return {FILE_NAMES["csv"]: format_csv(list(_CHANNEL_COLUMNS), self._channel_rows())}

    def _own_files(self) -> dict[str, str]:
        rows = self._table_rows()
        return {_TABLE_FILE: format_csv(list(MEASURED_COLUMNS), rows)} if rows else {}
