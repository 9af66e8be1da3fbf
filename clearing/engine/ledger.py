"""The part of a settlement that is the same in every model: its heading and its sums."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from clearing.contracts import money
from clearing.contracts.choices import Rules
from clearing.contracts.market import Market, market_digest
from clearing.engine.arrays import Indexes


def payments_of(market: Market, rows: Indexes, unit_prices: Sequence[Decimal]) -> list[Decimal]:
    """What the tasks in these rows of the market pay at these prices."""
    sizes = market.columns.tasks.quantity.take(rows).tolist()
    return list(map(money.EXACT.multiply, unit_prices, sizes))


def heading(
    market: Market, rules: Rules, winner_rows: Indexes, payments: Sequence[Decimal]
) -> dict[str, Any]:
    """For `Settlement.from_rows`."""
    bids = market.columns.tasks.bid.take(winner_rows).tolist()
    return {
        "format": market.format.replace("market", "settlement"),
        "market_digest": market_digest(market),
        "rules": rules,
        "start": market.start,
        "slot_seconds": market.slot_seconds,
        "revenue": money.total(payments),
        "bid_value": money.total(payments_of(market, winner_rows, bids)),
    }
