import pytest
from playwright.sync_api import expect

from benchmarks.report import chromium, open_report
from stargs.report import render_report
from tests.results.cases import cleared
from tests.support import system_program

expect.set_options(timeout=30_000)


# Playwright keeps an event loop running, which must end before other packages' tests start theirs.
@pytest.fixture(scope="module")
def browser():
    with chromium(system_program("chromium")) as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    """Opens a market's report. The test fails on any script error or any request but the page."""
    path, complaints = tmp_path / "report.html", []

    with browser.new_page(timezone_id="Asia/Kolkata") as page:
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda ask: ask.url == path.as_uri() or complaints.append(ask.url))

        def opened(values):
            path.write_text(render_report(*cleared(values)), "utf-8")
            open_report(page, path)
            return page

        opened.complaints = complaints
        yield opened
    assert complaints == []
