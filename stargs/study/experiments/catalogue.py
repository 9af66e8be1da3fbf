"""The experiments: each varies one thing about the default scenario."""

from collections.abc import Callable
from typing import NamedTuple

from stargs.study.markets.scenario import Scenario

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
