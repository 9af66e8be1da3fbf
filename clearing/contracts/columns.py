"""A market's links and tasks as columns, in the order of its rows. The engine reads these."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import chain, count, pairwise
from operator import attrgetter, itemgetter
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.fields import PlainRows, Record
from clearing.contracts.rows import AntennaLink, Link, Task, united

Integers = NDArray[np.int64]
Value = TypeVar("Value", bound=Hashable)
Other = TypeVar("Other", bound=Hashable)


class LinkRuns(NamedTuple):
    """The runs of slots of all links, one link after another. A run includes both its ends."""

    first_run: Integers  # [link] and [link + 1] bound its runs
    first_slot: Integers  # [run]
    last_slot: Integers  # [run]

    @classmethod
    def of(cls, by_link: Sequence[Sequence[Sequence[int]]]) -> Self:
        edges = np.fromiter(chain.from_iterable(chain.from_iterable(by_link)), np.int64)
        return cls(bounds_of(by_link), edges[0::2], edges[1::2])

    def links(self) -> Integers:
        """[run] -> its link."""
        return np.repeat(np.arange(len(self.first_run) - 1), np.diff(self.first_run))

    def by_link(self, *more: Iterable[object]) -> list[list[tuple[int, int]]]:
        """Each link's (first, last) pairs, lengthened by any other columns that are given."""
        runs = list(zip(self.first_slot.tolist(), self.last_slot.tolist(), *more, strict=True))
        return [runs[start:end] for start, end in pairwise(self.first_run.tolist())]

    def united(self) -> "LinkRuns":
        """The same slots, as each link's sorted runs that neither overlap nor touch."""
        is_apart = self.first_slot[1:] > self.last_slot[:-1] + 1
        if np.all(is_apart | (np.diff(self.links()) > 0)):
            return self  # as they nearly always are already
        return self.of(list(map(united, self.by_link())))


def bounds_of(lists: Sequence[Sequence[object]]) -> Integers:
    """Where each list starts, and where the last one ends, once they are joined."""
    bounds = np.zeros(len(lists) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, lists), np.int64, len(lists)), out=bounds[1:])
    return bounds


class Coded(NamedTuple, Generic[Value]):
    """A column whose values repeat, so that work on a value need be done only once.

    `values` is in no order, and may hold equal ones, as when a file spells a number in two ways.
    """

    values: list[Value]
    codes: Integers  # [row] -> an index into `values`

    @classmethod
    def of(cls, column: Iterable[Value]) -> Self:
        code_of: dict[Value, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(code_of.__getitem__, column), np.int64)
        return cls(list(code_of), codes)

    def at(self, row: int) -> Value:
        return self.values[int(self.codes[row])]

    def tolist(self) -> list[Value]:
        values = np.fromiter(self.values, object, len(self.values))
        return values[self.codes].tolist()  # type: ignore[no-any-return]

    def take(self, rows: Any) -> "Coded[Value]":
        return Coded(self.values, self.codes[rows])

    def apply(self, function: Callable[[Value], Other]) -> "Coded[Other]":
        return Coded(list(map(function, self.values)), self.codes)

    def numbers(self, function: Callable[[Value], int]) -> Integers:
        """[row] -> the function of its value."""
        return np.fromiter(map(function, self.values), np.int64, len(self.values))[self.codes]

    def given(self) -> NDArray[np.bool_]:
        """[row] -> whether it has this optional field."""
        return self.numbers(lambda value: value is not None) > 0

    def ranks(self) -> Integers:
        """[row] -> how many distinct values are smaller than its own."""
        rising: list[Any] = sorted(set(self.values))
        return self.numbers(dict(zip(rising, count())).__getitem__)


class TaskColumns(NamedTuple):
    id: list[str]
    satellite: Coded[str]
    arrival: Integers
    deadline: Integers
    size_gb: Coded[Decimal | None]
    minutes: Coded[Decimal | None]
    bid: Coded[Decimal]
    customer: Coded[str | None]
    stations: Coded[tuple[str, ...] | None]

    @property
    def quantity(self) -> Coded[Decimal]:
        """The gigabytes or the minutes that a price multiplies."""
        both = [*self.size_gb.values, *self.minutes.values]
        codes = self.size_gb.codes
        if any(self.minutes.values):
            codes = np.where(
                self.size_gb.given(), codes, len(self.size_gb.values) + self.minutes.codes
            )
        kept = np.fromiter((value is not None for value in both), np.int64, len(both))
        return Coded(list(filter(None, both)), (kept.cumsum() - 1)[codes])

    @property
    def owner(self) -> Coded[str]:
        """Who pays. A task without a customer belongs to its satellite. Each value is in use."""
        pairs = zip(self.customer.tolist(), self.satellite.tolist(), strict=True)
        return Coded.of([customer or satellite for customer, satellite in pairs])

    def may_use(self, rows: NDArray[Any], stations: Coded[str]) -> NDArray[np.bool_]:
        """[index] -> whether the task in `rows[index]` may use `stations.at(index)`."""
        number = dict(zip(dict.fromkeys(stations.values), count()))
        named = [
            code * len(number) + number[station]
            for code, ids in enumerate(self.stations.values)
            for station in ids or ()
            if station in number
        ]
        asked = self.stations.codes[rows] * len(number) + stations.numbers(number.__getitem__)
        return np.isin(asked, named) | ~self.stations.take(rows).given()


class LinkColumns(NamedTuple):
    satellite: Coded[str]
    station: Coded[str]
    efficiency: Coded[Decimal]
    windows: LinkRuns  # as given; see MarketColumns.united_windows
    profile: LinkRuns  # as given, so perhaps not in time order; empty in format 1
    share: Coded[Decimal]  # [run of a profile]


@dataclass(frozen=True)
class MarketColumns:
    links: LinkColumns
    tasks: TaskColumns

    @classmethod
    def of(cls, links: Sequence[Link], tasks: Sequence[Task]) -> Self:
        return cls(_link_columns(links), _task_columns(tasks))

    @cached_property
    def united_windows(self) -> LinkRuns:
        return self.links.windows.united()

    @cached_property
    def tasks_by_id(self) -> Integers:
        """The tasks' rows in the order of their ids, which breaks ties and sorts a settlement."""
        ids = self.tasks.id
        return np.array(sorted(range(len(ids)), key=ids.__getitem__), np.int64)

    @cached_property
    def sorted_links(self) -> Integers:
        """The links' rows by satellite, and then by station."""
        return np.lexsort((self.links.station.ranks(), self.links.satellite.ranks()))

    def task_rows(self) -> PlainRows:
        ids, *others = self.tasks
        lists = [ids, *(column.tolist() for column in others)]  # type: ignore[attr-defined]
        return _rows(Task, dict(zip(TaskColumns._fields, lists, strict=True)))

    def link_rows(self) -> PlainRows:
        satellite, station, efficiency, windows, profile, share = self.links
        lists = {
            "satellite": satellite.tolist(),
            "station": station.tolist(),
            "efficiency": efficiency.tolist(),
            "windows": windows.by_link(),
            "profile": [runs or () for runs in profile.by_link(share.tolist())],
        }
        return _rows(AntennaLink, lists)


def _rows(model: type[Record], lists: dict[str, Any]) -> PlainRows:
    """A field that was left out of the file is left out here."""
    rows: PlainRows = [{} for _ in lists["satellite"]]
    for name, values in lists.items():
        default = model.model_fields[name].default
        for row, value in zip(rows, values, strict=True):
            if value is not default:
                row[name] = value
    return rows


def _task_columns(tasks: Sequence[Task]) -> TaskColumns:
    def column(name: str) -> list[Any]:
        return list(map(attrgetter(name), tasks))

    return TaskColumns(
        id=column("id"),
        satellite=Coded.of(column("satellite")),
        arrival=np.array(column("arrival"), np.int64),
        deadline=np.array(column("deadline"), np.int64),
        size_gb=Coded.of(column("size_gb")),
        minutes=Coded.of(column("minutes")),
        bid=Coded.of(column("bid")),
        customer=Coded.of(column("customer")),
        stations=Coded.of(column("stations")),
    )


def _link_columns(links: Sequence[Link]) -> LinkColumns:
    profiles = [link.profile if isinstance(link, AntennaLink) else () for link in links]
    runs = list(chain.from_iterable(profiles))
    first, last, share = (list(map(itemgetter(index), runs)) for index in range(3))
    return LinkColumns(
        satellite=Coded.of([link.satellite for link in links]),
        station=Coded.of([link.station for link in links]),
        efficiency=Coded.of([link.efficiency for link in links]),
        windows=LinkRuns.of([link.windows for link in links]),
        profile=LinkRuns(bounds_of(profiles), np.array(first, np.int64), np.array(last, np.int64)),
        share=Coded.of(share),
    )
