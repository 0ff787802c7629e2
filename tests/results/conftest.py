import os
import shutil

import pytest


@pytest.fixture(scope="module")
def _chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None and not os.environ.get("SHIFTCUBE_NEEDS_BROWSER"):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def browser(_chromium):
    """A Chromium that the module's tests share. Each test's pages are closed after it."""
    yield _chromium
    for context in _chromium.contexts:
        context.close()
