"""The store's records, cut down to what a reader may see."""

from broker.rounds.instants import instant_of
from broker.rounds.records import Bidder, Round
from stargs.protocol.bidders import BidderStatus
from stargs.protocol.rounds import RoundStatus
from stargs.protocol.signed import Addressee

_FOR_THE_OPERATOR = {"bids", "bidders", "clearing", "error", "winners", "revenue"}


def bidder_status(bidder: Bidder) -> BidderStatus:
    return BidderStatus(
        id=bidder.id,
        satellites=bidder.satellites,
        revoked=not bidder.token_digest,
        created_at=instant_of(bidder.created_ms),
    )


def round_status(round_: Round, *, for_operator: bool) -> RoundStatus:
    return RoundStatus(
        **round_.model_dump(exclude=None if for_operator else _FOR_THE_OPERATOR),
        created_at=instant_of(round_.created_ms),
        closes_at=instant_of(round_.closed_ms or round_.closes_ms),
        ended_at=instant_of(round_.ended_ms) if round_.ended_ms else None,
    )


def addressee(round_id: str, bidder: Bidder) -> Addressee:
    return Addressee(round=round_id, bidder=bidder.id, account=bidder.account)
