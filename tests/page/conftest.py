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
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium on PATH")
    expect.set_options(timeout=180_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path).new_context()


@pytest.fixture
def new_tab(browser, address):
    """Nothing may be fetched from elsewhere, and no script may fail."""
    faults = []

    def new_tab():
        page = browser.new_page()
        page.on("pageerror", faults.append)
        page.on("request", lambda x: x.url.startswith((address, "data:")) or faults.append(x.url))
        page.goto(address)
        return page

    yield new_tab
    for page in browser.pages:
        page.close()
    assert not faults
