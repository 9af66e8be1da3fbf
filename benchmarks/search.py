"""The search placement: the margin that one selection serves, and the time that it takes.

python -m benchmarks.search margins [MARKET ...]
python -m benchmarks.search solver [--seconds 60] [--picture FILE]

`margins` runs generated markets, or those given, at three efforts. `solver` sets the search beside
OR-Tools' CP-SAT on markets of minutes, and needs the `benchmark` extra. Times are of the processor.
"""

import argparse
import math
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np

import stargs
from clearing.audit.plan import check_plan
from clearing.engine.antennas.scores import own_reserves
from clearing.engine.search import selection as search

HIGHER_EFFORT = 10  # times the default

MARGIN_MARKETS = {
    "antennas-900": {"preset": "antennas-900"},
    "antennas-10k": {"preset": "antennas-10k"},
    "antennas-900, a third minutes": {"preset": "antennas-900", "minutes_share": 1 / 3},
    "antennas-900, lifetimes of a day": {
        **{"preset": "antennas-900", "tasks": 1500},
        **{"last_arrival": 0, "slack_slots": (1439, 1439)},
    },
}
# With no setup and no minimum contact, the solver's model is the market's whole problem.
_MINUTES = {"antennas": 1, "minutes_share": 1, "setup_seconds": 0, "min_contact_seconds": 0}
_HIGH_ORBITS = {
    **_MINUTES,
    **{"altitude_km": 30_000, "inclination_deg": 25, "mask": 15, "satellites_per_plane": 10},
    **{"minutes": (100, 600), "slack_slots": (800, 3000)},
}
_LOW_ORBITS = {**_MINUTES, "preset": "antennas-900", "slots": 360}
SOLVER_MARKETS = {
    "40 tracks of hours": {**_HIGH_ORBITS, "tasks": 40, "planes": 4, "stations": 2, "slots": 2880},
    "250 tracks of hours": {
        **_HIGH_ORBITS,
        **{"tasks": 250, "planes": 25, "stations": 9, "slots": 5040, "last_arrival": 4000},
    },
    "700 contacts of minutes": {**_LOW_ORBITS, "tasks": 700},
}


class Case:
    """A market, with each task's margin in millionths as its value."""

    def __init__(self, market):
        self.market, self.book = market, search.compile_market(market)
        self.tasks = [market.tasks[row] for row in self.book.task_row]
        reserves = own_reserves(market, self.book.task_row, self.book.antenna_times).tolist()
        self.values = np.array(
            [
                math.floor((task.bid - reserve) * task.quantity * 10**6)
                for task, reserve in zip(self.tasks, reserves, strict=True)
            ]
        )

    def select(self, effort):
        """The seconds and the margin of one selection, whose plan must pass the audit."""
        began = time.process_time()
        selection = search.select(self.book, self.values, effort)
        seconds = time.process_time() - began
        contacts, transfers = search.plan_of(self.market, self.book, selection)
        tasks = self.market.tasks
        winners = [{"task": tasks[row].id, "transfers": rows} for row, rows in transfers.items()]
        if faults := check_plan(self.market, contacts, winners):
            raise SystemExit(f"the plan is not valid: {faults[0]}")
        return seconds, self.values[selection.winners].sum() / 10**6


def margins(options):
    if options.markets:
        markets = ((path.name, stargs.read_market(path)) for path in options.markets)
    else:
        markets = ((name, stargs.generate(**each)) for name, each in MARGIN_MARKETS.items())
    print("| Market | Effort | Seconds | Margin | Over effort 0 |\n|---|--:|--:|--:|--:|")
    for name, market in markets:
        case = Case(market)
        default, start = search.default_effort(case.book), case.select(0)[1]
        for effort in (0, default, options.higher * default):
            seconds, margin = case.select(effort)
            figures = f"{effort:,} | {seconds:.2f} | {margin:,.0f} | {margin / start - 1:.1%}"
            print(f"| {name} | {figures} |", flush=True)


def solve(case, seconds):
    """CP-SAT's seconds and margin at each better plan, and its bound on the margin."""
    from ortools.sat.python import cp_model

    model, book, lanes, objective = cp_model.CpModel(), case.book, defaultdict(list), []
    for task, value in zip(book.tasks, case.values.tolist(), strict=True):
        slots, choices = int(task["slots"]), []
        for window in book.passes[book.task_passes[task["first_pass"] : task["end_pass"]]]:
            first = int(max(window["first"], task["arrival"]))
            last = int(min(window["end"], task["end"])) - slots
            if first <= last:
                start, is_chosen = model.new_int_var(first, last, ""), model.new_bool_var("")
                run = model.new_optional_fixed_size_interval_var(start, slots, is_chosen, "")
                lanes["antenna", window["first_antenna"]].append(run)
                lanes["satellite", task["satellite"]].append(run)
                choices.append(is_chosen)
        model.add_at_most_one(choices)
        objective.append(value * sum(choices))
    for runs in lanes.values():
        model.add_no_overlap(runs)
    model.maximize(sum(objective))

    class Recorder(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            points.append((time.process_time() - began, self.objective_value / 10**6))

    solver, points, began = cp_model.CpSolver(), [], time.process_time()
    solver.parameters.num_workers = 8  # with fewer it leaves out most of its methods
    # Its own limit is by the clock, which would give it less on a busy machine.
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model, Recorder())
        while not wait([solving], timeout=0.1).done:
            if time.process_time() - began > seconds:
                solver.stop_search()
    if solving.result() not in (cp_model.FEASIBLE, cp_model.OPTIMAL):
        raise SystemExit("CP-SAT found no plan; give it more --seconds")
    points.append((time.process_time() - began, solver.objective_value / 10**6))
    return points, solver.best_objective_bound / 10**6


def solver(options):
    from matplotlib.figure import Figure
    from matplotlib.ticker import StrMethodFormatter

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    panels = figure.subplots(1, len(SOLVER_MARKETS))
    for axes, (name, parameters) in zip(panels, SOLVER_MARKETS.items(), strict=True):
        case = Case(stargs.generate(**parameters))
        ours = [case.select(effort) for effort in (0, 10, 30, 100, 300, 1000, 3000)]
        theirs, bound = solve(case, options.seconds)
        print(f"{name}: CP-SAT's bound is {bound:,.0f}")
        for method, points in (("search", ours), ("CP-SAT", theirs[-1:])):
            for seconds, margin in points:
                print(f"  {method}: {margin:,.0f} in {seconds:.2f} s", flush=True)
        axes.plot(*zip(*ours, strict=True), "o-", color="#009e73", label="The search")
        axes.step(*zip(*theirs, strict=True), where="post", color="#d55e00", label="CP-SAT")
        axes.axhline(bound, color="grey", linestyle=":", label="CP-SAT's bound")
        axes.set(title=name, xscale="log", xlabel="Processor seconds", ylabel="Margin served")
        axes.set_ylim(0.9 * min(ours[0][1], theirs[-1][1]), 1.01 * bound)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.grid(alpha=0.3)
    panels[0].legend(loc="lower right")
    options.picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.picture, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("margins")
    command.add_argument("markets", nargs="*", type=Path)
    command.add_argument("--higher", type=int, default=HIGHER_EFFORT, help="times the default")
    command.set_defaults(run=margins)
    command = commands.add_parser("solver")
    command.add_argument("--seconds", type=float, default=60, help="for CP-SAT, on each market")
    command.add_argument("--picture", type=Path, default=Path("out/search.png"))
    command.set_defaults(run=solver)
    options = parser.parse_args()
    search.warm_up()
    options.run(options)


if __name__ == "__main__":
    main()
