"""A market's stations and links, in whole slots and whole bytes."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache, cached_property
from itertools import accumulate, pairwise
from operator import itemgetter

import numpy as np

from clearing.audit.spans import Span
from clearing.contracts.columns import Integers
from clearing.contracts.consistency import BYTES_PER_GB, BYTES_PER_MEGABIT
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import EXACT, times
from clearing.contracts.rows import AntennaStation, united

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
