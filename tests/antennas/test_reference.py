"""The engine against the slow reference."""

from collections import Counter
from fractions import Fraction

import pytest

from tests.antennas.ground import slots_of
from tests.antennas.markets import cleared, mixed_market, random_market, task
from tests.antennas.reference import Auction

# Long windows are cut into pieces, and few satellites make tasks share and join contacts.
SHAPES = [{}, {"slots": 40, "window": 22, "lifetime": 30, "satellites": 3}, {"satellites": 2}]


def bytes_by_slot(winner):
    return {slot: row["bytes_per_slot"] for row in winner["transfers"] for slot in slots_of(row)}


def with_a_tight_last_task(document, percent):
    """Few tasks need more than the cheap search, so add one that takes nearly all that is left."""
    last = task("z", "s0", 0, document["slots"], 1, 0)
    document = {**document, "reserve_price": 0}
    size = max(Auction(document).schedule.room(last) * percent // 100, 1)
    return {**document, "tasks": [*document["tasks"], {**last, "size_gb": f"{size}e-9"}]}


def test_contacts_and_transfers_are_the_references():
    ways = Counter()
    for seed in range(192):
        document = random_market(seed, **SHAPES[seed % 3])
        if seed % 2:
            document = with_a_tight_last_task(random_market(seed, 3), 100 - seed % 16 // 2 * 3)
        auction, settlement = Auction(document), cleared(document)
        assert settlement["contacts"] == auction.contacts(), seed
        carried = {winner["task"]: bytes_by_slot(winner) for winner in settlement["winners"]}
        assert carried == auction.schedule.carried, seed
        ways += auction.ways
    assert len(ways) == 6 and min(ways.values()) >= 3, ways


def test_contacts_and_transfers_of_minutes_and_named_stations_are_the_references():
    ways = Counter()
    for seed in range(60):
        document = mixed_market(seed, **SHAPES[seed % 3])
        auction, settlement = Auction(document), cleared(document)
        assert settlement["contacts"] == auction.contacts(), seed
        carried = {winner["task"]: bytes_by_slot(winner) for winner in settlement["winners"]}
        assert carried == auction.schedule.carried, seed
        ways += auction.ways
    assert min(ways[f"{kind} slots"] for kind in ("empty", "new", "empty and new")) >= 5, ways


@pytest.mark.parametrize(("make", "seeds"), [(random_market, 45), (mixed_market, 40)])
def test_prices_and_reasons_are_the_references(make, seeds):
    outcomes = Counter()
    for seed in range(seeds):
        document = make(seed, slots=16, stations=2)
        auction, settlement = Auction(document), cleared(document)
        tasks = {row["id"]: row for row in document["tasks"]}
        for row in settlement["winners"]:
            price = Fraction(row["unit_price"]), row["priced_by"]
            assert price == auction.price(tasks[row["task"]]), seed
            outcomes["rival" if row["priced_by"] else "reserve"] += 1
        for row in settlement["losers"]:
            to_beat = Fraction(row["price_to_beat"]) if "price_to_beat" in row else None
            assert (row["reason"], to_beat) == auction.loss(tasks[row["task"]]), seed
            outcomes[row["reason"]] += 1
    assert len(outcomes) == 6 and min(outcomes.values()) >= 20, outcomes
