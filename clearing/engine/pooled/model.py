"""The paper's model, as the pipeline sees it."""

import numpy as np

from clearing.contracts.choices import Rules
from clearing.contracts.columns import Coded
from clearing.contracts.fields import PlainRows
from clearing.contracts.market import Market
from clearing.engine.arrays import NONE, Indexes
from clearing.engine.margins import Bids
from clearing.engine.model import ByMargin, ByTurn, FindRivals, Model, Needs, tiny_market
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.compiling.compiler import compile_market
from clearing.engine.pooled.pricing.difference import Difference, new_difference
from clearing.engine.pooled.pricing.replay import replay_each
from clearing.engine.pooled.pricing.trace import record_trace
from clearing.engine.pooled.pricing.uncontested import uncontested_tasks
from clearing.engine.pooled.selection import Selection, place_in_order, select
from clearing.engine.pooled.settling.closers import last_closers
from clearing.engine.pooled.settling.settle import settle
from clearing.engine.pooled.settling.spans import final_spans


class Replays:
    """The trace of one selection, and the scratch space of the threads that replay it."""

    def __init__(self, book: Book, selection: Selection) -> None:
        self._book = book
        self._contested = ~uncontested_tasks(book)
        needs_trace = self._contested[selection.winners].any()
        self._trace = record_trace(book, selection.chosen) if needs_trace else None
        # Scratch space is as large as the trace's rows, so it is kept from one call to the next.
        self._spare: list[Difference] = []

    def start(self) -> FindRivals:
        return self._find_rivals

    def _find_rivals(self, winners: Indexes) -> Indexes:
        rivals = np.full_like(winners, NONE)
        if self._trace is None:
            return rivals
        try:
            difference = self._spare.pop()
        except IndexError:
            difference = new_difference(self._book, self._trace)
        contested = self._contested[winners]
        found = rivals[contested]
        replay_each(self._book, self._trace, difference, winners[contested], found)
        rivals[contested] = found
        self._spare.append(difference)
        return rivals


def wins_behind(book: Book, position: int, others: int) -> bool:
    """Rerun selection from the start, with this task moved behind that many of the others."""
    order = np.arange(others + 1, dtype=np.int32)
    order[position:] += 1
    order[others] = position
    return bool(place_in_order(book, order)[others] != NONE)


def _needs(market: Market, book: Book) -> Needs:
    """Margins are compared by the GB."""
    sizes = market.columns.tasks.quantity.take(book.task_row)
    above, below = (
        np.array([size.as_integer_ratio() for size in sizes.tolist()], object).reshape(-1, 2).T
    )
    return Needs(Coded([market.reserve_price], np.zeros_like(sizes.codes)), above, below)


def _select_at(book: Book, bids: Bids, _: int | None) -> Selection:
    bidders = bids.by_id[bids.by_id < book.bidders].tolist()
    # The sort is stable, even in reverse, so ties stay in id order.
    order = np.array(sorted(bidders, key=bids.excess.tolist().__getitem__, reverse=True), np.int32)
    chosen = np.empty_like(order)
    chosen[order] = place_in_order(book, order)
    return Selection(chosen)


def _rows(market: Market, book: Book, selection: Selection, _: Bids) -> dict[str, PlainRows]:
    no_rivals = np.full_like(selection.winners, NONE)
    settlement = settle(market, book, selection, no_rivals, Rules())
    return {name: settlement.plain(name) for name in ("winners", "losers")}


def _warm_up() -> None:
    book = compile_market(tiny_market(), "least-contended")
    selection = select(book)
    Replays(book, selection).start()(selection.winners)
    last_closers(book, selection.chosen)
    final_spans(book, selection.chosen)


MODEL = Model(
    book_type=Book,
    selection_type=Selection,
    warm_up=_warm_up,
    compile=lambda market, rules: compile_market(market, rules.placement),
    by_turn=ByTurn(select, wins_behind, Replays, settle),
    by_margin=ByMargin(_needs, lambda _: None, _select_at, _rows),
)
