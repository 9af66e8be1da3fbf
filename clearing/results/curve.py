"""Revenue against the reserve price."""

import math
from abc import ABC, abstractmethod
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from clearing.contracts import limits, money
from clearing.contracts.fields import Price
from clearing.errors import InputError

_PRICE: TypeAdapter[Decimal] = TypeAdapter(Price)


class ReservePoint(NamedTuple):
    """What clearing with this reserve gives, summed over the markets."""

    reserve_price: Decimal
    revenue: Decimal
    winners: int


class ReserveCurve(ABC):
    """What some markets would earn in all, with their bids unchanged."""

    own_revenue: Decimal  # with each market at the reserve that it names itself
    is_complete: bool  # whether no reserve can earn more than `best`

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
