"""What a station has for sale, in the ticks that the mechanism defines."""

import math
from bisect import bisect_right
from collections import Counter
from fractions import Fraction

from clearing.contracts.rows import Station

TICKS_PER_SLOT = 1_307_674_368_000


class Supply:
    """The ticks for sale change only at `edges`, the slots where a booking starts or has ended."""

    def __init__(self, station: Station) -> None:
        booked: Counter[int] = Counter({0: 0})
        for run in station.booked:
            share = Fraction(run.bandwidth_mbps) / Fraction(station.bandwidth_mbps)
            booked[run.first_slot] += math.ceil(share * TICKS_PER_SLOT)
            booked[run.last_slot + 1] -= math.ceil(share * TICKS_PER_SLOT)
        self.edges = sorted(booked)
        self._per_slot: list[int] = []
        self._before = [0]
        level = 0
        for edge, next_edge in zip(self.edges, [*self.edges[1:], self.edges[-1]], strict=True):
            level += booked[edge]
            self._per_slot.append(max(TICKS_PER_SLOT - level, 0))
            self._before.append(self._before[-1] + self._per_slot[-1] * (next_edge - edge))

    def ticks(self, first_slot: int, last_slot: int) -> int:
        return self._ticks_before(last_slot + 1) - self._ticks_before(first_slot)

    def _ticks_before(self, slot: int) -> int:
        index = bisect_right(self.edges, slot) - 1
        return self._before[index] + self._per_slot[index] * (slot - self.edges[index])
