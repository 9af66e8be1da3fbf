"""A market's antennas and links in whole slots and bytes, and what they could do for one task."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from clearing.capacity.windows import Mask, Span, Wanted, Windows, count_up_to, each_slot, gaps
from clearing.contracts.columns import Coded, Integers
from clearing.contracts.consistency import BYTES_PER_GB, BYTES_PER_MEGABIT
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import EXACT, times
from clearing.contracts.rows import AntennaStation, united
from clearing.contracts.settlement import Reason


def to_bytes(size_gb: Decimal | None) -> int:
    return math.ceil(EXACT.multiply(size_gb or 0, BYTES_PER_GB))


def to_gb(byte_count: int) -> Decimal:
    return EXACT.divide(byte_count, BYTES_PER_GB)


def whole_slots(seconds: int, slot_seconds: int) -> int:
    return -(-seconds // slot_seconds)


def to_slots(minutes: Decimal | None, slot_seconds: int) -> int:
    return whole_slots(math.ceil(EXACT.multiply(minutes or 0, 60)), slot_seconds)


def to_minutes(slots: int, slot_seconds: int) -> Decimal:
    """Rounded down to a millionth, so that a task of these minutes does fit the slots."""
    return EXACT.divide(slots * slot_seconds * 10**6 // 60, 10**6)


class Site:
    """A station. Its lists by antenna start with antenna 1."""

    def __init__(self, station: AntennaStation, slot_seconds: int) -> None:
        self.station = station
        self.setup_slots = whole_slots(station.setup_seconds, slot_seconds)
        self.least_slots = max(whole_slots(station.min_contact_seconds, slot_seconds), 1)
        self.booked = [
            united((b.first_slot, b.last_slot) for b in station.booked if b.antenna in (None, n))
            for n in range(1, station.antennas + 1)
        ]
        # Where no contact may lie: the bookings, with a setup on each side.
        self.closed = [
            united((first - self.setup_slots, last + self.setup_slots) for first, last in spans)
            for spans in self.booked
        ]
        self.has_unbooked_antenna = not all(self.booked)


class Network:
    """The stations, the bookings and the links' rates. A rate means nothing outside a window."""

    def __init__(self, market: AntennaMarket, windows: Windows) -> None:
        self.market, self.windows = market, windows
        self.sites = {row.id: Site(row, market.slot_seconds) for row in market.stations}
        self.site_of = [self.sites[station] for station in windows.station_of]  # by link
        self.setup_slots = np.array([site.setup_slots for site in self.site_of], np.int64)
        self.least_slots = np.array([site.least_slots for site in self.site_of], np.int64)
        busy: dict[str | None, list[Span]] = defaultdict(list)
        for station in market.stations:
            for booking in station.booked:
                busy[booking.satellite].append((booking.first_slot, booking.last_slot))
        self._busy = {satellite: united(spans) for satellite, spans in busy.items()}

        # The places on the windows' line of time where a rate starts. Of equal ones the last holds.
        profile, shares = market.columns.links.profile, market.columns.links.share
        links, slowed = np.arange(len(self.site_of)), profile.links()
        starts = windows.place(links, np.zeros_like(links))
        ends = windows.place(slowed, profile.last_slot + 1)
        edges = np.concatenate([starts, ends, windows.place(slowed, profile.first_slot)])
        full = self._rates_of(links, Coded([Decimal(1)], np.zeros_like(links)))
        rates = np.concatenate([full, full[slowed], self._rates_of(slowed, shares)])
        order = np.argsort(edges, kind="stable")
        self._edges, self._rates = edges[order], rates[order]
        self._first_edge = [*self._edges.searchsorted(starts).tolist(), len(edges)]
        # A running total of bytes. It may wrap round in 64 bits, but no one link carries as much.
        self._totals = np.append(0, np.diff(self._edges) * self._rates[:-1]).cumsum()
        self._views = self._edges.data, self._rates.data, self._totals.data

    def busy(self, satellite: str) -> list[Span]:
        """When bookings hold the satellite, at whichever station."""
        return self._busy.get(satellite, [])

    def rates(self, link: Integers, slot: Integers) -> Integers:
        """The bytes of each of these slots."""
        return self._rates[self._edges.searchsorted(self.windows.place(link, slot), "right") - 1]

    def rates_along(self, link: Integers, first: Integers, last: Integers) -> Integers:
        """The same for every slot of many runs, one after another, with two searches for a run."""
        start, end = self.windows.place(link, first), self.windows.place(link, last) + 1
        run, edge = each_slot(self._edge_of(start), self._edge_of(end - 1))
        since = np.maximum(self._edges[edge], start[run])
        is_last = np.diff(run, append=len(link)) > 0
        return self._rates[edge].repeat(np.where(is_last, end[run], np.roll(since, -1)) - since)

    def carried(self, link: int, first: int, last: int) -> int:
        """The bytes of a run of slots."""
        return (self._total_before(link, last + 1) - self._total_before(link, first)) % 2**64

    def each_carried(self, link: Integers, first: Integers, last: Integers) -> Integers:
        """The same, for many runs."""

        def total_before(slot: Integers) -> Integers:
            edge = self._edge_of(place := self.windows.place(link, slot))
            return np.asarray(self._totals[edge] + self._rates[edge] * (place - self._edges[edge]))

        return total_before(last + 1) - total_before(first)

    def _edge_of(self, places: Integers) -> Integers:
        return count_up_to(self._edges, places) - 1

    def _total_before(self, link: int, slot: int) -> int:
        (edges, rates, totals), place = self._views, link * (self.windows.slots + 1) + slot
        index = bisect_right(edges, place, self._first_edge[link], self._first_edge[link + 1]) - 1
        return totals[index] + rates[index] * (place - edges[index])

    def _rates_of(self, link: Integers, share: Coded[Decimal]) -> Integers:
        """Worked out exactly, once for each kind of link and share."""
        links, slot_bytes = self.market.columns.links, self.market.slot_seconds * BYTES_PER_MEGABIT
        kind = links.station.codes * len(links.efficiency.values) + links.efficiency.codes
        kind = kind[link] * len(share.values) + share.codes
        _, examples, codes = np.unique(kind, return_index=True, return_inverse=True)
        rates = []
        for row, part in zip(link[examples].tolist(), share.take(examples).tolist(), strict=True):
            mbps = times(self.site_of[row].station.bandwidth_mbps, links.efficiency.at(row))
            rates.append(math.floor(EXACT.multiply(times(mbps, part), slot_bytes)))
        return np.array(rates, np.int64)[codes]


class Opening(NamedTuple):
    """Slots in which a contact of at least `least_slots` may lie, on some one antenna."""

    first_slot: int
    last_slot: int
    least_slots: int
    link: int


class AloneOnAntennas:
    """A `Reach`."""

    def __init__(self, network: Network, heeds_bookings: bool = True) -> None:
        self._network, self._heeds_bookings = network, heeds_bookings
        self._slot_seconds = network.market.slot_seconds

    def obstacle(self, need: Wanted) -> Reason | None:
        if need.minutes is None:
            fits = self._carries(need, to_bytes(need.size_gb))
        else:
            slots = to_slots(need.minutes, self._slot_seconds)
            fits = any(_longest_run(opening, need) >= slots for opening in self.openings(need))
        if fits:
            return None
        return "too_large" if any(self.passes(need)) else "no_contact"

    def surely_fit(self, rows: Integers) -> Mask:
        network, windows = self._network, self._network.windows
        tasks = network.market.columns.tasks
        needed = tasks.size_gb.numbers(to_bytes)
        is_plain = (needed > 0) & (tasks.satellite.numbers(lambda s: len(network.busy(s))) == 0)
        is_free = np.array([site.has_unbooked_antenna for site in network.site_of], bool)

        def is_enough(row: Integers, window: Integers, first: Integers, last: Integers) -> Mask:
            link, slots = windows.link[window], windows.last[window] - windows.first[window] + 1
            is_usable = is_plain[row] & is_free[link] & (slots >= network.least_slots[link])
            return np.asarray(is_usable & (network.each_carried(link, first, last) >= needed[row]))

        return windows.find_enough(tasks, rows, is_enough)

    def most(self, need: Wanted) -> Decimal:
        return self.most_in(self.openings(need), need)

    def most_in(self, openings: Iterable[Opening], need: Wanted) -> Decimal:
        """The most that these openings offer: minutes unbroken, or GB one contact at a time."""
        if need.minutes is None:
            return to_gb(self._most_bytes(openings, need))
        slots = max((_longest_run(opening, need) for opening in openings), default=0)
        return to_minutes(slots, self._slot_seconds)

    def passes(self, need: Wanted) -> Iterator[Opening]:
        """The openings that there would be with no booking and no minimum contact."""
        for link, first, last in self._network.windows.in_view(need):
            yield Opening(max(first, need.arrival), min(last, need.deadline), 1, link)

    def openings(self, need: Wanted) -> Iterator[Opening]:
        """Those that overlap the lifetime. Some may be too short to use."""
        network, arrival, deadline = self._network, need.arrival, need.deadline
        busy = network.busy(need.satellite)
        for link, first, last in network.windows.in_view(need):
            site = network.site_of[link]
            # A contact need leave the lifetime only to reach its minimum length.
            least = site.least_slots
            spans = [(max(first, arrival - least + 1), min(last, deadline + least - 1))]
            if self._heeds_bookings and busy:
                spans = list(gaps(busy, *spans[0]))
            if self._heeds_bookings and not site.has_unbooked_antenna:
                spans = sorted({g for span in spans for c in site.closed for g in gaps(c, *span)})
            for first, last in spans:
                if first <= deadline and last >= arrival:
                    yield Opening(first, last, least, link)

    def _carries(self, need: Wanted, needed: int) -> bool:
        """Most tasks need no search: one opening is enough, or taking them as they come."""
        usable, free_from, taken, in_all = [], 0, 0, 0
        for opening in self.openings(need):
            first, last, least, link = opening
            if last - first + 1 < least:
                continue
            if (carried := self._carried(link, first, last, need)) >= needed:
                return True
            usable.append(opening)
            in_all += carried
            if last - max(first, free_from) + 1 >= least:
                taken += (
                    carried if first >= free_from else self._carried(link, free_from, last, need)
                )
                free_from = last + 1
                if taken >= needed:
                    return True
        return (
            in_all >= needed
            and self._at_best_rates(usable, need) >= needed
            and self._most_bytes(usable, need) >= needed
        )

    def _carried(self, link: int, first: int, last: int, need: Wanted) -> int:
        first, last = max(first, need.arrival), min(last, need.deadline)
        return self._network.carried(link, first, last) if first <= last else 0

    def _rates(self, opening: Opening, need: Wanted) -> Integers:
        """Of each of its slots. Those outside the lifetime carry nothing."""
        slots = np.arange(opening.first_slot, opening.last_slot + 1)
        rates = self._network.rates(np.array(opening.link), slots)
        return np.where((need.arrival <= slots) & (slots <= need.deadline), rates, 0)

    def _at_best_rates(self, openings: list[Opening], need: Wanted) -> int:
        """No plan carries more than the best rate of every slot."""
        start = min(opening.first_slot for opening in openings)
        best = np.zeros(max(opening.last_slot for opening in openings) + 1 - start, np.int64)
        for opening in openings:
            part = best[opening.first_slot - start : opening.last_slot + 1 - start]
            np.maximum(part, self._rates(opening, need), out=part)
        return int(best.sum())

    def _most_bytes(self, openings: Iterable[Opening], need: Wanted) -> int:
        """The most that contacts in these openings can carry in the lifetime, one at a time."""
        open_in: dict[int, list[tuple[Opening, list[int]]]] = defaultdict(list)
        for opening in openings:
            entry = opening, [0, *self._rates(opening, need).cumsum().tolist()]
            for slot in range(opening.first_slot, opening.last_slot + 1):
                open_in[slot].append(entry)
        most, most_before = 0, {}
        # For each opening, its best slot yet to start a contact in: what the contacts before that
        # slot carry, less the opening's running total there.
        best_start: dict[Opening, int] = {}
        for slot in sorted(open_in):
            most_before[slot] = most
            for opening, total_before in open_in[slot]:
                first, _, least, _ = opening
                if (start := slot - least + 1) >= first:
                    latest = most_before[start] - total_before[start - first]
                    best_start[opening] = best = max(best_start.get(opening, latest), latest)
                    most = max(most, best + total_before[slot + 1 - first])
        return most


def _longest_run(opening: Opening, need: Wanted) -> int:
    """The slots that a contact in this opening could have in the lifetime."""
    first, last, least, _ = opening
    if last - first + 1 < least:
        return 0
    return min(last, need.deadline) - max(first, need.arrival) + 1
