"""Clearing on a temporary cluster. The caller has the market, so it coordinates; workers price."""

import time
from functools import partial

from broker.connection import connect
from broker.faults import StoreError, explain
from broker.jobs import Jobs
from broker.records import Clearing, Order, Submission
from broker.store import SHORTEST_PAUSE_SECONDS, Store, check_not_stopped
from clearing.contracts.choices import Choices
from clearing.contracts.market import Market
from clearing.contracts.rules import Search
from clearing.contracts.settlement import Settlement
from clearing.engine import pipeline
from clearing.engine.arrays import Indexes
from clearing.engine.loading import load_model
from clearing.engine.model import Selected
from clearing.runtime import Progress
from stargs.cluster.processes import TemporaryCluster
from workers.steps import fan_out

_PROGRESS_SECONDS = 0.5  # each look takes a core from pricing for a moment
_REDIS_RETRIES = 20
# Enough for the processes to finish together. Each further chunk would only cost a message.
_MAX_CHUNKS_PER_PROCESS = 64


def clear_locally(
    market: Market, choices: Choices, cluster: TemporaryCluster, progress: Progress
) -> Settlement:
    order = Order.for_market(choices, market)
    with connect(cluster.url, _REDIS_RETRIES) as redis:
        progress("load engine", 0, 0)
        load_model(order.placement, progress)
        while not cluster.is_listening:
            cluster.keep_alive()
            time.sleep(SHORTEST_PAUSE_SECONDS)
        jobs = Jobs(Store(redis))
        try:
            clearing = jobs.store.submit(Submission(None, order))
            price = partial(_price, cluster, jobs, clearing)
            return pipeline.clear(market, choices, price, progress)
        except StoreError as error:
            cluster.keep_alive()
            raise explain(redis, error) from None


def _price(
    cluster: TemporaryCluster,
    jobs: Jobs,
    clearing: Clearing,
    selected: Selected,
    search: Search,
    progress: Progress,
) -> list[Indexes]:
    processes = cluster.processes
    chunks = selected.count_chunks(search, processes, _MAX_CHUNKS_PER_PROCESS * processes)
    fan_out(jobs, clearing, selected, chunks)
    while clearing.priced_ms is None:
        cluster.keep_alive()
        jobs.await_settling(_PROGRESS_SECONDS)
        clearing = check_not_stopped(jobs.store.clearing(clearing.id))
        progress("price", clearing.winners_priced, len(selected.winners))
    findings = jobs.findings(clearing)
    cluster.stop()  # its memory comes free while we settle
    return findings
