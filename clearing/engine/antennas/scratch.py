"""Room for the work of one turn, since kernels do not allocate."""

from typing import NamedTuple

import numpy as np

from clearing.engine.antennas.book import Book
from clearing.engine.antennas.openings import OPENING
from clearing.engine.arrays import NONE, Indexes, Records

# A run that a task adds to its satellite's contacts, and the bytes of the task that it can carry.
RUN = np.dtype([(field, np.int64) for field in ("pass", "antenna", "first", "end", "bytes")])
# The most bytes that runs before some slot can carry, and the last of those runs.
FULLEST = np.dtype([(field, np.int64) for field in ("bytes", "opening", "first", "end")])


class Scratch(NamedTuple):
    openings: Records  # OPENING
    active: Indexes  # some of the openings
    runs: Records  # RUN
    fullest: Records  # FULLEST; [slot]
    at_slot: Indexes  # [slot] -> an opening or a run; whoever sets one resets it to NONE


def new_scratch(book: Book) -> Scratch:
    return Scratch(
        openings=np.empty(book.most_openings + 1, OPENING),
        active=np.empty(book.antennas, np.int32),
        runs=np.empty(book.slots + 1, RUN),
        fullest=np.empty(book.slots + 1, FULLEST),
        at_slot=np.full(book.slots, NONE, np.int32),
    )
