"""Stored settlements are proved against the placement, so it must never change.

If a test here fails, mend the engine and leave the test alone. A better placement needs a new name.
"""

import hashlib
import json

from tests.antennas.markets import cleared, link, market, random_market, station, task


def test_a_small_settlement():
    stations = [station("g", setup=1, min_contact=2), station("h", 1, 3, antennas=2)]
    links = [
        link("fast", [0, 5], [14, 19], profile=[[0, 1, 0.4], [18, 19, 0.4]]),
        link("fast", [7, 12], station="h"),
        link("slow", [2, 8], [15, 21], efficiency=0.5),
        link("slow", [9, 13], station="h", efficiency=0.5),
        link("late", [13, 20], efficiency=0.8),
    ]
    tasks = [
        task("a", "fast", 0, 20, 2.5, 90),
        task("b", "fast", 0, 12, 1.2, 70),
        task("c", "slow", 0, 21, 5.2, 95),
        task("d", "late", 10, 23, 3, 60),
        task("e", "slow", 12, 23, 2, 55),
    ]
    settlement = cleared(market(tasks, links, stations, slots=24, reserve_price=10))
    contacts = [tuple(row.values()) for row in settlement["contacts"]]
    prices = {row["task"]: row["unit_price"] for row in settlement["winners"]}
    assert contacts == [
        ("g", 1, "slow", 2, 8),
        ("g", 1, "late", 13, 16),
        ("g", 1, "slow", 18, 21),
        ("h", 1, "fast", 7, 10),
        ("h", 2, "slow", 10, 13),
    ]
    assert prices == {"a": "10", "b": "10", "c": "10", "d": "10", "e": "10"}


def test_seeded_settlements():
    shapes = [{}, {"tasks": 60, "slots": 150, "window": 40, "lifetime": 90}, {"satellites": 2}]
    settlements = [cleared(random_market(seed, **shapes[seed % 3])) for seed in range(60)]
    digest = hashlib.sha256(json.dumps(settlements, sort_keys=True).encode()).hexdigest()
    assert digest == "50aad964f6c8c725cebf3b6766a3d0fda747e376f653183169eafe46e3f7f79b"
