"""`verify` accepts what the engine makes, and names each kind of tampering."""

from functools import partial

import pytest

import stargs
from clearing.audit.pooled import check_schedules
from clearing.contracts.settlement import Run
from tests.audit.tampering import faults_of_edited, loser, top, winner
from tests.markets import market, random_market, task

LINKS = [
    {"satellite": "s", "station": "g", "windows": [[0, 2], [5, 6]]},
    {"satellite": "s", "station": "h", "windows": [[8, 8]]},
]
MARKET = stargs.Market.model_validate(
    market(
        [
            task("a", 90, deadline=1),
            task("b", 80, deadline=1),
            task("c", 70, deadline=1),
            task("d", 60, deadline=1),
            task("e", 55, arrival=3, deadline=8),
            task("f", 10),
        ],
        stations=[{"id": name, "bandwidth_mbps": 100} for name in "ghi"],
        links=LINKS,
        slots=9,
        reserve_price=50,
    )
)


def run(slot, mbps=100):
    return [{"first_slot": slot, "last_slot": slot, "bandwidth_mbps": mbps}]


faults_after = partial(faults_of_edited, MARKET)


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (top(market_digest="sha256:0"), "another market"),
        (top(revenue="191"), "payments add up to 190"),
        (top(bid_value="1"), "winning bids add up to 225"),
        (top(slot_seconds=60), "slot_seconds"),
        (top(start="2026-01-01T00:00:00Z"), "start"),
        (lambda d: d["losers"].pop(), '"f": appears 0 times'),
        (lambda d: d["winners"].append(d["winners"][-1]), '"e": appears 2 times'),
        (lambda d: d["losers"].append({"task": "z", "reason": "outbid"}), "not in the market"),
        (lambda d: d["winners"].reverse(), "not sorted"),
        (winner(0, station="i"), "no link"),
        (winner(0, station="nowhere"), "no link"),
        (winner(0, schedule=run(2)), "leave its lifetime"),
        (winner(2, schedule=run(4)), "outside the windows"),
        (winner(0, schedule=run(1)), "slot 1 carries 200 Mbps"),
        (winner(0, schedule=run(0, 99.9999999)), "delivers 0.999999999 GB"),
        (winner(0, schedule=[]), "delivers 0 GB"),
        (winner(2, schedule=run(5) + run(6)), "delivers 2 GB"),
        (winner(2, schedule=run(5, 50) + run(5, 50)), "overlap"),
        (winner(2, schedule=run(5, 200) + run(6, -100)), "outside the station's capacity"),
        (winner(0, unit_price="91"), "not between"),
        (winner(2, unit_price="49"), "not between"),
        (winner(2, unit_price="51"), "not the reserve"),
        (winner(0, unit_price="71"), "not the 70"),
        (winner(1, priced_by="a"), "not a later bidder"),
        (winner(1, priced_by="b"), "not a later bidder"),
        (winner(1, priced_by="z"), "not a later bidder"),
        (winner(0, payment="70.000001"), "price times its size"),
        (loser(0, reason="too_large"), "the reason is outbid"),
        (loser(2, reason="no_contact"), "the reason is below_reserve"),
        (loser(0, price_to_beat=None), "have a price_to_beat"),
        (loser(0, price_to_beat="81"), "no earlier winner's bid"),
    ],
)
def test_arithmetic_finds_tampering(edit, fault):
    assert fault in faults_after([edit])


def test_a_task_is_held_to_the_stations_that_it_names():
    values = MARKET.model_dump()
    values["tasks"][4]["stations"] = ["h"]
    named = stargs.Market.model_validate(values)
    assert faults_of_edited(named, []) == ""
    faults = faults_of_edited(named, [winner(2, station="g", schedule=run(5))])
    assert faults == 'task "e": is at station "g", which it may not use'


def demote_e(document):
    document["winners"].pop()
    document["losers"].insert(2, {"task": "e", "reason": "outbid", "price_to_beat": "80"})
    document.update(revenue="140", bid_value="170")


@pytest.mark.parametrize(
    ("edits", "fault"),
    [
        ([winner(0, unit_price="60", payment="60", priced_by="d"), top(revenue="180")], "too low"),
        ([winner(0, unit_price="50", payment="50", priced_by=None), top(revenue="170")], "too low"),
        ([winner(0, unit_price="80", payment="80", priced_by="b"), top(revenue="200")], "too high"),
        ([winner(2, station="h", schedule=run(8))], 'puts it on "g"'),
        ([winner(2, schedule=run(6))], "not the one that EDF gives"),
        ([loser(0, price_to_beat="90")], "price_to_beat is 80"),
        ([demote_e], "wins the selection"),
    ],
)
def test_only_a_rerun_finds_consistent_tampering(edits, fault):
    assert faults_after(edits) == ""
    assert fault in faults_after(edits, prices=True)


def test_a_sample_proves_that_many_prices():
    totals = set()
    faults = faults_after([], sample=2, progress=lambda phase, done, total: totals.add(total))
    assert (faults, max(totals)) == ("", 2)


def test_a_sample_catches_a_wrong_price_whenever_it_draws_it():
    edits = [winner(0, unit_price="60", payment="60", priced_by="d"), top(revenue="180")]
    found = [faults_after(edits, sample=1, seed=seed) for seed in range(12)]
    assert set(found) == {"", 'task "a": loses just ahead of its rival, so its price is too low'}
    assert found == [faults_after(edits, sample=1, seed=seed) for seed in range(12)]


def test_selling_booked_bandwidth_is_found():
    def booked_in(slot):
        stations = [{"id": "g", "bandwidth_mbps": 100, "booked": run(slot, 1)}]
        document = market([task("a", 9)], stations=stations, slots=2)
        return stargs.Market.model_validate(document)

    digest = stargs.clear(booked_in(0)).market_digest
    forged = stargs.clear(booked_in(1)).model_copy(update={"market_digest": digest})
    assert "over its capacity of 99 Mbps" in stargs.verify(booked_in(0), forged)[0]


@pytest.mark.parametrize(("last_gb", "is_over"), [("0.001", False), ("0.00100000001", True)])
def test_many_small_shares_of_a_station_add_up_without_error(last_gb, is_over):
    sizes = ["0.001"] * 999 + [last_gb]
    tasks = [task(str(number), 1, size_gb=size) for number, size in enumerate(sizes)]
    runs = [Run(first_slot=0, last_slot=0, bandwidth_mbps=100 * float(size)) for size in sizes]
    services = [(row["id"], "g", [each]) for row, each in zip(tasks, runs, strict=True)]
    faults = list(check_schedules(stargs.Market.model_validate(market(tasks)), services))
    over = 'station "g": slot 0 carries 100.000000001 Mbps, over its capacity of 100 Mbps'
    assert faults == [over] * is_over


@pytest.mark.parametrize("placement", ["best-fit", "least-contended"])
@pytest.mark.parametrize("price_rule", ["critical", "published"])
def test_honest_settlements_pass(price_rule, placement):
    for seed in range(40):
        honest = stargs.Market.model_validate(random_market(seed, tasks=30, slots=20))
        settlement = stargs.clear(honest, price_rule=price_rule, placement=placement)
        assert stargs.verify(honest, settlement, prices=True) == [], seed
