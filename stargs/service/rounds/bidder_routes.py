"""A bidder's routes. Each reads only keys that are named after the bidder's own account."""

from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated, Any

import pydantic_core
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from broker.parts import cut
from clearing.contracts.fields import Id
from clearing.contracts.money import plain
from clearing.errors import InputError, quoted
from stargs.inputs.files.source import MAX_UPLOAD_BYTES, Upload
from stargs.protocol import bids as schemas
from stargs.protocol.rounds import PassList
from stargs.protocol.signing import KeySet
from stargs.service.http.access import AsBidder
from stargs.service.http.problems import documented
from stargs.service.http.requests import Key, Parameters, PathId, described, json_body, read_body
from stargs.service.rounds import bidding
from stargs.service.rounds.context import InContext
from stargs.service.rounds.receipts import addressee, bids_json, signed_bid
from stargs.service.rounds.uploads import SMALL_BIDS

_FILE = {"schema": {"type": "string", "format": "binary"}}
_UPLOAD = {
    "required": True,
    "description": "CSV, a workbook or a JSON list of bids with names. It is told by its content.",
    "content": {"application/octet-stream": _FILE},
}
_MAX_BID_BYTES = 2**16

router = APIRouter(prefix="/rounds/{id}")


async def checked_name(
    name: str,
    expected: Annotated[
        str | None, Query(description="The name again, in case of a proxy.")
    ] = None,
) -> str:
    """A proxy that tidies paths turns a/../b into b, which may be another of the bidder's bids."""
    if expected not in (None, name):
        raise InputError(
            f"name: {quoted(expected)} arrived as {quoted(name)}, so nothing was changed. A proxy "
            "rewrites paths: use another name, or send the bid in a file"
        )
    return name


Name = Annotated[str, Depends(checked_name)]


class BidPaging(Parameters):
    limit: int = Field(1000, ge=1, le=1000)
    cursor: Id | None = None


@router.get("/passes")
async def list_passes(context: InContext, bidder: AsBidder, round_id: PathId) -> PassList:
    """The windows of the bidder's satellites, in the order of time."""
    await context.ask(context.rounds.find, round_id)
    return PassList(
        passes=await context.work_for(bidder, lambda: context.offers.now(round_id).passes(bidder))
    )


@router.put(
    "/bids/{name:any_text}",
    response_model=schemas.SignedBid,
    responses={201: {"model": schemas.SignedBid}, **documented(409)},
    openapi_extra=described(schemas.CheckedBid),
)
async def place_bid(
    context: InContext,
    bidder: AsBidder,
    request: Request,
    round_id: PathId,
    name: Name,
    key: Key = None,
) -> Response:
    """Make a bid (201), or replace the one of this name (200)."""
    fields = await json_body(context.backend, request, "bid", _MAX_BID_BYTES)
    (bid,), new = await bidding.place(context, round_id, bidder, name, fields, key)
    signed = signed_bid(context.keyring.signer, addressee(round_id, bidder), bid)
    return _json(signed, 201 if new else 200)


async def _share(context: InContext, bidder: AsBidder, request: Request) -> AsyncIterator[None]:
    with context.uploads.share(bidder, request):
        yield


@router.post(
    "/bids",
    dependencies=[Depends(_share)],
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

    async with read_body(context.backend, request, MAX_UPLOAD_BYTES, "bids") as data:
        (bids, _), warnings = await bidding.upload(
            context, round_id, bidder, Upload("bids", data), key
        )
    sign = partial(
        bids_json, context.keyring.signer, addressee(round_id, bidder), warnings=warnings
    )
    answer = await context.uploads.work(bidder, len(bids) > SMALL_BIDS, sign, bids)

    async def pieces() -> AsyncIterator[memoryview]:
        """So that answers which are never read use up their own bidder's share, and no more."""
        for piece in cut(answer):
            yield piece

    return StreamingResponse(
        pieces(), 200, {"Content-Length": str(len(answer))}, "application/json"
    )


@router.get("/bids", response_model=schemas.BidList)
async def list_bids(
    context: InContext, bidder: AsBidder, round_id: PathId, paging: Annotated[BidPaging, Query()]
) -> Response:
    """A page of the bidder's own bids."""

    def read() -> Response:
        context.rounds.find(round_id)
        bids, total, has_more, _ = context.bids.page(
            round_id, bidder.account, paging.limit, paging.cursor
        )
        most = None if paging.cursor else plain(bidding.most_cost(context, round_id, bidder))
        cursor = bids[-1].name if has_more else None
        more = {"total": total, "next_cursor": cursor, "most_cost": most}
        return _json(bids_json(context.keyring.signer, addressee(round_id, bidder), bids, **more))

    return await context.work_for(bidder, read)


@router.delete("/bids/{name:any_text}", response_model=schemas.SignedBid, responses=documented(409))
async def withdraw_bid(
    context: InContext, bidder: AsBidder, round_id: PathId, name: Name, key: Key = None
) -> Response:
    """Take a bid back. The answer is that bid, with a receipt for its withdrawal."""
    return _json(await bidding.withdraw(context, round_id, bidder, name, key))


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
