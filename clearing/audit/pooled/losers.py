"""Is each loser given the right reason?"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

from clearing.audit.pooled.supply import TICKS_PER_SLOT, Supply
from clearing.contracts.market import Market
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Reason, Settlement
from clearing.errors import quoted


class _Path(NamedTuple):
    windows: Sequence[tuple[int, int]]
    supply: Supply
    gb_per_tick: Fraction


def check_losers(market: Market, settlement: Settlement) -> Iterator[str]:
    tasks = {task.id: task for task in market.tasks}
    winning_bids = {tasks[winner.task].bid for winner in settlement.winners}
    paths = _paths_by_satellite(market)
    for loser in settlement.losers:
        task, beat = tasks[loser.task], loser.price_to_beat
        is_eligible = task.bid >= market.reserve_price
        reason = _reason(task, paths[task.satellite]) if is_eligible else "below_reserve"
        if loser.reason != reason:
            yield f"task {quoted(task.id)}: the reason is {reason}, not {loser.reason}"
        elif (beat is None) == (reason == "outbid"):
            yield f"task {quoted(task.id)}: outbid losers, and no others, have a price_to_beat"
        elif beat is not None and (beat < task.bid or beat not in winning_bids):
            yield f"task {quoted(task.id)}: price_to_beat {beat:f} is no earlier winner's bid"


def _paths_by_satellite(market: Market) -> dict[str, list[_Path]]:
    supply = {station.id: Supply(station) for station in market.stations}
    gb_per_tick = {
        station.id: Fraction(station.bandwidth_mbps) * market.slot_seconds / 8000 / TICKS_PER_SLOT
        for station in market.stations
    }
    paths = defaultdict(list)
    for link in market.links:
        rate = gb_per_tick[link.station] * Fraction(link.efficiency)
        paths[link.satellite].append(_Path(link.united_windows(), supply[link.station], rate))
    return paths


def _reason(task: Task, paths: Sequence[_Path]) -> Reason:
    reason: Reason = "no_contact"
    for windows, supply, gb_per_tick in paths:
        index, ticks = bisect_left(windows, task.arrival, key=itemgetter(1)), 0
        while index < len(windows) and windows[index][0] <= task.deadline:
            first, last = windows[index]
            ticks += supply.ticks(max(first, task.arrival), min(last, task.deadline))
            index, reason = index + 1, "too_large"
        if ticks and ticks * gb_per_tick >= Fraction(task.size_gb):
            return "outbid"
    return reason
