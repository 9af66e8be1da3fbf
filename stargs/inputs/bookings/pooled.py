"""Bandwidth that is taken in a pooled market."""

import math
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from types import MappingProxyType
from typing import Any

from clearing.audit.pooled.supply import TICKS_PER_SLOT
from clearing.contracts import limits
from clearing.contracts.money import EXACT
from stargs.inputs.bookings.ledger import ANTENNA, Ledger, Use
from stargs.inputs.tables.columns import BANDWIDTH
from stargs.inputs.tables.table import Row
from stargs.inputs.values.bounds import quantity


class PooledLedger(Ledger):
    settlement_format = "stargs.settlement/1"
    outage_columns = (BANDWIDTH,)
    idle_columns = MappingProxyType({ANTENNA: "in a pooled market, which has no antennas"})

    def outage(self, row: Row, use: Use) -> Use:
        if row.has(BANDWIDTH):
            return use._replace(mbps=Fraction(row.number(BANDWIDTH, quantity)))
        return use._replace(mbps=self._capacity(use.station))

    def sold(self, sale: Use) -> list[Use]:
        if not self.in_horizon(sale.start_us, sale.end_us):
            return []
        capacity = self._capacity(sale.station)
        return [sale._replace(mbps=capacity if sale.antenna else _unrounded(sale.mbps, capacity))]

    def booked(self, station: str) -> list[dict[str, Any]]:
        """In each slot, the most that is taken at any moment of it."""
        runs: list[dict[str, Any]] = []
        for first, last, mbps in self._peaks(station):
            # Rounded down, a share that is a whole number of ticks rounds up to just those ticks.
            places = limits.MAX_DECIMAL_PLACES
            bandwidth = Decimal(math.floor(mbps * 10**places)).scaleb(-places, EXACT)
            before = runs[-1] if runs and runs[-1]["last_slot"] == first - 1 else None
            if before and before["bandwidth_mbps"] == bandwidth:
                before["last_slot"] = last
            elif bandwidth:
                runs.append({"first_slot": first, "last_slot": last, "bandwidth_mbps": bandwidth})
        return runs

    def _peaks(self, station: str) -> list[tuple[int, int, Fraction]]:
        changes: dict[int, Fraction] = defaultdict(Fraction)
        for use in self.uses[station]:
            changes[use.start_us] += use.mbps
            changes[use.end_us] -= use.mbps
        peaks: list[tuple[int, int, Fraction]] = []
        level, capacity = Fraction(0), self._capacity(station)
        for start_us, end_us in pairwise(sorted(changes)):
            level += changes[start_us]
            mbps = min(level, capacity)
            first, last = self.slots_touched(start_us, end_us)
            # Of two levels that share a slot, the higher keeps it.
            if peaks and peaks[-1][1] == first <= last:
                since, _, other = peaks[-1]
                if other >= mbps:
                    first += 1
                else:
                    peaks[-1:] = [(since, first - 1, other)] if since < first else []
            if first <= last:
                peaks.append((first, last, mbps))
        return peaks

    def _capacity(self, station: str) -> Fraction:
        return Fraction(self.offers[station].bandwidth_mbps)


def _unrounded(mbps: Fraction, capacity: Fraction) -> Fraction:
    """The whole number of ticks that a schedule's float stands for, so that no sliver is lost."""
    exact = round(Fraction(float(mbps)) / capacity * TICKS_PER_SLOT) * capacity / TICKS_PER_SLOT
    return exact if float(exact) == float(mbps) else mbps
