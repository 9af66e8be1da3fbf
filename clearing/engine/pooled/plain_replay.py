"""The plain replay: leave a winner out and place every later task afresh.

No clearing uses it. It is the yardstick for replay.py, in the tests and the benchmark.
"""

import numpy as np

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.fit import fits
from clearing.engine.pooled.history import snapshot
from clearing.engine.pooled.placement import place
from clearing.engine.pooled.selection import Selection, place_in_order
from clearing.engine.pooled.timeline import Timeline, empty_timeline, following


def plain_rivals(book: Book, selection: Selection, rising_winners: Indexes) -> Indexes:
    prefix, reached = empty_timeline(book), 0
    rivals = np.empty_like(rising_winners)
    for index, winner in enumerate(rising_winners.tolist()):
        positions = np.arange(reached, winner, dtype=np.int32)
        winners = positions[selection.chosen[positions] != NONE]
        place_in_order(book, prefix, winners, np.empty_like(winners))
        reached = winner
        # A bucket that the prefix does not own is idle, and idle rows come first in the store.
        rows = np.where(prefix.head == NONE, np.arange(len(prefix.head)), prefix.head)
        timeline = following(book, snapshot(rows, prefix.history.pieces[: prefix.marks[0]["top"]]))
        timeline.slack[:] = prefix.slack
        rivals[index] = _replay_without(book, timeline, winner)
    return rivals


@kernel
def _replay_without(book: Book, timeline: Timeline, winner: int) -> int:
    """Changes the timeline."""
    witness = _find_witness(book, timeline, winner, book.first_option[winner])
    for position in range(winner + 1, book.bidders):
        option = place(book, timeline, position)
        if option != NONE and book.options[option]["station"] == book.options[witness]["station"]:
            witness = _find_witness(book, timeline, winner, witness)
            if witness == NONE:
                return position
    return NONE


@step
def _find_witness(book: Book, timeline: Timeline, winner: int, first: int) -> int:
    for option in range(first, book.first_option[winner + 1]):
        if fits(book, timeline, option):
            return option
    return NONE
