"""Opens pages in headless Chromium, for the scripts that take pictures of maps or time them."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

PATIENCE_MS = 300_000  # A desk's first change may have to compile.


@contextmanager
def new_page(width, height, **options):
    with sync_playwright() as playwright:
        found = os.environ.get("CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=found)
        yield browser.new_page(viewport={"width": width, "height": height}, **options)


def wait_for_drawing(page):
    page.evaluate("new Promise(f => requestAnimationFrame(() => requestAnimationFrame(f)))")


@contextmanager
def opened(html, width, height):
    with new_page(width, height, offline=True) as page:
        page.set_content(html)
        wait_for_drawing(page)
        yield page


@contextmanager
def desk_of(plan):
    """Start `netroute desk` on a copy of the plan, and yield its page."""
    with tempfile.TemporaryDirectory() as folder, new_page(1366, 768) as page:
        plan.save(folder)
        file = Path(folder) / "plan.json"
        command = [sys.executable, "-m", "netroute", "desk", file, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as desk:
            try:
                page.set_default_timeout(PATIENCE_MS)
                page.goto(desk.stdout.readline().strip())
                page.locator("summary").first.wait_for()
                yield page
            finally:
                desk.terminate()


def move_at_desk(page, stop, vehicle):
    """Move a stop as dropping it does, and wait until the map is drawn anew."""
    send = "async ([id, vehicle]) => (await (await desk).move([id], vehicle)).error"
    if error := page.evaluate(send, [stop, vehicle]):
        raise RuntimeError(error)
    wait_for_drawing(page)
