"""A pooled plan: its runs, those runs merged into contacts, and how each station's time is used."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache
from itertools import pairwise
from operator import attrgetter, itemgetter
from typing import Literal, NamedTuple

from clearing.capacity.pooled import MEGABITS_PER_GB, TICKS_PER_SLOT, Supply
from clearing.capacity.windows import Span, in_view_by_station
from clearing.contracts import money
from clearing.contracts.fields import PlainRows
from clearing.contracts.market import Market
from clearing.contracts.money import plain
from clearing.contracts.rows import Station, united
from clearing.contracts.settlement import Settlement
from clearing.results.rows import Clock, Load, PlannedContact, ScheduledRun

# What a dish is taken to need between two satellites, since a pooled market does not say.
_TURN_SECONDS = 60
_BYTE_PLACES = 9  # of a GB


End = Literal["station", "satellite"]


def schedule_runs(market: Market, settlement: Settlement) -> Iterator[ScheduledRun]:
    for run in _unrounded_runs(market, settlement):
        yield run._replace(volume_gb=round(run.volume_gb, _BYTE_PLACES))


def _unrounded_runs(market: Market, settlement: Settlement) -> Iterator[ScheduledRun]:
    time_of, tasks, links = (
        cache(Clock.of(market).time_of),
        market.columns.tasks,
        market.columns.links,
    )
    satellites = dict(zip(tasks.id, tasks.satellite.tolist(), strict=True))
    ends = zip(links.satellite.tolist(), links.station.tolist(), strict=True)
    efficiency = dict(zip(ends, links.efficiency.apply(float).tolist(), strict=True))
    for winner in settlement.plain("winners"):
        task, station = winner["task"], winner["station"]
        satellite = satellites[task]
        for run in winner["schedule"]:
            first, last, mbps = run["first_slot"], run["last_slot"], run["bandwidth_mbps"]
            seconds = (last - first + 1) * market.slot_seconds
            gb = mbps * efficiency[satellite, station] * seconds / MEGABITS_PER_GB
            times = time_of(first), time_of(last + 1)
            yield ScheduledRun(station, satellite, task, *times, first, last, mbps, gb)


def merged_contacts(market: Market, settlement: Settlement) -> list[PlannedContact]:
    """Runs of one link that overlap or touch make one contact. By station and time."""
    by_link: dict[tuple[str, str], list[ScheduledRun]] = defaultdict(list)
    for run in _unrounded_runs(market, settlement):
        by_link[run.station, run.satellite].append(run)
    contacts = [contact for runs in by_link.values() for contact in _merged(runs)]
    contacts.sort(key=attrgetter("station", "first_slot", "last_slot", "satellite"))
    for index in _clashing(contacts, turn_slots=-(-_TURN_SECONDS // market.slot_seconds)):
        contacts[index] = contacts[index]._replace(is_flyable=False)
    return contacts


def _merged(runs: list[ScheduledRun]) -> Iterator[PlannedContact]:
    spans = united((run.first_slot, run.last_slot) for run in runs)
    volumes: list[dict[str, float]] = [defaultdict(float) for _ in spans]
    for run in runs:
        index = bisect_right(spans, run.first_slot, key=itemgetter(0)) - 1
        volumes[index][run.task] += run.volume_gb
    station, satellite = runs[0].station, runs[0].satellite
    for (first, last), by_task in zip(spans, volumes, strict=True):
        loads = tuple(Load(task, _in_whole_bytes(gb)) for task, gb in sorted(by_task.items()))
        yield PlannedContact(station, None, satellite, first, first, last, loads, is_flyable=True)


def _in_whole_bytes(volume_gb: float) -> Decimal:
    return Decimal(plain(Decimal(f"{volume_gb:.{_BYTE_PLACES}f}")))


def _clashing(contacts: list[PlannedContact], turn_slots: int) -> set[int]:
    """The contacts that overlap another satellite's at their station, or come too near one."""
    clashing: set[int] = set()
    recent: list[int] = []
    for index, contact in enumerate(contacts):
        recent = [
            earlier
            for earlier in recent
            if contacts[earlier].station == contact.station
            and contacts[earlier].last_slot + turn_slots >= contact.first_slot
        ]
        if others := [n for n in recent if contacts[n].satellite != contact.satellite]:
            clashing.update(others, [index])
        recent.append(index)
    return clashing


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
    winners: dict[str, PlainRows] = defaultdict(list)
    for winner in settlement.plain("winners"):
        winners[winner["station"]].append(winner)
    in_view = in_view_by_station(market)
    return [
        _use(station, winners[station.id], in_view[station.id], market.slots)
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


def _use(station: Station, winners: PlainRows, in_view: list[Span], slots: int) -> StationUse:
    supply, horizon_ticks = Supply(station), slots * TICKS_PER_SLOT
    sellable = sum(supply.ticks(first, last) for first, last in in_view) / horizon_ticks
    mbps_slots = sum(
        run["bandwidth_mbps"] * (run["last_slot"] - run["first_slot"] + 1)
        for winner in winners
        for run in winner["schedule"]
    )
    sold = mbps_slots / float(station.bandwidth_mbps) / slots
    return StationUse(
        station=station,
        winners=len(winners),
        revenue=money.total(Decimal(winner["payment"]) for winner in winners),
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
