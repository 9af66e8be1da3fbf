"""A whole study, written to a folder: its runs, their means as Markdown, and the figures."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from clearing.documents.files import check_writable, make_folder, write_atomically
from clearing.runtime import Progress, silent
from stargs.study.experiments.trials import (
    EXPERIMENTS,
    Experiment,
    Floats,
    Trials,
    percent,
    run_experiments,
)
from stargs.study.methods import AUCTION, AUCTIONS, MILP, POOLED_METHODS, require

_Line = tuple[str, Floats, int]  # label, value at each point, decimal places


def summarize(trials: Trials) -> str:
    head = (
        f"# Study summary\n\nMeans over seeds 0 to {trials.seeds - 1}; a percentage is a ratio of "
        f"two means. Rows that name no method are of {AUCTION}.\n"
    )
    return "\n".join([head, *(_table(trials, each) for each in trials.experiments.values())])


def _table(trials: Trials, experiment: Experiment) -> str:
    lines = (_milp_lines if experiment.with_milp else _baseline_lines)(trials, experiment.name)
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


def _baseline_lines(trials: Trials, name: str) -> Iterator[_Line]:
    value, revenue = trials.mean(name, "bid_value"), trials.mean(name, "revenue")
    yield "bid value", value, 0
    yield "revenue", revenue, 0
    yield "bidders' surplus", value - revenue, 0
    yield "revenue, % of bid value", percent(revenue, value), 1
    yield "servable alone, % of tasks", trials.percent(name, "servable", "tasks"), 1
    yield "accepted, % of tasks", trials.percent(name, "accepted", "tasks"), 1
    yield "edf: accepted, % of tasks", trials.percent(name, "accepted", "tasks", "edf"), 1
    for method in (method for method in POOLED_METHODS if method not in (AUCTION, MILP)):
        yield (
            f"{method}: % of bid value",
            trials.percent(name, "bid_value", "bid_value", method),
            1,
        )
        if method in AUCTIONS:
            yield f"{method}: % of revenue", trials.percent(name, "revenue", "revenue", method), 1
    yield (
        "priced by a rival, % of winners",
        trials.percent(name, "priced_by_rival", "accepted"),
        1,
    )
    yield "overcharged, % of those", trials.percent(name, "overcharged", "priced_by_rival"), 1
    yield "overcharge, % of revenue", trials.percent(name, "overcharge", "revenue"), 3
    yield (
        "largest overcharge per GB",
        trials.values(name, "largest_unit_overcharge").max(axis=1),
        2,
    )
    yield "milliseconds", 1000 * trials.mean(name, "seconds"), 1


def _milp_lines(trials: Trials, name: str) -> Iterator[_Line]:
    bound = trials.mean(name, "bound", MILP)
    yield "bound", bound, 0
    for method in (MILP, *AUCTIONS):
        yield f"{method}: % of bound", percent(trials.mean(name, "bid_value", method), bound), 2
    yield "revenue, % of bound", percent(trials.mean(name, "revenue"), bound), 1
    yield f"{MILP}: milliseconds", 1000 * trials.mean(name, "seconds", MILP), 1
    yield "replay: milliseconds", 1000 * trials.mean(name, "seconds"), 1
    yield "bisection: milliseconds", 1000 * trials.mean(name, "bisection_seconds"), 1


def write_study(folder: Path, seeds: int, quick: bool, progress: Progress = silent) -> None:
    """`quick` keeps only the first two points of each experiment."""
    require("highspy", "matplotlib")
    make_folder(folder)
    check_writable(folder / "runs.csv")
    experiments = [e._replace(points=e.points[:2]) if quick else e for e in EXPERIMENTS]
    trials = run_experiments(experiments, seeds, progress)
    write_atomically(folder / "runs.csv", trials.as_csv())
    write_atomically(folder / "summary.md", summarize(trials).encode())
    progress("figures", 0, 0)
    from stargs.study.experiments.figures import draw_figures

    for name, picture in draw_figures(trials):
        write_atomically(folder / f"{name}.png", picture)
