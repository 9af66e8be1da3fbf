"""Does each price follow from the bid of the rival that is named?"""

from bisect import bisect_right
from collections.abc import Iterator

from clearing.audit.ledger import Tasks
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.errors import quoted


def check_prices(market: Market, tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    bids = sorted({task.bid for task in market.tasks})
    reserve = market.reserve_price
    for winner in settlement.winners:
        task, price = tasks[winner.task], winner.unit_price
        rival = None if winner.priced_by is None else tasks.get(winner.priced_by)
        place = f"task {quoted(task.id)}"
        if not reserve <= price <= task.bid:
            yield f"{place}: price {price:f} is not between the reserve and its bid, {task.bid:f}"
        elif winner.priced_by is None:
            if price != reserve:
                yield f"{place}: no rival priced it, yet price {price:f} is not the reserve"
        elif rival is None or rival.bid < reserve or (rival.bid, task.id) >= (task.bid, rival.id):
            yield f"{place}: priced_by {quoted(winner.priced_by)} is not a later bidder"
        else:
            loses_tie = settlement.rules.price == "published" and rival.id < task.id
            due = bids[bisect_right(bids, rival.bid)] if loses_tie else rival.bid
            if price != due:
                yield f"{place}: price {price:f} is not the {due:f} that its rival's bid sets"
