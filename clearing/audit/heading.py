"""Is this a settlement of this market at all?"""

from collections.abc import Iterator

from clearing.contracts.market import Market, market_digest
from clearing.contracts.settlement import Settlement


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
