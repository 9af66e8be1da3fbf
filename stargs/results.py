"""Reading a settlement, and choosing the next reserve, as the Python API offers them."""

import os
import warnings
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Literal

from clearing.audit import check_sound
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.plan import Plan
from clearing.contracts.rules import Placement, PriceRule
from clearing.contracts.settlement import Settlement
from clearing.documents.files import check_writable, write_atomically
from clearing.documents.reading import check_kind
from clearing.errors import InputError, quoted
from clearing.results.explanation import explain_tasks
from clearing.results.live import live_view
from clearing.results.reserve import ClearedCurve, ReserveCurve, SteppedCurve, with_reserve
from clearing.results.rows import Payment, ScheduledRun, Unit
from clearing.results.runs import list_payments, list_runs
from clearing.runtime import Progress, silent
from stargs.auction import clear
from stargs.exporting.formats import FileFormat, Table, format_for, tables_in
from stargs.exporting.rendering import cautions, render


def explain(
    market: Market,
    settlement: Settlement | Plan,
    task: str | Iterable[str] = (),
    *,
    for_bidder: bool = False,
    customer: str | None = None,
) -> str:
    """Why the tasks with these ids won or lost. With `for_bidder`, no other customer's is named.

    `customer` implies that, allows only that customer's tasks, and by default takes all of them.
    """
    capacity = check_sound(market, settlement)
    task_ids = list(task) if isinstance(task, Iterable) and not isinstance(task, str) else [task]
    return explain_tasks(capacity, settlement, task_ids, for_bidder, customer)


def export(
    market: Market,
    settlement: Settlement | Plan,
    path: str | os.PathLike[str],
    *,
    table: Table | None = None,
    file_format: FileFormat | None = None,
    customer: str | None = None,
    warn: Callable[[str], None] = warnings.warn,
) -> None:
    """Write the plan, the outcomes or the bills, in the format that the name's ending says.

    Left out, `table` is the plan, or all three in a workbook. With `customer`, the file holds only
    what that customer may see.
    """
    file_format = format_for(path, file_format)
    tables = tables_in(file_format, table)
    check_writable(path)
    check_sound(market, settlement)
    view = live_view(market, settlement, customer)
    write_atomically(path, render(view, file_format, table))
    for caution in cautions(view, tables):
        warn(caution)


def contacts(market: Market, settlement: Settlement) -> list[ScheduledRun]:
    """The plan task by task: a row for each run of each winner, by station and time."""
    check_kind(settlement, Settlement)
    check_sound(market, settlement)
    return list_runs(market, settlement)


def payments(market: Market, settlement: Settlement) -> list[Payment]:
    """A row for each winner, by task id, for billing."""
    check_kind(settlement, Settlement)
    check_sound(market, settlement)
    return list_payments(market, settlement)


def reserve_curve(
    markets: Market | Iterable[Market],
    *,
    per: Literal["gb", "minute"] | None = None,
    price_rule: PriceRule = "critical",
    placement: Placement | None = None,
    effort: int | None = None,
    jobs: int | None = None,
    workers: int | None = None,
    redis: str | None = None,
    progress: Progress = silent,
) -> ReserveCurve:
    """The markets' total revenue at any reserve price, also below their own.

    `per` chooses between `reserve_price` and `reserve_per_minute`; the other stays as it is. Left
    out, it is the first, unless every task asks for minutes.

    Pooled markets are cleared once, without a reserve. On antennas, or under the `customer` rule,
    all are cleared afresh for each point, when it is first used. Other keywords are as for `clear`.
    """
    markets = [markets] if isinstance(markets, Market) else list(markets)
    if not markets:
        raise InputError("markets: give at least one")
    for market in markets:
        check_kind(market, Market)
    if len(currencies := sorted({m.currency for m in markets if m.currency})) > 1:
        raise InputError(f"markets: revenues in {' and '.join(currencies)} cannot be added up")

    unit = _unit(markets, per)

    def cleared(market: Market) -> Settlement:
        return clear(
            market,
            price_rule=price_rule,
            placement=placement,
            effort=effort,
            jobs=jobs,
            workers=workers,
            redis=redis,
            progress=progress,
        )

    if price_rule == "customer" or any(isinstance(market, AntennaMarket) for market in markets):
        return ClearedCurve(markets, cleared, unit, price_rule)
    zero = Decimal(0)
    return SteppedCurve(
        ((m, cleared(with_reserve(m, "reserve_price", zero))) for m in markets), zero
    )


def _unit(markets: list[Market], per: str | None) -> Unit:
    if per not in (None, "gb", "minute"):
        raise InputError(f'per: must be "gb" or "minute", not {quoted(per)}')
    if per == "minute" and not all(isinstance(market, AntennaMarket) for market in markets):
        raise InputError("per: a pooled market sells no minutes, and has no reserve for them")
    is_all_minutes = all(
        market.columns.tasks.id and market.columns.tasks.minutes.given().all() for market in markets
    )
    return "minute" if per == "minute" or (per is None and is_all_minutes) else "GB"
