"""An .xlsx workbook as tab-separated text, so that it is read like any other table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from gnss_fe import bounds
from gnss_fe.errors import error_at
from gnss_fe.formats.parsing import check_count, check_size, refusing

WORKBOOK_MEMBER = "xl/workbook.xml"
SHEET_MARK = "# sheet: "

# A script that writes a formula cannot work it out. It stores nothing, or a zero and a request to recalculate.
_NO_VALUE = re.compile(rb"</f></c>")
_PLACEHOLDER = re.compile(rb"</f><v(?: ?/>|>0?</v>)")
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def workbook_text(path: Path, members: dict[str, bytes], most_bytes: int) -> str:
    """Each sheet that holds anything, under a line with its name. Numbers keep all their digits, however shown."""
    _check_formulas(path, members)
    # openpyxl gets only the bytes that were counted.
    counted = io.BytesIO()
    with zipfile.ZipFile(counted, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    damaged = "is a damaged or unusual workbook. Save it again, as .xlsx or CSV."
    # openpyxl has no error of its own for damaged XML, and it warns about styles and drawings.
    with refusing(path, None, damaged, Exception), warnings.catch_warnings(action="ignore"):
        return "".join(_sheets(path, counted, most_bytes))


def _check_formulas(path: Path, members: dict[str, bytes]) -> None:
    stale = _RECALCULATE.search(members[WORKBOOK_MEMBER])
    for name, member in members.items():
        if name.startswith("xl/worksheets/") and (_NO_VALUE.search(member) or (stale and _PLACEHOLDER.search(member))):
            message = "holds formulas that were never worked out. Open it in a spreadsheet, recalculate, and save it."
            raise error_at(path, None, message)


def _sheets(path: Path, file: io.BytesIO, most_bytes: int) -> Iterator[str]:
    import openpyxl

    size = rows = 0
    with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state too few rows, and the rest would be lost
            lines = []
            for row in sheet.iter_rows(values_only=True):
                line = "\t".join(map(_cell, row))
                size, rows = size + len(line) + 1, rows + 1
                check_size(path, size, most_bytes)
                check_count(path, None, rows, bounds.DATA_FILE_LINES, "rows", "Use a shorter workbook.")
                lines.append(line.rstrip("\t"))
            if table := "\n".join(lines).rstrip("\n"):
                yield f"{SHEET_MARK}{_cell(sheet.title)}\n{table}\n"


def _cell(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
