"""Finding each winner's rival, a chunk of winners at a time."""

import math

import numpy as np

from clearing.engine.bisection import bisect_rivals
from clearing.engine.book import Book, Indexes
from clearing.engine.plain_replay import plain_rivals
from clearing.engine.selection import Selection
from clearing.rules import Search

# About a second of work for each search, in options looked at.
_OPTIONS_PER_CHUNK = {"replay": 1e8, "bisection": 1e7}


def count_chunks(book: Book, selection: Selection, search: Search) -> int:
    """Enough chunks that each is short. A market without winners has none."""
    winners = selection.winners
    options = int(book.first_option[book.bidders])
    if search == "replay":
        cost = float(np.sum(options - book.first_option[winners], dtype=np.int64))
    else:
        cost = len(winners) * options * math.log2(book.bidders + 1)
    return min(len(winners), math.ceil(cost / _OPTIONS_PER_CHUNK[search]))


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

    def find_rivals(self, rising_winners: Indexes) -> Indexes:
        """For each winner, the position of the first task that would shut it out, or NONE."""
        if self._search == "bisection":
            return bisect_rivals(self._book, rising_winners)
        return plain_rivals(self._book, self._selection, rising_winners)
