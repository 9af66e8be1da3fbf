import random
import time

import numpy as np
import pytest

from broker import parts
from broker.faults import StoreError
from broker.jobs import Jobs
from broker.metrics import exposition
from broker.records import Job, Order, Submission
from broker.store import QueueFull
from clearing.engine.model import Batch
from clearing.errors import ClearingError

ORDER = Order(placement="best-fit", tasks=1)
SUBMISSION = Submission(b"market", ORDER)
BOOK = [memoryview(b"book")]
MINUTE = 60


@pytest.fixture
def jobs(store):
    jobs = Jobs(store)
    jobs.renew("worker", 1, MINUTE, {})
    return jobs


def rivals(*positions, is_last=True):
    return Batch(np.array(positions, np.int32), len(positions), is_last)


def waiting(jobs):
    return [Job.named(name.decode()) for name in jobs.store.redis.zrange("stargs:waiting", 0, -1)]


def select(jobs, chunks):
    """A clearing that is now to be priced."""
    job = Job(jobs.store.submit(SUBMISSION).id, "select")
    assert jobs.claim(job, MINUTE).attempt == 1
    jobs.store_selection(job, BOOK, chunks, chunks)
    return job.clearing_id


def reconcile(jobs, patience_seconds=MINUTE):
    """The jobs that were sent."""
    time.sleep(0.005)  # past the last round, and past any lease of 0
    return jobs.reconcile(patience_seconds, most_attempts=2, round_seconds=0.001)[1]


def settle(jobs, submission=SUBMISSION, settlement=b"settlement"):
    clearing_id = jobs.store.submit(submission).id
    jobs.store_selection(Job(clearing_id, "select"), BOOK, 0, 0)
    jobs.store_settlement(Job(clearing_id, "settle"), settlement)
    return clearing_id


def test_results_count_once_in_any_order_and_however_often_they_come(store, jobs):
    jobs.renew("worker", 3, MINUTE, {})
    rng, clearing_id = random.Random(1), select(jobs, chunks=40)
    jobs.store_selection(Job(clearing_id, "select"), BOOK, 1, 1)
    while (job := rng.choice(waiting(jobs))).kind == "price":
        assert len(waiting(jobs)) <= 6
        for found in (job.chunk, -7):
            jobs.store_findings(job, 0, rivals(found))
    assert np.concatenate(jobs.findings(store.clearing(clearing_id))).tolist() == list(range(40))
    for settlement in (b"first", b"second"):
        jobs.store_settlement(job, settlement)
    store.cancel(clearing_id)
    assert store.clearing(clearing_id).state == "settled"
    assert store.settlement(clearing_id) == b"first"
    assert store.counts().items() >= {"winners_priced": 40, "outcome:settled": 1}.items()
    assert b'stargs_clearing_duration_seconds_bucket{le="3600.0"} 1.0' in exposition(store)
    assert not store.redis.keys("stargs:draft:*")


def test_the_rest_of_a_chunk_is_a_job_again_and_goes_behind_other_clearings(store, jobs):
    job = Job(select(jobs, chunks=1), "price")
    assert jobs.store_findings(job, 0, rivals(1, 2, is_last=False), MINUTE).found == 2
    assert jobs.store_findings(job, 0, rivals(8, 9, is_last=False), MINUTE) is None  # a late twin's
    store.submit(SUBMISSION)
    assert jobs.store_findings(job, 2, rivals(3, is_last=False), MINUTE) is None
    assert jobs.claim(job, MINUTE)[1:3] == (1, 3)  # progress costs no attempt
    jobs.store_findings(job, 3, rivals(4, 5))
    clearing = store.clearing(job.clearing_id)
    assert (jobs.findings(clearing)[0].tolist(), clearing.winners_priced) == ([1, 2, 3, 4, 5], 5)


def test_a_huge_clearing_does_not_fill_the_queue_but_does_count_in_its_depth(store, jobs):
    jobs.renew("worker", 2, MINUTE, {})
    select(jobs, chunks=10_000)
    assert (len(waiting(jobs)), store.load().waiting_jobs) == (4, 10_000)
    jobs.renew("newcomer", 3, MINUTE, {})
    assert len(reconcile(jobs)) == 6


def test_processes_that_get_ready_need_not_wait_for_the_next_round_of_the_reconciler(jobs):
    select(jobs, chunks=100)

    def sent_after_renewing(processes):
        jobs.renew("worker", processes, MINUTE, {})
        return len(jobs.reconcile(MINUTE, most_attempts=2, round_seconds=MINUTE)[1])

    assert list(map(sent_after_renewing, (1, 1, 8))) == [0, 0, 14]


def test_only_one_worker_gets_a_job_and_only_one_of_the_right_engine(store, jobs):
    job, other = Job(select(jobs, chunks=1), "price"), Jobs(store, jobs.engine + 1)
    other.store_findings(job, 0, rivals(1))
    assert other.claim(job, MINUTE) is None
    assert (jobs.claim(job, MINUTE).attempt, jobs.claim(job, MINUTE)) == (1, None)


def test_an_ended_lease_is_offered_again_until_the_attempts_run_out(store, jobs):
    job = Job(select(jobs, chunks=1), "price")
    jobs.claim(job, 0)
    assert reconcile(jobs) == [job]
    assert jobs.claim(job, MINUTE).attempt == 2
    assert not jobs.give_up(job, 1, 0, "from the earlier attempt")
    assert reconcile(jobs) == []
    assert jobs.give_up(job, 2, 0, "no luck")
    assert reconcile(jobs) == []
    assert store.clearing(job.clearing_id).error == "chunk 0 was given up after 2 attempts: no luck"
    assert (waiting(jobs), store.redis.exists(f"stargs:{job.clearing_id}:book")) == ([], 0)


def test_a_result_that_finds_no_room_costs_no_attempt_and_leaves_no_draft(store, jobs):
    job = Job(store.submit(SUBMISSION).id, "select")
    store.redis.config_set("maxmemory", store.redis.info()["used_memory"] + 8 * parts.PART_BYTES)
    try:
        for _ in range(3):
            assert jobs.claim(job, MINUTE).attempt == 1
            with pytest.raises(StoreError, match="maxmemory"):
                jobs.store_selection(job, parts.cut(bytes(16 * parts.PART_BYTES)), 1, 1)
            assert not store.redis.keys("stargs:draft:*")
            jobs.postpone(job, 1, 0)
            assert reconcile(jobs) == [job]
    finally:
        store.redis.config_set("maxmemory", 0)
    assert store.clearing(job.clearing_id).waits_for_room
    jobs.store_selection(job, BOOK, 1, 1)
    assert not store.clearing(job.clearing_id).waits_for_room


def test_a_late_renewal_keeps_a_job_that_nobody_took_and_names_one_that_nobody_wants(store, jobs):
    job = Job(select(jobs, chunks=1), "price")
    jobs.claim(job, 0)
    assert reconcile(jobs) == [job]
    assert jobs.renew("worker", 1, MINUTE, {job: MINUTE}) == set()
    assert (jobs.claim(job, MINUTE), reconcile(jobs)) == (None, [])
    store.cancel(job.clearing_id)
    assert jobs.renew("worker", 1, MINUTE, {job: MINUTE}) == {job}


def test_a_worker_that_stalled_past_its_lease_makes_no_clearing_start_over(store, jobs):
    clearing_id = select(jobs, chunks=2)
    jobs.store_findings(Job(clearing_id, "price"), 0, rivals(1))
    jobs.renew("worker", 1, 0.001, {})
    reconcile(jobs)
    assert store.clearing(clearing_id).winners_priced == 1


def test_a_selection_that_outlived_a_restart_is_counted_in_full(store, jobs):
    clearing_id, other = select(jobs, chunks=1), Jobs(store, jobs.engine + 1)
    jobs.leave("worker")
    other.renew("other", 1, MINUTE, {})
    reconcile(other)
    assert store.clearing(clearing_id).state == "queued"
    jobs.store_selection(Job(clearing_id, "select"), BOOK, 0, 0)
    jobs.store_settlement(Job(clearing_id, "settle"), b"settlement")
    assert list(store.clearing(clearing_id).phase_seconds) == ["queue", "select", "price", "settle"]
    assert b'duration_seconds_count{phase="settle"} 1.0' in exposition(store)


def test_a_message_is_sent_again_only_if_it_is_gone(store, jobs):
    lost, _ = store.submit(SUBMISSION), store.submit(SUBMISSION)
    store.redis.rpop("stargs:queue:select:quick")
    store.redis.lpush("stargs:queue:select:quick", "not a message")
    assert reconcile(jobs, patience_seconds=0.002) == [Job(lost.id, "select")]


def test_a_big_value_is_kept_in_parts_and_compressed(store):
    market = random.Random(1).randbytes(parts.PART_BYTES) + bytes(2 * parts.PART_BYTES + 1)
    clearing = store.submit(Submission(market, ORDER))
    key = f"stargs:{clearing.id}:market"
    assert (store.redis.hlen(key), store.redis.ttl(key)) == (4, -1)
    assert sum(map(len, store.redis.hvals(key))) < len(market) / 2
    assert store.market(clearing.id) == market
    with pytest.raises(parts.Gone):
        store.settlement(clearing.id)


def test_a_draft_that_lost_a_part_is_not_adopted(store, jobs):
    def book():
        yield memoryview(bytes(parts.PART_BYTES))
        (draft,) = store.redis.keys("stargs:draft:*")
        assert store.redis.ttl(draft) > 0
        store.redis.delete(draft)
        yield memoryview(b"the rest")

    clearing = store.submit(SUBMISSION)
    jobs.store_selection(Job(clearing.id, "select"), book(), 1, 1)
    assert store.clearing(clearing.id).state == "queued"


def test_deletion_by_age_spares_the_young_the_pending_and_the_held(store, jobs):
    pending, held = store.submit(SUBMISSION).id, settle(jobs, SUBMISSION._replace(held=True))
    for _ in range(120):  # more than one step looks at
        settle(jobs)
    assert (store.delete_older(3600), store.delete_older(0)) == (0, 120)
    assert [clearing.id for clearing in store.page(9)[0]] == [held, pending]
    store.release(held)
    assert store.delete_older(0) == 1


def listed(store, state, size):
    ids, cursor = [], None
    while True:
        clearings, cursor = store.page(size, cursor, state)
        ids += [clearing.id for clearing in clearings]
        if cursor is None:
            return ids


@pytest.mark.parametrize("is_of_format_2", [False, True])
def test_a_listing_by_state_reads_only_its_own_records(store, jobs, is_of_format_2):
    rng, ids = random.Random(1), {"queued": [], "pricing": [], "cancelled": [], "settled": []}
    for state in rng.choices(list(ids), (1, 1, 1, 20), k=130):
        start = {"settled": settle, "pricing": lambda jobs: select(jobs, chunks=1)}.get(state)
        ids[state].insert(0, start(jobs) if start else store.submit(SUBMISSION).id)
    for clearing_id in ids["cancelled"]:
        store.cancel(clearing_id)
    if is_of_format_2:
        store.redis.delete(*store.redis.keys("stargs:ended:*"))
    assert store.delete(ids["settled"].pop(5))
    assert {state: listed(store, state, 3) for state in ids} == ids

    store.redis.config_resetstat()
    assert listed(store, "failed", 50) == [] and listed(store, "cancelled", 50)
    records_read = store.redis.info("commandstats")["cmdstat_hgetall"]["calls"]
    assert records_read == len(ids["cancelled"])


def test_a_clearing_fails_at_its_own_time_limit_or_at_that_of_all(store):
    hasty = store.submit(SUBMISSION._replace(time_limit_seconds=0.001))
    patient = store.submit(SUBMISSION._replace(time_limit_seconds=3600))
    time.sleep(0.005)
    assert (store.fail_overdue(3600), store.fail_overdue(0.002)) == ([hasty.id], [patient.id])
    assert store.clearing(hasty.id).error == "it did not finish within its time limit of 0.001 s"


def test_a_client_without_settings_keeps_to_the_published_limit(store):
    store.publish_limit(1)
    store.submit(SUBMISSION)
    with pytest.raises(QueueFull):
        store.submit(SUBMISSION)
    assert not store.redis.keys("stargs:draft:*")


def test_records_of_a_later_format_are_refused(store):
    clearing = store.submit(SUBMISSION)
    store.redis.set("stargs:format", 99)
    store.redis.hset(f"stargs:{clearing.id}:record", "format", 99)
    for use in (store.load, lambda: store.clearing(clearing.id)):
        with pytest.raises(ClearingError, match="holds records of format 99"):
            use()
