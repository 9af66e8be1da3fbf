"""What commands show to people: progress, and a settlement or a reserve curve in a few lines."""

import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Self

from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import Settlement
from clearing.errors import printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

    from clearing.results.reserve import ReserveCurve, ReservePoint

_LOG_EVERY_SECONDS = 10
# A command that is over sooner needs no bar, and is spared importing one.
_BAR_AFTER_SECONDS = 0.6
_MAX_STATIONS_SHOWN = 20
_MOST_STEPS = 20
_BAR_CHARACTERS = 30


class PhaseBar:
    """A progress callback: a bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._phase: str | None = None
        self._done = self._total = 0
        self._last_call = self._last_line = time.perf_counter()
        self._bar: Progress | None = None
        self._rows: dict[str, TaskID] = {}  # at most one: that of the phase that is shown
        self._drawing, self._opener = (
            threading.Lock(),
            threading.Timer(_BAR_AFTER_SECONDS, self._open),
        )
        self._is_terminal = sys.stderr.isatty()

    def __enter__(self) -> Self:
        if self._is_terminal:
            self._opener.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._charge_phase()
        if self._is_terminal:
            self._opener.cancel()
            self._opener.join()
        if self._bar:
            self._bar.stop()

    def __call__(self, phase: str, done: int, total: int) -> None:
        self._charge_phase()
        self._phase, self._done, self._total = phase, done, total
        if self._is_terminal:
            self._draw()
        elif total and self._last_call > self._last_line + _LOG_EVERY_SECONDS:
            self._last_line = self._last_call
            print(f"{phase}: {done:,} of {total:,}", file=sys.stderr)

    def _open(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._bar.start()
        self._draw()

    def _draw(self) -> None:
        with self._drawing:
            if (bar := self._bar) is None or (phase := self._phase) is None:
                return
            if phase not in self._rows:
                for row in self._rows.values():
                    bar.remove_task(row)
                self._rows = {phase: bar.add_task(phase, total=None)}
            bar.update(self._rows[phase], completed=self._done, total=self._total or None)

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
        _print_stations(_antenna_use(market, settlement))
    elif market.stations:
        _print_stations(_bandwidth_use(market, settlement))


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


def _print_stations(use: _StationUse) -> None:
    """Padded by hand, which spares an import."""
    busiest = sorted(use.share, key=lambda station: (-use.share[station], station))
    rows = [
        (printable(name), f"{use.counts[name]:,}", f"{use.share[name]:.1%}")
        for name in busiest[:_MAX_STATIONS_SHOWN]
    ]
    if rest := busiest[_MAX_STATIONS_SHOWN:]:
        count = sum(use.counts[name] for name in rest)
        rows.append((f"{len(rest):,} more", f"{count:,}", f"up to {use.share[rest[0]]:.1%}"))
    rows.insert(0, ("Station", *use.titles))
    width = max(len(name) for name, _, _ in rows)
    print()
    for name, counted, share in rows:
        print(f"{name:{width}}  {counted:>9}  {share:>15}")


def print_reserve_summary(curve: "ReserveCurve", asked: "list[ReservePoint] | None") -> None:
    """The best reserve, then a table of the points that were asked for, or of the whole curve."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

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
