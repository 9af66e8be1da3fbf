"""The routes that open, watch and end rounds, and keep bidders' accounts."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response

from broker.rounds.records import Bidder
from clearing.documents.reading import validate
from stargs.exporting.formats import MEDIA_TYPES, FileFormat, Table
from stargs.protocol.rounds import (
    WARNING_HEADER,
    BidderList,
    BidderStatus,
    BidderWithToken,
    Fleet,
    NewBidder,
    RoundPage,
    RoundStatus,
)
from stargs.service.http.access import Anyone, accounts_operator, operator
from stargs.service.http.problems import documented
from stargs.service.http.requests import (
    MARKET_BODY,
    Key,
    Paging,
    Parameters,
    PathId,
    Patience,
    described,
    json_body,
    read_body,
)
from stargs.service.rounds import opening, operating
from stargs.service.rounds.context import Context, InContext
from stargs.service.rounds.opening import MAX_ROUND_MARKET_BYTES
from stargs.service.rounds.operating import bidder_status, round_status

_DISCONNECT_CHECK_SECONDS = 30
_OPERATOR = [Depends(operator)]
_FILES: dict[str, Any] = {"content": {kind: {} for kind in MEDIA_TYPES.values()}}

router = APIRouter(prefix="/rounds")


class Download(Parameters):
    format: FileFormat = "csv"


@router.post(
    "",
    status_code=201,
    dependencies=_OPERATOR,
    responses=documented(409),
    openapi_extra={"requestBody": MARKET_BODY},
)
async def open_round(
    context: InContext,
    request: Request,
    response: Response,
    parameters: Annotated[opening.Opening, Query()],
    key: Key = None,
) -> RoundStatus:
    """Take bids on a market that has a `start` and no tasks."""
    async with read_body(context.backend, request, MAX_ROUND_MARKET_BYTES) as market:
        opened = await opening.open_round(context, market, parameters, key)
    response.headers["Location"] = f"/v1/rounds/{opened.id}"
    return round_status(opened, for_operator=True)


@router.get("", response_model_exclude_unset=True)
async def list_rounds(
    context: InContext, bidder: Anyone, paging: Annotated[Paging, Query()]
) -> RoundPage:
    """A page of rounds, newest first."""
    rounds, next_cursor = await context.ask(context.rounds.page, paging.limit, paging.cursor)
    statuses = [round_status(round_, for_operator=bidder is None) for round_ in rounds]
    return RoundPage(rounds=statuses, next_cursor=next_cursor)


@router.get("/{id}", response_model_exclude_unset=True)
async def get_round(
    context: InContext,
    bidder: Anyone,
    request: Request,
    round_id: PathId,
    patience: Annotated[Patience, Query()],
) -> RoundStatus:
    """Where a round stands: once it has ended, or after `wait` seconds at most."""
    deadline = time.monotonic() + patience.seconds_for(request)
    while True:
        round_ = await context.ask(context.rounds.find, round_id)
        seconds_left = deadline - time.monotonic()
        is_over = round_.ended or seconds_left <= 0 or context.backend.draining
        if is_over or await request.is_disconnected():
            return round_status(round_, for_operator=bidder is None)
        await context.watch.wait(round_id, min(seconds_left, _DISCONNECT_CHECK_SECONDS))


@router.get("/{id}/plan", response_class=Response, responses={200: _FILES, **documented(409)})
async def get_round_plan(
    context: InContext, bidder: Anyone, round_id: PathId, wanted: Annotated[Download, Query()]
) -> Response:
    """The contacts that a bidder won, as a file. The operator gets everyone's."""
    return await _file(context, round_id, bidder, "plan", wanted.format)


@router.get("/{id}/bill", response_class=Response, responses={200: _FILES, **documented(409)})
async def get_round_bill(
    context: InContext, bidder: Anyone, round_id: PathId, wanted: Annotated[Download, Query()]
) -> Response:
    """What a bidder owes, as a file. The operator gets everyone's bills."""
    return await _file(context, round_id, bidder, "bills", wanted.format)


async def _file(
    context: Context, round_id: str, bidder: Bidder | None, table: Table, file_format: FileFormat
) -> Response:
    read = context.results.file
    data, cautions = await context.work_for(bidder, read, round_id, bidder, table, file_format)
    response = Response(data, media_type=MEDIA_TYPES[file_format])
    for caution in cautions:
        response.headers.append(WARNING_HEADER, caution)
    return response


@router.post("/{id}/close", dependencies=_OPERATOR, responses=documented(409))
async def close_round(context: InContext, round_id: PathId) -> RoundStatus:
    """Take no more bids, and clear the round now. It may be repeated."""
    return round_status(await operating.close_round(context, round_id), for_operator=True)


@router.post("/{id}/cancel", dependencies=_OPERATOR, responses=documented(409))
async def cancel_round(context: InContext, round_id: PathId) -> RoundStatus:
    """Call off a round that has not ended. Nothing is sold. It may be repeated."""
    return round_status(await operating.cancel_round(context, round_id), for_operator=True)


@router.post("/{id}/retry", dependencies=_OPERATOR, responses=documented(409))
async def retry_round(
    context: InContext, round_id: PathId, retry: Annotated[opening.Retry, Query()]
) -> RoundStatus:
    """Clear a failed round again, with the same bids and rules. It may be repeated."""
    return round_status(await opening.retry_round(context, round_id, retry), for_operator=True)


@router.delete("/{id}", status_code=204, dependencies=_OPERATOR, responses=documented(409))
async def delete_round(context: InContext, round_id: PathId) -> None:
    """Remove an ended round with its bids, results and clearing. What it sold must be over."""
    await operating.delete_round(context, round_id)


accounts = APIRouter(prefix="/bidders", dependencies=[Depends(accounts_operator)])


@accounts.post("", status_code=201, responses=documented(409), openapi_extra=described(NewBidder))
async def add_bidder(context: InContext, request: Request) -> BidderWithToken:
    """Make an account. No two bidders may own one satellite."""
    new = validate(NewBidder, await json_body(context.backend, request, "bidder"), "bidder")
    return await operating.add_bidder(context, new)


@accounts.get("")
async def list_bidders(context: InContext) -> BidderList:
    """Every bidder, by id."""
    return BidderList(bidders=list(map(bidder_status, await context.ask(context.bidders.everyone))))


@accounts.get("/{id}")
async def get_bidder(context: InContext, bidder_id: PathId) -> BidderStatus:
    """One bidder."""
    return bidder_status(await context.ask(context.bidders.find, bidder_id))


@accounts.patch("/{id}", responses=documented(409), openapi_extra=described(Fleet))
async def change_bidder(context: InContext, request: Request, bidder_id: PathId) -> BidderStatus:
    """Replace its satellites, the stations that it may use, or both. Its bids stand."""
    fleet = validate(Fleet, await json_body(context.backend, request, "bidder"), "bidder")
    return await operating.change_bidder(context, bidder_id, fleet)


@accounts.delete("/{id}", status_code=204)
async def remove_bidder(context: InContext, bidder_id: PathId) -> None:
    """End the account and free its satellites. Bids that it has made stand."""
    await context.ask(context.bidders.remove, bidder_id)


@accounts.post("/{id}/token")
async def replace_token(context: InContext, bidder_id: PathId) -> BidderWithToken:
    """Make a new token. The old one stops working, also in browsers that signed in with it."""
    return await operating.replace_token(context, bidder_id)


@accounts.delete("/{id}/token", status_code=204)
async def revoke_token(context: InContext, bidder_id: PathId) -> None:
    """Shut the bidder out until it gets a new token."""
    await context.ask(context.bidders.set_token, bidder_id, None)
