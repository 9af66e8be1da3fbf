"""Room for the work of one turn, since kernels do not allocate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import Book
from clearing.engine.antennas.openings import EVERY_ANTENNA, OPENING, OWN_CONTACTS
from clearing.engine.arrays import NONE, Indexes, Records

# A run that a task adds to its satellite's contacts, and the bytes of the task that it can carry.
RUN = np.dtype([(field, np.int64) for field in ("pass", "antenna", "first", "end", "bytes")])
# The most bytes that runs before some slot can carry, and the last of those runs.
FULLEST = np.dtype([(field, np.int64) for field in ("bytes", "opening", "first", "end")])
# What one pass offered one task in the selection. Replays fill these in as they go. Zero is true
# of any pass in each field but the first, so threads and forks can share them without a lock.
BOUNDS = np.dtype(
    [
        ("bytes", np.float32),  # more than its openings carry; 0 if that is not yet known
        ("fewest_bytes", np.float32),  # these five are at most those of any of its runs
        ("toll", np.float32),
        ("toll_a_byte", np.float32),
        ("after_room", np.float32),  # a toll, times what the discount for room leaves
        ("after_room_a_byte", np.float32),
        ("shut", np.int16),  # the bits of the antennas on which it has no opening
        ("can_wait", np.int16),  # the task had no room in its contacts, and took none of it
    ]
)
MOST_BOUNDED_SLOTS = 64  # a longer opening has too many runs to go through

# Of a pass that a turn does not read at all, or not yet.
UNREAD = EVERY_ANTENNA | OWN_CONTACTS


class Scratch(NamedTuple):
    openings: Records  # OPENING
    active: Indexes  # some of the openings
    runs: Records  # RUN
    fullest: Records  # FULLEST; [slot]
    at_slot: Indexes  # [slot] -> an opening or a run; whoever sets one resets it to NONE
    at_start: Integers  # tolls along one opening
    witness: Indexes  # one index into Book.task_passes, where the last fit was found
    # Only a replay sets these, and only for the length of a turn.
    skipped: NDArray[np.int16]  # [pass] -> what `add_openings` may pass over
    unread: Indexes  # indexes into Book.task_passes
    bounds: Records  # BOUNDS; in step with Book.task_passes


def new_scratch(book: Book, bounds: Records | None = None) -> Scratch:
    return Scratch(
        openings=np.empty(book.most_openings + 1, OPENING),
        active=np.empty(book.antennas, np.int32),
        runs=np.empty(book.slots + 1, RUN),
        fullest=np.empty(book.slots + 1, FULLEST),
        at_slot=np.full(book.slots, NONE, np.int32),
        at_start=np.empty(MOST_BOUNDED_SLOTS, np.int64),
        witness=np.zeros(1, np.int32),
        skipped=np.zeros(len(book.passes), np.int16),
        unread=np.empty(len(book.passes), np.int32),
        bounds=np.zeros(0, BOUNDS) if bounds is None else bounds,
    )
