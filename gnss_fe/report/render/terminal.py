"""A summary as text that fits one screen."""

import io
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from gnss_fe.errors import printable
from gnss_fe.report.document import Listing, Paragraph, Summary, Table

_SCREEN_LINES = 20  # of 24: the rest name the files, and hold the prompt
_PIPED_WIDTH = 100
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(?:[cm]?m|dBm?|[kMG]?Hz|ns|°C|[pn][FH])\b|%)")
_TIE = "\ue000"  # stands for a space at which no line may break; rich breaks at a no-break space too
_COLORS = {"good": "green", "bad": "red", "doubt": "yellow"}


class _Screen:
    def __init__(self, width: int | None, color: bool) -> None:
        """Without a width, the text is for a pipe: sentences wrap, but a table's row stays on one line."""
        self._width = width
        self._console = Console(file=io.StringIO(), force_terminal=color, color_system="standard" if color else None)
        self.lines: list[str] = []

    def _render(self, block: Paragraph | Table | Text) -> list[str]:
        if isinstance(block, Paragraph):
            lead: list[str | tuple[str, str]] = [(printable(block.lead), "bold"), ": "] if block.lead else []
            block = Text.assemble(*lead, (_BEFORE_A_UNIT.sub(_TIE, printable(block.text)), _COLORS.get(block.tone, "")))
        self._console.size = (self._width or (10_000 if isinstance(block, Table) else _PIPED_WIDTH), _SCREEN_LINES)
        with self._console.capture() as capture:
            self._console.print(_rich_table(block) if isinstance(block, Table) else block)
        return [line.rstrip().replace(_TIE, " ") for line in capture.get().splitlines()]

    def add(self, *blocks: Paragraph | Table | Text) -> None:
        for block in blocks:
            self.lines += self._render(block)

    def fill(self, blocks: Iterable[Paragraph | Text]) -> None:
        """As many of the blocks as the screen still holds."""
        for block in blocks:
            lines = self._render(block)
            if len(self.lines) + len(lines) <= _SCREEN_LINES:
                self.lines += lines

    def text(self) -> str:
        return "\n".join(self.lines).rstrip() + "\n"


def _widths(table: Table) -> list[int]:
    """A header wraps between its words."""
    heads = [[*column.title.split(), column.detail] for column in table.columns]
    return [max(map(cell_len, [*head, *(row[n].text for row in table.rows)])) for n, head in enumerate(heads)]


def _narrowed(table: Table, width: int | None) -> Table:
    """Without the last columns, where they would break the rows; but never with fewer than five."""
    count = max(sum(total - 2 <= (width or total) for total in accumulate(each + 2 for each in _widths(table))), 5)
    return replace(table, columns=table.columns[:count], rows=[row[:count] for row in table.rows])


def _rich_table(table: Table) -> RichTable:
    drawn = RichTable(box=None, pad_edge=False, header_style="bold")
    for column, width in zip(table.columns, _widths(table), strict=True):
        title = Text(printable(f"{column.title} {column.detail}".strip()))
        drawn.add_column(title, justify="right" if column.numeric else "left", overflow="fold", max_width=width)
    for row in table.rows:
        drawn.add_row(*(Text(printable(cell.text), _COLORS.get(cell.tone, "")) for cell in row))
    return drawn


def _capped(table: Table, most_rows: int) -> list[Paragraph | Table]:
    if (hidden := len(table.rows) - most_rows) <= 1:
        return [table]
    return [replace(table, rows=table.rows[:most_rows]), Paragraph(f"... and {hidden} more, in the reports.")]


def render_text(summary: Summary, width: int | None, color: bool) -> str:
    screen = _Screen(width, color)
    for block in summary.blocks:
        if isinstance(block, Table):
            room = len(block.rows) if summary.is_whole else max(_SCREEN_LINES - len(screen.lines) - 6, 5)
            screen.add(Text(), *_capped(_narrowed(block, width), room))
        elif isinstance(block, Listing):  # never wrapped, so that it can be pasted
            screen.lines += ["", f"{block.name}:", printable(block.text)]
        else:
            screen.add(block)
    screen.add(Text())
    screen.fill(summary.details)
    return screen.text()
