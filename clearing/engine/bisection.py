"""The paper's price search: bisect over the winner's place in the order."""

from typing import Any

import numpy as np

from clearing.engine.arrays import NONE, Indexes
from clearing.engine.model import Book, Model


def bisect_rivals(model: Model[Any, Any], book: Book, winners: Indexes) -> Indexes:
    return np.array([_bisect_rival(model, book, winner) for winner in winners.tolist()], np.int32)


def _bisect_rival(model: Model[Any, Any], book: Book, winner: int) -> int:
    # Behind `wins` others it wins; behind `loses` it loses, or there are not that many.
    wins, loses = winner, book.bidders
    while loses - wins > 1:
        middle = (wins + loses) // 2
        if model.wins_behind(book, winner, middle):
            wins = middle
        else:
            loses = middle
    # With the winner out of the order, the nth of the others is the task at position n.
    return NONE if loses == book.bidders else loses
