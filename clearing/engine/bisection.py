"""The paper's price search: bisect over the winner's place in the bid order."""

import numpy as np

from clearing.engine.pooled.book import NONE, Book, Indexes
from clearing.engine.pooled.selection import place_in_order
from clearing.engine.pooled.timeline import empty_timeline


def wins_behind(book: Book, position: int, others: int) -> bool:
    """Rerun selection from the start, with this task moved behind that many of the others."""
    order = np.arange(others + 1, dtype=np.int32)
    order[position:] += 1
    order[others] = position
    chosen = np.empty_like(order)
    place_in_order(book, empty_timeline(book), order, chosen)
    return bool(chosen[others] != NONE)


def bisect_rivals(book: Book, winners: Indexes) -> Indexes:
    return np.array([_bisect_rival(book, winner) for winner in winners.tolist()], np.int32)


def _bisect_rival(book: Book, winner: int) -> int:
    # Behind `wins` others it wins; behind `loses` it loses, or there are not that many.
    wins, loses = winner, book.bidders
    while loses - wins > 1:
        middle = (wins + loses) // 2
        if wins_behind(book, winner, middle):
            wins = middle
        else:
            loses = middle
    # With the winner out of the order, the nth of the others is the task at position n.
    return NONE if loses == book.bidders else loses
