"""Debts, which are work that has lost its place and still needs one, and fatal delays.

A trial keeps debts in `debts[:owing]`, by rank. Steps that change that list return its new length.

A delay is fatal to a task if, once it loses that many ticks, it or some task behind it cannot
finish. On a busy station with long lifetimes, the task that misses may be days and dozens of
displacements away, and most tests end at the same few. Stations only fill up, so a delay that is
fatal stays so, and a later test can stop at the first task that it delays as much.

Delays are kept in a small table, in which a rank takes the place of any other that falls on the
same entry. Forgetting a delay costs only time.
"""

from typing import Any

import numpy as np

from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import step
from clearing.engine.pooled.book import NEVER, is_shared

DEBT = np.dtype(
    [
        ("ticks", np.int64),
        ("due", np.int64),
        # The window in which it may run next.
        ("opens", np.int64),
        ("closes", np.int64),
        ("bucket", np.int64),
        ("window", np.int32),  # NONE if it is the last
        ("rank", np.int32),
    ]
)

# An entry counts only if it has the number of the timeline's current start.
DELAY = np.dtype([("ticks", np.int64), ("rank", np.int32), ("start", np.int32)])

# A larger table would not stay in the processor's cache.
_ENTRIES = 2**12


@step
def open_debt(debt: Any, owner: Any, windows: Records, opens: int, bucket: int) -> None:
    """Changes the debt to one of no ticks, for an option or for the task of a piece."""
    debt["ticks"], debt["opens"], debt["bucket"] = 0, opens, bucket
    debt["due"], debt["window"], debt["rank"] = owner["due"], owner["window"], owner["rank"]
    debt["closes"] = owner["due"] if owner["window"] == NONE else windows[owner["window"]]["closes"]


@step
def move_on(debt: Any, windows: Records) -> None:
    """Changes the debt to its next window."""
    window = windows[debt["window"] + 1]
    debt["opens"], debt["bucket"] = window["opens"], window["bucket"]
    debt["closes"] = min(window["closes"], debt["due"])
    debt["window"] = debt["window"] + 1 if window["closes"] < debt["due"] else NONE


@step
def next_stretch(debts: Records, owing: int, piece: Any, now: int) -> tuple[int, int]:
    """Which debt runs from now (NONE if the piece keeps its time), and until when."""
    until = piece["end"]
    for index in range(owing):
        debt = debts[index]
        if debt["rank"] >= piece["rank"]:
            break
        if debt["opens"] <= now:
            return index, min(until, debt["closes"], now + debt["ticks"])
        until = min(until, debt["opens"])
    return NONE, until


@step
def repay(debts: Records, owing: int, index: int, ticks: int) -> int:
    """Changes the debts: one of them has run for this long."""
    debts[index]["ticks"] -= ticks
    if debts[index]["ticks"] > 0:
        return owing
    for later in range(index + 1, owing):
        debts[later - 1] = debts[later]
    return owing - 1


@step
def find_debt(debts: Records, owing: int, rank: int) -> tuple[int, bool]:
    """The index of a rank's debt, and whether it is new. If so, the others have made room."""
    index = 0
    while index < owing and debts[index]["rank"] < rank:
        index += 1
    if index < owing and debts[index]["rank"] == rank:
        return index, False
    for later in range(owing, index, -1):
        debts[later] = debts[later - 1]
    return index, True


@step
def review(debts: Records, owing: int, windows: Records, now: int) -> tuple[int, int]:
    """Changes the debts: move them on from windows that have closed.

    Returns when the first of their windows opens, and when they must be reviewed again even if
    none has run. If that is not after now, one of them can no longer be repaid.
    """
    first_opens = review_at = NEVER
    for index in range(owing):
        debt = debts[index]
        while debt["window"] != NONE and debt["closes"] <= max(now, debt["opens"]):
            move_on(debt, windows)
        first_opens = min(first_opens, debt["opens"])
        if debt["window"] != NONE:
            review_at = min(review_at, debt["closes"])
        else:
            too_late = debt["closes"] - debt["ticks"] + 1
            review_at = min(review_at, too_late if debt["opens"] < too_late else now)
    return first_opens, review_at


@step
def next_bucket(debts: Records, owing: int, bucket: int) -> int:
    """Skip the buckets in which every debt is waiting for its next window."""
    earliest = debts[0]["bucket"]
    for index in range(1, owing):
        earliest = min(earliest, debts[index]["bucket"])
    return max(bucket + 1, int(earliest))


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
