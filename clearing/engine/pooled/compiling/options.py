"""The order of a market's tasks, and the work of each task on each station in view."""

from decimal import Decimal
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from clearing.contracts.columns import Coded
from clearing.contracts.market import Market
from clearing.contracts.rows import Station
from clearing.engine.arrays import Indexes, Records
from clearing.engine.pooled.book import Ticks
from clearing.engine.pooled.compiling.clock import TICKS_PER_SLOT
from clearing.engine.pooled.compiling.windows import Reaches

MEGABITS_PER_GB = 8000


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


def work_ticks(market: Market, task_rows: Indexes, link_rows: Indexes) -> Ticks:
    """The work of each (task, link) pair, rounded up. Work past the horizon is capped past it."""
    links, sizes = market.columns.links, market.columns.tasks.quantity
    bandwidth = {station.id: station.bandwidth_mbps for station in market.stations}
    mbps = links.station.apply(bandwidth.__getitem__).tolist()
    rates = Coded.of(list(zip(mbps, links.efficiency.tolist(), strict=True)))
    size_ratios = list(map(Decimal.as_integer_ratio, sizes.values))
    ticks_per_gb = [
        (
            Fraction(MEGABITS_PER_GB * TICKS_PER_SLOT, market.slot_seconds)
            / (Fraction(mbps) * Fraction(efficiency))
        ).as_integer_ratio()
        for mbps, efficiency in rates.values
    ]
    too_much = market.slots * TICKS_PER_SLOT + 1

    def work(pair: int) -> int:
        size, rate = divmod(pair, len(ticks_per_gb))
        (gb, gb_divisor), (ticks, ticks_divisor) = size_ratios[size], ticks_per_gb[rate]
        return min(-(-gb * ticks // (gb_divisor * ticks_divisor)), too_much)

    # Big integers are slow, and most markets repeat a few sizes and rates.
    pairs: Ticks = sizes.codes[task_rows] * len(ticks_per_gb) + rates.codes[link_rows]
    possible = len(size_ratios) * len(ticks_per_gb)
    if possible <= len(pairs):
        return np.fromiter(map(work, range(possible)), np.int64)[pairs]
    distinct_pairs, pair_indexes = np.unique(pairs, return_inverse=True)
    return np.fromiter(map(work, distinct_pairs.tolist()), np.int64)[pair_indexes]
