import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
OFFLINE_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--no-proxy-server"]


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


# Not for the session: while Playwright runs, it occupies the event loop that other modules' tests need.
@pytest.fixture(scope="module")
def chromium():
    if (path := find_chromium()) is None:
        reason = "needs Chromium on PATH: install it, or run `make chromium` as root"
        if os.environ.get("CI") == "true":
            pytest.fail(reason, pytrace=False)
        pytest.skip(reason)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    context = chromium.new_context(viewport={"width": 800, "height": 560})
    context.set_default_timeout(90_000)
    yield context.new_page()
    context.close()
