"""A bidder's pages, forms and downloads."""

import json
from datetime import timedelta
from typing import Any
from urllib.parse import unquote

from fastapi import APIRouter, Request, Response

from broker.rounds.records import Bidder
from clearing.contracts.bids import TERMS
from clearing.errors import InputError, quoted
from clearing.results.wording import counted
from stargs.protocol.bids import NumberedBid
from stargs.protocol.rounds import OfferedPass, RoundStatus
from stargs.report.wording import moment
from stargs.service.http import offload
from stargs.service.http.offload import apart_if
from stargs.service.http.requests import PathId
from stargs.service.pages.rendering import (
    FIRST,
    LISTED,
    REFUSED,
    ROWS_SHOWN,
    Feedback,
    PageRoute,
    Place,
    attachment,
    in_url,
    on_antennas,
    page,
)
from stargs.service.pages.summaries import statement_line, summarise, timeline
from stargs.service.pages.visitors import Form, Posted, Uploaded, VisitingBidder
from stargs.service.plans.reading import round_changes
from stargs.service.rounds import bidding
from stargs.service.rounds.context import Context, InContext
from stargs.service.rounds.operating import round_status
from stargs.service.rounds.receipts import addressee, receipt_lines

router = APIRouter(prefix="/rounds/{id}", route_class=PageRoute)


async def bidder_home(context: Context, request: Request, bidder: Bidder, place: Place) -> Response:
    unended = await context.ask(context.rounds.unended)
    rounds, older = await context.ask(context.rounds.page, LISTED, place.rounds)
    open_rounds = [
        (
            round_status(each, for_operator=False),
            await context.ask(context.bids.page, each.id, bidder.account, 0),
        )
        for each in unended
        if each.state == "open"
    ]
    past = [round_status(each, for_operator=False) for each in rounds if each.state != "open"]
    return page(request, "bidder/home.html", "/", open_rounds=open_rounds, past=past, older=older)


async def bidder_round(
    context: Context,
    request: Request,
    bidder: Bidder,
    round_id: str,
    place: Place = FIRST,
    feedback: Feedback | None = None,
) -> Response:
    round_ = round_status(await context.ask(context.rounds.find, round_id), for_operator=False)
    answer = feedback or Feedback()
    changes = await round_changes(context, bidder, round_id) if round_.revision else []

    def render() -> Response:
        passes = context.offers.now(round_id).passes(bidder)
        picked = passes[place.pick - 1] if 0 < place.pick <= len(passes) else None
        if picked:
            answer.entered = _fields_for(picked)
        if round_.state == "settled":
            template, values = "bidder/result.html", _result(context, round_, bidder, place)
        else:
            template, values = "bidder/round.html", _bids(context, round_id, bidder, place)
        contacts = values["result"].contacts if "result" in values else []
        lifetime = round_.end - round_.start
        if round_.max_lifetime_seconds:
            lifetime = min(lifetime, timedelta(seconds=round_.max_lifetime_seconds))
        return page(
            request,
            template,
            f"/rounds/{round_id}",
            answer,
            round=round_,
            passes=passes,
            picked=picked,
            changes=changes,
            stations=sorted({each.station for each in passes}),
            latest_deadline=round_.start + lifetime,
            chart=timeline(round_, passes, contacts),
            **values,
        )

    return await context.work_for(bidder, render)


def _bids(context: Context, round_id: str, bidder: Bidder, place: Place) -> dict[str, Any]:
    listed = context.bids.page(round_id, bidder.account, ROWS_SHOWN, place.after)
    return {
        "listed": listed,
        "bids": [NumberedBid(**bid._asdict(), **json.loads(bid.terms)) for bid in listed.bids],
        "after": place.after,
        "most_cost": bidding.most_cost(context, round_id, bidder),
    }


def _result(context: Context, round_: RoundStatus, bidder: Bidder, place: Place) -> dict[str, Any]:
    stored = context.results.json(round_.id, bidder)
    read = apart_if(not offload.is_small(stored), summarise)
    result, warnings = read(stored, (place.page - 1) * ROWS_SHOWN, ROWS_SHOWN), []
    if result.contacts and not on_antennas(round_):
        warnings = context.results.file(round_.id, bidder, "plan", "csv").cautions
    return {"result": result, "number": place.page, "warnings": warnings}


def _fields_for(picked: OfferedPass) -> dict[str, str]:
    """To ask for one pass is to name its station, and give its times as the lifetime."""
    return {
        "name": f"{picked.satellite[:80]} {picked.station[:80]} {moment(picked.start)}",
        "satellite": picked.satellite,
        "arrival": moment(picked.start),
        "deadline": moment(picked.end),
        "stations": in_url(picked.station),
    }


def terms_in(form: Form) -> dict[str, Any]:
    """A bid's fields. The form has both a size and minutes, and one of them is left empty."""
    terms: dict[str, Any] = {name: form.fields[name] for name in TERMS if form.text(name)}
    if "stations" in terms:
        terms["stations"] = list(map(unquote, terms["stations"].split()))
    return terms


@router.post("/bid")
async def send_bid(
    context: InContext, request: Request, bidder: VisitingBidder, form: Posted, round_id: PathId
) -> Response:
    name = form.text("name")
    try:
        _, is_new = await bidding.place(context, round_id, bidder, name, terms_in(form))
        feedback = Feedback(f"{'Placed' if is_new else 'Replaced'} the bid {quoted(name)}.")
    except REFUSED as error:
        feedback = await Feedback.of(request, error, form.fields)
    return await bidder_round(context, request, bidder, round_id, feedback=feedback)


@router.post("/upload")
async def send_file(
    context: InContext, request: Request, bidder: VisitingBidder, form: Uploaded, round_id: PathId
) -> Response:
    try:
        if "file" not in form.files:
            raise InputError("choose a file to upload")
        file = form.files["file"]
        placed, warnings = await bidding.upload(context, round_id, bidder, file)
        feedback = Feedback(f"Stored {counted(len(placed.bids), 'bid')}.")
        feedback.warnings = warnings
    except REFUSED as error:
        feedback = await Feedback.of(request, error, {})
    return await bidder_round(context, request, bidder, round_id, feedback=feedback)


@router.post("/withdraw")
async def take_back(
    context: InContext, request: Request, bidder: VisitingBidder, form: Posted, round_id: PathId
) -> Response:
    # Percent-encoded, because a browser would rewrite the line breaks in a name.
    name = unquote(form.text("name"))
    try:
        signed = await bidding.withdraw(context, round_id, bidder, name)
        feedback = Feedback(f"Withdrew the bid {quoted(name)}.")
        feedback.receipt = signed["receipt"]
    except REFUSED as error:
        feedback = await Feedback.of(request, error, {})
    return await bidder_round(context, request, bidder, round_id, feedback=feedback)


@router.get("/receipts")
async def download_receipts(
    context: InContext, bidder: VisitingBidder, round_id: PathId
) -> Response:
    def lines() -> bytes:
        context.rounds.find(round_id)
        bids = context.bids.of_account(round_id, bidder.account)
        return receipt_lines(context.keyring.signer, addressee(round_id, bidder), bids)

    receipts = await context.work_for(bidder, lines)
    return attachment(receipts, "text/plain", f"receipts-{round_id}.txt")


@router.get("/statement")
async def download_statement(
    context: InContext, bidder: VisitingBidder, round_id: PathId
) -> Response:
    result = await context.work_for(bidder, context.results.json, round_id, bidder)
    read = apart_if(not offload.is_small(result), statement_line)
    line = await context.work_for(bidder, read, result)
    return attachment(line, "text/plain", f"statement-{round_id}.txt")
