"""Slots and ticks. A station's clock counts only the ticks that are for sale.

A booked slot is simply a shorter one, so the kernels need know nothing of bookings.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Self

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


class Stretches(NamedTuple):
    """The stretches of every station's clock, by station and then by time."""

    station: Ticks
    first_slot: Ticks
    first_tick: Ticks
    ticks_per_slot: Ticks

    @classmethod
    def of(cls, clocks: Sequence[Clock]) -> Self:
        rows = [
            (station, *stretch)
            for station, clock in enumerate(clocks)
            for stretch in zip(
                clock.first_slots, clock.first_ticks, clock.ticks_per_slot, strict=True
            )
        ]
        return cls(*np.array(rows, np.int64).reshape(-1, 4).T)


def ticks_at(clocks: Sequence[Clock], stations: Indexes, slots: Indexes) -> Ticks:
    """The time at which each slot starts, on the clock of its station."""
    station, first_slot, first_tick, ticks_per_slot = Stretches.of(clocks)
    keys = stations.astype(np.int64) << 32 | slots
    stretch = np.searchsorted(station << 32 | first_slot, keys, side="right") - 1
    ticks: Ticks = first_tick[stretch] + (slots - first_slot[stretch]) * ticks_per_slot[stretch]
    return ticks
