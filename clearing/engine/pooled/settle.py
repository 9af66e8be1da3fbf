"""From a selection and each winner's rival to a settlement."""

from bisect import bisect_right
from collections.abc import Sequence
from decimal import Decimal
from operator import itemgetter
from typing import Any

from clearing.contracts import money
from clearing.contracts.digest import market_digest
from clearing.contracts.market import Market, Task
from clearing.contracts.settlement import Rules, Settlement
from clearing.engine.pooled.book import NONE, Book, Indexes
from clearing.engine.pooled.compiler import stations_by_id
from clearing.engine.pooled.schedule import schedules
from clearing.engine.pooled.selection import Selection, last_closers
from clearing.runtime.collector import collector_paused


@collector_paused()
def settle(
    market: Market, book: Book, selection: Selection, rivals: Indexes, rules: Rules
) -> Settlement:
    """`rivals` has one position, or NONE, for each of `selection.winners`."""
    tasks = [market.tasks[row] for row in book.task_row.tolist()]
    won = [tasks[position] for position in selection.winners.tolist()]
    priced_by = [None if rival == NONE else tasks[rival] for rival in rivals.tolist()]
    prices = _unit_prices(market, won, priced_by, rules)
    stations = stations_by_id(market)
    winners: list[dict[str, Any]] = [
        {
            "task": task.id,
            "station": stations[station].id,
            "unit_price": price,
            "payment": money.times(price, task.size_gb),
            "priced_by": rival.id if rival else None,
            "schedule": schedule,
        }
        for task, station, price, rival, schedule in zip(
            won,
            book.options["station"][selection.chosen[selection.winners]].tolist(),
            prices,
            priced_by,
            schedules(market, book, selection),
            strict=True,
        )
    ]
    return Settlement.model_validate(
        {
            "format": "stargs.settlement/1",
            "market_digest": market_digest(market),
            "rules": rules,
            "start": market.start,
            "slot_seconds": market.slot_seconds,
            "revenue": money.total(winner["payment"] for winner in winners),
            "bid_value": money.total(money.times(task.bid, task.size_gb) for task in won),
            "winners": sorted(winners, key=itemgetter("task")),
            "losers": sorted(_losers(tasks, book, selection), key=itemgetter("task")),
        }
    )


def _unit_prices(
    market: Market, winners: Sequence[Task], rivals: Sequence[Task | None], rules: Rules
) -> list[Decimal]:
    bids = sorted({task.bid for task in market.tasks}) if rules.price == "published" else []

    def price(winner: Task, rival: Task | None) -> Decimal:
        if rival is None:
            return market.reserve_price
        if rules.price == "published" and rival.id < winner.id:
            # The paper probes at the rival's bid, loses the tie there, and takes the next bid up.
            return bids[bisect_right(bids, rival.bid)]
        return rival.bid

    return list(map(price, winners, rivals))


def _losers(tasks: Sequence[Task], book: Book, selection: Selection) -> list[dict[str, Any]]:
    losers: list[dict[str, Any]] = [
        {"task": task.id, "reason": "below_reserve"} for task in tasks[book.bidders :]
    ]
    closers = last_closers(book, selection).tolist()
    has_contact = book.has_contact.tolist()
    for position, option in enumerate(selection.chosen.tolist()):
        if option != NONE:
            continue
        task, closer = tasks[position].id, closers[position]
        if closer != NONE:
            losers.append({"task": task, "reason": "outbid", "price_to_beat": tasks[closer].bid})
        else:
            reason = "too_large" if has_contact[position] else "no_contact"
            losers.append({"task": task, "reason": reason})
    return losers
