"""Selection: one pass down the bid order."""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, Ticks
from clearing.engine.pooled.fitting.fit import fits
from clearing.engine.pooled.fitting.timeline import Timeline, commit, empty_timeline
from clearing.engine.pooled.placement import line_up_options, new_line


class Selection(NamedTuple):
    chosen: Indexes  # [position] -> the option on which it won, or NONE; bidders only

    @property
    def winners(self) -> Indexes:
        return np.flatnonzero(self.chosen != NONE).astype(np.int32)


def select(book: Book) -> Selection:
    return Selection(place_in_order(book, np.arange(book.bidders, dtype=np.int32)))


def place_in_order(book: Book, positions: Indexes) -> Indexes:
    """The option on which each of these tasks wins, or NONE, if they are taken in this order."""
    chosen = np.empty_like(positions)
    _place_each(book, empty_timeline(book), book.capacity.copy(), new_line(book), positions, chosen)
    return chosen


@kernel
def _place_each(
    book: Book, timeline: Timeline, slack: Ticks, line: Records, positions: Indexes, chosen: Indexes
) -> None:
    """Changes all but the book and the positions."""
    for index in range(len(positions)):
        chosen[index] = place(book, timeline, slack, line, positions[index])


@step
def place(book: Book, timeline: Timeline, slack: Ticks, line: Records, position: int) -> int:
    """Admit a task on its best option that fits, and return that or NONE.

    Changes the timeline, the line, and `slack`: each station's idle ticks in the whole horizon.
    """
    for index in range(line_up_options(book, slack, position, line)):
        option = book.options[line[index]["option"]]
        if fits(timeline, option, False):
            commit(timeline)
            slack[option["station"]] -= option["work"]
            return int(line[index]["option"])
    return NONE
