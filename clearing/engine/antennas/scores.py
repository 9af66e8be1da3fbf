"""Scores, `bid * size_gb / antenna time`, and the bids that tie them. Nothing here is a float."""

from decimal import Decimal
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Coded
from clearing.contracts.market import Market
from clearing.contracts.money import EXACT
from clearing.engine.arrays import Indexes, Records

Wholes = NDArray[Any]  # Python's integers, which do not overflow

_PRICE_PLACES = 6


class Scores:
    """Of the tasks in some rows of a market, which its methods name by their index there.

    A score is `bid * gain / cost`, times a factor that is the same for all.
    """

    def __init__(self, market: Market, rows: Indexes, antenna_times: Records) -> None:
        tasks = market.columns.tasks
        slots, last_bytes, rate = (
            antenna_times[field].astype(object) for field in ("slots", "bytes", "rate")
        )
        self._bid_scale = _common_denominator([*tasks.bid.values, market.reserve_price])
        self._reserve = int(EXACT.multiply(market.reserve_price, self._bid_scale))
        self._bid = _scaled(tasks.bid, self._bid_scale)[rows]
        size = _scaled(tasks.quantity, _common_denominator(tasks.quantity.values))[rows]
        self._gain, self._cost = size * rate, np.where(rate, slots * rate + last_bytes, 1)

    def keys(self) -> tuple[Wholes, Wholes]:
        """Integers that compare as the scores do: at each task's bid, and at the reserve."""
        # Two scores that differ do so by at least one over the product of their costs.
        gain = self._gain << 2 * int(self._cost.max(initial=1)).bit_length()
        return self._bid * gain // self._cost, self._reserve * gain // self._cost

    def tying_bids(self, tasks: Indexes, others: Indexes, *, round_up: bool) -> list[Decimal]:
        """The bid with which each task would tie its other's score, rounded to a millionth."""
        above = self._bid[others] * self._gain[others] * self._cost[tasks] * 10**_PRICE_PLACES
        below = self._cost[others] * self._gain[tasks] * self._bid_scale
        millionths = -(-above // below) if round_up else above // below
        return [EXACT.scaleb(number, -_PRICE_PLACES) for number in millionths.tolist()]


def _common_denominator(numbers: list[Decimal]) -> int:
    return lcm(*{number.as_integer_ratio()[1] for number in numbers})


def _scaled(column: Coded[Decimal], scale: int) -> Wholes:
    wholes = [int(EXACT.multiply(number, scale)) for number in column.values]
    return np.array(wholes, object)[column.codes]
