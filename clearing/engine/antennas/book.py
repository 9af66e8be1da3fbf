"""The book: a market on antennas as the arrays that kernels read.

A task is known by its position in the order, which is also its turn. Stations and satellites are
numbered in id order, and antennas through all stations. Every range excludes its end.
"""

from typing import Any, NamedTuple

import numpy as np

from clearing.contracts.columns import Integers
from clearing.engine.arrays import Indexes, Records
from clearing.engine.kernel import step

Row = Any  # one element of an array of records; in a kernel it is a reference, not a copy

ENDLESS = 2**62  # more than any cost or count of bytes, with room to add one to it

TASK = np.dtype(
    [
        ("bytes", np.int64),  # 0 for a task of minutes
        ("slots", np.int32),  # those that a task of minutes holds; 0 for data
        ("names_stations", np.int32),  # if so, its passes are only those at them
        ("satellite", np.int32),
        ("arrival", np.int32),
        ("end", np.int32),  # of its lifetime, which is empty if it has no pass
        ("first_pass", np.int32),  # these two bound its part of Book.task_passes
        ("end_pass", np.int32),
        ("end_rival", np.int32),  # from this position on, a bid at its reserve outscores them all
    ]
)
# `slots + bytes / rate` slots. The rate is 0 for a task that even its best rates cannot carry.
# `slots` includes `setup`. That and `min_contact` are the least among the task's passes.
ANTENNA_TIME = np.dtype(
    [(field, np.int64) for field in ("slots", "bytes", "rate", "setup", "min_contact")]
)
# A window of a link, with what kernels need to know of its station.
PASS = np.dtype(
    [
        ("satellite", np.int32),
        ("station", np.int32),
        ("first", np.int32),
        ("end", np.int32),
        ("first_antenna", np.int32),
        ("end_antenna", np.int32),
        ("setup", np.int32),
        ("min_contact", np.int32),
        ("base", np.int32),  # Book.carried[base + slot] is what it carries before that slot
    ]
)
# Slots in which one antenna, or one satellite, is not for sale.
BOOKING = np.dtype([("holder", np.int32), ("first", np.int32), ("end", np.int32)])


class Book(NamedTuple):
    bidders: int  # positions from here on bid below their reserves
    slots: int
    antennas: int
    satellites: int
    most_openings: int  # no task ever has more openings
    task_row: Indexes  # [position] -> the task's row in the market
    tasks: Records  # TASK
    antenna_times: Records  # ANTENNA_TIME
    task_passes: Indexes  # the passes at each task's stations that overlap its lifetime, rising
    passes: Records  # PASS; by satellite, then by first slot
    carried: Integers  # running sums of bytes, pass by pass
    tolls: Integers  # [station, slot] -> the tolls of one antenna's slots before that one
    booked_antennas: Records  # BOOKING
    booked_satellites: Records  # BOOKING


@step
def rate_at(carried: Integers, window: Row, slot: int) -> int:
    """The bytes that a pass carries in one of its slots."""
    rate: int = carried[window["base"] + slot + 1] - carried[window["base"] + slot]
    return rate


@step
def slots_ahead(window: Row, seen: int, end: int) -> tuple[int, int]:
    """The slots of a pass from `seen` on and before `end`. They end at the next call's `seen`.

    Going through a task's passes in this way meets each slot in view once, and in order. A
    lifetime can be far longer than its passes.
    """
    return max(seen, window["first"]), max(seen, min(window["end"], end))


@step
def may_use(book: Book, task: Row, window: int) -> bool:
    """Whether a pass of its satellite, in its lifetime, is at one of a task's stations."""
    if not task["names_stations"]:
        return True
    low, high = task["first_pass"], task["end_pass"] - 1
    while low < high:
        middle = (low + high) // 2
        if book.task_passes[middle] < window:
            low = middle + 1
        else:
            high = middle
    return bool(book.task_passes[low] == window)


def in_order(book: Book, positions: Indexes) -> Book:
    """A book in which only these tasks take turns, in this order."""
    return book._replace(
        bidders=len(positions),
        task_row=book.task_row[positions],
        tasks=book.tasks[positions],
        antenna_times=book.antenna_times[positions],
    )


def members(firsts: Integers, ends: Integers) -> tuple[Integers, Integers]:
    """Every member of every range, in order: the index of its range, and the member itself."""
    lengths = ends - firsts
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) + (ends - np.cumsum(lengths))[owner]


def summed_over(size: int, firsts: Integers, ends: Integers, amounts: Integers) -> Integers:
    """[number below `size`] -> the sum of the amounts of the ranges that hold it."""
    changes = np.zeros(size + 1, np.int64)
    np.add.at(changes, firsts, amounts)
    np.subtract.at(changes, ends, amounts)
    return np.cumsum(changes, out=changes)[:size]
