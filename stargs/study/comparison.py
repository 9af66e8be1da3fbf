"""Every method on one market."""

import time
from collections.abc import Callable, Collection
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field

from clearing.audit.pooled.schedules import check_schedules
from clearing.contracts.choices import Choices
from clearing.contracts.digest import market_digest
from clearing.contracts.fields import Money, Record
from clearing.contracts.market import Market
from clearing.contracts.rules import Placement
from clearing.engine import pipeline
from clearing.engine.loading import load_model
from clearing.engine.pricing import price_on_threads
from clearing.errors import ClearingError
from clearing.runtime.collector import collector_paused
from clearing.runtime.progress import Progress, silent
from stargs.study.baselines import admission, dispatch
from stargs.study.methods import AUCTIONS, METHODS, MILP
from stargs.study.milp.optimum import solve_milp
from stargs.study.plan import Plan, bid_value

PLANNERS: dict[str, Callable[[Market], Plan]] = {
    **{name: partial(admission.auction, placement=rule) for name, rule in AUCTIONS.items()},
    "edf": admission.edf,
    "hbf-na": admission.hbf_na,
    "sc-bv": admission.sc_bv,
    "cr-throughput": dispatch.cr_throughput,
    "edf-blind": dispatch.edf_blind,
    "hbf-na-blind": admission.hbf_na_blind,
    "cr-throughput-blind": dispatch.cr_throughput_blind,
}

_IF_KNOWN = Field(exclude_if=lambda value: value is None)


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


class Comparison(Record):
    """Each method's outcome on one market, by name."""

    format: Literal["stargs.comparison/1"] = "stargs.comparison/1"
    market_digest: str
    tasks: int
    methods: dict[str, Outcome]


def compare(
    market: Market,
    skip: Collection[str],
    milp_seconds: float,
    prices: bool,
    threads: int = 1,
    progress: Progress = silent,
) -> Comparison:
    """A plan that fails the audit raises ClearingError. The audit is not in a method's time."""
    progress("load engine", 0, 0)
    load_model("best-fit")
    rows: dict[str, dict[str, Any]] = {}
    for name in (name for name in METHODS if name not in skip):
        progress(name, 0, 0)
        started, row = time.perf_counter(), rows.setdefault(name, {})
        if name == MILP:
            _, row["bound"], plan, row["too_large"] = solve_milp(market, milp_seconds, progress)
        elif name in AUCTIONS and prices:
            plan, row["revenue"] = _clear(market, AUCTIONS[name], threads, _named(name, progress))
        else:
            with collector_paused():
                plan = PLANNERS[name](market)
        row["seconds"] = time.perf_counter() - started
        if fault := next(check_schedules(market, plan), None):
            raise ClearingError(f"the plan of {name} fails the audit: {fault}")
        row.update(accepted=len(plan), bid_value=bid_value(market, plan))
    if MILP in rows:
        for name, row in rows.items():
            row["share_of_bound"] = _share(name, row["bid_value"], rows[MILP]["bound"])
        rows[MILP]["gap"] = 1 - rows[MILP]["share_of_bound"]
    methods = {name: Outcome(**row) for name, row in rows.items()}
    return Comparison(market_digest=market_digest(market), tasks=len(market.tasks), methods=methods)


def _clear(
    market: Market, placement: Placement, threads: int, progress: Progress
) -> tuple[Plan, Decimal]:
    price = partial(price_on_threads, threads=threads)
    settlement = pipeline.clear(market, Choices(placement=placement), price, progress)
    return [(w.task, w.station, w.schedule) for w in settlement.winners], settlement.revenue


def _named(name: str, progress: Progress) -> Progress:
    return lambda phase, done, total: progress(f"{name} {phase}", done, total)


def _share(name: str, value: Decimal, bound: Decimal) -> float:
    if value > bound:
        raise ClearingError(f"HiGHS gave a wrong bound: {name} reaches {value:f}, over {bound:f}")
    return float(value / bound) if bound else 1.0
