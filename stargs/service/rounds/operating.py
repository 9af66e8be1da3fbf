"""What the operator does to bidders and rounds, and what a reader may see of their records."""

import logging
import secrets
from contextlib import suppress

from broker.faults import StoreError
from broker.rounds.records import Bidder, Round, instant_of
from broker.rounds.script import Conflict
from clearing.contracts.rules import usual_effort
from clearing.errors import ClearingError
from stargs.protocol.rounds import BidderStatus, BidderWithToken, Fleet, NewBidder, RoundStatus
from stargs.service.http.access import BIDDER_TOKEN_PREFIX
from stargs.service.rounds.context import Context

# Fitted to generated markets. `python -m benchmarks.rounds --only work` checks them.
_SECONDS_FOR_WEIGHT, _SECONDS_FOR_REPLAYS, _GROWTH_OF_REPLAYS = 1e-6, 2e-8, 1.5
_SECONDS_FOR_EFFORT, _LEVELS = 0.004, 16
_FOR_THE_OPERATOR = {
    "bids",
    "bidders",
    "clearing",
    "error",
    "winners",
    "revenue",
    "retries",
    "warnings",
    "time_limit_seconds",
}


def bidder_status(bidder: Bidder) -> BidderStatus:
    return BidderStatus(
        id=bidder.id,
        satellites=bidder.satellites,
        stations=bidder.stations,
        revoked=not bidder.token_digest,
        created_at=instant_of(bidder.created_ms),
    )


def expected_work_seconds(round_: Round) -> float:
    """Roughly how long one core would take to clear the bids so far. It reads none of them."""
    seconds = selection = round_.weight * _SECONDS_FOR_WEIGHT
    if round_.price_rule == "customer":
        if round_.placement == "search":
            usual = usual_effort(round_.bids)
            selection += _SECONDS_FOR_EFFORT * (usual if round_.effort is None else round_.effort)
        seconds = selection * (1 + (round_.bidders * _LEVELS if round_.bidders > 1 else 0))
    elif round_.search == "bisection":
        seconds += selection * round_.bids
    else:
        # Each winner is priced by replaying the bids that its lifetime touches.
        seconds += _SECONDS_FOR_REPLAYS * round_.weight**_GROWTH_OF_REPLAYS
    return float(f"{seconds:.2g}")


def round_status(round_: Round, *, for_operator: bool) -> RoundStatus:
    work = {"expected_work_seconds": expected_work_seconds(round_)} if for_operator else {}
    return RoundStatus(
        **work,
        **round_.model_dump(exclude=None if for_operator else _FOR_THE_OPERATOR),
        created_at=instant_of(round_.created_ms),
        closes_at=instant_of(round_.closed_ms or round_.closes_ms),
        ended_at=instant_of(round_.ended_ms) if round_.ended_ms else None,
    )


logger = logging.getLogger("stargs")


async def add_bidder(context: Context, new: NewBidder) -> BidderWithToken:
    token = _new_token()
    bidder = await context.ask(context.bidders.add, new.id, new.satellites, new.stations, token)
    logger.info("bidder added")
    return BidderWithToken(**dict(bidder_status(bidder)), token=token)


async def change_bidder(context: Context, bidder_id: str, fleet: Fleet) -> BidderStatus:
    """Only what `fleet` was given. The satellites come first, since they may be refused."""
    bidder = await context.ask(context.bidders.find, bidder_id)
    if fleet.satellites is not None:
        bidder = await context.ask(context.bidders.set_satellites, bidder_id, fleet.satellites)
    if "stations" in fleet.model_fields_set:
        bidder = await context.ask(context.bidders.set_stations, bidder_id, fleet.stations)
    return bidder_status(bidder)


async def replace_token(context: Context, bidder_id: str) -> BidderWithToken:
    token = _new_token()
    bidder = await context.ask(context.bidders.set_token, bidder_id, token)
    logger.info("token replaced")
    return BidderWithToken(**dict(bidder_status(bidder)), token=token)


async def close_round(context: Context, round_id: str) -> Round:
    round_ = await context.ask(context.rounds.close, round_id)
    if round_.state == "cancelled":
        raise Conflict("the round was cancelled")
    await _wake_closer(context)
    return round_


async def cancel_round(context: Context, round_id: str) -> Round:
    round_ = await context.ask(context.rounds.cancel, round_id)
    if round_.state != "cancelled":
        raise Conflict(f"the round has already {round_.state}")
    await _wake_closer(context)
    return round_


async def delete_round(context: Context, round_id: str) -> None:
    round_ = await context.ask(context.rounds.find, round_id)
    if round_.ended:  # a closer may not have tidied up after it yet
        await context.ask(context.closer.see_through, round_id)
    await context.ask(context.closer.delete, round_id)
    context.backend.settlement.cache_clear()


async def _wake_closer(context: Context) -> None:
    with suppress(StoreError, ClearingError):  # it looks by itself in a moment
        await context.ask(context.closer.look)


def _new_token() -> str:
    return BIDDER_TOKEN_PREFIX + secrets.token_urlsafe(32)
