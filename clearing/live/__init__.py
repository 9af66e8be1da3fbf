"""The rules of a live plan: what each event does to a settlement. docs/after.md states them."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import ROUND_DOWN, ROUND_UP, Context, Decimal
from typing import cast

from clearing.contracts import limits, money
from clearing.contracts.consistency import BYTES_PER_GB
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
    Policy,
    slot_of,
    slots_lost,
)
from clearing.contracts.rows import Task
from clearing.contracts.settlement import AntennaSettlement, Settlement
from clearing.errors import ConflictError, InputError, Problem, UnknownError, quoted
from clearing.live.board import Pass
from clearing.live.repair import Repair, slots_of
from clearing.live.state import LivePlan
from clearing.runtime import collector_paused


def amend(
    market: AntennaMarket, settlement: Settlement, policy: Policy, events: Iterable[Event]
) -> Plan:
    """The plan after these events, in this order. Raises InputError at one that is refused."""
    plan = LivePlan(market, settlement, policy)
    return written_out(plan, settlement, [apply(plan, event) for event in events])


def replay_faults(market: Market, plan: Plan) -> list[str]:
    """Where a plan that has passed the audit differs from what the rules make of its events."""
    live = LivePlan(cast(AntennaMarket, market), plan.settlement, plan.policy)
    for index, claimed in enumerate(plan.events):
        try:
            if dict(apply(live, claimed.event)) != dict(claimed):
                return [f"event {index}: replaying it gives other changes"]
        except InputError as error:
            return [f"event {index}: replaying it is refused: {error}"]
    return []


def written_out(plan: LivePlan, settlement: Settlement, amendments: Iterable[Amendment]) -> Plan:
    contacts, tasks = plan.listed()
    return Plan.model_construct(
        format="stargs.plan/1",
        market_digest=settlement.market_digest,
        revision=plan.revision,
        policy=plan.policy,
        settlement=cast(AntennaSettlement, settlement),
        events=tuple(amendments),
        contacts=tuple(contacts),
        tasks=tuple(tasks),
    )


@collector_paused()
def apply(plan: LivePlan, event: Event) -> Amendment:
    """Change a plan by one event, or raise InputError and change nothing."""
    if plan.known_at and event.at < plan.known_at:
        raise _bad("at", f"is before the last event, which was known at {_time(plan.known_at)}")
    with plan.trial():
        repair = Repair(plan, event)
        match event:
            case Outage():
                _take_out(repair, event)
            case FreshPasses():
                _refresh(repair, event)
            case Failure():
                _fail(repair, event)
            case Cancellation():
                _cancel(repair, event)
            case LateBooking():
                _book(repair, event)
        amendment = repair.amendment()
    plan.adopt(amendment)
    return amendment


def late_price(plan: LivePlan, task: Task) -> Decimal:
    """What a late booking pays for each gigabyte or minute."""
    if plan.policy.late_price_factor is None:
        raise ConflictError("this round takes no late bookings: it has no late_price_factor")
    price = money.times(plan.board.reserve_of(task), plan.policy.late_price_factor)
    return _rounded(price, limits.MAX_DECIMAL_PLACES, ROUND_UP)


def _take_out(repair: Repair, outage: Outage) -> None:
    plan, market = repair.plan, repair.plan.supply
    if (station := plan.stations.get(outage.station)) is None:
        raise _bad("station", f"the market has no station {quoted(outage.station)}")
    if (outage.antenna or 1) > station.antennas:
        raise _bad("antenna", f"must be from 1 to {station.antennas}, but is {outage.antenna}")
    if not plan.knows(outage):
        if outage.end <= outage.start:
            raise _bad("end", "must be after its start")
        if not plan.hold_of(outage).station:
            raise _bad("start", f"the outage is outside the horizon, {_horizon(market)}")
    plan.note(outage)
    lost = slots_lost(market, outage, station.setup_seconds)
    for contact in _planned(plan):
        is_there = contact.station == station.id and outage.antenna in (None, contact.antenna)
        if is_there and max(lost.start, contact.first_slot) < min(lost.stop, contact.last_slot + 1):
            repair.cut(plan.contacts[contact.id], lambda slot: slot not in lost)
    repair.rescue()


def _refresh(repair: Repair, fresh: FreshPasses) -> None:
    plan, earlier = repair.plan, repair.plan.board
    if repair.now >= plan.supply.slots:
        raise ConflictError(f"too late for fresh passes: the horizon was {_horizon(plan.supply)}")
    if unknown := {link.station for link in fresh.links} - plan.stations.keys():
        raise _bad("links", f"the market has no station {quoted(min(unknown))}")
    plan.note(fresh)
    for contact in _planned(plan):
        if was := earlier.pass_at(contact.satellite, contact.station, contact.first_slot):
            _hold_to(repair, contact, was)
    repair.rescue()


def _hold_to(repair: Repair, contact: LiveContact, was: Pass) -> None:
    """Take from a contact whatever the new passes cannot carry. `was` is its pass until now."""
    board = repair.plan.board
    home = [
        window
        for window in board.passes(contact.satellite)
        if window.station == contact.station
        and max(window.slots.start, was.slots.start) < min(window.slots.stop, was.slots.stop)
    ]
    rates = {
        slot: board.rate(window, slot)
        for window in home
        for slot in slots_of(contact)
        if slot in window.slots
    }
    is_hit = len(rates) < len(slots_of(contact))
    if is_hit:
        repair.cut(repair.plan.contacts[contact.id], rates.__contains__)
    room = dict(rates)
    for task in repair.by_priority(contact.loads):
        sent = repair.sent(task)
        if repair.plan.requested(task).minutes is None:
            left = {slot: min(count, room.get(slot, count)) for slot, count in sent.items()}
            is_hit |= repair.lose(task, {slot: count for slot, count in left.items() if count})
            room = {slot: count - left.get(slot, 0) for slot, count in room.items()}
        elif (held := {slot: rates.get(slot, count) for slot, count in sent.items()}) != sent:
            repair.send(task, held)  # it bought the slots, whatever they now carry
    if is_hit:
        repair.homes[contact.id] = home


def _fail(repair: Repair, failure: Failure) -> None:
    if (contact := repair.plan.contacts.get(failure.contact)) is None:
        raise UnknownError(f"the plan has no contact {quoted(failure.contact)}")
    if contact.state != "planned":
        raise ConflictError(f"the contact is not planned: its state is {contact.state}")
    repair.plan.note(failure)
    repair.end(contact, "failed")
    for task in contact.loads:
        repair.lose_slots(task, slots_of(contact))
    repair.rescue()


def _cancel(repair: Repair, cancellation: Cancellation) -> None:
    plan = repair.plan
    if plan.request(cancellation.task) is None:
        raise UnknownError(f"the market has no task {quoted(cancellation.task)}")
    if (task := plan.tasks.get(cancellation.task)) is None:
        raise ConflictError("the task did not win, so there is nothing to cancel")
    if task.state != "booked":
        raise ConflictError(f"the task is not booked: its state is {task.state}")
    if slot_of(plan.supply, cancellation.at) >= (first := min(repair.sent(task.task))):
        began = _time(_start_of(plan.supply, first))
        raise ConflictError(f"too late to cancel: the task's first slot began at {began}")
    refund = money.times(task.payment, plan.policy.refund_share)
    credit = _rounded(refund, 2 * limits.MAX_DECIMAL_PLACES, ROUND_DOWN)
    plan.note(cancellation)
    repair.release(task.task, "cancelled", credit)


def _book(repair: Repair, booking: LateBooking) -> None:
    plan, task = repair.plan, booking.task
    _check_request(plan.supply, task)
    price = late_price(plan, task)
    if plan.request(task.id):
        raise ConflictError(f"there is a task {quoted(task.id)} already; give it another name")
    if task.bid < price:
        unit = "GB" if task.minutes is None else "minute"
        raise _bad("bid", f"is below the late price of {money.plain(price)} per {unit}")
    if repair.soonest > min(task.deadline, plan.supply.slots - 1):
        soonest = _time(booking.at + timedelta(seconds=plan.policy.notice_seconds))
        raise ConflictError(f"too late: nothing new can start before {soonest}")
    plan.note(booking)
    repair.put_task(
        LiveTask(task.id, "booked", price, money.times(price, task.quantity), Decimal(0), ())
    )
    repair.heed([task])
    if not repair.place(task.id):
        raise ConflictError("there is no room for it between its arrival and its deadline")


def _check_request(market: AntennaMarket, task: Task) -> None:
    if task.deadline < task.arrival:
        raise _bad("deadline", "is before its arrival")
    if task.arrival >= market.slots:
        raise _bad("arrival", f"it has no whole slot in the horizon, {_horizon(market)}")
    if unknown := set(task.stations or ()) - {station.id for station in market.stations}:
        raise _bad("stations", f"the market has no station {quoted(min(unknown))}")
    if task.minutes is not None and market.reserve_per_minute is None:
        raise _bad("minutes", "this market sells no minutes, since it has no reserve_per_minute")
    if (task.size_gb or 0) > (most_gb := limits.MAX_BYTES // BYTES_PER_GB):
        raise _bad("size_gb", f"is past the limit of {most_gb:,} GB")


def fresh_passes(market: AntennaMarket, fresh: Market, at: datetime) -> FreshPasses:
    """The event for a market with the same stations and horizon. Only its links are taken."""
    if not isinstance(fresh, AntennaMarket):
        raise _bad("format", 'must be "stargs.market/2", as the round\'s market is')
    for field in ("start", "slot_seconds", "slots"):
        if getattr(fresh, field) != getattr(market, field):
            cause = f"must be as in the round, which is {_horizon(market)}"
            raise _bad(field, f"{cause} in slots of {market.slot_seconds} s")
    ours, theirs = (
        {station.id: station.model_copy(update={"booked": ()}) for station in each.stations}
        for each in (market, fresh)
    )
    for station in sorted(ours.keys() | theirs.keys()):
        if (
            station not in ours
            or station not in theirs
            or vars(ours[station]) != vars(theirs[station])
        ):
            raise _bad("stations", f"must be those of the round, but {quoted(station)} differs")
    return FreshPasses.model_construct(at=at, links=fresh.links)


def _planned(plan: LivePlan) -> list[LiveContact]:
    planned = (contact for contact in plan.contacts.values() if contact.state == "planned")
    return sorted(planned, key=lambda contact: (contact.first_slot, contact.satellite))


def _rounded(amount: Decimal, places: int, rounding: str) -> Decimal:
    """Only an amount that a file could not hold is changed."""
    context = Context(prec=money.EXACT.prec, rounding=rounding)
    return Decimal(money.plain(context.quantize(amount, Decimal(1).scaleb(-places))))


def _bad(field: str, cause: str) -> InputError:
    return InputError(f"{field}: {cause}", [Problem((field,), cause)])


def _start_of(market: AntennaMarket, slot: int) -> datetime:
    assert market.start is not None
    return market.start + timedelta(seconds=slot * market.slot_seconds)


def _horizon(market: AntennaMarket) -> str:
    return f"{_time(_start_of(market, 0))} to {_time(_start_of(market, market.slots))}"


def _time(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
