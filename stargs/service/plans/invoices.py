"""The invoice for the rounds whose horizons start in a period: a bidder's own, or everyone's."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec
import pydantic_core
from msgspec.structs import asdict, astuple

from broker import parts
from broker.rounds.plans import Period
from broker.rounds.records import Bidder
from clearing.contracts import money
from clearing.errors import InputError
from clearing.results.bills import round_to_unit
from clearing.runtime import collector_paused
from stargs.exporting.formats import SCHEDULES, FileFormat
from stargs.exporting.rendering import render_grids
from stargs.exporting.text import Due, Grid, Row, spelled
from stargs.inputs.values.names import counted
from stargs.protocol.plans import Invoice
from stargs.service.http.offload import FEW_BIDS, apart_if
from stargs.service.plans.reading import EARLIEST, span_ms
from stargs.service.rounds.context import Context


class _Line(msgspec.Struct, gc=False):
    """An InvoiceLine, all as text. An invoice may have some hundred thousands."""

    round: str
    date: str
    customer: str
    name: str
    satellite: str
    state: str
    payment: str
    credit: str
    owed: str
    currency: str | None


_COLUMNS = _Line.__struct_fields__


class _Invoice(NamedTuple):
    heading: dict[str, Any]  # an Invoice's fields but its lines
    lines: list[_Line]


async def invoice_part(
    context: Context,
    bidder: Bidder | None,
    start: datetime | None,
    end: datetime | None,
    shown: slice,
) -> tuple[Invoice, int]:
    """With the totals of all its lines but only some of them, and how many there are in all."""
    heading, lines = await context.work_for(bidder, _read, context, bidder, start, end)
    return Invoice(**heading, lines=list(map(asdict, lines[shown]))), len(lines)


async def invoice_file(
    context: Context,
    bidder: Bidder | None,
    start: datetime | None,
    end: datetime | None,
    file_format: FileFormat,
) -> bytes:
    if file_format in SCHEDULES:
        cause = f"{file_format} holds only a plan. Ask for the invoice as json, csv or xlsx"
        raise InputError(f"format: {cause}")

    def write() -> bytes:
        heading, lines = _read(context, bidder, start, end)
        if file_format == "json":
            return msgspec.json.encode(pydantic_core.to_jsonable_python(heading) | {"lines": lines})
        if file_format == "csv":
            return _as_csv(heading, lines)
        return apart_if(len(lines) > FEW_BIDS, _as_workbook)(heading, list(map(astuple, lines)))

    return await context.work_for(bidder, write)


def _read(
    context: Context, bidder: Bidder | None, start: datetime | None, end: datetime | None
) -> _Invoice:
    while True:
        period = context.plans.store.period(*span_ms(start, end))
        try:
            drawn = _drawn_up(context, bidder, period, start, end)
        except parts.Gone:
            drawn = None
        # A round that was deleted meanwhile may have been read only in part.
        if context.plans.store.period(*span_ms(start, end)).gone == period.gone:
            break
    if drawn is None:
        raise parts.Gone("a part of a round is no longer in Redis")
    return drawn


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
        id_, day, currency = round_.id, round_.start.date().isoformat(), round_.currency
        for account, in_round, sales in context.results.sales(round_, bidder):
            if (customer := customers.get(account)) is None:
                customer = customers[account] = _unused(in_round, customers.values())
            own = lines[customer, currency or ""]
            for name, satellite, state, paid, credit in sales:
                owed = paid if credit == "0" else _less(paid, credit)
                own.append(
                    _Line(id_, day, customer, name, satellite, state, paid, credit, owed, currency)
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


def _less(payment: str, credit: str) -> str:
    return money.plain(money.EXACT.subtract(Decimal(payment), Decimal(credit)))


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
    if period.unlisted and (start or EARLIEST) < period.unlisted_until:
        yield (
            f"Perhaps incomplete: the dates are not known of {counted(period.unlisted, 'round')} "
            f"deleted before {period.unlisted_until:%F}."
        )
    for round_ in period.rounds:
        if round_.state != "settled":
            yield f"Round {round_.id} has not settled yet, and so has no lines."
    if count := sum(r.state == "settled" and r.end > period.now for r in period.rounds):
        yield f"Credits and bookings may still come for {counted(count, 'round')} not yet over."


@collector_paused()
def _as_csv(heading: dict[str, Any], lines: Sequence[_Line]) -> bytes:
    rows: list[Row] = [("task", *astuple(line), None) for line in lines]
    for each in heading["totals"]:
        sums = each["payment"], each["credit"], each["owed"], each["currency"], each["due"]
        rows.append(("total", None, None, each["customer"], None, None, None, *sums))
    # A table has no other place to say that it is short.
    notes = [note for note in heading["warnings"] if "ncomplete" in note]
    rows += [("warning", None, None, None, note, *[None] * 7) for note in notes]
    return render_grids({"invoice": Grid(("line", *_COLUMNS, "due"), rows)}, "csv")


def _as_workbook(heading: dict[str, Any], rows: Sequence[Sequence[Any]]) -> bytes:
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
                for t in heading["totals"]
            ],
            above,
        ),
        "Lines": Grid(
            [column.capitalize() for column in _COLUMNS],
            [(r[0], date.fromisoformat(r[1]), *r[2:6], *shown(r[9], *r[6:9]), r[9]) for r in rows],
            [*above, "Lines are shown rounded. Each total is of the exact lines, rounded once."],
        ),
    }
    return render_grids(sheets, "xlsx")
