import re

import pytest
from playwright.sync_api import expect

from benchmarks.report import wait_for_paint
from clearing.errors import printable
from tests.markets import market, random_market, task
from tests.results.cases import HOSTILE_IDS, every_outcome, hostile

WHOLE_ROUND = "Showing 2026-04-28 23:58:00 to 2026-04-29 00:11:20 UTC"


def task_ids(page):
    return page.locator("#tasks tbody button").all_text_contents()


def timeline_point(page, slot_fraction, lane, level):
    """A point in a lane of `every_outcome`; the left 50 pixels or so hold the stations' names."""
    width = page.locator("#timeline").bounding_box()["width"]
    return {"x": 50 + (width - 50) * slot_fraction, "y": 22 + 48 * lane + 43 * (1 - level)}


def colour_at(page, point):
    wait_for_paint(page)
    # From a copy, because Chromium complains of repeated reads from one canvas.
    read = """(canvas, {x, y}) => {
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        return [...copy.getImageData(x, y, 1, 1).data];
    }"""
    return "#" + bytes(page.locator("#timeline").evaluate(read, point)[:3]).hex()


def theme_colour(page, name):
    return page.evaluate(f"getComputedStyle(document.body).getPropertyValue('--{name}')")


def test_the_figures_are_the_settlements(show):
    page = show(every_outcome())
    for selector, text in {
        "#revenue": "215",
        "#bid-value": "317.5",
        "#winners": "3",
        "#sold": "4",
        "#outbid b": "1",
        "#below_reserve b": "1",
        "#no_contact b": "1",
        "#too_large b": "1",
        "#station-sharing b": "1",
        "#satellite-sharing b": "1",
        "#use tbody tr:first-child": "north 20.0% 5.0% 15.0% 100 2 115",
        "#best-reserve": "With the same bids, a reserve of 70 would have earned 245.",
    }.items():
        expect(page.locator(selector)).to_have_text(text)
    rows = page.locator("#tasks tbody tr")
    assert [rows.nth(index).locator("td").all_text_contents() for index in (0, 1)] == [
        ["alpha", "kite", "Won", "north", "1.5", "100", "60", "90", ""],
        ["bravo", "lark", "Outbid", "", "1", "60", "", "", "100"],
    ]


def test_the_timeline_draws_each_block_where_a_click_finds_it(show):
    page = show(every_outcome())
    charlie = timeline_point(page, 0.15, 0, 0.9)
    for name, point in {
        "dear": timeline_point(page, 0.15, 0, 0.1),
        "cheap": charlie,
        "booked": timeline_point(page, 0.35, 0, 0.8),
        "unsold": timeline_point(page, 0.35, 0, 0.2),
        "track": timeline_point(page, 0.35, 1, 0.5),
    }.items():
        assert colour_at(page, point) == theme_colour(page, name), name
    page.locator("#timeline").hover(position=charlie)
    expect(page.locator("#tooltip")).to_contain_text("charlie, from lark")
    page.locator("#timeline").click(position=charlie)
    expect(page.locator("#detail-title")).to_have_text("charlie")


def test_the_timeline_zooms_and_pans(show):
    page = show(every_outcome(slots=1000, start=None))
    shown, timeline = page.locator("#timeline-range"), page.locator("#timeline")
    for key, slots in [("+", "250 to 749"), ("ArrowRight", "375 to 874"), ("Home", "0 to 999")]:
        timeline.press(key)
        expect(shown).to_have_text(f"Showing slots {slots}")
    timeline.hover(position={"x": 5, "y": 40})
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    expect(shown).to_have_text("Showing slots 0 to 499")
    timeline.drag_to(
        timeline, source_position={"x": 900, "y": 40}, target_position={"x": 9, "y": 40}
    )
    expect(shown).not_to_contain_text("slots 0 to")


def test_the_keyboard_reads_the_charts_and_opens_a_task(show):
    page = show(every_outcome())
    expect(page.locator("#timeline-range")).to_have_text(WHOLE_ROUND)
    page.locator("#prices").press("Home")
    expect(page.locator("#prices-readout")).to_contain_text(
        "winning bid 100, price paid 60, losing bid 60"
    )
    page.keyboard.press("Tab")
    page.keyboard.press("End")
    expect(page.locator("#reserve-readout")).to_have_text("Reserve 100: revenue 150, winners 1")
    alpha = page.get_by_role("button", name="alpha")
    alpha.press("Enter")
    expect(page.locator("#detail")).to_contain_text("bravo, which bid 60")
    page.keyboard.press("Escape")
    expect(alpha).to_be_focused()


def test_the_table_searches_filters_sorts_and_pages(show):
    rows = [task(f"t{n:02}", 5 * n, satellite="s" if n % 2 else "Far") for n in range(40)]
    page = show(market(rows))
    page.click("#task-pager >> text=Next")
    assert task_ids(page) == [f"t{n}" for n in range(15, 30)]
    page.click("#tasks th:has-text('Bid')")
    assert task_ids(page)[:2] == ["t39", "t38"]
    page.fill("#search", "far T1")
    assert task_ids(page) == ["t18", "t16", "t14", "t12", "t10"]
    page.select_option("#outcome", "won")
    expect(page.locator("#task-pager span")).to_have_text("No tasks")
    page.fill("#search", "")
    assert task_ids(page) == ["t39"]


def test_a_task_is_found_on_a_later_page_of_stations(show):
    page = show(
        market(
            [task("a", 1, deadline=999)],
            slots=1000,
            stations=[{"id": f"g{n:02}", "bandwidth_mbps": 100} for n in range(40)],
            links=[{"satellite": "s", "station": "g39", "windows": [[999, 999]]}],
        )
    )
    page.click("#tasks tbody tr")
    page.click("#detail-locate")
    expect(page.locator("#timeline-pager span")).to_have_text("33 to 40 of 40 stations")
    expect(page.locator("#timeline-range")).to_have_text(re.compile(r"slots 9\d\d to 999"))


def test_ids_stay_text(show):
    page = show(hostile())
    spelled = [printable(name) for name in sorted(HOSTILE_IDS)]
    assert task_ids(page) == page.locator("#use tbody th").all_text_contents() == spelled
    page.fill("#search", "<img")
    page.click("#tasks tbody tr")
    expect(page.locator("#detail-title")).to_contain_text("<img src=x")
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


def test_the_policy_stops_other_scripts_and_every_fetch(show):
    page = show(every_outcome())
    page.evaluate(
        "document.body.append(Object.assign(document.createElement('script'),"
        " {textContent: 'document.title = `taken`'}))"
    )
    assert page.title() != "taken"
    assert page.evaluate("fetch('data:,').then(() => 'fetched', () => 'stopped')") == "stopped"
    page.close()
    assert any("Content Security Policy" in complaint for complaint in show.complaints)
    show.complaints.clear()


@pytest.mark.parametrize(
    "values",
    [
        {**market([]), "stations": [], "links": []},
        market([task("a", 1, arrival=2**62, deadline=2**63 - 1)], start="9999-12-31T23:00:00Z"),
        market([task("W" * 256, "9" * 15 + "." + "9" * 30)], slots=10**6, reserve_price="9" * 15),
        market([task("a", 0)], start="0001-01-01T00:00:00.5Z"),
        random_market(3, tasks=300, slots=200, booked=True),
    ],
    ids=["empty", "no winners", "longest", "free", "crowded"],
)
def test_any_market_fits_a_phone_and_shows_only_real_numbers(show, values):
    page = show(values)
    page.set_viewport_size({"width": 360, "height": 700})
    for chart in ("#timeline", "#prices", "#reserve"):
        page.locator(chart).press("ArrowRight")
    if values["tasks"]:
        page.locator("#tasks tbody button").first.press("Enter")
    wait_for_paint(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert not re.search("NaN|undefined|null|Infinity|∞|None", page.inner_text("body"))
