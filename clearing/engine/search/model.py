"""The search, as the `customer` rule sees it."""

from typing import cast

import numpy as np

from clearing.contracts.fields import PlainRows
from clearing.contracts.market import AntennaMarket, Market
from clearing.engine.antennas.book import Book
from clearing.engine.antennas.scores import own_reserves
from clearing.engine.margins import Bids
from clearing.engine.model import ByMargin, Model, Needs
from clearing.engine.search.selection import (
    Selection,
    compile_market,
    default_effort,
    fit_alone,
    plan_of,
    select,
    warm_up,
    warm_up_own,
)


def _needs(market: Market, book: Book) -> Needs:
    """Margins are compared by antenna time, which is `slots + bytes / rate`."""
    times = book.antenna_times
    slots, last_bytes, rate = (times[field].astype(object) for field in ("slots", "bytes", "rate"))
    reserves = own_reserves(cast(AntennaMarket, market), book.task_row, times)
    return Needs(reserves, slots * rate + last_bytes, rate)


def _rows(market: Market, book: Book, selection: Selection, bids: Bids) -> dict[str, PlainRows]:
    ids, plan = market.columns.tasks.id, plan_of(cast(AntennaMarket, market), book, selection)
    losers = np.setdiff1d(bids.by_id, selection.winners).astype(np.int32)
    tasks = book.tasks[losers]
    reasons = np.select(
        [
            bids.excess[losers] < 0,
            fit_alone(book, losers),
            tasks["first_pass"] == tasks["end_pass"],
        ],
        ["below_reserve", "outbid", "no_contact"],
        "too_large",
    )
    unpriced = dict.fromkeys(("unit_price", "payment", "priced_by"))
    return {
        "contacts": plan.contacts,
        "winners": [
            {"task": ids[row], **unpriced, "transfers": plan.transfers[row]}
            for row in book.task_row[selection.winners].tolist()
        ],
        "losers": [
            {"task": ids[row], "reason": reason}
            for row, reason in zip(book.task_row[losers].tolist(), reasons.tolist(), strict=True)
        ],
    }


# The pipeline gives this model only markets of format 2. Its positions are in the order of ids.
MODEL = Model(
    book_type=Book,
    selection_type=Selection,
    warm_up=warm_up,
    warm_up_ahead=warm_up_own,
    compile=lambda market, _: compile_market(cast(AntennaMarket, market)),
    by_margin=ByMargin(
        needs=_needs,
        default_effort=default_effort,
        select=lambda book, bids, effort: select(book, bids.values(), effort or 0),
        rows=_rows,
    ),
)
