"""Seeded markets of the shapes on which the pooled engine takes its shortcuts."""

import random
from functools import partial

from clearing.contracts.market import Market
from clearing.engine.pooled.compiling.compiler import compile_market
from clearing.engine.pooled.selection import select
from tests.markets import market, random_market, task


def level_market(seed):
    """Equal stations and sizes, so that slack ties all the time."""
    document = random_market(seed, 60, slots=40, stations=5, lifetime=8, booked=False)
    for row in document["stations"]:
        row["bandwidth_mbps"] = 80
    for row in document["links"]:
        row["efficiency"] = 1
    for row in document["tasks"]:
        row["size_gb"] = 0.6
    return document


def week_market(seed, tasks=200, slots=120):
    """Lifetimes that span many passes, so that one task displaces a long line of others."""
    rng = random.Random(seed)
    lifetimes = rng.choice([[slots // 2], [slots // 6, slots // 3, slots]])
    arrivals = [rng.randrange(slots) for _ in range(tasks)]
    return _on_passes(
        rng,
        slots,
        [(arrival, arrival + rng.choice(lifetimes)) for arrival in arrivals],
        lambda: [
            [first, min(first + rng.randrange(3), slots - 1)]
            for first in range(rng.randrange(9), slots, rng.randint(5, 9))
        ],
    )


def queue_market(seed, tasks=60, slots=30):
    """A few deadlines, so that tasks in view all day share ranks. Passes of others cut in."""
    rng = random.Random(seed)
    deadlines = [slots - 1, *rng.sample(range(slots // 3, slots), 2)]
    lifetimes = [(rng.randrange(last), last) for last in rng.choices(deadlines, k=tasks)]
    document = _on_passes(rng, slots, lifetimes, lambda: [[0, slots - 1]])
    for link in document["links"]:
        if link["satellite"] == "s0":
            link["windows"] = [[slot, slot] for slot in range(0, slots, rng.randint(2, 6))]
    for row in document["tasks"]:
        if row["satellite"] == "s0":
            row["arrival"] //= 4
            row["deadline"] -= 1
    return document


def _on_passes(rng, slots, lifetimes, windows):
    """A slot carries 1 GB, and most sizes are such that some sets fit to the tick."""
    stations = [f"g{number}" for number in range(rng.randint(1, 3))]
    sizes = rng.choice([[0.5, 1, 1.5], [0.25, 0.5, 1, 2, 3], [n / 10 for n in range(1, 30)]])
    return market(
        [
            task(
                f"t{number}",
                rng.randint(1, 99),
                satellite=f"s{rng.randrange(4)}",
                arrival=arrival,
                deadline=deadline,
                size_gb=rng.choice(sizes),
            )
            for number, (arrival, deadline) in enumerate(lifetimes)
        ],
        stations=[{"id": station, "bandwidth_mbps": 100} for station in stations],
        links=[
            {"satellite": f"s{satellite}", "station": station, "windows": windows()}
            for satellite in range(4)
            for station in stations
        ],
        slots=slots,
    )


SHAPES = {
    "tiny": partial(random_market, tasks=12),
    "crowded": partial(random_market, tasks=80, slots=24, stations=5, satellites=6),
    "day": partial(random_market, tasks=300, slots=200, stations=6, satellites=10, lifetime=20),
    "split": partial(random_market, tasks=200, slots=120, stations=4, satellites=5),
    "roomy": partial(random_market, tasks=40, slots=200, stations=3, satellites=4, lifetime=30),
    "level": level_market,
    "week": week_market,
    "queue": queue_market,
}


def selected(document, placement="best-fit"):
    book = compile_market(Market.model_validate(document), placement)
    return book, select(book)
