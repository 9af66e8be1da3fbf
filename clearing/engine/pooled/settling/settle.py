"""From a selection and each winner's rival to a settlement."""

from bisect import bisect_right
from decimal import Decimal

import numpy as np

from clearing.contracts.choices import Rules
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
    rows, rival_rows = book.task_row[winners], _rows_of(book, rivals).tolist()
    prices = _unit_prices(market, rows.tolist(), rival_rows, rules)
    payments = payments_of(market, rows, prices)
    spelling = {price: plain(price) for price in set(prices)}
    stations = [station.id for station in stations_by_id(market)]
    outcomes = _losers(market, book, selection)
    for row, station, price, payment, rival, schedule in zip(
        rows.tolist(),
        book.options["station"][selection.chosen[winners]].tolist(),
        prices,
        payments,
        rival_rows,
        schedules(market, book, selection),
        strict=True,
    ):
        outcomes[row] = {
            "task": ids[row],
            "station": stations[station],
            "unit_price": spelling[price],
            "payment": plain(payment),
            "priced_by": None if rival == NONE else ids[rival],
            "schedule": schedule,
        }
    by_id = market.columns.tasks_by_id
    has_won = np.isin(by_id, rows)
    return Settlement.from_rows(
        heading(market, rules, rows, payments),
        winners=[outcomes[row] for row in by_id[has_won].tolist()],
        losers=[outcomes[row] for row in by_id[~has_won].tolist()],
    )


def _rows_of(book: Book, positions: Indexes) -> Indexes:
    return np.where(positions == NONE, NONE, book.task_row[positions])


def _unit_prices(
    market: Market, rows: list[int], rival_rows: list[int], rules: Rules
) -> list[Decimal]:
    tasks = market.columns.tasks
    bids = tasks.bid.tolist()
    rising_bids = sorted(tasks.bid.values) if rules.price == "published" else []

    def price(row: int, rival: int) -> Decimal:
        if rival == NONE:
            return market.reserve_price
        if rules.price == "published" and tasks.id[rival] < tasks.id[row]:
            # The paper probes at the rival's bid, loses the tie there, and takes the next bid up.
            return rising_bids[bisect_right(rising_bids, bids[rival])]
        return bids[rival]

    return list(map(price, rows, rival_rows))


def _losers(market: Market, book: Book, selection: Selection) -> dict[int, dict[str, object]]:
    """Each loser's row of the settlement, under its row of the market."""
    ids, bids = market.columns.tasks.id, market.columns.tasks.bid.apply(plain).tolist()
    losers: dict[int, dict[str, object]] = {
        row: {"task": ids[row], "reason": "below_reserve"}
        for row in book.task_row[book.bidders :].tolist()
    }
    lost = np.flatnonzero(selection.chosen == NONE)
    for row, closer, has_contact in zip(
        book.task_row[lost].tolist(),
        _rows_of(book, last_closers(book, selection.chosen)[lost]).tolist(),
        book.has_contact[lost].tolist(),
        strict=True,
    ):
        if closer != NONE:
            losers[row] = {"task": ids[row], "reason": "outbid", "price_to_beat": bids[closer]}
        else:
            losers[row] = {"task": ids[row], "reason": "too_large" if has_contact else "no_contact"}
    return losers
