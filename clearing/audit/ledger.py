"""What holds in every model: the market is the right one, each task has one outcome, and the
money adds up.
"""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from clearing.capacity import Reach, Tasks
from clearing.contracts.market import Market, market_digest
from clearing.contracts.money import plain, times, total
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Loser, Reason, Settlement
from clearing.errors import quoted


def check_identity(market: Market, settlement: Settlement) -> Iterator[str]:
    due = market.format.replace("market", "settlement")
    if settlement.format != due:
        yield f"format: a {market.format} is settled by a {due}, not by a {settlement.format}"
    if settlement.market_digest != market_digest(market):
        yield "market_digest: this is the settlement of another market"


def check_clock(market: Market, settlement: Settlement) -> Iterator[str]:
    if settlement.start != market.start:
        yield "start: differs from the market's"
    if settlement.slot_seconds != market.slot_seconds:
        yield "slot_seconds: differs from the market's"


def check_lists(tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    listed: Counter[str] = Counter()
    for name, rows in (("winners", settlement.winners), ("losers", settlement.losers)):
        ids = [row.task for row in rows]
        listed.update(ids)
        if ids != sorted(ids):
            yield f"{name}: not sorted by task id"
    for task_id in tasks:
        if (count := listed.pop(task_id, 0)) != 1:
            yield f"task {quoted(task_id)}: appears {count} times, not once"
    for stranger in listed:
        yield f"task {quoted(stranger)}: is not in the market"


def check_sums(tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    for won in settlement.winners:
        if won.payment != times(won.unit_price, tasks[won.task].quantity):
            cause = f"payment {won.payment:f} is not its price times its size"
            yield f"task {quoted(won.task)}: {cause}"
    revenue = total(winner.payment for winner in settlement.winners)
    if settlement.revenue != revenue:
        yield f"revenue: the payments add up to {plain(revenue)}, not {settlement.revenue:f}"
    value = total(times(tasks[w.task].bid, tasks[w.task].quantity) for w in settlement.winners)
    if settlement.bid_value != value:
        yield f"bid_value: the winning bids add up to {plain(value)}, not {settlement.bid_value:f}"


def reason_fault(loser: Loser, task: Task, reserve: Decimal, reach: Reach) -> str | None:
    true_reason: Reason = "below_reserve"
    if task.bid >= reserve:
        obstacle = reach.obstacle(task.satellite, task.arrival, task.deadline, task.quantity)
        true_reason = obstacle or "outbid"
    if loser.reason != true_reason:
        return f"the reason is {true_reason}, not {loser.reason}"
    if (loser.price_to_beat is None) == (true_reason == "outbid"):
        return "outbid losers, and no others, have a price_to_beat"
    return None
