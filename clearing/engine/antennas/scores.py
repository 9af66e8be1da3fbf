"""A task's antenna time, its own reserve and its score, and the bids that tie two scores."""

from decimal import Decimal
from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Coded, Integers
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import EXACT
from clearing.engine.antennas.book import ANTENNA_TIME, ENDLESS, rate_at, slots_ahead
from clearing.engine.arrays import Flags, Indexes, Records
from clearing.engine.kernel import kernel, step

Wholes = NDArray[Any]  # Python's integers, which do not overflow

_PRICE_PLACES = 6


def antenna_times(
    tasks: Records, task_passes: Indexes, passes: Records, carried: Integers, slots: int
) -> Records:
    times = np.zeros(len(tasks), ANTENNA_TIME)
    _time_each(tasks, task_passes, passes, carried, np.zeros(slots, np.int64), times)
    return times


@kernel
def _time_each(
    tasks: Records,
    task_passes: Indexes,
    passes: Records,
    carried: Integers,
    best_rates: Integers,
    times: Records,
) -> None:
    """Fill in `times`. `best_rates` is scratch, for the slots in view laid end to end."""
    for row, task in enumerate(tasks):
        time, count, seen = times[row], 0, task["arrival"]
        time["setup"] = time["min_contact"] = ENDLESS
        for index in task_passes[task["first_pass"] : task["end_pass"]]:
            window = passes[index]
            time["setup"] = min(time["setup"], window["setup"])
            time["min_contact"] = min(time["min_contact"], window["min_contact"])
            first, seen = slots_ahead(window, seen, task["end"])
            for _ in range(first, seen):
                best_rates[count] = 0
                count += 1
            for slot in range(max(window["first"], task["arrival"]), min(window["end"], seen)):
                place = count - (seen - slot)
                best_rates[place] = max(best_rates[place], rate_at(carried, window, slot))

        time["slots"], time["bytes"] = time["setup"] + task["slots"], task["bytes"]
        if task["slots"]:
            time["rate"] = task["slots"] <= count
            continue
        rates = best_rates[:count]
        time["rate"] = _slowest_rate_needed(rates, task["bytes"])
        for rate in rates:
            if rate > time["rate"]:
                time["slots"] += 1
                time["bytes"] -= rate


@step
def _slowest_rate_needed(rates: Integers, size: int) -> int:
    """The highest rate such that the slots at least that fast carry `size`, or 0 if none do."""
    low, high = 0, ENDLESS
    while low < high:
        middle = (low + high + 1) // 2
        total, next_above, next_below = 0, high, low
        for rate in rates:
            if rate >= middle:
                total, next_above = total + rate, min(next_above, rate)
            else:
                next_below = max(next_below, rate)
        # Moving to a rate that occurs ends the search in a few steps, since few rates do.
        if total >= size:
            low = next_above
        else:
            high = next_below
    return low


def own_reserves(market: AntennaMarket, rows: Indexes, times: Records) -> Coded[Decimal]:
    """The least unit price of the tasks in some rows of a market, which have these antenna times.

    Data must also pay `reserve_per_minute` for the time that it would hold a dish alone.
    """
    tasks, per_minute = market.columns.tasks, market.reserve_per_minute or Decimal(0)
    is_minutes = tasks.minutes.given()[rows]
    values, codes = [market.reserve_price, per_minute], is_minutes.astype(np.int64)
    if per_minute:
        data = np.flatnonzero(~is_minutes & (times["rate"] > 0))
        slots, last_bytes, rate, setup, min_contact = (
            times[field][data].astype(object) for field in ANTENNA_TIME.names or ()
        )
        scale = _common_denominator([*tasks.quantity.values, per_minute])
        slots_times_rate = np.maximum((slots - setup) * rate + last_bytes, min_contact * rate)
        above = slots_times_rate * (int(EXACT.multiply(per_minute, scale)) * market.slot_seconds)
        below = rate * _scaled(tasks.quantity, scale)[rows[data]] * 60
        millionths = Coded.of((-(-above * 10**_PRICE_PLACES // below)).tolist())
        codes[data] = len(values) + millionths.codes
        values += (max(_price(number), market.reserve_price) for number in millionths.values)
    return Coded(values, codes)


class Scores:
    """Of the tasks in some rows of a market, which its methods name by their index there.

    A score is `bid * gain / cost`, times a factor that is the same for all. Nothing is a float.
    """

    def __init__(self, market: AntennaMarket, rows: Indexes, antenna_times: Records) -> None:
        tasks = market.columns.tasks
        slots, last_bytes, rate = (
            antenna_times[field].astype(object) for field in ("slots", "bytes", "rate")
        )
        self.reserves = own_reserves(market, rows, antenna_times)
        self._bid_scale = _common_denominator([*tasks.bid.values, *self.reserves.values])
        self._reserve = _scaled(self.reserves, self._bid_scale)
        self._bid = _scaled(tasks.bid, self._bid_scale)[rows]
        size = _scaled(tasks.quantity, _common_denominator(tasks.quantity.values))[rows]
        self._gain, self._cost = size * rate, np.where(rate, slots * rate + last_bytes, 1)

    def bidders(self) -> Flags:
        """Which tasks bid at least their reserves."""
        is_enough: Flags = self._bid >= self._reserve
        return is_enough

    def keys(self) -> tuple[Wholes, Wholes]:
        """Integers that compare as the scores do: at each task's bid, and at its reserve."""
        # Two scores that differ do so by at least one over the product of their costs.
        gain = self._gain << 2 * int(self._cost.max(initial=1)).bit_length()
        return self._bid * gain // self._cost, self._reserve * gain // self._cost

    def tying_bids(self, tasks: Indexes, others: Indexes, *, round_up: bool) -> list[Decimal]:
        """The bid with which each task would tie its other's score, rounded to a millionth."""
        above = self._bid[others] * self._gain[others] * self._cost[tasks] * 10**_PRICE_PLACES
        below = self._cost[others] * self._gain[tasks] * self._bid_scale
        millionths = -(-above // below) if round_up else above // below
        return list(map(_price, millionths.tolist()))


def _price(millionths: int) -> Decimal:
    return EXACT.scaleb(millionths, -_PRICE_PLACES)


def _common_denominator(numbers: list[Decimal]) -> int:
    return lcm(*{number.as_integer_ratio()[1] for number in numbers})


def _scaled(column: Coded[Decimal], scale: int) -> Wholes:
    wholes = [int(EXACT.multiply(number, scale)) for number in column.values]
    return np.array(wholes, object)[column.codes]
