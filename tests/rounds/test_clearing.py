"""From opening a round to each bidder's result."""

import csv
import io
import json
from decimal import Decimal

import pytest

import stargs
from benchmarks.rounds.sales import sold_twice
from broker.rounds.bidders import Keys
from broker.rounds.bids import Bids
from broker.rounds.plans import Plans
from broker.rounds.records import ROUNDS_PREFIX
from broker.rounds.store import Rounds
from clearing.documents.writing import to_json
from stargs.service.rounds.amending import LivePlans
from stargs.service.rounds.closing import Closer
from stargs.service.rounds.receipts import Keyring
from tests.markets import task
from tests.rounds.house import SLOT, both_kinds, failed_round, market_for, refusal, soon
from tests.rounds.signatures import payloads_in
from tests.service.rig import until
from workers.policy import MAX_ATTEMPTS

pytestmark = pytest.mark.long


def closer_of(house):
    keyring = Keyring(Keys(house.redis), None)
    plans = LivePlans(house.rounds, Bids(house.redis), Plans(house.redis), keyring)
    return Closer(house.rig.store, plans, most_pending=100)


def stored_keys(house, round_):
    return list(house.redis.scan_iter(f"{ROUNDS_PREFIX}{round_.id}:*"))


@both_kinds
def test_a_round_is_an_ordinary_clearing_and_each_bidder_gets_its_part(house, on_antennas):
    high, low, absent = house.bidder(), house.bidder(), house.bidder()
    round_ = house.open(high, low, absent, on_antennas=on_antennas)
    high.offer(round_, "map", 90, 6)
    low.offer(round_, "map", "30.1234", 6)
    assert "state is open" in refusal(409, high.result, round_.id)
    status = house.settle(round_)
    market = house.cleared_market(status)
    settlement = house.operator.settlement(status.clearing)
    assert to_json(settlement) == to_json(stargs.clear(market, jobs=1))
    assert {task.customer for task in market.tasks} == {high.id, low.id}
    assert (status.winners, status.revenue) == (1, Decimal("180.7404"))

    # The results outlast the clearing, so they cannot come from its settlement.
    until(lambda: house.ask("DELETE", f"/v1/clearings/{status.clearing}").is_success)
    house.redis.delete(f"{ROUNDS_PREFIX}{round_.id}:settlement")
    won, lost = high.result(round_.id), low.result(round_.id)
    assert (won.total, won.due, won.currency) == (Decimal("180.7404"), Decimal("180.74"), "EUR")
    assert [(bid.name, bid.outcome, bid.unit_price) for bid in won.bids + lost.bids] == [
        ("map", "won", Decimal("30.1234")),
        ("map", "lost", None),
    ]
    assert "Another bid set its price of 30.1234 EUR" in won.bids[0].explanation
    assert "Any bid above 90 EUR per GB" in lost.bids[0].explanation
    assert sum(contact.volume_gb for contact in won.contacts) == 6
    assert {contact.antenna for contact in won.contacts} == {1 if on_antennas else None}
    assert (lost.contacts, lost.total, absent.result(round_.id).bids) == ([], 0, [])
    line, total = csv.DictReader(io.StringIO(high.bill(round_.id).decode()))
    assert (line["task"], line["payment"], total["amount_due"]) == ("map", "180.7404", "180.74")
    assert high.plan(round_.id, "ics").count(b"BEGIN:VEVENT") == len(won.contacts)
    bills = csv.DictReader(io.StringIO(house.operator.bill(round_.id).decode()))
    due = {row["customer"]: row["amount_due"] for row in bills if row["line"] == "total"}
    assert due == {high.id: "180.74", low.id: "0.00"}
    assert "only the plan" in refusal(422, high.bill, round_.id, "ics")


def test_no_bidder_can_choose_how_a_tie_falls(house):
    bidder = house.bidder()
    orders = []
    for round_ in (house.open(bidder), house.open(bidder)):
        bidder.upload(round_.id, bidder.sheet(round_, **{f"n{n}": {} for n in range(30)}))
        house.settle(round_)
        orders.append([b.name for b in sorted(bidder.result(round_.id).bids, key=lambda b: b.task)])
    assert orders[0] != orders[1]


@both_kinds
def test_a_round_closes_by_itself_even_with_no_bids(house, on_antennas):
    round_ = house.open(house.bidder(), on_antennas=on_antennas)
    house.redis.hset(f"{ROUNDS_PREFIX}{round_.id}:record", "closes_ms", 1000)
    house.redis.zadd(f"{ROUNDS_PREFIX}agenda", {round_.id: 1000})
    until(lambda: house.redis.hget(f"{ROUNDS_PREFIX}{round_.id}:record", "state") == b"settled")
    assert house.operator.round(round_.id).revenue == 0


def test_what_cannot_open_says_why(house):
    start = house.free_day()

    def refused(closes_at=None, parameters=(), **fields):
        query = {"closes_at": (closes_at or soon()).isoformat(), **dict(parameters)}
        values = market_for(["s"], start, on_antennas=True) | fields
        answer = house.ask("POST", "/v1/rounds", params=query, json=values)
        assert answer.status_code == 422
        return answer.json()["detail"]

    assert "start: is missing" in refused(start=None)
    assert "tasks: must be empty" in refused(tasks=[task("a", 20)])
    assert "must be later than now" in refused(soon(-1))
    assert "published" in refused(parameters={"price_rule": "published"})
    assert "prices" in refused(parameters={"prices": "critical"})


def test_opening_may_be_repeated_and_passes_its_rules_on(house):
    query = {"closes_at": soon().isoformat(), "price_rule": "published", "search": "bisection"}
    options = {"params": query, "json": market_for(["s"], house.free_day())}
    first, second = (
        house.ask("POST", "/v1/rounds", headers={"Idempotency-Key": "k"}, **options) for _ in "12"
    )
    assert (first.status_code, first.json()) == (201, second.json())
    status = house.settle(house.operator.round(first.json()["id"]))
    clearing = house.operator.clearing(status.clearing)
    assert (clearing.price_rule, clearing.search) == ("published", "bisection")


@both_kinds
def test_overlapping_rounds_never_sell_the_same_time_twice(house, on_antennas):
    bidders, start, sales = [house.bidder() for _ in range(3)], house.free_day(), []
    for number, bidder in enumerate(bidders):
        round_ = house.open(bidder, start=start + 4.5 * number * SLOT, on_antennas=on_antennas)
        assert round_.id in refusal(409, house.open, bidder, start=round_.end - SLOT / 2)
        bidder.upload(round_.id, bidder.sheet(round_, **{f"n{n}": {} for n in range(12)}))
        status = house.settle(round_)
        assert status.winners == 10 if number == 0 else 2 <= status.winners <= 5
        sales.append((house.cleared_market(status), house.operator.settlement(status.clearing)))
        until(lambda id_=status.clearing: house.ask("DELETE", f"/v1/clearings/{id_}").is_success)
    assert sold_twice(sales) == []
    assert sold_twice([*sales, sales[1]]) != []


def test_rounds_that_are_open_side_by_side_leave_time_to_turn(house):
    bidders, start = [house.bidder() for _ in range(3)], house.free_day()
    rounds = [
        house.open(bidder, start=start + place * 10 * SLOT, on_antennas=True)
        for bidder, place in zip(bidders, (1, 0, 2), strict=True)
    ]
    for bidder, round_ in zip(bidders, rounds, strict=True):
        bidder.upload(round_.id, bidder.sheet(round_, **{f"n{n}": {} for n in range(12)}))
    statuses = list(map(house.settle, rounds))
    assert [status.winners for status in statuses] == [10, 8, 8]
    sales = [(house.cleared_market(s), house.operator.settlement(s.clearing)) for s in statuses]
    assert sold_twice(sales) == []


def test_a_round_that_is_called_off_or_fails_sells_nothing(house):
    bidder, start = house.bidder(), house.free_day()
    house.rig.gate("hold-select")
    cancelled = house.open(bidder, start=start)
    bidder.offer(cancelled, "a")
    house.operator.close_round(cancelled.id)
    clearing_id = until(lambda: house.operator.round(cancelled.id).clearing)
    assert house.operator.cancel_round(cancelled.id).state == "cancelled"
    assert house.operator.clearing(clearing_id, wait_seconds=60).state == "cancelled"
    assert "was cancelled" in refusal(409, bidder.offer, cancelled, "b")
    assert "was cancelled" in refusal(409, house.operator.close_round, cancelled.id)

    query = {"closes_at": soon().isoformat(), "time_limit": 0.001}
    opened = house.ask("POST", "/v1/rounds", params=query, json=market_for(["s"], start)).json()
    failed = house.ended(house.operator.close_round(opened["id"]))
    assert (failed.state, "time limit" in failed.error) == ("failed", True)
    assert bidder.round(failed.id).error is None
    assert bidder.passes(house.open(bidder, start=start).id)[0].most_gb == 10


@both_kinds
def test_under_the_customer_rule_a_bidder_gets_its_own_ladder_and_no_other(house, on_antennas):
    high, low = house.bidder("keen"), house.bidder("frugal")
    choices = {"price_rule": "customer", "effort": 1 if on_antennas else None}
    round_ = house.open(high, low, on_antennas=on_antennas, choices=choices)
    receipt = high.offer(round_, "all-day", 110, 10).receipt
    low.offer(round_, "undercut", 60, 10)
    status = house.settle(round_)
    settlement = house.operator.settlement(status.clearing)
    assert (status.effort, settlement.rules.effort) == (choices["effort"],) * 2
    result = high.result(round_.id)
    # It keeps its margin of 1,000 down to the level 9/16, and has lost it at 27/64.
    assert result.ladder.levels[:4] == [1, 3 / 4, 9 / 16, 27 / 64]
    assert result.ladder.margins[:4] == [1000, 1000, 1000, 0]
    assert (result.ladder.share, result.bids[0].unit_price) == (63 / 128, Decimal("59.21875"))
    assert high.check(round_.id, [receipt]) == []
    signed = json.loads(*payloads_in(result.statement))["ladder"]
    assert list(map(Decimal, signed)) == list(settlement.customers[1].ladder)
    assert set(low.result(round_.id).ladder.margins) == {0}
    for reader, secrets in ((high, (low.id, "undercut")), (low, (high.id, "all-day"))):
        own = reader.result(round_.id)
        seen = [own.model_dump_json(), *payloads_in(own.statement), reader.bill(round_.id)]
        assert not any(secret in str(seen) for secret in secrets)


def test_a_round_whose_clearing_finds_no_room_waits_and_settles(house, bidder, round_):
    rig, limit = house.rig, house.redis.config_get("maxmemory")["maxmemory"]
    receipt, waits = bidder.offer(round_, "a").receipt, len(rig.events("job waits for room"))
    rig.gate("hold-select")
    house.operator.close_round(round_.id)
    rig.held("select")
    house.redis.config_set("maxmemory", 1)
    try:
        rig.open_gates()
        until(lambda: len(rig.events("job waits for room")) > waits + MAX_ATTEMPTS)
        assert bidder.round(round_.id).state == "closed"
    finally:
        house.redis.config_set("maxmemory", limit)
    assert (house.ended(round_).winners, bidder.check(round_.id, [receipt])) == (1, [])


def test_a_failed_round_is_retried_with_the_same_bids(house):
    bidder = house.bidder()
    failed, receipts = failed_round(house, bidder, house.free_day())
    stale = house.rounds.find(failed.id)
    for _ in range(2):
        assert house.operator.retry_round(failed.id, time_limit=600).retries == 1
    assert house.rounds.fail(stale, "says a closer of the first attempt").state != "failed"
    status = house.ended(failed)
    assert (status.state, status.error, status.winners) == ("settled", None, 10)
    assert bidder.check(failed.id, receipts) == []
    assert failed.clearing not in house.clearing_ids()
    assert bidder.passes(house.open(bidder, start=failed.start).id)[0].most_gb == 0
    assert "only a failed" in refusal(409, house.operator.retry_round, house.open(bidder).id)


@both_kinds
def test_a_retry_makes_way_for_what_was_sold_meanwhile(house, on_antennas):
    early, late, start = house.bidder(), house.bidder(), house.free_day()
    failed, _ = failed_round(house, early, start, on_antennas=on_antennas)
    later = house.open(late, start=start + 5 * SLOT, on_antennas=on_antennas)
    late.upload(later.id, late.sheet(later, **{f"n{n}": {} for n in range(10)}))
    assert later.id in refusal(409, house.operator.retry_round, failed.id)
    sold = house.settle(later)
    retried = house.ended(house.operator.retry_round(failed.id, time_limit=600))
    assert (sold.winners, retried.winners) == (10, 4 if on_antennas else 5)
    both = [
        (house.cleared_market(s), house.operator.settlement(s.clearing)) for s in (sold, retried)
    ]
    assert sold_twice(both) == []


@both_kinds
def test_a_retry_sells_no_time_that_has_passed_since_the_close(house, on_antennas):
    station = {"id": f"h-{on_antennas}", "bandwidth_mbps": 100}
    station |= {"antennas": 1} if on_antennas else {}
    bidder = house.bidder()
    links = [{"satellite": bidder.satellite, "station": station["id"], "windows": [[0, 9]]}]
    shape = {"on_antennas": on_antennas, "stations": [station], "links": links}
    failed, _ = failed_round(house, bidder, soon(0).replace(microsecond=0), **shape)
    retried = house.ended(house.operator.retry_round(failed.id, time_limit=600))
    assert retried.winners == 9
    assert min(row.start for row in bidder.result(failed.id).contacts) == failed.start + SLOT
    assert any("has passed" in warning for warning in retried.warnings)


def test_a_dish_is_sold_once_however_it_is_spelt_and_a_missing_one_is_reported(house):
    first, second, start = house.bidder(), house.bidder(), house.free_day()
    round_ = house.open(first, start=start, on_antennas=True)
    first.offer(round_, "all", 20, 10)
    house.settle(round_)

    def at(station):
        link = {"satellite": second.satellite, "station": station, "windows": [[0, 9]]}
        dish = {"id": station, "bandwidth_mbps": 100, "antennas": 1}
        opened = house.open(second, start=start, on_antennas=True, stations=[dish], links=[link])
        return house.operator.cancel_round(opened.id)

    respelt = at("G")
    assert second.passes(respelt.id)[0].most_gb == 0
    assert [w for w in respelt.warnings if 'station "g"' in w] == []
    assert [w for w in at("elsewhere").warnings if '"g"' in w] != []
    assert second.round(respelt.id).warnings is None


def test_the_operators_bills_have_the_bidders_own_names_and_a_pooled_plan_warns(house):
    one, other = house.bidder(), house.bidder()
    round_, warnings = house.open(one, other), []
    one.offer(round_, "flood-map")
    other.offer(round_, "harbour")
    house.settle(round_)
    bills = house.operator.bill(round_.id).decode()
    assert all(text in bills for text in ("flood-map", "harbour", round_.id, "2100-"))
    house.operator.plan(round_.id, warn=warnings.append)
    assert [text[:28] for text in warnings] == ["A single dish could not fly "]


@pytest.mark.parametrize("step", ["attach", "store_private", "settle", "finish"])
def test_another_closer_goes_on_from_where_one_died(house, monkeypatch, step):
    bidder, before = house.bidder(), house.clearing_ids()
    round_ = house.open(bidder)
    receipt = bidder.offer(round_, "a").receipt
    lease = f"{ROUNDS_PREFIX}{round_.id}:closer"
    house.redis.set(lease, "ours")
    house.operator.close_round(round_.id)
    monkeypatch.setattr(Rounds, step, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        closer_of(house).see_through(round_.id)
    house.redis.delete(lease)
    house.operator.close_round(round_.id)
    status = house.ended(round_)
    assert house.clearing_ids() - before == {status.clearing}
    assert bidder.check(round_.id, [receipt]) == []
    until(lambda: not house.rig.store.clearing(status.clearing).held)


def test_deleting_leaves_no_trace_but_keeps_what_later_rounds_need(house):
    bidder = house.bidder()
    past, future = (house.open(bidder, start=house.free_day(year)) for year in (2001, 2100))
    for round_ in (past, future):
        house.ask("PUT", f"/v1/rounds/{round_.id}/bids/a", bidder.token, json=bidder.terms(round_))
    assert "cancel it first" in refusal(409, house.operator.delete_round, past.id)
    clearing_id = house.settle(past).clearing
    house.settle(future)
    assert "later rounds need" in refusal(409, house.operator.delete_round, future.id)
    house.operator.delete_round(past.id)
    assert [key for key in stored_keys(house, past) if house.redis.pttl(key) == -1] == []
    assert clearing_id not in house.clearing_ids()
    assert past.id not in [each.id for each in bidder.rounds()]
    refusal(404, bidder.offer, past, "b")


def test_retention_counts_from_the_end_of_what_was_sold(house):
    bidder, closer = house.bidder(), closer_of(house)
    past, future, still_open = (
        house.open(bidder, start=house.free_day(year)) for year in (2001, 2100, 2001)
    )
    for round_ in (past, future):
        house.settle(round_)
        closer.see_through(round_.id)

    def kept():
        return {each.id for each in bidder.rounds()} & {past.id, future.id, still_open.id}

    closer.delete_older(3600)
    assert len(kept()) == 3
    until(lambda: closer.delete_older(0.001) or len(kept()) < 3)
    assert kept() == {future.id, still_open.id}


def test_a_full_store_refuses_bids_but_loses_none(house):
    bidder = house.bidder()
    round_ = house.open(bidder)
    receipts = [bidder.offer(round_, name).receipt for name in "ab"]
    path, limit = f"/v1/rounds/{round_.id}/bids", house.redis.config_get("maxmemory")["maxmemory"]
    house.redis.config_set("maxmemory", 1)
    try:
        answer = house.ask("POST", path, bidder.token, content=bidder.sheet(round_, c={}, d={}))
        assert answer.status_code == 503
        assert answer.json()["detail"].startswith("the service has no room for more bids")
        replacing = {"json": bidder.terms(round_)}
        until(lambda: house.ask("PUT", f"{path}/a", bidder.token, **replacing).status_code == 503)
        receipts += [bid.receipt for bid in bidder.bids(round_.id)]
        receipts.append(bidder.withdraw(round_.id, "b").receipt)
        assert house.operator.close_round(round_.id).state == "closed"
        until(lambda: house.rig.events("round delayed"))
        assert house.rig.metrics()["stargs_oldest_closed_round_seconds"] > 0
    finally:
        house.redis.config_set("maxmemory", limit)
    assert house.ended(round_).winners == 1
    assert bidder.check(round_.id, receipts) == []


def test_metrics_count_bids_rounds_and_the_wait_for_a_result(house):
    bidder = house.bidder()
    until(lambda: house.rig.metrics()["stargs_oldest_closed_round_seconds"] == 0)
    before = house.rig.metrics()
    round_, _, cancelled = (house.open(bidder) for _ in range(3))
    bidder.upload(round_.id, bidder.sheet(round_, a={}, b={}, c={}))
    bidder.upload(round_.id, bidder.sheet(round_, a={}, b={}))
    bidder.withdraw(round_.id, "c")
    house.operator.cancel_round(cancelled.id)
    status = house.settle(round_)
    after = house.rig.metrics()
    expected = {
        'stargs_bids_total{change="placed"}': 3,
        'stargs_bids_total{change="replaced"}': 2,
        'stargs_bids_total{change="withdrawn"}': 1,
        'stargs_rounds_total{outcome="settled"}': 1,
        'stargs_rounds_total{outcome="cancelled"}': 1,
        "stargs_open_rounds": 1,
        "stargs_round_result_seconds_count": 1,
        "stargs_round_result_seconds_sum": (status.ended_at - status.closes_at).total_seconds(),
    }
    assert {name: after[name] - before[name] for name in expected} == pytest.approx(
        expected, abs=1e-4
    )
