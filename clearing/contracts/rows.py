"""The rows of a market. Those of `stargs.market/2` are those of format 1 with some changes."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from clearing.contracts.fields import (
    ROWS,
    AntennaNumber,
    Id,
    Price,
    Quantity,
    Record,
    Seconds,
    Share,
    Slot,
    StationIds,
    fault,
    omitted,
)

Window = tuple[Slot, Slot]
ProfileRun = tuple[Slot, Slot, Share]


def united(runs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The same slots, as sorted runs that neither overlap nor touch."""
    union: list[tuple[int, int]] = []
    for first, last in sorted(runs):
        if not union or first > union[-1][1] + 1:
            union.append((first, last))
        elif last > union[-1][1]:
            union[-1] = (union[-1][0], last)
    return union


class Booking(Record):
    """Bandwidth that is not for sale, from `first_slot` to `last_slot` inclusive."""

    first_slot: Slot
    last_slot: Slot
    bandwidth_mbps: Quantity


class AntennaBooking(Record):
    """Slots in which an antenna is taken, or all are if none is named. So is `satellite`."""

    first_slot: Slot
    last_slot: Slot
    antenna: AntennaNumber | None = Field(None, exclude_if=omitted)
    satellite: Id | None = Field(None, exclude_if=omitted)


class Station(Record):
    """A ground station. Bookings that overlap add up."""

    id: Id
    bandwidth_mbps: Quantity
    booked: Annotated[tuple[Booking, ...], ROWS] = Field((), exclude_if=omitted)


class AntennaStation(Station):
    """A station with like antennas, numbered from 1. Each has the whole `bandwidth_mbps`."""

    antennas: AntennaNumber
    setup_seconds: Seconds = 0
    min_contact_seconds: Seconds = 0
    booked: Annotated[tuple[AntennaBooking, ...], ROWS] = Field((), exclude_if=omitted)  # type: ignore[assignment]


class Link(Record):
    """When a satellite sees a station. A window includes both its first and its last slot."""

    satellite: Id
    station: Id
    efficiency: Quantity = Decimal(1)
    windows: Annotated[tuple[Window, ...], ROWS]

    def united_windows(self) -> list[tuple[int, int]]:
        """The same slots, as sorted windows that neither overlap nor touch."""
        return united(self.windows)


class AntennaLink(Link):
    """A link whose `profile` lists runs of slots that carry only a share of its rate."""

    profile: Annotated[tuple[ProfileRun, ...], ROWS] = Field((), exclude_if=omitted)


class Task(Record):
    """Data to downlink, or minutes of contact, between two slots, inclusive.

    `bid` is per GB or per minute. If `stations` is given, the task may use only those.
    """

    id: Id
    satellite: Id
    arrival: Slot
    deadline: Slot
    size_gb: Quantity | None = Field(None, exclude_if=omitted)
    minutes: Quantity | None = Field(None, exclude_if=omitted)
    bid: Price
    customer: Id | None = Field(None, exclude_if=omitted)
    stations: StationIds | None = Field(None, exclude_if=omitted)

    @property
    def quantity(self) -> Decimal:
        """The gigabytes or the minutes that a price multiplies."""
        return self.size_gb or self.minutes or Decimal(0)

    def may_use(self, station: str) -> bool:
        return self.stations is None or station in self.stations

    @model_validator(mode="after")
    def _check_quantity(self) -> Self:
        if self.size_gb is None and self.minutes is None:
            raise fault(("size_gb",), "is missing; a task needs it or, on antennas, minutes")
        if self.size_gb is not None and self.minutes is not None:
            raise fault(("minutes",), "a task has either size_gb or minutes, not both")
        return self
