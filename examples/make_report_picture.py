"""Photograph the manual's page into docs/images/report.png. Run it in the project's folder.

It needs playwright, and chromium on PATH.
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from hierconf.cli.app import run

COMMAND = "predict examples/clinic_weekly.csv --y level --group id --time date --check-latest"
ROWS_SHOWN, WIDTH = 5, 1088

with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
    report = Path(folder) / "report.html"
    assert run([*COMMAND.split(), "--out", str(report)]) == 0
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
    page = browser.new_page(viewport={"width": WIDTH, "height": 2000})
    page.goto(report.as_uri())
    bottom = page.locator("tbody tr").nth(ROWS_SHOWN).bounding_box()["y"]
    top_part = {"x": 0, "y": 0, "width": WIDTH, "height": bottom}
    page.screenshot(path="docs/images/report.png", clip=top_part)
