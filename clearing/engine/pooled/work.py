"""The ticks of full bandwidth that a task needs on a link, exact from the decimals as typed."""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import TypeVar

import numpy as np

from clearing.contracts.market import Link, Market, Task
from clearing.engine.pooled.book import Indexes, Ticks
from clearing.engine.pooled.clock import TICKS_PER_SLOT

Value = TypeVar("Value", bound=Hashable)

MEGABITS_PER_GB = 8000


def work_ticks(
    market: Market,
    tasks: Sequence[Task],
    links: Sequence[Link],
    task_indexes: Indexes,
    link_indexes: Indexes,
) -> Ticks:
    """The work of each (task, link) pair, rounded up. Work past the horizon is capped past it."""
    bandwidth = {station.id: station.bandwidth_mbps for station in market.stations}
    sizes, size_of_task = _distinct(task.size_gb for task in tasks)
    rates, rate_of_link = _distinct((bandwidth[link.station], link.efficiency) for link in links)
    size_ratios = [size.as_integer_ratio() for size in sizes]
    ticks_per_gb = [
        (
            Fraction(MEGABITS_PER_GB * TICKS_PER_SLOT, market.slot_seconds)
            / (Fraction(mbps) * Fraction(efficiency))
        ).as_integer_ratio()
        for mbps, efficiency in rates
    ]
    # Big integers are slow, and most markets repeat a few sizes and rates.
    pairs = size_of_task[task_indexes] * len(rates) + rate_of_link[link_indexes]
    distinct_pairs, pair_indexes = np.unique(pairs, return_inverse=True)
    too_much = market.slots * TICKS_PER_SLOT + 1

    def work(pair: int) -> int:
        size, rate = divmod(pair, len(rates))
        (gb, gb_divisor), (ticks, ticks_divisor) = size_ratios[size], ticks_per_gb[rate]
        return min(-(-gb * ticks // (gb_divisor * ticks_divisor)), too_much)

    return np.fromiter(map(work, distinct_pairs.tolist()), np.int64)[pair_indexes]


def _distinct(values: Iterable[Value]) -> tuple[list[Value], Ticks]:
    """The distinct values, and each value's index among them."""
    seen: dict[Value, int] = {}
    indexes = np.fromiter((seen.setdefault(value, len(seen)) for value in values), np.int64)
    return list(seen), indexes
