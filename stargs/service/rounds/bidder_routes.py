"""A bidder's routes. Each reads only keys that are named after the bidder's own account."""

from typing import Annotated, Any

import pydantic_core
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from clearing.contracts.fields import Id
from stargs.inputs.files.source import MAX_UPLOAD_BYTES, Upload
from stargs.protocol import bids as schemas
from stargs.protocol.rounds import PassList
from stargs.protocol.signed import KeySet
from stargs.service.http.access import AsBidder
from stargs.service.http.problems import documented
from stargs.service.http.requests import Key, Parameters, PathId, described, json_body, read_body
from stargs.service.rounds import bidding
from stargs.service.rounds.context import InContext
from stargs.service.rounds.receipts import addressee, bids_json, signed_bid

_FILE = {"schema": {"type": "string", "format": "binary"}}
_UPLOAD = {
    "required": True,
    "description": "CSV, a workbook or a JSON list of bids with names. It is told by its content.",
    "content": {"application/octet-stream": _FILE},
}
_MAX_BID_BYTES = 2**14

router = APIRouter(prefix="/rounds/{id}")


class BidPaging(Parameters):
    limit: int = Field(1000, ge=1, le=1000)
    cursor: Id | None = None


@router.get("/passes")
async def list_passes(context: InContext, bidder: AsBidder, round_id: PathId) -> PassList:
    """The windows of the bidder's satellites, in the order of time."""
    await context.ask(context.rounds.find, round_id)
    return PassList(
        passes=await context.work_for(
            bidder, lambda: context.offers.of(round_id).passes(bidder.satellites)
        )
    )


@router.put(
    "/bids/{name:any_text}",
    response_model=schemas.SignedBid,
    responses={201: {"model": schemas.SignedBid}, **documented(409)},
    openapi_extra=described(schemas.Request),
)
async def place_bid(
    context: InContext,
    bidder: AsBidder,
    request: Request,
    round_id: PathId,
    name: str,
    key: Key = None,
) -> Response:
    """Make a bid (201), or replace the one of this name (200)."""
    fields = await json_body(context.backend, request, "bid", _MAX_BID_BYTES)

    def place() -> Response:
        signer = (
            context.keyring.signer
        )  # first, so that no bid is stored which cannot be signed for
        (bid,), new = bidding.place(context, round_id, bidder, name, fields, key)
        return _json(signed_bid(signer, addressee(round_id, bidder), bid), 201 if new else 200)

    return await context.ask(place)


@router.post(
    "/bids",
    response_model=schemas.SignedBids,
    responses=documented(409),
    openapi_extra={"requestBody": _UPLOAD},
)
async def upload_bids(
    context: InContext, bidder: AsBidder, request: Request, round_id: PathId, key: Key = None
) -> Response:
    """Make or replace many bids: all are stored, or none."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, as with curl --data-binary")

    def upload(file: Upload) -> Response:
        signer = context.keyring.signer
        placed, warnings = bidding.upload(context, round_id, bidder, file, key)
        return _json(bids_json(signer, addressee(round_id, bidder), placed.bids, warnings=warnings))

    async with read_body(context.backend, request, MAX_UPLOAD_BYTES, "bids") as data:
        return await context.work_for(bidder, upload, Upload("bids", data))


@router.get("/bids", response_model=schemas.BidList)
async def list_bids(
    context: InContext, bidder: AsBidder, round_id: PathId, paging: Annotated[BidPaging, Query()]
) -> Response:
    """A page of the bidder's own bids."""

    def read() -> Response:
        context.rounds.find(round_id)
        bids, total, has_more = context.bids.page(
            round_id, bidder.account, paging.limit, paging.cursor
        )
        more = {"total": total, "next_cursor": bids[-1].name if has_more else None}
        return _json(bids_json(context.keyring.signer, addressee(round_id, bidder), bids, **more))

    return await context.work_for(bidder, read)


@router.delete("/bids/{name:any_text}", response_model=schemas.SignedBid, responses=documented(409))
async def withdraw_bid(
    context: InContext, bidder: AsBidder, round_id: PathId, name: str, key: Key = None
) -> Response:
    """Take a bid back. The answer is that bid, with a receipt for its withdrawal."""
    return _json(await context.ask(bidding.withdraw, context, round_id, bidder, name, key))


@router.get("/result", response_model=schemas.Result, responses=documented(409))
async def get_result(context: InContext, bidder: AsBidder, round_id: PathId) -> Response:
    """What became of the bidder's bids, once the round has settled."""
    return _json(await context.work_for(bidder, context.results.json, round_id, bidder))


def _json(document: bytes | dict[str, Any], status: int = 200) -> Response:
    body = document if isinstance(document, bytes) else pydantic_core.to_json(document)
    return Response(body, status, media_type="application/json")


public = APIRouter()


@public.get("/keys", responses=documented(503))
async def get_keys(context: InContext) -> KeySet:
    """The public keys that sign receipts and statements. It needs no token."""
    return KeySet(keys=await context.ask(context.keyring.public_keys))
