"""The order in which `least-contended` tries a task's stations.

It depends on sizes and windows alone, never on a bid, so bidding stays truthful. Sums are taken
in integers: float sums would depend on the order of the rows, which is the order of the bids.
"""

import numpy as np
from numpy.typing import NDArray

from clearing.engine.arrays import Indexes
from clearing.engine.pooled.book import Ticks

# Demand is counted in this many parts of a slot. A million tasks over a million slots fit 63 bits.
PARTS_PER_SLOT = 2**20


def contention_cost(
    position: Indexes,
    work: Ticks,
    open_ticks: Ticks,
    window_option: Indexes,
    window_first: Ticks,
    window_end: Ticks,
) -> NDArray[np.float64]:
    """[option] -> its work times the mean demand in its slots.

    The first three arrays are by option. The others are by window, as (station, slot) keys.
    """
    siblings = np.bincount(position)[position]
    demand = (work / open_ticks / siblings * PARTS_PER_SLOT).astype(np.int64)[window_option]
    edges, edge_of = np.unique(np.concatenate([window_first, window_end]), return_inverse=True)
    first_edge, end_edge = np.split(edge_of, 2)
    change = np.zeros(len(edges), np.int64)
    np.add.at(change, first_edge, demand)
    np.subtract.at(change, end_edge, demand)
    # The running sum may wrap across stations; a difference within one station is still exact.
    demand_before = np.concatenate([[0], np.cumsum(np.cumsum(change)[:-1] * np.diff(edges))])
    demand_met, slots = np.zeros((2, len(work)), np.int64)
    np.add.at(demand_met, window_option, demand_before[end_edge] - demand_before[first_edge])
    np.add.at(slots, window_option, window_end - window_first)
    cost: NDArray[np.float64] = demand_met / slots * work
    return cost
