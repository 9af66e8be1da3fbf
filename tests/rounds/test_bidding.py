"""Accounts, and what a round takes and refuses."""

import gzip
import itertools
import json
from datetime import timedelta
from decimal import Decimal

import pytest

from broker.rounds import bids as stored_bids
from broker.rounds.bidders import Bidders
from broker.rounds.records import ROUNDS_PREFIX, NewBid
from broker.rounds.script import Changed, TooMany
from tests.rounds.browsing import Visit
from tests.rounds.house import MOST_BIDS, SLOT, both_kinds, refusal


def test_a_satellite_has_one_owner_until_it_is_given_up(house, bidder):
    operator, other = house.operator, house.bidder()
    assert bidder.id in refusal(409, operator.set_satellites, other.id, [bidder.satellite])
    assert "already" in refusal(409, operator.add_bidder, bidder.id, [])
    operator.remove_bidder(bidder.id)
    assert operator.set_satellites(other.id, [bidder.satellite]).satellites == [bidder.satellite]
    refusal(401, bidder.passes, "0")


@pytest.mark.parametrize("bidder_id", ["", " a", "a/b", "..", "a\nb", "x" * 65, 7])
def test_an_id_must_fit_in_a_path(house, bidder_id):
    assert refusal(422, house.operator.add_bidder, bidder_id, []).startswith("bidder: id: must")


def test_a_token_is_stored_as_a_hash_and_a_new_one_ends_the_old(house, bidder, round_):
    bidder.offer(round_, "kept")
    renewed = house.player(house.operator.replace_token(bidder.id))
    refusal(401, bidder.names, round_)
    assert renewed.names(round_) == ["kept"]
    on_disk = b"".join(path.read_bytes() for path in house.rig.data.rglob("*.aof"))
    assert renewed.id.encode() in on_disk
    assert renewed.token.encode() not in on_disk


def test_an_id_that_is_used_again_inherits_nothing(house, bidder, round_):
    bidder.offer(round_, "old")
    house.operator.remove_bidder(bidder.id)
    heir = house.player(house.operator.add_bidder(bidder.id, [bidder.satellite]))
    heir.offer(round_, "new")
    assert heir.names(round_) == ["new"]
    customers = {task.customer for task in house.cleared_market(house.settle(round_)).tasks}
    assert customers == {bidder.id, f"{bidder.id}/2"}
    assert [bid.name for bid in heir.result(round_.id).bids] == ["new"]


def test_a_bid_is_made_replaced_and_withdrawn(house, bidder, round_):
    path = f"/v1/rounds/{round_.id}/bids/a"
    exact = "20.000000000000000000000001"
    body = json.dumps(bidder.terms(round_, "BID")).replace('"BID"', exact)
    answers = [house.ask("PUT", path, bidder.token, content=body) for _ in range(2)]
    assert [(a.status_code, a.json()["sequence"]) for a in answers] == [(201, 1), (200, 2)]
    assert [bid.bid for bid in bidder.bids(round_.id)] == [Decimal(exact)]
    assert bidder.withdraw(round_.id, "a").sequence == 3
    assert "no bid named" in refusal(404, bidder.withdraw, round_.id, "a")
    status = house.operator.round(round_.id)
    assert (status.bids, status.bidders, bidder.round(round_.id).bids) == (0, 0, None)


def test_any_text_is_a_name(bidder, round_):
    names = ["..", ".", "a/b", "a%2Fb", "a b ", "x\ny", "?#", "(", "+", "-", "=1+1", "Ünï 🛰"]
    for name in names:
        assert bidder.offer(round_, name).name == name
    assert sorted(bidder.names(round_)) == sorted(names)
    assert [bidder.withdraw(round_.id, name).name for name in names] == names
    assert "name" in refusal(422, bidder.offer, round_, "x" * 257)


@both_kinds
def test_a_refusal_names_the_cause(house, bidder, on_antennas):
    link = {"satellite": bidder.satellite, "station": "g", "windows": [[2, 4], [8, 8]]}
    round_ = house.open(bidder, on_antennas=on_antennas, links=[link])
    start = round_.start
    passes = [(p.start, p.end, p.most_gb) for p in bidder.passes(round_.id)]
    assert passes == [
        (start + 2 * SLOT, start + 5 * SLOT, 3),
        (start + 8 * SLOT, start + 9 * SLOT, 1),
    ]
    for changes, cause in [
        ({"satellite": "other"}, 'satellite: "other" is not one of your satellites'),
        ({"bid": "9.99"}, "bid: is below the reserve price of 10"),
        ({"size_gb": "4.000000001"}, "only 4 GB could be carried"),
        ({"deadline": start + 2 * SLOT}, "has no pass between"),
        ({"deadline": start}, "deadline: must be later than the arrival"),
        ({"arrival": start + 2.1 * SLOT, "deadline": start + 3.9 * SLOT}, "no whole slot"),
        ({"arrival": round_.end, "deadline": "9999-12-31T23:59Z"}, "no whole slot"),
        ({"arrival": 3}, "arrival: must be an ISO 8601 instant"),
        ({"size_gb": 0}, "size_gb: must be positive"),
        ({"size_gb": "0.0000000009"}, "size_gb: must be at least one byte"),
        ({"bid": "NaN"}, "bid: must be a finite number"),
    ]:
        assert cause in refusal(422, bidder.offer, round_, "a", **changes)
    assert bidder.names(round_) == []
    widest = {"arrival": "0001-01-01T00:00Z", "deadline": "9999-12-31T23:59:59.999999Z"}
    receipt = bidder.offer(round_, "a", 10, 4, **widest).receipt
    assert house.settle(round_).winners == 1
    assert bidder.check(round_.id, [receipt]) == []


@both_kinds
def test_no_bid_that_is_taken_can_spoil_the_round(house, bidder, on_antennas):
    round_ = house.open(bidder, on_antennas=on_antennas, reserve_price=0)
    least, most = "1e-30", "9" * 15 + "." + "9" * 30
    amounts = itertools.product((0, least, most), ("1e-9", "9." + "9" * 30, 10))
    receipts = [bidder.offer(round_, str(pair), *pair).receipt for pair in amounts]
    house.settle(round_)
    assert bidder.check(round_.id, receipts) == []
    assert b"total" in bidder.bill(round_.id)
    assert Visit(house, bidder.token).get(f"/rounds/{round_.id}").status_code == 200


def test_an_upload_stores_all_or_none(house, bidder, round_):
    sheet = bidder.sheet(round_, a={}, b={"bid": 1}, c={}, d={"size_gb": 99})
    answer = house.ask("POST", f"/v1/rounds/{round_.id}/bids", bidder.token, content=sheet)
    assert [fault["pointer"] for fault in answer.json()["errors"]] == [
        "#/rows/3/bid",
        "#/rows/5/size_gb",
    ]
    assert "repeats" in refusal(422, bidder.upload, round_.id, sheet.replace(b"\nc,", b"\na,"))
    assert "no bids" in refusal(422, bidder.upload, round_.id, bidder.sheet(round_))
    assert "is empty" in refusal(422, bidder.upload, round_.id, b"")
    assert bidder.names(round_) == []
    listed = json.dumps([{"name": name, **bidder.terms(round_, 12.1)} for name in "yx"])
    stored = bidder.upload(round_.id, listed.encode()).bids
    assert [(bid.name, bid.bid) for bid in stored] == [(name, Decimal("12.1")) for name in "yx"]
    assert list(bidder.bids(round_.id)) == stored[::-1]


@pytest.mark.long
def test_a_large_upload_is_paged_cleared_and_held_to_the_limit(house, bidder, round_):
    """Past a thousand bids, each step runs in a process of its own."""
    names = [f"n{number:04}" for number in range(MOST_BIDS)]
    sheet = bidder.sheet(round_, **{name: {"size_gb": "0.001"} for name in names})
    stored = bidder.upload(round_.id, gzip.compress(sheet)).bids
    assert bidder.names(round_) == names
    assert "1,500 bids" in refusal(429, bidder.offer, round_, "one more")
    receipts = [bid.receipt for bid in (*stored, bidder.offer(round_, names[0], 30))]
    assert house.settle(round_).winners == MOST_BIDS
    assert bidder.check(round_.id, receipts) == []


def test_a_repeat_gets_the_first_answer_even_after_the_close(house, bidder, round_):
    def put(bid, key):
        path, headers = f"/v1/rounds/{round_.id}/bids/a", {"Idempotency-Key": key}
        return house.ask("PUT", path, bidder.token, headers, json=bidder.terms(round_, bid))

    first, _ = put(20, "first"), put(30, "second")
    assert put(21, "first").status_code == 409
    house.operator.close_round(round_.id)
    assert (put(20, "first").text, put(20, "third").status_code) == (first.text, 409)
    assert [bid.bid for bid in bidder.bids(round_.id)] == [30]
    assert "has closed" in refusal(409, bidder.withdraw, round_.id, "a")
    assert "has closed" in refusal(409, bidder.upload, round_.id, bidder.sheet(round_, b={}))


def test_a_bidder_past_its_rate_is_told_when_to_come_back(house, bidder):
    other, account = house.bidder(), Bidders(house.redis).find(bidder.id).account
    house.redis.set(f"{ROUNDS_PREFIX}requests:{account}", 5999, ex=timedelta(minutes=1))
    answers = [house.ask("GET", "/v1/rounds", p.token) for p in (bidder, bidder, other)]
    assert [answer.status_code for answer in answers] == [200, 429, 200]
    assert 1 <= int(answers[1].headers["Retry-After"]) <= 60


def test_bids_that_would_take_a_round_past_a_markets_workload_are_refused(house, bidder):
    dishes = [{"id": "g", "bandwidth_mbps": 100, "antennas": 64}]
    shape = {"on_antennas": True, "stations": dishes, "slots": 40_000, "slot_seconds": 1}
    round_ = house.open(bidder, **shape)
    # Each reads 2,560,000 slots of antennas, and a bidder may have a fifth of ten billion.
    sheet = bidder.sheet(round_, **{f"bid-{number}": {} for number in range(780)})
    assert len(bidder.upload(round_.id, sheet).bids) == 780
    assert "more antenna time" in refusal(429, bidder.offer, round_, "one too many")
    house.operator.cancel_round(round_.id)


def test_the_operator_caps_lifetimes_and_bids(house, bidder):
    round_ = house.open(bidder, choices={"max_bids": 2, "max_lifetime_seconds": 250})
    seen = bidder.round(round_.id)
    assert (seen.max_bids, seen.max_lifetime_seconds) == (2, 250)
    message = refusal(422, bidder.offer, round_, "a", deadline=round_.start + 4 * SLOT)
    assert f"up to 250 s, and this one has 320. End it by {round_.start:%F}T00:04:00Z" in message
    assert "up to 250 s" in refusal(422, bidder.upload, round_.id, bidder.sheet(round_, a={}))
    # Only the part inside the horizon counts.
    bidder.offer(round_, "a", arrival="2000-01-01", deadline=round_.start + 3 * SLOT)
    bidder.offer(round_, "b", arrival=round_.end - 3 * SLOT, deadline="2999-01-01")
    assert "2 bids" in refusal(429, bidder.offer, round_, "c", arrival=round_.end - SLOT)
    assert "one slot" in refusal(422, house.open, bidder, choices={"max_lifetime_seconds": 79})


def test_the_operator_alone_sees_the_work_that_a_round_will_take(house, bidder):
    other = house.bidder()

    def work(slots, **choices):
        round_ = house.open(bidder, other, on_antennas=True, slots=10_000, choices=choices)
        bids = {f"n{n}": {"deadline": round_.start + slots * SLOT} for n in range(50)}
        for player in (bidder, other):
            player.upload(round_.id, player.sheet(round_, **bids))
        assert bidder.round(round_.id).expected_work_seconds is None
        return house.operator.cancel_round(round_.id).expected_work_seconds

    assert work(10_000) > 20 * work(10) > 0
    # The search's work is counted, so lifetimes hardly matter to it.
    searching = {"price_rule": "customer", "effort": 100}
    assert work(10_000, **searching) == pytest.approx(work(10, **searching), rel=0.1)


def test_a_bidder_too_many_for_the_customer_rule_is_refused_at_once(house, bidder, monkeypatch):
    monkeypatch.setattr(stored_bids, "MAX_CUSTOMERS", 1)
    other, bids = house.bidder(), stored_bids.Bids(house.redis)

    def change(round_, player):
        return stored_bids.Change(round_.id, Bidders(house.redis).find(player.id))

    def place(round_, player):
        return bids.place(change(round_, player), [NewBid("a", 1, "{}")], 9).new

    ladders, critical = (house.open(bidder, choices={"price_rule": r}) for r in ("customer", None))
    assert [place(ladders, bidder), place(ladders, bidder)] == [1, 0]
    with pytest.raises(TooMany, match="takes the bids of 1 bidders"):
        place(ladders, other)
    bids.withdraw(change(ladders, bidder), "a")
    assert [place(ladders, other), place(critical, bidder), place(critical, other)] == [1, 1, 1]
    assert "effort" in refusal(422, house.open, bidder, choices={"effort": 5})


def test_a_bidder_is_told_the_most_that_its_bids_could_cost(bidder, round_):
    assert bidder.most_cost(round_.id) == 0
    bidder.offer(round_, "a", "20.5", 3)
    bidder.offer(round_, "b", 11, "0.1")
    assert bidder.most_cost(round_.id) == Decimal("62.6")
    bidder.withdraw(round_.id, "a")
    assert bidder.most_cost(round_.id) == Decimal("1.1")


def test_a_late_bid_is_told_that_it_is_late_whatever_else_is_wrong(house, bidder, round_):
    house.operator.cancel_round(round_.id)
    assert "cancelled" in refusal(409, bidder.offer, round_, "a", 20, 9999)
    too_large = bidder.sheet(round_, a={"size_gb": 9999})
    assert "cancelled" in refusal(409, bidder.upload, round_.id, too_large)


def test_a_key_in_quotes_is_the_bare_key(house, bidder, round_):
    path, terms = f"/v1/rounds/{round_.id}/bids/a", bidder.terms(round_)
    bare, quoted = (
        house.ask("PUT", path, bidder.token, {"Idempotency-Key": key}, json=terms)
        for key in ("k", '"k"')
    )
    assert (quoted.status_code, quoted.json()) == (201, bare.json())


def test_the_store_keeps_a_round_within_a_markets_limits(house, bidder, round_, monkeypatch):
    monkeypatch.setattr(stored_bids, "MAX_ROUND_BIDS", 2)
    monkeypatch.setattr(stored_bids, "MAX_BIDDER_WEIGHT", 10)
    bids, account = stored_bids.Bids(house.redis), Bidders(house.redis).find(bidder.id)
    change = stored_bids.Change(round_.id, account)

    def place(**weights):
        bids.place(change, [NewBid(*bid, "{}") for bid in weights.items()], 9)

    place(a=6)
    with pytest.raises(TooMany, match="more passes"):
        place(b=5)
    place(a=5, b=5)
    with pytest.raises(TooMany, match="no room"):
        place(c=0)
    bids.withdraw(change, "a")
    place(c=5)
    house.operator.set_satellites(bidder.id, [])
    with pytest.raises(Changed):  # the bid was checked against satellites that are no longer its
        place(c=1)
    house.operator.cancel_round(round_.id)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("2000-01-01", "03/04/2026", "Write 2026-04-03 or 2026-03-04"),
        ("2000-01-01", "28-04-26", "Write the year in full"),
        ("2000-01-01", "10:00", 'the title "date"'),
        (",1,20", ',1,"1,234"', "Write it with no mark for thousands"),
        ("name,", "label,", 'call it "name"'),
        (",sat-", ",other-", "is not one of your satellites"),
        ("size_gb", "weight", 'call it "size_gb"'),
        ("size_gb", "Size (MB)", 'Convert the column and call it "size_gb"'),
        ("size_gb", "Size", 'only then call it "size_gb"'),
    ],
)
def test_advice_on_an_upload_is_fit_for_a_bidder(bidder, round_, old, new, advice):
    sheet = bidder.sheet(round_, a={"arrival": "2000-01-01"}).decode().replace(old, new)
    message = refusal(422, bidder.upload, round_.id, sheet.encode())
    assert advice in message
    assert "--" not in message
