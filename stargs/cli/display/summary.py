"""A settlement in a few lines, for people."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import Settlement
from clearing.errors import printable

_MAX_STATIONS_SHOWN = 20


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
    print(f"Revenue    {settlement.revenue:,f}{unit} at {rules.price} prices")
    print(f"Bid value  {settlement.bid_value:,f}{unit} with {rules.placement} placement")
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
