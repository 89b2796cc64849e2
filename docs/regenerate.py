"""Writes all that is generated: the reference, the printed outputs, the pictures, the schema and the example report.

It needs the test dependencies and Chromium, and takes a few minutes.
"""

import shutil

from playwright.sync_api import sync_playwright

import gnss_fe
from generate.examples import DOCS, ROOT, as_in_a_clone, pages_with_examples, refreshed
from generate.pictures import MAIN_EXAMPLE, pictures
from generate.reference import PAGES
from gnss_fe.formatting import format_json

(DOCS / "scenario.schema.json").write_text(format_json(gnss_fe.scenario_schema()), "utf-8")
gnss_fe.analyze(gnss_fe.load_scenario(ROOT / MAIN_EXAMPLE)).write(ROOT / "reports" / "example", formats=["html"])

for name, page in PAGES.items():
    (DOCS / f"{name}.md").write_text(page(), "utf-8")

for path in pages_with_examples():
    with as_in_a_clone():
        path.write_text(refreshed(path.read_text("utf-8")), "utf-8")

with sync_playwright() as playwright, as_in_a_clone():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
    for name, content in pictures(browser):
        (DOCS / "pictures" / name).write_bytes(content)
