"""The plain replay: leave a winner out and place every later task afresh.

It serves markets whose trace would be too large, and is the yardstick for replay.py.
"""

import numpy as np

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.placement import fitting_option, place
from clearing.engine.pooled.selection import Selection, admit_all
from clearing.engine.pooled.timeline import Timeline, empty_timeline, fork, sibling


def plain_rivals(book: Book, selection: Selection, rising_winners: Indexes) -> Indexes:
    prefix = empty_timeline(book)
    timeline = sibling(prefix)
    rivals = np.empty_like(rising_winners)
    reached = 0
    for index, winner in enumerate(rising_winners.tolist()):
        admit_all(book, prefix, selection.chosen[reached:winner])
        reached = winner
        rivals[index] = _replay_without(book, prefix, timeline, winner)
    return rivals


@kernel
def _replay_without(book: Book, prefix: Timeline, timeline: Timeline, winner: int) -> int:
    fork(prefix, timeline)
    # One option that still fits is witness enough, and those before it never fit again.
    witness = fitting_option(book, timeline, winner, book.first_option[winner])
    for position in range(winner + 1, book.bidders):
        option = place(book, timeline, position)
        if option != NONE and book.options[option]["station"] == book.options[witness]["station"]:
            witness = fitting_option(book, timeline, winner, witness)
            if witness == NONE:
                return position
    return NONE
