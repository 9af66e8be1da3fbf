"""The book: a market as the arrays that kernels read.

A task is known by its position in the bid order, a station by its place in id order. All times
are ticks on the station's own clock (see compiling/clock.py), and every range excludes its end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.engine.arrays import Flags, Indexes, Records
from clearing.engine.kernel import step

Ticks = NDArray[np.int64]

NEVER = 2**62  # later than any tick, and longer than any work

# A task on one station. It may use its link's windows, as far as they lie between `opens` and
# `due`. Most options have only one, and need nothing but this record.
OPTION = np.dtype(
    [
        ("work", np.int64),
        ("opens", np.int64),
        ("due", np.int64),
        ("bucket", np.int32),  # the bucket in which it opens
        ("window", np.int32),  # its first, as an index into Book.windows; NONE if that is its last
        ("rank", np.int32),  # the lower is served first; see compiling/buckets.py
        ("position", np.int32),
        ("station", np.int64),
    ]
)
# A window of a link, which all of the satellite's tasks share.
WINDOW = np.dtype([("opens", np.int64), ("closes", np.int64), ("bucket", np.int64)])
# A stretch of one station's time, long enough for a few tasks.
BUCKET = np.dtype([("start", np.int64), ("end", np.int64)])


class Book(NamedTuple):
    """Only options that fit an empty station are listed."""

    bidders: int  # positions from here on bid below the reserve
    best_fit: bool  # otherwise each task takes the first of its options that fits
    task_row: Indexes  # [position] -> index into Market.tasks
    by_deadline: Indexes  # the positions in (deadline, id) order
    has_contact: Flags  # [position] -> some window overlaps its lifetime
    first_option: Indexes  # [position] and [position + 1] bound a task's options
    options: Records  # OPTION; a task's options stand in the order that breaks ties
    windows: Records  # WINDOW; by link, then by time; only those of options that have several
    buckets: Records  # BUCKET; by station, then by time
    first_bucket: Indexes  # [station] and [station + 1] bound a station's buckets
    capacity: Ticks  # [station] -> ticks for sale over the whole horizon


def option_positions(book: Book) -> Indexes:
    """[option] -> the position of its task."""
    positions = np.arange(len(book.task_row), dtype=np.int32)
    return np.repeat(positions, np.diff(book.first_option))


@step
def is_shared(rank: int) -> bool:
    """Whether several options have this rank."""
    return rank & 1 == 1


def most_pieces(book: Book) -> int:
    """A piece ends only with its bucket, or where a task arrives or finishes, or with a window."""
    return len(book.buckets) + 2 * len(book.task_row) + 2 * len(book.windows)
