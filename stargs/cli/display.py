"""What commands show to people: progress, and a settlement or a reserve curve in a few lines."""

import sys
import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Self

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.table import Table
from rich.text import Text

from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import Settlement
from clearing.errors import printable

if TYPE_CHECKING:
    from clearing.results.reserve import ReserveCurve, ReservePoint

_LOG_EVERY_SECONDS = 10

_MAX_STATIONS_SHOWN = 20

_MOST_STEPS = 20
_BAR_CHARACTERS = 30


class PhaseBar:
    """A progress callback: a bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._phase: str | None = None
        self._row: TaskID | None = None
        self._last_call = self._last_line = time.perf_counter()
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            disable=not sys.stderr.isatty(),
        )

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._charge_phase()
        if not self._bar.disable:
            self._bar.stop()

    def __call__(self, phase: str, done: int, total: int) -> None:
        self._charge_phase()
        if self._row is None or phase != self._phase:
            if self._row is not None:
                self._bar.remove_task(self._row)
            self._phase, self._row = phase, self._bar.add_task(phase, total=None)
        self._bar.update(self._row, completed=done, total=total or None)
        if self._bar.disable and total and self._last_call > self._last_line + _LOG_EVERY_SECONDS:
            self._last_line = self._last_call
            print(f"{phase}: {done:,} of {total:,}", file=sys.stderr)

    def _charge_phase(self) -> None:
        now = time.perf_counter()
        if self._phase is not None:
            self.seconds[self._phase] = self.seconds.get(self._phase, 0) + now - self._last_call
        self._last_call = now


class _StationUse(NamedTuple):
    titles: tuple[str, str]
    counts: Counter[str]
    share: dict[str, float]


def print_summary(market: Market, settlement: Settlement, seconds: Mapping[str, float]) -> None:
    winners = len(settlement.plain("winners"))
    reasons = Counter(loser["reason"].replace("_", " ") for loser in settlement.plain("losers"))
    by_reason = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
    phases = ", ".join(f"{phase} {spent:.2f}" for phase, spent in seconds.items())
    unit, rules = f" {market.currency}" if market.currency else "", settlement.rules
    print(f"Winners    {winners:,} of {winners + reasons.total():,} tasks")
    print(f"Losers     {reasons.total():,}" + (f": {by_reason}" if reasons else ""))
    effort = "" if rules.effort is None else f" at effort {rules.effort:,}"
    print(f"Revenue    {settlement.revenue:,f}{unit} at {rules.price} prices")
    print(f"Bid value  {settlement.bid_value:,f}{unit} with {rules.placement} placement{effort}")
    if customers := settlement.customers:
        with_margin = sum(each.ladder[0] > 0 for each in customers)
        print(f"Customers  {len(customers):,}, of which {with_margin:,} win above the reserve")
    print(f"Seconds    {sum(seconds.values()):.2f}: {phases}")
    if isinstance(market, AntennaMarket) and market.stations:
        Console().print(_station_table(_antenna_use(market, settlement)))
    elif market.stations:
        Console().print(_station_table(_bandwidth_use(market, settlement)))


def _bandwidth_use(market: Market, settlement: Settlement) -> _StationUse:
    winners: Counter[str] = Counter()
    sold: dict[str, float] = defaultdict(float)
    for winner in settlement.plain("winners"):
        station = winner["station"]
        winners[station] += 1
        for run in winner["schedule"]:
            sold[station] += run["bandwidth_mbps"] * (run["last_slot"] - run["first_slot"] + 1)
    share = {s.id: sold[s.id] / (float(s.bandwidth_mbps) * market.slots) for s in market.stations}
    return _StationUse(("Winners", "Capacity sold"), winners, share)


def _antenna_use(market: AntennaMarket, settlement: Settlement) -> _StationUse:
    contacts: Counter[str] = Counter()
    slots: Counter[str] = Counter()
    for contact in settlement.plain("contacts"):
        contacts[contact["station"]] += 1
        slots[contact["station"]] += contact["last_slot"] - contact["first_slot"] + 1
    share = {s.id: slots[s.id] / (s.antennas * market.slots) for s in market.stations}
    return _StationUse(("Contacts", "Time in contact"), contacts, share)


def _station_table(use: _StationUse) -> Table:
    busiest = sorted(use.share, key=lambda station: (-use.share[station], station))
    table = Table("Station", box=box.SIMPLE_HEAD, pad_edge=False)
    for title in use.titles:
        table.add_column(title, justify="right")
    for name in busiest[:_MAX_STATIONS_SHOWN]:
        table.add_row(Text(printable(name)), f"{use.counts[name]:,}", f"{use.share[name]:.1%}")
    if rest := busiest[_MAX_STATIONS_SHOWN:]:
        count = sum(use.counts[name] for name in rest)
        table.add_row(f"{len(rest):,} more", f"{count:,}", f"up to {use.share[rest[0]]:.1%}")
    return table


def print_reserve_summary(curve: "ReserveCurve", asked: "list[ReservePoint] | None") -> None:
    """The best reserve, then a table of the points that were asked for, or of the whole curve."""
    from clearing.results.reserve import ClearedCurve, sample
    from clearing.results.wording import grouped

    own, is_costly = curve.own_revenue, isinstance(curve, ClearedCurve)
    # A few points are no reason to search a curve on which each costs a clearing.
    best = None if asked and is_costly else curve.best
    if best:
        gain = f" ({best.revenue / own - 1:+.1%})" if own else ""
        doubt = "" if curve.is_complete else f", of the {len(curve.points)} that were tried"
        print(f"Best reserve  {grouped(best.reserve_price)} per {curve.unit}{doubt}")
        print(f"Revenue       {grouped(best.revenue)}{gain}")
    print(f"As run        {grouped(own)}, with each market's own reserve")

    points = asked or (curve.points if is_costly else sample(curve, _MOST_STEPS))
    most_revenue = max(point.revenue for point in (best or points[0], *points))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for title in ("Reserve", "Revenue", "Winners"):
        # Folding keeps every digit, where the default would cut a long amount short.
        table.add_column(title, justify="right", overflow="fold")
    table.add_column(overflow="crop")
    for point in points:
        bar = "#" * round(point.revenue / (most_revenue or 1) * _BAR_CHARACTERS)
        cells = grouped(point.reserve_price), grouped(point.revenue), grouped(point.winners)
        table.add_row(*cells, f"{bar} best" if point == best else bar)
    Console().print(table)
    print("Bidders who return can gain by bidding low if their bids set the next reserve.")
