"""TSN-MILP: the best plan that HiGHS finds in a given time, and a bound on every plan."""

import math
import time
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.rows import Task
from clearing.runtime.progress import Progress, silent
from stargs.study.extra import require
from stargs.study.milp.exact_schedule import Flow
from stargs.study.milp.relaxation import rent_bound
from stargs.study.milp.stretches import Network, build_network
from stargs.study.plan import Plan, bid_value, plan_from_spans
from stargs.study.task_windows import bidders, list_contacts, without_hopeless

# Past this HiGHS needs gigabytes, overruns its time limit, and finds neither plan nor bound.
MAX_ARCS = 1_000_000
_FLOAT_ERROR = 1e-10


class MilpResult(NamedTuple):
    bid_value: Decimal  # exact, of `plan`; 0 if none was found
    bound: Decimal  # no plan for the market is worth more
    plan: Plan
    too_large: bool  # past MAX_ARCS, so the solver was not started


def solve_milp(
    market: Market, time_limit_seconds: float, progress: Progress = silent
) -> MilpResult:
    """The search starts from nothing, so its value owes nothing to any other method."""
    require("highspy")
    started = time.monotonic()
    tasks = bidders(market)
    network = build_network(without_hopeless(list_contacts(market, tasks)))
    if not len(network.options):
        return MilpResult(Decimal(0), Decimal(0), [], too_large=False)
    amounts = [money.times(task.bid, task.size_gb) for task in tasks]
    values = np.array(amounts, np.float64)
    bound = rent_bound(network, values, started + time_limit_seconds)
    too_large = network.arc_count > MAX_ARCS
    plan: Plan = []
    if not too_large:
        flow, solver_bound = _search(network, values, started, time_limit_seconds, progress)
        plan = _as_plan(market, tasks, network, flow)
        bound = min(bound, solver_bound)
    return MilpResult(bid_value(market, plan), _exact_bound(bound, amounts), plan, too_large)


def _exact_bound(bound: float, amounts: Sequence[Decimal]) -> Decimal:
    """Up past the error of floats, then down to the last place that a sum of amounts can have."""
    places = max(len(money.plain(amount).partition(".")[2]) for amount in amounts)
    steps = math.floor(Fraction(bound * (1 + _FLOAT_ERROR)) * 10**places)
    return money.EXACT.scaleb(Decimal(steps), -places)


def _search(
    network: Network,
    values: NDArray[np.float64],
    started: float,
    limit_seconds: float,
    progress: Progress,
) -> tuple[Flow, float]:
    """The best exact flow, and the solver's bound."""
    from stargs.study.milp.solver import Solver

    def tick() -> None:
        progress("tsn-milp", int(time.monotonic() - started), math.ceil(limit_seconds))

    solver = Solver(network, values)
    option_values = values[network.options["task"]]
    best, best_value, bound = Flow(network), 0.0, math.inf
    while (seconds_left := started + limit_seconds - time.monotonic()) > 0:
        solution = solver.solve(seconds_left, tick)
        flow = Flow(network)
        by_value = sorted(solution.options, key=lambda option: -option_values[option])
        clashes = [clash for option in by_value if (clash := flow.add(option))]
        if (value := option_values[list(flow.spans())].sum()) >= best_value:
            best, best_value = flow, value
        bound = min(bound, solution.bound)
        if not clashes:
            break
        # The solver's tolerance let in a set that is a few ticks too large.
        for clash in clashes:
            solver.forbid(clash)
    return best, bound


def _as_plan(market: Market, tasks: Sequence[Task], network: Network, flow: Flow) -> Plan:
    served = (
        (tasks[network.options["task"][option]], int(network.options["station"][option]), spans)
        for option, spans in flow.spans().items()
    )
    return plan_from_spans(market, served)
