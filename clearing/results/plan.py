"""A settlement as flat rows: contacts for the stations, and payments for billing."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from clearing.audit.pooled.alone import MEGABITS_PER_GB
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.results.wording import slot_start
from clearing.runtime.collector import collector_paused


class Contact(NamedTuple):
    """One run of a winner's schedule. `start` and `end` are None in a market without a start."""

    station: str
    satellite: str
    task: str
    start: datetime | None
    end: datetime | None  # when `last_slot` ends
    first_slot: int
    last_slot: int
    bandwidth_mbps: float
    volume_gb: float  # after the link's efficiency, to the nearest byte


class Payment(NamedTuple):
    """What one winner owes: `unit_price` per GB times `size_gb`, exactly."""

    task: str
    satellite: str
    station: str
    size_gb: Decimal
    unit_price: Decimal
    payment: Decimal


@collector_paused()
def list_contacts(market: Market, settlement: Settlement) -> list[Contact]:
    """By station, then by time, as a station works through them."""
    order = attrgetter("station", "first_slot", "last_slot", "task")
    return sorted(_contacts(market, settlement), key=order)


def list_payments(market: Market, settlement: Settlement) -> list[Payment]:
    tasks = {task.id: task for task in market.tasks}
    payments = []
    for won in settlement.winners:
        task = tasks[won.task]
        payments.append(
            Payment(task.id, task.satellite, won.station, task.size_gb, won.unit_price, won.payment)
        )
    return payments


def _contacts(market: Market, settlement: Settlement) -> Iterator[Contact]:
    satellites = {task.id: task.satellite for task in market.tasks}
    efficiency = {(link.satellite, link.station): float(link.efficiency) for link in market.links}
    for winner in settlement.winners:
        satellite = satellites[winner.task]
        for run in winner.schedule:
            seconds = (run.last_slot - run.first_slot + 1) * market.slot_seconds
            megabits = run.bandwidth_mbps * efficiency[satellite, winner.station] * seconds
            yield Contact(
                station=winner.station,
                satellite=satellite,
                task=winner.task,
                start=slot_start(market, run.first_slot),
                end=slot_start(market, run.last_slot + 1),
                first_slot=run.first_slot,
                last_slot=run.last_slot,
                bandwidth_mbps=run.bandwidth_mbps,
                volume_gb=round(megabits / MEGABITS_PER_GB, 9),
            )
