"""Is each loser given the right reason, and a price to beat that some winner bid?"""

from collections.abc import Iterator

from clearing.audit.ledger import Tasks, reason_fault
from clearing.audit.pooled.alone import AloneInPool
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.errors import quoted


def check_losers(market: Market, tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    winning_bids = {tasks[winner.task].bid for winner in settlement.winners}
    alone = AloneInPool(market)
    for loser in settlement.losers:
        task, beat = tasks[loser.task], loser.price_to_beat
        if cause := reason_fault(loser, task, market.reserve_price, alone):
            yield f"task {quoted(task.id)}: {cause}"
        elif beat is not None and (beat < task.bid or beat not in winning_bids):
            yield f"task {quoted(task.id)}: price_to_beat {beat:f} is no earlier winner's bid"
