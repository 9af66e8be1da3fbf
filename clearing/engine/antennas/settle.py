"""From a selection and each winner's rival to a settlement of format 2."""

from decimal import Decimal

import numpy as np

from clearing.contracts.choices import Rules
from clearing.contracts.fields import PlainRows
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import plain
from clearing.contracts.settlement import AntennaSettlement
from clearing.engine.antennas.book import Book
from clearing.engine.antennas.plan import plan_of
from clearing.engine.antennas.scores import Scores
from clearing.engine.antennas.selection import Selection
from clearing.engine.arrays import NONE, Indexes
from clearing.engine.ledger import heading, payments_of


def settle(
    market: AntennaMarket, book: Book, selection: Selection, rivals: Indexes, rules: Rules
) -> AntennaSettlement:
    """`rivals` has one position, or NONE, for each of `selection.winners`."""
    ids, scores = market.columns.tasks.id, Scores(market, book.task_row, book.antenna_times)
    by_id = np.argsort(book.task_row)[market.columns.tasks_by_id].astype(np.int32)
    has_won = np.isin(by_id, selection.winners)
    winners = by_id[has_won]
    rivals = rivals[np.searchsorted(selection.winners, winners)]
    rows = book.task_row[winners]
    prices = _unit_prices(scores, winners, rivals)
    payments = payments_of(market, rows, prices)
    plan = plan_of(market, book, selection.layers)
    rival_rows = np.where(rivals == NONE, NONE, book.task_row[rivals]).tolist()
    return AntennaSettlement.from_rows(
        heading(market, rules, rows, payments),
        contacts=plan.contacts,
        winners=[
            {
                "task": ids[row],
                "unit_price": plain(price),
                "payment": plain(payment),
                "priced_by": None if rival == NONE else ids[rival],
                "transfers": plan.transfers[row],
            }
            for row, price, payment, rival in zip(
                rows.tolist(), prices, payments, rival_rows, strict=True
            )
        ],
        losers=_losers(ids, book, selection, scores, by_id[~has_won]),
    )


def _unit_prices(scores: Scores, winners: Indexes, rivals: Indexes) -> list[Decimal]:
    has_rival = rivals != NONE
    ties = iter(scores.tying_bids(winners[has_rival], rivals[has_rival], round_up=False))
    reserves = scores.reserves.take(winners).tolist()
    return [
        max(next(ties), reserve) if is_tied else reserve
        for reserve, is_tied in zip(reserves, has_rival.tolist(), strict=True)
    ]


def _losers(
    ids: list[str], book: Book, selection: Selection, scores: Scores, losers: Indexes
) -> PlainRows:
    closers = np.append(selection.closed_by, NONE)[losers.clip(max=book.bidders)]
    is_outbid = closers != NONE
    ties = iter(scores.tying_bids(losers[is_outbid], closers[is_outbid], round_up=True))
    tasks = book.tasks[losers]
    reasons = np.select(
        [losers >= book.bidders, is_outbid, tasks["first_pass"] == tasks["end_pass"]],
        ["below_reserve", "outbid", "no_contact"],
        "too_large",
    )
    return [
        {"task": ids[row], "reason": reason, "price_to_beat": plain(next(ties))}
        if reason == "outbid"
        else {"task": ids[row], "reason": reason}
        for row, reason in zip(book.task_row[losers].tolist(), reasons.tolist(), strict=True)
    ]
