"""The order in which `least-contended` tries a task's stations.

It depends on sizes and windows alone, never on a bid, so bidding stays truthful. Sums are taken
in integers: float sums would depend on the order of the rows, which is the order of the bids.
"""

import numpy as np
from numpy.typing import NDArray

from clearing.engine.arrays import Indexes
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import Ticks
from clearing.engine.pooled.compiling.options import Options
from clearing.engine.pooled.compiling.windows import Edges, across_gaps, within_windows

# Demand is counted in this many parts of a slot. A million tasks over a million slots fit 63 bits.
PARTS_PER_SLOT = 2**20


def least_contended_first(edges: Edges, options: Options) -> Ticks:
    """The indexes that sort each task's options by cost. Ties keep their order."""
    order = np.arange(len(options.work))
    _sort_siblings(options.position, _cost(edges, options), order)
    return order


def _cost(edges: Edges, options: Options) -> NDArray[np.float64]:
    """[option] -> its work times the mean demand in its slots."""
    reaches, siblings = options.reaches, np.bincount(options.position)[options.position]
    demand = (options.work / options.open_ticks / siblings * PARTS_PER_SLOT).astype(np.int64)
    # An option's demand lasts from its first edge to its end, but for the gaps between windows.
    change, paused = np.zeros(len(edges.slot), np.int64), across_gaps(edges, reaches, demand)
    np.add.at(change, reaches.first_edge, demand)
    np.subtract.at(change, reaches.end_edge, demand)
    np.subtract.at(change, edges.closing, paused)
    np.add.at(change, edges.opening[1:], paused[:-1])
    slots = edges.slot.astype(np.int64)
    demand_so_far = np.cumsum(np.roll(np.cumsum(change), 1) * np.diff(slots, prepend=0))
    mean = within_windows(edges, reaches, demand_so_far) / within_windows(edges, reaches, slots)
    cost: NDArray[np.float64] = mean * options.work
    return cost


@kernel
def _sort_siblings(position: Indexes, cost: NDArray[np.float64], order: Ticks) -> None:
    """Changes `order`. A task has few options, so this is much quicker than one large sort."""
    for option in range(len(order)):
        index = option
        while index and position[index - 1] == position[option]:
            if cost[order[index - 1]] <= cost[option]:
                break
            order[index] = order[index - 1]
            index -= 1
        order[index] = option
