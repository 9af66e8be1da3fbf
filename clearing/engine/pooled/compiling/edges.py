"""Edges: the distinct moments, by station and then by time, at which a window opens or closes.

There are far fewer of them than options. So whatever depends on the time alone (ticks, buckets,
demand) is worked out for each edge, and looked up.
"""

from typing import NamedTuple

import numpy as np

from clearing.contracts.market import Market
from clearing.engine.arrays import Indexes
from clearing.engine.pooled.book import Ticks
from clearing.engine.pooled.compiling.windows import Overlaps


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
