"""The fit test against a brute force that knows only the rules of a valid plan."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest

import stargs
from clearing.engine.antennas.book import in_order
from clearing.engine.antennas.compiler import compile_market
from clearing.engine.antennas.plan import plan_in_order
from clearing.engine.antennas.selection import select
from tests.antennas.ground import Ground, may_use, plan_of, spare_bytes, used_slots
from tests.antennas.markets import minutes_task, mixed_market, random_market, task

SLOTS, PLACED = 8, 3


def every_way(ground, plan, satellite):
    """For each valid plan that gives the satellite more slots, or none, its antenna in each."""
    own = {slot: antenna for (antenna, slot), held in plan.items() if held == satellite}
    options = []
    for slot in range(SLOTS):
        free = [a for a in ground.antennas if slot in ground.rates[satellite, a[0]]]
        free = [antenna for antenna in free if not ground.holder(plan, antenna, slot)]
        options.append([own[slot]] if slot in own else [None, *free])
    for antennas in product(*options):
        added = {(antenna, slot): satellite for slot, antenna in enumerate(antennas) if antenna}
        if ground.is_valid(plan | added):
            yield antennas


def probes(document, stations):
    """(task, whether it must fit) after the market's own: each lifetime's most, and a bit more."""
    ground, named = Ground(document), {"stations": stations} if stations else {}
    contacts, transfers = plan_in_order(stargs.Market.model_validate(document), range(PLACED))
    transfers = [row for rows in transfers.values() for row in rows]
    spare, used = spare_bytes(ground, contacts, transfers), used_slots(contacts, transfers)
    for satellite in ("s0", "s1"):
        ways = list(every_way(ground, plan_of(contacts), satellite))
        rooms = np.zeros((len(ways), SLOTS), np.int64)
        empty = rooms.copy()  # how many empty slots of one antenna end with this one
        for way, antennas in enumerate(ways):
            for slot, antenna in enumerate(antennas):
                if antenna and may_use(named, antenna[0]):
                    rate = ground.rates[satellite, antenna[0]][slot]
                    rooms[way, slot] = spare.get((satellite, slot), rate)
                    before = empty[way, slot - 1] if slot and antennas[slot - 1] == antenna else 0
                    empty[way, slot] = 0 if (satellite, slot) in used else before + 1
        for first, last in combinations_with_replacement(range(SLOTS), 2):
            name, lifetime = f"{satellite} {first} {last}", (satellite, first, last)
            most = int(rooms[:, first : last + 1].sum(axis=1).max())
            for size in filter(None, (most, most + 1)):
                yield task(f"{name} {size}", *lifetime, f"{size}e-9", 100) | named, size == most
            if "reserve_per_minute" in document:
                most = max(min(empty[:, t].max(), t + 1 - first) for t in range(first, last + 1))
                for slots in filter(None, (int(most), int(most) + 1)):
                    minutes = round(slots * 4 / 3 - 0.01, 2)
                    yield (
                        minutes_task(f"{name} {slots} slots", *lifetime, minutes, 100, **named),
                        slots == most,
                    )


@pytest.mark.parametrize(
    ("make", "seeds"),
    [
        (random_market, range(60)),
        (mixed_market, range(12)),
        pytest.param(mixed_market, range(12, 200), marks=pytest.mark.long),
    ],
)
def test_a_task_wins_just_if_some_valid_plan_carries_it(make, seeds):
    for seed in seeds:
        document = make(seed, PLACED, SLOTS, 2, satellites=2, window=6, lifetime=4)
        stations = ["g0"] if make is mixed_market and seed % 2 else None
        tasks, must_fit = zip(*probes(document, stations), strict=True)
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
