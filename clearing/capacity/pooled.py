"""What pooled stations have for sale, in ticks, and what each could carry of one task alone."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from clearing.capacity.spans import Span, overlapping
from clearing.contracts.market import Market
from clearing.contracts.money import EXACT
from clearing.contracts.rows import Station
from clearing.contracts.settlement import Reason

TICKS_PER_SLOT = 1_307_674_368_000


MEGABITS_PER_GB = 8000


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


class StationReach(NamedTuple):
    station: str
    most_gb: Fraction
    has_bookings: bool  # in the task's windows


class _Path(NamedTuple):
    station: str
    windows: list[Span]
    gb_per_tick: Fraction


class AloneInPool:
    """A `Reach`."""

    def __init__(self, market: Market) -> None:
        self._supply = {station.id: Supply(station) for station in market.stations}
        mbps = {station.id: Fraction(station.bandwidth_mbps) for station in market.stations}

        @cache
        def gb_per_tick(station: str, efficiency: Decimal) -> Fraction:
            megabits = mbps[station] * Fraction(efficiency) * market.slot_seconds
            return megabits / MEGABITS_PER_GB / TICKS_PER_SLOT

        self._paths: dict[str, list[_Path]] = defaultdict(list)
        for link in market.links:
            rate = gb_per_tick(link.station, link.efficiency)
            self._paths[link.satellite].append(_Path(link.station, link.united_windows(), rate))

    def obstacle(self, satellite: str, first: int, last: int, size_gb: Decimal) -> Reason | None:
        reason: Reason = "no_contact"
        size = Fraction(size_gb)
        for reach in self.reaches(satellite, first, last):
            if reach.most_gb >= size:
                return None
            reason = "too_large"
        return reason

    def most_gb(self, satellite: str, first: int, last: int, station: str | None = None) -> Decimal:
        reaches = self.reaches(satellite, first, last)
        most = max((row.most_gb for row in reaches if station in (None, row.station)), default=0)
        return Decimal(math.floor(most * 10**9)).scaleb(-9, EXACT)

    def reaches(self, satellite: str, first: int, last: int) -> Iterator[StationReach]:
        """One for each station that the satellite sees in the lifetime."""
        for station, windows, gb_per_tick in self._paths.get(satellite, ()):
            slots = ticks = 0
            for opens, closes in overlapping(windows, first, last):
                opens, closes = max(opens, first), min(closes, last)
                slots += closes - opens + 1
                ticks += self._supply[station].ticks(opens, closes)
            if slots:
                yield StationReach(station, ticks * gb_per_tick, ticks < slots * TICKS_PER_SLOT)
