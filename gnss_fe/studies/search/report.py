"""What a search adds to the ordinary report."""

from gnss_fe.report.document import Cell, Column, Table, limits_verdict, number, text_columns
from gnss_fe.studies.search.optimizer import Attempt


def attempts_table(attempts: list[Attempt]) -> Table:
    rows = [
        [
            Cell(attempt.name),
            limits_verdict(attempt.meets_limits),
            number(attempt.worst_bias_spread_m, "m"),
            Cell(", ".join(dict.fromkeys(check.metric.title for check in attempt.missed))),
        ]
        for attempt in attempts
    ]
    return Table(
        [*text_columns("Family and order", "Limits"), Column("Bias spread, m"), *text_columns("Misses")],
        rows,
        "The best filter found in each family and order.",
    )
