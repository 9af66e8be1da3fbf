"""The arithmetic that checks a settlement of pooled bandwidth."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from clearing.audit.ledger import reason_fault
from clearing.capacity import Tasks
from clearing.capacity.pooled import TICKS_PER_SLOT, AloneInPool, Supply
from clearing.contracts.market import Market
from clearing.contracts.rows import Link, Station, Task
from clearing.contracts.settlement import Run, Settlement
from clearing.errors import quoted

# A schedule's bandwidths are floats, each within one part in 10^16 of the exact value.
TOLERANCE = 1e-12
# Shares of a station are summed as integers, so that a long day gathers no rounding error.
_WHOLE_STATION = 2**80

Service = tuple[str, str, Sequence[Run]]  # task id, station id, schedule


def check_pooled(market: Market, tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    yield from check_schedules(
        market, ((w.task, w.station, w.schedule) for w in settlement.winners)
    )
    yield from check_prices(market, tasks, settlement)
    yield from check_losers(market, tasks, settlement)


def check_schedules(market: Market, services: Iterable[Service]) -> Iterator[str]:
    """The faults of any plan for a market's tasks, whichever method made it."""
    tasks = {task.id: task for task in market.tasks}
    stations = {station.id: station for station in market.stations}
    links = {(link.satellite, link.station): link for link in market.links}
    windows_of = cache(lambda ends: links[ends].united_windows())
    runs_by_station: dict[str, list[Run]] = defaultdict(list)
    for task_id, station_id, schedule in services:
        task = tasks.pop(task_id, None)
        if task is None:
            causes = ["is not in the market, or is served twice"]
        elif (ends := (task.satellite, station_id)) not in links:
            causes = [f"its satellite has no link to station {quoted(station_id)}"]
        else:
            station = stations[station_id]
            causes = list(_check_runs(task, station, windows_of(ends), schedule))
            if not causes:
                causes += _check_volume(task, station, links[ends], schedule, market.slot_seconds)
                runs_by_station[station_id] += schedule
        yield from (f"task {quoted(task_id)}: {cause}" for cause in causes)
    for station_id, runs in runs_by_station.items():
        yield from _check_capacity(stations[station_id], runs)


def _check_runs(
    task: Task, station: Station, windows: Sequence[tuple[int, int]], schedule: Sequence[Run]
) -> Iterator[str]:
    previous_slot = -1
    for run in schedule:
        first, last = run.first_slot, run.last_slot
        window = bisect_right(windows, (first, math.inf)) - 1
        if not previous_slot < first <= last:
            yield f"slots {first} to {last} run backwards or overlap the run before"
        elif first < task.arrival or last > task.deadline:
            yield f"slots {first} to {last} leave its lifetime, {task.arrival} to {task.deadline}"
        elif window < 0 or last > windows[window][1]:
            yield f"slots {first} to {last} are outside the windows of its link"
        elif not 0 < run.bandwidth_mbps <= float(station.bandwidth_mbps):
            yield f"{run.bandwidth_mbps} Mbps in slot {first} is outside the station's capacity"
        previous_slot = last


def _check_volume(
    task: Task, station: Station, link: Link, schedule: Sequence[Run], slot_seconds: int
) -> Iterator[str]:
    gb_per_mbps_slot = float(link.efficiency) * slot_seconds / 8000
    delivered_gb = gb_per_mbps_slot * math.fsum(
        run.bandwidth_mbps * (run.last_slot - run.first_slot + 1) for run in schedule
    )
    size_gb = float(task.quantity)
    tick_gb = gb_per_mbps_slot * float(station.bandwidth_mbps) / TICKS_PER_SLOT  # work rounds up
    if not size_gb * (1 - TOLERANCE) <= delivered_gb <= (size_gb + tick_gb) * (1 + TOLERANCE):
        yield f"its schedule delivers {delivered_gb:.15g} GB, not {task.size_gb:f} GB"


def _check_capacity(station: Station, runs: Iterable[Run]) -> Iterator[str]:
    supply, station_mbps = Supply(station), float(station.bandwidth_mbps)
    changes = Counter(dict.fromkeys(supply.edges, 0))
    for run in runs:
        share = int(run.bandwidth_mbps / station_mbps * _WHOLE_STATION)
        changes[run.first_slot] += share
        changes[run.last_slot + 1] -= share
    in_use = 0
    for slot in sorted(changes):
        in_use += changes[slot]
        used, for_sale = in_use / _WHOLE_STATION, supply.ticks(slot, slot) / TICKS_PER_SLOT
        if used > for_sale * (1 + TOLERANCE):
            yield (
                f"station {quoted(station.id)}: slot {slot} carries {used * station_mbps:.15g} "
                f"Mbps, over its capacity of {for_sale * station_mbps:.15g} Mbps"
            )


def check_prices(market: Market, tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    bids = sorted({task.bid for task in market.tasks})
    reserve = market.reserve_price
    for winner in settlement.winners:
        task, price = tasks[winner.task], winner.unit_price
        rival = None if winner.priced_by is None else tasks.get(winner.priced_by)
        place = f"task {quoted(task.id)}"
        if not reserve <= price <= task.bid:
            yield f"{place}: price {price:f} is not between the reserve and its bid, {task.bid:f}"
        elif winner.priced_by is None:
            if price != reserve:
                yield f"{place}: no rival priced it, yet price {price:f} is not the reserve"
        elif rival is None or rival.bid < reserve or (rival.bid, task.id) >= (task.bid, rival.id):
            yield f"{place}: priced_by {quoted(winner.priced_by)} is not a later bidder"
        else:
            loses_tie = settlement.rules.price == "published" and rival.id < task.id
            due = bids[bisect_right(bids, rival.bid)] if loses_tie else rival.bid
            if price != due:
                yield f"{place}: price {price:f} is not the {due:f} that its rival's bid sets"


def check_losers(market: Market, tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    winning_bids = {tasks[winner.task].bid for winner in settlement.winners}
    alone = AloneInPool(market)
    for loser in settlement.losers:
        task, beat = tasks[loser.task], loser.price_to_beat
        if cause := reason_fault(loser, task, market.reserve_price, alone):
            yield f"task {quoted(task.id)}: {cause}"
        elif beat is not None and (beat < task.bid or beat not in winning_bids):
            yield f"task {quoted(task.id)}: price_to_beat {beat:f} is no earlier winner's bid"
