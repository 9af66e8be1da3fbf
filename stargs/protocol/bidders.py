"""Bidders' accounts."""

from collections.abc import Container, Iterable
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field

from clearing.contracts.fields import ROWS, Id, Record
from clearing.errors import quoted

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


def stray_warning(bidders: Iterable[BidderStatus], offered: Container[str]) -> str | None:
    """A satellite that a bidder owns and a round lacks is often one that was misspelt."""
    strays = [
        f"{quoted(satellite)} of {quoted(bidder.id)}"
        for bidder in bidders
        for satellite in bidder.satellites
        if satellite not in offered
    ]
    rest = len(strays) - _MAX_STRAYS_SHOWN
    names = ", ".join(strays[:_MAX_STRAYS_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
    return f"this round has no pass for {names}. Is that spelt as in the market?" if names else None
