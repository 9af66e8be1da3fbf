"""The plain replay: leave a winner out and place every later task afresh.

No clearing uses it. It is the tests' yardstick for replay.py, and stands here because only the
engine's own kernels are kept compiled.
"""

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, Ticks
from clearing.engine.pooled.fitting.fit import admit, fits
from clearing.engine.pooled.fitting.history import snapshot
from clearing.engine.pooled.fitting.timeline import Timeline, empty_timeline, following
from clearing.engine.pooled.placement import new_line
from clearing.engine.pooled.selection import Selection, place


def plain_rivals(book: Book, selection: Selection, rising_winners: Indexes) -> Indexes:
    prefix, slack, reached = empty_timeline(book), book.capacity.copy(), 0
    rivals = np.empty_like(rising_winners)
    for index, winner in enumerate(rising_winners.tolist()):
        _repeat(book, prefix, slack, selection.chosen[reached:winner])
        reached = winner
        # A bucket that the prefix does not own is idle, and idle rows come first in the store.
        rows = np.where(prefix.head == NONE, np.arange(len(prefix.head)), prefix.head)
        timeline = following(book, snapshot(rows, prefix.history.pieces[: prefix.marks[0]["top"]]))
        rivals[index] = _replay_without(book, timeline, slack.copy(), new_line(book), winner)
    return rivals


@kernel
def _repeat(book: Book, timeline: Timeline, slack: Ticks, chosen: Indexes) -> None:
    """Changes the timeline and the slack."""
    for option in chosen:
        if option != NONE:
            admit(timeline, book.options[option])
            slack[book.options[option]["station"]] -= book.options[option]["work"]


@kernel
def _replay_without(
    book: Book, timeline: Timeline, slack: Ticks, line: Records, winner: int
) -> int:
    """Changes the timeline, the slack and the line."""
    witness = _find_witness(book, timeline, winner, book.first_option[winner])
    for position in range(winner + 1, book.bidders):
        option = place(book, timeline, slack, line, position)
        if option != NONE and book.options[option]["station"] == book.options[witness]["station"]:
            witness = _find_witness(book, timeline, winner, witness)
            if witness == NONE:
                return position
    return NONE


@step
def _find_witness(book: Book, timeline: Timeline, winner: int, first: int) -> int:
    for option in range(first, book.first_option[winner + 1]):
        if fits(timeline, book.options[option], True):
            return option
    return NONE
