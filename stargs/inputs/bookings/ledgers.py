"""What is taken from each station, in either kind of market."""

import math
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple

from clearing.audit.pooled.supply import TICKS_PER_SLOT
from clearing.contracts import limits
from clearing.contracts.money import EXACT
from clearing.documents.files import from_text_cell
from clearing.errors import quoted
from stargs.inputs.tables.columns import BANDWIDTH, SATELLITE_OR_ARN, Column
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.values.names import Directory
from stargs.inputs.values.numbers import quantity, whole
from stargs.inputs.values.supply import Horizon, Offer

MICROSECONDS = 10**6
ANTENNA = Column("antenna", ("antenna(number|no|id)?", "dish"), "number", required=False)


class Use(NamedTuple):
    """What is taken between two times, in microseconds from the start of the horizon.

    That is `mbps` of a pooled station, or else an `antenna` (0 for all) and perhaps a `satellite`.
    """

    station: str
    start_us: int
    end_us: int
    mbps: Fraction = Fraction(0)
    antenna: int = 0
    satellite: str = ""


class Ledger(ABC):
    settlement_format: str
    outage_columns: tuple[Column, ...]
    # Those of the other kind of market, each with the reason why it is not read.
    idle_columns: Mapping[Column, str]

    def __init__(self, offers: Mapping[str, Offer], horizon: Horizon) -> None:
        self.offers, self.horizon = offers, horizon
        self.uses: dict[str, list[Use]] = defaultdict(list)
        self.unknown_satellites: set[str] = set()
        self.slot_us = horizon.slot_seconds * MICROSECONDS
        self.horizon_us = horizon.slots * self.slot_us

    @abstractmethod
    def outage(self, row: Row, use: Use) -> Use:
        """A row's station and times, completed from the `outage_columns`."""

    @abstractmethod
    def sold(self, sale: Use) -> list[Use]:
        """What a sale at a listed station takes from this market. Raises ValueError."""

    @abstractmethod
    def booked(self, station: str) -> list[dict[str, Any]]:
        """The field of that name in the market."""

    def enter(self, uses: list[Use]) -> None:
        for use in uses:
            self.uses[use.station].append(use)

    def offset_us(self, instant: datetime) -> int:
        return (instant - self.horizon.start) // timedelta(microseconds=1)

    def in_horizon(self, start_us: int, end_us: int) -> bool:
        return end_us > 0 and start_us < self.horizon_us

    def slots_touched(self, start_us: int, end_us: int) -> tuple[int, int]:
        last = min((end_us - 1) // self.slot_us, self.horizon.slots - 1)
        return max(start_us // self.slot_us, 0), last


_LABELLED = re.compile(r"(?:(?:ant|antenna|dish)[ #_-]*|#)(\d{1,3})", re.IGNORECASE)
_SATELLITE = SATELLITE_OR_ARN.optional()


class AntennaLedger(Ledger):
    settlement_format = "stargs.settlement/2"
    outage_columns = (ANTENNA, _SATELLITE)
    idle_columns = MappingProxyType({BANDWIDTH: "in a market on antennas, which are taken whole"})

    def __init__(self, offers: Mapping[str, Offer], horizon: Horizon, satellites: Directory):
        super().__init__(offers, horizon)
        self._satellites = satellites

    def outage(self, row: Row, use: Use) -> Use:
        if row.has(ANTENNA) and str(row.cell(ANTENNA)).lower() != "all":
            use = use._replace(antenna=_antenna(row, self.offers[use.station].antennas))
        if row.has(_SATELLITE):
            name = row.name(_SATELLITE, from_text_cell)
            if not self._satellites.meanings(name):
                row.table.source.warn(
                    f"{quoted(name)} is none of this market's satellites, so its rows take only "
                    "the antenna"
                )
                return use
            use = use._replace(
                satellite=row.read(_SATELLITE, lambda _: self._satellites.find(name))
            )
        return use

    def sold(self, sale: Use) -> list[Use]:
        antennas = self.offers[sale.station].antennas
        if not self.in_horizon(sale.start_us, sale.end_us):
            return [sale] if sale.antenna <= antennas else []
        if sale.antenna > antennas:
            raise ValueError(
                f"sold antenna {sale.antenna} of {quoted(sale.station)} in this horizon, but the "
                f"station now has only {antennas}"
            )
        # A satellite that has left the fleet keeps its name, which is then that of no task.
        if self._satellites.meanings(sale.satellite):
            return [sale._replace(satellite=self._satellites.find(sale.satellite))]
        self.unknown_satellites.add(sale.satellite)
        return [sale]

    def booked(self, station: str) -> list[dict[str, Any]]:
        """Each use takes every slot that it touches."""
        setup_us = self.offers[station].setup_seconds * MICROSECONDS
        runs = set()
        for use in self.uses[station]:
            if self.in_horizon(use.start_us, use.end_us):
                runs.add(
                    (*self.slots_touched(use.start_us, use.end_us), use.antenna, use.satellite)
                )
            elif self.in_horizon(use.start_us - setup_us, use.end_us + setup_us):
                # A market knows nothing outside its horizon, so the slot at the edge stands in
                # for this use, and the setup time is kept beside that.
                edge = 0 if use.end_us <= 0 else self.horizon.slots - 1
                runs.add((edge, edge, use.antenna, ""))
        return [
            {
                "first_slot": first,
                "last_slot": last,
                "antenna": antenna or None,
                "satellite": satellite or None,
            }
            for first, last, antenna, satellite in sorted(runs)
        ]


def _antenna(row: Row, count: int) -> int:
    cell = row.cell(ANTENNA)
    if (labelled := _LABELLED.fullmatch(str(cell))) and 1 <= int(labelled[1]) <= count:
        return int(labelled[1])
    try:
        return int(row.number(ANTENNA, whole(1, count)))
    except BadCellError:
        cause = f"must be from 1 to {count}, or empty for all, but is {quoted(cell)}"
        raise BadCellError(ANTENNA, f"{cause}. Give each antenna a row of its own") from None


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
