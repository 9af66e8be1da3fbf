"""The pages, in Chromium and as plain requests."""

import csv
import html
import json
import re

import pytest
from playwright.sync_api import expect

from benchmarks.report import chromium
from tests.report.reading import accessibility_faults
from tests.rounds.browsing import Visit
from tests.rounds.house import ANTENNA, RESERVE, SLOT, TOKEN, failed_round, market_for, soon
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
        field = tab.locator(f"input[name={name}]").first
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

    fields["kind"] = "pooled"
    with_dishes = files | {"stations": ("stations.csv", b"id,bandwidth_mbps,antennas\nRoof,100,1")}
    assert "take that column out" in visit.post("/new-round", fields, files=with_dishes).text
    answer = visit.post("/new-round", fields, files=files)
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


def test_a_bidder_sees_its_ladder_and_what_its_share_means(tab, house):
    by_customer = {"price_rule": "customer", "effort": 0}
    bidder, rival = house.bidder(), house.bidder()
    round_ = house.open(bidder, rival, on_antennas=True, choices=by_customer)
    for name, bid in (("high", 90), ("low", 50)):
        bidder.offer(round_, name, bid, 4)
    rival.offer(round_, "theirs", 30, 5)
    sign_in(tab, house, TOKEN, f"/rounds/{round_.id}")
    expect(tab.locator("#work")).to_have_text(re.compile(r"\d s"))
    check_page(tab)
    sign_in(tab, house, bidder.token, f"/rounds/{round_.id}")
    expect(tab.locator("#promise")).to_contain_text("measured, not proved")
    settlement = house.operator.settlement(house.settle(round_).clearing)
    share = (settlement.revenue - 8 * RESERVE) / 480  # of margins of 80 and 40, for 4 GB each
    expect(tab.locator("#share")).to_contain_text(f"the reserve plus {share:.1%}".rstrip(".0%"))
    [own] = (row.ladder for row in settlement.customers if row.customer == bidder.id)
    assert (0 < share < 1, tab.locator("#share path").count()) == (True, len(own))
    assert rival.id not in tab.content()
    check_page(tab)


def fill_outage(tab, round_, first_slot, end_slot):
    """The form takes whole minutes."""
    start, end = (f"{round_.start + n * SLOT:%Y-%m-%dT%H:%M}" for n in (first_slot, end_slot))
    fill(tab, station="g", start=start, end=end)


@pytest.mark.parametrize("width", [1280, 360])
def test_a_dish_breaks_one_task_is_rescued_and_one_dropped_and_credited(tab, house, width):
    bidder = house.bidder()
    round_ = house.open(bidder, on_antennas=True, slots=12)
    handover = (round_.start + 3 * SLOT).isoformat()
    bidder.offer(round_, "urgent", 50, 3, deadline=handover)
    bidder.offer(round_, "patient", 40, 2, arrival=handover)
    house.settle(round_)
    assert bidder.result(round_.id).contacts[-1].end == round_.start + 5 * SLOT

    sign_in(tab, house, TOKEN, f"/rounds/{round_.id}", width)
    press(tab, "Report an outage")
    fill_outage(tab, round_, 0, 6)
    press(tab, "See what it changes")
    for figure, text in {"#rescued": "1", "#dropped": "1", "#cost": "30.00 EUR"}.items():
        expect(tab.locator(figure)).to_have_text(text)
    assert bidder.round(round_.id).revision == 0
    press(tab, "Confirm")
    expect(tab.get_by_role("status")).to_have_text("Done.")
    press(tab, "Continue")
    with tab.expect_navigation():
        tab.locator("#outages tr", has_text=f"{round_.start:%F}").get_by_text("End now").click()
    expect(tab.get_by_role("status")).to_contain_text("Ended the outage")

    sign_in(tab, house, bidder.token, f"/rounds/{round_.id}", width)
    changes = tab.locator("#changes tbody tr")
    expect(changes.filter(has=tab.locator("[data-word=dropped]"))).to_contain_text("urgent")
    expect(changes.filter(has=tab.locator("[data-word=rescued]"))).to_contain_text("patient")
    expect(changes.first).to_contain_text("outage")
    expect(tab.locator("#due")).to_have_text("20.00")
    press(tab, "Invoice")
    expect(tab.locator("#sums tbody td")).to_have_text(["50.00", "30.00", "20.00 EUR"])
    lines = csv.DictReader(downloaded(tab, "Invoice (CSV)").splitlines())
    credits = {line["name"]: line["credit"] for line in lines if line["line"] == "task"}
    assert credits == {"urgent": "30", "patient": "0"}
    press(tab, "Plan")
    expect(tab.locator("#contacts [data-word=planned]")).to_have_count(1)
    check_page(tab)


def test_a_bidder_cancels_a_task_and_books_late_seeing_the_cost_first(tab, house):
    bidder, closes_at = house.bidder(), soon().isoformat()
    market = json.dumps(market_for([bidder.satellite], house.free_day(), on_antennas=True))
    terms = {"closes_at": closes_at, "refund_share": "0.25", "late_price_factor": "1.5"}
    answer = Visit(house, TOKEN).post("/new-round", terms, files={"market": market.encode()})
    round_ = opened_by(house, answer)
    bidder.offer(round_, HOSTILE, 50, 8)
    sign_in(tab, house, bidder.token, f"/rounds/{house.settle(round_).id}", 360)
    fill(tab, name="more", size_gb="6", bid="20")
    press(tab, "Look for room")
    expect(tab.get_by_role("alert")).to_contain_text("room")
    press(tab, "Cancel")
    expect(tab.locator("#changes tbody tr").first).to_contain_text(re.compile(r"20\.00\s+60\.00"))
    press(tab, "Confirm")
    press(tab, "Continue")
    tab.get_by_text("Book in this").click()
    fill(tab, size_gb="6", bid="20")
    press(tab, "Look for room")
    expect(tab.locator("#changes tbody tr").first).to_contain_text("90.00 EUR")
    press(tab, "Confirm")
    press(tab, "Continue")
    expect(tab.locator("#due")).to_have_text("150.00")
    check_page(tab)


def confirm(visit, action, asked):
    """Send what the page that asks to confirm holds."""
    assert "Nothing has changed yet" in asked.text, asked.text.partition("<main>")[2][:600]
    held = re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', asked.text)
    return visit.post(action, {name: html.unescape(value) for name, value in held})


def test_files_are_kept_until_they_are_confirmed_and_an_event_is_applied_once(house):
    bidder, visit = house.bidder(), Visit(house, TOKEN)
    fields, files = form_of_a_round(house, [bidder.satellite])
    round_ = opened_by(house, visit.post("/new-round", fields, files=files))
    bidder.offer(round_, "a")
    house.settle(round_)

    def start_minute():
        planned = (c for c in bidder.result(round_.id).contacts if c.state in (None, "planned"))
        return next(planned).start.minute

    files["contacts"] = "fresh.csv", files["contacts"][1].replace(b"00:00,", b"00:05,")
    outage = f"station,start,end\nRoof,{round_.start:%F} 00:00,{round_.start:%F} 00:10\n"
    for action, sent, minute in [
        (f"/rounds/{round_.id}/passes", files, 5),
        ("/outages", {"file": ("outages.csv", outage)}, 10),
    ]:
        before, asked = start_minute(), visit.post(action, files=sent)
        assert start_minute() == before
        assert [confirm(visit, action, asked).status_code for _ in range(2)] == [200, 200]
        assert start_minute() == minute
    [action] = re.findall("/contacts/[^/]+/failed", visit.get(f"/plan?round={round_.id}").text)
    assert "Done." in confirm(visit, action, visit.post(action)).text
    assert (start_minute() > 10, bidder.round(round_.id).revision) == (True, 3)
    refused = visit.post("/outages", {"station": "Rof", "start": "2100-01-01", "end": "2100-01-02"})
    assert (refused.status_code, 'value="Rof"' in refused.text) == (422, True)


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
