"""What a report is made of. Every string here is plain text, which each renderer escapes in its own way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

from gnss_fe.formatting import PLACES, digits, mark

NO_FIGURE = "–"


@dataclass(frozen=True)
class Cell:
    text: str
    sort: float | None = None
    detail: str = ""  # a smaller second line
    tone: str = ""  # "good", "bad" or "doubt"; the text always says the same, for grey printing
    style: int | None = None  # a design's line, shown before its name


def number(value: float | None, unit: str, sign: str = "") -> Cell:
    """With the same decimals all down a column."""
    return plain(value, f"{sign}z.{PLACES[unit]}f")


def headline(value: float | None, unit: str) -> Cell:
    """With the digits that the verdict's sentences have."""
    return Cell(NO_FIGURE) if value is None else Cell(mark(value) + digits(value, unit), value)


def plain(value: float | None, spec: str = "g") -> Cell:
    return Cell(NO_FIGURE) if value is None else Cell(mark(value) + format(value, spec), value)


@dataclass(frozen=True)
class Column:
    title: str
    numeric: bool = True
    detail: str = ""


def limits_verdict(is_met: bool, is_unproven: bool = False) -> Cell:
    return (
        Cell("met", tone="good")
        if is_met
        else Cell("not sure", tone="doubt")
        if is_unproven
        else Cell("missed", tone="bad")
    )


def text_columns(*titles: str) -> list[Column]:
    return [Column(title, numeric=False) for title in titles]


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    fold: Cell | None = None  # a heading, under which the page keeps the table folded
    kind: str = "table"


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: str = ""  # with one, the paragraph stands out as an answer
    lead: str = ""  # in a summary, the name of the design that it is about
    kind: str = "paragraph"


@dataclass(frozen=True)
class Items:
    items: Sequence[Cell]
    heading: Cell | None = None
    kind: str = "items"


def items(texts: Sequence[str]) -> Items:
    return Items([Cell(text) for text in texts])


@dataclass(frozen=True)
class Panel:
    svg: str
    wide: bool  # a row to itself; narrow panels go in pairs


@dataclass(frozen=True)
class Figure:
    panels: Sequence[Panel]
    key: Sequence[Cell]
    caption: str
    kind: str = "figure"


@dataclass(frozen=True)
class Listing:
    name: str
    text: str
    kind: str = "listing"


class Drawing(Protocol):
    """A figure that is still to be turned into pictures."""

    def as_svg(self) -> Figure: ...


Block: TypeAlias = Table | Paragraph | Items | Figure | Drawing | Listing
Part: TypeAlias = tuple[str, Sequence[Block]]  # a section's title and blocks, some of which may be empty


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]
    styles: int = 0  # how many styles of line it uses
    swatches: Sequence[str] = field(default_factory=list)  # an SVG sample of each style's line


@dataclass(frozen=True)
class Summary:
    """What a terminal or a notebook shows."""

    blocks: Sequence[Paragraph | Table]
    details: Sequence[Paragraph] = ()  # what matters most first, as a screen may not hold them all
    is_whole: bool = False  # whether a long table must not be cut short


def sections(*parts: Part) -> list[Section]:
    """The sections that have something in them, without their empty tables, lists and figures."""

    def has_content(block: Block) -> bool:
        return bool(next(getattr(block, name) for name in ("rows", "items", "panels", "text") if hasattr(block, name)))

    kept = [Section(title, [block for block in blocks if has_content(block)]) for title, blocks in parts]
    return [section for section in kept if section.blocks]
