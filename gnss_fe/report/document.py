"""What a report is made of. Every string here is plain text, which each renderer escapes in its own way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, runtime_checkable

from gnss_fe.formatting import PLACES, digits, mark

NO_FIGURE = "–"

_UNIT_OF_SUFFIX = {"m": "m", "mm": "mm", "ns": "ns", "db": "dB", "deg": "°"}


@dataclass(frozen=True)
class Cell:
    text: str
    sort: float | None = None
    detail: str = ""  # a smaller second line
    tone: str = ""  # "good", "bad" or "doubt"; the text always says the same, for grey printing
    style: int | None = None  # a design's line, shown before its name


def plain(value: float | None, spec: str = "g") -> Cell:
    return Cell(NO_FIGURE) if value is None else Cell(mark(value) + format(value, spec), value)


def number(value: float | None, unit: str, sign: str = "") -> Cell:
    """With the same decimals all down a column."""
    return plain(value, f"{sign}z.{PLACES[unit]}f")


def headline(value: float | None, unit: str) -> Cell:
    """With the digits that the verdict's sentences have."""
    return Cell(NO_FIGURE) if value is None else Cell(mark(value) + digits(value, unit), value)


def limits_verdict(is_met: bool, is_unproven: bool = False) -> Cell:
    if is_met:
        return Cell("met", tone="good")
    return Cell("not sure", tone="doubt") if is_unproven else Cell("missed", tone="bad")


# By column: its title, or its title and a smaller second line. A column of None alone is left out.
Row: TypeAlias = Mapping[str | tuple[str, str], Cell | str | None]


def figures(source: object, **titles: str) -> Row:
    """Some fields of a result, each in the unit that its name ends in."""
    units = {name: _UNIT_OF_SUFFIX[name.rpartition("_")[2]] for name in titles}
    return {(titles[name], unit): number(getattr(source, name), unit) for name, unit in units.items()}


@dataclass(frozen=True)
class Column:
    title: str
    detail: str
    numeric: bool


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    fold: Cell | None = None  # a heading, under which the page keeps the table folded
    kind: str = "table"


def table(rows: Iterable[Row], caption: str = "", fold: Cell | None = None) -> Table:
    rows, columns, cells = list(rows), [], []
    for head in dict.fromkeys(head for row in rows for head in row):
        if any(row.get(head) is not None for row in rows):
            own = [each if isinstance(each := row.get(head), Cell) else Cell(each or "") for row in rows]
            is_numeric = all(cell.sort is not None or cell.text in ("", NO_FIGURE) for cell in own)
            columns.append(Column(*((head, "") if isinstance(head, str) else head), is_numeric))
            cells.append([cell if cell.text or not is_numeric else Cell(NO_FIGURE) for cell in own])
    return Table(columns, list(zip(*cells, strict=True)), caption, fold)


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: str = ""  # with one, the paragraph stands out as an answer
    lead: str = ""  # in a summary, the name of the design that it is about
    kind: str = "paragraph"


def stated(findings: Iterable[str]) -> list[Paragraph]:
    return [Paragraph(text, "plain") for text in findings]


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


@runtime_checkable
class Drawing(Protocol):
    """A figure that is still to be turned into pictures."""

    name: str

    def as_svg(self) -> Figure: ...

    def as_matplotlib(self) -> Any: ...


Block: TypeAlias = Table | Paragraph | Items | Figure | Drawing | Listing
Part: TypeAlias = tuple[str, Iterable[Block]]  # a section's title and blocks, some of which may be empty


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

    @property
    def drawings(self) -> dict[str, Drawing]:
        return {each.name: each for section in self.sections for each in section.blocks if isinstance(each, Drawing)}


@dataclass(frozen=True)
class Summary:
    """What a terminal or a notebook shows."""

    blocks: Sequence[Paragraph | Table | Listing]
    details: Sequence[Paragraph] = ()  # what matters most first, as a screen may not hold them all
    is_whole: bool = False  # whether a long table must not be cut short


def sections(*parts: Part) -> list[Section]:
    """The sections that have something in them, without their empty tables, lists and figures."""

    def has_content(block: Block) -> bool:
        return bool(next(getattr(block, name) for name in ("rows", "items", "panels", "text") if hasattr(block, name)))

    kept = [Section(title, [block for block in blocks if has_content(block)]) for title, blocks in parts]
    return [section for section in kept if section.blocks]
