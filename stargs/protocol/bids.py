"""Bids, and what becomes of them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field
from pydantic.json_schema import SkipJsonSchema

from clearing.contracts.bids import Bid, Omissible
from clearing.contracts.fields import Id, Money, Record
from clearing.contracts.plan import ContactState, TaskState
from clearing.contracts.settlement import Reason


class CheckedBid(Record, Bid):
    """Data or minutes between two instants, and the price for each GB or minute."""

    name: SkipJsonSchema[Id]  # a request has it in its path


class NumberedBid(BaseModel, Bid):
    """A bid as it is stored. Its times are in UTC, and its amounts are exact, as text."""

    arrival: datetime
    deadline: datetime
    size_gb: Omissible[Money] = None
    minutes: Omissible[Money] = None
    bid: Money
    sequence: int = Field(description="Counts the bidder's changes in this round, from 1.")


class SignedBid(NumberedBid):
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
    most_cost: Money | None = Field(
        None, description="If every bid won and paid all that it offers. Only on the first page."
    )


class ClearedBid(NumberedBid):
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
    # These, and the like fields below, are there once an event has changed the bidder's tasks.
    state: Omissible[TaskState] = None
    credit: Omissible[Money] = None
    late: Omissible[bool] = Field(None, description="A late booking, which no statement lists.")


class WonContact(BaseModel):
    """Time at a station, and which of the bidder's bids it carries."""

    station: str
    antenna: int | None = Field(description="Null where a station is a pool of bandwidth.")
    satellite: str
    start: datetime
    end: datetime
    volume_gb: Money
    minutes: Omissible[Money] = Field(None, description="Of its bids for minutes, if it has any.")
    bids: list[str]
    id: Omissible[str] = None
    revision: Omissible[int] = None
    state: Omissible[ContactState] = None


class ExplainedLadder(BaseModel):
    """What the bidder would still win with all its bids lowered together, and what follows."""

    levels: list[float] = Field(
        description="How much of each bid's part above the reserve is kept."
    )
    margins: list[Money] = Field(description="What it wins at each level, at its bids as made.")
    share: float = Field(description="How much of that part its winners pay.")
    explanation: str


class Result(BaseModel):
    """One bidder's part of a settled round."""

    bids: list[ExplainedBid]
    contacts: list[WonContact]
    total: Money = Field(description="The sum of the payments less any credits, exactly.")
    due: Money = Field(description="That sum, rounded to the currency's smallest unit.")
    currency: str | None
    ladder: Omissible[ExplainedLadder] = Field(None, description="Under the rule `customer`.")
    credit: Omissible[Money] = None
    revision: Omissible[int] = None
    statement: str = Field(description="A JWS over the bids as cleared.", repr=False)
