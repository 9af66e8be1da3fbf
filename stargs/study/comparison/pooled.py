"""Every method on a market whose stations are pools of bandwidth."""

from collections.abc import Callable
from functools import partial
from typing import Any

from clearing.audit.pooled import check_schedules
from clearing.contracts.market import Market, market_digest
from clearing.engine.loading import load_model
from clearing.runtime import collector_paused
from stargs.study.comparison.attempts import Attempt, Request, clear_as, measure, with_shares
from stargs.study.comparison.methods import AUCTIONS, MILP, POOLED_METHODS
from stargs.study.comparison.outcomes import Comparison
from stargs.study.pooled.baselines import admission, slot_by_slot
from stargs.study.pooled.milp.optimum import solve_milp
from stargs.study.pooled.plan import Plan, served_by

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
    methods = measure(market, POOLED_METHODS, partial(_attempt, market, request), request)
    if MILP in methods and (bound := methods[MILP].bound) is not None:
        methods = with_shares(methods, bound)
        gap = 1 - (methods[MILP].share_of_bound or 0.0)
        methods[MILP] = methods[MILP].model_copy(update={"gap": gap})
    return Comparison(market_digest=market_digest(market), tasks=len(market.tasks), methods=methods)


def _attempt(market: Market, request: Request, name: str) -> Attempt:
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
