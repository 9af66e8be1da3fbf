"""A live plan as a view: the settlement's view, and then what each event changed of it."""

import json
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Literal, NamedTuple

import pydantic_core
from pydantic import TypeAdapter

from clearing.capacity.antennas import to_gb
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.plan import (
    Amendment,
    Cancellation,
    Event,
    Failure,
    FreshPasses,
    LateBooking,
    LiveContact,
    LiveTask,
    Outage,
    Plan,
    contact_id,
    settled_rows,
)
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Settlement
from clearing.results.rows import Clock, Load, Outcome, PlannedContact
from clearing.results.view import View, view_of, with_field_names
from clearing.results.wording import amount, named

Fate = Literal["rescued", "dropped", "cancelled", "booked"]

_NAMESPACE = uuid.UUID("0b0f6c0e-5d0c-4f6b-9a51-3f3b7c1de2a4")


class Update(NamedTuple):
    """What an event changed, as one reader may see it. The service stores these."""

    revision: int
    setup_slots: dict[str, int]  # of the stations of its contacts
    contacts: list[PlannedContact]
    outcomes: list[Outcome]
    version: Literal[1] = 1

    def to_json(self) -> bytes:
        return pydantic_core.to_json(with_field_names(self))

    @staticmethod
    def from_json(data: bytes) -> "Update":
        return _UPDATE.validate_json(data)


_UPDATE = TypeAdapter(Update)


def update_of(
    market: AntennaMarket,
    amendment: Amendment,
    before: Mapping[str, LiveContact],
    request: Callable[[str], Task],
    names: Mapping[str, str] | None = None,
) -> Update:
    """`before` has the contacts as the event found them.

    With `names`, the reader sees only those tasks, and under those names.
    """

    def seen(contact: LiveContact | None) -> PlannedContact | None:
        if contact is None:
            return None
        loads = sorted(
            _load(request(task), count, task if names is None else names[task])
            for task, count in contact.loads.items()
            if names is None or task in names
        )
        place = contact.station, contact.antenna, contact.satellite
        slots = contact.first_slot, contact.first_slot, contact.last_slot
        row = PlannedContact(*place, *slots, loads=tuple(loads), is_flyable=True)
        return row._replace(id=contact.id, state=contact.state) if loads else None

    contacts = []
    for contact in amendment.contacts:
        earlier, row = seen(before.get(contact.id)), seen(contact)
        # To a customer, a contact that goes on only for another is cancelled.
        if row != earlier and (row := row or (earlier and earlier._replace(state="cancelled"))):
            contacts.append(row._replace(revision=contact.revision))
    outcomes = [
        _outcome(request(task.task), task, task.task if names is None else names[task.task])
        for task in amendment.tasks
        if names is None or task.task in names
    ]
    stations = {contact.station for contact in contacts}
    setup_slots = {
        station.id: -(-station.setup_seconds // market.slot_seconds)
        for station in market.stations
        if station.id in stations
    }
    return Update(amendment.revision, setup_slots, contacts, outcomes)


def _load(request: Task, byte_count: int, name: str) -> Load:
    return Load(name, Decimal(0) if request.minutes else to_gb(byte_count), request.minutes)


def _outcome(request: Task, task: LiveTask, name: str) -> Outcome:
    asked = {field: getattr(request, field) for field in Task.model_fields if field != "id"}
    sold = {field: getattr(task, field) for field in ("unit_price", "payment", "state", "credit")}
    return Outcome(task=name, outcome="won", **asked, **sold)


def with_ids(view: View) -> View:
    """A settlement's view, with the ids that its contacts have in the live plan."""
    contacts = [
        row._replace(
            id=row.id or contact_id(row.station, row.antenna, row.satellite, row.first_slot, 0)
        )
        for row in view.contacts
    ]
    return replace(view, contacts=contacts)


def uid_of(contact: PlannedContact, clock: Clock, *more: str) -> str:
    """Its event's in a calendar. `more` tells it from an earlier one at that time and place."""
    start = clock.time_of(contact.first_slot)
    identity = [contact.station, contact.antenna, contact.satellite, start and start.isoformat()]
    return contact.uid or str(uuid.uuid5(_NAMESPACE, json.dumps([*identity, *more])))


def updated(view: View, updates: Iterable[Update]) -> View:
    """The view of a settlement after these. If none changes anything, it stays just as it is."""
    if not (updates := [each for each in updates if each.contacts or each.outcomes]):
        return view
    contacts = {row.id: row for row in with_ids(view).contacts}
    outcomes = {
        row.task: row._replace(state="booked") if row.outcome == "won" else row
        for row in view.outcomes
    }
    setup_slots: dict[str, int] = {}
    for update in updates:
        setup_slots |= update.setup_slots
        for row in update.contacts:
            known_uid = row.id in contacts and uid_of(contacts[row.id], view.clock)
            contacts[row.id] = row._replace(uid=known_uid or uid_of(row, view.clock, str(row.id)))
        for new in update.outcomes:
            known = outcomes.get(new.task, new)
            outcomes[new.task] = known._replace(state=new.state, credit=new.credit)
    listed = sorted(contacts.values(), key=attrgetter("station", "antenna", "first_slot", "id"))
    return replace(
        view,
        revision=updates[-1].revision,
        outcomes=[outcomes[task] for task in sorted(outcomes)],
        contacts=list(_with_setups(listed, setup_slots)),
    )


def _with_setups(
    contacts: Iterable[PlannedContact], setup_slots: Mapping[str, int]
) -> Iterator[PlannedContact]:
    """An antenna that stays on one satellite may pause for less than a setup."""
    for (station, _), rows in groupby(contacts, attrgetter("station", "antenna")):
        free_from = None
        for row in rows:
            if station in setup_slots:
                since = row.first_slot - setup_slots[station]
                is_cut = free_from is not None and row.state == "planned"
                row = row._replace(setup_slot=max(since, free_from or 0) if is_cut else since)
            free_from = row.last_slot + 1 if row.state == "planned" else free_from
            yield row


def live_view(market: Market, result: Settlement | Plan, customer: str | None = None) -> View:
    """The operator's view, or else this customer's, of a settlement or of a plan."""
    if not isinstance(result, Plan):
        return view_of(market, result, customer)
    assert isinstance(market, AntennaMarket)
    tasks = {task.id: task for task in (*market.tasks, *result.late_tasks)}
    own = {task.id: task.id for task in tasks.values() if task.customer == customer}
    if customer and own and customer not in market.columns.tasks.customer.values:
        heading = market.currency, market.reserve_price, result.settlement.rules.price
        view = View(customer, Clock.of(market), *heading, True, [], [], market.reserve_per_minute)
    else:
        view = view_of(market, result.settlement, customer)
    contacts, updates = settled_rows(result.settlement)[0], []
    for each in result.events:
        updates.append(
            update_of(market, each, contacts, tasks.__getitem__, own if customer else None)
        )
        contacts.update((contact.id, contact) for contact in each.contacts)
    return updated(view, updates)


def histories(market: Market, plan: Plan) -> dict[str, list[str]]:
    """For each task that events have changed, a paragraph for each of them."""
    clock, told = Clock.of(market), defaultdict(list)
    for amendment in plan.events:
        for task in amendment.tasks:
            if fate := fate_of(amendment, task):
                words = in_words(amendment.event, task, fate, clock, market.currency)
                told[task.task].append(f"At {amendment.event.at:%F %T} UTC: {words}")
    return dict(told)


def fate_of(amendment: Amendment, task: LiveTask) -> Fate | None:
    """None if its slots merely carry other bytes, or it was dropped before."""
    if isinstance(amendment.event, Cancellation | LateBooking):
        return "cancelled" if task.state == "cancelled" else "booked"
    if task.task in amendment.rescued:
        return "rescued"
    return "dropped" if task.task in amendment.dropped else None


def cause_of(event: Event) -> str:
    """As any customer may be told: it names no task and no satellite."""
    match event:
        case Outage():
            antenna = f"antenna {event.antenna} of " if event.antenna else ""
            return f"an outage at {antenna}station {named(event.station)}"
        case FreshPasses():
            return "a change in its satellite's passes"
        case Failure():
            return "a failed contact"
    return "a cancellation" if isinstance(event, Cancellation) else "a late booking"


def in_words(event: Event, task: LiveTask, fate: Fate, clock: Clock, currency: str | None) -> str:
    """What became of a task in one event."""
    payment, credit = amount(task.payment, currency), amount(task.credit, currency)
    if fate == "dropped":
        return (
            f"Dropped after {cause_of(event)}, since what it lost fitted nowhere else in time. "
            f"Its payment of {credit} is credited."
        )
    if fate == "cancelled":
        return f"Cancelled by its customer. Of its payment of {payment}, {credit} is credited."
    span = clock.times(task.transfers[0].first_slot, task.transfers[-1].last_slot)
    if fate == "booked":
        return f"Booked late for {payment}. It is sent within {span}."
    return f"Moved after {cause_of(event)}, at the same price. It is now sent within {span}."
