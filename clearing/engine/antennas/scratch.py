"""Room for the work of one turn, since kernels do not allocate."""

from typing import NamedTuple

import numpy as np

from clearing.contracts.runs import Integers
from clearing.engine.antennas.book import Book
from clearing.engine.antennas.openings import OPENING
from clearing.engine.arrays import NONE, Indexes, Records

# A run that a task adds to its satellite's contacts, and the bytes of the task that it can carry.
RUN = np.dtype([(field, np.int64) for field in ("pass", "antenna", "first", "end", "bytes")])


class Scratch(NamedTuple):
    openings: Records  # OPENING
    runs: Records  # RUN
    most: Integers  # [slot] -> the most bytes that runs before it can carry
    run_at: Indexes  # [slot] -> the run that holds it; NONE between turns


def new_scratch(book: Book) -> Scratch:
    return Scratch(
        openings=np.empty(book.most_openings + 1, OPENING),
        runs=np.empty(book.slots + 1, RUN),
        most=np.empty(book.slots + 1, np.int64),
        run_at=np.full(book.slots, NONE, np.int32),
    )
