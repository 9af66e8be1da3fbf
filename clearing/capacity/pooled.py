"""What pooled stations have for sale, in ticks, and what each could carry of one task alone."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from clearing.capacity.windows import Mask, Wanted, Windows, objects
from clearing.contracts.columns import Integers
from clearing.contracts.market import Market
from clearing.contracts.money import EXACT
from clearing.contracts.rows import Booking, Station
from clearing.contracts.settlement import Reason

TICKS_PER_SLOT = 1_307_674_368_000
MEGABITS_PER_GB = 8000


class Supply:
    """The ticks for sale change only at `edges`, the slots where a booking starts or has ended."""

    def __init__(self, station: Station, heeds_bookings: bool = True) -> None:
        booked: Counter[int] = Counter({0: 0})
        runs: Iterable[Booking] = station.booked if heeds_bookings else ()
        for run in runs:
            share = Fraction(run.bandwidth_mbps) / Fraction(station.bandwidth_mbps)
            booked[run.first_slot] += math.ceil(share * TICKS_PER_SLOT)
            booked[run.last_slot + 1] -= math.ceil(share * TICKS_PER_SLOT)
        self.edges = sorted(booked)
        self.per_slot: list[int] = []  # from each edge on
        self._before = [0]
        level = 0
        for edge, next_edge in zip(self.edges, [*self.edges[1:], self.edges[-1]], strict=True):
            level += booked[edge]
            self.per_slot.append(max(TICKS_PER_SLOT - level, 0))
            self._before.append(self._before[-1] + self.per_slot[-1] * (next_edge - edge))

    def ticks(self, first_slot: int, last_slot: int) -> int:
        return self._ticks_before(last_slot + 1) - self._ticks_before(first_slot)

    def _ticks_before(self, slot: int) -> int:
        index = bisect_right(self.edges, slot) - 1
        return self._before[index] + self.per_slot[index] * (slot - self.edges[index])


class StationReach(NamedTuple):
    station: str
    most_gb: Fraction
    has_bookings: bool  # in the task's windows


class AloneInPool:
    """A `Reach`."""

    def __init__(self, market: Market, windows: Windows, heeds_bookings: bool = True) -> None:
        supplies = {row.id: Supply(row, heeds_bookings) for row in market.stations}
        mbps = {row.id: Fraction(row.bandwidth_mbps) for row in market.stations}

        @cache
        def gb_per_tick(station: str, efficiency: Decimal) -> tuple[int, int]:
            megabits = mbps[station] * Fraction(efficiency) * market.slot_seconds
            return (megabits / MEGABITS_PER_GB / TICKS_PER_SLOT).as_integer_ratio()

        efficiencies = market.columns.links.efficiency.tolist()
        self._tasks, self._windows = market.columns.tasks, windows
        self._supply_of = [supplies[station] for station in windows.station_of]  # by link
        self._gb_per_tick = list(map(gb_per_tick, windows.station_of, efficiencies))

    def obstacle(self, need: Wanted) -> Reason | None:
        size, size_scale = (need.size_gb or 0).as_integer_ratio()
        ticks: dict[int, int] = {}
        for link, _, more in self._offers(need):
            ticks[link] = so_far = ticks.get(link, 0) + more
            rate, rate_scale = self._gb_per_tick[link]
            if so_far * rate * size_scale >= size * rate_scale:
                return None
        return "too_large" if ticks else "no_contact"

    def surely_fit(self, rows: Integers) -> Mask:
        # Floats will do, since a task that fits by less than this margin gets the exact test.
        size_gb = objects(self._tasks.quantity.apply(float)).astype(float) * (1 + 1e-9)
        is_unbooked = np.array([supply.edges == [0] for supply in self._supply_of], bool)
        gb_per_slot = np.array([TICKS_PER_SLOT * rate / scale for rate, scale in self._gb_per_tick])

        def is_enough(row: Integers, window: Integers, first: Integers, last: Integers) -> Mask:
            link = self._windows.link[window]
            return np.asarray(
                is_unbooked[link] & ((last - first + 1) * gb_per_slot[link] >= size_gb[row])
            )

        return self._windows.find_enough(self._tasks, rows, is_enough)

    def most(self, need: Wanted) -> Decimal:
        most_gb = max((row.most_gb for row in self.reaches(need)), default=0)
        return Decimal(math.floor(most_gb * 10**9)).scaleb(-9, EXACT)

    def reaches(self, need: Wanted) -> list[StationReach]:
        """One for each station that it may use and sees in its lifetime, by station id."""
        slots: Counter[int] = Counter()
        ticks: Counter[int] = Counter()
        for link, more_slots, more_ticks in self._offers(need):
            slots[link] += more_slots
            ticks[link] += more_ticks
        return sorted(
            StationReach(
                self._windows.station_of[link],
                ticks[link] * Fraction(*self._gb_per_tick[link]),
                ticks[link] < slots[link] * TICKS_PER_SLOT,
            )
            for link in slots
        )

    def _offers(self, need: Wanted) -> Iterator[tuple[int, int, int]]:
        """For each window in the lifetime: its link, its slots, and the ticks for sale in them."""
        for link, first, last in self._windows.in_view(need):
            first, last = max(first, need.arrival), min(last, need.deadline)
            yield link, last - first + 1, self._supply_of[link].ticks(first, last)
