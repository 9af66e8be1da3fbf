"""Checks a live plan by plain arithmetic: each event's changes, and the plan that they leave."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import astuple
from decimal import Decimal
from itertools import compress
from typing import Any

from clearing.audit.plan import check_plan
from clearing.capacity import Capacity
from clearing.contracts import limits, money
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
    market_after,
    settled_rows,
    slot_from,
    slot_of,
    slots_lost,
    with_rows,
)
from clearing.errors import quoted

_LEAST_PRICE = Decimal(1).scaleb(-limits.MAX_DECIMAL_PLACES)


def check_live(market: Market, plan: Plan) -> list[str]:
    """Its settlement has passed. Only a replay shows that no dropped task could be rescued."""
    assert isinstance(market, AntennaMarket)
    if plan.market_digest != plan.settlement.market_digest:
        return ["market_digest: is not that of its settlement"]
    if plan.events and market.start is None:
        return ['events: the market has no "start" from which to count their times']
    history = _History(market, plan)
    for index, amendment in enumerate(plan.events):
        if faults := [f"event {index}: {fault}" for fault in history.follow(amendment)]:
            return faults
    return list(history.check_end()) or list(_check_validity(market, plan))


class _History:
    """The rows as the events so far have left them."""

    def __init__(self, market: AntennaMarket, plan: Plan) -> None:
        self._market, self._plan, self._revision = market, plan, 0
        self._contacts, self._tasks = settled_rows(plan.settlement)
        self._of_satellite: dict[str, set[str]] = defaultdict(set)
        self._enter(self._contacts.values())
        self._ids = set(market.columns.tasks.id)
        self._stations = {station.id: station for station in market.stations}
        columns = market.columns.tasks
        self._minutes = {*compress(columns.id, columns.minutes.given())}
        self._minutes.update(task.id for task in plan.late_tasks if task.minutes)
        self._supply = with_rows(market, tasks=())  # with the links of the moment
        self._capacity = Capacity(self._supply)
        self._last: Event | None = None

    def follow(self, amendment: Amendment) -> Iterator[str]:
        event = amendment.event
        if self._last and event.at < self._last.at:
            yield "was known before the event before it"
        if cause := self._misnamed(event):
            yield cause
            return
        self._last = event
        if isinstance(event, FreshPasses):
            self._supply = market_after(self._supply, [event])
            self._capacity = Capacity(self._supply)
        self._revision += bool(amendment.contacts or amendment.tasks)
        if amendment.revision != self._revision:
            yield f"has revision {amendment.revision}, not {self._revision}"
        soonest = slot_from(self._market, event.at, self._plan.policy.notice_seconds)
        touched = self._touched(event)
        for task in amendment.tasks:
            if cause := self._task_fault(event, task, touched, soonest):
                yield f"task {quoted(task.task)}: {cause}"
        for contact in amendment.contacts:
            if cause := self._contact_fault(event, contact, soonest):
                yield f"contact {quoted(contact.id)}: {cause}"
        self._tasks.update((task.task, task) for task in amendment.tasks)
        self._enter(amendment.contacts)
        states = {task.task: task.state for task in amendment.tasks}
        for state, listed in (("booked", amendment.rescued), ("dropped", amendment.dropped)):
            if any(states.get(task) != state for task in listed):
                yield "lists a task as rescued or dropped that it did not leave so"
        if cause := self._undone(event):
            yield cause

    def check_end(self) -> Iterator[str]:
        plan = self._plan
        if plan.revision != self._revision:
            yield f"revision: is {plan.revision}, but its events make it {self._revision}"
        listed: list[tuple[str, Any, Any]] = [
            ("contact", [(row.id, row) for row in plan.contacts], self._contacts),
            ("task", [(row.task, row) for row in plan.tasks], self._tasks),
        ]
        for kind, pairs, expected in listed:
            given = dict(pairs)
            if len(given) < len(pairs):
                yield f"{kind}s: one is listed twice"
            for key in sorted(given.keys() | expected.keys()):
                if given.get(key) != expected.get(key):
                    yield f"{kind} {quoted(key)}: is not as the settlement and the events left it"

    def _enter(self, contacts: Iterable[LiveContact]) -> None:
        for contact in contacts:
            self._contacts[contact.id] = contact
            self._of_satellite[contact.satellite].add(contact.id)

    def _misnamed(self, event: Event) -> str | None:
        match event:
            case Outage() if event.station not in self._stations:
                return f"there is no station {quoted(event.station)}"
            case FreshPasses() if cause := _misfit(with_rows(self._market, event.links, ())):
                return cause
            case LateBooking() if cause := _misfit(with_rows(self._market, (), [event.task])):
                return cause
            case Failure() if event.contact not in self._contacts:
                return f"there is no contact {quoted(event.contact)}"
            case Cancellation() if event.task not in self._tasks:
                return f"task {quoted(event.task)} did not win"
            case LateBooking() if event.task.id in self._ids or event.task.id in self._tasks:
                return f"there is a task {quoted(event.task.id)} already"
        return None

    def _undone(self, event: Event) -> str | None:
        match event:
            case Failure() if self._contacts[event.contact].state != "failed":
                return "its contact has not failed"
            case Cancellation() if self._tasks[event.task].state != "cancelled":
                return "its task is not cancelled"
            case LateBooking() if event.task.id not in self._tasks:
                return "its task is not booked"
        return None

    def _touched(self, event: Event) -> set[str]:
        """The tasks that an event may change. Fresh passes may change any."""
        match event:
            case Outage():
                lost = slots_lost(self._market, event, self._stations[event.station].setup_seconds)
                hit = (row for row in self._contacts.values() if _is_in(row, event, lost))
                return {task for contact in hit for task in contact.loads}
            case Failure():
                return set(self._contacts[event.contact].loads)
            case Cancellation():
                return {event.task}
            case LateBooking():
                return {event.task.id}
        return set(self._tasks)

    def _task_fault(
        self, event: Event, task: LiveTask, touched: set[str], soonest: int
    ) -> str | None:
        if task.task not in touched:
            return "changed, though the event does not touch it"
        if any(row.last_slot >= self._market.slots for row in task.transfers):
            return "is sent outside the horizon"
        if task.state == "booked" and not any(r.first_slot <= r.last_slot for r in task.transfers):
            return "is booked, but is sent in no slot"
        before = self._tasks.get(task.task)
        had, has = _sent(before), _sent(task)
        # Minutes keep their slots under fresh passes, with whatever those now carry.
        new = has.keys() - had if task.task in self._minutes else has - had
        if any(slot < soonest for slot in new):
            return "has new bytes within the notice"
        if task.state != "booked" and any(s >= slot_from(self._market, event.at) for s in has):
            return f"is {task.state}, but keeps slots that have not begun"
        if before is None:
            return self._late_fault(event, task)
        if (task.unit_price, task.payment) != (before.unit_price, before.payment):
            return "its price changed"
        if before.state != "booked":
            is_same = (task.state, task.credit) == (before.state, before.credit)
            return None if is_same else f"was {before.state} for good"
        if (task.state == "cancelled") != isinstance(event, Cancellation):
            return f"is {task.state} after an event of the kind {event.kind}"
        if task.state == "cancelled" and slot_of(self._market, event.at) >= min(had):
            return "was cancelled after its first slot began"
        shares = {"dropped": Decimal(1), "cancelled": self._plan.policy.refund_share}
        due = money.times(task.payment, shares.get(task.state, Decimal(0)))
        if not 0 <= money.EXACT.subtract(due, task.credit) < _LEAST_PRICE**2:
            return f"its credit is {money.plain(task.credit)}, not {money.plain(due)}"
        return None

    def _late_fault(self, event: Event, task: LiveTask) -> str | None:
        assert isinstance(event, LateBooking)
        if (factor := self._plan.policy.late_price_factor) is None:
            return "was booked late, which the policy does not allow"
        price = money.times(self._capacity.reserves_of([event.task])[0], factor)
        if not 0 <= money.EXACT.subtract(task.unit_price, price) < _LEAST_PRICE:
            return f"its price is {money.plain(task.unit_price)}, not {money.plain(price)}"
        if task.unit_price > event.task.bid:
            return "pays more than its bid"
        payment = money.times(task.unit_price, event.task.quantity)
        if task.state != "booked" or task.payment != payment or task.credit:
            return f"must be booked for {money.plain(payment)}, with no credit"
        return None

    def _contact_fault(self, event: Event, contact: LiveContact, soonest: int) -> str | None:
        before = self._contacts.get(contact.id)
        if contact.revision != (before.revision + 1 if before else 0):
            return f"has the wrong revision, {contact.revision}"
        if before and before.state != "planned":
            return f"was {before.state} for good"
        if contact.state != "planned":
            return None
        if contact.last_slot >= self._market.slots:
            return "leaves the horizon"
        new = set(range(contact.first_slot, contact.last_slot + 1))
        for row in map(self._contacts.__getitem__, self._of_satellite[contact.satellite]):
            if _place(row) == _place(contact):
                new.difference_update(range(row.first_slot, row.last_slot + 1))
        if any(slot < soonest for slot in new):
            return "has new slots within the notice"
        for first, last, station, antenna, satellite in event.held:
            is_there = station == contact.station and antenna in (None, contact.antenna)
            if (is_there or satellite == contact.satellite) and any(
                first <= s <= last for s in new
            ):
                return "takes slots that another round held"
        return None


def _misfit(market: AntennaMarket) -> str | None:
    try:
        market.check_rows_agree()
    except ValueError as error:
        return str(error)
    return None


def _place(contact: LiveContact) -> tuple[str, int, str]:
    return contact.station, contact.antenna, contact.state


def _sent(task: LiveTask | None) -> Counter[int]:
    sent: Counter[int] = Counter()
    for first, last, count in map(astuple, task.transfers if task else ()):
        sent.update(dict.fromkeys(range(first, last + 1), count))
    return sent


def _is_in(contact: LiveContact, outage: Outage, lost: range) -> bool:
    return (
        contact.state == "planned"
        and contact.station == outage.station
        and outage.antenna in (None, contact.antenna)
        and max(contact.first_slot, lost.start) < min(contact.last_slot + 1, lost.stop)
    )


def _check_validity(market: AntennaMarket, plan: Plan) -> Iterator[str]:
    events = [amendment.event for amendment in plan.events]
    market, planned = market_after(market, events), plan.planned
    setups = {station.id: station.setup_seconds for station in market.stations}
    at_station = defaultdict(list)
    for contact in planned:
        at_station[contact.station].append(contact)
    for outage in plan.outages:
        lost = slots_lost(market, outage, setups[outage.station])
        for contact in at_station[outage.station]:
            if _is_in(contact, outage, lost):
                yield f"contact {quoted(contact.id)}: lies in an outage, or in the setup after it"
    loads: list[Counter[str]] = [Counter() for _ in planned]
    winners = plan.winner_rows()
    for winner in winners:
        for row in winner["transfers"]:
            slots = row["last_slot"] - row["first_slot"] + 1
            loads[row["contact"]][winner["task"]] += slots * row["bytes_per_slot"]
    for contact, load in zip(planned, loads, strict=True):
        if not load or load != Counter(contact.loads):
            yield f"contact {quoted(contact.id)}: its loads are not what its tasks send in it"
    booked = {task.task for task in plan.tasks if task.state == "booked"}
    yield from check_plan(
        market, plan.contact_rows(), [winner for winner in winners if winner["task"] in booked]
    )
