"""A document as PDF, through Typst. The content goes in as JSON data, so no text is ever read as markup."""

import dataclasses
import json
import logging
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import typst
from matplotlib.ft2font import FT2Font

from gnss_fe.report.document import Document

_log = logging.getLogger(__name__)


def render_pdf(document: Document) -> bytes:
    content = json.dumps(dataclasses.asdict(document), ensure_ascii=False).encode(errors="replace").decode()
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
    # With our own fonts alone, the file is the same on every machine. Others are sought only for letters they lack.
    covered = FT2Font(str(fonts / "DejaVuSans.ttf")).get_charmap().keys() >= set(map(ord, content))
    if not covered:
        _log.warning(
            "Some letters of the report are not in the PDF's font. They show only if this machine has a font with them."
        )
    template = files("gnss_fe.report").joinpath("templates", "report.typ").read_bytes()
    options: dict[str, Any] = {"font_paths": [str(fonts)], "ignore_system_fonts": covered}
    return typst.compile(template, format="pdf", sys_inputs={"document": content}, **options)
