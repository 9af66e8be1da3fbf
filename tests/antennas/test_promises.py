"""What the auction on antennas promises, on seeded markets."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from tests.antennas.ground import (
    Ground,
    bytes_of,
    contacts_of,
    may_use,
    plan_of,
    slots_of,
    spare_bytes,
    used_slots,
)
from tests.antennas.markets import cleared, mixed_market, random_market, with_task
from tests.antennas.reference import Auction, Schedule

MILLIONTH = Decimal("0.000001")


@pytest.fixture(
    scope="module", params=[(random_market, 100), (mixed_market, 40)], ids=["data", "mixed"]
)
def clearings(request):
    make, seeds = request.param
    documents = [make(seed, tasks=24, satellites=6) for seed in range(seeds)]
    return [(document, cleared(document)) for document in documents]


def winners_of(settlement):
    return {row["task"]: row for row in settlement["winners"]}


def transfers_of(winners):
    return [row for winner in winners for row in winner["transfers"]]


def spare_of(document, settlement):
    transfers = transfers_of(settlement["winners"])
    return spare_bytes(Ground(document), settlement["contacts"], transfers)


def check_held(document, settlement, task):
    """One unbroken run of one contact, with all its bytes, and for this task alone."""
    ground, contacts, winners = Ground(document), settlement["contacts"], winners_of(settlement)
    transfers = winners.pop(task["id"])["transfers"]
    (index,) = {row["contact"] for row in transfers}
    held = {slot: row["bytes_per_slot"] for row in transfers for slot in slots_of(row)}
    rates, first = ground.rates[task["satellite"], contacts[index]["station"]], min(held)
    assert held == {slot: rates[slot] for slot in range(first, first + ground.slots_asked(task))}
    others = used_slots(contacts, transfers_of(winners.values()))
    assert others.isdisjoint(used_slots(contacts, transfers))


def test_every_plan_is_valid(clearings):
    for document, settlement in clearings:
        contacts, tasks = settlement["contacts"], {row["id"]: row for row in document["tasks"]}
        assert Ground(document).is_valid(plan_of(contacts))
        assert list(map(slots_of, contacts)) == [
            run for _, run, _ in contacts_of(plan_of(contacts))
        ]
        assert min(spare_of(document, settlement).values(), default=0) >= 0
        used = set()
        for name, winner in winners_of(settlement).items():
            task, transfers = tasks[name], winner["transfers"]
            if "minutes" in task:
                check_held(document, settlement, task)
            else:
                sent = sum(len(slots_of(t)) * t["bytes_per_slot"] for t in transfers)
                assert sent == bytes_of(task)
            for row in transfers:
                contact = contacts[row["contact"]]
                assert contact["satellite"] == task["satellite"]
                assert may_use(task, contact["station"])
                assert max(contact["first_slot"], task["arrival"]) <= row["first_slot"]
                assert min(contact["last_slot"], task["deadline"]) >= row["last_slot"]
                used.add(row["contact"])
        assert len(used) == len(contacts)


def test_no_loser_still_fits_the_finished_plan(clearings):
    for document, settlement in clearings:
        plan, spare = plan_of(settlement["contacts"]), spare_of(document, settlement)
        used = used_slots(settlement["contacts"], transfers_of(settlement["winners"]))
        finished = Schedule(Auction({**document, "tasks": []}), plan, spare, used)
        lost = {row["task"] for row in settlement["losers"] if row["reason"] != "below_reserve"}
        assert not any(finished.fits(task) for task in document["tasks"] if task["id"] in lost)


def test_a_task_wins_just_above_its_threshold_and_loses_just_below(clearings):
    checked = Counter()
    for document, settlement in clearings[:16]:
        # A price is rounded down, and a price to beat is rounded up.
        for field, rows in (("unit_price", "winners"), ("price_to_beat", "losers")):
            for row in (row for row in settlement[rows] if field in row):
                name, price = row["task"], Decimal(row[field])
                above = cleared(with_task(document, name, bid=price + MILLIONTH))
                assert name in winners_of(above)
                if price:
                    below = cleared(with_task(document, name, bid=price - MILLIONTH))
                    assert name not in winners_of(below)
                    checked[field] += 1
    assert min(checked["unit_price"], checked["price_to_beat"]) > 40


def gain(task, settlement):
    """What a task's owner makes, if its true worth is its bid."""
    winner = winners_of(settlement).get(task["id"])
    worth = Decimal(str(task["bid"])) * Decimal(str(task.get("minutes") or task["size_gb"]))
    return worth - Decimal(winner["payment"]) if winner else 0


def test_no_false_bid_larger_size_more_minutes_shorter_lifetime_or_fewer_stations_pays(clearings):
    rng, winning_lies = random.Random(0), 0
    for document, settlement in clearings[:18]:
        for task in document["tasks"]:
            arrival = min(task["arrival"] + rng.choice([0, 0, 1, 3]), task["deadline"])
            unit = "minutes" if "minutes" in task else "size_gb"
            lie = {
                "bid": round(task["bid"] * rng.choice([1, 1, 0.7, 1.5, 10]), 2),
                unit: round(task[unit] + rng.choice([0, 0, 0.01, 0.5, 1]), 2),
                "arrival": arrival,
                "deadline": max(task["deadline"] - rng.choice([0, 0, 1, 3]), arrival),
            }
            if "reserve_per_minute" in document and rng.random() < 0.5:
                allowed = task.get("stations", [row["id"] for row in document["stations"]])
                lie["stations"] = rng.sample(allowed, max(len(allowed) - 1, 1))
            lied = cleared(with_task(document, task["id"], **lie))
            rounding = MILLIONTH * Decimal(str(lie[unit]))
            assert gain(task, lied) <= gain(task, settlement) + rounding, (task, lie)
            assert gain(task, settlement) >= 0
            winning_lies += task["id"] in winners_of(lied)
    assert winning_lies > 70


def test_the_order_of_rows_does_not_matter(clearings):
    rng = random.Random(0)

    def shuffled(value):
        if isinstance(value, dict):
            return {key: shuffled(field) for key, field in value.items()}
        is_rows = isinstance(value, list) and all(isinstance(row, dict | list) for row in value)
        return rng.sample(list(map(shuffled, value)), len(value)) if is_rows else value

    for document, settlement in clearings[:40]:
        assert cleared(shuffled(document)) == settlement
