"""The book: a market as the arrays that kernels read.

A task is known by its position in the bid order, a station by its place in id order. All times
are ticks on the station's own clock (see clock.py), and every range excludes its end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.engine.arrays import NONE, Flags, Indexes, Records

Ticks = NDArray[np.int64]

# A task on one station. It carries its first window, because most options have no other.
OPTION = np.dtype(
    [
        ("work", np.int64),
        ("opens", np.int64),
        ("closes", np.int64),
        ("bucket", np.int32),  # the bucket in which the window opens
        ("next_window", np.int32),  # an index into Book.later_windows, or NONE
        ("station", np.int32),
        ("rank", np.int32),  # the lower is served first; see ranks.py
    ]
)
WINDOW = np.dtype(
    [("opens", np.int64), ("closes", np.int64), ("bucket", np.int32), ("next_window", np.int32)]
)
# A stretch of one station's time, long enough for a few tasks.
BUCKET = np.dtype([("start", np.int64), ("end", np.int64)])


class Book(NamedTuple):
    """Only options that fit an empty station are listed."""

    bidders: int  # positions from here on bid below the reserve
    best_fit: bool  # otherwise each task takes the first of its options that fits
    most_pieces: int  # no schedule of this book has more pieces
    task_row: Indexes  # [position] -> index into Market.tasks
    by_deadline: Indexes  # the positions in (deadline, id) order
    has_contact: Flags  # [position] -> some window overlaps its lifetime
    first_option: Indexes  # [position] and [position + 1] bound a task's options
    options: Records  # OPTION; a task's options stand in the order that breaks ties
    later_windows: Records  # WINDOW; those of one option stand together
    rank_is_shared: Flags  # [rank] -> several options have it
    buckets: Records  # BUCKET; by station, then by time
    first_bucket: Indexes  # [station] and [station + 1] bound a station's buckets
    capacity: Ticks  # [station] -> ticks for sale over the whole horizon


def option_positions(book: Book) -> Indexes:
    """[option] -> the position of its task."""
    positions = np.arange(len(book.task_row), dtype=np.int32)
    return np.repeat(positions, np.diff(book.first_option))


def last_windows(book: Book, windows: Indexes) -> Ticks:
    """For each index into `later_windows`, that of the last window of the same option."""
    lasts = np.append(np.flatnonzero(book.later_windows["next_window"] == NONE), NONE)
    return lasts[np.searchsorted(lasts[:-1], windows)]
