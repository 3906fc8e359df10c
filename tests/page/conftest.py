import os
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright


@pytest.fixture(scope="session")
def address():
    command = [sys.executable, "-m", "zoo", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    """Chromium; or with ZOO_BROWSER=firefox, the system's Firefox through WebDriver BiDi."""
    names = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox-esr", "firefox")}
    kind = os.environ.get("ZOO_BROWSER", "chromium")
    if not (path := next(filter(None, map(shutil.which, names[kind])), None)):
        pytest.skip(f"there is no {kind} on PATH")
    expect.set_options(timeout=180_000)
    with sync_playwright() as playwright:
        channel = "moz-firefox" if kind == "firefox" else None
        launched = getattr(playwright, kind).launch(channel=channel, executable_path=path)
        # Firefox's long-term release cannot emulate these.
        media = ("color_scheme", "reduced_motion", "forced_colors", "contrast")
        yield launched.new_context(**dict.fromkeys(media, "null"))


@pytest.fixture
def new_tab(browser, address):
    """Nothing may be fetched from elsewhere, and no script may fail."""
    faults = []

    def new_tab():
        page = browser.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request",
            lambda x: x.url.startswith((address, "data:", "blob:")) or faults.append(x.url),
        )
        page.goto(address)
        return page

    yield new_tab
    for page in browser.pages:
        page.close()
    assert not faults
