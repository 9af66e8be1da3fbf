"""What real servers, networks and operating systems do."""

import json

import pytest

from benchmarks.service.servers import Servers
from broker.connection import connect
from broker.embedded import SOCKET_NAME, server_command
from broker.queue import App
from broker.records import Order, Submission
from clearing.errors import InputError
from stargs.service.startup import await_redis
from tests.service.cable import cable
from tests.service.rig import MARKET, SETTLED, right_settlement, until
from tests.support import STARGS, system_program

pytestmark = pytest.mark.long

SUBMISSION = Submission(json.dumps(MARKET).encode(), Order(placement="best-fit", tasks=120))


@pytest.fixture
def store(bare_rig):
    bare_rig.start("redis", server_command(bare_rig.data))
    until(bare_rig.store.load)
    return bare_rig.store


def ended(store, clearing):
    return until(lambda: (now := store.clearing(clearing.id)).ended and now)


def test_the_api_and_workers_follow_a_failover(bare_rig):
    rig = bare_rig
    with Servers(rig.data, system_program("redis-server"), has_replica=True) as servers:
        rig.start_api(servers.url)
        rig.start_worker(processes=1, url=servers.url)
        rig.gate("hold-price")
        location = until(rig.post)
        rig.held("price")
        servers.fail_over()
        rig.open_gates()
        later = until(lambda: (r := rig.http.post("/v1/clearings", json=MARKET)).is_success and r)
        for each in (location, later.headers["Location"]):
            until(lambda each=each: rig.ended(each).get("ended_at"))
            assert rig.settlement(each) == right_settlement()
        assert rig.metrics()[SETTLED] == 2


def test_a_worker_notices_a_connection_that_drops_without_a_word(bare_rig, store):
    with cable(bare_rig.folder / "near", bare_rig.data / SOCKET_NAME) as drop:
        bare_rig.await_ready(
            bare_rig.start_worker(processes=1, url=f"unix://{bare_rig.folder}/near")
        )
        drop()
        assert ended(store, store.submit(SUBMISSION)).state == "settled"
    assert "Redis BRPOP got no reply" in bare_rig.log()
    with App(bare_rig.url).connection_for_read() as connection:
        assert connection.default_channel.health_check_interval == 1  # kombu's own is 25 s


def test_in_a_full_redis_a_new_worker_gets_ready_and_a_time_limit_names_the_cause(bare_rig, store):
    clearing = store.submit(SUBMISSION)
    store.redis.config_set("maxmemory", 1)
    bare_rig.await_ready(bare_rig.start_worker(processes=1, STARGS_MAX_ATTEMPTS=1))
    until(lambda: len(bare_rig.events("job waits for room")) > 1)
    assert store.fail_overdue(0.001) == [clearing.id]
    assert store.clearing(clearing.id).error.endswith("as Redis had no room for its results")
    assert store.delete(clearing.id)


def test_a_worker_whose_processes_cannot_run_never_counts_and_says_why(bare_rig, store):
    bare_rig.gate("die-spawned")
    command = [*STARGS, "worker", "--redis", bare_rig.url, "--workers", 1]
    worker = bare_rig.start("worker", command, START_METHOD="spawn")
    counts = set()
    until(lambda: counts.add(store.load().processes) or worker.poll() is not None)
    assert (worker.returncode, counts, store.load().workers) == (1, {0}, 0)
    assert "processes cannot start: they end with status 7" in bare_rig.log()
    assert not bare_rig.events("worker ready")


def test_only_a_policy_that_can_evict_clearings_is_refused(bare_rig, store):
    store.redis.config_set("maxmemory-policy", "volatile-ttl")
    await_redis(bare_rig.url, 0)
    store.redis.config_set("maxmemory-policy", "allkeys-lru")
    with pytest.raises(InputError, match="maxmemory-policy allkeys-lru"):
        await_redis(bare_rig.url, 0)


def test_a_server_that_is_loading_gets_all_the_time_it_needs(bare_rig, store):
    store.redis.mset({f"key {number}": bytes(range(256)) * 8 for number in range(50)})
    store.redis.save()
    bare_rig.kill("redis")
    slowly = ["--key-load-delay", 20_000, "--loading-process-events-interval-bytes", 1024]
    bare_rig.start("redis", server_command(bare_rig.data) + slowly)
    with connect(bare_rig.url) as redis:
        until(redis.info)
        await_redis(f"{bare_rig.url}?socket_timeout=60", most_seconds=0)
        assert redis.dbsize() == 50
