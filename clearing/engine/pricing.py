"""Finding each winner's rival, a chunk of winners at a time."""

import math

import numpy as np

from clearing.contracts.rules import Search
from clearing.engine.bisection import bisect_rivals
from clearing.engine.pooled.book import NONE, Book, Indexes
from clearing.engine.pooled.plain_replay import plain_rivals
from clearing.engine.pooled.replay import replay_rivals
from clearing.engine.pooled.selection import Selection
from clearing.engine.pooled.trace import record_trace
from clearing.engine.pooled.uncontested import uncontested_tasks

# A few tenths of a second of work, counted in the options that a plain search would look at.
_OPTIONS_PER_CHUNK = {"replay": 1e8, "bisection": 2e6}
# That count misses how far displaced work travels, so a chunk is also bounded in winners.
_MAX_WINNERS_PER_CHUNK = 512


def count_chunks(book: Book, selection: Selection, search: Search) -> int:
    """Enough chunks that each is short. A market without winners has none."""
    winners = selection.winners
    options = int(book.first_option[book.bidders])
    if search == "replay":
        cost = float(np.sum(options - book.first_option[winners], dtype=np.int64))
    else:
        cost = len(winners) * options * math.log2(book.bidders + 1)
    chunks = max(cost / _OPTIONS_PER_CHUNK[search], len(winners) / _MAX_WINNERS_PER_CHUNK)
    return min(len(winners), math.ceil(chunks))


def chunk_winners(selection: Selection, index: int, count: int) -> Indexes:
    """Winners are dealt out in turn: early ones cost the most, and each chunk gets its share."""
    return selection.winners[index::count].copy()


def gather_rivals(chunks: list[Indexes]) -> Indexes:
    """Undo the deal: from every chunk's rivals, in chunk order, to one for each winner."""
    rivals = np.empty(sum(map(len, chunks)), np.int32)
    for index, chunk in enumerate(chunks):
        rivals[index :: len(chunks)] = chunk
    return rivals


class Pricer:
    """Prices winners of one selection. Worth keeping between chunks, and safe across threads."""

    def __init__(self, book: Book, selection: Selection, search: Search) -> None:
        self._book, self._selection, self._search = book, selection, search
        self._contested = np.zeros(book.bidders, np.bool_)
        self._trace = None
        if search == "replay":
            self._contested = ~uncontested_tasks(book)
            if self._contested[selection.winners].any():
                self._trace = record_trace(book, selection)

    def find_rivals(self, rising_winners: Indexes) -> Indexes:
        """For each winner, the position of the first task that would shut it out, or NONE."""
        if self._search == "bisection":
            return bisect_rivals(self._book, rising_winners)
        rivals = np.full_like(rising_winners, NONE)
        contested = self._contested[rising_winners]
        if self._trace is None:
            rivals[contested] = plain_rivals(self._book, self._selection, rising_winners[contested])
        else:
            rivals[contested] = replay_rivals(self._book, self._trace, rising_winners[contested])
        return rivals
