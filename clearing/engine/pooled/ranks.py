"""Ranks: the order in which a station serves its options, with equals counted as one.

EDF serves by (deadline, id). But take options that are neighbours in that order on one station,
and that each have one window, closing at the same time. In whatever order they are served, they
use the same ticks, and all finish exactly if the last does. So they share a rank and never
displace each other, and a queue of thousands is one piece to the fit test.
"""

import numpy as np

from clearing.engine.arrays import NONE, Flags, Indexes, Records
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import Ticks


def assign_ranks(
    options: Records, first_option: Indexes, by_deadline: Indexes, stations: int
) -> Flags:
    """Fill in each option's rank. Returns, by rank, whether several options share it."""
    is_shared = np.zeros(len(options), np.bool_)
    last_rank, last_closes = np.empty(stations, np.int32), np.full(stations, NONE, np.int64)
    count = _number(options, first_option, by_deadline, last_rank, last_closes, is_shared)
    return is_shared[:count].copy()


@kernel
def _number(
    options: Records,
    first_option: Indexes,
    by_deadline: Indexes,
    last_rank: Indexes,
    last_closes: Ticks,
    is_shared: Flags,
) -> int:
    """Changes the options' ranks and the last three arguments. No rank is on two stations."""
    count = 0
    for position in by_deadline:
        for index in range(first_option[position], first_option[position + 1]):
            option = options[index]
            station = option["station"]
            closes = option["closes"] if option["next_window"] == NONE else NONE
            if closes != NONE and closes == last_closes[station]:
                is_shared[last_rank[station]] = True
            else:
                last_rank[station], last_closes[station] = count, closes
                count += 1
            option["rank"] = last_rank[station]
    return count
