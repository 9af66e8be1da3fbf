"""A bound on the bid value of any plan that needs no solver, for markets too large for one.

Put any rent on each station's time. No plan is worth more than the rent of all the time that
some window covers, plus what each task would have left after paying for its cheapest option.
"""

import numpy as np
from numpy.typing import NDArray

from stargs.study.pooled.milp.stretches import StretchTable
from stargs.study.solving.countdown import Countdown

_ROUNDS = 60


def rent_bound(table: StretchTable, values: NDArray[np.float64], countdown: Countdown) -> float:
    """`values` is by task. Rents follow demand while there is time."""
    station, work = table.options["station"].copy(), table.options["work"].astype(np.float64)
    tasks, first_option, task_of = np.unique(
        table.options["task"], return_index=True, return_inverse=True
    )
    values = values[tasks]
    supply = np.bincount(table.stretch_station, table.stretch_ticks.astype(np.float64))
    bound = float(values.sum())
    rents = np.full(len(supply), bound / np.minimum.reduceat(work, first_option).sum())
    for number in range(_ROUNDS):
        costs = work * rents[station]
        cheapest = np.minimum.reduceat(costs, first_option)
        bound = min(bound, float(rents @ supply + (values - cheapest).clip(min=0).sum()))
        if not countdown.seconds_left:
            break
        taken = (costs == cheapest[task_of]) & (values > cheapest)[task_of]
        demand = np.bincount(station[taken], work[taken], len(supply))
        rents *= np.where(demand > supply, 1 + 0.3 * 0.9**number, 1 - 0.3 * 0.9**number)
    return bound
