"""What the MILP and the linear program share: a time limit, and exact values."""

import math
import time
from collections.abc import Collection, Sequence
from decimal import Decimal
from fractions import Fraction

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.runtime import Progress


class Countdown:
    """It starts when it is made, and shows as the progress of a phase."""

    def __init__(self, seconds: float, phase: str, progress: Progress) -> None:
        self._seconds, self._phase, self._progress = seconds, phase, progress
        self._started = time.monotonic()

    @property
    def seconds_left(self) -> float:
        return max(self._started + self._seconds - time.monotonic(), 0.0)

    def report(self) -> None:
        self._progress(self._phase, int(time.monotonic() - self._started), math.ceil(self._seconds))


_FLOAT_ERROR = 1e-10


def bid_value(market: Market, task_ids: Collection[str]) -> Decimal:
    served = set(task_ids)
    return money.total(money.times(t.bid, t.quantity) for t in market.tasks if t.id in served)


def exact_bound(bound: float, amounts: Sequence[Decimal]) -> Decimal:
    """Up past the error of floats, then down to the last place that a sum of amounts can have."""
    places = max(len(money.plain(amount).partition(".")[2]) for amount in amounts)
    steps = math.floor(Fraction(bound * (1 + _FLOAT_ERROR)) * 10**places)
    return money.EXACT.scaleb(Decimal(steps), -places)
