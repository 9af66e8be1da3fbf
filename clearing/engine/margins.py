"""The arithmetic of the `customer` rule: bids at a level, a ladder's length, and the share.

A task's margin is `(bid - its reserve) * its GB or minutes`. Nothing here is a float.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Coded, Integers
from clearing.contracts.money import EXACT
from clearing.engine.arrays import Indexes

Wholes = NDArray[Any]  # Python's integers, which do not overflow

_STEP = Fraction(3, 4)
# A ladder ends where the customer's best task is this far behind the others' median one.
_FAR_BEHIND = 32
_PRICE_PLACES = 6
_RESERVE_IN_VALUE = 1000  # a thousandth, so that bids at the reserve are served too
_VALUE_DIGITS = 18  # so that all values together fit an int64 with room to spare


def level_at(step: int, levels: int) -> Fraction:
    """A ladder's levels are 1, 3/4, 9/16 and so on, and its last is 0."""
    return _STEP**step if step < levels - 1 else Fraction(0)


class Bids(NamedTuple):
    """[position] -> a task's amounts, as whole numbers of the last place that any of them has."""

    excess: Wholes  # the bid less the reserve; negative if it takes no part
    reserve: Wholes
    quantity: Wholes
    by_id: Indexes  # the positions in the order of the tasks' ids
    price_places: int
    quantity_places: int

    @classmethod
    def of(
        cls, bid: Coded[Decimal], reserve: Coded[Decimal], quantity: Coded[Decimal], by_id: Indexes
    ) -> Self:
        places = max(_PRICE_PLACES, _places(bid), _places(reserve)), _places(quantity)
        reserves = _wholes(reserve, places[0])
        excess = _wholes(bid, places[0]) - reserves
        return cls(excess, reserves, _wholes(quantity, places[1]), by_id, *places)

    def cast(self, kind: type) -> Self:
        """With `bytes` the numbers become digits, which can be stored, and with `int` numbers."""
        convert = (lambda number: b"%d" % number) if kind is bytes else int
        dtype = np.bytes_ if kind is bytes else object
        excess, reserve, quantity = (
            np.array(list(map(convert, column.tolist())), dtype) for column in self[:3]
        )
        return self._replace(excess=excess, reserve=reserve, quantity=quantity)

    def lowered(self, positions: Indexes, level: Fraction) -> Self:
        """With these tasks at a level below 1. They all bid at least their reserves."""
        excess = self.excess.copy()
        excess[positions] = self._millionths(excess[positions] * level.numerator, level.denominator)
        return self._replace(excess=excess)

    def margin_of(self, positions: Indexes) -> Decimal:
        total = (self.excess[positions] * self.quantity[positions]).sum()
        return EXACT.scaleb(int(total), -self.price_places - self.quantity_places)

    def values(self) -> Integers:
        """What a search seeks: each margin, with a little of the reserve. -1 takes no part."""
        takes_part = self.excess >= 0
        values = (self.excess * _RESERVE_IN_VALUE + self.reserve) * self.quantity * takes_part
        # By a power of ten, so that ordinary amounts stay exact and ties stay ties.
        spare_digits = _VALUE_DIGITS - len(str(values.sum()))
        values = values * 10**spare_digits if spare_digits >= 0 else values // 10**-spare_digits
        return np.where(takes_part, values, -1).astype(np.int64)

    def prices(self, positions: Indexes, share: Fraction) -> list[Decimal]:
        """The reserve and this share of the rest of the bid, rounded down, but not below it."""
        reserve = self.reserve[positions]
        exact = reserve * share.denominator + self.excess[positions] * share.numerator
        prices = np.maximum(self._millionths(exact, share.denominator), reserve)
        return [EXACT.scaleb(price, -self.price_places) for price in prices.tolist()]

    def _millionths(self, above: Any, below: int) -> Any:
        """A fraction of prices, rounded down to a millionth."""
        millionth = 10 ** (self.price_places - _PRICE_PLACES)
        return above // (below * millionth) * millionth

    def count_levels(
        self, owned: Sequence[Indexes], use_above: Wholes, use_below: Wholes
    ) -> list[int]:
        """The length of each customer's ladder. `owned` has the positions of its bidders.

        A task's density is its margin for what it uses up: `margin * use_below / use_above`.
        """
        gain = self.quantity * use_below
        dense = np.flatnonzero((self.excess > 0) & (use_below > 0))
        # Two densities that differ do so by at least one over the product of their denominators.
        shift = 2 * int(use_above[dense].max(initial=1)).bit_length()
        keys = ((self.excess[dense] * gain[dense] << shift) // use_above[dense]).tolist()
        falling = dense[sorted(range(len(dense)), key=keys.__getitem__, reverse=True)]
        with_margin = np.count_nonzero(self.excess > 0)

        def density(task: int, excess: int) -> Fraction:
            return Fraction(excess * gain[task], use_above[task])

        def count(own: Indexes) -> int:
            if np.count_nonzero(self.excess[own] > 0) == with_margin:
                return 2
            is_own = np.isin(falling, own)
            mine, others = falling[is_own].tolist(), falling[~is_own]
            middle = others[(len(others) - 1) // 2 : len(others) // 2 + 1].tolist()
            median = sum(density(task, self.excess[task]) for task in middle) / Fraction(
                len(middle) or 1
            )
            levels, excesses = 2, self.excess[mine].tolist()
            while any(
                density(task, excess) * _FAR_BEHIND > median
                for task, excess in zip(mine, excesses, strict=True)
            ):
                level, levels = _STEP ** (levels - 1), levels + 1
                lowered = self._millionths(self.excess[mine] * level.numerator, level.denominator)
                excesses = lowered.tolist()
            return levels

        return list(map(count, owned))


def share_of(ladder: Sequence[Decimal]) -> Fraction:
    """The part of its margin that a customer pays: each bit, times the level that it needs."""
    rungs = [(level_at(step, len(ladder)), Fraction(won)) for step, won in enumerate(ladder)]
    premium = sum(
        (upper + lower) / 2 * (more - less) for (upper, more), (lower, less) in pairwise(rungs)
    )
    whole = Fraction(ladder[0])
    return min(max(premium, Fraction(0)), whole) / whole if whole else Fraction(0)


def _places(column: Coded[Decimal]) -> int:
    return max([0, *(-int(number.as_tuple().exponent) for number in column.values)])


def _wholes(column: Coded[Decimal], places: int) -> Wholes:
    wholes = [int(EXACT.scaleb(number, places)) for number in column.values]
    return np.array(wholes, object)[column.codes]
