import pytest
from playwright.sync_api import expect

import stargs
from benchmarks.report import chromium, open_report
from stargs.report import render_report
from tests.results.cases import cleared
from tests.support import system_program

expect.set_options(timeout=30_000)


# Playwright keeps an event loop running, which must end before other packages' tests start theirs.
@pytest.fixture(scope="module")
def tab():
    """One tab for all the tests of a module, since a new one costs more than most tests do."""
    with chromium(system_program("chromium")) as browser:
        yield browser.new_page(timezone_id="Asia/Kolkata", has_touch=True)


@pytest.fixture
def show(tab, tmp_path):
    """Opens a market's report. The test fails on any script error or any request but the page."""
    path, complaints = tmp_path / "report.html", []
    listeners = {
        "pageerror": lambda error: complaints.append(str(error)),
        "console": lambda message: complaints.append(message.text),
        "request": lambda ask: ask.url == path.as_uri() or complaints.append(ask.url),
    }

    def opened(values, *, customer=None, width=1280, events=None, **rules):
        market, result = cleared(values, **rules)
        if events:
            (tmp_path / "events.csv").write_text(events)
            result = stargs.amend(market, result, tmp_path / "events.csv")
        path.write_text(render_report(market, result, customer=customer), "utf-8")
        tab.set_viewport_size({"width": width, "height": 720})
        open_report(tab, path)
        return tab

    opened.complaints = complaints
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield opened
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert complaints == []
