"""How much of a task each station could carry if no other task took part."""

from fractions import Fraction
from typing import NamedTuple

from clearing.audit.pooled.supply import TICKS_PER_SLOT, Supply
from clearing.contracts.market import Market
from clearing.contracts.rows import Task

MEGABITS_PER_GB = 8000


class Reach(NamedTuple):
    station: str
    most_gb: Fraction
    has_bookings: bool  # in the task's windows


def reaches(market: Market, task: Task) -> list[Reach]:
    """One for each station that the task's satellite sees in its lifetime, in id order."""
    stations = {station.id: station for station in market.stations}
    found = []
    for link in market.links:
        if link.satellite != task.satellite:
            continue
        windows = [
            (max(first, task.arrival), min(last, task.deadline))
            for first, last in link.united_windows()
            if first <= task.deadline and task.arrival <= last
        ]
        if windows:
            station = stations[link.station]
            supply = Supply(station)
            slots = Fraction(sum(supply.ticks(*window) for window in windows), TICKS_PER_SLOT)
            mbps = Fraction(station.bandwidth_mbps) * Fraction(link.efficiency)
            most_gb = slots * market.slot_seconds * mbps / MEGABITS_PER_GB
            has_bookings = slots < sum(last - first + 1 for first, last in windows)
            found.append(Reach(station.id, most_gb, has_bookings))
    return sorted(found)
