"""Antenna times on arrays are those of the definition, taken a task and a slot at a time."""

from fractions import Fraction

import numpy as np
import pytest

import stargs
from clearing.capacity import Capacity, scores
from clearing.capacity.antennas import to_bytes, to_slots
from tests.antennas.markets import mixed_market
from tests.markets import random_market


def antenna_slots(market, network, task):
    best, setups = {}, []
    for number, link in enumerate(market.links):
        if link.satellite == task.satellite and task.may_use(link.station):
            for first, last in link.windows:
                for slot in range(max(first, task.arrival), min(last, task.deadline) + 1):
                    best[slot] = max(best.get(slot, 0), network.carried(number, slot, slot))
                    setups.append(network.sites[link.station].setup_slots)
    if task.minutes:
        slots = to_slots(task.minutes, market.slot_seconds)
        return min(setups) + slots if slots <= len(best) else None
    missing = to_bytes(task.size_gb)
    for taken, rate in enumerate(sorted(best.values(), reverse=True)):
        if rate >= missing:
            return min(setups) + taken + Fraction(missing, rate)
        missing -= rate
    return None


@pytest.mark.parametrize("batch_slots", [1, 40, 2**16])
def test_antenna_times_and_obstacles_do_not_depend_on_shortcuts(monkeypatch, batch_slots):
    monkeypatch.setattr(scores, "_BATCH_SLOTS", batch_slots)
    for seed in range(batch_slots, batch_slots + 25):
        market = stargs.Market.model_validate(mixed_market(seed))
        capacity, rows = Capacity(market), np.arange(len(market.tasks))
        found = capacity.scores
        times = [found.antenna_slots(row) if found.has_time[row] else None for row in rows]
        assert times == [antenna_slots(market, capacity.network, t) for t in market.tasks], seed
        assert list(capacity.obstacles(rows)) == list(map(capacity.reach.obstacle, market.tasks))


def test_the_quick_test_of_pooled_tasks_passes_only_those_that_fit():
    passed = 0
    for seed in range(40):
        market = stargs.Market.model_validate(random_market(seed, tasks=30, slots=20))
        capacity, rows = Capacity(market), np.arange(len(market.tasks))
        assert list(capacity.obstacles(rows)) == list(map(capacity.reach.obstacle, market.tasks))
        passed += capacity.reach.surely_fit(rows).sum()
    assert passed > 100
