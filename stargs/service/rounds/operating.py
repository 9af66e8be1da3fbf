"""What the operator does to bidders and rounds, for the routes and the pages alike."""

import logging
import secrets
from contextlib import suppress

from broker.faults import StoreError
from broker.rounds.records import Round
from broker.rounds.refusals import Conflict
from clearing.errors import ClearingError
from stargs.protocol.bidders import BidderWithToken, NewBidder
from stargs.service.http.access import BIDDER_TOKEN_PREFIX
from stargs.service.rounds.desk import Desk
from stargs.service.rounds.statuses import bidder_status

logger = logging.getLogger("stargs")


async def add_bidder(desk: Desk, new: NewBidder) -> BidderWithToken:
    token = _new_token()
    bidder = await desk.ask(desk.bidders.add, new.id, new.satellites, token)
    logger.info("bidder added")
    return BidderWithToken(**dict(bidder_status(bidder)), token=token)


async def replace_token(desk: Desk, bidder_id: str) -> BidderWithToken:
    token = _new_token()
    bidder = await desk.ask(desk.bidders.set_token, bidder_id, token)
    logger.info("token replaced")
    return BidderWithToken(**dict(bidder_status(bidder)), token=token)


async def close_round(desk: Desk, round_id: str) -> Round:
    round_ = await desk.ask(desk.rounds.close, round_id)
    if round_.state == "cancelled":
        raise Conflict("the round was cancelled")
    await _call_clerk(desk)
    return round_


async def cancel_round(desk: Desk, round_id: str) -> Round:
    round_ = await desk.ask(desk.rounds.cancel, round_id)
    if round_.state != "cancelled":
        raise Conflict(f"the round has already {round_.state}")
    await _call_clerk(desk)
    return round_


async def delete_round(desk: Desk, round_id: str) -> None:
    round_ = await desk.ask(desk.rounds.find, round_id)
    if round_.ended:  # a clerk may not have tidied up after it yet
        await desk.ask(desk.clerk.see_through, round_id)
    await desk.ask(desk.clerk.delete, round_id)
    desk.backend.settlement.cache_clear()


async def _call_clerk(desk: Desk) -> None:
    with suppress(StoreError, ClearingError):  # it looks by itself in a moment
        await desk.ask(desk.clerk.look)


def _new_token() -> str:
    return BIDDER_TOKEN_PREFIX + secrets.token_urlsafe(32)
