"""Tolls: what it costs the satellites to lose a slot of an antenna. Released, so frozen.

They steer the placement and are never paid. Only links and stations go into them, so no bidder
can move them. A satellite gathers data at a steady pace and sends it in nearby passes, so it
wants a fast slot more than a slow one, and a lone pass more than one of many.
"""

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import rate_at
from clearing.engine.arrays import Records
from clearing.engine.kernel import kernel, step

_GRADES = 64  # a slot's rate is graded from 0 to below this, against its satellite's best
# The limit on satellites times slots then keeps a slot's demand below 2**48.
_DEMAND_IN_A_SLOT_OF_TIME = 2**20


def running_tolls(passes: Records, carried: Integers, stations: int, slots: int) -> Integers:
    """A book's `tolls`."""
    usable = passes[passes["end"] - passes["first"] >= passes["min_contact"]]
    bounds = np.flatnonzero(np.diff(usable["satellite"], prepend=-1, append=-1))
    tolls = np.zeros((stations, slots + 1), np.int64)
    demand = tolls[:, 1:]
    _add_demand(usable, bounds, carried, np.empty(len(usable), np.int64), tolls)
    # A float's root is correctly rounded on every machine, so its whole part is exact.
    demand[:] = np.sqrt(demand).astype(np.int64) + 1
    return np.cumsum(tolls, axis=1, out=tolls)


@kernel
def _add_demand(
    passes: Records, bounds: Integers, carried: Integers, supply: Integers, demand: Integers
) -> None:
    """Add to `demand[station, slot + 1]`. `bounds` divides the satellites; `supply` is scratch."""
    slots = demand.shape[1] - 1
    for satellite in range(len(bounds) - 1):
        own = passes[bounds[satellite] : bounds[satellite + 1]]
        per_grade = _best_rate(own, carried) // _GRADES + 1
        for index, window in enumerate(own):
            grades = 0
            for slot in range(window["first"], window["end"]):
                grades += rate_at(carried, window, slot) // per_grade
            supply[index] = grades * (window["end_antenna"] - window["first_antenna"])
        for index, window in enumerate(own):
            since = own[index - 2]["first"] if index >= 2 else 0
            until = own[index + 2]["end"] if index + 2 < len(own) else slots
            nearby = 1
            for other in range(max(index - 1, 0), min(index + 2, len(own))):
                nearby += supply[other]
            share = (until - since) * _DEMAND_IN_A_SLOT_OF_TIME // nearby
            for slot in range(window["first"], window["end"]):
                grade = rate_at(carried, window, slot) // per_grade
                demand[window["station"], slot + 1] += share * grade


@step
def _best_rate(passes: Records, carried: Integers) -> int:
    best = 0
    for window in passes:
        for slot in range(window["first"], window["end"]):
            best = max(best, rate_at(carried, window, slot))
    return best
