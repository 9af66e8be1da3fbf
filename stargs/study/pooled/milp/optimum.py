"""TSN-MILP: the best plan that HiGHS finds in a given time, and a bound on every plan."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.rows import Task
from clearing.runtime import Progress, silent
from stargs.study.comparison.methods import MILP
from stargs.study.extra import require
from stargs.study.pooled.milp.exact_schedule import ExactSchedule
from stargs.study.pooled.milp.rent_bound import rent_bound
from stargs.study.pooled.milp.stretches import StretchTable, cut_into_stretches
from stargs.study.pooled.option_windows import bidders, list_option_windows, without_hopeless
from stargs.study.pooled.plan import Plan, plan_from_spans, served_by
from stargs.study.solving.countdown import Countdown
from stargs.study.solving.values import bid_value, exact_bound

# Past this HiGHS needs gigabytes, overruns its time limit, and finds neither plan nor bound.
MAX_ARCS = 1_000_000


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
    countdown = Countdown(time_limit_seconds, MILP, progress)
    tasks = bidders(market)
    table = cut_into_stretches(without_hopeless(list_option_windows(market, tasks)))
    if not len(table.options):
        return MilpResult(Decimal(0), Decimal(0), [], too_large=False)
    amounts = [money.times(task.bid, task.quantity) for task in tasks]
    values = np.array(amounts, np.float64)
    bound = rent_bound(table, values, countdown)
    too_large = table.arc_count > MAX_ARCS
    plan: Plan = []
    if not too_large:
        schedule, solver_bound = _search(table, values, countdown)
        plan = _as_plan(market, tasks, table, schedule)
        bound = min(bound, solver_bound)
    value = bid_value(market, served_by(plan))
    return MilpResult(value, exact_bound(bound, amounts), plan, too_large)


def _search(
    table: StretchTable, values: NDArray[np.float64], countdown: Countdown
) -> tuple[ExactSchedule, float]:
    """The best exact schedule, and the solver's bound."""
    from stargs.study.pooled.milp.solver import Solver

    solver = Solver(table, values)
    option_values = values[table.options["task"]]
    best, best_value, bound = ExactSchedule(table), 0.0, math.inf
    while countdown.seconds_left:
        solution = solver.solve(countdown)
        schedule = ExactSchedule(table)
        by_value = sorted(solution.options, key=lambda option: -option_values[option])
        clashes = [clash for option in by_value if (clash := schedule.add(option))]
        if (value := option_values[list(schedule.spans())].sum()) >= best_value:
            best, best_value = schedule, value
        bound = min(bound, solution.bound)
        if not clashes:
            break
        # The solver's tolerance let in a set that is a few ticks too large.
        for clash in clashes:
            solver.forbid(clash)
    return best, bound


def _as_plan(
    market: Market, tasks: Sequence[Task], table: StretchTable, schedule: ExactSchedule
) -> Plan:
    served = (
        (tasks[table.options["task"][option]], int(table.options["station"][option]), spans)
        for option, spans in schedule.spans().items()
    )
    return plan_from_spans(market, served)
