"""Debts: work that has lost its place and still needs one.

A trial keeps them in `debts[:owing]`, by rank. Steps that change that list return its new length.
"""

from typing import Any

import numpy as np

from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import step

DEBT = np.dtype(
    [
        ("ticks", np.int64),
        # The window in which it may run next.
        ("opens", np.int64),
        ("closes", np.int64),
        ("bucket", np.int64),
        ("next_window", np.int32),
        ("rank", np.int32),
    ]
)


@step
def set_window(debt: Any, window: Any) -> None:
    """Changes the debt."""
    debt["opens"], debt["closes"] = window["opens"], window["closes"]
    debt["bucket"], debt["next_window"] = window["bucket"], window["next_window"]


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
def debt_of(debts: Records, owing: int, piece: Any, now: int, bucket: int) -> tuple[int, int]:
    """The index of the debt of a piece's rank, and the new length. Adds one of no ticks if new."""
    index = 0
    while index < owing and debts[index]["rank"] < piece["rank"]:
        index += 1
    if index < owing and debts[index]["rank"] == piece["rank"]:
        return index, owing
    for later in range(owing, index, -1):
        debts[later] = debts[later - 1]
    debt = debts[index]
    debt["ticks"], debt["rank"] = 0, piece["rank"]
    debt["opens"], debt["bucket"] = now, bucket  # the task was running, so its window is open
    debt["closes"], debt["next_window"] = piece["closes"], piece["next_window"]
    return index, owing + 1


@step
def all_can_finish(debts: Records, owing: int, later_windows: Records, now: int) -> bool:
    """Changes the debts: move them on from windows that have closed. False if one has no room."""
    for index in range(owing):
        debt = debts[index]
        while debt["next_window"] != NONE and debt["closes"] <= now:
            set_window(debt, later_windows[debt["next_window"]])
        if debt["next_window"] == NONE and debt["ticks"] > debt["closes"] - now:
            return False
    return True


@step
def next_bucket(debts: Records, owing: int, bucket: int) -> int:
    """Skip the buckets in which every debt is waiting for its next window."""
    earliest = debts[0]["bucket"]
    for index in range(1, owing):
        earliest = min(earliest, debts[index]["bucket"])
    return max(bucket + 1, int(earliest))
