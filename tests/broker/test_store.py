import random
import time
from contextlib import closing

import pytest

from broker import parts
from broker.metrics import exposition
from broker.queue import Sender, queue_name
from broker.records import Job, Order
from broker.store import Store
from clearing.errors import ClearingError

ORDER = Order(search="replay", price_rule="critical", placement="best-fit", tasks=1)
BOOK = [memoryview(b"book")]


def select(store, chunks):
    clearing, (message,) = store.submit(b"market", ORDER)
    assert store.claim(message.job, 60) == 1
    return clearing.id, store.store_selection(message.job, BOOK, chunks, chunks)


def reconcile(store, name="worker", processes=1, lease_seconds=60):
    time.sleep(0.01)
    return store.reconcile(name, processes, lease_seconds, most_attempts=2, round_seconds=0.001)[1]


def test_results_count_once_in_any_order_and_however_often_they_come(store):
    reconcile(store, processes=3)
    rng, (clearing_id, waiting) = random.Random(1), select(store, chunks=40)
    assert store.store_selection(Job(clearing_id, "select"), BOOK, 1, 1) == []
    while waiting[0].job.kind == "price":
        assert len(waiting) <= 6
        job = waiting.pop(rng.randrange(len(waiting))).job
        waiting += store.store_rivals(job, b"%d" % job.chunk, 1)
        assert store.store_rivals(job, b"late", 1) == []
    assert store.rivals(store.clearing(clearing_id)) == [b"%d" % n for n in range(40)]
    ((job, queue),) = waiting
    assert queue == queue_name("settle", store.engine)
    for settlement in (b"first", b"second"):
        store.store_settlement(job, settlement)
    store.cancel(clearing_id)
    assert (store.clearing(clearing_id).state, store.settlement(clearing_id)) == (
        "settled",
        b"first",
    )
    assert store.counts().items() >= {"winners_priced": 40, "outcome:settled": 1}.items()
    assert b'stargs_clearing_duration_seconds_bucket{le="3600.0"} 1.0' in exposition(store)
    assert not store.redis.keys("stargs:draft:*")


def test_a_huge_clearing_does_not_fill_the_queue_but_does_count_in_its_depth(store):
    reconcile(store, processes=2)
    assert len(select(store, chunks=10_000)[1]) == 4
    assert store.load().waiting_jobs == 10_000
    assert len(reconcile(store, "newcomer", processes=3)) == 6


def test_only_one_worker_gets_a_job_and_only_one_of_the_right_engine(store):
    _, ((job, _),) = select(store, chunks=1)
    other = Store(store.redis, engine=store.engine + 1)
    assert (other.claim(job, 60), other.store_rivals(job, b"x", 1)) == (0, [])
    assert (store.claim(job, 60), store.claim(job, 60)) == (1, 0)


def test_an_ended_lease_is_offered_again_until_the_attempts_run_out(store):
    clearing_id, (message,) = select(store, chunks=1)
    assert store.claim(message.job, 0) == 1
    assert reconcile(store) == [message]
    assert store.claim(message.job, 60) == 2
    assert not store.give_up(message.job, 1, 0, "from the earlier attempt")
    assert reconcile(store) == []
    assert store.give_up(message.job, 2, 0, "no luck")
    assert reconcile(store) == []
    assert store.clearing(clearing_id).error == "chunk 0 was given up after 2 attempts: no luck"
    assert (store.load().waiting_jobs, store.redis.exists(f"stargs:{clearing_id}:book")) == (0, 0)


def test_a_late_renewal_keeps_a_job_that_nobody_took(store):
    _, (message,) = select(store, chunks=1)
    store.claim(message.job, 0)
    assert reconcile(store) == [message]
    store.renew(message.job, 1, 60)
    assert (store.claim(message.job, 60), reconcile(store)) == (0, [])


def test_a_selection_that_outlived_a_restart_is_counted_in_full(store):
    clearing_id, _ = select(store, chunks=1)
    reconcile(Store(store.redis, engine=store.engine + 1))
    assert store.clearing(clearing_id).state == "queued"
    ((job, _),) = store.store_selection(Job(clearing_id, "select"), BOOK, 0, 0)
    store.store_settlement(job, b"settlement")
    assert list(store.clearing(clearing_id).phase_seconds) == ["queue", "select", "price", "settle"]
    assert b'duration_seconds_count{phase="settle"} 1.0' in exposition(store)


def test_a_message_is_sent_again_only_if_it_is_gone(store, redis_url):
    (_, queued), (_, lost) = store.submit(b"a", ORDER), store.submit(b"b", ORDER)
    with closing(Sender(redis_url)) as sender:
        sender.send(queued)
    store.redis.lpush("stargs:queue:select", "not a message")
    assert reconcile(store, lease_seconds=0.002) == lost


def test_a_big_value_is_kept_in_parts(store):
    market = random.Random(1).randbytes(3 * parts.PART_BYTES + 1)
    clearing, _ = store.submit(market, ORDER)
    key = f"stargs:{clearing.id}:market"
    assert (store.redis.hlen(key), store.redis.ttl(key)) == (4, -1)
    assert store.market(clearing.id) == market
    with pytest.raises(parts.Gone):
        store.settlement(clearing.id)


def test_a_draft_that_lost_a_part_is_not_adopted(store):
    def book():
        yield memoryview(bytes(parts.PART_BYTES))
        (draft,) = store.redis.keys("stargs:draft:*")
        assert store.redis.ttl(draft) > 0
        store.redis.delete(draft)
        yield memoryview(b"the rest")

    clearing, (message,) = store.submit(b"market", ORDER)
    assert store.store_selection(message.job, book(), 1, 1) == []
    assert store.clearing(clearing.id).state == "queued"


def test_records_of_another_format_are_refused(store):
    clearing, _ = store.submit(b"market", ORDER)
    store.redis.set("stargs:format", 99)
    store.redis.hset(f"stargs:{clearing.id}:record", "format", 99)
    for use in (store.load, lambda: store.clearing(clearing.id)):
        with pytest.raises(ClearingError, match="holds records of format 99"):
            use()
