"""Reading a market's columns: the order of its tasks, and each task on each station in view."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Market
from clearing.contracts.rows import Station
from clearing.engine.arrays import NONE, Indexes
from clearing.engine.pooled.book import Ticks
from clearing.engine.pooled.clock import Clock, ticks_at
from clearing.engine.pooled.windows import task_windows
from clearing.engine.pooled.work import work_ticks


class Options(NamedTuple):
    position: Indexes
    station: Indexes
    work: Ticks
    open_ticks: Ticks


class Windows(NamedTuple):
    """Grouped by option, and in time order within one."""

    option: Indexes
    first_slot: Indexes
    end_slot: Indexes
    opens: Ticks
    closes: Ticks


def stations_by_id(market: Market) -> list[Station]:
    """The stations in the order by which a book numbers them."""
    return sorted(market.stations, key=attrgetter("id"))


def order_tasks(market: Market) -> tuple[Indexes, Indexes]:
    """The rows in (-bid, id) order, and positions in that list in (deadline, id) order."""
    tasks, by_id = market.columns.tasks, market.columns.tasks_by_id
    by_bid = by_id[np.argsort(-tasks.bid.ranks()[by_id], kind="stable")]
    by_deadline = by_id[np.argsort(tasks.deadline[by_id], kind="stable")]
    position = np.empty(len(by_id), np.int32)
    position[by_bid] = np.arange(len(by_id))
    return by_bid.astype(np.int32), position[by_deadline]


def count_bidders(market: Market) -> int:
    return int(market.columns.tasks.bid.numbers(market.reserve_price.__le__).sum())


def list_options(
    market: Market, task_row: Indexes, clocks: Sequence[Clock]
) -> tuple[Options, Windows]:
    """Every task on every station that it sees, by position in `task_row` and then by station."""
    number = {station.id: index for index, station in enumerate(stations_by_id(market))}
    link_station = market.columns.links.station.numbers(number.__getitem__).astype(np.int32)
    position, link, first_slot, end_slot = task_windows(market, task_row)
    station = link_station[link]
    opens, closes = ticks_at(clocks, station, first_slot), ticks_at(clocks, station, end_slot)

    starts_option = (np.diff(position, prepend=NONE) != 0) | (np.diff(link, prepend=NONE) != 0)
    firsts = np.flatnonzero(starts_option)
    position = position[firsts]
    work = work_ticks(market, task_row[position], link[firsts])
    option = np.cumsum(starts_option, dtype=np.int32) - 1
    return (
        Options(position, station[firsts], work, np.add.reduceat(closes - opens, firsts)),
        Windows(option, first_slot, end_slot, opens, closes),
    )
