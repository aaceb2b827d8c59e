"""One server and one browser for all of these tests, which therefore go to one worker."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.served import PATIENCE_SECONDS, Served


@pytest.fixture(scope="session")
def _shared(tmp_path_factory):
    served = Served(tmp_path_factory.mktemp("served"), "--no-browser")
    yield served
    served.stop()
    assert served.log.read_text() == ""  # No fault, and no token.


@pytest.fixture
def server(_shared):
    assert _shared.call("DELETE", "files")[0] == 204
    return _shared


# Playwright allows one at a time in a process, and the report's tests have their own.
@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@contextmanager
def _opened(browser, server):
    """It may raise no error, and ask for nothing but what is under the printed address."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    page.on("pageerror", faults.append)
    page.on(
        "console",
        lambda message: (
            message.type == "error" and "Failed to load" not in message.text and faults.append(message.text)
        ),
    )
    page.on("request", lambda request: request.url.startswith(server.address) or faults.append(request.url))
    page.on(
        "request",
        lambda request: server.token in request.headers.get("referer", "") and faults.append(request),
    )
    page.goto(server.address)
    expect(page.get_by_role("heading", name="Your data", exact=True)).to_be_visible()
    yield page
    page.close()
    assert not faults


@pytest.fixture
def page(browser, server):
    with _opened(browser, server) as page:
        yield page


@pytest.fixture(scope="module")
def lasting_page(browser, _shared):
    """One for a whole file of short tests, which saves a second on each."""
    with _opened(browser, _shared) as page:
        yield page
