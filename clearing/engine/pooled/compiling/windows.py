"""Each task's windows, cut to its lifetime, and their edges.

Edges are the distinct moments, by station and then by time, at which a window opens or closes.
There are far fewer of them than options. So whatever depends on the time alone (ticks, buckets,
demand) is worked out for each edge, and looked up.
"""

from typing import NamedTuple

import numpy as np

from clearing.contracts.limits import MAX_TASK_WINDOWS
from clearing.contracts.market import Market
from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Ticks


class Overlaps(NamedTuple):
    """Each task with each link that it may use and that has a window in its lifetime.

    A task's overlaps stand together, by station. Tasks stand by satellite, which keeps the windows
    that they look up in the processor's cache.
    """

    position: Indexes
    link: Indexes  # the market's row
    first_window: Indexes  # an index into the market's united windows
    last_window: Indexes
    first_slot: Indexes  # where the lifetime and the first window have both begun
    end_slot: Indexes  # where the lifetime or the last window has ended


class _Links(NamedTuple):
    first_link: Indexes  # [satellite] and [satellite + 1] bound its part of `link`
    link: Indexes  # the market's rows, by satellite and then by station
    first_window: Indexes  # [link] and [link + 1] bound its windows
    first_slot: Indexes  # [window]
    last_slot: Indexes  # [window]


def find_overlaps(market: Market, task_row: Indexes) -> Overlaps:
    """A task's position is its place in `task_row`."""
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
    # Pages that are never written cost nothing.
    room = min(np.diff(first_link)[satellite[satellite != NONE]].sum(), MAX_TASK_WINDOWS)
    found = Overlaps._make(np.empty(room, np.int32) for _ in Overlaps._fields)
    positions = np.argsort(satellite).astype(np.int32)
    count = _overlap(table, positions, satellite, arrival, deadline, found)
    found = Overlaps._make(column[:count] for column in found)
    if any(tasks.stations.values):
        is_allowed = tasks.may_use(task_row[found.position], links.station.take(found.link))
        found = Overlaps._make(column[is_allowed] for column in found)
    return found


def task_windows(market: Market, task_row: Indexes) -> tuple[Indexes, Indexes, Indexes, Indexes]:
    """For each window of each overlap: the position, the link, its first slot and its end slot."""
    found, windows = find_overlaps(market, task_row), market.columns.united_windows
    order = by_position(found.position)
    found = Overlaps._make(column[order] for column in found)
    overlap, window = spread(found.first_window, found.last_window - found.first_window + 1)
    first_slot = np.maximum(windows.first_slot[window], found.first_slot[overlap], dtype=np.int32)
    end_slot = np.minimum(windows.last_slot[window] + 1, found.end_slot[overlap], dtype=np.int32)
    return found.position[overlap], found.link[overlap], first_slot, end_slot


def by_position(positions: Indexes) -> Ticks:
    """The indexes that sort these stably, given that equal ones stand together."""
    firsts = np.flatnonzero(np.diff(positions, prepend=NONE))
    order = np.argsort(positions[firsts])
    return spread(firsts[order], np.diff(firsts, append=len(positions))[order])[1]


def spread(firsts: Indexes | Ticks, counts: Indexes | Ticks) -> tuple[Ticks, Ticks]:
    """For each member of these ranges of integers: the index of its range, and the member."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (firsts + counts - np.cumsum(counts))[owner]


@kernel
def _overlap(
    links: _Links,
    positions: Indexes,
    satellite: Indexes,
    arrival: Indexes,
    deadline: Indexes,
    found: Overlaps,
) -> int:
    """Changes `found`, and returns how much of it is filled."""
    count = 0
    for position in positions:
        if satellite[position] == NONE:
            continue
        own = satellite[position]
        for index in range(links.first_link[own], links.first_link[own + 1]):
            link = links.link[index]
            end = links.first_window[link + 1]
            first = _first_from(links.last_slot, links.first_window[link], end, arrival[position])
            if first == end or links.first_slot[first] > deadline[position]:
                continue
            if count == len(found.link):
                raise ValueError("the market has more windows than the limit")
            last = _first_from(links.first_slot, first, end, deadline[position] + 1) - 1
            found.position[count], found.link[count] = position, link
            found.first_window[count], found.last_window[count] = first, last
            found.first_slot[count] = max(links.first_slot[first], arrival[position])
            found.end_slot[count] = min(links.last_slot[last], deadline[position]) + 1
            count += 1
    return count


@step
def _first_from(rising_slots: Indexes, start: int, end: int, slot: int) -> int:
    """The first index in a range whose slot is this one or later, or else the range's end."""
    count = end - start
    while count > 1:
        half = count >> 1
        start += half if rising_slots[start + half - 1] < slot else 0
        count -= half
    return start + (count == 1 and rising_slots[start] < slot)


class Edges(NamedTuple):
    station: Indexes
    slot: Indexes  # the edge is at its start
    opening: Indexes  # [window of a link] -> an edge
    closing: Indexes  # [window of a link] -> an edge


class Reaches(NamedTuple):
    """For each option: the windows of its link that it may use, and the edges that cut them."""

    first_window: Indexes
    last_window: Indexes
    first_edge: Indexes
    end_edge: Indexes


def find_edges(market: Market, link_station: Indexes, found: Overlaps) -> tuple[Edges, Reaches]:
    windows, stride = market.columns.united_windows, market.slots + 1
    link_start = link_station * np.int32(stride)  # the limits keep this within 31 bits
    window_start, option_start = link_start[windows.links()], link_start[found.link]
    parts = (
        window_start + windows.first_slot,
        window_start + windows.last_slot + 1,
        option_start + found.first_slot,
        option_start + found.end_slot,
    )
    keys, edge_of = _distinct(np.concatenate(parts, dtype=np.int32), len(market.stations) * stride)
    opening, closing, first, end = np.split(edge_of, np.cumsum([len(part) for part in parts[:3]]))
    station, slot = np.divmod(keys, stride)
    edges = Edges(station, slot, opening, closing)
    return edges, Reaches(found.first_window, found.last_window, first, end)


def _distinct(keys: Indexes, limit: int) -> tuple[Indexes, Indexes]:
    """The distinct keys, rising, and the index of each key among them. All are below the limit."""
    if limit > 4 * len(keys):
        values, indexes = np.unique(keys, return_inverse=True)
        return values, indexes.astype(np.int32)
    is_used = np.zeros(limit, np.bool_)
    is_used[keys] = True
    return np.flatnonzero(is_used).astype(np.int32), (np.cumsum(is_used, dtype=np.int32) - 1)[keys]


def within_windows(edges: Edges, reaches: Reaches, so_far: Ticks) -> Ticks:
    """[option] -> how much falls in its windows, of something whose running total is `so_far`.

    Running totals may wrap; a difference within one station is still exact.
    """
    in_gaps = np.cumsum(so_far[edges.opening] - so_far[np.roll(edges.closing, 1)])
    total: Ticks = so_far[reaches.end_edge] - so_far[reaches.first_edge]
    several = np.flatnonzero(reaches.first_window != reaches.last_window)
    total[several] -= in_gaps[reaches.last_window[several]] - in_gaps[reaches.first_window[several]]
    return total


def across_gaps(edges: Edges, reaches: Reaches, amounts: Ticks) -> Ticks:
    """[window] -> the sum of the amounts of the options that use both it and the next window."""
    change = np.zeros(len(edges.opening), np.int64)
    np.add.at(change, reaches.first_window, amounts)
    np.subtract.at(change, reaches.last_window, amounts)
    return np.cumsum(change)
