"""No clearing keeps the workers from the others, or from stopping."""

import json
import os
import signal

import pytest

from broker.records import MAX_QUICK_TASKS, Order, Submission
from tests.markets import random_market
from tests.service.rig import MARKET, is_running, right_settlement, until

pytestmark = pytest.mark.long


@pytest.fixture
def selecting_for_ever(rig):
    """Two large clearings, and the two processes that they hold."""
    rig.gate("hold-select")
    order = Order(placement="best-fit", tasks=MAX_QUICK_TASKS + 1)
    large = [rig.store.submit(Submission(json.dumps(MARKET).encode(), order)) for _ in range(3)]
    held = rig.held("select", count=2)
    rig.gate("pass-select")
    return large, held


def test_long_selections_starve_no_small_market_and_a_cancel_ends_them(rig, selecting_for_ever):
    large, held = selecting_for_ever
    assert rig.settlement(rig.post()) == right_settlement()
    assert not any(rig.store.clearing(clearing.id).winners for clearing in large)
    for clearing in large:
        rig.store.cancel(clearing.id)
    until(lambda: not any(map(is_running, held)))
    until(lambda: rig.metrics()["stargs_workers"] == 2)


def test_a_frozen_process_is_replaced_and_one_that_only_takes_long_is_not(rig, selecting_for_ever):
    _, (frozen, slow) = selecting_for_ever
    os.kill(frozen, signal.SIGSTOP)
    until(lambda: not is_running(frozen))
    assert is_running(slow)


def test_a_long_chunk_shows_progress_makes_way_and_lets_its_worker_stop(rig):
    rig.kill("worker")
    worker = rig.start_worker("stopping", STARGS_DRAIN_SECONDS=3600)
    crowded = random_market(1, tasks=30_000, slots=7500, lifetime=50)
    huge = rig.post(crowded, params={"search": "bisection"})
    progress = until(lambda: (p := rig.http.get(huge).json()["progress"])["winners_priced"] and p)
    assert progress["winners_priced"] < progress["winners"] // 8  # less than a chunk
    assert rig.settlement(rig.post()) == right_settlement()
    worker.terminate()
    assert worker.wait(60) == 0
    assert rig.http.get(huge).json()["state"] == "pricing"
    assert not rig.store.redis.zcard("stargs:leases")
