"""A task's antenna time: what it would need alone, at its best rates, with the least setup."""

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import ANTENNA_TIME, ENDLESS, rate_at, slots_ahead
from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import kernel, step


def antenna_times(
    tasks: Records, task_passes: Indexes, passes: Records, carried: Integers, slots: int
) -> Records:
    times = np.zeros(len(tasks), ANTENNA_TIME)
    _time_each(tasks, task_passes, passes, carried, np.zeros(slots, np.int64), times)
    return times


@kernel
def _time_each(
    tasks: Records,
    task_passes: Indexes,
    passes: Records,
    carried: Integers,
    best_rates: Integers,
    times: Records,
) -> None:
    """Fill in `times`. `best_rates` is scratch, for the slots in view laid end to end."""
    for row, task in enumerate(tasks):
        time, setup, count, seen = times[row], ENDLESS, 0, task["arrival"]
        for index in task_passes[task["first_pass"] : task["end_pass"]]:
            window = passes[index]
            setup = min(setup, window["setup"])
            first, seen = slots_ahead(window, seen, task["end"])
            for _ in range(first, seen):
                best_rates[count] = 0
                count += 1
            for slot in range(max(window["first"], task["arrival"]), min(window["end"], seen)):
                place = count - (seen - slot)
                best_rates[place] = max(best_rates[place], rate_at(carried, window, slot))

        rates = best_rates[:count]
        time["rate"] = _slowest_rate_needed(rates, task["bytes"])
        time["slots"], time["bytes"] = setup, task["bytes"]
        for rate in rates:
            if rate > time["rate"]:
                time["slots"] += 1
                time["bytes"] -= rate


@step
def _slowest_rate_needed(rates: Integers, size: int) -> int:
    """The highest rate such that the slots at least that fast carry `size`, or 0 if none do."""
    low, high = 0, ENDLESS
    while low < high:
        middle = (low + high + 1) // 2
        total, next_above, next_below = 0, high, low
        for rate in rates:
            if rate >= middle:
                total, next_above = total + rate, min(next_above, rate)
            else:
                next_below = max(next_below, rate)
        # Moving to a rate that occurs ends the search in a few steps, since few rates do.
        if total >= size:
            low = next_above
        else:
            high = next_below
    return low
