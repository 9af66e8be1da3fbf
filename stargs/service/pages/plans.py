"""After the close: the live plan, the events that change it, and invoices.

An event's form first gets a page with what the event would do. That page holds the form again,
with a key, and only a form with a key is applied. So confirming twice applies it once.
"""

import gzip
import secrets
from base64 import b64decode, b64encode
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal
from urllib.parse import unquote, urlencode

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field, model_validator

from broker.rounds.records import Bidder
from clearing.contracts.fields import Instant
from clearing.documents.decoding import GZIP_MAGIC
from clearing.documents.reading import validate
from clearing.errors import InputError, quoted
from stargs.exporting.formats import MEDIA_TYPES, FileFormat
from stargs.protocol.plans import Applied, NewOutage
from stargs.report.wording import period
from stargs.service.http.requests import PathId
from stargs.service.pages.bidding import bidder_round, terms_in
from stargs.service.pages.operating import market_of, operator_round
from stargs.service.pages.rendering import (
    REFUSED,
    ROWS_SHOWN,
    Feedback,
    PageRoute,
    attachment,
    page,
)
from stargs.service.pages.visitors import Form, Posted, SignedIn, VisitingBidder, operator
from stargs.service.plans import events, invoices, reading
from stargs.service.rounds.context import Context, InContext

_LOOKING_BACK = timedelta(days=1)  # for a contact to be marked as failed, once it is over

router = APIRouter(route_class=PageRoute)
operators = APIRouter(dependencies=[Depends(operator)], route_class=PageRoute)


class Span(BaseModel):
    """What the form above a list asks for."""

    start: Instant | None = Field(None, alias="from")
    end: Instant | None = Field(None, alias="to")
    station: str | None = None
    round: str | None = None
    page: int = Field(1, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in fields.items() if value != ""}

    @property
    def query(self) -> str:
        given = self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"page"})
        return urlencode(given)


InSpan = Annotated[Span, Query()]


@router.get("/plan")
async def show_plan(context: InContext, request: Request, who: SignedIn, span: InSpan) -> Response:
    return await _plan(context, request, who.bidder, span)


async def _plan(
    context: Context,
    request: Request,
    bidder: Bidder | None,
    span: Span,
    feedback: Feedback | None = None,
) -> Response:
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    if not span.query:
        span = span.model_copy(update={"start": now - _LOOKING_BACK})
    rows = await reading.plan_rows(context, bidder, span.round, span.start, span.end, span.station)
    outages = [] if bidder else await reading.outages(context, datetime.now(UTC))
    values = {"span": span, "rows": rows, "outages": outages, "now": now}
    return page(request, "plans/plan.html", "/plan", feedback, **values)


@router.get("/plan.{ending}")
async def download_plan(
    context: InContext, who: SignedIn, ending: FileFormat, span: InSpan
) -> Response:
    data = await reading.plan_file(context, who.bidder, ending, span.start, span.end, span.station)
    return attachment(data, MEDIA_TYPES[ending], f"plan.{ending}")


@router.get("/invoice")
async def show_invoice(
    context: InContext, request: Request, who: SignedIn, span: InSpan
) -> Response:
    if not span.query:
        month = datetime.now(UTC).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
        span = span.model_copy(update={"start": month})
    shown = slice((span.page - 1) * ROWS_SHOWN, span.page * ROWS_SHOWN)
    invoice, count = await invoices.invoice_part(context, who.bidder, span.start, span.end, shown)
    return page(request, "plans/invoice.html", "/invoice", span=span, invoice=invoice, count=count)


@router.get("/invoice.{ending}")
async def download_invoice(
    context: InContext, who: SignedIn, ending: Literal["csv", "xlsx"], span: InSpan
) -> Response:
    data = await invoices.invoice_file(context, who.bidder, span.start, span.end, ending)
    return attachment(data, MEDIA_TYPES[ending], f"invoice.{ending}")


@operators.post("/outages")
async def report_outage(context: InContext, request: Request, form: Posted) -> Response:
    async def apply(**how: Any) -> tuple[str, Applied]:
        if "file" in form.files:
            form.fields["carried"] = b64encode(form.files["file"].data).decode()
        if form.text("carried"):
            applied = await events.report_outage_file(context, _carried(form), **how)
            return "Outages from a file", applied
        outage = validate(NewOutage, form.given(*NewOutage.model_fields), "outage")
        title = f"An outage at {outage.station}, {period(outage.start, outage.end)}"
        return title, await events.report_outages(context, [outage], **how)

    return await _event(request, form, apply, "/plan", _to_plan(context, request))


@operators.post("/outages/{id}/end")
async def end_outage(
    context: InContext, request: Request, _: Posted, outage_id: PathId
) -> Response:
    await events.end_outage(context, outage_id)
    done = Feedback("Ended the outage. Its time is for sale again; no task moves back.")
    return await _to_plan(context, request)(done)


@operators.post("/contacts/{id}/failed")
async def fail_contact(
    context: InContext, request: Request, form: Posted, contact_id: PathId
) -> Response:
    async def apply(**how: Any) -> tuple[str, Applied]:
        return "A failed contact", await events.fail_contact(context, contact_id, **how)

    return await _event(request, form, apply, "/plan", _to_plan(context, request))


@operators.post("/rounds/{id}/passes")
async def refresh_passes(
    context: InContext, request: Request, form: Posted, round_id: PathId
) -> Response:
    async def apply(**how: Any) -> tuple[str, Applied]:
        warnings: list[str] = []
        if not form.text("carried"):
            round_ = await context.ask(context.rounds.find, round_id)
            hours = Decimal((round_.end - round_.start) // timedelta(seconds=1)) / 3600
            horizon = {"start": round_.start, "hours": hours, "slot_seconds": round_.slot_seconds}
            market, warnings = await market_of(context, form, horizon)
            if not market.startswith(GZIP_MAGIC):
                market = await context.work(gzip.compress, market)
            form.fields["carried"] = b64encode(market).decode()
        applied = await events.refresh_passes(context, round_id, _carried(form), **how)
        applied.warnings += warnings
        return "Fresh orbits", applied

    back = partial(operator_round, context, request, round_id)
    return await _event(request, form, apply, f"/rounds/{round_id}", back)


@router.post("/rounds/{id}/give-up")
async def cancel_task(
    context: InContext, request: Request, bidder: VisitingBidder, form: Posted, round_id: PathId
) -> Response:
    async def apply(**how: Any) -> tuple[str, Applied]:
        name = unquote(form.text("won"))
        applied = await events.cancel_task(context, round_id, bidder, name, **how)
        return f"Cancelling {quoted(name)}", applied

    back = _to_result(context, request, bidder, round_id)
    return await _event(request, form, apply, f"/rounds/{round_id}", back)


@router.post("/rounds/{id}/book")
async def book_late(
    context: InContext, request: Request, bidder: VisitingBidder, form: Posted, round_id: PathId
) -> Response:
    async def apply(**how: Any) -> tuple[str, Applied]:
        name = form.text("name")
        applied = await events.book_late(context, round_id, bidder, name, terms_in(form), **how)
        return f"Booking {quoted(name)}", applied

    back = _to_result(context, request, bidder, round_id)
    return await _event(request, form, apply, f"/rounds/{round_id}", back)


FormPage = Callable[[Feedback], Awaitable[Response]]


async def _event(
    request: Request,
    form: Form,
    apply: Callable[..., Awaitable[tuple[str, Applied]]],
    path: str,
    form_page: FormPage,
) -> Response:
    """`apply` gives a title too. `form_page`, which is at `path`, shows a refusal."""
    key = form.text("key") or None
    try:
        title, applied = await apply(key=key, dry_run=key is None)
    except REFUSED as error:
        return await form_page(await Feedback.of(request, error, form.fields))
    fields = {name: value for name, value in form.fields.items() if name != "form_key"}
    values: dict[str, Any] = {"title": title, "applied": applied, "action": request.url.path}
    again = fields | {"key": secrets.token_urlsafe(16)}
    return page(request, "plans/event.html", path, fields=again, **values)


def _carried(form: Form) -> bytes:
    """A browser does not send a file twice, so the page that asks to confirm holds it."""
    try:
        return b64decode(form.text("carried"), validate=True)
    except ValueError:
        raise InputError("the form is damaged. Choose the file again") from None


def _to_plan(context: Context, request: Request) -> FormPage:
    return partial(_plan, context, request, None, Span.model_validate({}))


def _to_result(context: Context, request: Request, bidder: Bidder, round_id: str) -> FormPage:
    return lambda feedback: bidder_round(context, request, bidder, round_id, feedback=feedback)
