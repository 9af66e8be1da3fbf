"""Reading a market's columns: the order of its tasks, and each task on each station in view."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Market
from clearing.contracts.rows import Station
from clearing.engine.arrays import Indexes, Records
from clearing.engine.pooled.book import Ticks
from clearing.engine.pooled.compiling.edges import Reaches


class Options(NamedTuple):
    position: Indexes
    work: Ticks
    open_ticks: Ticks  # for sale in its windows
    reaches: Reaches

    def take(self, indexes: Records) -> "Options":
        reaches = Reaches._make(column[indexes] for column in self.reaches)
        return Options(
            self.position[indexes], self.work[indexes], self.open_ticks[indexes], reaches
        )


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


def link_stations(market: Market) -> Indexes:
    """[link] -> the number of its station."""
    number = {station.id: index for index, station in enumerate(stations_by_id(market))}
    return market.columns.links.station.numbers(number.__getitem__).astype(np.int32)
