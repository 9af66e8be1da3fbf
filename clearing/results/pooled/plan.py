"""The winners' schedules as runs, and those runs merged into contacts."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from operator import attrgetter, itemgetter

from clearing.audit.pooled.alone import MEGABITS_PER_GB
from clearing.contracts.market import Market
from clearing.contracts.money import plain
from clearing.contracts.rows import united
from clearing.contracts.settlement import Settlement
from clearing.results.clock import Clock
from clearing.results.rows import Load, PlannedContact, ScheduledRun

# What a dish is taken to need between two satellites, since a pooled market does not say.
_TURN_SECONDS = 60
_BYTE_PLACES = 9  # of a GB


def schedule_runs(market: Market, settlement: Settlement) -> Iterator[ScheduledRun]:
    for run in _unrounded_runs(market, settlement):
        yield run._replace(volume_gb=round(run.volume_gb, _BYTE_PLACES))


def _unrounded_runs(market: Market, settlement: Settlement) -> Iterator[ScheduledRun]:
    clock = Clock.of(market)
    satellites = {task.id: task.satellite for task in market.tasks}
    efficiency = {(link.satellite, link.station): float(link.efficiency) for link in market.links}
    for winner in settlement.winners:
        satellite = satellites[winner.task]
        for run in winner.schedule:
            seconds = (run.last_slot - run.first_slot + 1) * market.slot_seconds
            megabits = run.bandwidth_mbps * efficiency[satellite, winner.station] * seconds
            yield ScheduledRun(
                station=winner.station,
                satellite=satellite,
                task=winner.task,
                start=clock.time_of(run.first_slot),
                end=clock.time_of(run.last_slot + 1),
                first_slot=run.first_slot,
                last_slot=run.last_slot,
                bandwidth_mbps=run.bandwidth_mbps,
                volume_gb=megabits / MEGABITS_PER_GB,
            )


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
