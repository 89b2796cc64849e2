"""What a correction adds to the ordinary report."""

from collections.abc import Iterator

import numpy as np

from gnss_fe.analysis.results import Analysis, DesignResult, Production, Tables
from gnss_fe.analysis.rows import known
from gnss_fe.formatting import percent
from gnss_fe.metrics.catalogue import DIFFERENTIAL
from gnss_fe.position.solutions import ONE_CLOCK
from gnss_fe.report.document import NO_FIGURE, Cell, Row, Table, headline, number, plain, table
from gnss_fe.signals import SPEED_OF_LIGHT_M_S
from gnss_fe.studies.correction.study import BandCorrection

_Rows = Iterator[tuple[str, list[Cell]]]


def _spreads(analysis: Analysis, designs: list[DesignResult]) -> _Rows:
    heated = bool(designs[0].tables.temperatures)
    for rows in zip(*(design.tables.signals for design in designs), strict=True):
        if rows[0].signal in analysis.scenario.fdma_names:
            yield f"Spread of {rows[0].signal}, m", [number(row.bias_spread_m, "m") for row in rows]
    if heated:
        yield "Worst spread over temperature, m", [number(design.spread_m, "m") for design in designs]
    if any(design.production.sample for design in designs):
        yield from _yields([design.production for design in designs], heated)
    if any(design.figures.get(DIFFERENTIAL) is not None for design in designs):
        yield "Differential spread, m", [number(design.figures.get(DIFFERENTIAL), "m") for design in designs]


def _yields(found: list[Production], heated: bool) -> _Rows:
    title = "The same in 95 % of units, m" if heated else "Spread in 95 % of units, m"
    yield title, [number(each.remedies[0].residual_spread_95_m if each.remedies else None, "m") for each in found]
    runs = [each.monte_carlo for each in found]
    yield "Yield at 25 °C, %", [plain(percent(run.yield_) if run else None, ".1f") for run in runs]
    if heated:
        shares = [percent(run.yield_over_temperature) if run else None for run in runs]
        yield "Yield over temperature, %", [headline(share, "%") for share in shares]


def _side_effects(tables: list[Tables]) -> _Rows:
    for solution, title in (("glonass", "GLONASS alone"), (ONE_CLOCK, "one clock")):
        solved = [[row for row in each.position if row.solution == solution and row.epochs] for each in tables]
        errors_m = [max((row.horizontal_95_m or 0.0 for row in own), default=None) for own in solved]
        if errors_m[0] is not None:
            yield f"Position error, {title}, m", [number(error_m, "m") for error_m in errors_m]
    for rows in zip(*(each.signals for each in tables), strict=True):
        old_ns, *new_ns = 1e9 * np.array([row.mean_code_bias_m for row in rows], float) / SPEED_OF_LIGHT_M_S
        added = [number(known(each - old_ns), "ns") for each in new_ns]
        yield f"Delay added to {rows[0].signal}, ns", [Cell(NO_FIGURE), *added]


def before_and_after(analysis: Analysis) -> Table:
    designs = analysis.designs[:3]
    rows = [*_spreads(analysis, designs), *_side_effects([design.tables for design in designs])]
    caption = "The equalizers are taken to have no loss or drift, and no tolerance unless the all-pass is given one."
    if not (designs[0].tables.temperatures or designs[0].production.monte_carlo):
        caption += " With no temperatures or tolerances given, these figures hold for the nominal part only."
    titles = ("Figure", "Before", "All-pass", "FIR")
    return table((dict(zip(titles, [title, *cells], strict=True)) for title, cells in rows), caption)


def equalizers(bands: list[BandCorrection]) -> Iterator[Table]:
    rows: list[Row] = [
        {"For": ", ".join(band.signals), ("Centre", "MHz"): plain(each.center_hz / 1e6, ".2f"), "Q": plain(each.q)}
        for band in bands
        for each in band.sections
    ]
    yield table(rows, "The second-order all-pass sections.")
    rows = [
        {
            "For": ", ".join(band.signals),
            "File": band.fir_file,
            "Taps": plain(band.fir_taps),
            ("Sample rate", "MHz"): plain(band.fir_sample_rate_hz / 1e6),
            ("Centre", "MHz"): plain(band.fir_center_hz / 1e6),
        }
        for band in bands
    ]
    instead = "To calibrate instead, subtract the biases of calibration.csv or calibration.bia from the observations."
    yield table(rows, f"The FIR equalizers. {instead}")
