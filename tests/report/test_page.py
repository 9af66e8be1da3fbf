"""The report in a real browser. These tests share one file so that they share one Chromium."""

import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from benchmarks.report import wait_for_paint
from clearing.documents.files import as_text_cell
from tests.markets import market, random_market, task
from tests.report.reading import (
    accessibility_faults,
    assert_texts,
    colour_at,
    downloaded_rows,
    task_cells,
    task_ids,
    timeline_point,
)
from tests.results.cases import (
    HOSTILE_IDS,
    cleared,
    every_outcome,
    hostile,
    on_antennas,
    pooled_with_customers,
    with_minutes,
)

pytestmark = pytest.mark.long


def test_the_pooled_figures_are_the_settlements(show):
    page = show(every_outcome())
    figures = {
        "#revenue": "215.00",
        "#bid-value": "317.50",
        "#winners": "3",
        "#sold": "4.00 GB",
        **dict.fromkeys(["#outbid b", "#below_reserve b", "#no_contact b", "#too_large b"], "1"),
        "#station-sharing b": "1",
        "#satellite-sharing b": "1",
        "#use tbody tr": "north 20.0% 5.0% 15.0% 100 2 115.00",
        "#best-reserve": "With the same bids, a reserve of 70.00 would have earned 245.00.",
        "#timeline-range": "Showing 2026-04-28 23:58:00 to 2026-04-29 00:11:20 UTC",
    }
    assert_texts(page, figures)
    expect(page.locator("#unflyable")).to_contain_text("could not fly 2 of the 3 contacts")
    assert [task_cells(page, row) for row in (0, 1)] == [
        ["alpha", "kite", "Won", "north", "1.50", "100.00", "60.00", "90.00", ""],
        ["bravo", "lark", "Outbid", "", "1.00", "60.00", "", "", "100.00"],
    ]


def test_the_antenna_figures_are_the_settlements(show):
    page = show(on_antennas())
    figures = {
        "#timeline-title": "3 contacts, by antenna",
        "#sold-time b": "8 min",
        "#setup-time b": "2 min 40 s",
        "#booked-time b": "20 min",
        "#unsold-time b": "1 min 20 s",
        "#use tbody tr": "north 1 20.0% 10.0% 0.0% 5.0% 2 4.0",
        "#use tbody tr + tr": "north 2 0.0% 0.0% 75.0% 0.0% 0 0.0",
        "#reserve": None,
        "#unflyable": None,
    }
    assert_texts(page, figures)
    assert task_cells(page, 0)[:5] == ["alpha", "Acme", "kite", "Won", "north, south"]


def test_minutes_are_shown_apart_from_gigabytes(show):
    page = show(with_minutes(), customer="Bolt")
    figures = {
        "#revenue": "97.50 EUR",
        "#sold": "0.5 GB",
        "#sold-minutes": "2.5 min",
        "#reserve-per-minute": "Reserve 3.00 EUR per minute",
        "#subtotal": "Total: 2 of 3 tasks won, 0.5 GB and 2.5 min for 97.50 EUR",
    }
    assert_texts(page, figures)
    assert task_cells(page, 1)[4:10] == ["south", "", "2.5", "8.00", "3.00", "7.50"]
    page.locator("#minute-prices").press("Home")
    expect(page.locator("#minute-prices-readout")).to_contain_text("bid 8.00, price paid 3.00")
    page.get_by_role("button", name="echo").press("Enter")
    expect(page.locator("#detail dl")).to_contain_text(
        "Only atsouthBid8.00 EUR per minute, for 2.5 min"
    )
    assert_texts(page, {"#detail ul": "slots 14 to 15 2.5 min south, antenna 1"})


def test_a_ladders_shaded_part_is_its_customers_share(show):
    values, rules = with_minutes(), {"price_rule": "customer", "effort": 0}
    page = show(values, **rules)
    expect(page.locator("#rules")).to_contain_text("A search looks for the plan")
    expect(page.locator("#tasks thead")).not_to_contain_text("Price to beat")
    assert sorted(page.locator("#ladders h3").all_text_contents()) == ["Acme", "Bolt", "Crux"]
    bravo = cleared(values, **rules)[1].winners[1]
    share = (float(bravo.unit_price) - 50.01) / (200 - 50.01)

    page = show(values, customer="Bolt", **rules)
    points = page.locator("#ladders polygon.paid").get_attribute("points").split()
    corners = [tuple(map(float, point.split(","))) for point in points]
    area = sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairwise(corners + corners[:1])) / 2
    assert (share > 0, abs(area)) == (True, pytest.approx(share, abs=1e-3))
    assert "Crux" not in page.content()
    page.get_by_role("button", name="bravo").press("Enter")
    expect(page.locator("#detail dl")).to_contain_text("Price set byIts customer's share")


def test_a_live_plans_report_has_its_credits_and_no_cancelled_contact(show):
    events = "at,event,station,start,end\n2026-04-27,outage,south,2026-04-28,2026-04-29\n"
    page = show(on_antennas(start="2026-04-28T00:00:00Z"), events=events)
    figures = {
        "#timeline-title": "2 contacts, by antenna",
        "#revenue": "190.02 EUR",
        "#credits": "after 175.04 of credits",
        "#sold": "2.5 GB",
    }
    assert_texts(page, figures)
    assert task_cells(page, 0)[3:5] == ["Dropped", ""]


def test_a_task_whose_time_was_taken_is_not_called_too_large(show):
    values = on_antennas()
    values["stations"][1]["booked"] = [{"first_slot": 0, "last_slot": 19}]
    page = show(values)
    assert_texts(page, {"#already_booked b": "1", "#too_large b": "0"})
    assert task_cells(page, 0)[3] == "Already booked"


@pytest.mark.parametrize(
    ("case", "rules"),
    [(every_outcome, {}), (with_minutes, {"price_rule": "customer", "effort": 0})],
)
@pytest.mark.parametrize(("width", "theme"), [(1280, "light"), (360, "dark")])
def test_axe_finds_no_fault(show, case, rules, width, theme):
    page = show(case(), width=width, **rules)
    page.emulate_media(color_scheme=theme)
    page.locator("#tasks tbody button").first.press("Enter")
    assert accessibility_faults(page) == []
    page.emulate_media(color_scheme="light")


def test_a_station_lane_draws_each_block_where_a_click_finds_it(show):
    page = show(every_outcome())
    charlie = timeline_point(page, 0.15, 0, 0.9)
    points = {
        "dear": timeline_point(page, 0.15, 0, 0.1),
        "cheap": charlie,
        "booked": timeline_point(page, 0.35, 0, 0.8),
        "unsold": timeline_point(page, 0.35, 0, 0.2),
        "track": timeline_point(page, 0.35, 1),
    }
    assert [colour_at(page, point) for point in points.values()] == list(points)
    page.locator("#timeline").hover(position=charlie)
    expect(page.locator("#tooltip")).to_contain_text("charlie, from lark")
    page.locator("#timeline").click(position=charlie)
    expect(page.locator("#detail-title")).to_have_text("charlie")


def test_an_antenna_lane_leads_from_a_contact_to_its_tasks_and_on_to_theirs(show):
    page = show(on_antennas())
    slots = {"setup": (1, 0), "unsold": (4, 0), "cheap": (12, 0), "booked": (6, 1), "track": (6, 2)}
    points = [timeline_point(page, (slot + 0.5) / 20, lane) for slot, lane in slots.values()]
    assert [colour_at(page, point) for point in points] == list(slots)
    page.locator("#timeline").tap(position=timeline_point(page, 3 / 20, 0))
    contact = {
        "#detail-title": "Contact with kite",
        "#detail dl": "Station north, antenna 1 Setup slot 1 Contact slots 2 to 3 "
        "Carries 2.000 GB for 2 tasks",
        "#detail ul": "alpha 1.500 GB Acme bravo 0.500 GB Bolt",
    }
    assert_texts(page, contact)
    page.locator("#detail li button").first.press("Enter")
    contacts = "slots 2 to 3 1.500 GB north, antenna 1 slots 8 to 9 2.000 GB south, antenna 1"
    assert_texts(page, {"#detail-title": "alpha", "#detail ul": contacts})
    assert colour_at(page, timeline_point(page, 9.5 / 20, 2)) == "chosen"
    page.locator("#detail li button").first.press("Enter")
    assert_texts(page, contact)


def test_a_customer_sees_its_own_bill_and_its_own_share_of_a_contact(show):
    page = show(on_antennas(), customer="Bolt")
    own = {
        "h1": "Report for Bolt",
        "#revenue": "90.00 EUR",
        "#timeline-pager span": "1 to 1 of 1 antennas",
        "#use": None,
    }
    assert_texts(page, own)
    page.locator("#timeline").click(position=timeline_point(page, 3 / 20, 0))
    assert_texts(page, {"#detail ul": "bravo 0.500 GB Bolt"})

    page = show(on_antennas(), customer="Acme")
    assert_texts(page, {"#revenue": "175.04 EUR", "#exact-revenue": "exactly 175.035"})

    page = show(pooled_with_customers(), customer="Acme")
    assert task_ids(page) == ["alpha", "delta"]
    page.get_by_role("button", name="alpha").press("Enter")
    expect(page.locator("#detail dl")).to_contain_text("Price set byAnother bidder's task")


def test_the_timeline_zooms_pans_and_finds_a_task_on_a_later_page(show):
    stations = [{"id": f"g{n:02}", "bandwidth_mbps": 100} for n in range(40)]
    links = [{"satellite": "s", "station": "g39", "windows": [[999, 999]]}]
    page = show(market([task("a", 1, deadline=999)], slots=1000, stations=stations, links=links))
    shown, timeline = page.locator("#timeline-range"), page.locator("#timeline")
    for key, slots in [("+", "250 to 749"), ("ArrowRight", "375 to 874"), ("Home", "0 to 999")]:
        timeline.press(key)
        expect(shown).to_have_text(f"Showing slots {slots}")
    timeline.hover(position={"x": 5, "y": 40})
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(shown).to_have_text("Showing slots 0 to 499")
    timeline.drag_to(
        timeline, source_position={"x": 900, "y": 40}, target_position={"x": 9, "y": 40}
    )
    expect(shown).not_to_contain_text("slots 0 to")
    page.click("#tasks tbody tr")
    page.click("#detail-locate")
    expect(page.locator("#timeline-pager span")).to_have_text("33 to 40 of 40 stations")
    expect(shown).to_have_text(re.compile(r"slots 9\d\d to 999"))


def test_the_keyboard_reads_the_charts_and_opens_a_task(show):
    page = show(every_outcome())
    page.locator("#prices").press("Home")
    expect(page.locator("#prices-readout")).to_contain_text(
        "winning bid 100.00, price paid 60.00, losing bid 60.00"
    )
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    assert_texts(page, {"#reserve-readout": "Reserve 100.00: revenue 150.00, winners 1"})
    alpha = page.get_by_role("button", name="alpha")
    alpha.press("Enter")
    expect(page.locator("#detail")).to_contain_text("bravo, which bid 60.00")
    page.keyboard.press("Escape")
    expect(alpha).to_be_focused()


def test_the_table_searches_filters_sorts_pages_and_downloads(show):
    names = ["Acme", "Acme Two"]
    rows = [task(f"t{n:02}", 5 * n, customer=names[n % 2]) for n in range(40)]
    page = show(market(rows, currency="JPY"))
    page.click("#task-pager >> text=Next")
    assert task_ids(page) == [f"t{n}" for n in range(15, 30)]
    page.click("#tasks th:has-text('Bid')")
    page.fill("#search", "two T3")
    assert task_ids(page) == ["t39", "t37", "t35", "t33", "t31"]
    assert_texts(page, {"#subtotal": "Subtotal: 1 of 5 tasks won, 1 GB for 190 JPY"})
    page.fill("#search", "")
    page.select_option("#customer", "Acme")
    header, *lines = downloaded_rows(page)
    assert [line[0] for line in lines] == [f"t{n:02}" for n in range(38, -1, -2)]
    assert ",".join(header) == (
        "task,customer,satellite,outcome,station,"
        "size_gb,bid,unit_price,payment,price_to_beat,currency"
    )
    assert ",".join(lines[0]) == "t38,Acme,s,outbid,,1,190,,,195,JPY"
    page.select_option("#outcome", "won")
    assert_texts(page, {"#task-pager span": "No tasks"})


def test_a_subtotal_is_exact_where_floats_are_not(show):
    sizes = {"in-1": "0.1", "in-2": "0.2", "out": "0.5"}
    reserve = "900000000000000.05"
    rows = [task(name, reserve, size_gb=size) for name, size in sizes.items()]
    page = show(market(rows, reserve_price=reserve))
    page.fill("#search", "in-")
    total = "0.3 GB for 270,000,000,000,000.02 (exactly 270,000,000,000,000.015)"
    assert_texts(page, {"#subtotal": f"Subtotal: 2 of 2 tasks won, {total}"})
    assert task_cells(page, 0)[7] == "90,000,000,000,000.01"


def test_names_stay_text_on_the_page_and_in_a_spreadsheet(show):
    values = hostile()
    for row in values["tasks"]:
        row["customer"] = f'a;=1+1;"-2\n@{row["id"]}'
    page = show(values)
    assert {"\\u{1b}[2J\\u{202e}", "Tromsø 北京", "<!--<script>"} < set(task_ids(page))
    assert [line[:2] for line in downloaded_rows(page)[1:]] == [
        [as_text_cell(name), as_text_cell(f'a;=1+1;"-2\n@{name}')] for name in sorted(HOSTILE_IDS)
    ]
    cells = [cell for line in downloaded_rows(page, delimiter=";") for cell in line]
    assert [cell for cell in cells if cell.startswith(("=", "-", "@"))] == []
    page.fill("#search", "<img")
    page.click("#tasks tbody tr")
    expect(page.locator("#detail-title")).to_contain_text("<img src=x")
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


def test_the_policy_stops_other_scripts_and_every_fetch(show):
    page = show(every_outcome())
    with page.expect_console_message(lambda message: "Content Security Policy" in message.text):
        page.evaluate(
            "document.body.append(Object.assign(document.createElement('script'),"
            " {textContent: 'document.title = `taken`'}))"
        )
    assert page.title() != "taken"
    assert page.evaluate("fetch('data:,').then(() => 'fetched', () => 'stopped')") == "stopped"
    page.goto("about:blank")
    show.complaints.clear()


EDGES = {
    "empty": {**market([]), "stations": [], "links": []},
    "late": market([task("a", 1, arrival=2**62, deadline=2**63 - 1)], start="9999-12-31T23:00:00Z"),
    "longest": market(
        [task("W" * 256, "9" * 15 + "." + "9" * 30, customer="C" * 256)],
        slots=10**6,
        reserve_price="9" * 15,
    ),
    "free": market([task("a", 0)], start="0001-01-01T00:00:00.5Z"),
    "crowded": random_market(3, tasks=300, slots=200, booked=True),
    "antennas": on_antennas(start="2026-04-28T00:00:00Z"),
    "minutes": with_minutes(),
    "only minutes": {**with_minutes(), "tasks": with_minutes()["tasks"][4:]},
    "idle antennas": {**on_antennas(), "tasks": []},
}


@pytest.mark.parametrize("name", EDGES)
def test_any_market_fits_a_phone_and_shows_only_real_numbers(show, name):
    page = show(EDGES[name], width=360)
    for chart in page.locator("canvas:visible").all():
        chart.press("ArrowRight")
    if EDGES[name]["tasks"]:
        page.locator("#tasks tbody button").first.press("Enter")
    wait_for_paint(page)
    cut_off = """[...document.querySelectorAll("html, .card, .scroller, .number")]
        .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.innerText)"""
    assert page.evaluate(cut_off) == []
    assert not re.search("NaN|undefined|null|Infinity|∞|None", page.inner_text("body"))
