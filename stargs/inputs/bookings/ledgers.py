"""What earlier sales and outages take from a market of either kind."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from clearing.capacity.pooled import TICKS_PER_SLOT
from clearing.contracts import limits
from clearing.contracts.money import EXACT
from clearing.errors import quoted
from stargs.inputs.values.names import Directory, listed
from stargs.inputs.values.supply import Horizon, Offer

_MICROSECONDS = 10**6


class Use(NamedTuple):
    """A time in which a station is taken: all of it, unless `antenna` or `mbps` says less.

    Each of those two counts only in its own kind of market. On antennas, `satellite` is busy too.
    """

    station: str
    start: datetime
    end: datetime
    antenna: int | None = None
    satellite: str | None = None
    mbps: Fraction | None = None


class _Entry(NamedTuple):
    """A use under the market's own names, in microseconds from the start of the horizon."""

    start_us: int
    end_us: int
    use: Use


class Ledger(ABC):
    """Gathers uses, under any spelling of their names, and then takes them from a market."""

    def __init__(
        self,
        offers: Mapping[str, Offer],
        horizon: Horizon,
        stations: Directory,
        satellites: Directory,
    ) -> None:
        self.offers, self.horizon = offers, horizon
        self.stations, self.satellites = stations, satellites
        # What has time sold in the horizon, but is not in the market.
        self.unknown_stations: set[str] = set()
        self._unknown_satellites: set[str] = set()
        self._entries: dict[str, list[_Entry]] = defaultdict(list)
        self._slot_us = horizon.slot_seconds * _MICROSECONDS

    def enter_sales(self, sales: Iterable[Use]) -> None:
        """Raises ValueError, with the cause, for one that this market cannot honour."""
        for sale in sales:
            is_listed = bool(self.stations.meanings(sale.station))
            if is_listed:
                sale = sale._replace(station=self.stations.find(sale.station))
            if self.touches(sale):
                if not is_listed:
                    self.unknown_stations.add(sale.station)
                sale = self._honoured(sale)
            self._enter(sale)

    def enter_outages(self, outages: Iterable[Use]) -> None:
        """One of a station or an antenna that the market lacks takes nothing from it."""
        for outage in outages:
            for station in self.stations.meanings(outage.station):
                self._enter(outage._replace(station=station))

    def touches(self, use: Use) -> bool:
        return self._in_horizon(*self._span_us(use))

    def doubts(self) -> list[str]:
        """A sentence for each kind of name that could be an old one for something on sale."""
        unknown = {"station": self.unknown_stations, "satellite": self._unknown_satellites}
        return [
            f"{listed(sorted(names))} had contacts in this horizon, but this market has no such "
            f"{what}. One that was renamed could be booked twice"
            for what, names in unknown.items()
            if names
        ]

    def take_from(self, market: dict[str, Any]) -> None:
        """Change the values of a market, as JSON has them, so that it sells none of the uses."""
        for station in market["stations"]:
            station["booked"] = [*station.get("booked", ()), *self._booked(station["id"])]

    @abstractmethod
    def _honoured(self, sale: Use) -> Use:
        """A sale in the horizon, in this market's terms. Raises ValueError."""

    @abstractmethod
    def _booked(self, station: str) -> list[dict[str, Any]]:
        """The field of that name in the market."""

    def _enter(self, use: Use) -> None:
        if use.start < use.end:
            self._entries[use.station].append(_Entry(*self._span_us(use), use))

    def _span_us(self, use: Use) -> tuple[int, int]:
        zero, microsecond = self.horizon.start, timedelta(microseconds=1)
        return (use.start - zero) // microsecond, (use.end - zero) // microsecond

    def _in_horizon(self, start_us: int, end_us: int) -> bool:
        return end_us > 0 and start_us < self.horizon.slots * self._slot_us

    def _slots_touched(self, start_us: int, end_us: int) -> tuple[int, int]:
        last = min((end_us - 1) // self._slot_us, self.horizon.slots - 1)
        return max(start_us // self._slot_us, 0), last


class AntennaLedger(Ledger):
    def take_from(self, market: dict[str, Any]) -> None:
        """A contact at a station that the market lacks still keeps its satellite busy."""
        super().take_from(market)
        elsewhere = defaultdict(list)
        for station in self.unknown_stations:
            for start_us, end_us, use in self._entries[station]:
                if self._in_horizon(start_us, end_us):
                    elsewhere[use.satellite].append(self._slots_touched(start_us, end_us))
        for link in market["links"]:
            for first, last in elsewhere.get(link["satellite"], ()):
                link["windows"] = _without(link["windows"], first, last)

    def _honoured(self, sale: Use) -> Use:
        offer = self.offers.get(sale.station)
        if offer and (sale.antenna or 0) > offer.antennas:
            raise ValueError(
                f"sold antenna {sale.antenna} of {quoted(sale.station)} in this horizon, but the "
                f"station now has only {offer.antennas}"
            )
        if sale.satellite is None:
            return sale
        if self.satellites.meanings(sale.satellite):
            return sale._replace(satellite=self.satellites.find(sale.satellite))
        # A satellite that has left the fleet keeps its name, which is then that of no task.
        self._unknown_satellites.add(sale.satellite)
        return sale

    def _booked(self, station: str) -> list[dict[str, Any]]:
        """Each use takes every slot that it touches."""
        offer = self.offers[station]
        setup_us = offer.setup_seconds * _MICROSECONDS
        runs = set()
        for start_us, end_us, use in self._entries[station]:
            antenna = use.antenna or 0
            if antenna > offer.antennas:
                continue
            if self._in_horizon(start_us, end_us):
                runs.add((*self._slots_touched(start_us, end_us), antenna, use.satellite or ""))
            elif self._in_horizon(start_us - setup_us, end_us + setup_us):
                # A market knows nothing outside its horizon, so the slot at the edge stands in
                # for this use, and the setup time is kept beside that.
                edge = 0 if end_us <= 0 else self.horizon.slots - 1
                runs.add((edge, edge, antenna, ""))
        return [
            {
                "first_slot": first,
                "last_slot": last,
                "antenna": antenna or None,
                "satellite": satellite or None,
            }
            for first, last, antenna, satellite in sorted(runs)
        ]


def _without(windows: list[Any], first: int, last: int) -> list[list[int]]:
    parts = (part for a, b in windows for part in ([a, min(b, first - 1)], [max(a, last + 1), b]))
    return [part for part in parts if part[0] <= part[1]]


class PooledLedger(Ledger):
    def _honoured(self, sale: Use) -> Use:
        if sale.mbps is None or sale.station not in self.offers:
            return sale
        return sale._replace(mbps=_unrounded(sale.mbps, self._capacity(sale.station)))

    def _booked(self, station: str) -> list[dict[str, Any]]:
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
        for start_us, end_us, use in self._entries[station]:
            mbps = self._capacity(station) if use.mbps is None else use.mbps
            changes[start_us] += mbps
            changes[end_us] -= mbps
        peaks: list[tuple[int, int, Fraction]] = []
        level, capacity = Fraction(0), self._capacity(station)
        for start_us, end_us in pairwise(sorted(changes)):
            level += changes[start_us]
            mbps = min(level, capacity)
            first, last = self._slots_touched(start_us, end_us)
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
