"""What a customer gains by lying about all its bids at once, under each price rule.

A customer keeps the true value of its winners less its payments. A lie's gain is the change in
that, as a share of what honesty kept. One customer lies at a time, and the others stay honest.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from math import sqrt
from random import Random
from statistics import fmean, median, stdev
from typing import Any, NamedTuple

import numpy as np

import stargs
from clearing.contracts.choices import Choices
from clearing.contracts.rows import Task
from clearing.contracts.rules import PriceRule
from clearing.engine import pipeline
from clearing.engine.ladders import SelectedByMargin
from clearing.engine.loading import load_every_model

# From a customer's true tasks, the ids of those that win honestly, and the reserve, to its bids.
Lie = Callable[[Sequence[Task], Collection[str], Decimal], list[Task]]


def _scaled(factor: str, only_winners: bool = False) -> Lie:
    """It scales the part of each bid that is above the reserve."""

    def lie(tasks: Sequence[Task], won: Collection[str], reserve: Decimal) -> list[Task]:
        return [
            task.model_copy(update={"bid": reserve + (task.bid - reserve) * Decimal(factor)})
            if task.id in won or not only_winners
            else task
            for task in tasks
        ]

    return lie


def _without_low_bids(tasks: Sequence[Task], *_: object) -> list[Task]:
    middle = median(task.bid for task in tasks)
    return [task for task in tasks if task.bid >= middle]


LIES: dict[str, Lie] = {
    "Withdraw the losers": lambda tasks, won, _: [task for task in tasks if task.id in won],
    "Scale all down to 40%": _scaled("0.4"),
    "Scale all down to 80%": _scaled("0.8"),
    "Scale all up by half": _scaled("1.5"),
    "Scale all up a billion times": _scaled("1e9"),
    "Double only the winners": _scaled("2", only_winners=True),
    "Drop the lower half": _without_low_bids,
}
# A third of the benchmark's day of 900 tasks, with a third of its satellites and stations.
_THIRD = {"tasks": 300, "planes": 4, "satellites_per_plane": 11, "stations": 4}
MARKETS: dict[str, dict[str, Any]] = {
    "antennas-few": {"preset": "antennas-900", "customers": 4, **_THIRD},
    "antennas-many": {"preset": "antennas-900", "customers": 30, **_THIRD},
    "pooled-few": {"preset": "day-900", "customers": 4},
    "pooled-many": {"preset": "day-900", "customers": 30},
}
RULES: tuple[PriceRule, ...] = ("critical", "customer")


class Case(NamedTuple):
    lie: str
    honest: float  # what the customer keeps
    lying: float


def payments(market: stargs.Market, customer: str, rule: PriceRule) -> dict[str, Decimal]:
    """Of one customer's winners. Only its own ladder bears on them, so no other is climbed."""
    own = {task.id for task in market.tasks if task.customer == customer}
    if not own:
        return {}
    rules = Choices(price_rule=rule).checked_for(market).rules
    selected = pipeline.select(market, rules)
    if isinstance(selected, SelectedByMargin):
        number, nobody = sorted(market.columns.tasks.owner.values).index(customer), np.empty(0, int)
        findings = [
            selected.winners_at(owner, step) if owner == number else nobody
            for owner, step in selected.rungs
        ]
    else:
        findings = pipeline.price_on_threads(selected, "replay")
    winners = pipeline.settle(market, selected, findings, rules).plain("winners")
    return {row["task"]: Decimal(row["payment"]) for row in winners if row["task"] in own}


def try_lies(shape: dict[str, Any], seed: int, rule: PriceRule, liars: int) -> list[Case]:
    market, cases = stargs.generate(seed=seed, **shape), []
    customers = sorted(market.columns.tasks.owner.values)
    for customer in Random(seed).sample(customers, min(liars, len(customers))):
        own = [task for task in market.tasks if task.customer == customer]
        others = [task for task in market.tasks if task.customer != customer]
        worth = {task.id: task.bid * task.quantity for task in own}
        honest = payments(market, customer, rule)
        for name, lie in LIES.items():
            tasks = [*others, *lie(own, honest, market.reserve_price)]
            lying = payments(stargs.Market(**{**dict(market), "tasks": tasks}), customer, rule)
            kept = (
                sum(worth[task] - paid for task, paid in bill.items()) for bill in (honest, lying)
            )
            cases.append(Case(name, *map(float, kept)))
    return cases


def summary(cases: Sequence[Case]) -> str:
    """The gain of all cases together, with its standard error, and the most that one gained."""
    honest = fmean(case.honest for case in cases)
    gains = [(case.lying - case.honest) / honest for case in cases]
    error = stdev(gains) / sqrt(len(gains)) if len(gains) > 1 else 0
    worst = max(case.lying / case.honest - 1 for case in cases if case.honest > 0)
    return f"{_percent(fmean(gains))} ± {_percent(error)[1:]} (at most {_percent(worst)})"


def _percent(share: float) -> str:
    return f"{share:+.1%}" if abs(share) < 10 else f"{100 * share:+.0e}%"


def table(
    shape: dict[str, Any], seeds: int, liars: int, pool: ProcessPoolExecutor
) -> Iterator[str]:
    runs = [
        (rule, pool.submit(try_lies, shape, seed, rule, liars))
        for rule in RULES
        for seed in range(seeds)
    ]
    cases = defaultdict(list)
    for rule, run in runs:
        for case in run.result():
            cases[case.lie, rule].append(case)
    yield f"| Lie | {' | '.join(RULES)} |"
    for lie in LIES:
        yield f"| {lie} | {' | '.join(summary(cases[lie, rule]) for rule in RULES)} |"


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.lies", description=__doc__)
    parser.add_argument("--only", choices=MARKETS, action="append", help="repeatable")
    parser.add_argument("--seeds", type=int, default=6, help="markets of each kind (%(default)s)")
    parser.add_argument("--liars", type=int, default=4, help="in each market (%(default)s)")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    arguments = parser.parse_args(words)
    load_every_model()
    with ProcessPoolExecutor(arguments.processes) as pool:
        for name in arguments.only or MARKETS:
            rows = table(MARKETS[name], arguments.seeds, arguments.liars, pool)
            print(f"\n== {name}", *rows, sep="\n", flush=True)


if __name__ == "__main__":
    main()
