"""Ranks: the order in which a station serves its options, with equals counted as one.

EDF serves by (deadline, id). But take options that are neighbours in that order on one station,
and that each have one window, closing at the same time. In whatever order they are served, they
use the same ticks, and all finish exactly if the last does. So they share a rank and never
displace each other, and a queue of thousands is one piece to the fit test.

A rank is twice the place of its first task in (deadline, id) order, plus one if it is shared.
"""

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel


def assign_ranks(
    options: Records, first_option: Indexes, by_deadline: Indexes, stations: int
) -> None:
    """Changes the options."""
    _assign(options, first_option, by_deadline, np.full(stations, NONE, np.int32))


@kernel
def _assign(options: Records, first_option: Indexes, by_deadline: Indexes, latest: Indexes) -> None:
    """Changes the options, and `latest`: each station's last option so far, if it may share."""
    for place in range(len(by_deadline)):
        position = by_deadline[place]
        for index in range(first_option[position], first_option[position + 1]):
            option = options[index]
            before, has_one_window = latest[option["station"]], option["window"] == NONE
            if has_one_window and before != NONE and options[before]["due"] == option["due"]:
                options[before]["rank"] |= 1
                option["rank"] = options[before]["rank"]
            else:
                option["rank"] = 2 * place
            latest[option["station"]] = index if has_one_window else NONE
