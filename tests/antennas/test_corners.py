"""Small markets whose settlements can be worked out on paper."""

import pytest

from tests.antennas.markets import cleared, link, market, station, task


def contacts(settlement):
    return [(c["satellite"], c["first_slot"], c["last_slot"]) for c in settlement["contacts"]]


def reasons(settlement):
    return {row["task"]: row["reason"] for row in settlement["losers"]}


def test_the_worked_price_of_the_manual():
    tasks = [task("a", "fast", 0, 5, 3, 80), task("b", "slow", 0, 5, 2, 90)]
    links = [link("fast", [0, 5]), link("slow", [0, 5], efficiency=0.5)]
    settlement = cleared(market(tasks, links, [station(setup=1, min_contact=2)], slots=6))
    (winner,), (loser,) = settlement["winners"], settlement["losers"]
    assert (winner["unit_price"], winner["payment"], winner["priced_by"]) == ("48", "144", "b")
    assert (loser["reason"], loser["price_to_beat"]) == ("outbid", "150")


def test_a_short_run_joins_two_contacts_into_one_with_no_setup():
    tasks = [task("a", "s", 0, 2, 3, 90), task("b", "s", 4, 6, 3, 80), task("c", "s", 3, 3, 1, 70)]
    ground = [station(setup=2, min_contact=3)]
    assert contacts(cleared(market(tasks[:2], [link("s", [0, 6])], ground))) == [
        ("s", 0, 2),
        ("s", 4, 6),
    ]
    settlement = cleared(market(tasks, [link("s", [0, 6])], ground))
    assert (contacts(settlement), reasons(settlement)) == ([("s", 0, 6)], {})


def test_a_contact_reaches_out_of_the_lifetime_and_over_dead_slots_and_touching_windows():
    dead = [[1, 2, "0.0000000001"]]
    links = [link("s", [0, 1], [2, 3], profile=dead)]
    settlement = cleared(market([task("a", "s", 3, 9, 1, 1)], links, [station(min_contact=4)]))
    assert contacts(settlement) == [("s", 0, 3)]


def test_a_later_task_takes_the_spare_bytes_of_a_slot():
    tasks = [task("a", "s", 0, 0, 0.75, 9), task("b", "s", 0, 0, 0.25, 8)]
    settlement = cleared(market([*tasks, task("c", "s", 0, 0, 1e-9, 7)], [link("s", [0, 0])]))
    assert reasons(settlement) == {"c": "outbid"}


def test_a_satellite_sends_to_one_station_at_a_time():
    links = [link("s", [0, 1]), link("s", [1, 2], station="h")]
    tasks = [task("all", "s", 0, 2, 3, 9), task("more", "s", 0, 2, 3.1, 99)]
    settlement = cleared(market(tasks, links, [station(), station("h")]))
    assert reasons(settlement) == {"more": "too_large"}


@pytest.mark.parametrize(
    ("booking", "most_gb"),
    [
        ({"station": "g"}, 3),  # slots 1 to 3 go to the booking and its setups
        ({"station": "g", "satellite": "s"}, 3),  # its own satellite's too
        ({"station": "h"}, 6),
        ({"station": "h", "satellite": "s"}, 5),  # a satellite needs no setup
    ],
)
def test_a_booking_takes_its_antenna_with_setups_and_its_satellite_without(booking, most_gb):
    row = {"first_slot": 2, "last_slot": 2, "satellite": booking.get("satellite")}
    ground = [station(name, 1, booked=[row] * (name == booking["station"])) for name in "gh"]
    tasks = [task("fits", "s", 0, 5, most_gb, 1), task("over", "s", 0, 5, most_gb + 1e-9, 9)]
    assert reasons(cleared(market(tasks, [link("s", [0, 5])], ground))) == {"over": "too_large"}


def test_scores_closer_than_a_float_can_tell_are_ordered_exactly():
    higher = "1.000000000000000000000000000001"
    tasks = [task("a", "s", 0, 0, 1, 1), task("b", "s", 0, 0, 1, higher)]
    assert reasons(cleared(market(tasks, [link("s", [0, 0])]))) == {"a": "outbid"}


def test_bytes_at_the_limit_do_not_overflow():
    ground = [station(name, bandwidth_mbps=10**10, antennas=3) for name in "ghijklmnopqr"]
    links = [link(name, [0, 9], station=row["id"]) for name in "st" for row in ground]
    tasks = [task("a", "s", 0, 9, 10**9, 2), task("b", "s", 0, 9, 10**9, 1)]
    settlement = cleared(market([*tasks, task("c", "t", 0, 9, 10**9, 1)], links, ground, slots=10))
    assert (settlement["bid_value"], reasons(settlement)) == ("3000000000", {"b": "outbid"})


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"links": []}, "no_contact"),
        ({"links": [], "stations": []}, "no_contact"),
        ({"links": [link("s")]}, "no_contact"),
        ({"tasks": [task("a", "s", 2**62, 2**63 - 1, 1, 5)]}, "no_contact"),
        ({"stations": [station(min_contact=7000)]}, "too_large"),
        ({"stations": [station(bandwidth_mbps="0.00000000001")]}, "too_large"),
        ({"reserve_price": 6}, "below_reserve"),
    ],
)
def test_a_market_with_nothing_to_sell(changes, reason):
    settlement = cleared(market([task("a", "s", 0, 5, 1, 5)], [link("s", [0, 5])]) | changes)
    assert (settlement["contacts"], reasons(settlement)) == ([], {"a": reason})


def test_a_market_with_no_tasks():
    assert cleared(market([], [link("s", [0, 5])]))["revenue"] == "0"
