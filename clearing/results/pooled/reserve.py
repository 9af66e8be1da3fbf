"""Revenue at every higher reserve, from one clearing.

No placement looks at the reserve, so raising it only cuts off the end of the bid order. A winner
keeps its price while its rival still takes part, then pays the reserve, then drops out itself.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from decimal import Decimal, localcontext
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.errors import InputError
from clearing.results.curve import ReserveCurve, ReservePoint, parse_reserve

_ZERO = Decimal(0)
_ALWAYS = Decimal(-1)  # a price that every reserve is above


class _Step(NamedTuple):
    """A change that takes effect once the reserve is above `price`; or the sum of such changes."""

    price: Decimal
    rival_priced_revenue: Decimal
    reserve_priced_gb: Decimal
    winners: int


class SteppedCurve(ReserveCurve):
    """The whole curve of pooled markets, from one settlement of each."""

    is_complete = True

    def __init__(self, rounds: Iterable[tuple[Market, Settlement]], lowest: Decimal) -> None:
        """Each settlement is that of its market when cleared with the reserve `lowest`."""
        self._lowest = lowest
        self.own_revenue = _ZERO
        steps: list[_Step] = []
        for market, settlement in rounds:
            own_steps = list(_steps(market, settlement, lowest))
            own = _point(_running_totals(own_steps), market.reserve_price)
            self.own_revenue = money.total((self.own_revenue, own.revenue))
            steps += own_steps
        self._totals = _running_totals(steps)

    def at(self, reserve_price: Decimal | int | float | str) -> ReservePoint:
        price = parse_reserve(reserve_price)
        if price < self._lowest:
            raise InputError(f"the curve starts at a reserve of {money.plain(self._lowest)}")
        return _point(self._totals, price)

    @cached_property
    def points(self) -> list[ReservePoint]:
        """The corners. Revenue never falls on the way up to one, so the best is among them."""
        prices = sorted({self._lowest, *(total.price for total in self._totals[1:])})
        return [_point(self._totals, price) for price in prices]


def _steps(market: Market, settlement: Settlement, lowest: Decimal) -> Iterator[_Step]:
    tasks = {task.id: task for task in market.tasks}
    for winner in settlement.winners:
        task = tasks[winner.task]
        # The rival's bid, not the price: under the published rule the price may be a higher bid.
        rival_bid = lowest if winner.priced_by is None else tasks[winner.priced_by].bid
        yield _Step(_ALWAYS, winner.payment, _ZERO, 1)
        yield _Step(rival_bid, winner.payment.copy_negate(), task.quantity, 0)
        yield _Step(task.bid, _ZERO, task.quantity.copy_negate(), -1)


def _running_totals(steps: Iterable[_Step]) -> list[_Step]:
    """For each distinct price, rising, the sum of the steps up to it. The first is `_ALWAYS`."""
    revenue, size_gb, winners = _ZERO, _ZERO, 0
    totals = {_ALWAYS: _Step(_ALWAYS, revenue, size_gb, winners)}
    with localcontext(money.EXACT):
        for step in sorted(steps, key=attrgetter("price")):
            revenue += step.rival_priced_revenue
            size_gb += step.reserve_priced_gb
            winners += step.winners
            totals[step.price] = _Step(step.price, revenue, size_gb, winners)
    return list(totals.values())


def _point(totals: list[_Step], reserve_price: Decimal) -> ReservePoint:
    total = totals[bisect_left(totals, reserve_price, key=attrgetter("price")) - 1]
    revenue = money.EXACT.fma(reserve_price, total.reserve_priced_gb, total.rival_priced_revenue)
    return ReservePoint(reserve_price, Decimal(money.plain(revenue)), total.winners)
