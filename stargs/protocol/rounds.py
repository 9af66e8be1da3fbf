"""Bidders' accounts and rounds, as bidders and the operator see them."""

from collections.abc import Container, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from clearing.contracts.fields import ROWS, Id, Money, Record, StationIds, fault
from clearing.contracts.rules import Placement, PriceRule, Search
from clearing.errors import quoted

WARNING_HEADER = "Stargs-Warning"  # beside a file, once for each thing that its reader should know
MAX_SATELLITES = 10_000
_MAX_ID_CHARACTERS = 64
_MAX_STRAYS_SHOWN = 5


def _usable_in_a_path(bidder_id: str) -> str:
    is_plain = bidder_id.isprintable() and bidder_id == bidder_id.strip() and bidder_id.strip(".")
    if not is_plain or "/" in bidder_id or len(bidder_id) > _MAX_ID_CHARACTERS:
        raise ValueError(
            f"must be a name of up to {_MAX_ID_CHARACTERS} printable characters, "
            "with no slash, and no space at either end"
        )
    return bidder_id


def _distinct(satellites: tuple[str, ...]) -> tuple[str, ...]:
    if len(satellites) > MAX_SATELLITES:
        raise ValueError(f"a bidder may have {MAX_SATELLITES:,} satellites")
    return tuple(dict.fromkeys(satellites))


Satellites = Annotated[tuple[Id, ...], ROWS, AfterValidator(_distinct)]
_STATIONS = Field(None, description="The only stations that its bids may use; null for any.")


class Fleet(Record):
    """All of a bidder's satellites, its stations, or both. What is left out stays as it is."""

    satellites: Satellites | None = None
    stations: StationIds | None = _STATIONS

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if self.satellites is None and "stations" not in self.model_fields_set:
            raise fault(("satellites",), "is missing; give it, stations, or both")
        return self


class NewBidder(Record):
    satellites: Satellites
    id: Annotated[Id, AfterValidator(_usable_in_a_path)]
    stations: StationIds | None = _STATIONS


class BidderStatus(BaseModel):
    id: str
    satellites: list[str]
    stations: list[str] | None = _STATIONS
    revoked: bool = Field(description="Whether it has no token that works.")
    created_at: datetime


class BidderWithToken(BidderStatus):
    token: str = Field(description="It is shown only this once.", repr=False)


class BidderList(BaseModel):
    bidders: list[BidderStatus]


def stray_warning(
    bidders: Sequence[BidderStatus], satellites: Container[str], stations: Container[str]
) -> str | None:
    """A satellite or a station that an account has and a round lacks is often misspelt."""
    strays = [
        f"{preposition} {quoted(name)} of {quoted(bidder.id)}"
        for bidder in bidders
        for preposition, names, offered in (
            ("for", bidder.satellites, satellites),
            ("over", bidder.stations or [], stations),
        )
        for name in names
        if name not in offered
    ]
    rest = len(strays) - _MAX_STRAYS_SHOWN
    shown = ", ".join(strays[:_MAX_STRAYS_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
    return f"this round has no pass {shown}. Is that spelt as in the market?" if shown else None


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
    reserve_per_minute: Money | None = Field(None, description="Null if it sells no minutes.")
    currency: str | None
    search: Search
    price_rule: PriceRule
    placement: Placement
    effort: int | None = Field(None, description="Of the search; null follows the number of bids.")
    max_bids: int | None = Field(None, description="Of each bidder, if the round has a cap.")
    max_lifetime_seconds: int | None = Field(None, description="Of a bid, within the horizon.")
    notice_seconds: int = Field(900, description="Nothing new is planned sooner than this.")
    refund_share: Money = Field(Decimal(0), description="What cancelling a won task gives back.")
    late_price_factor: Money | None = Field(None, description="Null if it takes no late bookings.")
    revision: int = Field(0, description="Of its live plan.")
    time_limit_seconds: Annotated[float | None, _OPERATORS] = None
    warnings: Annotated[list[str] | None, _OPERATORS] = None
    retries: Annotated[int | None, _OPERATORS] = None
    bids: Annotated[int | None, _OPERATORS] = None
    bidders: Annotated[int | None, _OPERATORS] = None
    expected_work_seconds: Annotated[float | None, _OPERATORS] = None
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
    most_minutes: Money | None = Field(None, description="Unbroken; null if none are for sale.")


class PassList(BaseModel):
    passes: list[OfferedPass]
