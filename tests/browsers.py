"""A real browser, and the live page's server as users start it."""

import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright
from support import tool


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        executable = tool("chromium", "chromium-browser", "google-chrome")
        yield playwright.chromium.launch(executable_path=executable, args=["--disable-background-networking"])


@contextmanager
def exploring(*arguments, python=sys.executable):
    """The command's process, and the first line that it prints."""
    command = [python, "-m", "gnss_fe", "explore", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()
