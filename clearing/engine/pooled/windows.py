"""Each task's windows: those of its satellite's links, cut to its lifetime."""

from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Market
from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel


class _Links(NamedTuple):
    first_link: Indexes  # [satellite] and [satellite + 1] bound its part of `link`
    link: Indexes  # the market's rows, by satellite and then by station
    first_window: Indexes  # [link] and [link + 1] bound its windows
    first_slot: Indexes  # [window]
    last_slot: Indexes  # [window]


def task_windows(market: Market, task_row: Indexes) -> Indexes:
    """Four arrays: position in `task_row`, link, first slot and end slot, sorted by those."""
    links, tasks, order = market.columns.links, market.columns.tasks, market.columns.sorted_links
    number = {name: index for index, name in enumerate(sorted(set(links.satellite.values)))}
    first_link = np.searchsorted(links.satellite.ranks()[order], np.arange(len(number) + 1))
    link_columns = (first_link, order, *market.columns.united_windows)
    table = _Links._make(column.astype(np.int32) for column in link_columns)
    lifetimes = (
        tasks.satellite.numbers(lambda name: number.get(name, NONE)),
        tasks.arrival.clip(max=market.slots),
        tasks.deadline.clip(max=market.slots),
    )
    satellite, arrival, deadline = (column.astype(np.int32)[task_row] for column in lifetimes)
    count = _cut_windows(table, satellite, arrival, deadline, np.empty((4, 0), np.int32))
    found = np.empty((4, count), np.int32)
    _cut_windows(table, satellite, arrival, deadline, found)
    return found


@kernel
def _cut_windows(
    links: _Links, satellite: Indexes, arrival: Indexes, deadline: Indexes, found: Indexes
) -> int:
    """Fill `found` as far as it has room, and return how many windows there are in all."""
    count = 0
    for position in range(len(satellite)):
        if satellite[position] == NONE:
            continue
        first_link = links.first_link[satellite[position]]
        for link in links.link[first_link : links.first_link[satellite[position] + 1]]:
            window, end = links.first_window[link], links.first_window[link + 1]
            high = end
            while window < high:  # bisect for the first window that is not over on arrival
                middle = (window + high) // 2
                if links.last_slot[middle] < arrival[position]:
                    window = middle + 1
                else:
                    high = middle
            while window < end and links.first_slot[window] <= deadline[position]:
                if count < found.shape[1]:
                    found[0, count], found[1, count] = position, link
                    found[2, count] = max(links.first_slot[window], arrival[position])
                    found[3, count] = min(links.last_slot[window], deadline[position]) + 1
                count += 1
                window += 1
    return count
