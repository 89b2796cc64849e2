"""Writes the generated files: the JSON Schema, the example report, and the README's pictures."""

import shutil
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

import gnss_fe
from gnss_fe.explore.server import Server
from gnss_fe.explore.session import Session
from gnss_fe.formatting import format_json

DOCS = Path(__file__).resolve().parent

(DOCS / "scenario.schema.json").write_text(format_json(gnss_fe.scenario_schema()), encoding="utf-8")

result = gnss_fe.analyze(gnss_fe.load_scenario(DOCS.parent / "scenarios" / "glonass-gps-l1l2.yaml"))
(report,) = result.write(DOCS.parent / "reports" / "example", formats=["html"])

with sync_playwright() as playwright:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
    page = browser.new_page(viewport={"width": 1040, "height": 1020})
    page.goto(report.as_uri())
    page.screenshot(path=DOCS / "example-report.png")

    server = Server(Session(DOCS.parent / "scenarios" / "board.yaml"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    page = browser.new_page(viewport={"width": 1440, "height": 800})
    page.goto(server.url)
    page.get_by_role("textbox", name="cable.length").fill("1.02 m")
    page.keyboard.press("Enter")
    page.get_by_role("status").filter(has_text="% of units").wait_for()
    page.screenshot(path=DOCS / "explore.png")
