"""Every method on a market of antennas."""

import time
from functools import partial

from clearing.audit.plan import check_plan
from clearing.contracts.market import AntennaMarket, market_digest
from clearing.engine.loading import load_model
from stargs.study.antennas import orders
from stargs.study.antennas.bound import find_bound
from stargs.study.comparison.attempts import Attempt, Request, clear_as, measure, with_shares
from stargs.study.comparison.methods import AUCTION, BY_BID, FIRST_COME, LP_BOUND
from stargs.study.comparison.outcomes import Bound, Comparison

ORDERS = {AUCTION: orders.by_score, FIRST_COME: orders.by_arrival, BY_BID: orders.by_bid}


def compare_on_antennas(market: AntennaMarket, request: Request) -> Comparison:
    request.progress("load engine", 0, 0)
    load_model("antennas")
    methods = measure(market, ORDERS, partial(_attempt, market, request), request)
    bound = None
    if LP_BOUND not in request.skip:
        request.progress(LP_BOUND, 0, 0)
        started = time.perf_counter()
        value, status = find_bound(market, request.solver_seconds, request.progress)
        bound = Bound(bid_value=value, seconds=time.perf_counter() - started, status=status)
        methods = with_shares(methods, value)
    return Comparison(
        format="stargs.comparison/2",
        market_digest=market_digest(market),
        tasks=len(market.tasks),
        methods=methods,
        bound=bound,
    )


def _attempt(market: AntennaMarket, request: Request, name: str) -> Attempt:
    if name == AUCTION and request.prices:
        settlement = clear_as(name, market, "antennas", request)
        contacts, winners = settlement.plain("contacts"), settlement.plain("winners")
        findings = {"revenue": settlement.revenue}
    else:
        contacts, winners = orders.serve_in_order(market, ORDERS[name](market))
        findings = {}
    served = [winner["task"] for winner in winners]
    return Attempt(served, partial(check_plan, market, contacts, winners), findings)
