import os
import shutil

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (program := next(found, None)) is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("No Chromium on PATH: install it to test the report in a browser.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def show(browser):
    """Open a result's report offline. Any request, dialog or script error fails the test."""
    context, faults = browser.new_context(offline=True), []

    def open_report(result, width=1200):
        page, address = context.new_page(), (result.path / "report.html").resolve().as_uri()
        page.set_viewport_size({"width": width, "height": 1400})
        own = (address, "data:")
        page.on("request", lambda r: r.url.startswith(own) or faults.append(f"request {r.url}"))
        page.on("pageerror", lambda error: faults.append(f"error {error}"))
        page.on("console", lambda m: m.type != "error" or faults.append(f"console {m.text}"))
        page.on("dialog", lambda dialog: (faults.append("dialog"), dialog.dismiss()))
        page.goto(address)
        page.locator("body[data-state=ready]").wait_for()
        return page

    yield open_report
    context.close()
    assert faults == []
