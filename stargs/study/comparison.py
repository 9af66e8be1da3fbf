"""Running every method on one market, timing each and auditing its plan."""

import time
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from clearing.audit.plan import check_plan
from clearing.audit.pooled import check_schedules
from clearing.contracts.choices import Choices
from clearing.contracts.market import AntennaMarket, Market, market_digest
from clearing.contracts.rules import Placement, Search
from clearing.contracts.settlement import Settlement
from clearing.engine import pipeline
from clearing.engine.arrays import Indexes
from clearing.engine.loading import load_model
from clearing.engine.model import Selected
from clearing.engine.pipeline import price_on_threads
from clearing.errors import ClearingError
from clearing.runtime import Progress, collector_paused, silent
from stargs.study.antennas import orders
from stargs.study.antennas.bound import find_bound
from stargs.study.methods import (
    AUCTION,
    AUCTIONS,
    BY_BID,
    FIRST_COME,
    LP_BOUND,
    MILP,
    POOLED_METHODS,
)
from stargs.study.outcomes import Bound, Comparison, Outcome
from stargs.study.pooled import admission, slot_by_slot
from stargs.study.pooled.optimum import solve_milp
from stargs.study.pooled.plan import Plan, served_by
from stargs.study.solving import bid_value


class Request(NamedTuple):
    skip: Collection[str]
    solver_seconds: float
    prices: bool
    threads: int = 1
    progress: Progress = silent
    choices: Choices = Choices()  # the auction's, but for its placement


class Attempt(NamedTuple):
    served: Collection[str]  # the ids of the tasks that its plan completes
    audit: Callable[[], Iterable[str]]  # gives the plan's faults
    findings: dict[str, Any]  # further fields of its outcome


def measure(
    market: Market, names: Iterable[str], attempt: Callable[[str], Attempt], request: Request
) -> dict[str, Outcome]:
    """A plan that fails the audit raises ClearingError. The audit is not in a method's time."""
    outcomes = {}
    for name in (name for name in names if name not in request.skip):
        request.progress(name, 0, 0)
        started = time.perf_counter()
        served, audit, findings = attempt(name)
        seconds = time.perf_counter() - started
        if fault := next(iter(audit()), None):
            raise ClearingError(f"the plan of {name} fails the audit: {fault}")
        value = bid_value(market, served)
        outcomes[name] = Outcome(accepted=len(served), bid_value=value, seconds=seconds, **findings)
    return outcomes


def clear_as(
    name: str, market: Market, placement: Placement | None, request: Request
) -> Settlement:
    """Its progress is reported under the method's name."""

    def progress(phase: str, done: int, total: int) -> None:
        request.progress(f"{name} {phase}", done, total)

    choices = request.choices.model_copy(update={"placement": placement})
    price = partial(price_on_threads, threads=request.threads) if request.prices else _unpriced
    return pipeline.clear(market, choices, price, progress)


def _unpriced(selected: Selected, search: Search, _: Progress) -> list[Indexes]:
    """Under the `customer` rule, findings that give the right plan with prices of no meaning."""
    return [np.empty(0, np.int32)] * selected.count_chunks(search)


def with_shares(outcomes: dict[str, Outcome], bound: Decimal) -> dict[str, Outcome]:
    shared = {}
    for name, outcome in outcomes.items():
        if (value := outcome.bid_value) > bound:
            raise ClearingError(f"the bound is wrong: {name} reaches {value:f}, over {bound:f}")
        share = float(value / bound) if bound else 1.0
        shared[name] = outcome.model_copy(update={"share_of_bound": share})
    return shared


PLANNERS: dict[str, Callable[[Market], Plan]] = {
    **{name: partial(admission.auction, placement=rule) for name, rule in AUCTIONS.items()},
    "edf": admission.edf,
    "hbf-na": admission.hbf_na,
    "sc-bv": admission.sc_bv,
    "cr-throughput": slot_by_slot.cr_throughput,
    "edf-blind": slot_by_slot.edf_blind,
    "hbf-na-blind": admission.hbf_na_blind,
    "cr-throughput-blind": slot_by_slot.cr_throughput_blind,
}


def compare_pooled(market: Market, request: Request) -> Comparison:
    request.progress("load engine", 0, 0)
    load_model("best-fit")
    methods = measure(market, POOLED_METHODS, partial(_attempt_pooled, market, request), request)
    if MILP in methods and (bound := methods[MILP].bound) is not None:
        methods = with_shares(methods, bound)
        gap = 1 - (methods[MILP].share_of_bound or 0.0)
        methods[MILP] = methods[MILP].model_copy(update={"gap": gap})
    return Comparison(
        price_rule=request.choices.price_rule,
        market_digest=market_digest(market),
        tasks=len(market.tasks),
        methods=methods,
    )


def _attempt_pooled(market: Market, request: Request, name: str) -> Attempt:
    findings: dict[str, Any] = {}
    if name == MILP:
        result = solve_milp(market, request.solver_seconds, request.progress)
        plan, findings = result.plan, {"bound": result.bound, "too_large": result.too_large}
    elif name in AUCTIONS and request.prices:
        settlement = clear_as(name, market, AUCTIONS[name], request)
        plan = [(winner.task, winner.station, winner.schedule) for winner in settlement.winners]
        findings = {"revenue": settlement.revenue}
    else:
        with collector_paused():
            plan = PLANNERS[name](market)
    return Attempt(served_by(plan), partial(check_schedules, market, plan), findings)


ORDERS = {AUCTION: orders.by_score, FIRST_COME: orders.by_arrival, BY_BID: orders.by_bid}


def compare_on_antennas(market: AntennaMarket, request: Request) -> Comparison:
    request.progress("load engine", 0, 0)
    load_model(request.choices.for_format(market.format).rules.placement, request.progress)
    methods = measure(market, ORDERS, partial(_attempt_on_antennas, market, request), request)
    bound = None
    if LP_BOUND not in request.skip:
        request.progress(LP_BOUND, 0, 0)
        started = time.perf_counter()
        value, status = find_bound(market, request.solver_seconds, request.progress)
        bound = Bound(bid_value=value, seconds=time.perf_counter() - started, status=status)
        methods = with_shares(methods, value)
    return Comparison(
        format="stargs.comparison/2",
        price_rule=request.choices.price_rule,
        market_digest=market_digest(market),
        tasks=len(market.tasks),
        methods=methods,
        bound=bound,
    )


def _attempt_on_antennas(market: AntennaMarket, request: Request, name: str) -> Attempt:
    if name == AUCTION and (request.prices or request.choices.price_rule == "customer"):
        settlement = clear_as(name, market, None, request)
        contacts, winners = settlement.plain("contacts"), settlement.plain("winners")
        findings = {"revenue": settlement.revenue} if request.prices else {}
    else:
        contacts, winners = orders.serve_in_order(market, ORDERS[name](market))
        findings = {}
    served = [winner["task"] for winner in winners]
    return Attempt(served, partial(check_plan, market, contacts, winners), findings)
