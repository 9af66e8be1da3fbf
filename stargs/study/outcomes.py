"""The record of a comparison. Its formats are stored, so they may only grow."""

from typing import Annotated, Literal

from pydantic import Field

from clearing.contracts.fields import Money, Record, omitted
from clearing.contracts.rules import PriceRule

BoundStatus = Literal["solved", "unfinished", "too_large"]

_IF_KNOWN = Field(exclude_if=omitted)


class Outcome(Record):
    """What one method achieved. Only an auction has `revenue`, and only the MILP the last three."""

    accepted: int
    bid_value: Money
    seconds: float
    share_of_bound: Annotated[float | None, _IF_KNOWN] = None
    revenue: Annotated[Money | None, _IF_KNOWN] = None
    bound: Annotated[Money | None, _IF_KNOWN] = None
    gap: Annotated[float | None, _IF_KNOWN] = None
    too_large: Annotated[bool | None, _IF_KNOWN] = None


class Bound(Record):
    """No plan has a higher bid value. Unless the status is `solved`, it is needlessly high."""

    bid_value: Money
    seconds: float
    status: BoundStatus


class Comparison(Record):
    """Each method's outcome on one market, by name."""

    format: Literal["stargs.comparison/1", "stargs.comparison/2"] = "stargs.comparison/1"
    market_digest: str
    price_rule: Annotated[PriceRule, Field(exclude_if=lambda rule: rule == "critical")] = "critical"
    tasks: int
    methods: dict[str, Outcome]
    # Only in format 2, which is for antennas. There the bound comes without a plan.
    bound: Annotated[Bound | None, _IF_KNOWN] = None
