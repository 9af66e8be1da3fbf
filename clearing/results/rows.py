"""The rows that results are made of, and the clock that gives their slots times in UTC."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.settlement import Reason

PriceSetter = Literal["reserve", "rival", "own_task"]


class Clock(NamedTuple):
    start: datetime | None
    slot_seconds: int
    slots: int

    @classmethod
    def of(cls, market: Market) -> Self:
        return cls(market.start, market.slot_seconds, market.slots)

    def time_of(self, slot: int) -> datetime | None:
        """When the slot starts. None without a start, or off the calendar, as a deadline may be."""
        try:
            return self.start and self.start + timedelta(seconds=slot * self.slot_seconds)
        except OverflowError:
            return None

    def times(self, first_slot: int, last_slot: int) -> str | None:
        """From the start of the first slot to the end of the last, in words."""
        start, end = self.time_of(first_slot), self.time_of(last_slot + 1)
        if start is None or end is None:
            return None
        detail = "auto" if start.second or start.microsecond or end.second else "minutes"
        since, until = (time.replace(tzinfo=None).isoformat(" ", detail) for time in (start, end))
        return f"{since} to {until.removeprefix(f'{start.date()} ')} UTC"

    def period(self, first_slot: int, last_slot: int) -> str:
        """A range of slots, with its times where they are known."""
        slots = f"slot {first_slot}"
        if last_slot != first_slot:
            slots = f"slots {first_slot} to {last_slot}"
        times = self.times(first_slot, last_slot)
        return f"{slots} ({times})" if times else slots


class Outcome(NamedTuple):
    """What became of one task. A winner has a price and a payment; an outbid loser, one to beat."""

    task: str
    customer: str | None
    satellite: str
    arrival: int
    deadline: int
    size_gb: Decimal
    bid: Decimal
    outcome: Literal["won", Reason]
    unit_price: Decimal | None = None
    payment: Decimal | None = None
    price_to_beat: Decimal | None = None
    price_set_by: PriceSetter | None = None
    priced_by: str | None = None  # the rival, if there is one and the reader may know it


class Load(NamedTuple):
    """What a contact carries of one task."""

    task: str
    volume_gb: Decimal


class PlannedContact(NamedTuple):
    """An antenna booked for a satellite. A pooled station names no antenna, and has no setup."""

    station: str
    antenna: int | None
    satellite: str
    setup_slot: int  # where the setup starts, which may be before slot 0
    first_slot: int
    last_slot: int
    loads: tuple[Load, ...]  # by task id
    is_flyable: bool

    @property
    def volume_gb(self) -> Decimal:
        return money.total(load.volume_gb for load in self.loads)


class ScheduledRun(NamedTuple):
    """Slots in which a task is sent at one rate. The times are None in a market without a start."""

    station: str
    satellite: str
    task: str
    start: datetime | None
    end: datetime | None  # when `last_slot` ends
    first_slot: int
    last_slot: int
    bandwidth_mbps: float
    volume_gb: float  # after the link's efficiency, to the nearest byte


class Payment(NamedTuple):
    """What one winner owes: `unit_price` per GB times `size_gb`, exactly."""

    task: str
    satellite: str
    station: str  # several, joined by ", ", if it is split over stations
    size_gb: Decimal
    unit_price: Decimal
    payment: Decimal
