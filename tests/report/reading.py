"""Reading an open report as a person would."""

import csv

from axe_playwright_python.sync_playwright import Axe

from benchmarks.report import wait_for_paint

# Gives each selector's text with single spaces, in one trip to the browser.
_TEXTS = """(selectors) => Object.fromEntries(selectors.map((selector) =>
    [selector, document.querySelector(selector)?.innerText.trim().replace(/\\s+/g, " ")]))"""

# From a copy, because Chromium complains of repeated reads from one canvas.
_COLOUR_NAME = """(canvas, [{x, y}, names]) => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const channels = [...copy.getImageData(x, y, 1, 1).data].slice(0, 3);
    const hex = "#" + channels.map((value) => value.toString(16).padStart(2, "0")).join("");
    const style = getComputedStyle(document.body);
    return names.find((name) => style.getPropertyValue(`--${name}`) === hex) ?? hex;
}"""
_TIMELINE_COLOURS = ["cheap", "dear", "setup", "booked", "unsold", "track", "chosen"]


def assert_texts(page, expected):
    assert page.evaluate(_TEXTS, list(expected)) == expected


def accessibility_faults(page):
    """What axe-core finds, of any weight. It is kept from fetching, which the policy forbids."""
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False})
    return [
        (fault["id"], node["html"][:200], node["failureSummary"])
        for fault in found.response["violations"]
        for node in fault["nodes"]
    ]


def task_ids(page):
    return page.locator("#tasks tbody button").all_text_contents()


def task_cells(page, row):
    return page.locator("#tasks tbody tr").nth(row).locator("td").all_text_contents()


def timeline_point(page, slot_fraction, lane, level=0.5):
    """A point in one of a few lanes. The left 55 pixels or so hold their short names."""
    width = page.locator("#timeline").bounding_box()["width"]
    return {"x": 55 + (width - 55) * slot_fraction, "y": 22 + 48 * lane + 43 * (1 - level)}


def colour_at(page, point):
    """The theme's name for the colour of the timeline there."""
    wait_for_paint(page)
    return page.locator("#timeline").evaluate(_COLOUR_NAME, [point, _TIMELINE_COLOURS])


def downloaded_rows(page, delimiter=","):
    with page.expect_download() as saved:
        page.locator("#download").dispatch_event("click")
    with saved.value.path().open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))
