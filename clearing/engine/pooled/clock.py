"""Slots and ticks. A station's clock counts only the ticks that are for sale.

A booked slot is simply a shorter one, so the kernels need know nothing of bookings.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from clearing.contracts.rows import Station
from clearing.engine.arrays import Indexes
from clearing.engine.pooled.book import Ticks

# 15! makes every ordinary fraction of a slot whole, and a million slots still fit 63 bits.
TICKS_PER_SLOT = math.factorial(15)


class Clock:
    """One station's time, as stretches of slots that each have the same ticks for sale."""

    def __init__(self, station: Station) -> None:
        changes: Counter[int] = Counter({0: 0})
        for run in station.booked:
            share = Fraction(run.bandwidth_mbps) / Fraction(station.bandwidth_mbps)
            ticks = math.ceil(share * TICKS_PER_SLOT)
            changes[run.first_slot] += ticks
            changes[run.last_slot + 1] -= ticks
        self.first_slots = sorted(changes)
        self.first_ticks: list[int] = []
        self.ticks_per_slot: list[int] = []
        booked = now = previous_slot = rate = 0
        for slot in self.first_slots:
            now += (slot - previous_slot) * rate
            booked += changes[slot]
            previous_slot, rate = slot, max(TICKS_PER_SLOT - booked, 0)
            self.first_ticks.append(now)
            self.ticks_per_slot.append(rate)

    def runs(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        """Cover the ticks from `start` to `end` with (first slot, last slot, ticks in each)."""
        while start < end:
            stretch = bisect_right(self.first_ticks, start) - 1
            rate = self.ticks_per_slot[stretch]
            slots_in, ticks_in = divmod(start - self.first_ticks[stretch], rate)
            slot = self.first_slots[stretch] + slots_in
            until = min([end, *self.first_ticks[stretch + 1 : stretch + 2]])
            if ticks_in or until - start < rate:
                slots, ticks = 1, min(rate - ticks_in, until - start)
            else:
                slots, ticks = (until - start) // rate, rate
            yield slot, slot + slots - 1, ticks
            start += slots * ticks


def ticks_at(clocks: Sequence[Clock], stations: Indexes, slots: Indexes) -> Ticks:
    """The time at which each slot starts, on the clock of its station."""
    stretches = [
        (station << 32 | slot, tick, rate)
        for station, clock in enumerate(clocks)
        for slot, tick, rate in zip(
            clock.first_slots, clock.first_ticks, clock.ticks_per_slot, strict=True
        )
    ]
    first_keys, first_ticks, rates = np.array(stretches, dtype=np.int64).reshape(-1, 3).T
    keys = stations.astype(np.int64) << 32 | slots
    stretch = np.searchsorted(first_keys, keys, side="right") - 1
    ticks: Ticks = first_ticks[stretch] + (keys - first_keys[stretch]) * rates[stretch]
    return ticks
