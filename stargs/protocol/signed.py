"""What receipts and statements say. Bidders keep them, so these formats can only grow."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel

from clearing.contracts.fields import Money
from stargs.protocol.bids import Bid, ClearedBid


class Addressee(BaseModel):
    """Whom a document is for. `account` tells apart two bidders that had one id in turn."""

    round: str
    bidder: str
    account: str


class Receipt(Bid, Addressee):
    format: Literal["stargs.receipt/1"]
    action: Literal["place", "withdraw"]
    time: datetime


class Statement(Addressee):
    format: Literal["stargs.statement/1"]
    market_digest: str
    start: datetime
    slot_seconds: int
    bids: list[ClearedBid]
    total: Money


class KeySet(BaseModel):
    """Every public key that has signed here, as a JWK set."""

    keys: list[dict[str, Any]]
