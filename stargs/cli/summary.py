"""A settlement in a few lines, for people."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.errors import printable

_MAX_STATIONS_SHOWN = 20


def print_summary(market: Market, settlement: Settlement, seconds: Mapping[str, float]) -> None:
    reasons = Counter(loser.reason.replace("_", " ") for loser in settlement.losers)
    by_reason = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
    phases = ", ".join(f"{phase} {spent:.2f}" for phase, spent in seconds.items())
    print(f"Winners    {len(settlement.winners):,} of {len(market.tasks):,} tasks")
    print(f"Losers     {len(settlement.losers):,}" + (f": {by_reason}" if reasons else ""))
    print(f"Revenue    {settlement.revenue:,f} at {settlement.rules.price} prices")
    print(f"Bid value  {settlement.bid_value:,f} with {settlement.rules.placement} placement")
    print(f"Seconds    {sum(seconds.values()):.2f}: {phases}")
    if market.stations:
        Console().print(_station_table(market, settlement))


def _station_table(market: Market, settlement: Settlement) -> Table:
    winners = Counter(winner.station for winner in settlement.winners)
    sold: dict[str, float] = defaultdict(float)
    for winner in settlement.winners:
        for run in winner.schedule:
            sold[winner.station] += run.bandwidth_mbps * (run.last_slot - run.first_slot + 1)
    use = {s.id: sold[s.id] / (float(s.bandwidth_mbps) * market.slots) for s in market.stations}
    busiest = sorted(use, key=lambda station: (-use[station], station))

    table = Table("Station", box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("Winners", justify="right")
    table.add_column("Capacity sold", justify="right")
    for station in busiest[:_MAX_STATIONS_SHOWN]:
        table.add_row(Text(printable(station)), f"{winners[station]:,}", f"{use[station]:.1%}")
    if rest := busiest[_MAX_STATIONS_SHOWN:]:
        rest_winners = sum(winners[station] for station in rest)
        table.add_row(f"{len(rest):,} more", f"{rest_winners:,}", f"up to {use[rest[0]]:.1%}")
    return table
