"""Selection: one pass down the bid order."""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.placement import place
from clearing.engine.pooled.timeline import Timeline, empty_timeline


class Selection(NamedTuple):
    chosen: Indexes  # [position] -> the option on which it won, or NONE; bidders only

    @property
    def winners(self) -> Indexes:
        return np.flatnonzero(self.chosen != NONE).astype(np.int32)


def select(book: Book) -> Selection:
    chosen = np.empty(book.bidders, np.int32)
    place_in_order(book, empty_timeline(book), np.arange(book.bidders, dtype=np.int32), chosen)
    return Selection(chosen)


@kernel
def place_in_order(book: Book, timeline: Timeline, positions: Indexes, chosen: Indexes) -> None:
    """Changes the timeline, and fills in the option on which each of these tasks wins, or NONE."""
    for index in range(len(positions)):
        chosen[index] = place(book, timeline, positions[index])
