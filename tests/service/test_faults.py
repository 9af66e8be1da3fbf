"""Whatever dies, a clearing ends after the repair: once, and with the right bytes."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from broker.records import queue_names
from clearing.engine import ENGINE_VERSION
from tests.markets import market, task
from tests.service.rig import LEASE_SECONDS, SETTLED, right_settlement, until
from workers.policy import MAX_ATTEMPTS

pytestmark = pytest.mark.long

PRICE_QUEUE = f"stargs:{queue_names(['price'], ENGINE_VERSION, quick_only=True)[0]}"
RETRIES = "stargs_chunk_retries_total"


@contextmanager
def settling_once(rig, held_in):
    """Hold a clearing in a step while the body does its damage."""
    before = rig.metrics()
    rig.gate(f"hold-{held_in}")
    location = rig.post()
    rig.held(held_in)
    yield location
    rig.open_gates()
    rig.repair()
    assert rig.settlement(location) == right_settlement()
    after = rig.metrics()
    winners = len(json.loads(right_settlement())["winners"])
    for series, growth in {
        SETTLED: 1,
        "stargs_clearing_duration_seconds_count": 1,
        'stargs_phase_duration_seconds_count{phase="price"}': 1,
        "stargs_winners_priced_total": winners,
    }.items():
        assert after[series] - before[series] == growth, series
    keys = rig.store.redis.keys(f"stargs:{location.rpartition('/')[2]}:*")
    assert sorted(key.split(b":")[2] for key in keys) == [b"market", b"record", b"settlement"]


@pytest.mark.parametrize("step", ["select", "price", "settle"])
def test_a_pool_child_is_killed(rig, step):
    with settling_once(rig, step):
        os.kill(rig.held(step)[0], signal.SIGKILL)


def test_a_killed_childs_job_is_sent_again_without_waiting_out_its_lease(rig):
    rig.kill("worker")
    rig.start_worker("patient", STARGS_LEASE_SECONDS=3600)
    rig.gate("hold-select")
    location = rig.post()
    os.kill(rig.held("select")[0], signal.SIGKILL)
    rig.open_gates()
    assert rig.settlement(location) == right_settlement()

    rig.gate("hold-settle")  # and SIGTERM lets the worker finish its job, and leave
    location = rig.post()
    rig.held("settle")
    rig.signal("patient", signal.SIGTERM)
    rig.open_gates()
    assert rig.processes.pop("patient").wait(60) == 0
    assert rig.http.get(location).json()["state"] == "settled"
    until(lambda: rig.metrics()["stargs_workers"] == 0)


@pytest.mark.parametrize(
    ("victims", "step"),
    [
        *(("worker", step) for step in ("select", "price", "settle")),
        *((victims, "price") for victims in ("api", "redis", "redis api worker")),
        ("redis api worker", "settle"),
    ],
)
def test_roles_are_killed(rig, victims, step):
    with settling_once(rig, step):
        rig.kill(*victims.split())


def test_a_half_busy_worker_outlives_a_restart_of_redis(rig):
    with settling_once(rig, "select"):
        rig.kill("redis")
    assert rig.settlement(rig.post()) == right_settlement()
    assert rig.processes["worker"].poll() is None
    assert "DeprecationWarning" not in rig.log()
    assert not list(rig.folder.glob("tmp*"))  # where kombu would dump the message in hand


def test_a_chunk_message_is_deleted(rig):
    retries = rig.metrics()[RETRIES]
    with settling_once(rig, "price"):
        rig.held("price", count=3)
        assert until(lambda: rig.store.redis.rpop(PRICE_QUEUE))
    assert rig.metrics()[RETRIES] > retries


def test_messages_come_twice(rig):
    with settling_once(rig, "price"):
        rig.held("price", count=3)
        messages = until(lambda: rig.store.redis.lrange(PRICE_QUEUE, 0, -1))
        rig.store.redis.lpush(PRICE_QUEUE, *messages)


def test_a_worker_is_frozen_past_its_lease_and_resumed(rig):
    def ends():
        return len(
            rig.events("job done") + rig.events("job failed") + rig.events("pool process ended")
        )

    with settling_once(rig, "price") as location:
        rig.signal("worker", signal.SIGSTOP)
        rig.open_gates()
        rig.start_worker("relief", processes=1)
        assert rig.settlement(location) == right_settlement()
        rig.kill("relief")
        before = ends()
        rig.signal("worker", signal.SIGCONT)
        until(lambda: ends() > before)


@pytest.mark.parametrize("step", ["select", "settle"])
def test_a_clearing_waits_out_a_full_redis_for_more_than_its_attempts(rig, step):
    with settling_once(rig, step) as location:
        waits = len(rig.events("job waits for room"))
        rig.store.redis.config_set("maxmemory", 1)
        try:
            rig.open_gates()
            until(lambda: len(rig.events("job waits for room")) > waits + MAX_ATTEMPTS)
            assert rig.http.get(location).json()["waits_for_room"]
        finally:
            rig.store.redis.config_set("maxmemory", 0)
    assert not rig.http.get(location).json()["waits_for_room"]


def test_a_job_may_outlast_many_leases(rig):
    with settling_once(rig, "select") as location:
        lease = ("stargs:leases", f"{location.rpartition('/')[2]}/select/0")
        first_end_ms = until(lambda: rig.store.redis.zscore(*lease))
        until(lambda: (rig.store.redis.zscore(*lease) or 0) > first_end_ms + 1500 * LEASE_SECONDS)
        assert len(rig.held("select")) == 1


def test_a_chunk_that_always_kills_its_worker_fails_the_clearing(rig):
    failed = rig.metrics()['stargs_clearings_total{outcome="failed"}']
    rig.gate("die-price")
    location = rig.post(market([task("a", 1)]))
    status = rig.ended(location, seconds=80)
    assert status["state"] == "failed"
    assert status["error"].startswith("chunk 0 was given up after 5 attempts: its worker died")
    assert status["error"] in rig.http.get(f"{location}/settlement").json()["detail"]
    assert rig.metrics()['stargs_clearings_total{outcome="failed"}'] == failed + 1
    until(lambda: status["id"] in [entry["clearing"] for entry in rig.events("clearing failed")])


def test_a_fault_in_a_step_is_named_but_its_message_is_not_logged(rig):
    rig.gate("raise-settle")
    location = rig.post()
    assert rig.ended(location)["error"] == "settling was given up after 5 attempts: ArithmeticError"
    assert rig.events("job failed")[-1]["clearing"] in location
    assert "31337.25" not in rig.log()


def test_with_redis_frozen_posts_get_503_within_5_seconds(rig):
    """The bound is that of the service's own time-outs, not a speed."""

    def post(_):
        return rig.http.post("/v1/clearings", json=market([]))

    with settling_once(rig, "price"), ThreadPoolExecutor(40) as clients:
        rig.signal("redis", signal.SIGSTOP)
        try:
            alone, crowd = post(0), list(clients.map(post, range(40)))
            assert rig.http.get("/healthz").status_code == 200
        finally:
            rig.signal("redis", signal.SIGCONT)
        assert alone.elapsed.total_seconds() < 5
        assert {(r.status_code, r.headers["Retry-After"]) for r in (alone, *crowd)} == {(503, "2")}


def test_a_worker_of_another_engine_takes_no_chunk_but_can_start_over(rig):
    rig.await_ready(rig.start_worker("other", processes=1, ENGINE=ENGINE_VERSION + 1))
    rig.signal("other", signal.SIGSTOP)
    rig.gate("hold-price")
    location = rig.post()
    ours = rig.held("price", count=3)
    rig.signal("other", signal.SIGCONT)
    until(lambda: rig.metrics()["stargs_workers"] == 3)
    assert rig.store.redis.llen(PRICE_QUEUE) > 0
    assert sorted(rig.held("price")) == sorted(ours)

    rig.kill("worker")
    rig.open_gates()
    assert rig.settlement(location) == right_settlement()
