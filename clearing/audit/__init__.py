"""Checks a settlement by plain arithmetic. It shares no code with the engine, on purpose."""

from collections import Counter
from collections.abc import Iterator

from clearing.audit.pooled.losers import check_losers
from clearing.audit.pooled.payments import check_payments
from clearing.audit.pooled.schedules import check_schedules
from clearing.contracts.digest import market_digest
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.errors import quoted
from clearing.runtime.collector import collector_paused


@collector_paused()
def audit(market: Market, settlement: Settlement) -> list[str]:
    """Every fault found, in words. An empty list means that the settlement passed."""
    if settlement.market_digest != market_digest(market):
        return ["market_digest: this is the settlement of another market"]
    # The later checks look tasks up by id, so they need these to have passed.
    if faults := list(_check_lists(market, settlement)):
        return faults
    return [
        *_check_clock(market, settlement),
        *check_schedules(market, ((w.task, w.station, w.schedule) for w in settlement.winners)),
        *check_payments(market, settlement),
        *check_losers(market, settlement),
    ]


def _check_lists(market: Market, settlement: Settlement) -> Iterator[str]:
    listed: Counter[str] = Counter()
    for name, rows in (("winners", settlement.winners), ("losers", settlement.losers)):
        ids = [row.task for row in rows]
        listed.update(ids)
        if ids != sorted(ids):
            yield f"{name}: not sorted by task id"
    for task in market.tasks:
        if (count := listed.pop(task.id, 0)) != 1:
            yield f"task {quoted(task.id)}: appears {count} times, not once"
    for stranger in listed:
        yield f"task {quoted(stranger)}: is not in the market"


def _check_clock(market: Market, settlement: Settlement) -> Iterator[str]:
    if settlement.start != market.start:
        yield "start: differs from the market's"
    if settlement.slot_seconds != market.slot_seconds:
        yield "slot_seconds: differs from the market's"
