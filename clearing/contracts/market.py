"""The market contract: what is for sale, and who bids for it."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator
from pydantic_core import PydanticCustomError

from clearing.contracts import limits
from clearing.contracts.fields import (
    Id,
    Instant,
    Price,
    Quantity,
    Record,
    Slot,
    SlotCount,
    SlotSeconds,
)
from clearing.errors import Location, Problem, quoted

Window = tuple[Slot, Slot]

# A list stops at its first bad row, so a million bad rows are refused as quickly as one.
_ROWS = Field(fail_fast=True)


class Booking(Record):
    """Bandwidth that is not for sale, from `first_slot` to `last_slot` inclusive."""

    first_slot: Slot
    last_slot: Slot
    bandwidth_mbps: Quantity


class Station(Record):
    """A ground station. Bookings that overlap add up."""

    id: Id
    bandwidth_mbps: Quantity
    booked: Annotated[tuple[Booking, ...], _ROWS] = Field((), exclude_if=lambda runs: not runs)


class Link(Record):
    """When a satellite sees a station. A window includes both its first and its last slot."""

    satellite: Id
    station: Id
    efficiency: Quantity = Decimal(1)
    windows: Annotated[tuple[Window, ...], _ROWS]

    def united_windows(self) -> Sequence[tuple[int, int]]:
        """The same slots, as sorted windows that neither overlap nor touch."""
        previous = -2
        for first, last in self.windows:
            if first <= previous + 1:
                break
            previous = last
        else:
            return self.windows  # as they nearly always are already
        united: list[tuple[int, int]] = []
        for first, last in sorted(self.windows):
            if not united or first > united[-1][1] + 1:
                united.append((first, last))
            elif last > united[-1][1]:
                united[-1] = (united[-1][0], last)
        return united


class Task(Record):
    """Data to downlink between two slots, inclusive, and the bid per GB for it."""

    id: Id
    satellite: Id
    arrival: Slot
    deadline: Slot
    size_gb: Quantity
    bid: Price


class Market(Record):
    """One round of the auction."""

    format: Literal["stargs.market/1"]
    start: Instant | None = None
    slot_seconds: SlotSeconds
    slots: SlotCount
    reserve_price: Price = Decimal(0)
    stations: Annotated[tuple[Station, ...], _ROWS]
    links: Annotated[tuple[Link, ...], _ROWS]
    tasks: Annotated[tuple[Task, ...], _ROWS]

    @model_validator(mode="before")
    @classmethod
    def _check_row_counts(cls, document: Any) -> Any:
        for name, most in (("tasks", limits.MAX_TASKS), ("stations", limits.MAX_STATIONS)):
            rows = document.get(name) if isinstance(document, dict) else None
            if isinstance(rows, list | tuple) and len(rows) > most:
                raise _fault((name,), f"has {len(rows):,} rows; the limit is {most:,}", "limit")
        return document

    @model_validator(mode="after")
    def _check_rows_agree(self) -> Self:
        _check_horizon(self)
        _check_stations(self)
        _check_links(self)
        _check_tasks(self)
        _check_task_windows(self)
        return self


def _fault(
    location: Location, cause: str, kind: Literal["market", "limit"] = "market"
) -> PydanticCustomError:
    # Pydantic would place a fault that spans rows at the root, so the context carries its place.
    return PydanticCustomError(kind, "{problem}", {"problem": Problem(location, cause)})


def _check_unique(name: str, keys: Iterable[Hashable], field: Location, what: str) -> None:
    first_rows: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        first = first_rows.setdefault(key, row)
        if first != row:
            shown = " to ".join(map(quoted, key if isinstance(key, tuple) else (key,)))
            raise _fault((name, row, *field), f"{what} {shown} repeats {name}[{first}]")


def _bad_range(location: Location, first: int, last: int, slots: int) -> PydanticCustomError:
    cause = "runs backwards" if last < first else f"leaves the horizon of slots 0 to {slots - 1}"
    return _fault(location, f"[{first}, {last}] {cause}")


def _check_horizon(market: Market) -> None:
    if market.start is not None:
        try:
            market.start + timedelta(seconds=market.slots * market.slot_seconds)
        except OverflowError:
            raise _fault(("start",), "the horizon would end after the year 9999") from None


def _check_stations(market: Market) -> None:
    _check_unique("stations", (station.id for station in market.stations), ("id",), "the id")
    for row, station in enumerate(market.stations):
        for index, run in enumerate(station.booked):
            if not run.first_slot <= run.last_slot < market.slots:
                location = ("stations", row, "booked", index)
                raise _bad_range(location, run.first_slot, run.last_slot, market.slots)


def _check_links(market: Market) -> None:
    ends = ((link.satellite, link.station) for link in market.links)
    _check_unique("links", ends, (), "the link from")
    station_ids, slots = {station.id for station in market.stations}, market.slots
    for row, link in enumerate(market.links):
        if link.station not in station_ids:
            cause = f"unknown station {quoted(link.station)}; add it to stations"
            raise _fault(("links", row, "station"), cause)
        for index, (first, last) in enumerate(link.windows):
            if not first <= last < slots:
                raise _bad_range(("links", row, "windows", index), first, last, slots)


def _check_tasks(market: Market) -> None:
    _check_unique("tasks", (task.id for task in market.tasks), ("id",), "the id")
    for row, task in enumerate(market.tasks):
        if task.deadline < task.arrival:
            cause = (
                f"the deadline of task {quoted(task.id)}, slot {task.deadline}, "
                f"is before its arrival, slot {task.arrival}"
            )
            raise _fault(("tasks", row, "deadline"), cause)


def _check_task_windows(market: Market) -> None:
    """Bound the product of tasks and windows, which a small file can make enormous."""
    windows: Counter[str] = Counter()
    for link in market.links:
        windows[link.satellite] += len(link.windows)
    if sum(windows[task.satellite] for task in market.tasks) <= limits.MAX_TASK_WINDOWS:
        return  # even if every task lived for the whole horizon
    firsts: dict[str, list[int]] = defaultdict(list)
    lasts: dict[str, list[int]] = defaultdict(list)
    for link in market.links:
        for first, last in link.united_windows():
            firsts[link.satellite].append(first)
            lasts[link.satellite].append(last)
    for slots in (*firsts.values(), *lasts.values()):
        slots.sort()
    count = sum(
        bisect_right(firsts[task.satellite], task.deadline)
        - bisect_left(lasts[task.satellite], task.arrival)
        for task in market.tasks
    )
    if count > limits.MAX_TASK_WINDOWS:
        cause = (
            f"their lifetimes overlap {count:,} windows in all; the limit is "
            f"{limits.MAX_TASK_WINDOWS:,}. Split the market into shorter rounds"
        )
        raise _fault(("tasks",), cause, "limit")
