"""How the stations' time is used, and how often a station or a satellite has two links at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import Literal, NamedTuple

from clearing.audit.pooled.supply import TICKS_PER_SLOT, Supply
from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.rows import Link, Station, united
from clearing.contracts.settlement import Settlement, Winner
from clearing.results.rows import ScheduledRun

End = Literal["station", "satellite"]


class StationUse(NamedTuple):
    """Shares are of the station's full bandwidth over the whole horizon."""

    station: Station
    winners: int
    revenue: Decimal
    sold_share: float
    unsold_share: float  # for sale while some satellite is in view, and not sold
    booked_share: float
    in_view: Sequence[tuple[int, int]]  # first slot, last slot
    booked: list[tuple[int, int, float]]  # first slot, last slot, share of each slot


class Sharing(NamedTuple):
    """Slots, summed over all stations or over all satellites."""

    busy_slots: int
    shared_slots: int  # with two or more at the other end
    most_at_once: int


class Stretch(NamedTuple):
    """Slots throughout which the same runs are under way."""

    first_slot: int
    last_slot: int
    runs: list[ScheduledRun]


def station_use(market: Market, settlement: Settlement) -> list[StationUse]:
    """One row for each station, in id order."""
    winners: dict[str, list[Winner]] = defaultdict(list)
    for winner in settlement.winners:
        winners[winner.station].append(winner)
    links: dict[str, list[Link]] = defaultdict(list)
    for link in market.links:
        links[link.station].append(link)
    return [
        _use(station, winners[station.id], links[station.id], market.slots)
        for station in sorted(market.stations, key=attrgetter("id"))
    ]


def stretches_by(end: End, runs: Iterable[ScheduledRun]) -> dict[str, list[Stretch]]:
    """The busy stretches of each station, or of each satellite, in time order."""
    groups: dict[str, list[ScheduledRun]] = defaultdict(list)
    for run in runs:
        groups[getattr(run, end)].append(run)
    return {name: list(_stretches(group)) for name, group in groups.items()}


def sharing(stretches: dict[str, list[Stretch]]) -> Sharing:
    busy = shared = most = 0
    for group in stretches.values():
        for first, last, runs in group:
            links = len({(run.station, run.satellite) for run in runs})
            busy += last - first + 1
            shared += last - first + 1 if links > 1 else 0
            most = max(most, links)
    return Sharing(busy, shared, most)


def _stretches(runs: Sequence[ScheduledRun]) -> Iterator[Stretch]:
    starting: dict[int, list[ScheduledRun]] = defaultdict(list)
    for run in runs:
        starting[run.first_slot].append(run)
    edges = sorted({*starting, *(run.last_slot + 1 for run in runs)})
    active: list[ScheduledRun] = []
    for first, end in pairwise(edges):
        active = [run for run in active if run.last_slot >= first] + starting[first]
        if active:
            yield Stretch(first, end - 1, active)


def _use(
    station: Station, winners: Sequence[Winner], links: Sequence[Link], slots: int
) -> StationUse:
    supply, horizon_ticks = Supply(station), slots * TICKS_PER_SLOT
    in_view = united(window for link in links for window in link.windows)
    sellable = sum(supply.ticks(first, last) for first, last in in_view) / horizon_ticks
    mbps_slots = sum(
        run.bandwidth_mbps * (run.last_slot - run.first_slot + 1)
        for winner in winners
        for run in winner.schedule
    )
    sold = mbps_slots / float(station.bandwidth_mbps) / slots
    return StationUse(
        station=station,
        winners=len(winners),
        revenue=money.total(winner.payment for winner in winners),
        sold_share=sold,
        unsold_share=max(sellable - sold, 0),
        booked_share=1 - supply.ticks(0, slots - 1) / horizon_ticks,
        in_view=in_view,
        booked=[
            (first, end - 1, 1 - ticks / TICKS_PER_SLOT)
            for first, end in pairwise(supply.edges)
            if (ticks := supply.ticks(first, first)) < TICKS_PER_SLOT
        ],
    )
