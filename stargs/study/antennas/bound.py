"""A bid value that no valid plan on antennas exceeds."""

from decimal import Decimal
from fractions import Fraction
from math import ceil

import numpy as np
from numpy.typing import NDArray

from clearing.contracts import money
from clearing.contracts.market import AntennaMarket
from clearing.runtime import Progress, silent
from stargs.study.antennas.link_slots import LinkSlots, first_moments, list_link_slots
from stargs.study.antennas.orders import bidders
from stargs.study.methods import LP_BOUND, require
from stargs.study.outcomes import BoundStatus
from stargs.study.solving import Countdown, exact_bound

# Slots of windows, or pairs of a task and a stretch. Past this HiGHS needs gigabytes and hours.
MAX_VARIABLES = 1_000_000


def find_bound(
    market: AntennaMarket, time_limit_seconds: float, progress: Progress = silent
) -> tuple[Decimal, BoundStatus]:
    """For a market that is too large, it is only the value of all bids that meet the reserve."""
    require("highspy")
    from stargs.study.antennas.relaxation import Demand, relax

    countdown = Countdown(time_limit_seconds, LP_BOUND, progress)
    tasks = [market.tasks[row] for row in bidders(market).tolist()]
    amounts = [money.times(task.bid, task.quantity) for task in tasks]
    windows = market.columns.united_windows
    if (windows.last_slot - windows.first_slot + 1).sum() > MAX_VARIABLES:
        return money.total(amounts), "too_large"

    offset = first_moments(market, [task.satellite for task in tasks])
    demand = Demand(
        offset + np.array([min(task.arrival, market.slots) for task in tasks], np.int64),
        offset + np.array([min(task.deadline + 1, market.slots) for task in tasks], np.int64),
        np.array([task.size_gb or 0 for task in tasks], np.float64),
        np.array([ceil(Fraction(t.minutes or 0) * 60 / market.slot_seconds) for t in tasks], float),
        np.array(amounts, np.float64),
    )
    supply = list_link_slots(market)
    demand = demand.take(demand.gb <= _most_gb(supply, demand.first_moment, demand.end_moment))
    if not len(demand.gb):
        return Decimal(0), "solved"
    if demand.count_pairs() > MAX_VARIABLES:
        return money.total(amounts), "too_large"
    bound, is_solved = relax(market, demand, supply).bound(countdown)
    status: BoundStatus = "solved" if is_solved else "unfinished"
    return exact_bound(min(bound, float(demand.value.sum())), amounts), status


def _most_gb(
    supply: LinkSlots, first_moment: NDArray[np.int64], end_moment: NDArray[np.int64]
) -> NDArray[np.float64]:
    """What the fastest link of every slot could carry in each lifetime, erring upwards."""
    moments, moment = np.unique(supply.moment, return_inverse=True)
    fastest_gb = np.zeros(len(moments) + 1)
    np.maximum.at(fastest_gb, moment + 1, supply.gb)
    before, after = np.cumsum(fastest_gb)[np.searchsorted(moments, [first_moment, end_moment])]
    most_gb: NDArray[np.float64] = after * (1 + 1e-9) - before
    return most_gb
