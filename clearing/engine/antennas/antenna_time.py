"""A task's antenna time: what it would need alone, at its best rates, with the least setup."""

import numpy as np

from clearing.contracts.runs import Integers
from clearing.engine.antennas.book import ANTENNA_TIME, ENDLESS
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
    for row in range(len(tasks)):
        task, time, setup = tasks[row], times[row], ENDLESS
        for slot in range(task["arrival"], task["end"]):
            best_rates[slot] = 0
        for index in range(task["first_pass"], task["end_pass"]):
            window = passes[task_passes[index]]
            setup = min(setup, window["setup"])
            for slot in range(
                max(window["first"], task["arrival"]), min(window["end"], task["end"])
            ):
                rate = carried[window["base"] + slot + 1] - carried[window["base"] + slot]
                best_rates[slot] = max(best_rates[slot], rate)

        rates = best_rates[task["arrival"] : task["end"]]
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
