"""Pieces of a generated page."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def document(*parts: str) -> str:
    """Headings, paragraphs and tables, of which some may be empty."""
    notice = "<!-- Generated from the code by docs/regenerate.py. Change the code, not this file. -->"
    return "\n\n".join(part.strip() for part in [notice, *parts] if part) + "\n"
