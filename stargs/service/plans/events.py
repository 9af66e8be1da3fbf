"""The five events, for the routes and the pages alike. Each is stored whole, or not at all."""

import hashlib
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

import pydantic_core

from broker.admission import check_room
from broker.records import Idempotency
from broker.rounds.records import OPERATOR, Bidder, Round
from broker.rounds.script import Changed, Conflict, Missing, TooMany
from clearing.contracts import plan
from clearing.contracts.rows import Task
from clearing.documents.reading import validate
from clearing.errors import ConflictError, UnknownError, quoted
from stargs.inputs.bookings.carrying import check_satellites
from stargs.protocol.plans import Amount, Applied, NewOutage, TaskChange
from stargs.service.http.backend import blaming_the_operator
from stargs.service.plans.outages import IS_POOLED, record, record_file, shorten
from stargs.service.rounds.amending import Owner, Work
from stargs.service.rounds.bidding import as_error, checked_bid
from stargs.service.rounds.context import Context
from stargs.service.rounds.offers import Refused
from stargs.service.rounds.opening import posted_market
from stargs.service.rounds.statements import task_id

logger = logging.getLogger("stargs")

# Does an event's work, and gives any fields that its answer has beside the changes.
Doing = Callable[[Work], dict[str, Any] | None]


async def report_outages(
    context: Context,
    outages: Sequence[NewOutage],
    *,
    key: str | None = None,
    dry_run: bool = False,
) -> Applied:
    """Repair the settled rounds that they touch. Any other round books them when it closes."""
    report = partial(record, context, outages)
    return await _run(context, None, ("outage", outages), report, key, dry_run)


async def report_outage_file(
    context: Context, data: bytes, *, key: str | None = None, dry_run: bool = False
) -> Applied:
    """From any table of outages that `--booked` reads."""
    report = partial(record_file, context, data)
    return await _run(context, None, ("outage", _digest(data)), report, key, dry_run)


async def end_outage(
    context: Context,
    outage_id: str,
    end: datetime | None = None,
    *,
    key: str | None = None,
    dry_run: bool = False,
) -> Applied:
    """At `end`, or now. The time is for sale again, but no task is moved back or taken up again."""
    ending = partial(shorten, context, outage_id, end)
    return await _run(context, None, ("outage_end", outage_id, end), ending, key, dry_run)


async def refresh_passes(
    context: Context, round_id: str, market: bytes, *, key: str | None = None, dry_run: bool = False
) -> Applied:
    await _prepare(context, round_id)
    fresh = await context.work(posted_market, market, True)

    def refresh(work: Work) -> dict[str, Any]:
        from clearing.live import fresh_passes

        if not dry_run:
            with blaming_the_operator():
                check_room(context.backend.store, len(market), 0)
        round_ = _settled(context, round_id)
        live = work.kept(round_).plan
        warnings: list[str] = []
        check_satellites(live.supply, fresh, live.satellites_planned, warnings.append)
        work.apply(round_, fresh_passes(live.supply, fresh, work.turn.now))
        return {"warnings": warnings}

    return await _run(context, None, ("passes", round_id, _digest(market)), refresh, key, dry_run)


async def fail_contact(
    context: Context, contact_id: str, *, key: str | None = None, dry_run: bool = False
) -> Applied:
    round_id, _, own_id = contact_id.partition("-")

    def fail(work: Work) -> None:
        round_ = _settled(context, round_id)
        if own_id not in work.kept(round_).plan.contacts:
            raise Missing(f"no contact has the id {quoted(contact_id)}")
        work.apply(round_, plan.Failure(at=work.turn.now, contact=own_id))

    try:
        await _prepare(context, round_id)
    except Missing:
        raise Missing(f"no contact has the id {quoted(contact_id)}") from None
    return await _run(context, None, ("failed", contact_id), fail, key, dry_run)


async def cancel_task(
    context: Context,
    round_id: str,
    bidder: Bidder,
    name: str,
    *,
    key: str | None = None,
    dry_run: bool = False,
) -> Applied:
    def cancel(work: Work) -> None:
        round_ = _settled(context, round_id)
        if (task := task_id(round_.secret, bidder.account, name)) not in work.kept(round_).owners:
            raise Missing(f"you have no bid named {quoted(name)} in this round")
        work.apply(round_, plan.Cancellation(at=work.turn.now, task=task))

    await _prepare(context, round_id, bidder)
    return await _run(context, bidder, ("cancel", round_id, name), cancel, key, dry_run)


async def book_late(
    context: Context,
    round_id: str,
    bidder: Bidder,
    name: str,
    fields: Any,
    *,
    key: str | None = None,
    dry_run: bool = False,
) -> Applied:
    await _prepare(context, round_id, bidder)
    wanted = checked_bid(name, fields)

    def book(work: Work) -> None:
        round_ = _settled(context, round_id)
        if round_.late_price_factor is None:
            raise Conflict("this round takes no late bookings")
        offer = context.offers.of(round_id)
        try:
            need = offer.need_of(wanted, bidder)
        except Refused as refusal:
            raise as_error(refusal) from None
        kept, task = work.kept(round_), task_id(round_.secret, bidder.account, name)
        if task in kept.owners:
            raise Conflict(f"you have a bid or booking named {quoted(name)} already; take another")
        if kept.late[bidder.account] >= context.settings.max_bids:
            raise TooMany(f"a bidder may book {context.settings.max_bids:,} times in a round")
        if not dry_run:
            context.room.check(1)
        customer = context.plans.store.customer(round_id, bidder)
        asked = {**need._asdict(), "id": task, "bid": wanted.bid, "customer": customer}
        event = plan.LateBooking(at=work.turn.now, task=validate(Task, asked, "booking"))
        work.apply(round_, event, Owner(bidder.account, name))

    await context.work_for(bidder, context.offers.of, round_id)
    return await _run(
        context, bidder, ("booking", round_id, name, wanted.terms()), book, key, dry_run
    )


async def _run(
    context: Context,
    bidder: Bidder | None,
    request: tuple[Any, ...],
    doing: Doing,
    key: str | None,
    dry_run: bool,
) -> Applied:
    """`request` is its kind, and then whatever tells it from another with the same key."""
    reader, plans = bidder.account if bidder else OPERATOR, context.plans
    idempotency = None
    if key is not None and not dry_run:
        idempotency = Idempotency(f"{reader} {key}", pydantic_core.to_json(request).decode())

    def attempt() -> Applied:
        with plans.work(dry_run) as work:
            if idempotency and (earlier := plans.store.earlier(idempotency)):
                return Applied.model_validate_json(earlier)
            try:
                fields = doing(work) or {}
            except UnknownError as error:
                raise Missing(str(error)) from None
            except ConflictError as error:
                raise Conflict(str(error)) from None
            answer = _answer(work, reader, dry_run, fields)
            if not dry_run:
                turn = work.sealed()
                turn.counts[f"events:{request[0]}"] += len(answer.outages) or 1
                turn.answer = idempotency and (idempotency, pydantic_core.to_json(answer))
                plans.store.store(turn)
                logger.info("event applied", extra={"event": request[0]})
            return answer

    # Events wait here, and not in the threads that bids need too.
    async with context.events_turn:
        while True:
            with suppress(Changed):  # it took so long that another process took the turn
                return await context.work(attempt)


def _answer(work: Work, reader: str, dry_run: bool, fields: dict[str, Any]) -> Applied:
    changes = work.changes(reader)
    fates = [change.change for change in changes if isinstance(change, TaskChange)]
    return Applied(
        dry_run=dry_run,
        changes=changes,
        rescued=fates.count("rescued"),
        dropped=fates.count("dropped"),
        credits=[Amount(currency=name, amount=amount) for name, amount in work.credits.items()],
        **{"warnings": [], **fields},
    )


async def _prepare(context: Context, round_id: str, bidder: Bidder | None = None) -> None:
    round_ = await context.ask(_settled, context, round_id)
    await context.work_for(bidder, context.plans.prepare, round_)


def _settled(context: Context, round_id: str) -> Round:
    round_ = context.rounds.find(round_id)
    if not round_.on_antennas:
        raise Conflict(f"the round {IS_POOLED}")
    if round_.state != "settled":
        raise Conflict(f"no live plan: the round's state is {round_.state}")
    return round_


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
