"""The manual as a site: `sphinx-build -W docs build/site`.

The pages are plain Markdown that reads well in the repository. What only a site needs is added here.
"""

import re
import sys
from pathlib import Path

from docutils import nodes

import gnss_fe

sys.path.insert(0, str(Path(__file__).parent))
from generate.reference import PAGES

project = "gnss-fe"
release = gnss_fe.__version__
extensions = ["myst_parser", "sphinx_copybutton"]
nitpicky = True
myst_heading_anchors = 3
smartquotes = False  # or --check would get a dash, and 'key' curly quotes
highlight_language = "none"

html_theme = "furo"
html_title = "gnss-fe"
html_show_copyright = html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _complete(app, name, source):
    """A reference page is made afresh from the code, and the front page's lists become the navigation."""
    if name in PAGES:
        source[0] = PAGES[name]()
    elif name == "index":
        for section in source[0].split("\n## ")[1:]:
            pages = "\n".join(re.findall(r"(?m)^- \[.*?]\(([^)#]+)\.md\)", section))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}\n```\n"


def _anchor_python_names(app, document):
    """A heading such as `gnss_fe.analyze` is that anchor too, and other Sphinx sites can link to it."""
    for section in document.findall(nodes.section):
        if re.fullmatch(r"gnss_fe(\.\w+)+", name := section[0].astext()):
            section["ids"].append(name)
            app.env.domains["py"].note_object(name, "data" if "__" in name else _kind(name), name)


def _kind(name):
    _, own, *member = name.split(".")
    return "attribute" if member else "class" if own[0].isupper() else "function"


def setup(app):
    app.connect("source-read", _complete)
    app.connect("doctree-read", _anchor_python_names)
