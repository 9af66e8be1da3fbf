"""The rows that results are made of, and the clock that gives their slots times in UTC."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.settlement import Reason

PriceSetter = Literal["reserve", "rival", "own_task", "share"]
Unit = Literal["GB", "minute"]


def unit_of(minutes: Decimal | None) -> Unit:
    """What the prices of a task with this field are per."""
    return "GB" if minutes is None else "minute"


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
    size_gb: Decimal | None  # None for a task of minutes
    bid: Decimal
    outcome: Literal["won", Reason]
    unit_price: Decimal | None = None
    payment: Decimal | None = None
    price_to_beat: Decimal | None = None
    price_set_by: PriceSetter | None = None
    priced_by: str | None = None  # the rival, if there is one and the reader may know it
    minutes: Decimal | None = None
    stations: tuple[str, ...] | None = None
    reserve: Decimal | None = None  # its own, where that is not the market's `reserve_price`
    already_booked: bool = False  # it is `too_large` only for the time that bookings have left
    # Of a winner in a live plan.
    state: Literal["booked", "dropped", "cancelled"] | None = None
    credit: Decimal | None = None

    @property
    def quantity(self) -> Decimal:
        """The gigabytes or the minutes that its prices multiply."""
        return self.size_gb or self.minutes or Decimal(0)

    @property
    def unit(self) -> Unit:
        return unit_of(self.minutes)


class Load(NamedTuple):
    """What a contact carries of one task. One of minutes has those, and no volume."""

    task: str
    volume_gb: Decimal
    minutes: Decimal | None = None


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
    # In a live plan.
    id: str | None = None
    revision: int = 0
    state: Literal["planned", "cancelled", "failed"] = "planned"
    uid: str | None = None  # its event's in a calendar, if that was given for other times

    @property
    def volume_gb(self) -> Decimal:
        return money.total(load.volume_gb for load in self.loads)

    @property
    def minutes(self) -> Decimal:
        return money.total(load.minutes for load in self.loads if load.minutes)


class Ladder(NamedTuple):
    """Under the `customer` rule: what a customer would win with all its bids lowered together.

    The floats are for showing. Prices come from the exact share.
    """

    customer: str  # or the satellite of the tasks that name none
    levels: tuple[float, ...]  # from 1 to 0: how much is kept of each bid's part above the reserve
    margins: tuple[Decimal, ...]  # what it wins at each level, valued at the bids as made
    share: float  # how much of that part its winners pay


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


class _PaymentFields(NamedTuple):
    task: str
    satellite: str
    station: str  # several, joined by ", ", if it is split over stations
    size_gb: Decimal | None
    unit_price: Decimal
    payment: Decimal


class Payment(_PaymentFields):
    """What one winner owes: `unit_price` times `size_gb`, or times `minutes`, exactly.

    `minutes` is an attribute and not one of the six fields, which callers unpack.
    """

    minutes: Decimal | None = None
