"""Reading live plans, their changes and invoices. A bidder's are made only from its own keys."""

import asyncio
import hashlib
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

import pydantic_core

from broker import parts
from broker.rounds.plans import Period
from broker.rounds.records import OPERATOR, Bidder, Round, milliseconds_of
from clearing.contracts import money
from clearing.errors import InputError, Problem
from clearing.results.bills import round_to_unit
from clearing.results.live import with_ids
from clearing.results.view import View
from clearing.runtime import collector_paused
from stargs.exporting.formats import SCHEDULES, FileFormat
from stargs.exporting.rendering import InRound, grid_of, render_grids, shown_in
from stargs.exporting.schedules import Event, event_of, to_calendar, to_simple_schedule
from stargs.exporting.text import Due, Grid, spelled
from stargs.inputs.values.names import counted
from stargs.protocol.plans import CHANGES, Change, ChangePage, Invoice, InvoiceLine, LiveRow, Outage
from stargs.service.http import offload
from stargs.service.http.offload import apart_if
from stargs.service.rounds.context import Context
from stargs.service.rounds.results import live
from stargs.service.rounds.statements import Sale

_EARLIEST, _LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)
_POLL_SECONDS = 0.2


class Selection(NamedTuple):
    """The contacts that overlap a period, at one station or at all."""

    start: datetime | None = None
    end: datetime | None = None
    station: str | None = None


class _Stored(NamedTuple):
    round: str
    view: bytes | View
    updates: list[bytes]


async def outages(context: Context, start: datetime | None = None) -> list[Outage]:
    """By their starts. With `start`, only those that are not over by then."""
    stored = await context.ask(context.plans.store.outages, _span_ms(start, None)[0])
    return sorted(map(Outage.model_validate_json, stored), key=lambda each: (each.start, each.id))


async def changes(
    context: Context, bidder: Bidder | None, after: int = 0, wait_seconds: float = 0
) -> ChangePage:
    """Those since a cursor: at once if there are any, and else after `wait_seconds` at most."""
    deadline = time.monotonic() + wait_seconds
    while True:
        told, cursor = await context.ask(context.plans.store.changes_after, _reader(bidder), after)
        seconds_left = deadline - time.monotonic()
        if told or seconds_left <= 0 or context.backend.draining:
            return ChangePage(changes=await context.ask(_changes_in, told), next_cursor=cursor)
        await asyncio.sleep(min(seconds_left, _POLL_SECONDS))


async def round_changes(context: Context, bidder: Bidder | None, round_id: str) -> list[Change]:
    await context.ask(context.rounds.find, round_id)
    told = await context.ask(context.plans.store.changes, round_id, _reader(bidder))
    return await context.work_for(bidder, _changes_in, told)


def _changes_in(told: Sequence[bytes]) -> list[Change]:
    return [change for text in told for change in CHANGES.validate_json(text)]


def _reader(bidder: Bidder | None) -> str:
    return bidder.account if bidder else OPERATOR


async def plan_tag(
    context: Context, bidder: Bidder | None, file_format: FileFormat, wanted: Selection
) -> str:
    """An ETag for the plan, which costs far less than the plan. Ask for it first."""

    def tag() -> str:
        reader, store = _reader(bidder), context.plans.store
        counts = [(r.id, store.count_updates(r.id, reader)) for r in _selling(context, wanted)]
        digest = hashlib.sha256(pydantic_core.to_json([reader, file_format, wanted, counts]))
        # The other formats hold the time at which they were written.
        return "W/" * (file_format not in ("json", "csv")) + f'"{digest.hexdigest()[:32]}"'

    return await context.ask(tag)


async def plan_file(
    context: Context,
    bidder: Bidder | None,
    file_format: FileFormat,
    start: datetime | None = None,
    end: datetime | None = None,
    station: str | None = None,
) -> bytes:
    """The live contacts of all rounds."""
    wanted = Selection(start, end, station)

    def write() -> bytes:
        stored = list(_stored(context, bidder, _selling(context, wanted)))
        is_large = not offload.is_small(
            b"".join(e.view for e in stored if isinstance(e.view, bytes))
        )
        return apart_if(is_large, _plan_file)(stored, wanted, file_format)

    return await context.work_for(bidder, write)


async def plan_rows(
    context: Context,
    bidder: Bidder | None,
    round_id: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    station: str | None = None,
) -> list[LiveRow]:
    """In the order of time, with those that are cancelled or failed."""
    wanted = Selection(start, end, station)

    def read() -> list[LiveRow]:
        rounds = [context.rounds.find(round_id)] if round_id else _selling(context, wanted)
        stored = _stored(context, bidder, [each for each in rounds if each.state == "settled"])
        columns, rows, _ = _grid(_views(list(stored), wanted, "json"))
        return [LiveRow.model_validate(dict(zip(columns, row, strict=True))) for row in rows]

    return await context.work_for(bidder, read)


def _span_ms(start: datetime | None, end: datetime | None) -> tuple[int, int]:
    if start and end and end <= start:
        raise InputError(
            "to: must be later than from", [Problem(("to",), "must be later than from")]
        )
    return milliseconds_of(start or _EARLIEST), milliseconds_of(end or _LATEST)


def _selling(context: Context, wanted: Selection) -> list[Round]:
    rounds = context.rounds.neighbours(*_span_ms(wanted.start, wanted.end)).rounds
    return sorted((each for each in rounds if each.state == "settled"), key=lambda r: r.created_ms)


def _stored(context: Context, bidder: Bidder | None, rounds: Sequence[Round]) -> Iterator[_Stored]:
    for round_ in rounds:
        view, updates = context.results.stored_view(round_, bidder)
        if view:
            yield _Stored(round_.id, view, updates)


@collector_paused()
def _plan_file(stored: Sequence[_Stored], wanted: Selection, file_format: FileFormat) -> bytes:
    views = _views(stored, wanted, file_format)
    if file_format not in SCHEDULES:
        return render_grids({"plan": _grid(views)}, file_format)
    events: dict[str, Event] = {}
    for round_id, view in views.items():
        for contact in view.contacts:
            event = event_of(contact, view.clock)
            # A later round may sell the very contact that an earlier one cancelled.
            uid = f"{event.uid}-{round_id}" if event.uid in events else event.uid
            events[uid] = event._replace(uid=uid)
    listed = sorted(events.values(), key=lambda event: event.start)
    if file_format == "ics":
        return to_calendar(listed)
    now = datetime.now(UTC)
    start = wanted.start or min((event.setup_start for event in listed), default=wanted.end or now)
    end = wanted.end or max((event.end for event in listed), default=start)
    return to_simple_schedule(listed, start, end)


def _grid(views: Mapping[str, View]) -> Grid:
    """In the order of time. A column that only some rounds have is empty for the others."""
    columns, rows = dict.fromkeys(name for name in LiveRow.model_fields if name != "minutes"), []
    for round_id, view in views.items():
        titles, own, _ = grid_of(view, "plan", InRound(round_id))
        columns |= dict.fromkeys(titles)
        rows += [dict(zip(titles, row, strict=True), round=round_id) for row in own]
    rows.sort(key=itemgetter("start", "station"))
    return Grid(list(columns), [tuple(map(row.get, columns)) for row in rows])


def _views(
    stored: Sequence[_Stored], wanted: Selection, file_format: FileFormat
) -> dict[str, View]:
    views = {}
    for round_id, written, updates in stored:
        view = shown_in(with_ids(live(written, updates)), file_format)
        time_of = view.clock.time_of
        view.contacts[:] = [
            row
            for row in view.contacts
            if wanted.station in (None, row.station)
            and (wanted.start or _EARLIEST) < (time_of(row.last_slot + 1) or _LATEST)
            and (time_of(row.first_slot) or _EARLIEST) < (wanted.end or _LATEST)
        ]
        views[round_id] = view
    return views


class _Line(NamedTuple):
    """An InvoiceLine, with its amounts as text. An invoice may have some hundred thousands."""

    round: str
    date: date
    customer: str
    name: str
    satellite: str
    state: str
    payment: str
    credit: str
    owed: str
    currency: str | None


class _Invoice(NamedTuple):
    heading: dict[str, Any]  # an Invoice's fields but its lines
    lines: list[_Line]


async def invoice(
    context: Context, bidder: Bidder | None, start: datetime | None, end: datetime | None
) -> Invoice:
    written = await invoice_file(context, bidder, start, end, "json")
    return await context.work_for(bidder, Invoice.model_validate_json, written)


async def invoice_file(
    context: Context,
    bidder: Bidder | None,
    start: datetime | None,
    end: datetime | None,
    file_format: FileFormat,
) -> bytes:
    """For the rounds whose horizon starts at `start` or later, and before `end`."""
    if file_format in SCHEDULES:
        cause = f"{file_format} holds only a plan. Ask for the invoice as json, csv or xlsx"
        raise InputError(f"format: {cause}")

    def write() -> bytes:
        while True:
            period = context.plans.store.period(*_span_ms(start, end))
            try:
                drawn = _drawn_up(context, bidder, period, start, end)
            except parts.Gone:
                drawn = None
            # A round that was deleted meanwhile may have been read only in part.
            if context.plans.store.period(*_span_ms(start, end)).gone == period.gone:
                break
        if drawn is None:
            raise parts.Gone("a part of a round is no longer in Redis")
        if file_format == "json":
            lines = [dict(zip(_Line._fields, line, strict=True)) for line in drawn.lines]
            return pydantic_core.to_json({**drawn.heading, "lines": lines})
        return apart_if(len(drawn.lines) > offload.FEW_BIDS, _invoice_table)(drawn, file_format)

    return await context.work_for(bidder, write)


@collector_paused()
def _drawn_up(
    context: Context,
    bidder: Bidder | None,
    period: Period,
    start: datetime | None,
    end: datetime | None,
) -> _Invoice:
    rounds = sorted(
        (r for r in period.rounds if r.state == "settled"), key=lambda r: (r.start, r.id)
    )
    lines: dict[tuple[str, str], list[_Line]] = defaultdict(list)
    customers: dict[str, str] = {}  # by account
    for round_ in rounds:
        day, currency = round_.start.date(), round_.currency
        for account, in_round, sales in context.results.sales(round_, bidder):
            if (customer := customers.get(account)) is None:
                customer = customers[account] = _unused(in_round, customers.values())
            lines[customer, currency or ""] += (
                _Line(
                    round_.id, day, customer, name, satellite, state, paid, credit, owed, currency
                )
                for name, satellite, state, paid, credit, owed in map(_owing, sales)
            )
    listed = [lines[key] for key in sorted(lines) if lines[key]]
    heading = {
        "issued_at": period.now,
        "start": start,
        "end": end,
        "rounds": [round_.model_dump(include={"id", "start", "end"}) for round_ in rounds],
        "gone": [each._asdict() for each in period.gone],
        "warnings": list(_warnings(period, start)),
        "totals": list(map(_total, listed)),
    }
    return _Invoice(heading, [line for own in listed for line in own])


def _unused(customer: str, taken: Collection[str]) -> str:
    """A round tells apart only its own accounts of one id. An invoice must do so across rounds."""
    bidder_id, life = customer.partition("/")[0], 1
    while customer in taken:
        life += 1
        customer = f"{bidder_id}/{life}"
    return customer


def _owing(sale: Sale) -> tuple[str, ...]:
    *_, payment, credit = sale
    if credit == "0":
        return *sale, payment
    return *sale, money.plain(money.EXACT.subtract(Decimal(payment), Decimal(credit)))


def _total(lines: Sequence[_Line]) -> dict[str, Any]:
    payment = money.total(Decimal(line.payment) for line in lines)
    credit = money.total(Decimal(line.credit) for line in lines if line.credit != "0")
    owed, currency = money.EXACT.subtract(payment, credit), lines[0].currency
    sums = {"payment": payment, "credit": credit, "owed": owed}
    sums["due"] = Due(round_to_unit(owed, currency))
    texts = {name: spelled(amount) for name, amount in sums.items()}
    return {"customer": lines[0].customer, "currency": currency, **texts}


def _warnings(period: Period, start: datetime | None) -> Iterator[str]:
    for gone in period.gone:
        yield (
            f"Incomplete: round {gone.id}, which sold {spelled(gone.start)} to "
            f"{spelled(gone.end)}, has been deleted, and its lines are gone."
        )
    if period.unlisted and (start or _EARLIEST) < period.unlisted_until:
        yield (
            f"Perhaps incomplete: the dates are not known of {counted(period.unlisted, 'round')} "
            f"deleted before {period.unlisted_until:%F}."
        )
    for round_ in period.rounds:
        if round_.state != "settled":
            yield f"Round {round_.id} has not settled yet, and so has no lines."
    if count := sum(r.state == "settled" and r.end > period.now for r in period.rounds):
        yield f"Credits and bookings may still come for {counted(count, 'round')} not yet over."


def _invoice_table(drawn: _Invoice, file_format: FileFormat) -> bytes:
    heading, lines = drawn
    totals, columns = heading["totals"], tuple(InvoiceLine.model_fields)
    if file_format == "csv":
        rows: list[Sequence[object]] = [("task", *line, None) for line in lines]
        for each in totals:
            sums = each["payment"], each["credit"], each["owed"], each["currency"], each["due"]
            rows.append(("total", None, None, each["customer"], None, None, None, *sums))
        # A table has no other place to say that it is short.
        notes = [note for note in heading["warnings"] if "ncomplete" in note]
        rows += [("warning", None, None, None, note, *[None] * 7) for note in notes]
        return render_grids({"invoice": Grid(("line", *columns, "due"), rows)}, "csv")

    def shown(currency: str | None, *amounts: str) -> list[Due]:
        return [Due(round_to_unit(Decimal(amount), currency)) for amount in amounts]

    since, until = (f"{heading[end]:%F %R} UTC" if heading[end] else "" for end in ("start", "end"))
    period = " ".join(filter(None, (since and f"from {since}", until and f"before {until}")))
    above = [
        "Invoice for ground-station time",
        f"Issued on {heading['issued_at']:%F}",
        f"{counted(len(heading['rounds']), 'round')} {period or 'in all'}",
        *heading["warnings"],
    ]
    sheets = {
        "Invoice": Grid(
            ("Customer", "Payments", "Credits", "Amount due", "Currency"),
            [
                (
                    t["customer"],
                    *shown(t["currency"], t["payment"], t["credit"], t["due"]),
                    t["currency"],
                )
                for t in totals
            ],
            above,
        ),
        "Lines": Grid(
            [column.capitalize() for column in columns],
            [(*line[:6], *shown(line.currency, *line[6:9]), line.currency) for line in lines],
            [*above, "Lines are shown rounded. Each total is of the exact lines, rounded once."],
        ),
    }
    return render_grids(sheets, file_format)
