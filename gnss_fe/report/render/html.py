"""A document as one self-contained page, and a summary as a notebook's output."""

import re
from collections.abc import Sequence
from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gnss_fe.report.document import Document, Summary


def render_html(document: Document) -> str:
    numbers = count(1)

    def inline(svg: str) -> Markup:
        """Our own SVG, whose text is already escaped. All figures share the page's ids, so each gets a prefix."""
        prefix = f"f{next(numbers)}-"
        renamed = re.sub(r"<[^>]+>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", tag[0]), svg)
        return Markup(renamed.replace(' xmlns="http://www.w3.org/2000/svg"', "", 1))

    environment = _environment()
    environment.filters["inline"] = inline
    return environment.get_template("report.html").render(document=document)


def render_notebook(summary: Summary, warnings: Sequence[str]) -> str:
    return _environment().get_template("notebook.html").render(summary=summary, warnings=warnings)


def _environment() -> Environment:
    loader = PackageLoader("gnss_fe.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
