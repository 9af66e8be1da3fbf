"""The rows that results are made of, alike for both kinds of market."""

from datetime import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from clearing.contracts import money
from clearing.contracts.settlement import Reason

PriceSetter = Literal["reserve", "rival", "own_task"]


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
