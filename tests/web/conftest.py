import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.commands import PATIENCE

expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while it lives, Playwright holds the event loop that async tests need."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no Chromium on the PATH; on Debian, apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def complaints():
    """All that the browser's console says. Whatever is left in it fails the test."""
    heard = []
    yield heard
    assert heard == []


@pytest.fixture
def page(browser, complaints):
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(1000 * PATIENCE)
        page = context.new_page()
        page.on("console", lambda message: complaints.append(message.text[:500]))
        page.on("pageerror", lambda error: complaints.append(error.message))
        yield page
