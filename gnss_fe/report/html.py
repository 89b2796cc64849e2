"""A document as one self-contained page."""

import re
from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gnss_fe.report.document import Document


def render_html(document: Document) -> str:
    numbers = count(1)

    def inline(svg: str) -> Markup:
        """Our own SVG, whose text is already escaped. All figures share the page's ids, so each gets a prefix."""
        prefix = f"f{next(numbers)}-"
        renamed = re.sub(r"<[^>]+>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", tag[0]), svg)
        return Markup(renamed.replace(' xmlns="http://www.w3.org/2000/svg"', "", 1))

    environment = Environment(
        loader=PackageLoader("gnss_fe.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["inline"] = inline
    return environment.get_template("report.html").render(document=document)
