"""A market's antennas and links in whole slots and bytes, and what they could do for one task."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache, cached_property
from itertools import accumulate, pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from clearing.capacity.spans import Span, gaps, overlapping
from clearing.contracts.columns import Integers
from clearing.contracts.consistency import BYTES_PER_GB, BYTES_PER_MEGABIT
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import EXACT, times
from clearing.contracts.rows import AntennaStation, united
from clearing.contracts.settlement import Reason

Step = tuple[int, int, int]  # the first slot, the last slot, and the bytes of each


def to_bytes(size_gb: Decimal) -> int:
    return math.ceil(EXACT.multiply(size_gb, BYTES_PER_GB))


def to_gb(byte_count: int) -> Decimal:
    return EXACT.divide(byte_count, BYTES_PER_GB)


def whole_slots(seconds: int, slot_seconds: int) -> int:
    return -(-seconds // slot_seconds)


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


class Path:
    """A link. Its rate changes only at its edges, and means nothing outside its windows."""

    def __init__(self, site: Site, windows: list[Span], rate: int, profile: Iterable[Step]) -> None:
        self.site, self.windows = site, windows
        self._edges, self._rates = [0], [rate]
        for first, last, lower_rate in sorted(profile):
            self._edges += first, last + 1
            self._rates += lower_rate, rate

    def steps(self, first: int, last: int) -> Iterator[Step]:
        """These slots, cut wherever the rate may change."""
        edges, index = self._edges, bisect_right(self._edges, first)
        while index < len(edges) and edges[index] <= last:
            if first < edges[index]:
                yield first, edges[index] - 1, self._rates[index - 1]
            first, index = edges[index], index + 1
        yield first, last, self._rates[index - 1]

    def bytes_before(self, slot: int) -> int:
        """A running total: the bytes of some slots are the difference of two of these."""
        index = bisect_right(self._edges, slot) - 1
        return self._before_edge[index] + self._rates[index] * (slot - self._edges[index])

    @cached_property
    def _before_edge(self) -> list[int]:
        steps = zip(pairwise(self._edges), self._rates, strict=False)
        return [0, *accumulate((end - first) * rate for (first, end), rate in steps)]


class Network:
    def __init__(self, market: AntennaMarket) -> None:
        self.slots = market.slots
        self.sites = {row.id: Site(row, market.slot_seconds) for row in market.stations}
        self._paths = _paths(market, self.sites)
        busy: dict[str | None, list[Span]] = defaultdict(list)
        for station in market.stations:
            for booking in station.booked:
                busy[booking.satellite].append((booking.first_slot, booking.last_slot))
        self._busy = {satellite: united(spans) for satellite, spans in busy.items()}

    def paths(self, satellite: str) -> dict[str, Path]:
        """By station."""
        return self._paths.get(satellite, {})

    def busy(self, satellite: str) -> list[Span]:
        """When bookings hold the satellite, at whichever station."""
        return self._busy.get(satellite, [])


def best_rates(spans: Iterable[tuple[Span, Path]], first: int, last: int) -> Integers:
    """For each slot from `first` to `last`, the highest rate of the spans that hold it, or 0."""
    steps = [
        step
        for (opens, closes), path in spans
        for step in path.steps(max(opens, first), min(closes, last))
    ]
    rates = np.zeros(last - first + 1, np.int64)
    for opens, closes, rate in sorted(steps, key=itemgetter(2)):  # the best is written last
        rates[opens - first : closes - first + 1] = rate
    return rates


def _paths(market: AntennaMarket, sites: dict[str, Site]) -> dict[str, dict[str, Path]]:
    @cache
    def rate(station: str, efficiency: Decimal, share: Decimal = Decimal(1)) -> int:
        mbps = times(times(sites[station].station.bandwidth_mbps, efficiency), share)
        return math.floor(EXACT.multiply(mbps, market.slot_seconds * BYTES_PER_MEGABIT))

    links = market.columns.links
    profiles: list[list[tuple[int, int, Decimal]]] = links.profile.by_link(links.share.tolist())  # type: ignore[assignment]
    paths: dict[str, dict[str, Path]] = defaultdict(dict)
    for satellite, station, efficiency, windows, profile in zip(
        links.satellite.tolist(),
        links.station.tolist(),
        links.efficiency.tolist(),
        market.columns.united_windows.by_link(),
        profiles,
        strict=True,
    ):
        steps = [(first, last, rate(station, efficiency, share)) for first, last, share in profile]
        paths[satellite][station] = Path(sites[station], windows, rate(station, efficiency), steps)
    return paths


class Opening(NamedTuple):
    """Slots in which a contact of at least `least_slots` may lie, on some one antenna."""

    first_slot: int
    last_slot: int
    least_slots: int
    path: Path

    def useful_to(self, lifetime: Span) -> "Opening":
        """A contact need leave the lifetime only to reach its minimum length."""
        first, last, least, path = self
        first, last = max(first, lifetime[0] - least + 1), min(last, lifetime[1] + least - 1)
        return Opening(first, last, least, path)


class AloneOnAntennas:
    """A `Reach`."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # By satellite: its openings by their first slot, and the latest last slot up to each.
        self._openings: dict[str, tuple[list[Opening], list[int]]] = {}

    def obstacle(self, satellite: str, first: int, last: int, size_gb: Decimal) -> Reason | None:
        lifetime, needed = (first, last), to_bytes(size_gb)
        if _is_easy(self.openings(satellite, first, last), lifetime, needed):
            return None
        if not any(self.passes(satellite, first, last)):
            return "no_contact"
        openings = list(self.openings(satellite, first, last))
        usable = (((a, b), path) for a, b, least, path in openings if b - a + 1 >= least)
        # Nor is the search needed for a task that even the best rate of every slot cannot carry.
        if int(best_rates(usable, first, min(last, self._network.slots - 1)).sum()) < needed:
            return "too_large"
        return "too_large" if most_bytes(openings, lifetime) < needed else None

    def most_gb(self, satellite: str, first: int, last: int, station: str | None = None) -> Decimal:
        openings = self.openings(satellite, first, last)
        chosen = (row for row in openings if station in (None, row.path.site.station.id))
        return to_gb(most_bytes(chosen, (first, last)))

    def passes(self, satellite: str, first: int, last: int) -> Iterator[Opening]:
        """The openings that there would be with no booking and no minimum contact."""
        for path in self._network.paths(satellite).values():
            for window in overlapping(path.windows, first, last):
                yield Opening(*window, 1, path)

    def openings(self, satellite: str, first: int, last: int) -> Iterator[Opening]:
        """Those that overlap the lifetime, by their first slot. Some may be too short to use."""
        if satellite not in self._openings:
            found = sorted(_unbooked(self._network, satellite), key=attrgetter("first_slot"))
            self._openings[satellite] = found, list(accumulate((o.last_slot for o in found), max))
        openings, reached = self._openings[satellite]
        for index in range(bisect_left(reached, first), len(openings)):
            opening = openings[index]
            if opening.first_slot > last:
                return
            if opening.last_slot >= first:
                yield opening


def most_bytes(openings: Iterable[Opening], lifetime: Span) -> int:
    """The most that contacts in these openings can carry in the lifetime, one at a time."""
    open_in: dict[int, list[Opening]] = defaultdict(list)
    for opening in openings:
        useful = opening.useful_to(lifetime)
        for slot in range(useful.first_slot, useful.last_slot + 1):
            open_in[slot].append(useful)
    most, most_before = 0, {}
    # For each opening, its best slot yet to start a contact in: what the contacts before that
    # slot carry, less the link's running total there.
    best_start: dict[Opening, int] = {}
    for slot in sorted(open_in):
        most_before[slot] = most
        for opening in open_in[slot]:
            first, _, least, path = opening
            if (start := slot - least + 1) >= first:
                latest = most_before[start] - _total_before(path, start, lifetime)
                best_start[opening] = best = max(best_start.get(opening, latest), latest)
                most = max(most, best + _total_before(path, slot + 1, lifetime))
    return most


def _is_easy(openings: Iterable[Opening], lifetime: Span, needed: int) -> bool:
    """Whether one opening is enough, or taking them as they come. Most tasks need no search."""
    free_from = taken = 0
    for first, last, least, path in openings:
        if last - first + 1 < least:
            continue
        if _carried(path, (first, last), lifetime) >= needed:
            return True
        if last - (first := max(first, free_from)) + 1 >= least:
            taken += _carried(path, (first, last), lifetime)
            free_from = last + 1
            if taken >= needed:
                return True
    return False


def _carried(path: Path, contact: Span, lifetime: Span) -> int:
    return _total_before(path, contact[1] + 1, lifetime) - _total_before(path, contact[0], lifetime)


def _total_before(path: Path, slot: int, lifetime: Span) -> int:
    """The link's running total of bytes, which stands still outside the lifetime."""
    return path.bytes_before(min(max(slot, lifetime[0]), lifetime[1] + 1))


def _unbooked(network: Network, satellite: str) -> Iterator[Opening]:
    busy = network.busy(satellite)
    for path in network.paths(satellite).values():
        spans: Iterable[Span] = path.windows
        if busy:
            spans = [span for window in spans for span in gaps(busy, *window)]
        if all(path.site.closed):  # else some antenna is open throughout
            spans = sorted({g for span in spans for c in path.site.closed for g in gaps(c, *span)})
        for first, last in spans:
            yield Opening(first, last, path.site.least_slots, path)
