"""The pages, in Chromium and as plain requests."""

import csv
import re

import pytest
from playwright.sync_api import expect

from benchmarks.report import chromium
from tests.rounds.browsing import Visit
from tests.rounds.house import TOKEN, market_for, soon
from tests.support import ROOT, system_program

pytestmark = pytest.mark.long

HOSTILE = "<img src=x onerror=alert(1)>\"'&{{7*7}}"

expect.set_options(timeout=60_000)


# Playwright keeps an event loop running, which must end before other tests start theirs.
@pytest.fixture(scope="module")
def shared_tab():
    with chromium(system_program("chromium")) as browser:
        yield browser.new_page(timezone_id="Asia/Kolkata")


@pytest.fixture
def tab(shared_tab, house):
    """The test fails on a script's error, a blocked style or script, or a request elsewhere."""
    complaints = []

    def note_console(message):
        if message.type == "error" and "status of 4" not in message.text:
            complaints.append(message.text)

    listeners = {
        "pageerror": lambda error: complaints.append(str(error)),
        "console": note_console,
        "request": lambda ask: (
            ask.url.startswith((house.url, "data:")) or complaints.append(ask.url)
        ),
        "dialog": lambda box: box.accept() if box.type == "confirm" else complaints.append("alert"),
    }
    for event, listener in listeners.items():
        shared_tab.on(event, listener)
    yield shared_tab
    shared_tab.goto("about:blank")
    shared_tab.context.clear_cookies()
    for event, listener in listeners.items():
        shared_tab.remove_listener(event, listener)
    assert complaints == []


def press(tab, label):
    """Every page that this leaves must have fitted the screen."""
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth"), tab.url
    with tab.expect_navigation():
        tab.locator("button, a").get_by_text(label, exact=True).first.click()


def fill(tab, **values):
    for name, value in values.items():
        field = tab.locator(f"[name={name}]").first
        if isinstance(value, bytes):
            field.set_input_files({"name": f"{name}.csv", "mimeType": "text/csv", "buffer": value})
        else:
            field.fill(value)


def downloaded(tab, label):
    with tab.expect_download() as download:
        tab.get_by_role("link", name=label).click()
    return download.value.path().read_text()


@pytest.mark.parametrize(("width", "on_antennas"), [(1280, True), (360, False)])
def test_a_bidder_goes_from_signing_in_to_its_bill(tab, house, width, on_antennas):
    bidder, rival = house.bidder("<b>firm", "<i>bird"), house.bidder()
    round_ = house.open(bidder, rival, on_antennas=on_antennas)
    rival.offer(round_, "theirs", "31.004", 6)
    tab.set_viewport_size({"width": width, "height": 720})
    tab.goto(f"{house.url}/rounds/{round_.id}")
    fill(tab, token=f" {bidder.token} ")
    press(tab, "Sign in")
    expect(tab.locator(".who")).to_have_text(bidder.id)
    expect(tab.locator("[data-seconds-left]")).to_have_text(re.compile(r"5\d min \d+ s|1 h 0 min"))
    expect(tab.locator(".timeline .id")).to_have_text([bidder.satellite])

    fill(tab, name=HOSTILE, size_gb="6", bid="9")
    press(tab, "Place bid")
    expect(tab.get_by_role("alert")).to_contain_text("bid: is below the reserve price of 10")
    fill(tab, bid="90")
    press(tab, "Place bid")
    fill(tab, file=bidder.sheet(round_, fine={}, huge={"size_gb": 99}))
    press(tab, "Upload")
    expect(tab.locator(".faults li")).to_have_text(
        [re.compile("Row 3, size_gb:.*is too large", re.S)]
    )
    fill(tab, file=bidder.sheet(round_, low={"size_gb": 5}, mistake={}))
    press(tab, "Upload")
    with tab.expect_navigation():
        tab.get_by_role("button", name="Withdraw mistake").click()
    expect(tab.locator("#bids tbody th")).to_have_text([HOSTILE, "low"])
    receipts = downloaded(tab, "Save the receipt") + downloaded(tab, "Download receipts")

    house.settle(round_)
    expect(tab.locator("#due")).to_have_text("186.02")  # the page has followed by itself
    rows = tab.locator("#bids tbody tr")
    expect(rows.first).to_contain_text("Another bid set its price of 31.004 EUR per GB")
    expect(rows.first).to_contain_text(f"{round_.start:%Y-%m-%d} 00:")
    expect(rows.last).to_contain_text("It lost: it was outbid. Any bid above")
    line, total = csv.DictReader(downloaded(tab, "Bill (CSV)").splitlines())
    assert (line["task"], line["payment"], total["amount_due"]) == (HOSTILE, "186.024", "186.02")
    assert (len(receipts.split()), bidder.check(round_.id, receipts.split())) == (3, [])
    assert tab.evaluate("document.cookie") == ""
    press(tab, "STAR-GS")
    press(tab, "Sign out")
    expect(tab.get_by_role("heading")).to_have_text("Sign in")


def test_the_operator_goes_from_files_to_a_report(tab, house):
    tab.set_viewport_size({"width": 360, "height": 720})
    tab.goto(house.url)
    fill(tab, token=TOKEN)
    press(tab, "Sign in")
    fill(tab, id="Émile & Co?", satellites="PLOVER-1, PLOVER-2")
    press(tab, "Add bidder")
    token = tab.locator("#token").inner_text()
    press(tab, "Save")
    expect(tab.get_by_role("status")).to_have_text("Saved the satellites.")
    press(tab, "STAR-GS")
    press(tab, "Open a round")
    files = {"stations": "stations.csv", "orbits": "orbits.tle", "radios": "radios.csv"}
    fill(tab, **{name: (ROOT / "examples" / file).read_bytes() for name, file in files.items()})
    fill(
        tab, closes_at=f"{soon():%Y-%m-%dT%H:%M}", start="2026-04-27T00:00", hours="6", reserve="5"
    )
    press(tab, "Build and open")
    expect(tab.get_by_role("status")).to_contain_text("Opened the round.")
    terms = {"arrival": "2026-04-27", "deadline": "2026-04-28", "size_gb": 2, "bid": 7}
    path = f"/v1/rounds/{tab.locator('h1 .code').inner_text()}/bids/a"
    assert house.ask("PUT", path, token, json={"satellite": "PLOVER-2", **terms}).status_code == 201
    press(tab, "Close now")
    expect(tab.locator("#revenue")).to_have_text("10.00")
    expect(tab.locator("#clearings")).to_contain_text("1 of 1")
    expect(tab.get_by_role("link", name="Bills (CSV)")).to_be_visible()
    press(tab, "Report")
    tab.wait_for_selector("body[data-ready]")


def test_a_cookie_is_hidden_from_scripts_and_dies_with_its_token(house):
    bidder = house.bidder()
    visit = Visit(house, bidder.token)
    cookie = visit.answer.headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=lax"} <= set(cookie.split("; "))
    assert bidder.token not in cookie
    behind_tls = visit.post("/sign-in", {"token": bidder.token}, {"X-Forwarded-Proto": "https"})
    assert "Secure" in behind_tls.headers["Set-Cookie"]
    assert house.ask("GET", "/v1/rounds", None, visit.cookie).status_code == 401
    assert bidder.id in visit.get("/").text
    house.operator.replace_token(bidder.id)
    assert bidder.id not in visit.get("/").text
    operator = Visit(house, TOKEN)
    operator.post("/sign-out")
    assert operator.get("/new-round").status_code == 401


def test_a_form_from_another_site_does_nothing(house):
    bidder = house.bidder()
    round_, visit = house.open(bidder), Visit(house, bidder.token)
    path, fields = f"/rounds/{round_.id}/bid", {"name": "a", **bidder.terms(round_)}
    for changes, headers in [
        ({"form_key": ""}, {}),
        ({"form_key": Visit(house, bidder.token).form_key}, {}),
        ({}, {"Origin": "https://elsewhere.example"}),
        ({}, {"Origin": "null"}),
        ({}, {"Sec-Fetch-Site": "same-site"}),
    ]:
        assert visit.post(path, fields | changes, headers).status_code == 403
    signing_in = visit.post("/sign-in", {"token": bidder.token}, {"Sec-Fetch-Site": "cross-site"})
    assert (signing_in.status_code, bidder.names(round_)) == (403, [])
    led_on = visit.post("/sign-in", {"token": bidder.token, "next": "//elsewhere.example"})
    assert led_on.headers["Location"] == "/"
    assert visit.post(path, fields, {"Origin": house.url}).status_code == 200


def test_a_form_that_is_damaged_or_incomplete_gets_a_page_that_says_so(house):
    visit, closes_at = Visit(house, TOKEN), {"closes_at": soon().isoformat()}
    for content, cause in [
        ({"fields": closes_at}, "Give the stations"),
        ({"fields": {"closes_at": "soon"}}, "closes_at: must be an ISO 8601 instant"),
        ({"fields": closes_at, "files": {"market": ("m", b"{")}}, "not valid JSON"),
    ]:
        answer = visit.post("/new-round", **content)
        assert (answer.status_code, cause in answer.text) == (422, True)
    headers = visit.cookie | {"Content-Type": "multipart/form-data; boundary=b"}
    answer = house.http.post("/new-round", content=b"no parts", headers=headers)
    assert (answer.status_code, "That did not work" in answer.text) == (400, True)
    market = str(market_for(["s"], house.free_day())).replace("'", '"').encode()
    assert "Opened the round" in visit.post("/new-round", closes_at, files={"market": market}).text
