"""Bid values in exact decimals, and a solver's bound on them made exact."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from fractions import Fraction

from clearing.contracts import money
from clearing.contracts.market import Market

_FLOAT_ERROR = 1e-10


def bid_value(market: Market, task_ids: Collection[str]) -> Decimal:
    served = set(task_ids)
    return money.total(money.times(t.bid, t.quantity) for t in market.tasks if t.id in served)


def exact_bound(bound: float, amounts: Sequence[Decimal]) -> Decimal:
    """Up past the error of floats, then down to the last place that a sum of amounts can have."""
    places = max(len(money.plain(amount).partition(".")[2]) for amount in amounts)
    steps = math.floor(Fraction(bound * (1 + _FLOAT_ERROR)) * 10**places)
    return money.EXACT.scaleb(Decimal(steps), -places)
