"""The tables behind the answer."""

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

from gnss_fe.analysis.results import DesignResult
from gnss_fe.analysis.rows import MonteCarloResult
from gnss_fe.formatting import capitalized, joined, percent
from gnss_fe.metrics.catalogue import DRIFT, METRICS
from gnss_fe.position.solutions import ONE_CLOCK
from gnss_fe.report.document import NO_FIGURE, Cell, Row, Table, figures, headline, limits_verdict, number, plain, table
from gnss_fe.report.record import table_of
from gnss_fe.report.sections.ranked_designs import RankedDesigns
from gnss_fe.report.sections.summary import correction_cell
from gnss_fe.report.wording.sentences import say

_MOST_CHANNEL_TABLES = 24
_MOST_UNITS = 40
_COMBINATIONS_ACROSS = 4


def by_design(ranked: RankedDesigns, name: str, cells: Callable[[Any], Row], caption: str) -> Table:
    """One of the designs' lists, for all designs."""
    rows = ({"Design": ranked.name(design), **cells(row)} for design in ranked for row in table_of(design, name))
    return table(rows, caption)


def signal_cell(row: Any) -> Row:
    return {"Signal": row.signal if row.status == "ok" else Cell(row.signal, detail=row.status, tone="bad")}


def signals(ranked: RankedDesigns) -> Table:
    fdma = ranked.analysis.scenario.fdma_names

    def cells(row: Any) -> Row:
        spreads = {
            **figures(row, group_delay_spread_ns="Delay spread", bias_spread_m="Bias spread"),
            ("Slope", "m/channel"): number(row.slope_m_per_channel, "m"),
            **figures(row, residual_spread_m="After slope"),
        }
        return {
            **signal_cell(row),
            **figures(row, mean_code_bias_m="Mean bias"),
            **(spreads if row.signal in fdma else {}),
        }

    rest = "; spreads are peak to peak over the channels" if fdma else ", which a timing receiver must calibrate"
    return by_design(ranked, "signals", cells, f"At 25 °C. The receiver clock absorbs the mean bias{rest}.")


def delays(ranked: RankedDesigns) -> Table:
    rows = [vars(row) for design in ranked for row in design.tables.signals]
    shown = [
        each
        for each in METRICS.values()
        if not each.of_link and any(row.get(each.signal_field) is not None for row in rows)
    ]
    titles = {each.signal_field: capitalized(each.title) for each in shown}
    caption = joined(
        "The variation is how much the group delay changes over the main lobes, which a datasheet calls ripple.",
        DRIFT in shown and "The drift is over the listed temperatures, and the rest is at 25 °C.",
    )
    return by_design(ranked, "signals", lambda row: {**signal_cell(row), **figures(row, **titles)}, caption)


def combinations(ranked: RankedDesigns) -> Iterator[Table]:
    def iono_free(design: DesignResult) -> Iterator[tuple[tuple[str, str], Cell]]:
        for row in design.tables.iono_free:
            if row.signals[0] in ranked.analysis.scenario.fdma_names:
                yield (" + ".join(row.signals), "spread, m"), number(row.bias_spread_m, "m")
            yield (" + ".join(row.signals), "mean, m"), number(row.mean_bias_m, "m")

    def differences(design: DesignResult) -> Iterator[tuple[tuple[str, str], Cell]]:
        for row in design.tables.between_signals:
            yield (" − ".join(row.signals), "m"), number(row.difference_m, "m")

    weights = ", which for GLONASS is 2.53 times the L1 bias minus 1.53 times the L2 bias"
    captions = (
        f"The ionosphere-free combination{weights if ranked.analysis.scenario.fdma_names[1:] else ''}.",
        "Differences of mean bias: between the systems in a band, and between the bands of a system.",
    )
    for cells, caption in zip((iono_free, differences), captions, strict=True):
        rows = [(("Design", ranked.name(design)), list(cells(design))) for design in ranked]
        for start in range(0, len(rows[0][1]), _COMBINATIONS_ACROSS):
            yield table((dict([name, *own[start : start + _COMBINATIONS_ACROSS]]) for name, own in rows), caption)


def bands(ranked: RankedDesigns) -> Table:
    has_fdma = bool(ranked.analysis.scenario.fdma_names)
    rows: list[Row] = [
        {
            "Design": ranked.name(design),
            ("From", "MHz"): plain(band.from_hz / 1e6, ".2f"),
            ("To", "MHz"): plain(band.to_hz / 1e6, ".2f"),
            **figures(band, center_delay_ns="Centre delay"),
            "Delay asymmetry": number(band.delay_asymmetry, "", "+"),
            "k to next band": plain(spacing.k, ".2f") if spacing else None,
            "The rule expects": ("distortion" if spacing.below_critical else "no distortion") if spacing else None,
            "Phase correction": correction_cell(design) if spacing and has_fdma else None,
        }
        for design in ranked
        for band, spacing in zip_longest(design.tables.bands, design.tables.band_spacing)
    ]
    caption = joined(
        any(design.tables.band_spacing for design in ranked)
        and "k is the distance between two bands' centres, in mean widths. Kershis's paper finds their mutual "
        "distortion negligible from k = 2.",
        "The asymmetry is (τ₊ − τ₋)/(τ₊ + τ₋), at 0.4 widths either side of a band's centre.",
    )
    return table(rows, caption)


def position(ranked: RankedDesigns) -> Iterator[Table]:
    def cells(row: Any) -> Row:
        rms = figures(row, east_rms_m="East rms", north_rms_m="North rms", up_rms_m="Up rms")
        most = figures(row, horizontal_95_m="Horizontal 95 %", vertical_95_m="Vertical 95 %")
        return {"Solution": row.label, "Epochs": plain(row.epochs), **rms, **most}

    caption = joined(
        "At 25 °C.",
        any(row.solution == ONE_CLOCK for design in ranked for row in design.tables.position)
        and "The solution gps+glonass has a clock for each system. With one clock, the bias between the systems "
        "moves the position too.",
    )
    yield by_design(ranked, "position", cells, caption)
    yield by_design(ranked, "differential_position", cells, "The errors of a differential fix against the reference.")


def _remedies(design: DesignResult) -> Row:
    left: Row = {(row.remedy, "m"): number(row.residual_spread_95_m, "m") for row in design.production.remedies}
    return {"Remedy": design.production.remedy or NO_FIGURE, **left}


def _yields(carlo: MonteCarloResult, fdma: list[str]) -> Row:
    low, high = (100 * share for share in carlo.yield_over_temperature_interval_95)
    # A signal that is lost has no figure, and is worse than any that has one.
    spreads = [row for row in carlo.signals if row.signal in fdma]
    widest = max(spreads, key=lambda row: (row.bias_spread_95_m is None, row.bias_spread_95_m or 0.0), default=None)
    return {
        "Units": plain(carlo.trials, ","),
        ("Yield at 25 °C", "%"): headline(percent(carlo.yield_), "%"),
        ("Over temperature", "%"): headline(percent(carlo.yield_over_temperature), "%"),
        "95 % interval": Cell(f"{low:.1f}–{high:.1f}", low),
        **(figures(widest, bias_spread_median_m="Median spread", bias_spread_95_m="95 % spread") if widest else {}),
    }


def tolerance(ranked: RankedDesigns) -> Iterator[Table]:
    studied = [design for design in ranked if design.production.monte_carlo or design.tables.temperatures]
    fdma = ranked.analysis.scenario.fdma_names
    yield table(
        ({"Design": ranked.name(design), **_remedies(design)} for design in studied if design.production.remedies),
        "The spread left after each calibration, in 95 % of units at the worst temperature. The choices are none, one "
        "slope per signal, one table for all units, or a table for each unit. Every calibration is made at 25 °C.",
    )
    caption = "The share of units that meet every limit with no calibration."
    yield table(
        ({"Design": ranked.name(each), **_yields(run, fdma)} for each in studied if (run := each.production.sample)),
        joined(caption, fdma and "The spreads are of the worst signal, at 25 °C."),
    )
    yield by_design(
        ranked,
        "sensitivities",
        lambda row: {"Cause": row.source, **figures(row, bias_change_m="Moves the channels by")},
        "How far each cause alone moves the channels against one another, at ±2σ or over the temperatures.",
    )
    titles = {"mean_code_bias_m": "Mean bias", "mean_delay_ns": "Mean delay"}
    titles |= {"bias_spread_m": "Bias spread"} if fdma else {}
    yield by_design(
        ranked,
        "temperatures",
        lambda row: {**signal_cell(row), ("Temperature", "°C"): plain(row.temperature_c), **figures(row, **titles)},
        "The nominal part at each temperature. The mean delay is what a timing receiver must calibrate.",
    )


def lots(ranked: RankedDesigns) -> Iterator[Table]:
    for design in ranked:
        units = sorted(design.production.units, key=lambda row: -(row.bias_spread_m or 0))
        rows: list[Row] = [
            {
                "File": row.file,
                "Limits": limits_verdict(row.meets_limits, design.worst_case),
                **figures(row, bias_spread_m="Bias spread", residual_spread_m="After the lot's table"),
                "An outlier by": row.outlier,
            }
            for row in sorted(units, key=lambda row: (not row.outlier, row.meets_limits))[:_MOST_UNITS]
        ]
        note = filter(None, [design.production.table_note])
        more = f" results.json holds the other {len(units) - _MOST_UNITS}." if units[_MOST_UNITS:] else ""
        yield table(
            rows,
            f"Outliers and the worst units come first. Spreads are at 25 °C. {say(*note)}{more}",
            fold=ranked.name(design),
        )


def channels(ranked: RankedDesigns) -> Iterator[Table]:
    for design in ranked.analysis.ranked[:_MOST_CHANNEL_TABLES]:
        rows: list[Row] = [
            {
                **signal_cell(row),
                "Channel": plain(row.channel),
                ("Carrier", "MHz"): plain(row.frequency_hz / 1e6, ".4f"),
                **figures(row, gain_db="Gain", phase_deg="Phase", group_delay_ns="Group delay"),
                **figures(row, code_bias_m="Code bias", inter_channel_bias_m="Minus mean"),
                **figures(row, carrier_bias_mm="Carrier bias", correlation_loss_db="Corr. loss"),
            }
            for row in design.tables.channels
            if not design.worst_case
        ]
        is_last_of_more = len(ranked.analysis.designs) > _MOST_CHANNEL_TABLES == design.rank
        yield table(rows, "channels.csv holds the other designs too." if is_last_of_more else "", ranked.name(design))
