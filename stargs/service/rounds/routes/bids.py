"""A bidder's routes. Each reads only keys that are named after the bidder's own account."""

from typing import Annotated, Any

import pydantic_core
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from clearing.contracts.fields import Id
from stargs.inputs.files.source import MAX_UPLOAD_BYTES, Upload
from stargs.protocol import bids as schemas
from stargs.protocol.rounds import PassList
from stargs.service.http.access import AsBidder
from stargs.service.http.problems import documented
from stargs.service.http.requests import Parameters, read_body
from stargs.service.rounds.bidding import changes
from stargs.service.rounds.bidding.receipts import bids_json, signed_bid
from stargs.service.rounds.closing import reading
from stargs.service.rounds.desk import AtDesk
from stargs.service.rounds.routes.requests import Key, PathId, described, json_body
from stargs.service.rounds.statuses import addressee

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
async def list_passes(desk: AtDesk, bidder: AsBidder, round_id: PathId) -> PassList:
    """The windows of the bidder's satellites, in the order of time."""
    await desk.ask(desk.rounds.find, round_id)
    return PassList(
        passes=await desk.work_for(
            bidder, lambda: desk.doors.of(round_id).passes(bidder.satellites)
        )
    )


@router.put(
    "/bids/{name:any_text}",
    response_model=schemas.SignedBid,
    responses={201: {"model": schemas.SignedBid}, **documented(409)},
    openapi_extra=described(schemas.Request),
)
async def place_bid(
    desk: AtDesk, bidder: AsBidder, request: Request, round_id: PathId, name: str, key: Key = None
) -> Response:
    """Make a bid (201), or replace the one of this name (200)."""
    fields = await json_body(desk, request, "bid", _MAX_BID_BYTES)

    def place() -> Response:
        signer = desk.keyring.signer  # first, so that no bid is stored which cannot be signed for
        (bid,), new = changes.place(desk, round_id, bidder, name, fields, key)
        return _json(signed_bid(signer, addressee(round_id, bidder), bid), 201 if new else 200)

    return await desk.ask(place)


@router.post(
    "/bids",
    response_model=schemas.SignedBids,
    responses=documented(409),
    openapi_extra={"requestBody": _UPLOAD},
)
async def upload_bids(
    desk: AtDesk, bidder: AsBidder, request: Request, round_id: PathId, key: Key = None
) -> Response:
    """Make or replace many bids: all are stored, or none."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, as with curl --data-binary")

    def upload(file: Upload) -> Response:
        signer = desk.keyring.signer
        placed, warnings = changes.upload(desk, round_id, bidder, file, key)
        return _json(bids_json(signer, addressee(round_id, bidder), placed.bids, warnings=warnings))

    async with read_body(desk.backend, request, MAX_UPLOAD_BYTES, "bids") as data:
        return await desk.work_for(bidder, upload, Upload("bids", data))


@router.get("/bids", response_model=schemas.BidList)
async def list_bids(
    desk: AtDesk, bidder: AsBidder, round_id: PathId, paging: Annotated[BidPaging, Query()]
) -> Response:
    """A page of the bidder's own bids."""

    def read() -> Response:
        desk.rounds.find(round_id)
        bids, total, has_more = desk.bids.page(
            round_id, bidder.account, paging.limit, paging.cursor
        )
        more = {"total": total, "next_cursor": bids[-1].name if has_more else None}
        return _json(bids_json(desk.keyring.signer, addressee(round_id, bidder), bids, **more))

    return await desk.work_for(bidder, read)


@router.delete("/bids/{name:any_text}", response_model=schemas.SignedBid, responses=documented(409))
async def withdraw_bid(
    desk: AtDesk, bidder: AsBidder, round_id: PathId, name: str, key: Key = None
) -> Response:
    """Take a bid back. The answer is that bid, with a receipt for its withdrawal."""
    return _json(await desk.ask(changes.withdraw, desk, round_id, bidder, name, key))


@router.get("/result", response_model=schemas.Result, responses=documented(409))
async def get_result(desk: AtDesk, bidder: AsBidder, round_id: PathId) -> Response:
    """What became of the bidder's bids, once the round has settled."""
    return _json(await desk.work_for(bidder, reading.result_json, desk, round_id, bidder))


def _json(document: bytes | dict[str, Any], status: int = 200) -> Response:
    body = document if isinstance(document, bytes) else pydantic_core.to_json(document)
    return Response(body, status, media_type="application/json")
