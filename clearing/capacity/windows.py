"""When satellites see stations, and other questions about runs of slots."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Coded, Integers, TaskColumns
from clearing.contracts.market import Market
from clearing.contracts.rows import Task

Span = tuple[int, int]  # the first slot and the last
Mask = NDArray[np.bool_]
Objects = NDArray[Any]  # of decimals or of Python's integers, which neither round nor overflow
# Of some rows of tasks, a window for each, and its first and last slot in that task's lifetime.
Test = Callable[[Integers, Integers, Integers, Integers], Mask]

NO_LINK = -1

_WINDOWS_TRIED = 16
_FIRST, _LAST = itemgetter(0), itemgetter(1)


class Need(NamedTuple):
    """What a task asks of the stations."""

    satellite: str
    arrival: int
    deadline: int
    size_gb: Decimal | None = None
    minutes: Decimal | None = None
    stations: tuple[str, ...] | None = None


Wanted = Need | Task


class Windows:
    """The windows of all a market's links. A link is named by its row."""

    def __init__(self, market: Market) -> None:
        links, runs = market.columns.links, market.columns.united_windows
        self.slots = market.slots
        self.link, self.first, self.last = runs.links(), runs.first_slot, runs.last_slot
        self.station_of = links.station.tolist()
        ends = zip(links.satellite.tolist(), self.station_of, strict=True)
        self.link_of = {pair: link for link, pair in enumerate(ends)}

        names = sorted(set(links.satellite.values))
        satellite = links.satellite.ranks()[self.link]
        # The windows by satellite, and then by their first slot.
        self.in_time = order = np.argsort(self.place(satellite, self.first), kind="stable")
        satellite = satellite[order]
        bounds = satellite.searchsorted(np.arange(len(names) + 1)).tolist()
        self._number = {name: number for number, name in enumerate(names)}
        self._bounds = dict(zip(names, pairwise(bounds), strict=True))
        self._opens = self.place(satellite, self.first[order])
        # The latest last slot among each window and those of its satellite that open before it.
        self._reached = np.maximum.accumulate(self.place(satellite, self.last[order]))
        # A memoryview gives single numbers as quickly as a list, without an object for each.
        columns = self.link[order], self.first[order], self.last[order]
        self._views = [values.data for values in (*columns, self._reached % (self.slots + 1))]

    def place(self, link: Integers, slot: Integers) -> Integers:
        """With all links laid end to end on one line of time, one search serves them all."""
        return np.asarray(link * (self.slots + 1) + np.minimum(slot, self.slots))

    def links_of(self, satellites: Sequence[str], stations: Sequence[str]) -> Integers:
        ends = zip(satellites, stations, strict=True)
        return np.array([self.link_of.get(pair, NO_LINK) for pair in ends], np.int64)

    def hold(self, link: Integers, first: Integers, last: Integers) -> Mask:
        """For each run of slots, whether it lies within one window of its link."""
        window = count_up_to(self.place(self.link, self.first), self.place(link, first))
        closes = np.append(-1, self.place(self.link, self.last))[window]
        return np.asarray((link != NO_LINK) & (first >= 0) & (self.place(link, last) <= closes))

    def between(
        self, satellite: Coded[str], first: Integers, last: Integers
    ) -> tuple[Integers, Integers]:
        """For each, the first and last index in `in_time` of its windows that touch these slots.

        Some windows between those may have closed too soon.
        """
        number = satellite.numbers(lambda name: self._number.get(name, -1))
        start = count_up_to(self._reached, self.place(number, first) - 1)
        return start, count_up_to(self._opens, self.place(number, last)) - 1

    def find_enough(self, tasks: TaskColumns, rows: Integers, is_enough: Test) -> Mask:
        """For each of these tasks, whether one of its first few windows is enough by itself.

        One usually is, so this quick test spares most tasks the exact one. It leaves out those
        that name their stations.
        """
        arrival, deadline = tasks.arrival[rows], tasks.deadline[rows]
        index, last_index = self.between(tasks.satellite.take(rows), arrival, deadline)
        found, some = np.zeros(len(rows), bool), np.flatnonzero(~tasks.stations.given()[rows])
        for tried in range(_WINDOWS_TRIED):
            some = some[~found[some] & (index[some] + tried <= last_index[some])]
            window = self.in_time[index[some] + tried]
            first = np.maximum(self.first[window], arrival[some])
            last = np.minimum(self.last[window], deadline[some])
            found[some] = (first <= last) & is_enough(rows[some], window, first, last)
        return found

    def in_view(self, need: Wanted) -> Iterator[tuple[int, int, int]]:
        """The link, first and last slot of each window that it may use, uncut, earliest first."""
        (links, firsts, lasts, reached), arrival, stations = (
            self._views,
            need.arrival,
            need.stations,
        )
        start, end = self._bounds.get(need.satellite, (0, 0))
        for index in range(bisect_left(reached, arrival, start, end), end):
            if (first := firsts[index]) > need.deadline:
                return
            link, last = links[index], lasts[index]
            if last >= arrival and (stations is None or self.station_of[link] in stations):
                yield link, first, last


def count_up_to(rising: Integers, bounds: Integers) -> Integers:
    """[index] -> how many are at most that bound. Searched in order, they stay in the cache."""
    order, counts = np.argsort(bounds), np.empty(len(bounds), np.int64)
    counts[order] = rising.searchsorted(bounds[order], "right")
    return counts


def in_view_by_station(market: Market) -> dict[str, list[Span]]:
    """For each station, the slots in which it sees any satellite."""
    runs, names = market.columns.united_windows, [station.id for station in market.stations]
    number_of = {name: number for number, name in enumerate(names)}
    # The stations lie end to end on one line of time, with a slot between each two.
    width = market.slots + 1
    offset = market.columns.links.station.numbers(number_of.__getitem__)[runs.links()] * width
    opens, ends = np.sort(offset + runs.first_slot), np.sort(offset + runs.last_slot + 1)
    is_apart = opens[1:] > ends[:-1]
    firsts, ends = (
        np.append(opens[:1], opens[1:][is_apart]),
        np.append(ends[:-1][is_apart], ends[-1:]),
    )
    spans: dict[str, list[Span]] = {name: [] for name in names}
    for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
        spans[names[first // width]].append((first % width, (end - 1) % width))
    return spans


def forbidden(tasks: TaskColumns, rows: Integers, stations: Iterable[str]) -> Mask:
    """Whether each task has named its stations, and this one is not among them."""
    if not any(tasks.stations.values):
        return np.zeros(len(rows), bool)
    lists = map(tasks.stations.values.__getitem__, tasks.stations.codes[rows].tolist())
    pairs = zip(lists, stations, strict=True)
    return np.array([named is not None and station not in named for named, station in pairs], bool)


def objects(column: Coded[Any]) -> Objects:
    return np.fromiter(column.values, object, len(column.values))[column.codes]


def each_slot(first: Integers, last: Integers) -> tuple[Integers, Integers]:
    """For every slot of these runs, one after another: its run, and its number."""
    lengths = last - first + 1
    run = np.repeat(np.arange(len(first)), lengths)
    return run, np.arange(len(run)) + (first + lengths - lengths.cumsum())[run]


def overlapping(spans: Sequence[Span], first: int, last: int) -> Sequence[Span]:
    """Of sorted spans that do not overlap, those that have a slot from `first` to `last`, uncut."""
    return spans[bisect_left(spans, first, key=_LAST) : bisect_right(spans, last, key=_FIRST)]


def gaps(spans: Sequence[Span], first: int, last: int) -> Iterator[Span]:
    """The slots from `first` to `last` that lie in none of the spans."""
    for taken_first, taken_last in overlapping(spans, first, last):
        if first < taken_first:
            yield first, taken_first - 1
        first = taken_last + 1
    if first <= last:
        yield first, last
