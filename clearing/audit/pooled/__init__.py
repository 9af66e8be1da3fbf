"""The arithmetic that checks a settlement of pooled bandwidth."""

from collections.abc import Iterator

from clearing.audit.ledger import Tasks
from clearing.audit.pooled.losers import check_losers
from clearing.audit.pooled.prices import check_prices
from clearing.audit.pooled.schedules import check_schedules
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement


def check_pooled(market: Market, tasks: Tasks, settlement: Settlement) -> Iterator[str]:
    yield from check_schedules(
        market, ((w.task, w.station, w.schedule) for w in settlement.winners)
    )
    yield from check_prices(market, tasks, settlement)
    yield from check_losers(market, tasks, settlement)
