"""The market contract: what is for sale, who bids for it, and the digest of both."""

import hashlib
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import msgspec
import numpy as np
from pydantic import Field, ModelWrapValidatorHandler, model_validator

from clearing.contracts import consistency
from clearing.contracts.columns import Coded, LinkRuns, MarketColumns
from clearing.contracts.consistency import Workload
from clearing.contracts.fields import (
    ROWS,
    Currency,
    Document,
    Instant,
    Price,
    SlotCount,
    SlotSeconds,
    omitted,
    shown_as,
)
from clearing.contracts.money import plain
from clearing.contracts.rows import AntennaLink, AntennaStation, Link, Station, Task
from clearing.runtime import collector_paused


class _Heading(Document):
    format: Annotated[Literal["stargs.market/1", "stargs.market/2"], shown_as("stargs.market/1")]
    start: Instant | None = None
    slot_seconds: SlotSeconds
    slots: SlotCount
    reserve_price: Price = Decimal(0)
    currency: Currency | None = Field(None, exclude_if=omitted)


class Market(_Heading):
    """One round of the auction. Given format 2, this makes an `AntennaMarket`."""

    __slots__ = ("_columns",)

    stations: Annotated[tuple[Station, ...], ROWS]
    links: Annotated[tuple[Link, ...], ROWS]
    tasks: Annotated[tuple[Task, ...], ROWS]

    @classmethod
    def class_for(cls, values: Any) -> Any:
        is_second = isinstance(values, dict) and values.get("format") == "stargs.market/2"
        return AntennaMarket if is_second and not issubclass(cls, AntennaMarket) else cls

    @classmethod
    def from_columns(cls, heading: dict[str, Any], columns: MarketColumns) -> Self:
        """`heading` has all but the links and tasks. The caller answers for `check_rows_agree`."""
        market = cls.model_validate({**heading, "links": (), "tasks": ()})
        object.__setattr__(market, "_columns", columns)
        market._defer(links=columns.link_rows, tasks=columns.task_rows)
        return market

    @property
    def columns(self) -> MarketColumns:
        """The links and tasks, without an object for each. Use these where speed matters."""
        columns: MarketColumns | None = getattr(self, "_columns", None)
        if columns is None:
            columns = MarketColumns.of(self.links, self.tasks)
            object.__setattr__(self, "_columns", columns)
        return columns

    def check_rows_agree(self) -> None:
        consistency.check_horizon(self.start, self.slots * self.slot_seconds)
        consistency.check_stations(self.stations, self.slots)
        consistency.check_links(self.columns.links, self.stations, self.slots)
        consistency.check_tasks(self.columns.tasks, self.stations)
        consistency.check_task_windows(self.columns, self.slots)
        self._check_minutes()

    def _check_minutes(self) -> None:
        consistency.check_no_minutes(self.columns.tasks)

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, values: Any, check_fields: ModelWrapValidatorHandler[Self]) -> Any:
        if (kind := cls.class_for(values)) is not cls:
            return kind.model_validate(values)
        consistency.check_row_counts(values)
        market = check_fields(values)
        market.check_rows_agree()
        return market


class _PerMinute(_Heading):
    """A base of its own, so that this reserve is written before the long lists."""

    reserve_per_minute: Price | None = Field(None, exclude_if=omitted)


class AntennaMarket(Market, _PerMinute):
    """A market of contacts on antennas, each of which tracks one satellite at a time."""

    format: Literal["stargs.market/2"]
    stations: Annotated[tuple[AntennaStation, ...], ROWS]
    links: Annotated[tuple[AntennaLink, ...], ROWS]

    def workload(self) -> Workload:
        return Workload(self.columns, self.stations, self.slots, self.slot_seconds)

    def check_rows_agree(self) -> None:
        super().check_rows_agree()
        consistency.check_antennas(self.stations)
        antennas = sum(station.antennas for station in self.stations)
        consistency.check_slot_counts(self.columns, antennas, self.slots)
        self.workload().check()
        consistency.check_volumes(self.columns, self.stations, self.slots * self.slot_seconds)

    def _check_minutes(self) -> None:
        consistency.check_minutes_priced(self.columns.tasks, self.reserve_per_minute)


@collector_paused()
def market_digest(market: Market) -> str:
    """SHA-256 of the market's meaning: row order and the spelling of numbers do not count.

    Stored settlements carry it, so its recipe can never change. A field that is added later joins
    the recipe only where a market uses it.
    """
    columns = market.columns
    canonical: list[Any] = [
        market.format,
        market.start.isoformat() if market.start else None,
        market.slot_seconds,
        market.slots,
        plain(market.reserve_price),
        sorted(map(_station, market.stations)),
        _links(columns, with_profiles=isinstance(market, AntennaMarket)),
        _tasks(columns),
    ]
    if market.currency is not None:
        canonical.append(("currency", market.currency))
    if isinstance(market, AntennaMarket) and market.reserve_per_minute is not None:
        canonical.append(("reserve_per_minute", plain(market.reserve_per_minute)))
    optional: dict[str, Coded[Any]] = {
        "customers": columns.tasks.customer,
        "minutes": columns.tasks.minutes.apply(_plain_if_given),
        "stations": columns.tasks.stations.apply(lambda ids: ids and tuple(sorted(set(ids)))),
    }
    for name, column in optional.items():
        if any(column.values):
            canonical.append((name, column.take(columns.tasks_by_id).tolist()))
    return "sha256:" + hashlib.sha256(msgspec.msgpack.encode(canonical)).hexdigest()


def _plain_if_given(number: Decimal | None) -> str | None:
    return None if number is None else plain(number)


def _station(station: Station) -> tuple[Any, ...]:
    common = station.id, plain(station.bandwidth_mbps)
    if isinstance(station, AntennaStation):
        taken = {
            (run.first_slot, run.last_slot, run.antenna or 0, run.satellite or "")
            for run in station.booked
        }
        times = station.setup_seconds, station.min_contact_seconds
        return *common, sorted(taken), station.antennas, *times
    booked = ((run.first_slot, run.last_slot, plain(run.bandwidth_mbps)) for run in station.booked)
    return *common, sorted(booked)


def _links(columns: MarketColumns, with_profiles: bool) -> list[tuple[Any, ...]]:
    satellite, station, efficiency, _, profile, share = columns.links
    lists: list[Iterable[Any]] = [
        satellite.tolist(),
        station.tolist(),
        efficiency.apply(plain).tolist(),
        columns.united_windows.by_link(),
    ]
    if with_profiles:
        lists.append(_steps(profile, share))
    rows = list(zip(*lists, strict=True))
    return list(map(rows.__getitem__, columns.sorted_links.tolist()))


def _steps(profile: LinkRuns, share: Coded[Decimal]) -> list[list[Any]]:
    """Each profile's one spelling: in time order, like runs joined, and none with a share of 1."""
    runs = np.flatnonzero(share.numbers(lambda value: value != 1))
    link, span = profile.links()[runs], profile.last_slot.max(initial=0) + 2
    # All links are laid end to end on one line of time.
    runs = runs[np.argsort(link * span + profile.first_slot[runs], kind="stable")]
    first, last, rank = profile.first_slot[runs], profile.last_slot[runs], share.ranks()[runs]
    starts = np.ones(len(runs), bool)
    starts[1:] = (first[1:] != last[:-1] + 1) | (np.diff(rank) != 0) | (np.diff(link) != 0)
    first, last, runs = first[starts], last[np.roll(starts, -1)], runs[starts]
    # Most runs recur on other links, so each is encoded only once.
    kind = (first * span + last) * len(share.values) + rank[starts]
    _, examples, codes = np.unique(kind, return_index=True, return_inverse=True)
    spellings = share.apply(plain).take(runs[examples]).tolist()
    distinct = zip(first[examples].tolist(), last[examples].tolist(), spellings, strict=True)
    steps = Coded([msgspec.Raw(msgspec.msgpack.encode(run)) for run in distinct], codes).tolist()
    bounds = link[starts].searchsorted(np.arange(len(profile.first_run))).tolist()
    return [steps[start:end] for start, end in pairwise(bounds)]


def _tasks(columns: MarketColumns) -> list[tuple[Any, ...]]:
    ids, satellite, arrival, deadline, size_gb, _, bid, *_ = columns.tasks
    order = columns.tasks_by_id
    return list(
        zip(
            map(ids.__getitem__, order.tolist()),
            satellite.take(order).tolist(),
            arrival[order].tolist(),
            deadline[order].tolist(),
            size_gb.apply(_plain_if_given).take(order).tolist(),
            bid.apply(plain).take(order).tolist(),
            strict=True,
        )
    )
