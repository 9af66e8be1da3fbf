"""Reading a settlement, and choosing the next reserve, as the Python API offers them."""

from collections.abc import Iterable
from decimal import Decimal

from clearing.contracts.market import Market
from clearing.contracts.rules import Placement, PriceRule
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import check_kind
from clearing.errors import InputError
from clearing.results.explanation import explain_task
from clearing.results.plan import Contact, Payment, list_contacts, list_payments
from clearing.results.reserve import ReserveCurve
from clearing.results.soundness import check_sound
from clearing.runtime.progress import Progress, silent
from stargs.auction import clear


def explain(market: Market, settlement: Settlement, task: str, *, for_bidder: bool = False) -> str:
    """Why the task with this id won or lost. With `for_bidder`, no other customer is named."""
    check_sound(market, settlement)
    return explain_task(market, settlement, task, for_bidder)


def contacts(market: Market, settlement: Settlement) -> list[Contact]:
    """The plan for the stations: a row for each run of each schedule, by station and time."""
    check_sound(market, settlement)
    return list_contacts(market, settlement)


def payments(market: Market, settlement: Settlement) -> list[Payment]:
    """A row for each winner, by task id, for billing."""
    check_sound(market, settlement)
    return list_payments(market, settlement)


def reserve_curve(
    markets: Market | Iterable[Market],
    *,
    price_rule: PriceRule = "critical",
    placement: Placement | None = None,
    jobs: int | None = None,
    workers: int | None = None,
    redis: str | None = None,
    progress: Progress = silent,
) -> ReserveCurve:
    """The markets' total revenue at every reserve price, also below their own.

    Each market is cleared once, without a reserve. The keywords are those of `clear`.
    """
    markets = [markets] if isinstance(markets, Market) else list(markets)
    if not markets:
        raise InputError("markets: give at least one")
    for market in markets:
        check_kind(market, Market)
    no_reserve = Decimal(0)
    settlements = (
        clear(
            market.model_copy(update={"reserve_price": no_reserve}),
            price_rule=price_rule,
            placement=placement,
            jobs=jobs,
            workers=workers,
            redis=redis,
            progress=progress,
        )
        for market in markets
    )
    return ReserveCurve(zip(markets, settlements, strict=True), no_reserve)
