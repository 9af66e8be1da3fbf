"""Tolls: what it costs the other satellites to lose a slot of an antenna.

They steer the placement and are never paid. Only links and stations go into them, so no bidder
can move them.
"""

import numpy as np

from clearing.contracts.runs import Integers
from clearing.engine.antennas.ranges import summed_over
from clearing.engine.arrays import Records

# More than a satellite's antenna slots, and small enough that a float holds any sum exactly.
_DEMAND_OF_A_SATELLITE = 2**28


def antenna_slots(passes: Records) -> Integers:
    """[satellite] -> the slots of antennas that it sees in these passes."""
    slots = (passes["end"] - passes["first"]) * (passes["end_antenna"] - passes["first_antenna"])
    return np.bincount(passes["satellite"], slots).astype(np.int64)


def running_tolls(passes: Records, stations: int, slots: int) -> Integers:
    """A book's `tolls`. Each satellite spreads its demand evenly over the slots it could use."""
    usable = passes[passes["end"] - passes["first"] >= passes["min_contact"]]
    share = _DEMAND_OF_A_SATELLITE // antenna_slots(usable)[usable["satellite"]]
    row = usable["station"].astype(np.int64) * slots
    demand = summed_over(stations * slots, row + usable["first"], row + usable["end"], share)
    # A float's root is correctly rounded on every machine, so its whole part is exact.
    tolls = np.sqrt(demand).astype(np.int64).reshape(stations, slots) + 1
    running = np.zeros((stations, slots + 1), np.int64)
    np.cumsum(tolls, axis=1, out=running[:, 1:])
    return running
