"""How many bytes contacts could carry for a task if no other task took part."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from clearing.audit.antennas.network import Network, Path, best_rates, to_bytes, to_gb
from clearing.audit.spans import Span, gaps, overlapping
from clearing.contracts.settlement import Reason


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
