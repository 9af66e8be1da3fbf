"""A bidder's forms and downloads."""

from urllib.parse import unquote

from fastapi import APIRouter, Request, Response

from clearing.contracts.bids import TERMS
from clearing.errors import InputError, quoted
from clearing.results.wording import counted
from stargs.service.http import offload
from stargs.service.http.offload import apart_if
from stargs.service.http.requests import PathId
from stargs.service.pages.forms import Posted
from stargs.service.pages.rendering import REFUSED, Feedback, PageRoute, attachment
from stargs.service.pages.summaries import statement_line
from stargs.service.pages.views import bidder_round
from stargs.service.pages.visitors import VisitingBidder
from stargs.service.rounds import bidding
from stargs.service.rounds.context import InContext
from stargs.service.rounds.receipts import addressee, receipt_lines

router = APIRouter(prefix="/rounds/{id}", route_class=PageRoute)


@router.post("/bid")
async def send_bid(
    context: InContext, request: Request, bidder: VisitingBidder, form: Posted, round_id: PathId
) -> Response:
    name = form.text("name")
    fields = {field: form.fields[field] for field in TERMS if field in form.fields}
    try:
        _, is_new = await bidding.place(context, round_id, bidder, name, fields)
        feedback = Feedback(f"{'Placed' if is_new else 'Replaced'} the bid {quoted(name)}.")
    except REFUSED as error:
        feedback = await Feedback.of(request, error, form.fields)
    return await bidder_round(context, request, bidder, round_id, feedback=feedback)


@router.post("/upload")
async def send_file(
    context: InContext, request: Request, bidder: VisitingBidder, form: Posted, round_id: PathId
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
