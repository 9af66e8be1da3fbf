"""A round, as bidders and the operator see it."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from clearing.contracts.fields import Money
from clearing.contracts.rules import Placement, PriceRule, Search

_OPERATORS = Field(description="Only the operator gets this.")


class RoundStatus(BaseModel):
    id: str
    state: Literal["open", "closed", "settled", "failed", "cancelled"]
    created_at: datetime
    closes_at: datetime = Field(description="When it closes, or did.")
    ended_at: datetime | None
    market_format: str
    start: datetime = Field(description="Of the horizon, the time that is for sale.")
    end: datetime
    slot_seconds: int
    reserve_price: Money
    currency: str | None
    search: Search
    price_rule: PriceRule
    placement: Placement
    bids: Annotated[int | None, _OPERATORS] = None
    bidders: Annotated[int | None, _OPERATORS] = None
    clearing: Annotated[str | None, _OPERATORS] = None
    error: Annotated[str | None, _OPERATORS] = None
    winners: Annotated[int | None, _OPERATORS] = None
    revenue: Annotated[Money | None, _OPERATORS] = None


class RoundPage(BaseModel):
    """Rounds, newest first."""

    rounds: list[RoundStatus]
    next_cursor: int | None = Field(description="Pass as `cursor` for more; null at the end.")


class OfferedPass(BaseModel):
    """A window in which a satellite sees a station."""

    satellite: str
    station: str
    start: datetime
    end: datetime
    most_gb: Money = Field(description="What it could carry if nobody else bid.")


class PassList(BaseModel):
    passes: list[OfferedPass]
