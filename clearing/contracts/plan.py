"""The plan contract: a settlement on antennas, the events since, and what they have made of it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field, PlainSerializer, ValidateAs

from clearing.contracts.columns import MarketColumns
from clearing.contracts.fields import (
    ROWS,
    AntennaNumber,
    Count,
    Id,
    Instant,
    Money,
    PlainRows,
    Price,
    Record,
    Seconds,
    Slot,
    omitted,
)
from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import plain
from clearing.contracts.rows import AntennaLink, Task
from clearing.contracts.settlement import AntennaSettlement, Contact, Settlement
from clearing.contracts.splicing import spliced
from clearing.errors import InputError

ContactState = Literal["planned", "cancelled", "failed"]
TaskState = Literal["booked", "dropped", "cancelled"]
# The bytes of each task, by id. A file has them as pairs, since it limits an object's fields.
Loads = Annotated[
    dict[str, int],
    ValidateAs(tuple[tuple[Id, Count], ...], dict),
    PlainSerializer(lambda loads: list(loads.items())),
]

_CONTACT_ID_CHARACTERS = 12


def _at_most_one(number: Decimal) -> Decimal:
    if number > 1:
        raise ValueError(f"must be from 0 to 1, but is {plain(number)}")
    return number


def _at_least_one(number: Decimal) -> Decimal:
    if number < 1:
        raise ValueError(f"must be at least 1, or waiting would pay, but is {plain(number)}")
    return number


class Policy(Record):
    """What the operator and the customers may do after the close."""

    notice_seconds: Seconds = Field(900, description="Nothing new is planned sooner than this.")
    refund_share: Annotated[Price, AfterValidator(_at_most_one)] = Field(
        Decimal(0), description="The share of its payment that a cancelled task gets back."
    )
    late_price_factor: Annotated[Price, AfterValidator(_at_least_one)] | None = Field(
        None, description="A late booking pays its reserve times this. Without it, there are none."
    )


class Hold(NamedTuple):
    """Slots that are another round's: of an antenna, of a satellite, or of both."""

    first_slot: Slot
    last_slot: Slot
    station: Id | None
    antenna: AntennaNumber | None  # None for all of the station's
    satellite: Id | None


class _Event(Record):
    kind: str
    at: Instant  # when it was known
    held: Annotated[tuple[Hold, ...], ROWS] = Field((), exclude_if=omitted)


class Outage(_Event):
    """An antenna is out of use, or all of a station's. It replaces any earlier one of its `id`."""

    kind: Literal["outage"] = "outage"
    id: Id | None = Field(None, exclude_if=omitted)
    station: Id
    antenna: AntennaNumber | None = Field(None, exclude_if=omitted)
    start: Instant
    end: Instant


class FreshPasses(_Event):
    """These links replace the market's, in the slots that have not begun."""

    kind: Literal["passes"] = "passes"
    links: Annotated[tuple[AntennaLink, ...], ROWS]


class Failure(_Event):
    kind: Literal["failed"] = "failed"
    contact: Id


class Cancellation(_Event):
    kind: Literal["cancel"] = "cancel"
    task: Id


class LateBooking(_Event):
    kind: Literal["booking"] = "booking"
    task: Task


Event = Outage | FreshPasses | Failure | Cancellation | LateBooking


@dataclass(frozen=True, slots=True)
class LiveContact:
    """One that is no longer planned keeps the slots and the loads that it last had."""

    id: Id
    revision: Count
    state: ContactState
    station: Id
    antenna: AntennaNumber
    satellite: Id
    first_slot: Slot
    last_slot: Slot
    loads: Loads


@dataclass(frozen=True, slots=True)
class LiveTransfer:
    """It names no contact, since contacts split and join, and a satellite is in only one."""

    first_slot: Slot
    last_slot: Slot
    bytes_per_slot: Count


@dataclass(frozen=True, slots=True)
class LiveTask:
    """A winner or a late booking. It owes its payment less its credit."""

    task: Id
    state: TaskState
    unit_price: Money
    payment: Money
    credit: Money
    transfers: tuple[LiveTransfer, ...]  # a dropped task keeps those that were past


class Amendment(Record):
    """An event, and the rows that it changed, as it left them."""

    event: Annotated[Event, Field(discriminator="kind")]
    revision: Count
    rescued: tuple[Id, ...]
    dropped: tuple[Id, ...]
    contacts: Annotated[tuple[LiveContact, ...], ROWS]
    tasks: Annotated[tuple[LiveTask, ...], ROWS]


class Plan(Record):
    """A live plan: a pure function of the market, the settlement, the policy and the events."""

    format: Literal["stargs.plan/1"]
    market_digest: str
    revision: Count
    policy: Policy
    settlement: AntennaSettlement
    events: Annotated[tuple[Amendment, ...], ROWS]
    contacts: Annotated[tuple[LiveContact, ...], ROWS]  # by station, antenna and time
    tasks: Annotated[tuple[LiveTask, ...], ROWS]  # by id

    @property
    def planned(self) -> list[LiveContact]:
        return [contact for contact in self.contacts if contact.state == "planned"]

    @property
    def late_tasks(self) -> list[Task]:
        return [each.event.task for each in self.events if isinstance(each.event, LateBooking)]

    @property
    def outages(self) -> list[Outage]:
        """As they stand after any that were replaced."""
        events = enumerate(each.event for each in self.events)
        return list({e.id or index: e for index, e in events if isinstance(e, Outage)}.values())

    def contact_rows(self) -> PlainRows:
        """The planned contacts, as a settlement lists them."""
        return [{name: getattr(row, name) for name in Contact.model_fields} for row in self.planned]

    def winner_rows(self) -> PlainRows:
        """Each task with the transfers that lie in `contact_rows`, as a settlement lists them."""
        carriers: dict[str, list[tuple[int, LiveContact]]] = defaultdict(list)
        for index, contact in enumerate(self.planned):
            for task in contact.loads:
                carriers[task].append((index, contact))
        return [
            {
                "task": task.task,
                "transfers": [
                    {
                        "contact": index,
                        "first_slot": max(row.first_slot, contact.first_slot),
                        "last_slot": min(row.last_slot, contact.last_slot),
                        "bytes_per_slot": row.bytes_per_slot,
                    }
                    for row in task.transfers
                    for index, contact in sorted(carriers[task.task], key=lambda c: c[1].first_slot)
                    if row.first_slot <= contact.last_slot and contact.first_slot <= row.last_slot
                ],
            }
            for task in self.tasks
        ]


def settlement_of(result: Settlement | Plan) -> Settlement:
    return result.settlement if isinstance(result, Plan) else result


def settled_rows(settlement: Settlement) -> tuple[dict[str, LiveContact], dict[str, LiveTask]]:
    """The contacts and the tasks at revision 0, by id."""
    rows = settlement.plain("contacts")
    loads: list[dict[str, int]] = [{} for _ in rows]
    contacts, tasks, no_credit = {}, {}, Decimal(0)
    for winner in settlement.plain("winners"):
        task, transfers = winner["task"], []
        for row in winner["transfers"]:
            first, last, count = row["first_slot"], row["last_slot"], row["bytes_per_slot"]
            transfers.append(LiveTransfer(first, last, count))
            load = loads[row["contact"]]
            load[task] = load.get(task, 0) + count * (last - first + 1)
        prices = Decimal(winner["unit_price"]), Decimal(winner["payment"]), no_credit
        tasks[task] = LiveTask(task, "booked", *prices, tuple(transfers))
    for row, load in zip(rows, loads, strict=True):
        id_ = contact_id(row["station"], row["antenna"], row["satellite"], row["first_slot"], 0)
        contacts[id_] = LiveContact(id_, 0, "planned", **row, loads=load)
    return contacts, tasks


def contact_id(
    station: str, antenna: int | None, satellite: str, first_slot: int, revision: int
) -> str:
    """From what the contact was at the revision that made it. A count would tell of the others."""
    identity = json.dumps([station, antenna, satellite, first_slot, revision])
    return hashlib.sha256(identity.encode()).hexdigest()[:_CONTACT_ID_CHARACTERS]


def slot_of(market: AntennaMarket, moment: datetime, more_seconds: int = 0) -> int:
    """The slot that holds an instant, which may be outside the horizon."""
    return (_since_start(market, moment) + timedelta(seconds=more_seconds)) // _slot(market)


def slot_from(market: AntennaMarket, moment: datetime, more_seconds: int = 0) -> int:
    """The first slot that starts no sooner than an instant."""
    return -((-_since_start(market, moment) - timedelta(seconds=more_seconds)) // _slot(market))


def _slot(market: AntennaMarket) -> timedelta:
    return timedelta(seconds=market.slot_seconds)


def _since_start(market: AntennaMarket, moment: datetime) -> timedelta:
    if market.start is None:
        raise InputError('the market has no "start", so events cannot be placed in its slots')
    return moment - market.start


def slots_lost(market: AntennaMarket, outage: Outage, setup_seconds: int) -> range:
    """The slots that an outage touches, and the setup that the antenna needs once it is back."""
    first, end = slot_of(market, outage.start), slot_from(market, outage.end)
    if outage.end <= outage.start:
        return range(0)
    if end > 0:
        end += -(-setup_seconds // market.slot_seconds)
    else:
        end = slot_from(market, outage.end, setup_seconds)
    return range(max(first, 0), min(end, market.slots))


def market_after(market: AntennaMarket, events: Iterable[Event]) -> AntennaMarket:
    """With the late bookings as tasks, and in each slot the links that held when it began."""
    links: Sequence[AntennaLink] | None = None
    late: list[Task] = []
    for event in events:
        if isinstance(event, LateBooking):
            late.append(event.task)
        elif isinstance(event, FreshPasses):
            earlier = market.links if links is None else links
            links = spliced(earlier, event.links, slot_from(market, event.at))
    if links is None and not late:
        return market
    return with_rows(market, links, [*market.tasks, *late] if late else None)


def with_rows(
    market: AntennaMarket,
    links: Sequence[AntennaLink] | None = None,
    tasks: Sequence[Task] | None = None,
) -> AntennaMarket:
    """The market with other links or other tasks, which are trusted to agree with it."""
    given = MarketColumns.of(links or (), tasks or ())
    columns = MarketColumns(
        (market.columns if links is None else given).links,
        (market.columns if tasks is None else given).tasks,
    )
    names = AntennaMarket.model_fields.keys() - {"links", "tasks"}
    return AntennaMarket.from_columns({name: getattr(market, name) for name in names}, columns)
