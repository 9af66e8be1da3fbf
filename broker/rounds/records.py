"""What the store knows about bidders, rounds and bids. Its times are in milliseconds."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, Json

from broker.records import KEY_PREFIX
from clearing.contracts.choices import Choices
from clearing.contracts.limits import MAX_SETUP_SECONDS
from clearing.contracts.plan import Policy
from clearing.contracts.rules import Placement

ROUNDS_FOLDER = "rounds:"
ROUNDS_PREFIX = KEY_PREFIX + ROUNDS_FOLDER

RoundState = Literal["open", "closed", "settled", "failed", "cancelled"]
Private = Literal["result", "view", "sales"]  # what is stored for each bidder of a settled round
OPERATOR = "operator"  # stands for an account where the view of the whole round is stored


class Bidder(BaseModel):
    id: str
    account: str
    revision: int
    satellites: Json[list[str]]
    stations: Json[list[str] | None] = None  # the only ones that its bids may use
    token_digest: str = Field(alias="token", repr=False)  # empty once revoked
    created_ms: int


class Heading(Choices, Policy):
    """What a round offers, and how it will be cleared."""

    model_config = ConfigDict(extra="ignore")  # a record also holds the store's bookkeeping

    placement: Placement
    market_format: str
    start: datetime
    end: datetime
    slot_seconds: int
    reserve_price: Decimal
    currency: str | None = None
    reserve_per_minute: Decimal | None = None
    time_limit_seconds: float | None = None
    max_bids: int | None = None  # of each bidder
    max_lifetime_seconds: int | None = None
    setup_seconds: int = MAX_SETUP_SECONDS  # no station needs longer

    @property
    def on_antennas(self) -> bool:
        return self.market_format == "stargs.market/2"


class Round(Heading):
    """A round's record. A field is None until the round has come that far."""

    id: str
    state: RoundState
    secret: str = Field(repr=False)  # the tasks' ids are made from it
    fingerprint: str
    created_ms: int
    closes_ms: int
    closed_ms: int | None = None
    ended_ms: int | None = None
    bids: int = 0
    bidders: int = 0
    weight: int = 0
    retries: int = 0
    retried_ms: int | None = None
    warnings: Json[list[str]] = Field(default_factory=list)
    clearing: str | None = None
    error: str | None = None
    market_digest: str | None = None
    winners: int | None = None
    revenue: Decimal | None = None
    events: int = 0
    revision: int = 0  # of its live plan

    @property
    def ended(self) -> bool:
        return self.ended_ms is not None

    @property
    def selling_since_ms(self) -> int:
        return self.retried_ms or self.created_ms


class NewBid(NamedTuple):
    """The store does not look into `terms`."""

    name: str
    weight: int  # what it takes of a market's limits on lifetimes, in windows
    terms: str


class StoredBid(NamedTuple):
    """A bid with the number and the time of the request that stored it, or that withdrew it."""

    name: str
    sequence: int
    time_ms: int
    terms: str

    @classmethod
    def read(cls, name: str, stored: bytes) -> Self:
        sequence, time_ms, _, terms = stored.decode().split(" ", 3)
        return cls(name, int(sequence), int(time_ms), terms)


_EPOCH = datetime.fromtimestamp(0, UTC)
_MILLISECOND = timedelta(milliseconds=1)


def instant_of(milliseconds: int) -> datetime:
    return _EPOCH + milliseconds * _MILLISECOND


def milliseconds_of(instant: datetime) -> int:
    return (instant - _EPOCH) // _MILLISECOND
