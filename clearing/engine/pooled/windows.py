"""Each task's windows: those of its satellite's links, cut to its lifetime."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Link, Task
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import NONE, Indexes, Records

TASK_WINDOW = np.dtype(
    [("position", np.int32), ("link", np.int32), ("first_slot", np.int32), ("end_slot", np.int32)]
)


class _Links(NamedTuple):
    first_link: Indexes  # [satellite] and [satellite + 1] bound its links
    first_window: Indexes  # [link] and [link + 1] bound its windows
    first_slot: Indexes  # [window]
    last_slot: Indexes  # [window]


def task_windows(tasks: Sequence[Task], links: Sequence[Link], slots: int) -> Records:
    """TASK_WINDOW rows by task, link and time. `links` must be grouped by satellite."""
    satellites: dict[str, int] = {}
    link_satellite = [satellites.setdefault(link.satellite, len(satellites)) for link in links]
    windows = [link.united_windows() for link in links]
    edges = np.fromiter(chain.from_iterable(chain.from_iterable(windows)), np.int32)
    table = _Links(
        first_link=np.searchsorted(link_satellite, range(len(satellites) + 1)).astype(np.int32),
        first_window=np.cumsum([0, *map(len, windows)], dtype=np.int32),
        first_slot=edges[0::2].copy(),
        last_slot=edges[1::2].copy(),
    )
    satellite = np.array([satellites.get(task.satellite, NONE) for task in tasks], np.int32)
    arrival = np.array([task.arrival for task in tasks], np.int64).clip(max=slots)
    deadline = np.array([task.deadline for task in tasks], np.int64).clip(max=slots)
    lifetimes = arrival.astype(np.int32), deadline.astype(np.int32)
    count = _cut_windows(table, satellite, *lifetimes, np.empty(0, TASK_WINDOW))
    rows = np.empty(count, TASK_WINDOW)
    _cut_windows(table, satellite, *lifetimes, rows)
    return rows


@kernel
def _cut_windows(
    links: _Links, satellite: Indexes, arrival: Indexes, deadline: Indexes, rows: Records
) -> int:
    """Fill as many rows as there is room for, and return how many there are in all."""
    count = 0
    for position in range(len(satellite)):
        if satellite[position] == NONE:
            continue
        first_link = links.first_link[satellite[position]]
        for link in range(first_link, links.first_link[satellite[position] + 1]):
            window, end = links.first_window[link], links.first_window[link + 1]
            high = end
            while window < high:  # bisect for the first window that is not over on arrival
                middle = (window + high) // 2
                if links.last_slot[middle] < arrival[position]:
                    window = middle + 1
                else:
                    high = middle
            while window < end and links.first_slot[window] <= deadline[position]:
                if count < len(rows):
                    row = rows[count]
                    row["position"] = position
                    row["link"] = link
                    row["first_slot"] = max(links.first_slot[window], arrival[position])
                    row["end_slot"] = min(links.last_slot[window], deadline[position]) + 1
                count += 1
                window += 1
    return count
