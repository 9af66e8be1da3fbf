"""The plan task by task: each winner's runs, and its payment."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from operator import attrgetter

from clearing.capacity import Capacity
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import Settlement
from clearing.results.antennas import transfer_runs
from clearing.results.pooled import schedule_runs
from clearing.results.rows import Payment, ScheduledRun
from clearing.runtime import collector_paused


@collector_paused()
def list_runs(market: Market, settlement: Settlement) -> list[ScheduledRun]:
    """By station, then by time, as a station works through them."""
    order = attrgetter("station", "first_slot", "last_slot", "task")
    return sorted(_runs(market, settlement), key=order)


@collector_paused()
def list_payments(market: Market, settlement: Settlement) -> list[Payment]:
    tasks, row_of = market.columns.tasks, Capacity(market).row_of
    stations: dict[str, set[str]] = defaultdict(set)
    for run in _runs(market, settlement):
        stations[run.task].add(run.station)
    payments = []
    for won in settlement.plain("winners"):
        task, row = won["task"], row_of[won["task"]]
        sold = tasks.satellite.at(row), ", ".join(sorted(stations[task])), tasks.size_gb.at(row)
        payments.append(Payment(task, *sold, Decimal(won["unit_price"]), Decimal(won["payment"])))
        if minutes := tasks.minutes.at(row):
            payments[-1].minutes = minutes
    return payments


def _runs(market: Market, settlement: Settlement) -> Iterator[ScheduledRun]:
    if isinstance(market, AntennaMarket):
        return transfer_runs(market, settlement)
    return schedule_runs(market, settlement)
