"""Bids, and what becomes of them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from clearing.contracts.fields import Id, Instant, Money, Price, Quantity, Record
from clearing.contracts.settlement import Reason


class Request(Record):
    """Data to downlink between two instants, and the bid per GB for it."""

    satellite: Id
    arrival: Instant
    deadline: Instant
    size_gb: Quantity
    bid: Price


class Bid(BaseModel):
    """A bid as it is stored. Its times are in UTC, and its amounts are exact."""

    name: str
    satellite: str
    arrival: datetime
    deadline: datetime
    size_gb: Money
    bid: Money
    sequence: int = Field(description="Counts the bidder's changes in this round, from 1.")


class SignedBid(Bid):
    time: datetime = Field(description="When the service took the change.")
    receipt: str = Field(description="A JWS over all of this. Keep it.", repr=False)


class SignedBids(BaseModel):
    bids: list[SignedBid]
    warnings: list[str] = Field(description="What in the file was doubtful, or was not read.")


class BidList(BaseModel):
    """A bidder's own bids, in the order of their names."""

    bids: list[SignedBid]
    total: int
    next_cursor: str | None = Field(description="Pass as `cursor` for more; null at the end.")


class ClearedBid(Bid):
    """A bid as the cleared market has it, and its outcome."""

    task: str = Field(description="Its id in the market.")
    first_slot: int
    last_slot: int
    outcome: Literal["won", "lost"]
    reason: Reason | None = Field(description="Why it lost.")
    unit_price: Money | None
    payment: Money | None
    price_to_beat: Money | None = Field(description="Any higher bid would have won.")


class ExplainedBid(ClearedBid):
    explanation: str


class WonContact(BaseModel):
    """Time at a station, and which of the bidder's bids it carries."""

    station: str
    antenna: int | None = Field(description="Null where a station is a pool of bandwidth.")
    satellite: str
    start: datetime
    end: datetime
    volume_gb: Money
    bids: list[str]


class Result(BaseModel):
    """One bidder's part of a settled round."""

    bids: list[ExplainedBid]
    contacts: list[WonContact]
    total: Money = Field(description="The sum of the payments, exactly.")
    due: Money = Field(description="That sum, rounded to the currency's smallest unit.")
    currency: str | None
    statement: str = Field(description="A JWS over the bids as cleared.", repr=False)
