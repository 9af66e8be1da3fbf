"""Minutes, named stations and repeated rows, from the bid to the bill."""

import csv
import itertools
import json
from decimal import Decimal

import pytest

import stargs
from tests.rounds.house import SLOT, refusal
from tests.rounds.signatures import payloads_in

pytestmark = pytest.mark.long

STATIONS = [{"id": name, "bandwidth_mbps": 100, "antennas": 1} for name in ("north", "south")]


def two_stations(house, *bidders, **shape):
    """Each satellite sees the north in slots 0 to 5, and the south in 4 to 9."""
    links = [
        {"satellite": bidder.satellite, "station": station, "windows": [window]}
        for bidder in bidders
        for station, window in (("north", [0, 5]), ("south", [4, 9]))
    ]
    shape = {"reserve_per_minute": 3, **shape}
    return house.open(*bidders, on_antennas=True, stations=STATIONS, links=links, **shape)


def minutes(bidder, round_, name, amount, bid=5, **changes):
    return bidder.offer(round_, name, bid, None, minutes=amount, **changes)


def test_minutes_at_a_named_station_are_won_unbroken_and_billed_by_the_minute(house):
    bidder = house.bidder()
    round_ = two_stations(house, bidder)
    assert bidder.round(round_.id).reserve_per_minute == 3
    assert [(p.station, p.most_minutes) for p in bidder.passes(round_.id)] == [
        ("north", 8),
        ("south", 8),
    ]
    command = minutes(bidder, round_, "command", 6, stations=["south"])
    data = bidder.offer(round_, "images")
    assert (command.size_gb, command.minutes, command.stations) == (None, 6, ("south",))
    assert bidder.most_cost(round_.id) == 6 * 5 + 20
    house.settle(round_)
    result = bidder.result(round_.id)
    assert [(bid.name, bid.payment) for bid in result.bids] == [("command", 18), ("images", 10)]
    (contact,) = (each for each in result.contacts if "command" in each.bids)
    assert (contact.station, contact.minutes) == ("south", 6)
    assert contact.end - contact.start >= 5 * SLOT
    assert bidder.check(round_.id, [command.receipt, data.receipt]) == []
    lines = csv.DictReader(bidder.bill(round_.id).decode("utf-8-sig").splitlines())
    assert [(line["minutes"], line["size_gb"]) for line in lines][:2] == [("6", ""), ("", "1")]
    # What is signed for a bid without the new fields has no trace of them.
    signed = "".join(map(str, payloads_in(data.receipt)))
    assert ("size_gb" in signed, "minutes" in signed, "stations" in signed) == (True, False, False)


def test_a_refusal_of_minutes_or_stations_names_the_place_and_the_cause(house):
    bidder = house.bidder()
    round_ = two_stations(house, bidder)
    early = {"deadline": round_.start + 4 * SLOT}
    for changes, cause in [
        ({"minutes": 6}, "minutes: a bid has either size_gb or minutes"),
        ({"size_gb": None}, "size_gb: is missing"),
        ({"size_gb": None, "minutes": "8.1"}, "only 8 unbroken minutes"),
        ({"size_gb": None, "minutes": 1, "bid": 2}, "below the reserve price of 3 for a minute"),
        ({"size_gb": "0.1", "bid": 39}, "bid: is below the reserve price of 40, which is"),
        ({"stations": ["east"]}, 'stations: "east" is not a station that you may use'),
        ({"stations": []}, "stations: "),
        ({"stations": ["south"], **early}, "no pass over the stations that this bid may use"),
        ({"stations": ["south"], "size_gb": 7}, "only 6 GB"),
    ]:
        assert cause in refusal(422, bidder.offer, round_, "a", **changes)
    assert "pooled" in refusal(422, minutes, bidder, house.open(bidder), "a", 1)
    unpriced = house.open(bidder, on_antennas=True)
    assert "reserve_per_minute" in refusal(422, minutes, bidder, unpriced, "a", 1)
    assert bidder.passes(unpriced.id)[0].most_minutes is None
    repeated = {"json": bidder.terms(round_, every="6h")}
    answer = house.ask("PUT", f"/v1/rounds/{round_.id}/bids/a", bidder.token, **repeated)
    assert answer.json()["detail"] == "every: makes several bids. Upload it in a file or a list"


def test_no_minutes_that_are_taken_can_spoil_the_round(house):
    bidder = house.bidder()
    round_ = two_stations(house, bidder, reserve_per_minute=0, reserve_price=0)
    bids = (0, "1e-30", "9" * 15 + "." + "9" * 30)
    amounts = itertools.product(("1e-30", "7." + "9" * 30, 8), bids)
    receipts = [minutes(bidder, round_, str(pair), *pair).receipt for pair in amounts]
    receipts.append(bidder.offer(round_, "a byte", 1, "1e-9", stations=["north"] * 2).receipt)
    house.settle(round_)
    assert bidder.check(round_.id, receipts) == []


def test_a_row_with_every_becomes_a_bid_for_each_period(house):
    bidder = house.bidder()
    round_ = two_stations(house, bidder)
    row = bidder.terms(round_, 5, None, minutes=1, stations=["north", "south"], every="400s")
    stored = bidder.upload(round_.id, json.dumps([{"name": "ping", **row}]).encode()).bids
    assert [(bid.arrival, bid.deadline, bid.minutes) for bid in stored] == [
        (round_.start, round_.start + 5 * SLOT, 1),
        (round_.start + 5 * SLOT, round_.end, 1),
    ]
    assert house.settle(round_).winners == 2
    assert bidder.check(round_.id, [bid.receipt for bid in stored]) == []


@pytest.mark.parametrize("on_antennas", [False, True], ids=["pooled", "antennas"])
def test_an_accounts_stations_hold_for_all_its_bids(house, on_antennas):
    bidder, shut_out, operator = house.bidder(), house.bidder(), house.operator
    stations = [{"id": name, "bandwidth_mbps": 100} for name in ("north", "south")]
    links = [
        {"satellite": player.satellite, "station": station["id"], "windows": [[0, 9]]}
        for player in (bidder, shut_out)
        for station in stations
    ]
    shape = {"stations": STATIONS if on_antennas else stations, "links": links}
    round_ = house.open(bidder, on_antennas=on_antennas, **shape)
    before = {"any": None, "north": ["north"], "both": ["north", "south"]}
    receipts = [bidder.offer(round_, n, stations=named).receipt for n, named in before.items()]
    alone = shut_out.offer(round_, "a").receipt
    operator.set_stations(shut_out.id, ["elsewhere"])
    assert "none of this round's stations" in refusal(422, shut_out.offer, round_, "b")
    operator.set_stations(bidder.id, ["south", "elsewhere"])
    assert operator.set_satellites(bidder.id, [bidder.satellite]).stations == ["south", "elsewhere"]
    assert [each.station for each in bidder.passes(round_.id)] == ["south"]
    assert "you may use" in refusal(422, bidder.offer, round_, "x", stations=["north"])
    sheet = json.dumps([{"name": "x", **bidder.terms(round_, stations=["north"])}]).encode()
    assert "you may use" in refusal(422, bidder.upload, round_.id, sheet)
    receipts.append(bidder.offer(round_, "later").receipt)
    operator.close_round(round_.id)
    assert operator.set_stations(bidder.id, None).stations is None  # too late for this round
    status = house.settle(round_)
    market = house.cleared_market(status)
    assert [task.stations for task in market.tasks] == [("south",)] * 3
    assert stargs.verify(market, operator.settlement(status.clearing)) == []
    result = bidder.result(round_.id)
    outcomes = {bid.name: bid.reason or bid.outcome for bid in result.bids}
    assert outcomes == {"any": "won", "both": "won", "later": "won", "north": "no_contact"}
    assert ({contact.station for contact in result.contacts}, result.total) == (
        {"south"},
        Decimal(30),
    )
    assert bidder.check(round_.id, receipts) == shut_out.check(round_.id, [alone]) == []
    assert "took no part" in shut_out.result(round_.id).bids[0].explanation


def test_an_account_can_be_made_with_its_stations(house):
    assert house.operator.add_bidder("licensed", [], stations=["north"]).stations == ["north"]
    assert "stations" in refusal(422, house.operator.set_stations, "licensed", [])
    assert house.ask("PATCH", "/v1/bidders/licensed", json={}).status_code == 422


def test_time_that_is_sold_is_not_called_too_large(house):
    first, second, start = house.bidder(), house.bidder(), house.free_day()
    sold = two_stations(house, first, start=start)
    minutes(first, sold, "a", 8, stations=["north"])
    house.settle(sold)
    round_, north = two_stations(house, second, start=start), {"stations": ["north"]}
    for message in (
        refusal(422, second.offer, round_, "a", **north),
        refusal(422, minutes, second, round_, "a", 1, **north),
    ):
        assert ("already sold" in message, "too large" in message) == (True, False)
    assert "too large" in refusal(422, second.offer, round_, "a", 20, 7, **north)
