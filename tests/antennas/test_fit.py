"""The fit test against a brute force that knows only the rules of a valid plan."""

from itertools import combinations_with_replacement, product

import numpy as np

import stargs
from clearing.engine.antennas.book import in_order
from clearing.engine.antennas.compiler import compile_market
from clearing.engine.antennas.plan import plan_in_order
from clearing.engine.antennas.selection import select
from tests.antennas.ground import Ground, plan_of, spare_bytes
from tests.antennas.markets import random_market, task

SLOTS, PLACED = 8, 3


def every_way(ground, plan, spare, satellite):
    """For each valid plan that gives the satellite more slots, or none, the room in each slot."""
    options = []
    for slot in range(SLOTS):
        free = [a for a in ground.antennas if slot in ground.rates[satellite, a[0]]]
        free = [antenna for antenna in free if not ground.holder(plan, antenna, slot)]
        options.append([None] if (satellite, slot) in spare else [None, *free])
    for antennas in product(*options):
        added = {(antenna, slot): satellite for slot, antenna in enumerate(antennas) if antenna}
        if ground.is_valid(plan | added):
            yield [
                ground.rates[satellite, antenna[0]][slot]
                if antenna
                else spare.get((satellite, slot), 0)
                for slot, antenna in enumerate(antennas)
            ]


def probes(document):
    """(task, whether it must fit) after the market's own: each lifetime's most, and a byte more."""
    ground = Ground(document)
    contacts, transfers = plan_in_order(stargs.Market.model_validate(document), range(PLACED))
    spare = spare_bytes(ground, contacts, [row for rows in transfers.values() for row in rows])
    for satellite in ("s0", "s1"):
        rooms = np.array(list(every_way(ground, plan_of(contacts), spare, satellite)))
        for first, last in combinations_with_replacement(range(SLOTS), 2):
            most = int(rooms[:, first : last + 1].sum(axis=1).max())
            for size in filter(None, (most, most + 1)):
                name = f"{satellite} {first} {last} {size}"
                yield task(name, satellite, first, last, f"{size}e-9", 100), size == most


def test_a_task_wins_just_if_some_valid_plan_carries_it():
    for seed in range(60):
        document = random_market(seed, PLACED, SLOTS, 2, satellites=2, window=6, lifetime=4)
        tasks, must_fit = zip(*probes(document), strict=True)
        market = stargs.Market.model_validate({**document, "tasks": [*document["tasks"], *tasks]})
        book = compile_market(market)
        position = np.argsort(book.task_row)
        for row, expected in enumerate(must_fit, start=PLACED):
            # Its twin, which comes next, shows what the test that finds thresholds makes of it.
            order = position[[*range(PLACED), row, row]]
            selection = select(in_order(book, order))
            assert (PLACED in selection.winners) == expected, (seed, tasks[row - PLACED])
            if PLACED + 1 not in selection.winners:
                closer = selection.closed_by[PLACED + 1]
                assert (closer == PLACED) == expected, seed
