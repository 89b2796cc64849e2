"""The live page of an installed gnss-fe, in a real browser: `python installed.py ITS_PYTHON SCENARIO`."""

import sys
from pathlib import Path

from playwright.sync_api import expect

sys.path.insert(0, str(Path(__file__).parents[1]))
from browsers import chromium, exploring

python, scenario = sys.argv[1:]
with chromium() as browser, exploring(scenario, python=python) as (_, url):
    page = browser.new_page()
    page.goto(url)
    expect(page.get_by_role("status")).to_contain_text("Worst bias spread", timeout=60_000)
    expect(page.locator("canvas").first).to_be_visible()
