"""Tasks of minutes, named stations and own reserves, on markets small enough to do by hand."""

import pickle

import stargs
from clearing.documents.reading import parse_settlement
from clearing.documents.writing import to_json
from tests.antennas.markets import cleared, link, market, minutes_task, station, task

GB = 10**9


def settle(tasks, links, stations=None, **fields):
    """Slots are a minute long, and a station carries 0.75 GB in one."""
    settlement = cleared(market(tasks, links, stations, slot_seconds=60, **fields))
    return {row["task"]: row for row in (*settlement["winners"], *settlement["losers"])}


def slots_of(winner):
    return [(t["first_slot"], t["last_slot"], t["bytes_per_slot"]) for t in winner["transfers"]]


def test_minutes_are_never_split_and_are_paid_as_asked():
    tasks = [minutes_task("long", "s", 0, 11, 6, 9), minutes_task("short", "s", 0, 11, 3.5, 9)]
    rows = settle(tasks, [link("s", [0, 2], [5, 8])], reserve_per_minute=2)
    assert rows["long"]["reason"] == "too_large"
    assert (slots_of(rows["short"]), rows["short"]["payment"]) == ([(5, 8, 0.75 * GB)], "7")


def test_minutes_and_data_stand_in_one_order():
    tasks = [minutes_task("time", "s", 0, 3, 4, 30), task("data", "t", 0, 3, 1.5, 20)]
    rows = settle(tasks, [link("s", [0, 3]), link("t", [0, 3])], reserve_per_minute=0)
    assert (rows["time"]["unit_price"], rows["time"]["priced_by"]) == ("15", "data")
    assert rows["data"]["price_to_beat"] == "40"


def test_a_slot_that_carries_no_byte_is_still_held_by_one_task():
    tasks = [minutes_task(name, "s", 0, 1, 2, bid) for name, bid in (("a", 9), ("b", 8))]
    rows = settle(tasks, [link("s", [0, 1], efficiency="1e-12")], reserve_per_minute=0)
    assert (slots_of(rows["a"]), rows["b"]["reason"]) == ([(0, 1, 0)], "outbid")


def test_only_named_stations_count():
    def only(name, size_gb, *stations):
        return task(name, "s", 0, 11, size_gb, 5) | {"stations": stations}

    tasks = [only("a", 0.1, "g"), only("b", 0.1, "h"), only("c", 1, "h"), only("d", 1, "i")]
    links = [link("s", [0, 5]), link("s", [8, 8], station="h")]
    rows = settle(tasks, links, [station(name) for name in "ghi"])
    assert slots_of(rows["b"]) == [(8, 8, 0.1 * GB)]  # though the contact of `a` has room
    assert (rows["c"]["reason"], rows["d"]["reason"]) == ("too_large", "no_contact")


def test_data_pays_at_least_for_the_minutes_that_it_would_hold_alone():
    sizes = {"short": 0.7, "long": 6, "poor": 0.01, "huge": 99}
    tasks = [task(name, "s", 0, 29, size_gb, 50) for name, size_gb in sizes.items()]
    dish = [station(min_contact_seconds=180, setup_seconds=120)]
    rows = settle(
        tasks, [link("s", [0, 29])], dish, slots=30, reserve_price=11, reserve_per_minute=8
    )
    assert rows["short"]["unit_price"] == "34.285715"  # 8 * 3 minutes / 0.7 GB, rounded up
    assert rows["long"]["unit_price"] == "11"  # more than 8 * 8 minutes / 6 GB
    assert (rows["poor"]["reason"], rows["huge"]["reason"]) == ("below_reserve", "too_large")


def test_more_minutes_than_any_horizon_has_are_too_large():
    tasks = [minutes_task("a", "s", 0, 10**18, "9" * 15, 1)]
    assert settle(tasks, [link("s", [0, 11])], reserve_per_minute=1)["a"]["reason"] == "too_large"


def test_a_winner_has_a_station_and_a_schedule_as_in_a_pooled_market():
    links = [link("s", [0, 0], station="h"), link("s", [4, 5])]
    document = market([task("a", "s", 0, 11, 2.5, 9)], links, [station("g"), station("h")])
    fresh = stargs.clear(stargs.Market.model_validate(document))
    read, by_rows = parse_settlement(to_json(fresh)), stargs.Settlement(**fresh.model_dump())
    for settlement in (fresh, read, by_rows, pickle.loads(pickle.dumps(fresh))):
        (winner,) = settlement.winners
        assert (winner.station, winner.stations) == ("h", ("h", "g"))
        runs = [(run.first_slot, run.bandwidth_mbps) for run in winner.schedule]
        assert runs == [(0, 100), (4, 100), (5, 50)]
        assert settlement == fresh
