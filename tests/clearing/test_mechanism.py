"""What the auction promises, seen from outside."""

import random
from decimal import Decimal
from itertools import product

import pytest

import stargs
from clearing.documents.writing import to_json
from tests.markets import market, random_market, task

PLACEMENTS = ["best-fit", "least-contended"]
NUDGE = Decimal("0.001")


def clear(document, **choices):
    return stargs.clear(stargs.Market.model_validate(document), jobs=1, **choices)


def price_when_bidding(document, task_id, bid, **choices):
    """What the task pays per GB with this bid, or None if it loses."""
    tasks = [{**row, "bid": bid} if row["id"] == task_id else row for row in document["tasks"]]
    winners = clear({**document, "tasks": tasks}, **choices).winners
    return next((winner.unit_price for winner in winners if winner.task == task_id), None)


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_no_bidder_gains_by_another_bid(placement):
    for seed in range(5):
        document = random_market(seed, tasks=7, slots=5)
        values = {row["id"]: Decimal(str(row["bid"])) for row in document["tasks"]}
        thresholds = {*values.values(), Decimal(document["reserve_price"] or 1)}
        bids = {bid + step for bid in thresholds for step in (-NUDGE, 0, NUDGE)}
        for task_id, value in values.items():
            prices = {
                b: price_when_bidding(document, task_id, b, placement=placement) for b in bids
            }
            gains = {bid: 0 if price is None else value - price for bid, price in prices.items()}
            assert gains[value] == max(gains.values()) >= 0, (seed, task_id)


def test_a_task_wins_only_at_its_stations_and_never_pays_less_by_naming_fewer():
    dearer = 0
    for seed in range(12):
        document = random_market(seed, tasks=12, slots=6)
        prices = {winner.task: winner.unit_price for winner in clear(document).winners}
        for row, station in product(document["tasks"], document["stations"]):
            named = {**row, "stations": [station["id"]]}
            tasks = [named if other is row else other for other in document["tasks"]]
            for winner in clear({**document, "tasks": tasks}).winners:
                if winner.task == row["id"]:
                    assert winner.station == station["id"]
                    assert winner.unit_price >= prices[winner.task], seed
                    dearer += winner.unit_price > prices[winner.task]
    assert dearer


def test_naming_fewer_stations_can_steer_least_contended():
    document = random_market(0, tasks=10, slots=6)
    tasks = [
        row | {"stations": ["g0"]} if row["id"] == "t180" else row for row in document["tasks"]
    ]
    honest, lied = (
        {w.task: w.unit_price for w in clear(each, placement="least-contended").winners}
        for each in (document, {**document, "tasks": tasks})
    )
    assert (honest.get("t180"), lied["t180"]) == (None, 50)


def test_the_published_rule_rewards_a_lie():
    document = market([task("a", 60), task("b", 100)])
    assert price_when_bidding(document, "b", 100, price_rule="published") == 100
    assert price_when_bidding(document, "b", 61, price_rule="published") == 61
    assert price_when_bidding(document, "b", 100) == price_when_bidding(document, "b", 61) == 60


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_loser_wins_just_above_its_price_to_beat_and_loses_just_below(placement):
    tried = 0
    for seed in range(25):
        document = random_market(seed, tasks=25)
        for loser in clear(document, placement=placement).losers:
            assert (loser.price_to_beat is not None) == (loser.reason == "outbid")
            if (beat := loser.price_to_beat) is not None:
                above, below = (
                    price_when_bidding(document, loser.task, bid, placement=placement)
                    for bid in (beat + NUDGE, beat - NUDGE)
                )
                assert (above, below) == (beat, None), (seed, loser.task)
                tried += 1
    assert tried > 50


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_row_order_search_and_threads_change_no_byte(placement):
    for seed in range(25):
        document, rng = random_market(seed, tasks=40, slots=24), random.Random(seed)
        expected = to_json(clear(document, placement=placement))
        for rows in (document["tasks"], document["links"], document["stations"]):
            rng.shuffle(rows)
        for row in document["links"] + document["stations"]:
            rng.shuffle(row.get("windows", row.get("booked", [])))
        shuffled = stargs.Market.model_validate(document)
        for search in ("replay", "bisection"):
            settlement = stargs.clear(shuffled, placement=placement, search=search, jobs=3)
            assert to_json(settlement) == expected, seed


def test_nine_gigabytes_fill_eight_slots_exactly():
    document = market(
        [task(f"t{n}", 100 - n, deadline=7) for n in range(10)],
        stations=[{"id": "g", "bandwidth_mbps": 150}],
        links=[{"satellite": "s", "station": "g", "windows": [[0, 7]]}],
        slots=8,
        slot_seconds=60,
    )
    settlement = clear(document)
    assert [(w.unit_price, w.priced_by) for w in settlement.winners] == [(91, "t9")] * 9


def test_enough_idle_time_is_not_a_fit():
    """`a` could wait for slot 1, but EDF serves it first and `b` has no other slot."""
    links = [
        {"satellite": "s", "station": "g", "windows": [[0, 1]]},
        {"satellite": "r", "station": "g", "windows": [[0, 0]]},
    ]
    tasks = [task("a", 9, deadline=1), task("b", 8, satellite="r", deadline=5)]
    assert [w.task for w in clear(market(tasks, links=links, slots=2)).winners] == ["a"]


def test_each_loser_gets_the_first_reason_that_holds():
    tasks = [
        task("won", 9),
        task("outbid", 8),
        task("too_large", 99, size_gb="1.000000000000000000000001"),
        task("no_contact", 99, satellite="unknown", size_gb=5),
        task("below_reserve", 1, satellite="unknown"),
    ]
    losers = clear(market(tasks, reserve_price=5)).losers
    assert [loser.reason for loser in losers] == [loser.task for loser in losers]
    assert len(losers) == 4


def test_booked_bandwidth_is_not_sold():
    booked = [
        {"first_slot": 0, "last_slot": 1, "bandwidth_mbps": 25},
        {"first_slot": 1, "last_slot": 1, "bandwidth_mbps": 100},
    ]
    document = market(
        [task("a", 9, deadline=2, size_gb=1.75), task("b", 8, arrival=1, deadline=1)],
        stations=[{"id": "g", "bandwidth_mbps": 100, "booked": booked}],
        links=[{"satellite": "s", "station": "g", "windows": [[0, 2]]}],
        slots=3,
    )
    settlement = clear(document)
    runs = [tuple(run.model_dump().values()) for run in settlement.winners[0].schedule]
    assert runs == [(0, 0, 75), (2, 2, 100)]
    assert settlement.losers[0].reason == "too_large"


@pytest.mark.parametrize("placement", PLACEMENTS)
@pytest.mark.parametrize("missing", [["tasks"], ["links"], ["links", "stations"]])
def test_an_empty_market_settles(missing, placement):
    document = {**market([task("a", 1)]), **{name: [] for name in missing}}
    settlement = clear(document, placement=placement)
    assert (settlement.winners, settlement.revenue) == ((), 0)
    assert stargs.verify(stargs.Market.model_validate(document), settlement, prices=True) == []


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_numbers_at_the_limits_stay_exact(placement):
    huge, tiny = "9" * 15 + "." + "9" * 30, "0." + "0" * 29 + "1"
    just_less = huge[:-1] + "8"
    document = market(
        [
            task("a", just_less, deadline=2**63 - 1, size_gb=10**6),
            task("b", huge, deadline=10**18, size_gb=10**6),
            task("c", 5, deadline=10**6, size_gb=huge),
            task("d", tiny, satellite="r", size_gb=tiny),
            task("e", 5, arrival=10**12, deadline=10**12),
        ],
        stations=[{"id": "g", "bandwidth_mbps": 100}, {"id": "h", "bandwidth_mbps": huge}],
        links=[
            {"satellite": "s", "station": "g", "windows": [[0, 10**6 - 1]]},
            {"satellite": "r", "station": "h", "efficiency": huge, "windows": [[0, 0]]},
        ],
        slots=10**6,
    )
    settlement = clear(document, placement=placement)
    assert [winner.task for winner in settlement.winners] == ["b", "d"]
    assert f'"revenue":"{"9" * 21}.{"9" * 23}8"' in to_json(settlement).decode()
    assert stargs.verify(stargs.Market.model_validate(document), settlement, prices=True) == []


@pytest.mark.parametrize(
    "choices", [{"search": "fast"}, {"price_rule": "x"}, {"placement": "x"}, {"jobs": 0}]
)
def test_a_bad_choice_is_named(choices):
    with pytest.raises(stargs.InputError, match=next(iter(choices))):
        stargs.clear(stargs.Market.model_validate(market([])), **choices)
