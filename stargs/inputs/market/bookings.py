"""Bandwidth that is not for sale: outages, and what earlier rounds sold."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from clearing.audit.pooled.supply import TICKS_PER_SLOT
from clearing.contracts import limits
from clearing.contracts.money import EXACT
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import parse_settlement
from clearing.documents.spreadsheet import from_text_cell
from stargs.inputs.market.horizon import Horizon
from stargs.inputs.tables.bounds import quantity
from stargs.inputs.tables.columns import BANDWIDTH, END, START, STATION
from stargs.inputs.tables.directory import Directory, listed
from stargs.inputs.tables.layout import read_table
from stargs.inputs.tables.source import FilePath, Reading, Source
from stargs.inputs.tables.table import Row

_MICROSECONDS = 10**6


class _Use(NamedTuple):
    """Bandwidth taken between two times, in microseconds from the start of the horizon."""

    station: str
    start_us: int
    end_us: int
    mbps: Fraction


class Bookings:
    """What some files of outages and settlements take from the stations in a horizon."""

    def __init__(self, bandwidths_mbps: Mapping[str, Decimal], horizon: Horizon) -> None:
        self._capacity = {station: Fraction(mbps) for station, mbps in bandwidths_mbps.items()}
        self._stations = Directory("station", bandwidths_mbps)
        self._horizon = horizon
        self._slot_us = horizon.slot_seconds * _MICROSECONDS
        self._uses: dict[str, list[_Use]] = defaultdict(list)

    def read(self, paths: Sequence[FilePath], reading: Reading, task_ids: set[str]) -> None:
        earlier: dict[object, tuple[str, list[_Use]]] = {}
        for path in paths:
            source = Source(path, reading, limits.MAX_SETTLEMENT_BYTES)
            if _is_settlement(source):
                settlement = parse_settlement(source.data, source.name)
                uses, identity = sorted(self._sold(source, settlement)), settlement.market_digest
                if again := [w.task for w in settlement.winners if w.task in task_ids]:
                    source.warn(f"{listed(again)} won here already, and would be sold again")
            else:
                uses = sorted(self._outages(source))
                identity = repr(uses)
            if identity not in earlier:
                earlier[identity] = source.name, uses
                for use in uses:
                    self._uses[use.station].append(use)
            elif earlier[identity][1] == uses:
                source.warn(f"books the same as {earlier[identity][0]}, and counts only once")
            else:
                source.refuse(
                    f"settles the same market as {earlier[identity][0]}, but differently. "
                    "Give only the settlement that was acted on"
                )

    def runs(self, station: str) -> list[dict[str, Any]]:
        """A station's `booked`: in each slot, the most that is taken at any moment of it."""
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
        for use in self._uses[station]:
            changes[use.start_us] += use.mbps
            changes[use.end_us] -= use.mbps
        peaks: list[tuple[int, int, Fraction]] = []
        level = Fraction(0)
        for start_us, end_us in pairwise(sorted(changes)):
            level += changes[start_us]
            mbps = min(level, self._capacity[station])
            first = max(start_us // self._slot_us, 0)
            last = min((end_us - 1) // self._slot_us, self._horizon.slots - 1)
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

    def _outages(self, source: Source) -> list[_Use]:
        def outage(row: Row) -> _Use:
            station = row.name(STATION, lambda name: self._stations.find(from_text_cell(name)))
            start, end = row.interval(START, END)
            if start == end:
                source.warn(f"{row.place} ends when it starts, and so books nothing")
            mbps = row.number(BANDWIDTH, quantity) if row.has(BANDWIDTH) else None
            taken = self._capacity[station] if mbps is None else Fraction(mbps)
            return _Use(station, self._offset_us(start), self._offset_us(end), taken)

        columns = (STATION, START, END, BANDWIDTH)
        uses = read_table(source, columns, "a settlement or a table of outages").convert(outage)
        source.raise_faults()
        if uses and not any(self._in_horizon(use.start_us, use.end_us) for use in uses):
            source.warn("no outage is in the horizon")
        return uses

    def _sold(self, source: Source, settlement: Settlement) -> Iterator[_Use]:
        if settlement.start is None:
            source.refuse("has no start, so its slots cannot be placed in time")
        zero_us = self._offset_us(settlement.start)
        slot_us = settlement.slot_seconds * _MICROSECONDS
        for winner in settlement.winners:
            for run in winner.schedule:
                start_us = zero_us + run.first_slot * slot_us
                end_us = zero_us + (run.last_slot + 1) * slot_us
                if end_us <= start_us or run.bandwidth_mbps < 0:
                    source.refuse(f"the schedule of {listed([winner.task])} is impossible")
                if not self._in_horizon(start_us, end_us):
                    continue
                try:
                    station = self._stations.find(winner.station)
                except ValueError as error:
                    source.refuse(f"sold time in this horizon, but on an {error}")
                mbps = _unrounded(run.bandwidth_mbps, self._capacity[station])
                yield _Use(station, start_us, end_us, mbps)

    def _in_horizon(self, start_us: int, end_us: int) -> bool:
        return end_us > 0 and start_us < self._horizon.slots * self._slot_us

    def _offset_us(self, instant: datetime) -> int:
        return (instant - self._horizon.start) // timedelta(microseconds=1)


def _is_settlement(source: Source) -> bool:
    packed = source.data.startswith(b"\x1f\x8b") or b"stargs.settlement/" in source.data[:100]
    return packed or source.opens_with("{")


def _unrounded(mbps: float, capacity: Fraction) -> Fraction:
    """The whole number of ticks that a schedule's float stands for, so that no sliver is lost."""
    exact = round(Fraction(mbps) / capacity * TICKS_PER_SLOT) * capacity / TICKS_PER_SLOT
    return exact if float(exact) == mbps else Fraction(repr(mbps))
