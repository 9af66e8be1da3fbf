"""A study's means, as one page of Markdown tables."""

import math
from collections.abc import Iterable, Iterator

from stargs.study.experiments.catalogue import Experiment
from stargs.study.experiments.runs import Floats, Runs, percent
from stargs.study.methods import AUCTION, AUCTIONS, METHODS, MILP

_Line = tuple[str, Floats, int]  # label, value at each point, decimal places


def summarize(runs: Runs) -> str:
    head = (
        f"# Study summary\n\nMeans over seeds 0 to {runs.seeds - 1}; a percentage is a ratio of "
        f"two means. Rows that name no method are of {AUCTION}.\n"
    )
    return "\n".join([head, *(_table(runs, each) for each in runs.experiments.values())])


def _table(runs: Runs, experiment: Experiment) -> str:
    lines = (_milp_lines if experiment.with_milp else _baseline_lines)(runs, experiment.name)
    rows = [
        _row(experiment.axis, map(str, experiment.points)),
        _row("---", ["--:"] * len(experiment.points)),
        *(
            _row(label, ("-" if math.isnan(value) else f"{value:,.{places}f}" for value in values))
            for label, values, places in lines
        ),
    ]
    return f"## {experiment.name}\n\n{''.join(rows)}"


def _row(label: str, cells: Iterable[str]) -> str:
    return f"| {' | '.join([label, *cells])} |\n"


def _baseline_lines(runs: Runs, name: str) -> Iterator[_Line]:
    value, revenue = runs.mean(name, "bid_value"), runs.mean(name, "revenue")
    yield "bid value", value, 0
    yield "revenue", revenue, 0
    yield "bidders' surplus", value - revenue, 0
    yield "revenue, % of bid value", percent(revenue, value), 1
    yield "servable alone, % of tasks", runs.percent(name, "servable", "tasks"), 1
    yield "accepted, % of tasks", runs.percent(name, "accepted", "tasks"), 1
    yield "edf: accepted, % of tasks", runs.percent(name, "accepted", "tasks", "edf"), 1
    for method in (method for method in METHODS if method not in (AUCTION, MILP)):
        yield f"{method}: % of bid value", runs.percent(name, "bid_value", "bid_value", method), 1
        if method in AUCTIONS:
            yield f"{method}: % of revenue", runs.percent(name, "revenue", "revenue", method), 1
    yield "priced by a rival, % of winners", runs.percent(name, "priced_by_rival", "accepted"), 1
    yield "overcharged, % of those", runs.percent(name, "overcharged", "priced_by_rival"), 1
    yield "overcharge, % of revenue", runs.percent(name, "overcharge", "revenue"), 3
    yield "largest overcharge per GB", runs.values(name, "largest_unit_overcharge").max(axis=1), 2
    yield "milliseconds", 1000 * runs.mean(name, "seconds"), 1


def _milp_lines(runs: Runs, name: str) -> Iterator[_Line]:
    bound = runs.mean(name, "bound", MILP)
    yield "bound", bound, 0
    for method in (MILP, *AUCTIONS):
        yield f"{method}: % of bound", percent(runs.mean(name, "bid_value", method), bound), 2
    yield "revenue, % of bound", percent(runs.mean(name, "revenue"), bound), 1
    yield f"{MILP}: milliseconds", 1000 * runs.mean(name, "seconds", MILP), 1
    yield "replay: milliseconds", 1000 * runs.mean(name, "seconds"), 1
    yield "bisection: milliseconds", 1000 * runs.mean(name, "bisection_seconds"), 1
