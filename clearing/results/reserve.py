"""Revenue against the reserve price."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from clearing.capacity import Capacity
from clearing.contracts import limits, money
from clearing.contracts.fields import Price
from clearing.contracts.market import Market
from clearing.contracts.rules import PriceRule
from clearing.contracts.settlement import Settlement
from clearing.errors import InputError
from clearing.results.rows import Unit

_PRICE: TypeAdapter[Decimal] = TypeAdapter(Price)


_ZERO = Decimal(0)
_ALWAYS = Decimal(-1)  # a price that every reserve is above
# So many bids are tried across the whole range, and then so many around the best of those.
_COARSE_BIDS = 16
_FINE_BIDS = 8


class ReservePoint(NamedTuple):
    """What clearing with this reserve gives, summed over the markets."""

    reserve_price: Decimal
    revenue: Decimal
    winners: int


class ReserveCurve(ABC):
    """What some markets would earn in all, with their bids unchanged."""

    own_revenue: Decimal  # with each market at the reserve that it names itself
    is_complete: bool  # whether no reserve can earn more than `best`
    unit: Unit = "GB"  # what the reserve is per

    @abstractmethod
    def at(self, reserve_price: Decimal | int | float | str) -> ReservePoint:
        """The same revenue and winners as clearing afresh with this reserve."""

    @property
    @abstractmethod
    def points(self) -> list[ReservePoint]:
        """The reserves among which the best is sought, rising."""

    @cached_property
    def best(self) -> ReservePoint:
        """Of the points that earn the most, the lowest."""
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


class _Step(NamedTuple):
    """A change that takes effect once the reserve is above `price`; or the sum of such changes."""

    price: Decimal
    rival_priced_revenue: Decimal
    reserve_priced_gb: Decimal
    winners: int


class SteppedCurve(ReserveCurve):
    """The whole curve of pooled markets, from one settlement of each.

    No placement looks at the reserve, so raising it only cuts off the end of the bid order. A
    winner keeps its price while its rival still takes part, then pays the reserve, then drops out.
    """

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
    capacity = Capacity(market)
    bids, row_of = capacity.bids, capacity.row_of
    for winner in settlement.plain("winners"):
        row, rival, payment = (
            row_of[winner["task"]],
            winner["priced_by"],
            Decimal(winner["payment"]),
        )
        size_gb = capacity.quantities[row]
        yield _Step(_ALWAYS, payment, _ZERO, 1)
        # The rival's bid, not the price: under the published rule the price may be a higher bid.
        yield _Step(
            lowest if rival is None else bids[row_of[rival]], payment.copy_negate(), size_gb, 0
        )
        yield _Step(bids[row], _ZERO, size_gb.copy_negate(), -1)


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


class ClearedCurve(ReserveCurve):
    """Right for markets of either kind. Each point costs a clearing of each, when first used.

    On antennas tasks take their turns by score, so a higher reserve takes tasks out of the middle
    of the order and the whole plan can change. Between two bids the same tasks take part and no
    price falls, so the best reserve is one of the bids. There are usually too many to try all.
    """

    def __init__(
        self,
        markets: Sequence[Market],
        clear: Callable[[Market], Settlement],
        unit: Unit,
        rule: PriceRule,
    ) -> None:
        self._markets, self._clear, self.unit = markets, clear, unit
        self._field = "reserve_price" if unit == "GB" else "reserve_per_minute"
        self._own = [getattr(market, self._field) or _ZERO for market in markets]
        self._earned: dict[tuple[int, Decimal], tuple[Decimal, int]] = {}
        self._bids = sorted({bid for market in markets for bid in _bids(market, unit)})
        self._tries_all = len(self._bids) <= _COARSE_BIDS + _FINE_BIDS
        # Under the customer rule margins choose the winners, and any reserve changes those.
        self.is_complete = self._tries_all and rule != "customer"
        self.own_revenue = money.total(self._earnings(*own)[0] for own in enumerate(self._own))

    def at(self, reserve_price: Decimal | int | float | str) -> ReservePoint:
        price = parse_reserve(reserve_price)
        revenues, winners = zip(
            *(self._earnings(index, price) for index in range(len(self._markets))), strict=True
        )
        return ReservePoint(price, Decimal(money.plain(money.total(revenues))), sum(winners))

    @cached_property
    def points(self) -> list[ReservePoint]:
        prices = {_ZERO, *self._own}
        prices.update(self._bids if self._tries_all else self._search())
        return [self.at(price) for price in sorted(prices)]

    def _search(self) -> list[Decimal]:
        coarse = _spread(self._bids, _COARSE_BIDS)
        peak = coarse.index(max(coarse, key=lambda price: self.at(price).revenue))
        low, high = coarse[max(peak - 1, 0)], coarse[min(peak + 1, len(coarse) - 1)]
        nearby = [bid for bid in self._bids if low <= bid <= high]
        return coarse + _spread(nearby, _FINE_BIDS + 2)  # its two ends are tried already

    def _earnings(self, index: int, price: Decimal) -> tuple[Decimal, int]:
        if (index, price) not in self._earned:
            settlement = self._clear(with_reserve(self._markets[index], self._field, price))
            self._earned[index, price] = settlement.revenue, len(settlement.plain("winners"))
        return self._earned[index, price]


def with_reserve(market: Market, field: str, price: Decimal) -> Market:
    """A copy that shares the market's columns, so that no row is built."""
    names = type(market).model_fields.keys() - {"links", "tasks"}
    heading = {name: getattr(market, name) for name in names}
    return type(market).from_columns({**heading, field: price}, market.columns)


def _bids(market: Market, unit: Unit) -> set[Decimal]:
    """The reserves above which some task drops out."""
    if unit == "minute":
        return Capacity(market).scores.bids_per_minute()
    tasks = market.columns.tasks
    return set(tasks.bid.take(tasks.size_gb.given()).tolist())


def _spread(bids: Sequence[Decimal], count: int) -> list[Decimal]:
    """The lowest bid, the highest, and others with equally many between them."""
    return sorted({bids[step * (len(bids) - 1) // (count - 1)] for step in range(count)})
