"""The ticks of full bandwidth that a task needs on a link, exact from the decimals as typed."""

from decimal import Decimal
from fractions import Fraction

import numpy as np

from clearing.contracts.columns import Coded
from clearing.contracts.market import Market
from clearing.engine.arrays import Indexes
from clearing.engine.pooled.book import Ticks
from clearing.engine.pooled.compiling.clock import TICKS_PER_SLOT

MEGABITS_PER_GB = 8000


def work_ticks(market: Market, task_rows: Indexes, link_rows: Indexes) -> Ticks:
    """The work of each (task, link) pair, rounded up. Work past the horizon is capped past it."""
    links, sizes = market.columns.links, market.columns.tasks.quantity
    bandwidth = {station.id: station.bandwidth_mbps for station in market.stations}
    mbps = links.station.apply(bandwidth.__getitem__).tolist()
    rates = Coded.of(list(zip(mbps, links.efficiency.tolist(), strict=True)))
    size_ratios = list(map(Decimal.as_integer_ratio, sizes.values))
    ticks_per_gb = [
        (
            Fraction(MEGABITS_PER_GB * TICKS_PER_SLOT, market.slot_seconds)
            / (Fraction(mbps) * Fraction(efficiency))
        ).as_integer_ratio()
        for mbps, efficiency in rates.values
    ]
    too_much = market.slots * TICKS_PER_SLOT + 1

    def work(pair: int) -> int:
        size, rate = divmod(pair, len(ticks_per_gb))
        (gb, gb_divisor), (ticks, ticks_divisor) = size_ratios[size], ticks_per_gb[rate]
        return min(-(-gb * ticks // (gb_divisor * ticks_divisor)), too_much)

    # Big integers are slow, and most markets repeat a few sizes and rates.
    pairs: Ticks = sizes.codes[task_rows] * len(ticks_per_gb) + rates.codes[link_rows]
    possible = len(size_ratios) * len(ticks_per_gb)
    if possible <= len(pairs):
        return np.fromiter(map(work, range(possible)), np.int64)[pairs]
    distinct_pairs, pair_indexes = np.unique(pairs, return_inverse=True)
    return np.fromiter(map(work, distinct_pairs.tolist()), np.int64)[pair_indexes]
