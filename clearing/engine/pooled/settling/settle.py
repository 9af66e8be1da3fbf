"""From a selection and each winner's rival to a settlement."""

from bisect import bisect_right
from collections.abc import Callable
from decimal import Decimal
from functools import cache

import numpy as np

from clearing.contracts.choices import Rules
from clearing.contracts.fields import PlainRows
from clearing.contracts.market import Market
from clearing.contracts.money import plain
from clearing.contracts.settlement import Settlement
from clearing.engine.arrays import NONE, Indexes
from clearing.engine.ledger import heading, payments_of
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.compiling.options import stations_by_id
from clearing.engine.pooled.selection import Selection
from clearing.engine.pooled.settling.closers import last_closers
from clearing.engine.pooled.settling.schedule import schedules


def settle(
    market: Market, book: Book, selection: Selection, rivals: Indexes, rules: Rules
) -> Settlement:
    """`rivals` has one position, or NONE, for each of `selection.winners`."""
    ids, winners = market.columns.tasks.id, selection.winners
    # The positions in the order of the tasks' ids, which is the settlement's.
    by_id = np.argsort(book.task_row)[market.columns.tasks_by_id].astype(np.int32)
    number = np.full(len(by_id), NONE, np.int32)  # [position] -> an index into `winners`
    number[winners] = np.arange(len(winners))
    has_won = number[by_id] != NONE
    order = number[by_id[has_won]]

    rows, rival_rows = book.task_row[winners[order]], _rows_of(book, rivals[order]).tolist()
    # A price is known by its code, an index into this list. NONE, the last, is the reserve's.
    prices = [*market.columns.tasks.bid.values, market.reserve_price]
    spelling = cache(lambda code: plain(prices[code]))
    codes = _price_codes(market, rows, rival_rows, rules)
    payments = payments_of(market, rows, list(map(prices.__getitem__, codes)))
    stations = [station.id for station in stations_by_id(market)]
    winner_rows = [
        {
            "task": ids[row],
            "station": stations[station],
            "unit_price": spelling(code),
            "payment": plain(payment),
            "priced_by": None if rival == NONE else ids[rival],
            "schedule": schedule,
        }
        for row, station, code, payment, rival, schedule in zip(
            rows.tolist(),
            book.options["station"][selection.chosen[winners[order]]].tolist(),
            codes,
            payments,
            rival_rows,
            map(schedules(market, book, selection).__getitem__, order.tolist()),
            strict=True,
        )
    ]
    return Settlement.from_rows(
        heading(market, rules, rows, payments),
        winners=winner_rows,
        losers=_loser_rows(market, book, selection, by_id[~has_won], spelling),
    )


def _rows_of(book: Book, positions: Indexes) -> Indexes:
    return np.where(positions == NONE, NONE, book.task_row[positions])


def _bid_codes(market: Market, rows: Indexes) -> list[int]:
    """The code of each row's bid. NONE stays NONE."""
    codes: list[int] = np.where(rows == NONE, NONE, market.columns.tasks.bid.codes[rows]).tolist()
    return codes


def _price_codes(market: Market, rows: Indexes, rival_rows: list[int], rules: Rules) -> list[int]:
    codes = _bid_codes(market, np.array(rival_rows, np.int32))
    if rules.price == "published":
        ids, bids = market.columns.tasks.id, market.columns.tasks.bid.values
        bid_of: Callable[[int], Decimal] = bids.__getitem__
        rising = sorted(range(len(bids)), key=bid_of)
        for index, (row, rival) in enumerate(zip(rows.tolist(), rival_rows, strict=True)):
            # The paper probes at the rival's bid, loses the tie there, and takes the next bid up.
            if rival != NONE and ids[rival] < ids[row]:
                codes[index] = rising[bisect_right(rising, bids[codes[index]], key=bid_of)]
    return codes


def _loser_rows(
    market: Market,
    book: Book,
    selection: Selection,
    losers: Indexes,
    spelling: Callable[[int], str],
) -> PlainRows:
    closers = np.full(len(book.task_row), NONE, np.int32)
    closers[: book.bidders] = last_closers(book, selection.chosen)
    ids = market.columns.tasks.id
    reasons = np.where(book.has_contact[losers], "too_large", "no_contact")
    reasons = np.where(losers < book.bidders, reasons, "below_reserve")
    return [
        {"task": ids[row], "reason": reason}
        if code == NONE
        else {"task": ids[row], "reason": "outbid", "price_to_beat": spelling(code)}
        for row, code, reason in zip(
            book.task_row[losers].tolist(),
            _bid_codes(market, _rows_of(book, closers[losers])),
            reasons.tolist(),
            strict=True,
        )
    ]
