"""Revenue at every higher reserve, from one clearing.

No placement looks at the reserve, so raising it only cuts off the end of the bid order. A winner
keeps its price while its rival still takes part, then pays the reserve, then drops out itself.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from clearing.contracts import limits, money
from clearing.contracts.fields import Price
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.errors import InputError

_PRICE: TypeAdapter[Decimal] = TypeAdapter(Price)
_ZERO = Decimal(0)
_ALWAYS = Decimal(-1)  # a price that every reserve is above


class ReservePoint(NamedTuple):
    """What clearing with this reserve gives, summed over the markets."""

    reserve_price: Decimal
    revenue: Decimal
    winners: int


class _Step(NamedTuple):
    """A change that takes effect once the reserve is above `price`; or the sum of such changes."""

    price: Decimal
    rival_priced_revenue: Decimal
    reserve_priced_gb: Decimal
    winners: int


class ReserveCurve:
    """Revenue against the reserve price."""

    def __init__(self, rounds: Iterable[tuple[Market, Settlement]], lowest: Decimal) -> None:
        """Each settlement is that of its market when cleared with the reserve `lowest`."""
        self._lowest = lowest
        # The revenue with each market at the reserve that it names itself.
        self.own_revenue = _ZERO
        steps: list[_Step] = []
        for market, settlement in rounds:
            own_steps = list(_steps(market, settlement, lowest))
            own = _point(_running_totals(own_steps), market.reserve_price)
            self.own_revenue = money.total((self.own_revenue, own.revenue))
            steps += own_steps
        self._totals = _running_totals(steps)

    def at(self, reserve_price: Decimal | int | float | str) -> ReservePoint:
        """The same revenue and winners as clearing afresh with this reserve."""
        price = parse_reserve(reserve_price)
        if price < self._lowest:
            raise InputError(f"the curve starts at a reserve of {money.plain(self._lowest)}")
        return _point(self._totals, price)

    @cached_property
    def points(self) -> list[ReservePoint]:
        """The corners. Revenue never falls on the way up to one, so the best is among them."""
        prices = sorted({self._lowest, *(total.price for total in self._totals[1:])})
        return [_point(self._totals, price) for price in prices]

    @cached_property
    def best(self) -> ReservePoint:
        """Of the corners that earn the most, the lowest: it serves the most tasks."""
        return max(self.points, key=attrgetter("revenue"))


def parse_reserve(value: Decimal | int | float | str) -> Decimal:
    try:
        return _PRICE.validate_python(value)
    except ValidationError as error:
        cause = error.errors()[0]["ctx"]["error"]
        raise InputError(f"the reserve price {cause}") from None


def sample(curve: ReserveCurve, most_steps: int) -> list[ReservePoint]:
    """For showing: points at round, evenly spaced reserves, with the two ends and the best."""
    first, last = curve.points[0], curve.points[-1]
    low, high = Fraction(first.reserve_price), Fraction(last.reserve_price)
    points = {first, last, curve.best}
    if low < high:
        rough = (last.reserve_price - first.reserve_price) / most_steps
        unit = Decimal(1).scaleb(max(rough.adjusted(), -limits.MAX_DECIMAL_PLACES))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
        for count in range(math.ceil(low / Fraction(step)), math.floor(high / Fraction(step)) + 1):
            points.add(curve.at(money.times(step, Decimal(count))))
    return sorted(points)


def _steps(market: Market, settlement: Settlement, lowest: Decimal) -> Iterator[_Step]:
    tasks = {task.id: task for task in market.tasks}
    for winner in settlement.winners:
        task = tasks[winner.task]
        # The rival's bid, not the price: under the published rule the price may be a higher bid.
        rival_bid = lowest if winner.priced_by is None else tasks[winner.priced_by].bid
        yield _Step(_ALWAYS, winner.payment, _ZERO, 1)
        yield _Step(rival_bid, winner.payment.copy_negate(), task.size_gb, 0)
        yield _Step(task.bid, _ZERO, task.size_gb.copy_negate(), -1)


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
