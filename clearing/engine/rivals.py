"""The rules that price each winner by its rival, with either search and for any model."""

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from clearing.contracts.choices import Rules
from clearing.contracts.market import Market
from clearing.contracts.rules import Search
from clearing.contracts.settlement import Settlement
from clearing.engine.arrays import NONE, Indexes
from clearing.engine.model import Batch, Book, ByTurn, Selection

# Enough that starting a chunk costs little beside its winners.
_WINNERS_PER_CHUNK = {"replay": 512, "bisection": 16}
_BATCH_SECONDS = 0.05


class SelectedByTurn(NamedTuple):
    """A chunk is some winners, and its findings are the positions of their rivals, or NONE."""

    model: ByTurn[Any, Any]
    book: Book
    selection: Selection

    @classmethod
    def of(cls, model: ByTurn[Any, Any], book: Book) -> Self:
        return cls(model, book, model.select(book))

    @property
    def winners(self) -> Indexes:
        return self.selection.winners

    @property
    def parts(self) -> tuple[Any, ...]:
        return self.book, self.selection

    def count_chunks(self, search: Search, cores: int = 1, at_most: int | None = None) -> int:
        """Each core gets as many, or all would wait for an odd one. No chunk is empty."""
        winners = len(self.winners)
        wanted = cores * math.ceil(winners / (cores * _WINNERS_PER_CHUNK[search]))
        return min(winners, wanted, at_most or wanted)

    def pricer(self, search: Search) -> "RivalPricer":
        return RivalPricer(self, search)

    def settle(self, market: Market, findings: Sequence[Indexes], rules: Rules) -> Settlement:
        rivals = np.empty(len(self.winners), np.int32)
        for chunk, found in enumerate(findings):
            rivals[chunk :: len(findings)] = found
        return self.model.settle(market, self.book, self.selection, rivals, rules)


class RivalPricer:
    def __init__(self, selected: SelectedByTurn, search: Search) -> None:
        model, book, selection = selected
        self._winners = selection.winners
        self._bisect = partial(bisect_rivals, model, book)
        self._replays = model.prepare_replays(book, selection) if search == "replay" else None

    def batches(self, chunk: int, chunks: int, found: int = 0) -> Iterator[Batch]:
        # Winners are dealt out in turn: early ones cost the most, and each chunk gets its share.
        left, size = self._winners[chunk::chunks][found:].copy(), 1
        find_rivals = self._bisect if self._replays is None else self._replays.start()
        while len(left):
            started = time.perf_counter()
            rivals, left = find_rivals(left[:size]), left[size:]
            is_quick = time.perf_counter() - started < _BATCH_SECONDS
            size = 2 * size if is_quick else max(size // 2, 1)
            yield Batch(rivals, len(rivals), not len(left))


def bisect_rivals(model: ByTurn[Any, Any], book: Book, winners: Indexes) -> Indexes:
    """The paper's price search: bisect over each winner's place in the order."""
    return np.array([_bisect_rival(model, book, winner) for winner in winners.tolist()], np.int32)


def _bisect_rival(model: ByTurn[Any, Any], book: Book, winner: int) -> int:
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
