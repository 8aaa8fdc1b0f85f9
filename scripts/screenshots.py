"""Opens a page in headless Chromium, offline, for the scripts that take pictures of maps."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright


@contextmanager
def opened(html, width, height):
    with sync_playwright() as playwright:
        found = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=found)
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
        page.set_content(html)
        page.evaluate("new Promise(f => requestAnimationFrame(() => requestAnimationFrame(f)))")
        yield page
