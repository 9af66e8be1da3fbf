"""The arithmetic of the `customer` price rule: margins, the length of a ladder, and the share."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from clearing.capacity import Capacity
from clearing.capacity.scores import WIDE, rounded_down
from clearing.capacity.windows import Objects
from clearing.contracts.columns import Integers
from clearing.contracts.market import AntennaMarket

_STEP = Fraction(3, 4)
# A ladder ends where the customer's best task is this far behind the others' median one.
_FAR_BEHIND = 32


def levels_of(ladder: Sequence[object]) -> list[Fraction]:
    return [*(_STEP**step for step in range(len(ladder) - 1)), Fraction(0)]


class Margins:
    """A task's margin is what it bids above its own reserve, times its GB or minutes."""

    def __init__(self, capacity: Capacity) -> None:
        self._capacity, owners = capacity, capacity.tasks.owner
        self.customers = sorted(owners.values)
        self.owner = owners.ranks()  # [row] -> an index into `customers`
        with localcontext(WIDE):
            self.above_reserve: Objects = capacity.bids - capacity.reserves
        self._has_margin = self.above_reserve > 0
        self._is_contested = len(np.unique(self.owner[self._has_margin])) > 1

    def totals(self, rows: Integers) -> Objects:
        """[customer] -> the margin of its tasks among these."""
        rows, sums = rows[self._has_margin[rows]], np.full(len(self.customers), Decimal(0), object)
        with localcontext(WIDE):
            margins = self.above_reserve[rows] * self._capacity.quantities[rows]
            np.add.at(sums, self.owner[rows], margins)
        return sums

    def share(self, ladder: Sequence[Decimal]) -> Fraction:
        """What a customer pays of its margin: each part of it, times the level that wins it."""
        steps = pairwise(zip(levels_of(ladder), map(Fraction, ladder), strict=True))
        premium = sum((upper + lower) / 2 * (more - less) for (upper, more), (lower, less) in steps)
        if not (self._is_contested and ladder[0] > 0):
            return Fraction(0)
        return min(max(premium / Fraction(ladder[0]), Fraction(0)), Fraction(1))

    def prices(self, rows: Integers, shares: Sequence[Fraction]) -> Objects:
        """Of some winners, given every customer's share."""
        ratios = np.array([share.as_integer_ratio() for share in shares], object).reshape(-1, 2)
        (part, whole), reserves = ratios[self.owner[rows]].T, self._capacity.reserves[rows]
        with localcontext(WIDE):
            exact = reserves * whole + self.above_reserve[rows] * part
        return np.asarray(np.maximum(rounded_down(exact, whole), reserves))

    def count_levels(self, customer: int) -> int:
        """It steps down while some task of its own is not far behind the others' median one."""
        is_own = self.owner[self._by_density] == customer
        own, others = self._by_density[is_own], self._by_density[~is_own]
        if not np.any(self._has_margin & (self.owner != customer)):
            return 2
        middle = others[(len(others) - 1) // 2 : len(others) // 2 + 1]
        gain, time = self._gain_and_time
        densities = [Fraction(self.above_reserve[n]) * Fraction(gain[n]) / time[n] for n in middle]
        threshold = sum(densities, Fraction(0)) / max(len(middle), 1) / _FAR_BEHIND

        def is_ahead(rows: Integers, level: Fraction) -> bool:
            above, (part, whole) = self.above_reserve[rows], level.as_integer_ratio()
            with localcontext(WIDE):
                if level < 1:
                    above = rounded_down(above * part, whole)
                scaled = above * gain[rows] * threshold.denominator
            return bool(np.any(scaled > time[rows] * threshold.numerator))

        # Its best task nearly always decides, but rounding can leave another one ahead of it.
        steps = 0
        while is_ahead(own[-1:], _STEP**steps) or is_ahead(own, _STEP**steps):
            steps += 1
        return steps + 2

    @cached_property
    def _gain_and_time(self) -> tuple[Objects, Objects]:
        """A density is a bid's part above the reserve, times `gain`, over `time`.

        That is margin for antenna time, or in a pooled market margin for a GB.
        """
        if isinstance(self._capacity.market, AntennaMarket):
            scores = self._capacity.scores
            return scores.gain, scores.time
        ones = np.ones(len(self.owner), object)
        return ones, ones

    @cached_property
    def _by_density(self) -> Integers:
        """The rows that have one, the lowest first."""
        rows, keys = np.flatnonzero(self._has_margin), self.above_reserve
        if isinstance(self._capacity.market, AntennaMarket):
            scores = self._capacity.scores
            rows, keys = rows[scores.has_time[rows]], scores.keys(np.arange(len(keys)), keys)
        return np.array(sorted(rows.tolist(), key=keys.tolist().__getitem__), np.int64)
