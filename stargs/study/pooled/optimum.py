"""The best plan that a solver finds, rebuilt in exact ticks, and bounds on every plan."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.rows import Task
from clearing.runtime import Progress, silent
from stargs.study.methods import MILP, require
from stargs.study.pooled.plan import (
    Plan,
    Span,
    bidders,
    list_option_windows,
    plan_from_spans,
    served_by,
    without_hopeless,
)
from stargs.study.pooled.stretches import StretchTable, cut_into_stretches
from stargs.study.solving import Countdown, bid_value, exact_bound

_Step = tuple[int, int]  # an option, and a stretch in which it takes more time


class ExactSchedule:
    """In whole ticks, since a solver's own schedule may overfill a stretch by its tolerance.

    Options join one at a time. Those already in move aside where they can, but never leave.
    """

    def __init__(self, table: StretchTable) -> None:
        self._table = table
        self._free: list[int] = table.stretch_ticks.tolist()
        self._shares: dict[int, dict[int, int]] = defaultdict(dict)  # stretch -> option -> ticks
        self._stretches: dict[int, list[int]] = {}

    def add(self, option: int) -> list[int]:
        """Empty if it joined. Otherwise options, itself among them, that no schedule can hold."""
        self._stretches[option] = self._table.stretches_of(option)
        needed = int(self._table.options["work"][option])
        while needed:
            path, reached = self._find_free_time(option)
            if not path:
                for stretch in self._stretches.pop(option):
                    self._free[stretch] += self._shares[stretch].pop(option, 0)
                return reached
            needed -= self._shift(path, needed)
        return []

    def spans(self) -> dict[int, list[Span]]:
        """Each option's time, in order."""
        spans: dict[int, list[Span]] = defaultdict(list)
        for stretch in sorted(self._shares):
            now = int(self._table.stretch_start[stretch])
            for option, ticks in self._shares[stretch].items():
                spans[option].append((now, now + ticks))
                now += ticks
        return spans

    def _find_free_time(self, newcomer: int) -> tuple[list[_Step], list[int]]:
        """The shortest path in which each option takes time from the next, and all it reached."""
        paths: dict[int, list[_Step]] = {newcomer: []}
        waiting = deque([newcomer])
        while waiting:
            option = waiting.popleft()
            for stretch in self._stretches[option]:
                path = [*paths[option], (option, stretch)]
                if self._free[stretch]:
                    return path, []
                for holder in self._shares[stretch]:
                    if holder not in paths:
                        paths[holder] = path
                        waiting.append(holder)
        return [], list(paths)

    def _shift(self, path: list[_Step], most_ticks: int) -> int:
        yielded = [(holder, stretch) for (_, stretch), (holder, _) in pairwise(path)]
        last_stretch = path[-1][1]
        held = (self._shares[stretch][holder] for holder, stretch in yielded)
        ticks = min(most_ticks, self._free[last_stretch], *held)
        self._free[last_stretch] -= ticks
        for steps, change in ((path, ticks), (yielded, -ticks)):
            for option, stretch in steps:
                shares = self._shares[stretch]
                shares[option] = shares.get(option, 0) + change
                if not shares[option]:
                    del shares[option]
        return ticks


_ROUNDS = 60


def rent_bound(table: StretchTable, values: NDArray[np.float64], countdown: Countdown) -> float:
    """A bound that needs no solver, for markets too large for one. `values` is by task.

    Put any rent on each station's time. No plan is worth more than the rent of all the time that
    some window covers, plus what each task would have left after paying for its cheapest option.
    Rents follow demand while there is time.
    """
    station, work = table.options["station"].copy(), table.options["work"].astype(np.float64)
    tasks, first_option, task_of = np.unique(
        table.options["task"], return_index=True, return_inverse=True
    )
    values = values[tasks]
    supply = np.bincount(table.stretch_station, table.stretch_ticks.astype(np.float64))
    bound = float(values.sum())
    rents = np.full(len(supply), bound / np.minimum.reduceat(work, first_option).sum())
    for number in range(_ROUNDS):
        costs = work * rents[station]
        cheapest = np.minimum.reduceat(costs, first_option)
        bound = min(bound, float(rents @ supply + (values - cheapest).clip(min=0).sum()))
        if not countdown.seconds_left:
            break
        taken = (costs == cheapest[task_of]) & (values > cheapest)[task_of]
        demand = np.bincount(station[taken], work[taken], len(supply))
        rents *= np.where(demand > supply, 1 + 0.3 * 0.9**number, 1 - 0.3 * 0.9**number)
    return bound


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
    from stargs.study.pooled.solver import Solver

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
