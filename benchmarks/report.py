"""How quickly the HTML report opens in Chromium, and answers once it is open.

python -m benchmarks.report MARKET SETTLEMENT
"""

import argparse
import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

from playwright.sync_api import Browser, Page, expect, sync_playwright

from clearing.contracts.settlement import Settlement
from clearing.documents.reading import read_market, read_settlement
from clearing.errors import InputError
from clearing.results.bills import round_to_unit
from stargs.report import render_report

# Chromium otherwise calls home in the background.
_QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium(program: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET_FLAGS)


def open_report(page: Page, path: Path) -> None:
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")


def wait_for_paint(page: Page) -> None:
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def time_steps(
    page: Page, path: Path, settlement: Settlement, currency: str | None
) -> Iterator[tuple[str, float]]:
    """The seconds from each action to its painted result, which is then checked."""

    def seconds(action: Callable[[], object]) -> float:
        started = time.perf_counter()
        action()
        wait_for_paint(page)
        return time.perf_counter() - started

    def as_money(amount: Decimal) -> str:
        return f"{round_to_unit(amount, currency):,f}"

    yield "open", seconds(lambda: open_report(page, path))
    expect(page.locator("#revenue")).to_contain_text(as_money(settlement.revenue))
    expect(page.locator("#subtotal")).to_contain_text(as_money(settlement.revenue))

    whole_round = page.locator("#timeline-range").inner_text()
    yield "zoom", seconds(lambda: page.click("#zoom-in"))
    expect(page.locator("#timeline-range")).not_to_have_text(whole_round)

    dearest = max(settlement.winners, key=lambda winner: winner.payment)
    first_row = page.locator("#tasks tbody tr").first
    yield "sort", seconds(lambda: page.click("#tasks th:has-text('Payment')"))
    expect(first_row).to_contain_text(as_money(dearest.payment))

    def download() -> None:
        with page.expect_download():
            page.click("#download")

    yield "download", seconds(download)

    last_id = settlement.winners[-1].task
    yield "search", seconds(lambda: page.fill("#search", last_id))
    expect(first_row).to_contain_text(last_id)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market")
    parser.add_argument("settlement", help="a settlement of that market, with at least one winner")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--chromium", default=shutil.which("chromium"), help="the browser's path")
    arguments = parser.parse_args()
    if arguments.chromium is None:
        parser.error("chromium is not on PATH; give --chromium")

    market, settlement = read_market(arguments.market), read_settlement(arguments.settlement)
    if not settlement.winners:
        parser.error("the settlement has no winner to search for")
    started = time.perf_counter()
    html = render_report(market, settlement).encode()
    print(f"{len(market.columns.tasks.id):,} tasks, a page of {len(html) / 1e6:.1f} MB")
    print(f"{'render':10}{time.perf_counter() - started:6.2f} s, with the audit")

    timings: dict[str, list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, chromium(arguments.chromium) as browser:
        path = Path(folder, "report.html")
        path.write_bytes(html)
        for _ in range(arguments.runs):
            with browser.new_page() as page:
                for step, spent in time_steps(page, path, settlement, market.currency):
                    timings[step].append(spent)
    for step, runs in timings.items():
        print(f"{step:10}{statistics.median(runs):6.2f} s median, {max(runs):.2f} s at worst")


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
