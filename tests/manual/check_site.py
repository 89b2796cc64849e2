"""Checks the built site: `python tests/manual/check_site.py build/site`.

Every link and picture within it must lead somewhere, and every public Python name must have its anchor.
"""

import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import gnss_fe


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.anchors, self.links = {""}, []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, _, attributes):
        found = dict(attributes)
        self.anchors.add(found.get("id"))
        self.links += [urlsplit(found[key]) for key in ("href", "src") if key in found]


site = Path(sys.argv[1]).resolve()
pages = {path: Page(path) for path in site.rglob("*.html")}
faults = [name for name in gnss_fe.__all__ if f"gnss_fe.{name}" not in pages[site / "reference/python.html"].anchors]
for path, page in pages.items():
    for link in (link for link in page.links if not link.scheme):
        target = (path.parent / unquote(link.path)).resolve() if link.path else path
        if not target.is_file() or (target in pages and unquote(link.fragment) not in pages[target].anchors):
            faults.append(f"{path.relative_to(site)}: {link.geturl()}")
sys.exit("\n".join(["These are missing from the site:", *faults]) if faults else 0)
