"""The operator's routes for bidders' accounts."""

from fastapi import APIRouter, Depends, Request

from clearing.documents.reading import validate
from stargs.protocol.bidders import (
    BidderList,
    BidderStatus,
    BidderWithToken,
    Fleet,
    NewBidder,
)
from stargs.service.http.access import accounts_operator
from stargs.service.http.problems import documented
from stargs.service.rounds import operating
from stargs.service.rounds.desk import AtDesk
from stargs.service.rounds.routes.requests import PathId, described, json_body
from stargs.service.rounds.statuses import bidder_status

router = APIRouter(prefix="/bidders", dependencies=[Depends(accounts_operator)])


@router.post("", status_code=201, responses=documented(409), openapi_extra=described(NewBidder))
async def add_bidder(desk: AtDesk, request: Request) -> BidderWithToken:
    """Make an account. No two bidders may own one satellite."""
    new = validate(NewBidder, await json_body(desk, request, "bidder"), "bidder")
    return await operating.add_bidder(desk, new)


@router.get("")
async def list_bidders(desk: AtDesk) -> BidderList:
    """Every bidder, by id."""
    return BidderList(bidders=list(map(bidder_status, await desk.ask(desk.bidders.everyone))))


@router.get("/{id}")
async def get_bidder(desk: AtDesk, bidder_id: PathId) -> BidderStatus:
    """One bidder."""
    return bidder_status(await desk.ask(desk.bidders.find, bidder_id))


@router.patch("/{id}", responses=documented(409), openapi_extra=described(Fleet))
async def change_bidder(desk: AtDesk, request: Request, bidder_id: PathId) -> BidderStatus:
    """Replace the list of its satellites. Bids that it has made stand."""
    fleet = validate(Fleet, await json_body(desk, request, "bidder"), "bidder")
    return bidder_status(await desk.ask(desk.bidders.set_satellites, bidder_id, fleet.satellites))


@router.delete("/{id}", status_code=204)
async def remove_bidder(desk: AtDesk, bidder_id: PathId) -> None:
    """End the account and free its satellites. Bids that it has made stand."""
    await desk.ask(desk.bidders.remove, bidder_id)


@router.post("/{id}/token")
async def replace_token(desk: AtDesk, bidder_id: PathId) -> BidderWithToken:
    """Make a new token. The old one stops working, also in browsers that signed in with it."""
    return await operating.replace_token(desk, bidder_id)


@router.delete("/{id}/token", status_code=204)
async def revoke_token(desk: AtDesk, bidder_id: PathId) -> None:
    """Shut the bidder out until it gets a new token."""
    await desk.ask(desk.bidders.set_token, bidder_id, None)
