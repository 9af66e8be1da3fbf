"""The paper's experiments and some more, and running every method at each of their points."""

import csv
import io
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts import money
from clearing.contracts.choices import Choices
from clearing.contracts.market import Market
from clearing.engine import pipeline
from clearing.runtime import Progress
from stargs.study.comparison import Request, compare_pooled
from stargs.study.markets.generate import generate_market
from stargs.study.markets.scenario import Scenario
from stargs.study.methods import AUCTION, MILP

PAPER_BURST_SHARE = 0.7


class Experiment(NamedTuple):
    name: str
    axis: str
    points: tuple[int, ...]
    scenario: Callable[[int], Scenario]
    with_milp: bool = False


EXPERIMENTS = (
    Experiment("tasks", "Tasks", (100, 200, 300, 400, 500), lambda n: Scenario(tasks=n)),
    Experiment(
        "bandwidth",
        "Bandwidth (Mbps)",
        (20, 40, 60, 80, 120, 160),
        lambda mbps: Scenario(bandwidth_mbps=mbps),
    ),
    Experiment(
        "slack",
        "Mean slack (slots)",
        (20, 40, 60, 90, 120),
        lambda mean: Scenario(slack_slots=(mean // 2, mean * 3 // 2)),
    ),
    Experiment(
        "demand",
        "Largest size (GB)",
        (4, 8, 12, 16, 20, 30, 40),
        lambda most: Scenario(size_gb=(most / 4, most)),
    ),
    # The paper does not say how it widens the range of bids, so here are both ways.
    Experiment(
        "bid-ceiling",
        "Highest bid (the lowest is 50)",
        (60, 100, 150, 200),
        lambda most: Scenario(bid=(50, most)),
    ),
    Experiment(
        "bid-spread",
        "Spread of bids about 75",
        (5, 25, 50, 70),
        lambda half: Scenario(bid=(75 - half, 75 + half), reserve=75 - half),
    ),
    Experiment(
        "milp",
        "Tasks",
        (30, 90, 150, 210, 270, 300, 600, 900),
        lambda n: Scenario(tasks=n),
        with_milp=True,
    ),
    Experiment(
        "capacities",
        "Spread of bandwidths (%)",
        (0, 25, 50, 75),
        lambda percent: Scenario(bandwidth_spread=percent / 100),
    ),
    Experiment(
        "bursts",
        "Tasks in bursts (%)",
        (0, round(PAPER_BURST_SHARE * 100)),
        lambda percent: Scenario(burst_share=percent / 100),
    ),
    # Beyond the paper: crowded markets, and values that it leaves out.
    Experiment("load", "Tasks", (500, 1000, 2000, 4000), lambda n: Scenario(tasks=n)),
    Experiment(
        "capacities-efficient",
        "Spread (%), efficiency 4",
        (0, 25, 50, 75),
        lambda percent: Scenario(bandwidth_spread=percent / 100, efficiency=4),
    ),
    Experiment(
        "altitude",
        "Altitude (km), 500 tasks",
        (550, 800, 1200, 2000),
        lambda km: Scenario(tasks=500, altitude_km=km),
    ),
    Experiment(
        "efficiency",
        "Efficiency, 500 tasks",
        (1, 2, 4),
        lambda efficiency: Scenario(tasks=500, efficiency=efficiency),
    ),
)


# Even if every MILP took this long, the whole study would end within a quarter of an hour.
_MILP_SECONDS = 8

Row = dict[str, Any]
Floats = NDArray[np.float64]

_COLUMNS = (
    *("experiment", "point", "seed", "method", "tasks", "accepted", "bid_value", "seconds"),
    *("revenue", "bound", "servable", "priced_by_rival", "overcharged", "overcharge"),
    *("largest_unit_overcharge", "bisection_seconds"),
)


class Trials:
    """A row for each experiment, point, seed and method."""

    def __init__(self, experiments: Sequence[Experiment], seeds: int, rows: list[Row]) -> None:
        self.experiments = {experiment.name: experiment for experiment in experiments}
        self.seeds, self._rows = seeds, rows
        self._series: dict[tuple[str, str], list[Row]] = defaultdict(list)
        for row in rows:
            self._series[row["experiment"], row["method"]].append(row)

    def values(self, experiment: str, column: str, method: str = AUCTION) -> Floats:
        """[point, seed]"""
        cells = [float(row[column]) for row in self._series[experiment, method]]
        return np.array(cells).reshape(-1, self.seeds)

    def mean(self, experiment: str, column: str, method: str = AUCTION) -> Floats:
        """[point]"""
        means: Floats = self.values(experiment, column, method).mean(axis=1)
        return means

    def percent(self, experiment: str, column: str, whole: str, method: str = AUCTION) -> Floats:
        """[point] -> a method's mean, as a percentage of the mean of the auction's `whole`."""
        return percent(self.mean(experiment, column, method), self.mean(experiment, whole))

    def as_csv(self) -> bytes:
        text = io.StringIO()
        writer = csv.DictWriter(text, _COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows({name: _cell(value) for name, value in row.items()} for row in self._rows)
        return text.getvalue().encode()


def percent(parts: Floats, wholes: Floats) -> Floats:
    """NaN where the whole is nothing."""
    return 100 * parts / np.where(wholes > 0, wholes, np.nan)


def run_experiments(experiments: Sequence[Experiment], seeds: int, progress: Progress) -> Trials:
    """One market after another on one thread, so that no trial disturbs the time of another."""
    markets = [(e, point, seed) for e in experiments for point in e.points for seed in range(seeds)]
    rows = []
    for done, (experiment, point, seed) in enumerate(markets):
        progress("markets", done, len(markets))
        market = generate_market(experiment.scenario(point).model_copy(update={"seed": seed}))
        keys = {"experiment": experiment.name, "point": point, "seed": seed}
        rows += [keys | row for row in _measure(market, experiment.with_milp)]
    return Trials(experiments, seeds, rows)


def _measure(market: Market, with_milp: bool) -> Iterator[Row]:
    request = Request(skip=() if with_milp else (MILP,), solver_seconds=_MILP_SECONDS, prices=True)
    comparison = compare_pooled(market, request)
    for method, outcome in comparison.methods.items():
        row = {"method": method, "tasks": comparison.tasks, **outcome.model_dump()}
        if method == AUCTION:
            row |= measure_prices(market)
        if method == AUCTION and with_milp:
            started = time.perf_counter()
            pipeline.clear(market, Choices(search="bisection"))
            row["bisection_seconds"] = time.perf_counter() - started
        yield row


def measure_prices(market: Market) -> Row:
    """Who competes, and what the published price search charges beyond the critical prices."""
    critical = pipeline.clear(market, Choices(price_rule="critical"))
    published = pipeline.clear(market, Choices(price_rule="published"))
    pairs = zip(published.winners, critical.winners, strict=True)
    excess = [asked.unit_price - due.unit_price for asked, due in pairs]
    outbid = sum(loser.reason == "outbid" for loser in critical.losers)
    return {
        "servable": len(critical.winners) + outbid,
        "priced_by_rival": sum(winner.priced_by is not None for winner in critical.winners),
        "overcharged": sum(amount > 0 for amount in excess),
        "overcharge": published.revenue - critical.revenue,
        "largest_unit_overcharge": max(excess, default=0),
    }


def _cell(value: object) -> object:
    if isinstance(value, Decimal):
        return money.plain(value)
    return f"{value:.6f}" if isinstance(value, float) else value
