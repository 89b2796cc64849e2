"""The tables behind the answer."""

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

from gnss_fe.analysis.production.remedy import REMEDIES
from gnss_fe.formatting import percent
from gnss_fe.metrics.catalogue import DRIFT, METRICS
from gnss_fe.report.document import (
    NO_FIGURE,
    Cell,
    Column,
    Table,
    headline,
    limits_verdict,
    number,
    plain,
    text_columns,
)
from gnss_fe.report.record import table_of
from gnss_fe.report.sections.ranked_designs import RankedDesigns
from gnss_fe.report.sections.summary import correction_cell

_MOST_CHANNEL_TABLES = 24
_MOST_UNITS = 40


def _by_design(
    ranked: RankedDesigns, table: str, columns: list[Column], cells: Callable[[Any], list[Cell]], caption: str
) -> Table:
    """One of the designs' lists, for all designs."""
    rows = [[ranked.name(design), *cells(row)] for design in ranked for row in table_of(design, table)]
    return Table([*text_columns("Design"), *columns], rows, caption)


def _signal(row: Any) -> Cell:
    return Cell(row.signal) if row.status == "ok" else Cell(row.signal, detail=row.status, tone="bad")


def signals(ranked: RankedDesigns) -> Table:
    fdma = ranked.analysis.scenario.fdma_names
    titles = ("Mean bias, m", "Delay spread, ns", "Bias spread, m", "Slope, m/channel", "After slope, m")

    def cells(row: Any) -> list[Cell]:
        spreads = (
            (row.group_delay_spread_ns, "ns"),
            (row.bias_spread_m, "m"),
            (row.slope_m_per_channel, "m"),
            (row.residual_spread_m, "m"),
        )
        return [
            _signal(row),
            number(row.mean_code_bias_m, "m"),
            *(number(value if row.signal in fdma else None, unit) for value, unit in spreads if fdma),
        ]

    columns = [*text_columns("Signal"), *map(Column, titles if fdma else titles[:1])]
    return _by_design(
        ranked,
        "signals",
        columns,
        cells,
        "At 25 °C. The receiver clock absorbs the mean bias"
        + ("; spreads are peak to peak over the channels." if fdma else ", which a timing receiver must calibrate."),
    )


def delays(ranked: RankedDesigns) -> Table:
    rows = [vars(row) for design in ranked for row in design.tables.signals]
    shown = [each for each in METRICS.values() if any(row.get(each.signal_field) is not None for row in rows)]
    return _by_design(
        ranked,
        "signals",
        [*text_columns("Signal"), *(Column(each.title.capitalize(), detail=each.unit) for each in shown)],
        lambda row: [_signal(row), *(number(getattr(row, each.signal_field), each.unit) for each in shown)],
        "The variation is that of the group delay over the main lobes, a datasheet's ripple. "
        + ("The drift is over the listed temperatures, and the rest is at 25 °C." if DRIFT in shown else ""),
    )


def combinations(ranked: RankedDesigns) -> Iterator[Table]:
    """Designs down the side and combinations across, a few to a table."""
    designs, first = list(ranked), ranked.analysis.designs[0]
    fdma = ranked.analysis.scenario.fdma_names
    iono = [
        (
            Column(" + ".join(row.signals), detail=detail),
            [getattr(design.tables.iono_free[index], field) for design in designs],
        )
        for index, row in enumerate(first.tables.iono_free)
        for field, detail in [("bias_spread_m", "spread, m")] * (row.signals[0] in fdma) + [("mean_bias_m", "mean, m")]
    ]
    between = [
        (
            Column(" − ".join(row.signals), detail="m"),
            [design.tables.between_signals[index].difference_m for design in designs],
        )
        for index, row in enumerate(first.tables.between_signals)
    ]
    captions = (
        "The ionosphere-free combination, which for GLONASS is 2.53 times the L1 bias less 1.53 times the L2 bias.",
        "Differences of mean bias: between the systems in a band, and between the bands of a system.",
    )
    for columns, caption in zip((iono, between), captions, strict=True):
        for start in range(0, len(columns), 4):
            part = columns[start : start + 4]
            rows = [
                [ranked.name(design), *(number(values[n], "m") for _, values in part)]
                for n, design in enumerate(designs)
            ]
            yield Table([*text_columns("Design"), *(column for column, _ in part)], rows, caption)


def stage_shares(ranked: RankedDesigns) -> Table:
    rows = []
    for design in ranked:
        for row in design.tables.stage_shares:
            total_ns = next(each.group_delay_spread_ns for each in design.tables.signals if each.signal == row.signal)
            share = (
                100 * row.contribution_ns / total_ns
                if row.contribution_ns is not None and total_ns and total_ns > 1e-3
                else None
            )
            figures = [
                number(row.group_delay_spread_ns, "ns"),
                number(row.contribution_ns, "ns", "+"),
                plain(share, "z.0f"),
            ]
            rows.append([ranked.name(design), Cell(row.signal), Cell(row.stage), *figures])
    columns = [*text_columns("Design", "Signal", "Stage"), *map(Column, ("Own spread, ns", "Adds, ns", "Share, %"))]
    caption = (
        "What each stage adds to the group delay between the chain's earliest and latest channel. "
        "Change the one with the "
        "largest share; a negative share offsets the others. "
        "Stage 1.2.3 is the third in the second branch of the first."
    )
    return Table(columns, rows, caption)


def bands(ranked: RankedDesigns) -> Table:
    columns = [*text_columns("Design"), *map(Column, ("From, MHz", "To, MHz", "Centre delay, ns", "Delay asymmetry"))]
    if any(design.tables.band_spacing for design in ranked):
        columns += [Column("k to next band"), *text_columns("The rule expects")]
        columns += text_columns("Phase correction") * bool(ranked.analysis.scenario.fdma_names)
    rows = []
    for design in ranked:
        for band, spacing in zip_longest(design.tables.bands, design.tables.band_spacing):
            cells = [ranked.name(design), plain(band.from_hz / 1e6, ".2f"), plain(band.to_hz / 1e6, ".2f")]
            cells += [number(band.center_delay_ns, "ns"), number(band.delay_asymmetry, "", "+")]
            if spacing:
                expected = Cell("distortion" if spacing.below_critical else "no distortion")
                cells += [plain(spacing.k, ".2f"), expected, correction_cell(design)]
            rows.append([*cells, *[Cell("")] * 3][: len(columns)])
    caption = (
        "k is the distance between two bands' centres, in mean widths. "
        "Kershis's paper finds their mutual distortion negligible "
        "from k = 2. The asymmetry is (τ₊ − τ₋)/(τ₊ + τ₋), at 0.4 widths either side of a band's centre."
    )
    return Table(columns, rows, caption)


def position(ranked: RankedDesigns) -> Iterator[Table]:
    fields = ("east_rms_m", "north_rms_m", "up_rms_m", "horizontal_95_m", "vertical_95_m")
    titles = ("East", "North", "Up", "Horizontal", "Vertical")
    columns = [
        *text_columns("Solution"),
        Column("Epochs"),
        *(Column(title, detail="95 %, m" if n > 2 else "rms, m") for n, title in enumerate(titles)),
    ]

    def cells(row: Any) -> list[Cell]:
        return [
            Cell(row.label),
            plain(row.epochs),
            *(number(getattr(row, field), "m") for field in fields),
        ]

    caption = (
        "At 25 °C. gps+glonass solves for a clock in each system; "
        "with one clock, the bias between the systems moves the position too."
    )
    yield _by_design(ranked, "position", columns, cells, caption)
    yield _by_design(
        ranked, "differential_position", columns, cells, "The same in a differential fix against the reference."
    )


def tolerance(ranked: RankedDesigns) -> Iterator[Table]:
    studied = [design for design in ranked if design.production.monte_carlo or design.tables.temperatures]
    remedies = REMEDIES[:-1]
    fdma = ranked.analysis.scenario.fdma_names
    rows = [
        [
            ranked.name(design),
            Cell(design.production.remedy or NO_FIGURE),
            *(number(row.residual_spread_95_m, "m") for row in design.production.remedies),
        ]
        for design in studied
        if design.production.remedies
    ]
    yield Table(
        [*text_columns("Design", "Remedy"), *(Column(remedy, detail="m") for remedy in remedies)],
        rows,
        "The spread left after each calibration, in 95 % of units at the worst temperature: none, one slope a signal, "
        "one table for all units, or a table for each. All are taken at 25 °C.",
    )

    rows = []
    for design in studied:
        if carlo := design.production.sample:
            low, high = (100 * share for share in carlo.yield_over_temperature_interval_95)
            # A signal that is lost has no figure, and is worse than any that has one.
            widest = max(
                (row for row in carlo.signals if row.signal in fdma),
                key=lambda row: (row.bias_spread_95_m is None, row.bias_spread_95_m or 0.0),
                default=None,
            )
            spreads_m = (widest.bias_spread_median_m, widest.bias_spread_95_m) if widest else (None, None)
            figures = [
                plain(carlo.trials, ","),
                *(headline(percent(share), "%") for share in (carlo.yield_, carlo.yield_over_temperature)),
                Cell(f"{low:.1f}–{high:.1f}", low),
            ]
            rows.append([ranked.name(design), *figures, *(number(spread_m, "m") for spread_m in spreads_m if fdma)])
    titles = (
        "Units",
        "Yield at 25 °C, %",
        "Over temperature, %",
        "95 % interval",
        "Median spread, m",
        "95 % spread, m",
    )
    yield Table(
        [*text_columns("Design"), *map(Column, titles if fdma else titles[:-2])],
        rows,
        "The share of units that meet every limit with no calibration."
        + (" The spreads are of the worst signal, at 25 °C." if fdma else ""),
    )

    yield _by_design(
        ranked,
        "sensitivities",
        [*text_columns("Cause"), Column("Moves the channels by, m")],
        lambda row: [Cell(row.source), number(row.bias_change_m, "m")],
        (
            "What matters most comes first: how far each cause alone moves the "
            "channels against one another, at ±2σ or over the temperatures."
        ),
    )
    yield _by_design(
        ranked,
        "temperatures",
        [
            *text_columns("Signal"),
            *map(Column, ("Temperature, °C", "Mean bias, m", "Mean delay, ns", *["Bias spread, m"] * bool(fdma))),
        ],
        lambda row: [
            _signal(row),
            plain(row.temperature_c),
            number(row.mean_code_bias_m, "m"),
            number(row.mean_delay_ns, "ns"),
            *[number(row.bias_spread_m, "m")] * bool(fdma),
        ],
        "The nominal part at each temperature. The mean delay is what a timing receiver must calibrate.",
    )


def lots(ranked: RankedDesigns) -> Iterator[Table]:
    columns = [
        *text_columns("File", "Limits"),
        Column("Bias spread, m"),
        Column("After the lot's table, m"),
        *text_columns("An outlier by"),
    ]
    for design in ranked:
        units = sorted(
            design.production.units, key=lambda row: (not row.outlier, row.meets_limits, -(row.bias_spread_m or 0))
        )
        rows = [
            [
                Cell(row.file),
                limits_verdict(row.meets_limits, design.worst_case),
                number(row.bias_spread_m, "m"),
                number(row.residual_spread_m, "m"),
                Cell(row.outlier or ""),
            ]
            for row in units[:_MOST_UNITS]
        ]
        more = f" results.json holds the other {len(units) - _MOST_UNITS}." if units[_MOST_UNITS:] else ""
        yield Table(
            columns, rows, f"Outliers and the worst first. Spreads are at 25 °C.{more}", fold=ranked.name(design)
        )


def channels(ranked: RankedDesigns) -> Iterator[Table]:
    figures = {
        "gain_db": ("Gain", "dB"),
        "phase_deg": ("Phase", "°"),
        "group_delay_ns": ("Group delay", "ns"),
        "code_bias_m": ("Code bias", "m"),
        "inter_channel_bias_m": ("Less mean", "m"),
        "carrier_bias_mm": ("Carrier bias", "mm"),
        "correlation_loss_db": ("Corr. loss", "dB"),
    }
    columns = [
        *text_columns("Signal"),
        Column("Channel"),
        Column("Carrier", detail="MHz"),
        *(Column(title, detail=unit) for title, unit in figures.values()),
    ]
    designs = list(ranked)
    for design in designs[:_MOST_CHANNEL_TABLES]:
        rows = [
            [
                _signal(row),
                plain(row.channel),
                plain(row.frequency_hz / 1e6, ".4f"),
                *(number(getattr(row, field), unit) for field, (_, unit) in figures.items()),
            ]
            for row in design.tables.channels
        ]
        is_last_of_more = len(designs) > _MOST_CHANNEL_TABLES == design.rank
        yield Table(
            columns,
            rows,
            "channels.csv holds the other designs too." if is_last_of_more else "",
            fold=ranked.name(design),
        )
