"""Fatal delays: what a failed fit test teaches, so that the next need not walk as far.

A delay is fatal to a task if, once it loses that many ticks, it or some task behind it cannot
finish. On a busy station with long lifetimes, the task that misses may be days and dozens of
displacements away, and most tests end at the same few. Stations only fill up, so a delay that is
fatal stays so, and a later test can stop at the first task that it delays as much.

They are kept in a small table, in which a rank takes the place of any other that falls on the
same entry. Forgetting a delay costs only time.
"""

from typing import Any

import numpy as np

from clearing.engine.arrays import Records
from clearing.engine.kernel import step
from clearing.engine.pooled.book import NEVER, is_shared

# An entry counts only if it has the number of the timeline's current start.
DELAY = np.dtype([("ticks", np.int64), ("rank", np.int32), ("start", np.int32)])

# A larger table would not stay in the processor's cache.
_ENTRIES = 2**12


def new_delays() -> Records:
    return np.zeros(_ENTRIES, DELAY)


@step
def fatal_delay(delays: Records, marks: Any, rank: int) -> int:
    """The shortest delay that is known to be fatal to a rank, or NEVER."""
    entry = delays[rank >> 1 & _ENTRIES - 1]
    is_known = (entry["rank"] == rank) & (entry["start"] == marks["start"])
    return int(entry["ticks"]) if is_known else NEVER


@step
def learn(delays: Records, marks: Any, rank: int, ticks: int) -> None:
    """Changes the delays. What a delay does to a shared rank depends on which task it strikes."""
    if marks["learns"] and not is_shared(rank) and ticks < fatal_delay(delays, marks, rank):
        entry = delays[rank >> 1 & _ENTRIES - 1]
        entry["ticks"], entry["rank"], entry["start"] = ticks, rank, marks["start"]
