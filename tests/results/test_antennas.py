"""Explanations, runs, payments and the reserve curve of a market on antennas."""

import re
from decimal import Decimal

import pytest

import stargs
from tests.antennas.markets import link, market, random_market, station, task
from tests.results.cases import cleared, on_antennas


def explained(values, name, **options):
    return stargs.explain(*cleared(values), name, **options)


def test_a_winner_is_told_its_contacts_its_score_and_its_rival():
    text = explained(on_antennas(), "bravo")
    for phrase in (
        "won, and pays 90 EUR: 0.5 GB at 180 EUR per GB",
        '0.5 GB on antenna 1 of "north" in slots 2 to 3',
        "needs 2 min, so its score is 50 EUR a minute",
        'Task "alpha", with a score of 45 EUR a minute, set its price',
    ):
        assert phrase in text


@pytest.mark.parametrize(
    ("satellite", "window", "phrase"),
    [
        ("s", [2, 3], "on the same satellite"),
        ("t", [2, 3], "holds an antenna during a pass"),
        ("t", [4, 5], "The setup time around that task's contact"),
    ],
)
def test_a_loser_is_told_which_rule_and_rival_left_no_room(satellite, window, phrase):
    links = [link("s", [2, 3]), link("t", window)]
    tasks = [task("high", "s", 0, 9, 2, 90), task("low", satellite, 0, 9, 2, 10)]
    text = explained(market(tasks, links, [station(setup=1)]), "low")
    assert phrase in text
    assert 'went to task "high"' in text


@pytest.mark.parametrize(
    ("fields", "size_gb", "phrase"),
    [
        ({}, 3, "passes could carry 2 GB in time"),
        ({"min_contact": 3}, 1, "minimum contact leaves 0 GB"),
        ({"setup": 1, "booked": [{"first_slot": 4, "last_slot": 5}]}, 2, "them, leave 1 GB"),
    ],
)
def test_a_task_that_is_too_large_is_told_what_limits_it(fields, size_gb, phrase):
    values = market([task("a", "s", 0, 9, size_gb, 1)], [link("s", [2, 3])], [station(**fields)])
    assert phrase in explained(values, "a")


def test_the_task_blamed_for_a_loss_took_room_that_the_loser_could_have_had():
    checked = 0
    for seed in range(25):
        values = random_market(seed)
        case = cleared(values)
        for loser in case[1].losers:
            if found := re.search(r'went to task "(\w+)", with', stargs.explain(*case, loser.task)):
                # Without that task, the loser is shut out later or not at all.
                rest = [row for row in values["tasks"] if row["id"] != found[1]]
                still = {row.task: row for row in cleared({**values, "tasks": rest})[1].losers}
                if loser.task in still:
                    assert still[loser.task].price_to_beat <= loser.price_to_beat
                checked += loser.task not in still
    assert checked > 10


def test_a_bidder_learns_no_other_name():
    for seed in range(12):
        case = cleared(random_market(seed))
        for row in case[0].tasks:
            text = stargs.explain(*case, row.id, for_bidder=True)
            assert set(re.findall(r"\b[ts]\d+\b", text)) <= {row.id, row.satellite}


def test_a_split_task_has_runs_on_each_station_and_one_payment():
    case = cleared(on_antennas())
    runs = [(r.station, r.volume_gb) for r in stargs.contacts(*case) if r.task == "alpha"]
    assert runs == [("north", 0.5), ("north", 1), ("south", 2)]
    owed = stargs.payments(*case)[0]
    assert (owed.station, owed.payment) == ("north, south", Decimal("175.035"))


def revenue_at(values, reserve):
    return cleared({**values, "reserve_price": reserve})[1].revenue


@pytest.mark.parametrize("seed", range(4))
def test_no_reserve_earns_more_than_the_best_of_a_complete_curve(seed):
    values = random_market(seed)
    curve = stargs.reserve_curve(cleared(values)[0], jobs=1)
    assert curve.is_complete
    assert curve.own_revenue == cleared(values)[1].revenue
    assert curve.best.revenue == revenue_at(values, curve.best.reserve_price)
    assert all(revenue_at(values, reserve) <= curve.best.revenue for reserve in range(40, 101, 3))


def test_a_curve_with_many_bids_tries_some_and_says_so():
    values = random_market(0, tasks=90)
    curve = stargs.reserve_curve(cleared(values)[0], jobs=1)
    assert not curve.is_complete
    assert 16 <= len(curve.points) <= 26
    assert all(p.revenue == revenue_at(values, p.reserve_price) for p in curve.points[::5])
