"""The `customer` rule: lower all of one customer's bids together, and see what it still wins."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from clearing.contracts.choices import Rules
from clearing.contracts.market import Market
from clearing.contracts.money import plain
from clearing.contracts.rules import Search
from clearing.contracts.settlement import Settlement
from clearing.engine.arrays import Indexes
from clearing.engine.ledger import heading, payments_of
from clearing.engine.margins import Bids, level_at, share_of
from clearing.engine.model import Batch, Book, ByMargin, Selection


class Ladders(NamedTuple):
    """What is to be climbed down. Customers are numbered in the order of their names."""

    bids: Bids  # as digits
    owner: Indexes  # [position] -> its customer
    levels: Indexes  # [customer] -> the length of its ladder
    effort: int | None


class SelectedByMargin:
    """A chunk is one customer at one level, and its findings are that customer's winners there."""

    def __init__(
        self, model: ByMargin[Any, Any], book: Book, selection: Selection, ladders: Ladders
    ) -> None:
        self.model, self.book, self.selection, self.ladders = model, book, selection, ladders
        self.winners, self.parts = selection.winners, (book, selection, ladders)

    @classmethod
    def of(cls, model: ByMargin[Any, Any], market: Market, book: Book, effort: int | None) -> Self:
        tasks, rows, needs = market.columns.tasks, book.task_row, model.needs(market, book)
        by_id = np.argsort(rows)[market.columns.tasks_by_id].astype(np.int32)
        bids = Bids.of(tasks.bid.take(rows), needs.reserves, tasks.quantity.take(rows), by_id)
        owner = tasks.owner.ranks()[rows].astype(np.int32)
        levels = bids.count_levels(_bidders_by_owner(bids, owner), needs.use_above, needs.use_below)
        effort = model.default_effort(book) if effort is None else effort
        ladders = Ladders(bids.cast(bytes), owner, np.array(levels, np.int32), effort)
        return cls(model, book, model.select(book, bids, effort), ladders)

    @cached_property
    def bids(self) -> Bids:
        return self.ladders.bids.cast(int)

    @cached_property
    def rungs(self) -> list[tuple[int, int]]:
        """[chunk] -> its customer and step. One without margin wins none, at whatever level."""
        return [
            (customer, step)
            for customer, levels in enumerate(self.ladders.levels.tolist())
            if self.bids.margin_of(self._owned[customer])
            for step in range(1, levels)
        ]

    @cached_property
    def _owned(self) -> list[Indexes]:
        return _bidders_by_owner(self.bids, self.ladders.owner)

    def count_chunks(self, search: Search, cores: int = 1, at_most: int | None = None) -> int:
        return len(self.rungs)

    def pricer(self, search: Search) -> Self:
        return self

    def batches(self, chunk: int, chunks: int, found: int = 0) -> Iterator[Batch]:
        """A selection cannot move to another process, so it is one batch."""
        yield Batch(self.winners_at(*self.rungs[chunk]), len(self.winners[chunk::chunks]), True)

    def winners_at(self, customer: int, step: int) -> Indexes:
        own, level = self._owned[customer], level_at(step, int(self.ladders.levels[customer]))
        selection = self.model.select(self.book, self.bids.lowered(own, level), self.ladders.effort)
        return np.intersect1d(selection.winners, own).astype(np.int32)

    def settle(self, market: Market, findings: Sequence[Indexes], rules: Rules) -> Settlement:
        ladders = [[Decimal(0)] * levels for levels in self.ladders.levels.tolist()]
        for (customer, step), winners in zip(self.rungs, findings, strict=True):
            ladders[customer][step] = self.bids.margin_of(winners)
        return self.settle_on(market, ladders, rules)

    def settle_on(
        self, market: Market, ladders: Sequence[Sequence[Decimal]], rules: Rules
    ) -> Settlement:
        """Of each ladder, all but the top is taken on trust."""
        bids, tasks = self.bids, market.columns.tasks
        is_contested = sum(bids.margin_of(own) > 0 for own in self._owned) > 1
        price_at: dict[int, Decimal] = {}
        customers = []
        names = sorted(tasks.owner.values)
        for name, own, (_, *lower) in zip(names, self._owned, ladders, strict=True):
            won = np.intersect1d(self.winners, own).astype(np.int32)
            ladder = [bids.margin_of(won), *lower]
            share = share_of(ladder) if is_contested else Fraction(0)
            price_at.update(zip(won.tolist(), bids.prices(won, share), strict=True))
            customers.append({"customer": name, "ladder": list(map(plain, ladder))})

        winners = bids.by_id[np.isin(bids.by_id, self.winners)]
        rows, prices = self.book.task_row[winners], [price_at[each] for each in winners.tolist()]
        payments = payments_of(market, rows, prices)
        lists = self.model.rows(market, self.book, self.selection, bids)
        for winner, price, payment in zip(lists["winners"], prices, payments, strict=True):
            winner.update(unit_price=plain(price), payment=plain(payment))
        for loser in lists["losers"]:
            loser.pop("price_to_beat", None)
        rules = rules.model_copy(update={"effort": self.ladders.effort})
        head = heading(market, rules, rows, payments) | {"customers": customers}
        return Settlement.class_for(head).from_rows(head, **lists)  # type: ignore[no-any-return]


def _bidders_by_owner(bids: Bids, owner: Indexes) -> list[Indexes]:
    """[customer] -> the positions, rising, of its tasks that bid at least their reserves."""
    bidders = np.flatnonzero(bids.excess >= 0).astype(np.int32)
    bidders = bidders[np.argsort(owner[bidders], kind="stable")]
    bounds = np.searchsorted(owner[bidders], np.arange(owner.max(initial=-1) + 2))
    return [bidders[first:end] for first, end in pairwise(bounds)]
