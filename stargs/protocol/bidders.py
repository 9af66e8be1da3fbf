"""Bidders' accounts."""

from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from clearing.contracts.fields import ROWS, Id, Record

MAX_SATELLITES = 10_000
_MAX_ID_CHARACTERS = 64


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


class Fleet(Record):
    """All of a bidder's satellites."""

    satellites: Annotated[tuple[Id, ...], ROWS, AfterValidator(_distinct)]


class NewBidder(Fleet):
    id: Annotated[Id, AfterValidator(_usable_in_a_path)]


class BidderStatus(BaseModel):
    id: str
    satellites: list[str]
    revoked: bool = Field(description="Whether it has no token that works.")
    created_at: datetime


class BidderWithToken(BidderStatus):
    token: str = Field(description="It is shown only this once.", repr=False)


class BidderList(BaseModel):
    bidders: list[BidderStatus]
