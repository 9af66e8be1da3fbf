"""The settlement contract: who won, where and when they are served, and what they pay."""

from typing import Annotated, Literal

from pydantic import Field

from clearing.contracts.fields import Id, Instant, Money, Record, Slot, SlotSeconds
from clearing.contracts.rules import Placement, PriceRule

Reason = Literal["below_reserve", "no_contact", "too_large", "outbid"]


class Rules(Record):
    """The choices that change a settlement. The price search is not one of them."""

    price: PriceRule = "critical"
    placement: Placement = "best-fit"


class Run(Record):
    """The bandwidth that a task has in each slot from `first_slot` to `last_slot` inclusive."""

    first_slot: Slot
    last_slot: Slot
    bandwidth_mbps: Annotated[float, Field(allow_inf_nan=False)]


class Winner(Record):
    """A task that is served. `priced_by` is the rival that set its price, if one did."""

    task: Id
    station: Id
    unit_price: Money
    payment: Money
    priced_by: Id | None
    schedule: Annotated[tuple[Run, ...], Field(fail_fast=True)]


class Loser(Record):
    """A task that is not served. An outbid one would have won above `price_to_beat`."""

    task: Id
    reason: Reason
    price_to_beat: Money | None = Field(None, exclude_if=lambda price: price is None)


class Settlement(Record):
    """The result of a clearing: a pure function of the market and the rules."""

    format: Literal["stargs.settlement/1"]
    market_digest: str
    rules: Rules
    start: Instant | None
    slot_seconds: SlotSeconds
    revenue: Money
    bid_value: Money
    winners: Annotated[tuple[Winner, ...], Field(fail_fast=True)]
    losers: Annotated[tuple[Loser, ...], Field(fail_fast=True)]
