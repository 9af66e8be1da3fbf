"""The five events, for the routes and the pages alike. Each is stored whole, or not at all."""

import hashlib
import logging
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import pydantic_core

from broker.admission import check_room
from broker.records import Idempotency
from broker.rounds.records import OPERATOR, Bidder, Round, milliseconds_of
from broker.rounds.script import Changed, Conflict, Missing, TooMany
from clearing.contracts import plan
from clearing.contracts.limits import MAX_SETUP_SECONDS
from clearing.contracts.rows import Task
from clearing.documents.reading import validate
from clearing.errors import ConflictError, InputError, Problem, UnknownError, quoted
from stargs.inputs.bookings.carrying import check_satellites
from stargs.inputs.bookings.outages import read_outages
from stargs.inputs.files.source import Upload
from stargs.inputs.values.names import Directory
from stargs.protocol.plans import Amount, Applied, NewOutage, Outage, TaskChange
from stargs.service.http.backend import blaming_the_operator
from stargs.service.rounds.amending import Owner, Work
from stargs.service.rounds.bidding import as_error, checked_bid
from stargs.service.rounds.context import Context
from stargs.service.rounds.offers import Refused
from stargs.service.rounds.opening import posted_market
from stargs.service.rounds.statements import task_id

logger = logging.getLogger("stargs")

MAX_OUTAGES_AT_ONCE = 1000
_RECENT_ROUNDS = 20  # whose stations are taken to be the network's
_POOLED = "is pooled, and so has no live plan: events apply only to rounds on antennas"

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
    return await _run(
        context, None, ("outage", outages), lambda w: _report(context, w, outages), key, dry_run
    )


async def report_outage_file(
    context: Context, data: bytes, *, key: str | None = None, dry_run: bool = False
) -> Applied:
    """From any table of outages that `--booked` reads."""

    def report(work: Work) -> dict[str, Any]:
        warnings: list[str] = []
        if not (antennas := _antennas(context, _recent(context))):
            raise Conflict("no round has been opened yet, so no station is known")
        uses = read_outages(
            Upload("outages", data), antennas, now=work.turn.now, warn=warnings.append
        )
        outages = [
            NewOutage(**{f: getattr(use, f) for f in NewOutage.model_fields}) for use in uses
        ]
        fields = _report(context, work, outages, leave_out=warnings.append)
        return fields | {"warnings": [*warnings, *fields["warnings"]]}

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

    def shorten(work: Work) -> dict[str, Any]:
        stored = map(Outage.model_validate_json, context.plans.store.outages())
        if (outage := next((each for each in stored if each.id == outage_id), None)) is None:
            raise Missing(f"no outage has the id {quoted(outage_id)}")
        sooner = outage.model_copy(update={"end": max(end or work.turn.now, outage.start)})
        if sooner.end > outage.end:
            raise Conflict(f"the outage ends sooner already, at {outage.end:%Y-%m-%dT%H:%M:%SZ}")
        return _store(work, [sooner], _touched(context, [outage]))

    return await _run(context, None, ("outage_end", outage_id, end), shorten, key, dry_run)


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
        raise Conflict(f"the round {_POOLED}")
    if round_.state != "settled":
        raise Conflict(f"no live plan: the round's state is {round_.state}")
    return round_


def _report(
    context: Context,
    work: Work,
    new: Sequence[NewOutage],
    leave_out: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """With `leave_out`, an outage that makes no difference is not an error."""
    if len(new) > MAX_OUTAGES_AT_ONCE:
        raise _bad("outages", f"more than the limit of {MAX_OUTAGES_AT_ONCE:,} at once")
    rounds, now = _touched(context, new), work.turn.now
    antennas = _antennas(context, rounds)
    if any(antennas.get(each.station, -1) < (each.antenna or 0) for each in new):
        antennas = _antennas(context, [*rounds, *_recent(context)])
    stations, outages = Directory("station", antennas) if antennas else None, []
    stored = map(Outage.model_validate_json, context.plans.store.outages() if leave_out else ())
    known = {(each.station, each.antenna, each.start, each.end) for each in stored}
    for outage in (_checked(each, stations, antennas) for each in new):
        named = f"the outage of {quoted(outage.station)} from {outage.start:%F %T} UTC"
        place = outage.station, outage.antenna, outage.start, outage.end
        if outage.end <= now and not any(_touches(outage, round_) for round_ in rounds):
            if leave_out is None:
                raise _bad("end", "is past, and the outage is outside the horizon of every round")
            leave_out(f"{named} is past and touches no round, and so is left out")
        elif leave_out and place in known:
            leave_out(f"{named} is known already, and so is left out")
        else:
            known.add(place)
            outages.append(Outage(**dict(outage), id=secrets.token_hex(6), reported_at=now))
    fields = _store(work, outages, rounds)
    if not antennas:
        fields["warnings"].append("no round has been opened yet, so the station was not checked")
    for round_ in rounds:
        if round_.state != "open" and not round_.on_antennas:
            own = Directory("station", context.plans.holdings.antennas(round_.id))
            if any(_touches(each, round_) and own.meanings(each.station) for each in outages):
                if not any(each.on_antennas or each.state == "open" for each in rounds):
                    raise Conflict(f"round {round_.id} {_POOLED}")
                fields["warnings"].append(f"round {round_.id} is pooled, and is not repaired")
    return fields


def _checked(outage: NewOutage, stations: Directory | None, antennas: dict[str, int]) -> NewOutage:
    if outage.end <= outage.start:
        raise _bad("end", "must be after its start")
    if stations is None:
        return outage
    try:
        station = stations.find(outage.station)
    except ValueError as error:
        raise _bad("station", str(error)) from None
    if outage.antenna and outage.antenna > antennas[station]:
        raise _bad(
            "antenna", f"there is no antenna {outage.antenna}; the station has {antennas[station]}"
        )
    return outage.model_copy(update={"station": station})


def _store(work: Work, outages: Sequence[Outage], rounds: Sequence[Round]) -> dict[str, Any]:
    for round_ in rounds:
        if round_.state == "settled" and round_.on_antennas:
            work.apply_outages(round_, outages)
    for outage in outages:
        fields = pydantic_core.to_json(outage)
        work.turn.outages.append((outage.id, milliseconds_of(outage.end), fields))
    return {"outages": outages, "id": outages[0].id if len(outages) == 1 else None, "warnings": []}


def _touched(context: Context, outages: Sequence[NewOutage]) -> list[Round]:
    """The rounds that have sold time near any of them or still may, the first opened first."""
    if not outages:
        return []
    from_ms = milliseconds_of(min(each.start for each in outages)) - 1000 * MAX_SETUP_SECONDS
    to_ms = milliseconds_of(max(each.end for each in outages)) + 1000 * MAX_SETUP_SECONDS
    near = context.rounds.neighbours(from_ms, to_ms).rounds
    touched = (round_ for round_ in near if any(_touches(each, round_) for each in outages))
    return sorted(touched, key=lambda round_: round_.created_ms)


def _touches(outage: NewOutage, round_: Round) -> bool:
    setup = timedelta(seconds=round_.setup_seconds)
    return round_.start - outage.end < setup and outage.start - round_.end < setup


def _recent(context: Context) -> list[Round]:
    return context.rounds.page(_RECENT_ROUNDS)[0]


def _antennas(context: Context, rounds: Sequence[Round]) -> dict[str, int]:
    """The most antennas that each station has in these rounds."""
    antennas: dict[str, int] = {}
    for round_ in rounds:
        for station, count in context.plans.holdings.antennas(round_.id).items():
            antennas[station] = max(count, antennas.get(station, 0))
    return antennas


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _bad(field: str, cause: str) -> InputError:
    return InputError(f"{field}: {cause}", [Problem((field,), cause)])
