"""The pages, in Chromium and as plain requests."""

import csv
import re

import pytest
from playwright.sync_api import expect

from benchmarks.report import chromium
from tests.report.reading import accessibility_faults
from tests.rounds.browsing import Visit
from tests.rounds.house import ANTENNA, SLOT, TOKEN, failed_round, market_for, soon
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

    def answer(box):
        (shared_tab.questions if box.type == "confirm" else complaints).append(box.message)
        (box.accept if shared_tab.agrees else box.dismiss)()

    listeners = {
        "pageerror": lambda error: complaints.append(str(error)),
        "console": note_console,
        "request": lambda ask: (
            ask.url.startswith((house.url, "data:")) or complaints.append(ask.url)
        ),
        "dialog": answer,
    }
    shared_tab.questions, shared_tab.agrees = [], True
    for event, listener in listeners.items():
        shared_tab.on(event, listener)
    yield shared_tab
    shared_tab.goto("about:blank")
    shared_tab.context.clear_cookies()
    for event, listener in listeners.items():
        shared_tab.remove_listener(event, listener)
    assert complaints == []


def check_page(tab):
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth"), tab.url
    assert accessibility_faults(tab) == []


def sign_in(tab, house, token, path="/", width=1280):
    tab.context.clear_cookies()
    tab.context.add_cookies([{"url": house.url, **Visit(house, token).session}])
    tab.set_viewport_size({"width": width, "height": 720})
    tab.goto(house.url + path)


def press(tab, label):
    """Every page that this leaves must have fitted the screen, and been accessible."""
    check_page(tab)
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
    expect(tab.locator("[data-seconds-left]")).to_have_text(re.compile(r"5\d min( \d+ s)?|1 h"))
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
    tab.agrees = False
    tab.get_by_role("button", name="Withdraw low").click()
    tab.agrees = True
    with tab.expect_navigation():
        tab.get_by_role("button", name="Withdraw mistake").click()
    assert tab.questions == ['Withdraw the bid "low"?', 'Withdraw the bid "mistake"?']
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
    expect(tab.get_by_role("status")).to_have_text("Saved the satellites and stations.")
    press(tab, "STAR-GS")
    press(tab, "Open a round")
    files = {"stations": "stations.csv", "orbits": "orbits.tle", "radios": "radios.csv"}
    fill(tab, **{name: (ROOT / "examples" / file).read_bytes() for name, file in files.items()})
    fill(
        tab, closes_at=f"{soon():%Y-%m-%dT%H:%M}", start="2026-04-27T00:00", hours="6", reserve="5"
    )
    fill(tab, reserve_per_minute="0.1")
    press(tab, "Build and open")
    expect(tab.locator(".chips")).to_contain_text("Reserve 0.10 per minute")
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


@pytest.mark.parametrize("width", [1280, 360])
def test_a_bidder_picks_a_pass_wins_six_minutes_and_is_billed_by_the_minute(tab, house, width):
    bidder, rival = house.bidder(), house.bidder()
    stations = [{"id": name, "bandwidth_mbps": 100, **ANTENNA} for name in ("g", "Far North")]
    links = [
        {"satellite": bidder.satellite, "station": "g", "windows": [[0, 9]]},
        {"satellite": bidder.satellite, "station": "Far North", "windows": [[12, 17]]},
        {"satellite": rival.satellite, "station": "Far North", "windows": [[12, 17]]},
    ]
    shape = {"slots": 20, "stations": stations, "links": links, "reserve_per_minute": 8}
    round_ = house.open(on_antennas=True, **shape)
    rival.offer(round_, "theirs", "12.5", None, minutes=6)
    sign_in(tab, house, bidder.token, f"/rounds/{round_.id}", width)
    expect(tab.locator("#promise")).to_contain_text("That is not promised for several")
    tab.locator("#passes tr", has_text="Far North").get_by_text("Bid for this").click()
    expect(tab.locator(".picked")).to_contain_text("room for 6 GB or 8 min")
    fill(tab, minutes="6", bid="22")
    press(tab, "Place bid")
    expect(tab.locator("#most-cost")).to_have_text("132.00")
    expect(tab.locator("#bids tbody tr")).to_contain_text("only at Far North")
    check_page(tab)

    house.settle(round_)
    expect(tab.locator("#due")).to_have_text("75.00")
    expect(tab.locator("#minutes")).to_have_text("6")
    [contact] = bidder.result(round_.id).contacts
    assert (contact.station, contact.end - contact.start) == ("Far North", 5 * SLOT)
    line, total = csv.DictReader(downloaded(tab, "Bill (CSV)").splitlines())
    assert (line["minutes"], line["size_gb"], line["unit_price"]) == ("6", "", "12.5")
    assert (total["amount_due"], total["round"]) == ("75.00", round_.id)
    check_page(tab)


def test_the_operator_limits_an_account_to_stations_and_lifts_the_limit(house):
    bidder, visit = house.bidder(), Visit(house, TOKEN)
    round_ = house.open(bidder)
    for stations, limit in (("far\r\n near ", ["far", "near"]), ("", None)):
        fields = {"satellites": bidder.satellite, "stations": stations}
        assert visit.post(f"/bidders/{bidder.id}/satellites", fields).status_code == 200
        assert house.ask("GET", f"/v1/bidders/{bidder.id}").json()["stations"] == limit
        assert bool(bidder.passes(round_.id)) == (limit is None)


def form_of_a_round(house, satellites):
    start = house.free_day()
    times = f"{start:%F} 00:00,{start:%F} 00:30"
    passes = "".join(f"{satellite},Roof,{times}\n" for satellite in satellites)
    files = {
        "stations": ("stations.csv", b"id,bandwidth_mbps\nRoof,100\n"),
        "contacts": ("passes.csv", f"satellite,station,start,end\n{passes}".encode()),
    }
    return {"closes_at": soon().isoformat(), "start": f"{start:%F}", "hours": "1"}, files


def opened_by(house, answer):
    return house.operator.round(re.search(r'data-path="/rounds/(\w+)"', answer.text)[1])


def test_the_form_sells_dishes_unless_asked_for_a_pool_whose_plan_it_warns_of(house):
    visit, players = Visit(house, TOKEN), [house.bidder(), house.bidder()]
    fields, files = form_of_a_round(house, [player.satellite for player in players])
    caps = {"max_bids": "7", "max_lifetime_hours": "0.5"}
    answer = visit.post("/new-round", fields | caps, files=files)
    dishes = house.operator.cancel_round(opened_by(house, answer).id)
    assert (dishes.market_format, dishes.max_lifetime_seconds) == ("stargs.market/2", 1800)
    assert "A bidder may have 7 bids." in answer.text

    files["stations"] = ("stations.csv", b"id,bandwidth_mbps,antennas\nRoof,100,1\n")
    answer = visit.post("/new-round", fields | {"kind": "pooled"}, files=files)
    pooled = opened_by(house, answer)
    assert (pooled.market_format, "no dish can fly" in answer.text) == ("stargs.market/1", True)
    for player in players:
        player.offer(pooled, "a", size_gb=11)
    path = f"/rounds/{house.settle(pooled).id}"
    assert "could not fly 2 of the 2 contacts" in visit.get(path).text
    assert "could not fly 1 of the 1 contacts" in Visit(house, players[0].token).get(path).text


def test_the_form_advises_no_flag(house):
    fields, files = form_of_a_round(house, ["s"])
    for stations in (b"id,colour\nRoof,red\n", b"id,bandwidth_mbps,colour\nRoof,100,red\n"):
        files["stations"] = ("stations.csv", stations)
        text = Visit(house, TOKEN).post("/new-round", fields, files=files).text
        said = re.search(r'<section class="card wide message.*?</section>', text, re.S)[0]
        assert ("stations.csv" in said, "--" in said) == (True, False)


def test_the_operator_retries_a_failed_round(tab, house):
    bidder = house.bidder()
    failed, _ = failed_round(house, bidder, house.free_day())
    sign_in(tab, house, TOKEN, f"/rounds/{failed.id}", 360)
    fill(tab, time_limit="600")
    press(tab, "Retry")
    expect(tab.locator("#revenue")).to_have_text("210.00")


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
