"""The routes for what happens after the close."""

import json
from datetime import datetime
from typing import Annotated, Any

import pydantic_core
from fastapi import APIRouter, Depends, Header, Query, Request, Response
from pydantic import Field

from clearing.contracts.fields import Id, Instant, Record
from clearing.documents.reading import validate
from stargs.exporting.formats import MEDIA_TYPES, FileFormat
from stargs.inputs.files.source import MAX_UPLOAD_BYTES
from stargs.protocol import bids
from stargs.protocol.plans import Applied, ChangePage, Invoice, NewOutage, OutageList
from stargs.service.http.access import Anyone, AsBidder, operator
from stargs.service.http.problems import documented
from stargs.service.http.requests import (
    MARKET_BODY,
    Key,
    Parameters,
    PathId,
    Patience,
    described,
    json_body,
    read_body,
)
from stargs.service.plans import events, invoices, reading
from stargs.service.rounds.bidder_routes import checked_name
from stargs.service.rounds.context import InContext
from stargs.service.rounds.opening import MAX_ROUND_MARKET_BYTES

_MAX_EVENT_BYTES = 2**14
_OPERATOR = [Depends(operator)]
_FILES: dict[str, Any] = {"content": {kind: {} for kind in MEDIA_TYPES.values()}}
_OUTAGES = described(NewOutage)
_OUTAGES["requestBody"] |= {"description": "One outage, or a table of them as --booked reads it."}
_OUTAGES["requestBody"]["content"]["application/octet-stream"] = {
    "schema": {"type": "string", "format": "binary"}
}

router = APIRouter(responses=documented(409))


class Trying(Parameters):
    dry_run: bool = Field(False, description="Give the answer, and change nothing.")


class TryingNamed(Trying):
    expected: str | None = Field(None, description="The name again, in case of a proxy.")


class Since(Parameters):
    start: Instant | None = Field(None, alias="from")


class Period(Since):
    end: Instant | None = Field(None, alias="to", description="It is not included.")
    format: FileFormat = "json"


class PlanQuery(Period):
    station: Id | None = None


class Following(Patience):
    after: int = Field(0, ge=0, le=2**53, description="An earlier answer's next_cursor.")
    wait: float = Field(0, ge=0, le=3600, description="Seconds to wait for a change.")


class Ending(Record):
    end: Instant | None = Field(None, description="Left out, it is now.")


AsTried = Annotated[Trying, Query()]


@router.post(
    "/outages",
    status_code=201,
    response_model=Applied,
    dependencies=_OPERATOR,
    openapi_extra=_OUTAGES,
)
async def report_outage(
    context: InContext, request: Request, trying: AsTried, key: Key = None
) -> Response:
    """Take an antenna or a station out of use. Settled rounds are repaired, and others book it."""
    async with read_body(context.backend, request, MAX_UPLOAD_BYTES, "outages") as body:
        if (fields := _one_outage(body)) is None:
            done = events.report_outage_file(context, body, key=key, dry_run=trying.dry_run)
        else:
            outage = validate(NewOutage, fields, "outage")
            done = events.report_outages(context, [outage], key=key, dry_run=trying.dry_run)
        return _answer(await done, 201)


def _one_outage(body: bytes) -> dict[str, Any] | None:
    """A JSON object with no list in it. Anything else is a file."""
    try:
        fields = json.loads(body) if len(body) <= _MAX_EVENT_BYTES else None
    except (ValueError, RecursionError):
        return None
    is_one = isinstance(fields, dict) and not any(isinstance(v, list) for v in fields.values())
    return fields if is_one else None


@router.get("/outages", dependencies=_OPERATOR)
async def list_outages(context: InContext, since: Annotated[Since, Query()]) -> OutageList:
    """By their starts. With `from`, only those that are not over by then."""
    return OutageList(outages=await reading.outages(context, since.start))


@router.post(
    "/outages/{id}/end",
    response_model=Applied,
    dependencies=_OPERATOR,
    openapi_extra={"requestBody": described(Ending)["requestBody"] | {"required": False}},
)
async def end_outage(
    context: InContext, request: Request, outage_id: PathId, trying: AsTried, key: Key = None
) -> Response:
    """End an outage early. Its time can be planned again, but nothing is moved back."""
    end: datetime | None = None
    if request.headers.get("content-length", "0") != "0" or "transfer-encoding" in request.headers:
        fields = await json_body(context.backend, request, "outage", _MAX_EVENT_BYTES)
        end = validate(Ending, fields, "outage").end
    return _answer(
        await events.end_outage(context, outage_id, end, key=key, dry_run=trying.dry_run)
    )


@router.put(
    "/rounds/{id}/passes",
    response_model=Applied,
    dependencies=_OPERATOR,
    openapi_extra={"requestBody": MARKET_BODY},
)
async def refresh_passes(
    context: InContext, request: Request, round_id: PathId, trying: AsTried, key: Key = None
) -> Response:
    """Take the links of a market with the same stations and horizon, and mend what they break."""
    async with read_body(context.backend, request, MAX_ROUND_MARKET_BYTES) as market:
        done = events.refresh_passes(context, round_id, market, key=key, dry_run=trying.dry_run)
        return _answer(await done)


@router.post("/contacts/{id}/failed", response_model=Applied, dependencies=_OPERATOR)
async def fail_contact(
    context: InContext, contact_id: PathId, trying: AsTried, key: Key = None
) -> Response:
    """The contact did not deliver. Its tasks are rescued or dropped."""
    return _answer(await events.fail_contact(context, contact_id, key=key, dry_run=trying.dry_run))


@router.post("/rounds/{id}/bids/{name:any_text}/cancel", response_model=Applied)
async def cancel_task(
    context: InContext,
    bidder: AsBidder,
    round_id: PathId,
    name: str,
    trying: Annotated[TryingNamed, Query()],
    key: Key = None,
) -> Response:
    """Give up a won task before its first slot. The round's `refund_share` is credited."""
    name = await checked_name(name, trying.expected)
    done = events.cancel_task(context, round_id, bidder, name, key=key, dry_run=trying.dry_run)
    return _answer(await done)


@router.put(
    "/rounds/{id}/bookings/{name:any_text}",
    status_code=201,
    response_model=Applied,
    openapi_extra=described(bids.CheckedBid),
)
async def book_late(
    context: InContext,
    bidder: AsBidder,
    request: Request,
    round_id: PathId,
    name: str,
    trying: Annotated[TryingNamed, Query()],
    key: Key = None,
) -> Response:
    """Buy leftover time at once, at its reserve times the round's `late_price_factor`."""
    fields = await json_body(context.backend, request, "booking", _MAX_EVENT_BYTES)
    name = await checked_name(name, trying.expected)
    done = events.book_late(
        context, round_id, bidder, name, fields, key=key, dry_run=trying.dry_run
    )
    return _answer(await done, 201)


def _answer(applied: Applied, status: int = 200) -> Response:
    return Response(pydantic_core.to_json(applied), status, media_type="application/json")


@router.get("/plan", response_class=Response, responses={200: _FILES, 304: {}})
async def get_live_plan(
    context: InContext,
    bidder: Anyone,
    query: Annotated[PlanQuery, Query()],
    known: Annotated[str, Header(alias="If-None-Match")] = "",
) -> Response:
    """The live contacts of all rounds that overlap a period. A bidder gets its own."""
    wanted = reading.Selection(query.start, query.end, query.station)
    tag = await reading.plan_tag(context, bidder, query.format, wanted)
    headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
    if {"*", tag.removeprefix("W/")} & {t.strip().removeprefix("W/") for t in known.split(",")}:
        return Response(status_code=304, headers=headers)
    plan = await reading.plan_file(context, bidder, query.format, *wanted)
    return Response(plan, headers=headers, media_type=MEDIA_TYPES[query.format])


@router.get("/changes")
async def list_changes(
    context: InContext, bidder: Anyone, request: Request, following: Annotated[Following, Query()]
) -> ChangePage:
    """What events have changed since a cursor, in order. A bidder gets its own."""
    return await reading.changes(context, bidder, following.after, following.seconds_for(request))


@router.get("/invoice", response_model=Invoice, responses={200: _FILES})
async def get_invoice(
    context: InContext, bidder: Anyone, period: Annotated[Period, Query()]
) -> Response:
    """What is owed for the rounds whose horizon starts in a period. A bidder gets its own."""
    written = await invoices.invoice_file(context, bidder, period.start, period.end, period.format)
    return Response(written, media_type=MEDIA_TYPES[period.format])
