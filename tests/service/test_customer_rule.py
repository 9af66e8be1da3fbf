"""The `customer` rule's selections are jobs like any other."""

import json
import os
import signal
from functools import cache

import pytest

import stargs
from broker.records import Order, Submission
from clearing.contracts.limits import MAX_CUSTOMERS, MAX_EFFORT
from clearing.documents.writing import to_json
from tests.markets import market, task
from tests.service.rig import SETTLED, cleared_here, is_running, problem, right_settlement, until

RULE = {"price_rule": "customer"}
SEARCH = {**RULE, "effort": 1}
PRICED = "stargs_winners_priced_total"


@cache
def fleets(preset="antennas-900"):
    shape = {"tasks": 40, "stations": 1, "satellites_per_plane": 4, "customers": 3}
    return json.loads(to_json(stargs.generate(preset=preset, **shape)))


@pytest.mark.parametrize(("preset", "choices"), [("day-900", RULE), ("antennas-900", SEARCH)])
def test_the_routes_give_the_bytes_of_one_process(rig, preset, choices):
    before, location = rig.metrics(), rig.post(fleets(preset), params=choices)
    settlement, status = rig.settlement(location), rig.ended(location)
    assert settlement == cleared_here(fleets(preset), **choices)
    assert status.items() >= choices.items() and ("effort" in status) == ("effort" in choices)
    rows = json.loads(settlement)
    assert len(rows["customers"]) == 3
    assert set(status["progress"].values()) == {len(rows["winners"])}
    assert rig.metrics()[PRICED] - before[PRICED] == len(rows["winners"])
    for outcome, row in (("won", rows["winners"][-1]), ("lost", rows["losers"][-1])):
        assert rig.http.get(f"{location}/tasks/{row['task']}").json() == {"outcome": outcome, **row}


def test_winners_without_a_margin_need_no_job_and_still_count_as_priced(rig):
    status = rig.ended(rig.post(market([task("a", 5)], reserve_price=5), params=RULE))
    assert status["progress"] == {"winners": 1, "winners_priced": 1}


def test_an_idempotency_key_tells_efforts_apart_and_0_from_none(rig):
    key, empty = {"Idempotency-Key": "fleets"}, {**fleets(), "tasks": []}
    location = rig.post(empty, params={**RULE, "effort": 0}, headers=key)
    assert rig.post(empty, params={**RULE, "effort": 0}, headers=key) == location
    assert rig.http.get(location).json()["effort"] == 0
    for other in (RULE, SEARCH, {}):
        problem(rig.http.post("/v1/clearings", json=empty, params=other, headers=key), 409)
    assert Order(placement="best-fit", tasks=0).spelling == "replay critical best-fit"  # as stored


@pytest.mark.parametrize(
    "choices", [{"effort": 1}, *({**RULE, "effort": bad} for bad in (-1, 1.5, MAX_EFFORT + 1))]
)
def test_an_effort_that_cannot_apply_is_a_fault_of_its_parameter(rig, choices):
    refusal = problem(rig.http.post("/v1/clearings", json=fleets(), params=choices), 422)
    assert [fault["parameter"] for fault in refusal["errors"]] == ["effort"]


def test_too_many_customers_are_refused_before_the_market_is_stored(rig):
    crowd = market([task(f"t{n}", 1, customer=f"c{n}") for n in range(MAX_CUSTOMERS + 1)])
    newest = rig.store.page(1)[1]
    refusal = problem(rig.http.post("/v1/clearings", json=crowd, params=RULE), 413)
    assert "at most 1,000 customers" in refusal["detail"] and rig.store.page(1)[1] == newest


@pytest.mark.long
@pytest.mark.parametrize("victim", ["process", "worker"])
def test_a_selection_outlives_its_worker_and_counts_once(rig, victim):
    before = rig.metrics()
    rig.gate("hold-price")
    location = rig.post(fleets(), params=SEARCH)
    held = rig.held("price", count=3)
    rig.kill("worker") if victim == "worker" else os.kill(held[0], signal.SIGKILL)
    rig.open_gates()
    settlement = rig.repair().settlement(location)
    assert settlement == cleared_here(fleets(), **SEARCH)
    growth = {series: value - before.get(series, 0) for series, value in rig.metrics().items()}
    assert (growth[SETTLED], growth[PRICED]) == (1, len(json.loads(settlement)["winners"]))
    assert growth["stargs_chunk_retries_total"] > 0


@pytest.mark.long
def test_long_selections_keep_their_leases_starve_no_small_market_and_end_on_a_cancel(rig):
    rig.gate("hold-price")
    order = Order(**SEARCH, placement="search", tasks=10_000)  # as if it were large
    large = rig.store.submit(Submission(json.dumps(fleets()).encode(), order))
    held, before = rig.held("price", count=2), rig.metrics()
    rig.gate("pass-price")
    assert before["stargs_queue_depth"] == rig.store.clearing(large.id).chunks - 2

    assert rig.settlement(rig.post()) == right_settlement()
    assert rig.settlement(rig.post(fleets(), params=SEARCH)) == cleared_here(fleets(), **SEARCH)
    leases = dict(rig.store.redis.zrange("stargs:leases", 0, -1, withscores=True))
    until(
        lambda: all((rig.store.redis.zscore("stargs:leases", j) or 0) > leases[j] for j in leases)
    )
    assert (len(leases), rig.store.clearing(large.id).winners_priced) == (2, 0)

    rig.store.cancel(large.id)
    until(lambda: not any(map(is_running, held)))
    until(lambda: rig.metrics()["stargs_workers"] == 2)


@pytest.mark.long
def test_a_real_search_shows_progress_and_is_stopped_in_its_kernel(rig):
    sold = json.loads(to_json(stargs.generate(preset="antennas-900", customers=20)))
    location = rig.post(sold, params=RULE)
    progress = until(
        lambda: (p := rig.http.get(location).json()["progress"])["winners_priced"] and p
    )
    assert progress["winners_priced"] < progress["winners"]
    rig.http.post(f"{location}/cancel")

    endless, ended = rig.post(sold, params={**RULE, "effort": MAX_EFFORT}), "pool process ended"
    until(lambda: rig.http.get(endless).json()["state"] == "selecting")
    before = len(rig.events(ended))
    rig.http.post(f"{endless}/cancel")
    until(lambda: len(rig.events(ended)) > before)
    until(lambda: rig.metrics()["stargs_workers"] == 2)
